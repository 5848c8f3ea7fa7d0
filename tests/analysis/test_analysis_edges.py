"""The geometry under the edge corrections, against Shapely and closed forms."""

import weakref

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity
from support import HOLED, first_is_quick

from geopoints._analysis.summaries import isotropic, pairs
from geopoints._analysis.summaries.isotropic import CircleShares
from geopoints._analysis.summaries.second_order import Bins
from geopoints._analysis.summaries.translation import overlap_shares
from geopoints._engine import segments
from geopoints._engine.geometry import COLLECTOR_PAUSED
from geopoints._engine.neighbours import kdtree
from geopoints._frames.window import as_frame

TURN = np.linspace(0, 2 * np.pi, 4001)
RAGGED = shapely.Polygon(
    (1 + 0.2 * np.sin(37 * TURN) + 0.05 * np.cos(411 * TURN))[:-1, None]
    * np.column_stack([np.cos(TURN), np.sin(TURN)])[:-1]
)
ISLANDS = shapely.union_all(
    shapely.buffer(shapely.points(np.random.default_rng(0).random((60, 2))), 0.03, quad_segs=2)
)


def share_by_shapely(polygon, centre, radius):
    circle = shapely.LineString(centre + radius * np.column_stack([np.cos(TURN), np.sin(TURN)]))
    return circle.intersection(polygon).length / circle.length


def shares(polygon, centre, radii):
    measure = CircleShares(as_frame(polygon).region)
    return measure(np.array([centre], float), np.zeros(len(radii), int), np.array(radii, float))


@pytest.mark.parametrize("polygon", [HOLED, HOLED.reverse(), RAGGED, ISLANDS])
def test_circle_shares_match_a_clipped_circle(polygon):
    rng = np.random.default_rng(1)
    centres = as_frame(polygon).sampler.draw(12, rng)
    centre, radius = rng.integers(12, size=60), rng.uniform(0, 0.8, 60)
    expected = [
        share_by_shapely(polygon, centres[c], r) for c, r in zip(centre, radius, strict=True)
    ]
    found = CircleShares(as_frame(polygon).region)(centres, centre, radius)
    assert min(expected) < 0.5
    np.testing.assert_allclose(found, expected, atol=1e-4)  # The 4,000-gon's own error.


@pytest.mark.parametrize(
    ("centre", "expected"),
    [
        ((0.5, 0), 0.5),
        ((0.5, -1e-10), 0.5),
        ((0.5, 1e-10), 0.5),
        ((0, 0), 0.25),
        ((0.2, 0.2), 0.75),
        ((0.7, 0.95), 0.25),
        ((0.55, 0.8), 0.5),
    ],
)
def test_centres_on_edges_and_corners(centre, expected):
    np.testing.assert_allclose(shares(HOLED, centre, [0.01, 0.05]), expected, atol=1e-7)


def test_a_circle_through_vertices_and_tangent_to_edges():
    square = shapely.Polygon([(0, 0), (1, 0), (1, 0), (2, 0), (2, 2), (0, 2)])
    expected = [1, 1 - 4 * np.arccos(1 / 1.2) / np.pi, 0]
    np.testing.assert_allclose(shares(square, (1, 1), [1, 1.2, 2**0.5]), expected, atol=1e-7)


def test_circles_that_cross_nothing_are_wholly_inside_or_outside():
    ring = shapely.box(0, 0, 10, 10) - shapely.box(4, 4, 5, 5)
    assert shares(ring, (5.5, 5.5), [0.1, 3, 20]).tolist() == [1, 1, 0]


@given(st.sets(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1), st.data())
def test_circles_through_the_corners_of_a_lattice(cells, data):
    polygon = shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in cells])
    centre = np.add(data.draw(st.sampled_from(sorted(cells))), data.draw(st.sampled_from([0, 0.5])))
    radii = np.sqrt([0.25, 0.5, 1, 2, 2.5, 4, 5, 8])
    turn = (TURN[1:] + TURN[:-1]) / 2
    x, y = centre[:, None, None] + radii[:, None] * np.array([np.cos(turn), np.sin(turn)])[:, None]
    expected = shapely.intersects_xy(polygon, x, y).mean(axis=1)
    np.testing.assert_allclose(shares(polygon, centre, radii), expected, atol=3e-3)


