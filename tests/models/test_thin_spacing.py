import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy.spatial import cKDTree
from support import SAMPLE_DATA, assert_mean, run_cli, xy

import geopoints as gp

PONDS = SAMPLE_DATA / "ponds.gpkg"


def records(places, crs=None, **columns):
    return GeoDataFrame(columns, geometry=shapely.points(places), crs=crs)


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(*3 * [st.integers(0, 4)]), min_size=1, max_size=30), st.integers(1, 3))
def test_it_is_the_one_at_a_time_rule(rows, r):
    table, expected = np.array(rows), []
    for row, (x, y, group) in enumerate(rows):
        earlier = table[expected]
        if not (
            (np.hypot(*(earlier[:, :2] - [x, y]).T) < r) & (earlier[:, 2] % 2 == group % 2)
        ).any():
            expected.append(row)
    points = records(table[:, :2], kind=[["a", None][group % 2] for group in table[:, 2]])
    kept = gp.thin(points, min_distance=r, priority=-np.arange(len(rows)), by="kind")
    assert kept.index.tolist() == expected


@pytest.mark.parametrize(("count", "priority"), [(5000, None), (30_000, None), (30_000, "east")])
def test_many_records_are_spaced_and_none_could_be_added(count, priority):
    places = np.random.default_rng(1).uniform(0, 100, (count, 2))
    places[::3] = 50  # Many records of one place.
    kept = gp.thin(records(places, east=places[:, 0]), min_distance=1, priority=priority, rng=1)
    tree = cKDTree(xy(kept))
    assert tree.query(xy(kept), 2)[0][:, 1].min() >= 1
    assert tree.query(places)[0].max() < 1


@pytest.mark.parametrize("priority", [None, "tied"])
def test_the_order_is_random(priority):
    # The middle of three in a row is kept only if it comes first.
    places = [(10 * triple + step, 0) for triple in range(1500) for step in range(3)]
    kept = gp.thin(records(places, tied=[1] * 4500), min_distance=1.5, priority=priority, rng=2)
    assert_mean(np.isin(np.arange(1, 4500, 3), kept.index), 1 / 3)


@pytest.mark.slow
def test_distances_are_true_round_the_earth():
    points = gp.uniform(600, gp.read_window((-180, -90, 180, 90), crs=4326), rng=3)
    kept = gp.thin(points, min_distance="2000 km", rng=3)
    pairs = np.broadcast_arrays(*xy(points).T[:, :, None], *xy(kept).T[:, None, :])
    distance = Geod(ellps="WGS84").inv(*pairs)[2]
    assert distance.min(axis=1).max() < 2e6 * 1.002
    assert np.sort(distance[kept.index], axis=1)[:, 1].min() > 2e6 * 0.998


def test_p_comes_first_and_null_priorities_last():
    times = pd.to_datetime([None, "2001-01-01", "2020-01-01"])
    points = records([(0, 0)] * 3, seen=times)
    with pytest.warns(gp.GeopointsWarning, match="no value at 1 "):
        assert gp.thin(points, [1, 1, 0], min_distance=1, priority="seen").index.tolist() == [1]
    assert gp.thin(points, 0, min_distance=1).empty


@pytest.mark.parametrize(
    ("keywords", "argument"),
    [
        ({}, "p"),
        ({"p": 1, "by": "type"}, "by"),
        ({"min_distance": -1}, "min_distance"),
        ({"min_distance": 1, "priority": "type"}, "priority"),
        ({"min_distance": 1, "by": "kind"}, "by"),
    ],
)
def test_bad_arguments_are_refused(keywords, argument):
    with pytest.raises(gp.InputError) as caught:
        gp.thin(PONDS, **keywords)
    assert caught.value.argument == argument


def test_the_command_and_its_replay(tmp_path):
    options = ["--min-distance", "0.2km", "--priority", "area", "--by", "type", "--p", 0.9]
    run_cli("simulate", "thin", PONDS, *options, "--seed", 1, "-o", tmp_path / "kept.gpkg")
    expected = gp.thin(PONDS, 0.9, min_distance=200, priority="area", by="type", rng=1)
    assert np.array_equal(xy(gp.replay(tmp_path / "kept.gpkg")), xy(expected))
