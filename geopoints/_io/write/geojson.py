"""Writing GeoJSON."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import pyogrio

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._geo.crs import WGS84
from geopoints._io.columns import fitted
from geopoints._io.write.gdal import require_complete, write_with_gdal


def write_geojson(
    path: Path, layer: str, table: pd.DataFrame, lonlat: FloatArray | ShapeArray, label: str
) -> None:
    """Write GeoJSON in WGS 84, at full precision."""
    options = {"SIGNIFICANT_FIGURES": "17"}
    if pyogrio.__gdal_version__ >= (3, 8):
        options["AUTODETECT_JSON_STRINGS"] = "NO"
    table = fitted(table, label)
    write_with_gdal(path, "GeoJSON", layer, table, lonlat, WGS84, layer_options=options)
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 40))
        require_complete(b"".join(file.read().split()).endswith(b"]}"))
