"""Writing points through GDAL, around what each of its drivers would lose."""

from __future__ import annotations

import errno
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw
import pyproj

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import WGS84, crs_text
from geopoints._io import shapefile
from geopoints._io.columns import as_text, fitted, only_dates, plain, utc_times
from geopoints._io.record import METADATA_KEY, to_json
from geopoints._io.wkb import point_wkb
from geopoints.errors import InputError

_UTC = 100  # GDAL's code for the time zone


def write_with_gdal(
    path: Path,
    driver: str,
    layer: str,
    table: pd.DataFrame,
    xy: FloatArray,
    crs: pyproj.CRS | None,
    *,
    dates: bool = True,
    **options: Any,
) -> None:
    """Write a layer with the table's columns, and a row for each row of `xy`."""
    data, masks, zones = [], [], {}
    for name, original in table.items():
        column = plain(original)
        mask = None
        if column.dtype.kind == "M":
            values = utc_times(column)
            if dates and only_dates(column):
                values = values.astype("datetime64[D]")
            elif column.dt.tz is not None:
                zones[name] = np.full(len(xy), _UTC)
        elif isinstance(column.dtype, np.dtype):
            values = column.to_numpy()
        else:
            values = column.to_numpy(dtype=column.dtype.numpy_dtype, na_value=0)
            mask = column.isna().to_numpy()[: len(xy)]
        data.append(values[: len(xy)])
        masks.append(mask)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pyogrio.raw.write(
            str(path),
            point_wkb(xy, iso=False).astype(object),
            data,
            list(table.columns),
            field_mask=masks,
            layer=layer,
            driver=driver,
            geometry_type="Point Z" if xy.shape[1] == 3 else "Point",
            crs=crs and crs_text(crs),
            gdal_tz_offsets=zones,
            **options,
        )
    messages = [str(w.message) for w in caught if issubclass(w.category, RuntimeWarning)]
    if messages:
        warn(f"While writing {layer}, GDAL reports: {messages[0]}")


def _require(complete: bool) -> None:
    """Several drivers ignore a failed write, so what they leave is checked."""
    if not complete:
        raise OSError(errno.ENOSPC, "the file came out incomplete")


def _dbase_column(column: pd.Series, label: str) -> pd.Series:
    """A column in a type that a shapefile's table holds without loss."""
    kind = column.dtype.kind
    if kind == "M" and not only_dates(column):
        return as_text(column)
    if kind == "O" and any(len(text.encode()) > 254 for text in column.dropna().unique()):
        raise InputError(
            f"{label} cannot hold the column {column.name}: a shapefile's text ends at 254 bytes. "
            "Write a GeoPackage, or drop the column."
        )
    if kind in "if":
        size = np.abs(column.dropna().to_numpy(dtype=float))
        # Numbers are stored as at most 18 digits, or as 24 characters with 15 decimals.
        too_large = size >= (1e17 if kind == "i" else 1e22)
        if too_large.any() or 0 < size.max(initial=0) < 1e-9:
            warn(f"{label} holds {column.name} as text, since its numbers do not fit a shapefile.")
            return as_text(column)
    return column


def write_shapefile(
    path: Path, table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None, label: str
) -> None:
    """Write a shapefile in UTF-8."""
    if table.shape[1] > 255:
        raise InputError(f"{label} cannot hold more than 255 columns. Write a GeoPackage.")
    table = fitted(table, label, size=10, clean=lambda name: name.replace(":", "_").strip())
    for name in table:
        table[name] = _dbase_column(table[name], label)
    with warnings.catch_warnings():
        # Numbers from 1e8 up lose only trailing zeros, which GDAL reports as a loss.
        warnings.filterwarnings("ignore", ".*Value .* of field .* not successfully written")
        write_with_gdal(path, "ESRI Shapefile", path.stem, table, xy, crs, encoding="UTF-8")
    try:
        shapefile.check_whole(path)
    except InputError:
        _require(False)
    _require(all(part.stat().st_size for part in shapefile.parts(path)))
    if crs is not None and not path.with_suffix(".prj").exists():
        warn(f"{label} has no .prj file, since a shapefile cannot describe {crs.name}.")


def write_flatgeobuf(
    path: Path,
    layer: str,
    table: pd.DataFrame,
    xy: FloatArray,
    crs: pyproj.CRS | None,
    record: dict[str, Any] | None,
    label: str,
) -> bool:
    """Write FlatGeobuf, and tell whether the record is in it."""
    write_with_gdal(
        path,
        "FlatGeobuf",
        layer,
        fitted(table, label),
        xy,
        crs,
        dates=False,
        layer_metadata=record and {METADATA_KEY: to_json(record)},
        # An index would reorder the rows. With no rows, it is what makes the count known.
        layer_options={"SPATIAL_INDEX": "NO" if len(xy) else "YES"},
    )
    if len(xy):
        _require(len(pyogrio.read_bounds(path)[0]) == len(xy))
    return METADATA_KEY in (pyogrio.read_info(path)["layer_metadata"] or {})


def in_wgs84(xy: FloatArray, crs: pyproj.CRS | None, label: str) -> FloatArray:
    """Longitudes from -180 to 180 and latitudes, for the formats that know no other CRS."""
    remedy = "Write a GeoPackage or CSV, or give the window its CRS with crs=."
    if crs is None:
        raise InputError(f"{label} must be in WGS 84, but the points have no CRS. {remedy}")
    result = xy.copy()
    try:
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
        # Lists, because pyproj takes an array of one point for a scalar.
        result[:, 0], result[:, 1] = transformer.transform(*xy[:, :2].T.tolist())
    except pyproj.exceptions.ProjError:
        result[:] = np.nan
    if not np.isfinite(result).all() or (np.abs(result[:, 1]) > 90).any():
        raise InputError(f"{label} must be in WGS 84, but {crs.name} does not convert. {remedy}")
    beyond = np.abs(result[:, 0]) > 180
    result[beyond, 0] = (result[beyond, 0] + 180) % 360 - 180
    return result


def write_geojson(
    path: Path, layer: str, table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None, label: str
) -> None:
    """Write GeoJSON in WGS 84, at full precision."""
    options = {"SIGNIFICANT_FIGURES": "17"}
    if pyogrio.__gdal_version__ >= (3, 8):
        options["AUTODETECT_JSON_STRINGS"] = "NO"
    table, lonlat = fitted(table, label), in_wgs84(xy, crs, label)
    write_with_gdal(path, "GeoJSON", layer, table, lonlat, WGS84, layer_options=options)
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 40))
        _require(b"".join(file.read().split()).endswith(b"]}"))
