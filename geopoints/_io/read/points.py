"""Points from any layer, table or array."""

from __future__ import annotations

import copy
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geopoints._checks import show, warn
from geopoints._geo.crs import (
    CrsLike,
    crs_text,
    impossible,
    look_like_degrees,
    out_of_range,
    parse_crs,
    refuse,
    report_missing_crs,
    settle_crs,
)
from geopoints._io import sources
from geopoints._io.read.formats import is_mapinfo
from geopoints._io.read.layers import Layer, LayerLike, load_layer, with_crs
from geopoints._io.read.stored import find_record
from geopoints._io.record import Json, is_record
from geopoints._io.tables import coordinates, own_csv, rows
from geopoints._io.tables.coordinates import PointOptions
from geopoints._io.tables.table import DecimalMark, TableOptions
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: What `read_points` takes.
PointsLike = (
    sources.StrPath
    | pd.DataFrame
    | GeoSeries
    | shapely.Geometry
    | Sequence[BaseGeometry]
    | Sequence[Sequence[float]]
    | NDArray[np.generic]
)


def _as_table(source: object, argument: str) -> pd.DataFrame | None:
    """The source as a table, if it holds coordinates rather than geometries."""
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, list | tuple | np.ndarray):
        return None
    if getattr(source, "ndim", 1) and any(isinstance(one, shapely.Geometry) for one in source[:9]):
        return None
    try:
        xy = np.asarray(source, dtype=float)
        table = pd.DataFrame(xy if len(xy) else np.empty((0, 2)), columns=["x", "y"])
    except (TypeError, ValueError):
        raise InputError(
            f"{named(argument)} must have the shape (n, 2), but is {show(source)}.",
            "Give an x and a y for each point.",
            argument=argument,
        ) from None
    # An array has no ids, so leaving a row out would shift it against the caller's other arrays.
    if np.isnan(xy).any():
        cause = f"{named(argument)}, row {np.argwhere(np.isnan(xy))[0, 0]} has no coordinates."
        raise InputError(cause, "Fill them in or delete the row.", argument=argument)
    return table


def is_table(source: object) -> bool:
    """Whether a source is the path of a CSV file or a spreadsheet."""
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None
    return suffix in (*rows.TEXT, *rows.EXCEL) and not is_mapinfo(Path(str(source)))


def _table_layer(points: GeoDataFrame, path: Path | None, sheet: str | None, label: str) -> Layer:
    """The index of `points` counts the rows without coordinates too."""
    own = np.asarray(points.index, dtype=np.int64)
    points.index = pd.RangeIndex(len(points))
    return Layer(points, path, sheet, None, label, rows=own, row_count=int(own.max(initial=-1)) + 1)


def _load(source: PointsLike | LayerLike, options: PointOptions) -> tuple[Layer, PointOptions]:
    argument, layer = options.table.argument, options.table.layer
    if isinstance(source, str | os.PathLike):
        path = sources.existing(source, argument)
        if is_table(path) and path.is_file():
            options = coordinates.with_description(path, options)
            frame, sheet = coordinates.from_file(path, options)
            return _table_layer(frame, path, sheet, path.name), options
    elif layer is None and not (isinstance(source, GeoDataFrame) and options.x is None):
        table = _as_table(source, argument)
        if table is not None:
            frame = coordinates.from_dataframe(pd.DataFrame(table), options)
            frame = frame if table is source else frame[["geometry"]]
            return _table_layer(frame, None, None, argument), options
    if options.x is not None:
        raise InputError(
            f"{named(argument)} has geometry, so it has no coordinate columns to name.",
            f"Leave out {keyword('x', of=argument)} and {keyword('y', of=argument)}.",
            argument="x",
        )
    loaded = load_layer(source, "point", argument, layer)
    if loaded.fid_column:
        loaded = replace(
            loaded, features=loaded.features.drop(columns=loaded.fid_column), fid_column=None
        )
    return loaded, options


def _record(source: object, loaded: Layer) -> Json:
    if loaded.path is None:
        attrs = getattr(source, "attrs", None)
        return copy.deepcopy(attrs) if isinstance(attrs, dict) and is_record(attrs) else {}
    try:
        return find_record(loaded.path, loaded.name) or {}
    except InputError as error:
        warn(f"{error} The points are read without it.")
        return {}


def _is_synthetic(record: object) -> bool:
    """Whether a run was in plain units by design: no part of its record names a file or a CRS."""
    if isinstance(record, dict):
        is_mapped = record.get("path") or record.get("crs")
        return not is_mapped and all(map(_is_synthetic, record.values()))
    return not isinstance(record, list) or all(map(_is_synthetic, record))


