"""The cells behind a raster, in memory or in a file, and their values at given points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from pyproj import CRS

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.pyramid import BLOCK
from geopoints._geo.cell_grid import PixelSpan
from geopoints._geo.projection import Projection
from geopoints._io.read.rasters import Cells, RasterGrid
from geopoints._surfaces.placement import Placement
from geopoints._wording import named
from geopoints.errors import InputError

_ROUNDING = 1e-6  # Cells. A point on a raster's edge is covered.


class ScaledGrid(RasterGrid):
    """A raster's cells times a factor. A file stays on disk, since it may be far too large."""

    def __init__(self, grid: RasterGrid, factor: float) -> None:
        self._grid, self._factor = grid, factor
        self.shape, self.placement, self.crs = grid.shape, grid.placement, grid.crs
        self.stamps = grid.stamps

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        return (Cells(real * self._factor, ~np.isnan(real)) for real in self._grid.read(spans))


def corners(grid: RasterGrid) -> FloatArray:
    """The grid's four outer corners in its CRS, in order around it."""
    rows, columns = grid.shape
    return (grid.placement @ [[columns, columns, 0, 0], [rows, 0, 0, rows], [1, 1, 1, 1]]).T


def placement_of(grid: RasterGrid, projection: Projection) -> Placement:
    """The way from a projection's metres to the grid's columns and rows."""
    x = corners(grid)[:, 0]
    return Placement(projection, grid.crs, float(x.min() + x.max()) / 2, grid.placement)


def block_spans(grid: RasterGrid, blocks: IntArray) -> list[PixelSpan]:
    """The cells of the blocks in these rows and columns of blocks."""
    rows, columns = grid.shape
    return [
        (top, left, min(top + BLOCK, rows), min(left + BLOCK, columns))
        for top, left in (blocks * BLOCK).tolist()
    ]


def values_at(grid: RasterGrid, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
    """Only the blocks that hold a point are read."""
    rows, columns = grid.shape
    places = placement_of(grid, Projection(crs)).points(xy)[:, ::-1]
    beyond = ~((places >= -_ROUNDING) & (places <= np.add(grid.shape, _ROUNDING))).all(axis=1)
    if beyond.any():
        raise InputError(
            f"The raster {named(name)} must cover the points, and misses {beyond.sum():,} of them.",
            "Check its CRS, or extend it.",
            argument=name,
        )
    pixels = np.minimum(places.astype(np.int64), [rows - 1, columns - 1])
    key = pixels // BLOCK @ [columns, 1]
    order = np.argsort(key, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if len(xy) else []
    spans = block_spans(grid, pixels[[group[0] for group in groups]] // BLOCK)
    values = np.empty(len(xy))
    for group, cells in zip(groups, grid.read(spans), strict=True):
        values[group] = cells[tuple((pixels[group] % BLOCK).T)]
    return values
