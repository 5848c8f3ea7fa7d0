"""Writing points to a file, in the format that its suffix names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoDataFrame, GeoSeries

from geopoints._checks import show
from geopoints._engine.arrays import FloatArray
from geopoints._io import record, sources
from geopoints._io.columns import fit_names
from geopoints._io.parquet import ParquetSink
from geopoints._io.tables import delimited
from geopoints._io.write import atomic, drivers, xml_formats
from geopoints._io.write.geopackage import GeoPackageSink, WorkingCopy
from geopoints._io.write.targets import Target, plan
from geopoints.errors import InputError

_STAGED = "points"


@dataclass(frozen=True)
class _Points:
    xy: FloatArray
    table: pd.DataFrame
    crs: pyproj.CRS | None
    record: dict[str, Any] | None


def attributes_of(frame: GeoDataFrame) -> pd.DataFrame:
    """The columns other than the geometry, without the attrs that pandas copies at every step."""
    table = pd.DataFrame(frame).drop(columns=frame.active_geometry_name)
    table.attrs = {}
    return table


def _unpack(frame: Any, path: Path) -> _Points:
    attrs = getattr(frame, "attrs", {})
    if isinstance(frame, GeoSeries):
        frame = GeoDataFrame(geometry=frame.array)
    if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        raise InputError(
            f"points must be a GeoDataFrame with geometry, not {show(frame)}. "
            "read_points makes one from a table or an array."
        )
    geometries = np.asarray(frame.geometry.array)
    unfit = (shapely.get_type_id(geometries) != 0) | shapely.is_empty(geometries)
    if unfit.any():
        row = int(unfit.argmax())
        found = "no geometry" if not geometries[row] else f"a {geometries[row].geom_type}"
        raise InputError(
            f"points must hold one point in each row, but row {show(frame.index[row])} has "
            f"{found}. Drop such rows, or use GeoDataFrame.to_file."
        )
    xy = shapely.get_coordinates(geometries, include_z=bool(shapely.has_z(geometries).any()))
    if not np.isfinite(xy).all():
        raise InputError(
            "points has coordinates that are not finite, or mixes points with and without a "
            "height. Drop those rows, or use force_2d."
        )
    stored = None
    if record.is_record(attrs):
        digest = record.PointDigest()
        digest.update(xy)
        stored = record.with_points(attrs, digest, path)
    table = attributes_of(frame)
    if all(frame.index.names) and not set(frame.index.names) & set(table.columns):
        table = table.reset_index()
    return _Points(xy, table.reset_index(drop=True), frame.crs, stored)


def open_sink(
    path: Path, target: Target, table: pd.DataFrame, crs: pyproj.CRS | None, *, whole: bool
) -> GeoPackageSink | ParquetSink:
    """The writer for a GeoPackage or GeoParquet target that is staged at `path`."""
    if target.suffix == ".gpkg":
        names = fit_names(table.columns, target.path.name)
        return GeoPackageSink(path, target.layer, crs, names, whole=whole)
    return ParquetSink(path, crs, fit_names(table.columns, target.path.name, reserved=["geometry"]))


def _write_layer(points: _Points, target: Target, path: Path) -> None:
    xy, table, crs, label = points.xy, points.table, points.crs, target.path.name
    beside = dict(points.record or {})
    if target.suffix in (".gpkg", *sources.PARQUET):
        with closing(open_sink(path, target, table, crs, whole=True)) as sink:
            sink.append(xy, table)
            sink.finish(points.record)
        return
    if target.suffix == ".fgb":
        if drivers.write_flatgeobuf(path, target.layer, table, xy, crs, points.record, label):
            return
    elif target.suffix == ".csv":
        beside[record.TABLE_KEY] = delimited.write_csv(path, table, xy, crs, label)
    elif target.suffix == ".shp":
        drivers.write_shapefile(path, table, xy, crs, label)
    elif target.suffix == ".gpx":
        xml_formats.write_gpx(path, table, drivers.in_wgs84(xy, crs, label), label)
    elif target.suffix == ".kml":
        xml_formats.write_kml(path, target.layer, table, drivers.in_wgs84(xy, crs, label), label)
    else:
        drivers.write_geojson(path, target.layer, table, xy, crs, label)
    if beside:
        record.sidecar(path).write_text(record.to_json(beside, indent=2) + "\n", encoding="ascii")


def staged_path(folder: Path, target: Target) -> Path:
    """A place in the staging folder for a target's files, under a name that GDAL accepts."""
    own = folder / str(len(list(folder.iterdir())))
    own.mkdir()
    return own / f"{_STAGED}{target.suffix}"


