"""A pattern's intensity explained by covariates, with standard errors.

The coefficients maximise the Poisson likelihood, whose integral over the window is a sum over small
pieces. The pieces are refined until the coefficients settle. The same estimates suit clustered
points, and only their variances need a further term (Waagepetersen, 2007).

That term is an integral over pairs of places. It is sampled until each standard error is known to
about 1%, with at most two million pairs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd

from geopoints._analysis.fitting.covariates import Covariate, values_of
from geopoints._analysis.fitting.fitted_trend import FittedTrend
from geopoints._analysis.fitting.likelihood import DesignMatrix, LikelihoodMaximum
from geopoints._analysis.fitting.quadrature import Lattice, Quadrature, WindowPieces
from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.provenance import made_from
from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.segments import Segments
from geopoints._frames.frame import Frame
from geopoints._progress import Report
from geopoints.errors import InputError

#: In standard errors: the change at which refinement ends, and the change that gets a warning.
_SETTLED, _ROUGH = 0.02, 0.1
#: Shares of the window: slivers that reprojection leaves, and the most that a raster's steps may
#: miss along the boundary.
SLIVERS, _FRINGE = 2.5e-4, 0.05
_MOST_IN_SLIVERS = 0.01  # Of the points.
#: Pairs of places are drawn until each variance is known to this share.
_PAIRS, _MOST_BATCHES, _VARIANCE_ERROR = 2**15, 64, 0.02
_Z95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class _Solution:
    """The fit on one set of pieces."""

    design: DesignMatrix
    maximum: LikelihoodMaximum
    #: The points that have every covariate, and a warning on what was left out.
    used: BoolArray
    advice: list[str]

    @property
    def estimates(self) -> FloatArray:
        return self.design.to_own_units @ self.maximum.coefficients

    @property
    def influence(self) -> FloatArray:
        """The matrix that takes a point's columns to how far that point moves the estimates."""
        return self.design.to_own_units @ np.linalg.inv(self.maximum.information)

    @property
    def variances(self) -> FloatArray:
        return np.diag(self.influence @ self.design.to_own_units.T)

    def change_from(self, other: _Solution) -> float:
        """The largest difference between their coefficients, in standard errors."""
        if self.design.names != other.design.names:
            return math.inf
        return float(np.max(np.abs(self.estimates - other.estimates) / np.sqrt(self.variances)))


