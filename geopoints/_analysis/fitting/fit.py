"""Fitting a model to a pattern, as users call it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geopoints import _checks
from geopoints._analysis.fitting.fitters import (
    CLUSTERS,
    INHIBITIONS,
    ClusterFitter,
    InhibitionFitter,
)
from geopoints._analysis.inference.replicates import Replicates, trend_of
from geopoints._analysis.pattern import Pattern, read_pattern
from geopoints._analysis.summaries.options import curve_table
from geopoints._checks import fraction
from geopoints._engine.streams import Seed, resolve_seed
from geopoints._engine.threads import worker_count
from geopoints._plotting.curves import plot_curve
from geopoints._progress import Progress
from geopoints._run.job import MAX_NSIM
from geopoints._units import length
from geopoints.errors import InputError
from geopoints.models import Model

_TOLERATED_FAILURES = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`.

    Attributes
    ----------
    model
        The fitted model, one of `geopoints.models`, ready to simulate.
    parameters : dict
        Its parameters, in metres and per m². With a trend, ``mu`` is the mean over the window.
    status : str
        "ok", or one of "no clustering", "not converged", "no inhibition" and "too dense", each
        of which `fit` explains in a warning.
    table : DataFrame
        ``r``, ``theo`` and ``value`` as the summary function gives them, and the ``fitted`` curve.
    """

    model: Model
    parameters: dict[str, float]
    status: str
    table: pd.DataFrame
    _pattern: Pattern
    _fitter: ClusterFitter | InhibitionFitter

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the observed and the fitted curve, and return the Matplotlib axes."""
        return plot_curve(self.table, ax=ax)

    def confint(
        self, level: float = 0.95, *, nsim: int = 199, rng: Seed = None, progress: Progress = None
    ) -> pd.DataFrame:
        """Parametric bootstrap intervals: simulate the model, and fit each simulation again.

        Parameters
        ----------
        level
            The confidence level.
        nsim
            The number of simulations.
        rng, progress
            As for `envelope`.

        Returns
        -------
        DataFrame
            A row for each parameter, with its ``estimate``, ``lower`` and ``upper``, in metres
            and per m². The limits are percentiles of the refitted values. An inhibition
            distance cannot exceed the smallest spacing, so its interval ends at the estimate.

        Examples
        --------
        >>> import geopoints as gp
        >>> trees = gp.matern_ii(kappa=200, r=0.05, rng=1)
        >>> intervals = fit(trees, (0, 0, 1, 1), "matern_ii").confint(rng=2)
        >>> bool(intervals.lower["r"] < 0.05 < intervals.upper["r"])
        True
        """
        level, seed = fraction(level, "level"), resolve_seed(rng)
        nsim = _checks.whole(nsim, "nsim", least=1, most=MAX_NSIM)
        if self.status != "ok":
            raise InputError(
                f"The fit's status is '{self.status}', so intervals around it would mislead. "
                "Follow the warning that fit gave."
            )
        tail = (1 - level) / 2
        if (nsim + 1) * tail < 1 - 1e-9:
            _checks.warn(
                f"With nsim={nsim} the intervals are too narrow for level={level:g}. Use at least "
                f"{round(1 / tail) - 1:,} simulations."
            )
        replicates = Replicates(self._pattern, self.model, trend_of(self._pattern, "confint"), seed)
        refits = list(replicates.map(self._fitter, nsim, progress, "Bootstrap"))
        failed = sum(refit.status != "ok" for refit in refits)
        if failed > _TOLERATED_FAILURES * nsim:
            _checks.warn(
                f"{failed:,} of the {nsim:,} bootstrap fits ended at a limit of the model, so the "
                "intervals are rough. The points say little about these parameters."
            )
        values = pd.DataFrame([refit.parameters for refit in refits])
        lower, upper = np.quantile(values, [tail, 1 - tail], axis=0, method="weibull")
        table = pd.Series(self.parameters).to_frame("estimate").assign(lower=lower, upper=upper)
        if isinstance(self._fitter, InhibitionFitter):
            # The smallest spacing always overshoots r, by as much as the refits overshoot it.
            spacing = self.parameters["r"]
            overshoot = np.quantile(values["r"], level, method="weibull") / spacing
            table.loc["r", ["lower", "upper"]] = [spacing / overshoot, spacing]
        table.attrs = {"level": level, "nsim": nsim, "seed": seed}
        return table

    def __repr__(self) -> str:
        shown = []
        for name, value in self.parameters.items():
            unit, factor = readable_unit(name, value, metric=self._pattern.unit is not None)
            shown.append(f"{name}={value * factor:.4g}{unit}")
        return f"<Fit of {self.model._name}: {', '.join(shown)} ({self.status})>"


def readable_unit(name: str, value: float, *, metric: bool) -> tuple[str, float]:
    """A unit to show a parameter in, and the factor that converts it."""
    if not metric or name == "mu":
        return "", 1.0
    if name == "kappa":
        return ("/ha", 1e4) if value >= 1e-4 else ("/km2", 1e6)
    return ("km", 1e-3) if value >= 1e4 else ("m", 1.0)


def fit(
    points: Any,
    win: Any,
    model: str = "matern_cluster",
    *,
    statistic: str = "K",
    intensity: Any = None,
    rmax: float | str | None = None,
) -> Fit:
    """Fit a cluster or inhibition model to a pattern. No starting values are needed.

    The cluster models are fitted by minimum contrast: the squared difference between the fourth
    roots of the observed and the model's curve. Matérn I and II take r from the smallest spacing,
    and kappa from the intensity (for Matérn I, the lower of the two that give it).

    Parameters
    ----------
    points, win
        As for `k_function`.
    model : {"matern_cluster", "thomas", "matern_i", "matern_ii"}
        The model to fit.
    statistic : {"K", "pcf"}
        The curve that a cluster model is fitted to, with the isotropic correction.
    intensity
        For a cluster model, a trend as in `k_function`. The parents stay uniform and the model's
        ``mu`` follows the trend (Waagepetersen, 2007).
    rmax
        The largest distance to compare, in metres or as text with a unit. By default that of
        `k_function`, or less where the clusters turn out to be far smaller.

    Returns
    -------
    Fit
        With ``.model``, ``.parameters``, ``.status``, ``.table``, ``.plot()`` and ``.confint()``.
        A fit that cannot be trusted gives a warning, and a status other than "ok".

    Examples
    --------
    >>> import geopoints as gp
    >>> clumps = gp.matern_cluster(kappa=100, r=0.03, mu=8, rng=1)
    >>> fitted = fit(clumps, (0, 0, 1, 1))
    >>> fitted.status, round(fitted.parameters["r"], 2)
    ('ok', 0.03)
    >>> lookalike = fitted.model.simulate((0, 0, 1, 1), rng=2)
    """
    name = model.replace("-", "_") if isinstance(model, str) else model
    name = _checks.choice(name, "model", [*CLUSTERS, *INHIBITIONS])
    statistic = _checks.choice(statistic, "statistic", ("K", "pcf"))
    reach = None if rmax is None else length(rmax, "rmax", positive=True)
    pattern = read_pattern(points, win, intensity)
    family = ClusterFitter if name in CLUSTERS else InhibitionFitter
    fitter = family(name, pattern, statistic, reach)
    estimate, observed = fitter.first_fit(worker_count(None))
    if estimate.advice:
        _checks.warn(estimate.advice)
    trend = None
    if pattern.surface is not None:
        trend = trend_of(pattern, "fit")
    elif intensity is not None:
        _checks.warn(
            "intensity is known only at the points, so the fit allows for the trend but its model "
            "simulates without it. To keep it, give intensity as a raster, zones or a function."
        )
    fitted = fitter.model(estimate.parameters, trend)
    table = curve_table(
        pattern, fitter.estimator, observed, fitted=fitter.curve(estimate.parameters)
    )
    table.attrs["title"] = fitted._title
    return Fit(fitted, estimate.parameters, estimate.status, table, pattern, fitter)
