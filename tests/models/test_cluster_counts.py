"""Clusters with exactly n points in the window, or exactly mu offspring each."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import cKDTree
from support import ALPHA, SAMPLE_DATA, Z, assert_mean, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints.models import CauchyCluster, MaternCluster, Thomas

FOREST = SAMPLE_DATA / "forest.gpkg"


def features(points):
    """Of each realisation: its clusters, their largest size, outside parents, and mean x."""
    runs = points.assign(x=points.geometry.x).groupby("sim")
    return np.column_stack(
        [runs.parent_id.nunique(), runs.parent_n.max(), runs.parent_in.mean(), runs.x.mean()]
    )


def brute_force(model, n, runs=150_000):
    """The same features, from plain simulations in the unit square that happen to have n points."""
    rng, cauchy = np.random.default_rng(0), isinstance(model, CauchyCluster)
    margin = 1.0 if cauchy else model.r
    sim = np.repeat(np.arange(runs), rng.poisson(model.kappa * (1 + 2 * margin) ** 2, runs))
    parents = rng.uniform(-margin, 1 + margin, (len(sim), 2))
    most = model.mu if isinstance(model.mu, float) else 4
    counts = np.full(len(sim), int(most)) if model.fixed else rng.poisson(most, len(sim))
    owner = np.repeat(np.arange(len(sim)), counts)
    u, angle = rng.random(len(owner)), rng.uniform(0, 2 * np.pi, len(owner))
    length = model.scale * np.sqrt((1 - u) ** -2 - 1) if cauchy else model.r * np.sqrt(u)
    x, y = parents[owner].T + length * np.array([np.cos(angle), np.sin(angle)])
    kept = (x > 0) & (x < 1) & (y > 0) & (y < 1)
    if not isinstance(model.mu, float):
        kept &= rng.random(len(x)) * most < np.where(x < 0.5, 1, 4)
    owner, x = owner[kept], x[kept]
    sizes = np.bincount(owner, minlength=len(sim))
    largest = np.zeros(runs)
    np.maximum.at(largest, sim, sizes)
    inside = (np.abs(parents - 0.5) < 0.5).all(axis=1)
    sums = [np.bincount(sim[owner], values, runs) / n for values in (inside[owner], x)]
    table = np.column_stack([np.bincount(sim, sizes > 0, runs), largest, *sums])
    return table[np.bincount(sim, sizes, runs) == n]


@first_is_quick(
    ("model", "n"),
    [
        (MaternCluster(2, 0.3, 4), 2),
        (MaternCluster(1, 0.3, 4), 17),
        (MaternCluster(0.25, 1.2, 5), 8),
        (MaternCluster(1, 0.2, gp.Raster([[1, 4]], (0, 0, 1, 1))), 13),
        (MaternCluster(1, 0.3, 4, fixed=True), 14),
        (CauchyCluster(0.5, 0.005, 3), 11),
        (CauchyCluster(0.5, 0.005, 3, fixed=True), 9),
    ],
)
def test_the_conditional_law_is_that_of_rejection(model, n, monkeypatch):
    # A full first batch would mostly succeed before any tilt is used.
    monkeypatch.setattr("geopoints.models._conditioned._FIRST_BATCH", 128)
    points = replace(model, n=n).simulate(nsim=300, stack=True, rng=1)
    assert (np.bincount(points.sim) == n).all()
    ours, theirs = features(points), brute_force(model, n)
    error = np.sqrt(sum(each.var(axis=0) / len(each) for each in (ours, theirs)))
    assert len(theirs) > 200
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= Z * error + 1e-3).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [6, 400])
def test_far_from_the_mean_the_clusters_follow_the_compound_poisson_law(n):
    # Tiny clusters are wholly inside, so with j parents the count is Poisson with mean 5 j.
    points = gp.matern_cluster(10, 1e-7, 5, n=n, nsim=150, stack=True, rng=2)
    parents = np.arange(1, 300)
    logarithm = stats.poisson.logpmf(parents, 10) + stats.poisson.logpmf(n, 5 * parents)
    fertile = parents * (1 - (1 - 1 / parents) ** n)
    expected = np.average(fertile, weights=np.exp(logarithm - logarithm.max()))
    assert_mean(points.groupby("sim").parent_id.nunique(), expected)


def test_the_childless_parents_are_not_conditioned():
    points, parents = gp.matern_cluster(
        20, 1e-7, 1, n=60, nsim=100, stack=True, rng=3, return_parents=True
    )
    assert parents.parent_n.sum() == len(points)
    assert not parents.duplicated(["sim", "parent_id"]).any()
    assert_mean((parents.parent_n == 0).groupby(parents.sim).sum(), 20 / np.e)


@pytest.mark.parametrize("n", [0, 1, 150, 2500])
def test_any_n_in_a_real_window(n):
    assert len(gp.thomas("10/km2", 40, 10, FOREST, n=n, rng=4)) == n


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"kappa": 0, "n": 5}, "too unlikely"),
        ({"mu": 0, "n": 5}, "too unlikely"),
        ({"r": 1e-12, "fixed": True, "n": 7, "max_points": 1e5}, "too unlikely"),
        ({"n": 10**6}, "must be tried"),
        ({"mu": 2.5, "fixed": True}, "whole number"),
        ({"mu": lambda x, y: x, "fixed": True}, "whole number"),
    ],
)
def test_what_cannot_be_drawn_is_refused(keywords, message):
    with pytest.raises(gp.InputError, match=message):
        gp.matern_cluster(**{"kappa": 10, "r": 0.05, "mu": 4, "rng": 1, **keywords})


def test_closed_forms_refuse_n():
    model = Thomas(10, 0.1, 4, n=30)
    for closed_form in (lambda: model.intensity, lambda: model.k(1), lambda: model.pcf(1)):
        with pytest.raises(gp.InputError, match="no closed forms"):
            closed_form()


@pytest.mark.parametrize("kind", [MaternCluster, Thomas, CauchyCluster])
def test_fixed_clusters_have_their_own_k(kind):
    model, r, rows = kind(60, 0.01, 2, fixed=True), np.array([0.01, 0.05]), []
    points = model.simulate(nsim=200, stack=True, rng=5)
    assert points.parent_n.max() == 2
    for run in np.split(xy(points), np.flatnonzero(np.diff(points.sim)) + 1):
        inner = run[(np.abs(run - 0.5) < 0.45).all(axis=1)]
        pairs = cKDTree(inner).count_neighbors(cKDTree(run), r) - len(inner)
        rows.append([len(run), *(pairs / 120**2 / 0.81)])
    assert_mean(rows, [model.intensity, *model.k(r)])


def test_single_offspring_are_poisson_points():
    model = Thomas(40, 0.1, 1, fixed=True)
    assert model.pcf(0) == 1
    assert stats.kstest(xy(replace(model, kappa=3000).simulate(rng=6))[:, 0], "uniform")[1] > ALPHA


def test_given_parents_get_exactly_their_mu():
    nests = gp.uniform(3, FOREST, rng=1).assign(eggs=[2, 0, 5], mean=1.5)
    assert gp.cluster_around(nests, 5, "eggs", fixed=True).parent_id.tolist() == [0] * 2 + [2] * 5
    with pytest.raises(gp.InputError, match="whole number"):
        gp.cluster_around(nests, 5, "mean", fixed=True)


def test_the_command_takes_both_and_replays(tmp_path):
    options = ["--kappa=10/km2", "--r=80", "--mu=5", "--n=150", "--fixed"]
    run_cli("simulate", "matern-cluster", FOREST, *options, "-o", tmp_path / "points.gpkg")
    points = gp.replay(tmp_path / "points.gpkg")
    assert (len(points), points.parent_n.max()) == (150, 5)
