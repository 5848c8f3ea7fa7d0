"""Windows too large for one projection, against geodesics on the ellipsoid."""

from functools import cache

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from scipy import stats
from support import ALPHA, assert_mean, first_is_quick, xy

import geopoints as gp

GEOD = pyproj.Geod(ellps="WGS84")
TRUE_TO = 0.0012
SHAPES = {
    "globe": [(-180, -90, 180, 90)],
    "far islet": [(8, 59, 12, 62), (3.3, -54.45, 3.4, -54.4)],
    "both sides of the map": [(150, 20, 180, 85), (-180, -60, -170, 80)],
    "0 to 360": [(100, -50, 290, 60)],
}


@cache
def window(name, crs=4326):
    shapes = [shapely.box(*bounds).segmentize(1) for bounds in SHAPES[name]]
    return gp.read_window(geopandas.GeoSeries(shapes, crs=4326).to_crs(crs))


def geodesics(first, second):
    a, b = (xy(points.to_crs(4326)) for points in (first, second))
    row, column = np.indices((len(a), len(b))).reshape(2, -1)
    return GEOD.inv(*a[row].T, *b[column].T)[2].reshape(len(a), len(b))


def ground_area(bounds):
    quarter = shapely.box(0, bounds[1], (bounds[2] - bounds[0]) / 4, bounds[3])
    return 4 * abs(GEOD.geometry_area_perimeter(quarter.segmentize(0.02))[0])


@first_is_quick(
    ("name", "crs"),
    [
        *((name, 4326) for name in SHAPES),
        ("both sides of the map", 3857),
        ("far islet", "ESRI:54009"),
    ],
)
def test_areas_are_true(name, crs):
    assert window(name, crs).area == pytest.approx(sum(map(ground_area, SHAPES[name])), rel=1e-4)


def test_uniform_on_the_globe():
    lon, lat = xy(gp.uniform(5000, window("globe"), rng=1)).T
    assert stats.kstest(lon / 360 + 0.5, "uniform").pvalue > ALPHA
    assert_mean(lat > 60, ground_area((-180, 60, 180, 90)) / window("globe").area)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["globe", "both sides of the map"])
def test_matern_ii_agrees_with_brute_force_across_bands_and_edges(name, small_tiles):
    area = window(name).area
    r = 0.5 * (area / 500) ** 0.5
    _, proposals = gp.matern_ii(500 / area, r, window(name), rng=2, return_proposals=True)
    assert len(set(proposals.proposal // 2**32)) > 1
    arrival, gaps = proposals.arrival.to_numpy(), geodesics(proposals, proposals)
    nearest_earlier = np.where(arrival < arrival[:, None], gaps, np.inf).min(axis=1)
    assert nearest_earlier[proposals.retained].min() > r * (1 - TRUE_TO)
    assert nearest_earlier[~proposals.retained].max() < r * (1 + TRUE_TO)


@first_is_quick(
    "model",
    [
        gp.models.MaternII(5e-12, 800e3),
        gp.models.MaternCluster(2e-12, 1500e3, 3),
        gp.models.Thomas(2e-12, 500e3, 3),
        gp.models.CauchyCluster(2e-12, 500e3, 3),
    ],
    ids=lambda model: model._name,
)
def test_the_land_around_the_window_counts_also_across_the_pole(model):
    shapes = [shapely.box(170, 70, 180, 89.5).segmentize(1), shapely.box(0, -50, 0.1, -49.9)]
    polar = gp.read_window(geopandas.GeoSeries(shapes, crs=4326))
    points = model.simulate(polar, nsim=800, stack=True, rng=3)
    assert_mean(np.bincount(points.sim, minlength=800), model.intensity * polar.area)


def test_offspring_are_at_their_true_distance():
    points = gp.matern_cluster(1e-12, "900 km", 5, window("globe"), rng=4)
    distance = GEOD.inv(points.parent_x, points.parent_y, *xy(points).T)[2]
    assert distance == pytest.approx(points.parent_d, rel=TRUE_TO)
    assert_mean((distance / 900e3) ** 2, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "r"), [("globe", 1.5e6), ("far islet", 25e3), ("0 to 360", 1e6)])
def test_ssi_is_spaced_and_full(name, r):
    points = gp.ssi(r, win=window(name), rng=5)
    assert (geodesics(points, points) + 1e9 * np.eye(len(points))).min() > r * (1 - TRUE_TO)
    probes = gp.uniform(1500, window(name), rng=6)
    assert geodesics(probes, points).min(axis=1).max() < r * (1 + TRUE_TO)


@pytest.mark.slow
def test_small_plots_on_three_continents(tmp_path):
    plots = [shapely.box(x, y, x + 0.002, y + 0.002) for x, y in ((-70, -30), (140, 35), (10, 60))]
    geopandas.GeoDataFrame({"k": [0, 1, 2]}, geometry=plots, crs=4326).to_file(tmp_path / "p.gpkg")
    points = gp.matern_ii("40/ha", 20, tmp_path / "p.gpkg", keep=["k"], rng=7)
    assert set(points.k) == {0, 1, 2}
    assert shapely.intersects(np.array(plots)[points.k], points.geometry.values).all()
    assert 19.97 < (geodesics(points, points) + 1e9 * np.eye(len(points))).min() < 21
    assert gp.replay(gp.write(points, tmp_path / "a.gpkg")).equals(points)


@pytest.mark.slow
def test_grids_and_summaries_say_why_they_need_one_map():
    with pytest.raises(gp.InputError, match="need one flat map"):
        gp.systematic(window("globe"), dx="500 km")
    wide = gp.read_window((30, 45, 130, 75), crs=4326)
    with pytest.warns(gp.GeopointsWarning, match="distances are off by up to"):
        gp.k_function(gp.uniform(50, wide, rng=1), wide)
