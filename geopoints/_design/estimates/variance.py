"""Totals and ratios with their standard errors, from arrays.

With weights w and values z, a total is the sum of u = wz. Its variance is summed over the strata,
and is either the simple one, or the local one of Stevens and Olsen (2003), which compares each site
only with its neighbours. A unit of a finite frame counts in proportion to one less its inclusion
probability (Hájek 1964), so one that was certain to be drawn adds nothing.

As published, the local variance is too small on field data, so it can be corrected in two steps.

1. A site is part of the mean that it is compared with, which hides some of its noise. For pure
   noise the expected result is short by the factor (n - Σ share²) / n, so it is divided by that.
2. It assumes that every site is evenly spread. If a share f of an even sample is lost at random,
   the true variance is (1 - f) times that of the even sample plus f times the simple one. The
   module `unevenness` finds f. The few sites that any design leaves to chance are added here.

Weights that were adjusted after the fieldwork make a total into a ratio: see `Rescaling`.
"""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass

import numpy as np

from geopoints._design.estimates.unevenness import Unevenness, strata_apart
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks, shares
from geopoints._engine.neighbours import kdtree

#: A neighbourhood starts from so many nearest sites, the site itself included.
NEAREST = 4
#: An even design still leaves to chance which end of a stratum gets the odd site, and neighbours
#: cannot show that. On a strip or a line with a trend it is most of the error. Counting so many
#: sites of each stratum as random ones is the least that covers there in benchmarks/levels.
_SITES_BY_CHANCE = 1.2
#: Overlapping neighbourhoods use each site several times. For pure noise, the local variance is as
#: steady as a simple one from this share of the sites.
_LOCAL_FREEDOM = 0.7


@dataclass(frozen=True)
class Estimate:
    """A total or a ratio, with what its interval needs."""

    value: float
    se: float
    #: The degrees of freedom of `se`.
    freedom: float = 1.0
    #: Of the estimate itself, which is that of its sites over the root of their number.
    skewness: float = 0.0
    #: The number of sites that `se` rests on.
    sites: int = 0


@dataclass(frozen=True)
class Rescaling:
    """How a stratum's weights were scaled to its size, with a value for each row.

    The total is then the size times the mean of the sites that were reached. Let a be a site's
    weight times that mean, so that u - a is its part in the error of the mean. If the size is the
    sum of the weights of n planned sites, it has an error too. Of the r sites that count, b are
    planned ones. To first order, the variance is V(u - a + ab/n) + (r/n - b²/n²) V(a). For a size
    that was given, n is infinite. Equal weights make a constant, and then nothing changes.
    """

    #: The weight before that of the nonresponses moved.
    weights: FloatArray
    #: b/n and r/n.
    planned: FloatArray
    reached: FloatArray
    #: The share by which the sites that count are lighter than the planned ones. If inclusion is
    #: proportional to the values, the total is wrong by just that. The formula cannot see it when
    #: the few heaviest sites are lost, so half of it is added as an error of its own.
    drift: FloatArray


