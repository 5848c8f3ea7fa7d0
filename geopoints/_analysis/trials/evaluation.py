"""`evaluate_design`: the bias, error and coverage of designs on a known population."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from geopoints import _checks, _units
from geopoints._analysis.fitting.fit import Fit
from geopoints._analysis.trials.chart import plot_errors
from geopoints._analysis.trials.runs import Candidate, Run
from geopoints._analysis.trials.truths import Measurement, Objects, truth_of
from geopoints._design.estimates.intervals import Confidence
from geopoints._design.estimates.unevenness import Unevenness
from geopoints._design.estimates.variance import Estimator
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray
from geopoints._engine.streams import Seed, Streams, resolve_seed
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._io.read.points import PointsLike
from geopoints._plotting.style import Axes
from geopoints._progress import Progress, Report, reporting
from geopoints._run.model import Model
from geopoints._run.options import seeded
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import GeopointsWarning, InputError

Variance = Literal["auto", "local", "srs"]
_ROUNDING = 1e-9
_MAX_RUNS = 1_000_000


class Evaluation(pd.DataFrame):
    """The table that `evaluate_design` gives. A selection from it is a plain DataFrame.

    Attributes
    ----------
    runs : DataFrame
        The `design`, `estimate`, `se`, `lower` and `upper` of every run.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.evaluate_design((0, 0, 1, 1), lambda x, y: x, {"few": {"n": 9}}, nsim=5).runs.shape
    (5, 5)
    """

    _metadata = ["runs"]  # noqa: RUF012
    runs: pd.DataFrame

    def plot(self, *, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """Draw the error of every run, with a row for each design.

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
        >>> result = gp.evaluate_design((0, 0, 1, 1), lambda x, y: x, {"few": {"n": 9}}, nsim=5)
        >>> result.plot().get_xlabel()
        'Error of the estimated total (%)'
        """
        runs = self.runs.assign(
            error=self.runs["estimate"] / self.attrs["total"] - 1,
            covers=_covers(self.runs, self.attrs["total"]),
        )
        return plot_errors(self, runs, ax)


@seeded
def evaluate_design(
    frame: WindowLike,
    population: Model | Fit | PointsLike | SurfaceLike,
    designs: Mapping[str, Mapping[str, Any]],
    *,
    plot_radius: Length | None = None,
    value: SurfaceLike | None = None,
    variance: Variance = "auto",
    nsim: int = 200,
    rng: Seed = None,
    progress: Progress = None,
) -> Evaluation:
    """Run each of some designs many times on one population, and compare with its true total.

    Parameters
    ----------
    frame : window
        What is to be surveyed, as for `sample`.
    population : Model, Fit, points, surface or str
        Points, such as trees: a layer, or a model or a fit, which is simulated once in the frame.
        Or values that are read at each site: a raster, `Zones`, a function ``f(x, y)``, or a
        column of the frame.
    designs : mapping
        For each name, a mapping of keywords of `sample`.
    plot_radius : float or str, optional
        The radius of the circular plot in which points are counted. Each counts by the inverse of
        the part of the frame within that distance of it, which corrects for the edge. A site
        that is a cell or a whole polygon counts all its points instead.
    value : str or surface, optional
        The amount of each point: a column of the points or of the frame, or a surface. By
        default, the total is the number of points.
    variance : {"auto", "local", "srs"}
        That of the intervals, as for `estimate`.
    nsim : int
        The runs of each design.
    rng : int, SeedSequence or Generator, optional
        The seed. By default a fresh one, which ``attrs["seed"]`` holds.
    progress : bool or callable, optional
        True for a bar, False for none, or a function given the fraction done.

    Returns
    -------
    DataFrame
        Indexed by name. `bias` and `rmse` are fractions of the true total, and `coverage` is the
        share of 95% intervals that held it. Each has its Monte Carlo error in a column that ends
        in `_se`. `margin` is the mean half-width of the intervals as such a fraction, `sites` the
        mean number of sites, `represented` the share of the frame that the weights represent,
        and `variance` the one that was used. ``attrs["total"]`` is the true total, ``.runs`` has
        every estimate, and ``.plot()`` draws them.

    References
    ----------
    Horvitz, D. G. and Thompson, D. J. (1952). A generalization of sampling without replacement
    from a finite universe. *Journal of the American Statistical Association* 47, 663-685.

    Examples
    --------
    >>> import geopoints as gp
    >>> designs = {"random": {"n": 30}, "grts": {"n": 30, "method": "grts"}}
    >>> result = gp.evaluate_design((0, 0, 1, 1), lambda x, y: x, designs, nsim=30, rng=1)
    >>> result["rmse"].idxmin(), round(result.attrs["total"], 3)
    ('grts', 0.5)
    """
    surveyed, seed = as_frame(frame, "frame"), resolve_seed(rng)
    nsim = _checks.whole(nsim, "nsim", least=2, most=_MAX_RUNS)
    variance = _checks.choice(variance, "variance", get_args(Variance))
    radius = None
    if plot_radius is not None:
        radius = _units.length(plot_radius, "plot_radius", positive=True)
    requests = _requests(surveyed, designs)
    # The user's seed may have made the population, or a design that is given as legacy sites.
    streams = Streams(seed)
    truth = truth_of(surveyed, population, value, resolve_seed(streams("trial population")))
    units = {request.unit for request in requests.values()}
    _check_use(units, isinstance(truth, Objects), radius)
    measured = {unit: truth.measurement(unit, radius) for unit in sorted(units)}
    total = next(iter(measured.values())).total
    if total == 0:
        cause = f"The total of {named('population')} is zero, so no error is a fraction of it."
        raise InputError(cause, "Check its values and its CRS.", argument="population")
    candidates = {}
    for name, request in requests.items():
        with about_design(name):
            candidates[name] = Candidate(request)
    rows, runs = {}, []
    with reporting(progress, "Trying designs") as report:
        for at, (name, candidate) in enumerate(candidates.items()):
            request = requests[name]
            is_even = request.method.balanced and not request.spread
            is_local = variance == "local" or (variance == "auto" and is_even)
            draws = candidate.runs(resolve_seed(streams(f"trial of {name}")), nsim)
            with about_design(name) as caught:
                found = _estimates(
                    _warning_once(draws, caught),
                    measured[request.unit],
                    request if is_local else None,
                    lambda done, at=at: report((at + done / nsim) / len(candidates)),  # type: ignore[misc]
                )
            rows[name] = _summary(found, total) | {
                "sites": found.pop("sites").mean(),
                "represented": min(found.pop("represented").mean(), 1.0),
                "variance": "local" if is_local else "srs",
            }
            found.insert(0, "design", pd.Series([name] * nsim))
            runs.append(found)
    result = Evaluation(list(rows.values()), pd.Index(rows, name="design", tupleize_cols=False))
    result.runs = pd.concat(runs, ignore_index=True)
    result.attrs = {"total": total, "nsim": nsim, "seed": seed}
    return result


@contextmanager
def about_design(name: object) -> Iterator[list[warnings.WarningMessage]]:
    """Name a design in the errors and warnings of a block, and give each warning once."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GeopointsWarning)
            yield caught
    except InputError as error:
        cause = f"Design {name}: {error._cause}"
        raise InputError(cause, error._remedy, argument=error.argument) from None
    for each in {str(each.message): each for each in caught}.values():
        if isinstance(each.message, GeopointsWarning):
            _checks.warn(f"Design {name}: {each.message._message}")
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def _warning_once(runs: Iterator[Run], caught: list[warnings.WarningMessage]) -> Iterator[Run]:
    """Keep the warnings of the first run that has any. Later ones differ in their numbers."""
    kept = 0
    for run in runs:
        kept = kept or len(caught)
        del caught[kept:]
        yield run


