"""Points from tables: CSV, Excel and DataFrames."""

from __future__ import annotations

import itertools
import math
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoDataFrame

from geopoints._checks import show, warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import WGS84, parse_crs
from geopoints._io.columns import unused_name
from geopoints._io.tables import delimited, headers, rows
from geopoints._io.tables.rows import Row
from geopoints._io.tables.values import NULLS, parse_angle, parse_number, tidy, typed_column
from geopoints.errors import InputError

_TITLE_ROWS = 100  # searched for the header
_UNIT = re.compile(
    r"[(\[]?(?:m|ft|°[EN]?|dd|met(?:er|re)s?|feet|deg(?:rees?)?(?:[ _]\w+)?)[)\]]?", re.I
)
_SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|sum|summe|summa|gesamt|mean|average):?", re.I)


@dataclass(frozen=True)
class TableOptions:
    """What the caller, or the description that we wrote beside a CSV, says about a table."""

    x: Any = None
    y: Any = None
    crs: pyproj.CRS | None = None
    encoding: str | None = None
    decimal: str | None = None
    kinds: dict[str, str] = field(default_factory=dict)
    #: Whether the file is one of ours.
    described: bool = False


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _filled(rows: Iterable[Row]) -> Iterable[Row]:
    return (row for row in rows if not all(map(_is_blank, row[1])))


def _header_rank(rows: Iterable[Row], options: TableOptions) -> tuple[bool, int, int] | None:
    """For the likeliest header: whether numbers follow it, minus its position, and its width."""
    top = [row for _, row in itertools.islice(_filled(rows), _TITLE_ROWS)]
    fallback = None
    for position, row in enumerate(top):
        for axes in headers.candidates(row, options.x, options.y):
            below = top[position + 1] if position + 1 < len(top) else []
            values = [str(cell) for i, cell in enumerate(below) if i in (axes.x, axes.y)]
            if len(values) == 2 and all(re.search(r"\d", value) for value in values):
                return True, -position, len(row)
            fallback = fallback or (False, -position, len(row))
    return fallback


def _decimal_mark(texts: list[tuple[int, str]], delimiter: str, label: str) -> str:
    """The decimal mark, from the first value that can be read in only one way."""
    doubtful = None
    for row, text in texts:
        point, comma = parse_number(text, "."), parse_number(text, ",")
        if math.isnan(point) != math.isnan(comma):
            return "," if math.isnan(point) else "."
        # 512.345 is an ordinary number, except where semicolons suggest a decimal comma.
        if not math.isnan(point) and point != comma and ("," in text or delimiter == ";"):
            doubtful = doubtful or (row, text, min(point, comma, key=abs))
    if doubtful:
        row, text, small = doubtful
        raise InputError(
            f"{label}, row {row}: {text} could mean {small:g} or {small * 1000:.0f}. "
            'Name the decimal mark with decimal="," or decimal=".".'
        )
    return "."


def _coordinates(
    columns: Sequence[Sequence[Any]],
    names: Sequence[Any],
    rows: Sequence[int],
    degrees: bool,
    decimal: str | None,
    delimiter: str,
    label: str,
) -> tuple[FloatArray, str]:
    """The (n, 2) coordinates, and the decimal mark that they use."""
    columns = [[tidy(c) if isinstance(c, str) else c for c in column] for column in columns]
    texts = [
        (row, cell)
        for row, *pair in zip(rows, *columns, strict=True)
        for cell in pair
        if isinstance(cell, str)
    ]
    if degrees:
        mark = decimal or ("," if any("," in text for _, text in texts) else ".")
    else:
        mark = decimal or _decimal_mark(texts, delimiter, label)

    def parse(cell: Any, hemispheres: str) -> float:
        if isinstance(cell, str):
            return parse_angle(cell, hemispheres) if degrees else parse_number(cell, mark)
        is_number = isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex)
        return float(cell) if is_number else math.nan  # type: ignore[arg-type]

    xy = np.empty((len(rows), 2))
    for axis, hemispheres in enumerate(("EW", "NS")):
        xy[:, axis] = [parse(cell, hemispheres) for cell in columns[axis]]
    bad = ~np.isfinite(xy)
    if degrees:
        bad |= np.abs(xy) > (360, 90)
    if not bad.any():
        return xy, mark
    position, axis = np.argwhere(bad)[0]
    cell, name = columns[axis][position], names[axis]
    if str(cell).lower() in (*NULLS, "<na>"):
        cause = (
            f"has no coordinates: {name} is {str(cell) or 'blank'}. Fill it in or delete the row"
        )
    elif np.isfinite(xy[position, axis]):
        cause = (
            f"has {name} = {cell}, which cannot be a {('longitude', 'latitude')[axis]}. Check "
            "whether the columns are swapped, or name their real CRS with crs="
        )
    else:
        form = "an angle on that axis" if degrees else f'a number with the decimal mark "{mark}"'
        cause = f"has {name} = {show(cell)}, which is not {form}. Correct it or delete the row"
    others = int(bad.any(axis=1).sum()) - 1
    raise InputError(
        f"{label}, row {rows[position]} {cause}."
        + (f" Other rows with such a fault: {others:,}." if others else "")
    )


