"""Reading layers through GDAL, with their attributes' types and nulls intact."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import pyogrio.raw
import shapely
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from geopoints._checks import warn
from geopoints._engine.arrays import IntArray, ShapeArray
from geopoints._engine.geometry import COLLECTOR_PAUSED
from geopoints._geo.crs import CrsLike
from geopoints._io.columns import sql_name, with_local_times
from geopoints.errors import GeopointsError, GeopointsWarning, InputError

GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

_HARMLESS = (
    "Measured (M)",
    "Several features with id",
    "Non closed ring",
    "organizePolygons",
    "Non-conformant content",
    "may only be partially supported",
    "invalid winding order",
    "of field waypoints.",  # GDAL only counts GPX waypoints.
)

# pyogrio lacks names for "any geometry" with Z, M or both, and cannot open a file with such a
# layer, which is what converting KML or CAD data makes.
for _code in (0x80000000, 2000, 3000):
    getattr(sys.modules.get("pyogrio._geometry"), "GEOMETRY_TYPES", {}).setdefault(_code, "Unknown")


@dataclass(frozen=True)
class Features:
    """A layer as its file holds it. The table's index is the features' ids."""

    table: pd.DataFrame
    geometries: ShapeArray
    crs: CrsLike | None
    #: If these are only some of a layer's features: their rows in it, and how many it has.
    rows: IntArray | None = None
    row_count: int | None = None

    def take(self, rows: IntArray) -> Features:
        """The features at some positions."""
        own = rows if self.rows is None else self.rows[rows]
        count = self.row_count or len(self.table)
        return Features(self.table.iloc[rows], self.geometries[rows], self.crs, own, count)


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Turn GDAL's errors and warnings into ours."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except GeopointsError:
        raise
    except UnicodeDecodeError:
        raise InputError(
            f"The text in {label} is not in the encoding that the file states.",
            "Export it again as UTF-8 or, for a shapefile, put the right code page in its .cpg "
            "file.",
            argument=None,
        ) from None
    except (*GDAL_ERRORS, ValueError, LookupError, TypeError, shapely.errors.ShapelyError) as error:
        cause = str(error).partition("; It might help")[0].rstrip(". ")
        raise InputError(
            f"{label} cannot be read, and may be truncated or damaged: {cause}.",
            "Copy or export it again.",
            argument=None,
        ) from error
    for ours in (w for w in caught if w.category is GeopointsWarning):
        warnings.warn_explicit(ours.message, ours.category, ours.filename, ours.lineno)
    messages = dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning)
    for message in [text for text in messages if not any(h in text for h in _HARMLESS)][:3]:
        warn(f"{label}: GDAL reports: {message}")


@contextmanager
def configured(**options: str) -> Iterator[None]:
    """Set GDAL's configuration options for a while."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def from_wkb(wkb: NDArray[np.object_]) -> ShapeArray:
    """The geometries that GDAL gives."""
    with COLLECTOR_PAUSED:
        # Shapely 2.1 and later can close open rings.
        fixes = tuple(map(int, shapely.__version__.split(".")[:2])) >= (2, 1)
        if not (fixes and shapely.geos_version >= (3, 11)):
            return np.asarray(shapely.from_wkb(wkb))
        return np.asarray(shapely.from_wkb(wkb, on_invalid="fix"))


def _times(texts: NDArray[np.object_]) -> ExtensionArray | NDArray[np.object_]:
    column = pd.Series(texts, dtype=object).str.replace("/", "-")
    zoned = column.dropna().str.contains(r":\d\d(?:\.\d+)?(?:Z|[+-]\d\d)").any()
    try:
        return pd.to_datetime(column, format="ISO8601", utc=bool(zoned)).array
    except ValueError:
        return texts


def _exact_integers(
    path: Path, layer: str | int | None, name: str, ids: IntArray
) -> ExtensionArray:
    """pyogrio gives integers with nulls as floats, which round beyond 2**53. Skip the nulls."""
    _, present, _, (values,) = pyogrio.raw.read(
        path,
        layer=layer,
        columns=[name],
        where=f"{sql_name(name)} IS NOT NULL",
        read_geometry=False,
        return_fids=True,
    )
    return pd.Series(values, index=present, dtype="Int64").reindex(ids).array


def read_features(
    path: Path,
    layer: str | int | None,
    *,
    ids: Sequence[int] | None = None,
    columns: list[str] | None = None,
    **options: str,
) -> Features:
    """Read a layer: all of it, the features with some ids, or some columns without geometry."""
    meta, fids, wkb, fields = pyogrio.raw.read(
        path,
        layer=layer,
        fids=ids,
        columns=columns,
        read_geometry=columns is None,
        return_fids=True,
        force_2d=True,
        datetime_as_string=True,
        **options,
    )
    data = {}
    for name, declared, values in zip(meta["fields"], meta["dtypes"], fields, strict=True):
        if values.dtype.kind == "f" and declared == "bool":
            values = pd.array(values, dtype="boolean")
        elif values.dtype.kind == "f" and declared.startswith("int"):
            if (np.abs(values) >= 2**53).any():
                values = _exact_integers(path, layer, name, fids)
            else:
                values = pd.array(values, dtype=declared.capitalize())
        elif declared.startswith("datetime") and values.dtype == object:
            values = _times(values)
        data[name] = values
    table = pd.DataFrame(data, index=pd.RangeIndex(len(fids)))
    if pd.Index(fids).is_unique:
        table.index = pd.Index(fids)
    if Path(path).suffix.lower() == ".gpkg" and any(kind.kind == "M" for kind in table.dtypes):
        table = with_local_times(table, pyogrio.read_info(path, layer=layer)["layer_metadata"])
    geometries = np.full(len(table), None) if wkb is None else from_wkb(wkb)
    # GDAL gives GeoJSON with heights the three-dimensional form of WGS 84.
    return Features(table, geometries, "EPSG:4326" if meta["crs"] == "EPSG:4979" else meta["crs"])
