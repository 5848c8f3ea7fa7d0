"""`uniform(each=True)` and `dot_density`."""

import numpy as np
import pandas as pd
import pytest
import shapely
from catalog import FOREST
from geopandas import GeoDataFrame
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy import stats
from support import ALPHA, HOLED, SAMPLE_DATA, assert_mean, run_cli, xy

import geopoints as gp

STANDS = SAMPLE_DATA / "forest.gpkg"
ANGLES = np.linspace(0, 30, 1500)
SPIRAL = shapely.LineString(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]) * ANGLES[:, None])


def layer(*shapes, crs=None, **columns):
    return GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def assert_uniform(points, shape, measure=shapely.area, across=5):
    """Counts in the cells of a grid, against the exact size of the shape in each."""
    left, bottom, right, top = shape.bounds
    x, y = np.linspace(left, right, across + 1), np.linspace(bottom, top, across + 1)
    cells = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:])
    size = measure(shapely.intersection(cells, shape)).ravel()
    seen = np.histogram2d(*xy(points).T, [x, y])[0].ravel()
    expected = size / size.sum() * len(points)
    assert seen.sum() == len(points)
    common = expected > 5
    assert (
        stats.chi2.sf(((seen - expected)[common] ** 2 / expected[common]).sum(), common.sum())
        > ALPHA
    )


def test_overlapping_nested_and_thin_features_are_each_filled_evenly():
    shapes = [
        shapely.box(0, 0, 1, 1),
        HOLED,
        shapely.Point(0.5, 0.5).buffer(0.2),
        shapely.Polygon([(0, 0), (1000, 1000), (1000, 1000.0001)]),
        shapely.Point(0, 0).buffer(5).exterior.buffer(0.001),
        SPIRAL.buffer(0.01),
    ]
    points = gp.uniform(6000, layer(*shapes, name=list("abcdef")), each=True, keep="name", rng=1)
    assert list(points) == ["feature", "name", "geometry"]
    for row, own in points.groupby("feature"):
        assert len(own) == 6000
        assert set(own["name"]) == {"abcdef"[row]}
        shapely.prepare(shapes[row])
        assert shapely.intersects_xy(shapes[row], *xy(own).T).all()
        assert_uniform(own, shapes[row])


@pytest.mark.parametrize("crs", [4326, 3857])
def test_features_on_any_map_are_uniform_by_ground_area(crs):
    limits = [(-80, 30), (60, 80), (-85, 85), *([(-90, 90), (89.9, 90)] if crs == 4326 else [])]
    boxes = layer(*(shapely.box(-80, low, 80, high) for low, high in limits), crs=4326)
    points = gp.uniform(4000, boxes.to_crs(crs), each=True, rng=2).to_crs(6933)
    for row, (_, low, _, high) in enumerate(boxes.to_crs(6933).bounds.to_numpy()):
        heights = points[points["feature"] == row].geometry.y
        assert stats.kstest(heights, stats.uniform(low, high - low).cdf).pvalue > ALPHA


def test_the_parts_of_a_feature_share_its_points_by_ground_area():
    parts = [shapely.box(0, 0, 1, 1), shapely.box(0, 70, 1, 71)]
    points = gp.uniform(8000, layer(shapely.MultiPolygon(parts), crs=4326), each=True, rng=3)
    south, north = layer(*parts, crs=4326).to_crs(6933).area
    assert_mean(points.geometry.y > 1, north / (south + north))


def test_lines_keep_the_segments_that_they_share():
    bent = shapely.LineString([(0, 0), (3, 1), (4, 7)])
    lines = [bent, shapely.LineString([(0, 0), (3, 1)]), SPIRAL]
    points = gp.uniform([3000, 2000, 3000], layer(*lines), each=True, rng=4)
    for row, own in points.groupby("feature"):
        assert own.iloc[:200].distance(lines[row]).max() < 1e-9
        assert_uniform(own, lines[row], shapely.length)


def test_lines_in_degrees_are_uniform_by_ground_length():
    corner = shapely.LineString([(0, 60), (0, 70), (10, 70)])
    points = gp.uniform(5000, layer(corner, crs=4326), each=True, rng=5)
    earth = Geod(ellps="WGS84")
    east = earth.line_length(np.linspace(0, 10, 200), np.full(200, 70))
    assert_mean(points.geometry.x > 0, east / (east + earth.line_length([0, 0], [60, 70])))


@settings(max_examples=15, deadline=None)
@given(st.lists(st.integers(0, 5), min_size=1, max_size=6))
def test_a_sequence_and_a_column_give_the_same_exact_counts(counts):
    discs = layer(*(shapely.Point(at, 0).buffer(2) for at in range(len(counts))), n=counts)
    points = gp.uniform(np.array(counts), discs, each=True, rng=1)
    assert np.bincount(points["feature"], minlength=len(counts)).tolist() == counts
    assert points.equals(gp.uniform("n", discs, each=True, rng=1))


def test_streams_commands_and_replays_give_the_same_points(tmp_path):
    runs = gp.uniform("age", STANDS, each=True, nsim=2, stack=True, keep="type", rng=6)
    model = gp.models.Uniform("age", each=True)
    streamed = gp.stream(model, STANDS, tmp_path / "a.gpkg", nsim=2, keep="type", rng=6)
    options = ["--n", "age", "--each", "--nsim", 2, "--keep", "type", "--seed", 6]
    run_cli("simulate", "uniform", STANDS, *options, "-o", tmp_path / "b.gpkg")
    for other in (*map(gp.read_points, (streamed, tmp_path / "b.gpkg")), gp.replay(streamed)):
        assert np.array_equal(xy(other), xy(runs))
        assert other["type"].tolist() == runs["type"].tolist()


