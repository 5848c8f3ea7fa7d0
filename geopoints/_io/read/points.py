"""Points from any layer, table or array."""

from __future__ import annotations

import copy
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

from geopoints._checks import choice, show, warn
from geopoints._geo.crs import (
    impossible,
    look_like_degrees,
    out_of_range,
    parse_crs,
    refuse,
    report_missing_crs,
    settle_crs,
)
from geopoints._io import sources
from geopoints._io.read.layers import Layer, load_layer, with_crs
from geopoints._io.read.stored import find_record
from geopoints._io.record import is_record
from geopoints._io.tables import coordinates, rows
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


def _as_table(source: Any, argument: str) -> pd.DataFrame | None:
    """The source as a table, if it holds coordinates rather than geometries."""
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, list | tuple | np.ndarray):
        return None
    if getattr(source, "ndim", 1) and any(
        isinstance(item, shapely.Geometry) for item in source[:9]
    ):
        return None
    try:
        xy = np.asarray(source, dtype=float)
        return pd.DataFrame(xy if len(xy) else np.empty((0, 2)), columns=["x", "y"])
    except (TypeError, ValueError):
        raise InputError(
            f"{argument} must have the shape (n, 2), an x and a y for each point, but is "
            f"{show(source)}."
        ) from None


def is_table(source: Any) -> bool:
    """Whether a source is the path of a CSV file or a spreadsheet."""
    return sources.is_path(source) and Path(source).suffix.lower() in (*rows.TEXT, *rows.EXCEL)


def _load(
    source: Any, argument: str, layer: str | None, options: coordinates.TableOptions
) -> tuple[Layer, coordinates.TableOptions]:
    if sources.is_path(source):
        path = sources.existing(source, argument)
        if is_table(path) and path.is_file():
            options = coordinates.with_description(path, options)
            frame, sheet = coordinates.read_table(path, layer, options)
            return Layer(frame, path, sheet, None, path.name), options
    elif layer is None and not (isinstance(source, GeoDataFrame) and options.x is None):
        table = _as_table(source, argument)
        if table is not None:
            frame = coordinates.from_dataframe(pd.DataFrame(table), options, argument)
            frame = frame if table is source else frame[["geometry"]]
            return Layer(frame, None, None, None, argument), options
    if options.x is not None:
        raise InputError(
            f"x= and y= name the columns of a table, but {argument} has geometry. Leave them out."
        )
    loaded = load_layer(source, "point", argument, layer)
    if loaded.fid_column:
        loaded = replace(
            loaded, features=loaded.features.drop(columns=loaded.fid_column), fid_column=None
        )
    return loaded, options


def _record(source: Any, loaded: Layer) -> dict[str, Any]:
    if loaded.path is None:
        attrs = getattr(source, "attrs", None)
        return copy.deepcopy(attrs) if isinstance(attrs, dict) and is_record(attrs) else {}
    try:
        return find_record(loaded.path, loaded.name) or {}
    except InputError as error:
        warn(f"{error} The points are read without it.")
        return {}


def load_points(
    source: Any,
    *,
    argument: str,
    layer: str | None = None,
    crs: Any = None,
    x: Any = None,
    y: Any = None,
    fallback_crs: Any = None,
    plain_ok: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Layer:
    """`read_points` for callers who have a window.

    Points without a CRS take `fallback_crs`, the window's. With none, they stay in plain units;
    unless `plain_ok`, a file then gets a warning, or an error if it seems to hold degrees.
    """
    if (x is None) != (y is None):
        raise InputError("x= and y= go together. Name both coordinate columns, or neither.")
    options = coordinates.TableOptions(
        x=x,
        y=y,
        crs=None if crs is None else parse_crs(crs, "crs"),
        encoding=encoding,
        decimal=None if decimal is None else choice(decimal, "decimal", (".", ",")),
    )
    fallback = None if fallback_crs is None else parse_crs(fallback_crs, "fallback_crs")
    loaded, options = _load(source, argument, layer, options)
    record = _record(source, loaded)
    declared, label, from_file = loaded.features.crs, loaded.label, loaded.path is not None
    xy = shapely.get_coordinates(np.asarray(loaded.features.geometry.array))
    given, ours = options.crs, bool(record or options.described)
    if declared is None and options.described and crs is None:
        declared = given
    # Our own results, and points in the window's CRS, are not suspected of being degrees.
    if given is None and declared is not None and (ours or declared == fallback):
        given = declared
    settled = settle_crs(declared, given, xy, label)
    if settled is None and fallback is not None:
        settled = fallback
        if len(xy):
            refuse((impossible if from_file else out_of_range)(fallback, xy), fallback, xy, label)
            if from_file:
                warn(
                    f"{label} has no CRS, so it is taken to be in the window's, {fallback.name}. "
                    "If it is not, read it with read_points and crs=."
                )
    elif settled is None and from_file and len(xy) and not (plain_ok or ours):
        report_missing_crs(xy, label, degrees=look_like_degrees(xy))
    loaded = with_crs(loaded, settled)
    loaded.features.attrs = record
    return loaded


def read_points(
    source: Any,
    *,
    layer: str | None = None,
    crs: Any = None,
    x: str | None = None,
    y: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Read points from a GIS file, a table or an array.

    Parameters
    ----------
    source : path, GeoDataFrame, DataFrame, Shapely points or (n, 2) array
        A file may be any point layer, GPX, CSV or an Excel workbook.
    layer : str, optional
        The layer or sheet, where more than one holds points.
    crs : optional
        The CRS of data that lacks one. Columns headed lon and lat are WGS 84 by default.
    x, y : str, optional
        A table's coordinate columns, unless they are headed x and y, lon and lat, or easting
        and northing.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not reveal it.

    Returns
    -------
    GeoDataFrame
        A row for each point, in two dimensions; multipoints are split. If `write` stored a run
        record with the points, it is in ``attrs``.

    Examples
    --------
    >>> import pandas as pd
    >>> plots = read_points(pd.DataFrame({"plot": ["007"], "Lon": [15.1], "Lat": [60.2]}))
    >>> plots.crs.name, plots.geometry[0].wkt
    ('WGS 84', 'POINT (15.1 60.2)')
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
    ).features


def point_layer(
    source: PointsLike | Layer, name: str, window_crs: pyproj.CRS | None = None
) -> Layer:
    """The points of an argument, unless a front end has read them already."""
    if isinstance(source, Layer):
        return source
    return load_points(source, argument=name, fallback_crs=window_crs, plain_ok=not window_crs)
