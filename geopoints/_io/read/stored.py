"""Finding the run record that was stored with a file of points, and the points themselves."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pyogrio
from pyproj import CRS

from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import defined
from geopoints._io import ogr, parquet, record, sources
from geopoints._io.read import catalogue, raster_gdal
from geopoints._io.read.datasets import open_datasets
from geopoints._io.read.formats import Format, parquet_parts
from geopoints._io.record import Json
from geopoints.errors import InputError

#: A GeoPackage finds the start of a chunk by counting rows, so its chunks must not be small.
_CHUNK_ROWS = 2**21


def _layer_metadata(path: Path, layer: str | None) -> tuple[str, str] | None:
    """The name of the layer that has a record, and the record's text."""
    with open_datasets(path, "path") as datasets, ogr.reading(path.name):
        found = catalogue.entries(datasets)
        if layer is not None and datasets[0].format is not Format.PARQUET:
            found = [catalogue.layer_named(found, layer, path.name, "path")]
        texts = {entry: text for entry in found if (text := catalogue.stored_text(entry))}
        recorded = catalogue.without_extra_outputs(list(texts))
    if len(recorded) > 1:
        raise catalogue.several(recorded, "layers with a run record", path.name, "path")
    return (recorded[0].name, texts[recorded[0]]) if recorded else None


def recorded_layer(path: Path, layer: str | None) -> str | None:
    """The layer that a file's record belongs to, in the one format where there can be others."""
    found = _layer_metadata(path, layer) if path.suffix.lower() == ".gpkg" else None
    return found[0] if found else None


def stored_coordinates(
    path: Path, layer: str | None
) -> tuple[Iterator[FloatArray], CRS | None] | None:
    """The points of a file, in chunks, with their CRS. None unless its format can be streamed."""
    if path.is_dir() or path.suffix.lower() in sources.PARQUET:
        return parquet.coordinates(path), defined(parquet.describe(path)[2])
    if path.suffix.lower() != ".gpkg":
        return None
    name = recorded_layer(path, layer)
    with open_datasets(path, "path") as (dataset,), ogr.reading(path.name):
        info = pyogrio.read_info(dataset.readable, layer=name, force_feature_count=True)

    def chunks() -> Iterator[FloatArray]:
        with open_datasets(path, "path") as (dataset,):
            for start in range(0, info["features"], _CHUNK_ROWS):
                with ogr.reading(path.name):
                    _, bounds = pyogrio.read_bounds(
                        dataset.readable, name, skip_features=start, max_features=_CHUNK_ROWS
                    )
                yield bounds[:2].T

    return chunks(), defined(info["crs"])


def find_record(path: Path, layer: str | None) -> Json | None:
    """The record in a file's metadata or beside it, or None."""
    suffix = path.suffix.lower()
    if suffix in (".tif", ".tiff"):
        with raster_gdal.opened(path, None, "path") as file:
            text = file.tags().get(record.METADATA_KEY)
        return text and record.restored(record.parse(text, path.name), path)
    if path.is_dir():
        has_metadata = layer is None and bool(parquet_parts(path))
    else:
        has_metadata = suffix in (".gpkg", ".fgb", *sources.PARQUET)
    if has_metadata and (found := _layer_metadata(path, layer)):
        return record.restored(record.parse(found[1], path.name), path)
    if suffix == ".gpkg" or not record.sidecar(path).is_file():
        return None
    content = record.parse(record.sidecar(path).read_bytes(), path.name)
    content.pop(record.TABLE_KEY, None)
    # Other programs also keep metadata under this name.
    return record.restored(content, path) if "format" in content or "points" in content else None


def read_record(path: sources.StrPath, *, layer: str | None = None) -> Json:
    """Read the run record that was stored with a file of points.

    Parameters
    ----------
    path : path
        A file that `write` or `stream` made, or a folder of GeoParquet parts.
    layer : str, optional
        The layer, where several of a GeoPackage have a record.

    Returns
    -------
    dict
        What made the points: the model or design, its parameters, its inputs and the seed.

    Examples
    --------
    >>> import tempfile, geopoints as gp
    >>> points = gp.uniform(5, win="sample_data/forest.gpkg", rng=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     read_record(gp.write(points, f"{folder}/points.gpkg"))["points"]["count"]
    5
    """
    file = sources.existing(path, "path")
    found = find_record(file, layer)
    if found is None:
        raise InputError(
            f"{file.name} has no run record.",
            "geopoints stores one with the points and the density maps that it makes: inside a "
            "GeoPackage, FlatGeobuf, GeoParquet or GeoTIFF file, and otherwise as "
            f"{file.name}.json, which must stay beside the file.",
            argument="path",
        )
    return found
