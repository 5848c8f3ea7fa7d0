"""Writing points to a file, in the format that its suffix names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoDataFrame, GeoSeries

from geopoints._checks import must_be, show
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._geo.crs import without_false_code
from geopoints._geo.projection import to_wgs84
from geopoints._io import record, sources
from geopoints._io.columns import fit_names
from geopoints._io.parquet import ParquetSink
from geopoints._io.sources import StrPath
from geopoints._io.write import atomic, csv_file, geopackage_file, shapes
from geopoints._io.write.flatgeobuf import write_flatgeobuf
from geopoints._io.write.gdal import gdal_path
from geopoints._io.write.geojson import write_geojson
from geopoints._io.write.geopackage import GeoPackageSink
from geopoints._io.write.geotiff import Gridded, write_geotiff
from geopoints._io.write.gpx import write_gpx
from geopoints._io.write.kml import write_kml
from geopoints._io.write.shp import write_shapefile
from geopoints._io.write.targets import Target, plan
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_STAGED = "points"


@dataclass(frozen=True)
class _Points:
    xy: FloatArray
    table: pd.DataFrame
    crs: pyproj.CRS | None
    run: record.Json | None
    #: The polygons or lines that the points stand for, where the sites are whole features.
    whole: ShapeArray | None


def attributes_of(frame: GeoDataFrame) -> pd.DataFrame:
    """The columns other than the geometry, without the attrs that pandas copies at every step."""
    table = pd.DataFrame(frame).drop(columns=frame.active_geometry_name)
    table.attrs = {}
    return table


def _unpack(frame: object, path: Path) -> _Points:
    attrs = getattr(frame, "attrs", {})
    if isinstance(frame, GeoSeries):
        frame = GeoDataFrame(geometry=frame.array)
    if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        remedy = "read_points makes one from a table or an array."
        raise must_be("points", "a GeoDataFrame with geometry", frame, remedy)
    geometries = np.asarray(frame.geometry.array)
    whole = geometries if shapes.holds_whole_features(frame) else None
    if whole is not None:
        geometries = shapes.waypoints(whole)
    unfit = (shapely.get_type_id(geometries) != 0) | shapely.is_empty(geometries)
    if unfit.any():
        row = int(unfit.argmax())
        found = "no geometry" if not geometries[row] else f"a {geometries[row].geom_type}"
        raise InputError(
            f"{named('points')} must hold one point in each row, but row {show(frame.index[row])} "
            f"has {found}.",
            "Drop such rows, or use GeoDataFrame.to_file.",
            argument="points",
        )
    xy = shapely.get_coordinates(geometries, include_z=bool(shapely.has_z(geometries).any()))
    if not np.isfinite(xy).all():
        raise InputError(
            f"{named('points')} has coordinates that are not finite, or mixes points with and "
            "without a height.",
            "Drop those rows, or use force_2d.",
            argument="points",
        )
    stored = None
    if record.is_record(attrs):
        digest = record.PointDigest()
        digest.update(xy if whole is None else shapely.get_coordinates(whole))
        digest.count = len(xy)
        stored = record.with_points(attrs, digest, path)
    table = attributes_of(frame)
    if all(frame.index.names) and not set(frame.index.names) & set(table.columns):
        table = table.reset_index()
    crs = None if frame.crs is None else without_false_code(frame.crs)
    return _Points(xy, table.reset_index(drop=True), crs, stored, whole)


def open_sink(
    path: Path, target: Target, columns: Sequence[pd.Series], crs: pyproj.CRS | None
) -> GeoPackageSink | ParquetSink:
    """The writer for a GeoPackage or GeoParquet target that is staged at `path`.

    Each of the named `columns` holds all the values that it can take.
    """
    is_geopackage = target.suffix == ".gpkg"
    reserved = [] if is_geopackage else ["geometry"]
    names = fit_names([column.name for column in columns], target.path.name, reserved=reserved)
    by_name = dict(zip(names, columns, strict=True))
    if is_geopackage:
        layer, standard = geopackage_file.conventions(target.path, target.layer)
        return GeoPackageSink(path, layer, crs, by_name, standard)
    return ParquetSink(path, crs, by_name)


def _in_wgs84(points: _Points, label: str) -> FloatArray:
    """Longitudes and latitudes, for the formats that know no other CRS."""
    cause = "the points have no CRS"
    if points.crs is not None:
        cause = f"{points.crs.name} does not convert"
        with suppress(pyproj.exceptions.ProjError, InputError):
            lonlat = to_wgs84(points.xy, points.crs)
            if np.isfinite(lonlat).all() and (np.abs(lonlat[:, 1]) <= 90).all():
                beyond = np.abs(lonlat[:, 0]) > 180
                lonlat[beyond, 0] = (lonlat[beyond, 0] + 180) % 360 - 180
                return lonlat
    raise InputError(
        f"{label} must be in WGS 84, but {cause}.",
        f"Write a GeoPackage or CSV, or give the window its CRS with {keyword('crs')}.",
        argument="path",
    )


def _geometry_in_wgs84(points: _Points, label: str) -> FloatArray | ShapeArray:
    if points.whole is None:
        return _in_wgs84(points, label)
    return shapely.transform(points.whole, lambda xy: _in_wgs84(replace(points, xy=xy), label))


def _write_layer(points: _Points, target: Target, path: Path) -> None:
    xy, table, crs, label = points.xy, points.table, points.crs, target.path.name
    beside = dict(points.run or {})
    whole = points.whole
    if whole is not None and target.suffix == ".gpkg":
        shapes.write_geopackage(path, target, table, whole, crs, points.run)
        return
    if whole is None and target.suffix in (".gpkg", *sources.PARQUET):
        with closing(open_sink(path, target, [column for _, column in table.items()], crs)) as sink:
            sink.append(xy, table)
            sink.finish(points.run)
        return
    if target.suffix == ".csv":
        beside[record.TABLE_KEY] = csv_file.write_csv(path, table, xy, crs, label)
    elif target.suffix == ".gpx":
        write_gpx(path, table, _in_wgs84(points, label), label)
    elif target.suffix == ".kml":
        write_kml(path, target.layer, table, _in_wgs84(points, label), label)
    elif whole is not None and target.suffix in sources.PARQUET:
        shapes.write_parquet(path, table, whole, crs, label)
    else:
        geometry = xy if whole is None else whole
        with gdal_path(path) as file:
            if target.suffix == ".shp":
                write_shapefile(file, table, geometry, crs, label)
            elif target.suffix != ".fgb":
                write_geojson(file, target.layer, table, _geometry_in_wgs84(points, label), label)
            elif write_flatgeobuf(file, target.layer, table, geometry, crs, points.run, label):
                return
    if beside:
        record.sidecar(path).write_text(record.to_json(beside, indent=2) + "\n", encoding="ascii")


def staged_path(changes: atomic.Transaction, target: Target) -> Path:
    """A place to write a target's files, under a name that GDAL accepts."""
    return changes.folder(target.path) / f"{_STAGED}{target.suffix}"


