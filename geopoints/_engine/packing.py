"""Simple sequential inhibition, up to true saturation.

Proposals are uniform on cells that include all the space left, so each accepted point is uniform
on that space: the law of the one-at-a-time process. As the space shrinks, the cells are halved
and those that can take no point are dropped. Saturation is when none remain.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geopoints._engine.arrays import FloatArray
from geopoints._engine.neighbours import close_pairs, cross_pairs
from geopoints._engine.regions import Region
from geopoints._engine.scatter import in_cells, quartered, too_thin
from geopoints._engine.thinning import sequential_survivors

#: The share of a large area that discs cover when random sequential packing jams.
JAMMED_COVERAGE = 0.547069
_MAX_BATCH = 2**21
_POOR_YIELD = 0.1
_MAX_CELLS = 2**25


def jammed_count(area: float, r: float) -> float:
    """About how many points r apart saturate a large, compact area."""
    return JAMMED_COVERAGE * area / (math.pi * r * r / 4) if r * r > 0 else math.inf


def pack(
    region: Region,
    r: float,
    count: int | None,
    rng: np.random.Generator,
    *,
    fixed: FloatArray | None = None,
    index: str = "kdtree",
    report: Callable[[float], object] | None = None,
) -> FloatArray:
    """Up to `count` points in order of arrival, over r from each other and from `fixed`.

    Fewer come back only when no more fit.
    """
    wanted = math.inf if count is None else count
    likely = max(min(wanted, jammed_count(region.measure, r)), 1)
    space = _SpaceLeft(region, r, likely, np.empty((0, 2)) if fixed is None else fixed, index)
    placed, total, success = [np.empty((0, 2))], 0, 1.0
    while total < wanted and len(space.lower):
        batch = int(min(1.5 * (wanted - total) / success, space.useful_batch(), _MAX_BATCH)) + 16
        placed.append(space.throw(batch, rng))
        total += len(placed[-1])
        success = (len(placed[-1]) + 1) / (batch + 1)
        if report is not None:
            report(min(total / likely, 1.0))
        if success < _POOR_YIELD and total < wanted:
            space.refine()
    return np.concatenate(placed)[:count]


class _SpaceLeft:
    def __init__(
        self, region: Region, r: float, likely: float, discs: FloatArray, index: str
    ) -> None:
        self._region, self._r, self._discs, self._index = region, r, discs, index
        lower, upper = region.footprint()
        extent = float(np.max(upper - lower))
        grid = region.grid(max(region.measure / max(likely, 256), (extent / 2**16) ** 2))
        self.lower, self._size = grid.corners(region.cover(grid).keys()), grid.size
        # Gaps narrower than this are lost in the rounding of coordinates.
        self._finest = 64 * float(np.spacing(np.abs([lower, upper]).max() + r))

    def useful_batch(self) -> float:
        """In a larger batch, proposals would mostly collide with each other."""
        cells = len(self.lower)
        discs = cells * float(self._size.prod()) / max(math.pi * self._r**2, 1e-300)
        return max(2.5 * discs, min(cells / 2, 8 * len(self._discs)))

    def throw(self, batch: int, rng: np.random.Generator) -> FloatArray:
        """Propose a batch, and return the points accepted."""
        cell = rng.integers(len(self.lower), size=batch)
        points = in_cells(self.lower.take(cell, axis=0), self._size, rng)
        points = points[self._region.contains(points)]
        points = np.delete(
            points, cross_pairs(points, self._discs, self._r, self._index)[0], axis=0
        )
        points = points[
            sequential_survivors(close_pairs(points, self._r, self._index), len(points))
        ]
        self._discs = np.concatenate([self._discs, points])
        return points

    def refine(self) -> None:
        self._prune()
        if (
            len(self.lower) > 2**18
            and len(self.lower) * self._size.prod() > 1e3 * self._region.measure
        ):
            raise too_thin()
        if self._size.max() < self._finest:
            self.lower = self.lower[:0]
        elif len(self.lower) < _MAX_CELLS:
            self.lower, self._size = quartered(self.lower, self._size), self._size / 2
            self._prune()

    def _prune(self) -> None:
        """Drop the cells that one disc covers or that miss the region, then the idle discs."""
        half = self._size / 2
        centres, radius = self.lower + half, float(np.hypot(*half))
        cell, disc = cross_pairs(centres, self._discs, self._r + radius, self._index)
        farthest = np.abs(centres[cell] - self._discs[disc]) + half
        alive = np.ones(len(centres), dtype=bool)
        alive[cell[np.hypot(*farthest.T) <= self._r]] = False
        # The boundary is known only to its tolerance; below that, the centre decides.
        slack = radius if radius > self._region.tolerance else 0.0
        alive[alive] = self._region.near(centres[alive], slack)
        self.lower, self._discs = self.lower[alive], self._discs[np.unique(disc[alive[cell]])]
