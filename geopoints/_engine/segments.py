"""Exact distances from points to the outlines of geometries, through an R-tree of segments."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from geopoints._engine.arrays import BoolArray, FloatArray, minima
from geopoints._engine.cell_sets import ROW, outline_cells
from geopoints._engine.geometry import single_parts
from geopoints._engine.neighbours import overlapping, rtree

_CHUNK = 1024
_CELLS_ACROSS = 2048


class Segments:
    """The edges of some geometries. A point is a segment of no length."""

    def __init__(self, geometries: Any) -> None:
        parts = single_parts(geometries)
        dimension = shapely.get_dimensions(parts)
        paths = np.concatenate([parts[dimension == 1], shapely.get_rings(parts[dimension == 2])])
        vertices, path = shapely.get_coordinates(paths, return_index=True)
        joined, spots = path[1:] == path[:-1], shapely.get_coordinates(parts[dimension == 0])
        self.start = np.concatenate([vertices[:-1][joined], spots])
        self.end = np.concatenate([vertices[1:][joined], spots])
        self.lower, self.upper = np.minimum(self.start, self.end), np.maximum(self.start, self.end)
        self._tree = rtree(self.lower, self.upper)

    def bounds(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Limits on each point's distance: to the nearest box, and to the segment in that box."""
        if len(points) == 0:
            return np.empty(0), np.empty(0)
        points = np.ascontiguousarray(points)
        segment, _ = self._tree.nearest_v(points, points, strict=True)
        gaps = points - np.clip(points, self.lower[segment], self.upper[segment])
        return np.hypot(*gaps.T), self._between(points, segment)

    def distances(self, points: FloatArray, reach: FloatArray) -> FloatArray:
        """Each point's distance where that is within its reach, and something more elsewhere."""
        result = np.empty(len(points))
        for at in range(0, len(points), _CHUNK):
            some, margin = points[at : at + _CHUNK], reach[at : at + _CHUNK, None]
            point, segment = overlapping(self._tree, some - margin, some + margin)
            result[at : at + _CHUNK] = minima(self._between(some[point], segment), point, len(some))
        return result

    def _between(self, points: FloatArray, segment: Any) -> FloatArray:
        offset, run = points - self.start[segment], self.end[segment] - self.start[segment]
        along = (offset * run).sum(axis=1) / np.maximum((run * run).sum(axis=1), 1e-300)
        return np.hypot(*(offset - along.clip(0, 1)[:, None] * run).T)


class Margin:
    """The places closer than `distance` to the outlines of some geometries."""

    def __init__(self, geometries: Any, distance: float) -> None:
        self._segments = segments = Segments(geometries)
        self._distance, self._origin = distance, segments.lower.min(axis=0)
        self._side = max(distance / 4, np.max(segments.upper - self._origin) / _CELLS_ACROSS)
        # Only the points in these cells need the tree.
        self._nearby = outline_cells(
            (segments.start - self._origin) / self._side,
            (segments.end - self._origin) / self._side,
            np.full(2, distance / self._side),
        )

    def covers(self, points: FloatArray, radius: float | FloatArray = 0.0) -> BoolArray:
        """Whether each point is in the margin, along with everything within `radius` of it."""
        limit = np.broadcast_to(self._distance - radius, len(points))
        cells = np.floor((points - self._origin) / self._side).clip(-ROW // 4, ROW // 4)
        keys = cells.astype(np.int64) @ np.array([1, ROW])
        run = np.searchsorted(self._nearby.starts, keys, side="right") - 1
        near = np.flatnonzero((run >= 0) & (keys < self._nearby.stops[run]) & (limit > 0))
        least, most = self._segments.bounds(points[near])
        covered = np.zeros(len(points), dtype=bool)
        covered[near] = most < limit[near]
        unsure = near[(least < limit[near]) & ~covered[near]]
        covered[unsure] = self._segments.distances(points[unsure], limit[unsure]) < limit[unsure]
        return covered
