"""How each family of models is estimated from a pattern, and from its bootstrap copies."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol, cast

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
    Estimator,
    PairEstimator,
    SummaryOptions,
    estimator_for,
    part_of,
    silent,
)
from geopoints._analysis.summaries.spacing import neighbour_distances
from geopoints._engine.arrays import FloatArray
from geopoints._progress import Report
from geopoints._run.model import FittableModel
from geopoints._wording import named
from geopoints.errors import InputError

Status = Literal[
    "ok", "no clustering", "not converged", "duplicates", "no inhibition", "too dense", "ambiguous"
]

#: Independent points reach this `clustering_score` a few times in a hundred.
_CLEAR_CLUSTERING = 3.2
_CLEAR_INHIBITION = 0.05
#: The limits of the search: parents in the window, and offspring of a parent.
_FEWEST_PARENTS, _FEWEST_OFFSPRING = 0.01, 0.01
#: Clusters below this share of the default range are fitted again on a range to suit them.
_UNRESOLVED, _SCALES_IN_RANGE, _ZOOMS = 1 / 50, 12, 2
#: Duplicates may change the clusters' scale by up to this factor.
_DUPLICATES_EFFECT = 1.25
#: Clusters below this share of the mean spacing, and with so few points, are repeated records.
#: Recording every point twice gives one offspring for each parent.
_TWIN_SCALE, _TWIN_OFFSPRING = 1e-3, 1.5
#: Two values of kappa that differ by more than this factor need such odds between them.
_DISTINCT_KAPPAS, _CLEAR_ODDS = 1.5, 20


@dataclass(frozen=True)
class Estimate:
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

    #: The summary function that is shown with the fit. `first_fit` settles its distances.
    estimator: Estimator

    def __init__(
        self, model: type[FittableModel], pattern: Pattern, statistic: str, rmax: float | None
    ) -> None:
        self._class, self._pattern, self._area = model, pattern, pattern.frame.region.measure
        self._statistic, self._rmax = statistic, rmax
        self._make: Callable[..., FittableModel] = model

    @abstractmethod
    def first_fit(self, workers: int, report: Report) -> tuple[Estimate, FloatArray | None]:
        """Fit the observed pattern. Also gives its curve, or None to leave that until needed."""

    @abstractmethod
    def __call__(self, point_set: PointSet, report: Report = silent) -> Estimate:
        """Fit a simulated pattern in the same way."""

    @abstractmethod
    def curve(self, parameters: dict[str, float]) -> FloatArray:
        """What `estimator` is expected to give."""

    def model(self, parameters: dict[str, float], trend: Trend | None) -> FittableModel:
        """The fitted model. `trend` is the user's surface, if there is one."""
        return self._make(**parameters)

    def adjust_intervals(self, table: pd.DataFrame, refits: pd.DataFrame, level: float) -> None:  # noqa: B027
        """Change the `lower` and `upper` of any parameter that percentiles do not suit."""


def limit_spacing(table: pd.DataFrame, refits: pd.DataFrame, level: float) -> None:
    """The smallest spacing always overshoots r, by as much as the refits overshoot it."""
    spacing = table["estimate"]["r"]
    overshoot = max(np.quantile(refits["r"], level, method="weibull") / spacing, 1.0)
    table.loc["r", ["lower", "upper"]] = [spacing / overshoot, spacing]


def _passes(report: Report) -> Iterator[Report]:
    """For work of an unknown number of passes: each takes most of what is left."""
    left = 1.0
    while True:
        yield part_of(report, 1 - left, 1 - left / 3)
        left /= 3


class PoissonFitter(Fitter):
    """The mean intensity, which is all that is left to estimate once the trend is known."""

    @cached_property
    def estimator(self) -> Estimator:  # type: ignore[override]
        return estimator_for(self._pattern, self._statistic, self._rmax)

    def first_fit(self, workers: int, report: Report) -> tuple[Estimate, None]:
        return self(self._pattern.point_set), None

    def __call__(self, point_set: PointSet, report: Report = silent) -> Estimate:
        return Estimate({"intensity": len(point_set) / self._area})

    def model(self, parameters: dict[str, float], trend: Trend | None) -> FittableModel:
        mean = parameters["intensity"]
        return self._make(mean if trend is None else trend.with_mean(mean))

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        return self.estimator.poisson(len(self._pattern.point_set))


