"""A summary function made ready for one window, to apply to any number of patterns in it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd

from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.summaries import second_order, spacing
from geopoints._analysis.summaries.second_order import PairSums
from geopoints._checks import choice, must_be, warn
from geopoints._engine.arrays import FloatArray
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._engine.segments import Segments
from geopoints._progress import Report
from geopoints._units import Length, length
from geopoints._wording import keyword, named
from geopoints.errors import InputError

Statistic = Literal["K", "L", "pcf", "G", "F", "J"]
MarkStatistic = Literal["cross_k", "mark_correlation"]
#: The largest distance, or all of them.
Distances = Length | Iterable[Length]
_AnyCorrection = Literal["none", "un", "raw", "best", "good"]
_BorderCorrection = Literal["border", "rs"]
PcfCorrection = Literal[
    "isotropic", "iso", "Ripley", "translation", "translate", "trans", _AnyCorrection
]
KCorrection = Literal[PcfCorrection, _BorderCorrection]
SpacingCorrection = Literal["kaplan-meier", "km", "KM", "Kaplan", _BorderCorrection, _AnyCorrection]
Correction = Literal[KCorrection, SpacingCorrection]

PAIR_STATISTICS, SPACING_STATISTICS = ("K", "L", "pcf"), ("G", "F", "J")
_SMOOTHED = ("pcf", "mark_correlation")
STEPS = 512
_FEWEST_LOCATIONS, _MOST_LOCATIONS = 2**14, 2**19
_BLOCK_PLACES = 2**15
#: Stoyan's rule: the kernel's half-width, in units of 1 / sqrt(intensity).
_BANDWIDTH = 0.15
_PROBES, _MOST_UNSEEN = 64, 0.1
#: The default is the first.
_CORRECTIONS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("K", "L", "cross_k"), ("isotropic", "translation", "border", "none")),
    **dict.fromkeys(_SMOOTHED, ("isotropic", "translation", "none")),
    **dict.fromkeys(SPACING_STATISTICS, ("kaplan-meier", "border", "none")),
}
#: The names in R's spatstat, in lower case.
_R_NAMES = {
    **dict.fromkeys(("iso", "ripley"), "isotropic"),
    **dict.fromkeys(("translate", "trans"), "translation"),
    **dict.fromkeys(("km", "kaplan"), "kaplan-meier"),
    **dict.fromkeys(("un", "raw"), "none"),
    "rs": "border",
}


@dataclass(frozen=True)
class SummaryOptions:
    """What to estimate, checked and in metres."""

    statistic: str
    correction: str
    r: FloatArray
    #: The half-width of the kernel of the pair or mark correlation.
    bandwidth: float = 0.0


def silent(fraction: float) -> None:
    """Report to nobody."""


def part_of(report: Report, start: float, stop: float) -> Report:
    """The report of a step that takes the whole work from one fraction to another."""
    return lambda fraction: report(start * (1 - fraction) + stop * fraction)


class SummaryEstimator(ABC):
    def __init__(self, summary: SummaryOptions, region: Region) -> None:
        self.summary, self.area = summary, region.measure
        #: What a table's attrs say of it, besides its options.
        self.about: dict[Hashable, str | int] = {}

    @abstractmethod
    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = silent
    ) -> FloatArray:
        """The estimate at the summary's distances."""

    def poisson(self, n: int) -> FloatArray:
        """The function for a Poisson process with n points in the window, on average."""
        r = self.summary.r
        if self.summary.statistic in ("G", "F"):
            return -np.expm1(-n / self.area * np.pi * r**2)
        if self.summary.statistic in ("K", "cross_k"):
            return np.pi * r**2
        return r if self.summary.statistic == "L" else np.ones_like(r)


class PairEstimator(SummaryEstimator):
    def __init__(self, summary: SummaryOptions, region: Region) -> None:
        super().__init__(summary, region)
        limits = summary.r
        if summary.statistic in _SMOOTHED:
            limits = second_order.kernel_limits(summary.r, summary.bandwidth)
        self.sums = PairSums(region, limits, summary.correction)

    def check_reach(self, pattern: Pattern) -> None:
        summary = self.summary
        if self.sums.unseen_share(pattern.frame.probes[:_PROBES]) > _MOST_UNSEEN:
            warn(
                f"The distances reach {summary.r[-1]:,.6g}, too far for the {summary.correction} "
                f"correction in a window so small or narrow, and {summary.statistic} comes out too "
                "low there. Use smaller distances."
            )

    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = silent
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


