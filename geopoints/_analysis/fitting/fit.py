"""Fitting a model to a pattern, as users call it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Literal

import numpy as np
import pandas as pd

from geopoints import _checks
from geopoints._analysis.fitting import maps
from geopoints._analysis.fitting.covariates import CovariateLike, read_covariates
from geopoints._analysis.fitting.dispersion import variance_inflation
from geopoints._analysis.fitting.fitters import (
    ClusterFitter,
    CoxFitter,
    FitOutcome,
    Fitter,
    PoissonFitter,
    Status,
)
from geopoints._analysis.fitting.inhibition import InhibitionFitter
from geopoints._analysis.fitting.pseudolikelihood import GibbsFitter
from geopoints._analysis.fitting.regression import Regression
from geopoints._analysis.inference.replicates import Replicates
from geopoints._analysis.inference.trend import Trend, trend_of
from geopoints._analysis.pattern import (
    IntensityLike,
    Pattern,
    PointSet,
    check_weights,
    read_pattern,
)
from geopoints._analysis.provenance import provenance
from geopoints._analysis.summaries.estimators import curve_table, part_of
from geopoints._checks import fraction
from geopoints._engine.arrays import FloatArray
from geopoints._engine.streams import Seed, resolve_seed
from geopoints._engine.threads import worker_count
from geopoints._frames.window import Window, WindowLike, as_frame
from geopoints._io.read.layers import LayerLike
from geopoints._io.read.points import PointsLike
from geopoints._plotting.curves import curve_svg, plot_curve
from geopoints._plotting.style import Axes
from geopoints._progress import Progress, Report, reporting
from geopoints._run.declaration import (
    CoxContrast,
    Likelihood,
    MinimumContrast,
    PseudoLikelihood,
    SmallestSpacing,
    parameters_of,
)
from geopoints._run.job import MAX_NSIM
from geopoints._run.model import FittableModel
from geopoints._run.options import seeded
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.surface import Surface
from geopoints._units import Length, length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._catalog import fittable_models

#: For type checkers alone. What can be fitted follows from the models' declarations.
ModelName = Literal[
    "matern_cluster",
    "thomas",
    "matern_i",
    "matern_ii",
    "cauchy_cluster",
    "poisson",
    "lgcp",
    "strauss",
    "hard_core",
]

#: The fitter for each method that a model can declare.
_FITTERS: dict[type, type[Fitter]] = {
    Likelihood: PoissonFitter,
    MinimumContrast: ClusterFitter,
    CoxContrast: CoxFitter,
    SmallestSpacing: InhibitionFitter,
    PseudoLikelihood: GibbsFitter,
}
#: With a larger share of failed refits, the tails of the bootstrap are those of the failures.
_TOLERATED_FAILURES = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`.

    Attributes
    ----------
    model : Model
        The fitted model, one of `geopoints.models`, with ``simulate``, ``k`` and ``pcf``.
    parameters : dict
        Its parameters, in metres and per m². With a trend, ``mu`` or ``intensity`` is the
        mean over the window.
    status : str
        "ok", or one of "no clustering", "not converged", "duplicates", "no inhibition",
        "too dense" and "ambiguous", each of which `fit` explains in a warning.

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
    _pattern: Pattern
    _fitter: Fitter
    _observed: FloatArray | None
    _regression: Regression | None

    @cached_property
    def table(self) -> pd.DataFrame:
        """``r``, ``theo`` and ``value`` as the summary function gives them, and ``fitted``."""
        estimator, observed = self._fitter.estimator, self._observed
        if observed is None:
            observed = estimator(self._pattern.point_set, worker_count(None))
        fitted = self._fitter.curve(self.parameters)
        table = curve_table(self._pattern, estimator, observed, fitted=fitted)
        table.attrs["title"] = self.model._title
        return table

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The ``estimate``, ``se`` and 95% limits ``lower`` and ``upper`` of each coefficient.

        The rows are ``intercept``, each covariate, and ``name[category]`` for each category but
        the first. They add up to the logarithm of the points per m². The standard errors allow
        for a model's clustering. ``attrs`` has each covariate's ``reference`` category, and the
        ``integration_error`` in standard errors.
        """
        return self._explained("coefficients").coefficients(
            self._fitter.clustering(self.parameters)
        )

    @property
    def aic(self) -> float:
        """Akaike's criterion of a Poisson fit. For the same points and window, lower is better."""
        if not self._fitter.has_likelihood:
            raise InputError(
                f"The {self.model._title} is not fitted by its likelihood, so it has no AIC.",
                "Judge its covariates by the limits of their coefficients.",
                argument=None,
            )
        return self._explained("AIC").aic

    def _explained(self, wanted: str) -> Regression:
        if self._regression is None:
            cause = f"This fit has no covariates, and so no {wanted}."
            raise InputError(cause, f"Fit it with {named('covariates')}.", argument=None)
        return self._regression

    def predict(self, win: WindowLike | None = None, *, resolution: Length | None = None) -> Raster:
        """Map the intensity that the covariates predict.

        Parameters
        ----------
        win : window, optional
            Anything that `read_window` takes, and that the covariates cover. By default, the
            window of the fit.
        resolution : float or str, optional
            The side of a cell in metres. By default the covariates' own cells if they are all
            rasters on one grid, and otherwise about 130,000 cells in the window's CRS.

        Returns
        -------
        Raster
            Points per m²: each cell's mean over its part in the window, and NoData outside.

        Examples
        --------
        >>> import geopoints as gp
        >>> points = gp.poisson(lambda x, y: 500 * x, rng=1)
        >>> fitted = gp.fit(points, (0, 0, 1, 1), "poisson", covariates={"x": lambda x, y: x})
        >>> fitted.predict(resolution=0.1).shape
        (10, 10)
        """
        regression = self._explained("predicted map")
        frame = self._pattern.frame if win is None else as_frame(win).outlined("A predicted map")
        return maps.predicted(regression, frame, _optional_length(resolution, "resolution"))

    def residuals(
        self, bandwidth: Length | None = None, *, resolution: Length | None = None
    ) -> Raster:
        """Map the density of the points less the predicted intensity, both smoothed.

        Parameters
        ----------
        bandwidth : float or str, optional
            The standard deviation of the Gaussian kernel, in metres. By default, Scott's rule.
        resolution : float or str, optional
            The side of a cell in metres. By default there are about 130,000 cells.

        Returns
        -------
        Raster
            Points per m², in the window's CRS. It is above zero where there are more points than
            the covariates explain.

        References
        ----------
        Baddeley, A., Turner, R., Møller, J. and Hazelton, M. (2005). Residual analysis for spatial
        point processes. Journal of the Royal Statistical Society B 67, 617-666.

        Examples
        --------
        >>> import geopoints as gp
        >>> fitted = gp.fit(gp.uniform(200, rng=1), (0, 0, 1, 1), "poisson")
        >>> fitted.residuals(0.2, resolution=0.05).shape
        (20, 20)
        """
        return maps.residuals(
            self._explained("residual map"),
            _optional_length(bandwidth, "bandwidth"),
            _optional_length(resolution, "resolution"),
        )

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

    @seeded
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
            distance cannot exceed the smallest spacing, so its interval ends at the estimate,
            unless the coordinates are rounded.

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
        _warn_of_own_density(self._pattern, type(self._fitter), self._regression)
        trend = None if self._regression else trend_of(self._pattern, "The bootstrap")
        replicates = Replicates(self._pattern, self.model, trend, seed, "bootstrap")
        with reporting(progress, "Bootstrap") as report:
            refits = replicates.map(self._refit, nsim, report)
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

    def _refit(self, point_set: PointSet, report: Report) -> FitOutcome:
        if self._regression is not None:
            point_set = self._regression.refitted(point_set)
        return self._fitter(point_set, report)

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
        if self._regression is not None and self._regression.covariates:
            shown += f", with {', '.join(each.name for each in self._regression.covariates)}"
        return f"<Fit of {self.model._name}: {shown} ({self.status})>"

    def _repr_html_(self) -> str:
        """The curves, the parameters and any coefficients, for a notebook."""
        facts = {**self._readable(), "status": self.status}
        if self._regression is not None and self._fitter.has_likelihood:
            facts["AIC"] = f"{self.aic:.1f}"
        names = "".join(f"<th>{name}</th>" for name in facts)
        values = "".join(f"<td>{escape(text)}</td>" for text in facts.values())
        table = f'<table cellpadding="4"><tr>{names}</tr><tr>{values}</tr></table>'
        if self._regression is not None:
            table += self.coefficients.to_html(float_format="{:.4g}".format, border=0)
        return f"<div>{curve_svg(self.table)}{table}</div>"


