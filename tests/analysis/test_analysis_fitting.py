"""Fitting: recovery of known parameters, agreement with spatstat, and honest failure."""

import json
import pickle
import re
import typing
import warnings

import geopandas
import numpy as np
import pytest
import shapely
from scipy import optimize, stats
from support import ALPHA, HOLED, assert_mean, first_is_quick, run_r, shared, xy, z_score

import geopoints as gp
from geopoints._analysis.fitting.contrast import ClusterContrast
from geopoints._analysis.fitting.fit import ModelName
from geopoints._analysis.inference.trend import Trend
from geopoints._analysis.summaries.estimators import SummaryOptions
from geopoints.models import CauchyCluster, MaternCluster, MaternI, MaternII, Thomas
from geopoints.models._catalog import fittable_models

WIN = gp.read_window(HOLED)
SQUARE = gp.read_window((0, 0, 1, 1))
CLUMPS = gp.matern_cluster(60, 0.04, 6, WIN, rng=1)


def quiet_fit(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gp.GeopointsWarning)
        return gp.fit(*arguments, **keywords)


def logs(fits):
    return np.log([list(fit.parameters.values()) for fit in fits])


@pytest.mark.parametrize("statistic", ["K", "pcf"])
@pytest.mark.parametrize(("kappa", "sigma"), [(5, 0.08), (2000, 0.002), (40, 0.02)])
def test_the_search_finds_an_exact_curve_from_nothing(statistic, kappa, sigma):
    summary = SummaryOptions(statistic, "isotropic", np.linspace(0, 0.25, 513), 0.01)
    contrast = ClusterContrast(lambda d: -np.expm1(-(d**2) / 4), summary)
    best = contrast.minimise(contrast.curve(kappa, sigma), 0.01, 1e6)
    assert best.converged
    np.testing.assert_allclose([best.strength, best.scale], [kappa, sigma], rtol=1e-4)


@first_is_quick(
    ("model", "truth", "statistic"),
    [
        (MaternCluster, (150, 0.025, 6), "K"),
        (MaternCluster, (150, 0.025, 6), "pcf"),
        (Thomas, (150, 0.012, 6), "K"),
        (Thomas, (150, 0.012, 6), "pcf"),
        (CauchyCluster, (150, 0.005, 6), "K"),
        (MaternCluster, (150, 0.0003, 6), "K"),  # Smaller than a step of the default distances.
    ],
)
def test_cluster_parameters_are_recovered_in_a_polygon_with_holes(model, truth, statistic):
    patterns = model(*truth).simulate(WIN, nsim=25, rng=2)
    found = logs(gp.fit(points, WIN, model._name, statistic=statistic) for points in patterns)
    assert_mean(found, np.log(truth))
    assert found.std(axis=0).max() < 0.5


@first_is_quick("model", [MaternI(2500, 0.005), MaternI(20_000, 0.0065), MaternII(900, 0.025)])
def test_inhibition_parameters_are_recovered_in_a_polygon_with_holes(model):
    fits = [gp.fit(points, WIN, model._name) for points in model.simulate(WIN, nsim=30, rng=3)]
    assert all(model.r <= fit.model.r < 1.1 * model.r for fit in fits)
    assert_mean([fit.model.intensity for fit in fits], model.intensity)
    assert_mean(logs(fits)[:, 0], np.log(model.kappa))


def test_the_names_for_type_checkers_are_those_of_the_catalogue():
    assert list(typing.get_args(ModelName)) == [model._name for model in fittable_models()]


@pytest.mark.slow
@pytest.mark.parametrize("load", [0.4, 2.0])
def test_a_small_matern_i_pattern_is_on_the_right_root_or_says_that_it_may_not_be(load):
    model = MaternI(load / (np.pi * 0.03**2), 0.03)
    fits = [quiet_fit(points, SQUARE, MaternI) for points in model.simulate(nsim=60, rng=11)]
    wrong = np.array([(fit.model.kappa * np.pi * 0.03**2 > 1) != (load > 1) for fit in fits])
    ok = np.array([fit.status == "ok" for fit in fits])
    assert "ambiguous" in {fit.status for fit in fits} and ok.any()
    assert stats.binomtest(int((wrong & ok).sum()), 60, 0.01, alternative="greater").pvalue > ALPHA