def _requests(frame: Frame, designs: Mapping[str, Mapping[str, Any]]) -> dict[str, Request]:
    if not (
        isinstance(designs, Mapping)
        and designs
        and all(isinstance(each, Mapping) for each in designs.values())
    ):
        rule = "a mapping from names to keywords of sample"
        raise _checks.must_be("designs", rule, designs, 'Give such as {"first": {"n": 40}}.')
    known, requests = list(inspect.signature(Request).parameters)[1:], {}
    for name, keywords in designs.items():
        with about_design(name):
            if unknown := [key for key in keywords if key not in (*known, "keep")]:
                cause = f"{unknown[0]} is not a keyword of a design."
                raise InputError(cause, f"Use some of {', '.join(known)}.", argument="designs")
            requests[name] = Request(frame, **{k: v for k, v in keywords.items() if k != "keep"})
    return requests


def _check_use(units: set[str], has_points: bool, radius: float | None) -> None:
    if radius is not None and not (has_points and "place" in units):
        reason = "every site is a whole unit" if has_points else "the population has no points"
        cause = f"{named('plot_radius')} has no use here, since {reason}."
        raise InputError(cause, "Leave it out.", argument="plot_radius")
    if not has_points and "feature" in units and len(units) > 1:
        raise InputError(
            f"{named('population')} is an amount for a whole feature and a density for a place, so "
            "these designs would estimate different totals.",
            "Try them separately.",
            argument="designs",
        )


