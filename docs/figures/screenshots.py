"""Takes the screenshots of QGIS, with the scripts that test its dialogs. It needs QGIS and Xvfb."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
#: For each picture, the script that takes it and the name that it has there.
TAKEN = {
    "qgis-dialog.png": ("dialog.py", "matern_cluster.png"),
    "qgis-sites.png": ("results.py", "result-sample.png"),
}


def main() -> None:
    sys.path += [str(ROOT / "tests"), str(ROOT / "tests/qgis")]
    from qgis_support import in_desktop

    for name, (script, taken) in TAKEN.items():
        with tempfile.TemporaryDirectory() as folder:
            in_desktop(script, Path(folder))
            picture = Image.open(Path(folder, taken)).convert("RGB")
            small = picture.quantize(255, Image.Quantize.MAXCOVERAGE)
            small.save(ROOT / "docs/images" / name, optimize=True)


if __name__ == "__main__":
    main()