def _optional_length(value: Length | None, name: str) -> float | None:
    return None if value is None else length(value, name, positive=True)


def _model_class(model: object) -> type[FittableModel]:
    models = {known._name: known for known in fittable_models()}
    for known in models.values():
        if model is known:
            return known
    name = model.replace("-", "_") if isinstance(model, str) else model
    return models[_checks.choice(name, "model", models)]


def _check_trend_applies(
    model: type[FittableModel], method: type[Fitter], arguments: list[str]
) -> None:
    """`arguments` are those that give or explain a trend, with `intensity` last."""
    if method.level_name is None:
        raise InputError(
            f"{named(arguments[0])} applies to the Poisson and the cluster models, and not to "
            f"{model._title}.",
            f"Leave it out, or choose {keyword('model', 'poisson')}.",
            argument=arguments[0],
        )
    if "intensity" in arguments[1:]:
        raise InputError(
            f"{named('intensity')} gives a trend, and {named(arguments[0])} estimates one.",
            "Give only one of them. A known surface can be a covariate too.",
            argument="intensity",
        )


def _trend(pattern: Pattern, regression: Regression | None) -> Trend | None:
    """The trend that the fitted model is to simulate with."""
    if pattern.point_set.intensity is None:
        return None
    if regression is not None:
        mean = len(pattern.point_set) / pattern.frame.region.measure
        return Trend(regression.trend, pattern.frame, mean)
    if pattern.surface is not None:
        return trend_of(pattern, "fit")
    _checks.warn(
        f"{named('intensity')} is known only at the points, so the fit allows for the trend "
        "but its model simulates without it. To keep it, give a raster, zones or a function. "
        "If it is a density of these very points, it also hides part of their clustering."
    )
    return None


