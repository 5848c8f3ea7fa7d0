"""Draw the picture of covariates.md: python docs/figures/covariates.py"""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image  # Comes with Matplotlib.

import geopoints as gp

ROOT = Path(__file__).parents[2]
DATA = ROOT / "sample_data"


def main() -> None:
    forest, habitat = gp.read_window(DATA / "forest.gpkg"), DATA / "habitat.tif"
    nests = gp.poisson(gp.Raster.read(habitat, per="acre"), forest, rng=1)
    covariates, roads = {"habitat": habitat, "type": (forest, "type")}, DATA / "roads.gpkg"
    fitted = gp.fit(nests, forest, "poisson", covariates=covariates, distance_to={"road": roads})
    maps = {
        "Predicted intensity": (fitted.predict(), {"cmap": "YlGn"}),
        "Residuals": (fitted.residuals(150), {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}),
    }
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    for ax, (title, (raster, style)) in zip(figure.subplots(1, 2), maps.items(), strict=True):
        left, bottom, right, top = raster.bounds
        image = ax.imshow(raster.to_unit("ha").values, extent=(left, right, bottom, top), **style)
        figure.colorbar(image, location="bottom", shrink=0.7, label="Points per hectare")
        ax.set_title(title)
        ax.set_axis_off()
    figure.axes[0].plot(nests.geometry.x, nests.geometry.y, "k.", markersize=2)
    path = ROOT / "docs" / "images" / "covariates.png"
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main()
