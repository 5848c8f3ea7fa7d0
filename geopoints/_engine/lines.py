"""Lines as a region. Their segments are laid end to end, so one number finds any place on them.

That number is the *chainage*. A point that was drawn on the lines carries its *position* as a third
coordinate: the number of its segment, plus its share of the way along that.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.cell_sets import CellSet, Grid, outline_cells
from geopoints._engine.metrics import CHORD_TOLERANCE, Metric
from geopoints._engine.regions import Region
from geopoints._engine.segments import Segments


class LineRegion(Region):
    """
    Attributes
    ----------
    start, end
        The ends of the segments, in the layer's own CRS, in which they are straight.
    chainage
        At the start of each segment, and at the end of the last.
    """

    def __init__(
        self,
        start: FloatArray,
        end: FloatArray,
        lengths: FloatArray,
        to_metric: Callable[[FloatArray], FloatArray],
        metric: Metric,
        outline: Callable[[], BaseGeometry],
    ) -> None:
        self.start, self.end, self.lengths, self.metric = start, end, lengths, metric
        self._to_metric, self._outline = to_metric, outline
        self.chainage = np.append(0, np.cumsum(lengths))
        self.measure = float(self.chainage[-1])
        self.edges = to_metric(start), to_metric(end)
        # A level line has no height, and a grid over it needs some.
        margin = 1e-6 * self.measure / len(lengths)
        self.lower = (
            np.array([min(x[:, axis].min() for x in self.edges) for axis in (0, 1)]) - margin
        )
        self.upper = (
            np.array([max(x[:, axis].max() for x in self.edges) for axis in (0, 1)]) + margin
        )

    @property
    def dimension(self) -> int:
        return 1

    @cached_property
    def polygon(self) -> BaseGeometry:  # type: ignore[override]
        """The lines in metres."""
        return self._outline()

    def segment_of(self, position: FloatArray) -> IntArray:
        return position.astype(np.int64)

    def native_at(self, position: FloatArray) -> FloatArray:
        segment = self.segment_of(position)
        start = self.start.take(segment, axis=0)
        step = self.end.take(segment, axis=0) - start
        for axis in (0, 1):  # NumPy broadcasts slowly along an axis of length two.
            step[:, axis] *= position - segment
        return start + step

    def at(self, chainage: FloatArray) -> FloatArray:
        """The points at these chainages. It is fastest if they are in order."""
        segment = np.searchsorted(self.chainage[1:-1], chainage, side="right")
        share = (chainage - self.chainage.take(segment)) / self.lengths.take(segment)
        return self.points_at(self.position(segment, share))

    def position(self, segment: IntArray, share: FloatArray) -> FloatArray:
        return np.minimum(segment + share.clip(0), np.nextafter(segment + 1.0, 0))

    def points_at(self, position: FloatArray) -> FloatArray:
        return np.column_stack([self._to_metric(self.native_at(position)), position])

    def placed(self, points: FloatArray) -> FloatArray:
        return self.metric.placed(np.ascontiguousarray(points[:, :2]))

    @cached_property
    def _segments(self) -> Segments:
        return Segments.between(*self.metric.straight_pieces(*self.edges))

    def contains(self, points: FloatArray) -> BoolArray:
        return self.near(points, 0.0)

    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        if points.shape[1] > 2:
            return np.ones(len(points), dtype=bool)
        slack = np.broadcast_to(reach + CHORD_TOLERANCE * (self.tolerance > 0), len(points))
        return self._segments.within(self.placed(points), slack + 1e-9 * self.measure)

    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        start, end = ((ends - grid.origin) / grid.size for ends in self.edges)
        pad = np.minimum((reach + self.tolerance) / grid.size, grid.shape)
        return outline_cells(start, end, pad).clipped(0, 0, *grid.shape)
