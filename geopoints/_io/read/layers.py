"""Any source of features, as a clean two-dimensional layer with a checked CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from geopandas import GeoDataFrame, GeoSeries
from geopandas.array import GeometryArray
from shapely.geometry.base import BaseGeometry

from geopoints._checks import must_be, show, warn
from geopoints._engine.arrays import IntArray
from geopoints._geo import repair
from geopoints._geo.crs import (
    WGS84,
    CrsLike,
    could_be_degrees,
    crs_text,
    defined,
    look_like_degrees,
    parse_crs,
    report_missing_crs,
    settle_crs,
)
from geopoints._io import ogr, parquet, shapefile, sources
from geopoints._io.columns import unused_name
from geopoints._io.ogr import Features
from geopoints._io.read import catalogue, gpx, kml
from geopoints._io.read.catalogue import Kind
from geopoints._io.read.datasets import Dataset, open_datasets
from geopoints._io.read.formats import DATABASES, Format
from geopoints._io.read.memory import from_memory
from geopoints._io.read.where import matching_rows, mentioned
from geopoints._io.record import Json
from geopoints._io.tables import wkt
from geopoints._wording import either, keyword, named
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

_RANDOM_ACCESS = (*DATABASES, Format.SHAPEFILE, Format.GEODATABASE)


@dataclass(frozen=True)
class Layer:
    """Features, and where they came from."""

    features: GeoDataFrame
    path: Path | None
    #: The layer's name. None in memory, in formats with just one layer, and for joined folders.
    name: str | None
    #: The ids of the features that `where` or `fids` selected.
    fids: list[int] | None
    #: How messages name the layer.
    label: str
    #: The column that holds a GeoPackage's own feature ids.
    fid_column: str | None = None
    #: The keywords of the reader that the user gave, which a replay must give again.
    read_with: Mapping[str, str | bool] = field(default_factory=dict)
    #: Each feature's row in the source, and how many rows that has. None for a table of points.
    rows: IntArray | None = None
    row_count: int | None = None

    @property
    def origin(self) -> Json:
        """What the run record says of its file."""
        if self.path is None:
            return {}
        options = {"read_with": dict(self.read_with)} if self.read_with else {}
        return {"path": str(self.path), "layer": self.name, **options}


@dataclass(frozen=True)
class LayerInfo:
    """What a file says about one of its layers."""

    name: str
    geometry_type: str
    features: int
    crs: pyproj.CRS | None


def _describe(entry: catalogue.Entry) -> LayerInfo:
    path = entry.dataset.readable
    crs: object
    if entry.dataset.format is Format.PARQUET:
        kind, count, crs = parquet.describe(path)
    elif entry.dataset.format is Format.TABLE:
        table, _, crs = wkt.read_wkt(path, argument="path")
        kind, count = catalogue.geometry_type(entry), len(table)
    elif entry.dataset.format in catalogue.FOLDERS:
        kind, count, crs = catalogue.geometry_type(entry), len(_placemarks([entry]).table), WGS84
    else:
        info = pyogrio.read_info(path, layer=entry.layer, force_feature_count=True)
        kind, count, crs = catalogue.geometry_type(entry), info["features"], info["crs"]
    return LayerInfo(entry.name, kind, int(count), defined(crs))


def list_layers(path: sources.StrPath) -> list[LayerInfo]:
    """Describe each layer of a file that has geometry."""
    file = sources.existing(path, "path")
    with open_datasets(file, "path") as datasets, ogr.reading(file.name):
        return [_describe(entry) for entry in catalogue.entries(datasets)]


def _selected_rows(
    table: pd.DataFrame,
    where: str | None,
    fids: Sequence[int] | None,
    label: str,
    columns: list[str],
) -> IntArray:
    if where is not None:
        return matching_rows(table, where, label, columns)
    rows = table.index.get_indexer(pd.Index(np.asarray(fids)))
    if (rows < 0).any():
        raise InputError(
            f"{label} has no feature with the id {show(np.asarray(fids)[rows < 0][0])}.",
            "The layer has changed since those features were chosen. Choose them again.",
            argument="fids",
        )
    return np.asarray(rows, dtype=np.int64)


def _select(
    features: Features, where: str | None, fids: Sequence[int] | None, label: str
) -> Features:
    if where is None and fids is None:
        return features
    return features.take(
        _selected_rows(features.table, where, fids, label, list(features.table.columns))
    )


def _open_options(dataset: Dataset) -> dict[str, str]:
    """Keywords for pyogrio that keep a dataset's text as it is."""
    if dataset.format is Format.GEOJSON:
        return {"DATE_AS_STRING": "YES"}
    is_shapefile = dataset.format is Format.SHAPEFILE
    encoding = shapefile.unstated_encoding(dataset.path) if is_shapefile else None
    return {"encoding": encoding} if encoding else {}


