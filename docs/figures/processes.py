"""Draws the pictures of the processes, on the synthetic sample forest."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from PIL import Image
from scipy.spatial import KDTree

import geopoints as gp
from geopoints import models

ROOT = Path(__file__).parent.parent.parent
DATA = ROOT / "sample_data"
FOREST = gp.read_window(DATA / "forest.gpkg")
OUTLINE = gp.read_window(shapely.multipolygons(shapely.get_parts(FOREST.geometry)), crs=FOREST.crs)


def downwind(n: int, rng: np.random.Generator) -> Any:
    return rng.triangular(0, 0, 250, (n, 1)) * [0.8, 0.5] + rng.uniform(-15, 15, (n, 2))


def draw_field(ax: Any, field: gp.Raster) -> None:
    left, bottom, right, top = field.bounds
    extent = (left, right, bottom, top)
    image = ax.imshow(field.values * 1e4, "YlGn", LogNorm(0.1, 50), extent=extent, zorder=1.5)
    ax.figure.colorbar(
        image, location="bottom", shrink=0.6, format="%g", label="Points per hectare"
    )
    ax.lines[0].set(markersize=1.8, color="black")


def panels(name: str, shown: dict[str, Any], columns: int = 2, close: float = 0) -> None:
    """Points that are less than `close` metres apart are joined by a line."""
    rows = len(shown) // columns
    figure, axes = plt.subplots(
        rows, columns, figsize=(4.4 * columns, 3.6 * rows), layout="constrained"
    )
    for ax, (title, pattern) in zip(axes.flat, shown.items(), strict=True):
        drawn = pattern.simulate(FOREST, rng=1) if isinstance(pattern, models.Model) else pattern
        gp.plot(drawn, OUTLINE, ax=ax)
        ax.lines[0].set_markersize(2.8)
        if isinstance(pattern, models.LGCP):
            draw_field(ax, pattern.simulate(FOREST, rng=1, return_field=True)[1])
        elif "r" in getattr(drawn, "columns", ()):
            ax.lines[0].set_visible(False)
            drawn.buffer(drawn["r"] / 2).plot(ax=ax, color="seagreen", zorder=3)
        if close:
            xy = drawn.get_coordinates().to_numpy()
            pairs = xy[KDTree(xy).query_pairs(close, output_type="ndarray")]
            ax.add_collection(LineCollection(list(pairs), color="#D55E00", linewidth=1, zorder=2))
        ax.set_title(title, fontsize=11)
        ax.set_axis_off()
        if ax.get_legend():
            ax.get_legend().remove()
    left, bottom, _, _ = FOREST.geometry.bounds
    ax.plot([left + 2200, left + 2700], [bottom + 50] * 2, color="black", linewidth=1.5)
    ax.text(left + 2450, bottom + 90, "500 m", ha="center", fontsize=9)
    path = ROOT / "docs/images" / name
    figure.savefig(path, dpi=110, bbox_inches="tight")
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)


def main() -> None:
    habitat = DATA / "habitat.tif"
    panels(
        "core.png",
        {
            "Matérn I: kappa 2/ha, r 45 m": models.MaternI("2/ha", 45),
            "Matérn II: kappa 8/ha, r 45 m": models.MaternII("8/ha", 45),
            "Matérn cluster: kappa 12/km², r 80 m, mu 15": models.MaternCluster("12/km2", 80, 15),
            "Cell process: dx 75 m, N 10": models.Cell(dx=75),
        },
    )
    panels(
        "random.png",
        {
            "poisson: 1.5/ha": models.Poisson("1.5/ha"),
            "thin: 1,500 uniform points, p from habitat.tif": gp.thin(
                gp.uniform(1500, FOREST, rng=1), habitat, rng=2
            ),
        },
    )
    panels(
        "clusters.png",
        {
            "matern_cluster: kappa 10/km², r 80 m, mu 20": models.MaternCluster("10/km2", 80, 20),
            "thomas: kappa 10/km², sigma 40 m, mu 20": models.Thomas("10/km2", 40, 20),
            "cauchy_cluster: kappa 10/km², scale 20 m, mu 20": models.CauchyCluster(
                "10/km2", 20, 20
            ),
            "neyman_scott: offsets downwind": models.NeymanScott("7/km2", 270, 30, downwind),
            "gauss_poisson: kappa 0.6/ha, r 25 m, p2 0.7": models.GaussPoisson("0.6/ha", 25, 0.7),
            "cluster_around: the sample plots, r 150 m, mu 50": gp.cluster_around(
                DATA / "plots.csv", 150, 50, FOREST, rng=1, return_parents=True
            ),
        },
    )
    counts = {
        f"kappa 4/km², r 80 m, mu 10, n {n}": models.MaternCluster("4/km2", 80, 10, n=n)
        for n in (40, 150, 600)
    }
    triples = models.MaternCluster("15/km2", 40, 3, fixed=True)
    panels("counts.png", counts | {"kappa 15/km², r 40 m, mu 3, fixed": triples})
    panels(
        "lgcp.png",
        {
            f"{covariance}: 3/ha, variance 1, scale 150 m": models.LGCP("3/ha", 1, 150, covariance)
            for covariance in ("exponential", "gaussian")
        },
    )
    west = FOREST.geometry.bounds[0]
    panels(
        "crowns.png",
        {
            "matern_ii: kappa 3/ha, r uniform:20,140": models.MaternII("3/ha", "uniform:20,140"),
            "ssi: r grows to the east": models.SSI(lambda x, y: 35 + (x - west) / 25),
        },
    )
    panels(
        "ssi.png",
        {"ssi: r 70 m, n 300": models.SSI(70, 300), "ssi: r 70 m, to saturation": models.SSI(70)},
    )
    panels(
        "grids.png",
        {
            "stratified_grid: dx 90 m": models.StratifiedGrid(dx=90),
            "systematic: dx 90 m, hexagonal, angle 15": models.Systematic(
                dx=90, lattice="hexagonal", angle=15
            ),
        },
    )


if __name__ == "__main__":
    main()
