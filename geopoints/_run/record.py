"""The run record: how a result was made, step by step."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache

import numpy as np
import pyproj
import shapely

from geopoints._engine.geometry import fingerprint
from geopoints._geo.crs import crs_text
from geopoints._io.read.layers import Layer
from geopoints._io.record import RECORD_FORMAT, Json, is_record
from geopoints._version import __version__


@cache
def libraries() -> dict[str, str]:
    """The versions that a seed's points depend on."""
    geos, proj = shapely.geos_version_string, pyproj.proj_version_str
    return {"NumPy": np.__version__, "GEOS": geos, "PROJ": proj}


@dataclass(frozen=True)
class RunRecord:
    """One step. An input that geopoints made in memory holds the record of the step before."""

    #: The name of the public function.
    model: str
    parameters: Json
    #: None where the step must not be repeatable.
    seed: int | None
    nsim: int = 1
    #: None for all of them, stacked.
    realisation: int | None = 0
    output: str = "points"
    keep: list[str] | bool | None = None
    window: Json | None = None
    metric_crs: str | None = None
    version: str = __version__
    libraries: Mapping[str, str] | None = field(default_factory=libraries)

    @classmethod
    def from_attrs(cls, attrs: Json) -> RunRecord:
        return cls(**{each.name: attrs[each.name] for each in fields(cls)})

    def attrs(self) -> dict[Hashable, object]:
        """The record as a result holds it: plain values, which the user is free to change."""
        return {"format": RECORD_FORMAT} | {
            name: _copied(value) for name, value in vars(self).items()
        }

    @property
    def steps(self) -> Iterator[RunRecord]:
        """All the steps, each after those that made its inputs."""
        for value in self.parameters.values():
            if isinstance(value, Mapping) and "step" in value:
                yield from RunRecord.from_attrs(value["step"]).steps
        yield self


def _copied(value: object) -> object:
    """`copy.deepcopy`, several times faster on what JSON can hold."""
    if value is None or isinstance(value, (str, int, float)):
        return value
    if type(value) is dict:
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if type(value) is list else copy.deepcopy(value)


def points_record(layer: Layer) -> Json:
    """What the record says of a point layer: its file, or else the step that made it."""
    features, origin = layer.features, layer.origin
    if origin:
        origin["crs"] = features.crs and crs_text(features.crs)
    elif is_record(attrs := features.attrs) and attrs["format"] == RECORD_FORMAT:
        known = [each.name for each in fields(RunRecord)]
        if attrs.get("seed") is not None and all(name in attrs for name in known):
            origin["step"] = {name: attrs[name] for name in known}
    xy = shapely.get_coordinates(features.geometry.to_numpy())
    return {
        "kind": "points",
        **origin,
        "fingerprint": hashlib.sha256(xy.tobytes()).hexdigest()[:32],
    }


def layer_record(layer: Layer) -> Json:
    """What the record says of a layer of any geometry."""
    digest = fingerprint(layer.features.geometry.to_numpy())
    return {"kind": "layer", **layer.origin, "fingerprint": digest}
