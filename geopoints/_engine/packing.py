"""Simple sequential inhibition, up to true saturation.

Proposals are uniform on cells that include all the space left, so each accepted point is uniform
on that space: the law of the one-at-a-time process. As the space shrinks, the cells are halved
and those that can take no point are dropped. Saturation is when none remain.

`discs.py` and `_design/constraints/spacing.py` are sequential inhibition too. The three use
random numbers in different orders, so merging them would move the points of a seed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.cell_sets import Grid
from geopoints._engine.lines import LineRegion
from geopoints._engine.neighbours import Pairs, close_pairs, cross_pairs, kdtree, spatial_order
from geopoints._engine.regions import Region
from geopoints._engine.scatter import in_cells, quartered, too_thin
from geopoints._engine.thinning import sequential_survivors

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

#: The share of a large area that discs cover when random sequential packing jams.
JAMMED_COVERAGE = 0.547069
_PARKING_CONSTANT = 0.747598  # Rényi's: the same share on a line.
#: The most proposals at once, which limits the memory.
_MAX_BATCH = 2**21
#: The cells are halved when fewer proposals than this share succeed. It is a choice: halving costs
#: time, and saves proposals. Changing it would move the points of a seed.
_POOR_YIELD = 0.1
#: No cells are halved once there are so many, which limits the memory.
_MAX_CELLS = 2**25
_CACHED_POINTS = 10_000  # A larger tree is searched faster if neighbours are asked for in turn.
#: The points that are first tested against each other at once, which keeps the pairs few.
_FIRST_CHUNK = 2048
_AT_ONCE = 2**15  # Cells whose neighbours are listed together.


def jammed_count(measure: float, r: float, dimension: int = 2) -> float:
    """About how many points r apart saturate a large, compact area, or a long line."""
    if not r * r > 0:
        return math.inf
    if dimension == 1:
        return _PARKING_CONSTANT * measure / r
    return JAMMED_COVERAGE * measure / (math.pi * r * r / 4)


def finest_cell(coordinates: FloatArray, r: float) -> float:
    """Gaps narrower than this are lost in the rounding of such coordinates."""
    return 64 * float(np.spacing(np.abs(coordinates).max(initial=0) + r))


class Placed:
    """The points placed so far, in any number of dimensions. A new one must be over `r` from all.

    They are held in a few k-d trees of falling size, so that adding some is cheap. With
    `index="rtree"`, an R-tree finds the close pairs instead.

    >>> Placed(1.5).admit(np.array([[0.0, 0, 0], [0, 0, 1], [0, 0, 2]]))
    array([ True, False,  True])
    """

    def __init__(self, r: float, index: str = "fastest") -> None:
        self.r, self._index = r, index
        self._trees: list[cKDTree] = []
        self._recent: list[FloatArray] = []

    def __len__(self) -> int:
        return sum(map(len, self._groups()))

    def add(self, points: FloatArray) -> None:
        """Place points without any test."""
        if len(points):
            self._recent.append(points)

    def keep(self, chosen: BoolArray) -> None:
        """Forget all but some points, which are numbered as `near` numbers them."""
        groups, self._trees, self._recent = self._groups(), [], []
        if groups:
            self.add(np.concatenate(groups)[chosen])

    def clear(self, points: FloatArray) -> BoolArray:
        """Which points are far enough from every placed one."""
        clear = np.ones(len(points), dtype=bool)
        if self._index == "rtree":
            if len(self):
                clear[cross_pairs(points, np.concatenate(self._groups()), self.r, "rtree")[0]] = (
                    False
                )
            return clear
        reach = self.r * (1 + 1e-9) + 1e-150  # The tree leaves out a point at the bound itself.
        rest = spatial_order(points) if len(self) > _CACHED_POINTS else np.arange(len(points))
        for tree in self._searchable():
            gaps = tree.query(points.take(rest, axis=0), distance_upper_bound=reach)[0]
            clear[rest[gaps <= self.r]] = False
            rest = rest[gaps > self.r]
        return clear

    def admit(self, points: FloatArray) -> BoolArray:
        """Place clear points in order, each unless it is too close to one taken before it."""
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
            pairs = close_pairs(points[chunk], self.r, self._index)
            taken[chunk] = sequential_survivors(pairs, len(chunk))
            self.add(points[done:stop][taken[done:stop]])
            done, stop = stop, 8 * stop
        return taken

    def gaps(self, points: FloatArray) -> FloatArray:
        """Each point's distance to the nearest placed one, or infinity if that is over r."""
        gaps = np.full(len(points), np.inf)
        for tree in self._searchable():
            gaps = np.minimum(gaps, tree.query(points, distance_upper_bound=self.r)[0])
        return gaps

    def covered_by_nearest(self, centres: FloatArray, half: FloatArray) -> BoolArray:
        """Which cells, with a row of `half` sides each, lie in the disc of their nearest point."""
        covered = np.zeros(len(centres), dtype=bool)
        for tree in self._searchable():
            rest = np.flatnonzero(~covered)
            distance, point = tree.query(centres[rest], distance_upper_bound=self.r)
            near, point = rest[np.isfinite(distance)], point[np.isfinite(distance)]
            covered[near] = self._covers(centres[near] - tree.data[point], half[near])
        return covered

    def near(self, centres: FloatArray, half: FloatArray) -> tuple[Pairs, BoolArray]:
        """Equal cells paired with the discs that may meet them, and which cells one disc covers."""
        covered, reach = np.zeros(len(centres), dtype=bool), self.r + float(reduce(np.hypot, half))
        if not len(self):
            return (np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)), covered
        if self._index == "rtree":
            points = np.concatenate(self._groups())
            cell, point = cross_pairs(centres, points, reach, "rtree")
        else:
            (tree,) = self._searchable(merged=True)
            found = kdtree(centres).sparse_distance_matrix(tree, reach, output_type="ndarray")
            points, cell, point = tree.data, found["i"], found["j"]
        offsets = centres.take(cell, axis=0) - points.take(point, axis=0)
        covered[cell[self._covers(offsets, half)]] = True
        return (cell, point), covered

    def _covers(self, offsets: FloatArray, half: FloatArray) -> BoolArray:
        """Whether a disc holds the farthest corner of a cell at this offset from its centre."""
        return np.asarray(reduce(np.hypot, (np.abs(offsets) + half).T) <= self.r)

    def _groups(self) -> list[FloatArray]:
        return [tree.data for tree in self._trees] + self._recent

    def _searchable(self, merged: bool = False) -> list[cKDTree]:
        if merged and len(self._trees) + len(self._recent) > 1:
            self._trees, self._recent = [], self._groups()
        if self._recent:
            points, self._recent = np.concatenate(self._recent), []
            while self._trees and self._trees[-1].n < max(4 * len(points), _FIRST_CHUNK):
                points = np.concatenate([self._trees.pop().data, points])
            self._trees.append(kdtree(points))
        return self._trees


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
    likely = max(min(wanted, jammed_count(region.measure, r, region.dimension)), 1)
    kind = _SpaceLeft if region.metric.is_flat and region.dimension == 2 else _PiecesLeft
    space = kind(region, r, likely, np.empty((0, 2)) if fixed is None else fixed, index)
    placed: list[FloatArray] = []
    total, success = 0, 1.0
    while total < wanted and len(space.lower):
        batch = int(min(1.5 * (wanted - total) / success, space.useful_batch(), _MAX_BATCH)) + 16
        placed.append(space.throw(batch, rng))
        total += len(placed[-1])
        success = (len(placed[-1]) + 1) / (batch + 1)
        if report is not None:
            report(min(total / likely, 1.0))
        if success < _POOR_YIELD and total < wanted:
            space.refine()
    return np.concatenate(placed or [space.throw(0, rng)])[:count]


