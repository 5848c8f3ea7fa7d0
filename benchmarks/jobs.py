"""Time one job in Python: python jobs.py JOB WINDOW SIZE SECONDS

A job is given a window and a size. It does what is not timed, and returns what is. It writes its
files into the working folder.
"""

from __future__ import annotations

import atexit
import gc
import json
import math
import shutil
import statistics
import sys
import time
from collections.abc import Callable, Sized
from functools import cache, partial
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import psutil
import shapely
from inputs import GRID, PLOT, forest_plot, write_land_cover
from pyproj import CRS
from rows import spacing

import geopoints as gp

Work = Callable[[], object]
OUTPUT = Path("output")
FEWEST_RUNS, MOST_RUNS = 3, 200
#: A job that takes so many times the time allowed for repeats runs once.
TOO_SLOW = 7


def one_neighbour(win: gp.Window, count: float) -> tuple[float, float]:
    """An intensity that gives so many points, and the radius of a disc that holds one."""
    return count / win.area, math.sqrt(win.area / (math.pi * count))


def matern(simulate: Callable[..., object], win: gp.Window, count: int, **options: object) -> Work:
    return lambda: simulate(*one_neighbour(win, count), win, rng=1, **options)


def many_runs(win: gp.Window, nsim: int, stack: bool) -> Work:
    return matern(gp.matern_ii, win, 200, nsim=nsim, stack=stack)


def many_calls(work: Work) -> Work:
    """A single tiny call would mostly measure the processor's cold cache."""
    return lambda: [work() for _ in range(200)][-1]


def clusters(simulate: Callable[..., object], win: gp.Window, count: int) -> Work:
    return lambda: simulate(*one_neighbour(win, count / 10), 10, win, rng=1)


def strauss(win: gp.Window, count: int) -> Work:
    beta, r = one_neighbour(win, count)
    return lambda: gp.strauss(beta, 0.5, r * math.sqrt(0.5), win, rng=1)


def k_function(win: gp.Window, count: int) -> Work:
    points = gp.uniform(count, win, rng=1)
    return lambda: gp.k_function(points, win, r=0.0561 * win.area**0.5)


def envelope(win: gp.Window, count: int, nsim: int = 199, r: float | None = None) -> Work:
    points, r = gp.uniform(count, win, rng=1), r or 0.1403 * win.area**0.5
    return lambda: gp.envelope(points, win, "L", nsim=nsim, r=r, correction="isotropic", rng=1)


def density(win: gp.Window, count: int, at_points: bool) -> Work:
    points, bandwidth = gp.uniform(count, win, rng=1), 0.01403 * win.area**0.5
    if at_points:
        return lambda: gp.density(points, win, bandwidth, at="points", leave_one_out=True)
    left, bottom, right, top = win.features.total_bounds
    side = math.sqrt((right - left) * (top - bottom)) / 1024  # As many cells as spatstat's.
    return lambda: gp.density(points, win, bandwidth, resolution=side)


def fit(_win: gp.Window, _size: int) -> Work:
    trees, grids = forest_plot()
    covariates = {name: gp.Raster(values, GRID) for name, values in grids.items()}
    return lambda: gp.fit(trees, PLOT, "poisson", covariates=covariates).coefficients


def floor(crs: CRS | None, count: int) -> Work:
    """A GeoDataFrame from ready arrays, with the collector paused as geopoints pauses it."""
    xy = np.random.default_rng(1).random((count, 2))

    def build() -> geopandas.GeoDataFrame:
        gc.disable()
        shapes = geopandas.array.GeometryArray(shapely.points(xy), crs=crs)
        gc.enable()
        return geopandas.GeoDataFrame({"geometry": shapes}, copy=False)

    return build


def read_table(win: gp.Window, count: int, with_pandas: bool) -> Work:
    path = Path(f"table-{count}.csv")
    if not path.exists():
        table = gp.uniform(count, win, rng=1).get_coordinates().round(2)
        table["species"] = np.random.default_rng(1).choice(["oak", "ash", "elm"], count)
        table.to_csv(path, index_label="id")

    def by_hand() -> geopandas.GeoDataFrame:
        table = pd.read_csv(path)
        shapes = geopandas.points_from_xy(table.x, table.y)
        return geopandas.GeoDataFrame(table, geometry=shapes, crs=win.crs)

    return by_hand if with_pandas else lambda: gp.read_points(path, crs=win.crs)


def land_cover(_win: gp.Window, side: int, method: str | None) -> Work:
    """A stratified sample of a raster's cells or, with no method, one reading of them."""
    import rasterio

    path = Path(f"cover-{side}.tif")
    if not path.exists():
        write_land_cover(path, side)

    def read() -> None:
        with rasterio.open(path) as file:
            file.read(1)

    if method is None:
        return read
    return lambda: gp.sample(path, min(side, 500), by="value", min_n=5, method=method, rng=1)


