"""Raster files, read a block at a time."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from geopoints._checks import show
from geopoints._engine.arrays import FloatArray
from geopoints._extras import require
from geopoints._wording import keyword
from geopoints.errors import InputError

#: First row, first column, row after the last, column after the last.
PixelSpan = tuple[int, int, int, int]


@dataclass(frozen=True)
class RasterFile:
    """One band of a raster file."""

    path: Path
    band: int
    shape: tuple[int, int]
    #: The 2 × 3 matrix that takes (column, row, 1) to (x, y).
    placement: FloatArray
    crs: CRS | None
    #: The variable that was chosen, and GDAL's name for it where it is a subdataset.
    variable: str | None = None
    subdataset: str | None = None

    @classmethod
    def open(
        cls, path: Path, band: int, variable: str | None = None, argument: str = "path"
    ) -> RasterFile:
        """Check a band, and read where it lies. Messages call the file `argument`."""
        subdataset = _subdataset(path, variable, argument)
        with _opened(path, subdataset, argument) as dataset:
            if band > dataset.count:
                cause = f"{path.name} has {dataset.count} band(s), so no band {band}."
                remedy = f"Choose another with {keyword('band', of=argument)}."
                raise InputError(cause, remedy, argument="band")
            if "complex" in dataset.dtypes[band - 1]:
                cause = f"{path.name} holds complex numbers."
                raise InputError(cause, "Give a band of real ones.", argument=argument)
            if dataset.transform.is_identity and dataset.crs is None:
                cause = f"{path.name} is not georeferenced."
                raise InputError(cause, "Give it a place and a CRS.", argument=argument)
            crs = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None
            placement = np.reshape(dataset.transform[:6], (2, 3)).astype(float)
            return cls(path.resolve(), band, dataset.shape, placement, crs, variable, subdataset)

    def read(self, spans: Sequence[PixelSpan]) -> Iterator[FloatArray]:
        """Each span's values, scaled and offset, with NaN for NoData and masked cells."""
        with _opened(self.path, self.subdataset, None) as dataset:
            scale, offset = dataset.scales[self.band - 1], dataset.offsets[self.band - 1]
            for top, left, bottom, right in spans:
                cells = dataset.read(self.band, window=((top, bottom), (left, right)), masked=True)
                yield cells.astype(float).filled(np.nan) * scale + offset


def _subdataset(path: Path, variable: str | None, argument: str) -> str | None:
    """GDAL's name for a variable of a file, or None for the file's own bands."""
    with _opened(path, None, argument) as dataset:
        if variable is None and dataset.count:
            return None
        # A name is such as NETCDF:"path":rain or GPKG:path:rain.
        found: dict[str, str | None] = {
            re.sub(r"^\w+:", "", name.replace(str(path.resolve()), "")).strip(':"/'): name
            for key, name in dataset.tags(ns="SUBDATASETS").items()
            if key.endswith("_NAME")
        }
        if dataset.count and (only := dataset.tags(1).get("NETCDF_VARNAME")):
            found[only] = None
    if variable is None and len(found) < 2:
        return next(iter(found.values()), None)
    if isinstance(variable, str) and variable in found:
        return found[variable]
    option, names = keyword("variable", of=argument), ", ".join(found)
    if variable is None:
        cause = f"{path.name} has {len(found)} variables ({names})."
    else:
        cause = (
            f"{path.name} has no variable {show(variable)}. Its variables are: {names or 'none'}."
        )
    remedy = f"Choose one with {option}." if found else f"Leave out {option}."
    raise InputError(cause, remedy, argument=argument if variable is None else "variable")


@contextmanager
def _opened(path: Path, subdataset: str | None, argument: str | None) -> Iterator[Any]:
    if not path.exists():
        raise InputError(f"There is no raster file {path}.", "Check the path.", argument=argument)
    rasterio = require("rasterio", "raster", f"Reading {path.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(subdataset or path.resolve())
        with dataset:
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}).",
            "If it is a polygon layer, give it as zones with a column.",
            argument=argument,
        ) from None