def test_the_bootstrap_of_a_crowded_matern_i_stays_on_its_root():
    fit = gp.fit(gp.matern_i(1000, 0.0252, (0, 0, 3, 3), rng=1), (0, 0, 3, 3), "matern_i")
    kappa = fit.confint(0.9, nsim=19, rng=1).loc["kappa"]
    assert 800 < kappa["lower"] < kappa["estimate"] < kappa["upper"] < 1200


def test_the_bootstrap_does_not_redraw_the_data():
    fit = gp.fit(CLUMPS, WIN)
    lookalike = gp.fit(fit.model.simulate(WIN, rng=1), WIN)
    with pytest.warns(gp.GeopointsWarning, match="too narrow"):
        refit = fit.confint(nsim=1, rng=1)["lower"]
    assert not np.allclose(refit, list(lookalike.parameters.values()))


@pytest.mark.parametrize("statistic", ["K", "pcf"])
@pytest.mark.parametrize("points", [gp.uniform(300, WIN, rng=1), CLUMPS], ids=["random", "clumps"])
def test_a_fit_that_rests_on_duplicates_is_not_ok(points, statistic):
    repeated = np.vstack([xy(points), *[xy(points)[::2]] * 4])
    assert quiet_fit(repeated, WIN, "thomas", statistic=statistic).status == "duplicates"


@pytest.mark.parametrize("model", ["thomas", "matern_cluster", "cauchy_cluster"])
def test_records_that_differ_by_rounding_are_duplicates_too(model):
    places = xy(gp.uniform(150, rng=1))
    merged = np.vstack([places, places[:40].round(5)])
    assert quiet_fit(merged, (0, 0, 1, 1), model).status == "duplicates"


def test_one_duplicate_among_clear_clusters_does_no_harm():
    assert quiet_fit(np.vstack([xy(CLUMPS), xy(CLUMPS)[:1]]), WIN).status == "ok"
    assert quiet_fit([(0.1, 0.1)] * 9, WIN).status == "duplicates"


@pytest.mark.parametrize("model", ["thomas", "matern_i"])
def test_progress_rises_to_the_end(model):
    seen = []
    quiet_fit(CLUMPS, WIN, model, statistic="pcf", progress=seen.append)
    assert len(seen) > 2 and seen == sorted(seen) and seen[-1] == 1


@pytest.mark.parametrize(("side", "units"), [(500, ("/ha", "m")), (600_000, ("/km2", "km"))])
def test_the_parameters_are_shown_in_units_that_read_back(side, units):
    win = gp.read_window((0, 0, side, side), crs="+proj=laea +x_0=300000 +y_0=300000")
    fit = gp.fit(gp.matern_ii(200 / side**2, side / 20, win, rng=1), win, "matern_ii")
    kappa, r = re.fullmatch(r"<Fit of matern_ii: kappa=(.+), r=(.+) \(ok\)>", repr(fit)).groups()
    assert (kappa.lstrip("0123456789."), r.lstrip("0123456789.")) == units
    shown = MaternII(kappa, r)
    assert {"kappa": shown.kappa, "r": shown.r} == pytest.approx(fit.parameters, rel=1e-3)
    assert f"<td>{kappa}</td><td>{r}</td><td>ok</td>" in fit._repr_html_()


@pytest.mark.slow
def test_a_trend_in_the_offspring_is_told_from_clustering():
    def mu(x, y):
        return 6 * np.exp(2 * x) * 2 / np.expm1(2)

    patterns, truth = gp.thomas(150, 0.012, mu, nsim=25, rng=4), np.log([150, 0.012, 6])
    assert_mean(logs(gp.fit(p, SQUARE, "thomas", intensity=mu) for p in patterns), truth)
    assert z_score(logs(quiet_fit(p, SQUARE, "thomas") for p in patterns), truth)[0] < -6


