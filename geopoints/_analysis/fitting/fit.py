"""Fitting a model to a pattern, as users call it."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import Literal

import numpy as np
import pandas as pd

from geopoints import _checks
from geopoints._analysis.fitting.fitters import ClusterFitter, Fitter, InhibitionFitter, Status
from geopoints._analysis.inference.replicates import Replicates
from geopoints._analysis.inference.trend import trend_of
from geopoints._analysis.pattern import IntensityLike, Pattern, read_pattern
from geopoints._analysis.summaries.estimators import curve_table
from geopoints._checks import fraction
from geopoints._engine.streams import Seed, resolve_seed
from geopoints._engine.threads import worker_count
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._plotting.curves import curve_svg, plot_curve
from geopoints._plotting.style import Axes
from geopoints._progress import Progress, reporting
from geopoints._run.declaration import (
    MinimumContrast,
    PseudoLikelihood,
    SmallestSpacing,
    parameters_of,
)
from geopoints._run.job import MAX_NSIM
from geopoints._run.model import FittableModel
from geopoints._units import Length, length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._catalog import fittable_models

#: For type checkers alone. What can be fitted follows from the models' declarations.
ModelName = Literal[
    "matern_cluster", "thomas", "matern_i", "matern_ii", "cauchy_cluster", "strauss", "hard_core"
]

_TOLERATED_FAILURES = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`.

    Attributes
    ----------
    model : Model
        The fitted model, one of `geopoints.models`, with ``simulate``, ``k`` and ``pcf``.
    parameters : dict
        Its parameters, in metres and per m². With a trend, ``mu`` is the mean over the window.
    status : str
        "ok", or one of "no clustering", "not converged", "duplicates", "no inhibition",
        "too dense" and "ambiguous", each of which `fit` explains in a warning.
    table : DataFrame
        ``r``, ``theo`` and ``value`` as the summary function gives them, and the ``fitted`` curve.

    Examples
    --------
    >>> import geopoints as gp
    >>> fitted = gp.fit(gp.matern_ii(kappa=200, r=0.05, rng=1), (0, 0, 1, 1), "matern_ii")
    >>> fitted.status, float(fitted.model.k(0.04))
    ('ok', 0.0)
    """

    model: FittableModel
    parameters: dict[str, float]
    status: Status
    table: pd.DataFrame
    _pattern: Pattern
    _fitter: Fitter

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the observed and the fitted curve.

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
        >>> gp.fit(gp.thomas(50, 0.02, 8, rng=1), (0, 0, 1, 1), "thomas").plot().get_ylabel()
        'K(r)'
        """
        return plot_curve(self.table, ax=ax)

    def confint(
        self, level: float = 0.95, *, nsim: int = 199, rng: Seed = None, progress: Progress = None
    ) -> pd.DataFrame:
        """Parametric bootstrap intervals: simulate the model, and fit each simulation again.

        Parameters
        ----------
        level : float
            The confidence level.
        nsim : int
            The number of simulations.
        rng : int, SeedSequence or Generator, optional
            The seed. The simulations are independent of anything else that was drawn with it.
        progress : bool or callable, optional
            True, False, or a function given the fraction done. By default, a bar on long work.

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
        >>> intervals = gp.fit(trees, (0, 0, 1, 1), "matern_ii").confint(rng=2)
        >>> bool(intervals.lower["r"] < 0.05 < intervals.upper["r"])
        True
        """
        level, seed = fraction(level, "level"), resolve_seed(rng)
        nsim = _checks.whole(nsim, "nsim", least=1, most=MAX_NSIM)
        if self.status != "ok":
            raise InputError(
                f"The fit's status is '{self.status}', so intervals around it would mislead.",
                "Follow the warning that the fit gave.",
                argument=None,
            )
        tail = (1 - level) / 2
        if (nsim + 1) * tail < 1 - 1e-9:
            _checks.warn(
                f"With {keyword('nsim', nsim)} the intervals are too narrow for a level of "
                f"{level:g}. Use at least {round(1 / tail) - 1:,} simulations."
            )
        trend = trend_of(self._pattern, "The bootstrap")
        replicates = Replicates(self._pattern, self.model, trend, seed, "bootstrap")
        with reporting(progress, "Bootstrap") as report:
            refits = replicates.map(self._fitter, nsim, report)
        failed = sum(refit.status != "ok" for refit in refits)
        if failed > _TOLERATED_FAILURES * nsim:
            _checks.warn(
                f"{failed:,} of the {nsim:,} bootstrap fits were ambiguous or ended at a limit "
                "of the model, so the intervals are rough. The points say little about these "
                "parameters."
            )
        values = pd.DataFrame([refit.parameters for refit in refits])
        lower, upper = np.quantile(values, [tail, 1 - tail], axis=0, method="weibull")
        table = pd.Series(self.parameters).to_frame("estimate").assign(lower=lower, upper=upper)
        self._fitter.adjust_intervals(table, values, level)
        table.attrs = {"level": level, "nsim": nsim, "seed": seed}
        return table

    def _readable(self) -> dict[str, str]:
        """Each parameter as text that the model's function reads."""
        described = {about.name: about for about in parameters_of(type(self.model))}
        shown = {}
        for name, value in self.parameters.items():
            unit, factor = described[name].readable_unit(value) if self._pattern.unit else ("", 1)
            shown[name] = f"{value * factor:.4g}{unit}"
        return shown

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={text}" for name, text in self._readable().items())
        return f"<Fit of {self.model._name}: {shown} ({self.status})>"

    def _repr_html_(self) -> str:
        """The curves and the parameters, for a notebook."""
        facts = {**self._readable(), "status": self.status}
        names = "".join(f"<th>{name}</th>" for name in facts)
        values = "".join(f"<td>{escape(text)}</td>" for text in facts.values())
        table = f'<table cellpadding="4"><tr>{names}</tr><tr>{values}</tr></table>'
        return f"<div>{curve_svg(self.table)}{table}</div>"


