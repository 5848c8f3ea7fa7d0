"""Orders in which the units of a list are laid along a line.

A spatial order halves the space again and again, and shuffles the branches of that tree (Stevens
and Olsen 2004). Units that are close on the line are then mostly close in space.
"""

from __future__ import annotations

from itertools import permutations

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray, minima

_SHUFFLES = np.array(list(permutations(range(4))))
#: The depth of the tree. A coordinate of so many bits fits a 32-bit integer.
_LEVELS = 30


def shuffled_line(places: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The rows of each stratum in random order."""
    rows = rng.permutation(len(places))
    return rows[np.argsort(stratum[rows], kind="stable")]


def spatial_line(places: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The rows of each stratum in an order that keeps neighbours together. Ties fall at random."""
    rows = rng.permutation(len(places))
    places, stratum = places.take(rows, axis=0), stratum[rows]
    if places.shape[1] == 1:
        return rows[np.lexsort((places[:, 0], stratum))]
    order = hierarchical_order if places.shape[1] == 2 else _halving_order
    return rows[order(places, stratum, rng)]


def _halving_order(places: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The order of a shuffled tree that halves its cells along each axis in turn."""
    count = int(stratum.max()) + 1
    offsets = np.array([axis - minima(axis, stratum, count)[stratum] for axis in places.T])
    side = np.maximum(-minima(-offsets.max(axis=0), stratum, count), 1e-300)
    unit = (offsets / side[stratum] + rng.random((len(offsets), count))[:, stratum]) / 2
    axes = np.minimum(unit * 2**_LEVELS, 2**_LEVELS - 1).astype(np.int32)
    order, cell = np.arange(len(places)), stratum
    for level in reversed(range(_LEVELS)):
        for axis in rng.permutation(len(axes)):
            flipped = rng.integers(2, size=count, dtype=np.int8)
            address = 2 * cell + ((axes[axis] >> level & 1) ^ flipped[cell])
            renumbered = np.cumsum(np.bincount(address) > 0)
            cell, count = renumbered[address] - 1, int(renumbered[-1])
        if count >= len(places):
            break
        if level % 4 == 0:  # In order, the look-ups stay in the processor's cache.
            by_cell = np.argsort(cell, kind="stable")
            order, cell, axes = order[by_cell], cell[by_cell], axes.take(by_cell, axis=1)
    return order[np.argsort(cell, kind="stable")]


def hierarchical_order(points: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The order of points in the plane along a shuffled quadtree, stratum by stratum."""
    count = int(stratum.max(initial=0)) + 1
    lower = np.column_stack([minima(axis, stratum, count) for axis in points.T])
    offsets = points - lower[stratum]
    side = np.maximum(-minima(-offsets.max(axis=1), stratum, count), 1e-300)
    # A square twice as wide, shifted at random, so that no border between cells is fixed.
    unit = (offsets / side[stratum, None] + rng.random((count, 2))[stratum]) / 2
    x, y = np.minimum(unit.T * 2**_LEVELS, 2**_LEVELS - 1).astype(np.int32, order="C")
    cell = stratum
    for level in reversed(range(_LEVELS)):
        quadrant = (x >> level & 1) + 2 * (y >> level & 1)
        address = 4 * cell + _SHUFFLES[rng.integers(24, size=count)].ravel()[4 * cell + quadrant]
        renumbered = np.cumsum(np.bincount(address, minlength=1) > 0)
        cell, count = renumbered[address] - 1, int(renumbered[-1])
        if count >= len(points):
            break
    return np.argsort(cell, kind="stable")
