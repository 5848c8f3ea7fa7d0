import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from patterns import counts, nearest, polygons, seeds
from scipy import stats
from scipy.spatial import cKDTree
from support import ALPHA, HOLED, assert_mean, xy

import geopoints as gp


@pytest.mark.parametrize("N", [2, 3, 10])
def test_cell_counts_have_their_probabilities_and_mean_and_variance_one(N):
    drawn = gp.cell_number(200_000, N, rng=1)
    assert set(drawn) == ({0, 1, N} if N > 2 else {0, 2})
    assert_mean(drawn == 0, 1 / N)
    assert_mean(drawn == N, 1 / (N * (N - 1)))
    assert_mean(drawn, 1)
    assert_mean(drawn**2, 2)


def test_the_cell_process_puts_each_count_uniformly_in_its_cell(small_tiles):
    points = gp.cell_process((2, 3, 6, 4), nx=200, ny=100, rng=2)
    place = (xy(points) - [2, 3]) / [0.02, 0.01]
    assert np.array_equal(np.floor(place), points[["cell_col", "cell_row"]])
    found = np.bincount(points.cell_row * 200 + points.cell_col, minlength=20_000)
    assert np.array_equal(points.cell_n, found[points.cell_row * 200 + points.cell_col])
    assert_mean(found, 1)
    assert_mean(found**2, 2)
    assert stats.kstest((place % 1).ravel(), "uniform").pvalue > ALPHA


def test_the_last_cells_overhang_so_that_no_strip_is_empty():
    points = gp.cell_process(dx=0.3, nsim=2000, stack=True, rng=3)
    assert points.cell_col.max() == points.cell_row.max() == 3
    assert_mean(counts(points, (points.geometry.x > 0.9).to_numpy()), 0.1 / 0.09)


@pytest.mark.parametrize(
    ("given_size", "shape"),
    [
        ({"nx": 4}, (4, 4)),
        ({"dx": 0.5}, (4, 2)),
        ({"dx": 0.1}, (20, 10)),
        ({"nx": 4, "dy": 0.2}, (4, 5)),
        ({"dx": "50 cm", "ny": 3}, (4, 3)),
        ({"ny": 3}, (3, 3)),
    ],
)
def test_grid_defaults(given_size, shape):
    points = gp.stratified_grid((0, 0, 2, 1), k=3, rng=4, **given_size)
    assert (points.cell_col.max() + 1, points.cell_row.max() + 1) == shape
    assert points.groupby(["cell_col", "cell_row"]).size().tolist() == [3] * math.prod(shape)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nx": 3, "dx": 1}, "nx and dx .* not both"),
        ({"nx": 3, "ny": 2, "dy": 1}, "ny and dy .* not both"),
        ({}, "Give nx"),
        ({"nx": 2.5}, "nx must be a whole number"),
        ({"dx": 0}, "dx must be greater than zero"),
        ({"nx": 3, "N": 1}, "N must be at least 2"),
        ({"nx": 3, "N": 2.5}, "N must be a whole number"),
        ({"dx": 1e-9}, "max_points"),
        ({"nx": 3, "win": gp.Box((0, 1), (0, 1), (0, 1))}, "in the plane"),
    ],
)
def test_bad_grids(arguments, message):
    with pytest.raises(gp.InputError, match=message):
        gp.cell_process(**arguments)


@pytest.mark.parametrize(
    "model",
    [
        gp.models.Cell(dx=0.13),
        gp.models.StratifiedGrid(dx=0.13, dy=0.2, k=2),
        gp.models.Systematic(dx=0.13),
        gp.models.Systematic(dx=0.3, lattice="hexagonal", angle=25),
    ],
    ids=repr,
)
def test_every_place_has_the_same_intensity(model):
    points = model.simulate(HOLED, nsim=1500, stack=True, rng=5)
    assert_mean(counts(points), model.intensity * HOLED.area)
    for part in (shapely.box(0, 0, 0.05, 1), shapely.box(0.93, 0.7, 1, 0.95)):
        assert_mean(counts(points, points.within(part).to_numpy()), model.intensity * part.area)


@pytest.mark.parametrize(("lattice", "neighbours"), [("square", 4), ("hexagonal", 6)])
@pytest.mark.parametrize("angle", [0, 17, -110])
def test_a_lattice_is_regular_whole_and_turned(small_tiles, lattice, neighbours, angle):
    points = xy(gp.systematic((0, 0, 2, 1), nx=50, lattice=lattice, angle=angle, rng=6))
    inner = points[(np.abs(points - [1, 0.5]) < [0.95, 0.45]).all(axis=1)]
    distance, other = cKDTree(points).query(inner, neighbours + 2)
    assert np.allclose(distance[:, 1:-1], 0.04)
    assert (distance[:, -1] > 0.05).all()
    step = points[other[:, 1]] - inner
    turns = (np.degrees(np.arctan2(step[:, 1], step[:, 0])) - angle) * neighbours / 360
    assert np.allclose(turns, np.round(turns))


@given(polygons(), seeds, st.floats(0.05, 0.4), st.floats(-360, 360))
def test_a_lattice_in_a_polygon_has_no_point_missing(polygon, seed, dx, angle):
    points = xy(gp.systematic(polygon, dx=dx, angle=angle, rng=seed))
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    steps = np.mgrid[-45:46, -45:46].reshape(2, -1).T @ np.array([[cos, sin], [-sin, cos]]) * dx
    if len(points) > 1:
        assert nearest(points).min() > dx * (1 - 1e-9)
        assert shapely.contains_xy(polygon, *(points[0] + steps).T).sum() == len(points)
