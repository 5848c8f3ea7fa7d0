"""A grid of values of which only some blocks are held, with maxima over any rectangle."""

from __future__ import annotations

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray

BLOCK_BITS = 7
BLOCK = 2**BLOCK_BITS


def _halved(values: FloatArray) -> FloatArray:
    """The maxima of 2 × 2 cells on the last two axes."""
    padding = [(0, 0)] * (values.ndim - 2) + [(0, size % 2) for size in values.shape[-2:]]
    values = np.pad(values, padding) if any(after for _, after in padding) else values
    rows = np.maximum(values[..., ::2, :], values[..., 1::2, :])
    return np.maximum(rows[..., ::2], rows[..., 1::2])


class Pyramid:
    """Non-negative values; those in blocks that are not held are zero.

    `blocks` is a stack of BLOCK × BLOCK arrays, the first all zero, and `slots` gives the place
    in it of each block of the grid.
    """

    def __init__(self, slots: IntArray, blocks: FloatArray) -> None:
        self._slots = slots
        self._fine = [blocks]
        while self._fine[-1].shape[1] > 1:
            self._fine.append(_halved(self._fine[-1]))
        self._coarse = [self._fine.pop()[slots, 0, 0]]
        while self._coarse[-1].size > 1:
            self._coarse.append(_halved(self._coarse[-1]))
        self.peak = float(self._coarse[-1][0, 0])

    def at(self, row: IntArray, column: IntArray, level: int = 0) -> FloatArray:
        """The maximum over the square of side 2**level that holds each cell."""
        if level >= BLOCK_BITS:
            return self._coarse[level - BLOCK_BITS][row >> level, column >> level]
        slot = self._slots[row >> BLOCK_BITS, column >> BLOCK_BITS]
        return self._fine[level][slot, (row % BLOCK) >> level, (column % BLOCK) >> level]

    def maxima(
        self, top: IntArray, left: IntArray, bottom: IntArray, right: IntArray
    ) -> FloatArray:
        """A bound on each rectangle of cells, ends included, from the squares that it meets."""
        span = np.maximum(np.maximum(bottom - top, right - left), 1)
        levels = np.minimum(np.ceil(np.log2(span)), BLOCK_BITS + len(self._coarse) - 1)
        result = np.empty(len(top))
        for level in np.unique(levels):
            at = np.flatnonzero(levels == level)
            corners = [(row[at], column[at]) for row in (top, bottom) for column in (left, right)]
            result[at] = np.max([self.at(*corner, int(level)) for corner in corners], axis=0)
        return result
