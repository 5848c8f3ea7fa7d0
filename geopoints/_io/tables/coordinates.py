"""Points from tables: CSV, Excel and DataFrames.

The headings name two coordinate columns, or else a column holds WKT. The coordinates are parsed,
rows without them are left out, and any minutes, hemispheres and units are applied. The other
columns become attributes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray

from geopoints._checks import show, warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import make_points
from geopoints._geo import repair
from geopoints._geo.crs import parse_crs
from geopoints._io.columns import unused_name
from geopoints._io.tables import headers, measures, own_csv, stated_crs, units, wkt
from geopoints._io.tables.loading import load_table
from geopoints._io.tables.summaries import warn_of_kept_summaries
from geopoints._io.tables.table import (
    Table,
    TableOptions,
    decimal_mark,
    decimal_remedy,
    examples,
    listed,
    numbers_in,
    to_frame,
)
from geopoints._io.tables.values import evident_mark, is_null, parse_angle, parse_number
from geopoints._wording import keyword

#: What is written for both coordinates of a position that is not known.
_PLACEHOLDERS = (0, -1, -99, -999, -9999, -99999, 9999, 99999)
#: Such a place is suspected if its distance from the other points is this many times their extent.
_FAR = 5


@dataclass(frozen=True)
class PointOptions:
    """How to read a table, and what is known about its coordinates."""

    table: TableOptions
    x: str | None = None
    y: str | None = None
    crs: pyproj.CRS | None = None
    #: The CRS that points take if they have none.
    fallback_crs: pyproj.CRS | None = None
    #: Whether we wrote these columns, so that no other column or heading bears on them.
    final: bool = False


def _rate_header(options: PointOptions, row: list[object], below: list[list[object]]) -> int:
    """The `HeaderTest` for a table of points."""
    found = headers.candidates(row, options.x, options.y) if len(row) > 1 else []
    for axes in found:
        for cells in below:
            texts = [str(cell) for at, cell in enumerate(cells) if at in (axes.x, axes.y)]
            if len(texts) == 2 and all(any(map(str.isdigit, text)) for text in texts):
                return 2
            if not any(is_null(text) or headers.is_unit(text) for text in texts):
                break
    rating = 0 if options.x is not None else wkt.rate_header(row, below)
    if rating == 2 and not any("POINT" in str(c)[:40].upper() for cells in below for c in cells):
        rating = 0
    return max(rating, int(bool(found)))


def _choose_axes(table: Table, options: PointOptions) -> headers.Axes:
    """The coordinate columns. Of two pairs, lon and lat win unless the CRS is projected."""
    found = headers.candidates(table.headings, options.x, options.y)
    if options.x is not None and len(found) != 1:
        found = headers.candidates(table.names, options.x, options.y)
    both = " and ".join(keyword(name, of=options.table.argument) for name in "xy")
    if not found:
        wanted = "coordinate columns"
        if options.x is not None:
            wanted = f"columns {show(options.x)} and {show(options.y)}"
        raise table.error(
            f"has no {wanted}",
            f"Head them x and y, lon and lat, or easting and northing, or name them with {both}. "
            f"Its columns are: {headers.listing(table.names)}.",
        )
    wants_degrees = options.crs is None or options.crs.is_geographic
    found = [axes for axes in found if axes.lonlat == wants_degrees] or found
    found = [axes for axes in found if axes.usual] or found
    if len(found) > 1:
        pairs = "; ".join(f"{table.names[axes.x]} and {table.names[axes.y]}" for axes in found[:4])
        raise table.error(
            f"has more than one pair of coordinate columns ({pairs})",
            f"Give them distinct names, and choose with {both}.",
        )
    return found[0]


def _rows_with_place(table: Table, empty: BoolArray) -> IntArray:
    """The rows to keep. A warning lists the others."""
    if empty.any():
        if empty.all():
            raise table.error("has no coordinates in any row", "Fill them in.")
        warn(
            f"{table.label}: left out {repair.counted(int(empty.sum()), 'row')} with no "
            f"coordinates ({listed(table.numbers[empty], 20)})."
        )
    return np.flatnonzero(~empty)


def _parse(table: Table, axes: Sequence[int], degrees: bool) -> tuple[FloatArray, str | None]:
    """The two columns as numbers, with NaN for empty cells, and any decimal mark they show."""
    columns = [table.columns[at] for at in axes]
    cells = [cell for pair in map(examples, columns) for cell in pair]
    if degrees:
        # Degrees have no thousands, so any mark is the decimal one.
        texts = "".join(cell for cell in cells if isinstance(cell, str))
        mark = shown = next((mark for mark in ",." if mark in texts), None)
        parsers = [partial(parse_angle, hemispheres=sides) for sides in measures.SIDES]
    else:
        shown = evident_mark(cells)
        mark, doubt = decimal_mark(table, cells)
        if doubt:
            raise table.error(f"is ambiguous: {doubt}", decimal_remedy(table.options.argument))
        parsers = [partial(parse_number, decimal=mark)] * 2
    xy = np.column_stack([numbers_in(*pair) for pair in zip(columns, parsers, strict=True)])
    bad = ~np.isfinite(xy)
    for axis, at in enumerate(axes):
        rows = np.flatnonzero(bad[:, axis])
        bad[rows, axis] = [not is_null(cell) for cell in table.cells(rows, at)]
    if bad.any():
        row, axis = np.argwhere(bad)[0].tolist()
        form = "an angle on that axis" if degrees else f'a number with the decimal mark "{mark}"'
        raise table.error(
            f"has {table.names[axes[axis]]} = {show(table.cell(row, axes[axis]))}, "
            f"which is not {form}",
            f"Correct it or delete the row.{_others(bad)}",
            row,
        )
    return xy, shown


def _others(bad: BoolArray) -> str:
    others = int(bad.any(axis=1).sum()) - 1
    return f" Other rows with such a fault: {others:,}." if others else ""


def _check_degrees(
    table: Table, axes: Sequence[int], xy: FloatArray, crs: pyproj.CRS | None
) -> None:
    unit = np.degrees(crs.axis_info[0].unit_conversion_factor) if crs else 1.0
    bad = np.abs(xy) * round(unit, 12) > (360, 90)
    if bad.any():
        row, axis = np.argwhere(bad)[0].tolist()
        raise table.error(
            f"has {table.names[axes[axis]]} = {table.cell(row, axes[axis])}, which cannot be a "
            f"{('longitude', 'latitude')[axis]}",
            "Check whether the columns are swapped, or name their real CRS with "
            f"{keyword('crs', of=table.options.argument)}.{_others(bad)}",
            row,
        )


def _check_placeholders(table: Table, xy: FloatArray) -> None:
    """Warn of places such as (0, 0), which a GPS with no fix gives, far from all the others."""
    same = np.flatnonzero(xy[:, 0] == xy[:, 1])
    rows = same[np.isin(xy[same, 0], _PLACEHOLDERS)]
    if len(rows) == 0 or len(xy) - len(rows) < 2:
        return
    others = np.delete(xy, rows, axis=0)
    low, high = others.min(axis=0), others.max(axis=0)
    gaps = np.maximum(low - xy[rows], xy[rows] - high).max(axis=1)
    if len(far := rows[gaps > _FAR * (high - low).max()]):
        table.warn_of_guess(
            f"both coordinates are {xy[far[0], 0]:g} in {listed(table.numbers[far])}, far from the "
            "other points. That looks like a code for a missing position, but is read as a place. "
            "Leave such cells empty.",
            "say that it is a place",
        )


def _frame(
    table: pd.DataFrame, points: ShapeArray, crs: pyproj.CRS | None, rows: IntArray | None = None
) -> GeoDataFrame:
    if rows is not None:
        table = table.take(rows).set_axis(pd.Index(rows))
    if "geometry" in table:
        table = table.rename(columns={"geometry": unused_name("geometry", table.columns)})
    return GeoDataFrame(table, geometry=GeometryArray(points, crs=crs))


def _from_columns(
    table: Table, options: PointOptions, attributes: pd.DataFrame | None = None
) -> GeoDataFrame:
    """Points from two columns, indexed by row. The CRS is set only if their names imply it."""
    chosen, crs = _choose_axes(table, options), options.crs
    axes, degrees = (chosen.x, chosen.y), chosen.lonlat if crs is None else crs.is_geographic
    if crs is None and options.fallback_crs is not None and not chosen.lonlat:
        crs = options.fallback_crs
        degrees = crs.is_geographic and all(headers.says_degrees(table.headings[at]) for at in axes)
    written, mark = _parse(table, axes, degrees)
    kept = _rows_with_place(table, np.isnan(written[:, 0]) | np.isnan(written[:, 1]))
    if len(kept) < len(written):
        table, written = table.take(kept), written[kept]
    warn_of_kept_summaries(table)
    xy = written
    as_written = options.final or table.options.literal
    if len(xy) and not as_written:
        xy = measures.signed_angles(table, axes, xy) if degrees else xy
        xy = units.in_crs_units(table, axes, xy, crs, angle=degrees)
    if degrees:
        _check_degrees(table, axes, xy, crs)
    # In plain units, (0, 0) is often the corner of a plot.
    if (crs or degrees) and not table.options.literal:
        _check_placeholders(table, written)
    points = make_points(xy)
    implied = stated_crs.of_degrees(table, axes) if chosen.lonlat and not crs else None
    # A caller who names the CRS of degrees has settled their datum.
    if (used := crs or implied) and not (as_written or (options.crs and degrees)):
        stated_crs.check_columns(table, used)
    if attributes is not None:
        return _frame(attributes, points, implied, kept)
    # Columns that we added when we wrote the file are not attributes.
    kinds = table.options.kinds
    ready = {
        at: written[:, axis] if kinds is None or table.names[at] in kinds else None
        for axis, at in enumerate(axes)
    }
    return _frame(to_frame(table, ready, mark), points, implied).set_index(pd.Index(kept))


def _from_wkt(
    table: Table, at: int, path: Path | None
) -> tuple[ShapeArray, IntArray, pyproj.CRS | None]:
    """The points in a column of WKT, the row of each, and their CRS."""
    shapes, crs = wkt.geometries(table, at, path)
    kept = _rows_with_place(table, shapely.is_missing(shapes) | shapely.is_empty(shapes))
    flat = shapely.force_2d(shapes[kept])
    points, owners = repair.as_points(flat, table.label, table.options.argument)
    bad = ~np.isfinite(shapely.get_coordinates(points)).all(axis=1)
    if bad.any():
        cause, row = "has coordinates that are not finite", int(kept[owners[bad][0]])
        raise table.error(cause, "Correct it or delete the row.", row)
    return points, kept[owners], crs


def _points(
    table: Table, options: PointOptions, path: Path | None, attributes: pd.DataFrame | None
) -> GeoDataFrame:
    has_axes = options.x is not None or headers.candidates(table.headings)
    at = None if has_axes else wkt.find_column(table)
    if at is None:
        return _from_columns(table, options, attributes)
    points, rows, crs = _from_wkt(table, at, path)
    if attributes is None:
        return _frame(to_frame(table, {at: None}), points, crs, rows)
    return _frame(attributes.iloc[:, np.arange(len(table.names)) != at], points, crs, rows)


def from_dataframe(frame: pd.DataFrame, options: PointOptions) -> GeoDataFrame:
    """The points in a DataFrame, whose columns keep their types."""
    return _points(Table.of_frame(frame, options.table), options, None, frame)


def with_description(path: Path, options: PointOptions) -> PointOptions:
    """Add what we noted beside a CSV when we wrote it. The caller's own options win."""
    noted = own_csv.read_description(path)
    if noted is None:
        return options
    options = replace(options, table=replace(options.table, kinds=noted["kinds"]))
    if options.x is not None and (options.x, options.y) != (noted["x"], noted["y"]):
        return options
    crs = options.crs or (noted["crs"] and parse_crs(noted["crs"], f"{path.name}.json: crs"))
    return replace(options, x=noted["x"], y=noted["y"], crs=crs or None, final=True)


def from_file(path: Path, options: PointOptions) -> tuple[GeoDataFrame, str | None]:
    """The points in a text file or workbook, and the name of their sheet."""
    table = load_table(path, options.table, partial(_rate_header, options), "coordinates")
    return _points(table, options, path, None), table.sheet