class ContrastFitter(Fitter):
    """Minimum contrast, for a model of clustering."""

    #: The parameters that are searched for, and the one that follows a trend.
    _strength_name: str
    _scale_name: str
    _level_name: str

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
    def _companions(self, parameters: dict[str, float]) -> float:
        """The mean number of other points in a point's cluster."""

    def first_fit(self, workers: int, report: Report) -> tuple[Estimate, FloatArray]:
        point_set, passes, distinct = self._pattern.point_set, _passes(report), None
        if self._pattern.duplicates and len(places := point_set.distinct()) >= 2:
            distinct = self._settle(places, workers, passes)[0]
        # This comes last, since it leaves the range of distances that the bootstrap uses.
        estimate, observed = self._settle(point_set, workers, passes)
        if self._pattern.duplicates and self._rests_on_duplicates(estimate, distinct):
            advice = (
                "The fit describes the duplicate points rather than clusters: without them it "
                "comes out differently. Drop the duplicates, or give their true places."
            )
            estimate = Estimate(estimate.parameters, "duplicates", advice)
        elif estimate.status == "ok" and self._only_twins(estimate):
            advice = (
                "The fit describes pairs of points at almost the same place rather than clusters. "
                "If they are repeated records whose coordinates were rounded or reprojected, "
                "drop them."
            )
            estimate = Estimate(estimate.parameters, "duplicates", advice)
        return estimate, observed

    def _rests_on_duplicates(self, estimate: Estimate, distinct: Estimate | None) -> bool:
        if estimate.status == "no clustering":
            return False
        if distinct is None or distinct.status == "no clustering":
            return True
        ratio = estimate.parameters[self._scale_name] / distinct.parameters[self._scale_name]
        return max(ratio, 1 / ratio) > _DUPLICATES_EFFECT

    def _only_twins(self, estimate: Estimate) -> bool:
        spacing = math.sqrt(self._area / len(self._pattern.point_set))
        tiny = estimate.parameters[self._scale_name] < _TWIN_SCALE * spacing
        return tiny and self._companions(estimate.parameters) < _TWIN_OFFSPRING

    def _settle(
        self, point_set: PointSet, workers: int, passes: Iterator[Report]
    ) -> tuple[Estimate, FloatArray]:
        """Fit on a range of distances that suits the clusters, and see that there are some."""
        rmax = self._rmax
        for _ in range(1 + _ZOOMS if rmax is None else 1):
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
            estimate = Estimate(estimate.parameters, "no clustering", advice)
        return estimate, observed

    def __call__(self, point_set: PointSet, report: Report = silent) -> Estimate:
        return self._minimise(self.estimator(point_set, 1, report), len(point_set))

    def _minimise(self, observed: FloatArray, n: int) -> Estimate:
        best = self._contrast.minimise(observed, *self._limits(n / self._area))
        parameters = self._parameters(best.strength, best.scale, n / self._area)
        if best.converged:
            return Estimate(parameters)
        if best.scale > self.estimator.summary.r[-1] / 2:
            size, remedy = "wide", f"Raise {named('rmax')}, or give a trend as {named('intensity')}"
        else:
            size, remedy = "tight", f"Lower {named('rmax')}, and look for duplicates"
        advice = f"The fit did not converge: clusters are too {size} for the distances used."
        return Estimate(parameters, "not converged", f"{advice} {remedy}.")

    def model(self, parameters: dict[str, float], trend: Trend | None) -> FittableModel:
        mean = parameters[self._level_name]
        level = mean if trend is None else trend.with_mean(mean)
        return self._make(**{**parameters, self._level_name: level})

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        return self._contrast.curve(parameters[self._strength_name], parameters[self._scale_name])


class ClusterFitter(ContrastFitter):
    _strength_name, _level_name = "kappa", "mu"

    def __init__(
        self,
        model: type[FittableModel],
        pattern: Pattern,
        statistic: str,
        rmax: float | None,
        scale: str,
    ) -> None:
        super().__init__(model, pattern, statistic, rmax)
        self._scale_name = scale
        self._unit_model = self._make(kappa=1.0, mu=1.0, **{scale: 1.0})

    def _siblings(self, distance: FloatArray) -> FloatArray:
        return self._unit_model.k(distance) - np.pi * distance**2

    def _contrast_for(self, summary: SummaryOptions) -> Contrast:
        return ClusterContrast(self._siblings, summary)

    def _limits(self, intensity: float) -> tuple[float, float]:
        return _FEWEST_PARENTS / self._area, intensity / _FEWEST_OFFSPRING

    def _parameters(self, strength: float, scale: float, intensity: float) -> dict[str, float]:
        return {"kappa": strength, self._scale_name: scale, "mu": intensity / strength}

    def excess(self, parameters: dict[str, float], r: FloatArray) -> FloatArray:
        return self._siblings(r / parameters[self._scale_name]).clip(0, 1) / parameters["kappa"]

    def _companions(self, parameters: dict[str, float]) -> float:
        return parameters["mu"]


class CoxFitter(ContrastFitter):
    """For a log-Gaussian field with the exponential covariance."""

    _strength_name, _scale_name, _level_name = "variance", "scale", "intensity"

    def _contrast_for(self, summary: SummaryOptions) -> Contrast:
        return FieldContrast(summary)

    def _limits(self, intensity: float) -> tuple[float, float]:
        return VARIANCES

    def _parameters(self, strength: float, scale: float, intensity: float) -> dict[str, float]:
        return {"intensity": intensity, "variance": strength, "scale": scale}

    def excess(self, parameters: dict[str, float], r: FloatArray) -> FloatArray:
        return field_excess(r, parameters["variance"], parameters["scale"])

    def _companions(self, parameters: dict[str, float]) -> float:
        far = np.array([50 * parameters["scale"]])
        return parameters["intensity"] * float(self.excess(parameters, far)[0])


