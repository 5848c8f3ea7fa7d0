"""Sets of a grid's cells as one bit each: to count them, find the k-th, and trace their outline.

A place on the grid is (column, row), and a cell is the unit square from its own column and row.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.geometry import COLLECTOR_PAUSED

Words = NDArray[np.uint64]
WORD = 64
_ONE = np.uint64(1)
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_COUNT = _BITS.sum(axis=1, dtype=np.uint8)
#: For each byte, one bit for each pair of its bits.
_HALVED = np.packbits(_BITS[:, ::2] | _BITS[:, 1::2], axis=1, bitorder="little").ravel()


def packed(cells: BoolArray) -> Words:
    """Rows of cells as rows of words, the first cell in the lowest bit."""
    return _words(np.packbits(cells, axis=1, bitorder="little"))


def _words(octets: NDArray[np.uint8]) -> Words:
    words = np.zeros((len(octets), -(-octets.shape[1] // 8)), dtype="<u8")
    words.view(np.uint8)[:, : octets.shape[1]] = octets
    return words


def bit_counts(words: Words) -> NDArray[np.uint8]:
    if hasattr(np, "bitwise_count"):  # From NumPy 2.
        return np.bitwise_count(words)
    counts = _COUNT[np.ascontiguousarray(words).view(np.uint8)].view(np.uint64)
    return (counts * np.uint64(0x0101010101010101) >> np.uint64(56)).astype(np.uint8)


def _changes(words: Words) -> Words:
    """The cells that differ from the one before, with a further word at the end of each row."""
    changes = np.zeros((len(words), words.shape[1] + 1), dtype="<u8")
    changes[:, :-1] = words ^ (words << _ONE)
    changes[:, 1:] ^= words >> np.uint64(WORD - 1)
    return changes


def _runs(words: Words) -> tuple[IntArray, IntArray, IntArray]:
    """Each run's row, first column, and the column after its last."""
    octets = _changes(words).view(np.uint8)
    filled = np.flatnonzero(octets)
    which, bit = np.nonzero(_BITS[octets.ravel()[filled]])
    row, column = np.divmod(filled[which] * 8 + bit, octets.shape[1] * 8)
    return row[::2], column[::2], column[1::2]


class Mask:
    """Cells are ranked row by row.

    >>> mask = Mask(packed(np.array([[0, 1, 1], [0, 0, 1]], dtype=bool)))
    >>> len(mask), mask.cells(np.array([2])).tolist(), mask.polygon().area
    (3, [[2, 1]], 3.0)
    """

    def __init__(self, words: Words) -> None:
        self.words = words

    def __len__(self) -> int:
        return int(self._before[-1])

    def __reduce__(self) -> tuple[type[Mask], tuple[Words]]:
        return Mask, (self.words,)

    @cached_property
    def _before(self) -> IntArray:
        """The cells before each word, and then all of them."""
        before = np.zeros(self.words.size + 1, dtype=np.int64)
        before[1:] = bit_counts(self.words).ravel()
        return np.cumsum(before, out=before)

    def _find(self, places: FloatArray) -> tuple[BoolArray, IntArray, Words]:
        (x, y), (rows, width) = places.T, self.words.shape
        on_grid = (x >= 0) & (x < width * WORD) & (y >= 0) & (y < rows)
        column, row = (np.where(on_grid, axis, 0).astype(np.int64) for axis in (x, y))
        return on_grid, row * width + (column >> 6), _ONE << (column & 63).astype(np.uint64)

    def holds(self, places: FloatArray) -> BoolArray:
        on_grid, word, bit = self._find(places)
        return on_grid & (self.words.take(word) & bit > 0)

    def ranks(self, places: FloatArray) -> IntArray:
        """For places that it holds, the rank of their cell."""
        _, word, bit = self._find(places)
        return self._before[word] + bit_counts(self.words.take(word) & (bit - _ONE))

    def cells(self, ranks: IntArray) -> IntArray:
        """The column and row of the cells with these ranks. It is fastest if they are in order."""
        word = np.searchsorted(self._before, ranks, side="right") - 1
        left, bits = (ranks - self._before[word]).astype(np.uint8), self.words.take(word)
        bit = np.zeros(len(ranks), dtype=np.uint64)
        for step in (32, 16, 8, 4, 2, 1):
            below = bit_counts((bits >> bit) & np.uint64(2**step - 1))
            beyond = left >= below
            left -= np.where(beyond, below, np.uint8(0))
            bit += beyond * np.uint64(step)
        row, column = np.divmod(word, self.words.shape[1])
        return np.column_stack([column * WORD + bit.astype(np.int64), row])

    def rows(self, top: int, bottom: int, columns: int) -> BoolArray:
        octets = self.words[top:bottom].view(np.uint8)
        return np.unpackbits(octets, axis=1, count=columns, bitorder="little").view(bool)

    def bounds(self) -> IntArray:
        """The least place of any cell, and the greatest."""
        rows = np.flatnonzero(self.words.any(axis=1))
        _, first, last = _runs(np.bitwise_or.reduce(self.words, axis=0, keepdims=True))
        return np.array([[first[0], rows[0]], [last[-1], rows[-1] + 1]])

    def run_count(self) -> int:
        return int(bit_counts(_changes(self.words)).sum(dtype=np.int64)) // 2

    def halved(self) -> Mask:
        """The blocks of 2 × 2 cells that hold any of its cells."""
        words = self.words[::2].copy()
        words[: len(self.words) // 2] |= self.words[1::2]
        halves = _HALVED[words.view(np.uint8)]
        return Mask(_words(halves[:, ::2] | (halves[:, 1::2] << np.uint8(4))))

    def edges(self) -> FloatArray:
        """The two ends of each straight piece of its outline. Pieces meet only at their ends."""
        blank = np.zeros_like(self.words[:1])
        below, above = np.vstack([self.words, blank]), np.vstack([blank, self.words])
        pieces = []
        for one, other in ((below, above), (above, below)):
            row, first, last = _runs(np.bitwise_and(one, ~other))
            pieces.append(np.column_stack([first, row, last, row]))
        row, *sides = _runs(self.words)
        for column in sides if len(row) else ():
            order = np.argsort(column, kind="stable")
            x, y = column[order], row[order]
            apart = (np.diff(x) != 0) | (np.diff(y) != 1)
            first, last = np.append(True, apart), np.append(apart, True)
            pieces.append(np.column_stack([x[first], y[first], x[last], y[last] + 1]))
        return np.concatenate(pieces).reshape(-1, 2, 2).astype(float)

    def polygon(self) -> BaseGeometry:
        with COLLECTOR_PAUSED:
            faces = shapely.get_parts(
                shapely.polygonize(np.asarray(shapely.linestrings(self.edges())))
            )
            faces = faces[self.holds(shapely.get_coordinates(shapely.point_on_surface(faces)))]
        return faces[0] if len(faces) == 1 else shapely.MultiPolygon(list(faces))

    def hull(self, most_runs: int) -> BaseGeometry:
        """A polygon that holds it and has its bounds. With few enough runs, that is exact."""
        blocks, side = self, 1
        while blocks.run_count() > most_runs:
            blocks, side = blocks.halved(), 2 * side
        lower, upper = self.bounds()
        return shapely.transform(blocks.polygon(), lambda xy: (xy * side).clip(lower, upper))
