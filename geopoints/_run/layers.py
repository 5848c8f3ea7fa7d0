"""Making a GeoDataFrame of columns that are known to be sound."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray
from pyproj import CRS

from geopoints._engine.arrays import ShapeArray


def make_layer(columns: Mapping[str, object], shapes: ShapeArray, crs: CRS | None) -> GeoDataFrame:
    """What ``GeoDataFrame(..., copy=False)`` gives, with the geometry last.

    That constructor checks and sets the geometry column twice, which takes longer than a small
    simulation. All that it adds to a DataFrame is the name of that column.
    """
    layer = GeoDataFrame.__new__(GeoDataFrame)
    data = {**columns, "geometry": GeometryArray(shapes, crs)}
    pd.DataFrame.__init__(layer, data, copy=False)  # type: ignore[call-arg]
    layer._geometry_column_name = "geometry"
    # Should a later GeoPandas keep the name elsewhere, its own constructor still works.
    return layer if layer.active_geometry_name == "geometry" else GeoDataFrame(layer)