HALVES = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]


def step(x, y):
    return np.where(x < 0.5, 1, 3)


@first_is_quick(
    "trend",
    [
        step,
        gp.Raster([[100, 300]], (0, 0, 1, 1), per="ha"),
        gp.Zones(geopandas.GeoDataFrame({"v": [5, 15]}, geometry=HALVES), "v", per="km2"),
    ],
    ids=["function", "raster", "zones"],
)
def test_the_fitted_model_simulates_the_trend_at_the_observed_level(trend):
    points = gp.matern_cluster(80, 0.03, lambda x, y: 3 * step(x, y), rng=5)
    fit = gp.fit(points, SQUARE, intensity=trend)
    model = pickle.loads(pickle.dumps(fit)).model
    counts = [np.histogram(xy(p)[:, 0], [0, 0.5, 1])[0] for p in model.simulate(nsim=100, rng=6)]
    assert_mean(counts, np.array([0.25, 0.75]) * len(points))
    assert fit.confint(0.8, nsim=19, rng=7).eval("lower < estimate < upper").all()


def test_the_mean_of_a_trend_is_exact_on_a_rare_class():
    values = np.ones((500, 500))
    values[7, 11] = 1e6
    raster = gp.Raster(values, (0, 0, 1, 1))
    scaled = Trend(raster, SQUARE._frame).with_mean(3)
    assert scaled._at(np.array([[0.5, 0.5]]), None, "mu") == pytest.approx(3 / values.mean())


def test_an_intensity_known_only_at_the_points_cannot_be_simulated():
    with pytest.warns(gp.GeopointsWarning, match="simulates without it"):
        fit = gp.fit(CLUMPS, WIN, intensity=step(*xy(CLUMPS).T))
    assert fit.parameters == pytest.approx(gp.fit(CLUMPS, WIN, intensity=step).parameters)
    with pytest.raises(gp.InputError, match="only at the observed ones"):
        fit.confint()


def test_the_fit_does_not_depend_on_the_unit_of_length():
    large = shapely.transform(HOLED, lambda points: points * 1e5)
    scaled = gp.fit(xy(CLUMPS) * 1e5, large).parameters
    np.testing.assert_allclose(
        np.multiply(list(scaled.values()), [1e10, 1e-5, 1]),
        list(gp.fit(CLUMPS, WIN).parameters.values()),
        rtol=1e-5,
    )


@pytest.mark.slow
def test_agreement_with_spatstat():
    theirs = run_r(
        """X <- ppp(input$xy[, 1], input$xy[, 2], window = as.owin(sf::st_as_sfc(input$wkt)))
        lapply(c("MatClust", "Thomas", "Cauchy"), function(m) unname(kppm(X, ~1, m)$clustpar))""",
        xy=xy(CLUMPS).tolist(),
        wkt=HOLED.wkt,
    )
    ours = np.exp(
        logs(gp.fit(CLUMPS, WIN, model) for model in (MaternCluster, Thomas, CauchyCluster))
    )
    np.testing.assert_allclose(ours[:, :2], theirs, rtol=0.01)


@pytest.mark.parametrize("name", ["matern_cluster", "thomas"])
def test_the_redwoods(name):
    data = json.loads(shared("reference/redwood.json").read_text())
    fit = gp.fit(np.column_stack([data["x"], data["y"]]), (0, -1, 1, 0), name)
    expected = list(data[f"fit_{name}"].values())
    np.testing.assert_allclose(list(fit.parameters.values()), expected, rtol=1e-3)


