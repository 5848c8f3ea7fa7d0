"""The distance to a layer's nearest feature, and surfaces that rise or fall with it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.geometry import fingerprint, single_parts
from geopoints._engine.locate import Locator
from geopoints._engine.scatter import Field
from geopoints._engine.segments import Segments
from geopoints._frames.frame import Frame
from geopoints._frames.window import read_frame
from geopoints._geo.projection import Transform
from geopoints._io.read.layers import Layer
from geopoints._io.record import Json
from geopoints._surfaces.function import FunctionField
from geopoints._surfaces.placement import anchored_layer
from geopoints._surfaces.surface import PlaceFunction, Surface
from geopoints._wording import named
from geopoints.errors import InputError

_FARTHEST = 2e7  # Metres: half way round the Earth.
_ROUNDING = 1 + 1e-9


class DistanceSurface(Surface):
    """Metres to the nearest feature of a layer, from anywhere. Zero in a polygon."""

    def __init__(self, layer: Layer, name: str, frame: Frame | None = None) -> None:
        """Places near `frame` are measured in its projection, which is then set up only once."""
        self._layer, self._name, self._frame = layer, name, frame
        self._nearby = None if frame is None else self._measured_in(frame)

    def _measured_in(self, frame: Frame) -> FeatureDistances:
        return FeatureDistances(self._layer.features.geometry, frame, self._name)

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        if self._frame is not None and self._nearby is not None:
            if self._nearby.cover(metric := self._frame.to_metric(xy, crs)):
                return self._nearby(metric)
            crs = crs or self._frame.crs
        if len(xy) == 0:
            return np.empty(0)
        # A projection is true to distance only near its centre, so these places get their own.
        xy = Transform.between(crs, crs, xy[0, 0])(xy)  # In one piece across 180°.
        margin = 1e-6 * max(np.abs(xy).max(), 1)
        around = shapely.box(*xy.min(axis=0) - margin, *xy.max(axis=0) + margin)
        frame = read_frame(around, crs=crs).flat("The distance to a layer")
        return self._measured_in(frame)(frame.to_metric(xy))

    def _times(self, factor: float, crs: CRS | None, x: FloatArray, y: FloatArray) -> FloatArray:
        return factor * self._at(np.column_stack([x, y]), crs, self._name)

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> Field:
        return FunctionField(partial(self._times, 1.0, frame.crs), frame, name, reach, bound)

    def _scaled(self, factor: float) -> PlaceFunction:
        return partial(self._times, factor, None)

    def _record(self) -> Json:
        digest = fingerprint(self._layer.features.geometry.to_numpy())
        return {"kind": "layer", **self._layer.origin, "fingerprint": digest}

    def _anchored(self, frame: Frame, name: str) -> DistanceSurface:
        return DistanceSurface(anchored_layer(self._layer, frame, name), self._name, frame)

    @property
    def _layout(self) -> Hashable:
        return self

    def _monotone_field(
        self, curve: Callable[[FloatArray], FloatArray], frame: Frame, name: str, reach: float
    ) -> Field | None:
        if not frame.region.metric.is_flat:
            return None
        return DistanceField(self._measured_in(frame), curve, frame, name, reach)


class FeatureDistances:
    """Metres to the nearest of some features, from places in a flat frame. Zero in a polygon."""

    def __init__(self, features: GeoSeries, frame: Frame, name: str) -> None:
        lower, upper = frame.region.footprint()
        self._centre, self._span = (lower + upper) / 2, float(np.hypot(*(upper - lower)))
        # Only the surroundings can be projected with the frame. They grow until they hold
        # the nearest feature of every place that is `covered`.
        reach = 2 * self._span
        while True:
            near = frame.nearby(features, reach)
            if len(near):
                parts = GeoSeries(single_parts(near.to_numpy()), crs=near.crs)
                shapes = single_parts(frame.project(parts))
                self._edges = Segments(shapes)
                self._polygons = Locator(shapes[shapely.get_dimensions(shapes) == 2])
                if near is features or self(self._centre[None])[0] < 2 * (reach - self._span):
                    return
            if reach > _FARTHEST:
                cause = f"{named(name)} has no feature that can be placed near {frame.label}."
                raise InputError(cause, "Check the CRS of both.", argument=name)
            reach *= 4

    def cover(self, points: FloatArray) -> bool:
        """Whether all these places are near enough to the frame to be measured."""
        return bool((np.hypot(*(points - self._centre).T) <= self._span).all())

    def __call__(self, points: FloatArray) -> FloatArray:
        distance = self._edges.distances(points, np.inf)
        if len(self._polygons.tree.geometries):
            distance[self._polygons.first_holder(points) >= 0] = 0
        return distance


class DistanceField:
    """A function of the distance that only rises or only falls, as a `Field`."""

    def __init__(
        self,
        distances: FeatureDistances,
        curve: Callable[[FloatArray], FloatArray],
        frame: Frame,
        name: str,
        reach: float,
    ) -> None:
        self.name, self._distances, self._curve = name, distances, curve
        lower, upper = frame.region.footprint(reach)
        self.resolution = float(np.max(upper - lower)) / 4096
        self.peak = float(self.bounds(lower[None], upper[None])[0])
        self.mean = float(self.values(frame.probes).mean())
        self.record: Json = {"kind": "distance"}

    def values(self, points: FloatArray) -> FloatArray:
        return self._curve(self._distances(points))

    def bounds(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """A step changes the distance by no more than its own length."""
        middle = self._distances((lower + upper) / 2)
        step = np.hypot(*(upper - lower).T) / 2 * _ROUNDING
        return np.maximum(self._curve(np.maximum(middle - step, 0)), self._curve(middle + step))

    def integrals(self, polygons: ShapeArray) -> None:
        """They have no closed form."""
