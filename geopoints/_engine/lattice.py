"""The geometry of lattices, for the models and the sampling methods that lay them."""

from __future__ import annotations

import math

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray, owners, ranks

#: In a hexagonal lattice, the distance between rows over that between neighbours.
HEXAGONAL_ASPECT = math.sqrt(3) / 2


def rotation(degrees: float) -> FloatArray:
    """The matrix with which `turned` turns points anticlockwise. Its transpose turns them back."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, sin], [-sin, cos]])


def turned(turn: FloatArray, points: FloatArray) -> FloatArray:
    # Not a matrix product, whose last digit can depend on the number of points.
    return points[:, :1] * turn[0] + points[:, 1:] * turn[1]


def shifted(column: IntArray, row: IntArray, shift: FloatArray, *, hexagonal: bool) -> FloatArray:
    """Each cell's node, counted in cells. Odd rows of a hexagonal lattice move by half a cell."""
    stagger = 0.5 if hexagonal else 0.0
    return np.column_stack([column + (shift[0] + stagger * (row % 2)) % 1, row + shift[1]])


def located(origin: FloatArray, size: FloatArray, steps: FloatArray | IntArray) -> FloatArray:
    """The coordinates of places that are counted in cells from an origin."""
    return origin + steps * size


def cells_meeting(
    lower: FloatArray, extent: FloatArray, lattice: IntArray, origin: FloatArray, size: FloatArray
) -> tuple[IntArray, IntArray]:
    """The cells that meet some rectangles, each of which lies on one of several lattices.

    Returns each cell's lattice, and its column and row, in order of lattice, row and column.

    >>> one = np.ones((1, 2))
    >>> cells_meeting(one / 2, np.array([[1, 0.1]]), np.array([0]), 0 * one, one)[1].tolist()
    [[0, 0], [1, 0]]
    """
    offset, size = lower - origin[lattice], size[lattice]
    first = np.floor(offset / size).astype(np.int64)
    span = np.floor((offset + extent) / size).astype(np.int64) - first + 1
    box = owners(span.prod(axis=1))
    row, column = np.divmod(ranks(box), span[box, 0])
    keys = np.column_stack([first[box, 0] + column, first[box, 1] + row, lattice[box]])
    keys = keys[np.lexsort(keys.T)]
    keys = keys[np.diff(keys, axis=0, prepend=keys[:1] - 1).any(axis=1)]
    return keys[:, 2], keys[:, :2]
