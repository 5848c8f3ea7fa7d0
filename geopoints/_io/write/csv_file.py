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
from geopoints._io.tables.own_csv import guard

_SAME_PLACE_DEGREES = 5e-5  # About 5 m, which allows for datum shifts that differ.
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


def _check_lon_lat(table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None, label: str) -> None:
    """A GPS takes the lon and lat columns, which go stale when the geometry is edited."""
    if not all(name in table and table[name].dtype == np.float64 for name in ("lon", "lat")):
        return
    if crs is None or len(xy) == 0 or not (crs.is_geographic or crs.is_projected):
        return
    lon, lat = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform(
        xy[:, 0].tolist(), xy[:, 1].tolist()
    )
    gaps = np.hypot((table["lon"] - lon + 180) % 360 - 180, table["lat"] - lat)
    if stale := int((gaps > _SAME_PLACE_DEGREES).sum()):
        warn(
            f"{label}: in {stale:,} row(s) the columns lon and lat are not where the point is. "
            "They are written as they are, and other programs may take them for its place."
        )


def _reals(table: pd.DataFrame) -> list[pd.Series]:
    return [column for _, column in table.items() if column.dtype == np.float64]


def write_csv(
    path: Path, table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None, label: str
) -> Json:
    """Write the points, and return the description that reading them back needs."""
    columns = fitted(table, label, clean=str.strip)
    x, y = _axis_names(columns, xy, bool(crs and crs.equals(WGS84, ignore_axis_order=True)))
    _check_lon_lat(columns, xy, crs, label)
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
    return {"crs": crs and crs_text(crs), "x": x, "y": y, "kinds": kinds}
