"""The pictures of plots, trials and map accuracy: python docs/figures/trials.py"""

from __future__ import annotations

import io
import os
import re
from pathlib import Path
from typing import Any

import rasterio
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
FOREST = DOCS.parent / "sample_data" / "forest.gpkg"
CLASSES = {
    "1 conifer": "#9CC7A5",
    "2 broadleaf": "#D3E6B5",
    "3 open land": "#F6E7BC",
    "4 water": "#A9D3F0",
    "5 wetland": "#E29BC4",
}


def publish(figure: Figure, name: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, dpi=100)
    small = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "images" / name, optimize=True)


def forest_trial() -> None:
    """The trial that the tutorial's own code runs."""
    text = (DOCS / "tutorial-forest-inventory.md").read_text(encoding="utf-8")
    names: dict[str, Any] = {}
    exec(re.findall(r"```python\n([^`]*)", text)[0], names)
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    names["trial"].plot(ax=figure.subplots())
    publish(figure, "trials-forest.png")


def clusters() -> None:
    sites = gp.sample(FOREST, 30, method="grts", rng=1)
    plots = gp.lay_plots(sites, 20, offsets=[(0, 0), (0, 60), (52, -30), (-52, -30)], frame=FOREST)
    figure = Figure(figsize=(7, 5), layout="constrained")
    ax = figure.subplots()
    gp.read_window(FOREST).features.dissolve().plot(ax=ax, color="#F1F0E8", edgecolor="#555555")
    legend = {"label": "in_frame", "shrink": 0.6}
    plots.plot("in_frame", ax=ax, cmap="plasma_r", vmin=0, vmax=1, legend=True, legend_kwds=legend)
    ax.set_axis_off()
    publish(figure, "trials-plots.png")


def land_cover() -> None:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    axes, colours = figure.subplots(1, 2), ListedColormap(list(CLASSES.values()))
    cells = gp.sample(FOREST.with_name("landcover.tif"), 300, by="value", min_n=40, rng=1)
    titles = {"landcover.tif": "The map and the sample", "landcover_true.tif": "The truth"}
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        with rasterio.open(FOREST.with_name(name)) as file:
            classes, (left, bottom, right, top) = file.read(1, masked=True), file.bounds
            seen = [at[0] for at in file.sample(cells.get_coordinates().to_numpy())]
        extent = left, right, bottom, top
        ax.imshow(classes, colours, vmin=0.5, vmax=5.5, extent=extent, interpolation="nearest")
        ax.set_title(title)
        ax.set_axis_off()
    agrees, (x, y) = cells["stratum"].astype(int) == seen, cells.get_coordinates().to_numpy().T
    marks = [
        *axes[0].plot(x[agrees], y[agrees], "k.", markersize=3, label="mapped correctly"),
        *axes[0].plot(x[~agrees], y[~agrees], "x", color="#D55E00", markersize=5, label="wrongly"),
    ]
    patches = [Patch(color=colour, label=name) for name, colour in CLASSES.items()]
    figure.legend(
        handles=patches + marks, loc="outside lower center", ncols=7, frameon=False, fontsize=8
    )
    publish(figure, "trials-landcover.png")


def main() -> None:
    os.chdir(DOCS.parent)
    forest_trial()
    clusters()
    land_cover()


if __name__ == "__main__":
    main()
