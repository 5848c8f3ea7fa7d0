"""The minimum distance: the gaps that the sites placed so far leave."""

from __future__ import annotations

import numpy as np

from geopoints._design.constraints.inclusion import MAX_BATCH, Inclusion, tries_for
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks
from geopoints._engine.packing import Placed, finest_cell

__all__ = ["Gaps", "Placed"]

_POOR_SUCCESS = 0.15  # Of what it was at the start.
_SPARE_CELLS, _CELLS_A_SITE = 2**13, 64
_CELL_COST = 4  # Splitting a cell costs about as much as this many tries.


class Gaps:
    """Random places in the space left. Its cover shrinks with it, until a stratum is full."""

    def __init__(self, inclusion: Inclusion, placed: Placed, rng: np.random.Generator) -> None:
        self._inclusion, self._placed, self._rng = inclusion, placed, rng
        self._cells, self._success = inclusion.cells, inclusion.success.copy()
        #: How many sites each stratum has.
        self.filled = np.zeros(self._cells.strata, dtype=np.int64)
        self._finest = finest_cell(self._cells.lower, placed.r)

    @property
    def has_room(self) -> BoolArray:
        return (self._cells.counts > 0) & (self._success > 0)

    def find(self, missing: IntArray) -> tuple[FloatArray, IntArray]:
        """Up to so many clear points in each stratum, and their strata."""
        useful = self._useful_tries()
        tries = np.minimum(tries_for(missing * self.has_room, self._success), useful)
        thorough = tries >= useful
        tries = np.ceil(tries * min(MAX_BATCH / max(tries.sum(), 1), 1)).astype(np.int64)
        points, stratum = self._inclusion.throw(self._cells, tries, self._rng)
        clear = self._placed.clear(points)
        points, stratum = points.compress(clear, axis=0), stratum[clear]
        hits, tried = np.bincount(stratum, minlength=len(missing)), tries > 0
        self._success[tried] = ((hits + 0.5) / (tries + 0.5))[tried]
        barren = tried & (hits == 0)
        self._cells = self._cells[~(barren & thorough & ~self._divisible())[self._cells.stratum]]
        poor = barren | (tried & (hits < missing) & self._poor())
        while (poor := poor & self._divisible()).any():
            self._refine(poor)
            poor &= self._poor() & (_CELL_COST * self._cells.counts * self._success < missing)
        wanted = ranks(stratum) < missing[stratum]
        return points.compress(wanted, axis=0), stratum[wanted]

    def _useful_tries(self) -> FloatArray:
        """Any more would mostly collide with each other."""
        cells, r = self._cells, self._placed.r
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = (256 + 3 * cells.totals(cells.area) / r**2) / self._inclusion.success
        return np.fmin(4 * cells.counts + room, MAX_BATCH)

    def _poor(self) -> BoolArray:
        return self._success < _POOR_SUCCESS * self._inclusion.success

    def _divisible(self) -> BoolArray:
        cells = self._cells
        # Beyond this limit the cells follow a line, or ground where a function is zero.
        limit = _SPARE_CELLS + self._inclusion.cells.counts + _CELLS_A_SITE * self.filled
        return (cells.largest(cells.size.max(axis=1)) > self._finest) & (cells.counts < limit)

    def _refine(self, chosen: BoolArray) -> None:
        """Split these strata's cells, and drop the pieces that can take no site."""
        before = self._cells.totals(self._cells.mass)
        cells, new = self._cells.split(chosen[self._cells.stratum])
        kept, small = np.ones(len(cells), dtype=bool), new & (cells.size[:, 0] < self._placed.r)
        half = cells.size[small] / 2
        kept[small] = ~self._placed.covered_by_nearest(cells.lower[small] + half, half)
        kept[kept & new] = self._inclusion.eligible.may_hold(cells[kept & new])
        self._cells = cells = self._inclusion.bounded(cells[kept], new[kept])
        gain = before / np.maximum(cells.totals(cells.mass), before * 1e-9 + 1e-300)
        self._success = np.minimum(self._success * gain, 1)
