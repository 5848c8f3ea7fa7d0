"""Tiles: square blocks of the cells that cover a region. Each is drawn from its own stream."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray, owners, ranges
from geopoints._engine.cell_sets import ROW, CellSet, Grid
from geopoints._engine.regions import Region
from geopoints.errors import InputError

#: The points expected in a tile. It is a choice: large tiles cost less for each point, and small
#: ones need less memory. Streams belong to tiles, so changing it would move the points of a seed.
TILE_POINTS = 2**16
#: The points expected in a cell. Smaller cells fit the region more closely, and there are more of
#: them.
_CELL_POINTS = 16
_FEWEST_CELLS = 2048  # A small job still gets a cover that hugs its window.
_MAX_TILES = 2**21  # Keeps ids below 2**53, where every file format holds them exactly.


def ids(tile: int, count: int, first: int = 0) -> IntArray:
    """Ids that are unique in a realisation, and need no other tile to be drawn."""
    start = tile * 2**32 + first
    return np.arange(start, start + count, dtype=np.int64)


def covered_measure(region: Region, reach: float) -> float:
    """A close upper bound on the volume within `reach` of a region."""
    if reach == 0:
        return region.measure
    lower, upper = region.footprint(reach)
    # Fine enough to follow thin shapes, but never so fine as to be slow.
    area = max(region.polygon.area / 4096, (float(np.max(upper - lower)) / 2**14) ** 2)
    grid = region.grid(area, reach)
    return len(region.cover(grid, reach)) * grid.cell_area * region.depth(reach)


class Tiling:
    def __init__(self, grid: Grid, cover: CellSet, side: int, halo: float = 0.0) -> None:
        self.grid, self._cover = grid, cover
        self._lay_out(side, halo)

    def _lay_out(self, side: int, halo: float) -> None:
        grid, cover = self.grid, self._cover
        self.side = _widened(cover, side, max(grid.shape))
        self._rim = [
            math.ceil(halo / size) if count > self.side else 0
            for size, count in zip(grid.size, grid.shape, strict=True)
        ]
        blocks = cover.coarsened(self.side)
        if len(blocks) > _MAX_TILES:
            raise InputError(
                f"This job needs {len(blocks):,} tiles and the limit is {_MAX_TILES:,}.",
                "Use a lower density or a smaller window.",
                argument="win",
            )
        self._blocks = blocks.keys()

    @classmethod
    def for_intensity(
        cls, region: Region, intensity: float, reach: float = 0.0, halo: float = 0.0
    ) -> Tiling:
        """Tiles over the region grown by `reach`, several times as wide as the `halo`."""
        per_area = max(intensity * region.depth(reach), 1e-300)
        grid = region.grid(min(_CELL_POINTS / per_area, region.polygon.area / _FEWEST_CELLS), reach)
        cells = min(TILE_POINTS / max(per_area * grid.cell_area, 1e-3), 2**16)
        side = math.sqrt(cells) if region.ndim > 1 else cells
        side = max(side, 4 * halo / grid.size[: region.ndim].min(), 1)
        return cls(grid, region.cover(grid, reach), math.ceil(min(side, max(grid.shape))), halo)

    def __len__(self) -> int:
        return len(self._blocks)

    def cells(self, tile: int) -> IntArray:
        """The keys of a tile's covered cells, row by row."""
        return self._cover.clipped(*self._span(tile)).keys()

    def corners(self, tile: int, part: str = "whole") -> FloatArray:
        """The lower left corners of a tile's cells: all, its "rim" or its "core".

        The rim is the cells within the halo of the tile's edge. A lone tile is all core.
        """
        if len(self) == 1 and part != "rim":
            return self._lone_corners
        left, bottom, right, top = span = self._span(tile)
        cells = self._cover.clipped(*span)
        if part != "whole":
            across, up = self._rim
            core = (left + across, bottom + up, right - across, top - up)
            cells = cells.clipped(*core) if part == "core" else cells.without(*core)
        return self.grid.corners(cells.keys())

    @cached_property
    def _lone_corners(self) -> FloatArray:
        return self.grid.corners(self._cover.keys())

    def bounds(self, tile: int) -> tuple[FloatArray, FloatArray]:
        corners = np.minimum(np.reshape(self._span(tile), (2, 2)), self.grid.shape)
        lower, upper = self.grid.origin + corners * self.grid.size
        return lower, upper

    def neighbours(self, tile: int) -> list[int]:
        steps = [row * ROW + column for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column]
        wanted = self._blocks[tile] + np.array(steps)
        found = np.minimum(np.searchsorted(self._blocks, wanted), len(self) - 1)
        return found[self._blocks[found] == wanted].tolist()

    def _span(self, tile: int) -> tuple[int, int, int, int]:
        row, column = divmod(int(self._blocks[tile]), ROW)
        side = self.side
        return column * side, row * side, (column + 1) * side, (row + 1) * side


class BandTiling(Tiling):
    """Bands right across a map of the Earth, where neighbours can be far apart along x alone."""

    def _lay_out(self, side: int, halo: float) -> None:
        rim = math.ceil(halo / self.grid.size[1])
        rows, first, last = self._cover.runs()
        band = np.cumsum(last - first) // side**2
        self._edges = [0]
        for row in rows[np.flatnonzero(np.diff(band))].tolist():
            if self._edges[-1] + 4 * rim <= row <= self.grid.shape[1] - 4 * rim:
                self._edges.append(row)
        self._edges.append(self.grid.shape[1])
        self._rim = [0, rim if len(self) > 1 else 0]

    def __len__(self) -> int:
        return len(self._edges) - 1

    def neighbours(self, tile: int) -> list[int]:
        return [other for other in (tile - 1, tile + 1) if 0 <= other < len(self)]

    def _span(self, tile: int) -> tuple[int, int, int, int]:
        return 0, self._edges[tile], self.grid.shape[0], self._edges[tile + 1]


def _widened(cover: CellSet, side: int, span: int) -> int:
    """The side to use: a small job is one tile, and a thin shape's tiles are not near empty."""
    if span <= side:
        return side
    full = side * (side if len(cover.starts) > 1 else 1)
    total = len(cover)
    if total <= 1.5 * full:
        return span
    while total < len(cover.coarsened(side)) * full / 4 and _fullest(cover, 2 * side) <= 1.5 * full:
        side *= 2
    return side


def _fullest(cover: CellSet, side: int) -> int:
    """The most covered cells in any one tile."""
    rows, first, last = cover.runs()
    low, high = first // side, (last - 1) // side + 1
    run, block = owners(high - low), ranges(low, high)
    lengths = np.minimum(last[run], (block + 1) * side) - np.maximum(first[run], block * side)
    _, tile = np.unique(rows[run] // side * ROW + block, return_inverse=True)
    return int(np.bincount(tile, lengths).max())
