"""Distances, exclusions, existing sites, and requests that cannot be met."""

import math
import re

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from support import HOLED, SAMPLE_DATA, first_is_quick, shared, xy

import geopoints as gp
from geopoints._engine.margins import Margin

METHODS = ["random", "grts", "bas", "systematic", "stratified_grid"]
FOREST, ROADS, PLOTS = (SAMPLE_DATA / f"{name}.gpkg" for name in ("forest", "roads", "plots"))
FIELD = (0, 0, 100, 100)
grids_may_warn = pytest.mark.filterwarnings("ignore:.*For an exact number")


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes))


@grids_may_warn
@first_is_quick("crs", ["EPSG:32633", "EPSG:4326", "EPSG:3857"])
@first_is_quick("method", METHODS)
def test_all_constraints_hold_together_in_any_crs(method, crs):
    stands, roads, plots = map(gpd.read_file, (FOREST, ROADS, PLOTS))
    pond = gpd.GeoSeries([shapely.Point(511_300, 6_651_500).buffer(120)], crs=stands.crs)
    spares = 3 if method in METHODS[:3] else 0
    sites = gp.sample(
        stands.to_crs(crs),
        120,
        by="type",
        method=method,
        min_distance=80,
        edge_distance="15 m",
        exclude=[roads.to_crs("EPSG:3006"), pond.to_crs("EPSG:4326")],
        exclude_distance=[30, 0],
        existing=SAMPLE_DATA / "plots.csv",
        oversample=spares,
        rng=1,
    )
    assert sites.crs == crs
    new = sites[sites["status"] != "existing"]
    own = stands.to_crs(crs).dissolve("type").geometry[new["stratum"]]
    assert shapely.contains(own.to_numpy(), new.geometry.to_numpy()).all()
    points, slack = new.to_crs(stands.crs).geometry.to_numpy(), 0.999  # UTM's own scale error.
    edges = stands.dissolve("type").boundary[new["stratum"]].to_numpy()
    assert shapely.distance(points, edges).min() > 15 * slack
    assert shapely.distance(points, roads.union_all()).min() > 30 * slack
    assert not shapely.intersects(points, pond[0]).any()
    assert pdist(xy(sites.to_crs(stands.crs))).min() > 80 * slack
    if spares:
        assert sites["status"].value_counts().to_dict() == {"base": 120, "over": 12, "existing": 8}
    taken = shapely.union_all([*roads.buffer(30), *plots.buffer(80), pond[0]])
    eligible = stands.dissolve("type").buffer(-15).difference(taken).area
    np.testing.assert_allclose(sites.groupby("stratum")["weight"].sum(), eligible, rtol=2e-3)


@pytest.mark.slow
@grids_may_warn
@pytest.mark.filterwarnings("ignore:.*(fitted|would fit)")
@given(
    st.sampled_from(METHODS),
    st.integers(0, 40),
    st.sampled_from([0, 0.02, 0.15]),
    st.floats(0, 0.12),
    st.floats(0.001, 0.2),
    st.integers(0, 2**32),
)
def test_no_design_breaks_its_distances(method, n, spacing, edge, clearance, seed):
    road = shapely.LineString(np.random.default_rng(seed).random((3, 2)))
    options = {"edge_distance": edge, "exclude": road, "exclude_distance": clearance}
    sites = gp.sample(
        HOLED, n, method=method, min_distance=spacing, on_shortfall="warn", rng=seed, **options
    )
    assert sites.within(HOLED).all() and sites["site_id"].is_unique
    assert (sites.distance(HOLED.boundary) >= edge).all()
    assert (sites.distance(road) >= clearance).all()
    assert (pdist(xy(sites)) >= spacing).all()
    summary = sites.attrs["summary"]
    assert sites["weight"].sum() == pytest.approx(summary["eligible_area"] * bool(len(sites)))
    assert summary["eligible_area"] + summary["removed_area"] == pytest.approx(HOLED.area)
    if method in METHODS[:3] and spacing == 0 and summary["eligible_area"] > 0:
        assert len(sites) == n


