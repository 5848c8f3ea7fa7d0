"""`example`: the sample data, wherever geopoints is installed."""

from __future__ import annotations

from pathlib import Path

from geopoints._checks import choice
from geopoints._shipped import shipped_files


def sample_files() -> dict[str, Path]:
    shipped = shipped_files().items()
    return {path.name: path for name, path in shipped if name.startswith("sample_data/")}


def example(name: str) -> Path:
    """Give the path of a file of the synthetic sample data.

    Parameters
    ----------
    name : str
        "forest.gpkg" or "forest.shp" (stands), "roads.gpkg" or "streams.gpkg" (lines),
        "ponds.gpkg", "plots.gpkg" or "plots.csv" (points), or "habitat.tif", "landcover.tif" or
        "landcover_true.tif" (rasters). "README.md" describes them.

    Returns
    -------
    Path
        The file belongs to the installation, so copy it before you change it.

    Examples
    --------
    >>> import geopoints as gp
    >>> round(gp.read_window(gp.example("forest.gpkg")).area / 10_000)
    391
    """
    files = sample_files()
    return files[choice(name, "name", tuple(files))]
