"""An intensity surface over the whole window, as simulation needs it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from geopoints._analysis.pattern import Pattern
from geopoints._analysis.summaries.spacing import spread_locations
from geopoints._engine.arrays import FloatArray
from geopoints._engine.regions import Region
from geopoints._engine.scatter import Rate
from geopoints._frames.frame import Frame
from geopoints._surfaces.arguments import SurfaceValue
from geopoints._surfaces.surface import Surface
from geopoints._wording import named
from geopoints.errors import InputError

_LOCATIONS = 2**16


class Trend:
    """The shape of an intensity, which a model takes at any mean level."""

    def __init__(self, surface: Surface, frame: Frame, mean: float | None = None) -> None:
        """`mean` is the surface's over the window, where that is already known."""
        self._surface, self._frame = surface._anchored(frame, "intensity"), frame
        self._mean = self._mean_over(frame.region) if mean is None else mean
        if self._mean == 0:
            raise InputError(
                f"{named('intensity')} is zero on nearly all of the window.",
                "Cut the window down to where points can be.",
                argument="intensity",
            )

    @cached_property
    def _rate(self) -> Rate:
        return self._surface._over(self._frame, "intensity")

    def _mean_over(self, region: Region) -> float:
        """Exact, except for a function."""
        if isinstance(self._rate, int | float):
            return self._rate
        exact = self._rate.integrals(np.array([region.polygon]))
        if exact is not None:
            return float(exact.mass[0]) / region.measure
        return float(self._rate.values(spread_locations(region, _LOCATIONS)).mean())

    def values(self, points: FloatArray) -> FloatArray:
        if isinstance(self._rate, int | float):
            return np.full(len(points), self._rate)
        return self._rate.values(points)

    def with_mean(self, mean: float) -> SurfaceValue:
        """A surface of the same kind and shape, with this mean over the window and no unit."""
        return self._surface._scaled(mean / self._mean)


def trend_of(pattern: Pattern, purpose: str) -> Trend | None:
    if pattern.point_set.intensity is None:
        return None
    if pattern.surface is None:
        raise InputError(
            f"{purpose} needs {named('intensity')} at simulated points too, and a column or an "
            "array gives it only at the observed ones.",
            "Give it as a raster, zones or a function.",
            argument="intensity",
        )
    return Trend(pattern.surface, pattern.frame)
