"""Envelopes: the ordering of curves, the test's size and its power."""

import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from support import ALPHA, HOLED, assert_mean, xy

import geopoints as gp
from geopoints._analysis.inference import ranks, replicates
from geopoints._analysis.inference.trend import trend_of
from geopoints._analysis.pattern import read_pattern
from geopoints._engine.streams import Streams

WIN = gp.read_window(HOLED)
SQUARE = gp.read_window((0, 0, 1, 1))
POINTS = gp.uniform(60, WIN, rng=1)


def slope(x, y):
    return 30 * np.exp(2.5 * x)


def rejects_five_percent(count, trials):
    return stats.binomtest(int(count), trials, 0.05).pvalue > ALPHA


@given(arrays(float, st.tuples(st.integers(2, 12), st.integers(1, 5)), elements=st.integers(0, 4)))
def test_p_values_follow_the_extreme_rank_length_definition(curves):
    both_ways = np.minimum(stats.rankdata(curves, axis=0), stats.rankdata(-curves, axis=0))
    keys = [sorted(row) for row in both_ways.tolist()]
    expected = [np.mean([other <= key for other in keys]) for key in keys]
    np.testing.assert_allclose(ranks.p_values(curves), expected)


@given(st.integers(0, 10**6), st.sampled_from([0.05, 0.2, 0.5]))
def test_a_curve_leaves_the_global_band_exactly_when_rejected(seed, alpha):
    curves = np.random.default_rng(seed).normal(size=(40, 15)).cumsum(axis=1)
    p = ranks.p_values(curves)
    lower, upper = ranks.global_band(curves, p, alpha)
    np.testing.assert_array_equal(((curves < lower) | (curves > upper)).any(axis=1), p <= alpha)


def test_the_pointwise_band_of_199_is_the_fifth_from_each_end():
    simulated = np.random.default_rng(1).permutation(np.arange(1.0, 200))[:, None]
    assert ranks.pointwise_band(simulated, 0.05).ravel().tolist() == [5, 195]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "model", "trials"),
    [("L", None, 400), ("G", gp.models.Thomas(20, 0.05, 4), 250)],
    ids=["randomness", "clusters"],
)
def test_a_five_percent_test_rejects_five_percent_of_true_nulls(statistic, model, trials):
    patterns = (model or gp.models.Uniform(50)).simulate(WIN, nsim=trials, rng=2)
    r = np.linspace(0.01, 0.12, 12)
    results = [
        gp.envelope(points, WIN, statistic, model, 19, r=r, rng=1000 + trial)
        for trial, points in enumerate(patterns)
    ]
    p = np.array([result.p_value for result in results])
    assert rejects_five_percent((p <= 0.05).sum(), trials)
    assert_mean(p, 21 / 40)  # Uniform on 1/20, ..., 1.
    # Reading the pointwise band as a test is the mistake that the global test avoids.
    strays = [result.table.eval("value < lower or value > upper").any() for result in results]
    assert not rejects_five_percent(sum(strays), trials)


@pytest.mark.slow
def test_the_size_holds_with_the_seed_that_made_the_data():
    r = np.linspace(0.01, 0.12, 12)
    results = [
        gp.envelope(gp.uniform(40, rng=seed), SQUARE, nsim=19, r=r, rng=seed) for seed in range(200)
    ]
    p = np.array([result.p_value for result in results])
    # A simulation that is the data ties with it, and then no null is ever rejected.
    assert (p <= 0.05).any() and rejects_five_percent((p <= 0.05).sum(), 200)
    assert_mean(p, 21 / 40)


def test_an_interrupt_stops_the_simulations_that_are_under_way(monkeypatch):
    monkeypatch.setattr(replicates, "worker_count", lambda workers: 2)
    null = replicates.Replicates(read_pattern(POINTS, WIN), None, None, 1, "envelope")
    first, finished = null.draw(0).points, []

    def measure(point_set, report):
        for _ in range(0 if np.array_equal(point_set.points, first) else 1000):
            report(0.5)
            time.sleep(0.005)
        finished.append(point_set)

    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        null.map(measure, 4, interrupt)
    assert len(finished) == 1


@pytest.mark.parametrize("statistic", ["K", "L", "pcf", "G", "F", "J"])
@pytest.mark.parametrize("model", [gp.models.Thomas(40, 0.015, 6), gp.models.MaternII(900, 0.04)])
def test_clustering_and_inhibition_are_detected(statistic, model):
    result = gp.envelope(model.simulate(WIN, rng=3), WIN, statistic, nsim=39, r=0.05, rng=4)
    assert result.p_value <= 0.05
    assert result.table.eval("value < global_lower or value > global_upper").any()


