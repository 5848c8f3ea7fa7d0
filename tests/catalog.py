"""One example of every model, sized for the sample forest."""

from support import SAMPLE_DATA

import geopoints as gp
from geopoints import models

FOREST = gp.read_window(SAMPLE_DATA / "forest.gpkg")

EXAMPLES = [
    models.Poisson("3/ha"),
    models.Uniform(700),
    models.MaternI("5/ha", 15),
    models.MaternII("5/ha", 25, stationary=False),
    models.MaternCluster("1/ha", 40, SAMPLE_DATA / "habitat.tif"),
    models.Thomas("30/km2", 30, 8),
    models.NeymanScott("30/km2", 30, 8, lambda n, rng: rng.uniform(-20, 20, (n, 2))),
    models.GaussPoisson("2/ha", 10, 0.5),
    models.ClusterAround(gp.read_points(SAMPLE_DATA / "plots.gpkg")[["geometry"]], 50, 90),
    models.SSI(80, 150, existing=SAMPLE_DATA / "plots.csv"),
    models.Cell(dx=60),
    models.StratifiedGrid(nx=25, k=2),
    models.Systematic(dx=60, lattice="hexagonal", angle=10),
    models.CauchyCluster("30/km2", 15, 8),
    models.Strauss("4/ha", 0.3, 40),
    models.HardCore("6/ha", 40, stationary=False, method="mcmc"),
    models.LGCP("3/ha", 1, 150),
    models.Thomas("30/km2", 30, 8, n=900, fixed=True),
    models.MaternII("5/ha", "uniform:10,40"),
    models.SSI("uniform:40,90", 150),
]


def example_results():
    """A name and a table for every kind of result that is not a model's."""
    points = gp.matern_cluster("30/km2", 40, 8, FOREST, rng=1)
    yield "stacked runs", gp.uniform(2, nsim=2, stack=True)
    yield "a Box", gp.uniform(2, gp.Box((0, 1), (0, 1), (0, 1)))
    sites = gp.sample(FOREST, 12, rng=1)
    yield "sample", sites
    yield "check_design", gp.check_design(sites, FOREST).strata
    for name in ("k", "l", "g", "f", "j"):
        yield f"{name}_function", getattr(gp, f"{name}_function")(points, FOREST, r=50)
    yield "pair_correlation", gp.pair_correlation(points, FOREST, r=50)
    yield "envelope", gp.envelope(points, FOREST, r=50, nsim=19, rng=1).table
    fitted = gp.fit(points, FOREST, rmax=150)
    yield "fit", fitted.table
    yield "confint", fitted.confint(0.5, nsim=3, rng=1)
    yield from _later_results(points)


def _later_results(points):
    ponds = SAMPLE_DATA / "ponds.gpkg"
    yield "sample of units", gp.sample(ponds, 8, method="grts", panels=2, rng=1)
    yield "sample of cells", gp.sample(SAMPLE_DATA / "landcover.tif", 8, rng=1)
    yield "sample with prob", gp.sample(FOREST, 8, prob="age", oversample=1, rng=1)
    yield "sample in each", gp.sample(FOREST, 2, each=True, rng=1)
    yield "uniform in each", gp.uniform(1, FOREST, each=True, rng=1)
    yield "dot_density", gp.dot_density(FOREST, ["age"], per=100, rng=1)
    sites = gp.sample(FOREST, 40, by="type", keep=["age"], rng=1)
    yield "lay_plots", gp.lay_plots(sites, 10, offsets=[(0, 0), (0, 30)], frame=FOREST)
    yield "adjust_weights", gp.adjust_weights(sites.assign(outcome="sampled"), "outcome")
    yield "estimate", gp.estimate(sites, "age")
    yield "accuracy", gp.accuracy(sites.assign(seen=sites["stratum"]), "seen").classes
    yield (
        "evaluate_design",
        gp.evaluate_design(FOREST, points, {"a": {"n": 9}}, plot_radius=50, nsim=5, rng=1),
    )
    marked = points.assign(kind=points.index % 2)
    yield "cross_k", gp.cross_k(marked, FOREST, "kind", 0, 1, r=50)
    yield "mark_correlation", gp.mark_correlation(marked, FOREST, "parent_d", r=50)
    yield "clark_evans", gp.clark_evans(points, FOREST, nsim=39, rng=1).table
    yield "quadrat_test", gp.quadrat_test(points, FOREST, 3, nsim=39, rng=1).table
    covariates = {"habitat": SAMPLE_DATA / "habitat.tif"}
    yield "coefficients", gp.fit(points, FOREST, "thomas", covariates=covariates).coefficients
