"""Tests of synthetic patterns against their true model, and fits whose true parameters are known.

The number of simulations is the least that a level allows: 19 for a test, and 39 for an interval.
The nominal level is then exact, and more simulations would only cost more time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
from scenarios import Outcome, Scenario, listening
from survey_scenarios import DATA, frame

import geopoints as gp
from geopoints import models

BOUNDS = (0, 0, 1000, 1000)
SLOPE = 1.0
#: A covariate that rises from west to east, and one that goes up and down every 200 m.
EAST = np.tile(np.linspace(-1, 1, 20), (20, 1))
PATCHY = np.outer(*[np.sin(np.linspace(0, 10 * np.pi, 40))] * 2)

#: Takes the points, the window and a seed, and gives a p-value.
Test = Callable[[gpd.GeoDataFrame, gp.Window, int], float]


@cache
def window(name: str) -> gp.Window:
    if name == "raster":
        return gp.read_window(DATA / "landcover.tif", where="value = 2")
    return frame(name)


def surface(values: np.ndarray) -> gp.Raster:
    return gp.Raster(values, BOUNDS)


def following(covariate: np.ndarray, mean: float) -> gp.Raster:
    trend = np.exp(SLOPE * covariate)
    return surface(mean * trend / trend.mean())


def titled(title: str, most: int) -> str:
    return title if most == 400 else f"{title} ({most} runs)"


def tested(
    title: str, truth: models.Model, tests: Mapping[str, Test], win: str = "square", most: int = 400
) -> Scenario:
    def outcomes(runs: int) -> Iterator[Outcome]:
        for seed in range(min(runs, most)):
            points = truth.simulate(window(win), rng=seed)
            for what, test in tests.items():
                with listening() as caught:
                    p = test(points, window(win), seed)
                yield Outcome(what, p > 0.05, bool(caught))

    return Scenario(titled(title, most), "test", outcomes)


def envelope(statistic: Any, **options: Any) -> Test:
    def test(points: gpd.GeoDataFrame, win: gp.Window, seed: int, **more: Any) -> float:
        return gp.envelope(points, win, statistic, nsim=19, rng=seed, **options, **more).p_value

    return test


def envelopes(*statistics: str) -> dict[str, Test]:
    return {f"`envelope`, {name}": envelope(name) for name in statistics}


def with_own_density(bandwidth: Any, **options: Any) -> Test:
    def test(points: gpd.GeoDataFrame, win: gp.Window, seed: int) -> float:
        points = labelled(points, seed)
        trend = gp.density(points, win, bandwidth, resolution=win.area**0.5 / 70, **options)
        return envelope("L", intensity=trend)(points, win, seed)

    return test


def against_fit(statistic: str, model: str, *, as_intensity: bool = False, **options: Any) -> Test:
    def test(points: gpd.GeoDataFrame, win: gp.Window, seed: int) -> float:
        try:
            fitted = gp.fit(points, win, model, **options).model
        except gp.InputError:  # A class has no points, so there is no fit to reject.
            return 1.0
        trend = fitted.intensity if as_intensity else None
        return envelope(statistic, model=fitted, intensity=trend)(points, win, seed)

    return test


def categories(side: int) -> dict[str, Any]:
    classes = surface(np.arange(side**2).reshape(side, side))
    return {"covariates": {"class": classes}, "categorical": ["class"]}


def labelled(points: gpd.GeoDataFrame, seed: int) -> gpd.GeoDataFrame:
    rng = np.random.default_rng(seed)
    kind = rng.permutation(np.arange(len(points)) % 3 == 0)
    return points.assign(kind=kind, size=rng.lognormal(0, 0.7, len(points)))


def on_labels(test: Test) -> Test:
    return lambda points, win, seed: test(labelled(points, seed), win, seed)


def own_statistic(function: Callable[[gpd.GeoDataFrame], Any], model: str | None = None) -> Test:
    """A single number has two tails, and so needs twice the simulations."""
    return lambda points, win, seed: (
        gp.envelope(points, win, function, model, nsim=39, rng=seed).p_value
    )


def quick(test: Callable[..., gp.RandomnessTest], *arguments: int, **options: Any) -> Test:
    return lambda points, win, seed: test(points, win, *arguments, rng=seed, **options).p_value


def by_side(name: str, test: Callable[..., gp.RandomnessTest], *arguments: int) -> dict[str, Test]:
    sides = ("two-sided", "clustered", "regular")
    return {f"{name}, {side}": quick(test, *arguments, alternative=side) for side in sides}


def fitted(
    title: str,
    truth: models.Model,
    values: Mapping[str, float],
    limits: Callable[[gp.Fit, int], Any],
    *,
    model: str | None = None,
    win: str = "square",
    most: int = 400,
    **options: Any,
) -> Scenario:
    """A fit that refuses to give limits counts as a warning, and as not covering."""

    def outcomes(runs: int) -> Iterator[Outcome]:
        for seed in range(min(runs, most)):
            points, table = truth.simulate(window(win), rng=seed), None
            with listening() as caught, suppress(gp.InputError):
                table = limits(gp.fit(points, window(win), model or type(truth), **options), seed)
            for name, value in values.items():
                held = table is not None and table["lower"][name] <= value <= table["upper"][name]
                yield Outcome(f"`{name}`", bool(held), table is None or bool(caught))

    return Scenario(titled(title, most), "interval", outcomes)


def bootstrap(title: str, truth: models.Model, names: str, most: int, **options: Any) -> Scenario:
    values = {name: getattr(truth, name) for name in names.split()}

    def limits(fit: gp.Fit, seed: int) -> Any:
        return fit.confint(nsim=39, rng=seed)

    return fitted(f"`confint`, {title}", truth, values, limits, most=most, **options)


def slope(title: str, truth: models.Model, covariate: np.ndarray, **options: Any) -> Scenario:
    options["covariates"] = {"slope": surface(covariate)}
    return fitted(f"Coefficients, {title}", truth, {"slope": SLOPE}, coefficients, **options)


def coefficients(fit: gp.Fit, seed: int) -> Any:
    return fit.coefficients


CLUMPED = models.Thomas(2e-5, 25, 4)
TESTS = [
    tested("100 random points", models.Uniform(100), envelopes("K", "L", "pcf", "G")),
    tested("100 random points", models.Uniform(100), envelopes("F", "J"), most=100),
    tested("12 random points", models.Uniform(12), envelopes("L", "G")),
    tested("60 random points in the forest", models.Uniform(60), envelopes("L", "G"), "forest"),
    tested(
        "40 random points in a raster window", models.Uniform(40), envelopes("L"), "raster", 100
    ),
    tested(
        "100 points with a known trend",
        models.Poisson(following(EAST, 1e-4)),
        {"`envelope`, L": envelope("L", intensity=following(EAST, 1))},
        most=200,
    ),
    tested(
        "150 random points with their own density",
        models.Uniform(150),
        {"bandwidth of 60 m": with_own_density(60)},
    ),
    tested(
        "50 points with a trend and their own density",
        models.Poisson(following(EAST, 5e-5)),
        {
            "Scott's rule": with_own_density("scott"),
            "with weights and Diggle's correction": with_own_density(
                100, weights="size", edge="diggle"
            ),
        },
        most=200,
    ),
    tested(
        "60 random points in the forest with their own density",
        models.Uniform(60),
        {"likelihood bandwidth": with_own_density("likelihood")},
        "forest",
        100,
    ),
    tested(
        "40 random points in a raster window with their own density",
        models.Uniform(40),
        {"Scott's rule": with_own_density("scott")},
        "raster",
        100,
    ),
    tested(
        "150 random points against their Poisson fit",
        models.Uniform(150),
        {
            "L, 4 classes": against_fit("L", "poisson", **categories(2)),
            "L, 16 classes": against_fit("L", "poisson", **categories(4)),
            "inhomogeneous L, 16 classes": against_fit(
                "L", "poisson", as_intensity=True, **categories(4)
            ),
        },
        most=150,
    ),
    tested("20 clusters against their fit", CLUMPED, {"G": against_fit("G", "thomas")}, most=200),
    tested(
        "Matérn II against its fit",
        models.MaternII(1e-4, 50),
        {"L": against_fit("L", "matern_ii")},
        most=200,
    ),
    tested(
        "20 clusters with random labels",
        CLUMPED,
        {
            "cross K": on_labels(envelope("cross_k", by="kind", first=True, second=False)),
            "mark correlation": on_labels(envelope("mark_correlation", mark="size")),
            "your own statistic": on_labels(
                own_statistic(
                    lambda points: points["size"].corr(points.geometry.x), "random_labelling"
                )
            ),
        },
        most=200,
    ),
    tested(
        "30 random points",
        models.Uniform(30),
        {"your own statistic": own_statistic(lambda points: points.geometry.x.std())},
        most=200,
    ),
    tested(
        "Formulas, 30 random points", models.Uniform(30), by_side("`clark_evans`", gp.clark_evans)
    ),
    tested(
        "Formulas, 45 random points",
        models.Uniform(45),
        by_side("`quadrat_test`", gp.quadrat_test, 3),
    ),
    tested(
        "Formulas, 500 random points",
        models.Uniform(500),
        {"`clark_evans`": quick(gp.clark_evans), "`quadrat_test`": quick(gp.quadrat_test, 8)},
    ),
    *(
        tested(
            f"Simulated p-values, 20 random points in {where}",
            models.Uniform(20),
            {
                "`clark_evans`": quick(gp.clark_evans, nsim=39),
                "`quadrat_test`": quick(gp.quadrat_test, 5),
            },
            win,
            most,
        )
        for where, win, most in (("the forest", "forest", 400), ("a raster window", "raster", 100))
    ),
]
SLOPES = [
    slope("Poisson, 20 points", models.Poisson(following(EAST, 2e-5)), EAST),
    slope("Poisson, 300 points", models.Poisson(following(PATCHY, 3e-4)), PATCHY),
    fitted(
        "Coefficients, Poisson, 100 points in the forest",
        models.Poisson(2.5e-5),
        {"age": 0, "intercept": np.log(2.5e-5)},
        coefficients,
        win="forest",
        most=200,
        covariates={"age": (frame("forest"), "age")},
    ),
    *(
        slope(
            f"a Poisson fit to {what}",
            models.Thomas(kappa, 20, following(EAST, mu)),
            EAST,
            model="poisson",
        )
        for what, kappa, mu in (("30 clusters of 5", 3e-5, 5), ("200 clusters of 0.7", 2e-4, 0.7))
    ),
    slope("Thomas, 15 clusters", models.Thomas(1.5e-5, 30, following(EAST, 8)), EAST),
    slope("Thomas, 60 clusters", models.Thomas(6e-5, 20, following(PATCHY, 4)), PATCHY),
    slope("Matérn, 40 clusters", models.MaternCluster(4e-5, 50, following(EAST, 5)), EAST),
    slope(
        "Cauchy, 40 clusters", models.CauchyCluster(4e-5, 15, following(EAST, 5)), EAST, most=200
    ),
    slope("log-Gaussian Cox", models.LGCP(following(EAST, 2e-4), 1, 50), EAST, most=200),
]
BOOTSTRAPS = [
    bootstrap("Poisson, 15 points", models.Poisson(1.5e-5), "intensity", 400),
    bootstrap("Thomas, 12 clusters", models.Thomas(1.2e-5, 30, 5), "kappa sigma mu", 100),
    bootstrap(
        "Matérn, 40 clusters in the forest",
        models.MaternCluster(1e-5, 60, 3),
        "kappa r mu",
        50,
        win="forest",
    ),
    bootstrap("Cauchy, 30 clusters", models.CauchyCluster(3e-5, 12, 4), "kappa scale mu", 50),
    bootstrap("log-Gaussian Cox", models.LGCP(1.5e-4, 1, 40), "intensity variance scale", 25),
    bootstrap("Strauss with r given", models.Strauss(1.5e-4, 0.4, 50), "beta gamma", 100, r=50),
    bootstrap("Strauss", models.Strauss(2e-4, 0.2, 50), "beta gamma r", 25),
    bootstrap("hard core", models.HardCore(1e-4, 40), "beta r", 100),
    bootstrap("Matérn I", models.MaternI(2e-4, 20), "kappa r", 100),
    bootstrap("Matérn II, 70 points", models.MaternII(1e-4, 50), "kappa r", 400),
    bootstrap("Matérn II, nearly full", models.MaternII(5e-4, 60), "kappa r", 200),
]
SCENARIOS = [*TESTS, *SLOPES, *BOOTSTRAPS]