@given(st.integers(0, 2**32), st.floats(1e-3, 2))
def test_a_margin_agrees_with_shapely(seed, distance):
    rng = np.random.default_rng(seed)
    shapes = [shapely.LineString(rng.random((40, 2)).cumsum(axis=0) / 20), HOLED.boundary]
    shapes = shapely.GeometryCollection([*shapes, shapely.multipoints(rng.random((5, 2)))])
    points = rng.normal(0.5, 0.4 + distance, (1500, 2))
    truth = shapely.distance(shapely.points(points), shapes) < distance
    assert np.array_equal(Margin([shapes], distance).covers(points, distance), truth)


def test_sites_reach_the_true_circle_and_never_enter_it():
    # Over this patch, the chord of even a very fine buffer lies up to 0.07 inside the circle.
    patch = (999.8, 2, 1000.05, 22)
    sites = gp.sample(patch, 5000, exclude=shapely.Point(0, 0), exclude_distance=1000, rng=2)
    assert 1000 <= np.hypot(*xy(sites).T).min() < 1000.001


def test_the_eligible_area_is_that_of_the_closed_form():
    road, tower = shapely.LineString([(30, 30), (70, 30)]), shapely.Point(50, 70)
    options = {"exclude": [road, tower], "exclude_distance": [5, 10], "edge_distance": 10}
    summary = gp.sample(FIELD, 1, **options).attrs["summary"]
    removed = 100**2 - 80**2 + 40 * 10 + math.pi * (5**2 + 10**2)
    assert summary["removed_area"] == pytest.approx(removed, rel=2e-5)


def test_edge_distance_is_from_the_stratum_and_not_from_its_features():
    boxes = [shapely.box(at, 0, at + 10, 30) for at in (0, 10, 20)]
    sites = gp.sample(layer(*boxes, kind=list("aab")), 2000, by="kind", edge_distance=2, rng=3)
    assert (sites.geometry.x - 10).abs().min() < 0.2
    assert (sites.geometry.x - 20).abs().min() >= 2


def test_distances_are_metres_on_a_layer_in_feet():
    frame = gp.read_window((980_000, 190_000, 981_000, 191_000), crs="EPSG:2263")
    sites = gp.sample(frame, 55, min_distance=30, rng=4)
    assert 30 <= pdist(xy(sites)).min() * 1200 / 3937 < 32
    assert sites["weight"].sum() == pytest.approx((1000 * 1200 / 3937) ** 2)


@pytest.mark.slow
def test_a_frame_across_the_antimeridian():
    halves = [shapely.box(179.9, -17, 180, -16.9), shapely.box(-180, -17, -179.9, -16.9)]
    frame = layer(*halves, side=["west", "east"]).set_crs("EPSG:4326")
    sites = gp.sample(frame, 80, by="side", method="grts", min_distance="1km", rng=5)
    assert ((sites["lon"] > 0) == (sites["stratum"] == "west")).all()
    first, second = (xy(sites)[at].T for at in np.triu_indices(80, 1))
    assert pyproj.Geod(ellps="WGS84").inv(*first, *second)[2].min() > 999.9


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[:3])
def test_a_small_stratum_is_not_starved_by_a_crowded_neighbour(method):
    patch = shapely.box(49, 49, 51, 51)
    frame = layer(shapely.box(*FIELD) - patch, patch, kind=["a large", "b small"])
    for seed in range(5):
        options = {"by": "kind", "method": method, "min_distance": 1.5, "rng": seed}
        sites = gp.sample(frame, {"a large": 2600, "b small": 2}, **options)
        assert (sites["stratum"] == "b small").sum() == 2


def test_base_sites_of_all_strata_go_before_any_spare():
    frame = layer(shapely.box(0, 0, 100, 50), shapely.box(0, 50, 100, 52), kind=["a", "b"])
    with pytest.warns(gp.GeopointsWarning, match="of the 99 spares fitted.*Lower oversample"):
        options = {"min_distance": 10, "oversample": 99, "on_shortfall": "warn"}
        sites = gp.sample(frame, {"a": 1, "b": 6}, by="kind", rng=6, **options)
    assert sites[sites["status"] == "base"]["stratum"].tolist() == ["a"] + ["b"] * 6


