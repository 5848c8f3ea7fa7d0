"""The minimum distance between sites in polygons, by simple sequential inhibition.

A site is accepted if it is far enough from all those before it. New places are tried in cells that
cover the space that is left. As that space shrinks, the cells are split and those that can take no
site are dropped, so that the last gaps are found, and a full stratum is known to be full.

`_engine/packing.py` and `_engine/discs.py` are sequential inhibition too. The three use random
numbers in different orders, so merging them would move the points of a seed.
"""

from __future__ import annotations

import numpy as np

from geopoints._design.constraints.cover import Cover
from geopoints._design.constraints.inclusion import MAX_BATCH, Inclusion, tries_for
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks
from geopoints._engine.metrics import Metric
from geopoints._engine.neighbours import cross_pairs
from geopoints._engine.packing import Placed, finest_cell
from geopoints._engine.thinning import sequential_survivors

# These values are choices that trade time or memory against precision. They steer how random
# numbers are used, so changing one can move the points of a seed.
#: The cells are split when the share of tries that succeed falls to this part of its first value.
_POOR_SUCCESS = 0.15
#: The cells that splitting may add to a stratum: so many, and so many more for each site.
_SPARE_CELLS, _CELLS_A_SITE = 2**13, 64
_CELL_COST = 4  # Splitting a cell costs about as much as this many tries.


class PlacedSites:
    """The sites so far, in a frame's metres. Two keep the larger of their strata's distances.

    >>> from geopoints._engine.metrics import FLAT
    >>> points = np.array([[0.0, 0], [2, 0], [4, 0], [9, 0]])
    >>> PlacedSites(np.array([1.0, 5.0]), FLAT).admit(points, np.array([0, 0, 1, 1]))
    array([ True,  True, False,  True])
    """

    def __init__(self, r: FloatArray, metric: Metric) -> None:
        self.r, self._metric = r, metric
        distinct, self._level = np.unique(r, return_inverse=True)
        self._chords = np.array([metric.chord(distance) for distance in distinct])
        #: The sites, by their distance. The last holds them all.
        self._placed = [Placed(chord) for chord in self._chords]
        if len(distinct) > 1:
            self._placed.append(Placed(self._chords[-1] * (1 + 1e-9)))

    def add(self, points: FloatArray, stratum: IntArray) -> None:
        """Place points without any test."""
        placed, level = self._metric.placed(points), self._level[stratum]
        self._placed[-1].add(placed)
        if len(self._placed) > 1:
            for at in np.unique(level):
                self._placed[at].add(placed[level == at])

    def clear(self, points: FloatArray, stratum: IntArray) -> BoolArray:
        """Which points are far enough from every placed one."""
        placed, level = self._metric.placed(points), self._level[stratum]
        if len(self._placed) == 1:
            return self._placed[0].clear(placed)
        clear = self._placed[-1].gaps(placed) > self._chords[level]
        for at in range(1, len(self._chords)):
            asked = clear & (level < at)
            clear[asked] = self._placed[at].clear(placed[asked])
        return clear

    def admit(self, points: FloatArray, stratum: IntArray) -> BoolArray:
        """Place clear points in order, each unless it is too close to one taken before it."""
        placed, level = self._metric.placed(points), self._level[stratum]
        if len(self._placed) == 1:
            return self._placed[0].admit(placed)
        pairs = [np.empty((2, 0), dtype=np.int64)]
        for at in np.unique(level):
            own = np.flatnonzero(level == at)
            first, second = cross_pairs(placed[own], placed, self._chords[at], "kdtree")
            pairs.append(np.sort([own[first], second], axis=0))
        earlier, later = np.hstack(pairs)
        distinct = earlier < later
        taken = sequential_survivors((earlier[distinct], later[distinct]), len(points))
        self.add(points[taken], stratum[taken])
        return taken

    def covers(self, cells: Cover) -> BoolArray:
        """True only for cells with no clear place in them."""
        half = cells.size / 2
        if self._metric.is_flat and len(self._placed) == 1:
            covered = cells.size[:, 0] < self.r[0]
            half = half[covered]
            covered[covered] = self._placed[0].covered_by_nearest(cells.lower[covered] + half, half)
            return covered
        centres = self._metric.placed(cells.lower + half)
        radii = self._metric.radii(cells.lower, cells.size)
        own = self._chords[self._level[cells.stratum]]
        covered = self._placed[-1].gaps(centres) + radii <= own
        for placed in self._placed[1:-1]:
            covered |= placed.gaps(centres) + radii <= placed.r
        return covered


class Gaps:
    """Random places in the space left. Its cover shrinks with it, until a stratum is full."""

    def __init__(
        self, inclusion: Inclusion, spacing: PlacedSites, rng: np.random.Generator
    ) -> None:
        self._inclusion, self._spacing, self._rng = inclusion, spacing, rng
        self._cells, self._success = inclusion.cells, inclusion.success.copy()
        #: How many sites each stratum has.
        self.filled = np.zeros(self._cells.strata, dtype=np.int64)
        self._finest = finest_cell(self._cells.lower, spacing.r.max())

    @property
    def has_room(self) -> BoolArray:
        return (self._cells.counts > 0) & (self._success > 0)

    def find(self, missing: IntArray) -> tuple[FloatArray, IntArray]:
        """Up to so many clear points in each stratum, and their strata."""
        useful = self._useful_tries()
        tries = np.minimum(tries_for(missing * self.has_room, self._success), useful)
        thorough = tries >= useful
        tries = np.ceil(tries * min(MAX_BATCH / max(tries.sum(), 1), 1)).astype(np.int64)
        points, stratum = self._inclusion.try_in(self._cells, tries, self._rng)
        clear = self._spacing.clear(points, stratum)
        points, stratum = points.compress(clear, axis=0), stratum[clear]
        hits, tried = np.bincount(stratum, minlength=len(missing)), tries > 0
        self._success[tried] = ((hits + 0.5) / (tries + 0.5))[tried]
        no_hits = tried & (hits == 0)
        self._cells = self._cells[~(no_hits & thorough & ~self._divisible())[self._cells.stratum]]
        poor = no_hits | (tried & (hits < missing) & self._poor())
        while (poor := poor & self._divisible()).any():
            self._refine(poor)
            poor &= self._poor() & (_CELL_COST * self._cells.counts * self._success < missing)
        wanted = ranks(stratum) < missing[stratum]
        return points.compress(wanted, axis=0), stratum[wanted]

    def _useful_tries(self) -> FloatArray:
        """Any more would mostly collide with each other."""
        cells, r = self._cells, self._spacing.r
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
        kept = ~new
        kept[new] = ~self._spacing.covers(cells[new])
        kept[kept & new] = self._inclusion.eligible.may_hold(cells[kept & new])
        self._cells = cells = self._inclusion.bounded(cells[kept], new[kept])
        gain = before / np.maximum(cells.totals(cells.mass), before * 1e-9 + 1e-300)
        self._success = np.minimum(self._success * gain, 1)
