"""Windows in every kind of CRS, checked against geodesics on the ellipsoid."""

import pickle

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from patterns import counts, polygons, seeds
from scipy.spatial import cKDTree
from support import HOLED, SAMPLE_DATA, assert_mean, first_is_quick, shared, xy

import geopoints as gp

GEOD = pyproj.Geod(ellps="WGS84")


def layer(geometry, crs):
    return geopandas.GeoDataFrame(geometry=[geometry], crs=crs)


def ring_area(ring):
    return abs(GEOD.polygon_area_perimeter(*ring.xy)[0])


def ground_area(geometry, crs):
    """The area of a shape whose edges are straight in its own CRS."""
    left, bottom, right, top = geometry.bounds
    dense = layer(shapely.segmentize(geometry, max(right - left, top - bottom) / 1000), crs)
    parts = shapely.get_parts(dense.to_crs(4326).geometry[0])
    return sum(ring_area(part.exterior) - sum(map(ring_area, part.interiors)) for part in parts)


def ground_spacing(points):
    """Each point's geodesic distance to its nearest neighbour."""
    lon, lat = xy(points.to_crs(4326)).T
    space = np.column_stack(
        pyproj.Transformer.from_crs(4326, 4978, always_xy=True).transform(lon, lat, 0 * lon)
    )
    other = cKDTree(space).query(space, 2)[1][:, 1]
    return GEOD.inv(lon, lat, lon[other], lat[other])[2]


def assert_true_to_the_ground(window, area, error=0.002):
    assert window.area == pytest.approx(area, rel=error)
    r = (area / 3000) ** 0.5
    points = gp.matern_ii(9000 / area, r, window, rng=1)
    assert points.crs == window.crs
    assert points.intersects(window.geometry).all()
    assert ground_spacing(points).min() == pytest.approx(r, rel=0.012)
    expected = area * gp.models.MaternII(9000 / area, r).intensity
    assert abs(len(points) - expected) < 4 * expected**0.5


PLACES = {
    "metres": (shapely.box(500e3, 6650e3, 520e3, 6660e3), 32633, True),
    "US feet": (shapely.box(980e3, 190e3, 1020e3, 220e3), 2263, True),
    "international feet": (shapely.box(600e3, 800e3, 700e3, 900e3), 2223, True),
    "compound, in feet": (shapely.box(980e3, 190e3, 1020e3, 220e3), "EPSG:2263+6360", True),
    "northing first": (shapely.box(3500e3, 5500e3, 3520e3, 5530e3), 31467, True),
    "westing and southing": (shapely.box(10e3, 3700e3, 30e3, 3720e3), 2048, True),
    "bound": (
        shapely.box(0, 0, 9e4, 9e4),
        "+proj=tmerc +lat_0=50 +ellps=GRS80 +towgs84=1,2,3 +units=ft",
        True,
    ),
    "degrees": (shapely.box(10, 59, 12, 61), 4326, False),
    "degrees with heights": (shapely.box(10, 59, 12, 61), 4979, False),
    "grads": (shapely.box(0, 52, 1, 53), 4807, False),
    "Web Mercator": (shapely.box(1e6, 8.39e6, 1.1e6, 8.41e6), 3857, False),
    "Web Mercator past its edge": (shapely.box(19.9e6, -2e6, 20.2e6, -1.8e6), 3857, False),
    "UTM far from its zone": (shapely.box(1.6e6, 5e6, 1.7e6, 5.1e6), 32633, False),
    "sheared sinusoidal": (shapely.box(8e6, 6e6, 8.1e6, 6.1e6), "ESRI:54008", False),
    "beyond 180": (shapely.box(178, -18, 183, -15), 4326, False),
    "split at 180": (
        shapely.box(178, -18, 180, -15) | shapely.box(-180, -18, -177, -15),
        4326,
        False,
    ),
    "over the pole": (shapely.box(-3e5, -2e5, 2e5, 3e5), 3413, False),
    "beside the pole": (shapely.box(0, 89, 90, 89.9), 4326, False),
    "long edges": (shapely.Polygon([(-10, 60), (20, 60), (20, 60.2), (-10, 61)]), 4326, False),
}


@first_is_quick("place", PLACES)
def test_areas_and_distances_are_those_on_the_ground(place):
    geometry, crs, keeps_projection = PLACES[place]
    window = gp.read_window(layer(geometry, crs))
    assert ("Lambert azimuthal" not in window.metric_crs.name) == keeps_projection
    assert {axis.unit_name for axis in window.metric_crs.axis_info} == {"metre"}
    assert_true_to_the_ground(window, ground_area(geometry, crs))


def cap_area(latitude):
    return abs(GEOD.polygon_area_perimeter(np.arange(0, 360, 0.01), np.full(36_000, latitude))[0])


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_polar_cap_is_one_disc(sign):
    window = gp.read_window(layer(shapely.box(-180, 85 * sign, 180, 90 * sign), 4326))
    assert_true_to_the_ground(window, cap_area(85), 1e-6)
    disc = window._frame.region.polygon
    assert disc.length == pytest.approx(2 * (np.pi * disc.area) ** 0.5, rel=1e-4)


