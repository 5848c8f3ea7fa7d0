"""Uniform points in each of many shapes at once, whether or not the shapes overlap.

Every shape is cut into pieces. A point takes one of its shape's pieces with a chance in proportion
to their sizes, and then a place in that piece.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, owners, ranges
from geopoints._engine.geometry import GEOS_LOCK, make_boxes, parts_by_row

#: A polygon that fills less of its bounding box is cut into trapezoids.
_LEAST_FILL = 0.1
#: The number of trapezoids can grow with the square of a polygon's vertices.
_MOST_VERTICES = 512
#: A limit that makes the halving end even where the shapes are degenerate.
_MAX_HALVINGS = 24


class Pieces:
    """Pieces of the given sizes, in the order of the shapes that they belong to."""

    def __init__(self, shape: IntArray, size: FloatArray, shape_count: int) -> None:
        #: The size of each shape.
        self.totals = np.bincount(shape, size, shape_count)
        self._first = np.searchsorted(shape, np.arange(shape_count + 1))
        # As shares, so that a tiny shape loses no digits beside a huge one.
        self._ends = np.append(0, np.cumsum(size / self.totals[shape]))

    def choose(self, shape: IntArray, rng: np.random.Generator) -> IntArray:
        first, stop = self._first[shape], self._first[shape + 1]
        mark = self._ends[first] + rng.random(len(shape))
        return np.clip(np.searchsorted(self._ends, mark, side="right") - 1, first, stop - 1)


class LinePieces(Pieces):
    """Straight segments."""

    def __init__(
        self, shape: IntArray, start: FloatArray, end: FloatArray, size: FloatArray, count: int
    ) -> None:
        real = size > 0
        super().__init__(shape[real], size[real], count)
        self._start, self._step = start[real], (end - start)[real]

    def draw(self, shape: IntArray, rng: np.random.Generator) -> FloatArray:
        """One point on each of these shapes."""
        piece = self.choose(shape, rng)
        return self._start[piece] + rng.random((len(piece), 1)) * self._step[piece]


class AreaPieces(Pieces):
    """Compact polygons, drawn in by rejection from their boxes, and the trapezoids of thin ones.

    With `scale`, the density of points is in proportion to it. `bound` then gives a number for
    each of some polygons that the scale does not exceed there.
    """

    def __init__(
        self,
        shapes: ShapeArray,
        scale: Callable[[FloatArray], FloatArray] | None = None,
        bound: Callable[[ShapeArray], FloatArray] | None = None,
    ) -> None:
        polygons, shape = _simple_polygons(shapes)
        thin = _is_thin(polygons)
        left, bottom, right, top = shapely.bounds(polygons[~thin]).T
        cut, source = _trapezoids(polygons[thin])
        source = np.append(np.flatnonzero(~thin), np.flatnonzero(thin)[source])
        size = np.append(shapely.area(polygons[~thin]), _areas(cut))
        order = np.argsort(shape[source], kind="stable")
        source, size = source[order], size[order]
        boxes = np.column_stack([bottom, top, left, right, left, right])
        self._corners = np.vstack([boxes, cut])[order]
        self._polygon, self._is_box = polygons[source], ~thin[source]
        self._scale = scale
        self._bound = np.ones(len(source)) if bound is None else bound(polygons)[source]
        super().__init__(shape[source], size * self._bound, len(shapes))

    def draw(self, shape: IntArray, rng: np.random.Generator) -> FloatArray:
        """One point in each of these shapes."""
        points, waiting = np.empty((len(shape), 2)), np.arange(len(shape))
        while len(waiting):
            piece = self.choose(shape[waiting], rng)
            points[waiting] = self._in_pieces(piece, rng)
            if self._scale is None:
                break
            height = rng.random(len(piece)) * self._bound[piece]
            waiting = waiting[~(height < self._scale(points[waiting]))]
        return points

    def _in_pieces(self, piece: IntArray, rng: np.random.Generator) -> FloatArray:
        points, waiting = np.empty((len(piece), 2)), np.arange(len(piece))
        while len(waiting):
            points[waiting] = _in_trapezoids(self._corners[piece[waiting]], rng)
            waiting = waiting[self._is_box[piece[waiting]]]
            polygons = self._polygon[piece[waiting]]
            with GEOS_LOCK:
                shapely.prepare(polygons)
                waiting = waiting[~shapely.intersects_xy(polygons, *points[waiting].T)]
        return points


def _is_thin(polygons: ShapeArray) -> BoolArray:
    left, bottom, right, top = shapely.bounds(polygons).T
    return np.asarray(shapely.area(polygons) < _LEAST_FILL * (right - left) * (top - bottom))


def _simple_polygons(shapes: ShapeArray) -> tuple[ShapeArray, IntArray]:
    """Polygons that are compact or have few vertices, and the shape that each is a part of."""
    done, shape = [], np.arange(len(shapes))
    for halvings_left in range(_MAX_HALVINGS, -1, -1):
        parts, source = parts_by_row(shapes)
        has_area = shapely.area(parts) > 0
        parts, shape = parts[has_area], shape[source[has_area]]
        hard = _is_thin(parts) & (shapely.get_num_coordinates(parts) > _MOST_VERTICES)
        hard &= halvings_left > 0
        done.append((parts[~hard], shape[~hard]))
        if not hard.any():
            break
        lower, upper = np.hsplit(shapely.bounds(parts[hard]), 2)
        across = np.eye(2, dtype=bool)[(upper - lower).argmax(axis=1)]
        middle = (lower + upper) / 2
        halves = np.append(
            make_boxes(lower, np.where(across, middle, upper)),
            make_boxes(np.where(across, middle, lower), upper),
        )
        shapes = shapely.intersection(np.tile(parts[hard], 2), halves)
        shape = np.tile(shape[hard], 2)
    polygons, rows = zip(*done, strict=True)
    return np.concatenate(polygons), np.concatenate(rows)


def _trapezoids(polygons: ShapeArray) -> tuple[FloatArray, IntArray]:
    """Polygons cut along a level line through every vertex, and the polygon of each piece.

    A row holds the bottom and the top, the left and right x at the bottom, and those at the top.
    """
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    # Complex numbers sort by their real part first.
    levels, level = np.unique(polygon[ring] + 1j * xy[:, 1], return_inverse=True)
    vertex = np.flatnonzero(ring[1:] == ring[:-1])
    low, high = np.sort([level[vertex], level[vertex + 1]], axis=0)
    slab, vertex = ranges(low, high), vertex[owners(high - low)]
    (x, y), (dx, dy) = xy[vertex].T, (xy[vertex + 1] - xy[vertex]).T
    bottom, top = levels.imag[slab], levels.imag[slab + 1]
    below, above = x + (bottom - y) / dy * dx, x + (top - y) / dy * dx
    # From left to right, the edges of a slab enter and leave the polygon in turn.
    left, right = np.lexsort([below + above, slab]).reshape(-1, 2).T
    corners = np.column_stack(
        [bottom[left], top[left], below[left], below[right], above[left], above[right]]
    )
    real = _areas(corners) > 0
    return corners[real], levels.real[slab[left][real]].astype(np.int64)


def _widths(corners: FloatArray) -> FloatArray:
    return np.maximum(corners[:, [3, 5]] - corners[:, [2, 4]], 0).T


def _areas(corners: FloatArray) -> FloatArray:
    return _widths(corners).mean(axis=0) * (corners[:, 1] - corners[:, 0])


def _in_trapezoids(corners: FloatArray, rng: np.random.Generator) -> FloatArray:
    bottom, top, low_left, _, high_left, _ = corners.T
    below, above = _widths(corners)
    up, across, mirror = rng.random((3, len(corners)))
    # Mirroring some of the heights gives them a density in proportion to the width.
    up = np.where(mirror * (below + above) < below + up * (above - below), up, 1 - up)
    left, width = low_left + up * (high_left - low_left), below + up * (above - below)
    return np.column_stack([left + across * width, bottom + up * (top - bottom)])
