"""The layers in a file, and the choice among them."""

from __future__ import annotations

import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw
import shapely

from geopoints._checks import show, warn
from geopoints._engine.geometry import single_parts
from geopoints._io import ogr, parquet, record
from geopoints._io.read import gpx
from geopoints._io.read.datasets import Dataset
from geopoints._io.read.formats import Format, parquet_parts
from geopoints._io.tables import rows, wkt
from geopoints._wording import keyword
from geopoints.errors import InputError

Kind = Literal["polygon", "point", "any", "frame"]

FOLDERS = (Format.KML, Format.KMZ)
_SINGLE_LAYER = (
    *(Format.SHAPEFILE, Format.FLATGEOBUF, Format.PARQUET, Format.TAB, Format.MIF),
    *(Format.GEOJSON, Format.GEOJSON_LINES, Format.ESRI_JSON, Format.TABLE),
)
_WORDS = {"polygon": ("Polygon", "Surface"), "point": ("Point",), "any": ("",), "frame": ("",)}
_NO_GEOMETRY = "no geometry"


@dataclass(frozen=True)
class Entry:
    """One layer. `name` is what users call it, and `layer` what GDAL does."""

    dataset: Dataset
    name: str
    layer: str | int | None = None
    geometry_type: str = "Unknown"


def _layers(dataset: Dataset) -> list[Entry]:
    if dataset.format in _SINGLE_LAYER:
        return [Entry(dataset, dataset.path.stem)]
    if dataset.format is Format.GPX:
        layers = list(gpx.layers(dataset.readable).items())
    else:
        layers = pyogrio.list_layers(dataset.readable).tolist()
    found, seen = [], Counter[str]()
    for index, (name, kind) in enumerate(layers):
        seen[name] += 1
        if kind and seen[name] == 1:
            found.append(Entry(dataset, name, name, kind))
        elif kind:  # KML folders may share a name. Only LIBKML numbers them, as is done here.
            found.append(Entry(dataset, f"{name} (#{seen[name]})", index, kind))
    return found


def entries(datasets: list[Dataset]) -> list[Entry]:
    """The layers that have geometry. Those that share a name are told apart by their paths."""
    found = [entry for dataset in datasets for entry in _layers(dataset)]
    names = [entry.name for entry in found]
    for depth in range(2, max(len(dataset.path.parts) for dataset in datasets)):
        repeats = Counter(names)
        names = [
            name
            if repeats[name] == 1
            else "/".join([*entry.dataset.path.parts[-depth:], entry.name])
            for name, entry in zip(names, found, strict=True)
        ]
    return [replace(entry, name=name) for entry, name in zip(found, names, strict=True)]


def geometry_type(entry: Entry) -> str:
    """The layer's declared type, or else the types of its features."""
    path = entry.dataset.readable
    if entry.dataset.format is Format.PARQUET:
        declared = parquet.describe(path)[0]
        if declared != "Unknown":
            return declared
        shapes = parquet.read(path).geometry.to_numpy()
    elif entry.dataset.format is Format.TABLE:
        with warnings.catch_warnings():  # They are given if this table is the one that is read.
            warnings.simplefilter("ignore")
            shapes = wkt.read_wkt(path)[1]
    else:
        declared = entry.geometry_type
        if entry.layer is None:
            declared = pyogrio.list_layers(path)[0][1] or "Unknown"
        # A MapInfo or KML layer can hold other types than the one that GDAL reports.
        trusted = entry.dataset.format not in (*FOLDERS, Format.TAB, Format.MIF)
        if trusted and declared.split()[0] not in ("Unknown", "GeometryCollection"):
            return declared
        wkb = pyogrio.raw.read(path, layer=entry.layer, columns=[], force_2d=True)[2]
        shapes = ogr.from_wkb(np.array([], object) if wkb is None else wkb)
    ids = shapely.get_type_id(shapes)
    mixed = ids == shapely.GeometryType.GEOMETRYCOLLECTION
    examples = shapes[~mixed][np.unique(ids[~mixed], return_index=True)[1]]
    parts = single_parts(shapes[mixed])
    if entry.dataset.format in FOLDERS and shapely.get_dimensions(parts).any():
        parts = parts[shapely.get_dimensions(parts) > 0]  # The points only place labels.
    types = {shape.geom_type for shape in (*examples, *parts) if shape is not None}
    return ", ".join(sorted(types)) or _NO_GEOMETRY


def stored_text(entry: Entry) -> str | None:
    """The run record in a layer's own metadata."""
    if entry.dataset.format is Format.PARQUET:
        return parquet.stored_record(entry.dataset.readable)
    if entry.dataset.format not in (Format.GEOPACKAGE, Format.FLATGEOBUF):
        return None
    metadata = pyogrio.read_info(entry.dataset.readable, layer=entry.layer)["layer_metadata"]
    return (metadata or {}).get(record.METADATA_KEY) or None


