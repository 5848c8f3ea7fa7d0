"""`sample` on lines."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import pdist
from support import ALPHA, ROOT, assert_mean, first_is_quick, run_cli, shared, xy

import geopoints as gp

CRS = "EPSG:32633"
ORIGIN = np.array([500_000, 6_650_000])
BOUNDS = (*(ORIGIN - [0, 500]), *np.add(ORIGIN, [1000, 500]))
METHODS = ["random", "grts", "lpm"]


def layer(*paths, **columns):
    lines = [shapely.LineString(ORIGIN + np.array(path)) for path in paths]
    return gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)


def points(*places):
    return gpd.GeoSeries(shapely.points(ORIGIN + np.array(places)), crs=CRS)


def east(sites):
    return xy(sites)[:, 0] - ORIGIN[0]


@pytest.fixture(scope="module")
def road():
    """One straight kilometre, in features of very different lengths and directions."""
    paths = [(0, 0), (1, 0), (3, 0), (100, 0)], [(1000, 0), (400, 0)], [(100, 0), (400, 0)]
    return gp.read_window(layer(*paths, kind=["a", "b", "a"], rate=[5, 1, 2], count=[2, 0, 3]))


@first_is_quick("method", [*METHODS, "systematic"])
def test_sites_are_uniform_however_the_lines_are_split(road, method):
    runs = [gp.sample(road, 3, method=method, rng=seed) for seed in range(40)]
    assert all(run.weight.tolist() == pytest.approx([1000 / 3] * 3) for run in runs)
    assert_mean(
        [np.histogram(east(run), [0, 100, 450, 1000])[0] for run in runs], [0.3, 1.05, 1.65]
    )


def test_random_sites_are_independent(road):
    gaps = np.diff(np.sort(east(gp.sample(road, 2000, rng=1))))
    assert stats.kstest(gaps, "expon", (0, 0.5)).pvalue > ALPHA


def test_systematic_steps_run_on_across_features(road):
    sites = gp.sample(road, density="20/km", method="systematic", rng=1)
    np.testing.assert_allclose(np.abs(np.diff(east(sites))), np.full(19, 50))


@pytest.mark.parametrize("method", METHODS)
def test_strata_spares_and_keep(road, method):
    options = {"by": "kind", "method": method, "keep": "rate", "rng": 1}
    sites = gp.sample(road, 10, oversample={"a": 70, "b": 1}, **options)
    base = sites[sites.status == "base"]
    assert base.groupby("stratum").weight.sum().tolist() == pytest.approx([400, 600])
    assert sites.stratum.value_counts().to_dict() == {"a": 74, "b": 7}
    assert sites.rate.tolist() == [[5, 2, 1][at] for at in np.digitize(east(sites), [100, 400])]
    np.testing.assert_array_equal(xy(base), xy(gp.sample(road, 10, **options)))


def test_spread_balances_a_column():
    """Short lines of two kinds take turns, so balance in space says nothing about the kinds."""
    dashes = layer(*([(x, 0), (x + 1, 0)] for x in range(199)), kind=np.arange(199) % 2)
    for seed in range(5):
        assert gp.sample(
            dashes, 20, method="lpm", spread="kind", keep=True, rng=seed
        ).kind.sum() in (9, 10, 11)


def test_a_column_of_counts(road):
    sites = gp.sample(road, "count", method="grts", rng=1)
    assert sites.weight.tolist() == pytest.approx([50, 50, 100, 100, 100])


def test_each_route_keeps_the_segments_that_it_shares():
    routes = layer([(0, 0), (100, 0)], [(0, 0), (100, 0), (100, 100)])
    sites = gp.sample(routes, 4, each=True, method="systematic", rng=1)
    assert sites.groupby("feature").weight.sum().tolist() == pytest.approx([100, 200])


def _zones():
    left, bottom, _, top = BOUNDS
    boxes = [
        shapely.box(left + a, bottom, left + b, top)
        for a, b in ((-9, 100), (100, 400), (400, 1009))
    ]
    return gp.Zones(
        gpd.GeoDataFrame({"rate": [5, 2, 1]}, geometry=boxes, crs=CRS).to_crs(4326), "rate"
    )


@pytest.mark.parametrize(
    "prob",
    [
        lambda: "rate",
        lambda: gp.Raster(np.array([[5, 2, 2, 2, 1, 1, 1, 1, 1, 1]]), BOUNDS, crs=CRS),
        lambda: lambda x, y: np.array([5, 2, 1])[np.digitize(x - ORIGIN[0], [100, 400])],
        _zones,
    ],
)
def test_inclusion_follows_prob(prob):
    is_column = isinstance(prob(), str)
    split = layer([(0, 0), (100, 0)], [(100, 0), (400, 0)], [(400, 0), (1000, 0)], rate=[5, 2, 1])
    frame = split if is_column else layer([(1000, 0), (0, 0)])
    sites = gp.sample(frame, 1700, prob=prob(), method="grts", rng=1)
    part = np.digitize(east(sites), [100, 400])
    np.testing.assert_allclose(sites.weight, 1 / np.array([5, 2, 1])[part], rtol=1e-4)
    np.testing.assert_allclose(np.bincount(part), [500, 600, 600], atol=8)


def test_the_eligible_length_follows_the_constraints(road):
    wall = shapely.box(*np.add(ORIGIN, [700, -5]), *np.add(ORIGIN, [700.1, 5]))
    sites = gp.sample(
        road,
        50,
        exclude=[points((200, 30)), wall],
        exclude_distance=[50, 0],
        near=points((500, 300)),
        near_distance=500,
        existing=points((500, 0)),
        min_distance=2,
        calibrate=0,
        rng=1,
    )
    assert sites.weight.sum() == pytest.approx(800 - 80 - 0.1 - 4, abs=0.005)
    x = east(sites[sites.status == "base"])
    assert ((np.abs(x - 500) <= 400) & (np.abs(x - 200) >= 40) & (np.abs(x - 500) >= 2)).all()


def test_a_line_along_an_excluded_polygon_is_cut_with_it(road):
    bank = shapely.box(*np.add(ORIGIN, [200, 0]), *np.add(ORIGIN, [500, 50]))
    assert gp.sample(road, 5, exclude=bank, rng=1).weight.sum() == pytest.approx(700, abs=0.05)


@pytest.mark.slow
def test_repeats_correct_the_weights_of_close_lines():
    """Four lines run side by side, so spacing moves sites from them to the line that is alone."""
    bundle = [[(0, y), (250, y)] for y in range(4)]
    win = gp.read_window(layer([(0, 500), (1000, 500)], *bundle))

    def alone(calibrate):
        runs = [gp.sample(win, 30, min_distance=15, calibrate=calibrate, rng=s) for s in range(12)]
        assert min(pdist(xy(run)).min() for run in runs) >= 15
        return [run.weight[xy(run)[:, 1] > ORIGIN[1] + 9].sum() for run in runs]

    assert np.mean(alone(0)) > 1200
    assert_mean(alone(8), 1000)


def test_a_line_that_follows_a_limit_is_not_lost_in_silence():
    diagonal = layer([(0, 0), (700.3, 299.7)])
    bank = shapely.Polygon(np.add(ORIGIN, [(0, 0), (700.3, 299.7), (0, 300)]))
    with pytest.warns(gp.GeopointsWarning, match="too closely to be divided"):
        gp.sample(diagonal, 3, exclude=bank, rng=1)


def test_sites_that_do_not_fit_are_a_shortfall(road):
    with pytest.raises(gp.InputError, match="of the 30 sites fitted"):
        gp.sample(road, 30, min_distance=100, rng=1)
    with pytest.warns(gp.GeopointsWarning, match="removed"):
        sites = gp.sample(road, 30, method="systematic", min_distance=50, calibrate=0, rng=1)
    assert pdist(xy(sites)).min() >= 50
    assert sites.weight.sum() == pytest.approx(1000)


@pytest.mark.parametrize("method", ["grts", "lpm"])
def test_new_sites_keep_away_from_legacy_sites(road, method):
    legacy = points(*((x, 0) for x in range(25, 500, 50)))
    sites = gp.sample(road, 20, method=method, legacy=legacy, rng=1)
    np.testing.assert_allclose(sites.weight, np.full(20, 50))
    assert (east(sites[sites.status == "base"]) > 500).sum() >= 8


def test_legacy_sites_must_be_where_a_site_may_be(road):
    with pytest.warns(gp.GeopointsWarning, match="beside the lines"):
        gp.sample(road, 5, legacy=points((50, 8)))
    with pytest.raises(gp.InputError, match="are not in"):
        gp.sample(road, 5, legacy=points((50, 800)))
    with pytest.raises(gp.InputError, match="allows none"):
        gp.sample(road, 5, legacy=points((50, 0)), exclude=points((50, 0)), exclude_distance=9)


def test_the_illinois_river_with_its_legacy_sites():
    river, legacy = (
        shared(f"reference/survey/Illinois_River{end}.gpkg") for end in ("", "_Legacy")
    )
    sites = gp.sample(river, 30, method="grts", by="STATE_NAME", legacy=legacy, rng=1)
    assert sites.status.value_counts().to_dict() == {"base": 25, "legacy": 5}
    assert sites.weight.sum() == pytest.approx(gp.read_window(river).length)


@pytest.mark.slow
def test_lines_round_the_earth():
    equator, parallel = [(-170, 0), (0, 0), (170, 0)], [(-170, 60), (0, 60), (170, 60)]
    lines = gpd.GeoSeries(shapely.linestrings([equator, parallel]), crs=4326)
    options = {"exclude": gpd.GeoSeries([shapely.Point(0, 0)], crs=4326), "exclude_distance": 1e6}
    sites = gp.sample(lines, 300, method="grts", rng=1, **options)
    lengths = sites.weight.groupby(xy(sites)[:, 1].round()).sum()
    np.testing.assert_allclose(lengths, [340 * 111_319 - 2e6, 340 * 55_800], rtol=0.03)


@pytest.mark.parametrize(
    "options", [{"method": "bas"}, {"edge_distance": 5}, {"angle": 0, "method": "systematic"}]
)
def test_what_cannot_run_says_so(road, options):
    with pytest.raises(gp.InputError, match="on lines") as error:
        gp.sample(road, 5, **options)
    assert error.value.argument == next(iter(options))


def test_the_command_and_its_replay(tmp_path):
    first, again = tmp_path / "first.gpkg", tmp_path / "again.gpkg"
    streams = ROOT / "sample_data/streams.gpkg"
    options = ["--density", "3/km", "--method", "systematic", "--seed", 1]
    assert run_cli("sample", streams, *options, "-o", first).exit_code == 0
    assert run_cli("replay", first, "-o", again).exit_code == 0
    expected = gp.sample(streams, density="3/km", method="systematic", rng=1)
    np.testing.assert_array_equal(xy(gpd.read_file(again)), xy(expected))
