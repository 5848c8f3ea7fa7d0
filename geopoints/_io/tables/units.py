"""Coordinates in the unit of their CRS, from the unit that a table states.

A unit in a coordinate's heading, or in a column such as xy_unit, is applied as stated. A column
headed just "unit" more often belongs to a measurement, so the coordinates decide: it is applied if
that moves them to a likelier place in their CRS. If both places are as likely, it is applied only
if the table has no other numbers that it could belong to.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pyproj

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import in_area_of_use
from geopoints._io.tables import headers
from geopoints._io.tables.table import Table
from geopoints._io.tables.values import is_identifier, is_null, tidy
from geopoints._wording import keyword

#: The link, foot, yard and chain, of which old surveys have slightly different sizes.
_IMPERIAL = (0.201168, 0.3048, 0.9144, 20.1168)
#: Kilometres that are read as metres fall within this distance of a grid's origin, since the
#: Earth is 20,000 km from pole to pole. Real places hardly ever do.
_NEAR_ORIGIN = 20_000
#: How likely a place is: out of range or near the origin, possible, or where its CRS is used.
_UNLIKELY, _POSSIBLE, _LIKELY = range(3)
#: About this many places are enough to judge a table by, and are quick to unproject.
_SAMPLE = 1000


def _sizes(table: Table, at: int, angle: bool) -> FloatArray:
    """The size of the unit in each cell of a column, or NaN."""
    cells = list(map(str, table.columns[at]))
    sizes = {
        c: headers.is_unit(tidy(c)) and headers.stated_unit(c, angle=angle) for c in set(cells)
    }
    return np.array([sizes[cell] or math.nan for cell in cells])


def _factor(size: FloatArray | float, target: float) -> FloatArray:
    # "ft" is whichever foot the CRS has.
    tolerance = np.where(np.isin(size, _IMPERIAL), 1e-4, 1e-12)
    return np.where(np.isclose(size, target, rtol=tolerance, atol=0), 1.0, size / target)


def _require_units(table: Table, at: int, sizes: FloatArray) -> FloatArray:
    table.refuse(np.isnan(sizes), at, "which is not a unit", "Give each row's unit.")
    return sizes


def _stated(table: Table, at: int, angle: bool) -> FloatArray | float | None:
    """The size of a coordinate's unit, from a column that is named after it or from its heading."""
    stated = headers.stated_unit(table.headings[at], angle=angle)
    for column in headers.unit_columns(table.headings, at)[0]:
        sizes = _sizes(table, column, angle)
        if not np.isnan(sizes).all():
            return _require_units(table, column, np.nan_to_num(sizes, nan=stated or math.nan))
    return stated


def _likelihood(xy: FloatArray, crs: pyproj.CRS | None, angle: bool) -> float:
    """How likely the places are in their CRS, on average."""
    if angle:
        return _POSSIBLE if (np.abs(xy) <= (360, 90)).all() else _UNLIKELY
    xy = xy[:: max(1, len(xy) // _SAMPLE)]
    # A local grid names no region, and its origin is usually among the points.
    inside = in_area_of_use(crs, xy) if crs and crs.is_projected else None
    if inside is None:
        return _POSSIBLE
    places = np.where(inside, _LIKELY, _POSSIBLE)
    return float(np.where(np.abs(xy).max(axis=1) < _NEAR_ORIGIN, _UNLIKELY, places).mean())


def _inferred(
    table: Table,
    axes: Sequence[int],
    xy: FloatArray,
    crs: pyproj.CRS | None,
    target: float,
    angle: bool,
) -> FloatArray | None:
    """The sizes in a column headed just "unit", if the table shows that they are the points'."""
    names = " and ".join(table.names[at] for at in axes)
    for column in headers.unit_columns(table.headings, axes[0])[1]:
        sizes = _sizes(table, column, angle)
        factors = _factor(np.nan_to_num(sizes, nan=target), target)
        other_words = table.cells(np.flatnonzero(np.isnan(sizes)), column)
        if (factors == 1).all() or not all(map(is_null, other_words)):
            continue
        measured = [
            at
            for at, name in enumerate(table.names)
            if at not in axes and not is_identifier(name) and table.holds_numbers(at)
        ]
        before, after = (_likelihood(each, crs, angle) for each in (xy, xy * factors[:, None]))
        if column - 1 in measured or after < before:
            continue
        if after > before or (not measured and column - 1 in axes):
            _require_units(table, column, sizes)
            table.warn_of_guess(
                f"{names} are converted from the unit in the column {table.names[column]}.",
                "read them as they stand",
            )
            return sizes
        if before < _LIKELY:
            warn(
                f"{table.label}: the column {table.names[column]} is not applied to {names}. "
                "If it gives their unit, head it xy_unit."
            )
    return None


def in_crs_units(
    table: Table, axes: Sequence[int], values: FloatArray, crs: pyproj.CRS | None, *, angle: bool
) -> FloatArray:
    """Both coordinates in the unit of the CRS. With none, that is degrees or metres."""
    if crs is not None and crs.is_geographic != angle:
        crs = None
    target = crs.axis_info[0].unit_conversion_factor if crs else math.radians(1) if angle else 1.0
    sizes = [_stated(table, at, angle) for at in axes]
    if all(size is None for size in sizes):
        sizes = [_inferred(table, axes, values, crs, target, angle)] * 2
    factors = [_factor(size, target) for size in sizes if size is not None]
    names = " and ".join(table.names[at] for at in axes)
    if not angle and (doubt := headers.doubtful_unit(table.headings[axes[0]])):
        unit = f"{sizes[0]:g} m" if isinstance(sizes[0], float) else "the unit of the CRS"
        warn(
            f"{table.label}: {doubt} may be the unit of {names}, but they are read in steps of "
            f"{unit}. If that is wrong, convert them to metres."
        )
    if all((each == 1).all() for each in factors):
        return values
    if len(factors) == 1:
        table.warn_of_guess(
            f"a unit is stated for only one of {names}. It is taken for both.",
            "read them as they stand",
        )
    if crs is None and not angle:
        warn(
            f"{table.label}: {names} are converted to metres. If their CRS has another unit, name "
            f"it with {keyword('crs', of=table.options.argument)}."
        )
    return np.column_stack([values[:, 0] * factors[0], values[:, 1] * factors[-1]])
