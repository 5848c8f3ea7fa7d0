"""Gibbs processes in which close pairs repel: Strauss and hard core.

A stationary process runs on the window and a margin of 4r. In simulations of the hard-core process
with beta·πr² of 2 and of 20, an edge raised the intensity beside it by 30% and 67%. From 2r
inwards, no effect showed above the sampling error of 1.5% and 2.5%. The Markov chain has not
settled if its mean number of points differs between the second and the last quarter of the run by
more than four standard deviations of that number.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._engine.gibbs import EXACT_REPULSION, BirthsAndDeaths, has_settled, memory_needed
from geopoints._engine.neighbours import choose_index
from geopoints._engine.scatter import mean_of, peak_of
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import covered_measure
from geopoints._frames.window import WindowLike
from geopoints._memory import require_memory
from geopoints._run.declaration import PseudoLikelihood
from geopoints._run.model import FittableModel, declare
from geopoints._run.options import (
    Index,
    Points,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import OptionalQuantity, Quantity, SurfaceField, bound_of, parameter
from geopoints._run.plan import Drawn, JobContext, Plan, units_hint
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._units import Density, Length
from geopoints._wording import keyword, named
from geopoints.errors import InputError

Method = Literal["exact", "mcmc"]

#: The margin that stands for the rest of the plane, in multiples of r.
_MARGIN = 4
_SWEEPS = 40
#: Limits on the chain: candidates within r of a place, and births as a multiple of `max_points`.
HIGHEST_LOAD, _MOST_BIRTHS = 5_000, 10

_BETA_HELP = "The intensity that there would be with no repulsion."
_STATIONARY_HELP = "Let points outside the window repel too."
_METHOD_HELP = "The way to simulate. Use mcmc, a Markov chain, if it is too crowded to be exact."
_SWEEPS_HELP = "The length of the Markov chain. It is counted in mean lifetimes of a point."


class _Gibbs(FittableModel):
    _family, _uses_index, _tiles = "inhibition", True, False
    #: What limits exact simulation, as messages write it.
    _repulsion: ClassVar[str]

    if TYPE_CHECKING:  # Each model declares these, in the order of its own arguments.
        beta: SurfaceField
        gamma: float
        r: Quantity
        stationary: bool
        method: Method
        sweeps: int
        beta_max: OptionalQuantity

    @property
    def intensity(self) -> float:
        """Raises `InputError`: there is no formula, and the intensity is less than `beta`."""
        raise self._no_formula("intensity", "count their points")

    def k(self, r: ArrayLike) -> FloatArray:
        """Raises `InputError`: there is no formula. Use `k_function` on simulations."""
        raise self._no_formula("K function", "use k_function on them")

    def pcf(self, r: ArrayLike) -> FloatArray:
        """Raises `InputError`: there is no formula. Use `pair_correlation` on simulations."""
        raise self._no_formula("pair correlation", "use pair_correlation on them")

    def _no_formula(self, what: str, remedy: str) -> InputError:
        cause = f"{self._title} has no formula for its {what}."
        return InputError(cause, f"Simulate some patterns, and {remedy}.", argument=None)

    def _plan(self, context: JobContext) -> Plan:
        region, repels = context.region, self.gamma < 1 and self.r > 0
        reach = _MARGIN * self.r if self.stationary and repels else 0.0
        rate = context.rate(self.beta, "beta", reach, self.beta_max)
        context.admit(mean_of(rate) * region.measure, "candidates", "beta", value=rate)
        area = covered_measure(region, reach)
        count = mean_of(rate) * area
        context.admit(count, "candidates in and around the window", "r", "beta")
        load = peak_of(rate) * min(math.pi * self.r**2, area) if repels else 0.0
        sweeps = self.sweeps if self.method == "mcmc" else None
        self._check_feasible(context, count, load)
        hint = units_hint(context.frame, ("beta", "r"))
        size = memory_needed(count, load, self.gamma, exact=sweeps is None)
        require_memory(size, f"About {count:,.0f} candidates", hint, "beta")
        tiles = context.frame.poisson_tiles(rate, reach, 0.0, context.limit)

        def poisson(rng: np.random.Generator) -> FloatArray:
            parts = [tiles.draw(tile, rng) for tile in range(len(tiles))]
            points = np.concatenate([np.empty((0, 2)), *parts])
            return points if reach else points.compress(region.contains(points), axis=0)

        searched = count * (sweeps or (1 + load) ** 2)
        index = choose_index(context.index, searched * context.nsim)
        plan = _GibbsPlan(BirthsAndDeaths(region, poisson, self.gamma, self.r, index), sweeps, load)
        plan.survival = 1 / (1 + load * (1 - self.gamma))
        return plan

    def _check_feasible(self, context: JobContext, count: float, load: float) -> None:
        repulsion = load * (1 - self.gamma)
        if load > HIGHEST_LOAD:
            raise InputError(
                f"{named('beta')} puts about {load:,.0f} candidates within {named('r')} of a "
                f"place, and no more than {HIGHEST_LOAD:,} can be simulated.",
                f"{units_hint(context.frame, ('beta', 'r'))} To fill a window, use ssi.",
                argument="beta",
            )
        if self.method == "exact" and repulsion > EXACT_REPULSION * (1 + 1e-9):
            raise _too_crowded(
                f"{self._repulsion} reaches {repulsion:.4g}, and the limit is {EXACT_REPULSION:g}"
            )
        if self.method == "mcmc" and count * self.sweeps > _MOST_BIRTHS * context.limit:
            raise InputError(
                f"The Markov chain would draw about {count * self.sweeps:,.0f} candidates, over "
                f"{_MOST_BIRTHS} times {named('max_points')}.",
                f"Lower {named('sweeps')} or {named('beta')}. If the size is meant, raise "
                f"{named('max_points')}.",
                argument="sweeps",
            )


def _too_crowded(reason: str) -> InputError:
    return InputError(
        f"The pattern is too crowded to simulate exactly: {reason}.",
        f"Use {keyword('method', 'mcmc')} for a Markov chain, or lower {named('beta')} or "
        f"{named('r')}.",
        argument="method",
    )


@dataclass
class _GibbsPlan(Plan):
    process: BirthsAndDeaths
    #: None for exact simulation.
    sweeps: int | None
    #: A bound on the mean number of candidates within r of a place. Zero if nothing repels.
    load: float

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rng, report = streams("births"), self.report or (lambda fraction: None)
        if self.load == 0:
            points = self.process.poisson(rng)
            return Drawn(points[self.process.region.contains(points)])
        if self.sweeps is None:
            if (exact := self.process.from_the_past(rng, report)) is None:
                raise _too_crowded("coupling from the past did not finish")
            return Drawn(exact)
        points, counts = self.process.from_empty(self.sweeps, self.load, rng, report)
        if not has_settled(counts):
            warn(
                f"The Markov chain has not settled with {keyword('sweeps', self.sweeps)}: its "
                f"number of points was still changing. Raise {named('sweeps')}."
            )
        return Drawn(points)


@declare
class Strauss(_Gibbs):
    """Poisson points, made less likely by the factor gamma for each pair within r.

    Its parameters are described under `strauss`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.Strauss("8/ha", 0.3, "20 m").beta
    0.0008
    """

    _name, _title, _repulsion = "strauss", "Strauss process", "beta·πr²·(1 − gamma)"
    _purpose = "Random points that tend to keep apart, such as plants that compete."
    _tags = "Gibbs, repulsion, regular, competition"
    _example = "--beta 2/ha --gamma 0.3 --r 30"
    _fitting, _null_position = PseudoLikelihood(position=8), 11

    beta: SurfaceField = parameter("density", _BETA_HELP, surface=True)
    gamma: float = parameter("probability", "The factor for each close pair, from 0 to 1.")
    r: Quantity = parameter("length", "The distance within which points repel.")
    stationary: bool = parameter("flag", _STATIONARY_HELP, default=True, advanced=True)
    method: Method = parameter(
        "choice", _METHOD_HELP, default="exact", options=get_args(Method), advanced=True
    )
    sweeps: int = parameter(
        "whole", _SWEEPS_HELP, default=_SWEEPS, least=8, most=10**6, advanced=True
    )
    beta_max: OptionalQuantity = bound_of("beta", "density", default=None)


@declare
class HardCore(_Gibbs):
    """Poisson points, on the condition that no two are within r.

    Its parameters are described under `hard_core`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.HardCore("8/ha", "20 m").r
    20.0
    """

    _name, _title, _repulsion = "hard_core", "Hard-core process", "beta·πr²"
    _purpose = "Random points that keep a minimum distance, with no order of arrival."
    _tags = "Gibbs, minimum distance, regular"
    _example = "--beta 2/ha --r 30"
    _fitting, _null_position = PseudoLikelihood(position=9), 12

    beta: SurfaceField = parameter("density", _BETA_HELP, surface=True)
    r: Quantity = parameter("length", "The inhibition distance: no two points are closer.")
    stationary: bool = parameter("flag", _STATIONARY_HELP, default=True, advanced=True)
    method: Method = parameter(
        "choice", _METHOD_HELP, default="exact", options=get_args(Method), advanced=True
    )
    sweeps: int = parameter(
        "whole", _SWEEPS_HELP, default=_SWEEPS, least=8, most=10**6, advanced=True
    )
    beta_max: OptionalQuantity = bound_of("beta", "density", default=None)

    gamma = 0.0


@simulator
def strauss(
    beta: SurfaceLike,
    gamma: float,
    r: Length,
    win: WindowLike | None = None,
    stationary: bool = True,
    *,
    method: Method = "exact",
    sweeps: int = _SWEEPS,
    index: Index = "auto",
    beta_max: Density | None = None,
    **run: Unpack[RunOptions],
) -> Points:
    """The Strauss process: Poisson points, less likely by the factor gamma for each pair within r.

    Parameters
    ----------
    beta : float, str or surface
        The intensity that there would be with no repulsion: per m², text such as "8/ha", or a
        surface. The pattern has fewer points than this.
    gamma : float
        The factor for each close pair: 0 gives the hard-core process, and 1 the Poisson process.
    r : float or str
        The distance within which points repel: metres, or text such as "100 ft".
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, points outside the window repel too: the process runs on the window and a margin
        of 4r. If False, there are none outside, so that more points gather along the boundary.
    method : {"exact", "mcmc"}
        "exact" is coupling from the past, which needs beta·πr²·(1 − gamma) of 2 or less.
        "mcmc" is a Markov chain, which is approximate and warns if it has not settled.
    sweeps : int
        The length of the Markov chain, in mean lifetimes of a point.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    beta_max : float or str, optional
        The highest value of a function given as `beta`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Strauss, D. J. (1975). A model for clustering. Biometrika 62, 467-475.

    Kendall, W. S. and Møller, J. (2000). Perfect simulation using dominating processes on ordered
    spaces, with application to locally stable point processes. Advances in Applied Probability
    32, 844-865.

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.strauss("8/ha", 0.3, "20 m", (0, 0, 1000, 1000), rng=1)
    >>> 400 < len(trees) < 600
    True
    """
    model = Strauss(beta, gamma, r, stationary, method, sweeps, beta_max)
    return model.simulate(win, index=index, **run)


@simulator
def hard_core(
    beta: SurfaceLike,
    r: Length,
    win: WindowLike | None = None,
    stationary: bool = True,
    *,
    method: Method = "exact",
    sweeps: int = _SWEEPS,
    index: Index = "auto",
    beta_max: Density | None = None,
    **run: Unpack[RunOptions],
) -> Points:
    """The hard-core process: Poisson points, on the condition that no two are within r.

    Parameters
    ----------
    beta : float, str or surface
        The intensity that there would be with no repulsion: per m², text such as "8/ha", or a
        surface. The pattern has fewer points than this.
    r : float or str
        The inhibition distance: metres, or text such as "100 ft".
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, points outside the window repel too: the process runs on the window and a margin
        of 4r. If False, there are none outside, so that more points gather along the boundary.
    method : {"exact", "mcmc"}
        "exact" is coupling from the past, which needs beta·πr² of 2 or less.
        "mcmc" is a Markov chain, which is approximate and warns if it has not settled.
    sweeps : int
        The length of the Markov chain, in mean lifetimes of a point.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    beta_max : float or str, optional
        The highest value of a function given as `beta`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Ripley, B. D. (1977). Modelling spatial patterns. Journal of the Royal Statistical Society B
    39, 172-212.

    Kendall, W. S. and Møller, J. (2000). Perfect simulation using dominating processes on ordered
    spaces, with application to locally stable point processes. Advances in Applied Probability
    32, 844-865.

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.hard_core("8/ha", "20 m", (0, 0, 500, 500), rng=1)
    >>> bool(trees.distance(trees.geometry[0])[1:].min() > 20)
    True
    """
    model = HardCore(beta, r, stationary, method, sweeps, beta_max)
    return model.simulate(win, index=index, **run)
