"""Draw the picture of marks.md: python docs/figures/marks.py"""

from __future__ import annotations

from analysis import ROOT, save
from matplotlib.figure import Figure

import geopoints as gp


def main() -> None:
    forest = gp.read_window(ROOT / "sample_data" / "forest.shp")
    trees = gp.thomas("15/km2", 40, 8, forest, rng=1)
    trees["species"] = ["oak" if parent % 2 else "ash" for parent in trees["parent_id"]]
    gaps = trees.sjoin_nearest(trees, exclusive=True, distance_col="gap")["gap"]
    trees["dbh"] = 5 * gaps**0.5

    figure = Figure(figsize=(13, 3.8), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    gp.plot(trees.assign(category=trees["species"]), forest, ax=left).set_axis_off()
    left.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    types = {"by": "species", "first": "oak", "second": "ash"}
    gp.envelope(trees, forest, "cross_k", r=200, nsim=99, rng=2, **types).plot(ax=middle)
    gp.envelope(trees, forest, "mark_correlation", mark="dbh", r=200, nsim=99, rng=3).plot(ax=right)
    save(figure, "marks.png")


if __name__ == "__main__":
    main()
