"""The figures in docs/estimates.md: python benchmarks/interval_coverage.py [THIN_FRAME]

It draws seeded designs in the sample forest, and counts how often the 95% interval holds the true
value of some synthetic variables. Then it compares methods on a thin frame: a polygon layer if one
is named, and otherwise a strip along the forest's edges. It takes about two minutes.
"""

from __future__ import annotations

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geopoints as gp
from geopoints._design.estimates.variance import Estimator, total_and_se
from geopoints._design.methods.catalog import METHODS

FOREST = Path(__file__).parent.parent / "sample_data" / "forest.gpkg"
SITES, RUNS, THIN_RUNS, Z = 50, 400, 200, 1.959964
COPIES, APART = 100, 10_000


def smooth(xy: np.ndarray, frame: gp.Window) -> np.ndarray:
    """A slope with one hill and one hollow."""
    lower, upper = frame.features.total_bounds.reshape(2, 2)
    x, y = ((xy - lower) / (upper - lower)).T
    return 3 + 2 * x + np.sin(2 * np.pi * y) * np.sin(np.pi * x)


def places(points: pd.DataFrame) -> np.ndarray:
    return shapely.get_coordinates(points.geometry.to_numpy())


def summary(results: list[tuple[float, float]], truth: float) -> str:
    """The coverage, and the typical standard error over the real error."""
    value, se = np.array(results).T
    ratio = np.sqrt(np.mean(se**2) / np.mean((value - truth) ** 2))
    return f"{np.mean(np.abs(value - truth) <= Z * se):.0%} ({ratio:.2f})"


def designs(stands: gpd.GeoDataFrame, method: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each design's places and weights. For speed, they are strata of copies of the forest."""
    outline = shapely.union_all(stands.geometry)
    copies = [shapely.affinity.translate(outline, APART * at) for at in range(COPIES)]
    frame = gp.read_window(gpd.GeoDataFrame({"n": [SITES] * COPIES}, geometry=copies))
    for seed in range(RUNS // COPIES):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gp.GeopointsWarning)  # A grid gives about n sites.
            sites = gp.sample(frame, "n", method=method, rng=seed)
        for number, one in sites.groupby("stratum_id"):
            yield places(one) - [APART * (number - 1), 0], one["weight"].to_numpy()


def forest() -> None:
    frame = gp.read_window(FOREST)
    stands, rng = frame.features, np.random.default_rng(0)
    volume, is_pine = stands["volume"].to_numpy(float), (stands["type"] == "pine").to_numpy()
    mean = smooth(places(gp.systematic(frame, dx=4, rng=0)), frame).mean()
    truths = {"smooth": mean, "stands": np.average(volume, weights=stands.area), "noisy": mean}
    rows, domains = {}, defaultdict(list)
    for method in METHODS:
        found = defaultdict(list)
        for xy, weights in designs(stands, method):
            stand = stands.sindex.nearest(shapely.points(xy), return_all=False)[1]
            values = {"smooth": smooth(xy, frame), "stands": volume[stand]}
            values["noisy"] = values["smooth"] + rng.normal(0, 2, len(xy))
            strata = np.zeros(len(xy), dtype=int)
            local, simple = Estimator(weights, strata, xy), Estimator(weights, strata)
            for name, column in values.items():
                found[name, "local"].append(local.ratio(column, np.ones(len(xy))))
                found[name, "srs"].append(simple.ratio(column, np.ones(len(xy))))
            if method == "grts":
                alone = Estimator(weights, strata, xy, among=is_pine[stand])
                for name, each in (("local", alone), ("local_all", local), ("srs", simple)):
                    domains[name].append(each.total((volume * is_pine)[stand]))
        rows[method] = {key: summary(results, truths[key[0]]) for key, results in found.items()}
    print(pd.DataFrame(rows).T.to_string(), end="\n\n")
    pine = (volume * is_pine) @ stands.area
    print("The total of pine, with grts:", {k: summary(v, pine) for k, v in domains.items()})


def thin(path: str | None) -> None:
    if path is None:
        whole = gp.read_window(FOREST).features.dissolve()
        frame = gp.read_window(whole.difference(whole.buffer(-15)))
    else:
        frame = gp.read_window(path)
    truth = frame.area * smooth(places(gp.uniform(1_000_000, frame, rng=0)), frame).mean()
    for method in ("random", "grts", "bas"):
        drawn = [gp.sample(frame, SITES, method=method, rng=seed) for seed in range(THIN_RUNS)]
        found = [
            total_and_se(sites["weight"].to_numpy(), smooth(xy := places(sites), frame), None, xy)
            for sites in drawn
        ]
        balance = np.mean([gp.check_design(sites, frame).balance for sites in drawn[:20]])
        error = np.sqrt(np.mean((np.array(found)[:, 0] / truth - 1) ** 2))
        print(f"{method}: balance {balance:.2f}, error {error:.2%}, local {summary(found, truth)}")


if __name__ == "__main__":
    forest()
    thin(sys.argv[1] if len(sys.argv) > 1 else None)
