"""Some cells of a raster as a region. It never needs their outline as a polygon."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, ranks
from geopoints._engine.cell_sets import CellSet, Grid
from geopoints._engine.masks import WORD, Mask
from geopoints._engine.neighbours import kdtree
from geopoints._engine.poisson_tiles import PoissonTiles
from geopoints._engine.regions import Region
from geopoints._engine.scatter import Rate, peak_of, values_under
from geopoints._engine.segments import Segments
from geopoints._engine.tiles import TILE_POINTS

_BLOCK = 256  # The outline is traced in blocks of so many cells a side, as points come near them.
#: The most segments of the outline that are kept for reuse, which limits the memory.
_CACHED_SEGMENTS = 1_000_000
#: The most places that are tried at once, which limits the memory.
_MAX_BATCH = 2**20


class Density(Protocol):
    """The area for each unit of a grid."""

    constant: float | None
    peak: float

    def density(self, places: FloatArray) -> FloatArray: ...


class RasterRegion(Region):
    """`hull` is a region that holds the cells. `longest` is the cells that count as straight."""

    def __init__(
        self,
        mask: Mask,
        hull: Region,
        measure: float,
        areas: Density,
        to_metric: Callable[[FloatArray], FloatArray],
        to_places: Callable[[FloatArray], FloatArray],
        longest: float,
    ) -> None:
        self.mask, self.hull, self.measure, self._areas = mask, hull, measure, areas
        self._to_metric, self._to_places, self._longest = to_metric, to_places, longest
        self.lower, self.upper = hull.lower, hull.upper
        self.metric, self.tolerance = hull.metric, hull.tolerance
        self.polygon: BaseGeometry = hull.polygon
        #: The measure that it would have if every cell were as large as the largest.
        self.ceiling = len(mask) * areas.peak
        self._outlines: dict[int, Segments | None] = {}
        self._cached = 0

    def contains(self, points: FloatArray) -> BoolArray:
        return self.mask.holds(self._to_places(points))

    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        return self.hull.cover(grid, reach)

    def footprint(self, reach: float = 0.0) -> tuple[FloatArray, FloatArray]:
        return self.hull.footprint(reach)

    def thinned(self, cells: IntArray, rng: np.random.Generator) -> FloatArray:
        """A place in each cell of these ranks, kept by the area there: uniform on the ground."""
        places = self.mask.cells(cells) + rng.random((len(cells), 2))
        if self._areas.constant is None:
            height = rng.random(len(cells)) * self._areas.peak
            places = places[height < self._areas.density(places)]
        points = self._to_metric(places)
        return points.compress(self.contains(points), axis=0)  # Rounding may cross an edge.

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        found, missing = [np.empty((0, 2))], count
        while missing > 0:
            batch = int((missing + 3 * missing**0.5 + 3) * self.ceiling / self.measure)
            cells = np.sort(rng.integers(len(self.mask), size=min(batch, _MAX_BATCH)))
            points = self.thinned(cells, rng)
            found.append(points.take(rng.permutation(len(points))[:missing], axis=0))
            missing -= len(found[-1])
        return np.concatenate(found)

    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        near = self.contains(points)
        rest = np.flatnonzero(~near & np.isfinite(points).all(axis=1) & (np.asarray(reach) > 0))
        if len(rest) == 0:
            return near
        lengths, which = np.unique(np.broadcast_to(reach, len(points))[rest], return_inverse=True)
        chords = np.array([self.metric.chord(length) for length in lengths.tolist()])[which]
        placed, (_, centres, radii) = self.placed(points[rest]), self._blocks
        tree, found, most = kdtree(placed), np.zeros(len(rest), dtype=bool), chords.max()
        for block in np.flatnonzero(tree.query(centres)[0] <= radii + most).tolist():
            some = np.array(tree.query_ball_point(centres[block], radii[block] + most), dtype=int)
            some = some[~found[some]]
            if len(some) and (outline := self._outline(block)) is not None:
                found[some] = outline.within(placed[some], chords[some])
        near[rest] = found
        return near

    @cached_property
    def _blocks(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """For each block that holds cells: its corner, and the centre and radius of its ball."""
        words = self.mask.words
        filled = np.bitwise_or.reduceat(words, np.arange(0, len(words), _BLOCK), axis=0)
        filled = np.bitwise_or.reduceat(filled, np.arange(0, words.shape[1], _BLOCK // WORD), 1)
        corners = np.argwhere(filled)[:, ::-1] * _BLOCK
        steps = np.stack(np.meshgrid(*[np.linspace(0, _BLOCK, 5)] * 2), axis=-1)
        places = (corners[:, None, None] + steps).reshape(-1, 2).clip(*self.mask.bounds())
        with np.errstate(invalid="ignore"):
            nodes = self.placed(self._to_metric(places)).reshape(len(corners), 25, -1)
            radii = 1.3 * np.linalg.norm(nodes - nodes[:, 12:13], axis=2).max(axis=1)
        lost = ~np.isfinite(radii)
        return corners, np.where(lost[:, None], 0, nodes[:, 12]), np.where(lost, 1e30, radii)

    def _outline(self, block: int) -> Segments | None:
        outlines = self._outlines  # Another thread may replace them.
        if block not in outlines:
            left, top = corner = self._blocks[0][block]
            words = self.mask.words[top : top + _BLOCK, left // WORD : (left + _BLOCK) // WORD]
            start, end = (Mask(words).edges() + corner).transpose(1, 0, 2)
            pieces = np.ceil(np.abs(end - start).max(axis=1) / self._longest).clip(1).astype(int)
            edge = owners(pieces)
            step = ((end - start) / pieces[:, None])[edge]
            start = start[edge] + ranks(edge)[:, None] * step
            with np.errstate(invalid="ignore"):
                start, end = (self.placed(self._to_metric(at)) for at in (start, start + step))
                real = np.isfinite(start + end).all(axis=1)
            outlines[block] = Segments.between(start[real], end[real]) if real.any() else None
            self._cached += len(edge)
            if self._cached > _CACHED_SEGMENTS:
                self._outlines, self._cached = {}, 0
        return outlines[block]


class CellTiles(PoissonTiles):
    """Equal numbers of cells, however far apart those lie."""

    def __init__(self, region: RasterRegion, rate: Rate) -> None:
        self._region, self._rate = region, rate
        self._candidates = peak_of(rate) * region.ceiling
        self._count = max(math.ceil(self._candidates / TILE_POINTS), 1)

    def __len__(self) -> int:
        return self._count

    def draw(self, tile: int, rng: np.random.Generator, part: str = "whole") -> FloatArray:
        total, peak = len(self._region.mask), peak_of(self._rate)
        along = tile + np.sort(rng.random(rng.poisson(self._candidates / self._count)))
        cells = np.minimum(along * (total / self._count), total - 1).astype(np.int64)
        points = self._region.thinned(cells, rng)
        if isinstance(self._rate, int | float):
            return points
        values = values_under(self._rate, points, np.full(len(points), peak))
        return points[rng.random(len(points)) * peak < values]
