"""Writing a raster as a GeoTIFF."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Protocol, runtime_checkable

from geopoints._extras import require
from geopoints._geo.crs import without_false_code
from geopoints._io import record
from geopoints._io.read.band_categories import CATEGORIES_TAG, as_tag
from geopoints._io.read.bands import MADE_FROM_TAG, QUANTITY_TAG, UNIT_TAG
from geopoints._io.read.rasters import RasterGrid
from geopoints._io.sources import StrPath
from geopoints._io.write import atomic
from geopoints._io.write.gdal import gdal_path
from geopoints.errors import InputError

SUFFIXES = (".tif", ".tiff")
#: GDAL's statistics, overviews and mask, which would describe the old cells.
_SIDECARS = (".aux.xml", ".ovr", ".msk")
_TILE = 256


@runtime_checkable
class Gridded(Protocol):
    """A `Raster`."""

    _grid: RasterGrid
    _quantity: str
    _made_from: str

    @property
    def per(self) -> str | None: ...


def write_geotiff(raster: Gridded, path: StrPath, overwrite: bool) -> Path:
    target, grid = atomic.writable(path), raster._grid
    if target.suffix.lower() not in SUFFIXES:
        cause = f"A raster is written as a GeoTIFF, which {target.name} is not."
        raise InputError(cause, f"End the name in {' or '.join(SUFFIXES)}.", argument="path")
    sources = [stamp.path for stamp in grid.stamps if stamp.path.exists()]
    if target.exists() and any(map(target.samefile, sources)):
        cause = f"{target.name} holds the cells of this raster, and is never replaced."
        raise InputError(cause, "Choose another name.", argument="path")
    # GDAL puts a CRS that the format cannot hold in a file of its own.
    with atomic.atomic_file(target, overwrite=overwrite, endings=_SIDECARS) as staged:
        _write(raster, staged, target)
    return target


def _write(raster: Gridded, path: Path, target: Path) -> None:
    """`target` is where the file will lie, from which its run record names the inputs."""
    rasterio = require("rasterio", "raster", "Writing a GeoTIFF")
    grid, per = raster._grid, raster.per
    rows, columns = grid.shape
    profile = {
        "driver": "GTiff",
        "height": rows,
        "width": columns,
        "count": 1,
        "dtype": "float64",
        "nodata": math.nan,
        "crs": grid.crs and without_false_code(grid.crs).to_wkt(),
        "transform": rasterio.Affine(*grid.placement.ravel()),
        "tiled": True,
        "compress": "deflate",
        "predictor": 3,
        "bigtiff": "if_safer",
    }
    spans = [(top, 0, min(top + _TILE, rows), columns) for top in range(0, rows, _TILE)]
    with gdal_path(path) as name, warnings.catch_warnings():
        # Cells of size 1 with a corner at the origin look to rasterio as if they had no place.
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(name, "w", **profile) as file:
            if per is not None:
                file.set_band_unit(1, f"per {per}")
                file.update_tags(1, **{UNIT_TAG: per})
            if raster._quantity:
                file.update_tags(1, **{QUANTITY_TAG: raster._quantity})
            if record.is_record(run := getattr(raster, "attrs", {})):
                stored = record.to_json(record.with_relative_paths(run, target))
                file.update_tags(**{record.METADATA_KEY: stored})
            if raster._made_from:
                file.update_tags(1, **{MADE_FROM_TAG: raster._made_from})
            if grid.info.categories:
                file.update_tags(1, **{CATEGORIES_TAG: as_tag(grid.info.categories.items())})
            for (top, _, bottom, _), values in zip(spans, grid.read(spans), strict=True):
                file.write(values, 1, window=((top, bottom), (0, columns)))
        # A full disk is not reported when the file is closed, but shows when it is read.
        with rasterio.open(name) as file:
            for top, _, bottom, _ in spans:
                file.read(1, window=((top, bottom), (0, columns)))
