"""Balanced acceptance sampling: the eligible points of a Halton sequence with a random start.

Robertson, Brown, McDonald and Jaksons (2013). The sequence starts *at* a random site, as in the
modification of Robertson, McDonald, Price and Brown (2017). One
step along it preserves the uniform distribution on the bounding box, so the step to the next
eligible point preserves that of a site, and every point taken has exactly that distribution.

The terms in one box of a grid of 2^a × 3^b are those of one remainder modulo 2^a 3^b, so the
sequence is followed only through the cells that cover the eligible area, however small it is.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from geopoints._design.constraints.inclusion import Inclusion, gather
from geopoints._design.methods.method import Quota, SamplingMethod
from geopoints._engine.arrays import (
    FloatArray,
    IntArray,
    owners,
    ranks,
    reversed_digits,
    shares,
    starts,
)

#: For each base, the digits that one look-up reverses. Three look-ups make a coordinate.
_DIGITS = {2: 12, 3: 8, 5: 5}
#: Where the sequence finds sites at less than this share of the rate of independent tries, as under
#: a narrow peak of `prob`, it is too slow for a pool. It is a choice, of evenness against time.
_POOR_SUCCESS = 0.02


@cache
def _reversals(base: int) -> IntArray:
    return reversed_digits(np.arange(base ** _DIGITS[base]), base, _DIGITS[base])


def _period(base: int) -> int:
    return len(_reversals(base)) ** 3


def _mirrored(numbers: IntArray, base: int) -> IntArray:
    table, result = _reversals(base), np.zeros_like(numbers)
    for _ in range(3):
        higher = numbers // len(table)
        result, numbers = result * len(table) + table[numbers - higher * len(table)], higher
    return result


def radical_inverse(index: IntArray, base: int) -> FloatArray:
    """One coordinate of the Halton sequence: an index's digits, mirrored about the point."""
    return _mirrored(index, base) / _period(base)


def _index_of(fraction: FloatArray, base: int) -> IntArray:
    digits = (fraction * _period(base)).astype(np.int64).clip(0, _period(base) - 1)
    return _mirrored(digits, base)


