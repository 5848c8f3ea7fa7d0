"""The figures in docs/bias.md: python benchmarks/design_bias.py [section|method ...]

The sections are balance, totals, spacing, classes, legacy and area. Every run is seeded, and the
surfaces are synthetic. All six take a few minutes.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geopoints as gp

SAMPLE_DATA = Path(__file__).parent.parent / "sample_data"
EXACT = ["random", "grts", "bas", "lpm"]
GRIDS = ["systematic", "stratified_grid", "hexagonal"]
SIDE = 1000.0
SQUARE = shapely.box(0, 0, SIDE, SIDE)
#: A right triangle with a square hole.
HOLED = shapely.Polygon([(0, 0), (SIDE, 0), (0, SIDE)]) - shapely.box(100, 100, 300, 300)
COPIES = 100
SPACING, BAND = 100.0, 50.0

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]


def trend(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x / SIDE) ** 2


def edge_band(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 1.0 * (np.minimum(np.minimum(x, SIDE - x), np.minimum(y, SIDE - y)) < BAND)


def dome(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sin(np.pi * x / SIDE) * np.sin(np.pi * y / SIDE)


TREND_ON_HOLED = SIDE**2 / 12 - 200 * (300**3 - 100**3) / 3 / SIDE**2
ON_SQUARE = {edge_band: SIDE**2 - (SIDE - 2 * BAND) ** 2, dome: (2 * SIDE / np.pi) ** 2}


def designs(
    shape: shapely.Geometry,
    n: int,
    runs: int,
    first_seed: int = 0,
    legacy: list[pd.DataFrame] | None = None,
    **options: Any,
) -> list[pd.DataFrame]:
    """Independent designs with x, y and weight. They are drawn as strata that lie far apart."""
    copies = [shapely.affinity.translate(shape, 2 * SIDE * at) for at in range(COPIES)]
    frame = gpd.GeoDataFrame({"n": [n] * COPIES}, geometry=copies)
    drawn = []
    for seed in range(runs // COPIES):
        if legacy is not None:
            own = enumerate(legacy[seed * COPIES : (seed + 1) * COPIES])
            xy = np.vstack([np.c_[old["x"] + 2 * SIDE * at, old["y"]] for at, old in own])
            options["legacy"] = gpd.GeoSeries(shapely.points(xy))
        sites = gp.sample(frame, "n", rng=first_seed + seed, **options)
        table = pd.DataFrame({"x": sites.geometry.x % (2 * SIDE), "y": sites.geometry.y})
        drawn += [one for _, one in table.assign(weight=sites["weight"]).groupby(sites["stratum"])]
    return drawn


def errors(drawn: list[pd.DataFrame], surface: Surface, total: float) -> np.ndarray:
    """The relative error of each design's estimate of the total, in percent."""
    totals = [(sites["weight"] * surface(sites["x"], sites["y"])).sum() for sites in drawn]
    return 100 * (np.array(totals) / total - 1)


def bias(values: np.ndarray) -> str:
    return f"{values.mean():+.1f} ± {values.std(ddof=1) / len(values) ** 0.5:.1f}%"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def mean_balance(drawn: Iterable[pd.DataFrame]) -> str:
    return f"{np.mean([gp.check_design(sites, SQUARE).balance for sites in drawn]):.3f}"


def balance() -> None:
    header("method", "100 sites", "the first 30", "with 30 spares")
    for method in EXACT:
        drawn = designs(SQUARE, 100, 200, method=method, oversample=30)
        row(method, *(mean_balance(sites[:count] for sites in drawn) for count in (100, 30, 130)))
    for method in GRIDS:
        row(method, mean_balance(designs(SQUARE, 100, 200, method=method)), "", "")


def totals() -> None:
    header("method", "bias", "error of one design", "bias with `prob`", "error with `prob`")
    for method in EXACT + GRIDS:
        cells = []
        for prob in (None, lambda x, y: 100 + x % (2 * SIDE))[: 2 if method in EXACT else 1]:
            drawn = designs(HOLED, 40, 1000, method=method, prob=prob)
            values = errors(drawn, trend, TREND_ON_HOLED)
            cells += [bias(values), f"{values.std():.1f}%"]
        row(method, *cells, *[""] * (4 - len(cells)))