@pytest.mark.parametrize(
    "shapes",
    [
        [RAGGED.boundary],
        [ISLANDS.boundary, shapely.LineString([(-5, 0), (5, 0.1)]), shapely.Point(1.2, 1.2)],
        [shapely.Point(0.3, 0.3)],
        shapely.points(np.random.default_rng(5).random((300, 2))),
    ],
    ids=["ragged", "mixed", "point", "points"],
)
def test_distances_to_outlines_are_shapelys(shapes):
    points, outlines = np.random.default_rng(6).uniform(-2, 2, (300, 2)), segments.Segments(shapes)
    expected = shapely.distance(shapely.points(points)[:, None], shapes).min(axis=1)
    found, near = outlines.distances(points, 0.5), expected <= 0.5
    np.testing.assert_allclose(found[near], expected[near], atol=1e-12)
    assert near.any() and np.all(found[~near] > 0.5)
    assert len(outlines.distances(points[:0], 1)) == 0


@given(st.floats(0, 360), st.floats(1e-2, 1e5), st.floats(-1e3, 1e3))
def test_circle_shares_ignore_rotation_scale_and_place(angle, scale, shift):
    def moved(shape):
        shape = affinity.translate(affinity.rotate(shape, angle, (0, 0)), shift, -shift)
        return affinity.scale(shape, scale, scale, origin=(0, 0))

    radii = np.array([0.07, 0.23, 0.41, 0.66])
    found = shares(moved(HOLED), moved(shapely.Point(0.52, 0.51)).coords[0], radii * scale)
    np.testing.assert_allclose(found, shares(HOLED, (0.52, 0.51), radii), atol=1e-8)


def test_circle_shares_do_not_depend_on_the_block_size(monkeypatch):
    rng = np.random.default_rng(2)
    circles = (as_frame(RAGGED).sampler.draw(40, rng), rng.integers(40, size=900), rng.random(900))
    whole = CircleShares(as_frame(RAGGED).region)(*circles)
    monkeypatch.setattr(segments, "_BLOCK", 50)
    monkeypatch.setattr(isotropic, "_BLOCK_CROSSINGS", 500)
    np.testing.assert_allclose(CircleShares(as_frame(RAGGED).region)(*circles), whole, atol=1e-11)


@first_is_quick(
    ("polygon", "reach", "rtol", "atol"),
    [
        (shapely.box(3, 1, 5, 2), 0.9, 1e-12, 0),
        (HOLED, 0.5, 1e-3, 0),
        (ISLANDS, 0.25, 2e-3, 0),
        (shapely.box(0, 0, 1, 1) | shapely.box(1e4, 5e3, 1e4 + 1, 5e3 + 2), 0.8, 1e-3, 0),
        (affinity.rotate(shapely.box(0, 0, 100, 1), 31), 10, 0, 5e-3),
    ],
    ids=["rectangle", "holed", "islands", "far apart", "strip"],
)
def test_overlaps_match_a_clipped_copy(polygon, reach, rtol, atol):
    rng = np.random.default_rng(3)
    angle, length = rng.uniform(0, 2 * np.pi, 80), rng.uniform(0, reach, 80)
    shifts = np.column_stack([length * np.cos(angle), length * np.sin(angle)])
    expected = [(polygon & affinity.translate(polygon, *v)).area / polygon.area for v in shifts]
    found = overlap_shares(as_frame(polygon).region, reach)(shifts)
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=atol)


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, unique=True), st.lists(st.floats(0, 2e3)))
def test_bins_are_those_of_a_binary_search(limits, others):
    limits = np.sort(limits)
    distances = np.concatenate([others, limits, np.nextafter(limits, 0), np.nextafter(limits, 1e9)])
    np.testing.assert_array_equal(Bins(limits)(distances), np.searchsorted(limits, distances))


def test_blocks_stay_small_where_points_crowd():
    rng = np.random.default_rng(4)
    points = np.vstack([rng.random((5000, 2)) * 1000, rng.random((2000, 2))])
    parts = pairs.blocks(points, points, 2)
    sizes = [len(pairs.pairs_within(points[part], kdtree(points), 2).first) for part in parts]
    assert sum(sizes) == kdtree(points).count_neighbors(kdtree(points), 2) > 4e6
    assert max(sizes) <= 2 * pairs.BLOCK_PAIRS


def test_a_search_of_the_boundary_holds_no_memory_afterwards():
    """Left to the collector, the tables of an envelope's runs would pile up."""

    def everything(point, distance, radius):
        return distance < 10

    held = weakref.ref(everything)
    with COLLECTOR_PAUSED:
        assert list(segments.Segments([RAGGED]).search(np.zeros((3, 2)), everything))
        del everything
        assert held() is None
