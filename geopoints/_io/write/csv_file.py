"""Writing CSV, and the description beside it that keeps its CRS and its columns' types."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import WGS84, crs_text
from geopoints._io.columns import as_text, fitted, python_values, unused_name
from geopoints._io.record import Json
from geopoints._io.tables.own_csv import guard, stale_lon_lat

_KINDS = {"b": "boolean", "i": "integer", "f": "real", "M": "time", "O": "text"}


def _cells(column: pd.Series) -> list[Any]:
    if column.dtype.kind in "MO":
        return [text and guard(text) for text in as_text(column)]
    return python_values(column)


def _axis_names(table: pd.DataFrame, xy: FloatArray, is_wgs84: bool) -> tuple[str, str]:
    """Names for the coordinates that are free, or whose columns hold them already.

    Readers take lon and lat for WGS 84, so degrees on another datum are x and y.
    """
    taken = {name.lower() for name in table.columns}
    for x, y in [("lon", "lat"), ("x", "y")] if is_wgs84 else [("x", "y")]:
        if x not in taken and y not in taken:
            return x, y
        floats = all(name in table and table[name].dtype == np.float64 for name in (x, y))
        if floats and np.array_equal(table[[x, y]].to_numpy(), xy):
            return x, y
    return unused_name("point_x", taken), unused_name("point_y", taken)


def _reals(table: pd.DataFrame) -> list[pd.Series]:
    return [column for _, column in table.items() if column.dtype == np.float64]


def write_csv(
    path: Path, table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None, label: str
) -> Json:
    """Write the points, and return the description that reading them back needs."""
    columns = fitted(table, label, clean=str.strip)
    x, y = _axis_names(columns, xy, bool(crs and crs.equals(WGS84, ignore_axis_order=True)))
    # A GPS takes the lon and lat columns, which go stale when the geometry is edited.
    if stale := stale_lon_lat(columns, xy, crs):
        warn(
            f"{label}: in {stale:,} row(s) the columns lon and lat are not where the point is. "
            "They are written as they are, and other programs may take them for its place."
        )
    if xy.shape[1] == 3 and not any(np.array_equal(c, xy[:, 2]) for c in _reals(columns)):
        columns = columns.assign(**{unused_name("z", columns.columns): xy[:, 2]})
    cells = {x: xy[:, 0].tolist(), y: xy[:, 1].tolist()} if x not in columns else {}
    cells = {guard(name): _cells(columns[name]) for name in columns.columns} | cells
    buffer = io.StringIO(newline="")
    writer = csv.writer(buffer)
    writer.writerow(cells)
    writer.writerows(zip(*cells.values(), strict=True))
    text = buffer.getvalue()
    # Excel needs the byte-order mark to show accents, and other programs are better without.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    kinds = {name: _KINDS[column.dtype.kind] for name, column in columns.items()}
    noted: Json = {"crs": crs and crs_text(crs), "x": x, "y": y, "kinds": kinds}
    # These two let the reader notice that the file has been replaced or edited.
    if len(xy):
        noted["bounds"] = [*xy[:, :2].min(axis=0).tolist(), *xy[:, :2].max(axis=0).tolist()]
    if stale == 0 and (x, y) != ("lon", "lat"):
        noted["lon_lat_agree"] = True
    return noted