def _estimates(
    runs: Iterator[Run], measurement: Measurement, local_for: Request | None, report: Report
) -> pd.DataFrame:
    """For each run: the total with its error and limits, the sites and the share represented."""
    rows: list[tuple[float, ...]] = []
    for run in runs:
        found = 0.0, math.nan, math.nan, math.nan
        if len(run.native):
            values = measurement.at(run, lambda part: report(len(rows) + part))
            found = _total(run, values, local_for)
        rows.append((*found, len(run.native), run.represented))
        report(len(rows))
    return pd.DataFrame(rows, columns=["estimate", "se", "lower", "upper", "sites", "represented"])


def _total(
    run: Run, values: FloatArray, local_for: Request | None
) -> tuple[float, float, float, float]:
    """What `estimate` would give for this run, without its checks of the table."""
    strata = np.unique(run.stratum, return_inverse=True)[1]
    places = uneven = None
    if local_for is not None:
        frame = local_for.frame
        places = frame.region.placed(frame.to_metric(run.native))
        is_legacy = np.arange(len(strata)) >= len(strata) - len(local_for.legacy)
        uneven = Unevenness(np.bincount(strata, is_legacy) / np.bincount(strata))
        if frame.per == "area":
            angle = local_for.angle or 0
            uneven = uneven.at_edges(local_for.method, angle, run.weight, strata, places)
    found = Estimator(run.weight, strata, places, run.incl_prob, uneven=uneven).total(values)
    limits = Confidence().of_amount(found, never_negative=bool((values >= 0).all()))
    return found.value, found.se, *limits


def _covers(runs: pd.DataFrame, total: float) -> pd.Series:
    rounding = _ROUNDING * abs(total)
    return (runs["lower"] - rounding <= total) & (total <= runs["upper"] + rounding)


def _summary(runs: pd.DataFrame, total: float) -> dict[str, float | str]:
    error, root = runs["estimate"].to_numpy() / total - 1, math.sqrt(len(runs))
    rmse, coverage = math.sqrt(np.mean(error**2)), float(_covers(runs, total).mean())
    return {
        "bias": error.mean(),
        "rmse": rmse,
        "coverage": coverage,
        "bias_se": error.std(ddof=1) / root,
        "rmse_se": (error**2).std(ddof=1) / root / (2 * rmse) if rmse else 0.0,
        "coverage_se": math.sqrt(coverage * (1 - coverage)) / root,
        "margin": (runs["upper"] - runs["lower"]).mean() / 2 / abs(total),
    }