def _in_degrees(axes: headers.Axes, crs: pyproj.CRS | None) -> bool:
    return axes.lonlat if crs is None else crs.is_geographic


def _frame(
    table: pd.DataFrame, xy: FloatArray, axes: headers.Axes, crs: pyproj.CRS | None
) -> GeoDataFrame:
    if "geometry" in table:
        table = table.rename(columns={"geometry": unused_name("geometry", table.columns)})
    implied = WGS84 if axes.lonlat and crs is None else None
    return GeoDataFrame(table, geometry=shapely.points(xy), crs=implied)


def from_dataframe(table: pd.DataFrame, options: TableOptions, label: str) -> GeoDataFrame:
    """Points from two columns. The CRS is set only if their names imply it."""
    header = list(table.columns)
    axes = headers.choose_axes(header, options.x, options.y, options.crs, label)
    xy, _ = _coordinates(
        [table.iloc[:, axes.x].tolist(), table.iloc[:, axes.y].tolist()],
        (header[axes.x], header[axes.y]),
        table.index.tolist(),
        _in_degrees(axes, options.crs),
        options.decimal,
        ",",
        label,
    )
    return _frame(table.reset_index(drop=True), xy, axes, options.crs)


def _body(rows: list[Row], header: list[Any], delimiter: str, label: str) -> list[Row]:
    """The rows of data, each as wide as the header."""
    width, body = len(header), []
    # In text, a cell past the last heading means that the cells before it have shifted.
    headed = max(i for i, cell in enumerate(header) if not _is_blank(cell)) + 1
    for number, row in rows:
        is_comment = str(row[0]).startswith("#") and all(map(_is_blank, row[1:]))
        if row == header or is_comment:
            continue
        shifted = len(row) > width and not all(map(_is_blank, row[headed:]))
        if delimiter and (shifted or (delimiter == " " and len(row) < width)):
            raise InputError(
                f"{label}, row {number} has {len(row)} cells, but the header has {width}. Put "
                f"quotes around values that contain {delimiter!r}, such as decimal commas."
            )
        body.append((number, row if len(row) == width else (row + [""] * width)[:width]))
    return body


def _is_units(row: list[Any], axes: headers.Axes) -> bool:
    """Whether a row is a second line of the header."""
    if not any(str(cell).strip(" -") for cell in row):
        return True
    if any(re.search(r"(?<![A-Za-z^])\d", str(cell)) for cell in row):
        return False
    return all(_UNIT.fullmatch(str(row[position]).strip()) for position in (axes.x, axes.y))


def _without_summaries(body: list[Row], label: str) -> list[Row]:
    """The rows, less those of totals or means at the end, whose coordinates are no place."""
    while len(body) > 2:
        number, row = body[-1]
        first = next((str(cell).strip() for cell in row if not _is_blank(cell)), "")
        # A word that also heads earlier rows is a value, such as the kind of a plot.
        if not _SUMMARY.fullmatch(first) or any(first in other for _, other in body[:-1]):
            break
        warn(f"{label}: left out row {number}, {show(first)}, which sums up the rows above.")
        body = body[:-1]
    return body