def _placemarks(folders: list[catalogue.Entry]) -> Features:
    read = {e.name: kml.tidied(ogr.read_features(e.dataset.readable, e.layer)) for e in folders}
    return kml.joined(read) if len(folders) > 1 else read[folders[0].name]


def _read_entry(
    entry: catalogue.Entry, where: str | None, fids: Sequence[int] | None, label: str
) -> tuple[Features, str | None]:
    """The selected features, and the name of the column of ids if the format has one."""
    path, form = entry.dataset.readable, entry.dataset.format
    if form is Format.PARQUET:
        return _select(from_memory(parquet.read(path), label), where, fids, label), None
    if form is Format.GPX and entry.layer in gpx.POINT_TAGS:
        return _select(gpx.read_points(path, str(entry.layer)), where, fids, label), None
    options = _open_options(entry.dataset)
    with ogr.reading(label):
        if form not in _RANDOM_ACCESS:
            features = ogr.read_features(path, entry.layer, ids=None, columns=None, **options)
            return _select(features, where, fids, label), None
        info = pyogrio.read_info(path, layer=entry.layer, **options)
        fields = list(info["fields"])
        fid_column = info["fid_column"] if info["fid_column"] not in ("", *fields) else None
        ids = None
        if where is not None or fids is not None:
            # Attributes first, so that one county does not cost the geometry of a continent.
            needed = mentioned(where or "", fields)
            table = ogr.read_features(path, entry.layer, ids=None, columns=needed, **options).table
            if fid_column:
                table[fid_column] = table.index
                fields.insert(0, fid_column)
            rows = _selected_rows(table, where, fids, label, fields)
            ids = table.index[rows].tolist()
        features = ogr.read_features(path, entry.layer, ids=ids, columns=None, **options)
    if ids is not None:
        features = replace(features, rows=rows, row_count=len(table))
    if fid_column:
        features.table.insert(0, fid_column, features.table.index)
    if form is Format.SHAPEFILE:
        features = replace(features, crs=shapefile.edited_crs(path) or features.crs)
    return features, fid_column


def _spans_degrees(features: Features) -> bool:
    xy = shapely.get_coordinates(features.geometries)
    return bool(len(xy)) and could_be_degrees(xy)


def _clean(
    features: Features, kind: Kind, label: str, argument: str, given: pyproj.CRS | None
) -> tuple[GeoDataFrame, IntArray]:
    """The usable features, and the position of each among those given."""
    geometries, crs = features.geometries, defined(features.crs)
    rows = np.flatnonzero(~(shapely.is_missing(geometries) | shapely.is_empty(geometries)))
    if kind in ("polygon", "frame") and not len(rows):
        cause = "none of its features has a geometry" if len(geometries) else "it has no features"
        raise InputError(
            f"{label} is empty: {cause}.", "Give a layer of polygons.", argument=argument
        )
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
            f"{label} has coordinates that are not finite numbers, first in row {first}.",
            "Correct or remove that feature; a failed reprojection is the usual cause.",
            argument=argument,
        )
    raised = shapely.get_coordinate_dimension(geometries) > 2
    geometries[raised] = shapely.force_2d(geometries[raised])
    highest = shapely.get_dimensions(geometries).max() if kind == "frame" else None
    if highest == 1:
        geometries, kept = repair.as_lines(geometries, label)
    elif kind == "point" or highest == 0:
        geometries, kept = repair.as_points(geometries, label, argument)
    else:
        geographic = bool(getattr(given or crs, "is_geographic", False))
        if kind != "any":
            geometries, kept = repair.as_polygons(
                geometries, label, argument, geographic=geographic
            )
        else:
            geometries, kept = repair.as_shapes(geometries, label, geographic=geographic)
    table = features.table.take(rows[kept]).reset_index(drop=True)
    if "geometry" in table:
        table = table.rename(columns={"geometry": unused_name("geometry", table.columns)})
    table.attrs = {}
    return GeoDataFrame(table, geometry=GeometryArray(geometries, crs=crs)), rows[kept]


