"""Writing FlatGeobuf."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import pyogrio
import pyproj

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._io.columns import fitted
from geopoints._io.record import METADATA_KEY, Json, to_json
from geopoints._io.write.gdal import require_complete, write_with_gdal


def write_flatgeobuf(
    path: Path,
    layer: str,
    table: pd.DataFrame,
    xy: FloatArray | ShapeArray,
    crs: pyproj.CRS | None,
    record: Json | None,
    label: str,
) -> bool:
    """Write FlatGeobuf, and tell whether the record is in it."""
    write_with_gdal(
        path,
        "FlatGeobuf",
        layer,
        fitted(table, label),
        xy,
        crs,
        dates=False,
        layer_metadata=record and {METADATA_KEY: to_json(record)},
        # An index would reorder the rows. With no rows, it is what makes the count known.
        layer_options={"SPATIAL_INDEX": "NO" if len(xy) else "YES"},
    )
    require_complete(len(pyogrio.list_layers(path)) == 1)
    if len(xy):
        require_complete(len(pyogrio.read_bounds(path)[0]) == len(xy))
    return METADATA_KEY in (pyogrio.read_info(path)["layer_metadata"] or {})