def _model_class(model: object) -> type[FittableModel]:
    models = {known._name: known for known in fittable_models()}
    for known in models.values():
        if model is known:
            return known
    name = model.replace("-", "_") if isinstance(model, str) else model
    return models[_checks.choice(name, "model", models)]


def _fitter_for(
    model: type[FittableModel],
    pattern: Pattern,
    statistic: str,
    rmax: float | None,
    r: float | None,
) -> Fitter:
    """The method that a model declares."""
    method = model._fitting
    if isinstance(method, PseudoLikelihood):
        from geopoints._analysis.fitting.pseudolikelihood import GibbsFitter

        return GibbsFitter(model, pattern, statistic, rmax, r)
    if isinstance(method, MinimumContrast):
        return ClusterFitter(model, pattern, statistic, rmax, method.scale)
    assert isinstance(method, SmallestSpacing)
    return InhibitionFitter(model, pattern, statistic, rmax, method.densest)


def fit(
    points: PointsLike,
    win: WindowLike,
    model: ModelName | type[FittableModel] = "matern_cluster",
    *,
    statistic: Literal["K", "pcf"] = "K",
    intensity: IntensityLike | None = None,
    rmax: Length | None = None,
    r: Length | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit a cluster or inhibition model to a pattern. No starting values are needed.

    The cluster models are fitted by minimum contrast: the squared difference between the fourth
    roots of the observed and the model's curve. Matérn I and II take r from the smallest spacing,
    and kappa from the intensity. Two values of kappa give Matérn I the same intensity, and the fit
    takes the one that better explains the pairs between r and 2r apart.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    model : {"matern_cluster", "thomas", "cauchy_cluster", "matern_i", "matern_ii"} or class
        The model to fit, by its name or as its class, such as ``geopoints.models.Thomas``.
    statistic : {"K", "pcf"}
        The curve that a cluster model is fitted to, with the isotropic correction.
    intensity : surface, str or array_like, optional
        For a cluster model, a trend as in `k_function`. The parents stay uniform and the model's
        ``mu`` follows the trend (Waagepetersen, 2007).
    rmax : float or str, optional
        The largest distance to compare, in metres or as text with a unit. By default that of
        `k_function`, or less where the clusters turn out to be far smaller.
    r : float or str, optional
        For "strauss" and "hard_core", the distance within which points repel. By default it is
        estimated too.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    Fit
        With ``.model``, ``.parameters``, ``.status``, ``.table``, ``.plot()`` and ``.confint()``.
        A fit that cannot be trusted gives a warning, and a status other than "ok".

    References
    ----------
    Diggle, P. J. and Gratton, R. J. (1984). Monte Carlo methods of inference for implicit
    statistical models. Journal of the Royal Statistical Society B 46, 193-227.

    Waagepetersen, R. P. (2007). An estimating function approach to inference for inhomogeneous
    Neyman-Scott processes. Biometrics 63, 252-258.

    Examples
    --------
    >>> import geopoints as gp
    >>> clumps = gp.matern_cluster(kappa=100, r=0.03, mu=8, rng=1)
    >>> fitted = gp.fit(clumps, (0, 0, 1, 1))
    >>> fitted.status, round(fitted.parameters["r"], 2)
    ('ok', 0.03)
    >>> lookalike = fitted.model.simulate((0, 0, 1, 1), rng=2)
    """
    declared = _model_class(model)
    _checks.choice(statistic, "statistic", ("K", "pcf"))
    reach = None if rmax is None else length(rmax, "rmax", positive=True)
    if r is not None and not isinstance(declared._fitting, PseudoLikelihood):
        raise InputError(
            f"{named('r')} can be fixed for the Strauss and hard-core processes only.",
            f"Leave it out. The largest distance to compare is {named('rmax')}.",
            argument="r",
        )
    interaction = None if r is None else length(r, "r", positive=True)
    pattern = read_pattern(points, win, intensity)
    fitter = _fitter_for(declared, pattern, statistic, reach, interaction)
    with reporting(progress, "Fit") as report:
        estimate, observed = fitter.first_fit(worker_count(None), report)
        report(1.0)
    if estimate.advice:
        _checks.warn(estimate.advice)
    trend = None
    if pattern.surface is not None:
        trend = trend_of(pattern, "fit")
    elif intensity is not None:
        _checks.warn(
            f"{named('intensity')} is known only at the points, so the fit allows for the trend "
            "but its model simulates without it. To keep it, give a raster, zones or a function."
        )
    fitted = fitter.model(estimate.parameters, trend)
    table = curve_table(
        pattern, fitter.estimator, observed, fitted=fitter.curve(estimate.parameters)
    )
    table.attrs["title"] = fitted._title
    return Fit(fitted, estimate.parameters, estimate.status, table, pattern, fitter)