def _first_grid(region: Region, likely: float) -> Grid:
    extent = float(np.max(region.upper - region.lower))
    return region.grid(max(region.measure / max(likely, 256), (extent / 2**16) ** 2))


class _SpaceLeft:
    """On a flat map: equal cells."""

    def __init__(
        self, region: Region, r: float, likely: float, discs: FloatArray, index: str
    ) -> None:
        self._region, self._r, self._placed = region, r, Placed(r, index)
        self._placed.add(discs)
        (lower, upper), grid = region.footprint(), _first_grid(region, likely)
        self.lower, self._size = grid.corners(region.cover(grid).keys()), grid.size
        self._finest = finest_cell(np.array([lower, upper]), r)

    def useful_batch(self) -> float:
        """In a larger batch, proposals would mostly collide with each other."""
        cells = len(self.lower)
        discs = cells * float(self._size.prod()) / max(math.pi * self._r**2, 1e-300)
        return max(2.5 * discs, min(cells / 2, 8 * len(self._placed)))

    def throw(self, batch: int, rng: np.random.Generator) -> FloatArray:
        """Propose a batch, and return the points accepted."""
        cell = rng.integers(len(self.lower), size=batch)
        points = in_cells(self.lower.take(cell, axis=0), self._size, rng)
        points = points[self._region.contains(points)]
        points = points[self._placed.clear(points)]
        return points[self._placed.admit(points)]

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
            self._prune(quarter=True)

    def _prune(self, quarter: bool = False) -> None:
        """Drop the cells, or their quarters, that one disc covers or that miss the region.

        Then drop the discs that meet no cell.
        """
        size = self._size / 2 if quarter else self._size
        radius = float(np.hypot(*size / 2))
        # The boundary is known only to its tolerance; below that, the centre decides.
        slack = radius if radius > self._region.tolerance else 0.0
        kept, needed = [self.lower[:0]], np.zeros(len(self._placed), dtype=bool)
        step = _AT_ONCE // 4 if quarter else _AT_ONCE
        for start in range(0, len(self.lower), step):
            lower = self.lower[start : start + step]
            lower = quartered(lower, self._size) if quarter else lower
            centres = lower + size / 2
            (cell, disc), covered = self._placed.near(centres, size / 2)
            alive = ~covered
            alive[alive] = self._region.near(centres[alive], slack)
            needed[disc[alive[cell]]] = True
            kept.append(lower[alive])
        self.lower, self._size = np.concatenate(kept), size
        self._placed.keep(needed)