def _warn_of_own_density(
    pattern: Pattern, method: type[Fitter], regression: Regression | None
) -> None:
    """A density map of the same points explains their clusters, and their chance clumps too."""

    def is_own(surface: Surface | None) -> bool:
        origin = provenance(surface, pattern.point_set.points, pattern.frame)
        return origin is not None and origin.smoothing is not None

    if not method.has_likelihood and is_own(pattern.surface):
        _checks.warn(
            f"{named('intensity')} is a density map of these very points, so it takes up part of "
            "their clustering. The fit finds clusters that are too many and too weak, often by a "
            f"factor of two, and its intervals miss. Explain the trend with {named('covariates')}."
        )
    for covariate in regression.covariates if regression else ():
        if is_own(covariate.surface):
            _checks.warn(
                f"The covariate {covariate.name} is a density map of these very points, so it "
                "seems to explain even random ones, and the limits and the AIC mean nothing. "
                "Leave it out."
            )


def _warn_of_clustering(
    pattern: Pattern, regression: Regression | None, trend: Trend | None
) -> None:
    """The errors of a Poisson fit hold only for independent points."""
    frame = pattern.frame

    def intensity(places: FloatArray) -> FloatArray:
        if regression is not None:  # This spares the bounds that `trend` would first work out.
            return regression.trend._at(frame.to_native(places), frame.crs, "intensity")
        return trend.values(places) if trend else np.zeros(len(places))

    if inflation := variance_inflation(pattern.point_set.points, frame, intensity):
        _checks.warn(
            "The points are clustered about the fitted intensity, which a Poisson fit does not "
            f"allow for. Its limits may be {inflation**0.5:.1f} times too narrow or more, and its "
            f"AIC favours needless covariates. Choose a cluster model, such as "
            f"{keyword('model', 'thomas')}, or add the covariate that is missing."
        )


