"""Tests with a trend that was estimated from the points under test.

A Monte Carlo test keeps its level only if it treats the simulations as it does the data. So such a
trend is estimated again from each simulation. Where that cannot be done, the test warns.

A density map in the null model, or as its covariate, warns unless it is the `intensity` too. A
fitted trend that is only in the model warns if it has over 10 coefficients.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geopoints._analysis.pattern import Pattern
from geopoints._analysis.provenance import Smoothing, provenance
from geopoints._analysis.smoothing.density import Smoother
from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._wording import either, named
from geopoints.models import Model

#: Gives the trend that is estimated from simulated points, at those points.
Reestimate = Callable[[FloatArray, np.random.Generator], FloatArray]

#: A 5% test against a fitted trend rejected 5% with 9 coefficients, and 14% with 25.
_MOST_COEFFICIENTS = 10
#: How far, as a share, a map may differ from the one that is made again. Cells that lie otherwise,
#: as in another CRS, add the second share of their side over the bandwidth.
_ALTERED, _ALTERED_BY_CELLS = 0.03, 0.2
_TOO_OFTEN = "so the test rejects a true model too often"


def reestimator(pattern: Pattern, model: Model | None) -> Reestimate | None:
    """How to estimate a pattern's intensity again. None if it did not come from its points."""
    points, frame, surface = pattern.point_set.points, pattern.frame, pattern.surface
    if surface is None or (origin := provenance(surface, points, frame)) is None:
        if model is not None:
            _warn_of_own_model(pattern, model)
        return None
    if origin.smoothing is not None:
        if origin.same_points and (smooth := _resmoother(pattern, origin.smoothing)):
            return smooth
        remedy = (
            "Make the map from exactly these points and this window, with any weights in a column."
        )
    elif refit := surface._refitter(frame):
        return lambda simulated, _: refit(simulated)
    else:
        remedy = either(
            python="Give the fitted model's own surface, such as fitted.model.intensity.",
            cli="Test the fitted model in Python.",
        )
    warn(
        f"{named('intensity')} was estimated from all or many of these points, in a way that "
        f"cannot be repeated for the simulations, {_TOO_OFTEN}. {remedy}"
    )
    return None


def _resmoother(pattern: Pattern, smoothing: Smoothing) -> Reestimate | None:
    """None unless smoothing the pattern again gives its map, which may have been edited."""
    if smoothing.weights is not None and smoothing.weights not in list(pattern.layer.features):
        return None
    smoother, observed = Smoother(pattern, smoothing), pattern.point_set
    assert observed.intensity is not None
    with np.errstate(all="ignore"):
        change = np.log(smoother(observed.points, smoother.weights) / observed.intensity).std()
    coarseness = (smoothing.resolution or 0) / smoothing.bandwidth
    if not change < _ALTERED + _ALTERED_BY_CELLS * coarseness:
        return None
    return lambda points, rng: smoother(points, rng.choice(smoother.weights, len(points)))


def _warn_of_own_model(pattern: Pattern, model: Model) -> None:
    """Its simulations add their own chance clumps to those that the trend took from the data."""
    for value in model._values():
        origin = provenance(value, pattern.point_set.points, pattern.frame)
        if origin and (origin.smoothing or origin.coefficients > _MOST_COEFFICIENTS):
            warn(
                f"The trend of {named('model')} follows these very points closely, {_TOO_OFTEN}. "
                f"Give that trend as {named('intensity')} too, with K, L or pcf."
            )
            return
