"""`sample` among points and whole features."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy.spatial.distance import pdist
from support import ROOT, assert_mean, first_is_quick, run_cli, shared, xy

import geopoints as gp

CRS = "EPSG:32633"
ORIGIN = np.array([500_000, 6_650_000])
every_method = pytest.mark.parametrize("method", ["random", "grts", "lpm"])


def layer(places, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(ORIGIN + places), crs=CRS)


@pytest.fixture(scope="module")
def ponds():
    rng = np.random.default_rng(0)
    kind = np.repeat(["a", "b", "c"], [60, 36, 4])
    return layer(1000 * rng.random((100, 2)), size=rng.lognormal(0, 1, 100), kind=kind)


@pytest.fixture(scope="module")
def parcels():
    """A row of ten strips, each 10 m wide and 500 m long, that touch."""
    x, y = ORIGIN
    strips = [shapely.box(x + 10 * at, y, x + 10 * at + 10, y + 500) for at in range(10)]
    return gpd.GeoDataFrame({"number": range(10)}, geometry=strips, crs=CRS)


@every_method
def test_sites_are_distinct_units_with_their_probabilities(ponds, method):
    n = {"a": 6, "b": 9, "c": 4}
    sites = gp.sample(ponds, n, by="kind", method=method, oversample=3, keep="size", rng=1)
    base = sites[sites.status == "base"]
    assert sites.unit_id.is_unique
    np.testing.assert_array_equal(xy(sites), xy(ponds)[sites.unit_id])
    np.testing.assert_array_equal(sites["size"], ponds["size"][sites.unit_id])
    np.testing.assert_allclose(base.incl_prob, base.stratum.map({"a": 0.1, "b": 0.25, "c": 1}))
    np.testing.assert_allclose(base.weight, 1 / base.incl_prob)
    assert sites[sites.status == "over"].stratum.value_counts().to_dict() == {"a": 3, "b": 3}
    alone = gp.sample(ponds, n, by="kind", method=method, rng=1)
    assert alone.unit_id.tolist() == base.unit_id.tolist()


def test_lakes_have_the_reference_probabilities():
    expected = pd.read_csv(shared("reference/survey/ne_lakes_inclusion.csv"))["ip_area_n50"]
    sites = gp.sample(shared("reference/survey/NE_Lakes.gpkg"), 50, prob="AREA", rng=1)
    np.testing.assert_allclose(sites.incl_prob, expected[sites.unit_id])
    assert set(np.flatnonzero(expected == 1)) <= set(sites.unit_id)


def test_unit_id_counts_the_rows_that_have_no_geometry(ponds):
    holed = ponds.set_geometry(ponds.geometry.where(ponds.index > 0))
    with pytest.warns(gp.GeopointsWarning, match="no geometry"):
        sites = gp.sample(holed, 10, rng=1)
    np.testing.assert_array_equal(xy(sites), xy(ponds)[sites.unit_id])


def test_prob_may_be_a_surface(ponds):
    east = xy(ponds)[:, 0] - ORIGIN[0]
    sites = gp.sample(ponds, 5, prob=lambda x, y: x - ORIGIN[0], rng=1)
    np.testing.assert_allclose(sites.incl_prob, 5 * east[sites.unit_id] / east.sum())


def test_a_raster_gives_the_strata(ponds):
    halves = gp.Raster(np.array([[1, 2]]), (*ORIGIN, *(ORIGIN + 1000)), crs=CRS)
    sites = gp.sample(ponds, {1: 3, 2: 4}, by=halves, rng=1)
    west = (xy(ponds)[:, 0] < ORIGIN[0] + 500).sum()
    assert sites.groupby("stratum").weight.sum().tolist() == pytest.approx([west, 100 - west])


def test_units_with_no_prob_are_left_out_with_a_warning(ponds):
    with pytest.warns(gp.GeopointsWarning, match="no value on 40 units"):
        sites = gp.sample(ponds.assign(p=[1] * 60 + [0, None] * 20), 30, prob="p", rng=1)
    assert sites.unit_id.max() < 60
    assert sites.weight.sum() == pytest.approx(60)


def test_more_sites_than_units_is_a_shortfall(ponds):
    with pytest.raises(gp.InputError, match="Only 100 of the 101"):
        gp.sample(ponds, 101)
    with pytest.warns(gp.GeopointsWarning, match="Only 100 of the 101"):
        assert (gp.sample(ponds, 101, on_shortfall="warn").weight == 1).all()


def test_spread_balances_a_covariate(ponds):
    """Sorted by the covariate, nearly every tenth of the units gets one site."""
    ranked = ponds.assign(rank=ponds["size"].rank() - 1)

    def tenths(**options):
        runs = (gp.sample(ranked, 10, method="lpm", rng=seed, **options) for seed in range(10))
        return np.mean([(ranked["rank"][run.unit_id] // 10).nunique() for run in runs])

    assert tenths(spread="rank") > tenths() + 1


@every_method
def test_each_stratum_keeps_its_distance(ponds, method):
    distances = {"a": 150, "b": 40}
    options = {"min_distance": distances, "oversample": 2, "calibrate": 0}
    sites = gp.sample(ponds, {"a": 6, "b": 8, "c": 0}, by="kind", method=method, rng=2, **options)
    least = sites.stratum.map(distances).to_numpy()
    assert len(sites) == 18
    assert (pdist(xy(sites)) >= pdist(least[:, None], lambda a, b: max(a[0], b[0]))).all()


@pytest.mark.slow
def test_repeats_correct_the_weights_of_a_crowd():
    """Half the units are in tight clumps, where the spacing refuses most of them."""
    rng = np.random.default_rng(0)
    grid = 100.0 * np.argwhere(np.ones((10, 12)))
    clumps = np.repeat(grid[100:], 5, axis=0) + rng.random((100, 2))
    win = gp.read_window(layer(np.vstack([grid[:100], clumps])))

    def crowd(calibrate):
        runs = (gp.sample(win, 40, min_distance=20, calibrate=calibrate, rng=s) for s in range(25))
        return [run.weight[run.unit_id >= 100].sum() for run in runs]

    assert np.mean(crowd(0)) < 85
    assert_mean(crowd(10), 100)


def test_units_that_a_certain_one_blocks_are_named():
    units = layer(np.array([[0, 0], [5, 0], [100, 0], [200, 0]]), size=[100, 1, 1, 1])
    with pytest.warns(gp.GeopointsWarning, match="1 unit.* certain"):
        sites = gp.sample(units, 2, prob="size", min_distance=10, rng=1)
    assert sites.set_index("unit_id").incl_prob[0] == 1


def test_constraints_remove_units(ponds):
    lake, road = shapely.box(*ORIGIN, *(ORIGIN + 300)), shapely.LineString([ORIGIN, ORIGIN + 1000])
    old = ponds.iloc[:5, -1:]
    allowed = (ponds.distance(lake) >= 50) & (ponds.distance(road) <= 300) & (ponds.index >= 5)
    options = {"exclude": lake, "exclude_distance": 50, "near": road, "near_distance": 300}
    sites = gp.sample(ponds, int(allowed.sum()), existing=old, rng=1, **options)
    assert set(sites.unit_id[sites.status == "base"]) == set(np.flatnonzero(allowed))


@every_method
def test_legacy_units_count_within_n(ponds, method):
    sites = gp.sample(ponds, 20, method=method, legacy=ponds.iloc[[7, 3], -1:].to_crs(4326), rng=1)
    assert sites.unit_id[sites.status == "legacy"].tolist() == [7, 3]
    assert sites.unit_id.is_unique
    np.testing.assert_allclose(sites.weight, np.full(20, 5))


def test_legacy_sites_at_one_address_keep_their_own_units():
    flats = layer(np.repeat([[0, 0], [50, 50]], 10, axis=0))
    first = gp.sample(flats, 6, rng=1)
    second = gp.sample(flats, 12, legacy=first, rng=2)
    assert second.unit_id[second.status == "legacy"].tolist() == first.unit_id.tolist()
    assert gp.sample(flats, 12, legacy=first[["geometry"]], rng=2).unit_id.is_unique


def test_legacy_lakes_that_the_frame_lacks_join_it():
    lakes, legacy = (shared(f"reference/survey/NE_Lakes{end}.gpkg") for end in ("", "_Legacy"))
    with pytest.warns(gp.GeopointsWarning, match="5 of the 5 sites are not points"):
        sites = gp.sample(lakes, {"small": 40, "large": 10}, by="AREA_CAT", legacy=legacy, rng=1)
    totals = sites.groupby("stratum").weight.sum().to_dict()
    assert totals == pytest.approx({"small": 135 + 4, "large": 60 + 1})
    assert sites.unit_id.isna().equals(sites.status == "legacy")


def test_whole_polygons_keep_their_distance_edge_to_edge(parcels):
    sites = gp.sample(parcels, 3, unit="feature", min_distance=10, calibrate=0, rng=1)
    assert np.diff(np.sort(sites.unit_id)).min() >= 2
    assert sites.geometry.tolist() == parcels.geometry[sites.unit_id].tolist()


def test_a_polygon_is_excluded_by_any_part_but_not_by_a_neighbour(parcels):
    corner = shapely.box(*ORIGIN, *np.add(ORIGIN, [20, 1]))
    assert set(gp.sample(parcels, 8, unit="feature", exclude=corner).unit_id) == set(range(2, 10))
    near = gp.sample(parcels, 4, unit="feature", near=corner, near_distance=15)
    assert set(near.unit_id) == set(range(4))


@first_is_quick("half", [0, 4])
def test_distances_are_true_round_the_earth(half):
    lon, lat = np.array(np.meshgrid(np.arange(-175, 180, 10), np.arange(-75, 80, 30))).reshape(
        2, -1
    )
    shapes = shapely.box(lon - half, lat - half, lon + half, lat + half)
    world = gpd.GeoSeries(shapes if half else shapely.points(lon, lat), crs=4326)
    options = {"unit": "feature", "min_distance": "2000 km", "calibrate": 0}
    sites = gp.sample(world, 20, method="grts", rng=1, **options)
    corners, site = shapely.get_coordinates(sites.geometry.values, return_index=True)
    first, second = np.nonzero(site[:, None] < site)
    assert pyproj.Geod(ellps="WGS84").inv(*corners[first].T, *corners[second].T)[2].min() > 1.99e6


@pytest.mark.parametrize(
    "options", [{"method": "bas"}, {"method": "systematic"}, {"edge_distance": 5}, {"each": True}]
)
def test_what_cannot_run_says_so(ponds, options):
    with pytest.raises(gp.InputError) as error:
        gp.sample(ponds, 5, **options)
    assert error.value.argument in options


def test_the_command_and_its_replay(tmp_path):
    first, again = tmp_path / "first.gpkg", tmp_path / "again.gpkg"
    options = ["--n", 12, "--method", "lpm", "--prob", "area", "--seed", 1]
    assert run_cli("sample", ROOT / "sample_data/ponds.gpkg", *options, "-o", first).exit_code == 0
    assert run_cli("replay", first, "-o", again).exit_code == 0
    expected = gp.sample(ROOT / "sample_data/ponds.gpkg", 12, method="lpm", prob="area", rng=1)
    assert gpd.read_file(again).unit_id.tolist() == expected.unit_id.tolist()
