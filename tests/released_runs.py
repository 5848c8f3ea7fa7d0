"""The runs of release 0.1.0 whose points are pinned."""

from pathlib import Path

import numpy as np

import geopoints as gp

DATA = Path(__file__).parent.parent / "sample_data"
FOREST, HABITAT, PLOTS, ROADS = (
    DATA / name for name in ("forest.gpkg", "habitat.tif", "plots.gpkg", "roads.gpkg")
)


def in_degrees():
    return gp.read_window(FOREST).features.to_crs(4326)


def slope(x, y):
    return 1e-7 * (x - 505_000)


def downwind(n, rng):
    return rng.uniform([0, -5], [20, 5], (n, 2))


def simulations(scale):
    """Every model. At a scale of 1 each is one tile, and at 400 several."""
    closer = scale**-0.5
    per_ha = scale / 1e4
    stands = gp.read_window(FOREST).features
    bounds = stands.total_bounds
    return {
        "uniform": lambda: gp.uniform(500 * scale, FOREST, rng=1),
        "poisson": lambda: gp.poisson(2 * per_ha, FOREST, rng=1),
        "poisson in degrees": lambda: gp.poisson(2 * per_ha, in_degrees(), rng=1),
        "poisson of a function": lambda: gp.poisson(
            lambda x, y: slope(x, y) * scale / 4, FOREST, rng=1
        ),
        "poisson of a raster": lambda: gp.poisson(
            gp.Raster(np.arange(48).reshape(6, 8) * scale / 15, bounds, per="ha"), FOREST, rng=1
        ),
        "poisson of zones": lambda: gp.poisson(
            gp.Zones(stands.assign(stems=stands["age"] * scale / 50), "stems", per="ha"),
            FOREST,
            rng=1,
        ),
        "matern_i": lambda: gp.matern_i(2 * per_ha, 20 * closer, FOREST, rng=1),
        "matern_i in a box": lambda: gp.matern_i(
            500 * scale, 0.05 / scale ** (1 / 3), gp.Box((0, 1), (0, 1), (0, 1)), rng=1
        ),
        "matern_ii": lambda: gp.matern_ii(2 * per_ha, 30 * closer, FOREST, rng=1),
        "matern_ii, crowded and not stationary": lambda: gp.matern_ii(
            2 * per_ha, 160 * closer, FOREST, False, rng=1
        ),
        "matern_ii with proposals": lambda: gp.matern_ii(
            500 * scale, 0.03 * closer, rng=1, return_proposals=True
        ),
        "matern_cluster": lambda: gp.matern_cluster(
            per_ha / 4, 40, 8, FOREST, rng=1, return_parents=True
        ),
        "matern_cluster of a raster": lambda: gp.matern_cluster(
            4 * per_ha, 40, HABITAT, FOREST, rng=1
        ),
        "matern_cluster, wider than the window": lambda: gp.matern_cluster(
            50 * scale, 3, 10, rng=1
        ),
        "thomas": lambda: gp.thomas(per_ha / 4, 30, 8, FOREST, rng=1),
        "neyman_scott": lambda: gp.neyman_scott(per_ha / 4, 21, 8, downwind, FOREST, rng=1),
        "gauss_poisson": lambda: gp.gauss_poisson(per_ha, 10, 0.5, FOREST, rng=1),
        "cluster_around": lambda: gp.cluster_around(PLOTS, 50, 50 * scale, FOREST, rng=1),
        "cluster_around with no window": lambda: gp.cluster_around(
            PLOTS, 20, 50 * scale, kernel="gaussian", rng=1
        ),
        "cell_process": lambda: gp.cell_process(FOREST, dx=80 * closer, rng=1),
        "stratified_grid": lambda: gp.stratified_grid(FOREST, dx=100 * closer, k=2, rng=1),
        "systematic": lambda: gp.systematic(FOREST, dx=80 * closer, rng=1),
        "systematic, hexagonal and turned": lambda: gp.systematic(
            FOREST, dx=80 * closer, lattice="hexagonal", angle=20, rng=1
        ),
        "ssi": lambda: gp.ssi(40 * closer, 250 * scale, FOREST, existing=PLOTS, rng=1),
        "ssi until full": lambda: gp.ssi(100 * scale**-0.35, win=FOREST, rng=1),
        "thin": lambda: gp.thin(gp.uniform(500 * scale, FOREST, rng=1), 0.4, rng=2),
        "second realisation": lambda: gp.poisson(per_ha, FOREST, nsim=2, rng=1)[1],
    }


def designs(method):
    def sample(*arguments, frame=FOREST, **options):
        return lambda: gp.sample(frame, *arguments, method=method, rng=1, **options)

    constraints = {
        "by": "type",
        "min_distance": 60,
        "edge_distance": 10,
        "exclude": ROADS,
        "exclude_distance": 20,
        "existing": PLOTS,
    }
    runs = {
        "plain": sample(40),
        "by density": sample(density="10/km2"),
        "constrained": sample(40, **constraints),
        "in degrees": sample(40, frame=in_degrees(), by="type"),
        "large": sample(70_000, by="type", min_distance=1),
    }
    if method in ("random", "grts", "bas"):
        runs |= {
            "with spares": sample(40, oversample=3, **constraints),
            "crowded": sample(150, min_distance=120),
            "prob of a column": sample(40, prob="age", min_distance=60),
            "prob of zones": sample(40, prob=gp.Zones(FOREST, "age"), by="type"),
            "prob of a raster": sample(40, prob=HABITAT, by="type"),
            "prob of a raster, spaced": sample(40, prob=HABITAT, min_distance=100, oversample=5),
            "prob of a function": sample(40, prob=slope),
        }
    return {f"sample {method}, {name}": run for name, run in runs.items()}


def runs():
    found = {f"{name}, one tile": run for name, run in simulations(1).items()}
    found |= {f"{name}, several tiles": run for name, run in simulations(400).items()}
    for method in ("random", "grts", "bas", "systematic", "stratified_grid"):
        found |= designs(method)
    return found
