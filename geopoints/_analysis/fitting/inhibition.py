"""Matérn I and II, fitted by the smallest spacing, and what all fits of inhibition share.

The distance r is the smallest spacing between two points, and kappa is the intensity of proposals
that leaves as many points as were observed.

The status is "no inhibition" if independent points would have so large a smallest spacing more than
5% of the time. It is "ambiguous" if Matérn I's two values of kappa differ by over 50%, and neither
is 20 times as likely as the other.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Protocol, cast

import numpy as np
import pandas as pd
import shapely

from geopoints._analysis.fitting.fitters import FitOutcome, Fitter
from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.summaries.estimators import PairEstimator, SummaryOptions, part_of, silent
from geopoints._analysis.summaries.spacing import neighbour_distances
from geopoints._engine.arrays import FloatArray
from geopoints._engine.neighbours import kdtree
from geopoints._progress import Report
from geopoints._run.declaration import SmallestSpacing
from geopoints.errors import InputError

#: The level of the test that the smallest spacing is wider than that of independent points.
CLEAR_INHIBITION = 0.05
#: Two values of kappa that differ by more than this factor need such odds between them.
_DISTINCT_KAPPAS, _CLEAR_ODDS = 1.5, 20
#: So many of the closest pairs must be within this share of a step from a grid. Points off a grid
#: pass with a chance of under 0.2 for each further pair, or 1 in 5,000 with the fewest pairs.
_FEWEST_PAIRS, _CLOSEST_PAIRS, _OFF_GRID = 6, 20, 0.03
#: In steps. On a square grid, the next distance after the step itself is √2.
_NEXT_STEP = 1.4
#: A count may be so many standard deviations above the model's most, as 1 in 100 true ones are.
_TOO_MANY = 2.33
#: At this many times the densest kappa, Matérn I has no points left, and Matérn II has its most.
_FAR_BEYOND = 1000


def chance_of_spacing(n: int, spacing: float, area: float) -> float:
    """The chance that no two of n independent points are closer. Close pairs are nearly Poisson."""
    return math.exp(-n * (n - 1) / 2 * math.pi * spacing**2 / area)


def limit_spacing(
    table: pd.DataFrame, refits: pd.DataFrame, level: float, pattern: Pattern
) -> None:
    """The smallest spacing overshoots r, by as much as the refits overshoot it.

    Rounded coordinates can also have moved it either way.
    """
    spacing, rounding = table["estimate"]["r"], _rounding_error(pattern)
    overshoot = max(np.quantile(refits["r"], level, method="weibull") / spacing, 1.0)
    table.loc["r", ["lower", "upper"]] = [
        max(spacing / overshoot - rounding, 0),
        spacing + rounding,
    ]


def _as_given(pattern: Pattern) -> FloatArray:
    """The coordinates of the points inside the window, in the CRS of their own layer."""
    return shapely.get_coordinates(pattern.layer.features.geometry.to_numpy())[pattern.inside]


def _rounding_error(pattern: Pattern) -> float:
    """The most metres by which a distance is off, if coordinates are rounded to some decimal."""
    xy = _as_given(pattern)
    for step in 10.0 ** np.arange(3, -8, -1):
        # Beyond 11 digits, every number would pass for a multiple of the step.
        steps = xy / step
        if 1 <= np.abs(steps).max() < 1e11 and np.abs(steps - np.rint(steps)).max() < 1e-4:
            ends = pattern.frame.to_metric(
                np.array([xy[0], xy[0] + step]), pattern.layer.features.crs
            )
            return math.dist(*ends)
    return 0.0


def unless_rounding(outcome: FitOutcome, pattern: Pattern) -> FitOutcome:
    """The outcome, or "no inhibition" if its distance is only the step of a grid of coordinates.

    On such a grid, the offset between any two points is a whole number of steps along the closest
    pair. That holds for any unit, and after a reprojection too.
    """
    points = pattern.point_set.distinct().points
    if outcome.status == "too dense" or len(points) < 2:  # A full grid is better described so.
        return outcome
    distance, nearest = (found[:, 1] for found in kdtree(points).query(points, k=2))
    if outcome.parameters["r"] > _NEXT_STEP * distance.min():
        return outcome
    # Two points that are each other's nearest neighbour count as one pair.
    own = np.arange(len(points))
    firsts = own[(nearest[nearest] != own) | (own < nearest)]
    firsts = firsts[np.argsort(distance[firsts])[:_CLOSEST_PAIRS]]
    # Across a large window, a grid of degrees is even only in degrees.
    for xy in (points, _as_given(pattern)[pattern.point_set.first_at_each_place()]):
        offsets = xy[nearest[firsts]] - xy[firsts]
        steps = offsets @ offsets[0] / (offsets[0] @ offsets[0])
        if len(steps) >= _FEWEST_PAIRS and np.abs(steps - np.rint(steps)).max() < _OFF_GRID:
            advice = (
                f"The points lie on a grid with a step of {distance.min():.3g}"
                f"{' m' if pattern.unit else ''}, as rounded coordinates do, and the fitted "
                "distance is only that step. It is no sign of inhibition. Use more exact "
                "coordinates, or fit another model."
            )
            return FitOutcome(outcome.parameters, "no inhibition", advice)
    return outcome


class _HardCore(Protocol):
    """What a model that declares `SmallestSpacing` has."""

    kappa: float
    intensity: float

    def from_intensity(self, intensity: float, r: float) -> _HardCore: ...


class InhibitionFitter(Fitter):
    def _prepare(self) -> None:
        if self._pattern.duplicates:
            raise InputError(
                f"{self._class._title} takes its distance from the smallest spacing, which "
                "duplicate points make zero.",
                "Drop the duplicates.",
                argument="points",
            )
        self._densest = cast(SmallestSpacing, self._class._fitting).densest

    def first_fit(self, workers: int, report: Report) -> tuple[FitOutcome, FloatArray]:
        point_set = self._pattern.point_set
        estimate, n = self(point_set, part_of(report, 0, 0.1)), len(point_set)
        if (
            chance := chance_of_spacing(n, estimate.parameters["r"], self._area)
        ) > CLEAR_INHIBITION:
            advice = (
                f"The fit finds no inhibition: independent points are as far apart {chance:.0%} "
                "of the time. One misplaced point is enough for this, so check the closest pair."
            )
            estimate = FitOutcome(estimate.parameters, "no inhibition", advice)
        estimate = unless_rounding(estimate, self._pattern)
        return estimate, self.estimator(point_set, workers, part_of(report, 0.1, 1))

    def __call__(self, point_set: PointSet, report: Report = silent) -> FitOutcome:
        r = float(neighbour_distances(point_set.points).min())
        intensity, highest = len(point_set) / self._area, self._densest / (math.pi * r * r)
        kappas = self._kappas(min(intensity, highest), highest, r)
        if intensity > highest and len(point_set) > self._most_points(kappas[0], r):
            advice = (
                f"The points are too dense for {self._class._title}: at their spacing it reaches "
                f"only {highest / intensity:.0%} of their number, and the fit is that densest "
                "model. Matérn II packs closer than Matérn I, and sequential inhibition closer "
                "still."
            )
            return FitOutcome({"kappa": kappas[0], "r": r}, "too dense", advice)
        if intensity > highest and self._intensity(_FAR_BEYOND * kappas[0], r) > highest:
            advice = (
                f"The points are as dense as {self._class._title} gets, so any higher kappa fits "
                "as well. The distance and the model's intensity hold."
            )
            return FitOutcome({"kappa": kappas[0], "r": r}, "ambiguous", advice)
        if len(kappas) == 1:
            return FitOutcome({"kappa": kappas[0], "r": r})
        low, high = kappas
        log_odds = self._log_odds(point_set, low, high, r, report)
        best, other = (high, low) if log_odds > 0 else (low, high)
        if abs(log_odds) > math.log(_CLEAR_ODDS) or high < _DISTINCT_KAPPAS * low:
            return FitOutcome({"kappa": best, "r": r})
        advice = (
            "Two values of kappa give this many points, and the points are too few to tell them "
            f"apart. The fit has the more likely one, and the other is {other / best:.3g} times "
            "it. The distance and the model's intensity hold for both."
        )
        return FitOutcome({"kappa": best, "r": r}, "ambiguous", advice)

    def adjust_intervals(self, table: pd.DataFrame, refits: pd.DataFrame, level: float) -> None:
        limit_spacing(table, refits, level, self._pattern)

    def _intensity(self, kappa: float, r: float) -> float:
        return cast(_HardCore, self._make(kappa=kappa, r=r)).intensity

    def _most_points(self, kappa: float, r: float) -> float:
        """The highest count that is within the sampling error of the densest model."""
        intensity = self._intensity(kappa, r)
        # Points more than 2r apart are independent, so K there gives the variance of the count.
        excess = float(self._make(kappa=kappa, r=r).k([2 * r])[0]) - 4 * math.pi * r**2
        variance = intensity * self._area * max(1 + intensity * excess, 0)
        # The smallest spacing overshoots r. That lowers the expected count by an exponential
        # amount, whose mean follows from the number of close pairs.
        overshoot = 2 / self._densest
        return intensity * self._area + overshoot + _TOO_MANY * math.sqrt(variance + overshoot**2)

    def _kappas(self, intensity: float, highest: float, r: float) -> list[float]:
        """The values of kappa that give an intensity. Matérn I has one on each side of its peak."""
        from scipy.optimize import brentq

        def surplus(kappa: float) -> float:
            return self._intensity(kappa, r) - intensity

        model = cast(_HardCore, self._class)
        low, peak = (model.from_intensity(value, r).kappa for value in (intensity, highest))
        beyond = _FAR_BEYOND * peak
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
        """The log odds of the high kappa against the low, which leaves fewer pairs near r.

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