def load_points(
    source: PointsLike | LayerLike | Layer,
    *,
    argument: str,
    layer: str | None = None,
    crs: CrsLike | None = None,
    x: str | None = None,
    y: str | None = None,
    fallback_crs: CrsLike | None = None,
    plain_ok: bool = False,
    measured: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    literal: bool = False,
) -> Layer:
    """`read_points` for callers who have a window.

    Points without a CRS take `fallback_crs`, the window's. With none, they stay in plain units;
    unless `plain_ok`, a file then gets a warning, or an error if it seems to hold degrees. If
    distances are to be `measured` among them, it gets the warning even with `plain_ok`.
    """
    if isinstance(source, Layer):  # A front end has read it already.
        return source
    if (x is None) != (y is None):
        raise InputError(
            f"{keyword('x', of=argument)} and {keyword('y', of=argument)} go together.",
            "Name both coordinate columns, or neither.",
            argument="x" if x is None else "y",
        )
    given = None if crs is None else parse_crs(crs, "crs")
    fallback = None if fallback_crs is None else parse_crs(fallback_crs, "fallback_crs")
    table = TableOptions(argument, layer, encoding, decimal, literal)
    loaded, options = _load(source, PointOptions(table, x, y, given, fallback))
    described = options.table.kinds is not None
    record = _record(source, loaded)
    declared, label, from_file = loaded.features.crs, loaded.label, loaded.path is not None
    xy = shapely.get_coordinates(np.asarray(loaded.features.geometry.array))
    given, ours = options.crs, bool(record or described)
    if declared is None and described and crs is None:
        declared = given
        if x is None and loaded.path is not None:
            own_csv.check_edits(loaded.path, loaded.features, xy, given, argument)
    # Our own results, and points in the window's CRS, are not suspected of being degrees.
    if given is None and declared is not None and (ours or declared == fallback):
        given = declared
    settled = settle_crs(declared, given, xy, label, argument)
    if settled is None and fallback is not None:
        settled = fallback
        if len(xy):
            refuse(
                (impossible if from_file else out_of_range)(fallback, xy),
                fallback,
                xy,
                label,
                argument,
            )
            if from_file:
                warn(
                    f"{label} has no CRS, so it is taken to be in the window's, {fallback.name}. "
                    f"If it is not, name its CRS with {keyword('crs', of=argument)}."
                )
    elif settled is None and from_file and len(xy):
        if not (plain_ok or ours):
            report_missing_crs(xy, label, argument, degrees=look_like_degrees(xy))
        elif measured and not (record and _is_synthetic(record)):
            report_missing_crs(xy, label, argument, degrees=False)
    stated: dict[str, str | bool | None] = {
        "x": x,
        "y": y,
        "encoding": encoding,
        "decimal": decimal,
    }
    stated["literal"] = True if literal else None
    stated["crs"] = None if crs is None else crs_text(parse_crs(crs, "crs"))
    read_with = {name: value for name, value in stated.items() if value is not None}
    loaded = replace(with_crs(loaded, settled), read_with=read_with)
    loaded.features.attrs = dict(record.items())
    return loaded


def read_points(
    source: PointsLike,
    *,
    layer: str | None = None,
    crs: CrsLike | None = None,
    x: str | None = None,
    y: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    literal: bool = False,
) -> GeoDataFrame:
    """Read points from a GIS file, a table or an array.

    Parameters
    ----------
    source : path, GeoDataFrame, DataFrame, Shapely points or (n, 2) array
        A file may be any point layer, GPX, CSV or an Excel workbook. A table has coordinate
        columns or a column of WKT. The minutes, seconds, hemispheres and units that it states
        are applied. Rows with empty coordinates, and last rows whose numbers sum up the rows
        above, are left out with a warning.
    layer : str, optional
        The layer or sheet, where more than one holds points.
    crs : str, int or pyproj.CRS, optional
        The CRS of data that lacks one. Columns headed lon and lat are WGS 84 by default.
    x, y : str, optional
        A table's coordinate columns, unless they have headings such as x and y, lon and lat, or
        easting and northing.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1,234 do not reveal it.
    literal : bool, default False
        Read a table as it stands. Its first row is the header, every other row is data, and the
        coordinates are what their two columns hold, with no unit, minutes or hemisphere from a
        heading or another column.

    Returns
    -------
    GeoDataFrame
        A row for each point, in two dimensions; multipoints are split. If `write` stored a run
        record with the points, it is in ``attrs``.

    Raises
    ------
    InputError
        If the source holds no points, is ambiguous, or has a coordinate that cannot be read.

    Examples
    --------
    >>> import geopoints as gp
    >>> import pandas as pd
    >>> plots = gp.read_points(pd.DataFrame({"plot": ["007"], "Lon": [15.1], "Lat": [60.2]}))
    >>> plots.crs.name, plots.geometry[0].wkt
    ('WGS 84', 'POINT (15.1 60.2)')
    >>> plots = gp.read_points(pd.DataFrame({"Lat (°S)": ["33°30'"], "Lon (°W)": [70.25]}))
    >>> plots.geometry[0].wkt
    'POINT (-70.25 -33.5)'
    """
    return load_points(
        source,
        argument="source",
        layer=layer,
        crs=crs,
        x=x,
        y=y,
        encoding=encoding,
        decimal=decimal,
        literal=literal,
    ).features


def point_layer(
    source: PointsLike | Layer, name: str, window_crs: pyproj.CRS | None = None, **options: Any
) -> Layer:
    """The points that a tool is to work on."""
    return load_points(
        source, argument=name, fallback_crs=window_crs, plain_ok=True, measured=True, **options
    )
