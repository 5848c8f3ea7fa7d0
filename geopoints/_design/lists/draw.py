"""Selection from a finite list, without replacement and with exact inclusion probabilities.

A method lays the units along a line, and then chooses the base sites. Their order of use follows
the line. Spares, and replacements for sites that are refused, are further systematic samples from
the gaps that the chosen units leave on it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geopoints._design.lists.orders import shuffled_line, spatial_line
from geopoints._design.lists.probabilities import given_taken, inclusion_probabilities
from geopoints._design.lists.systematic import order_of_use, systematic
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray

_Chooser = Callable[[FloatArray, FloatArray, IntArray, np.random.Generator], BoolArray]


@dataclass(frozen=True)
class ListMethod:
    """How a sampling method draws from a list."""

    #: Given the units' places and strata, returns the rows in order of stratum and along a line.
    line: Callable[[FloatArray, IntArray, np.random.Generator], IntArray]
    #: Given their places, probabilities and strata in that order, says which are chosen.
    choose: _Chooser


#: With equal probabilities, this is a simple random sample (Goodman and Kish 1950).
RANDOM_SYSTEMATIC = ListMethod(shuffled_line, systematic)
#: This is GRTS.
SPATIAL_SYSTEMATIC = ListMethod(spatial_line, systematic)


def select(
    method: ListMethod, places: FloatArray, probabilities: FloatArray, rng: np.random.Generator
) -> IntArray:
    """The chosen rows of a list with one stratum, in order of use.

    >>> places, rng = np.arange(8.0)[:, None], np.random.default_rng(1)
    >>> np.diff(np.sort(select(SPATIAL_SYSTEMATIC, places, np.full(8, 0.5), rng)))
    array([2, 2, 2])
    """
    stratum = np.zeros(len(places), dtype=np.int64)
    return ListDraw(method, places, probabilities, rng, stratum[:0], stratum).base


class ListDraw:
    """One draw: its base sites, and then as many replacements as are asked for.

    `places` has any number of columns. The probabilities sum to a whole number n in each stratum,
    and it gets n base sites. The `forced` rows count within n, and their neighbours give way to
    them. Give them their ordinary probability, or zero if they were added to a pool of candidates.

    Attributes
    ----------
    counts
        The base sites of each stratum, with the forced ones.
    base
        The rows of the others, in order of stratum and of use.
    """

    def __init__(
        self,
        method: ListMethod,
        places: FloatArray,
        probabilities: FloatArray,
        rng: np.random.Generator,
        forced: IntArray,
        stratum: IntArray,
        strata: int = 1,
    ) -> None:
        self.counts = np.rint(np.bincount(stratum, probabilities, strata)).astype(np.int64)
        taken = np.zeros(len(places), dtype=bool)
        taken[forced] = True
        rows = np.flatnonzero(taken | (probabilities > 0))
        if len(rows):
            rows = rows[method.line(places.take(rows, axis=0), stratum[rows], rng)]
        # From here on, every array is in the order of the line.
        self._rows, self._places, self._rng = rows, places.take(rows, axis=0), rng
        self._size, self._stratum, self._taken = probabilities[rows], stratum[rows], taken[rows]
        wanted = np.maximum(self.counts - self._count(self._taken), 0)
        self.base = self._take(method.choose, self._size, wanted)

    def more(self, wanting: BoolArray) -> IntArray:
        """The next rows of these strata, in order of stratum and of use. Empty when none is left.

        They fill the gaps between those so far, as if the sample had been up to twice as large.
        """
        if not wanting.any():
            return self._rows[:0]
        taken, left = self._count(self._taken), self._count(~self._taken)
        wanted = np.minimum(taken, (left + 1) // 2) * wanting
        larger = inclusion_probabilities(self._size, (taken + wanted) * wanting, self._stratum)
        return self._take(systematic, larger, wanted)

    def narrow(self, usable: Callable[[IntArray], IntArray]) -> None:
        """Of the rows that are left, keep only those that `usable` returns."""
        kept = self._taken | np.isin(self._rows, usable(self._rows[~self._taken]))
        self._rows, self._places, self._size = (
            self._rows[kept],
            self._places[kept],
            self._size[kept],
        )
        self._stratum, self._taken = self._stratum[kept], self._taken[kept]

    def _count(self, which: BoolArray) -> IntArray:
        return np.bincount(self._stratum[which], minlength=len(self.counts))

    def _take(self, choose: _Chooser, probabilities: FloatArray, wanted: IntArray) -> IntArray:
        if not wanted.any():
            return self._rows[:0]
        stratum = self._stratum
        if self._taken.any():
            probabilities = given_taken(probabilities, self._taken, stratum, wanted)
        probabilities = probabilities * (wanted > 0)[stratum]
        chosen = np.flatnonzero(choose(self._places, probabilities, stratum, self._rng))
        self._taken[chosen] = True
        return self._rows[chosen[order_of_use(stratum[chosen], self._rng)]]
