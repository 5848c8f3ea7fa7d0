"""How each family of models is estimated from a pattern, and from its bootstrap copies."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, Literal, cast

import numpy as np
import pandas as pd

from geopoints._analysis.fitting.contrast import (
    VARIANCES,
    ClusterContrast,
    Contrast,
    FieldContrast,
    clustering_score,
    field_excess,
)
from geopoints._analysis.inference.trend import Trend
from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.summaries.estimators import (
    SummaryEstimator,
    SummaryOptions,
    estimator_for,
    part_of,
    silent,
)
from geopoints._engine.arrays import FloatArray
from geopoints._progress import Report
from geopoints._run.declaration import MinimumContrast
from geopoints._run.model import FittableModel
from geopoints._wording import named

#: K(r) − πr² as a function of r.
Excess = Callable[[FloatArray], FloatArray]
Status = Literal[
    "ok", "no clustering", "not converged", "duplicates", "no inhibition", "too dense", "ambiguous"
]

#: Independent points reach this `clustering_score` a few times in a hundred.
_CLEAR_CLUSTERING = 3.2
#: The limits of the search: parents in the window, and offspring of a parent.
_FEWEST_PARENTS, _FEWEST_OFFSPRING = 0.01, 0.01
#: Clusters below this share of the default range fill too few of its steps. They are fitted again
#: up to so many times their scale, and that is repeated so often at most.
_UNRESOLVED, _SCALES_IN_RANGE, _REFITS = 1 / 50, 12, 2
#: Duplicates may change the clusters' scale by up to this factor.
_DUPLICATES_EFFECT = 1.25
#: Clusters below this share of the mean spacing, and with so few points, are repeated records.
#: Recording every point twice gives one offspring for each parent.
_PAIR_SCALE, _PAIR_OFFSPRING = 1e-3, 1.5


@dataclass(frozen=True)
class FitOutcome:
    """The estimates from one pattern, and whether they can be trusted."""

    parameters: dict[str, float]
    status: Status = "ok"
    #: What a status other than "ok" means, and what to do.
    advice: str = ""


class Fitter(ABC):
    """A method of estimation, made ready for one pattern.

    `fit` calls `first_fit` once, warns with the estimate's advice, and then asks for `model` and
    `curve`. The bootstrap calls the fitter itself on each simulation, from several threads, and
    then `adjust_intervals`. A fitter refuses a pattern that it cannot fit when it is made.
    """

    #: The parameter that follows a trend, or None if the method takes no trend and no covariates.
    level_name: ClassVar[str | None] = None
    #: Whether it maximises the Poisson likelihood. It then has an AIC, and assumes independence.
    has_likelihood: ClassVar[bool] = False
    #: Whether the user may fix the distance `r`.
    takes_r: ClassVar[bool] = False

    def __init__(
        self,
        model: type[FittableModel],
        pattern: Pattern,
        statistic: str,
        rmax: float | None,
        r: float | None = None,
    ) -> None:
        self._class, self._pattern, self._area = model, pattern, pattern.frame.region.measure
        self._statistic, self._rmax, self._r = statistic, rmax, r
        self._make: Callable[..., FittableModel] = model
        self._prepare()

    def _prepare(self) -> None:  # noqa: B027
        """Read what the model declares, and refuse a pattern that it cannot give."""

    @cached_property
    def estimator(self) -> SummaryEstimator:
        """The summary function that is shown with the fit. `first_fit` may choose another."""
        return estimator_for(self._pattern, self._statistic, self._rmax)

    @abstractmethod
    def first_fit(self, workers: int, report: Report) -> tuple[FitOutcome, FloatArray | None]:
        """Fit the observed pattern. Also gives its curve, or None to leave that until needed."""

    @abstractmethod
    def __call__(self, point_set: PointSet, report: Report = silent) -> FitOutcome:
        """Fit a simulated pattern in the same way."""

    @abstractmethod
    def curve(self, parameters: dict[str, float]) -> FloatArray:
        """What `estimator` is expected to give."""

    def model(self, parameters: dict[str, float], trend: Trend | None) -> FittableModel:
        """The fitted model. `trend` is the user's surface, if there is one."""
        if trend is None or self.level_name is None:
            return self._make(**parameters)
        level = trend.with_mean(parameters[self.level_name])
        return self._make(**{**parameters, self.level_name: level})

    def clustering(self, parameters: dict[str, float]) -> Excess | None:
        """The model's K(r) − πr², if it clusters. That adds to the variance of a coefficient."""
        return None

    def adjust_intervals(self, table: pd.DataFrame, refits: pd.DataFrame, level: float) -> None:  # noqa: B027
        """Change the `lower` and `upper` of any parameter that percentiles do not suit."""


