"""The layers in a file, and the choice of one among them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pyogrio
import pyogrio.raw
import shapely

from geopoints._checks import show
from geopoints._io.read import gpx
from geopoints._io.sources import GEOJSON, PARQUET
from geopoints._wording import keyword
from geopoints.errors import InputError

_SINGLE_LAYER = (".shp", ".fgb", ".geojsonl", ".geojsons", *GEOJSON, *PARQUET)
_COMPANIONS = ("parents", "proposals")
_SAMPLE = 1000  # features looked at in a layer that does not declare its type


@dataclass(frozen=True)
class Entry:
    """One layer. `name` is what users call it, and `layer` what GDAL does."""

    dataset: Path
    name: str
    layer: str | None = None
    geometry_type: str = "Unknown"


def entries(datasets: list[Path]) -> list[Entry]:
    """The layers that have geometry."""
    found = []
    for dataset in datasets:
        if dataset.suffix.lower() in _SINGLE_LAYER:
            found.append(Entry(dataset, dataset.stem))
        else:
            is_gpx = dataset.suffix.lower() == ".gpx"
            layers = gpx.layers(dataset).items() if is_gpx else pyogrio.list_layers(dataset)
            found += [Entry(dataset, name, name, kind) for name, kind in layers if kind]
    repeats = Counter(entry.name for entry in found)
    return [
        entry
        if repeats[entry.name] == 1
        else replace(entry, name=f"{entry.dataset.parent.name}/{entry.dataset.name}/{entry.name}")
        for entry in found
    ]


def geometry_type(entry: Entry) -> str:
    """The layer's declared type, or else the types of its first features."""
    if entry.geometry_type.split()[0] not in ("Unknown", "GeometryCollection"):
        return entry.geometry_type
    if entry.dataset.suffix.lower() in PARQUET:
        return "Unknown"
    wkb = pyogrio.raw.read(
        entry.dataset, layer=entry.layer, columns=[], max_features=_SAMPLE, force_2d=True
    )[2]
    shapes = shapely.from_wkb([] if wkb is None else wkb, on_invalid="ignore")
    types = set()
    for shape in shapes[~shapely.is_missing(shapes)]:
        parts = shape.geoms if shape.geom_type == "GeometryCollection" else [shape]
        types |= {part.geom_type for part in parts}
    return ", ".join(sorted(types)) or "Unknown"


def without_companions(found: list[Entry]) -> list[Entry]:
    """Leave out the parents or proposals that are written beside a pattern."""
    return [entry for entry in found if not entry.name.endswith(_COMPANIONS)] or found


def named(found: list[Entry], layer: object, label: str) -> Entry:
    """The layer with a name, in any letter case if none has exactly that."""
    matches = [entry for entry in found if entry.name == layer]
    matches = matches or [entry for entry in found if entry.name.lower() == str(layer).lower()]
    if not matches:
        names = ", ".join(entry.name for entry in found) or "none"
        raise InputError(f"{label} has no layer {show(layer)}. Its layers are: {names}.")
    return matches[0]


def choose(found: list[Entry], layer: object, kind: str, label: str, argument: str) -> Entry:
    """The layer that is named, or the only one of the kind that is wanted."""
    if layer is not None:
        return named(found, layer, label)
    if not found:
        raise InputError(f"{label} has no layer with geometry. Check that it is the right file.")
    if len(found) == 1:
        return found[0]
    if found[0].dataset.suffix.lower() == ".gpx":
        if kind == "point":
            return found[0]  # waypoints, or else the vertices of routes or tracks
        found = [entry for entry in found if not entry.name.endswith("_points")]
    types = {entry: geometry_type(entry) for entry in found}
    words = {"polygon": ("Polygon", "Surface"), "point": ("Point",), "any": ("",)}[kind]
    fitting = [entry for entry in found if any(word in types[entry] for word in words)]
    if kind == "point":
        fitting = without_companions(fitting)
    if len(fitting) == 1:
        return fitting[0]
    if not fitting:
        listing = ", ".join(f"{entry.name} ({types[entry]})" for entry in found)
        raise InputError(f"{label} has no {kind} layer, only {listing}. Give a file that has one.")
    raise InputError(
        f"{label} has {len(fitting)} {'' if kind == 'any' else kind + ' '}layers "
        f"({', '.join(entry.name for entry in fitting)}).",
        f"Choose one with {keyword('layer', of=argument)}.",
        argument=argument,
    )
