"""Sites that the user brings: existing ones, legacy ones, or those to check."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geopoints._design.constraints.obstacles import place_points
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._frames.frame import Frame
from geopoints._geo.projection import Transform
from geopoints._io.read.layers import Layer, read_layer
from geopoints._io.read.points import PointsLike, load_points
from geopoints._io.read.stored import find_record
from geopoints._io.record import Json
from geopoints._io.write.output import attributes_of
from geopoints._io.write.shapes import holds_whole_features, waypoints
from geopoints._run.record import layer_record, points_record
from geopoints.errors import InputError


def read_sites(
    source: PointsLike | Layer, name: str, frame_crs: CRS | None, **options: Any
) -> Layer:
    """Points, or the sites of a design that chose whole polygons or lines."""
    if isinstance(source, Layer):
        return source
    try:
        return load_points(
            source, argument=name, fallback_crs=frame_crs, plain_ok=not frame_crs, **options
        )
    except InputError:
        with suppress(InputError):
            layer = read_layer(source, kind="any", argument=name, layer=options.get("layer"))
            if holds_whole_features(layer.features):
                if layer.path is not None:
                    layer.features.attrs.update(find_record(layer.path, layer.name) or {})
                return layer
        raise


def design_record(table: pd.DataFrame) -> Json:
    """The run record of the design, which plots that were laid around its sites carry too."""
    record = {str(key): value for key, value in table.attrs.items()}
    if record.get("model") == "lay_plots" and isinstance(record.get("design"), Mapping):
        record = dict(record["design"])
    return record if record.get("model") == "sample" else {}


def sites_record(layer: Layer) -> Json:
    return layer_record(layer) if holds_whole_features(layer.features) else points_record(layer)


@dataclass(frozen=True)
class GivenSites:
    """Sites as points in the frame's CRS and in metres. There may be none."""

    layer: Layer | None
    native: FloatArray
    points: FloatArray
    #: In the frame's CRS, if they are whole features.
    shapes: ShapeArray | None = None

    @classmethod
    def on(cls, frame: Frame, layer: Layer | None, name: str) -> GivenSites:
        if layer is None:
            return cls(None, np.empty((0, 2)), np.empty((0, 2)))
        features = layer.features
        if not holds_whole_features(features):
            return cls(layer, *place_points(layer, frame, name))
        shapes = shapely.transform(
            features.geometry.to_numpy(), Transform.between(features.crs, frame.crs)
        )
        marks = features.set_geometry(list(waypoints(shapes)), crs=frame.crs)
        return cls(layer, *place_points(replace(layer, features=marks), frame, name), shapes)

    def __len__(self) -> int:
        return len(self.native)

    @property
    def attributes(self) -> pd.DataFrame:
        return pd.DataFrame() if self.layer is None else attributes_of(self.layer.features)
