"""A minimum distance between the chosen units of a list.

The units of a draw are taken in their order of use. One that is too close to a unit before it is
refused, and the draw is asked for a replacement, until there are enough or none is left.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import shapely

from geopoints._design.lists.draw import ListDraw
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, ranks
from geopoints._engine.geometry import GEOS_LOCK
from geopoints._engine.metrics import Metric
from geopoints._engine.neighbours import Pairs, cross_pairs
from geopoints._engine.segments import Segments
from geopoints._engine.thinning import sequential_survivors

#: Given two sets of rows and a distance: the positions in each of the pairs that are within it.
PairSearch = Callable[[IntArray, IntArray, float], Pairs]
#: Units that are exactly the minimum distance apart, as on a grid, may both be chosen.
JUST_UNDER = 1 - 1e-9
#: The rows that are first tested against each other at once. It limits the pairs in memory.
_FIRST_CHUNK = 256
#: When so few of the rows that are offered are clear, it pays to test all that are left.
_NEARLY_FULL = 0.1


def point_pairs(placed: FloatArray, metric: Metric) -> PairSearch:
    return lambda rows, others, r: cross_pairs(
        placed[rows], placed[others], metric.chord(r), "kdtree"
    )


class ShapePairs:
    """A `PairSearch` by the distances between whole shapes, which are in metres."""

    def __init__(self, shapes: ShapeArray, metric: Metric) -> None:
        self._shapes, self._metric = shapes, metric
        self._outline, self._within = cache(self._placed_outline), cache(self._are_within)

    def __call__(self, rows: IntArray, others: IntArray, r: float) -> Pairs:
        if self._metric.is_flat:
            with GEOS_LOCK:
                tree = shapely.STRtree(self._shapes[others])
                first, second = tree.query(self._shapes[rows], "dwithin", r)
            return first, second
        chord, (centre, radius) = self._metric.chord(r), self._balls
        reach = chord + radius[rows].max(initial=0) + radius[others].max(initial=0)
        first, second = cross_pairs(centre[rows], centre[others], reach, "kdtree")
        one, other = rows[first], others[second]
        apart = np.linalg.norm(centre[one] - centre[other], axis=1)
        close = apart <= chord + radius[one] + radius[other]
        close[close] = [self._within(*pair, chord) for pair in np.c_[one, other][close].tolist()]
        return first[close], second[close]

    @cached_property
    def _balls(self) -> tuple[FloatArray, FloatArray]:
        lower, upper = np.hsplit(shapely.bounds(self._shapes), 2)
        return self._metric.placed((lower + upper) / 2), self._metric.radii(lower, upper - lower)

    def _placed_outline(self, row: int) -> Segments:
        flat = Segments(self._shapes[row])
        return Segments.between(*self._metric.straight_pieces(flat.start, flat.end))

    def _are_within(self, row: int, other: int, chord: float) -> bool:
        if self._shapes[row].intersects(self._shapes[other]):
            return True
        one, two = self._outline(row), self._outline(other)
        # A few corners settle most close pairs, for which all of them would be slow.
        return any(
            outline.within(np.vstack([corners.start[::step], corners.end[::step]]), chord).any()
            for step in (64, 1)
            for outline, corners in ((one, two), (two, one))
        )


@dataclass(frozen=True)
class ListSpacing:
    """The minimum distance between the rows of a list. Two strata keep the larger of theirs."""

    stratum: IntArray
    #: By stratum.
    distances: FloatArray
    search: PairSearch

    def count(self, rows: IntArray) -> IntArray:
        return np.bincount(self.stratum[rows], minlength=len(self.distances))

    def clear(self, rows: IntArray, taken: IntArray) -> IntArray:
        """The rows that are far enough from all the taken ones."""
        return np.delete(rows, self.too_close(rows, taken)[0])

    def too_close(self, rows: IntArray, others: IntArray) -> Pairs:
        """The positions in each of the pairs that break it."""
        own, theirs = (self.distances[self.stratum[side]] for side in (rows, others))
        firsts, seconds = [rows[:0]], [rows[:0]]
        for r in np.unique(self.distances[self.distances > 0]):
            for left, right in ((own == r, theirs <= r), (own < r, theirs == r)):
                if left.any() and right.any():
                    first, second = self.search(rows[left], others[right], r * JUST_UNDER)
                    firsts.append(np.flatnonzero(left)[first])
                    seconds.append(np.flatnonzero(right)[second])
        return np.concatenate(firsts), np.concatenate(seconds)


class SpacedDraw:
    """Takes the rows of a draw in order, each unless it is too close to one taken before it."""

    def __init__(self, draw: ListDraw, spacing: ListSpacing, forced: IntArray) -> None:
        self._draw, self._spacing = draw, spacing
        self._taken, self._waiting = forced, spacing.clear(draw.base, forced)

    def take(self, wanted: IntArray, priority: BoolArray | None = None) -> IntArray:
        """Up to so many more rows in each stratum, in order of stratum and of use.

        Rows with `priority` are placed before the others that wait with them.
        """
        spacing, stratum = self._spacing, self._spacing.stratum
        offered, before, missing = [self._waiting], len(self._taken), wanted
        while missing.any():
            dry = (missing > 0) & (spacing.count(self._waiting) == 0)
            if len(more := self._draw.more(dry)):
                offered.append(spacing.clear(more, self._taken))
                if len(offered[-1]) < _NEARLY_FULL * len(more):
                    self._draw.narrow(lambda rows: spacing.clear(rows, self._taken))
                waiting = np.append(self._waiting, offered[-1])
                self._waiting = waiting[np.argsort(stratum[waiting], kind="stable")]
            else:
                missing = missing * ~dry
                missing -= spacing.count(self._admit(missing, priority))
        rows = np.concatenate(offered)
        rows = rows[np.isin(rows, self._taken[before:])]
        return rows[np.argsort(stratum[rows], kind="stable")]

    def _admit(self, missing: IntArray, priority: BoolArray | None) -> IntArray:
        """The strata take turns. Growing chunks keep the pairs few where most rows collide."""
        spacing, waiting = self._spacing, self._waiting
        group = spacing.stratum[waiting]
        turn = ranks(group)
        due = np.flatnonzero(turn < missing[group])
        key = turn[due] if priority is None else turn[due] - len(turn) * priority[waiting[due]]
        due = due[np.argsort(key, kind="stable")]
        if spacing.distances.any():
            due = due[: _FIRST_CHUNK + 4 * len(self._taken)]
        rows = waiting[due]
        first, second = spacing.too_close(rows, rows)
        rows = rows[sequential_survivors((first[first < second], second[first < second]), len(due))]
        self._taken = np.append(self._taken, rows)
        self._waiting = spacing.clear(np.delete(waiting, due), rows)
        return rows
