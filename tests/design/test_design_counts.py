"""Floors, crossed strata, counts for each feature, given sites and panels."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import brentq
from support import SAMPLE_DATA, xy

import geopoints as gp
from geopoints._design.allocation import bounded_shares

FOREST = SAMPLE_DATA / "forest.gpkg"
STRIPS = gpd.GeoDataFrame(
    {"kind": ["a", "b", "b", "c"], "wet": [0, 0, 1, 1]},
    geometry=[shapely.box(a, 0, b, 100) for a, b in ((0, 2), (2, 12), (12, 32), (32, 100))],
)


def counts(sites, column="stratum"):
    return sites[column].value_counts().sort_index().to_dict()


@given(
    st.lists(st.tuples(st.floats(0.01, 100), st.integers(0, 9), st.integers(0, 30)), min_size=1),
    st.floats(0.01, 0.99),
)
def test_bounded_shares_are_within_one_of_the_clipped_proportions(strata, fullness):
    sizes, least, room = map(np.array, zip(*strata, strict=True))
    total = least.sum() + int(fullness * room.sum())
    assume(least.sum() < total)
    rate = brentq(lambda k: np.clip(k * sizes, least, least + room).sum() - total, 0, 1e4)
    got = bounded_shares(total, sizes, least, least + room)
    assert got.sum() == total and (least <= got).all() and (got <= least + room).all()
    assert np.abs(got - np.clip(rate * sizes, least, least + room)).max() < 1 + 1e-6


def test_min_n_is_a_floor_within_the_total():
    sites = gp.sample(STRIPS, 54, by="kind", min_n=5, rng=1)
    assert counts(sites) == {"a": 5, "b": 15, "c": 34}
    assert sites.groupby("stratum")["weight"].sum().tolist() == pytest.approx([200, 3000, 6800])
    with pytest.raises(gp.InputError, match="at least 15 are needed for min_n"):
        gp.sample(STRIPS, 14, by="kind", min_n=5)


def test_a_list_of_columns_is_crossed():
    n = {"a/0": 1, ("b", 0): 2, "b/1": 3, ("c", 1): 4}
    sites = gp.sample(STRIPS, n, by=["kind", "wet"], keep=True, rng=1)
    assert counts(sites) == {"a/0": 1, "b/0": 2, "b/1": 3, "c/1": 4}
    assert (sites["stratum"] == sites["kind"] + "/" + sites["wet"].astype(str)).all()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"n": 2}, [2, 2]),
        ({"n": [1, 3]}, [1, 3]),
        ({"n": "visits"}, [4, 1]),
        ({"density": 0.05}, [5, 1]),
        ({"density": 0.05, "min_n": 2}, [5, 2]),
        ({"n": {"fox": 3}, "by": "animal"}, [3, 3]),
    ],
)
def test_each_feature_gets_its_own_count_where_one_lies_in_another(options, expected):
    nested = [shapely.box(0, 0, 10, 10), shapely.box(2, 2, 6, 6)]
    ranges = gpd.GeoDataFrame({"visits": [4, 1], "animal": "fox"}, geometry=nested)
    sites = gp.sample(ranges, each=True, keep="visits", rng=1, **options)
    assert np.bincount(sites["feature"]).tolist() == expected
    assert sites.groupby("feature")["weight"].sum().tolist() == pytest.approx([100, 16])
    assert sites["visits"].tolist() == np.repeat([4, 1], expected).tolist()


@pytest.mark.parametrize(
    ("options", "argument", "message"),
    [
        ({"n": [1, 2], "each": True}, "n", "has 2 counts"),
        ({"n": [1, 2, 3, 4]}, "n", "needs each=True"),
        ({"n": 2, "each": True, "unit": "feature"}, "each", "whole features"),
        ({"n": 2, "unit": "cell"}, "unit", "does not suit"),
        ({"density": "2/km"}, "density", "per unit of length"),
        ({"n": 9, "min_distance": {"a": 1}}, "min_distance", "needs strata"),
        ({"n": 90, "by": "kind", "oversample": {"d": 1}}, "oversample", "not a stratum"),
        ({"n": 9, "near": STRIPS}, "near_distance", "go together"),
        ({"n": 9, "angle": 10}, "angle", "no grid"),
        ({"n": 9, "panels": 10}, "panels", "there are 9 sites"),
        ({"n": 9, "panels": {"x": 4, "y": 4}}, "panels", "add up to 8"),
        ({"n": 9, "panels": 3, "method": "systematic"}, "panels", "no order"),
        ({"n": 1, "legacy": [(5, 5), (6, 6)]}, "n", "at least 2"),
        ({"n": 9, "legacy": [(5, 5), (600, 6)]}, "legacy", "in row 2"),
    ],
)
def test_requests_that_cannot_be_met(options, argument, message):
    with pytest.raises(gp.InputError, match=message) as caught:
        gp.sample(STRIPS, **options)
    assert caught.value.argument == argument


def points(table, *places):
    return gpd.GeoDataFrame(table, geometry=shapely.points(places))


def test_given_sites_keep_their_ids_and_columns():
    legacy = points({"name": ["L1", "L2"], "year": [2001, 2002]}, (50, 50), (60, 10))
    existing = points({"year": [1990], "crew": ["Åsa"], "weight": [3.5]}, (90, 90))
    with pytest.warns(gp.GeopointsWarning, match="weight is kept as weight_1"):
        sites = gp.sample(STRIPS, 5, method="grts", legacy=legacy, existing=existing, rng=1)
    assert sites["status"].tolist() == ["base"] * 3 + ["legacy"] * 2 + ["existing"]
    assert sites["site_id"].tolist()[3:] == ["L1", "L2", "old-01"]
    assert sites["year"].tolist() == [pd.NA] * 3 + [2001, 2002, 1990]
    assert (sites["crew"].count(), sites["crew"][5], sites["weight_1"][5]) == (1, "Åsa", 3.5)
    np.testing.assert_allclose(sites["weight"], [2000] * 5 + [np.nan])
    assert np.array_equal(xy(sites)[3:5], xy(legacy))


def test_an_earlier_design_gives_its_field_data_but_not_its_weights():
    first = gp.sample(FOREST, 4, keep="age", rng=1).assign(trees=[7, 8, 9, 10])
    second = gp.sample(FOREST, 10, legacy=first, keep="age", rng=1)
    assert list(second.columns) == [*first.columns[:8], "age", "trees", "geometry"]
    assert second["site_id"].is_unique and second["trees"].sum() == 34
    assert second["weight"].to_numpy() == pytest.approx(first["weight"].sum() / 10)


def test_legacy_sites_raise_their_stratum_s_share():
    legacy = [(1, 10), (1, 50), (1, 90)]
    sites = gp.sample(STRIPS, 13, by="kind", legacy=legacy, rng=1)
    assert counts(sites) == {"a": 3, "b": 3, "c": 7}
    assert sites["weight"].sum() == pytest.approx(10_000)


def test_panels_are_stretches_of_the_order_in_every_stratum():
    asked = {"n": {"a": 4, "b": 7, "c": 13}, "by": "kind", "method": "grts", "oversample": 1}
    sites = gp.sample(STRIPS, **asked, panels={"annual": 12, "y1": 6, "y2": 6}, rng=1)
    plain = gp.sample(STRIPS, **asked, rng=1)
    assert sites.drop(columns="panel").equals(plain)
    assert counts(sites, "panel") == {"annual": 12, "y1": 6, "y2": 6}
    assert sites["panel"].isna().equals(sites["status"] == "over")
    for _, own in sites.dropna(subset="panel").groupby("stratum"):
        assert own["panel"].is_monotonic_increasing
        assert (
            np.abs(own["panel"].value_counts().sort_index() - len(own) / np.array([2, 4, 4])).max()
            < 1
        )


def test_each_panel_is_well_spread():
    designs = (gp.sample(None, 96, method="grts", panels=3, rng=seed) for seed in range(8))
    balances = [
        gp.check_design(panel, None).balance for d in designs for _, panel in d.groupby("panel")
    ]
    assert np.mean(balances) < 0.2  # Random sites give 0.31, with a standard error here of 0.025.


def test_a_panel_that_misses_a_stratum_is_named():
    with pytest.warns(gp.GeopointsWarning, match="Some panels have no site in stratum a"):
        sites = gp.sample(STRIPS, {"a": 2, "b": 5, "c": 5}, by="kind", panels=3, rng=1)
    assert counts(sites, "panel") == {1: 4, 2: 4, 3: 4}
