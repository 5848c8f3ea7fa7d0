"""The picture of a density map and a risk map: python docs/figures/density.py"""

from __future__ import annotations

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
DATA = DOCS.parent / "sample_data"


def main() -> None:
    ponds, forest = gp.read_points(DATA / "ponds.gpkg"), gp.read_window(DATA / "forest.gpkg")
    panels = {
        "density": (gp.density(ponds, forest).to_unit("ha"), "#1A1A1A"),
        "relative_risk": (
            gp.relative_risk(ponds, forest, "type", "seasonal"),
            ["#1A1A1A" if kind == "seasonal" else "white" for kind in ponds["type"]],
        ),
    }
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    for ax, (name, (raster, colours)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        raster.plot(ax)
        ax.scatter(ponds.geometry.x, ponds.geometry.y, 9, colours, edgecolors="k", linewidths=0.4)
        ax.set_title(f"{name}, with a bandwidth of {raster.bandwidth:.0f} m", fontsize=10)
        ax.set_axis_off()
    figure.savefig(picture := io.BytesIO(), dpi=110)
    small = Image.open(picture).convert("RGB").quantize(128)
    small.save(DOCS / "images" / "density.png", optimize=True)


if __name__ == "__main__":
    main()
