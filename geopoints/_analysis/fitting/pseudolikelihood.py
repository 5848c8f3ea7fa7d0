"""The Strauss and hard-core processes, fitted by maximum pseudo-likelihood (Besag, 1977).

Only the *interior* counts, which is the part of the window at least r from its boundary. If it
holds n points, with s neighbours between them, and the area A[k] of it has k points within r, then
the log pseudo-likelihood is n·log(beta) + s·log(gamma) − beta·Σ A[k]·gamma^k.

The areas A[k] are measured along lines, 64 to a disc, so there are no dummy points. An unknown r is
searched for in steps of rmax / 192 around the best value, and all values are compared on the points
at least rmax from the boundary.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geopoints._analysis.fitting.fitters import FitOutcome, Fitter
from geopoints._analysis.fitting.inhibition import (
    CLEAR_INHIBITION,
    chance_of_spacing,
    limit_spacing,
    unless_rounding,
)
from geopoints._analysis.inference.trend import Trend
from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._analysis.summaries.estimators import PairEstimator, part_of, silent
from geopoints._analysis.summaries.spacing import neighbour_distances
from geopoints._engine.arrays import FloatArray
from geopoints._engine.disc_cover import areas_by_depth
from geopoints._engine.gibbs import EXACT_REPULSION
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._engine.segments import Segments
from geopoints._engine.streams import Streams
from geopoints._progress import Report
from geopoints._run.declaration import parameters_of
from geopoints._run.job import Job
from geopoints._run.model import FittableModel
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._gibbs import HIGHEST_LOAD

#: Lines across a disc, for the fit itself and for the search for r.
_LINES, _SEARCH_LINES = 64, 16
#: The search tries so many distances, and then so many between the neighbours of the best.
_COARSE, _FINE = 24, 15
#: By default it reaches this many times 1 / sqrt(intensity), if that leaves this share inside.
_SPACINGS, _SMALLEST_INTERIOR = 1.5, 1 / 3
#: Independent points gain this much log pseudo-likelihood from the search a few times in 100.
_CLEAR_GAIN = 9.0
_FEWEST_INSIDE = 5
#: Rounded coordinates put distances at exactly r, which rounding error must not move.
_TIE = 1e-9
#: The simulation behind the fitted curve: its points, and the most candidates in a lifetime.
_CURVE_POINTS, _CURVE_CANDIDATES = 2_000, 50_000
#: Pairs further apart than this many times r are as good as independent.
_CORRELATED = 5


@dataclass(frozen=True)
class GibbsMaximum:
    """The best beta and gamma for one r, with gamma at most 1."""

    beta: float
    gamma: float
    #: The log pseudo-likelihood, less that of a Poisson process.
    gain: float


def maximise(n: int, neighbours: int, areas: FloatArray) -> GibbsMaximum:
    """The best gamma makes the expected number of a point's neighbours equal the observed mean.

    `areas` is the A of the module's formula, and an area's *depth* is its k. Where the points leave
    no room for another, beta and the gain are infinite.
    """
    from scipy.optimize import brentq

    depth, total = np.flatnonzero(areas), float(areas.sum())
    areas, mean = areas[depth], neighbours / n

    def surplus(gamma: float) -> float:
        weights = areas * gamma ** (depth - depth[0])
        return float(weights @ depth / weights.sum()) - mean

    if surplus(1.0) <= 0:
        return GibbsMaximum(n / total, 1.0, 0.0)
    if neighbours == depth[0] == 0:
        return GibbsMaximum(n / float(areas[0]), 0.0, n * math.log(total / areas[0]))
    if mean <= depth[0]:
        return GibbsMaximum(math.inf, 0.0, math.inf)
    gamma = float(brentq(surplus, 0, 1))
    room = max(float(areas @ gamma**depth), 1e-300)
    return GibbsMaximum(n / room, gamma, n * math.log(total / room) + neighbours * math.log(gamma))


class _Interior:
    """The part of a window that is at least `border` from its boundary."""

    def __init__(self, region: Region, border: float) -> None:
        self.border, self._outline = border, Segments([region.polygon])
        self.polygon = region.polygon.buffer(-border, quad_segs=32)

    def held(self, points: FloatArray) -> FloatArray:
        clearance = self._outline.distances(points, self.border)
        return points[clearance >= self.border * (1 - _TIE)]

    def maxima(
        self, points: FloatArray, radii: FloatArray, lines: int, report: Report, *, hard: bool
    ) -> list[GibbsMaximum]:
        """One for each r, or none if the interior holds too few points."""
        inner, tree, found = self.held(points), kdtree(points), []
        if len(inner) < _FEWEST_INSIDE or self.polygon.is_empty:
            return []
        for r in radii:
            if not (areas := areas_by_depth(self.polygon, points, r, lines)).any():
                return []
            within = tree.query_ball_point(inner, r * (1 + _TIE), return_length=True)
            found.append(maximise(len(inner), 0 if hard else int((within - 1).sum()), areas))
            report(len(found) / len(radii))
        return found


class GibbsFitter(Fitter):
    """With no `r` given, a hard core takes the smallest spacing, and Strauss the best of a grid."""

    takes_r = True

    def _prepare(self) -> None:
        self._names = [about.name for about in parameters_of(self._class) if about.required]
        self._hard, self._region = "gamma" not in self._names, self._pattern.frame.region
        if self._hard:
            self._check_spacing(self._pattern)
        #: Where r is given or searched for, every pattern has the same one.
        self._interior: _Interior | None = None
        if self._r is not None or not self._hard:
            self._interior = _Interior(self._region, self._r or self._rmax or self._default_limit())

    def _check_spacing(self, pattern: Pattern) -> None:
        if pattern.duplicates:
            cause = f"{self._class._title} cannot give duplicate points."
            raise InputError(cause, "Drop the duplicates.", argument="points")
        spacing = neighbour_distances(pattern.point_set.points).min()
        if self._r is not None and spacing < self._r * (1 - _TIE):
            raise InputError(
                f"Two points are {spacing:.6g} apart, which a hard core of {keyword('r', self._r)} "
                "does not allow.",
                f"Leave {named('r')} out, or fit the Strauss process.",
                argument="r",
            )

    def _default_limit(self) -> float:
        limit = _SPACINGS * math.sqrt(self._area / len(self._pattern.point_set))
        while self._region.polygon.buffer(-limit).area < _SMALLEST_INTERIOR * self._area:
            limit *= 0.8
        return limit

    def first_fit(self, workers: int, report: Report) -> tuple[FitOutcome, FloatArray]:
        point_set = self._pattern.point_set
        if (estimate := self._estimate(point_set.points, part_of(report, 0, 0.7))) is None:
            given = "r" if self._r else "rmax" if self._rmax and not self._hard else None
            raise InputError(
                f"Fewer than {_FEWEST_INSIDE} points are further from the boundary than the "
                "distance of repulsion, and the fit can use only those.",
                f"Lower {named(given)}." if given else "Give more points, in a wider window.",
                argument=given or "points",
            )
        estimate = unless_rounding(estimate, self._pattern)
        return estimate, self.estimator(point_set, workers, part_of(report, 0.7, 1))

    def __call__(self, point_set: PointSet, report: Report = silent) -> FitOutcome:
        estimate = self._estimate(point_set.points, report)
        # A simulation that cannot be fitted counts as a failure, at the Poisson process.
        poisson = self._parameters(len(point_set) / self._area, 1.0, self._r or 0.0)
        return estimate or FitOutcome(poisson, "not converged")

    def _parameters(self, beta: float, gamma: float, r: float) -> dict[str, float]:
        values = {"beta": beta, "gamma": gamma, "r": r}
        return {name: float(values[name]) for name in self._names}

    def _estimate(self, points: FloatArray, report: Report) -> FitOutcome | None:
        interior, doubt = self._interior, None
        if interior is None:
            r = float(neighbour_distances(points).min())
            if chance_of_spacing(len(points), r, self._area) > CLEAR_INHIBITION:
                doubt = "no inhibition"
        elif self._r is None:
            if (profiled := self._profile(interior, points, report)) is None:
                return None
            r, doubt = profiled
        else:
            r = self._r
        if interior is None or interior.border != r:
            interior = _Interior(self._region, r)
        found = interior.maxima(points, np.array([r]), _LINES, silent, hard=self._hard)
        return self._judged(found[0], r, doubt) if found else None

    def _profile(
        self, interior: _Interior, points: FloatArray, report: Report
    ) -> tuple[float, str | None] | None:
        """The best r, and any doubt about it. All are compared on the same interior."""
        step = interior.border / _COARSE
        radii: FloatArray = np.linspace(step, interior.border, _COARSE)
        for part in (part_of(report, 0, 0.6), part_of(report, 0.6, 1)):
            if not (found := interior.maxima(points, radii, _SEARCH_LINES, part, hard=False)):
                return None
            gains = [maximum.gain for maximum in found]
            r = float(radii[np.argmax(gains)])
            radii = r + step * np.linspace(-1, 1, _FINE + 2)[1:-1]
            radii = radii[radii <= interior.border * (1 + _TIE)]
        if max(gains) < _CLEAR_GAIN:
            return r, "no inhibition"
        return r, "not converged" if r > interior.border - step / 2 else None

    def _judged(self, best: GibbsMaximum, r: float, doubt: str | None) -> FitOutcome:
        densest = 0.999 * HIGHEST_LOAD / (math.pi * r**2)
        parameters = self._parameters(min(best.beta, densest), best.gamma, r)
        if best.beta > densest:
            advice = (
                "The points leave almost no room for another, as on a grid, so beta has no useful "
                f"estimate. Try a smaller {named('r')}, or a grid or sequential inhibition."
            )
            return FitOutcome(parameters, "too dense", advice)
        if best.gamma == 1 and not self._hard:
            advice = (
                "The fit finds no inhibition: the best gamma is above 1, where the Strauss process "
                f"does not exist, so it is set to 1. Lower {named('r')}, or fit a cluster model."
            )
            return FitOutcome(parameters, "no inhibition", advice)
        if doubt == "no inhibition":
            advice = (
                "The fit finds no inhibition beyond what independent points show by chance, so its "
                "parameters mean little. Test the pattern with an envelope."
            )
            return FitOutcome(parameters, "no inhibition", advice)
        if doubt == "not converged":
            advice = (
                "The fit did not converge: the best distance is the largest that was tried. Raise "
                f"{named('rmax')}, or give {named('r')}."
            )
            return FitOutcome(parameters, "not converged", advice)
        if best.gamma == 0 and not self._hard:
            advice = (
                "No two points in the interior are within the distance of repulsion, so gamma is 0 "
                "and has no interval. Fit the hard-core process."
            )
            return FitOutcome(parameters, "ambiguous", advice)
        return FitOutcome(parameters)

    def model(self, parameters: dict[str, float], trend: Trend | None) -> FittableModel:
        load = parameters["beta"] * math.pi * parameters["r"] ** 2
        feasible = load * (1 - parameters.get("gamma", 0.0)) <= EXACT_REPULSION
        return self._make(**parameters, method="exact" if feasible else "mcmc")

    def adjust_intervals(self, table: pd.DataFrame, refits: pd.DataFrame, level: float) -> None:
        if self._interior is None:  # Then r is the smallest spacing.
            limit_spacing(table, refits, level, self._pattern)

    def curve(self, parameters: dict[str, float]) -> FloatArray:
        """There is no formula, so this is the estimate from one large simulation in a square."""
        summary, r = self.estimator.summary, parameters["r"]
        theory = self.estimator.poisson(len(self._pattern.point_set))
        if parameters.get("gamma") == 1:
            return theory
        intensity = len(self._pattern.point_set) / self._area
        side = math.sqrt(min(_CURVE_POINTS / intensity, _CURVE_CANDIDATES / parameters["beta"]))
        if side < 2 * _CORRELATED * r:  # Too crowded to simulate in passing.
            return np.full(len(theory), np.nan)
        job = Job(self.model(parameters, None), (0, 0, side, side), rng=0, index="kdtree")
        simulated = PointSet(job.plan.draw(0, Streams(0)).points)
        near = max(int(np.searchsorted(summary.r, _CORRELATED * r)), 2)
        curve = PairEstimator(replace(summary, r=summary.r[:near]), job.frame.region)(simulated)
        excess = curve[-1] - theory[near - 1] if summary.statistic == "K" else 0.0
        return np.append(curve, theory[near:] + excess)
