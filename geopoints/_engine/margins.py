"""Distances on the ground to the outlines of geometries, on a flat map or round the Earth."""

from __future__ import annotations

import numpy as np
import shapely

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.cell_sets import ROW, outline_cells
from geopoints._engine.geometry import parts_by_row
from geopoints._engine.metrics import FLAT, Metric
from geopoints._engine.neighbours import kdtree
from geopoints._engine.segments import Segments, segment_ends

#: The most cells along a side of the lookup grid, which limits its memory.
_CELLS_ACROSS = 2048


class Margin:
    """The places near the outlines of some geometries. It is quickest up to `distance`.

    With `apart`, each point is measured to one geometry alone, whose `row` is given with it.

    >>> nested = np.array([shapely.box(0, 0, 10, 10), shapely.box(4, 4, 6, 6)])
    >>> Margin(nested, 8, apart=True).distances(np.full((2, 2), 5.0), 8, np.arange(2))
    array([5., 1.])
    """

    def __init__(
        self, geometries: ShapeArray, distance: float, metric: Metric = FLAT, *, apart: bool = False
    ) -> None:
        self._distance, self._metric = distance, metric
        # On one more axis, the geometries lie out of each other's reach.
        self._step = 4 * distance if apart else 0.0
        start, end = _pieces(geometries, metric, self._step)
        self._segments = Segments.between(start, end) if len(start) else None
        self._nearby = self._middles = None
        if not metric.is_flat and len(start):
            # Round the Earth the pieces are short, so their middles settle most points.
            self._middles = kdtree((start + end) / 2)
            self._half = float(np.linalg.norm(end - start, axis=1).max()) / 2
        if metric.is_flat and len(start) and distance > 0:
            ends = np.array([start[:, :2], end[:, :2]])
            self._origin = ends.min(axis=(0, 1))
            self._side = max(distance / 4, np.max(ends - self._origin) / _CELLS_ACROSS)
            # Only the points in these cells need the tree.
            start, end = (ends - self._origin) / self._side
            self._nearby = outline_cells(start, end, np.full(2, distance / self._side))

    def distances(
        self, points: FloatArray, reach: float | FloatArray, row: IntArray | None = None
    ) -> FloatArray:
        """Each point's distance where that is within its reach, and something more elsewhere."""
        return self._measured(points, reach, row, exact=True)

    def covers(
        self, points: FloatArray, limit: float | FloatArray, row: IntArray | None = None
    ) -> BoolArray:
        """Whether each point is closer than its limit."""
        return self._measured(points, limit, row, exact=False) < limit

    def _measured(
        self, points: FloatArray, reach: float | FloatArray, row: IntArray | None, *, exact: bool
    ) -> FloatArray:
        reach = np.broadcast_to(reach, len(points))
        found, asked = np.full(len(points), np.inf), reach >= 0
        if self._segments is None:
            return found
        if self._nearby is not None:
            cells = np.floor((points - self._origin) / self._side).clip(-ROW // 4, ROW // 4)
            keys = cells.astype(np.int64) @ np.array([1, ROW])
            run = np.searchsorted(self._nearby.starts, keys, side="right") - 1
            asked &= (run >= 0) & (keys < self._nearby.stops[run]) | (reach > self._distance)
        placed = self._metric.placed(points[asked])
        if self._step:
            assert row is not None
            placed = np.column_stack([placed, self._step * row[asked]])
        # No chord is longer than its arc, so the same reach serves.
        reach, chords = reach[asked], found[asked]
        unsure = np.ones(len(placed), dtype=bool)
        if self._middles is not None:
            bound = reach.max(initial=0) + 2 * self._half
            chords = self._middles.query(placed, distance_upper_bound=bound)[0]
            unsure = (chords - self._half <= reach) & (exact | (self._metric.arc(chords) >= reach))
        chords[unsure] = self._segments.distances(placed[unsure], reach[unsure])
        found[asked] = self._metric.arc(chords)
        return found


def perimeters(polygons: ShapeArray, metric: Metric) -> FloatArray:
    """The length on the ground of each polygon's boundary."""
    if metric.is_flat:
        return shapely.length(polygons)
    start, end = _pieces(polygons, metric, 1.0)
    lengths = np.linalg.norm(end - start, axis=1)
    return np.bincount(start[:, -1].astype(np.int64), lengths, len(polygons)).astype(float)


def _pieces(geometries: ShapeArray, metric: Metric, step: float) -> tuple[FloatArray, FloatArray]:
    """The placed ends of straight pieces. With a step, a last axis holds it times their row."""
    parts, rows = parts_by_row(geometries)
    start, end, _, part = segment_ends(parts)
    row, ring = rows[part], (shapely.get_dimensions(parts) == 2)[part]
    closed = metric.boundary(start[ring], end[ring], row[ring])
    others = start[~ring], end[~ring], row[~ring]
    start, end, row = map(np.concatenate, zip(closed, others, strict=True))
    if step:
        start, end = (np.column_stack([ends, step * row]) for ends in (start, end))
    return metric.straight_pieces(start, end)
