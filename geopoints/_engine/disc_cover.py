"""How much of a polygon lies under no disc, under one, under two, and so on."""

from __future__ import annotations

import math

import numpy as np
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, owners, ranges
from geopoints._engine.cell_sets import edges

#: The fewest scan lines across a polygon. It is a choice, of precision against time.
_FEWEST_LINES = 512
#: It limits the memory.
_CHORDS_AT_ONCE = 2**19


def areas_by_depth(polygon: BaseGeometry, centres: FloatArray, r: float, lines: int) -> FloatArray:
    """The area with exactly 0, 1, 2, ... of the centres within r.

    Lengths are exact along horizontal lines, of which at least `lines` cross each disc.

    >>> import shapely
    >>> areas_by_depth(shapely.box(0, 0, 4, 4), np.array([[2.0, 2.0]]), 1, 64).round(2)
    array([12.86,  3.14])
    """
    _, bottom, _, top = polygon.bounds
    count = max(math.ceil(lines * (top - bottom) / (2 * r)), _FEWEST_LINES)
    step = (top - bottom) / count
    # Where most lines would meet no disc, those are left out.
    sparse = count > 4 * lines * len(centres) + _FEWEST_LINES
    if sparse:
        lowest = np.floor((centres[:, 1] - r - bottom) / step)
        rows = np.unique(lowest[:, None] + np.arange(lines + 2))
    else:
        rows = np.arange(count)
    bands = math.ceil(len(centres) * min(2 * r / step, count) / _CHORDS_AT_ONCE)
    sides, lengths = edges(polygon), np.zeros(len(centres) + 1)
    for heights in np.array_split(bottom + (rows + 0.5) * step, max(bands, 1)):
        found = _lengths_by_depth(heights, *sides, centres, r)
        lengths[: len(found)] += found
    if sparse:
        lengths[0] = polygon.area / step - lengths[1:].sum()
    elif not lengths.any():  # Slivers between the lines.
        return np.zeros(1)
    return np.trim_zeros(lengths, "b") * polygon.area / lengths.sum()


def _lengths_by_depth(
    heights: FloatArray, start: FloatArray, end: FloatArray, centres: FloatArray, r: float
) -> FloatArray:
    """Walk along each line, counting the discs entered and the polygon's edges crossed."""
    first, last = np.searchsorted(heights, np.sort([start[:, 1], end[:, 1]], axis=0))
    edge, edge_line = owners(last - first), ranges(first, last)
    (x, y), (dx, dy) = start[edge].T, (end - start)[edge].T
    crossings = x + dx * (heights[edge_line] - y) / dy

    first, last = np.searchsorted(heights, [centres[:, 1] - r, centres[:, 1] + r])
    (x, y), line = centres[owners(last - first)].T, ranges(first, last)
    half = np.sqrt(np.maximum(r**2 - (heights[line] - y) ** 2, 0))

    along = np.concatenate([x - half, x + half, crossings])
    change = np.repeat([1, -1, 0], [len(line), len(line), len(edge)])
    # Complex numbers sort by their real parts first.
    order = np.argsort(np.concatenate([line, line, edge_line]) + 1j * along, kind="stable")
    change = change[order][:-1]
    inside = np.cumsum(change == 0) % 2 == 1
    return np.bincount(np.cumsum(change)[inside], np.diff(along[order])[inside]).astype(float)
