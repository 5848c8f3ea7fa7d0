"""K and the pair correlation: sums over close pairs, weighted for the window's edges.

Each point has a *mass*, the area that it stands for: the inverse of the intensity there. In a
marked pattern it is the point's mark, or 1 for a type and 0 for the rest. A `partner` is the mass
that a point has as the second of a pair, where that differs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geopoints._analysis.summaries.isotropic import CircleShares
from geopoints._analysis.summaries.pairs import Pairs, blocks, pairs_within
from geopoints._analysis.summaries.translation import overlap_shares
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._engine.segments import Segments
from geopoints._engine.threads import ordered_map
from geopoints._progress import Report

#: A circle that barely touches the window would otherwise outweigh all the other pairs.
MAX_WEIGHT = 100.0


def epanechnikov(offset: FloatArray, half_width: float) -> FloatArray:
    return 0.75 / half_width * np.maximum(1 - (offset / half_width) ** 2, 0)


class Bins:
    """`np.searchsorted(limits, distances)`, several times faster by way of a table."""

    _CELLS = 2**16

    def __init__(self, limits: FloatArray) -> None:
        self._limits, self._scale = limits, self._CELLS / limits[-1]
        cells = self._cell(limits)
        self._table = np.searchsorted(cells, np.arange(self._CELLS + 1))
        self._table[cells] = -1  # Only in a cell that holds a limit is there any doubt.

    def _cell(self, distances: FloatArray) -> IntArray:
        return np.clip(distances * self._scale, 0, self._CELLS).astype(np.int64)

    def __call__(self, distances: FloatArray) -> IntArray:
        bins = self._table.take(self._cell(distances))
        unsure = np.flatnonzero(bins < 0)
        bins[unsure] = np.searchsorted(self._limits, distances.take(unsure))
        return bins


class PairSums:
    """Sums over the ordered pairs up to each of some increasing distances, the `limits`."""

    def __init__(self, region: Region, limits: FloatArray, correction: str) -> None:
        self._limits, self._bins, self._correction = limits, Bins(limits), correction
        self._reach = float(limits[-1])
        if correction == "isotropic":
            self._circles = CircleShares(region)
        elif correction == "translation":
            self._overlaps = overlap_shares(region, self._reach)
        elif correction == "border":
            self._boundary = Segments([region.polygon])

    def moments(
        self,
        points: FloatArray,
        mass: FloatArray,
        count: int,
        workers: int,
        report: Report,
        partner: FloatArray | None = None,
    ) -> FloatArray:
        """The sums of mass × mass × edge weight × distance^k, a row for each k below `count`."""

        def add_up(block: slice, pairs: Pairs) -> FloatArray:
            weights = mass[block].take(pairs.first) * other.take(pairs.second)
            if partner is not None:  # Edge weights are costly, and most pairs are of other types.
                counted = np.flatnonzero(weights)
                pairs, weights = pairs.take(counted), weights.take(counted)
            if self._correction != "none":
                weights /= np.clip(self._shares(points, block, pairs), 1 / MAX_WEIGHT, 1)
            bins = self._bins(pairs.distance)
            rows = [self._histogram(bins, weights)]
            for _ in range(1, count):
                weights *= pairs.distance
                rows.append(self._histogram(bins, weights))
            return np.array(rows)

        order = kdtree(points).indices  # A block of neighbours is quicker to search for.
        points, mass = points[order], mass[order]
        other = mass if partner is None else partner[order]
        return np.cumsum(self._over_blocks(points, add_up, workers, report), axis=1)

    def border_mean(
        self,
        points: FloatArray,
        mass: FloatArray,
        workers: int,
        report: Report,
        partner: FloatArray | None = None,
    ) -> FloatArray:
        """The mean mass within each limit of a point that is at least so far from the boundary."""

        def add_up(block: slice, pairs: Pairs) -> FloatArray:
            weights = mass[block].take(pairs.first) * other.take(pairs.second)
            leaves = retired[block].take(pairs.first)
            enters = np.minimum(self._bins(pairs.distance), leaves)
            return self._histogram(enters, weights) - self._histogram(leaves, weights)

        order = kdtree(points).indices
        points, mass = points[order], mass[order]
        other = mass if partner is None else partner[order]
        to_boundary = self._boundary.distances(points, self._reach)
        retired = np.searchsorted(self._limits, to_boundary, side="right")
        around = np.maximum(np.cumsum(self._over_blocks(points, add_up, workers, report)), 0)
        eligible = np.cumsum(np.bincount(retired, mass, len(self._limits) + 1)[:0:-1])[::-1]
        return around / np.where(eligible > 0, eligible, np.nan)

    def unseen_share(self, probes: FloatArray) -> float:
        """The share of the longest pairs that the weights cannot make up for, from some places."""
        count = len(probes)
        if self._correction == "isotropic":
            shares = self._circles(probes, np.arange(count), np.full(count, self._reach))
        elif self._correction == "translation":
            angles = np.pi * np.arange(count) / count
            shares = self._overlaps(self._reach * np.column_stack([np.cos(angles), np.sin(angles)]))
        else:
            return 0.0
        return float(np.mean(1 - np.clip(shares * MAX_WEIGHT, 0, 1)))

    def _over_blocks(
        self,
        points: FloatArray,
        add_up: Callable[[slice, Pairs], FloatArray],
        workers: int,
        report: Report,
    ) -> FloatArray:
        def work(block: slice) -> FloatArray:
            pairs = pairs_within(points[block], tree, self._reach)
            return add_up(
                block, pairs.take(np.flatnonzero(pairs.first + block.start != pairs.second))
            )

        tree, parts, total = kdtree(points), blocks(points, points, self._reach), np.zeros(1)
        for done, sums in enumerate(ordered_map(work, parts, min(workers, len(parts))), start=1):
            total = total + sums
            report(done / len(parts))
        return total

    def _shares(self, points: FloatArray, block: slice, pairs: Pairs) -> FloatArray:
        """The chance that a pair like each of these is seen, given that its first point is."""
        if self._correction == "isotropic":
            return self._circles(points[block], pairs.first, pairs.distance)
        shifts = points.take(pairs.second, axis=0) - points[block].take(pairs.first, axis=0)
        return self._overlaps(shifts)

    def _histogram(self, bins: IntArray, weights: FloatArray) -> FloatArray:
        return np.bincount(bins, weights, len(self._limits) + 1)[:-1].astype(float)


def kernel_limits(r: FloatArray, half_width: float) -> FloatArray:
    """Where the kernels at the distances r begin and end."""
    return np.union1d(r - half_width, r + half_width)


def kernel_sums(moments: FloatArray, r: FloatArray, half_width: float) -> FloatArray:
    """The sum of `epanechnikov(r - distance)` over the pairs, from moments at `kernel_limits`.

    The kernel is a parabola, so three moments of the pairs under it give the sum with no binning.
    """
    low, high = np.searchsorted(kernel_limits(r, half_width), [r - half_width, r + half_width])
    total, first, second = moments[:, high] - moments[:, low]
    spread = (r * r * total - 2 * r * first + second) / half_width**2
    return 0.75 / half_width * np.clip(total - spread, 0, total)
