"""Points that each have their own inhibition distance r: discs of diameter r that may not meet.

Candidates are drawn in batches, and each is kept if it is clear of the discs before it.

`packing.py` and `_design/constraints/spacing.py` are sequential inhibition too. The three use
random numbers in different orders, so merging them would move the points of a seed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.metrics import Metric
from geopoints._engine.neighbours import Pairs, cross_pairs, kdtree
from geopoints._engine.regions import Region
from geopoints._engine.thinning import sequential_survivors

#: A packing ends when a smaller share of the proposals than this fits.
LEAST_YIELD = 1e-4
_JUDGED_FROM = 100_000  # Proposals.
#: The candidates in the first batch. Changing it would move the points of a seed.
_FIRST_BATCH = 256
#: Discs are searched in so many classes of size, each half as wide as the next.
_SIZE_CLASSES = 6


@dataclass(frozen=True)
class Discs:
    """Placed centres, and diameters on the ground."""

    centres: FloatArray
    r: FloatArray

    def __getitem__(self, chosen: IntArray) -> Discs:
        return Discs(self.centres[chosen], self.r[chosen])

    def classes(self) -> list[IntArray]:
        """Positions by halving size, so that a few large discs do not widen every search."""
        limits = self.r.max(initial=0) / 2.0 ** np.arange(_SIZE_CLASSES - 1, 0, -1)
        size = np.searchsorted(limits, self.r)
        return [np.flatnonzero(size == each) for each in np.unique(size)]


def meeting(discs: Discs, others: Discs, metric: Metric, index: str) -> Pairs:
    """Positions in `discs` and in `others` of the pairs that are within the mean of their r."""
    found = [np.empty((2, 0), dtype=np.int64)]
    for ours, theirs in product(discs.classes(), others.classes()):
        reach = metric.chord((discs.r[ours].max() + others.r[theirs].max()) / 2 * (1 + 1e-9))
        first, second = cross_pairs(discs.centres[ours], others.centres[theirs], reach, index)
        first, second = ours[first], theirs[second]
        gaps = metric.arc(np.linalg.norm(discs.centres[first] - others.centres[second], axis=1))
        found.append(np.array([first, second])[:, gaps <= (discs.r[first] + others.r[second]) / 2])
    first, second = np.hstack(found)
    return first, second


def pack_discs(
    region: Region,
    propose: Callable[[int], tuple[FloatArray, FloatArray]],
    count: int,
    fixed: FloatArray,
    index: str,
) -> tuple[FloatArray, FloatArray]:
    """Up to `count` places and their r, in order of arrival. Each is over its r from `fixed`.

    `propose` gives so many of both. Fewer come back once hardly any proposal fits.
    """
    metric, (points, r) = region.metric, propose(0)
    obstacles = kdtree(region.placed(fixed)) if len(fixed) else None
    batch, tried, fitted = _FIRST_BATCH, 0, 0
    while len(r) < count:
        places, sizes = propose(batch)
        new = Discs(region.placed(places), sizes)
        clear = np.arange(batch)
        if obstacles is not None:
            clear = clear[metric.arc(obstacles.query(new.centres)[0]) > sizes]
        placed = Discs(region.placed(points), r)
        clear = np.delete(clear, meeting(new[clear], placed, metric, index)[0])
        first, second = meeting(new[clear], new[clear], metric, index)
        once = first < second
        taken = clear[sequential_survivors((first[once], second[once]), len(clear))]
        points, r = np.concatenate([points, places[taken]]), np.append(r, sizes[taken])
        tried, fitted = tried + batch, fitted + len(taken)
        if tried >= _JUDGED_FROM:
            if fitted < LEAST_YIELD * tried:
                break
            tried = fitted = 0
        batch = min(2 * batch, max(_JUDGED_FROM // 2, 2 * len(r)))
    return points[:count], r[:count]
