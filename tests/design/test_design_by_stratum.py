"""Distances and spares by stratum, `near`, and features that each keep all their ground."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from support import ALPHA, Z, assert_mean, xy, z_score

import geopoints as gp
from geopoints._design.constraints.clearance import Clearance
from geopoints._design.constraints.spacing import PlacedSites
from geopoints._engine.metrics import FLAT
from geopoints._frames.window import as_frame
from geopoints._io.read.layers import read_layer

EXACT = ["random", "grts", "bas", "lpm"]
HALVES = gpd.GeoDataFrame(
    {"side": ["west", "east"]},
    geometry=[shapely.box(0, 0, 500, 1000), shapely.box(500, 0, 1000, 1000)],
)


def copies(shapes, count, **columns):
    """The same features again and again, 2,000 apart."""
    moved = [shapely.affinity.translate(s, 2000 * at) for at in range(count) for s in shapes]
    return gpd.GeoDataFrame({name: [*v] * count for name, v in columns.items()}, geometry=moved)


def totals(sites, values):
    return np.bincount((sites.geometry.x // 2000).astype(int), sites["weight"] * values)


@given(st.integers(0, 1000), st.lists(st.sampled_from([0, 0.05, 0.1, 0.3]), min_size=1, max_size=4))
def test_spacing_agrees_with_taking_the_points_one_at_a_time(seed, distances):
    rng, r = np.random.default_rng(seed), np.array(distances, dtype=float)
    points, stratum = rng.random((80, 2)), rng.integers(len(r), size=80)
    close, kept = cdist(points, points) <= np.maximum.outer(r[stratum], r[stratum]), []
    for at in range(80):
        if not close[at, kept].any():
            kept.append(at)
    spacing, taken = PlacedSites(r, FLAT), []
    for batch in np.split(np.arange(80), 4):
        batch = batch[spacing.clear(points[batch], stratum[batch])]
        taken += list(batch[spacing.admit(points[batch], stratum[batch])])
    assert taken == kept


@pytest.mark.parametrize("method", EXACT)
def test_each_stratum_keeps_its_own_distances_and_spares(method):
    sites = gp.sample(
        HALVES,
        {"west": 100, "east": 12},
        by="side",
        method=method,
        min_distance={"west": 30, "east": 120},
        edge_distance={"west": 40},
        oversample={"east": 3},
        calibrate=2,
        rng=1,
    )
    west = (sites["stratum"] == "west").to_numpy()
    r = np.where(west, 30, 120)
    apart = cdist(xy(sites), xy(sites)) + np.diag(np.full(len(sites), np.inf))
    assert (apart > np.maximum.outer(r, r)).all() and apart.min() < 60
    assert sites[west].within(shapely.box(40, 40, 460, 960)).all()
    assert sites["stratum"][sites["status"] == "over"].tolist() == ["east"] * 3
    areas = sites.groupby("stratum")["weight"].sum().to_dict()
    assert areas == pytest.approx({"west": 420 * 920, "east": 5e5})


def test_an_existing_site_keeps_the_larger_distance_too():
    old = gpd.GeoDataFrame(geometry=shapely.points([[500.001, 200], [499.999, 700]]))
    options = {"by": "side", "min_distance": {"west": 10, "east": 100}, "existing": old}
    sites = gp.sample(HALVES, {"west": 300, "east": 5}, calibrate=0, rng=2, **options)
    new = sites[sites["status"] == "base"]
    assert new.distance(old.geometry[0]).min() > 100 > new.distance(old.geometry[1]).min() > 10
    lost = 5e5 - new.groupby("stratum")["weight"].sum()
    expected = {"west": np.pi * (100**2 + 10**2) / 2, "east": np.pi * 100**2}
    assert lost.to_dict() == pytest.approx(expected, rel=1e-3)


def test_weights_are_corrected_where_a_wide_distance_meets_a_narrow_one():
    frame = copies(HALVES.geometry, 100, side=["west", "east"], n=[60, 14])
    options = {"by": "side", "min_distance": {"west": 20, "east": 130}, "rng": 3}
    found = {}
    for repeats in (0, 1):
        sites = gp.sample(frame, "n", calibrate=repeats, **options)
        x = sites.geometry.x % 2000
        found[repeats] = [totals(sites, x.between(a, a + 60)) / 6e4 for a in (440, 500, 940)]
    assert z_score(found[0][0], 1) < -Z
    assert_mean(np.transpose(found[1]), 1)


ROADS = [shapely.LineString([(-50, 300), (600, 400), (700, 1200)]), shapely.Point(200, 800)]
NEAR = gpd.GeoDataFrame(geometry=[*ROADS, shapely.box(800, 50, 950, 250)])


@pytest.mark.filterwarnings("ignore:.*cannot meet an exact n")
@pytest.mark.parametrize("method", [*EXACT, "hexagonal"])
def test_sites_are_uniform_within_reach_of_near(method):
    options = {"near_distance": 40, "exclude": NEAR[:1], "exclude_distance": 10, "rng": 4}
    sites = gp.sample(HALVES, 2000, method=method, near=NEAR, **options)
    gap = sites.distance(shapely.union_all(NEAR.geometry))
    assert 39.5 < gap.max() <= 40 and sites.distance(ROADS[0]).min() >= 10
    parts = NEAR.buffer(40, 64).difference(ROADS[0].buffer(10)).clip_by_rect(0, 0, 1000, 1000)
    assert sites["weight"].sum() == pytest.approx(parts.area.sum(), rel=1e-3)
    counts = [sites.distance(shape).le(40).sum() for shape in NEAR.geometry]
    assert stats.chisquare(counts, len(sites) * parts.area / parts.area.sum()).pvalue > ALPHA


def test_weights_are_corrected_along_the_edge_of_the_reach():
    frame = copies([shapely.box(0, 0, 1000, 1000)], 100, n=[18])
    road = gpd.GeoDataFrame(geometry=[shapely.LineString([(0, 500), (2e5, 500)])])
    options = {"near": road, "near_distance": 150, "min_distance": 100, "rng": 5}
    nominal, corrected = (
        totals(sites, (sites.geometry.y - 500).abs() > 110) / 8e4
        for sites in (gp.sample(frame, "n", calibrate=k, **options) for k in (0, None))
    )
    assert z_score(nominal, 1) > Z
    assert_mean(corrected, 1)


def test_near_says_when_it_leaves_nothing():
    with pytest.raises(gp.InputError, match=r"nothing in .* is near"):
        gp.sample(HALVES, 5, near=NEAR.translate(1e6), near_distance=10)
    with pytest.raises(gp.InputError, match=r"stratum east.*Raise near_distance \(10\)"):
        gp.sample(HALVES, {"east": 5, "west": 1}, by="side", near=NEAR[1:2], near_distance=10)


def test_the_clearance_agrees_with_shapely():
    points, lake = 1000 * np.random.default_rng(6).random((3000, 2)), shapely.box(500, 0, 900, 380)
    clearance = Clearance.of(
        as_frame(HALVES, "frame"),
        exclude=[read_layer(gpd.GeoSeries([lake]), kind="any", argument="exclude")],
        exclude_distances=[20],
        near=read_layer(NEAR, kind="any", argument="near"),
        near_distance=150,
        existing=np.array([[300.0, 300]]),
        min_distance=70,
    )
    near, shore, old = (
        shapely.distance(shapely.points(points), shape)
        for shape in (shapely.union_all(NEAR.geometry), lake, shapely.Point(300, 300))
    )
    assert np.array_equal(clearance.allows(points), (near <= 150) & (shore >= 20) & (old >= 70))


NESTED = [shapely.box(0, 0, 1000, 1000), shapely.box(200, 200, 600, 600)]


@pytest.mark.parametrize("method", EXACT)
def test_nested_features_keep_their_whole_ground_and_their_own_edges(method):
    frame = gpd.GeoDataFrame({"name": ["range", "core"]}, geometry=NESTED)
    sites = gp.sample(frame, 1000, each=True, method=method, edge_distance=50, keep=True, rng=7)
    for name, low, width in (("range", 50, 900), ("core", 250, 300)):
        own = sites[sites["name"] == name]
        assert len(own) == 1000 and own["weight"].sum() == pytest.approx(width**2)
        counts = np.histogram2d(*xy(own).T, 9, [(low, low + width)] * 2)[0]
        assert counts.sum() == 1000 and stats.chisquare(counts.ravel()).pvalue > ALPHA


def test_thousands_of_overlapping_features_keep_their_own_ground():
    centres = shapely.points(np.random.default_rng(0).random((2500, 2)) * 2000 + [5e5, 6e6])
    discs = gpd.GeoSeries(shapely.buffer(centres, 100, quad_segs=2), crs=32633)
    sites = gp.sample(discs.to_crs(4326), 2, each=True, rng=1).to_crs(32633)
    assert sites.within(discs[sites["feature"]].buffer(0.01), align=False).all()
    assert sites["weight"].to_numpy() == pytest.approx(discs[0].area / 2, rel=2e-3)


def test_weights_are_corrected_where_features_overlap():
    frame, found = copies(NESTED, 100, n=[40, 12]), {}
    for repeats in (0, 1):
        sites = gp.sample(frame, "n", each=True, min_distance=75, calibrate=repeats, rng=8)
        outer = sites[sites["stratum_id"] % 2 == 1]
        shared = (outer.geometry.x % 2000).between(200, 600) & outer.geometry.y.between(200, 600)
        found[repeats] = totals(outer, shared) / 400**2
    assert z_score(found[0], 1) < -Z
    assert_mean(found[1], 1)


@pytest.mark.parametrize(
    "prob",
    [lambda x, y: 1.0 * (x > 250), gp.Raster(np.array([[0.0, 1, 1, 1]]), (0, 0, 1000, 1000))],
    ids=["estimated", "exact"],
)
def test_ground_with_zero_prob_is_named_and_left_out(prob):
    with pytest.warns(gp.GeopointsWarning, match=r"prob is zero .*, or 18\.\d% of the eligible"):
        sites = gp.sample(HALVES, 20, prob=prob, edge_distance=100, rng=9)
    summary = sites.attrs["summary"]
    assert summary["eligible_area"] == pytest.approx(800 * 800)
    assert summary["represented_area"] == pytest.approx(650 * 800, rel=0.002)
    assert sites["weight"].sum() == pytest.approx(650 * 800, rel=0.002)
