"""A coordinate's real value, from its minutes, seconds, hemisphere and unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyproj

from geopoints._checks import show, warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._io.tables import headers
from geopoints._io.tables.table import Table, examples, listed, numbers_in
from geopoints._io.tables.values import is_null, parse_angle, tidy
from geopoints._wording import keyword

#: The hemispheres along x and along y, the positive one first.
SIDES = ("EW", "NS")

#: The link, foot, yard and chain, of which old surveys have slightly different sizes.
_IMPERIAL = (0.201168, 0.3048, 0.9144, 20.1168)
_DECIMAL = re.compile(r"(?i)[NSEW+-]? ?\d+[.,]\d+ ?[NSEW]?")


def _lettered(table: Table, at: int) -> BoolArray:
    """Which cells name their own hemisphere, as 33.5 S does."""
    pattern, column = re.compile(r"(?i)^\s*[NSEW]|[NSEW]\s*$"), table.columns[at]
    if not any(pattern.search(cell) for cell in examples(column) if isinstance(cell, str)):
        return np.zeros(len(table.numbers), dtype=bool)
    return np.array([bool(pattern.search(str(cell))) and not is_null(cell) for cell in column])


def _refuse(table: Table, wrong: BoolArray, at: int, cause: str, remedy: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        name = table.headings[at].strip() or f"column {at + 1}"
        raise table.error(f"has {name} = {show(table.cell(row, at))}, {cause}", remedy, row)


def _unlike_minimum(table: Table, at: int) -> bool:
    """Whether whole degrees have a column headed min that is not just below them."""
    parts = headers.sexagesimal(table.headings, at)
    if not parts:
        return False
    parse = partial(parse_angle, hemispheres="NSEW")
    whole, minutes = (numbers_in(table.columns[column], parse) for column in (at, parts[0]))
    apart = (minutes > whole) | (minutes < whole - 2)
    return bool((apart & (np.abs(minutes) < 60)).any() and not (whole % 1).any())


def _are_minutes(
    table: Table, at: int, other: int, parts: list[int], whole: FloatArray, rest: FloatArray
) -> bool:
    """Whether columns add to the degrees, rather than repeat their fraction or give a minimum."""
    name, given = table.headings[parts[0]], ~np.isnan(rest[0])
    whole, minutes = whole[given], rest[0, given]
    fraction = np.abs(whole) % 1
    if fraction.any() and (np.abs(60 * fraction - np.abs(minutes)) < 1.01).all():
        return False
    if len(parts) == 2 or headers.says_minutes(name):
        return True
    if fraction.any():
        return not (fraction.all() or (minutes <= whole).all())
    if headers.says_degrees(table.headings[at]):
        return True
    if _unlike_minimum(table, at) or _unlike_minimum(table, other):
        return True
    if ((minutes >= 0) & (minutes < 60)).all() and given.any():
        warn(
            f"{table.label}: {name} could be minutes or a minimum, and is not added to "
            f"{table.names[at]}. If it holds minutes, spell that out in its heading."
        )
    return False


def _with_minutes(table: Table, at: int, other: int, sides: str, degrees: FloatArray) -> FloatArray:
    parts, others = (headers.sexagesimal(table.headings, axis) for axis in (at, other))
    # "minutes" after only one of the coordinates may be a time.
    if not parts or (not others and headers.is_bare_minutes(table.headings[parts[0]])):
        stray = [column for column in headers.stray_minutes(table.headings) if column not in others]
        if stray and headers.says_degrees(table.headings[at]) and not (degrees % 1).any():
            warn(
                f"{table.label}: {table.names[at]} has only whole degrees, and "
                f"{table.headings[stray[0]]} is not added to it. If the table has minutes, head "
                "them lat_minutes and lon_minutes."
            )
        return degrees
    rest = np.array(
        [
            numbers_in(table.columns[p], lambda t: parse_angle(re.sub("['\"]", "", t), sides))
            for p in parts
        ]
    )
    if not _are_minutes(table, at, other, parts, degrees, rest):
        return degrees
    # Between 0° and 1° south, the sign is on -0 or on the first part that is not zero.
    negative, size = np.signbit(degrees), np.abs(degrees)
    for power, (part, values) in enumerate(zip(parts, rest, strict=True), start=1):
        blank, signed = np.isnan(values), np.signbit(values) & ~np.isnan(values)
        wrong = (np.abs(values) > 60) | (signed & ~negative & (size > 0) & ~_lettered(table, part))
        wrong[blank] = [
            not is_null(table.cell(row, part)) for row in np.flatnonzero(blank).tolist()
        ]
        _refuse(
            table, wrong, part, "which is not between 0 and 60", "Correct it or delete the row."
        )
        cause = "but the part before it has a fraction already"
        twice = (np.abs(values) > 0) & ((degrees if power == 1 else rest[0]) % 1 > 0)
        _refuse(table, twice, part, cause, "Keep the fraction in the last part only.")
        negative, size = negative | signed, size + np.abs(np.nan_to_num(values)) / 60**power
    if (unknown := np.isnan(rest[0]) & (degrees % 1 == 0)).any():
        warn(
            f"{table.label}: {table.names[at]} has no minutes in {listed(table.numbers[unknown])}, "
            "so it is read as whole degrees. Fill them in if they are not zero."
        )
    return np.where(negative, -size, size)


def _side_column(table: Table, at: int, other: int, sides: str) -> int | None:
    """The column that gives a coordinate's hemisphere. `other` is the other coordinate."""
    found, beside = headers.hemisphere_columns(table.headings, at)
    # One column headed "dir" could be a bearing. One after each coordinate is not.
    if beside is not None and headers.hemisphere_columns(table.headings, other)[1] is not None:
        found.append(beside)
    for column in found:
        cells = {cell for cell in set(map(str, table.columns[column])) if not is_null(cell)}
        fits = [headers.side(c, sides) or (sides == "EW" and c.strip() == "O") for c in cells]
        if any(fits) and (column != beside or all(fits)):
            return column
    return None