def test_the_simulations_are_those_of_the_model():
    model, r = gp.models.MaternCluster(30, 0.05, 5), [0.03, 0.1]
    table = gp.envelope(POINTS, WIN, "K", model, 19, r=r, rng=5).table
    patterns = model.simulate(WIN, nsim=19, rng=Streams(5)("envelope"))
    curves = [gp.k_function(p, WIN, r)["value"] for p in patterns]
    expected = [np.mean(curves, axis=0), np.min(curves, axis=0), np.max(curves, axis=0)]
    np.testing.assert_allclose(table[["sim_mean", "lower", "upper"]].T, expected)


def test_with_a_trend_the_null_keeps_the_count_and_follows_the_trend():
    pattern = read_pattern(gp.uniform(80, rng=6), SQUARE, slope)
    null = replicates.Replicates(pattern, None, trend_of(pattern, "This"), 7, "envelope")
    x = np.array([null.draw(sim).points[:, 0] for sim in range(60)])
    assert x.shape == (60, 80)
    assert stats.kstest(x.ravel(), lambda x: np.expm1(2.5 * x) / np.expm1(2.5)).pvalue > ALPHA


@pytest.mark.slow
def test_a_trend_is_not_taken_for_clustering_once_it_is_given():
    def p_values(**keywords):
        return [
            gp.envelope(points, SQUARE, nsim=19, rng=100 + trial, **keywords).p_value
            for trial, points in enumerate(gp.poisson(slope, nsim=20, rng=8))
        ]

    assert_mean(p_values(intensity=slope), 21 / 40)
    assert np.mean(p_values()) < 0.15


@pytest.mark.slow
def test_the_cell_process_has_the_poisson_k_but_not_its_g():
    patterns, r = gp.cell_process(nx=20, nsim=150, rng=9), np.array([0.03, 0.08, 0.2])
    counts = np.array([len(points) for points in patterns])
    # The true intensity, since the estimated one goes with the number of crowded cells.
    k = [gp.k_function(points, SQUARE, r, correction="translation")["value"] for points in patterns]
    assert_mean(k * (counts * (counts - 1) / 400**2)[:, None], np.pi * r**2)
    for statistic in "GF":
        assert gp.envelope(xy(patterns[0]), SQUARE, statistic, nsim=39, rng=10).p_value <= 0.05


def test_a_seed_gives_one_result_for_any_thread_count(monkeypatch):
    seen = []
    first = gp.envelope(POINTS, WIN, nsim=19, progress=seen.append)
    monkeypatch.setattr(replicates, "worker_count", lambda workers: 1)
    again = gp.envelope(POINTS, WIN, nsim=19, rng=first.table.attrs["seed"])
    pd.testing.assert_frame_equal(first.table, again.table, check_exact=True)
    assert not first.table.equals(gp.envelope(POINTS, WIN, nsim=19).table)
    assert len(seen) == 20 and seen == sorted(seen) and seen[-1] == 1


def test_undefined_distances_are_left_out_of_the_test():
    table = gp.envelope(POINTS, WIN, nsim=19, r=[0.05, 0.5], correction="border", rng=1).table
    assert table["global_lower"].isna().tolist() == [False, True]


def test_a_sparse_model_is_drawn_until_it_has_two_points():
    result = gp.envelope(POINTS, WIN, "K", gp.models.Poisson(1), 39, rng=1)
    assert result.table["sim_mean"].notna().all()


def test_too_few_simulations_are_warned_of():
    with pytest.warns(gp.GeopointsWarning, match="at least 99 simulations"):
        gp.envelope(POINTS, WIN, nsim=19, alpha=0.01, rng=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"statistic": "H"}, "statistic must be one of"),
        ({"model": "thomas"}, r"fit\(points, win\).model"),
        ({"model": gp.models.Poisson(1e-9)}, "too few points"),
        ({"nsim": 0}, "at least 1"),
        ({"nsim": 10**6}, "at most"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"intensity": np.ones(60)}, "only at the observed ones"),
        ({"statistic": "G", "intensity": slope}, "not to G"),
        ({"bandwidth": 0.1}, "not to L"),
        ({"correction": "border", "r": [0.5]}, "no distance at which"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(gp.InputError, match=message):
        gp.envelope(POINTS, WIN, **{"nsim": 19, "rng": 1, **change})
