import gc

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from patterns import polygons, seeds
from scipy.spatial.distance import cdist
from support import HOLED

from geopoints._engine import thinning
from geopoints._engine.cell_sets import ROW, CellSet, Grid
from geopoints._engine.geometry import bend, dissolve, make_points
from geopoints._engine.neighbours import choose_index, close_pairs, cross_pairs
from geopoints._engine.pyramid import BLOCK, Pyramid
from geopoints._engine.regions import PolygonRegion
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import Tiling


@given(polygons(), st.floats(0.03, 0.5), st.sampled_from([0, 0.01, 0.2, 1.5]))
def test_a_cover_holds_every_cell_within_reach_and_few_more(polygon, size, reach):
    region = PolygonRegion(polygon)
    grid = Grid.fitted(*region.footprint(reach), size)
    every = CellSet.rectangle(*grid.shape).keys()
    lower = grid.corners(every)
    distance = shapely.distance(polygon, shapely.box(*lower.T, *(lower + grid.size).T))
    covered = np.isin(every, region.cover(grid, reach).keys())
    assert covered[distance <= reach].all()
    assert not covered[distance > reach * 2**0.5 + 1e-5].any()


@pytest.mark.slow
@given(polygons(), seeds, st.sampled_from([0, 0.1]))
def test_the_lookup_agrees_with_plain_geometry(polygon, seed, reach):
    points = np.random.default_rng(seed).uniform(-1.5, 1.5, (8000, 2))
    expected = shapely.distance(polygon, shapely.points(points)) <= reach
    assert np.array_equal(PolygonRegion(polygon).near(points, reach), expected)


def test_tiles_split_the_cover_and_rims_split_the_tiles(small_tiles):
    region = PolygonRegion(HOLED)
    tiling = Tiling.for_intensity(region, 20_000, reach=0.02, halo=0.02)
    parts = [tiling.corners(tile, part) for tile in range(len(tiling)) for part in ("rim", "core")]
    whole = tiling.grid.corners(region.cover(tiling.grid, 0.02).keys())
    assert len(tiling) > 30
    assert sorted(map(tuple, np.concatenate(parts))) == sorted(map(tuple, whole))


def test_cell_sets_merge_overlapping_runs_on_negative_rows():
    cells = CellSet.merged(np.array([5, -ROW - 2, 0, 3]), np.array([6, -ROW + 1, 4, 5]))
    assert [part.tolist() for part in cells.runs()] == [[-1, 0], [-2, 0], [1, 6]]


@given(seeds, st.integers(1, 4), st.integers(0, 150), st.sampled_from(["rtree", "kdtree"]))
def test_pairs_equal_brute_force(seed, ndim, count, index):
    points, others = np.random.default_rng(seed).random((2, count, ndim))
    close = np.argwhere(np.triu(cdist(points, points) <= 0.2, 1))
    assert sorted(zip(*close_pairs(points, 0.2, index), strict=True)) == list(map(tuple, close))
    across = np.argwhere(cdist(points, others) <= 0.2)
    found = zip(*cross_pairs(points, others, 0.2, index), strict=True)
    assert sorted(found) == list(map(tuple, across))


def test_auto_is_the_rtree_for_everyday_jobs():
    assert [choose_index("auto", size) for size in (3000, 1e6)] == ["rtree", "fastest"]


@given(seeds, st.floats(0.01, 0.6))
def test_batched_sequential_thinning_equals_one_at_a_time(seed, r):
    points, kept = np.random.default_rng(seed).random((200, 2)), []
    for at, point in enumerate(points):
        if all(np.hypot(*(point - points[other])) > r for other in kept):
            kept.append(at)
    alive = thinning.sequential_survivors(close_pairs(points, r, "kdtree"), len(points))
    assert np.flatnonzero(alive).tolist() == kept


@given(seeds)
def test_pyramid_maxima_bound_their_rectangles(seed):
    rng = np.random.default_rng(seed)
    blocks = np.concatenate([np.zeros((1, BLOCK, BLOCK)), rng.random((6, BLOCK, BLOCK)) ** 50])
    values = np.block([[blocks[1], blocks[2], blocks[3]], [blocks[4], blocks[5], blocks[6]]])
    top, bottom = np.sort(rng.integers(2 * BLOCK, size=(2, 50)) >> rng.integers(7), axis=0)
    left, right = np.sort(rng.integers(3 * BLOCK, size=(2, 50)) >> rng.integers(7), axis=0)
    bounds = Pyramid(np.arange(1, 7).reshape(2, 3), blocks).maxima(top, left, bottom, right)
    true = [
        values[a : c + 1, b : d + 1].max()
        for a, b, c, d in zip(top, left, bottom, right, strict=True)
    ]
    assert (bounds >= true).all()


def test_every_part_of_a_stream_key_matters():
    keys = [(1, 0, "a", 0), (2, 0, "a", 0), (1, 1, "a", 0), (1, 0, "b", 0), (1, 0, "a", 1)]
    draws = {Streams(seed, sim)(purpose, tile).random() for seed, sim, purpose, tile in keys * 2}
    assert len(draws) == len(keys)


@pytest.mark.parametrize("enabled", [True, False])
def test_the_collector_is_left_as_it_was_even_after_an_error(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(ValueError, match="ordinate"):
            make_points(np.zeros((3, 7)))
        assert gc.isenabled() == enabled
    finally:
        gc.enable()


@pytest.mark.parametrize(
    "second", [(1, 0, 2, 1), (0.5, 0, 2, 1), (0, 0, 1, 1), (0.2, 0.2, 0.4, 0.4), (1, 0.5, 2, 3)]
)
def test_dissolving_equals_the_union_whether_or_not_polygons_overlap(second):
    boxes = np.array([shapely.box(0, 0, 1, 1), shapely.box(*second), shapely.box(5, 5, 6, 6)])
    assert dissolve(boxes).equals(shapely.union_all(boxes))


def test_bending_follows_a_curve_to_the_tolerance_in_every_ring():
    def wave(points):
        return points + np.column_stack([0 * points[:, 0], 0.1 * np.sin(2 * np.pi * points[:, 0])])

    shapes = [HOLED, shapely.LineString([(0, 0), (1, 0)]), shapely.Point(0.25, 0)]
    for shape, bent in zip(shapes, bend(shapes, wave, 1e-4), strict=True):
        dense = shapely.transform(shapely.segmentize(shape, 1e-3), wave)
        assert shapely.hausdorff_distance(dense, bent) < 1e-4