def _passes(report: Report) -> Iterator[Report]:
    """For work of an unknown number of passes: each takes most of what is left."""
    left = 1.0
    while True:
        yield part_of(report, 1 - left, 1 - left / 3)
        left /= 3


class PoissonFitter(Fitter):
    """The mean intensity, which is all that is left to estimate once the trend is known."""

    level_name, has_likelihood = "intensity", True

    def first_fit(self, workers: int, report: Report) -> tuple[FitOutcome, None]:
        return self(self._pattern.point_set), None

    def __call__(self, point_set: PointSet, report: Report = silent) -> FitOutcome:
        return FitOutcome({"intensity": len(point_set) / self._area})

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        return self.estimator.poisson(len(self._pattern.point_set))


class ContrastFitter(Fitter):
    """Minimum contrast, for a model of clustering."""

    #: The parameters that are searched for.
    _strength_name: str
    _scale_name: str

    @abstractmethod
    def _contrast_for(self, summary: SummaryOptions) -> Contrast: ...

    @abstractmethod
    def _limits(self, intensity: float) -> tuple[float, float]:
        """Those of the search for the strength."""

    @abstractmethod
    def _parameters(self, strength: float, scale: float, intensity: float) -> dict[str, float]:
        """All of them, in the order in which they are shown."""

    @abstractmethod
    def excess(self, parameters: dict[str, float], r: FloatArray) -> FloatArray:
        """K(r) − πr²."""

    @abstractmethod
    def _others_in_cluster(self, parameters: dict[str, float]) -> float:
        """The mean number of other points in a point's cluster."""

    def first_fit(self, workers: int, report: Report) -> tuple[FitOutcome, FloatArray]:
        point_set, passes, distinct = self._pattern.point_set, _passes(report), None
        if self._pattern.duplicates and len(places := point_set.distinct()) >= 2:
            distinct = self._fit_on_suitable_range(places, workers, passes)[0]
        # This comes last, since it leaves the range of distances that the bootstrap uses.
        estimate, observed = self._fit_on_suitable_range(point_set, workers, passes)
        if self._pattern.duplicates and self._rests_on_duplicates(estimate, distinct):
            advice = (
                "The fit describes the duplicate points rather than clusters: without them it "
                "comes out differently. Drop the duplicates, or give their true places."
            )
            estimate = FitOutcome(estimate.parameters, "duplicates", advice)
        elif estimate.status == "ok" and self._is_only_close_pairs(estimate):
            advice = (
                "The fit describes pairs of points at almost the same place rather than clusters. "
                "If they are repeated records whose coordinates were rounded or reprojected, "
                "drop them."
            )
            estimate = FitOutcome(estimate.parameters, "duplicates", advice)
        return estimate, observed

    def _rests_on_duplicates(self, estimate: FitOutcome, distinct: FitOutcome | None) -> bool:
        if estimate.status == "no clustering":
            return False
        if distinct is None or distinct.status == "no clustering":
            return True
        ratio = estimate.parameters[self._scale_name] / distinct.parameters[self._scale_name]
        return max(ratio, 1 / ratio) > _DUPLICATES_EFFECT

    def _is_only_close_pairs(self, estimate: FitOutcome) -> bool:
        spacing = math.sqrt(self._area / len(self._pattern.point_set))
        tiny = estimate.parameters[self._scale_name] < _PAIR_SCALE * spacing
        return tiny and self._others_in_cluster(estimate.parameters) < _PAIR_OFFSPRING

    def _fit_on_suitable_range(
        self, point_set: PointSet, workers: int, passes: Iterator[Report]
    ) -> tuple[FitOutcome, FloatArray]:
        """Fit on a range of distances that suits the clusters, and see that there are some."""
        rmax = self._rmax
        for _ in range(1 + _REFITS if rmax is None else 1):
            self.estimator = estimator_for(self._pattern, self._statistic, rmax)
            self._contrast = self._contrast_for(self.estimator.summary)
            observed, r = self.estimator(point_set, workers, next(passes)), self.estimator.summary.r
            estimate = self._minimise(observed, len(point_set))
            scale = estimate.parameters[self._scale_name]
            if scale > _UNRESOLVED * r[-1]:
                break
            rmax = _SCALES_IN_RANGE * scale
        k = observed
        if self._statistic != "K":
            k = estimator_for(self._pattern, "K", r)(point_set, workers, next(passes))
        perimeter = self._pattern.frame.region.polygon.length
        score = clustering_score(k, r, point_set.masses(self._area), self._area, perimeter)
        if score < _CLEAR_CLUSTERING:
            advice = (
                "The fit finds no clustering beyond what independent points show by chance, so its "
                "parameters mean little. Test the pattern with an envelope, or fit an inhibition "
                "model."
            )
            estimate = FitOutcome(estimate.parameters, "no clustering", advice)
        return estimate, observed

    def __call__(self, point_set: PointSet, report: Report = silent) -> FitOutcome:
        return self._minimise(self.estimator(point_set, 1, report), len(point_set))

    def _minimise(self, observed: FloatArray, n: int) -> FitOutcome:
        best = self._contrast.minimise(observed, *self._limits(n / self._area))
        parameters = self._parameters(best.strength, best.scale, n / self._area)
        if best.converged:
            return FitOutcome(parameters)
        if best.scale > self.estimator.summary.r[-1] / 2:
            size, remedy = "wide", f"Raise {named('rmax')}, or give a trend as {named('intensity')}"
        else:
            size, remedy = "tight", f"Lower {named('rmax')}, and look for duplicates"
        advice = f"The fit did not converge: clusters are too {size} for the distances used."
        return FitOutcome(parameters, "not converged", f"{advice} {remedy}.")

    def clustering(self, parameters: dict[str, float]) -> Excess:
        return partial(self.excess, parameters)

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        return self._contrast.curve(parameters[self._strength_name], parameters[self._scale_name])