class _PiecesLeft:
    """Stretches of chainage, or rectangles on a map of the Earth, each bounded by a ball."""

    def __init__(
        self, region: Region, r: float, likely: float, discs: FloatArray, index: str
    ) -> None:
        self._region, self._r = region, r
        self._placed = Placed(region.metric.chord(r), index)
        self._placed.add(region.placed(discs))
        if isinstance(region, LineRegion):
            self.lower, self._size = region.chainage[:-1, None], region.lengths[:, None]
        else:
            grid = _first_grid(region, likely)
            self.lower = grid.corners(region.cover(grid).keys())
            self._size = np.tile(grid.size, (len(self.lower), 1))
        self._finest = finest_cell(np.array([*region.lower, *region.upper, *self.lower[-1]]), r)

    def _points(self, coordinates: FloatArray) -> FloatArray:
        region = self._region
        return region.at(coordinates[:, 0]) if isinstance(region, LineRegion) else coordinates

    def _radii(self, size: FloatArray) -> FloatArray:
        if isinstance(self._region, LineRegion):
            return 0.52 * size[:, 0]  # The map's scale may be a little off.
        return self._region.metric.radii(self.lower, size)

    def useful_batch(self) -> float:
        room = jammed_count(float(self._size.prod(axis=1).sum()), self._r, self._region.dimension)
        return max(room, min(len(self.lower) / 2, 8 * len(self._placed)))

    def throw(self, batch: int, rng: np.random.Generator) -> FloatArray:
        ends = np.cumsum(self._size.prod(axis=1))
        piece = np.searchsorted(ends[:-1], rng.random(batch) * ends[-1], side="right")
        size = self._size[piece]
        points = self._points(self.lower[piece] + rng.random(size.shape) * size)
        points = points[self._region.contains(points)]
        points = points[self._placed.clear(self._region.placed(points))]
        return points[self._placed.admit(self._region.placed(points))]

    def refine(self) -> None:
        """Halve the larger pieces across their longer side on the ground, and drop the useless."""
        region, axes = self._region, np.eye(self._size.shape[1])
        sides = np.array([self._radii(self._size * axis) for axis in axes])
        large = sides.max(axis=0) >= min(self._r, sides.max()) / 4
        large &= len(self.lower) < _MAX_CELLS
        half = self._size * axes[sides.argmax(axis=0)] * large[:, None] / 2
        self.lower = np.concatenate([self.lower, (self.lower + half)[large]])
        self._size = np.concatenate([self._size - half, (self._size - half)[large]])
        centres, radius = self._points(self.lower + self._size / 2), self._radii(self._size)
        alive = self._placed.gaps(region.placed(centres)) + radius > self._placed.r
        alive &= radius > self._finest
        slack = region.metric.arc(radius) * (radius > region.tolerance)
        alive[alive] = region.near(centres[alive], slack[alive])
        self.lower, self._size = self.lower[alive], self._size[alive]
