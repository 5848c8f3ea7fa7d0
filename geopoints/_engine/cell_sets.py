"""Sparse sets of grid cells, and the cells that a polygon touches.

A set is held as runs along rows, so its cost follows a shape's outline and not its bounding box.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, IntArray, owners, ranges
from geopoints.errors import InputError

ROW = 2**32  # A cell's key is row * ROW + column; both may be negative.
#: The most cells along one side of a grid.
MAX_SPAN = 2**30
#: The most crossings of an outline with the rows of a grid, which limits the memory.
_MAX_CROSSINGS = 30_000_000
_ROUNDING = 1e-6  # In cells. Keeps an edge that lies on a grid line from being missed.


def decode(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The columns and rows of cell keys."""
    rows = (keys + ROW // 2) >> 32
    return keys - rows * ROW, rows


@dataclass(frozen=True)
class CellSet:
    """Sorted, disjoint, half-open runs of cell keys."""

    starts: IntArray
    stops: IntArray

    @classmethod
    def merged(cls, starts: IntArray, stops: IntArray) -> CellSet:
        """The union of runs that may overlap, be empty or be out of order."""
        filled = stops > starts
        starts, stops = np.sort(starts[filled]), np.sort(stops[filled])
        if len(starts) == 0:
            return cls(starts, stops)
        gap = starts[1:] > stops[:-1]
        return cls(starts[np.append(True, gap)], stops[np.append(gap, True)])

    @classmethod
    def rectangle(cls, columns: int, rows: int) -> CellSet:
        starts = np.arange(rows, dtype=np.int64) * ROW
        return cls(starts, starts + columns)

    def __len__(self) -> int:
        return int((self.stops - self.starts).sum())

    def __or__(self, other: CellSet) -> CellSet:
        return self.merged(np.append(self.starts, other.starts), np.append(self.stops, other.stops))

    def keys(self) -> IntArray:
        return ranges(self.starts, self.stops)

    def runs(self) -> tuple[IntArray, IntArray, IntArray]:
        """Each run's row, first column, and the column after its last."""
        first, rows = decode(self.starts)
        return rows, first, first + (self.stops - self.starts)

    def clipped(self, left: int, bottom: int, right: int, top: int) -> CellSet:
        low, high = np.searchsorted(self.starts, [bottom * ROW - ROW // 2, top * ROW - ROW // 2])
        rows, first, last = CellSet(self.starts[low:high], self.stops[low:high]).runs()
        first, last = np.maximum(first, left), np.minimum(last, right)
        filled = last > first
        return CellSet((rows * ROW + first)[filled], (rows * ROW + last)[filled])

    def without(self, left: int, bottom: int, right: int, top: int) -> CellSet:
        rows, first, last = self.runs()
        cut = (rows >= bottom) & (rows < top) & (left < right)
        gap_starts = rows * ROW + np.where(cut, np.clip(left, first, last), last)
        gap_stops = rows * ROW + np.where(cut, np.clip(right, first, last), last)
        return self.merged(np.append(self.starts, gap_stops), np.append(gap_starts, self.stops))

    def dilated(self, columns: int, rows: int) -> CellSet:
        shifts = np.arange(-rows, rows + 1)[:, None] * ROW
        return self.merged(
            (self.starts - columns + shifts).ravel(), (self.stops + columns + shifts).ravel()
        )

    def coarsened(self, side: int) -> CellSet:
        """The blocks of side × side cells that hold any of these."""
        rows, first, last = self.runs()
        base = rows // side * ROW
        return self.merged(base + first // side, base + (last - 1) // side + 1)


def edges(polygon: BaseGeometry) -> tuple[FloatArray, FloatArray]:
    """The starts and ends of all the segments of a polygon's rings."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    return vertices[:-1][joined], vertices[1:][joined]


def _crossings(first: FloatArray, last: FloatArray) -> tuple[IntArray, IntArray]:
    """Pairs of a segment and a row, for the half-open range of rows of each segment."""
    low, high = first.astype(np.int64), last.astype(np.int64)
    if (high - low).sum() > _MAX_CROSSINGS:
        raise InputError(
            "The window's outline is too long for so fine a pattern.",
            "Use a lower density, larger cells or a smaller window.",
            argument="win",
        )
    return owners(high - low), ranges(low, high)


def _floor(values: FloatArray) -> IntArray:
    return np.floor(values).astype(np.int64)


def outline_cells(start: FloatArray, end: FloatArray, pad: FloatArray) -> CellSet:
    """The cells within `pad` (along x, along y) of segments; all in units of cells."""
    whole = _floor(pad)
    pad_x, pad_y = pad - whole + _ROUNDING
    (x0, y0), (x1, y1) = start.T, end.T
    segment, row = _crossings(
        np.floor(np.minimum(y0, y1) - pad_y), np.floor(np.maximum(y0, y1) + pad_y) + 1
    )
    x0, y0, run, rise = x0[segment], y0[segment], (x1 - x0)[segment], (y1 - y0)[segment]
    level = np.abs(rise) < _ROUNDING**2
    rise[level] = 1.0
    enters = x0 + run * np.where(level, 0, np.clip((row - pad_y - y0) / rise, 0, 1))
    leaves = x0 + run * np.where(level, 1, np.clip((row + 1 + pad_y - y0) / rise, 0, 1))
    cells = CellSet.merged(
        row * ROW + _floor(np.minimum(enters, leaves) - pad_x),
        row * ROW + _floor(np.maximum(enters, leaves) + pad_x) + 1,
    )
    return cells.dilated(*whole) if whole.any() else cells


def interior_cells(start: FloatArray, end: FloatArray) -> CellSet:
    """The cells whose centres the closed rings enclose, by the even-odd rule."""
    (x0, y0), (x1, y1) = start.T, end.T
    segment, row = _crossings(np.ceil(np.minimum(y0, y1) - 0.5), np.ceil(np.maximum(y0, y1) - 0.5))
    along = (row + 0.5 - y0[segment]) / (y1 - y0)[segment]
    keys = np.sort(row * ROW + _floor(x0[segment] + along * (x1 - x0)[segment] + 0.5))
    return CellSet.merged(keys[::2], keys[1::2])


@dataclass(frozen=True)
class Grid:
    """Equal rectangular cells, counted from a lower left corner."""

    origin: FloatArray
    size: FloatArray
    shape: tuple[int, int]  # Columns, rows.

    @classmethod
    def fitted(cls, lower: FloatArray, upper: FloatArray, size: float | FloatArray) -> Grid:
        """Cells of at most the given size that divide a rectangle exactly."""
        counts = np.clip(np.ceil((upper - lower) / size), 1, MAX_SPAN)
        return cls(lower, (upper - lower) / counts, (int(counts[0]), int(counts[1])))

    @property
    def cell_area(self) -> float:
        return float(self.size[0] * self.size[1])

    def corners(self, keys: IntArray) -> FloatArray:
        """The lower left corners of cells."""
        corners = np.empty((len(keys), 2))
        for axis, place in enumerate(decode(keys)):
            corners[:, axis] = place * self.size[axis] + self.origin[axis]
        return corners
