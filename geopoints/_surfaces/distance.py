"""The distance to a layer's nearest feature, and surfaces that rise or fall with it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely
from geopandas import GeoSeries

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.geometry import single_parts
from geopoints._engine.locate import Locator
from geopoints._engine.segments import Segments
from geopoints._frames.frame import Frame
from geopoints._io.record import Json
from geopoints._wording import named
from geopoints.errors import InputError

_FARTHEST = 2e7  # Metres: half way round the Earth.
_ROUNDING = 1 + 1e-9


class Distances:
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
        distances: Distances,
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
