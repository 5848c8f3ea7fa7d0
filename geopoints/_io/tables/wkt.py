"""Tables that hold their geometry as well-known text (WKT), such as POINT (15 60)."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from geopoints._checks import show
from geopoints._engine.arrays import ShapeArray
from geopoints._geo.crs import defined
from geopoints._io import sources
from geopoints._io.tables import headers, rows
from geopoints._io.tables.loading import has_header, load_table
from geopoints._io.tables.table import Table, TableOptions, to_frame
from geopoints._io.tables.values import is_null

_HEADING = re.compile(r"(?:the|st|ogr)?(?:e?wkt|geom|geometry|shape)(?:e?wkt|geom|geometry|text)?")
_SRID = re.compile(r"\s*SRID\s*=\s*(-?\d{1,9})\s*;", re.IGNORECASE)
_START = re.compile(
    rf"(?:{_SRID.pattern})?\s*(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)"
    r"|GEOMETRYCOLLECTION|CURVEPOLYGON|COMPOUNDCURVE|CIRCULARSTRING)"
    r"\s*Z?M?\s*(?:EMPTY|\([\s(]*(?:[-+.\d]|[A-Z]+\s*(?:\(|Z|M|EMPTY)))",
    re.IGNORECASE,
)


def _is_wkt(cell: object) -> bool:
    if not isinstance(cell, str) or not _START.match(cell):
        return False
    return cell.rstrip().upper().endswith((")", "EMPTY"))


def _is_headed(name: object) -> bool:
    return bool(_HEADING.fullmatch(headers.key(name)))


def _holds_wkt(name: object, cells: Iterable[object]) -> bool:
    """Under a heading that says so, any cell shows it. Under another, the first one must."""
    values = (cell for cell in cells if not is_null(cell))
    if _is_headed(name):
        return any(map(_is_wkt, values))
    return not is_null(name) and not _is_wkt(name) and _is_wkt(next(values, None))


def rate_header(row: list[object], below: list[list[object]]) -> int:
    """The `HeaderTest` for a table with WKT."""
    for at, name in enumerate(row):
        if _holds_wkt(name, (cells[at] for cells in below if at < len(cells))):
            return 2
    return int(any("wkt" in headers.key(name) and _is_headed(name) for name in row))


def find_column(table: Table) -> int | None:
    """The position of the WKT. Of several such columns, the one that is headed so wins."""
    found = [at for at, name in enumerate(table.names) if _holds_wkt(name, table.columns[at])]
    found = found or [at for at, name in enumerate(table.names) if rate_header([name], [])]
    found = [at for at in found if _is_headed(table.names[at])] or found
    if len(found) > 1:
        names = ", ".join(table.names[at] for at in found)
        remedy = "Head the one to use WKT, and give the others other names."
        raise table.error(f"has more than one column of WKT ({names})", remedy)
    return found[0] if found else None


def _stated_crs(table: Table, codes: set[int], path: Path | None) -> pyproj.CRS | None:
    """The CRS that the cells name, or else the one in a .prj file beside the table."""
    if len(codes) > 1:
        listing = ", ".join(map(str, sorted(codes)))
        raise table.error(f"mixes several SRIDs ({listing})", "Export it in one CRS.")
    beside = [path.with_suffix(suffix) for suffix in (".prj", ".PRJ")] if path else []
    prj = next((file for file in beside if file.is_file()), None)
    try:
        if codes:
            return pyproj.CRS.from_epsg(min(codes))
        text = prj and rows.decode(prj.read_bytes(), "latin-1", prj.name, table.options.argument)
        return defined(text.strip() or None) if text else None
    except pyproj.exceptions.CRSError:
        stated = f"the SRID {min(codes)}" if codes else "a .prj file"
        raise table.error(f"has {stated} that is no known CRS", "Correct or remove it.") from None


def geometries(table: Table, at: int, path: Path | None) -> tuple[ShapeArray, pyproj.CRS | None]:
    """The shapes in a column, with None for empty cells, and their CRS."""
    texts = np.full(len(table.numbers), None, dtype=object)
    codes = set()
    for row, cell in enumerate(table.columns[at]):
        if srid := _SRID.match(text := str(cell)):
            codes.add(int(srid[1]))
        if not is_null(cell):
            texts[row] = text[srid.end() if srid else 0 :].strip()
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            shapes = shapely.from_wkt(texts, on_invalid="ignore")
        bad = np.flatnonzero(shapely.is_missing(shapes) & pd.notna(texts)).tolist()
    except NotImplementedError:
        bad = [row for row, text in enumerate(texts) if re.search("(?i)CURVE|CIRC|SURF", str(text))]
    if bad:
        raise table.error(
            f"has {table.names[at]} = {show(texts[bad[0]][:40])}, which is not the WKT of a point, "
            "line or polygon",
            "Correct it or delete the row. Rings must be closed, curves are not read, and Excel "
            "cuts a cell off at 32,767 characters.",
            bad[0],
        )
    # PostGIS writes 0 or -1 for an unknown CRS.
    return shapes, _stated_crs(table, {code for code in codes if code > 0}, path)


def has_wkt(path: sources.StrPath, layer: str | None = None) -> bool:
    """Whether a text file, or a sheet of a workbook, has a column of WKT."""
    return has_header(Path(path), layer, rate_header)


def read_wkt(
    path: sources.StrPath, layer: str | None = None, argument: str = "source"
) -> tuple[pd.DataFrame, ShapeArray, pyproj.CRS | None]:
    """A table's other columns, its shapes (None where a cell is empty) and the CRS it states."""
    file = sources.existing(path, argument)
    table = load_table(file, TableOptions(argument, layer), rate_header, "WKT")
    at = find_column(table)
    if at is None:
        remedy = f"Head that column WKT. Its columns are: {headers.listing(table.names)}."
        raise table.error("has no column of geometry as well-known text", remedy)
    return to_frame(table, {at: None}), *geometries(table, at, file)
