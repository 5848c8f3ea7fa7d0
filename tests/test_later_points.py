"""The points of what release 0.2.0 added. Run as a program, this pins the runs that are new."""

import json
from functools import partial

import pytest
from released_runs import DATA, FOREST, PLOTS, digest_of, libraries

import geopoints as gp

PIN = DATA.parent / "tests/stored/digests-0.2.0.json"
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


def pinned():
    return json.loads(PIN.read_text("utf-8"))


@pytest.mark.parametrize("name", RUNS)
def test_a_seed_keeps_its_points(name):
    if pinned()["libraries"] != libraries():
        pytest.skip("these points were pinned with another NumPy, GEOS or PROJ")
    assert digest_of(RUNS[name]) == pinned()["digests"][name]


if __name__ == "__main__":
    old = pinned() if PIN.exists() else {"libraries": libraries(), "digests": {}}
    assert old["libraries"] == libraries(), f"Use {old['libraries']}."
    new = {name: digest_of(run) for name, run in RUNS.items() if name not in old["digests"]}
    PIN.write_text(json.dumps({**old, "digests": old["digests"] | new}, indent=1) + "\n", "utf-8")