def _with_side(table: Table, at: int, other: int, sides: str, values: FloatArray) -> FloatArray:
    """Apply the hemisphere. A value that is negative already is not turned back."""
    lettered = _lettered(table, at)
    column = _side_column(table, at, other, sides)
    if column is not None:
        cells = list(table.columns[column])
        letters = np.array(
            [headers.side(cell, sides) or ("" if is_null(cell) else "?") for cell in cells]
        )
        north, south = letters == sides[0], letters == sides[1]
        unsaid = ~(north | south | lettered) & (values > 0) & (south.any() | (letters != ""))
        _refuse(table, unsaid, column, "which is not a hemisphere", f"Write {' or '.join(sides)}.")
        clash = (north & (values < 0)) | (south & lettered & (values > 0))
        cause = f"but {table.names[at]} is in the other hemisphere"
        _refuse(table, clash, column, cause, "Correct one of them.")
        return np.where(south, -np.abs(values), values)
    said = [table.headings[part] for part in (at, *headers.sexagesimal(table.headings, at))]
    if sides == "EW" and re.search(r"[(\[°_ ]O[)\]]?$", said[0]) and (values[~lettered] > 0).any():
        warn(
            f"{table.label}: the O in {said[0]} is read as east (Ost). If it means west (oeste, "
            "ouest), write W."
        )
    if sides[1] not in (headers.stated_side(name, sides) for name in said):
        return values
    positive, negative = (values > 0) & ~lettered, (values < 0) & ~lettered
    if positive.any():
        cause = f"while other rows are positive, so the sign could mean {' or '.join(sides)}"
        remedy = f"Make only {sides[1]} negative, and take the hemisphere out of the heading."
        _refuse(table, negative, at, cause, remedy)
    return np.where(positive, -values, values)


def _may_be_packed(table: Table, axes: Sequence[int], values: FloatArray) -> bool:
    """Whether the headings announce minutes, and 33.3015 could thus be 33° 30' 15"."""
    packed = [axis for axis, at in enumerate(axes) if headers.says_packed(table.headings[at])]
    if not packed:
        return False
    fractions = np.round(np.abs(values[:, packed]) % 1, 9)
    cells = (tidy(str(cell)) for axis in packed for cell in table.columns[axes[axis]])
    plain = np.reshape([bool(_DECIMAL.fullmatch(cell)) for cell in cells], (len(packed), -1)).T
    # Four in ten decimal fractions are beyond 60 minutes. A few may be slips of the pen.
    return bool(fractions[plain].any() and np.mean(fractions[plain] > 0.6) < 0.1)


