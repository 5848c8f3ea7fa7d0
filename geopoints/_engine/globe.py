"""A region of any size, on a cylindrical equal-area map whose left and right edges meet."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.cell_sets import ROW, CellSet, Grid, outline_cells
from geopoints._engine.metrics import Sphere
from geopoints._engine.regions import PolygonRegion
from geopoints._engine.segments import Segments


class GlobeRegion(PolygonRegion):
    """A step on the ground never changes y by more than its length, but x by far more."""

    metric: Sphere

    def __init__(
        self,
        polygon: BaseGeometry,
        metric: Sphere,
        confirm: Callable[[FloatArray], BoolArray],
        tolerance: float,
    ) -> None:
        super().__init__(polygon, confirm, tolerance)
        self.metric = metric

    @cached_property
    def _boundary(self) -> Segments:
        return Segments.between(*self.metric.straight_pieces(*self.edges))

    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        near = self.contains(points)
        if np.max(reach, initial=0) > 0:
            rest = np.flatnonzero(~near & np.isfinite(points).all(axis=1))
            arcs, diameter = np.broadcast_to(reach, len(points))[rest], 2 * self.metric.radius
            chords = diameter * np.sin(np.minimum(arcs / diameter, np.pi / 2))
            near[rest] = self._boundary.within(self.metric.placed(points[rest]), chords)
        return near

    def footprint(self, reach: float = 0.0) -> tuple[FloatArray, FloatArray]:
        if reach == 0:
            return self.lower, self.upper
        edge = np.array([self.metric.half_turn, self.metric.pole])
        wider = float(self.metric.sideways(np.array([self.lower[1], self.upper[1]]), reach).max())
        if max(-self.lower[0], self.upper[0]) + wider > edge[0]:
            wider = np.inf  # It comes round on the other side.
        margin = np.array([wider, reach])
        return np.maximum(self.lower - margin, -edge), np.minimum(self.upper + margin, edge)

    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        cover = super().cover(grid)
        if reach == 0:
            return cover
        start, end = ((ends - grid.origin) / grid.size for ends in self.edges)
        rows, first, last = outline_cells(start, end, np.zeros(2)).runs()
        bottom, columns = grid.origin[1] + rows * grid.size[1], grid.shape[0]
        poleward = np.maximum(np.abs(bottom), np.abs(bottom + grid.size[1]))
        wider = np.ceil(self.metric.sideways(poleward, reach) / grid.size[0]).astype(np.int64)
        wraps = columns * grid.size[0] > 2 * self.metric.half_turn * (1 - 1e-9)
        shifts = np.array([-columns, 0, columns] if wraps else [0])[:, None]
        starts, stops = (
            (rows * ROW + np.clip(ends + shifts, 0, columns)).ravel()
            for ends in (first - wider, last + wider)
        )
        higher = min(int(np.ceil(reach / grid.size[1])), grid.shape[1])
        return (cover | CellSet.merged(starts, stops).dilated(0, higher)).clipped(0, 0, *grid.shape)
