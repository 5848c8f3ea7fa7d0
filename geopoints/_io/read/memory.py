"""Features that are in memory: frames, Shapely geometries and GeoJSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from geopandas.array import GeometryArray
from shapely.geometry import shape

from geopoints._checks import show
from geopoints._geo.crs import parse_crs
from geopoints._io.ogr import Features
from geopoints._wording import named
from geopoints.errors import InputError


def _from_interface(source: object) -> Features:
    data: Any = getattr(source, "__geo_interface__", source)
    if data["type"] == "FeatureCollection":
        features = list(data["features"])
    else:
        features = [data if data["type"] == "Feature" else {"geometry": data}]
    features = [getattr(feature, "__geo_interface__", feature) for feature in features]
    shapes = [shape(f["geometry"]) if f.get("geometry") else None for f in features]
    rows = [dict(feature.get("properties") or {}) for feature in features]
    table = pd.DataFrame(rows, index=pd.RangeIndex(len(rows)), dtype=object)
    for name in table:
        has_nulls = table[name].isna().any()
        table[name] = table[name].convert_dtypes() if has_nulls else table[name].infer_objects()
    crs = (data.get("crs") or {}).get("properties", {}).get("name")
    return Features(table, np.array(shapes, dtype=object), crs and parse_crs(crs, "crs"))


def from_memory(source: object, argument: str) -> Features:
    """The features of anything but a file."""
    if isinstance(source, GeoDataFrame):
        if source.active_geometry_name not in source.columns:
            cause = f"{named(argument)} has no geometry column."
            raise InputError(cause, "Choose one with set_geometry.", argument=argument)
        table = pd.DataFrame(source).drop(columns=source.active_geometry_name)
        return Features(table.reset_index(drop=True), np.asarray(source.geometry.array), source.crs)
    if isinstance(source, shapely.Geometry):
        source = [source]
    if isinstance(source, GeoSeries | GeometryArray) or (
        isinstance(source, list | tuple | np.ndarray | pd.Series)
        and getattr(source, "ndim", 1) == 1
        and all(item is None or isinstance(item, shapely.Geometry) for item in source)
    ):
        table = pd.DataFrame(index=pd.RangeIndex(len(source)))
        return Features(table, np.asarray(source, dtype=object), getattr(source, "crs", None))
    if isinstance(source, Mapping) or hasattr(source, "__geo_interface__"):
        try:
            return _from_interface(source)
        except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
            raise InputError(
                f"{named(argument)} is not a well-formed GeoJSON geometry, feature or collection.",
                "Check its type and its coordinates.",
                argument=argument,
            ) from None
    raise InputError(
        f"{named(argument)} must be a file's path, a GeoDataFrame or a geometry, "
        f"not {show(source)}.",
        "Give one of those.",
        argument=argument,
    )