def commit_files(staged: Mapping[Target, Path]) -> None:
    """Move each staged file and its sidecars to their target, and delete the old sidecars."""
    moves = {}
    for target, path in staged.items():
        for file in sorted(path.parent.iterdir()):
            ending = file.name.removeprefix(_STAGED)
            if target.path.suffix.isupper() and file != record.sidecar(path):
                ending = ending.upper()
            moves[file] = target.path.with_name(target.path.stem + ending)
        moves[path] = target.path
        if record.sidecar(path) in moves:
            moves[record.sidecar(path)] = record.sidecar(target.path)
    atomic.commit(moves, stale=[file for target in staged for file in target.files()])


def write_layers(
    layers: Mapping[str | None, GeoDataFrame],
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write several layers, all or none, and return the files that hold them.

    The key None stands for the file's stem. In formats that hold one layer, the first goes to
    `path` and each other to ``<stem>_<name>.<suffix>``.
    """
    if not layers:
        raise InputError("layers is empty. Give at least one layer to write.")
    contents = [_unpack(frame, atomic.writable(path)) for frame in layers.values()]
    inputs = list(record.named_inputs([frame.attrs for frame in layers.values()]))
    targets = plan(path, layers, overwrite, inputs)
    first = targets[0]
    with atomic.staging(first.path) as folder, atomic.writing(first.path):
        if first.suffix == ".gpkg":
            working = WorkingCopy(first.path, folder)
            for points, target in zip(contents, targets, strict=True):
                _write_layer(points, target, working.path)
            working.commit()
            return [first.path]
        staged = {target: staged_path(folder, target) for target in targets}
        for points, target in zip(contents, targets, strict=True):
            _write_layer(points, target, staged[target])
        plan(path, layers, overwrite, inputs)  # A file may have appeared meanwhile.
        commit_files(staged)
    return [target.path for target in targets]


def _as_layers(points: Any, layer: str | None) -> dict[str | None, Any]:
    if not isinstance(points, list | tuple):
        return {layer: points}
    if isinstance(points, tuple) and len(points) == 2:
        name = record.extra_output_name(points[1])
        if name and list(points[1].columns) != list(getattr(points[0], "columns", ())):
            return {layer: points[0], name: points[1]}
    raise InputError(
        f"points is a {type(points).__name__} of {len(points):,}, not one GeoDataFrame. To write "
        "several realisations as one layer with a sim column, simulate with stack=True."
    )


def write(
    points: GeoDataFrame | tuple[GeoDataFrame, GeoDataFrame],
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write points to a file, with their run record.

    The write is atomic: after a failure or an interruption, an old file is as it was.

    Parameters
    ----------
    points : GeoDataFrame
        The points, or the pair that ``return_parents`` or ``return_proposals`` gives. The second
        of a pair becomes another layer, or another file in formats that hold one layer.
    path : path
        Its suffix chooses the format: .gpkg, .shp, .geojson, .fgb, .parquet, .csv, .gpx or .kml.
        GeoJSON, GPX and KML are written in WGS 84, and the others in the points' own CRS.
    layer : str, optional
        The layer's name; by default the file's stem. A GeoPackage keeps its other layers.
    overwrite : bool
        Whether to replace an existing file or, in a GeoPackage, an existing layer. The inputs
        of the run that made the points are never replaced.

    Returns
    -------
    Path
        The file that holds the points.

    Examples
    --------
    >>> import tempfile
    >>> import geopoints as gp
    >>> plots = gp.read_points([(500_000, 6_650_000)], crs="EPSG:32633")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     len(gp.read_points(gp.write(plots, f"{folder}/plots.gpkg")))
    1
    """
    if layer is not None and not isinstance(layer, str):
        raise InputError(f"layer must be a name, not {show(layer)}.")
    layers = _as_layers(points, layer)
    if layer is not None and sources.is_path(path) and Path(path).suffix.lower() == ".gpkg":
        # Each named pattern in a GeoPackage gets parents of its own.
        layers = {name if name == layer else f"{layer}_{name}": f for name, f in layers.items()}
    return write_layers(layers, path, overwrite=overwrite)[0]
