"""Simulation envelopes, and the global test of a pattern against a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from geopoints import _checks
from geopoints._analysis.inference import ranks
from geopoints._analysis.inference.own_statistic import OwnEstimator, OwnStatistic
from geopoints._analysis.inference.own_trend import reestimator
from geopoints._analysis.inference.replicates import Relabellings, Replicates, Simulations
from geopoints._analysis.inference.trend import trend_of
from geopoints._analysis.pattern import IntensityLike, Pattern, read_pattern
from geopoints._analysis.summaries.estimators import (
    Correction,
    Distances,
    MarkStatistic,
    Statistic,
    curve_table,
    part_of,
    refuse_unused,
)
from geopoints._analysis.summaries.marked import MARK_STATISTICS, Marks, PointType, prepare
from geopoints._checks import fraction
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.streams import Seed, resolve_seed
from geopoints._engine.threads import worker_count
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._plotting.curves import curve_svg, plot_curve
from geopoints._plotting.style import Axes
from geopoints._progress import Progress, reporting
from geopoints._run.job import MAX_NSIM
from geopoints._run.options import seeded
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError
from geopoints.models import Model

_MAX_VALUES = 20_000_000
_LABELLING = "random_labelling"


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """The result of `envelope`.

    Attributes
    ----------
    table : DataFrame
        ``r``, ``theo`` and ``value`` as the summary function gives them; ``sim_mean``, the mean
        of the simulations; ``lower`` and ``upper``, the pointwise band; and ``global_lower`` and
        ``global_upper``, the band that the curve leaves somewhere if the test rejects. ``attrs``
        holds the settings and the seed. Your own statistic has no ``theo``.
    p_value : float
        Of the global rank envelope test. The least possible is 1 / (nsim + 1), or twice that
        for a statistic that is a single number.

    Examples
    --------
    >>> import geopoints as gp
    >>> test = gp.envelope(gp.thomas(30, 0.02, 8, rng=1), (0, 0, 1, 1), nsim=39, rng=1)
    >>> test.p_value, bool((test.table.value > test.table.global_upper).any())
    (0.025, True)
    """

    table: pd.DataFrame
    p_value: float

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the observed curve over the envelopes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import geopoints as gp
        >>> gp.envelope(gp.uniform(50, rng=1), (0, 0, 1, 1), nsim=19, rng=1).plot().get_ylabel()
        'L(r) − r'
        """
        return plot_curve(self.table, ax=ax)

    def _repr_html_(self) -> str:
        """The curve, its envelopes and the p-value, for a notebook."""
        return f"<div>{curve_svg(self.table)}</div>"

    def __repr__(self) -> str:
        about = self.table.attrs
        return (
            f"<Envelope of {about.get('name', about['statistic'])}: {about['null']}, "
            f"{about['nsim']:,} simulations, p = {self.p_value:.3g}>"
        )