def spacing() -> None:
    header("method", "`calibrate`", "edge band: bias", "error", "dome: bias", "error")
    for method in EXACT:
        for repeats, runs in ((0, 400), (None, 400)):
            drawn = designs(
                SQUARE, 50, runs, method=method, min_distance=SPACING, calibrate=repeats
            )
            cells = []
            for surface, total in ON_SQUARE.items():
                values = errors(drawn, surface, total)
                cells += [bias(values), f"{np.sqrt((values**2).mean()):.1f}%"]
            row(method, "default" if repeats is None else repeats, *cells)


def classes() -> None:
    """Areas estimated where prob is ten times as high on the western fifth of the square."""
    west = SIDE / 5
    parts: dict[str, tuple[Surface, float]] = {
        "total": (lambda x, y: 1.0 * (x >= 0), SIDE**2),
        "high class": (lambda x, y: 1.0 * (x < west), west * SIDE),
        "low class": (lambda x, y: 1.0 * (x >= west), (SIDE - west) * SIDE),
        "edge band": (edge_band, ON_SQUARE[edge_band]),
    }
    columns = np.tile([10] + [1] * 9, (1, COPIES)).astype(float)
    prob = gp.Raster(columns, (0, 0, 2 * SIDE * COPIES, SIDE))
    header("method", "`calibrate`", *parts)
    for method in EXACT:
        for repeats in (0, None):
            options = {"prob": prob, "min_distance": SPACING, "calibrate": repeats}
            drawn = designs(SQUARE, 40, 200, method=method, **options)
            cells = [bias(errors(drawn, *part)) for part in parts.values()]
            row(method, "default" if repeats is None else repeats, *cells)


def legacy() -> None:
    """25 independent legacy sites and 25 new ones, which are spread away from them or not."""
    header("method", "legacy sites", "bias", "error of one design", "balance")
    old = designs(SQUARE, 25, 1000)
    for method in (method for method in EXACT if method in ("grts", "lpm")):
        new = designs(SQUARE, 25, 1000, method=method, first_seed=100)
        ignored = [
            pd.concat(pair).assign(weight=SIDE**2 / 50) for pair in zip(old, new, strict=True)
        ]
        used = designs(SQUARE, 50, 1000, method=method, first_seed=100, legacy=old)
        for name, drawn in (("ignored", ignored), ("`legacy`", used)):
            values = errors(drawn, trend, SIDE**2 / 3)
            row(method, name, bias(values), f"{values.std():.1f}%", mean_balance(drawn[:100]))


def area() -> None:
    """The reported eligible area against exact distances from a fine, jittered grid."""
    forest = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    roads = gpd.read_file(SAMPLE_DATA / "roads.gpkg")
    outline, lines = forest.geometry.boundary, shapely.union_all(roads.geometry)
    shapely.prepare([outline, lines])
    header("distance from edges and roads", "reported (ha)", "counted (ha)")
    for distance in (15, 50, 150):
        options = {"edge_distance": distance, "exclude": roads, "exclude_distance": distance}
        reported = gp.sample(forest, 1, **options).attrs["summary"]["eligible_area"]
        counted = []
        for seed in range(4):
            points = gp.stratified_grid(forest, dx=4, rng=seed).geometry.to_numpy()
            near = shapely.dwithin(outline, points, distance)
            counted.append(16 * (~(near | shapely.dwithin(lines, points, distance))).sum() / 1e4)
        error = np.std(counted, ddof=1) / 2
        row(f"{distance} m", f"{reported / 1e4:.3f}", f"{np.mean(counted):.3f} ± {error:.3f}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*cannot meet an exact n", gp.GeopointsWarning)
    every = (balance, totals, spacing, classes, legacy, area)
    if chosen := set(sys.argv) & {*EXACT, *GRIDS}:
        EXACT, GRIDS = ([name for name in names if name in chosen] for names in (EXACT, GRIDS))
    for section in [one for one in every if one.__name__ in sys.argv] or every:
        section()
