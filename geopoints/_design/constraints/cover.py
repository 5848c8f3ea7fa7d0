"""Rectangles that cover the places where a site may still fall, for all strata at once.

They serve for rejection sampling, and for integrals over a stratum by randomised quasi-Monte Carlo:
the mean of a function at evenly spread points, called *probes*, that are shifted at random.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, minima, owners, ranks

#: Steps of a two-dimensional sequence that fills a square evenly: powers of the plastic ratio.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])
# These values are choices that trade time or memory against precision. They steer how random
# numbers are used, so changing one can move the points of a seed.
#: The probes of one integral over all the strata, and the fewest for a stratum.
_INTEGRATION_POINTS, FEWEST_PROBES = 2**17, 512
#: A close integral is the mean of so many, and aims at this relative standard error.
_REPLICATES, _CLOSE = 8, 0.002
#: The most probes that a close integral may grow to.
_MOST_IN_A_STRATUM, _MOST_IN_ALL = 2**17, 2**19
_TALL = 1.5**0.5  # At this shape, halving the width and cutting the height in three do equally.

#: A function of points and their strata.
Integrand = Callable[[FloatArray, IntArray], FloatArray | BoolArray]


@dataclass(frozen=True)
class Cover:
    """In order of stratum, each with a ceiling on the inclusion surface."""

    lower: FloatArray
    size: FloatArray
    stratum: IntArray
    ceiling: FloatArray
    strata: int
    #: In a stratum, for an integral.
    fewest_probes: int = FEWEST_PROBES

    def __len__(self) -> int:
        return len(self.stratum)

    def __getitem__(self, chosen: BoolArray | IntArray) -> Cover:
        return Cover(
            self.lower[chosen],
            self.size[chosen],
            self.stratum[chosen],
            self.ceiling[chosen],
            self.strata,
            self.fewest_probes,
        )

    @cached_property
    def counts(self) -> IntArray:
        return np.bincount(self.stratum, minlength=self.strata)

    @cached_property
    def area(self) -> FloatArray:
        return self.size[:, 0] * self.size[:, 1]

    @property
    def centres(self) -> FloatArray:
        return self.lower + self.size / 2

    @property
    def mass(self) -> FloatArray:
        return self.area * self.ceiling

    def totals(self, values: FloatArray) -> FloatArray:
        """Each stratum's sum."""
        return np.bincount(self.stratum, values, self.strata).astype(float)

    def largest(self, values: FloatArray) -> FloatArray:
        """Each stratum's highest value, or zero."""
        return np.maximum(-minima(-values, self.stratum, self.strata), 0)

    def split(self, chosen: BoolArray) -> tuple[Cover, BoolArray]:
        """Cut cells in two across x or in three across y, and say which of the result are new.

        The pieces are thus always boxes of the Halton sequence in the stratum's first cell.
        """
        tall = self.size[:, 1] > _TALL * self.size[:, 0]
        pieces = np.where(chosen, np.where(tall, 3, 2), 1)
        parent = owners(pieces)
        cells, at, axis = self[parent], np.arange(len(parent)), tall[parent].astype(np.intp)
        cells.size[at, axis] /= pieces[parent]
        cells.lower[at, axis] += ranks(parent) * cells.size[at, axis]
        return cells, chosen[parent]

    def pick(self, stratum: IntArray, share: FloatArray) -> IntArray:
        """The cell at each share, from 0 to 1, of the way through a stratum's mass."""
        last = np.cumsum(self.counts)[stratum] - 1
        if self.counts.max() == 1:
            return last
        first, edges = last - self.counts[stratum] + 1, self._cumulative_shares
        return np.searchsorted(edges[1:], edges[first] + share).clip(first, last)

    def integral(self, function: Integrand, rng: np.random.Generator, each: int = 0) -> FloatArray:
        """Each stratum's integral of `function(points, stratum)`, estimated without bias."""
        if len(self) == 0:
            return np.zeros(self.strata)
        points, stratum, cell = self.probes(rng, each)
        sums = np.bincount(stratum, function(points, stratum) / self.ceiling[cell], self.strata)
        return self.totals(self.mass) * sums / np.bincount(stratum).max()

    def close_integral(
        self, function: Integrand, rng: np.random.Generator, scale: float | FloatArray = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """The integrals and their standard errors.

        Probes are added, within a limit, until an error is small beside its integral or `scale`.
        """
        mean, error = np.zeros((2, self.strata))
        unsure, each = self.counts > 0, FEWEST_PROBES
        while unsure.any():
            most = max(min(_MOST_IN_A_STRATUM, _MOST_IN_ALL // int(unsure.sum())), 16)
            cells = self[unsure[self.stratum]]
            found = [cells.integral(function, rng, min(each, most)) for _ in range(_REPLICATES)]
            mean[unsure] = np.mean(found, axis=0)[unsure]
            error[unsure] = np.std(found, axis=0, ddof=1)[unsure] / _REPLICATES**0.5
            unsure &= (error >= _CLOSE * np.maximum(mean, scale)) & (each < most)
            each *= 4
        return mean, error

    def probes(
        self, rng: np.random.Generator, each: int = 0
    ) -> tuple[FloatArray, IntArray, IntArray]:
        """Equally many places in each stratum, even by mass, and their strata and cells."""
        each = each or max(_INTEGRATION_POINTS // int((self.counts > 0).sum()), self.fewest_probes)
        stratum = owners(each * (self.counts > 0))
        step = ranks(stratum)
        cell = self.pick(stratum, (step + rng.random()) / each)
        offsets = (step[:, None] * _EVEN_STEPS + rng.random(2)) % 1
        return self.lower[cell] + offsets * self.size[cell], stratum, cell

    @cached_property
    def _cumulative_shares(self) -> FloatArray:
        return np.append(0, np.cumsum(self.mass / self.totals(self.mass)[self.stratum]))
