"""Gibbs processes in which close pairs repel: Strauss and hard core."""

from __future__ import annotations

from geopoints._run.declaration import PseudoLikelihood
from geopoints._run.model import FittableModel, declare
from geopoints._run.parameters import Quantity, SurfaceField, parameter


@declare
class Strauss(FittableModel):
    """Poisson points, made less likely by the factor gamma for each pair within r."""

    _name, _title, _family = "strauss", "Strauss process", "inhibition"
    _example = "--beta 2/ha --gamma 0.3 --r 30"
    _fitting, _null_position = PseudoLikelihood(position=8), 11

    beta: SurfaceField = parameter(
        "density", "The intensity that there would be with no repulsion.", surface=True
    )
    gamma: float = parameter("probability", "The factor for each close pair, from 0 to 1.")
    r: Quantity = parameter("length", "The distance within which points repel.")


@declare
class HardCore(FittableModel):
    """Poisson points, on the condition that no two are within r."""

    _name, _title, _family = "hard_core", "Hard-core process", "inhibition"
    _example = "--beta 2/ha --r 30"
    _fitting, _null_position = PseudoLikelihood(position=9), 12

    beta: SurfaceField = parameter(
        "density", "The intensity that there would be with no repulsion.", surface=True
    )
    r: Quantity = parameter("length", "The inhibition distance: no two points are closer.")