def load_layer(
    source: object,
    kind: Kind,
    argument: str,
    layer: str | None = None,
    where: str | None = None,
    fids: Sequence[int] | None = None,
    given_crs: pyproj.CRS | None = None,
) -> Layer:
    """`read_layer` up to the checks of the CRS, which stays as the source declares it."""
    if where is not None and not (isinstance(where, str) and where.strip()):
        raise must_be("where", 'an SQL filter such as "age > 40"', where)
    if fids is not None:
        where = None
        if not isinstance(fids, Sequence | np.ndarray) or not all(
            isinstance(fid, int | np.integer) for fid in fids
        ):
            raise must_be("fids", "a list of whole numbers", fids)
    path = name = fid_column = None
    if sources.is_path(source):
        path = sources.existing(source, argument)
        label = path.name
        with open_datasets(path, argument) as datasets:
            with ogr.reading(label):
                found = catalogue.choose(catalogue.entries(datasets), layer, kind, label, argument)
            entry, form = found[0], found[0].dataset.format
            if form in catalogue.FOLDERS:
                with ogr.reading(label):
                    features = _select(_placemarks(found), where, fids, label)
                    features = kml.of_kind(features, kind, label)
            elif form is Format.TABLE:
                sheet = None if entry.layer is None else entry.name
                table = Features(*wkt.read_wkt(entry.dataset.readable, sheet, argument))
                features = _select(table, where, fids, label)
            else:
                features, fid_column = _read_entry(entry, where, fids, label)
        name = entry.name if len(found) == 1 and (entry.layer or len(datasets) > 1) else None
        # TopoJSON seldom states a CRS. Like GeoJSON, it is then in WGS 84, unless projected.
        if form is Format.TOPOJSON and not (features.crs or given_crs) and _spans_degrees(features):
            features = replace(features, crs=WGS84)
    elif layer is not None:
        raise InputError(
            f"{named('layer')} chooses among a file's layers, but {named(argument)} is not a file.",
            "Leave it out.",
            argument="layer",
        )
    else:
        label = argument
        features = _select(from_memory(source, argument), where, fids, label)
    chosen = None if where is None and fids is None else features.table.index.tolist()
    clean, kept = _clean(features, kind, label, argument, given_crs)
    rows = kept if features.rows is None else features.rows[kept]
    count = features.row_count or len(features.table)
    return Layer(clean, path, name, chosen, label, fid_column, rows=rows, row_count=count)


def with_crs(layer: Layer, crs: pyproj.CRS | None) -> Layer:
    """The layer with its coordinates labelled as being in a CRS."""
    if crs is layer.features.crs:
        return layer
    geometry = GeometryArray(np.asarray(layer.features.geometry.array), crs=crs)
    table = pd.DataFrame(layer.features).drop(columns="geometry")
    return replace(layer, features=GeoDataFrame(table, geometry=geometry))


def _is_map_data(source: object) -> bool:
    """Frames and GeoJSON come from maps. A bare geometry is in plain units by definition."""
    described = isinstance(source, Mapping) or hasattr(source, "__geo_interface__")
    return described and not isinstance(source, shapely.Geometry)


def read_layer(
    source: object,
    *,
    kind: Kind,
    layer: str | None = None,
    where: str | None = None,
    crs: CrsLike | None = None,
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
    settled = settle_crs(result.features.crs, given, xy, result.label, argument)
    if settled is None and len(xy):
        if result.path is not None:
            report_missing_crs(xy, result.label, argument, degrees=could_be_degrees(xy))
        elif _is_map_data(source) and look_like_degrees(xy):
            warn(
                f"{named(argument)} has no CRS, so its coordinates are taken as plain units, but "
                f"they look like degrees. If they are, pass "
                f"{keyword('crs', 'EPSG:4326', of=argument)}"
                f"{either(python=' or use set_crs', cli='')}."
            )
    return replace(with_crs(result, settled), read_with={"crs": crs_text(given)} if given else {})
