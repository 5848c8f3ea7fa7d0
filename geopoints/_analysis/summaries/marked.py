"""The estimators for points with types or marks, and the reading of those from a column.

With n₁ and n₂ points of two types in an area A, the cross K is A/(n₁n₂) times the sum of the edge
weights of the pairs within r. In the mark correlation, a pair counts with its edge weight times an
Epanechnikov kernel.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.summaries import second_order
from geopoints._analysis.summaries.estimators import (
    Distances,
    MarkStatistic,
    PairEstimator,
    Statistic,
    SummaryEstimator,
    SummaryOptions,
    estimator_for,
    part_of,
    refuse_unused,
    silent,
    summary_options,
)
from geopoints._checks import choice, must_be, show, warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.regions import Region
from geopoints._io.columns import numeric_column, require_column
from geopoints._progress import Report
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError

#: A value in a column of types.
PointType = str | float | bool

MARK_STATISTICS = get_args(MarkStatistic)
_LISTED_TYPES = 12
_ROUNDING = 1e-13


class Marks(NamedTuple):
    """The arguments that say which columns and types to use."""

    by: str | None = None
    first: PointType | None = None
    second: PointType | None = None
    mark: str | None = None


NO_MARKS = Marks()


class CrossK(PairEstimator):
    def __init__(
        self, summary: SummaryOptions, region: Region, first: BoolArray, second: BoolArray
    ) -> None:
        super().__init__(summary, region)
        self._types = np.column_stack([first, second])

    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = silent
    ) -> FloatArray:
        types = self._types if point_set.labels is None else self._types[point_set.labels]
        used = types.any(axis=1)
        points, (first, second) = point_set.points[used], types[used].T.astype(float)
        if self.summary.correction == "border":
            around = self.sums.border_mean(points, first, workers, report, second)
            return self.area / second.sum() * around
        # If the two types are the same, no point is paired with itself.
        pairs = first.sum() * second.sum() - first @ second
        return self.area / pairs * self.sums.moments(points, first, 1, workers, report, second)[0]


class MarkCorrelation(PairEstimator):
    """For one set of places, whose marks may be shuffled."""

    def __init__(self, summary: SummaryOptions, region: Region, marks: FloatArray) -> None:
        super().__init__(summary, region)
        self._marks = marks / marks.mean()
        self._pairs: FloatArray | None = None

    def __call__(
        self, point_set: PointSet, workers: int = 1, report: Report = silent
    ) -> FloatArray:
        points, r, half_width = point_set.points, self.summary.r, self.summary.bandwidth
        if self._pairs is None:
            ones = np.ones(len(points))
            moments = self.sums.moments(points, ones, 3, workers, part_of(report, 0, 0.5))
            self._pairs, report = self._smoothed_pairs(moments), part_of(report, 0.5, 1)
        marks = self._marks if point_set.labels is None else self._marks[point_set.labels]
        moments = self.sums.moments(points, marks, 3, workers, report)
        return second_order.kernel_sums(moments, r, half_width) / self._pairs

    def _smoothed_pairs(self, moments: FloatArray) -> FloatArray:
        """NaN where the kernel holds no pair, or pairs at its very ends, as on a grid."""
        r, half_width = self.summary.r, self.summary.bandwidth
        pairs = second_order.kernel_sums(moments, r, half_width)
        end = np.searchsorted(second_order.kernel_limits(r, half_width), r + half_width)
        noise = _ROUNDING * moments[0, end] * (r + half_width) ** 2 / half_width**3
        return np.where(pairs > noise, pairs, np.nan)


def prepare(
    pattern: Pattern,
    statistic: str,
    r: Distances | None,
    correction: str | None,
    bandwidth: Length | None,
    marks: Marks,
) -> tuple[Pattern, SummaryEstimator]:
    """The points that a summary function uses, and its estimator."""
    statistic = choice(statistic, "statistic", (*get_args(Statistic), *MARK_STATISTICS))
    by, first, second, mark = marks
    if statistic != "cross_k":
        refuse_unused(statistic, "the cross K", by=by, first=first, second=second)
    if statistic != "mark_correlation":
        refuse_unused(statistic, "the mark correlation", mark=mark)
    if statistic not in MARK_STATISTICS:
        return pattern, estimator_for(pattern, statistic, r, correction, bandwidth)

    def options(pattern: Pattern) -> SummaryOptions:
        return summary_options(pattern, statistic, r, correction, bandwidth)

    if statistic == "cross_k":
        return _cross_k(pattern, marks, options)
    return _mark_correlation(pattern, mark, options)


def _cross_k(
    pattern: Pattern, marks: Marks, options: Callable[[Pattern], SummaryOptions]
) -> tuple[Pattern, SummaryEstimator]:
    if marks.by is None:
        raise must_be("by", "the column that holds the types", None)
    column = require_column(pattern.layer.features, marks.by, "by", pattern.layer.label)
    pattern = _without_nulls(pattern, column.isna().to_numpy(), marks.by, "by")
    codes, found = pd.factorize(column[pattern.inside])
    types = list(found)
    one, other = _type_at(types, marks.first, "first"), _type_at(types, marks.second, "second")
    first, second = codes == one, codes == other
    if one == other and first.sum() < 2:
        cause = (
            f"Only one point in the window is of the type {show(types[one])}, so it has no pair."
        )
        raise InputError(cause, "Choose two types, or a more common one.", argument="second")
    estimator = CrossK(options(pattern), pattern.frame.region, first, second)
    estimator.check_reach(pattern)
    estimator.about = {
        "by": marks.by,
        "first": str(types[one]),
        "second": str(types[other]),
        "n_first": int(first.sum()),
        "n_second": int(second.sum()),
    }
    return pattern, estimator


def _mark_correlation(
    pattern: Pattern, mark: str | None, options: Callable[[Pattern], SummaryOptions]
) -> tuple[Pattern, SummaryEstimator]:
    if mark is None:
        raise must_be("mark", "a column of numbers", None)
    values = numeric_column(pattern.layer.features, mark, "mark", pattern.layer.label)
    pattern = _without_nulls(pattern, np.isnan(values), mark, "mark")
    values = values[pattern.inside]
    if not values.any():
        cause = f"{named('mark')}: the column {mark} is zero at every point in the window."
        raise InputError(cause, "Choose another.", argument="mark")
    # It is a ratio of two sums with the same edge weights, so long distances do not bias it.
    estimator = MarkCorrelation(options(pattern), pattern.frame.region, values)
    estimator.about = {"mark": mark}
    return pattern, estimator


def _without_nulls(pattern: Pattern, null: BoolArray, column: str, argument: str) -> Pattern:
    """The pattern without the points whose rows of the layer are null."""
    known = ~null[pattern.inside]
    if known.all():
        return pattern
    missing = np.flatnonzero(pattern.inside & null)
    cause = (
        f"{named(argument)}: the column {column} is null at {len(missing):,} of the "
        f"{len(known):,} points in the window, first in feature {missing[0] + 1}."
    )
    if known.sum() < 2:
        raise InputError(cause, "Fill it in, or choose another.", argument=argument)
    warn(f"{cause} Those points are left out.")
    points, intensity = pattern.point_set.points, pattern.point_set.intensity
    point_set = PointSet(points[known], None if intensity is None else intensity[known])
    return replace(pattern, point_set=point_set, inside=pattern.inside & ~null)


def _type_at(types: list[object], given: object, argument: str) -> int:
    """The position of a type. Text, as a command line gives it, also matches what it spells."""
    if isinstance(given, str | numbers.Real | np.bool_):
        for form in (str, _as_number):
            for at, value in enumerate(types):
                # As text, 007 and 7 are two codes.
                if form is _as_number and isinstance(value, str) and isinstance(given, str):
                    continue
                if form(value) == form(given):
                    return at
    names = sorted(map(show, types))
    more = f" and {len(names) - _LISTED_TYPES:,} more" if len(names) > _LISTED_TYPES else ""
    remedy = f"Choose one of its types: {', '.join(names[:_LISTED_TYPES])}{more}."
    raise must_be(argument, "the type of a point in the window", given, remedy)


def _as_number(value: object) -> float:
    """NaN, which equals nothing, for what is not a number."""
    text = str(value).strip().lower()
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return np.nan
