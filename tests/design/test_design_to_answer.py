"""A design on each kind of frame, through files, fieldwork and replay."""

from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import SAMPLE_DATA, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._design.calibration.repeats import spare_weights

CRS = "EPSG:32633"
X, Y = 500_000, 6_650_000
BOUNDS = (X, Y, X + 200, Y + 100)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS)


HALVES = layer([shapely.box(x, Y, x + 100, Y + 100) for x in (X, X + 100)], p=[1, 4])
LINES = layer(shapely.linestrings([[(x, Y + 50), (x + 100, Y + 50)] for x in (X, X + 100)]))
POINTS = layer(shapely.points(X + 1 + 2 * np.arange(100), Y + 5 + np.arange(100) * 37 % 90))
CELLS = gp.Raster(np.repeat([[1] * 10 + [4] * 10], 10, axis=0), BOUNDS, CRS)
FRAMES = {"polygons": HALVES, "lines": LINES, "points": POINTS, "cells": CELLS}


def save_raster(path, values):
    return gp.write(gp.Raster(values, BOUNDS, CRS), path, overwrite=True)


@pytest.mark.parametrize(
    ("frame", "options", "size"),
    [
        (HALVES, {"prob": "p"}, 20_000),
        (LINES, {"prob": CELLS}, 200),
        (POINTS, {"prob": CELLS}, 100),
        (CELLS, {"prob": "value"}, 20_000),
        (CELLS, {"prob": "value", "unit": "place"}, 20_000),
    ],
)
def test_a_used_spare_under_prob_is_weighted_from_a_bare_table(frame, options, size, tmp_path):
    sites = gp.sample(frame, 10, oversample=10, rng=1, **options)
    prob = np.where(sites.geometry.x < X + 100, 1, 4)
    nominal = size * 2.5 / (10 * prob)
    sites.drop(columns="geometry").assign(visit="sampled").to_csv(tmp_path / "a.csv", index=False)
    found = gp.adjust_weights(pd.read_csv(tmp_path / "a.csv"), "visit")
    np.testing.assert_allclose(found["weight"], nominal * nominal[:10].sum() / nominal.sum())
    stated = sites["spare_wt"] if "spare_wt" in sites else size / 100 / sites["incl_prob"]
    stated = stated / 2 if frame is CELLS and "incl_prob" in sites else stated
    np.testing.assert_allclose(stated[10:], nominal[10:])


def test_a_spare_takes_the_correction_of_the_sites_like_it():
    nominal, stratum = np.array([1, 1, 8, 5, 8, 1, 5.0]), np.array([0, 0, 0, 1, 0, 0, 1])
    found = spare_weights(np.array([1, 3, 4, 6.0]), nominal, stratum)
    np.testing.assert_allclose(found, [4, 2, 6])


@pytest.mark.parametrize("kind", FRAMES)
def test_spreading_in_x_alone_gives_each_strip_its_site(kind):
    sites = gp.sample(FRAMES[kind], 10, method="lpm", spread=["x"], rng=1)
    # One site for each 20 m, and the pivotal method moves a site by less than two such strips.
    assert np.abs(np.sort(sites.geometry.x) - X - np.arange(10, 200, 20)).max() < 40
    assert len(gp.sample(FRAMES[kind], 10, method="lpm", spread=["x", "y"], rng=1)) == 10


def test_the_command_spreads_in_the_coordinates(tmp_path):
    ponds, output = SAMPLE_DATA / "ponds.gpkg", tmp_path / "a.gpkg"
    options = ["--n", "9", "--method", "lpm", "--spread", "x", "--spread", "y,area", "--seed", "1"]
    assert run_cli("sample", ponds, *options, "-o", output).exit_code == 0
    expected = gp.sample(ponds, 9, method="lpm", spread=["x", "y", "area"], rng=1)
    np.testing.assert_array_equal(xy(gp.replay(output)), xy(expected))


@first_is_quick(
    ("kind", "name"),
    [
        *product(["polygons", "points"], ["prob", "spread", "by"]),
        *product(["lines"], ["prob", "spread"]),
    ],
)
def test_replay_names_a_raster_that_has_changed(kind, name, tmp_path):
    FRAMES[kind].to_file(tmp_path / "frame.gpkg")
    raster = save_raster(tmp_path / "r.tif", [[1, 2]])
    sites = gp.sample(tmp_path / "frame.gpkg", 8, method="lpm", rng=1, **{name: raster})
    path = gp.write(sites, tmp_path / "sites.gpkg")
    assert gp.replay(path).equals(sites)
    save_raster(raster, [[1, 3]])
    with pytest.raises(gp.InputError, match=f"data given as {name} has changed"):
        gp.replay(path)


