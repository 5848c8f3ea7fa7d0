"""Degrees with their minutes, seconds and hemisphere, which a table may keep in other columns.

The headings name the columns that could be such parts, and the values must agree: minutes follow
whole degrees, and a hemisphere is a letter or word of its axis. Parts that contradict each other
are refused.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._io.tables import headers
from geopoints._io.tables.table import Table, examples, listed, numbers_in
from geopoints._io.tables.values import is_null, parse_angle, tidy

#: The hemispheres along x and along y, the positive one first.
SIDES = ("EW", "NS")

_DECIMAL = re.compile(r"(?i)[NSEW+-]? ?\d+[.,]\d+ ?[NSEW]?")


def _lettered(table: Table, at: int) -> BoolArray:
    """Which cells name their own hemisphere, as 33.5 S does."""
    pattern, column = re.compile(r"(?i)^\s*[NSEW]|[NSEW]\s*$"), table.columns[at]
    if not any(pattern.search(cell) for cell in examples(column) if isinstance(cell, str)):
        return np.zeros(len(table.numbers), dtype=bool)
    return np.array([bool(pattern.search(str(cell))) and not is_null(cell) for cell in column])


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
    if fraction.all() and len(whole) and headers.is_bare_minutes(name):
        return False  # Decimal degrees are complete, and the heading does not name them.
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
        table.refuse(wrong, part, "which is not between 0 and 60", "Correct it or delete the row.")
        cause = "but the part before it has a fraction already"
        twice = (np.abs(values) > 0) & ((degrees if power == 1 else rest[0]) % 1 > 0)
        table.refuse(twice, part, cause, "Keep the fraction in the last part only.")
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
        table.refuse(unsaid, column, "which is not a hemisphere", f"Write {' or '.join(sides)}.")
        clash = (north & (values < 0)) | (south & lettered & (values > 0))
        cause = f"but {table.names[at]} is in the other hemisphere"
        table.refuse(clash, column, cause, "Correct one of them.")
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
        table.refuse(negative, at, cause, remedy)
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
