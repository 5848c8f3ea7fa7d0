"""Draws the gallery's pictures by running the scripts on its page."""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]


def main() -> None:
    page = (DOCS / "gallery.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for script in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
            exec(script, {})
        os.chdir(DOCS)
        for path in Path(folder).glob("*.png"):
            with Image.open(path) as picture:
                picture.thumbnail((520, 520))
                small = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "images" / path.name, optimize=True)


if __name__ == "__main__":
    main()
