"""The exact share of each cell of a grid that a polygon covers.

Edges are cut at the grid's lines. Each piece adds the signed area between itself and the right
side of its cell, and its signed height to every cell further along the row. Cells that no edge
meets are wholly in or out, so the cost follows the outline and not the area.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray, owners, ranges
from geopoints._engine.geometry import parts_by_row

_PIECES = 2**18  # Of edges, in memory at once.
#: A smaller share of a cell is rounding.
_ROUNDING = 1e-14


class Runs(NamedTuple):
    """Cells from `start` up to `stop` in a row, of each of which a polygon covers `share`."""

    polygon: IntArray
    row: IntArray
    start: IntArray
    stop: IntArray
    share: FloatArray

    def cut(self, width: int) -> Runs:
        """The same cells, in runs that cross no multiple of `width`. At 1, they are single."""
        first, last = self.start // width, (self.stop - 1) // width
        left = ranges(first, last + 1) * width
        run = owners(last + 1 - first)
        start, stop = np.maximum(self.start[run], left), np.minimum(self.stop[run], left + width)
        return Runs(self.polygon[run], self.row[run], start, stop, self.share[run])


def coverage(polygons: ShapeArray) -> Iterator[Runs]:
    """The cells that each polygon covers, in batches. The polygons may overlap each other.

    The cell in row i and column j is the unit square from x = j, y = i. The grid has no edge.

    >>> (runs,) = coverage(np.array([shapely.box(0.5, 0, 3, 1)]))
    >>> float(runs.share @ (runs.stop - runs.start))
    2.5
    """
    polygon, edges = _edges(polygons)
    if len(edges) == 0:
        return
    low, high = np.floor(np.sort(edges[:, [1, 3]], axis=1)).astype(np.int64).T
    top, height = low.min(), high.max() + 1 - low.min()
    cost = 1 + np.abs(edges[:, 2] - edges[:, 0]) / (high + 1 - low)
    # The rows of all the polygons are numbered end to end, and halved until a band is small.
    offset = polygon.astype(np.int64) * height - top
    bands = [(np.arange(len(edges)), 0, len(polygons) * height)]
    while bands:
        edge, begin, end = bands.pop()
        first = np.maximum(low[edge], begin - offset[edge])
        stop = np.minimum(high[edge] + 1, end - offset[edge])
        edge, first, stop = (column[first < stop] for column in (edge, first, stop))
        if (cost[edge] * (stop - first)).sum() > _PIECES and end - begin > 1:
            bands += [(edge, (begin + end) // 2, end), (edge, begin, (begin + end) // 2)]
        elif len(edge):
            edge, row = edge[owners(stop - first)], ranges(first, stop)
            yield _runs(polygon[edge], row, edges[edge])


def _edges(polygons: ShapeArray) -> tuple[IntArray, FloatArray]:
    """Each edge's polygon, and its x, y, x, y: clockwise on shells, the other way on holes."""
    parts, polygon = parts_by_row(polygons)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    at = np.flatnonzero(ring[1:] == ring[:-1])
    start, end, ring = xy[at], xy[at + 1], ring[at]
    x = start[:, 0] + end[:, 0] - 2 * start[np.searchsorted(ring, ring), 0]
    anticlockwise = np.bincount(ring, x * (end[:, 1] - start[:, 1]), len(rings)) > 0
    turn = (anticlockwise == (np.diff(part, prepend=-1) > 0))[ring, None]
    return polygon[part[ring]], np.where(turn, np.hstack([end, start]), np.hstack([start, end]))


def _runs(polygon: IntArray, row: IntArray, edges: FloatArray) -> Runs:
    """Whole rows of polygons, from each edge and each row that it meets."""
    x0, y0, x1, y1 = edges.T
    enter, leave, level = y0.clip(row, row + 1), y1.clip(row, row + 1), y0 == y1
    rise = np.where(level, 1, y1 - y0)
    xa = x0 + (enter - y0) / rise * (x1 - x0)
    xb = np.where(leave == y1, x1, x0 + (leave - y0) / rise * (x1 - x0))
    left, right = np.minimum(xa, xb), np.maximum(xa, xb)
    first, stop = np.floor(left).astype(np.int64), np.floor(right).astype(np.int64) + 1
    of, column = owners(stop - first), ranges(first, stop)
    a, b = (left[of] - column).clip(0, 1), (right[of] - column).clip(0, 1)
    part = np.divide(b - a, (right - left)[of], out=np.ones(len(of)), where=(stop - first > 1)[of])
    height = (leave - enter)[of] * part

    order = np.lexsort((column, row[of], polygon[of]))
    cells = np.array([polygon[of], row[of], column])[:, order]
    heads = np.flatnonzero(np.append(True, np.diff(cells).any(axis=0)))
    polygon, row, column = cells[:, heads]
    area = np.add.reduceat((height * (1 - (a + b) / 2))[order], heads)
    height = np.add.reduceat(height[order], heads)
    after = np.cumsum(height)
    # After the last of some adjacent cells the sum is a whole number, so rounding need not spread.
    new = np.append(True, (np.diff(column) != 1) | (np.diff(row) != 0) | (np.diff(polygon) != 0))
    before = after - height
    before -= (before - np.rint(before))[new][np.cumsum(new) - 1]
    share = np.minimum(before + area, 1)
    met = np.flatnonzero(share > _ROUNDING)
    inner = np.flatnonzero((after[:-1] > 0.5) & (np.diff(column) > 1))
    both = np.append(met, inner)
    return Runs(
        polygon[both],
        row[both],
        np.append(column[met], column[inner] + 1),
        np.append(column[met] + 1, column[inner + 1]),
        np.append(share[met], np.ones(len(inner))),
    )