class HaltonSequence:
    """One sequence for each stratum in use, with a third axis (base 5) for an inclusion surface."""

    def __init__(self, inclusion: Inclusion, used: IntArray, rng: np.random.Generator) -> None:
        self._inclusion, eligible = inclusion, inclusion.eligible
        first = inclusion.draw((used > 0).astype(np.int64), rng)
        start = np.full((len(used), 2), np.nan)
        start[used > 0] = first
        started = np.isfinite(start[:, 0])
        cells = eligible.cover[started[eligible.cover.stratum]]
        self._peak = inclusion.cells.largest(inclusion.cells.ceiling)
        self._success = success_of_halton(inclusion) * started
        self._cursor = np.zeros(len(used), dtype=np.int64)

        stratum = cells.stratum
        origin, corner = eligible.bounds[stratum, :2], eligible.bounds[stratum, 2:]
        shape = np.rint((corner - origin) / cells.size).astype(np.int64)
        place = np.rint((cells.lower - origin) / cells.size).astype(np.int64)
        start_at = (start[stratum] - origin) / cells.size
        start_place = np.minimum(start_at.astype(np.int64), shape - 1)
        low, high, steps = (np.empty_like(place) for _ in range(3))
        for axis, base in enumerate((2, 3)):
            digits = np.rint(np.log(shape[:, axis]) / np.log(base)).astype(np.int64)
            low[:, axis] = reversed_digits(start_place[:, axis], base, digits)
            high[:, axis] = _index_of((start_at - start_place)[:, axis], base)
            steps[:, axis] = reversed_digits(place[:, axis], base, digits) - low[:, axis]
        wait = _chinese_remainder(steps % shape, shape)

        height = np.zeros(len(used))
        height[started] = inclusion.values(start[started]) / self._peak[started]
        height_index = _index_of(height * rng.random(len(used)), 5)[stratum] + wait
        order = np.lexsort((wait, stratum))
        self._cells = cells[order]
        # In its cell, a term's index on each axis starts at these and rises by a stride a cycle.
        self._first = np.column_stack([high + (low + wait[:, None]) // shape, height_index])[order]
        self._stride = np.column_stack([shape[:, ::-1], shape.prod(axis=1) % _period(5)])[order]

    def take(self, counts: IntArray) -> FloatArray:
        """The next so many eligible points of each stratum."""
        return gather(self._advance, counts, self._success)

    def _advance(self, tries: IntArray, wanted: IntArray) -> tuple[FloatArray, IntArray]:
        cells, stratum = self._cells, owners(tries)
        position = self._cursor[stratum] + ranks(stratum)
        cycle, cell = np.divmod(position, cells.counts[stratum])
        cell += starts(cells.counts)[stratum]

        def along(axis: int, base: int) -> FloatArray:
            return radical_inverse(self._first[cell, axis] + cycle * self._stride[cell, axis], base)

        offsets = np.column_stack([along(0, 2), along(1, 3)])
        points = cells.lower.take(cell, axis=0) + offsets * cells.size.take(cell, axis=0)
        height = np.zeros(len(cell)) if self._inclusion.field is None else along(2, 5)
        passed = np.flatnonzero(
            self._inclusion.passes(points, stratum, self._peak[stratum], height)
        )
        # The terms after the last one wanted are kept for the next call.
        self._cursor += tries
        last = passed[ranks(stratum[passed]) == wanted[stratum[passed]] - 1]
        self._cursor[stratum[last]] = position[last] + 1
        return points[passed], stratum[passed]


def success_of_halton(inclusion: Inclusion) -> FloatArray:
    """The share of the terms in each stratum's cover that give a site."""
    cover, patches = inclusion.eligible.cover, inclusion.cells
    bound = cover.totals(cover.area) * patches.largest(patches.ceiling)
    return np.minimum(shares(inclusion.steering_mass, bound), 1)


def even_points(inclusion: Inclusion, counts: IntArray, rng: np.random.Generator) -> FloatArray:
    """Points that each have a site's distribution, spread evenly where that is affordable."""
    peaked = success_of_halton(inclusion) < _POOR_SUCCESS * inclusion.success
    points, independent = np.empty((counts.sum(), 2)), np.repeat(peaked, counts)
    points[~independent] = HaltonSequence(inclusion, counts * ~peaked, rng).take(counts * ~peaked)
    points[independent] = inclusion.draw(counts * peaked, rng)
    return points


def _chinese_remainder(remainders: IntArray, moduli: IntArray) -> IntArray:
    """For each row, the least number with those two remainders."""
    pairs, pair = np.unique(moduli, axis=0, return_inverse=True)
    inverses = np.array([pow(a, -1, b) for a, b in pairs.tolist()], dtype=np.int64)
    (first, second), (a, b) = remainders.T, moduli.T
    return first + a * ((second - first) % b * inverses[pair.ravel()] % b)


class _HaltonQueue:
    """A site that is refused takes the next term of its stratum's sequence."""

    rounds, in_turn, fills_gaps = 64, False, True

    def __init__(self, quota: Quota, rng: np.random.Generator) -> None:
        self.counts, self._sequence = (
            quota.counts,
            HaltonSequence(quota.inclusion, quota.counts, rng),
        )

    def offer(self, stratum: IntArray, turn: IntArray) -> FloatArray:
        return self._sequence.take(np.bincount(stratum, minlength=len(self.counts)))


BAS = SamplingMethod(
    name="bas",
    title="Balanced acceptance sampling",
    queue=_HaltonQueue,
    bytes_a_site=650,
    ignores_edges=True,
    even_over_box=True,
    balanced_order=True,
    needs_flat_map=True,
    success=success_of_halton,
)
