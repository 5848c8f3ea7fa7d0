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
