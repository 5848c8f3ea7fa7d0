"""Minimum contrast: the cluster model whose K or pair correlation is nearest to the observed.

The *contrast* is the sum, over the distances, of the squared difference between the fourth roots of
the two curves (Diggle and Gratton, 1984). A grid search needs no starting values, and least squares
refines its best point.

Where the fitted size of the clusters is under a fiftieth of the default rmax, the fit is repeated
up to 12 times that size. The status is "duplicates" if, without the duplicate points, there is no
clustering or the size differs by over 25%. So it is if the clusters are mere pairs (mu under 1.5),
smaller than a thousandth of √(area / n).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geopoints._analysis.summaries.estimators import SummaryOptions
from geopoints._analysis.summaries.second_order import epanechnikov
from geopoints._engine.arrays import FloatArray

#: The fourth root evens out the variance of the estimate over the distances.
_POWER = 0.25
#: The sizes of cluster that are searched, as shares of the largest distance.
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-3, 2.0
_SEARCH_SCALES, _SEARCH_STRENGTHS = 24, 32
#: A result within 1% of a limit of the search is no minimum.
_AT_LIMIT = 0.01
#: The model's K is smoothed in so many steps, twice as many as the estimate has distances.
_SMOOTHING_CELLS = 1024
#: The variances of a field that are searched, and the terms that its K needs at the largest.
VARIANCES, _TERMS = (1e-3, 20.0), np.arange(1.0, 65)


@dataclass(frozen=True)
class Optimum:
    #: The intensity of the parents, or the variance of a field.
    strength: float
    scale: float
    #: Whether the search ended at a minimum within its limits.
    converged: bool


class Contrast(ABC):
    """For models whose clustering has a strength and a scale."""

    def __init__(self, summary: SummaryOptions) -> None:
        self._r = summary.r
        self._nodes, self._smoother, self._poisson = summary.r, None, np.pi * summary.r**2
        if summary.statistic == "pcf":
            # The model is smoothed as the estimate is, or small clusters would come out too wide.
            reach = summary.r[-1] + summary.bandwidth
            self._nodes = np.linspace(0, reach, _SMOOTHING_CELLS + 1)
            middles = (self._nodes[1:] + self._nodes[:-1]) / 2
            half_width = max(summary.bandwidth, 2 * reach / _SMOOTHING_CELLS)
            rings = np.where(summary.r > 0, 2 * np.pi * summary.r, np.nan)
            self._smoother = epanechnikov(summary.r[:, None] - middles, half_width) / rings[:, None]
            self._poisson = self._as_estimated(np.pi * self._nodes**2)

    def _as_estimated(self, k: FloatArray) -> FloatArray:
        """From K at the nodes to the summary function that is fitted."""
        if self._smoother is None:
            return k
        return np.einsum("ij,...j->...i", self._smoother, np.diff(k))  # BLAS would start threads.

    @abstractmethod
    def curve(self, strength: float | FloatArray, scale: float) -> FloatArray:
        """What the estimate is expected to be. A column of strengths gives a row for each."""

    def minimise(self, observed: FloatArray, fewest: float, most: float) -> Optimum:
        """Search a grid of strength, from `fewest` to `most`, and of scale; then descend."""
        from scipy.optimize import least_squares

        used = self._r > 0
        target = observed[used] ** _POWER
        unit = float(target.max()) or 1.0

        def misfit(strength: float | FloatArray, scale: float) -> FloatArray:
            return (self.curve(strength, scale)[..., used] ** _POWER - target) / unit

        # Relative to the lower limits, the search is the same in any unit of length.
        floor = np.array([fewest, _SMALLEST_SCALE * self._r[-1]])
        span = np.log([most / fewest, _LARGEST_SCALE / _SMALLEST_SCALE])
        strengths = np.linspace(0, span[0], _SEARCH_STRENGTHS + 2)[1:-1]
        scales = np.linspace(0, span[1], _SEARCH_SCALES + 2)[1:-1]
        column = floor[0] * np.exp(strengths)[:, None]
        costs = np.array(
            [(misfit(column, floor[1] * math.exp(s)) ** 2).sum(axis=1) for s in scales]
        )
        row, place = np.unravel_index(costs.argmin(), costs.shape)
        found = least_squares(
            lambda logs: misfit(*floor * np.exp(logs)),
            [strengths[place], scales[row]],
            bounds=(0, span),
            ftol=1e-12,
            gtol=1e-12,
        )
        within = np.all((found.x > _AT_LIMIT) & (found.x < span - _AT_LIMIT))
        strength, scale = (floor * np.exp(found.x)).tolist()
        return Optimum(strength, scale, bool(found.success and within))


class ClusterContrast(Contrast):
    """For models with K(r) = πr² + siblings(r / scale) / kappa.

    `siblings` is the chance that two offspring of a parent are within a distance, at unit scale.
    """

    def __init__(
        self, siblings: Callable[[FloatArray], FloatArray], summary: SummaryOptions
    ) -> None:
        super().__init__(summary)
        self._siblings = siblings

    def curve(self, strength: float | FloatArray, scale: float) -> FloatArray:
        excess = self._as_estimated(np.maximum(self._siblings(self._nodes / scale), 0))
        return self._poisson + excess / strength


class FieldContrast(Contrast):
    """For the pair correlation exp(variance × exp(−r / scale))."""

    def curve(self, strength: float | FloatArray, scale: float) -> FloatArray:
        return self._poisson + self._as_estimated(field_excess(self._nodes, strength, scale))


def field_excess(r: FloatArray, variance: float | FloatArray, scale: float) -> FloatArray:
    """K(r) − πr² for `FieldContrast`: the exponential's series, integrated term by term."""
    weights = np.cumprod(variance / _TERMS, axis=-1) / _TERMS**2
    x = _TERMS[:, None] * r / scale
    integrals = np.maximum(-np.expm1(-x) - x * np.exp(-x), 0)
    return np.asarray(2 * np.pi * scale**2 * np.einsum("...k,kr->...r", weights, integrals))


def clustering_score(
    k: FloatArray, r: FloatArray, mass: FloatArray, area: float, perimeter: float
) -> float:
    """The most standard errors by which an isotropic K exceeds that of independent points.

    The count of close pairs is nearly Poisson. Its variance grows with unequal masses, and with
    the edge weights by Ripley's approximation.
    """
    n = len(mass)
    edges = 1 + perimeter * r / area * (0.305 + 0.0415 * n / area * r**2)
    unequal = (n * (mass**2).sum() / mass.sum() ** 2) ** 2
    pairs_per_k = n * (n - 1) / (2 * area * edges * unequal)
    observed, expected = k * pairs_per_k, np.pi * r**2 * pairs_per_k
    return float(np.max(2 * (np.sqrt(observed + 3 / 8) - np.sqrt(expected + 3 / 8))))
