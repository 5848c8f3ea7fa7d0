"""Writing a design whose sites are whole polygons or lines."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoDataFrame

from geopoints._engine.arrays import ShapeArray
from geopoints._io.columns import fitted
from geopoints._io.parquet import arrow
from geopoints._io.record import METADATA_KEY, Json, to_json
from geopoints._io.write.geopackage import write_layer
from geopoints._io.write.geopackage_file import conventions
from geopoints._io.write.targets import Target


def holds_whole_features(sites: GeoDataFrame) -> bool:
    """Units or plots. Judged by the columns, since a merge with field data drops the record."""
    if not ({"site_id", "unit_id"} <= set(sites.columns) or "plot_area" in sites.columns):
        return False
    shapes = np.asarray(sites.geometry.array)
    is_whole = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    return bool(is_whole.all() and (shapely.get_dimensions(shapes) > 0).any())


def waypoints(shapes: ShapeArray) -> ShapeArray:
    """A point in each polygon, and the middle of each line."""
    points, dimension = shapes.copy(), shapely.get_dimensions(shapes)
    is_area, is_line = dimension == 2, dimension == 1
    points[is_area] = shapely.point_on_surface(shapes[is_area])
    middles = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    points[is_line] = shapely.force_2d(middles)
    return points


def write_geopackage(
    path: Path,
    target: Target,
    table: pd.DataFrame,
    shapes: ShapeArray,
    crs: pyproj.CRS | None,
    record: Json | None,
) -> None:
    layer, standard = conventions(target.path, target.layer)
    metadata = {METADATA_KEY: to_json(record)} if record else {}
    write_layer(path, layer, fitted(table, target.path.name), shapes, crs, metadata, standard)


def write_parquet(
    path: Path, table: pd.DataFrame, shapes: ShapeArray, crs: pyproj.CRS | None, label: str
) -> None:
    arrow()  # For its message, if it is missing.
    table = fitted(table, label, reserved=["geometry"])
    GeoDataFrame(table, geometry=list(shapes), crs=crs).to_parquet(path)
