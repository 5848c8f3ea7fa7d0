"""An inhibition distance r that differs from point to point."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from geopoints._engine.arrays import FloatArray
from geopoints._engine.scatter import Field
from geopoints._frames.frame import Frame
from geopoints._run.distributions import Distribution
from geopoints._run.parameters import LengthValue
from geopoints._run.plan import JobContext
from geopoints._surfaces.surface import Surface
from geopoints._wording import keyword, named
from geopoints.errors import InputError

R_HELP = "The inhibition distance: no two points are closer."
R_MAX_HELP = "The largest r: a distribution is cut off at it, and a function must stay under it."
_WIDENINGS = 8


class VaryingDistance(ABC):
    """Gives each proposal its r."""

    #: No r is above this.
    most: float

    @abstractmethod
    def at(self, points: FloatArray, rng: np.random.Generator) -> FloatArray: ...

    @abstractmethod
    def least(self, frame: Frame) -> FloatArray:
        """For evenly spread places of the window, the least r that a point there can have."""


class _Drawn(VaryingDistance):
    def __init__(self, distribution: Distribution, r_max: float | None) -> None:
        self._law = law = distribution.law
        low, high = law.support()
        if r_max is None and (low < 0 or math.isinf(high)):
            raise InputError(
                f"The distribution of {named('r')} runs from {low:g} to {high:g}, but needs a "
                "largest value and none below zero.",
                f"Give {named('r_max')}, to draw only its values from zero up to that. With "
                f"{keyword('r_max', max(float(law.ppf(0.999)), 0.0))}, 0.1% are above it.",
                argument="r_max",
            )
        self.most = float(high if r_max is None else min(high, r_max))
        self._shares = float(law.cdf(-1e-300)), float(law.cdf(self.most))
        if not self._shares[1] - self._shares[0] > 1e-9:
            cause = f"The distribution of {named('r')} has no values from 0 to {self.most:g}."
            raise InputError(cause, f"Check it against {named('r_max')}.", argument="r_max")

    def at(self, points: FloatArray, rng: np.random.Generator) -> FloatArray:
        low, high = self._shares
        return np.clip(self._law.ppf(high - (high - low) * rng.random(len(points))), 0, self.most)

    def least(self, frame: Frame) -> FloatArray:
        return np.array([max(self._law.support()[0], 0.0)])


class _Mapped(VaryingDistance):
    def __init__(self, field: Field, most: float) -> None:
        self._field, self.most = field, most

    def at(self, points: FloatArray, rng: np.random.Generator) -> FloatArray:
        return self._field.values(points[:, :2]) if len(points) else np.empty(0)

    def least(self, frame: Frame) -> FloatArray:
        return self._field.values(frame.probes)


def check_r_max(r: LengthValue, r_max: float | None) -> None:
    if isinstance(r, Distribution):
        _Drawn(r, r_max)
    elif r_max is not None and isinstance(r, float | Surface):
        raise InputError(
            f"{named('r_max')} applies only where {named('r')} is a distribution or a function.",
            "Leave it out.",
            argument="r_max",
        )


def distance_of(
    r: LengthValue, r_max: float | None, context: JobContext, *, around: bool
) -> float | VaryingDistance:
    """The r of a job. With `around`, proposals also fall up to the largest r outside the window."""
    if isinstance(r, Distribution):
        context.records["r"] = r.text or {"kind": "distribution"}
        return _Drawn(r, r_max)
    reach = 0.0
    for widenings in range(_WIDENINGS):
        rate = context.rate(r, "r", reach, r_max)
        if isinstance(rate, int | float):
            return rate
        if not around or rate.peak <= reach:
            return _Mapped(rate, max(rate.peak, reach))
        reach = rate.peak * (1.1 if widenings else 1.0)
    raise InputError(
        f"{named('r')} keeps growing away from the window, so proposals at any distance matter.",
        f"Give it an upper limit, or pass {keyword('stationary', False)}.",
        argument="r",
    )
