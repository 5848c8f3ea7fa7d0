"""The distribution of one site in each stratum: uniform, or in proportion to a surface."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geopoints._design.constraints.cover import Cover
from geopoints._design.constraints.eligible import Eligible
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, ranks, shares
from geopoints._engine.scatter import Field, in_cells, values_under

MAX_BATCH = 2**21
_PATCHES = 2**14

#: Given each stratum's tries and the points it lacks, returns those that passed and their strata.
Thrower = Callable[[IntArray, IntArray], tuple[FloatArray, IntArray]]


class Inclusion:
    """
    Attributes
    ----------
    cells
        A cover whose ceilings follow the surface.
    mass
        The surface's integral over each stratum's eligible part. With no surface, its area.
    success
        The share of the tries in `cells` that give a site.
    """

    def __init__(
        self,
        eligible: Eligible,
        field: Field | None,
        rng: np.random.Generator,
        mass: FloatArray | None = None,
    ) -> None:
        self.eligible, self.field = eligible, field
        self.cells, self.mass = eligible.cover, eligible.area
        if field is not None:
            self.cells = self._patches(field)
            self.mass = self.cells.integral(self._where_eligible, rng) if mass is None else mass
        self.success = np.minimum(shares(self.mass, self.cells.totals(self.cells.mass)), 1)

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

    def throw(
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
        return gather(lambda tries, _: self.throw(self.cells, tries, rng), counts, self.success)

    def _patches(self, field: Field) -> Cover:
        """Split the cells that hold much of a stratum's bound, so that a bright spot is cheap."""
        cells = self.eligible.cover
        cells = self.bounded(cells[np.arange(len(cells))], np.ones(len(cells), dtype=bool))
        pieces = np.clip(_PATCHES / cells.strata, 8, 1024)
        while True:
            heavy = cells.mass * pieces > cells.totals(cells.mass)[cells.stratum]
            heavy &= cells.size.max(axis=1) > field.resolution / 4
            if not heavy.any():
                return cells
            cells, new = cells.split(heavy)
            kept = ~new
            kept[new] = self.eligible.may_hold(cells[new])
            cells = self.bounded(cells[kept], new[kept])

    def _where_eligible(self, points: FloatArray, stratum: IntArray) -> FloatArray:
        held, values = self.eligible.holds(points, stratum), np.zeros(len(points))
        values[held] = self.values(points[held])
        return values


def tries_for(missing: IntArray, success: FloatArray) -> FloatArray:
    """So many tries nearly always give the missing points."""
    return np.ceil(shares((missing + 3 * missing**0.5 + 3) * (missing > 0), success))


def gather(throw: Thrower, counts: IntArray, success: FloatArray) -> FloatArray:
    """The first so many points of each stratum, end to end, with NaN for any that never come."""
    points = np.full((counts.sum(), 2), np.nan)
    missing, ends, patience = counts.copy(), np.cumsum(counts), 10 * tries_for(counts, success)
    while (tries := tries_for(missing, success) * (patience > 0)).any():
        tries = np.ceil(tries * min(MAX_BATCH / tries.sum(), 1)).astype(np.int64)
        found, stratum = throw(tries, missing)
        place = (ends - missing)[stratum] + ranks(stratum)
        wanted = place < ends[stratum]
        points[place[wanted]] = found[wanted]
        missing -= np.bincount(stratum[wanted], minlength=len(counts))
        patience -= tries
    return points
