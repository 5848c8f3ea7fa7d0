"""Exact integrals of rasters and zones, and the designs that rest on them."""

import warnings

import geopandas
import numpy as np
import pytest
import shapely
from pyproj import CRS
from support import first_is_quick

import geopoints as gp
from geopoints._io.read.rasters import RasterArray
from geopoints._surfaces.raster_field import RasterField

X, Y = 500_000, 5_000_000


def layer(shapes, crs, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


POLAR = [[30, 0, -180], [0, -0.5, 90]]
CASES = {
    "rotated": (
        shapely.Point(X, Y).buffer(300),
        32633,
        [[80, 30, X - 700], [-30, 80, Y - 300]],
        32633,
    ),
    "degrees": (shapely.Point(X, Y).buffer(9e4), 32633, [[0.5, 0, 12], [0, -0.5, 48]], 4326),
    "south up": (shapely.box(14, 44, 16, 46), 4326, [[5e4, 0, 2e5], [0, 5e4, 47e5]], 32633),
    "antimeridian": (shapely.box(7e5, 8e6, 9e5, 82e5), 32760, [[30, 0, -180], [0, -1, -12]], 4326),
    "mercator's edge": (
        shapely.box(7e5, 8e6, 9e5, 82e5),
        32760,
        [[20037508.342789244 / 6, 0, -20037508.342789244], [0, -1e5, -15e5]],
        3857,
    ),
    "pole": (shapely.box(-2e5, -1e5, 1e5, 3e5), 3995, POLAR, 4326),
}


@first_is_quick("case", CASES)
def test_rasters_and_zones_match_projected_cells(case):
    shape, own, matrix, crs = CASES[case]
    window, matrix = gp.read_window(layer([shape], own))._frame, np.array(matrix, dtype=float)
    values = np.random.default_rng(2).integers(0, 4, (12, 12)).astype(float)
    row, column = np.indices(values.shape).reshape(2, -1)
    boxes = shapely.box(column, row, column + 1, row + 1)

    def placed(shapes):
        return shapely.transform(shapes, lambda xy: xy @ matrix[:, :2].T + matrix[:, 2])

    dense = layer(placed(shapely.segmentize(boxes, 1e-3)), crs)
    near = np.isin(column, [0, 11]) if own == 32760 else np.ones(144, dtype=bool)
    cells = shapely.make_valid(dense[near].to_crs(window.projection.metric_crs).geometry.to_numpy())
    whole = window.region.polygon
    polygons = np.array(
        [whole, whole - whole.centroid.buffer(whole.area**0.5 / 4), shapely.Polygon()]
    )
    areas = shapely.area(shapely.intersection(polygons[:, None], cells))
    raster = RasterField(RasterArray(values, matrix, CRS(crs)), 1.0, {}, window, "prob", 0.0)
    zones = gp.Zones(layer(placed(boxes), crs, v=values.ravel()), "v")._over(window, "prob")
    for field in (raster, zones):
        mass, positive = field.integrals(polygons)
        assert mass == pytest.approx(areas @ values.ravel()[near], rel=2e-5)
        assert positive == pytest.approx(areas @ (values.ravel()[near] > 0), rel=2e-5)


def test_the_first_of_overlapping_zones_counts():
    shapes = [shapely.box(0, 0, 0.25, 1), shapely.box(0, 0, 0.5, 1), shapely.box(0, 0, 2, 2)]
    window = gp.read_window(layer([shapely.box(0, 0, 1, 1)], None))._frame
    field = gp.Zones(layer(shapes, None, v=[0, 8, 2]), "v")._over(window, "prob")
    assert np.ravel(field.integrals(np.array([window.region.polygon]))) == pytest.approx([3, 0.75])


def test_a_small_gap_in_zones_is_reported():
    square = shapely.box(X, Y, X + 1e4, Y + 1e4)
    zones = gp.Zones(
        layer([square - shapely.box(X + 50, Y + 50, X + 60, Y + 60)], 32633, v=[1e-7]), "v"
    )
    with pytest.warns(gp.GeopointsWarning, match=r"no value on about 0\.0001%"):
        gp.poisson(zones, layer([square], 32633), rng=1)


@pytest.mark.parametrize("method", ["random", "grts", "bas"])
def test_a_rare_class_is_sampled_in_every_stratum(method):
    values = np.zeros((1500, 1500))
    values[[7, 700, 1400], [20, 510, 1499]] = 1
    strips = [shapely.box(X + a, Y, X + a + 15_000, Y + 45_000) for a in (0, 15_000, 30_000)]
    prob = gp.Raster(values, bounds=(X, Y, X + 45_000, Y + 45_000), crs=32633)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gp.GeopointsWarning)
        sites = gp.sample(
            layer(strips, 32633, s=list("abc")), 60, by="s", prob=prob, method=method, rng=1
        )
    assert sites.groupby("stratum")["weight"].sum().tolist() == pytest.approx([900] * 3)
