"""The points of what later releases added. Run as a program, this pins the runs that are new."""

from functools import partial

import pytest
from pins import Pins, quietly
from released_runs import DATA, FOREST, PLOTS

import geopoints as gp

PINS = Pins("0.2.0")
STREAMS, PONDS, COVER = (DATA / name for name in ("streams.gpkg", "ponds.gpkg", "landcover.tif"))


def globe():
    return gp.read_window((-180, -90, 180, 90), crs=4326)


def simulations(scale):
    closer, per_ha = scale**-0.5, scale / 1e4
    return {
        "cauchy_cluster": lambda: gp.cauchy_cluster(per_ha / 4, 20, 8, FOREST, rng=1),
        "lgcp": lambda: gp.lgcp(2 * per_ha, 1, 150, FOREST, rng=1),
        "fixed clusters": lambda: gp.thomas(per_ha / 4, 30, 8, FOREST, fixed=True, rng=1),
        "varying r": lambda: gp.matern_ii(
            2 * per_ha, f"uniform:{20 * closer},{40 * closer}", FOREST, rng=1
        ),
        "uniform in each": lambda: gp.uniform(10 * scale, FOREST, each=True, rng=1),
        "uniform on lines": lambda: gp.uniform(500 * scale, STREAMS, rng=1),
        "poisson on lines": lambda: gp.poisson(scale / 20, STREAMS, rng=1),
        "systematic on lines": lambda: gp.systematic(STREAMS, dx=20 / scale, rng=1),
        "poisson on a raster": lambda: gp.poisson(per_ha, COVER, rng=1),
        "matern_ii on the globe": lambda: gp.matern_ii(scale * 1e-12, 4e5 * closer, globe(), rng=1),
        "thomas on the globe": lambda: gp.thomas(scale * 1e-13, 1e5, 10, globe(), rng=1),
    }


def design(frame, method, **options):
    return gp.sample(frame() if callable(frame) else frame, 30, method=method, rng=1, **options)


RUNS = {
    **{f"{name}, one tile": run for name, run in simulations(1).items()},
    **{f"{name}, several tiles": run for name, run in simulations(300).items()},
    # NumPy 2.5 draws other binomial counts for these.
    "large fixed clusters": lambda: gp.cauchy_cluster("2/km2", 20, 1000, FOREST, fixed=True, rng=1),
    "strauss": lambda: gp.strauss("2/ha", 0.3, 30, FOREST, rng=1),
    "hard_core": lambda: gp.hard_core("2/ha", 30, FOREST, rng=1),
    "hard_core by a chain": lambda: gp.hard_core("2/ha", 30, FOREST, method="mcmc", rng=1),
    "exactly n": lambda: gp.matern_cluster("10/km2", 50, 5, FOREST, n=150, rng=1),
    "ssi with varying r": lambda: gp.ssi("uniform:40,90", 150, FOREST, rng=1),
    "ssi on lines": lambda: gp.ssi(100, win=STREAMS, rng=1),
    "ssi on the globe": lambda: gp.ssi("1500 km", win=globe(), rng=1),
    "matern_i on lines": lambda: gp.matern_i("20/km", 20, STREAMS, rng=1),
    "uniform on a raster": lambda: gp.uniform(500, COVER, rng=1),
    "dot_density": lambda: gp.dot_density(FOREST, ["age", "volume"], per=20, rng=1),
    "thin by distance": lambda: gp.thin(PONDS, min_distance=150, rng=1),
    "sample hexagonal": partial(design, FOREST, "hexagonal", angle=10),
    "sample lpm": partial(design, FOREST, "lpm", by="type"),
    "sample with legacy sites": partial(design, FOREST, "grts", legacy=PLOTS),
    "sample systematic on lines": partial(design, STREAMS, "systematic"),
    **{
        f"sample {method} {name}": partial(design, frame, method, oversample=2, **options)
        for method in ("random", "grts", "lpm")
        for name, frame, options in (
            ("on lines", STREAMS, {"min_distance": 50}),
            ("among points", PONDS, {"prob": "area"}),
            ("of cells", COVER, {"by": "value", "min_n": 2}),
            ("on the globe", globe, {}),
        )
    },
}


@pytest.mark.parametrize("name", RUNS)
def test_a_seed_keeps_its_points(name):
    PINS.check(name, quietly(RUNS[name]))


if __name__ == "__main__":
    PINS.add(RUNS)
