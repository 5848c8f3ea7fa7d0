"""The Strauss and hard-core simulators, against their definition and against spatstat."""

import math

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from support import (
    ALPHA,
    HOLED,
    SAMPLE_DATA,
    Z,
    assert_mean,
    first_is_quick,
    run_cli,
    run_r,
    xy,
    z_score,
)

import geopoints as gp
from geopoints._engine import gibbs

SQUARE = shapely.box(0, 0, 1, 1)


def patterns(model, win, nsim, seed=1):
    points = model.simulate(win, nsim=nsim, stack=True, rng=seed, index="kdtree")
    return [xy(points)[points["sim"] == sim] for sim in range(nsim)]


def residuals(simulated, polygon, beta, gamma, r):
    """Both sides of the Georgii-Nguyen-Zessin identity, subtracted, for three test functions.

    They are 1, the number of neighbours, and x. Each difference has mean zero.
    """
    places = xy(gp.uniform(4000 * len(simulated), polygon, rng=99))
    places = np.random.default_rng(0).permutation(places).reshape(len(simulated), -1, 2)
    rows = []
    for points, anywhere in zip(simulated, places, strict=True):
        tree, inner = cKDTree(points), points[shapely.intersects_xy(polygon, *points.T)]
        own = tree.query_ball_point(inner, r, return_length=True) - 1
        near = tree.query_ball_point(anywhere, r, return_length=True)
        rate = (beta(*anywhere.T) if callable(beta) else beta) * gamma**near * polygon.area
        seen = [len(inner), own.sum(), inner[:, 0].sum()]
        rows.append(np.subtract(seen, [(rate * h).mean() for h in (1, near, anywhere[:, 0])]))
    return np.array(rows)[:, [0, 1, 2] if gamma else [0, 2]]


def slope(x, y):
    return 900 * x


@first_is_quick(
    ("beta", "gamma", "r", "method"),
    [
        (800, 0.5, 0.035, "exact"),
        (800, 0.0, 0.025, "exact"),
        (slope, 0.3, 0.027, "exact"),
        (slope, 0.3, 0.08, "mcmc"),
        (1500, 0.0, 0.06, "mcmc"),
    ],
)
def test_the_finite_process_meets_the_gnz_identity(beta, gamma, r, method):
    model = gp.models.Strauss(beta, gamma, r, False, method, sweeps=20)
    simulated = patterns(model, HOLED, 40 if method == "exact" else 25)
    assert_mean(residuals(simulated, HOLED, beta, gamma, r), 0)


def test_the_gnz_identity_rejects_a_wrong_algorithm(monkeypatch):
    def refuse_those_in_doubt(clan):
        settle(clan)
        clan.fate[clan.fate == gibbs._UNKNOWN] = gibbs._REFUSED

    settle = gibbs._Clan.settle
    monkeypatch.setattr(gibbs._Clan, "settle", refuse_those_in_doubt)
    simulated = patterns(gp.models.Strauss(800, 0.5, 0.035, False), SQUARE, 20)
    assert np.abs(z_score(residuals(simulated, SQUARE, 800, 0.5, 0.035), 0)).max() > Z


@first_is_quick("method", ["exact", "mcmc"])
def test_where_all_points_interact_the_count_has_its_closed_form(method):
    beta, gamma, nsim = 3.0, 0.4, 600 if method == "exact" else 150
    model = gp.models.Strauss(beta, gamma, 2, False, method, sweeps=24)
    counts = [min(len(points), 3) for points in patterns(model, SQUARE, nsim)]
    weights = np.array([beta**n * gamma ** math.comb(n, 2) / math.factorial(n) for n in range(15)])
    expected = np.append(weights[:3], weights[3:].sum()) / weights.sum() * nsim
    assert stats.chisquare(np.bincount(counts, minlength=4), expected).pvalue > ALPHA


@pytest.mark.slow
@pytest.mark.parametrize("stationary", [True, False])
def test_only_the_finite_process_gathers_along_the_boundary(stationary):
    model = gp.models.HardCore(0.6, 1, stationary)
    heights = [points[:, 1] for points in patterns(model, (0, 0, 500, 4), 15)]
    excess = [(np.abs(y - 2) > 1.5).sum() - (np.abs(y - 2) < 0.5).sum() for y in heights]
    assert (abs(z_score(excess, 0)) < Z) == stationary


@pytest.mark.slow
def test_against_spatstat():
    theirs = run_r(
        """set.seed(1)
        describe <- function(X) c(npoints(X), sum(pairdist(X) < 0.07), mean(nndist(X)))
        lapply(list(rStrauss(150, 0.4, 0.06, nsim = 100),
                    rHardcore(150, 0.05, expand = FALSE, nsim = 100)),
               function(patterns) unname(t(sapply(patterns, describe))))"""
    )
    models = gp.models.Strauss(150, 0.4, 0.06), gp.models.HardCore(150, 0.05, stationary=False)
    for model, expected in zip(models, theirs, strict=True):
        ours = [
            (len(p), len(p) + 2 * (pdist(p) < 0.07).sum(), cKDTree(p).query(p, 2)[0][:, 1].mean())
            for p in patterns(model, SQUARE, 100)
        ]
        assert stats.ttest_ind(ours, expected, equal_var=False).pvalue.min() > ALPHA


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 2**32), st.floats(0, 1.5), st.booleans(), st.sampled_from([0.0, 0.6, 1.0]))
def test_either_index_gives_the_same_points_inside_the_window(seed, load, stationary, gamma):
    r = math.sqrt(load / (100 * math.pi))
    first, second = (
        xy(gp.strauss(100, gamma, r, HOLED, stationary, rng=seed, index=index))
        for index in ("rtree", "kdtree")
    )
    assert np.array_equal(first, second)
    assert shapely.intersects_xy(HOLED, *first.T).all()
    assert gamma > 0 or pdist(first).min() > r


