"""Finding the run record that was stored with a file of points."""

from __future__ import annotations

from pathlib import Path

from geopoints._io import ogr, record, sources
from geopoints._io.read import catalogue
from geopoints._io.read.datasets import open_datasets
from geopoints._io.read.formats import Format, parquet_parts
from geopoints._io.record import Json
from geopoints.errors import InputError


def _layer_metadata(path: Path, layer: str | None) -> str | None:
    with open_datasets(path, "path") as datasets, ogr.reading(path.name):
        found = catalogue.entries(datasets)
        if layer is not None and datasets[0].format is not Format.PARQUET:
            found = [catalogue.named(found, layer, path.name, "path")]
        texts = {entry: text for entry in found if (text := catalogue.stored_text(entry))}
        recorded = catalogue.without_extra_outputs(list(texts))
    if len(recorded) > 1:
        raise catalogue.several(recorded, "layers with a run record", path.name, "path")
    return texts[recorded[0]] if recorded else None


def find_record(path: Path, layer: str | None) -> Json | None:
    """The record in a file's metadata or beside it, or None."""
    suffix = path.suffix.lower()
    if path.is_dir():
        has_metadata = layer is None and bool(parquet_parts(path))
    else:
        has_metadata = suffix in (".gpkg", ".fgb", *sources.PARQUET)
    text = _layer_metadata(path, layer) if has_metadata else None
    if text is not None:
        return record.restored(record.parse(text, path.name), path)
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
            "geopoints stores one with the points that it makes: inside a GeoPackage, FlatGeobuf "
            f"or GeoParquet file, and otherwise as {file.name}.json, which must stay beside the "
            "file.",
            argument="path",
        )
    return found
