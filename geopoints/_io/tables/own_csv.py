"""What our own CSV files add to plain ones: a guard against formulas, and a description."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import WGS84
from geopoints._io.record import TABLE_KEY, Json, read_sidecar
from geopoints._wording import either, keyword

_SAME_PLACE_DEGREES = 5e-5  # About 5 m, which allows for datum shifts that differ.
#: Points that are this many metres from all those written are no corrections or additions to them.
_ELSEWHERE = 100_000

# Spreadsheets evaluate a cell that starts like this. Leading apostrophes count too, so that
# exactly one can be taken off again.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=@]|\s*[+-](?!\d+(?:\.\d+)?\Z))")


def guard(text: str) -> str:
    """Text that no spreadsheet takes for a formula.

    >>> guard("=1+1"), unguard(guard("=1+1"))
    ("'=1+1", '=1+1')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def read_description(path: Path) -> Json | None:
    """What `write_csv` returned for this file, if it is beside it."""
    noted = (read_sidecar(path) or {}).get(TABLE_KEY)
    types = {"crs": (str, type(None)), "x": (str,), "y": (str,), "kinds": (dict,)}
    if isinstance(noted, dict) and all(isinstance(noted.get(k, 0), t) for k, t in types.items()):
        return noted
    return None


def stale_lon_lat(table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None) -> int | None:
    """In how many rows the columns lon and lat are not at the point, if that can be told."""
    if not all(name in table and table[name].dtype == np.float64 for name in ("lon", "lat")):
        return None
    if crs is None or len(xy) == 0 or not (crs.is_geographic or crs.is_projected):
        return None
    lon, lat = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform(
        xy[:, 0].tolist(), xy[:, 1].tolist()
    )
    gaps = np.hypot((table["lon"] - lon + 180) % 360 - 180, table["lat"] - lat)
    return int((gaps > _SAME_PLACE_DEGREES).sum())


def check_edits(
    path: Path, table: pd.DataFrame, xy: FloatArray, crs: pyproj.CRS | None, argument: str
) -> None:
    """Warn if the file has been changed so that its description no longer says where points are."""
    noted = read_description(path)
    if noted is None or crs is None or len(xy) == 0:
        return
    if isinstance(bounds := noted.get("bounds"), list) and len(bounds) == 4 and crs.is_projected:
        gaps = np.maximum(np.subtract(bounds[:2], xy), np.subtract(xy, bounds[2:])).max(axis=1)
        if gaps.min() * crs.axis_info[0].unit_conversion_factor > _ELSEWHERE:
            warn(
                f"{path.name} is read in {crs.name}, as {path.name}.json says, but its points are "
                "far from those that were written with that file. If it is another table, delete "
                f"{path.name}.json, and name the CRS with {keyword('crs', of=argument)}."
            )
            return
    if noted.get("lon_lat_agree") and (stale := stale_lon_lat(table, xy, crs)):
        x = either(python=keyword("x", "lon"), cli=keyword("x", "lon", of=argument))
        y = keyword("y", "lat", of=argument)
        warn(
            f"{path.name}: in {stale:,} row(s) the columns lon and lat no longer agree with "
            f"{noted['x']} and {noted['y']}, which are read. To read them instead, use {x} and {y}."
        )
