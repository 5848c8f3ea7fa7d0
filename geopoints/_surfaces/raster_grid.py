"""The cells behind a raster, in memory or in a file, and their values at given points."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
from pyproj import CRS

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.pyramid import BLOCK
from geopoints._frames.frame import Frame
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


#: The rows that are read at once. Stored fingerprints depend on it.
_FINGERPRINT_ROWS = 256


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


def fingerprint_over(grid: RasterGrid, frame: Frame) -> str:
    """A code that changes when the cells that a frame may read from a raster do.

    Only the cells around the frame are read, since the raster may be far larger.
    """
    if frame.point_features is not None:
        values = values_at(grid, frame.point_features, frame.crs, "")
        checksum = zlib.crc32(grid.info.as_stated(values).data)
    else:
        top, left, (bottom, right), checksum = 0, 0, grid.shape, 0
        if frame.cells is None and frame.projection.metric.is_flat:
            lower, upper = frame.region.footprint()
            low, high = placement_of(grid, frame.projection).boxes(lower[None], upper[None])
            ends = np.vstack([np.floor(low) - 1, np.ceil(high) + 1]).clip(0, [right, bottom])
            left, top, right, bottom = ends.astype(np.int64).ravel().tolist()
        spans = [
            (y, left, min(y + _FINGERPRINT_ROWS, bottom), right)
            for y in range(top, bottom, _FINGERPRINT_ROWS)
        ]
        for values, valid in grid.cells(spans if right > left else []):
            checksum = zlib.crc32(np.ascontiguousarray(grid.info.as_stated(values)).data, checksum)
            if valid is not None and not valid.all():
                checksum = zlib.crc32(np.packbits(valid).data, checksum)
    digest = hashlib.sha256(np.array([checksum, *grid.placement.ravel()], "<f8").data)
    return digest.hexdigest()[:32]
