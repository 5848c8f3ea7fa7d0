"""The minimum distance: the sites placed so far, and the gaps that they leave."""

from __future__ import annotations

from typing import Any

import numpy as np

from geopoints._design.constraints.cover import Cover
from geopoints._design.constraints.inclusion import MAX_BATCH, Inclusion, tries_for
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks
from geopoints._engine.neighbours import close_pairs, kdtree
from geopoints._engine.thinning import sequential_survivors

_FIRST_CHUNK = 2048
_POOR_SUCCESS = 0.15  # Of what it was at the start.
_SPARE_CELLS, _CELLS_A_SITE = 2**13, 64
_CELL_COST = 4  # Splitting a cell costs about as much as this many tries.


class Placed:
    """Sites over `r` apart, in a few trees of falling size so that adding some is cheap."""

    def __init__(self, r: float) -> None:
        self.r = r
        self._trees: list[Any] = []
        self._recent = np.empty((0, 2))

    def clear(self, points: FloatArray) -> BoolArray:
        """Which points are far enough from every site."""
        clear = np.ones(len(points), dtype=bool)
        for tree in self._searchable():
            clear[clear] = np.isinf(tree.query(points[clear], distance_upper_bound=self.r)[0])
        return clear

    def admit(self, points: FloatArray) -> BoolArray:
        """Take clear points in order, each unless it is too close to one taken before it."""
        taken = np.ones(len(points), dtype=bool)
        if self.r == 0:
            return taken
        # Growing chunks keep the pairs few even where nearly all the points collide.
        done, stop = 0, _FIRST_CHUNK
        while done < len(points):
            chunk = np.arange(done, min(stop, len(points)))
            if done and taken[:done].mean() < 0.5:
                taken[chunk] = self.clear(points[chunk])
                chunk = chunk[taken[chunk]]
            elif done:
                chunk = np.append(np.flatnonzero(taken[:done]), chunk)
            pairs = close_pairs(points[chunk], self.r, "kdtree")
            taken[chunk] = sequential_survivors(pairs, len(chunk))
            self._recent = np.concatenate([self._recent, points[done:stop][taken[done:stop]]])
            done, stop = stop, 8 * stop
        return taken

    def block(self, cells: Cover) -> BoolArray:
        """Which cells lie wholly too close to the site that is nearest to them."""
        half, blocked = cells.size / 2, np.zeros(len(cells), dtype=bool)
        centres = cells.lower + half
        for tree in self._searchable():
            rest = np.flatnonzero(~blocked)
            distance, site = tree.query(centres[rest], distance_upper_bound=self.r)
            near, site = rest[np.isfinite(distance)], site[np.isfinite(distance)]
            farthest = np.abs(centres[near] - tree.data[site]) + half[near]
            blocked[near] = np.hypot(*farthest.T) <= self.r
        return blocked

    def _searchable(self) -> list[Any]:
        if len(self._recent):
            points, self._recent = self._recent, self._recent[:0]
            while self._trees and self._trees[-1].n < max(4 * len(points), _FIRST_CHUNK):
                points = np.concatenate([self._trees.pop().data, points])
            self._trees.append(kdtree(points))
        return self._trees


class Gaps:
    """Random places in the space left. Its cover shrinks with it, until a stratum is full."""

    def __init__(self, inclusion: Inclusion, placed: Placed, rng: np.random.Generator) -> None:
        self._inclusion, self._placed, self._rng = inclusion, placed, rng
        self._cells, self._success = inclusion.cells, inclusion.success.copy()
        #: How many sites each stratum has.
        self.filled = np.zeros(self._cells.strata, dtype=np.int64)
        # Gaps narrower than this are lost in the rounding of coordinates.
        self._finest = 64 * float(np.spacing(np.abs(self._cells.lower).max(initial=0) + placed.r))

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
        kept[small] = ~self._placed.block(cells[small])
        kept[kept & new] = self._inclusion.eligible.may_hold(cells[kept & new])
        self._cells = cells = self._inclusion.bounded(cells[kept], new[kept])
        gain = before / np.maximum(cells.totals(cells.mass), before * 1e-9 + 1e-300)
        self._success = np.minimum(self._success * gain, 1)