@pytest.mark.slow
def test_an_unlucky_first_site_does_not_doom_a_small_design():
    # A first site in the middle fifth leaves no room for a second.
    for seed in range(30):
        assert len(gp.sample((0, 0, 10, 0.01), 2, min_distance=6, rng=seed)) == 2


@first_is_quick("method", METHODS[:3])
def test_a_shortfall_names_the_stratum_and_leaves_it_truly_full(method):
    frame = layer(shapely.box(0, 0, 30, 30), shapely.box(50, 0, 150, 100), kind=["bog", "fen"])
    options = {"by": "kind", "method": method, "min_distance": 10, "rng": 7}
    pattern = r"Only (\d+) of the 50 sites fitted in stratum bog.*min_distance \(10\)"
    with pytest.raises(gp.InputError, match=pattern + ".*on_shortfall") as error:
        gp.sample(frame, {"bog": 50, "fen": 5}, **options)
    with pytest.warns(gp.GeopointsWarning, match=pattern):
        sites = gp.sample(frame, {"bog": 50, "fen": 5}, on_shortfall="warn", **options)
    bog = sites[sites["stratum"] == "bog"]
    assert len(bog) == int(re.search(pattern, str(error.value))[1]) == len(sites) - 5
    assert bog["weight"].sum() == pytest.approx(900)
    assert cKDTree(xy(bog)).query(np.mgrid[0:30:600j, 0:30:600j].T)[0].max() <= 10


@pytest.mark.parametrize("method", METHODS)
def test_a_hopeless_request_is_refused(method):
    with pytest.raises(gp.InputError, match=r"[Oo]nly about [\d,]+ .*would fit"):
        gp.sample(FIELD, 5_000_000, method=method, min_distance=0.2)
    with pytest.raises(gp.InputError, match=r"fit.*min_distance"):
        gp.sample(FIELD, 5_000_000, method=method, min_distance=30)
    with pytest.raises(gp.InputError, match=r"None of the 3 .*no eligible area.*edge_distance"):
        gp.sample(FIELD, 3, method=method, edge_distance=51)


@pytest.mark.filterwarnings("ignore:prob is zero")
def test_a_shortfall_ends_where_a_function_is_zero_on_the_space_left():
    with pytest.raises(gp.InputError, match="of the 70 sites fitted"):
        gp.sample(FIELD, 70, prob=lambda x, y: 1.0 * (x < 20), min_distance=10, rng=8)


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_tiny_eligible_area_is_found_and_measured(method):
    sites = gp.sample(FIELD, 20, method=method, edge_distance=49.999, rng=9)
    assert len(sites) == 20 and np.abs(xy(sites) - 50).max() <= 0.001
    assert sites["weight"].sum() == pytest.approx(0.002**2, rel=5e-3)
    keyhole = shapely.box(*FIELD) - shapely.box(70, 20, 70.01, 20.01)
    assert len(gp.sample(FIELD, 20, method=method, exclude=keyhole, rng=9)) == 20


@pytest.mark.filterwarnings("ignore:Only one site goes")
def test_existing_sites_come_back_unmoved_and_keep_their_ids():
    plots = gpd.read_file(PLOTS)
    sites = gp.sample(FOREST, 10, by="type", existing=PLOTS, keep="stand_id", rng=10)
    old = sites[sites["status"] == "existing"]
    assert len(sites) == 18 and np.array_equal(xy(old), xy(plots))
    joined = plots.sjoin(gpd.read_file(FOREST))
    for ours, theirs in (("site_id", "site_id"), ("stratum", "type"), ("stand_id", "stand_id")):
        assert old[ours].tolist() == joined[theirs].tolist()
    assert old["weight"].isna().all() and set(old["order"]) == {0}


def test_an_existing_site_outside_the_frame_still_repels():
    frame = layer(shapely.box(*FIELD), code=[7])
    options = {"by": "code", "existing": [(-1, 50)], "min_distance": 12, "keep": True}
    sites = gp.sample(frame, 45, rng=11, **options)
    assert pdist(xy(sites)).min() >= 12
    assert sites[["stratum", "code"]].iloc[-1].isna().all()
    assert sites["stratum"].dtype == "Int64" and sites["site_id"].iloc[-1] == "old-01"


