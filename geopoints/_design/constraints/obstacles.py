"""The layers that a design keeps clear of: exclusions and existing sites."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoSeries

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import cut_to, single_parts
from geopoints._frames.frame import Frame
from geopoints._frames.window import Window
from geopoints._geo.projection import Transform
from geopoints._io.read.layers import Layer, LayerLike, read_layer
from geopoints._io.read.points import is_table, load_points
from geopoints._surfaces.placement import warn_of_missing_crs
from geopoints._wording import named
from geopoints.errors import InputError


@dataclass(frozen=True)
class Obstacle:
    """Single points, lines and polygons in metres, and how far to keep from them."""

    shapes: ShapeArray
    #: One distance, or one for the sites of each stratum.
    distance: float | FloatArray

    @property
    def farthest(self) -> float:
        return float(np.max(self.distance))

    def distance_in(self, stratum: IntArray) -> FloatArray:
        distance = np.asarray(self.distance)
        return distance[stratum] if distance.ndim else np.full(len(stratum), distance)


def read_obstacles(source: LayerLike | Window | Layer, argument: str = "exclude") -> Layer:
    if isinstance(source, Layer):
        return source
    source = source.features if isinstance(source, Window) else source
    if is_table(source):
        return load_points(str(source), argument=argument, plain_ok=True)
    return read_layer(source, kind="any", argument=argument)


def place_points(layer: Layer, frame: Frame, name: str) -> tuple[FloatArray, FloatArray]:
    """A point layer's coordinates in the frame's CRS, and in metres."""
    xy = shapely.get_coordinates(layer.features.geometry.to_numpy())
    frame.meet_crs(layer.features.crs, name)
    native = Transform.between(layer.features.crs, frame.crs, frame.central_x)(xy)
    points = frame.to_metric(native)
    if not np.isfinite(points).all():
        raise InputError(
            f"{named(name)} has points off the map of {frame.label}.",
            "Check its CRS.",
            argument=name,
        )
    return native, points


def shapes_near(layer: Layer, distance: float, frame: Frame, name: str) -> ShapeArray:
    """The part of a layer that is near enough to matter."""
    if layer.features.crs is None and layer.path is not None:
        warn_of_missing_crs(layer.label, frame.crs)
    geometries = GeoSeries(single_parts(layer.features.geometry.to_numpy()), crs=layer.features.crs)
    frame.meet_crs(layer.features.crs, name)
    near = frame.nearby(geometries, distance)
    parts = GeoSeries(single_parts(near.to_numpy()), crs=near.crs)
    return within_reach(frame.project(parts), distance, frame)


def exclusion(layer: Layer, distance: float, frame: Frame) -> Obstacle:
    shapes = shapes_near(layer, distance, frame, "exclude")
    if len(shapes) == 0:
        warn(f"{named('exclude')}: nothing in {layer.label} is near {frame.label}. Check its CRS.")
    elif distance == 0 and (shapely.get_dimensions(shapes) < 2).any():
        warn(
            f"{named('exclude')}: the points and lines of {layer.label} have no area, so they "
            f"exclude nothing. Give {named('exclude_distance')}."
        )
    return Obstacle(shapes, distance)


def within_reach(shapes: ShapeArray, distance: float, frame: Frame) -> ShapeArray:
    """Shapes cut to a box so wide that what is lost, and the cut itself, are out of reach."""
    region = frame.region
    reach = 2 * distance + 0.01 * float(np.max(region.upper - region.lower))
    box = shapely.box(*np.concatenate(region.footprint(reach)))
    return single_parts(cut_to(box, shapes))