class _HardCore(Protocol):
    """What a model that declares `SmallestSpacing` has."""

    kappa: float
    intensity: float

    def from_intensity(self, intensity: float, r: float) -> _HardCore: ...


class InhibitionFitter(Fitter):
    def __init__(
        self,
        model: type[FittableModel],
        pattern: Pattern,
        statistic: str,
        rmax: float | None,
        densest: float,
    ) -> None:
        if pattern.point_set.intensity is not None:
            raise InputError(
                f"{named('intensity')} applies to the cluster models, and not to {model._title}.",
                "Leave it out.",
                argument="intensity",
            )
        if pattern.duplicates:
            raise InputError(
                f"{model._title} takes its distance from the smallest spacing, which duplicate "
                "points make zero.",
                "Drop the duplicates.",
                argument="points",
            )
        super().__init__(model, pattern, statistic, rmax)
        self._densest = densest

    def first_fit(self, workers: int, report: Report) -> tuple[Estimate, FloatArray]:
        point_set = self._pattern.point_set
        estimate, n = self(point_set, part_of(report, 0, 0.1)), len(point_set)
        close_pairs = n * (n - 1) / 2 * math.pi * estimate.parameters["r"] ** 2 / self._area
        if (chance := math.exp(-close_pairs)) > _CLEAR_INHIBITION:
            advice = (
                f"The fit finds no inhibition: independent points are as far apart {chance:.0%} "
                "of the time. One misplaced point is enough for this, so check the closest pair."
            )
            estimate = Estimate(estimate.parameters, "no inhibition", advice)
        self.estimator = estimator_for(self._pattern, self._statistic, self._rmax)
        return estimate, self.estimator(point_set, workers, part_of(report, 0.1, 1))

    def __call__(self, point_set: PointSet, report: Report = silent) -> Estimate:
        r = float(neighbour_distances(point_set.points).min())
        intensity, highest = len(point_set) / self._area, self._densest / (math.pi * r * r)
        kappas = self._kappas(min(intensity, highest), highest, r)
        if intensity > highest:
            advice = (
                f"The points are too dense for {self._class._title}: at their spacing it reaches "
                f"only {highest / intensity:.0%} of their number, and the fit is that densest "
                "model. Matérn II packs closer than Matérn I, and sequential inhibition closer "
                "still."
            )
            return Estimate({"kappa": kappas[0], "r": r}, "too dense", advice)
        if len(kappas) == 1:
            return Estimate({"kappa": kappas[0], "r": r})
        low, high = kappas
        log_odds = self._log_odds(point_set, low, high, r, report)
        best, other = (high, low) if log_odds > 0 else (low, high)
        if abs(log_odds) > math.log(_CLEAR_ODDS) or high < _DISTINCT_KAPPAS * low:
            return Estimate({"kappa": best, "r": r})
        advice = (
            "Two values of kappa give this many points, and the points are too few to tell them "
            f"apart. The fit has the more likely one, and the other is {other / best:.3g} times "
            "it. The distance and the model's intensity hold for both."
        )
        return Estimate({"kappa": best, "r": r}, "ambiguous", advice)

    def adjust_intervals(self, table: pd.DataFrame, refits: pd.DataFrame, level: float) -> None:
        limit_spacing(table, refits, level)

    def _kappas(self, intensity: float, highest: float, r: float) -> list[float]:
        """Those that give an intensity. Where crowded proposals all die, there are two."""
        from scipy.optimize import brentq

        def surplus(kappa: float) -> float:
            return cast(_HardCore, self._make(kappa=kappa, r=r)).intensity - intensity

        model = cast(_HardCore, self._class)
        low, peak = (model.from_intensity(value, r).kappa for value in (intensity, highest))
        beyond = 1000 * peak
        if not surplus(peak) > 0 > surplus(beyond):
            return [low]
        return [low, brentq(surplus, peak, beyond, xtol=1e-12 * peak)]

    @cached_property
    def _close_k(self) -> PairEstimator:
        """K to a little over twice the spacing, beyond which pairs are independent."""
        pattern = self._pattern
        r = np.linspace(1, 2.25, 81) * neighbour_distances(pattern.point_set.points).min()
        summary = SummaryOptions("K", "isotropic", r)
        return PairEstimator(summary, pattern.frame.region)

    def _log_odds(
        self, point_set: PointSet, low: float, high: float, r: float, report: Report
    ) -> float:
        """For the high kappa, which leaves more pairs just beyond r.

        The count of pairs in each step of distance is taken to be Poisson. The closest pair
        defined r, so it is no evidence.
        """
        steps, n = self._close_k.summary.r, len(point_set)
        beyond = steps > r * (1 + 1e-9)
        seen = np.diff(self._close_k(point_set, 1, report)[beyond])
        few, many = (np.diff(self._make(kappa=k, r=r).k(steps[beyond])) for k in (low, high))
        pairs_per_k = n * (n - 1) / (2 * self._area)
        return pairs_per_k * float((seen * np.log(many / few) - (many - few)).sum())

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        model, r = self._make(**parameters), self.estimator.summary.r
        return model.k(r) if self._statistic == "K" else model.pcf(r)
