"""Kernels: the law of an offspring's offset from its parent."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import FloatArray

#: Gaussian offspring are cut off at this many sigma, which loses exp(-5.5²/2) = 2.7e-7 of them.
GAUSSIAN_REACH = 5.5

Displace = Callable[[int, np.random.Generator], FloatArray]


@dataclass(frozen=True)
class Kernel:
    """The law of an offspring's offset from its parent."""

    reach: float
    displace: Displace
    #: The density at offset zero, and the density over that by squared distance, where known.
    peak: float | None = None
    profile: Callable[[FloatArray], FloatArray] | None = None


@dataclass(frozen=True)
class _Disc:
    r: float

    def displace(self, count: int, rng: np.random.Generator) -> FloatArray:
        # Rejection from the square is faster than a sine and a cosine.
        found, missing = [np.empty((0, 2))], count
        while missing > 0:
            square = rng.uniform(-1, 1, (int(1.28 * missing + 3 * missing**0.5) + 4, 2))
            found.append(square.compress(squared_norms(square) <= 1, axis=0)[:missing])
            missing -= len(found[-1])
        return np.concatenate(found) * self.r

    def profile(self, squared: FloatArray) -> FloatArray:
        return np.ones_like(squared)


@dataclass(frozen=True)
class _Gaussian:
    sigma: float

    def displace(self, count: int, rng: np.random.Generator) -> FloatArray:
        return rng.normal(0, self.sigma, (count, 2))

    def profile(self, squared: FloatArray) -> FloatArray:
        return np.exp(-squared / (2 * self.sigma**2))


def disc_kernel(r: float) -> Kernel:
    return Kernel(r, _Disc(r).displace, 1 / max(math.pi * r * r, 1e-300), _Disc(r).profile)


def gaussian_kernel(sigma: float) -> Kernel:
    shape, peak = _Gaussian(sigma), 1 / max(2 * math.pi * sigma * sigma, 1e-300)
    return Kernel(GAUSSIAN_REACH * sigma, shape.displace, peak, shape.profile)


def squared_norms(offsets: FloatArray) -> FloatArray:
    return offsets[:, 0] ** 2 + offsets[:, 1] ** 2