class SpacingEstimator(SummaryEstimator):
    def __init__(self, summary: SummaryOptions, region: Region, n: int) -> None:
        super().__init__(summary, region)
        self._boundary = partial(Segments([region.polygon]).distances, reach=float(summary.r[-1]))
        if summary.statistic != "G":
            count = min(max(4 * n, _FEWEST_LOCATIONS), _MOST_LOCATIONS)
            self._locations = spacing.spread_locations(region, count)
            self._location_boundary = self._boundary(self._locations)

    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = silent
    ) -> FloatArray:
        points, statistic = point_set.points, self.summary.statistic
        tree = kdtree(points)

        def g(report: Report) -> FloatArray:
            def measure(some: FloatArray) -> FloatArray:
                return np.array([tree.query(some, k=2)[0][:, 1], self._boundary(some)])

            return self._distribution(*_in_blocks(measure, points[tree.indices], report))

        def f(report: Report) -> FloatArray:
            distance = _in_blocks(lambda some: tree.query(some)[0], self._locations, report)
            return self._distribution(distance, self._location_boundary)

        if statistic != "J":
            return g(report) if statistic == "G" else f(report)
        empty = 1 - f(part_of(report, 0, 0.5))
        return (1 - g(part_of(report, 0.5, 1))) / np.where(empty > 0, empty, np.nan)

    def _distribution(self, distance: FloatArray, boundary: FloatArray) -> FloatArray:
        if self.summary.correction == "none":
            return spacing.uncorrected(distance, self.summary.r)
        rule = spacing.border if self.summary.correction == "border" else spacing.kaplan_meier
        return rule(distance, boundary, self.summary.r)


def _in_blocks(
    measure: Callable[[FloatArray], FloatArray], places: FloatArray, report: Report
) -> FloatArray:
    parts = []
    for start in range(0, len(places), _BLOCK_PLACES):
        parts.append(measure(places[start : start + _BLOCK_PLACES]))
        report(min((start + _BLOCK_PLACES) / len(places), 1))
    return np.concatenate(parts, axis=-1)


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


def estimator_for(
    pattern: Pattern,
    statistic: str,
    r: Distances | None,
    correction: str | None = None,
    bandwidth: Length | None = None,
) -> SummaryEstimator:
    """The estimator of a summary function that takes no notice of marks."""
    statistic = choice(statistic, "statistic", get_args(Statistic))
    summary = summary_options(pattern, statistic, r, correction, bandwidth)
    if statistic in SPACING_STATISTICS:
        return SpacingEstimator(summary, pattern.frame.region, len(pattern.point_set))
    estimator = PairEstimator(summary, pattern.frame.region)
    estimator.check_reach(pattern)
    return estimator


def refuse_unused(statistic: str, used_by: str, **given: object) -> None:
    """Refuse arguments that belong to other statistics, rather than ignore them."""
    for name, value in given.items():
        if value is not None:
            cause = f"{named(name)} applies to {used_by}, and not to {statistic}."
            raise InputError(cause, "Leave it out.", argument=name)


def summary_options(
    pattern: Pattern,
    statistic: str,
    r: Distances | None,
    correction: str | None,
    bandwidth: Length | None,
) -> SummaryOptions:
    """Check the arguments of a summary function, and fill in their defaults."""
    correction = _correction(correction, statistic)
    if statistic not in _SMOOTHED:
        refuse_unused(statistic, "pcf and the mark correlation", bandwidth=bandwidth)
    if statistic not in PAIR_STATISTICS:
        refuse_unused(statistic, "K, L and pcf", intensity=pattern.point_set.intensity)
    region, n = pattern.frame.region, len(pattern.point_set)
    distances = _distances(default_rmax(statistic, region, n) if r is None else r)
    if bandwidth is None:
        bandwidth = _BANDWIDTH * math.sqrt(region.measure / n)
    half_width = length(bandwidth, "bandwidth", positive=True)
    if statistic in _SMOOTHED and half_width < 1e-5 * distances[-1]:
        raise InputError(
            f"{keyword('bandwidth', half_width)} is too narrow for distances up to "
            f"{distances[-1]:g}.",
            "Widen it, or use smaller distances.",
            argument="bandwidth",
        )
    return SummaryOptions(statistic, correction, distances, half_width)


def _correction(given: object, statistic: str) -> str:
    options = _CORRECTIONS[statistic]
    name = given.lower() if isinstance(given, str) else ""
    if given is None or name in ("best", "good"):
        return options[0]
    name = _R_NAMES.get(name, name)
    return choice(name if name in options else given, f"correction for {statistic}", options)


def _distances(r: Distances) -> FloatArray:
    if isinstance(r, str) or not np.iterable(r):
        return np.linspace(0, length(r, "r", positive=True), STEPS + 1)
    values = np.array([length(value, "r") for value in r])
    if len(values) == 0 or values[-1] == 0 or np.any(np.diff(values) <= 0):
        raise must_be("r", "the largest distance, or distances in increasing order", r)
    return values


def curve_table(
    pattern: Pattern, estimator: SummaryEstimator, value: FloatArray, **columns: FloatArray
) -> pd.DataFrame:
    summary, n = estimator.summary, len(pattern.point_set)
    table = pd.DataFrame({"r": summary.r, "theo": estimator.poisson(n), "value": value, **columns})
    table.attrs = {
        "statistic": summary.statistic,
        "correction": summary.correction,
        "inhomogeneous": pattern.point_set.intensity is not None,
        "n": n,
        "area": estimator.area,
        "unit": pattern.unit,
        **estimator.about,
    }
    if summary.statistic in _SMOOTHED:
        table.attrs["bandwidth"] = summary.bandwidth
    return table
