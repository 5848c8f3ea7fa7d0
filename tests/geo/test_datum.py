import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS
from support import first_is_quick, shared

import geopoints as gp
from geopoints._geo.projection import Transform, to_wgs84

AIRY = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"
GREEK = "+proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +ellps=GRS80"
EUROPE = "+proj=laea +lat_0=52 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80"
ATHENS = (476_000, 4_205_000)
BIRMINGHAM = np.array([[400_000.0, 300_000.0]])


def test_an_unknown_shift_is_reported_once_with_its_size():
    transform = pickle.loads(pickle.dumps(Transform.between(CRS(AIRY), CRS(4326))))
    with pytest.warns(gp.GeopointsWarning, match="Airy.*ballpark.*50 to 500 m.*EPSG") as caught:
        rough = transform(BIRMINGHAM)
        transform(BIRMINGHAM + 1000)
    assert len(caught) == 1
    right = to_wgs84(BIRMINGHAM, CRS(27700))
    assert 50 < CRS(4326).get_geod().inv(*rough[0], *right[0])[2] < 500


def test_the_operation_is_judged_where_the_points_are():
    transform = Transform.between(CRS(4267), CRS(4326))
    carolina = np.array([[-79.0, 35.5]] * 100)
    assert np.abs(transform(carolina) - carolina).max() > 1e-4
    with pytest.warns(gp.GeopointsWarning, match="NAD27"):
        transform(np.vstack([carolina, [[20, -20]], carolina]))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (2100, EUROPE),
        (CRS(2100).to_wkt("WKT1_ESRI"), EUROPE),
        (f"{GREEK} +towgs84=-199.87,74.79,246.62", EUROPE),
        (2100, "+proj=sinu +R=6371007.181"),
        (GREEK, 4326),
    ],
    ids=lambda value: str(value)[:20],
)
def test_grs80_does_not_imply_wgs84(source, target):
    with pytest.warns(gp.GeopointsWarning, match="No datum shift is known"):
        Transform.between(CRS(source), CRS(target))(np.array([ATHENS], float))


@first_is_quick(
    ("source", "target", "xy"),
    [
        (4269, 4326, (15, 60)),
        (25833, 4326, (5e5, 66e5)),
        (4283, 4258, (140, -30)),
        ("+proj=utm +zone=33 +ellps=GRS80", 4326, (5e5, 66e5)),
        ("+proj=sinu +R=6371007.181", 4326, (5e5, 66e5)),
        (f"{AIRY} +towgs84=446,-125,542", 4326, (4e5, 3e5)),
        (2100, 4326, ATHENS),
        (2100, 3035, ATHENS),
        (GREEK, 2100, ATHENS),
        (GREEK, 4326, (5e5, 63e5)),  # In Latvia, the same projection is on ETRS89.
        (EUROPE, 4326, (43e5, 32e5)),
        (AIRY, 27700, (4e5, 3e5)),
        (CRS(27700).to_wkt("WKT1_ESRI"), 4326, (4e5, 3e5)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_ordinary_transformations_are_quiet(source, target, xy):
    assert np.isfinite(Transform.between(CRS(source), CRS(target))(np.array([xy], float))).all()


def test_old_datums_are_quiet_in_our_own_projection_and_where_the_shift_is_known():
    box = gpd.GeoSeries([shapely.box(-2, 52, -1.9, 52.1)], crs="+proj=longlat +ellps=airy")
    assert gp.read_window(box).area == pytest.approx(76.3e6, rel=0.01)
    counties = gpd.read_file(shared("data/nc.shp"))
    xy = shapely.get_coordinates(counties.geometry)
    assert 1e-4 < np.abs(to_wgs84(xy, counties.crs) - xy).max() < 1e-3


def test_longitudes_are_wrapped_and_heights_kept():
    assert to_wgs84(np.array([[190.0, 5, 12]]), CRS(4326)).tolist() == [[-170, 5, 12]]
