"""From a window's metres to the coordinates of a surface, which stays in its own CRS."""

from __future__ import annotations

import numpy as np
from pyproj import CRS

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._geo.projection import Projection, Transform

_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [0.5, 0.5]])


class Placement:
    def __init__(
        self,
        projection: Projection,
        crs: CRS | None,
        middle_x: float,
        matrix: FloatArray | None = None,
    ) -> None:
        """`matrix` (2 × 3) takes the surface's grid coordinates to its CRS."""
        self._projection = projection
        self._out = Transform.between(projection.crs, crs or projection.crs, middle_x)
        self._back = Transform.between(crs, projection.crs)
        self._matrix = np.eye(2, 3) if matrix is None else matrix
        self._inverse = np.linalg.inv(self._matrix[:, :2])
        self._linear = self._projection.is_linear and self._out.transformer is None

    def points(self, metric: FloatArray) -> FloatArray:
        x, y = (self._out(self._projection.to_native(metric)) - self._matrix[:, 2]).T
        with np.errstate(invalid="ignore"):
            return np.column_stack([a * x + b * y for a, b in self._inverse])

    def to_metric(self, places: FloatArray) -> FloatArray:
        in_crs = np.column_stack(
            [a * places[:, 0] + b * places[:, 1] + c for a, b, c in self._matrix]
        )
        return self._projection.to_metric(self._back(in_crs))

    def boxes(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Rectangles there that enclose rectangles here."""
        places = lower + _CORNERS[:, None] * (upper - lower)
        *corners, centre = self.points(places.reshape(-1, 2)).reshape(places.shape)
        low, high = np.min(corners, axis=0), np.max(corners, axis=0)
        with np.errstate(invalid="ignore"):
            margin = 1e-9 * (high - low)
            if not self._linear:  # How far the centre strays shows how much the edges bow.
                margin = 0.02 * (high - low) + 4 * np.abs(centre - np.mean(corners, axis=0))
            low, high = low - margin, high + margin
        lost = ~np.isfinite(low + high)
        return np.where(lost, -1e300, low), np.where(lost, 1e300, high)

    def wraps(self, extent: IntArray) -> BoolArray:
        """Along which of its axes a grid of this extent goes right round the Earth."""
        return np.abs(self._matrix[0, :2]) * extent >= (self._out.period or np.inf) * (1 - 1e-9)

    def gradients(self, metric: FloatArray, step: float) -> FloatArray:
        """At each place, the most that each of the two coordinates changes in a metre."""
        here = self.points(metric)
        with np.errstate(invalid="ignore"):
            # Of the steps either way, one at most crosses the map's edge.
            changes = [
                np.fmin(*(np.abs(self.points(metric + way * move) - here) for way in (1, -1)))
                for move in np.eye(2) * step
            ]
        return np.hypot(*changes) / step


def warn_of_missing_crs(label: str, assumed: CRS | None) -> None:
    if assumed is not None:
        warn(f"{label} has no CRS, so it is taken to be in {assumed.name}.")
