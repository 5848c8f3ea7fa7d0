"""The picture of rasters as windows and frames: python docs/figures/rasters.py"""

from __future__ import annotations

import io
from pathlib import Path

import rasterio
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
COVER = DOCS.parent / "sample_data" / "landcover.tif"
COLOURS = ListedColormap(["#9CC7A5", "#D3E6B5", "#F6E7BC", "#A9D3F0", "#E29BC4"])


def main() -> None:
    with rasterio.open(COVER) as file:
        classes, (left, bottom, right, top) = file.read(1, masked=True), file.bounds
    broadleaf = gp.read_window(COVER, where="value = 2")
    panels = {
        'uniform, where="value = 2"': gp.uniform(150, broadleaf, rng=1),
        'sample, by="value", min_n=8': gp.sample(
            COVER, 70, by="value", min_n=8, method="grts", rng=1
        ),
    }
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    for ax, (title, points) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        extent = left, right, bottom, top
        ax.imshow(classes, COLOURS, vmin=0.5, vmax=5.5, extent=extent, interpolation="nearest")
        points.plot(ax=ax, color="#1A1A1A", markersize=7)
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    names = ("1 conifers", "2 broadleaf and mixed", "3 open land", "4 water", "5 wetland")
    keys = [Patch(color=COLOURS(at), label=name) for at, name in enumerate(names)]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(picture := io.BytesIO(), dpi=110)
    Image.open(picture).convert("RGB").quantize(32).save(DOCS / "images/rasters.png", optimize=True)


if __name__ == "__main__":
    main()