def test_replay_names_zones_that_have_changed(tmp_path):
    POINTS.to_file(points := tmp_path / "points.gpkg")
    HALVES.assign(p=[0.2, 0.8]).to_file(zones := tmp_path / "zones.gpkg")
    paths = [
        gp.write(gp.sample(points, 8, prob=gp.Zones(zones, "p"), rng=1), tmp_path / "a.gpkg"),
        gp.write(gp.thin(points, gp.Zones(zones, "p"), rng=1), tmp_path / "b.gpkg"),
    ]
    HALVES.assign(p=[0.2, 0.81]).to_file(zones)
    for path in paths:
        with pytest.raises(gp.InputError, match=r"data given as p\w* has changed"):
            gp.replay(path)


def test_replay_notices_weights_that_change_while_the_sites_stay(tmp_path):
    sites = gp.sample(BOUNDS, 4, rng=1)
    path = gp.write(sites.assign(weight=1.0), tmp_path / "a.gpkg")
    with pytest.warns(gp.GeopointsWarning, match="weights differ"):
        gp.replay(path)


def test_replay_says_where_it_cannot_adjust_the_weights(tmp_path):
    sites = gp.sample(SAMPLE_DATA / "ponds.gpkg", 4, rng=1).assign(visit="sampled")
    adjusted = gp.adjust_weights(sites, "visit")
    del adjusted.attrs["adjustment"]  # As release 0.2.0 stored it.
    path = gp.write(adjusted, tmp_path / "a.gpkg")
    with pytest.warns(gp.GeopointsWarning, match="adjusted after the fieldwork"):
        gp.replay(path)
    sites.to_file(bare := tmp_path / "bare.gpkg")
    run_cli("adjust-weights", bare, "--outcome", "visit", "-o", tmp_path / "b.gpkg")
    with pytest.raises(gp.InputError, match="from sites that had no run record"):
        gp.replay(tmp_path / "b.gpkg")


def test_replay_names_a_column_that_was_added_between_two_steps(tmp_path):
    points = gp.uniform(20, rng=1).assign(p=0.5)
    for at, thinned in enumerate([gp.thin(points, "p"), gp.thin(points, min_distance=1, by=["p"])]):
        with pytest.raises(gp.InputError, match="filtered or edited on the way"):
            gp.replay(gp.write(thinned, tmp_path / f"{at}.gpkg"))


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv"])
def test_unit_id_is_the_row_before_a_filter(suffix, tmp_path):
    path = gp.write(POINTS.assign(row=range(100)), tmp_path / f"frame.{suffix}")
    sites = gp.sample(gp.read_window(path, where='"row" >= 60'), 5, keep=["row"], rng=1)
    assert sites["unit_id"].tolist() == sites["row"].tolist()


@pytest.mark.parametrize("frame", [HALVES, LINES])
def test_feature_and_counts_follow_the_rows_of_the_layer(frame):
    with pytest.warns(gp.GeopointsWarning, match="no geometry"):
        sites = gp.sample(layer([None, *frame.geometry]), [9, 2, 3], each=True, rng=1)
    assert sites["feature"].tolist() == [1, 1, 2, 2, 2]


def test_a_feature_with_several_points_is_not_split_in_silence():
    frame = layer([shapely.MultiPoint(list(POINTS.geometry[:3])), POINTS.geometry[5]])
    with pytest.warns(gp.GeopointsWarning, match="2 more units than features"):
        gp.sample(frame, 2, rng=1)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_design_of_whole_polygons_is_estimated_from_its_file(suffix, tmp_path):
    forest = SAMPLE_DATA / "forest.gpkg"
    sites = gp.sample(forest, 8, unit="feature", method="grts", keep=["age"], rng=1)
    path = gp.write(sites.assign(visit="sampled"), tmp_path / f"a.{suffix}")
    result = run_cli("adjust-weights", path, "--outcome", "visit", "-o", tmp_path / f"b.{suffix}")
    assert result.exit_code == 0, result.stderr
    total = gp.estimate(tmp_path / f"b.{suffix}", "age", "total").iloc[0]
    assert total["estimate"] == pytest.approx(sites["age"].mean() * len(gpd.read_file(forest)))
    assert total["variance"] == "local"


