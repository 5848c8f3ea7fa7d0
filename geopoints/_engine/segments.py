"""The outlines of geometries as a hierarchy of chains, and exact distances to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, ranks
from geopoints._engine.geometry import single_parts
from geopoints._engine.neighbours import kdtree

Geometries = BaseGeometry | Sequence[BaseGeometry] | ShapeArray
#: Given points' positions, and in a column for each its distances to the centres of some discs and
#: their radii: which discs to look into.
DiscTest = Callable[[IntArray, FloatArray, FloatArray], BoolArray]

_LONGEST_CHAIN, _BRANCHES = 8, 8
#: Any smaller, and threads queue for the interpreter. Any larger, and arrays leave the cache.
_BLOCK = 2**14
_NOWHERE = 1e100
_ROUNDING = 1e-9


def segment_ends(parts: ShapeArray) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """For single geometries: each segment's two ends, its line or ring, and its geometry."""
    points, lines, polygons = (np.flatnonzero(shapely.get_dimensions(parts) == d) for d in range(3))
    rings, polygon = shapely.get_rings(parts[polygons], return_index=True)
    paths = np.concatenate([parts[lines], rings])
    vertices, path = shapely.get_coordinates(paths, return_index=True)
    joined, spots = path[1:] == path[:-1], shapely.get_coordinates(parts[points])
    path = np.append(path[1:][joined], len(paths) + np.arange(len(spots)))
    start, end = (np.concatenate([ends[joined], spots]) for ends in (vertices[:-1], vertices[1:]))
    return start, end, path, np.concatenate([lines, polygons[polygon], points])[path]


class Segments:
    """The edges of some geometries. A point is a segment of no length.

    Consecutive segments form chains. A disc covers each chain, a larger disc each few neighbouring
    chains, and so on. Searches change nothing, so threads can share it.
    """

    def __init__(self, geometries: Geometries) -> None:
        self._index(*segment_ends(single_parts(geometries))[:3])

    @classmethod
    def between(cls, start: FloatArray, end: FloatArray) -> Segments:
        """Segments with these ends, in any number of dimensions."""
        segments = cls.__new__(cls)
        segments._index(start, end, np.append(0, np.cumsum((start[1:] != end[:-1]).any(axis=1))))
        return segments

    def _index(self, start: FloatArray, end: FloatArray, path: IntArray) -> None:
        self.start, self.end = start, end
        self.lower, self.upper = np.minimum(start, end), np.maximum(start, end)
        # In any other order, each `take` would copy it all.
        self._lines = np.ascontiguousarray(np.vstack([start.T, (end - start).T]))
        length = min(math.ceil(len(path) / (path[-1] + 1)), _LONGEST_CHAIN)
        first = np.flatnonzero(ranks(path) % length == 0)
        last = np.append(first[1:], len(path)) - 1
        lower, upper = (
            np.minimum.reduceat(self.lower, first),
            np.maximum.reduceat(self.upper, first),
        )
        order = kdtree(lower + upper).indices
        #: A column of segments for each chain. A short chain repeats its last one.
        self.chains: IntArray = np.minimum(first[order] + np.arange(length)[:, None], last[order])
        self._levels = _discs(lower[order], upper[order])

    def search(self, points: FloatArray, test: DiscTest) -> Iterator[tuple[IntArray, IntArray]]:
        """Blocks of pairs of a point and a chain, for which every disc around the chain passes."""
        everywhere = np.arange(len(points)), np.zeros(len(points), dtype=np.int64)
        return self._descend(points.T.copy(), test, 0, *everywhere)

    def _descend(
        self, axes: FloatArray, test: DiscTest, depth: int, point: IntArray, node: IntArray
    ) -> Iterator[tuple[IntArray, IntArray]]:
        for at in range(0, len(point), _BLOCK):
            some, parent = point[at : at + _BLOCK], node[at : at + _BLOCK]
            if depth == len(self._levels):
                yield some, parent
                continue
            *centre, radius = self._levels[depth].take(parent, axis=2)
            gaps = [at - axis.take(some) for at, axis in zip(centre, axes, strict=True)]
            pair, branch = np.nonzero(test(some, np.sqrt(_dot(gaps, gaps)), radius).T)
            child = parent.take(pair) * _BRANCHES + branch
            yield from self._descend(axes, test, depth + 1, some.take(pair), child)

    def within(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        return self.distances(points, reach) <= reach

    def distances(self, points: FloatArray, reach: float | FloatArray) -> FloatArray:
        """Each point's distance where that is within its reach, and something more elsewhere."""
        limit, least = np.full(len(points), reach, dtype=float), np.full(len(points), np.inf)

        def could_be_nearest(
            point: IntArray, distance: FloatArray, radius: FloatArray
        ) -> BoolArray:
            np.minimum.at(limit, point, (distance + radius).min(axis=0))
            return distance - radius <= limit.take(point) * (1 + _ROUNDING)

        for point, chain in self.search(points, could_be_nearest):
            found = self._between(points.take(point, axis=0), self.chains.take(chain, axis=1))
            np.minimum.at(least, point, found.min(axis=0))
        return least

    def _between(self, points: FloatArray, segment: IntArray) -> FloatArray:
        start, run = np.split(self._lines.take(segment, axis=1), 2)
        offset = [at - origin for at, origin in zip(points.T, start, strict=True)]
        along = (_dot(offset, run) / np.maximum(_dot(run, run), 1e-300)).clip(0, 1)
        return reduce(np.hypot, (gap - along * step for gap, step in zip(offset, run, strict=True)))


def _dot(first: Iterable[FloatArray], second: Iterable[FloatArray]) -> FloatArray:
    return reduce(np.add, map(np.multiply, first, second))


def _discs(lower: FloatArray, upper: FloatArray) -> list[FloatArray]:
    """For each level from the top, the centre and the radius of each branch of each node."""
    levels: list[FloatArray] = []
    rounding = _ROUNDING * np.max(upper - lower.min(axis=0))
    while not levels or len(lower) > 1:
        centre, first = (lower + upper) / 2, np.arange(0, len(lower), _BRANCHES)
        radius = reduce(np.hypot, np.maximum(upper - centre, centre - lower).T) + rounding
        discs = np.tile([_NOWHERE] * lower.shape[1] + [0], (len(first) * _BRANCHES, 1))
        discs[: len(lower)] = np.column_stack([centre, radius])
        levels.insert(0, discs.reshape(-1, _BRANCHES, discs.shape[1]).T.copy())
        lower, upper = np.minimum.reduceat(lower, first), np.maximum.reduceat(upper, first)
    return levels