def _is_extra_output(entry: Entry) -> bool:
    with suppress(InputError):  # A damaged record says nothing about its layer.
        text = stored_text(entry)
        found = record.parse(text, entry.name) if text else record.read_sidecar(entry.dataset.path)
        if found and record.is_record(found) and found.get("output", "points") != "points":
            return True
    if entry.dataset.format in (Format.PARQUET, Format.TABLE):
        return False
    # A merge drops the record. `write` then names the layer after what its columns show.
    if not entry.name.endswith(("parents", "proposals")):
        return False
    fields = pyogrio.read_info(entry.dataset.readable, layer=entry.layer)["fields"]
    return entry.name.rpartition("_")[2] == record.extra_output_name(pd.DataFrame(columns=fields))


def without_extra_outputs(found: list[Entry]) -> list[Entry]:
    """Leave out the layers, such as parents, that geopoints wrote beside a pattern."""
    if len(found) < 2:
        return found
    return [entry for entry in found if not _is_extra_output(entry)] or found


def several(found: list[Entry], noun: str, label: str, argument: str) -> InputError:
    """The error for layers between which only the user can choose."""
    return InputError(
        f"{label} has {len(found)} {noun} ({', '.join(entry.name for entry in found)}).",
        f"Choose one with {keyword('layer', of=argument)}.",
        argument=argument,
    )


def layer_named(found: list[Entry], layer: object, label: str, argument: str) -> Entry:
    """The layer with a name, in any letter case if none has exactly that."""
    matches = [entry for entry in found if entry.name == layer]
    matches = matches or [entry for entry in found if entry.name.lower() == str(layer).lower()]
    if len(matches) > 1:
        raise several(matches, "layers of that name", label, argument)
    if matches:
        return matches[0]
    for dataset in (entry.dataset for entry in found if entry.dataset.path.is_dir()):
        if dataset.format is Format.PARQUET:
            for part in parquet_parts(dataset.path):
                if part.stem == layer:
                    return Entry(Dataset(part, Format.PARQUET, part), part.stem, part.stem)
    raise InputError(
        f"{label} has no layer {show(layer)}. Its layers are: "
        f"{', '.join(entry.name for entry in found) or 'none'}.",
        f"Give one of them as {keyword('layer', of=argument)}.",
        argument=argument,
    )


def _without_vertices(found: list[Entry], kind: Kind, label: str, argument: str) -> list[Entry]:
    """The vertices of GPX routes and tracks count as points only where there are no others."""
    vertices = [e for e in found if e.dataset.format is Format.GPX and e.layer in gpx.VERTICES]
    others = [entry for entry in found if entry not in vertices]
    if kind == "point" and len(others) == 1 and any(e.layer == "route_points" for e in vertices):
        warn(
            f"{label}: read the layer {others[0].name}, and not the points of routes. Choose with "
            f"{keyword('layer', of=argument)}."
        )
    return others or found


def choose(found: list[Entry], layer: object, kind: Kind, label: str, argument: str) -> list[Entry]:
    """The layer that is named, or the only one of a kind, or all such folders of one KML file."""
    if layer is not None and found and found[0].dataset.path.suffix.lower() in rows.EXCEL:
        return [replace(found[0], name=str(layer), layer=str(layer))]  # a sheet
    if layer is not None:
        return [layer_named(found, layer, label, argument)]
    if not found:
        cause = f"{label} has no layer with geometry."
        raise InputError(cause, "Check that it is the right file.", argument=argument)
    if len(found) == 1:
        return found
    types = {entry: geometry_type(entry) for entry in found}
    fitting = [
        entry
        for entry in found
        if types[entry] != _NO_GEOMETRY and any(word in types[entry] for word in _WORDS[kind])
    ]
    if kind == "frame" and any(word in types[e] for e in fitting for word in _WORDS["polygon"]):
        return choose(found, None, "polygon", label, argument)
    fitting = _without_vertices(fitting, kind, label, argument)
    if kind in ("point", "frame"):
        fitting = without_extra_outputs(fitting)
    adjective = "" if kind in ("any", "frame") else f"{kind} "
    if not fitting:
        listing = ", ".join(f"{entry.name} ({types[entry]})" for entry in found)
        cause = f"{label} has no {adjective}layer, only {listing}."
        raise InputError(cause, "Give a file that has one.", argument=argument)
    first = fitting[0].dataset
    if len(fitting) == 1 or (first.format in FOLDERS and all(e.dataset == first for e in fitting)):
        return fitting
    raise several(fitting, f"{adjective}layers", label, argument)