def test_next_years_ids_go_on_from_this_years():
    first = gp.sample(FIELD, 3, rng=12)
    assert gp.sample(FIELD, 2, existing=first, rng=13)["site_id"].tolist() == [
        f"site-0{number}" for number in (4, 5, 1, 2, 3)
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"existing": [(5, 5), (6, 5)], "min_distance": 3}, "2 existing sites are closer"),
        ({"existing": [(5000, 5)]}, "no site of existing is near"),
        ({"exclude": shapely.box(900, 900, 901, 901)}, "nothing in exclude is near"),
        ({"exclude": shapely.Point(5, 5)}, "exclude nothing. Give exclude_distance"),
        ({"existing": layer(*shapely.points([(1, 1), (9, 9)]), name=["a", "a"])}, "repeats"),
    ],
)
def test_doubtful_layers_get_a_warning(options, message):
    with pytest.warns(gp.GeopointsWarning, match=message):
        gp.sample(FIELD, 3, **options)


@pytest.mark.slow
@pytest.mark.parametrize("by", [None, "NAME"])
def test_a_hundred_thousand_sites_on_north_carolina(by):
    counties = gp.read_window(shared("data/nc.shp"))
    sites = gp.sample(counties, 100_000, by=by, min_distance=696, keep="NAME", rng=14)
    points = xy(sites.to_crs(counties.metric_crs))
    assert len(sites) == 100_000 and sites["site_id"].is_unique
    assert cKDTree(points).query(points, [2])[0].min() > 695.99
    assert sites["weight"].sum() == pytest.approx(counties.area, rel=1e-6)
    assert by is None or sites["stratum"].tolist() == sites["NAME"].tolist()


@first_is_quick("crs", [32633, 4326])
@pytest.mark.parametrize("latitude", [80, 90])
def test_a_mask_that_runs_round_the_world_is_not_turned_inside_out(crs, latitude):
    frame = gpd.read_file(SAMPLE_DATA / "forest.gpkg").to_crs(crs)
    study = shapely.box(15.2, 60, 15.22, 60.02)
    mask = gpd.GeoSeries([shapely.box(-180, -latitude, 180, latitude) - study], crs=4326)
    sites = gp.sample(frame, 50, exclude=mask, rng=1)
    assert shapely.contains_xy(study, sites.lon, sites.lat).all()
    left = gp.read_window(frame.to_crs(4326).clip(study)).area
    assert sites.weight.sum() == pytest.approx(left, rel=2e-3)


def test_an_exclusion_across_the_antimeridian():
    north = gpd.GeoSeries([shapely.box(-180, -16.5, 180, 80)], crs=4326)
    sites = gp.sample(gp.read_window((179, -17, 181, -16), crs=4326), 200, exclude=north, rng=1)
    assert -16.52 < sites.lat.max() < -16.5
    assert sites.geometry.x.min() < 179.5 < 180.5 < sites.geometry.x.max()


def test_a_table_of_points_excludes_as_a_layer_of_them_does():
    table, layer = (
        gp.sample(
            SAMPLE_DATA / "forest.gpkg", 30, exclude=SAMPLE_DATA / name, exclude_distance=200, rng=1
        )
        for name in ("plots.csv", "plots.gpkg")
    )
    plots = gpd.read_file(SAMPLE_DATA / "plots.gpkg").union_all()
    assert table.distance(plots).min() >= 199.9
    assert table.weight.sum() == pytest.approx(layer.weight.sum(), rel=1e-3)


@pytest.mark.parametrize("method", ["random", "grts", "bas"])
def test_last_years_seed_does_not_repeat_last_years_sites(method):
    old = gp.sample(None, 10, method=method, rng=1)
    both = gp.sample(None, 10, method=method, existing=old, rng=1)
    assert not both.geometry.duplicated().any()


def test_ground_where_prob_is_zero_gets_a_warning():
    with pytest.warns(
        gp.GeopointsWarning, match=r"prob is zero or has no value on about .*, or (49|50|51)"
    ):
        sites = gp.sample(None, 20, prob=gp.Raster([[0, 1]], (0, 0, 1, 1)), rng=1)
    assert sites.weight.sum() == pytest.approx(0.5, rel=0.01)
