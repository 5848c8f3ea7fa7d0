"""The files that travel with the code: the licence, the sample data and the manual's sources.

A wheel has them inside the package, and a clone has them beside it. The build reads this module
before anything is installed, so it imports only the standard library.
"""

from __future__ import annotations

from pathlib import Path

PACKAGE = Path(__file__).parent
#: Their folder inside the package.
IN_WHEEL = "_files"
_PATTERNS = (
    *("LICENSE", "docs/*.md", "docs/images/*.png", "sample_data/README.md"),
    *(f"sample_data/*.{suffix}" for suffix in ("gpkg", "tif", "csv")),
    *(f"sample_data/forest.{suffix}" for suffix in ("shp", "shx", "dbf", "prj", "cpg")),
)


def shipped_files() -> dict[str, Path]:
    """Each file by its path in the repository."""
    root = PACKAGE / IN_WHEEL if (PACKAGE / IN_WHEEL).is_dir() else PACKAGE.parent
    paths = sorted(path for pattern in _PATTERNS for path in root.glob(pattern))
    return {path.relative_to(root).as_posix(): path for path in paths}
