"""Selection from a finite list."""

import itertools

import numpy as np
import pandas as pd
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import cKDTree
from support import Z, shared

from geopoints._design.lists.draw import ListDraw
from geopoints._design.lists.probabilities import inclusion_probabilities
from geopoints._design.methods.catalog import METHODS
from geopoints._engine.arrays import owners, ranks

FROM_LIST = {name: method.from_list for name, method in METHODS.items() if method.from_list}
every_method = pytest.mark.parametrize("method", FROM_LIST)
spatial_methods = pytest.mark.parametrize("method", ["grts", "lpm"])


def select(method, places, probabilities, rng, *, spares=0, forced=None, stratum=None):
    """The rows of the base sites, the forced ones first in their stratum, and then the spares."""
    stratum = np.zeros(len(places), dtype=np.int64) if stratum is None else stratum
    held = np.empty(0, dtype=np.int64) if forced is None else np.arange(len(places))[forced]
    draw = ListDraw(method, places, probabilities, rng, held, stratum, np.size(spares))
    base, found = np.append(held, draw.base), [held[:0]]
    missing = spares * (draw.counts > 0)
    while len(rows := draw.more(missing > 0)):
        found.append(rows[ranks(stratum[rows]) < missing[stratum[rows]]])
        missing = missing - np.bincount(stratum[rows], minlength=len(missing))
    parts = (base, np.concatenate(found))
    return np.concatenate([rows[np.argsort(stratum[rows], kind="stable")] for rows in parts])


def repeated(method, places, probabilities, runs, rng, **options):
    """The units of many runs, each run being a stratum of one draw."""
    count = len(places)
    stratum = owners(np.full(runs, count))
    copies = np.tile(places, (runs, 1)), np.tile(probabilities, runs)
    return select(FROM_LIST[method], *copies, rng, stratum=stratum, **options) % count


def assert_inclusion(rows, probabilities, runs):
    share = np.bincount(rows.ravel(), minlength=len(probabilities)) / runs
    error = np.sqrt(probabilities * (1 - probabilities) / runs)
    assert (np.abs(share - probabilities) <= Z * error).all()


def imbalance(places, rows):
    """The variance of the sites' shares of the units, which is 0 for perfect balance."""
    nearest = cKDTree(places[rows]).query(places)[1]
    return np.var(np.bincount(nearest, minlength=len(rows)) * len(rows) / len(places))


def test_probabilities_follow_size_until_they_reach_one():
    size, stratum = np.array([1.0, 2, 3, 8, 100, 0, 1, 3]), np.repeat([0, 1], [6, 2])
    # The unit of size 8 passes 1 only after that of size 100 has been set aside.
    found = inclusion_probabilities(size, np.array([3, 1]), stratum)
    np.testing.assert_allclose(found, [1 / 6, 2 / 6, 3 / 6, 1, 1, 0, 1 / 4, 3 / 4])


def test_probabilities_match_the_reference():
    lakes = pyogrio.read_dataframe(shared("reference/survey/NE_Lakes.gpkg"), fid_as_index=True)
    expected = pd.read_csv(shared("reference/survey/ne_lakes_inclusion.csv"), index_col="fid")
    lakes = lakes.loc[expected.index]
    by_area = inclusion_probabilities(lakes["AREA"].to_numpy(), 50)
    large = (lakes["AREA_CAT"] == "large").to_numpy().astype(int)
    by_class = inclusion_probabilities(np.ones(len(lakes)), np.array([40, 10]), large)
    np.testing.assert_allclose(by_area, expected["ip_area_n50"], rtol=1e-9)
    np.testing.assert_allclose(by_class, expected["ip_small40_large10"], rtol=1e-9)


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_inclusion_is_exact(method, dimensions):
    rng = np.random.default_rng(1)
    places, size = rng.random((20, dimensions)), rng.lognormal(0, 1.2, 20)
    places[:4], size[7], size[8] = places[0], 0, 100
    probabilities = inclusion_probabilities(size, 6)
    assert_inclusion(repeated(method, places, probabilities, 3000, rng), probabilities, 3000)


def test_random_makes_every_subset_equally_likely():
    rows = repeated("random", np.zeros((6, 2)), np.full(6, 0.5), 4000, np.random.default_rng(2))
    subsets = pd.Series(map(tuple, np.sort(rows.reshape(-1, 3)))).value_counts()
    assert set(subsets.index) == set(itertools.combinations(range(6), 3))
    assert stats.chisquare(subsets).pvalue > 1e-4


