"""How each family of models is estimated from a pattern, and from its bootstrap copies."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geopoints._analysis.fitting.contrast import Contrast, clustering_score
from geopoints._analysis.inference.trend import Trend
from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.summaries.options import estimator_for
from geopoints._analysis.summaries.spacing import neighbour_distances
from geopoints._engine.arrays import FloatArray
from geopoints.errors import InputError
from geopoints.models import MaternCluster, MaternI, MaternII, Model, Thomas

#: Each cluster model's class, and the name of its scale.
CLUSTERS: dict[str, tuple[Any, str]] = {
    "matern_cluster": (MaternCluster, "r"),
    "thomas": (Thomas, "sigma"),
}
#: Each inhibition model's class, and the most points that it is fitted with to a disc of radius
#: r. Matérn II reaches one only as kappa grows without limit.
INHIBITIONS: dict[str, tuple[Any, float]] = {
    "matern_i": (MaternI, 1 / math.e),
    "matern_ii": (MaternII, 0.999),
}
#: Independent points reach this `clustering_score` a few times in a hundred.
_CLEAR_CLUSTERING = 3.2
_CLEAR_INHIBITION = 0.05
#: The limits of the search: parents in the window, and offspring of a parent.
_FEWEST_PARENTS, _FEWEST_OFFSPRING = 0.01, 0.01
#: Clusters below this share of the default range are fitted again on a range to suit them.
_UNRESOLVED, _SCALES_IN_RANGE, _ZOOMS = 1 / 50, 12, 2


@dataclass(frozen=True)
class Estimate:
    parameters: dict[str, float]
    status: str = "ok"
    #: What a status other than "ok" means, and what to do.
    advice: str = ""


class ClusterFitter:
    def __init__(self, name: str, pattern: Pattern, statistic: str, rmax: float | None) -> None:
        self._class, self._scale_name = CLUSTERS[name]
        self._pattern, self._area = pattern, pattern.frame.region.measure
        self._unit_model = self._class(1.0, 1.0, 1.0)
        self._statistic, self._automatic = statistic, rmax is None
        self._set_range(rmax)

    def _set_range(self, rmax: float | None) -> None:
        self.estimator = estimator_for(self._pattern, self._statistic, rmax)
        self._contrast = Contrast(self._siblings, self.estimator.summary)

    def _siblings(self, distance: FloatArray) -> FloatArray:
        return self._unit_model.k(distance) - np.pi * distance**2

    def first_fit(self, workers: int) -> tuple[Estimate, FloatArray]:
        """Fit the observed pattern, settling the range of distances. Also gives its curve."""
        point_set, zooms = self._pattern.point_set, _ZOOMS * self._automatic
        while True:
            observed, r = self.estimator(point_set, workers), self.estimator.summary.r
            estimate = self._minimise(observed, len(point_set))
            scale = estimate.parameters[self._scale_name]
            if zooms == 0 or scale > _UNRESOLVED * r[-1]:
                break
            self._set_range(_SCALES_IN_RANGE * scale)
            zooms -= 1
        k = observed
        if self._statistic != "K":
            k = estimator_for(self._pattern, "K", r)(point_set, workers)
        perimeter = self._pattern.frame.region.polygon.length
        score = clustering_score(k, r, point_set.masses(self._area), self._area, perimeter)
        if score < _CLEAR_CLUSTERING:
            advice = (
                "The fit finds no clustering beyond what independent points show by chance, so its "
                "parameters mean little. Test the pattern with envelope, or fit matern_ii."
            )
            estimate = Estimate(estimate.parameters, "no clustering", advice)
        return estimate, observed

    def __call__(self, point_set: PointSet) -> Estimate:
        return self._minimise(self.estimator(point_set), len(point_set))

    def _minimise(self, observed: FloatArray, n: int) -> Estimate:
        limits = (_FEWEST_PARENTS / self._area, n / self._area / _FEWEST_OFFSPRING)
        best = self._contrast.minimise(observed, *limits)
        mu = n / self._area / best.kappa
        parameters = {"kappa": best.kappa, self._scale_name: best.scale, "mu": mu}
        if best.converged:
            return Estimate(parameters)
        if best.scale > self.estimator.summary.r[-1] / 2:
            cause = "are too wide for the distances used. Raise rmax, or give a trend as intensity."
        else:
            cause = "are too tight for the distances used. Lower rmax, and look for duplicates."
        return Estimate(parameters, "not converged", f"The fit did not converge: clusters {cause}")

    def model(self, parameters: dict[str, float], trend: Trend | None) -> Model:
        mu = parameters["mu"] if trend is None else trend.with_mean(parameters["mu"])
        return self._class(**{**parameters, "mu": mu})

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        return self._contrast.curve(parameters["kappa"], parameters[self._scale_name])


class InhibitionFitter:
    def __init__(self, name: str, pattern: Pattern, statistic: str, rmax: float | None) -> None:
        if pattern.point_set.intensity is not None:
            raise InputError(
                f"intensity applies to the cluster models, and not to {name}. Leave it out."
            )
        if pattern.duplicates:
            raise InputError(
                f"{name} takes r from the smallest spacing, which duplicate points make zero. "
                "Drop the duplicates."
            )
        self._class, self._densest = INHIBITIONS[name]
        self._pattern, self._area = pattern, pattern.frame.region.measure
        self._statistic, self._rmax = statistic, rmax

    def first_fit(self, workers: int) -> tuple[Estimate, FloatArray]:
        """Fit the observed pattern. Also gives its curve, which is only for show."""
        point_set = self._pattern.point_set
        estimate, n = self(point_set), len(point_set)
        close_pairs = n * (n - 1) / 2 * math.pi * estimate.parameters["r"] ** 2 / self._area
        if (chance := math.exp(-close_pairs)) > _CLEAR_INHIBITION:
            advice = (
                f"The fit finds no inhibition: independent points are as far apart {chance:.0%} "
                "of the time. One misplaced point is enough for this, so check the closest pair."
            )
            estimate = Estimate(estimate.parameters, "no inhibition", advice)
        self.estimator = estimator_for(self._pattern, self._statistic, self._rmax)
        return estimate, self.estimator(point_set, workers)

    def __call__(self, point_set: PointSet) -> Estimate:
        r = float(neighbour_distances(point_set.points).min())
        intensity, highest = len(point_set) / self._area, self._densest / (math.pi * r * r)
        kappa = self._class.from_intensity(min(intensity, highest), r).kappa
        if intensity <= highest:
            return Estimate({"kappa": kappa, "r": r})
        advice = (
            f"The points are too dense for {self._class._name}: at their spacing it reaches only "
            f"{highest / intensity:.0%} of their number, and the fit is that densest model. "
            "matern_ii packs closer than matern_i, and ssi closer still."
        )
        return Estimate({"kappa": kappa, "r": r}, "too dense", advice)

    def model(self, parameters: dict[str, float], trend: Trend | None) -> Model:
        return self._class(**parameters)

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        model, r = self._class(**parameters), self.estimator.summary.r
        return model.k(r) if self._statistic == "K" else model.pcf(r)
