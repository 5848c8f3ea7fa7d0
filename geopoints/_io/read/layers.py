"""Any source of features, as a clean two-dimensional layer with a checked CRS."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from geopandas import GeoDataFrame, GeoSeries
from geopandas.array import GeometryArray
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from geopoints._checks import show, warn
from geopoints._engine.arrays import IntArray
from geopoints._geo import repair
from geopoints._geo.crs import (
    could_be_degrees,
    defined,
    look_like_degrees,
    parse_crs,
    report_missing_crs,
    settle_crs,
)
from geopoints._io import ogr, parquet, sources
from geopoints._io.columns import unused_name
from geopoints._io.ogr import Features
from geopoints._io.read import catalogue, gpx
from geopoints._io.read.where import matching_rows, mentioned
from geopoints.errors import InputError


class HasGeoInterface(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, object]: ...


#: A file, a GeoDataFrame or GeoSeries, Shapely geometries, or GeoJSON in memory.
LayerLike = (
    sources.StrPath
    | GeoDataFrame
    | GeoSeries
    | shapely.Geometry
    | Sequence[BaseGeometry]
    | Mapping[str, object]
    | HasGeoInterface
)
Kind = Literal["polygon", "point", "any"]

_RANDOM_ACCESS = (".gpkg", ".shp", ".gdb")


@dataclass(frozen=True)
class Layer:
    """Features, and where they came from."""

    features: GeoDataFrame
    path: Path | None
    #: The layer's name. None in memory, and in formats that hold just one layer.
    name: str | None
    #: The ids of the features that `where` or `fids` selected.
    fids: list[int] | None
    #: How messages name the layer.
    label: str
    #: The column that holds a GeoPackage's own feature ids.
    fid_column: str | None = None


@dataclass(frozen=True)
class LayerInfo:
    """What a file says about one of its layers."""

    name: str
    geometry_type: str
    features: int
    crs: pyproj.CRS | None


def list_layers(path: str | os.PathLike[str]) -> list[LayerInfo]:
    """Describe each layer of a file that has geometry."""
    file = sources.existing(path, "path")
    described = []
    with sources.datasets(file) as datasets, ogr.reading(file.name):
        for entry in catalogue.entries(datasets):
            if entry.dataset.suffix.lower() in sources.PARQUET:
                kind, count, crs = parquet.describe(entry.dataset)
            else:
                info = pyogrio.read_info(entry.dataset, layer=entry.layer, force_feature_count=True)
                declared = replace(entry, geometry_type=info["geometry_type"] or "Unknown")
                kind, count, crs = catalogue.geometry_type(declared), info["features"], info["crs"]
            described.append(LayerInfo(entry.name, kind, int(count), defined(crs)))
    return described


def _from_interface(source: Any) -> Features:
    data = getattr(source, "__geo_interface__", source)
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


def _from_memory(source: Any, argument: str) -> Features:
    if isinstance(source, GeoDataFrame):
        if source.active_geometry_name not in source.columns:
            raise InputError(f"{argument} has no geometry column. Choose one with set_geometry.")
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
                f"{argument} is not a well-formed GeoJSON geometry, feature or collection."
            ) from None
    raise InputError(
        f"{argument} must be a file's path, a GeoDataFrame or a geometry, not {show(source)}."
    )


def _selected_rows(
    table: pd.DataFrame,
    where: str | None,
    fids: Sequence[int] | None,
    label: str,
    columns: list[str],
) -> IntArray:
    if where is not None:
        return matching_rows(table, where, label, columns)
    rows = table.index.get_indexer(fids)
    if (rows < 0).any():
        raise InputError(
            f"{label} has no feature with the id {show(np.asarray(fids)[rows < 0][0])}. "
            "The layer has changed since those features were chosen."
        )
    return np.asarray(rows, dtype=np.int64)


def _select(
    features: Features, where: str | None, fids: Sequence[int] | None, label: str
) -> Features:
    if where is None and fids is None:
        return features
    rows = _selected_rows(features.table, where, fids, label, list(features.table))
    return Features(features.table.iloc[rows], features.geometries[rows], features.crs)


def _read_entry(
    entry: catalogue.Entry, where: str | None, fids: Sequence[int] | None, label: str
) -> tuple[Features, str | None]:
    """The selected features, and the name of the column of ids if the format has one."""
    path, suffix = entry.dataset, entry.dataset.suffix.lower()
    if suffix in sources.PARQUET:
        return _select(_from_memory(parquet.read(path), label), where, fids, label), None
    if suffix == ".gpx" and entry.layer in gpx.POINT_TAGS:
        return _select(gpx.read_points(path, entry.layer), where, fids, label), None
    options = ogr.open_options(path)
    with ogr.reading(label):
        if suffix not in _RANDOM_ACCESS:
            features = ogr.read_features(path, entry.layer, **options)
            return _select(features, where, fids, label), None
        info = pyogrio.read_info(path, layer=entry.layer, **options)
        fields = list(info["fields"])
        fid_column = info["fid_column"] if info["fid_column"] not in ("", *fields) else None
        ids = None
        if where is not None or fids is not None:
            # Attributes first, so that one county does not cost the geometry of a continent.
            needed = mentioned(where or "", fields)
            table = ogr.read_features(path, entry.layer, columns=needed, **options).table
            if fid_column:
                table[fid_column] = table.index
                fields.insert(0, fid_column)
            ids = table.index[_selected_rows(table, where, fids, label, fields)].tolist()
        features = ogr.read_features(path, entry.layer, ids=ids, **options)
    if fid_column:
        features.table.insert(0, fid_column, features.table.index)
    return features, fid_column


def _clean(
    features: Features, kind: Kind, label: str, argument: str, given: pyproj.CRS | None
) -> GeoDataFrame:
    geometries, crs = features.geometries, defined(features.crs)
    rows = np.flatnonzero(~(shapely.is_missing(geometries) | shapely.is_empty(geometries)))
    if kind == "polygon" and not len(rows):
        cause = "none of its features has a geometry" if len(geometries) else "it has no features"
        raise InputError(f"{label} is empty: {cause}. Give a layer of polygons.")
    if blank := len(geometries) - len(rows):
        first = np.setdiff1d(np.arange(len(geometries)), rows)[0] + 1
        warn(
            f"{label}: left out {repair.counted(blank, 'feature')} with no geometry "
            f"(the first is row {first})."
        )
    geometries = geometries[rows]
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    if not np.isfinite(xy).all():
        first = rows[owner[~np.isfinite(xy).all(axis=1)][0]] + 1
        raise InputError(
            f"{label} has coordinates that are not finite numbers, first in row {first}. "
            "Correct or remove that feature; a failed reprojection is the usual cause."
        )
    raised = shapely.get_coordinate_dimension(geometries) > 2
    geometries[raised] = shapely.force_2d(geometries[raised])
    if kind == "point":
        geometries, kept = repair.as_points(geometries, label, argument)
    else:
        geographic = bool(getattr(given or crs, "is_geographic", False))
        if kind == "polygon":
            geometries, kept = repair.as_polygons(
                geometries, label, argument, geographic=geographic
            )
        else:
            geometries, kept = repair.as_shapes(geometries, label, geographic=geographic)
    table = features.table.take(rows[kept]).reset_index(drop=True)
    if "geometry" in table:
        table = table.rename(columns={"geometry": unused_name("geometry", table.columns)})
    table.attrs = {}
    return GeoDataFrame(table, geometry=GeometryArray(geometries, crs=crs))


def load_layer(
    source: Any,
    kind: Kind,
    argument: str,
    layer: str | None = None,
    where: str | None = None,
    fids: Sequence[int] | None = None,
    given_crs: pyproj.CRS | None = None,
) -> Layer:
    """`read_layer` up to the checks of the CRS, which stays as the source declares it."""
    if where is not None and not (isinstance(where, str) and where.strip()):
        raise InputError(f'where must be an SQL filter such as "age > 40", not {show(where)}.')
    if fids is not None:
        where = None
        if not isinstance(fids, Sequence | np.ndarray) or not all(
            isinstance(fid, int | np.integer) for fid in fids
        ):
            raise InputError(f"fids must be a list of whole numbers, not {show(fids)}.")
    path = name = fid_column = None
    if sources.is_path(source):
        path = sources.existing(source, argument)
        label = path.name
        with sources.datasets(path) as datasets:
            with ogr.reading(label):
                entry = catalogue.choose(catalogue.entries(datasets), layer, kind, label, argument)
            features, fid_column = _read_entry(entry, where, fids, label)
            name = entry.name if entry.layer or len(datasets) > 1 else None
    elif layer is not None:
        raise InputError(f"layer= chooses among a file's layers, but {argument} is not a file.")
    else:
        label = argument
        features = _select(_from_memory(source, argument), where, fids, label)
    chosen = None if where is None and fids is None else features.table.index.tolist()
    return Layer(
        _clean(features, kind, label, argument, given_crs), path, name, chosen, label, fid_column
    )


def with_crs(layer: Layer, crs: pyproj.CRS | None) -> Layer:
    """The layer with its coordinates labelled as being in a CRS."""
    if crs is layer.features.crs:
        return layer
    geometry = GeometryArray(np.asarray(layer.features.geometry.array), crs=crs)
    table = pd.DataFrame(layer.features).drop(columns="geometry")
    return replace(layer, features=GeoDataFrame(table, geometry=geometry))


def _is_map_data(source: Any) -> bool:
    """Frames and GeoJSON come from maps. A bare geometry is in plain units by definition."""
    described = isinstance(source, Mapping) or hasattr(source, "__geo_interface__")
    return described and not isinstance(source, shapely.Geometry)


def read_layer(
    source: Any,
    *,
    kind: Kind,
    layer: str | None = None,
    where: str | None = None,
    crs: Any = None,
    fids: Sequence[int] | None = None,
    argument: str = "win",
) -> Layer:
    """Read features from a file or from memory.

    The frame has a RangeIndex and no missing, three-dimensional or invalid geometry. `fids`
    selects features by id, in place of `where`. Messages call the source `argument`.

    >>> read_layer(shapely.box(0, 0, 2, 1), kind="polygon").features.area.tolist()
    [2.0]
    """
    given = None if crs is None else parse_crs(crs, "crs")
    result = load_layer(source, kind, argument, layer, where, fids, given)
    xy = shapely.get_coordinates(np.asarray(result.features.geometry.array))
    settled = settle_crs(result.features.crs, given, xy, result.label)
    if settled is None and len(xy):
        if result.path is not None:
            report_missing_crs(xy, result.label, degrees=could_be_degrees(xy))
        elif _is_map_data(source) and look_like_degrees(xy):
            warn(
                f"{argument} has no CRS, so its coordinates are taken as plain units, but they "
                'look like degrees. If they are, pass crs="EPSG:4326" or use set_crs.'
            )
    return with_crs(result, settled)