class ClusterFitter(ContrastFitter):
    """For a Poisson process of parents, each with a Poisson number of offspring."""

    _strength_name, level_name = "kappa", "mu"

    def _prepare(self) -> None:
        self._scale_name = cast(MinimumContrast, self._class._fitting).scale
        self._unit_model = self._make(kappa=1.0, mu=1.0, **{self._scale_name: 1.0})

    def _siblings(self, distance: FloatArray) -> FloatArray:
        """The chance that two offspring of a parent are within a distance, at a scale of 1."""
        return self._unit_model.k(distance) - np.pi * distance**2

    def _contrast_for(self, summary: SummaryOptions) -> Contrast:
        return ClusterContrast(self._siblings, summary)

    def _limits(self, intensity: float) -> tuple[float, float]:
        return _FEWEST_PARENTS / self._area, intensity / _FEWEST_OFFSPRING

    def _parameters(self, strength: float, scale: float, intensity: float) -> dict[str, float]:
        return {"kappa": strength, self._scale_name: scale, "mu": intensity / strength}

    def excess(self, parameters: dict[str, float], r: FloatArray) -> FloatArray:
        return self._siblings(r / parameters[self._scale_name]).clip(0, 1) / parameters["kappa"]

    def _others_in_cluster(self, parameters: dict[str, float]) -> float:
        return parameters["mu"]


class CoxFitter(ContrastFitter):
    """For a log-Gaussian field with the exponential covariance."""

    _strength_name, _scale_name, level_name = "variance", "scale", "intensity"

    def _contrast_for(self, summary: SummaryOptions) -> Contrast:
        return FieldContrast(summary)

    def _limits(self, intensity: float) -> tuple[float, float]:
        return VARIANCES

    def _parameters(self, strength: float, scale: float, intensity: float) -> dict[str, float]:
        return {"intensity": intensity, "variance": strength, "scale": scale}

    def excess(self, parameters: dict[str, float], r: FloatArray) -> FloatArray:
        return field_excess(r, parameters["variance"], parameters["scale"])

    def _others_in_cluster(self, parameters: dict[str, float]) -> float:
        far = np.array([50 * parameters["scale"]])
        return parameters["intensity"] * float(self.excess(parameters, far)[0])
