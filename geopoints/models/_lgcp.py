"""The log-Gaussian Cox process."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from geopoints._engine.arrays import FloatArray
from geopoints._run.declaration import CoxContrast
from geopoints._run.model import FittableModel, declare
from geopoints._run.parameters import Quantity, SurfaceField, parameter
from geopoints.models._theory import distances


@declare
class LGCP(FittableModel):
    """Poisson points whose intensity is the exponential of a Gaussian random field."""

    _name, _title, _family = "lgcp", "Log-Gaussian Cox process", "cluster"
    _example = "--intensity 2/ha --variance 1 --scale 100"
    _fitting, _null_position = CoxContrast(position=7), 10

    intensity: SurfaceField = parameter(
        "density", "The mean number of points per area.", surface=True
    )
    variance: float = parameter("number", "The variance of the logarithm of the intensity.")
    scale: Quantity = parameter("length", "The scale of the field's correlation.", positive=True)

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""
        return np.exp(self.variance * np.exp(-distances(r) / self.scale))
