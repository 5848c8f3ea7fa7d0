"""An intensity surface over the whole window, as simulation needs it."""

from __future__ import annotations

import numpy as np

from geopoints._analysis.summaries.spacing import spread_locations
from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._surfaces.arguments import SurfaceValue
from geopoints._surfaces.surface import Surface
from geopoints.errors import InputError

_LOCATIONS = 2**16


class Trend:
    def __init__(self, surface: Surface, frame: Frame) -> None:
        self._surface, self._rate = surface, surface._over(frame, "intensity")
        self._mean = float(self.values(spread_locations(frame.region, _LOCATIONS)).mean())
        if self._mean == 0:
            raise InputError(
                "intensity is zero on nearly all of the window. Cut the window down to where "
                "points can be."
            )

    def values(self, points: FloatArray) -> FloatArray:
        if isinstance(self._rate, int | float):
            return np.full(len(points), self._rate)
        return self._rate.values(points)

    def with_mean(self, mean: float) -> SurfaceValue:
        """A surface of the same kind and shape, with this mean over the window and no unit."""
        return self._surface._scaled(mean / self._mean)
