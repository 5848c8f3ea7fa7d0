"""Designs in polygons of any size, against PROJ's geodesics."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from scipy import stats
from scipy.spatial import cKDTree
from support import ALPHA, Z, assert_mean, first_is_quick, xy, z_score

import geopoints as gp

GEOD = pyproj.Geod(ellps="WGS84")
METHODS = ["random", "grts", "lpm"]
GLOBE, ARCTIC = shapely.box(-180, -90, 180, 90), shapely.box(-180, 55, 180, 90)
#: Like Russia, it is cut at the antimeridian.
EURASIA = shapely.box(30, 50, 180, 75) | shapely.box(-180, 60, -160, 70)
PLOTS = [shapely.box(x, y, x + 0.004, y + 0.002) for x, y in [(10, 70), (-60, -5), (150, -35)]]


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


def true_area(shape):
    parts = shapely.get_parts(shapely.segmentize(shape, 0.1))
    return sum(abs(GEOD.geometry_area_perimeter(part)[0]) for part in parts)


def disc_area(lon, lat, r):
    ring = GEOD.fwd([lon] * 720, [lat] * 720, np.arange(720) / 2, [r] * 720)
    return abs(GEOD.polygon_area_perimeter(*ring[:2])[0])


def to_pole(lat):
    return GEOD.inv(0 * lat, lat, 0 * lat, 0 * lat + 90)[2]


def distances(first, second):
    a, b = np.broadcast_arrays(first[:, None], second[None])
    return GEOD.inv(a[..., 0], a[..., 1], b[..., 0], b[..., 1])[2]


@first_is_quick("method", METHODS)
def test_the_globe_has_no_edge(method):
    options = {"min_distance": "600 km", "edge_distance": "2000 km", "calibrate": 1}
    sites = gp.sample(layer(GLOBE), 300, method=method, rng=1, **options)
    assert sites["weight"].sum() == pytest.approx(510.0656e12, rel=1e-5)
    assert stats.kstest(np.sin(np.radians(sites["lat"])), "uniform", (-1, 2)).pvalue > ALPHA
    apart = distances(xy(sites), xy(sites))[np.triu_indices(300, 1)]
    assert 0.998 < apart.min() / 600e3 < 1.02


@first_is_quick("method", METHODS)
def test_small_plots_on_three_continents(method):
    sites = gp.sample(
        layer(*PLOTS), 5, each=True, method=method, edge_distance=20, min_distance=15, rng=2
    )
    for plot, (_, own) in zip(PLOTS, sites.groupby("stratum"), strict=True):
        local = f"+proj=laea +lon_0={plot.centroid.x} +lat_0={plot.centroid.y} +datum=WGS84"
        inner = layer(plot).to_crs(local).geometry[0].buffer(-19.95)
        assert len(own) == 5 and own.to_crs(local).within(inner).all()
        assert own["weight"].sum() == pytest.approx(inner.area, rel=0.004)


@first_is_quick("method", METHODS)
def test_far_plots_in_one_stratum_get_their_shares(method):
    sites = gp.sample(layer(*PLOTS), 600, method=method, rng=3)
    areas = np.array([true_area(plot) for plot in PLOTS])
    counts = [sites.within(plot).sum() for plot in PLOTS]
    assert stats.chisquare(counts, 600 * areas / areas.sum()).pvalue > ALPHA
    assert sites["weight"].sum() == pytest.approx(areas.sum(), rel=1e-3)


def test_a_far_islet_does_not_distort_the_mainland():
    frame = layer(shapely.box(5, 58, 12, 64), shapely.box(3.3, -54.45, 3.45, -54.4))
    sites = gp.sample(frame, 200, min_distance="20 km", calibrate=0, rng=4)
    assert 0.998 < distances(xy(sites), xy(sites))[np.triu_indices(200, 1)].min() / 20e3 < 1.02


@pytest.mark.slow
@pytest.mark.parametrize("crs", [4326, 3995])
def test_a_polar_cap_has_one_edge(crs):
    frame = layer(ARCTIC)
    if crs == 3995:
        radius = gpd.GeoSeries([shapely.Point(90, 55)], crs=4326).to_crs(crs).x[0]
        frame = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0).buffer(radius, 90)], crs=crs)
    sites = gp.sample(frame, 2000, method="grts", edge_distance="500 km", rng=5)
    reach = to_pole(55.0) - 500e3
    assert sites["weight"].sum() == pytest.approx(disc_area(0, 90, reach), rel=0.01)
    assert stats.kstest(sites["lon"], "uniform", (-180, 360)).pvalue > ALPHA
    assert to_pole(sites["lat"].to_numpy()).max() == pytest.approx(reach, rel=0.003)
    assert sites["lat"].max() > 88


def test_the_antimeridian_is_an_edge_only_where_the_frame_ends_at_it():
    sites = gp.sample(layer(EURASIA), 6000, edge_distance="100 km", rng=6)
    beside = sites[sites["lon"].abs() > 179.3]
    assert len(beside) > 5 and beside["lat"].between(60.8, 69.2).all()
    whole = shapely.box(30, 50, 180, 75) | shapely.box(180, 60, 200, 70)
    local = "+proj=aeqd +lon_0=180 +lat_0=65 +datum=WGS84"
    outline = layer(shapely.segmentize(whole.boundary, 0.1)).to_crs(local).geometry[0]
    east = sites[sites["lon"].abs() > 160].to_crs(local)
    assert east.distance(outline).min() == pytest.approx(100e3, rel=0.03)


def test_strata_cut_at_the_antimeridian_of_a_flat_map_have_no_edge_there():
    shapes = [
        shapely.box(179.9, y, 180, y + 0.2) | shapely.box(-180, y, -179.9, y + 0.2) for y in (0, 1)
    ]
    sites = gp.sample(layer(*shapes, zone=[1, 2]), 400, by="zone", edge_distance=2000, rng=7)
    assert (sites["lon"].abs() > 179.99).sum() > 10
    assert sites["weight"].sum() == pytest.approx(2 * 18_263 * 18_115, rel=1e-3)


SPOTS = np.array([[180.0, 10], [0, 90], [-100, -80]])


@first_is_quick("kind", ["exclude", "near", "existing"])
def test_discs_on_the_antimeridian_and_the_poles(kind):
    r = {"exclude": 3000e3, "near": 40e3, "existing": 1500e3}[kind]
    name = "min_distance" if kind == "existing" else f"{kind}_distance"
    options = {kind: layer(*shapely.points(SPOTS)), name: r, "calibrate": 0}
    sites = gp.sample(layer(GLOBE), 60, method="grts", rng=8, **options).query("status == 'base'")
    nearest = distances(xy(sites), SPOTS).min(axis=1)
    discs = sum(disc_area(*spot, r) for spot in SPOTS)
    if kind == "near":
        assert nearest.max() < 1.002 * r
        assert sites["weight"].sum() == pytest.approx(discs, rel=0.01)
    else:
        assert nearest.min() > 0.998 * r
        assert sites["weight"].sum() == pytest.approx(510.0656e12 - discs, rel=0.006)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["raster", "function", "column"])
def test_prob_on_the_globe_gives_true_weights(kind):
    frame = layer(shapely.box(-180, 0, 180, 90), shapely.box(-180, -90, 180, 0), p=[3.0, 1.0])
    prob = {
        "raster": gp.Raster(np.array([[3.0], [1.0]]), GLOBE.bounds, crs=4326),
        "function": lambda x, y: np.where(y > 0, 3.0, 1.0),
        "column": "p",
    }[kind]
    cap = {"exclude": layer(shapely.Point(0, 90)), "exclude_distance": 3000e3}
    for options, lost in (({}, 0), (cap, disc_area(0, 90, 3000e3))):
        sites = gp.sample(frame, 50, method="grts", prob=prob, rng=9, **options)
        mass = 4 * 255.0328e12 - 3 * lost
        expected = mass / 50 / np.where(sites["lat"] > 0, 3, 1)
        assert sites["weight"].to_numpy() == pytest.approx(expected, rel=0.01)


def on_sphere(sites):
    lon, lat = np.radians(xy(sites)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["grts", "lpm"])
def test_sites_stay_well_spread_near_a_pole(method):
    frame = gp.read_window(layer(shapely.box(-180, 80, 180, 90), PLOTS[2]))
    ground, balances = on_sphere(gp.uniform(20_000, frame, rng=0)), []
    for seed in range(10):
        sites = on_sphere(gp.sample(frame, 100, method=method, rng=seed))
        balances.append(np.var(np.bincount(cKDTree(sites).query(ground)[1], minlength=100) / 200))
    assert z_score(balances, 0.14) < -Z  # Independent sites have 0.3.


@pytest.mark.slow
def test_corrected_weights_give_the_true_band_of_a_polar_cap():
    frame, reach = gp.read_window(layer(ARCTIC)), to_pole(55.0)
    band, found = disc_area(0, 90, reach) - disc_area(0, 90, reach - 100e3), {0: [], 2: []}
    for seed in range(6):
        for repeats, values in found.items():
            sites = gp.sample(frame, 650, min_distance=200e3, calibrate=repeats, rng=seed)
            values.append(sites["weight"][to_pole(xy(sites)[:, 1]) > reach - 100e3].sum() / band)
    assert z_score(found[0], 1) > Z
    assert_mean(found[2], 1)


@pytest.mark.parametrize("method", ["bas", "hexagonal"])
def test_methods_that_need_a_flat_map_refuse_the_globe(method):
    with pytest.raises(gp.InputError, match="too large for one projection"):
        gp.sample(layer(GLOBE), 10, method=method)
