"""Totals and ratios with their standard errors, from arrays.

With weights w and values z, a total is the sum of u = wz. Its variance is summed over the strata,
and is either the simple one, or the local one of Stevens and Olsen (2003), which compares each site
only with its neighbours. A unit of a finite frame counts in proportion to one less its inclusion
probability (Hájek 1964), so one that was certain to be drawn adds nothing.
"""

from __future__ import annotations

import math

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks, shares
from geopoints._engine.neighbours import kdtree

#: A neighbourhood starts from so many nearest sites, the site itself included.
NEAREST = 4


class Neighbourhoods:
    """The pairs of neighbours within strata of at least four sites, and each pair's share."""

    def __init__(self, weights: FloatArray, strata: IntArray, places: FloatArray) -> None:
        count = len(weights)
        # One more axis holds the strata apart, so that one search serves them all.
        apart = np.column_stack([places, strata * (2 * np.ptp(places, axis=0).sum() + 1)])
        nearest = kdtree(apart).query(apart, NEAREST)[1].ravel()
        own = np.arange(count).repeat(NEAREST)
        # Where sites share a place, the search may not find a site itself.
        pairs = np.concatenate([own * count + nearest, nearest * count + own, own * (count + 1)])
        site, other = np.divmod(np.unique(pairs), count)
        distance = ((places[site] - places[other]) ** 2).sum(axis=1)
        other = other[np.lexsort((site != other, distance, site))]
        start = (1 - ranks(site) / np.bincount(site)[site]) * weights[other]
        self.site, self.other = site, other
        self.share = _doubly_stochastic(site, other, start / np.bincount(site, start)[site])

    def squares(self, u: FloatArray) -> FloatArray:
        """For each site, its squared departures from the means of the neighbourhoods it is in."""
        theirs = u[self.other]
        means = np.bincount(self.site, self.share * theirs)
        squares = self.share * (theirs - means[self.site]) ** 2
        return np.bincount(self.other, squares).astype(float)


def _doubly_stochastic(row: IntArray, column: IntArray, entries: FloatArray) -> FloatArray:
    """The nearest entries whose columns sum to 1, as their rows do. The pattern is symmetric.

    Entry ij changes by r[i] + c[j]. With the pattern A and its row sums D, the constraints part
    into (D + A)(c + r) = e and (D - A)(c - r) = e, where e is what each column lacks.
    """
    from scipy.sparse import csc_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

    degree, lack = np.bincount(row), 1 - np.bincount(column, entries)
    starts, diagonal = np.append(0, degree.cumsum()), row == column

    def matrix(values: FloatArray) -> csc_matrix:
        return csc_matrix((values, column, starts), copy=True)

    plus = matrix(1.0 + diagonal * degree[row])
    # D - A leaves a constant free in each connected part. Fixing one site of each settles it.
    fixed = np.zeros(len(degree))
    fixed[np.unique(connected_components(plus, directed=False)[1], return_index=True)[1]] = 1
    minus = matrix(diagonal * (degree + fixed)[row] - 1.0)
    both, difference = (spsolve(each, lack) for each in (plus, minus))
    return entries + ((both - difference)[row] + (both + difference)[column]) / 2


class Estimator:
    """One set of sites, ready for any number of variables.

    `strata` are numbered from 0. `places` are coordinates in which distance is as on the ground,
    and ask for the local variance. `among` limits the neighbours to the sites of a domain, outside
    which all values must be zero. A stratum with fewer than four of them, or whose local variance
    comes out negative, takes the simple variance.
    """

    def __init__(
        self,
        weights: FloatArray,
        strata: IntArray,
        places: FloatArray | None = None,
        incl_prob: FloatArray | None = None,
        among: BoolArray | None = None,
    ) -> None:
        self.weights, self.strata = weights, strata
        self._count = int(strata.max()) + 1
        self._chance = np.ones(len(weights)) if incl_prob is None else 1 - incl_prob
        uncertain = self._chance > 1e-12
        self._sites = self._sums(uncertain)
        chosen = uncertain if among is None else uncertain & among
        found = self._sums(chosen)
        #: The strata that have one site, that take the local variance, and that have too few sites.
        self.lonely: BoolArray = (self._sites == 1) & (found > 0)
        self.local: BoolArray = (found >= NEAREST) & (places is not None)
        self.few: BoolArray = (found > 0) & ~self.local & (places is not None)
        self._rows = rows = np.flatnonzero(chosen & self.local[strata])
        self._near = None
        if places is not None and len(rows):
            # A site outside the target has no weight, but is as much a neighbour as any other.
            usual = shares(self._sums(weights), self._sums(weights > 0))[strata]
            pull = np.where(weights > 0, weights, np.where(usual > 0, usual, 1))
            self._near = Neighbourhoods(pull[rows], strata[rows], places[rows])

    def total(self, values: FloatArray, strata: BoolArray | None = None) -> tuple[float, float]:
        """The total and its standard error. `strata` are those that a domain has sites in."""
        u = self.weights * values
        return float(u.sum()), self._error(u, u, strata)

    def ratio(
        self, values: FloatArray, base: FloatArray, *, within_strata: bool = False
    ) -> tuple[float, float]:
        """The ratio of two totals and its standard error. A mean has a base of ones.

        `within_strata` centres the local variance on each stratum's own ratio.
        """
        top, bottom = self.weights * values, self.weights * base
        size = bottom.sum()
        if size == 0:
            return math.nan, math.nan
        ratio = float(top.sum() / size)
        if np.count_nonzero(bottom) == 1 and self._chance[bottom != 0][0] > 0:
            return ratio, math.nan
        u = local = (top - ratio * bottom) / size
        if within_strata:
            local = (top - shares(self._sums(top), self._sums(bottom))[self.strata] * bottom) / size
        return ratio, self._error(u, local)

    def _sums(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self.strata, values, self._count).astype(float)

    def _error(self, u: FloatArray, local: FloatArray, strata: BoolArray | None = None) -> float:
        if len(u) == 1 and self.lonely.any():
            return math.nan
        variances = self._simple(u)
        if self._near is not None:
            rows = self._rows
            squares = self._chance[rows] * self._near.squares(local[rows])
            found = np.bincount(self.strata[rows], squares, self._count)
            variances = np.where(self.local & (found >= 0), found, variances)
        return math.sqrt((variances if strata is None else variances[strata]).sum())

    def _simple(self, u: FloatArray) -> FloatArray:
        centre = shares(self._sums(self._chance * u), self._sums(self._chance))[self.strata]
        # A stratum's only site is compared with the mean of the whole survey.
        overall = self.weights * (u.sum() / self.weights.sum())
        centre = np.where(self._sites[self.strata] == 1, overall, centre)
        squares = self._sums(self._chance * (u - centre) ** 2)
        return squares * self._sites / np.maximum(self._sites - 1, 1)


def total_and_se(
    weights: FloatArray,
    values: FloatArray,
    strata: IntArray | None = None,
    places: FloatArray | None = None,
    incl_prob: FloatArray | None = None,
) -> tuple[float, float]:
    """A total and its standard error: the local one if there are places. Nothing is checked.

    >>> total_and_se(np.full(4, 10.0), np.array([1.0, 1.0, 1.0, 5.0]))
    (80.0, 40.0)
    """
    codes = np.zeros(len(weights), dtype=np.int64)
    if strata is not None:
        codes = np.unique(strata, return_inverse=True)[1]
    return Estimator(weights, codes, places, incl_prob).total(values)
