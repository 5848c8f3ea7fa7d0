import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from patterns import counts, each, nearest, polygons, seeds
from scipy import stats
from scipy.spatial import Voronoi, cKDTree
from scipy.spatial.distance import cdist, pdist
from support import ALPHA, HOLED, SAMPLE_DATA, assert_mean, xy

import geopoints as gp


def one_at_a_time(r, n, rng):
    placed = np.empty((0, 2))
    while len(placed) < n:
        tries = rng.random((16, 2))
        free = shapely.contains_xy(HOLED, *tries.T) & (cdist(tries, placed) > r).all(axis=1)
        placed = np.vstack([placed, tries[free][:1]])
    return placed


@pytest.mark.slow
def test_it_has_the_law_of_the_one_at_a_time_process():
    """At 55 points the window is nearly full, so the space left is being tracked."""
    rng = np.random.default_rng(1)
    plain = [one_at_a_time(0.1, 55, rng) for _ in range(300)]
    ours = each(gp.ssi(0.1, 55, HOLED, nsim=300, stack=True, rng=1))
    for statistic in (
        lambda points: nearest(points).mean(),
        lambda points: nearest(points)[-1],
        lambda points: points[0, 1],
        lambda points: points[-1, 0],
        lambda points: shapely.distance(HOLED.boundary, shapely.points(points[-10:])).mean(),
    ):
        assert stats.ks_2samp(*([statistic(p) for p in ps] for ps in (plain, ours))).pvalue > ALPHA


@pytest.mark.slow
def test_saturation_covers_the_known_share_of_a_large_square():
    points = gp.ssi(0.01, nsim=12, stack=True, rng=2)
    inner = points.within(shapely.box(0.1, 0.1, 0.9, 0.9)).to_numpy()
    assert_mean(counts(points, inner) * math.pi * 0.005**2 / 0.64, 0.54707)


def widest_gap(points, polygon):
    """The farthest place from the points is a corner of a Voronoi cell cut by the polygon."""
    far = [[-99, -99], [99, -99], [99, 99], [-99, 99]]
    diagram = Voronoi(np.vstack([points, far]))
    ridges = [ridge for ridge in diagram.ridge_vertices if -1 not in ridge]
    pieces = shapely.intersection(shapely.linestrings(diagram.vertices[ridges]), polygon)
    return cKDTree(points).query(shapely.get_coordinates([*pieces, polygon]))[0].max()


@pytest.mark.slow
@given(polygons(), seeds, st.floats(0.05, 3))
def test_at_saturation_no_gap_could_take_another_point(polygon, seed, r):
    points = xy(gp.ssi(r, win=polygon, rng=seed))
    assert shapely.intersects_xy(polygon, *points.T).all()
    assert (pdist(points) > r).all()
    assert widest_gap(points, polygon) <= r * (1 + 1e-9)


def test_the_gap_test_sees_one_missing_point():
    assert widest_gap(xy(gp.ssi(0.05, win=HOLED, rng=3))[:-1], HOLED) > 0.05


def test_either_index_gives_the_same_points():
    assert gp.ssi(0.03, win=HOLED, rng=4, index="rtree").equals(
        gp.ssi(0.03, win=HOLED, rng=4, index="kdtree")
    )


def test_existing_points_in_another_crs_are_kept_away_from():
    window = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    points = xy(gp.ssi(150, win=window, existing=SAMPLE_DATA / "plots.csv", rng=5))
    plots = xy(gp.read_points(SAMPLE_DATA / "plots.csv").to_crs(window.crs))
    assert 150 < cdist(points, plots).min() < 170


def test_too_many_points_is_an_error_that_says_how_many_fitted():
    with pytest.raises(gp.InputError, match=r"500 points .* only [789]\d fitted"):
        gp.ssi(0.1, 500, rng=6)
    with pytest.raises(gp.InputError, match=r"only about 69,654,\d\d\d would fit"):
        gp.ssi(1e-4, 10**8, rng=6)
    with pytest.raises(gp.InputError, match="only 0 fitted"):
        gp.ssi(2, 1, existing=[(0.5, 0.5)])
    with pytest.raises(gp.InputError, match="never fills"):
        gp.ssi(0)


@pytest.mark.parametrize(("r", "n"), [(0.1, 0), (0, 50), (1e-9, 50), (5, 1)])
def test_exactly_n(r, n):
    assert len(gp.ssi(r, n, HOLED, rng=7)) == n
