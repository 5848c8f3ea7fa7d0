"""Finding the columns that would give away where points were.

A column is found by a name such as `lon` or `parent_x`, by geometry in any form, by being a
design's `unit_id`, or by its values. Values in the points' CRS or in degrees are found for any
number of points, and those in another CRS for five or more.
"""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyproj
import shapely
from pyproj import CRS

from geopoints._engine.arrays import FloatArray
from geopoints._engine.metrics import Sphere
from geopoints._geo.crs import WGS84, horizontal

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NAME = re.compile(
    r"x|y|xy|lon|long|lng|lat|latl(on|ong|ng)|lonlat|longitude|latitude|east(ing)?|north(ing)?"
    r"|[xy]?coord(s|inates?)?[xy]?|[xy]?utm[xyen]?|gps[xy]?|geom(etry)?|wk[tb]|geohash|mgrs"
    r"|gridref|pluscode"
)
_NUMBER = r"(-?\d+(?:\.\d+)?)"
#: WKT or GeoJSON, WKB in hexadecimal, and degrees with minutes.
_PLACE = re.compile(
    r"(point|polygon|linestring)\W*(z|m|zm|coordinates)?\W*\d|^0[01]0[0-7][0-9a-f]{38}|\d\s*°\s*\d",
    re.IGNORECASE,
)
_MOST_ROWS, _NEIGHBOURS, _FEWEST_TO_FIT = 2000, 30, 5
_DEGREE = 111_195.0  # Metres.


def giveaways(
    table: pd.DataFrame, xy: FloatArray, crs: CRS | None, by_name: bool = True
) -> list[str]:
    """The columns that look like the coordinates of these places, by their names or values."""
    lonlat = _lonlat(xy, crs)
    found = []
    for name, column in table.items():
        rows = np.flatnonzero(column.notna())
        rows = rows[:: len(rows) // _MOST_ROWS + 1]
        if not len(rows) or column.dtype.kind in "bMm":
            continue
        values = column.iloc[rows]
        if _holds_shapes(values):
            found.append(str(name))
            continue
        numbers = _numbers(values)
        is_named = any(_NAME.fullmatch(word.lower()) for word in _WORD.findall(str(name)))
        places = xy[rows], None if lonlat is None else lonlat[rows]
        if any((by_name and is_named) or _is_coordinate(each, *places) for each in numbers):
            found.append(str(name))
    return found


def _lonlat(xy: FloatArray, crs: CRS | None) -> FloatArray | None:
    if crs is not None:
        # An unknown shift of datum does not matter here, so it raises no warning.
        with suppress(pyproj.exceptions.ProjError):
            to_degrees = pyproj.Transformer.from_crs(horizontal(crs), WGS84, always_xy=True)
            lonlat = np.column_stack(to_degrees.transform(*xy.T.tolist()))
            return lonlat if np.isfinite(lonlat).all() else None
    return None


def _holds_shapes(values: pd.Series) -> bool:
    return values.dtype.kind not in "iuf" and any(
        isinstance(value, shapely.Geometry)
        or (isinstance(value, bytes) and value[:1] in b"\0\1" and len(value) >= 21)
        or _PLACE.search(str(value))
        for value in values.iloc[:50]
    )


def _numbers(values: pd.Series) -> list[FloatArray]:
    """The column as numbers; for text, the first and the second number in it."""
    if values.dtype.kind in "iuf":
        return [values.to_numpy(dtype=float)]
    text = pd.Series([str(value) for value in values], dtype=object)
    text = text.str.replace(r"^([^.,]*\d),(\d[^.,]*)$", r"\1.\2", regex=True)  # A decimal comma.
    pair = text.str.extract(rf"{_NUMBER}(?:[^\d-]+{_NUMBER})?").to_numpy(dtype=float).T
    return [numbers for numbers in pair if np.isfinite(numbers).any()]


def _is_coordinate(values: FloatArray, xy: FloatArray, lonlat: FloatArray | None) -> bool:
    """Whether numbers equal a coordinate that we know, or change with place as one does."""
    known = [(axis, 1e-6 * max(np.abs(axis).max(), 1e-300)) for axis in xy.T]
    if lonlat is not None:
        known += [(axis, 6e-4) for axis in lonlat.T]
    for axis, tolerance in known:
        if np.mean((np.abs(np.abs(values) - np.abs(axis)) <= tolerance) & (values != 0)) > 0.5:
            return True
    real = np.isfinite(values)
    if real.sum() < _FEWEST_TO_FIT:
        return False
    if lonlat is not None:
        on_map = np.column_stack([lonlat[:, 0], np.sin(np.radians(lonlat[:, 1]))])
        earth = Sphere(180.0, 1.0)
        xy = earth.placed(on_map) * (np.degrees(_DEGREE) / earth.radius)
    values, places = values[real], xy[real]
    # A few neighbours show a projection that bends over the whole. The whole shows rounded values.
    nearest = np.argsort(np.linalg.norm(places - places[len(places) // 2], axis=1))[:_NEIGHBOURS]
    return _rises_evenly(values, places) or _rises_evenly(values[nearest], places[nearest])


def _rises_evenly(values: FloatArray, places: FloatArray) -> bool:
    """Whether a plane fits the values, with the slope of metres, feet, kilometres or degrees."""
    change, offsets = values - values.mean(), places - places.mean(axis=0)
    slope = np.linalg.lstsq(offsets, change, rcond=0.02)[0]
    allowed = 0.1 if len(values) >= _NEIGHBOURS else 0.02 if len(values) >= 8 else 0.002
    if not np.std(change - offsets @ slope) < allowed * np.std(change):
        return False
    steepness = float(np.linalg.norm(slope))
    if 0.5 < steepness < 12:
        return True
    # Ids that run along a transect or a grid rise evenly too, but they are whole numbers.
    is_angle = 0.5 < steepness * _DEGREE < 12 and np.abs(values).max() <= 400
    return bool((is_angle or 9e-4 < steepness < 1.1e-3) and (values % 1).any())