class Regression:
    """The fitted `trend`, its `coefficients` and its `aic`."""

    def __init__(self, pattern: Pattern, covariates: Sequence[Covariate], report: Report) -> None:
        self.covariates, self._frame = covariates, pattern.frame
        points = pattern.point_set.points
        values = self._values(points)
        quadrature = Quadrature(self._frame, covariates)
        refinements = quadrature.refinements()
        solution = self._solve(next(refinements), points, values)
        #: How far the last refinement moved a coefficient, in standard errors.
        self.error = 0.0
        for done, pieces in enumerate(refinements, 1):
            report(1 - 0.5**done)
            coarser, solution = solution, self._solve(pieces, points, values)
            self.error = solution.change_from(coarser)
            if self.error < _SETTLED:
                break
        for advice in solution.advice:
            warn(advice)
        if self.error > _ROUGH:
            warn(
                "The covariates vary too finely to be integrated closely: the coefficients may "
                f"be off by {self.error:.2g} standard errors. Give them as rasters on one grid, "
                "or use a smaller window."
            )
        self._solution = solution
        # A constant follows no clump or gap of the points.
        origin = (
            made_from(points, self._frame, None, len(solution.design.names)) if covariates else ""
        )
        level, effects = solution.design.effects(solution.maximum.coefficients)
        self.trend = FittedTrend(level, effects, origin, partial(_refitter, covariates))
        self.aic = 2 * len(solution.design.names) - 2 * solution.maximum.log_likelihood
        #: The points that were used, with the fitted intensity.
        self.pattern = replace(
            pattern,
            point_set=self._with_intensity(
                points[solution.used], values[:, solution.used], solution.maximum
            ),
        )

    def _values(self, points: FloatArray) -> FloatArray:
        return values_of(self.covariates, self._frame.to_native(points), self._frame.crs)

    def _solve(self, pieces: WindowPieces, points: FloatArray, values: FloatArray) -> _Solution:
        advice = []
        for covariate, over, at in zip(self.covariates, pieces.values, values, strict=True):
            advice += _judge_gaps(
                covariate, self._frame, pieces, np.isnan(over), points[np.isnan(at)], len(at)
            )
        valued = np.asarray(~np.isnan(pieces.values).any(axis=0))
        design = DesignMatrix(self.covariates, pieces if valued.all() else pieces.only(valued))
        used = design.known(values)
        if strays := int((~used & ~np.isnan(values).any(axis=0)).sum()):
            advice.append(
                f"{strays:,} of the {len(used):,} points are in a category that covers next to "
                "none of the window, and are left out."
            )
        if used.sum() < 2:
            cause = "Fewer than 2 points have a value of every covariate: the rest are on NoData."
            raise InputError(cause, "Fill the gaps.", argument="covariates")
        design.refuse_empty_categories(values[:, used])
        maximum = design.maximise(values[:, used])
        if not maximum.exists:
            raise design.separation(maximum)
        return _Solution(design, maximum, used, advice)

    def _with_intensity(
        self, points: FloatArray, values: FloatArray, maximum: LikelihoodMaximum
    ) -> PointSet:
        if not self.covariates:
            return PointSet(points)
        trend = FittedTrend(*self._solution.design.effects(maximum.coefficients))
        return PointSet(points, trend.of_values(values))

    def refitted(self, point_set: PointSet) -> PointSet:
        """A simulated pattern with the intensity that is fitted to it in the same way."""
        design, values = self._solution.design, self._values(point_set.points)
        used = design.known(values)
        # With no maximum the search still ends with the right intensity at the points.
        maximum = design.maximise(values[:, used])
        return self._with_intensity(point_set.points[used], values[:, used], maximum)

    def coefficients(self, excess: Callable[[FloatArray], FloatArray] | None) -> pd.DataFrame:
        """`excess` is a clustered model's K(r) − πr²."""
        variances = self._solution.variances
        if excess is not None:
            variances = variances + self._from_clustering(excess)
        estimate, se = self._solution.estimates, np.sqrt(variances)
        limits = {"lower": estimate - _Z95 * se, "upper": estimate + _Z95 * se}
        table = pd.DataFrame(
            {"estimate": estimate, "se": se, **limits}, self._solution.design.names
        )
        levels = zip(self.covariates, self._solution.design.levels, strict=True)
        table.attrs = {
            "integration_error": self.error,
            "reference": {each.name: each.label(of[0]) for each, of in levels if of is not None},
        }
        return table

    def _from_clustering(self, excess: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Waagepetersen's term: ∬ a(u) a(v) (g(u − v) − 1), with a = influence × intensity.

        It is a mean over random pairs, u uniform and v − u in proportion to g − 1. A grid could
        not resolve small clusters in a large window.
        """
        region, rng = self._frame.region, np.random.default_rng(0)
        r = np.append(0, np.geomspace(1e-8, 1, 2048) * np.hypot(*(region.upper - region.lower)))
        # K(r) − πr² is the integral of g − 1 within r, so its inverse draws the distances.
        within = np.maximum.accumulate(excess(r))
        sums = np.zeros((2, len(self._solution.design.names)))
        for batches in range(1, _MOST_BATCHES + 1):
            first = self._frame.draw(_PAIRS, rng)[:, :2]
            distance = np.interp(rng.random(_PAIRS) * within[-1], within, r)
            angle = rng.random(_PAIRS) * 2 * np.pi
            second = first + np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])
            inside = region.contains(second)
            products = self._expected_influence(first[inside]) * self._expected_influence(
                second[inside]
            )
            products *= region.measure * within[-1]
            sums += [products.sum(axis=1), (products**2).sum(axis=1)]
            mean, square = sums / (batches * _PAIRS)
            error = np.sqrt(np.maximum(square - mean**2, 0) / (batches * _PAIRS))
            if (error < _VARIANCE_ERROR * (self._solution.variances + mean)).all():
                break
        return np.maximum(mean, 0)

    def _expected_influence(self, places: FloatArray) -> FloatArray:
        """The a of that term: a row for each coefficient, and a column for each place."""
        values = self._values(places)
        intensity = np.nan_to_num(self.trend.of_values(values))
        columns = self._solution.design.columns(np.nan_to_num(values))
        return self._solution.influence @ columns * intensity


def _refitter(covariates: Sequence[Covariate], frame: Frame) -> Callable[[FloatArray], FloatArray]:
    """A function that fits the covariates to any points, and gives the intensity at those."""
    pieces = next(Quadrature(frame, covariates).refinements())
    design = DesignMatrix(covariates, pieces.only(np.asarray(~np.isnan(pieces.values).any(axis=0))))

    def refit(points: FloatArray) -> FloatArray:
        values = values_of(covariates, frame.to_native(points), frame.crs)
        maximum = design.maximise(values[:, design.known(values)])
        return FittedTrend(*design.effects(maximum.coefficients)).of_values(values)

    return refit


def _judge_gaps(
    covariate: Covariate,
    frame: Frame,
    pieces: WindowPieces,
    missing: BoolArray,
    lost: FloatArray,
    n: int,
) -> list[str]:
    """Refuse a covariate's gaps, unless they only come of how it meets the window's boundary.

    `missing` marks the pieces, and `lost` holds those of the n points, that have no value.
    """
    share = float(pieces.area[missing].sum() / pieces.area.sum())
    if share == 0 and len(lost) == 0:
        return []
    if (grid := covariate.surface._cells) is None:
        is_slight = share <= SLIVERS and len(lost) <= _MOST_IN_SLIVERS * n
    elif is_slight := share <= _FRINGE:
        diagonal = float(np.hypot(*Lattice.of_grid(frame, grid, None).sides))
        places = np.vstack([pieces.metric(missing), lost])
        is_slight = bool(Segments([frame.region.polygon]).within(places, diagonal).all())
    percent = np.format_float_positional(100 * share, 2, fractional=False, trim="-")
    cause = (
        f"The covariate {covariate.name} has no value (NoData) on {percent}% of the window, and "
        f"at {len(lost):,} of the {n:,} points."
    )
    if not is_slight:
        window = " A raster can be the window itself: then its cells with data count."
        raise InputError(
            cause,
            "Check its CRS and extent. Fill its gaps, or cut them out of the window."
            + (window if grid else ""),
            argument=covariate.argument,
        )
    if share <= SLIVERS and len(lost) == 0:
        return []
    return [f"{cause} Those places lie along its edge, and the fit leaves them out."]
