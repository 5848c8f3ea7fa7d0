"""A summary function made ready for one window, to apply to any number of patterns in it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from geopoints._analysis.pattern import PointSet
from geopoints._analysis.summaries import second_order, spacing
from geopoints._analysis.summaries.outline import BoundaryDistance
from geopoints._analysis.summaries.second_order import PairSums
from geopoints._engine.arrays import FloatArray
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._progress import Report

PAIR_STATISTICS, SPACING_STATISTICS = ("K", "L", "pcf"), ("G", "F", "J")
_FEWEST_LOCATIONS, _MOST_LOCATIONS = 2**14, 2**19


@dataclass(frozen=True)
class SummaryOptions:
    """What to estimate, checked and in metres."""

    statistic: str
    correction: str
    r: FloatArray
    #: The half-width of the pair correlation's kernel.
    bandwidth: float = 0.0


def _silent(fraction: float) -> None:
    """Report to nobody."""


class Estimator(ABC):
    def __init__(self, summary: SummaryOptions, region: Region) -> None:
        self.summary, self.area = summary, region.measure

    @abstractmethod
    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = _silent
    ) -> FloatArray:
        """The estimate at the recipe's distances."""

    def poisson(self, n: int) -> FloatArray:
        """The function for a Poisson process with n points in the window, on average."""
        r = self.summary.r
        if self.summary.statistic in ("G", "F"):
            return -np.expm1(-n / self.area * np.pi * r**2)
        return {"K": np.pi * r**2, "L": r}.get(self.summary.statistic, np.ones_like(r))


class PairEstimator(Estimator):
    def __init__(self, summary: SummaryOptions, region: Region, slack: float) -> None:
        super().__init__(summary, region)
        limits = summary.r
        if summary.statistic == "pcf":
            limits = second_order.kernel_limits(summary.r, summary.bandwidth)
        self.sums = PairSums(region, limits, summary.correction, slack)

    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = _silent
    ) -> FloatArray:
        summary, n = self.summary, len(point_set)
        # With equal masses, sums of ones are exact, and so patterns that tie do so exactly.
        mass = point_set.masses(1.0) * n if point_set.intensity is not None else np.ones(n)
        scale = self.area / (n * (n - 1 if point_set.intensity is None else n))
        if summary.statistic == "pcf":
            moments = self.sums.moments(point_set.points, mass, 3, workers, report)
            smoothed = second_order.kernel_sums(moments, summary.r, summary.bandwidth)
            return scale * smoothed / np.where(summary.r > 0, 2 * np.pi * summary.r, np.nan)
        if summary.correction == "border":
            k = self.area / n * self.sums.border_mean(point_set.points, mass, workers, report)
        else:
            k = scale * self.sums.moments(point_set.points, mass, 1, workers, report)[0]
        return k if summary.statistic == "K" else np.sqrt(k / np.pi)


class SpacingEstimator(Estimator):
    def __init__(self, summary: SummaryOptions, region: Region, n: int) -> None:
        super().__init__(summary, region)
        self._boundary = BoundaryDistance(region.polygon, float(summary.r[-1]))
        if summary.statistic != "G":
            count = min(max(4 * n, _FEWEST_LOCATIONS), _MOST_LOCATIONS)
            self._locations = spacing.spread_locations(region, count)
            self._location_boundary = self._boundary(self._locations)

    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = _silent
    ) -> FloatArray:
        if self.summary.statistic == "G":
            return self._g(point_set.points)
        f = self._f(point_set.points)
        if self.summary.statistic == "F":
            return f
        return (1 - self._g(point_set.points)) / np.where(f < 1, 1 - f, np.nan)

    def _g(self, points: FloatArray) -> FloatArray:
        return self._distribution(spacing.neighbour_distances(points), self._boundary(points))

    def _f(self, points: FloatArray) -> FloatArray:
        distance = kdtree(points).query(self._locations)[0]
        return self._distribution(distance, self._location_boundary)

    def _distribution(self, distance: FloatArray, boundary: FloatArray) -> FloatArray:
        if self.summary.correction == "none":
            return spacing.uncorrected(distance, self.summary.r)
        rule = spacing.border if self.summary.correction == "border" else spacing.kaplan_meier
        return rule(distance, boundary, self.summary.r)


def default_rmax(statistic: str, region: Region, n: int) -> float:
    """A distance up to which the function is informative and the edge correction mild."""

    def holding(points: float) -> float:
        return math.sqrt(points * region.measure / (math.pi * n))

    if statistic in SPACING_STATISTICS:
        # An empty disc of that size is rare. J divides by its chance, so it stops sooner.
        return holding(math.log(10 if statistic == "J" else 1e5))
    shorter = float(np.min(region.upper - region.lower))
    # The bounding box says little of scattered islands, or of a winding strip.
    width = 2 * region.measure / region.polygon.length
    return min(shorter / 4, holding(1000), math.sqrt(region.measure) / 2, 5 * width)