@seeded
def envelope(
    points: PointsLike,
    win: WindowLike,
    statistic: Statistic | MarkStatistic | OwnStatistic = "L",
    model: Model | Literal["random_labelling"] | None = None,
    nsim: int = 199,
    *,
    r: Distances | None = None,
    correction: Correction | None = None,
    intensity: IntensityLike | None = None,
    bandwidth: Length | None = None,
    by: str | None = None,
    first: PointType | None = None,
    second: PointType | None = None,
    mark: str | None = None,
    alpha: float = 0.05,
    rng: Seed = None,
    progress: Progress = None,
) -> Envelope:
    """Test a pattern against complete spatial randomness or a model, at all distances at once.

    The test is the global rank envelope test, with ties broken by extreme rank length
    (Myllymäki and others, 2017). Against a model that was fitted to the same points it is
    conservative: it rejects a true model less often than `alpha`.

    Types and marks are tested against random labelling: the points stay where they are, and their
    attributes are shuffled among them. That asks whether a point's type or mark has anything to do
    with its place among the others. It does not ask whether the places are random.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    statistic : {"K", "L", "pcf", "G", "F", "J", "cross_k", "mark_correlation"} or callable
        The summary function to compare. Your own is given a GeoDataFrame of points in the window's
        CRS, which has the other columns only under random labelling. It returns a number, a
        sequence of numbers, or a table with ``r`` and ``value``: finite, and always as long.
    model : Model or "random_labelling", optional
        One of `geopoints.models`, such as ``fit(...).model``. By default, as many independent
        points as were observed: uniform, or following `intensity` if that is given. For
        cross_k and mark_correlation, always random labelling.
    nsim : int
        The number of simulations.
    r : float, str or sequence, optional
        The largest distance or all the distances, in metres, as for the summary function.
    correction : str, optional
        One of the summary function's edge corrections. By default, its own default.
    intensity : surface, optional
        For K, L and pcf, a surface (a function, a raster or zones) with the trend to allow for.
        If it is the `density` of these points, or the trend of their `fit`, it is estimated again
        from each simulation.
    bandwidth : float or str, optional
        For pcf and mark_correlation, the half-width of the kernel.
    by : str, optional
        For cross_k, the column of types.
    first, second : str or number, optional
        For cross_k, the two types.
    mark : str, optional
        For mark_correlation, the column of marks.
    alpha : float
        The significance level of the bands.
    rng : int, SeedSequence or Generator, optional
        The seed, by default a fresh one (see ``table.attrs``). The simulations are independent of
        anything else that was drawn with it, such as the points.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    Envelope
        With ``.table``, ``.p_value`` and ``.plot()``.

    References
    ----------
    Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017). Global envelope
    tests for spatial processes. Journal of the Royal Statistical Society B 79, 381-404.

    Examples
    --------
    >>> import geopoints as gp
    >>> clumps = gp.matern_cluster(kappa=30, r=0.04, mu=8, rng=1)
    >>> gp.envelope(clumps, (0, 0, 1, 1), nsim=99, rng=2)
    <Envelope of L: Complete spatial randomness, 99 simulations, p = 0.01>
    >>> def spread(points):
    ...     return points.geometry.x.std()
    >>> gp.envelope(gp.uniform(50, (0.4, 0, 0.6, 1), rng=1), (0, 0, 1, 1), spread, nsim=99, rng=2)
    <Envelope of spread: Complete spatial randomness, 99 simulations, p = 0.02>
    """
    relabel = _is_labelling(model, statistic)
    seed, alpha = resolve_seed(rng), fraction(alpha, "alpha")
    nsim = _checks.whole(nsim, "nsim", least=1, most=MAX_NSIM)
    pattern, marks = read_pattern(points, win, intensity), Marks(by, first, second, mark)
    if relabel:
        refuse_unused("random labelling", "simulated places", intensity=intensity)
    if callable(statistic):
        options = {"r": r, "correction": correction, "bandwidth": bandwidth, **marks._asdict()}
        refuse_unused("your own function", "the built-in statistics", **options)
        own = OwnEstimator(statistic, pattern, with_columns=relabel)
        _checks.whole(nsim, "nsim", most=_MAX_VALUES // len(own.table))
        # Of single numbers, the lowest and the highest are equally extreme.
        ranks.check_power(nsim, alpha, tails=2 if len(own.table) == 1 else 1)
        null, simulations = _null(pattern, model, relabel, seed)
        with reporting(progress, "Envelope") as report:
            simulated = own.map(simulations, nsim, report)
        table, curves = own.table, np.array([own.table["value"], *simulated])
        defined = np.ones(len(table), dtype=bool)
    else:
        pattern, estimator = prepare(pattern, statistic, r, correction, bandwidth, marks)
        _checks.whole(nsim, "nsim", most=_MAX_VALUES // len(estimator.summary.r))
        ranks.check_power(nsim, alpha, tails=1)
        null, simulations = _null(pattern, model, relabel, seed)
        with reporting(progress, "Envelope") as report:
            share = 1 / (nsim + 1)
            observed = estimator(pattern.point_set, worker_count(None), part_of(report, 0, share))
            simulated = simulations.map(
                lambda point_set, step: estimator(point_set, 1, step),
                nsim,
                part_of(report, share, 1),
            )
        table, curves = curve_table(pattern, estimator, observed), np.array([observed, *simulated])
        defined = np.isfinite(curves).all(axis=0)
        if not (defined & (estimator.summary.r > 0)).any():
            raise InputError(
                f"There is no distance at which {statistic} is defined for all the patterns.",
                f"Use smaller distances or another {named('correction')}.",
                argument="r",
            )
    table.attrs |= {"null": null, "nsim": nsim, "alpha": alpha, "seed": seed}
    return _rank_test(table, curves, defined, alpha)


def _is_labelling(model: object, statistic: object) -> bool:
    """Whether the null is random labelling. Refuses a null that cannot go with the statistic."""
    asked = isinstance(model, str) and model == _LABELLING
    if not (asked or model is None or isinstance(model, Model)):
        remedy = "Give one such as MaternII(kappa, r), or fit(points, win).model."
        raise _checks.must_be("model", f'one of geopoints.models, or "{_LABELLING}"', model, remedy)
    if callable(statistic):
        return asked
    marked = isinstance(statistic, str) and statistic in MARK_STATISTICS
    if marked and isinstance(model, Model):
        raise InputError(
            f"{named('model')} simulates places with no types or marks, which {statistic} needs.",
            "Leave it out, to test against random labelling.",
            argument="model",
        )
    if asked and not marked:
        raise InputError(
            f"Random labelling moves no point, so it cannot change {_checks.show(statistic)}.",
            f"Give {named('statistic')} as cross_k, mark_correlation or your own function.",
            argument="statistic",
        )
    return marked


def _null(pattern: Pattern, model: object, relabel: bool, seed: int) -> tuple[str, Simulations]:
    """The null model's name, and its simulations."""
    if relabel:
        return "Random labelling", Relabellings(pattern, seed)
    trend = trend_of(pattern, "An envelope")
    null = model if isinstance(model, Model) else None
    title = "Complete spatial randomness" if trend is None else "Independent points"
    simulations = Replicates(pattern, null, trend, seed, "envelope", reestimator(pattern, null))
    return title if null is None else null._title, simulations


def _rank_test(
    table: pd.DataFrame, curves: FloatArray, defined: BoolArray, alpha: float
) -> Envelope:
    """Add the bands and the p-value to the table of the observed curve, which is the first."""
    curves = curves[:, defined]
    p = ranks.p_values(curves)
    bands = np.full((5, len(defined)), np.nan)
    bands[:, defined] = [
        curves[1:].mean(axis=0),
        *ranks.pointwise_band(curves[1:], alpha),
        *ranks.global_band(curves, p, alpha),
    ]
    table[["sim_mean", "lower", "upper", "global_lower", "global_upper"]] = bands.T
    table.attrs["p_value"] = float(p[0])
    return Envelope(table, float(p[0]))