def fit(
    points: PointsLike,
    win: WindowLike,
    model: ModelName | type[FittableModel] = "matern_cluster",
    *,
    covariates: Mapping[str, CovariateLike] | None = None,
    categorical: Iterable[str] | None = None,
    distance_to: Mapping[str, LayerLike | Window] | None = None,
    statistic: Literal["K", "pcf"] = "K",
    intensity: IntensityLike | None = None,
    rmax: Length | None = None,
    r: Length | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit a Poisson, cluster or inhibition model to a pattern. No starting values are needed.

    With covariates, the logarithm of the intensity is a sum of their effects, found by maximising
    the Poisson likelihood. A cluster model then describes the clustering that is left.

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
    model : str or class
        "poisson"; "matern_cluster", "thomas", "cauchy_cluster" or "lgcp" (with the exponential
        covariance); "matern_i", "matern_ii", "strauss" or "hard_core"; or a class, such as
        ``geopoints.models.Thomas``.
    covariates : mapping, optional
        For the Poisson and the cluster models, a name for each thing that may explain the
        intensity: a raster or its path, `Zones`, a pair of polygons and one of their columns, or a
        function ``f(x, y)`` of the window's coordinates. A column of text holds categories.
    categorical : list of str, optional
        The names of the covariates whose numbers stand for categories, as in a land-cover map.
    distance_to : mapping, optional
        A name for each layer whose distance, in metres to the nearest feature, is a covariate.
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
        With covariates it also has ``.coefficients``, ``.predict()``, ``.residuals()`` and, for
        Poisson, ``.aic``. A fit that fails gives a warning, and a status other than "ok". Clustered
        points in a Poisson fit, and a trend that is their own `density`, give only the warning.

    References
    ----------
    Besag, J. (1977). Some methods of statistical analysis for spatial data. Bulletin of the
    International Statistical Institute 47, 77-92.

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
    >>> sloping = gp.fit(clumps, (0, 0, 1, 1), covariates={"east": lambda x, y: x})
    >>> list(sloping.coefficients.index)
    ['intercept', 'east']
    """
    declared = _model_class(model)
    method = _FITTERS[type(declared._fitting)]
    _checks.choice(statistic, "statistic", ("K", "pcf"))
    reach = _optional_length(rmax, "rmax")
    if r is not None and not method.takes_r:
        raise InputError(
            f"{named('r')} can be fixed for the Strauss and hard-core processes only.",
            f"Leave it out. The largest distance to compare is {named('rmax')}.",
            argument="r",
        )
    interaction = _optional_length(r, "r")
    given = {"covariates": covariates, "distance_to": distance_to, "categorical": categorical}
    of_trend = [
        name for name, value in {**given, "intensity": intensity}.items() if value is not None
    ]
    if of_trend:
        _check_trend_applies(declared, method, of_trend)
    pattern, regression = read_pattern(points, win, intensity), None
    with reporting(progress, "Fit") as report:
        rest = report
        if intensity is None and (of_trend or method.has_likelihood):
            terms = read_covariates(covariates, categorical, distance_to, pattern.frame)
            regression = Regression(pattern, terms, part_of(report, 0, 0.5))
            if not method.has_likelihood:
                check_weights(
                    regression.pattern.point_set,
                    "The fitted intensity",
                    "This weakens the fit of the clustering. Check those points, or cut the "
                    "nearly empty land out of the window.",
                )
            pattern, rest = regression.pattern, part_of(report, 0.5, 1)
        fitter = method(declared, pattern, statistic, reach, interaction)
        estimate, observed = fitter.first_fit(worker_count(None), rest)
        report(1.0)
    if estimate.advice:
        _checks.warn(estimate.advice)
    trend = _trend(pattern, regression)
    _warn_of_own_density(pattern, method, regression)
    if method.has_likelihood:
        _warn_of_clustering(pattern, regression, trend)
    fitted = fitter.model(estimate.parameters, trend)
    return Fit(fitted, estimate.parameters, estimate.status, pattern, fitter, observed, regression)
