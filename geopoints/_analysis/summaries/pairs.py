"""Close pairs, a block at a time, so that memory does not depend on how many there are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.neighbours import kdtree

BLOCK_PAIRS = 2**18
_MAX_CELLS = 2**24  # Along an axis, so that a cell's key fits an integer.


class Pairs(NamedTuple):
    first: IntArray
    second: IntArray
    distance: FloatArray

    def take(self, positions: IntArray) -> Pairs:
        return Pairs(self.first[positions], self.second[positions], self.distance[positions])


def pairs_within(points: FloatArray, tree: Any, reach: float) -> Pairs:
    """Every pair of one of `points` and one of the tree's, at most `reach` apart."""
    # The tree compares squares, which could lose a pair exactly at the reach.
    found = kdtree(points).sparse_distance_matrix(tree, reach * (1 + 1e-12), output_type="ndarray")
    return Pairs(found["i"].copy(), found["j"].copy(), found["v"].copy())


def runs(sizes: IntArray, most: int) -> Iterator[slice]:
    """Consecutive items in runs whose sizes add up to at most `most`, or of one item."""
    totals, start = np.cumsum(sizes, dtype=np.int64), 0
    while start < len(sizes):
        stop = int(np.searchsorted(totals, totals[start] - sizes[start] + most, side="right"))
        yield slice(start, stop := max(stop, start + 1))
        start = stop


def blocks(points: FloatArray, others: FloatArray, reach: float) -> list[slice]:
    """Runs of points that each have at most about BLOCK_PAIRS pairs with `others`."""
    if len(points) * len(others) <= BLOCK_PAIRS:
        return [slice(0, len(points))]
    return list(runs(_most_neighbours(points, others, reach), 2 * BLOCK_PAIRS))


def _most_neighbours(points: FloatArray, others: FloatArray, reach: float) -> IntArray:
    """How many others are in the nine grid cells around each point: about 3 times its pairs."""
    both = np.vstack([points, others])
    both -= both.min(axis=0)
    cells = (both / max(reach, both.max() / _MAX_CELLS)).astype(np.int64)
    row = 2 * _MAX_CELLS
    keys = cells[:, 1] * row + cells[:, 0]
    own, filled = keys[: len(points)], np.sort(keys[len(points) :])
    counts = np.zeros(len(points), dtype=np.int64)
    for step in (-row, 0, row):
        counts += np.searchsorted(filled, own + step + 2) - np.searchsorted(filled, own + step - 1)
    return counts