def test_a_ring_drawn_around_the_pole_is_the_cap():
    ring = shapely.Polygon([(lon, 85) for lon in range(-175, 180, 10)])
    with pytest.warns(gp.GeopointsWarning, match="antimeridian"):
        window = gp.read_window(layer(ring, 4326))
    assert_true_to_the_ground(window, cap_area(85), 1e-6)


@pytest.mark.parametrize(
    "ring",
    [
        [(178, -18), (-177, -18), (-177, -15), (178, -15)],
        [(178, -18), (179, -19), (-177, -18), (-178, -16), (-179, -15), (177, -15)],
    ],
)
def test_a_ring_that_jumps_across_the_antimeridian_takes_the_short_way(ring):
    unwrapped = shapely.Polygon([(lon % 360, lat) for lon, lat in ring])
    with pytest.warns(gp.GeopointsWarning, match="antimeridian"):
        window = gp.read_window(layer(shapely.Polygon(ring), 4326))
    assert_true_to_the_ground(window, ground_area(unwrapped, 4326), 1e-6)


def test_the_metric_crs_of_a_layer_in_feet_is_what_it_says():
    window = gp.read_window((980e3, 190e3, 1020e3, 220e3), crs=2263)
    assert window.features.to_crs(window.metric_crs).area[0] == pytest.approx(window.area, 1e-9)
    assert window.area == pytest.approx(40e3 * 30e3 * (1200 / 3937) ** 2)


def test_a_site_grid_is_scaled_by_its_unit():
    grid = (
        'LOCAL_CS["site",LOCAL_DATUM["site",0],UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
    )
    assert gp.read_window((0, 0, 1000, 1000), crs=grid).area == pytest.approx(304.8**2)


@pytest.mark.slow
def test_a_continent_has_true_areas():
    africa = shapely.box(-15, -30, 45, 30)
    window = gp.read_window(layer(africa, 4326))
    with pytest.warns(gp.GeopointsWarning, match=r"off by up to [67]\.\d%"):
        gp.systematic(window, 5)
    assert window.area == pytest.approx(ground_area(africa, 4326), rel=1e-6)
    points = gp.uniform(100_000, window, rng=1)
    share = ground_area(shapely.box(-15, 15, 45, 30), 4326) / window.area
    assert_mean(points.geometry.y > 15, share)


@pytest.mark.parametrize("bounds", [(-180, -90, 180, 90), (-180, -5, 180, 5), (-120, -60, 120, 60)])
def test_a_grid_on_the_world_is_refused(bounds):
    with pytest.raises(gp.InputError, match="too large for one projection"):
        gp.systematic(gp.read_window(bounds, crs=4326), 5)


def test_a_chosen_metric_crs_is_used_and_judged():
    assert gp.read_window((10, 59, 11, 60), crs=4326, metric_crs=25832).metric_crs == "EPSG:25832"
    with pytest.warns(gp.GeopointsWarning, match="metric_crs"):
        gp.read_window((10, 20, 11, 21), crs=4326, metric_crs=3857)
    with pytest.raises(gp.InputError, match="must be a projected"):
        gp.read_window((10, 59, 11, 60), crs=4326, metric_crs=4326)


@pytest.mark.slow
@given(
    polygons(),
    st.floats(-180, 180),
    st.floats(-80, 80),
    st.sampled_from([1e2, 1e4, 2e5]),
    st.sampled_from(["degrees", "mercator", "feet", "stereographic"]),
    seeds,
)
def test_random_polygons_anywhere_in_any_crs(polygon, lon, lat, metres, kind, seed):
    crs = {
        "degrees": f"+proj=longlat +datum=WGS84 +lon_wrap={lon}",
        "mercator": f"+proj=merc +datum=WGS84 +lon_0={lon}",
        "feet": f"+proj=tmerc +datum=WGS84 +lon_0={lon} +units=us-ft",
        "stereographic": f"+proj=stere +datum=WGS84 +lat_0={np.copysign(90, lat)}",
    }[kind]
    local = f"+proj=aeqd +datum=WGS84 +lon_0={lon} +lat_0={lat}"
    drawn = layer(shapely.affinity.scale(polygon, metres, metres, origin=(0, 0)), local).to_crs(crs)
    window = gp.read_window(drawn)
    assert window.area == pytest.approx(ground_area(drawn.geometry[0], crs), rel=0.021)
    points = gp.ssi(metres / 10, None, window, rng=seed)
    assert points.intersects(drawn.geometry[0]).all()
    assert ground_spacing(points).min() > 0.99 * metres / 10


def test_points_hug_a_bent_edge_without_crossing_it():
    """The strip is a centimetre wide, so much of it is within the tolerance of the projection."""
    strip = shapely.box(10, 60, 10.1, 60 + 1e-7)
    assert gp.uniform(3000, layer(strip, 4326), rng=1).intersects(strip).all()