def _from_rows(rows: list[Row], delimiter: str, options: TableOptions, label: str) -> GeoDataFrame:
    rows = list(_filled(rows))
    if not rows:
        raise InputError(f"{label} is empty. It needs a header, and a row for each point.")
    rank = _header_rank(rows, options)
    start = -rank[1] if rank else max(range(len(rows[:20])), key=lambda i: len(rows[i][1]))
    header = rows[start][1]
    if not delimiter:
        header = header + [""] * (max(len(row) for _, row in rows) - len(header))
    axes = headers.choose_axes(header, options.x, options.y, options.crs, label)
    body = _body(rows[start + 1 :], header, delimiter, label)
    if not options.described:
        body = _without_summaries(body[bool(body and _is_units(body[0][1], axes)) :], label)
    columns = list(zip(*(row for _, row in body), strict=True)) or [()] * len(header)
    names = [str(cell).strip() for cell in header]
    xy, mark = _coordinates(
        [columns[axes.x], columns[axes.y]],
        (names[axes.x], names[axes.y]),
        [number for number, _ in body],
        _in_degrees(axes, options.crs),
        options.decimal,
        delimiter,
        label,
    )
    data: dict[str, Any] = {}
    for position, (name, column) in enumerate(zip(names, columns, strict=True)):
        if not name and all(map(_is_blank, column)):
            continue
        if options.described:
            name, column = delimited.unguard(name), tuple(map(delimited.unguard, column))
        else:
            column = tuple(cell.strip() if isinstance(cell, str) else cell for cell in column)
        if not name or name in data:
            name = unused_name(name or f"field_{position + 1}", [*names, *data])
        if position not in (axes.x, axes.y):
            data[name] = typed_column(column, name, mark, options.kinds.get(name))
        elif not options.described or name in options.kinds:
            data[name] = xy[:, int(position == axes.y)]
    return _frame(pd.DataFrame(data, index=pd.RangeIndex(len(xy))), xy, axes, options.crs)


def _text_rows(text: str, options: TableOptions, label: str) -> tuple[list[Row], str]:
    """The rows, split at the delimiter that best reveals a header."""
    possible = rows.delimiters(text)
    split = partial(rows.split, doubts=None if options.described else [])
    ranks = {}
    for delimiter in possible:
        try:
            if rank := _header_rank(split(text[:200_000], delimiter), options):
                ranks[delimiter] = (rank[0], delimiter != " ", *rank[1:])
        except InputError:
            continue  # Quotes make sense only with the right delimiter.
    if ranks:
        delimiter = max(ranks, key=ranks.__getitem__)
    else:
        delimiter = max(possible.strip(" ") or " ", key=text[:10_000].count)
    return list(split(text, delimiter)), delimiter


def _choose_sheet(
    sheets: dict[str, list[Row]], layer: str | None, options: TableOptions, label: str
) -> str:
    if not sheets:
        raise InputError(f"{label} has no worksheet. Check that it is the right file.")
    if layer is not None:
        for name in sheets:
            if name.lower() == str(layer).lower():
                return name
        raise InputError(f"{label} has no sheet {show(layer)}. Its sheets: {', '.join(sheets)}.")
    fitting = [name for name, rows in sheets.items() if _header_rank(rows, options)]
    if len(fitting) > 1:
        raise InputError(
            f"{label} has {len(fitting)} sheets with coordinates ({', '.join(fitting)}). "
            "Choose one with layer=."
        )
    return fitting[0] if fitting else max(sheets, key=lambda name: len(sheets[name]))


def with_description(path: Path, options: TableOptions) -> TableOptions:
    """Add what we noted beside a CSV when we wrote it. The caller's own options win."""
    noted = delimited.read_description(path)
    if noted is None:
        return options
    options = replace(options, kinds=noted["kinds"], described=True)
    if options.x is not None and (options.x, options.y) != (noted["x"], noted["y"]):
        return options
    crs = options.crs or (noted["crs"] and parse_crs(noted["crs"], f"{path.name}.json: crs"))
    return replace(options, x=noted["x"], y=noted["y"], crs=crs or None)


def read_table(
    path: Path, layer: str | None, options: TableOptions
) -> tuple[GeoDataFrame, str | None]:
    """The points in a text file or workbook, and the name of their sheet."""
    content = path.read_bytes()
    if rows.is_workbook(content):
        sheets = rows.sheets(content, path.name, "source")
        name = _choose_sheet(sheets, layer, options, path.name)
        return _from_rows(sheets[name], "", options, path.name), name
    if layer not in (None, path.stem):
        raise InputError(f"{path.name} is a single table, with no layers. Leave layer= out.")
    text = rows.decode(content, options.encoding, path.name, "source")
    return _from_rows(*_text_rows(text, options, path.name), options, path.name), None
