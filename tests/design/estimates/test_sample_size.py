import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import SAMPLE_DATA

import geopoints as gp


def margin_of(counts, sizes, sd):
    counts, shares = np.array(counts), np.array(sizes) / sum(sizes)
    se = np.sqrt(((shares * sd) ** 2 / counts).sum())
    return stats.t.ppf(0.975, counts.sum() - len(counts)) * se


@pytest.mark.parametrize("margin", [0.9, 0.3, 0.1, 0.02])
def test_one_stratum_gets_the_smallest_count_that_the_t_quantile_allows(margin):
    n = np.arange(2, 10_000)
    expected = n[stats.t.ppf(0.975, n - 1) * 0.5 / np.sqrt(n) <= margin][0]
    assert gp.sample_size({"a": 7}, 0.5, margin=margin) == {"a": expected}
    assert gp.sample_size({"a": 7}, 100, mean=200, margin=margin) == {"a": expected}


@settings(max_examples=20, deadline=None)
@given(
    st.lists(st.tuples(st.floats(0.1, 100), st.floats(0, 2)), min_size=1, max_size=5),
    st.sampled_from(["neyman", "proportional", "equal"]),
)
def test_the_margin_is_reached_with_little_to_spare(strata, allocation):
    sizes, sd = zip(*strata, strict=True)
    found = gp.sample_size(
        dict(enumerate(sizes)), dict(enumerate(sd)), margin=0.1, allocation=allocation
    )
    counts = np.array(list(found.values()))
    assert counts.min() >= 2
    assert margin_of(counts, sizes, sd) <= 0.1 * (1 + 1e-9)
    assert counts.max() == 2 or margin_of(np.maximum(counts - 1, 2), sizes, sd) > 0.1


def test_neyman_shares_by_size_times_sd_and_keeps_a_floor():
    sizes, sd = {"a": 300, "b": 100, "c": 0.01, "d": 0}, {"a": 1, "b": 6, "c": 1, "d": 1}
    found = gp.sample_size(sizes, sd, margin=0.1)
    assert (found["b"], found["c"], found["d"]) == (pytest.approx(2 * found["a"], abs=1), 2, 0)


def test_a_finite_frame_needs_fewer_and_never_more_than_it_has():
    n = np.arange(2, 101)
    expected = n[stats.t.ppf(0.975, n - 1) * np.sqrt(1 / n - 1 / 100) <= 0.1][0]
    assert gp.sample_size({"a": 100}, 1, margin=0.1, finite=True) == {"a": expected}
    assert gp.sample_size({"a": 9, "b": 1}, 1, margin=1e-6, finite=True) == {"a": 9, "b": 1}


@pytest.mark.parametrize("by", [None, "type"])
def test_sample_takes_the_counts_of_a_frame(by):
    forest = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    counts = gp.sample_size(forest, 80, mean=200, margin=0.2, by=by)
    drawn = gp.sample(forest, counts, by=by, rng=1)["stratum"]
    assert (drawn.value_counts().to_dict() if by else len(drawn)) == counts
    areas = forest.features.dissolve(by).area
    assert gp.sample_size(areas, 80, mean=200, margin=0.2) == (counts if by else {0: counts})


def test_a_margin_in_the_wrong_unit_is_noticed():
    with pytest.warns(gp.GeopointsWarning, match="10% of the mean"):
        gp.sample_size({"a": 1}, 40, margin=0.1)
    with pytest.raises(gp.InputError, match="Give a fraction"):
        gp.sample_size({"a": 1}, 40, mean=200, margin=10)
    with pytest.raises(gp.InputError, match="needs more than"):
        gp.sample_size({"a": 1}, 1, margin=1e-9)
    with pytest.raises(gp.InputError, match="no value for b"):
        gp.sample_size({"a": 1, "b": 1}, {"a": 1}, margin=0.1)


@pytest.mark.parametrize("options", [{"margin": 10}, {"margin": 0.1, "mean": 200}])
def test_a_margin_and_an_sd_in_different_units_are_noticed(options):
    with pytest.warns(gp.GeopointsWarning, match="margin is far larger than sd"):
        gp.sample_size({"oak": 100}, 0.6, **options)
