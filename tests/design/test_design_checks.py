"""check_design against brute force."""

import math

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist, pdist
from support import HOLED, SAMPLE_DATA, xy

import geopoints as gp


@pytest.mark.slow
@given(st.integers(2, 60), st.integers(0, 2**32))
def test_distances_agree_with_brute_force(n, seed):
    sites = gp.uniform(n, HOLED, rng=seed)
    check = gp.check_design(sites, HOLED)
    assert check.min_distance == pytest.approx(pdist(xy(sites)).min())
    assert check.min_edge_distance == pytest.approx(sites.distance(HOLED.boundary).min())


def test_balance_agrees_with_counting_pixels():
    sites = gp.uniform(25, HOLED, rng=1)
    pixels = (np.mgrid[0:1000, 0:1000].reshape(2, -1).T + 0.5) / 1000
    pixels = pixels[shapely.contains_xy(HOLED, *pixels.T)]
    areas = np.bincount(cKDTree(xy(sites)).query(pixels)[1])
    expected = np.mean((areas / areas.mean() - 1) ** 2)
    assert gp.check_design(sites, HOLED).balance == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("sites", "expected"),
    [
        ([(1, 1)], 0),
        ([(0.5, 2), (1.5, 2)], 0.25),  # Widths 1 and 3.
        ([(0.5, 2), (1.5, 2), (2.5, 2)], 0.125),  # In a line: 1, 1 and 2.
        ([(1, 2), (1, 2), (3, 2)], 0.125),  # Two in one place share its cell.
        ((np.mgrid[0:20, 0:20].reshape(2, -1).T + 0.5) / 5, 0),
        ([(0, 0), (4, 0), (0, 4), (4, 4)], 0),
    ],
)
def test_balance_in_closed_form(sites, expected):
    assert gp.check_design(sites, (0, 0, 4, 4)).balance == pytest.approx(expected, abs=1e-12)


def test_strata_of_sites_in_another_crs():
    stands = gpd.read_file(SAMPLE_DATA / "forest.gpkg")
    sites = gp.uniform(200, stands, keep="type", rng=2)
    table = gp.check_design(sites.to_crs("EPSG:4326"), stands, by="type").strata
    types = stands.dissolve("type").geometry
    assert table["stratum"].tolist() == list(types.index)
    for row in table.itertuples():
        own, shape = sites[sites["type"] == row.stratum], types[row.stratum]
        assert (row.sites, row.area) == (len(own), pytest.approx(shape.area))
        assert row.min_edge_distance == pytest.approx(own.distance(shape.boundary).min(), abs=1e-6)
        nearest = np.sort(cdist(xy(own), xy(sites)))[:, 1].min()
        assert row.min_distance == pytest.approx(nearest, abs=1e-6)


def test_sites_outside_are_counted_and_matter_only_to_the_spacing():
    check = gp.check_design([(1, 2), (3, 2), (4.5, 2)], (0, 0, 4, 4))
    assert (check.outside, check.min_distance, check.min_edge_distance) == (1, 1.5, 1)
    assert check.balance == pytest.approx(0) and check.strata["sites"].tolist() == [2]


def test_too_few_sites_give_nan():
    none = gp.check_design(np.empty((0, 2)), HOLED)
    assert all(map(math.isnan, (none.min_distance, none.min_edge_distance, none.balance)))
    assert math.isnan(gp.check_design([(0.1, 0.1)], HOLED).min_distance)


HALVES = gpd.GeoDataFrame(
    {"half": ["w", "e"], "size": [3.0, 1.0]},
    geometry=[shapely.box(0, 0, 3, 1), shapely.box(3, 0, 6, 1)],
)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 1 / 6),  # The cells are 1, 1, 1.5 and 2.5 wide.
        ({"by": "half", "stratified": True}, 1 / 72),  # They expect 1, 1, 7/6 and 5/6 sites.
        ({"prob": "size"}, 1 / 72),
        ({"prob": lambda x, y: np.where(x < 3, 6, 2)}, 1 / 72),
        ({"weight": "weight"}, np.var([1, 1, 1.5, 2.5 / 3]) / (13 / 12) ** 2),
    ],
)
def test_balance_under_unequal_inclusion_in_closed_form(options, expected):
    places = shapely.points([0.5, 1.5, 2.5, 4.5], [0.5] * 4)
    sites = gpd.GeoDataFrame({"weight": [1, 1, 1, 3]}, geometry=places)
    assert gp.check_design(sites, HALVES, **options).balance == pytest.approx(expected, abs=0.003)


def test_the_noise_of_the_probes_is_taken_off(monkeypatch):
    monkeypatch.setattr("geopoints._design.balance._MOST_PROBES", 10_000)  # It would add 0.1.
    sites = gp.uniform(1000, HOLED, rng=1)
    exact = gp.check_design(sites, HOLED).balance
    assert gp.check_design(sites, HOLED, stratified=True).balance == pytest.approx(exact, abs=0.05)


def test_weights_do_not_go_with_prob():
    with pytest.raises(gp.InputError, match="already allows"):
        gp.check_design(gp.sample(HALVES, 4), HALVES, prob="size", weight="weight")


def test_on_a_line():
    check = gp.check_design([(0.5, 0), (1.5, 0), (2, 3)], shapely.LineString([(0, 0), (4, 0)]))
    assert check.balance == pytest.approx(0.25, abs=0.012)
    assert check.outside == 1 and math.isnan(check.min_edge_distance)
    assert check.strata[["length", "sites"]].to_numpy().tolist() == [[4, 2]]


def test_among_units_with_a_certain_one():
    units = gpd.GeoDataFrame(
        {"size": [1, 1, 1, 90]}, geometry=shapely.points([0, 1, 2, 9], [0] * 4)
    )
    assert gp.check_design([(1, 0), (9, 0)], units).balance == pytest.approx(0.25)
    assert gp.check_design([(1, 0), (9, 0)], units, prob="size").balance == pytest.approx(0)


def test_on_a_raster():
    cover = gp.read_window(gp.Raster(np.array([[1, 1, 1, 2]] * 3), (0, 0, 4, 3)))
    check = gp.check_design([(1.5, 1.5), (3.5, 1.5)], cover, by="value")
    assert check.strata[["area", "sites"]].to_numpy().tolist() == [[9, 1], [3, 1]]
    assert gp.check_design([(0.5, 1.5), (3.5, 1.5)], cover).balance == pytest.approx(0)
    assert gp.check_design([(0.5, 1.5), (1.5, 1.5)], cover).balance == pytest.approx(0.25)


def test_on_the_whole_earth():
    earth = gp.read_window((-180, -90, 180, 90), crs=4326)
    sites = gpd.GeoSeries(shapely.points([(179, 0), (-179, 0)]), crs=4326)
    check = gp.check_design(sites, earth)
    assert check.min_distance == pytest.approx(222_639, rel=0.002) and check.balance < 1e-3
    assert math.isnan(check.min_edge_distance)
    # On one great circle the cells are lunes, here of 90, 135 and 135 degrees.
    sites = gpd.GeoSeries(shapely.points([(0, 0), (0, 90), (0, -90)]), crs=4326)
    assert gp.check_design(sites, earth).balance == pytest.approx(1 / 32, abs=0.004)
