"""The distribution of one site in each stratum: uniform, or in proportion to a surface.

Sites are drawn by rejection sampling. Each stratum is covered by rectangular cells, and each cell
has a *ceiling*, which is an upper bound on the surface in it. A *try* picks a cell in proportion to
its area times its ceiling, and a uniform place in that cell. It gives a site if the place is
eligible, and then with the probability of the surface's value over the ceiling. That is exact
however loose the cells are, so they are split only to waste fewer tries.

A weight needs the integral of the surface over the eligible part of the stratum, its *mass*. That
is exact for a raster or zones. For a function it is estimated from evenly spread points.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from geopoints._design.constraints.cover import Cover
from geopoints._design.constraints.eligible import Eligible
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, ranks, shares
from geopoints._engine.scatter import Field, in_cells, values_under

# These values are choices that trade time or memory against precision. They steer how random
# numbers are used, so changing one can move the points of a seed.
#: The most tries that are made at once.
MAX_BATCH = 2**21
#: About how many cells follow the surface in all the strata, and the most that splitting may make.
_FITTED_CELLS, _MOST_CELLS = 2**14, 2**19
#: An estimate that is so many times the true mass makes the batches too small to find sites.
_FAR_TOO_HIGH = 100
#: Shares of the tries that give a site: one that needs no finer cells, and one that is rare.
_FAIR_SUCCESS, _RARE = 0.05, 1e-3
#: If one site in each stratum takes so many tries, a finer cover is worth making.
_SLOW = 1e5

#: Given each stratum's tries and the points it lacks, returns those that passed and their strata.
Trier = Callable[[IntArray, IntArray], tuple[FloatArray, IntArray]]


class Inclusion:
    """Draws independent sites, and knows the integrals that their weights need.

    Attributes
    ----------
    cells
        A cover whose ceilings follow the surface.
    mass
        The surface's integral over each stratum's eligible part. With no surface, its area.
        It is estimated for a function, and in the strata whose area was counted.
    represented
        Each stratum's eligible area on which the surface is above zero.
    steering_mass
        The value of `mass` from which the sizes of the batches of tries are worked out. It has no
        effect on the distribution, but decides how many random numbers are used. So it may be an
        estimate even where `mass` is exact: replacing it would move the points of a seed.
    success
        The share of the tries in `cells` that give a site, by `steering_mass`.
    """

    def __init__(
        self,
        eligible: Eligible,
        field: Field | None,
        rng: np.random.Generator,
        *,
        exact: bool = False,
    ) -> None:
        """With `exact`, `steering_mass` is the exact integral where there is one."""
        self.eligible, self.field, self.cells = eligible, field, eligible.cover
        self.mass = self.represented = self.steering_mass = eligible.area
        if field is not None:
            self.cells = self._fitted_cells(field)
            self._integrate(field, rng, exact and not eligible.counted.any())
        self.success = self._success(self.steering_mass, self.cells)
        if field is not None and field.resolution < np.inf:
            self._narrow_cover(field)

    def values(self, points: FloatArray) -> FloatArray:
        return np.ones(len(points)) if self.field is None else self.field.values(points)

    def bounded(self, cells: Cover, new: BoolArray) -> Cover:
        """Cells with the ceilings of the new ones lowered, and without those that reach zero."""
        if self.field is None or not new.any():
            return cells
        cells.ceiling[new] = self.field.bounds(cells.lower[new], (cells.lower + cells.size)[new])
        return cells[cells.ceiling > 0]

    def passes(
        self, points: FloatArray, stratum: IntArray, ceiling: FloatArray, share: FloatArray
    ) -> BoolArray:
        """Which points are eligible, with the surface above the given share of their ceiling."""
        passed = self.eligible.holds(points, stratum)
        if self.field is not None:
            values = values_under(self.field, points[passed], ceiling[passed])
            passed[passed] = (share * ceiling)[passed] < values
        return passed

    def try_in(
        self, cells: Cover, tries: IntArray, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """Independent points, and their strata, from so many tries in each stratum's cells."""
        stratum = owners(tries)
        cell = cells.pick(stratum, rng.random(len(stratum)))
        points = in_cells(cells.lower.take(cell, axis=0), cells.size.take(cell, axis=0), rng)
        passed = self.passes(points, stratum, cells.ceiling[cell], rng.random(len(cell)))
        return points.compress(passed, axis=0), stratum[passed]

    def draw(self, counts: IntArray, rng: np.random.Generator) -> FloatArray:
        """So many independent points in each stratum."""
        least = np.minimum(self.success, self._success(self.mass, self.cells))
        return gather(
            lambda tries, _: self.try_in(self.cells, tries, rng), counts, self.success, least
        )

    @staticmethod
    def _success(mass: FloatArray, cells: Cover) -> FloatArray:
        return np.minimum(shares(mass, cells.totals(cells.mass)), 1)

    def _integrate(self, field: Field, rng: np.random.Generator, by_exact: bool) -> None:
        """Set `mass`, `represented` and `steering_mass`."""
        eligible = self.eligible
        exact = field.integrals(eligible.polygons)
        mass, area = np.array(exact or np.zeros((2, self.cells.strata))) * (eligible.area > 0)
        steering = mass if by_exact and exact else self.cells.integral(self._where_eligible, rng)
        # The exact integrals are over polygons made with buffers. Those are wrong for a stratum
        # whose area was counted from points, and may miss a thin sliver that holds all the mass.
        estimated = (steering > 0) & (eligible.counted | (mass == 0))
        if not eligible.metric.is_flat:
            estimated |= eligible.counted
            closer = self.cells[estimated[self.cells.stratum]]
            steering = np.where(
                estimated, closer.close_integral(self._where_eligible, rng)[0], steering
            )
            estimated &= steering > 0
            mass[eligible.counted] = area[eligible.counted] = 0
        self.mass, self.represented = np.where(estimated, steering, mass), area
        if estimated.any():
            self.represented = np.where(estimated, self._positive_area(estimated, rng), area)
        # Where the estimate missed a rare class, or far overstates it, the draws need the true mass
        # and finer cells.
        misjudged = (self.mass > 0) & ((steering == 0) | (steering > _FAR_TOO_HIGH * self.mass))
        self.steering_mass = np.where(misjudged, self.mass, steering)
        while (misjudged := misjudged & self._divisible(self.cells, field)).any():
            self.cells = self._split(self.cells, misjudged[self.cells.stratum])
            misjudged &= self._success(self.mass, self.cells) < _FAIR_SUCCESS

    def _positive_area(self, chosen: BoolArray, rng: np.random.Generator) -> FloatArray:
        """The eligible area on which the surface is above zero, estimated from points."""
        cover, area = self.eligible.cover, self.eligible.area
        points, stratum, _ = cover[chosen[cover.stratum]].probes(rng)
        held = self.eligible.holds(points, stratum)
        tried = np.bincount(stratum[held], minlength=len(area))
        zero = np.bincount(stratum[held][self.values(points[held]) == 0], minlength=len(area))
        return area * np.maximum(1 - shares(zero, tried), 0.5 / np.maximum(tried, 1))

    def _narrow_cover(self, field: Field) -> None:
        """Where a class is rare, drop the cells of the eligible cover on which the surface is zero.

        Balanced acceptance sampling follows the Halton sequence through those cells, so it gets
        the same sites sooner. The cover is left far looser than `cells` on purpose: `even_points`
        chooses its way to draw by comparing the two, and must keep making the same choice.
        """
        cover, peak = self.eligible.cover, self.cells.largest(self.cells.ceiling)

        def success(cells: Cover) -> FloatArray:
            return shares(self.mass, cells.totals(cells.area) * peak)

        limit = 0.01 * np.minimum(self.success, self._success(self.mass, self.cells))
        rare = (self.mass > 0) & (success(cover) < np.minimum(limit, _RARE))
        if (1 / success(cover)[rare]).sum() < _SLOW:
            return
        rare &= self.represented < 0.5 * self.eligible.area
        while (rare := rare & self._divisible(cover, field)).any():
            finer = self._split(cover, rare[cover.stratum])
            overshot = rare & ((success(finer) > limit) | (finer.counts == 0))
            if overshot.any():
                finer = self._split(cover, (rare & ~overshot)[cover.stratum])
            cover, rare = finer, rare & ~overshot
        self.eligible = copy(self.eligible)
        self.eligible.cover = replace(cover, ceiling=np.ones(len(cover)))

    @staticmethod
    def _divisible(cells: Cover, field: Field) -> BoolArray:
        coarse = cells.largest(cells.size.max(axis=1)) > field.resolution / 4
        return coarse & (len(cells) < _MOST_CELLS)

    def _split(self, cells: Cover, chosen: BoolArray) -> Cover:
        """Split some cells, and drop the pieces that can take no site."""
        cells, new = cells.split(chosen)
        kept = ~new
        kept[new] = self.eligible.may_hold(cells[new])
        return self.bounded(cells[kept], new[kept])

    def _fitted_cells(self, field: Field) -> Cover:
        """Split the cells that would get many tries, so that a narrow peak wastes few of them."""
        cells = self.eligible.cover
        cells = self.bounded(cells[np.arange(len(cells))], np.ones(len(cells), dtype=bool))
        pieces = np.clip(_FITTED_CELLS / cells.strata, 8, 1024)
        while True:
            heavy = cells.mass * pieces > cells.totals(cells.mass)[cells.stratum]
            heavy &= cells.size.max(axis=1) > field.resolution / 4
            if not heavy.any():
                return cells
            cells = self._split(cells, heavy)

    def _where_eligible(self, points: FloatArray, stratum: IntArray) -> FloatArray:
        held, values = self.eligible.holds(points, stratum), np.zeros(len(points))
        values[held] = self.values(points[held])
        return values


def tries_for(missing: IntArray, success: FloatArray) -> FloatArray:
    """So many tries nearly always give the missing points."""
    return np.ceil(shares((missing + 3 * missing**0.5 + 3) * (missing > 0), success))


def gather(
    attempt: Trier, counts: IntArray, success: FloatArray, least: FloatArray | None = None
) -> FloatArray:
    """The first so many points of each stratum, end to end, with NaN for any that never come.

    `success` sizes the batches. If it may be too hopeful, `least` says when to give up.
    """
    points = np.full((counts.sum(), 2), np.nan)
    missing, ends = counts.copy(), np.cumsum(counts)
    tries_left = 10 * tries_for(counts, success if least is None else least)
    while (tries := tries_for(missing, success) * (tries_left > 0)).any():
        tries = np.ceil(tries * min(MAX_BATCH / tries.sum(), 1)).astype(np.int64)
        found, stratum = attempt(tries, missing)
        place = (ends - missing)[stratum] + ranks(stratum)
        wanted = place < ends[stratum]
        points[place[wanted]] = found[wanted]
        missing -= np.bincount(stratum[wanted], minlength=len(counts))
        tries_left -= tries
    return points
