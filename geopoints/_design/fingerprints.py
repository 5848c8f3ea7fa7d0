"""A code that changes when the cells that a design may read from a raster do."""

from __future__ import annotations

import hashlib
import zlib

import numpy as np

from geopoints._frames.frame import Frame
from geopoints._frames.points import PointFrame
from geopoints._io.read.rasters import RasterGrid
from geopoints._surfaces.raster_grid import placement_of, values_at

_STRIP = 256


def fingerprint_over(grid: RasterGrid, frame: Frame) -> str:
    """Only the cells around the frame are read, since the raster may be far larger."""
    if isinstance(frame, PointFrame):
        values = values_at(grid, frame.native, frame.crs, "")
        checksum = zlib.crc32(grid.info.as_stated(values).data)
    else:
        top, left, (bottom, right), checksum = 0, 0, grid.shape, 0
        if frame.noun != "raster" and frame.projection.metric.is_flat:
            lower, upper = frame.region.footprint()
            low, high = placement_of(grid, frame.projection).boxes(lower[None], upper[None])
            ends = np.vstack([np.floor(low) - 1, np.ceil(high) + 1]).clip(0, [right, bottom])
            left, top, right, bottom = ends.astype(np.int64).ravel().tolist()
        spans = [(y, left, min(y + _STRIP, bottom), right) for y in range(top, bottom, _STRIP)]
        for values, valid in grid.cells(spans if right > left else []):
            checksum = zlib.crc32(np.ascontiguousarray(grid.info.as_stated(values)).data, checksum)
            if valid is not None and not valid.all():
                checksum = zlib.crc32(np.packbits(valid).data, checksum)
    return hashlib.sha256(np.array([checksum, *grid.placement.ravel()], "<f8").data).hexdigest()[
        :32
    ]