def test_the_chain_does_not_depend_on_the_index():
    first, second = (
        xy(gp.hard_core(300, 0.15, method="mcmc", stationary=False, rng=1, index=index))
        for index in ("rtree", "kdtree")
    )
    assert np.array_equal(first, second)
    assert pdist(first).min() > 0.15


@pytest.mark.parametrize("method", ["exact", "mcmc"])
def test_the_hard_core_holds_round_the_earth(method):
    earth = geopandas.GeoSeries([shapely.box(-180, -90, 180, 90)], crs=4326)
    lon, lat = np.radians(xy(gp.hard_core(3e-12, "400 km", earth, method=method, rng=1))).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    assert 398 < 6371 * pdist(unit).min() < 405
    assert stats.kstest(unit[:, 2], "uniform", (-1, 2)).pvalue > ALPHA


def test_a_raster_is_a_window():
    cells = gp.read_window(SAMPLE_DATA / "landcover.tif", where="value = 1")
    trees = gp.hard_core("4/ha", 30, cells, keep=True, rng=1)
    assert set(trees["value"]) == {1}
    assert 29.9 < pdist(xy(trees)).min() < 32


@pytest.mark.slow
def test_zones_are_a_surface():
    halves = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]
    zones = gp.Zones(geopandas.GeoDataFrame({"beta": [100.0, 900.0]}, geometry=halves), "beta")
    simulated = patterns(gp.models.Strauss(zones, 0.3, 0.03, False), SQUARE, 15)
    found = residuals(simulated, SQUARE, lambda x, y: np.where(x < 0.5, 100, 900), 0.3, 0.03)
    assert_mean(found, 0)


def test_a_crowded_pattern_is_refused_at_once_with_the_way_out():
    with pytest.raises(gp.InputError, match=r'reaches 3\.142.*method="mcmc"'):
        gp.strauss(200, 0.5, 0.1)
    with pytest.raises(gp.InputError, match="candidates within r"):
        gp.hard_core(2, 30, (0, 0, 100, 100), method="mcmc")
    with pytest.raises(gp.InputError, match="Markov chain would draw"):
        gp.hard_core(1e4, 0.01, method="mcmc", sweeps=100_000)


def test_the_exact_method_gives_up_rather_than_hang(monkeypatch):
    monkeypatch.setattr(gibbs, "MAX_DEPTH", 2)
    with pytest.raises(gp.InputError, match="did not finish"):
        gp.hard_core(500, 0.03, rng=1)


def test_a_job_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("geopoints._memory.room", lambda: 1e9)
    with pytest.raises(gp.InputError, match="candidates need about"):
        gp.strauss(1e6, 0.9, 0.002)


def test_a_short_chain_warns():
    with pytest.warns(gp.GeopointsWarning, match="has not settled with sweeps=8"):
        gp.strauss(60_000, 0.9, 1e-4, method="mcmc", sweeps=8, rng=1)


def test_a_slow_drift_is_not_taken_for_noise():
    noise = np.random.default_rng(1).normal(1000, 5, 40)
    assert gibbs.has_settled(noise)
    assert not gibbs.has_settled(noise + 60 * np.log(np.arange(1, 41)))


def test_progress_comes_from_inside_the_simulation():
    seen = []
    gp.hard_core(2000, 0.015, rng=1, progress=seen.append)
    assert len({fraction for fraction in seen if 0 < fraction < 1}) > 3
    assert seen == sorted(seen)


@pytest.mark.parametrize("ask", [lambda m: m.intensity, lambda m: m.k(1), lambda m: m.pcf(1)])
def test_there_is_no_formula(ask):
    with pytest.raises(gp.InputError, match="no formula"):
        ask(gp.models.HardCore(100, 0.05))


@pytest.mark.slow
def test_the_command_and_its_replay(tmp_path):
    forest, out = SAMPLE_DATA / "forest.gpkg", tmp_path / "trees.gpkg"
    options = ["--beta", "9/ha", "--gamma", 0.2, "--r", 40, "--seed", 1, "-o", out]
    assert "--method mcmc" in run_cli("simulate", "strauss", forest, *options).output
    assert run_cli("simulate", "strauss", forest, *options, "--method", "mcmc").exit_code == 0
    expected = gp.strauss("9/ha", 0.2, 40, forest, method="mcmc", rng=1)
    assert np.array_equal(xy(geopandas.read_file(out)), xy(expected))
    assert np.array_equal(xy(gp.replay(out)), xy(expected))