class Neighbourhoods:
    """The pairs of neighbours within strata of at least four sites, and each pair's share."""

    def __init__(self, weights: FloatArray, strata: IntArray, places: FloatArray) -> None:
        count = len(weights)
        apart = strata_apart(places, strata)
        nearest = kdtree(apart).query(apart, NEAREST)[1].ravel().astype(np.int64)
        own = np.arange(count, dtype=np.int64).repeat(NEAREST)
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

    Every array has a value for each row. `strata` are numbered from 0. `places` are coordinates in
    which distance is as on the ground, and ask for the local variance. `uneven` asks for its
    correction. `among` limits the neighbours to the sites of a domain, outside which all values
    must be zero. `site` numbers the sites from 0 where several rows are the subplots of one.

    A stratum with fewer than four sites, or whose local variance comes out negative, takes the
    simple variance.
    """

    def __init__(
        self,
        weights: FloatArray,
        strata: IntArray,
        places: FloatArray | None = None,
        incl_prob: FloatArray | None = None,
        *,
        uneven: Unevenness | None = None,
        rescaling: Rescaling | None = None,
        among: BoolArray | None = None,
        site: IntArray | None = None,
    ) -> None:
        self._row_weights, self._site = weights, site
        first = slice(None) if site is None else np.unique(site, return_index=True)[1]
        self._weights, self._strata = self._by_site(weights), strata[first]
        self._count = int(strata.max()) + 1
        self._rescaling = rescaling and Rescaling(*(it[first] for it in astuple(rescaling)))
        self._chance = np.ones(len(self._weights)) if incl_prob is None else 1 - incl_prob[first]
        self._uncertain = self._chance > 1e-12
        self._sites = self._sums(self._uncertain)
        chosen = self._uncertain if among is None else self._uncertain & self._has(among)
        found = self._sums(chosen)
        #: The strata that have one site, that take the local variance, and that have too few sites.
        self.lonely: BoolArray = (self._sites == 1) & (found > 0)
        self.local: BoolArray = (found >= NEAREST) & (places is not None)
        self.few: BoolArray = (found > 0) & ~self.local & (places is not None)
        self._rows = rows = np.flatnonzero(chosen & self.local[self._strata])
        self._near = None
        lattice = () if uneven is None else uneven.outer_rows
        self._outer_rows = [[row[first] for row in ends] for ends in lattice]
        # A stratum's variance is these multiples of its local and of its simple variance.
        self._of_local, self._of_simple = np.ones(self._count), np.zeros(self._count)
        if places is not None and len(rows):
            # A site outside the target has no weight, but is as much a neighbour as any other.
            weighted = self._weights > 0
            usual = shares(self._sums(self._weights), self._sums(weighted))[self._strata]
            pull = np.where(weighted, self._weights, np.where(usual > 0, usual, 1))
            self._near = near = Neighbourhoods(pull[rows], self._strata[rows], places[first][rows])
            if uneven is not None:
                hidden = np.bincount(self._strata[rows][near.site], near.share**2, self._count)
                by_chance = _SITES_BY_CHANCE / np.maximum(found, 1)
                self._of_simple = np.minimum(uneven.share + by_chance, 1)
                self._of_local = (1 - self._of_simple) * shares(found, found - hidden)

    def total(self, values: FloatArray | BoolArray, members: BoolArray | None = None) -> Estimate:
        """The total of some values, which are zero outside the domain that `members` marks."""
        u = self._by_site(self._row_weights * values)
        inside = self._sites if members is None else self._sums(self._has(members))
        # The sites outside a domain show how likely a site is to be in it, but not how its values
        # vary, so they add at most one degree of freedom.
        freedom = np.minimum(inside, self._sites - 1)
        touched = None if members is None else inside > 0
        sites = self._sites.sum() if touched is None else self._sites[touched].sum()
        return self._estimate(float(u.sum()), u, u, freedom, int(sites), touched)

    def ratio(
        self, values: FloatArray | BoolArray, base: BoolArray, *, within_strata: bool = False
    ) -> Estimate:
        """The mean of some values over the sites `base`, outside which they are zero.

        `within_strata` centres the local variance on each stratum's own ratio.
        """
        top, bottom = (self._by_site(self._row_weights * each) for each in (values, base))
        size = bottom.sum()
        if size == 0:
            return Estimate(math.nan, math.nan)
        ratio = float(top.sum() / size)
        if np.count_nonzero(bottom) == 1 and self._chance[bottom != 0][0] > 0:
            return Estimate(ratio, math.nan)
        u = local = (top - ratio * bottom) / size
        if within_strata:
            own = shares(self._sums(top), self._sums(bottom))
            local = (top - own[self._strata] * bottom) / size
        inside = self._sums(self._uncertain & (bottom != 0))
        return self._estimate(ratio, u, local, inside - 1, int(inside.sum()))

    def design_freedom(self, members: BoolArray) -> float:
        """A domain's sites less its strata. A share's interval takes this, whatever was seen."""
        inside = self._sums(self._uncertain & self._has(members))
        freedom = np.maximum(inside - 1, 0) * np.where(self.local, _LOCAL_FREEDOM, 1)
        return max(float(freedom.sum()), 1.0)

    def effective_sites(self, members: BoolArray) -> float:
        """How many sites of equal weight would be as good as these (Kish 1965)."""
        weights = self._by_site(self._row_weights * members)
        return float(weights.sum() ** 2 / (weights**2).sum())

    def heaviest_unseen(self, among: BoolArray, seen: BoolArray) -> float:
        """The most weight by which one more site `among` these could add to those `seen`.

        It is a stratum's heaviest such site, times the share of them that is not seen there.
        """
        weights = self._by_site(self._row_weights * among)
        unseen = self._by_site(self._row_weights * (among & ~seen))
        room = shares(self._sums(unseen), self._sums(weights))
        return float((weights * self._chance * room[self._strata]).max())

    def _by_site(self, values: FloatArray) -> FloatArray:
        return values if self._site is None else np.bincount(self._site, values).astype(float)

    def _has(self, rows: BoolArray) -> BoolArray:
        return self._by_site(rows.astype(float)) > 0

    def _sums(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self._strata, values, self._count).astype(float)

    def _estimate(
        self,
        value: float,
        u: FloatArray,
        local: FloatArray,
        freedom: FloatArray,
        sites: int,
        touched: BoolArray | None = None,
    ) -> Estimate:
        """`u` is each site's part in the error, and `local` the same for the local variance."""
        if len(u) == 1 and self.lonely.any():
            return Estimate(value, math.nan)
        of_sizes = np.zeros(self._count)
        if (scaled := self._rescaling) is not None:
            of_sizes += (self._sums(u * scaled.drift) / 2) ** 2
            a = scaled.weights * shares(self._sums(u), self._sums(scaled.weights))[self._strata]
            u, local = (each - (1 - scaled.planned) * a for each in (u, local))
            rest = self._chance * np.maximum(scaled.reached - scaled.planned**2, 0)
            of_sizes += self._sums(rest * self._departures(a) ** 2) * (self._sites > 1)
        departures = self._departures(u) * (1 if touched is None else touched[self._strata])
        squares = self._sums(self._chance * departures**2)
        variances = squares * self._sites / np.maximum(self._sites - 1, 1)
        if self._near is not None:
            rows = self._rows
            near = self._chance[rows] * self._near.squares(local[rows])
            found = np.bincount(self._strata[rows], near, self._count)
            blend = self._of_local * found + self._of_simple * variances
            variances = np.where(self.local & (found >= 0), blend, variances)
        for ends in self._outer_rows:
            # As the lattice shifts, the row at one end leaves and one enters at the other. That
            # error is uniform, and the variance of a uniform variable is its range squared over 12.
            variances += sum(abs(self._sums(departures * row)) for row in ends) ** 2 / 12
        variances += of_sizes
        variance = float(variances.sum())
        if variance == 0 or squares.sum() == 0:
            return Estimate(value, math.sqrt(variance), max(sites - 1, 1), 0.0, sites)
        # Satterthwaite (1946): the strata that add most to the variance decide how steady it is.
        freedom = np.maximum(freedom * np.where(self.local, _LOCAL_FREEDOM, 1), 1)
        pooled = min(1 / ((variances / variance) ** 2 / freedom).sum(), max(sites - 1, 1))
        skewness = self._chance @ (departures / math.sqrt(squares.sum())) ** 3
        return Estimate(
            value, math.sqrt(variance), float(pooled), float(np.clip(skewness, -1, 1)), sites
        )

    def _departures(self, u: FloatArray) -> FloatArray:
        centre = shares(self._sums(self._chance * u), self._sums(self._chance))[self._strata]
        # A stratum's only site is compared with the mean of the whole survey.
        overall = self._weights * (u.sum() / self._weights.sum())
        return u - np.where(self._sites[self._strata] == 1, overall, centre)
