"""Draw the pictures of analysis.md and cell-process-lesson.md: python docs/figures/analysis.py"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import geopoints as gp

ROOT = Path(__file__).parents[2]


def save(figure: Figure, name: str) -> None:
    from PIL import Image  # Comes with Matplotlib.

    path = ROOT / "docs" / "images" / name
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


def seedlings_figure() -> None:
    forest = gp.read_window(ROOT / "sample_data" / "forest.shp")
    seedlings = gp.matern_cluster("20/km2", 60, 8, forest, rng=1)
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    gp.envelope(seedlings, forest, "L", r=300, rng=2).plot(ax=left)
    gp.fit(seedlings, forest, statistic="pcf", rmax=300).plot(ax=right)
    save(figure, "analysis.png")


def randomness_figure() -> None:
    forest = gp.read_window(ROOT / "sample_data" / "forest.shp")
    seedlings = gp.matern_cluster("20/km2", 60, 8, forest, rng=1)
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    gp.clark_evans(seedlings, forest, rng=9).plot(ax=left)
    gp.quadrat_test(seedlings, forest, 6, rng=10).plot(ax=right)
    save(figure, "randomness.png")


def cell_lesson_figure() -> None:
    field = gp.read_window((500_000, 0, 501_000, 1_000), crs="EPSG:32633")
    cells = gp.cell_process(field, dx=25, rng=1)
    figure = Figure(figsize=(11, 8.4), layout="constrained")
    maps, curves = figure.subfigures(2, 1, height_ratios=[4, 3])
    patterns = {"Independent points": gp.uniform(len(cells), field, rng=1), "Cell process": cells}
    for ax, (title, points) in zip(maps.subplots(1, 2), patterns.items(), strict=True):
        gp.plot(points, field, ax=ax).set_title(f"{title} in a 1 km square")
        ax.set_axis_off()

    k_ax, *others = curves.subplots(1, 3)
    tables = [gp.k_function(p, field, 75) for p in gp.cell_process(field, dx=25, nsim=200, rng=3)]
    mean = tables[0].assign(value=np.mean([table["value"] for table in tables], axis=0))
    gp.plot_curve(mean, ax=k_ax).set_title("Mean K of 200 cell patterns")
    for ax, statistic in zip(others, "GF", strict=True):
        result = gp.envelope(cells, field, statistic, r=40, rng=2)
        result.plot(ax=ax).set_title(f"{statistic} of the cell pattern: p = {result.p_value:g}")
    save(figure, "cell-process-lesson.png")


def main() -> None:
    seedlings_figure()
    randomness_figure()
    cell_lesson_figure()


if __name__ == "__main__":
    main()
