"""Simulation envelopes, and the global test of a pattern against a model."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geopoints import _checks
from geopoints._analysis.inference import ranks
from geopoints._analysis.inference.replicates import Replicates
from geopoints._analysis.inference.trend import trend_of
from geopoints._analysis.pattern import IntensityLike, read_pattern
from geopoints._analysis.summaries.estimators import (
    Correction,
    Distances,
    Statistic,
    curve_table,
    estimator_for,
    part_of,
)
from geopoints._checks import fraction
from geopoints._engine.streams import Seed, resolve_seed
from geopoints._engine.threads import worker_count
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._plotting.curves import curve_svg, plot_curve
from geopoints._plotting.style import Axes
from geopoints._progress import Progress, reporting
from geopoints._run.job import MAX_NSIM
from geopoints._units import Length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models import Model

_MAX_VALUES = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Envelope:
    """The result of `envelope`.

    Attributes
    ----------
    table : DataFrame
        ``r``, ``theo`` and ``value`` as the summary function gives them; ``sim_mean``, the mean
        of the simulations; ``lower`` and ``upper``, the pointwise band; and ``global_lower`` and
        ``global_upper``, the band that the curve leaves somewhere if the test rejects. ``attrs``
        holds the settings and the seed.
    p_value : float
        Of the global rank envelope test. The least possible is 1 / (nsim + 1).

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
            f"<Envelope of {about['statistic']}: {about['null']}, {about['nsim']:,} simulations, "
            f"p = {self.p_value:.3g}>"
        )


def envelope(
    points: PointsLike,
    win: WindowLike,
    statistic: Statistic = "L",
    model: Model | None = None,
    nsim: int = 199,
    *,
    r: Distances | None = None,
    correction: Correction | None = None,
    intensity: IntensityLike | None = None,
    bandwidth: Length | None = None,
    alpha: float = 0.05,
    rng: Seed = None,
    progress: Progress = None,
) -> Envelope:
    """Test a pattern against complete spatial randomness or a model, at all distances at once.

    The test is the global rank envelope test, with ties broken by extreme rank length
    (Myllymäki and others, 2017). Against a model that was fitted to the same points it is
    conservative: it rejects a true model less often than `alpha`.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    statistic : {"K", "L", "pcf", "G", "F", "J"}
        The summary function to compare.
    model : Model, optional
        One of `geopoints.models`, such as ``fit(...).model``. By default, as many independent
        points as were observed: uniform, or following `intensity` if that is given.
    nsim : int
        The number of simulations.
    r : float, str or sequence, optional
        The largest distance or all the distances, in metres, as for the summary function.
    correction : str, optional
        One of the summary function's edge corrections. By default, its own default.
    intensity : surface, optional
        For K, L and pcf, a surface (a function, a raster or zones) with the trend to allow for.
    bandwidth : float or str, optional
        For pcf, as for `pair_correlation`.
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
    """
    if not (model is None or isinstance(model, Model)):
        remedy = "Give one such as MaternII(kappa, r), or fit(points, win).model."
        raise _checks.must_be("model", "one of geopoints.models", model, remedy)
    seed, alpha = resolve_seed(rng), fraction(alpha, "alpha")
    pattern = read_pattern(points, win, intensity)
    estimator = estimator_for(pattern, statistic, r, correction, bandwidth)
    most = min(_MAX_VALUES // len(estimator.summary.r), MAX_NSIM)
    nsim = _checks.whole(nsim, "nsim", least=1, most=most)
    if 1 / (nsim + 1) > alpha:
        _checks.warn(
            f"With {keyword('nsim', nsim)} the test can never reject at a level of {alpha:g}. Use "
            f"at least {math.ceil(1 / alpha) - 1:,} simulations."
        )
    replicates = Replicates(pattern, model, trend_of(pattern, "An envelope"), seed, "envelope")
    with reporting(progress, "Envelope") as report:
        first = 1 / (nsim + 1)
        observed = estimator(pattern.point_set, worker_count(None), part_of(report, 0, first))
        simulated = replicates.map(
            lambda point_set, step: estimator(point_set, 1, step), nsim, part_of(report, first, 1)
        )
    curves = np.array([observed, *simulated])

    defined = np.isfinite(curves).all(axis=0)
    if not (defined & (estimator.summary.r > 0)).any():
        raise InputError(
            f"There is no distance at which {statistic} is defined for all the patterns.",
            f"Use smaller distances or another {named('correction')}.",
            argument="r",
        )
    curves = curves[:, defined]
    p = ranks.p_values(curves)
    bands = np.full((5, len(defined)), np.nan)
    bands[:, defined] = [
        curves[1:].mean(axis=0),
        *ranks.pointwise_band(curves[1:], alpha),
        *ranks.global_band(curves, p, alpha),
    ]
    names = ("sim_mean", "lower", "upper", "global_lower", "global_upper")
    table = curve_table(pattern, estimator, observed, **dict(zip(names, bands, strict=True)))
    independent = "Complete spatial randomness" if intensity is None else "Independent points"
    table.attrs |= {
        "null": independent if model is None else model._title,
        "nsim": nsim,
        "alpha": alpha,
        "seed": seed,
        "p_value": float(p[0]),
    }
    return Envelope(table, float(p[0]))
