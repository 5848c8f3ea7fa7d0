"""Raster files, read a block at a time."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from geopoints._engine.arrays import FloatArray
from geopoints._extras import require
from geopoints.errors import InputError

#: First row, first column, row after the last, column after the last.
PixelSpan = tuple[int, int, int, int]


@dataclass(frozen=True)
class RasterFile:
    path: Path
    band: int
    shape: tuple[int, int]
    #: The 2 × 3 matrix that takes (column, row, 1) to (x, y).
    placement: FloatArray
    crs: CRS | None

    @classmethod
    def open(cls, path: Path, band: int) -> RasterFile:
        with _opened(path) as dataset:
            if band > dataset.count:
                raise InputError(f"{path.name} has {dataset.count} band(s), so no band {band}.")
            if "complex" in dataset.dtypes[band - 1]:
                raise InputError(f"{path.name} holds complex numbers. Give a band of real ones.")
            if dataset.transform.is_identity and dataset.crs is None:
                raise InputError(f"{path.name} is not georeferenced. Give it a place and a CRS.")
            crs = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None
            placement = np.reshape(dataset.transform[:6], (2, 3)).astype(float)
            return cls(path.resolve(), band, dataset.shape, placement, crs)

    def read(self, spans: Sequence[PixelSpan]) -> Iterator[FloatArray]:
        """Each span's values, scaled and offset, with NaN for NoData and masked cells."""
        with _opened(self.path) as dataset:
            scale, offset = dataset.scales[self.band - 1], dataset.offsets[self.band - 1]
            for top, left, bottom, right in spans:
                cells = dataset.read(self.band, window=((top, bottom), (left, right)), masked=True)
                yield cells.astype(float).filled(np.nan) * scale + offset


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not path.exists():
        raise InputError(f"There is no raster file {path}.")
    rasterio = require("rasterio", "raster", f"Reading {path.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(path.resolve())
        with dataset:
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}). If it is a "
            "polygon layer, give it as zones with a column."
        ) from None