@every_method
def test_a_beginning_is_a_probability_sample(method):
    rng = np.random.default_rng(3)
    places, probabilities = rng.random((20, 2)), inclusion_probabilities(np.arange(1.0, 21), 6)
    rows = repeated(method, places, probabilities, 3000, rng).reshape(-1, 6)
    assert_inclusion(rows[:, :2], probabilities / 3, 3000)


@pytest.mark.parametrize("method", ["random", "grts"])
def test_spares_keep_equal_probabilities(method):
    rng = np.random.default_rng(4)
    rows = repeated(method, rng.random((20, 2)) ** 3, np.full(20, 0.2), 3000, rng, spares=6)
    assert_inclusion(rows, np.full(20, 0.5), 3000)


@every_method
def test_inclusion_is_exact_when_the_forced_units_are_a_random_sample(method):
    rng = np.random.default_rng(5)
    forced = rng.permuted(np.tile(np.arange(20) < 3, (3000, 1)), axis=1).ravel()
    rows = repeated(method, rng.random((20, 2)) ** 3, np.full(20, 0.3), 3000, rng, forced=forced)
    assert_inclusion(rows, np.full(20, 0.3), 3000)


@spatial_methods
def test_new_sites_keep_away_from_forced_ones(method):
    rng = np.random.default_rng(6)
    places = rng.random((400, 2))
    west = places[:, 0] < 0.5
    forced = np.tile(west & (np.cumsum(west) <= 10), 100)
    rows = repeated(method, places, np.full(400, 0.05), 100, rng, forced=forced).reshape(-1, 20)
    assert west[rows[:, 10:]].mean() < 0.35  # It is a half if they are ignored.


@pytest.mark.slow
@spatial_methods
@pytest.mark.parametrize("on_sphere", [False, True])
def test_every_beginning_is_well_spread(method, on_sphere):
    rng = np.random.default_rng(7)
    places = rng.normal(size=(1000, 3)) if on_sphere else rng.random((1000, 2))
    if on_sphere:
        places /= np.linalg.norm(places, axis=1, keepdims=True)
    rows = repeated(method, places, np.full(1000, 0.04), 30, rng, spares=20)
    runs = np.hstack([rows[:1200].reshape(30, 40), rows[1200:].reshape(30, 20)])
    for count in (10, 25, 40, 60):
        spread = np.mean([imbalance(places, run[:count]) for run in runs])
        chance = np.mean([imbalance(places, rng.permutation(1000)[:count]) for _ in runs])
        assert spread < 0.75 * chance


def test_the_pivotal_method_takes_one_of_each_close_pair():
    rng = np.random.default_rng(8)
    places = np.repeat(rng.random((200, 4)), 2, axis=0)
    assert sorted(select(FROM_LIST["lpm"], places, np.full(400, 0.5), rng) // 2) == list(range(200))


def test_the_pivotal_method_is_exact_where_mutual_neighbours_are_rare():
    rng, places = np.random.default_rng(9), np.arange(50.0)[:, None] ** 2
    probabilities = inclusion_probabilities(np.arange(1.0, 51), 10)
    assert_inclusion(repeated("lpm", places, probabilities, 1000, rng), probabilities, 1000)


@given(
    method=st.sampled_from(list(FROM_LIST)),
    units=st.lists(
        st.tuples(st.sampled_from([0, 1e-9, 1, 1, 3, 1e6]), st.integers(0, 2), st.booleans()),
        min_size=1,
        max_size=30,
    ),
    n=st.integers(0, 12),
    spares=st.integers(0, 12),
    seed=st.integers(0, 99),
)
def test_counts_are_exact_and_spares_move_no_site(method, units, n, spares, seed):
    size, stratum, forced = map(np.array, zip(*units, strict=True))
    places = np.random.default_rng(seed).integers(3, size=(len(size), 2)).astype(float)
    probabilities = inclusion_probabilities(size.astype(float), np.full(3, n), stratum)

    def count(which):
        return np.bincount(stratum[which], minlength=3)

    def draw(spares):
        rng = np.random.default_rng(seed)
        options = {"spares": spares, "forced": forced, "stratum": stratum}
        return select(FROM_LIST[method], places, probabilities, rng, **options)

    base, rows, asked = draw(0), draw(spares), np.minimum(n, count(size > 0))
    assert (count(base) == np.maximum(asked, count(forced))).all()
    assert set(np.flatnonzero(forced)) <= set(base)
    assert rows[: len(base)].tolist() == base.tolist()
    assert len(set(rows)) == len(rows)
    # A probability under 1e-9 beside certain units is rounded to zero.
    left = count(forced | (probabilities > 0)) - count(base)
    assert (count(rows[len(base) :]) == np.minimum(spares, left) * (asked > 0)).all()