def signed_angles(table: Table, axes: Sequence[int], values: FloatArray) -> FloatArray:
    """Both coordinates, with their minutes, seconds and hemispheres."""
    for at in axes:
        if re.search(r"(?i)\bd+\.mm", table.headings[at]):
            raise table.error(
                f"has minutes after the decimal point in {table.headings[at]}",
                "Give the minutes a column of their own, or convert them to decimal degrees.",
            )
    if _may_be_packed(table, axes, values):
        raise table.error(
            f"has plain numbers in {' and '.join(table.names[at] for at in axes)}, whose headings "
            "say that the digits after the decimal mark could be minutes",
            "Write 33° 30' 15\" as 33 30 15. If they are decimal degrees, head them lon and lat.",
        )
    result = np.empty_like(values)
    for axis, (at, sides) in enumerate(zip(axes, SIDES, strict=True)):
        total = _with_minutes(table, at, axes[1 - axis], sides, values[:, axis])
        result[:, axis] = _with_side(table, at, axes[1 - axis], sides, total)
    return result


def _sizes(table: Table, at: int, angle: bool) -> FloatArray:
    """The size of the unit in each cell of a column, or NaN."""
    cells = list(map(str, table.columns[at]))
    sizes = {
        c: headers.is_unit(tidy(c)) and headers.stated_unit(c, angle=angle) for c in set(cells)
    }
    return np.array([sizes[cell] or math.nan for cell in cells])


def _unit(table: Table, at: int, axes: Sequence[int], angle: bool) -> FloatArray | float | None:
    """The size of a coordinate's unit, from its own column or its heading."""
    own, bare = headers.unit_columns(table.headings, at)
    beside = [column for column in (at + 1, max(axes) + 1) if column in bare]
    stated = headers.stated_unit(table.headings[at], angle=angle)
    for column in own if stated else own + beside:
        sizes = _sizes(table, column, angle)
        if not np.isnan(sizes).all():
            sizes = sizes if stated is None else np.nan_to_num(sizes, nan=stated)
            _refuse(table, np.isnan(sizes), column, "which is not a unit", "Give each row's unit.")
            return sizes
    return stated


def in_crs_units(
    table: Table, axes: Sequence[int], values: FloatArray, crs: pyproj.CRS | None, *, angle: bool
) -> FloatArray:
    """Both coordinates in the unit of the CRS. With none, that is degrees or metres."""
    if crs is not None and crs.is_geographic != angle:
        crs = None
    target = crs.axis_info[0].unit_conversion_factor if crs else math.radians(1) if angle else 1.0

    def factor(size: FloatArray | float) -> FloatArray:
        # "ft" is whichever foot the CRS has.
        tolerance = np.where(np.isin(size, _IMPERIAL), 1e-4, 1e-12)
        same = np.isclose(size, target, rtol=tolerance, atol=0)
        return np.where(same, 1.0, size / target)

    sizes = [_unit(table, at, axes, angle) for at in axes]
    factors = [factor(size) for size in sizes if size is not None]
    names = " and ".join(table.names[at] for at in axes)
    if not angle and (doubt := headers.doubtful_unit(table.headings[axes[0]])):
        unit = f"{sizes[0]:g} m" if isinstance(sizes[0], float) else "the unit of the CRS"
        warn(
            f"{table.label}: {doubt} may be the unit of {names}, but they are read in steps of "
            f"{unit}. If that is wrong, convert them to metres."
        )
    if not factors and not angle:
        # A unit after a measurement, such as a height, belongs to that.
        for column in headers.unit_columns(table.headings, axes[0])[1]:
            measured = column > 1 and column - 1 not in axes
            if not measured and (np.abs(factor(_sizes(table, column, angle)) - 1) > 0).all():
                warn(
                    f"{table.label}: the column {table.names[column]} is not applied to {names}. "
                    "If it gives their unit, head it xy_unit."
                )
    if all((each == 1).all() for each in factors):
        return values
    if len(factors) == 1:
        warn(f"{table.label} states a unit for only one of {names}. It is taken for both.")
    if crs is None and not angle:
        warn(
            f"{table.label}: {names} are converted to metres. If their CRS has another unit, name "
            f"it with {keyword('crs', of=table.options.argument)}."
        )
    return np.column_stack([values[:, 0] * factors[0], values[:, 1] * factors[-1]])
