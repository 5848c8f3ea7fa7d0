"""Areas on the ground, where the projection that a frame is measured in misstates them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._geo.projection import Projection, Transform, local_equal_area, spread_over

#: A UTM zone stays within this, and World Mercator does not beyond 3° of latitude.
NOTABLE_ERROR = 0.0025
_STEP = 10.0  # Metres.
_PIECES = 256  # An edge across the whole frame is bent in so many places.


@dataclass(frozen=True)
class GroundArea:
    """The areal scale of a projection. By default it is taken to be true.

    >>> from pyproj import CRS
    >>> mercator = Projection(CRS(3395), CRS(3395))
    >>> ground = GroundArea.of(mercator, shapely.box(0, 770_000, 1000, 780_000))
    >>> ground.matters, ground.scale(np.array([[0, 775_000.0]])).round(3).tolist()
    (True, [0.985])
    """

    _to_equal_area: Transform | None = None
    _longest_edge: float = np.inf

    @classmethod
    def of(cls, projection: Projection, shape: BaseGeometry) -> GroundArea:
        """The scale over a shape in metres. It counts as 1 if it is nowhere notably different."""
        plane = projection.metric_crs
        if plane is None or not (plane.is_projected and projection.metric.is_flat):
            return cls()
        probes = spread_over(shape)
        transform = Transform.between(plane, local_equal_area(plane, probes, "the frame"))
        ground = cls(transform, float(np.ptp(probes, axis=0).max()) / _PIECES)
        return ground if np.abs(1 / ground.scale(probes) - 1).max() > NOTABLE_ERROR else cls()

    @property
    def matters(self) -> bool:
        return self._to_equal_area is not None

    def scale(self, points: FloatArray) -> FloatArray:
        """The m² on the ground in one m² of the map, at places in metres."""
        if self._to_equal_area is None:
            return np.ones(len(points))
        here = self._to_equal_area(points)
        east, north = (self._to_equal_area(points + step) - here for step in _STEP * np.eye(2))
        return np.abs(east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0]) / _STEP**2

    def mean_scale(self, polygons: ShapeArray) -> FloatArray:
        """Each polygon's area on the ground over its area on the map. It is 1 for an empty one."""
        scale = np.ones(len(polygons))
        if self._to_equal_area is not None:
            area = shapely.area(polygons)
            bent = shapely.segmentize(polygons[area > 0], self._longest_edge)
            on_ground = shapely.area(shapely.transform(bent, self._to_equal_area))
            scale[area > 0] = on_ground / area[area > 0]
        return scale