def test_adjusted_sites_serve_as_the_legacy_of_the_next_survey():
    old = gp.adjust_weights(gp.sample(HALVES, 4, rng=1).assign(visit="sampled"), "visit")
    sites = gp.sample(HALVES, 10, legacy=old, rng=2).assign(visit="sampled")
    np.testing.assert_allclose(gp.adjust_weights(sites, "visit")["weight"], 2_000)


@first_is_quick("kind", FRAMES)
def test_legacy_sites_that_were_drawn_with_another_prob_get_a_warning(kind):
    frame = FRAMES[kind]
    gp.sample(frame, 30, prob=CELLS, legacy=gp.sample(frame, 15, prob=CELLS, rng=1), rng=2)
    with pytest.warns(gp.GeopointsWarning, match="other strata or another prob"):
        gp.sample(frame, 30, prob=CELLS, legacy=gp.sample(frame, 15, rng=1), rng=2)


@pytest.mark.parametrize("panels", [2, {1: 40, "later": 40}])
def test_one_panel_of_a_finite_frame_has_the_error_of_its_own_size(panels):
    sites = gp.sample(POINTS, 80, panels=panels, rng=1)
    sites = sites.assign(z=sites.geometry.y - Y, visit="sampled")
    panel = sites[sites["panel"].astype(str) == "1"]
    expected = panel["z"].std() * np.sqrt((1 - 40 / 100) / 40)
    scaled = panel.assign(weight=2 * panel["weight"])
    adjusted = [gp.adjust_weights(panel, "visit", size=size) for size in (None, 100)]
    for each in (panel, scaled, *adjusted):
        assert gp.estimate(each, "z")["se"][0] == pytest.approx(expected)


def test_zones_need_cover_only_the_cells_of_a_raster_frame():
    frame = gp.Raster([[1, np.nan, np.nan, 1]], BOUNDS, CRS)
    ends = layer([shapely.box(x, Y, x + 50, Y + 100) for x in (X, X + 150)], v=[0.01, 0.01])
    assert len(gp.poisson(gp.Zones(ends, "v"), frame, rng=1)) > 0
    with pytest.warns(gp.GeopointsWarning, match=r"no value on about (49\.\d|50(\.\d)?)%"):
        gp.poisson(gp.Zones(ends[:1], "v"), frame, rng=1)


def test_jitter_warns_that_unit_id_gives_the_place_away():
    sites = gp.sample(CELLS, 3, rng=1).drop(columns=["lon", "lat"])
    with pytest.warns(gp.GeopointsWarning, match="undo the move: unit_id"):
        gp.jitter(sites, 50)


def test_a_series_in_another_order_is_not_taken_by_position_in_silence():
    values = pd.Series(np.arange(1.0, 101)).sort_values(ascending=False)
    with pytest.warns(gp.GeopointsWarning, match="r has the index of the points in another"):
        gp.jitter(POINTS, values)
    with pytest.warns(gp.GeopointsWarning, match="priority has the index"):
        gp.thin(POINTS, min_distance=5, priority=values)


def test_unit_id_counts_the_rows_of_a_table_that_have_no_coordinates(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat,k\n10,60,0\n,,1\n10.1,60,2\n")
    with pytest.warns(gp.GeopointsWarning, match="left out"):
        sites = gp.sample(tmp_path / "a.csv", 2, keep=["k"], rng=1)
    assert sites["unit_id"].tolist() == sites["k"].tolist()


@pytest.mark.parametrize(
    ("first", "overlapping", "touching"),
    [
        (shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1), shapely.box(2, 0, 4, 1)),
        tuple(shapely.LineString([(at + step, 0) for step in range(3)]) for at in range(3)),
    ],
    ids=["polygons", "lines"],
)
def test_a_total_over_overlapping_features_says_that_it_counts_ground_twice(
    first, overlapping, touching
):
    sites = gp.sample(gpd.GeoSeries([first, touching]), 20, each=True, rng=1)
    assert gp.estimate(sites, None, "extent")["estimate"].tolist() == pytest.approx([4])
    sites = gp.sample(gpd.GeoSeries([first, overlapping]), 20, each=True, rng=1)
    with pytest.warns(gp.GeopointsWarning, match="features overlap"):
        gp.estimate(sites, None, "extent")
    each = gp.estimate(sites, None, "extent", by="feature")
    assert each["estimate"].tolist()[1:] == pytest.approx([2, 2])