def test_dask_gives_the_same_points():
    pytest.importorskip("dask_geopandas")
    from geopoints import distributed

    model = gp.models.Uniform(1500, each=True)  # More than one tile.
    lazy = distributed.simulate(model, FOREST, rng=7).compute(scheduler="synchronous")
    here = model.simulate(FOREST, rng=7)
    assert np.array_equal(xy(lazy), xy(here))
    assert np.bincount(lazy["feature"]).tolist() == [1500] * 47


@pytest.mark.parametrize(
    ("n", "win", "each", "cause"),
    [
        ("age", FOREST, False, "add each=True"),
        ([1, 2], FOREST, True, "2 numbers, and forest.gpkg has 47"),
        ([1.5] * 47, FOREST, True, "whole number"),
        ("volume", FOREST, True, "must hold whole numbers"),
        ("trees", FOREST, True, "no column"),
        ("n", layer(HOLED, n=[None]), True, "has nan in row 1"),
        (1, SAMPLE_DATA / "ponds.gpkg", True, "needs polygons or lines"),
        (10**7, FOREST, True, "max_points"),
    ],
)
def test_bad_counts_are_refused(n, win, each, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.uniform(n, win, each=each)


TRACTS = layer(
    *(shapely.box(at, 0, at + 1.5, 1) for at in range(4)), a=[3, 25, 0, 40], b=[7, 1, 119, 0.5]
)


@pytest.mark.slow
def test_dots_are_rounded_without_bias():
    window, means = gp.read_window(TRACTS), TRACTS[["a", "b"]].to_numpy().T.ravel() / 10
    counts = []
    for seed in range(200):
        dots = gp.dot_density(window, ["a", "b"], per=10, rng=seed)
        counts.append(np.bincount(dots["feature"] + 4 * (dots["category"] == "b"), minlength=8))
    counts = np.array(counts)
    assert (np.abs(counts - means) < 1).all()
    assert (np.abs(counts[:, :4].sum(axis=1) - means[:4].sum()) < 1).all()
    assert_mean(counts[:, means % 1 > 0], means[means % 1 > 0])


def test_dots_lie_in_their_own_polygon_and_the_categories_are_shuffled():
    dots = gp.dot_density(TRACTS, ["a", "b"], per=0.1, keep="a", rng=1)
    assert dots.within(TRACTS.geometry[dots["feature"]], align=False).all()
    assert dots["a"].tolist() == TRACTS["a"][dots["feature"]].tolist()
    assert_mean(np.flatnonzero(dots["category"] == "a"), (len(dots) - 1) / 2)


def test_empty_counts_warn_and_bad_ones_are_refused():
    with pytest.warns(gp.GeopointsWarning, match="empty in 4"):
        dots = gp.dot_density(TRACTS.assign(c=pd.NA), "c")
    assert (len(dots), list(dots)) == (0, ["feature", "category", "geometry"])
    for columns, per, argument in [
        (["a", "a"], 1, "columns"),
        ([], 1, "columns"),
        ("c", 1, "columns"),
        ("a", 0, "per"),
        ("a", 1e-9, "per"),
    ]:
        with pytest.raises(gp.InputError) as caught:
            gp.dot_density(TRACTS.assign(c=-1), columns, per)
        assert caught.value.argument == argument


def test_the_dot_density_command(tmp_path):
    pytest.importorskip("matplotlib")
    files = ["-o", tmp_path / "dots.gpkg", "--plot", tmp_path / "dots.png"]
    done = run_cli(
        "dot-density", STANDS, "--columns", "age,volume", "--per", 50, "--seed", 1, *files
    )
    assert done.exit_code == 0, done.output
    expected = gp.dot_density(STANDS, ["age", "volume"], 50, rng=1)
    assert np.array_equal(xy(gp.read_points(tmp_path / "dots.gpkg")), xy(expected))


@pytest.mark.slow
@pytest.mark.parametrize("name", [None, "gaps.gpkg", "gaps.geojson"])
def test_feature_is_the_row_in_the_users_layer(name, tmp_path):
    source = layer(HOLED, None, HOLED, HOLED, crs=4326, n=[1, 2, 3, 4])
    if name:
        source.to_file(source := tmp_path / name)
    with pytest.warns(gp.GeopointsWarning, match="left out 1 feature"):
        whole, some = gp.read_window(source), gp.read_window(source, where="n > 1")
    assert gp.uniform([1, 1, 0, 2], whole, each=True)["feature"].tolist() == [0, 3, 3]
    assert gp.uniform(1, some, each=True)["feature"].tolist() == [2, 3]
    dots = gp.dot_density(some, "n", keep="n")
    assert (dots["feature"] + 1).tolist() == dots["n"].tolist()


def test_dots_replay(tmp_path):
    dots = gp.dot_density(gp.read_window(STANDS, where="age > 50"), ["age"], 10, keep="type")
    assert gp.replay(gp.write(dots, tmp_path / "dots.gpkg")).equals(dots)