def test_a_cluster_fit_minimises_the_contrast_of_fourth_roots():
    fit = gp.fit(CLUMPS, WIN, "thomas", rmax=0.15)
    r, k = gp.k_function(CLUMPS, WIN, 0.15)[["r", "value"]].to_numpy().T

    def contrast(logs):
        kappa, sigma = np.exp(logs)
        model = np.pi * r**2 - np.expm1(-(r**2) / (4 * sigma**2)) / kappa
        return ((model**0.25 - k**0.25) ** 2).sum()

    kappa, sigma = np.exp(optimize.minimize(contrast, np.log([60, 0.02]), method="Nelder-Mead").x)
    expected = {"kappa": kappa, "sigma": sigma, "mu": len(CLUMPS) / HOLED.area / kappa}
    assert fit.parameters == pytest.approx(expected, rel=1e-3)


def test_the_fitted_curve_is_the_models():
    fit = gp.fit(CLUMPS, WIN, rmax=0.15)
    assert fit.table["r"].max() == 0.15
    np.testing.assert_allclose(fit.table["fitted"], fit.model.k(fit.table["r"]), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "trials"), [(MaternII(400, 0.025), 60), (Thomas(80, 0.012, 4), 25)]
)
def test_intervals_cover_the_truth_as_often_as_they_say(model, trials):
    covered = []
    for trial, points in enumerate(model.simulate(WIN, nsim=trials, rng=8)):
        fit = gp.fit(points, WIN, model._name, rmax=0.08)
        intervals = fit.confint(0.6, nsim=9, rng=100 + trial)
        truth = [getattr(model, name) for name in intervals.index]
        covered.append((intervals["lower"] < truth) & (intervals["upper"] > truth))
    for count in np.sum(covered, axis=0):
        assert stats.binomtest(int(count), trials, 0.6).pvalue > ALPHA


def test_intervals_are_reproducible_and_warn_of_too_few_simulations():
    fit = gp.fit(CLUMPS, WIN)
    with pytest.warns(gp.GeopointsWarning, match="at least 39 simulations"):
        first = fit.confint(nsim=5, rng=9)
        assert first.equals(fit.confint(nsim=5, rng=9))
    assert list(first.index) == ["kappa", "r", "mu"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "status"), [("thomas", "no clustering"), ("matern_ii", "no inhibition")]
)
def test_random_points_are_seldom_taken_for_more(name, status):
    patterns = gp.uniform(150, WIN, nsim=60, rng=10)
    missed = sum(quiet_fit(points, WIN, name).status != status for points in patterns)
    assert stats.binomtest(missed, 60, 0.05, alternative="greater").pvalue > ALPHA


@pytest.mark.parametrize(
    ("points", "keywords", "status", "message"),
    [
        (gp.matern_ii(500, 0.05, rng=1), {}, "no clustering", "no clustering"),
        (gp.uniform(900, (0, 0, 1, 0.5), rng=1), {"rmax": 0.002}, "not converged", "too wide"),
        (gp.thomas(50, 1e-7, 5, rng=1), {"rmax": 0.2}, "not converged", "too tight"),
        (gp.thomas(50, 0.01, 9, rng=1), {"model": "matern_i"}, "no inhibition", "closest pair"),
        (gp.matern_ii(900, 0.05, rng=1), {"model": "matern_i"}, "too dense", "too dense"),
    ],
)
def test_a_fit_that_fails_says_so(points, keywords, status, message):
    with pytest.warns(gp.GeopointsWarning, match=message):
        fit = gp.fit(points, SQUARE, **keywords)
    assert fit.status == status and status in repr(fit)
    with pytest.raises(gp.InputError, match=status):
        fit.confint()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "ssi"}, "model must be one of"),
        ({"model": gp.models.GaussPoisson}, "model must be one of"),
        ({"statistic": "G"}, "statistic must be one of K, pcf"),
        ({"rmax": -1}, "rmax must be greater than zero"),
        ({"model": "matern_ii", "intensity": step}, "not to Matérn II"),
        ({"model": "matern_i", "points": [(0.1, 0.1)] * 2}, "Drop the duplicates"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(gp.InputError, match=message):
        quiet_fit(**{"points": CLUMPS, "win": WIN, **change})
