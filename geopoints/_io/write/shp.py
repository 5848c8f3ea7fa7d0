"""Writing a shapefile, around what its table would lose."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._geo.crs import true_code, unbound, without_false_code
from geopoints._io import shapefile
from geopoints._io.columns import as_text, fitted, only_dates
from geopoints._io.write.gdal import require_complete, write_with_gdal
from geopoints.errors import InputError


def _dbase_column(column: pd.Series, label: str) -> pd.Series:
    """A column in a type that a shapefile's table holds without loss."""
    kind = column.dtype.kind
    if kind == "M" and not only_dates(column):
        return as_text(column)
    if kind == "O" and any(len(text.encode()) > 254 for text in column.dropna().unique()):
        raise InputError(
            f"{label} cannot hold the column {column.name}: a shapefile's text ends at 254 bytes.",
            "Write a GeoPackage, or drop the column.",
            argument="path",
        )
    if kind in "if":
        size = np.abs(column.dropna().to_numpy(dtype=float))
        # Numbers are stored as at most 18 digits, or as 24 characters with 15 decimals.
        too_large = size >= (1e17 if kind == "i" else 1e22)
        if too_large.any() or 0 < size.max(initial=0) < 1e-9:
            warn(f"{label} holds {column.name} as text, since its numbers do not fit a shapefile.")
            return as_text(column)
    return column


def _has_own_shift(crs: pyproj.CRS) -> bool:
    """Whether only the CRS's own shift to WGS 84 says where its datum lies."""
    shift = crs.coordinate_operation if crs.is_bound else None
    return shift is not None and any(shift.towgs84) and true_code(unbound(crs)) is None


def write_shapefile(
    path: Path, table: pd.DataFrame, xy: FloatArray | ShapeArray, crs: pyproj.CRS | None, label: str
) -> None:
    """Write a shapefile in UTF-8."""
    if table.shape[1] > 255:
        raise InputError(
            f"{label} cannot hold more than 255 columns.", "Write a GeoPackage.", argument="path"
        )
    table = fitted(table, label, size=10, clean=lambda name: name.replace(":", "_").strip())
    for name in table.columns:
        table[name] = _dbase_column(table[name], label)
    with warnings.catch_warnings():
        # Numbers from 1e8 up lose only trailing zeros, which GDAL reports as a loss.
        warnings.filterwarnings("ignore", ".*Value .* of field .* not successfully written")
        write_with_gdal(path, "ESRI Shapefile", path.stem, table, xy, crs, encoding="UTF-8")
    try:
        shapefile.check_whole(path)
    except InputError:
        require_complete(False)
    require_complete(all(part.stat().st_size for part in shapefile.parts(path)))
    if crs is not None and not path.with_suffix(".prj").exists():
        warn(f"{label} has no .prj file, since a shapefile cannot describe {crs.name}.")
    elif crs is not None and _has_own_shift(crs):
        # GDAL writes Esri's dialect, which has no place for the shift.
        text = without_false_code(crs).to_wkt("WKT1_GDAL")
        path.with_suffix(".prj").write_text(text, encoding="utf-8")