def on_features(win: gp.Window, count: int, lines: bool) -> Work:
    """Ten points for each of many short lines, or of many discs that overlap."""
    centres = gp.uniform(count // 10, win, rng=1).geometry
    size = spacing(win.area, len(centres))
    if not lines:
        discs = centres.buffer(size, 4)
        return lambda: gp.uniform(10, discs, each=True, rng=1)
    steps = np.random.default_rng(1).normal(0, size, (len(centres), 4, 2)).cumsum(axis=1)
    paths = shapely.linestrings(shapely.get_coordinates(centres)[:, None] + steps)
    return lambda: gp.uniform(count, geopandas.GeoSeries(paths, crs=win.crs), rng=1)


def stream(win: gp.Window, count: int, suffix: str) -> Work:
    model = gp.models.MaternII(*one_neighbour(win, count))
    return lambda: gp.stream(model, win, OUTPUT / f"points{suffix}", rng=1)


@cache
def start_dask() -> None:
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **local)
    atexit.register(cluster.close)
    client = Client(cluster)
    atexit.register(client.close)
    client.run(exec, "import geopoints.distributed")


def dask(win: gp.Window, count: int) -> Work:
    start_dask()
    model, folder = gp.models.MaternII(*one_neighbour(win, count)), OUTPUT.resolve() / "points"
    return lambda: gp.distributed.simulate(model, win, rng=1).to_parquet(str(folder))


JOBS: dict[str, Callable[[gp.Window, int], Work]] = {
    "matern_i": partial(matern, gp.matern_i),
    "matern_ii": partial(matern, gp.matern_ii),
    "rtree": partial(matern, gp.matern_ii, index="rtree"),
    "stacked": partial(many_runs, stack=True),
    "listed": partial(many_runs, stack=False),
    "small": lambda _, n: many_calls(partial(gp.matern_ii, n, 0.05, rng=1)),
    "matern_cluster": partial(clusters, gp.matern_cluster),
    "thomas": partial(clusters, gp.thomas),
    "uniform": lambda win, n: partial(gp.uniform, n, win, rng=1),
    "poisson": lambda win, n: partial(gp.poisson, n / win.area, win, rng=1),
    "lgcp": lambda win, n: partial(gp.lgcp, n / win.area, 1, 0.0281 * win.area**0.5, win, rng=1),
    "cell": lambda win, n: partial(gp.cell_process, win, round(n**0.5), rng=1),
    "ssi": lambda win, n: partial(gp.ssi, spacing(win.area, n), n, win, rng=1),
    "strauss": strauss,
    "k": k_function,
    "envelope": envelope,
    "coast": partial(envelope, nsim=19, r=9000),
    "density_map": partial(density, at_points=False),
    "density_points": partial(density, at_points=True),
    "fit": fit,
    "lines": partial(on_features, lines=True),
    "each": partial(on_features, lines=False),
    "cells_random": partial(land_cover, method="random"),
    "cells_grts": partial(land_cover, method="grts"),
    "cells_read": partial(land_cover, method=None),
    "read_points": partial(read_table, with_pandas=False),
    "parquet": partial(stream, suffix=".parquet"),
    "geopackage": partial(stream, suffix=".gpkg"),
    "dask": dask,
    "floor": lambda win, n: floor(win.crs, n),
    "small_floor": lambda _, n: many_calls(floor(None, n)),
    "pandas": partial(read_table, with_pandas=True),
    "geopandas": lambda win, n: lambda: win.features.sample_points(n, rng=1).explode(),
}


def main(name: str, window: str, size: int, seconds: float) -> None:
    def run(count: int) -> tuple[float, int | None]:
        OUTPUT.mkdir(exist_ok=True)
        work = JOBS[name](gp.read_window(window), count)  # A window with nothing cached.
        start = time.perf_counter()
        result = work()
        taken = time.perf_counter() - start
        shutil.rmtree(OUTPUT)
        return taken, len(result) if isinstance(result, Sized) else None

    run(min(size, max(size // 100, 30)))  # It loads the modules.
    idle, end = psutil.Process().memory_info().rss / 1e6, time.perf_counter() + seconds
    runs = [run(size)]
    # A first run also waits for the system to hand over memory, so a large job is repeated too.
    fewest = FEWEST_RUNS if runs[0][0] < TOO_SLOW * seconds else 1
    while len(runs) < fewest or (time.perf_counter() < end and len(runs) < MOST_RUNS):
        runs.append(run(size))
    median = statistics.median(taken for taken, _ in runs)
    print(json.dumps({"seconds": median, "points": runs[0][1], "idle": idle}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4]))
