"""Simulation envelopes, and the global test of a pattern against a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geopoints import _checks
from geopoints._analysis.inference import ranks
from geopoints._analysis.inference.replicates import Replicates, trend_of
from geopoints._analysis.pattern import read_pattern
from geopoints._analysis.summaries.options import curve_table, estimator_for
from geopoints._checks import fraction
from geopoints._engine.streams import Seed, resolve_seed
from geopoints._plotting.curves import plot_curve
from geopoints._progress import Progress
from geopoints._run.job import MAX_NSIM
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
    """

    table: pd.DataFrame
    p_value: float

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the observed curve over the envelopes, and return the Matplotlib axes."""
        return plot_curve(self.table, ax=ax)

    def __repr__(self) -> str:
        about = self.table.attrs
        return (
            f"<Envelope of {about['statistic']}: {about['null']}, {about['nsim']:,} simulations, "
            f"p = {self.p_value:.3g}>"
        )


def envelope(
    points: Any,
    win: Any,
    statistic: str = "L",
    model: Model | None = None,
    nsim: int = 199,
    *,
    r: Any = None,
    correction: str | None = None,
    intensity: Any = None,
    bandwidth: float | str | None = None,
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
    points, win
        As for `k_function`.
    statistic : {"K", "L", "pcf", "G", "F", "J"}
        The summary function to compare.
    model
        One of `geopoints.models`, such as ``fit(...).model``. By default, as many independent
        points as were observed: uniform, or following `intensity` if that is given.
    nsim
        The number of simulations.
    r, correction, bandwidth
        As for the summary function, with its defaults. Distances are in metres.
    intensity
        For K, L and pcf, a surface (a function, a raster or zones) with the trend to allow for.
    alpha
        The significance level of the bands.
    rng
        An int, a SeedSequence, a Generator, or None for a fresh seed (see ``table.attrs``).
    progress
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    Envelope
        With ``.table``, ``.p_value`` and ``.plot()``.

    Examples
    --------
    >>> import geopoints as gp
    >>> clumps = gp.matern_cluster(kappa=30, r=0.04, mu=8, rng=1)
    >>> envelope(clumps, (0, 0, 1, 1), nsim=99, rng=2)
    <Envelope of L: Complete spatial randomness, 99 simulations, p = 0.01>
    """
    if not (model is None or isinstance(model, Model)):
        raise InputError(
            "model must be one of geopoints.models, such as MaternII(kappa, r) or "
            f"fit(points, win).model, not {_checks.show(model)}."
        )
    seed, alpha = resolve_seed(rng), fraction(alpha, "alpha")
    pattern = read_pattern(points, win, intensity)
    estimator = estimator_for(pattern, statistic, r, correction, bandwidth)
    most = min(_MAX_VALUES // len(estimator.summary.r), MAX_NSIM)
    nsim = _checks.whole(nsim, "nsim", least=1, most=most)
    if 1 / (nsim + 1) > alpha:
        _checks.warn(
            f"With nsim={nsim} the test can never reject at alpha={alpha:g}. Use at least "
            f"{math.ceil(1 / alpha) - 1:,} simulations."
        )
    replicates = Replicates(pattern, model, trend_of(pattern, "An envelope"), seed)
    observed = estimator(pattern.point_set)
    curves = np.array([observed, *replicates.map(estimator, nsim, progress, "Envelope")])

    defined = np.isfinite(curves).all(axis=0)
    if not (defined & (estimator.summary.r > 0)).any():
        raise InputError(
            f"There is no r at which {statistic} is defined for all the patterns. Use smaller "
            "distances or another correction."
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
