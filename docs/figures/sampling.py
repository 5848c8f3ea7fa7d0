"""The pictures of sampling designs: python docs/figures/sampling.py"""

from __future__ import annotations

import re
import shlex
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
SAMPLE_DATA = DOCS.parent / "sample_data"
METHODS = ("random", "grts", "bas", "lpm", "systematic", "hexagonal", "stratified_grid")


def publish(picture: Path, name: str) -> None:
    """Few colours keep the file small."""
    Image.open(picture).convert("RGB").quantize(64).save(DOCS / "images" / name, optimize=True)


def methods(folder: Path) -> None:
    estate = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    outline = estate.features.dissolve()
    designs = {method: {"method": method} for method in METHODS}
    designs["random, min_distance=150"] = {"min_distance": 150}
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    for ax, (title, options) in zip(figure.subplots(2, 4).flat, designs.items(), strict=True):
        sites = gp.sample(estate, 80, rng=1, **options)
        outline.plot(ax=ax, color="#F1F0E8", edgecolor="#555555", linewidth=0.6)
        sites.plot(ax=ax, color="#0072B2", markersize=9)
        balance = gp.check_design(sites, estate).balance
        ax.set_title(f"{title}\n{len(sites)} sites, balance {balance:.2f}", fontsize=10)
        ax.set_axis_off()
    figure.savefig(folder / "methods.png", dpi=110)
    publish(folder / "methods.png", "sampling-methods.png")


def inventory(folder: Path) -> None:
    """The map that the tutorial's own command draws."""
    text = (DOCS / "tutorial-forest-inventory.md").read_text(encoding="utf-8")
    command = next(code for code in re.findall(r"```sh\n([^`]*)", text) if "--plot" in code)
    words = shlex.split(command.replace("\\\n", " "))
    words = [str(DOCS.parent / word) if "sample_data/" in word else word for word in words]
    subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True)
    publish(folder / "design.png", "sampling-inventory.png")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*cannot meet an exact n", gp.GeopointsWarning)
    with tempfile.TemporaryDirectory() as scratch:
        methods(Path(scratch))
        inventory(Path(scratch))