def stage_layers(
    changes: atomic.Transaction, staged: Mapping[Target, Path], overwrite: bool
) -> None:
    """Have a transaction put finished layers in place, with their sidecars."""
    first = next(iter(staged))
    if first.suffix == ".gpkg":
        geopackage_file.stage(changes, list(staged.values()), first.path, overwrite)
        return
    files, sidecars = {path: target.path for target, path in staged.items()}, {}
    for target, path in staged.items():
        for file in sorted(set(path.parent.iterdir()) - {path}):
            ending = file.name.removeprefix(_STAGED)
            ending = ending.upper() if target.path.suffix.isupper() else ending
            sidecars[file] = target.path.with_name(target.path.stem + ending)
        if record.sidecar(path) in sidecars:
            sidecars[record.sidecar(path)] = record.sidecar(target.path)
    atomic.flush([*files, *sidecars])

    def place() -> None:
        changes.lock(first.path.parent)
        for target in () if overwrite else staged:
            target.refuse_existing()  # A file may have appeared meanwhile.
        stale = [file for target in staged for file in target.files() if file != target.path]
        changes.place(files, sidecars, stale, overwrite=overwrite)

    changes.on_commit(first.path, place)


def write_layers(
    layers: Mapping[str | None, GeoDataFrame],
    path: StrPath,
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write several layers, all or none, and return the files that hold them.

    The key None stands for the file's stem. In formats that hold one layer, the first goes to
    `path` and each other to ``<stem>_<name>.<suffix>``.
    """
    if not layers:
        raise InputError("There is no layer to write.", "Give at least one.", argument="layers")
    contents = [_unpack(frame, atomic.writable(path)) for frame in layers.values()]
    inputs = list(record.named_inputs([frame.attrs for frame in layers.values()]))
    targets = plan(path, layers, overwrite, inputs)
    with atomic.transaction() as changes, atomic.writing(targets[0].path):
        staged = {target: staged_path(changes, target) for target in targets}
        for points, target in zip(contents, targets, strict=True):
            _write_layer(points, target, staged[target])
        stage_layers(changes, staged, overwrite)
    return list(dict.fromkeys(target.path for target in targets))


def _as_layers(
    points: GeoDataFrame | GeoSeries | tuple[GeoDataFrame, ...], layer: str | None
) -> dict[str | None, GeoDataFrame]:
    if not isinstance(points, list | tuple):
        return {layer: cast(GeoDataFrame, points)}
    if isinstance(points, tuple) and len(points) > 1:
        first, *others = points
        columns = list(getattr(first, "columns", ()))
        extras: dict[str | None, GeoDataFrame] = {
            name: other
            for other in others
            if (name := record.extra_output_name(other))
            # Two realisations of a cluster process both have a parent_id.
            and (other.attrs.get("output") == name or list(other.columns) != columns)
        }
        if layer in extras:
            raise InputError(
                f"{keyword('layer', layer)} is the name of the result's other layer.",
                "Choose another.",
                argument="layer",
            )
        if len(extras) == len(others):
            return {layer: first, **extras}
    raise InputError(
        f"{named('points')} is a {type(points).__name__} of {len(points):,}, not one GeoDataFrame.",
        "To write several realisations as one layer with a sim column, simulate with "
        f"{keyword('stack', True)}.",
        argument="points",
    )


def write(
    points: GeoDataFrame | GeoSeries | tuple[GeoDataFrame, ...] | Gridded,
    path: StrPath,
    *,
    layer: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write points to a file with their run record, or a raster to a GeoTIFF.

    After a failure or an interruption, an old file is as it was. A layer is added to a GeoPackage
    in one transaction, so other programs may have the file open.

    Parameters
    ----------
    points : GeoDataFrame, GeoSeries, tuple of GeoDataFrame or Raster
        The points, or the tuple that a keyword such as ``return_parents`` gives. Each extra output
        becomes another layer, or another file in formats that hold one layer. The sites of
        a design may be whole polygons or lines, of which CSV, GPX and KML hold one point each.
    path : path
        Its suffix chooses the format: .gpkg, .shp, .geojson, .fgb, .parquet, .csv, .gpx or .kml.
        GeoJSON, GPX and KML are written in WGS 84, and the others in the points' own CRS.
        A `Raster` goes to a .tif, with its CRS, NoData and unit. That needs the extra ``raster``.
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
        raise must_be("layer", "a name", layer)
    if isinstance(points, Gridded):
        if layer is not None:
            cause = f"A GeoTIFF has no layers, so {named('layer')} does not apply."
            raise InputError(cause, "Leave it out.", argument="layer")
        return write_geotiff(points, path, overwrite)
    layers = _as_layers(points, layer)
    if layer is not None and sources.is_path(path) and Path(path).suffix.lower() == ".gpkg":
        # Each named pattern in a GeoPackage gets parents of its own.
        layers = {name if name == layer else f"{layer}_{name}": f for name, f in layers.items()}
    return write_layers(layers, path, overwrite=overwrite)[0]
