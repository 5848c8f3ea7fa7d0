"""Simulators on lines: uniform by ground length, however the lines are split."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist, pdist
from support import ALPHA, SAMPLE_DATA, assert_mean, run_cli, shared, xy

import geopoints as gp

GEOD = pyproj.Geod(ellps="WGS84")
BENT = shapely.LineString([(0, 0), (1, 0), (1, 0.1), (0, 0.1), (0, 3)])
ROADS = SAMPLE_DATA / "roads.gpkg"


def layer(*paths, crs=None, **columns):
    return geopandas.GeoDataFrame(columns, geometry=[*map(shapely.LineString, paths)], crs=crs)


def along(points, line=BENT):
    assert shapely.distance(line, points.geometry.values).max() < 1e-9
    return shapely.line_locate_point(line, points.geometry.values)


def in_pieces():
    """BENT as many short features, shuffled, with some reversed and some there twice."""
    vertices, rng = shapely.get_coordinates(BENT.segmentize(0.07)), np.random.default_rng(0)
    order = [*rng.permutation(len(vertices) - 1), *range(20)]
    return layer(*(vertices[at : at + 2][:: rng.choice([-1, 1])] for at in order))


@pytest.mark.parametrize("lines", [BENT, in_pieces()], ids=["whole", "in pieces"])
def test_uniform_by_length(lines, small_tiles):
    assert gp.read_window(lines).length == pytest.approx(5)
    assert stats.kstest(along(gp.uniform(4000, lines, rng=1)) / 5, "uniform").pvalue > ALPHA
    assert_mean([len(run) for run in gp.poisson(100, lines, nsim=100, rng=1)], 500)
    assert np.diff(np.sort(along(gp.systematic(lines, dx=0.25, rng=1)))) == pytest.approx(0.25)
    assert len(gp.systematic(lines, nx=450, rng=1)) == 450


@pytest.mark.slow
@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("north", [46, 80], ids=["local", "wide"])
def test_length_is_on_the_ground(crs, north):
    meridian, parallel = [(10, 45), (10, north)], [(11, north), (12, north)]
    lines = layer(meridian, parallel, crs=4326, name=["up", "across"]).to_crs(crs)
    up = GEOD.inv(10, 45, 10, north)[2]
    across = GEOD.line_length(np.linspace(11, 12, 200), [north] * 200)
    assert gp.read_window(lines).length == pytest.approx(up + across, rel=1e-4)
    points = gp.uniform(4000, lines, keep=["name"], rng=2).to_crs(4326)
    assert_mean(points["name"] == "up", up / (up + across))
    lon, lat = xy(points[points["name"] == "up"]).T
    assert lon == pytest.approx(10)
    assert stats.kstest(GEOD.inv(lon, 0 * lat + 45, lon, lat)[2] / up, "uniform").pvalue > ALPHA


def test_a_line_across_the_antimeridian_goes_the_short_way():
    with pytest.warns(gp.GeopointsWarning, match="short way"):
        window = gp.read_window(layer([(179, 0), (-179, 0)], crs=4326))
    assert window.length == pytest.approx(222_639, rel=1e-4)
    lon = np.abs(xy(gp.uniform(200, window, rng=1))[:, 0])
    assert lon.min() >= 179 and lon.max() <= 180


@pytest.mark.parametrize("model", [gp.models.MaternI, gp.models.MaternII])
def test_inhibition_is_in_a_straight_line(model):
    points, proposals = model(12, 0.12).simulate(BENT, rng=3, return_proposals=True)
    close = cdist(xy(proposals), xy(proposals)) <= 0.12
    np.fill_diagonal(close, False)
    if "arrival" in proposals:
        close &= proposals.arrival.to_numpy() < proposals.arrival.to_numpy()[:, None]
    assert points.proposal.tolist() == proposals.proposal[~close.any(axis=1)].tolist()
    assert points.equals(model(12, 0.12).simulate(BENT, rng=3, index="kdtree"))


@given(st.floats(0.03, 2), st.integers(0, 99))
def test_ssi_leaves_no_gap(r, seed):
    points = xy(gp.ssi(r, win=BENT, rng=seed))
    assert pdist(points).min(initial=np.inf) > r
    assert cdist(shapely.get_coordinates(BENT.segmentize(0.002)), points).min(axis=1).max() <= r


def test_ssi_parks_as_renyi_found():
    runs = gp.ssi(1, win=shapely.LineString([(0, 0), (30, 0), (200, 0)]), nsim=60, rng=4)
    assert_mean([len(run) for run in runs], 0.747598 * 202 - 1)


def test_a_surface_is_per_unit_of_length():
    raster = gp.Raster([[2000, 8000]], (0, -1, 2, 1), per="km")
    runs = gp.poisson(raster, shapely.LineString([(0, 0), (2, 0)]), nsim=300, rng=5)
    assert_mean([np.bincount(xy(run)[:, 0] > 1, minlength=2) for run in runs], [2, 8])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gp.poisson("3/ha", ROADS), "per unit of area, but roads.gpkg holds lines"),
        (lambda: gp.poisson("3/km", SAMPLE_DATA / "forest.gpkg"), "per unit of length"),
        (lambda: gp.poisson(gp.Raster([[1]], (0, 0, 9, 9), per="ha"), BENT), "unit of area"),
        (lambda: gp.models.MaternII.from_intensity(0.002, 10).simulate(ROADS), "unit of area"),
        (lambda: gp.thomas(1, 1, 1, ROADS), "Thomas cluster process needs an area"),
        (lambda: gp.cell_process(ROADS, 5), "needs an area"),
        (lambda: gp.k_function(gp.uniform(9, ROADS), ROADS), "needs an area"),
        (lambda: gp.systematic(ROADS, dx=50, angle=5), "one row"),
        (lambda: gp.models.MaternII("3/km", 5).intensity, "for the plane"),
        (lambda: gp.uniform(3, SAMPLE_DATA / "plots.csv"), "holds only points"),
    ],
)
def test_what_cannot_run_says_so(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()


def test_the_command_line_streaming_and_replay(tmp_path):
    path = tmp_path / "a.gpkg"
    words = ["--kappa", "30/km", "--r", 40, "--keep", "name", "--seed", 1, "-o", path]
    assert run_cli("simulate", "matern-ii", ROADS, *words).exit_code == 0
    points = gp.matern_ii("30/km", 40, ROADS, keep="name", rng=1)
    assert gp.replay(path).equals(points)
    streamed = gp.stream(gp.models.MaternII("30/km", 40), ROADS, tmp_path / "b.gpkg", rng=1)
    assert np.array_equal(xy(gp.read_points(streamed)), xy(points))


def test_a_real_river():
    river = gp.read_window(shared("reference/survey/Illinois_River.gpkg"))
    lengths = [GEOD.geometry_length(line) for line in river.features.to_crs(4326).geometry]
    assert (river.length, river.area) == (pytest.approx(sum(lengths), rel=1e-6), 0)
