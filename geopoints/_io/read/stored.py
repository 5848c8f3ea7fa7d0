"""Finding the run record that was stored with a file of points."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pyogrio

from geopoints._io import ogr, parquet, record, sources
from geopoints._io.read import catalogue
from geopoints.errors import InputError


def _layer_metadata(path: Path, layer: str | None) -> str | None:
    with sources.datasets(path) as datasets, ogr.reading(path.name):
        found = catalogue.entries(datasets)
        if layer is not None:
            found = [catalogue.named(found, layer, path.name)]
        texts = {}
        for entry in found:
            metadata = pyogrio.read_info(entry.dataset, layer=entry.layer)["layer_metadata"]
            if text := (metadata or {}).get(record.METADATA_KEY):
                texts[entry] = str(text)
    recorded = catalogue.without_companions(list(texts))
    if len(recorded) > 1:
        raise InputError(
            f"{path.name} has {len(recorded)} layers with a run record "
            f"({', '.join(entry.name for entry in recorded)}). Choose one with layer=."
        )
    return texts[recorded[0]] if recorded else None


def find_record(path: Path, layer: str | None) -> dict[str, Any] | None:
    """The record in a file's metadata or beside it, or None."""
    suffix, text = path.suffix.lower(), None
    if suffix in (".gpkg", ".fgb"):
        text = _layer_metadata(path, layer)
    elif suffix in sources.PARQUET:
        text = parquet.stored_record(path)
    if text is not None:
        return record.restored(record.parse(text, path.name), path)
    if suffix == ".gpkg" or not record.sidecar(path).is_file():
        return None
    content = record.parse(record.sidecar(path).read_bytes(), path.name)
    content.pop(record.TABLE_KEY, None)
    # Other programs also keep metadata under this name.
    return record.restored(content, path) if "format" in content or "points" in content else None


def read_record(path: str | os.PathLike[str], *, layer: str | None = None) -> dict[str, Any]:
    """The run record that was stored with a file of points."""
    file = sources.existing(path, "path")
    found = find_record(file, layer)
    if found is None:
        raise InputError(
            f"{file.name} has no run record. geopoints stores one with the points that it makes: "
            f"inside a GeoPackage, FlatGeobuf or GeoParquet file, and otherwise as "
            f"{file.name}.json, which must stay beside the file."
        )
    return found
