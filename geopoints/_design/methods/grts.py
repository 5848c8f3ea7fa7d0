"""Generalised random-tessellation stratified sampling (Stevens and Olsen 2004).

A quadtree with its branches shuffled lays the stratum out as a line, and the sites are a systematic
sample along it. The line is made of a pool of evenly spread points, a whole number of them for
each site. Each has exactly a site's distribution and the same chance, so inclusion is exact.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geopoints._design.constraints.inclusion import tries_for
from geopoints._design.methods.halton import even_points
from geopoints._design.methods.method import Quota
from geopoints._engine.arrays import (
    FloatArray,
    IntArray,
    owners,
    ranks,
    reversed_digits,
    starts,
)

#: The tries that a pool may cost. It is a choice: a finer pool spreads the sites more evenly.
_POOL_TRIES = 2**20
_FEWEST_BITS, _MOST_BITS = 2, 6  # A site has from 4 to 64 points of the pool.


def reverse_hierarchical_order(counts: IntArray) -> IntArray:
    """For each stratum, 0 to n - 1 sorted by their base-4 digits read backwards.

    GRTS on a list has its own order, in base 2 (`lists/systematic.py`). The two give different
    sequences, so merging them would move the points of a seed.

    >>> reverse_hierarchical_order(np.array([8])).tolist()
    [0, 4, 1, 5, 2, 6, 3, 7]
    """
    stratum = owners(counts)
    place, digits = ranks(stratum), (int(counts.max(initial=0)).bit_length() + 1) // 2
    return place[np.lexsort((reversed_digits(place, 4, digits), stratum))]


def pool_bits(quota: Quota, tries: int) -> tuple[int, IntArray]:
    """A site has 2^bits points of the pool: what the tries allow, and what each stratum needs."""
    totals = quota.totals
    affordable = np.log2(tries / max(tries_for(totals, quota.inclusion.success).sum(), 1))
    bits = int(np.clip(affordable, _FEWEST_BITS, _MOST_BITS))
    needed = np.ceil(np.log2(1 + quota.spares / np.maximum(totals, 1))).astype(np.int64)
    return bits, np.maximum(bits, needed)


class GrtsQueue:
    """Each base site has an equal stretch of the line, and is offered its first point.

    Spares, and sites that were refused, get the stretch's middle, then its quarters, and so on.
    """

    in_turn, fills_gaps = True, True

    def __init__(
        self,
        quota: Quota,
        rng: np.random.Generator,
        line: Callable[[FloatArray, IntArray, np.random.Generator], IntArray],
    ) -> None:
        inclusion, counts = quota.inclusion, quota.counts
        bits, self._bits = pool_bits(quota, _POOL_TRIES)
        self.counts, self.rounds = counts, 2**bits
        self._sizes = counts << self._bits
        pool, stratum = even_points(inclusion, self._sizes, rng), owners(self._sizes)
        self._line = pool[line(quota.places(np.nan_to_num(pool), stratum), stratum, rng)]
        self._shift = rng.integers(np.maximum(self._sizes, 1))
        self._stretches = reverse_hierarchical_order(counts)
        self._used = np.zeros(counts.sum(), dtype=np.int64)

    def offer(self, stratum: IntArray, turn: IntArray) -> FloatArray:
        slot = starts(self.counts)[stratum] + turn % self.counts[stratum]
        by_slot, depth = np.argsort(slot, kind="stable"), self._used[slot]
        depth[by_slot] += ranks(slot[by_slot])
        self._used += np.bincount(slot, minlength=len(self._used))
        bits = self._bits[stratum]
        along = (self._stretches[slot] << bits) + reversed_digits(depth, 2, bits)
        along = (along + self._shift[stratum]) % self._sizes[stratum]
        points = self._line[starts(self._sizes)[stratum] + along]
        points[depth >> bits > 0] = np.nan
        return points
