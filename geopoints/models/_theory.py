"""Geometry and conventions that the closed forms share."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from geopoints import _units
from geopoints._checks import must_be
from geopoints._engine.arrays import FloatArray


def ball_volume(r: float, ndim: int) -> float:
    return math.pi ** (ndim / 2) / math.gamma(ndim / 2 + 1) * r**ndim


def overlap_share(distance: FloatArray, r: float) -> FloatArray:
    """The share of a disc of radius r that an equal one covers from a distance."""
    half = np.minimum(distance / (2 * r), 1)
    return 2 / np.pi * (np.arccos(half) - half * np.sqrt(1 - half**2))


def distances(r: ArrayLike) -> FloatArray:
    """The argument of `k` and `pcf`, in metres."""
    try:
        values = np.asarray(_units.length(r, "r") if isinstance(r, str) else r, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.all(values >= 0):
        raise must_be("r", "distances of zero or more", r)
    return values


class PoissonSecondOrder:
    """For processes whose pairs of points are placed as a Poisson process's are."""

    def k(self, r: ArrayLike) -> FloatArray:
        """Ripley's K in the plane, in m², at distances in metres."""
        return np.pi * distances(r) ** 2

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""
        return np.ones_like(distances(r))[()]