def test_every_kind_of_source_gives_the_same_points():
    class Interface:
        __geo_interface__ = HOLED.__geo_interface__

    window = gp.read_window(HOLED)
    sources = [layer(HOLED, None), geopandas.GeoSeries([HOLED]), Interface(), window]
    for source in [*sources, pickle.loads(pickle.dumps(window))]:
        assert gp.poisson(100, source, rng=1).equals(gp.poisson(100, HOLED, rng=1))
    assert gp.poisson(100, rng=1).equals(gp.poisson(100, (0, 0, 1, 1), rng=1))
    assert gp.read_window(gp.Box((0, 2), (0, 3), (1, 5))).area == 24


def test_overlaps_count_once_and_the_first_feature_wins():
    shapes = [shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1)]
    features = geopandas.GeoDataFrame({"name": ["west", "east"]}, geometry=shapes)
    points = gp.poisson(50, features, keep=True, nsim=200, stack=True, rng=1)
    assert_mean(counts(points), 150)
    assert np.array_equal(points["name"] == "west", points.geometry.x <= 2)
    on_borders = np.array([[2.0, 0.5], [1.0, 0.5], [3 + 1e-12, 0.5]])
    assert gp.read_window(features)._frame.locator.holder_or_nearest(on_borders).tolist() == [
        0,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ((0, 0, 0, 1), "empty"),
        ((0, 0, 1), "minx, miny, maxx, maxy"),
        ((0, 0, 1, np.nan), "minx, miny, maxx, maxy"),
        (shapely.Polygon(), "win is empty"),
        (shapely.LineString([(0, 0), (0, 0)]), "no length"),
        (42, "win must be"),
        ("nowhere.gpkg", "nowhere.gpkg"),
    ],
)
def test_bad_windows(source, message):
    with pytest.raises(gp.InputError, match=message):
        gp.poisson(10, source)


@pytest.mark.parametrize("ranges", [[], [(0, 0)], [(0, 1), 3], [(0, np.inf)], [(0, 1)] * 11])
def test_bad_boxes(ranges):
    with pytest.raises(gp.InputError, match="Box"):
        gp.Box(*ranges)


def test_the_sample_forest_is_the_same_in_both_formats():
    areas = [gp.read_window(SAMPLE_DATA / name).area for name in ("forest.gpkg", "forest.shp")]
    assert areas[0] == pytest.approx(areas[1], rel=1e-12)
    assert areas[0] == pytest.approx(geopandas.read_file(SAMPLE_DATA / "forest.shp").area.sum())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*repaired 5 invalid")
@pytest.mark.parametrize(
    ("name", "km2"), [("nc.shp", 127_033), ("nybb_16a.zip", 783.2), ("NY8_utm18.gpkg", 13_740)]
)
def test_public_files(name, km2):
    assert_true_to_the_ground(gp.read_window(shared(f"data/{name}")), km2 * 1e6, 1e-3)


def test_each_core_model_keeps_its_metres_on_a_layer_in_feet():
    window = gp.read_window(shared("data/nybb_16a.zip"))
    assert ground_spacing(gp.matern_i("20/km2", 100, window, rng=1)).min() == pytest.approx(
        100, 0.01
    )
    clusters = gp.matern_cluster("1/km2", 200, 10, window, rng=1)
    feet = np.hypot(*(xy(clusters) - clusters[["parent_x", "parent_y"]].to_numpy()).T)
    assert feet.max() * 0.3048 == pytest.approx(200, 0.01)
    cells = gp.cell_process(window, dx=500, rng=1)
    assert np.array_equal(
        cells.cell_col, (cells.geometry.x - window.geometry.bounds[0]) * 1200 / 3937 // 500
    )


def test_a_bare_window_warns_where_another_input_shows_its_unit():
    feet = layer(shapely.box(980e3, 190e3, 981e3, 191e3), 2263).assign(stems=1e-5)
    bare, points = feet.geometry[0], gp.uniform(3, feet, rng=1)
    for run in (
        lambda: gp.poisson(gp.Zones(feet, "stems"), bare),
        lambda: gp.poisson(gp.Raster([[1e-5]], bare.bounds, 2263), bare),
        lambda: gp.cluster_around(points, 10, 5, bare),
        lambda: gp.check_design(points, bare),
        lambda: gp.sample(bare, 2, exclude=points, exclude_distance=5),
    ):
        with pytest.warns(gp.GeopointsWarning, match="no CRS.*US survey foot"):
            run()


def test_geojson_in_degrees_and_a_forgotten_window_get_warnings():
    with pytest.warns(gp.GeopointsWarning, match="look like degrees"):
        gp.read_window(shapely.box(-78.9, 35.5, -78.3, 36.1).__geo_interface__)
    with pytest.warns(gp.GeopointsWarning, match="unit square"):
        gp.matern_ii("8/ha", 20)


def test_a_notebook_shows_the_window_north_up():
    page = gp.read_window(shapely.Polygon([(0, 0), (4, 0), (0, 2)]))._repr_html_()
    assert '<svg width="242" height="122">' in page
    assert all(corner in page for corner in ("1.0,121.0", "241.0,121.0", "1.0,1.0"))
