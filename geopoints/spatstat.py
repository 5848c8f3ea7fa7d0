"""The simulators and windows under their names in R's spatstat, for people who port scripts.

Arguments have spatstat's names and order, and the other keywords of geopoints (`rng`, `keep`, …)
pass through. Results are GeoDataFrames. An argument that R ignores, or that only tunes R's
algorithm, is ignored with a warning. One that would change the distribution works or is refused.

>>> from geopoints.spatstat import owin, rMatClust
>>> len(rMatClust(kappa=10, scale=0.05, mu=4, win=owin((0, 2), (0, 1)), nsim=3, rng=1))
3
"""

from __future__ import annotations

import difflib as _difflib
import functools as _functools
import inspect as _inspect
import math as _math
import numbers as _numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from geopoints import _checks
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.streams import Seed, Streams, resolve_seed
from geopoints._engine.streams import binomial as _binomial
from geopoints._frames.box import Box
from geopoints._frames.window import Window, WindowLike, read_window
from geopoints._io.read.points import PointsLike
from geopoints._io.read.rasters import RasterArray
from geopoints._run.job import MAX_NSIM
from geopoints._run.options import RUN_KEYWORDS, CallError, Points, PointsOrPairs
from geopoints._simulators import (
    cauchy_cluster,
    cell_process,
    gauss_poisson,
    hard_core,
    lgcp,
    matern_cluster,
    matern_i,
    matern_ii,
    neyman_scott,
    poisson,
    ssi,
    stratified_grid,
    strauss,
    systematic,
    thomas,
    uniform,
)
from geopoints._surfaces.arguments import SurfaceLike, checked_surface
from geopoints._surfaces.raster import Raster
from geopoints._tools.thin import thin
from geopoints._units import Density, Length
from geopoints.errors import InputError
from geopoints.models._cell import cell_number
from geopoints.models._cluster import Displace
from geopoints.models._lgcp import Covariance, WithField

__all__ = [
    "box3",
    "boxx",
    "owin",
    "rCauchy",
    "rGaussPoisson",
    "rHardcore",
    "rLGCP",
    "rMatClust",
    "rMaternI",
    "rMaternII",
    "rNeymanScott",
    "rSSI",
    "rStrauss",
    "rThomas",
    "rcell",
    "rcellnumber",
    "rpoispp",
    "rstrat",
    "rsyst",
    "rthin",
    "runifpoint",
    "square",
]

#: A ring as rows of x and y, or as a mapping or a table with x and y.
_Ring = ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame

_RENAMED = {"saveparents": "return_parents", "kappamax": "kappa_max", "mumax": "mu_max"}
_COVARIANCES: dict[str, Covariance] = {
    "exp": "exponential",
    "exponential": "exponential",
    "gauss": "gaussian",
    "matern": "matern",
}
#: R's arguments that choose between ways to draw from one distribution, or that label a result.
_HARMLESS = (
    "algorithm",
    "nonempty",
    "poisthresh",
    "giveup",
    "warn",
    "warnwin",
    "unitname",
    "verbose",
)
_NOT_CUT_OFF = "Leave it out: parents count however far from the window they are."
_START = "Give the points as existing. Unlike x.init, they are not returned and do not count in n."
#: R's arguments that change the result and that we lack, with what to do instead.
_REFUSED = {
    "expand": _NOT_CUT_OFF,
    "thresh": _NOT_CUT_OFF,
    "saveLambda": "Work out the intensity from the parents, which saveparents=True returns.",
    "ex": "Give the number or the intensity of the points, and their window.",
    "x.init": _START,
    "x_init": _START,
    **dict.fromkeys(
        ("n_cond", "n.cond", "w_cond", "w.cond"),
        "Leave it out. The Neyman-Scott processes take n, for an exact count in the whole window.",
    ),
    "dimyx": "Give the side of a cell as eps.",
    "Aniso": "Leave it out: the field is the same in all directions.",
    **dict.fromkeys(("f", "fmax"), "Use rMaternII, whose kappa may be a function."),
    **dict.fromkeys(("mask", "xy"), "Give the window's outline as poly."),
}
#: Whoever gives one of these expects it to work, so it is an error where it does not.
_NEVER_IGNORED = ("seed", "random_state", "window", "W", "crs", "stationary", "lambda", "sigma")
_ALIKE = 0.75


def _sort_out(
    title: str, more: Mapping[str, object], known: Iterable[str], takes_dots: object = None
) -> tuple[dict[str, Any], dict[str, object]]:
    """Split further keywords into the `known` ones and those for the user's function, if any."""
    own = _inspect.signature(globals()[title]).parameters
    known, ours, theirs = list(known), {}, {}
    for given, value in more.items():
        name = _RENAMED.get(given, given)
        if name in known:
            if name in ours:
                cause = f"{title} was given {name} under two names."
                raise CallError(cause, "Give it once.", argument=given)
            ours[name] = value
        elif _takes(takes_dots, given, by_name=True):
            theirs[given] = value
        elif given in _REFUSED:
            if value is not None and value is not False:
                cause = f"{title} does not support R's {given}, which would change the result."
                raise InputError(cause, _REFUSED[given], argument=given)
        else:
            real = [*own, *known, *(r for r, twin in _RENAMED.items() if twin in known)]
            if given not in _HARMLESS:
                _refuse_mistake(title, given, [name for name in real if name != "more"])
            if _takes(takes_dots, given, by_name=False):
                theirs[given] = value
            else:
                _checks.warn(f"{title} ignores the argument {given}.")
    return ours, theirs


def _takes(function: object, name: str, *, by_name: bool) -> bool:
    """Whether the user's function names a keyword, or else whether it takes any keyword."""
    try:
        parameters = _inspect.signature(function).parameters if callable(function) else {}
    except ValueError:  # Some compiled functions have no signature.
        return False
    if by_name:
        return name in list(parameters)[2:]
    return any(about.kind is about.VAR_KEYWORD for about in parameters.values())


def _refuse_mistake(title: str, given: str, real: list[str]) -> None:
    """Raise for a misspelt keyword, or for the start of one, which R would complete."""
    spelt, names = given.lower(), {name.lower(): name for name in [*real, *_REFUSED]}
    alike = _difflib.get_close_matches(spelt, names, 1, _ALIKE)
    alike += [name for name in names if name.startswith(spelt)]
    if given in ("seed", "random_state"):
        alike = ["rng"] if "rng" in real else []
    if alike or given in _NEVER_IGNORED or given in _RENAMED or given in _RENAMED.values():
        meant = alike and names[alike[0]]
        remedy = f"Did you mean {meant}?" if meant in real else f"It takes {', '.join(real)}."
        raise CallError(f"{title} has no argument {given}.", remedy, argument=given)


def _keywords_of(twin: Callable[..., object]) -> list[str]:
    parameters = _inspect.signature(twin).parameters.values()
    return [*(p.name for p in parameters if p.kind is p.KEYWORD_ONLY), *RUN_KEYWORDS]


def _ours(title: str, twin: Callable[..., object], more: Mapping[str, object]) -> dict[str, Any]:
    return _sort_out(title, more, _keywords_of(twin))[0]


def _with(function: Any, keywords: Mapping[str, object]) -> Any:
    return _functools.partial(function, **keywords) if keywords else function


def _window(win: WindowLike | None) -> WindowLike | None:
    """R reads four numbers as xmin, xmax, ymin, ymax, and geopoints as xmin, ymin, xmax, ymax."""
    if not isinstance(win, tuple | list | np.ndarray) or len(win) != 4:
        return win
    if not all(isinstance(value, _numbers.Real) for value in win):
        return win
    a, b, c, d = map(float, win)
    if not (a < b and c < d) or b == c:  # With equal middle numbers, both orders agree.
        return win
    if not (a < c and b < d):
        return (a, c, b, d)
    _checks.warn(
        f"win is read as x from {a:g} to {c:g} and y from {b:g} to {d:g}, where R would read x "
        f"from {a:g} to {b:g} and y from {c:g} to {d:g}. Say which you mean with "
        "owin(xrange, yrange)."
    )
    return win


def _scale(scale: Length | None, older: Length | None, name: str) -> Any:
    if scale is not None and older is not None:
        cause = f"scale and {name} are the same, and both are given."
        raise InputError(cause, f"Give scale or {name}.", argument=name)
    return older if scale is None else scale


def _range(given: ArrayLike, name: str) -> tuple[float, float]:
    try:
        low, high = np.asarray(given, dtype=float).reshape(2).tolist()
    except (TypeError, ValueError):
        low = high = _math.nan
    if not (low < high and _math.isfinite(high - low)):
        raise _checks.must_be(name, "two finite numbers, the lower first", given)
    return low, high


def _vertices(ring: Any) -> FloatArray | None:
    """None for anything but one ring."""
    try:
        if isinstance(ring, Mapping | pd.DataFrame) and "x" in ring and "y" in ring:
            ring = np.column_stack([ring["x"], ring["y"]])
        vertices = np.asarray(ring, dtype=float)
    except (TypeError, ValueError):
        return None
    is_ring = vertices.ndim == 2 and vertices.shape[1] == 2 and len(vertices) >= 3
    return vertices if is_ring and np.isfinite(vertices).all() else None


def _polygon(poly: _Ring | Sequence[_Ring]) -> shapely.Geometry:
    rings = [_vertices(poly)]
    if rings[0] is None and isinstance(poly, list | tuple | np.ndarray) and len(poly):
        rings = [_vertices(ring) for ring in poly]
    if any(ring is None for ring in rings):
        raise _checks.must_be("poly", "three or more rows of x and y, or a list of such", poly)
    area: shapely.Geometry = shapely.Polygon()
    # The largest first, so that an island in a hole is added after the hole is cut.
    for part in sorted(map(shapely.Polygon, rings), key=lambda part: -part.area):
        if not part.is_valid:
            cause = f"A ring of poly is not simple: {shapely.is_valid_reason(part)}."
            raise InputError(cause, "List its vertices in order around it.", argument="poly")
        if not (part.exterior.is_ccw or shapely.intersection(area, part).area > 0):
            raise InputError(
                "A ring of poly runs clockwise, which marks a hole, and lies in no other ring.",
                "List the vertices of an outer boundary anticlockwise.",
                argument="poly",
            )
        area = (shapely.union if part.exterior.is_ccw else shapely.difference)(area, part)
    return area


def _given(**arguments: object) -> dict[str, object]:
    return {name: value for name, value in arguments.items() if value is not None}


def _no_unit(title: str, unitname: str | None) -> None:
    _sort_out(title, _given(unitname=unitname), ())


def owin(
    xrange: ArrayLike | None = None,
    yrange: ArrayLike | None = None,
    *,
    poly: _Ring | Sequence[_Ring] | None = None,
    **more: object,
) -> Window:
    """A rectangular or polygonal window, in plain units.

    Parameters
    ----------
    xrange, yrange : pair of float, optional
        The limits of the rectangle, both (0, 1) by default. With `poly`, limits that hold it.
    poly : array_like, mapping or list, optional
        A ring, as rows of x and y or as a mapping with the keys x and y; or a list of rings. Outer
        boundaries run anticlockwise, and holes clockwise.
    **more
        Ignored with a warning, as is ``unitname``. A ``mask`` is refused.

    Returns
    -------
    Window
        With no CRS. For one with a CRS, use `geopoints.read_window`.

    Examples
    --------
    >>> from geopoints.spatstat import owin
    >>> owin((0, 10), (50, 52)).area, owin(poly={"x": [0, 4, 0], "y": [0, 0, 3]}).area
    (20.0, 6.0)
    """
    _sort_out("owin", more, ())
    if (xrange is None) != (yrange is None):
        missing = "xrange" if xrange is None else "yrange"
        raise InputError(
            f"{missing} is missing.", "Give both ranges, or neither.", argument=missing
        )
    left, right = _range((0, 1) if xrange is None else xrange, "xrange")
    bottom, top = _range((0, 1) if yrange is None else yrange, "yrange")
    if poly is None:
        return read_window((left, bottom, right, top))
    area = _polygon(poly)
    if xrange is not None and not shapely.box(left, bottom, right, top).covers(area):
        cause = "poly reaches beyond xrange and yrange."
        raise InputError(cause, "Widen them, or leave them out.", argument="poly")
    return read_window(area)


def square(r: ArrayLike = 1, unitname: str | None = None) -> Window:
    """A square window, in plain units.

    Parameters
    ----------
    r : float or pair of float
        The side of a square with a corner at the origin, or the limits of both axes.
    unitname : str, optional
        Ignored with a warning. A window with no CRS is in plain units.

    Returns
    -------
    Window
        With no CRS.

    Examples
    --------
    >>> from geopoints.spatstat import square
    >>> square(3).area, square((-1, 1)).area
    (9.0, 4.0)
    """
    _no_unit("square", unitname)
    side = _range(r, "r") if np.iterable(r) else (0, _checks.number(r, "r", positive=True))
    return owin(side, side)


def box3(
    xrange: ArrayLike = (0, 1),
    yrange: ArrayLike | None = None,
    zrange: ArrayLike | None = None,
    unitname: str | None = None,
) -> Box:
    """A box in three dimensions.

    Parameters
    ----------
    xrange, yrange, zrange : pair of float
        The limits of each axis. Each defaults to the one before it.
    unitname : str, optional
        Ignored with a warning. A window with no CRS is in plain units.

    Returns
    -------
    Box
        A window for `rMaternI`, `rMaternII`, `rpoispp` and `runifpoint`.

    Examples
    --------
    >>> from geopoints.spatstat import box3
    >>> box3((0, 1), (0, 2)).volume
    4.0
    """
    _no_unit("box3", unitname)
    x = _range(xrange, "xrange")
    y = x if yrange is None else _range(yrange, "yrange")
    return Box(x, y, y if zrange is None else _range(zrange, "zrange"))


def boxx(*ranges: Iterable[float], unitname: str | None = None, **named: Iterable[float]) -> Box:
    """A box in any number of dimensions.

    Parameters
    ----------
    *ranges : pair of float
        The limits of each axis.
    unitname : str, optional
        Ignored with a warning. A window with no CRS is in plain units.
    **named : pair of float
        Further axes, in order. Results call the axes x1, x2 and so on, whatever their names here.

    Returns
    -------
    Box
        A window, as from `box3`.

    Examples
    --------
    >>> from geopoints.spatstat import boxx
    >>> boxx((0, 2), (0, 2), (0, 1), t=(0, 10)).volume
    40.0
    """
    _no_unit("boxx", unitname)
    return Box(*ranges, *named.values())


def rMaternI(
    kappa: SurfaceLike,
    r: Length,
    win: WindowLike | None = None,
    stationary: bool = True,
    **more: object,
) -> PointsOrPairs:
    """Matérn I inhibition.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the proposals.
    r : float or str
        The inhibition distance.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    stationary : bool
        Whether proposals outside the window inhibit too.
    **more
        R's ``nsim`` and ``drop``, and the keywords of `geopoints.matern_i`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.matern_i`.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> from geopoints.spatstat import rMaternI
    >>> len(rMaternI(20, 0.05, nsim=2, rng=1))
    2
    """
    return matern_i(kappa, r, _window(win), stationary, **_ours("rMaternI", matern_i, more))


def rMaternII(
    kappa: SurfaceLike,
    r: Length,
    win: WindowLike | None = None,
    stationary: bool = True,
    **more: object,
) -> PointsOrPairs:
    """Matérn II inhibition.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the proposals.
    r : float or str
        The inhibition distance.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    stationary : bool
        Whether proposals outside the window inhibit too.
    **more
        R's ``nsim`` and ``drop``, and the keywords of `geopoints.matern_ii`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.matern_ii`.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> from geopoints.spatstat import rMaternII
    >>> len(rMaternII(20, 0.05, nsim=2, rng=1))
    2
    """
    return matern_ii(kappa, r, _window(win), stationary, **_ours("rMaternII", matern_ii, more))


def rMatClust(
    kappa: SurfaceLike,
    scale: Length | None = None,
    mu: SurfaceLike | None = None,
    win: WindowLike | None = None,
    nsim: int = 1,
    drop: bool = True,
    *,
    r: Length | None = None,
    **more: object,
) -> PointsOrPairs:
    """The Matérn cluster process.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents.
    scale : float or str
        The radius of a cluster.
    mu : float or surface
        A parent's mean number of offspring.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    r : float or str, optional
        The name of `scale` in older scripts.
    **more
        R's ``saveparents``, ``kappamax`` and ``mumax``, and the keywords of
        `geopoints.matern_cluster`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.matern_cluster`. With ``saveparents=True``, each realisation is a pair of
        the points and their parents.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> from geopoints.spatstat import rMatClust, square
    >>> len(rMatClust(10, 0.05, 4, square(2), 3, rng=1))
    3
    """
    if mu is None:
        raise _checks.must_be("mu", "the mean number of offspring", mu)
    ours = _ours("rMatClust", matern_cluster, {"nsim": nsim, "drop": drop, **more})
    return matern_cluster(kappa, _scale(scale, r, "r"), mu, _window(win), **ours)


def rThomas(
    kappa: SurfaceLike,
    scale: Length | None = None,
    mu: SurfaceLike | None = None,
    win: WindowLike | None = None,
    nsim: int = 1,
    drop: bool = True,
    *,
    sigma: Length | None = None,
    **more: object,
) -> PointsOrPairs:
    """The Thomas cluster process.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents.
    scale : float or str
        The standard deviation of an offspring's offset along each axis.
    mu : float or surface
        A parent's mean number of offspring.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    sigma : float or str, optional
        The name of `scale` in older scripts.
    **more
        R's ``saveparents``, ``kappamax`` and ``mumax``, and the keywords of `geopoints.thomas`,
        such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.thomas`. With ``saveparents=True``, each realisation is a pair of the
        points and their parents.

    References
    ----------
    Thomas, M. (1949). A generalization of Poisson's binomial limit for use in ecology. Biometrika
    36, 18-25.

    Examples
    --------
    >>> from geopoints.spatstat import rThomas, square
    >>> len(rThomas(10, 0.05, 4, square(2), 3, rng=1))
    3
    """
    if mu is None:
        raise _checks.must_be("mu", "the mean number of offspring", mu)
    ours = _ours("rThomas", thomas, {"nsim": nsim, "drop": drop, **more})
    return thomas(kappa, _scale(scale, sigma, "sigma"), mu, _window(win), **ours)


def rCauchy(
    kappa: Density,
    scale: Length,
    mu: SurfaceLike,
    win: WindowLike | None = None,
    nsim: int = 1,
    drop: bool = True,
    **more: object,
) -> PointsOrPairs:
    """The Cauchy cluster process.

    Parameters
    ----------
    kappa : float or str
        The intensity of the parents. It cannot be a surface.
    scale : float or str
        The scale of the offsets. None is cut off.
    mu : float or surface
        A parent's mean number of offspring.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    **more
        R's ``saveparents`` and ``mumax``, and the keywords of `geopoints.cauchy_cluster`, such as
        ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.cauchy_cluster`. With ``saveparents=True``, each realisation is a pair of
        the points and their parents.

    References
    ----------
    Ghorbani, M. (2013). Cauchy cluster process. Metrika 76, 697-706.

    Examples
    --------
    >>> from geopoints.spatstat import rCauchy
    >>> len(rCauchy(10, 0.02, 4, nsim=3, rng=1))
    3
    """
    ours = _ours("rCauchy", cauchy_cluster, {"nsim": nsim, "drop": drop, **more})
    return cauchy_cluster(kappa, scale, mu, _window(win), **ours)


def rNeymanScott(
    kappa: SurfaceLike,
    expand: Length,
    rcluster: tuple[SurfaceLike, Displace],
    win: WindowLike | None = None,
    **more: object,
) -> PointsOrPairs:
    """A cluster process with offsets of your own.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents.
    expand : float or str
        The longest possible offset.
    rcluster : pair
        A parent's mean number of offspring, and a function ``displace(n, rng)`` that returns n
        offsets as rows of x and y.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    **more
        R's ``nsim``, ``drop``, ``saveparents``, ``kappamax`` and ``mumax``, and the keywords of
        `geopoints.neyman_scott`, such as ``rng``. Others go to `displace`, if it takes them.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.neyman_scott`. With ``saveparents=True``, each realisation is a pair of
        the points and their parents.

    References
    ----------
    Neyman, J. and Scott, E. L. (1958). Statistical approach to problems of cosmology. Journal of
    the Royal Statistical Society B 20, 1-43.

    Examples
    --------
    >>> from geopoints.spatstat import rNeymanScott
    >>> def within(n, rng, side):
    ...     return rng.uniform(-side / 2, side / 2, (n, 2))
    >>> bool(rNeymanScott(10, 0.1, (4, within), side=0.1, rng=1).parent_d.max() < 0.1)
    True
    """
    if not (isinstance(rcluster, tuple | list) and len(rcluster) == 2):
        raise _checks.must_be("rcluster", "the pair (mu, displace)", rcluster)
    mu, displace = rcluster
    ours, theirs = _sort_out("rNeymanScott", more, _keywords_of(neyman_scott), displace)
    return neyman_scott(kappa, expand, mu, _with(displace, theirs), _window(win), **ours)


def rGaussPoisson(
    kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None = None, **more: object
) -> PointsOrPairs:
    """The Gauss-Poisson process, whose clusters have one point or two.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents.
    r : float or str
        The distance between the points of a pair.
    p2 : float
        The probability that a cluster is a pair.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    **more
        R's ``nsim`` and ``drop``, and the keywords of `geopoints.gauss_poisson`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.gauss_poisson`.

    References
    ----------
    Newman, D. S. (1970). A new family of point processes which are characterized by their second
    moment properties. Journal of Applied Probability 7, 338-358.

    Examples
    --------
    >>> from geopoints.spatstat import rGaussPoisson
    >>> int(rGaussPoisson(30, 0.05, 0.5, rng=1).parent_n.max())
    2
    """
    return gauss_poisson(kappa, r, p2, _window(win), **_ours("rGaussPoisson", gauss_poisson, more))


def rLGCP(
    model: str = "exp",
    mu: SurfaceLike = 0,
    param: Mapping[str, float | str] | None = None,
    *,
    win: WindowLike | None = None,
    saveLambda: bool = False,
    nsim: int = 1,
    drop: bool = True,
    **more: object,
) -> Points | WithField | list[WithField]:
    """The log-Gaussian Cox process.

    Parameters
    ----------
    model : {"exp", "exponential", "gauss", "matern"}
        The covariance.
    mu : float, function or raster
        The mean of the logarithm of the intensity. The mean intensity is exp(mu + var / 2).
    param : mapping, optional
        The covariance's ``var`` and ``scale``, both 1 by default, and for "matern" its ``nu``.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the extent of a raster
        given as `mu`, or else the unit square.
    saveLambda : bool
        Return ``(points, field)``, with the random intensity as a `geopoints.Raster`.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    **more
        The entries of `param` as keywords, R's ``eps`` for the side of the field's cells, and the
        keywords of `geopoints.lgcp`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.lgcp`.

    References
    ----------
    Møller, J., Syversveen, A. R. and Waagepetersen, R. P. (1998). Log Gaussian Cox processes.
    Scandinavian Journal of Statistics 25, 451-482.

    Examples
    --------
    >>> from geopoints.spatstat import rLGCP
    >>> len(rLGCP("exp", 3, var=0.2, scale=0.1, nsim=2, rng=1))
    2
    """
    covariance = _COVARIANCES[_checks.choice(model, "model", _COVARIANCES)]
    if not isinstance(param, Mapping | None):
        raise _checks.must_be("param", "a mapping with var and scale", param)
    given = {**(param or {}), **more}
    if twice := (param or {}).keys() & more.keys():
        cause = f"rLGCP was given {min(twice)} both in param and as a keyword."
        raise CallError(cause, "Give it once.", argument=min(twice))
    for ours_only, theirs in {"covariance": "model", "return_field": "saveLambda"}.items():
        if ours_only in given:
            cause = f"rLGCP has no argument {ours_only}."
            raise CallError(cause, f"Use {theirs}.", argument=ours_only)
    known = [*_keywords_of(lgcp), "var", "scale", "eps"]
    ours, _ = _sort_out("rLGCP", {"nsim": nsim, "drop": drop, **given}, known)
    variance, scale = _checks.number(ours.pop("var", 1), "var"), ours.pop("scale", 1)
    if "eps" in ours:
        ours["resolution"] = ours.pop("eps")
    ours |= {"covariance": covariance, "return_field": _checks.flag(saveLambda, "saveLambda")}
    return lgcp(_exponential(mu, variance / 2), variance, scale, _window(win), **ours)


def _exponential(mu: SurfaceLike, shift: float) -> SurfaceLike:
    """exp(mu + shift), in the form that mu has."""
    if isinstance(mu, _numbers.Real):
        if not float(mu) + shift < 700:
            raise _checks.must_be("mu", "the logarithm of an intensity", mu)
        return _math.exp(float(mu) + shift)
    surface = checked_surface(mu, "mu", density=False)
    if isinstance(surface, Raster):
        values = np.exp(surface.values + shift)
        return Raster._of_grid(RasterArray(values, surface._grid.placement, surface.crs))
    if not callable(surface):
        raise _checks.must_be("mu", "a number, a function or a raster", mu)
    return lambda x, y: np.exp(np.asarray(surface(x, y), dtype=float) + shift)


def rStrauss(
    beta: SurfaceLike,
    gamma: float = 1,
    R: Length = 0,
    W: WindowLike | None = None,
    expand: bool = True,
    nsim: int = 1,
    drop: bool = True,
    **more: object,
) -> Points:
    """The Strauss process, simulated exactly.

    Parameters
    ----------
    beta : float, str or surface
        The intensity that there would be with no repulsion.
    gamma : float
        The factor for each close pair, from 0 to 1.
    R : float or str
        The distance within which points repel.
    W : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    expand : bool
        Whether to simulate in a larger window and clip the result.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    **more
        The keywords of `geopoints.strauss`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.strauss`.

    References
    ----------
    Kelly, F. P. and Ripley, B. D. (1976). A note on Strauss's model for clustering. Biometrika 63,
    357-360.

    Examples
    --------
    >>> from geopoints.spatstat import rStrauss, square
    >>> len(rStrauss(0.05, 0.2, 1.5, square(50), nsim=2, rng=1))
    2
    """
    ours = _ours("rStrauss", strauss, {"nsim": nsim, "drop": drop, **more})
    return strauss(beta, gamma, R, _window(W), _checks.flag(expand, "expand"), **ours)


def rHardcore(
    beta: SurfaceLike,
    R: Length = 0,
    W: WindowLike | None = None,
    expand: bool = True,
    nsim: int = 1,
    drop: bool = True,
    **more: object,
) -> Points:
    """The hard-core process, simulated exactly.

    Parameters
    ----------
    beta : float, str or surface
        The intensity that there would be with no repulsion.
    R : float or str
        The distance within which points repel.
    W : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    expand : bool
        Whether to simulate in a larger window and clip the result.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    **more
        The keywords of `geopoints.hard_core`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.hard_core`.

    References
    ----------
    Kelly, F. P. and Ripley, B. D. (1976). A note on Strauss's model for clustering. Biometrika 63,
    357-360.

    Examples
    --------
    >>> from geopoints.spatstat import rHardcore, square
    >>> len(rHardcore(0.05, 1.5, square(50), nsim=2, rng=1))
    2
    """
    ours = _ours("rHardcore", hard_core, {"nsim": nsim, "drop": drop, **more})
    return hard_core(beta, R, _window(W), _checks.flag(expand, "expand"), **ours)


def rcell(
    win: WindowLike | None = None, nx: int | None = None, ny: int | None = None, **more: object
) -> Points:
    """The cell process, which has the K function of a Poisson process.

    Parameters
    ----------
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    nx, ny : int, optional
        The numbers of columns and of rows.
    **more
        R's ``dx``, ``dy``, ``N``, ``nsim`` and ``drop``, and the keywords of
        `geopoints.cell_process`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.cell_process`.

    References
    ----------
    Baddeley, A. J. and Silverman, B. W. (1984). A cautionary example on the use of second-order
    methods for analyzing point patterns. Biometrics 40, 1089-1093.

    Examples
    --------
    >>> from geopoints.spatstat import rcell
    >>> len(rcell(nx=5, nsim=2, rng=1))
    2
    """
    return cell_process(_window(win), nx, ny, **_ours("rcell", cell_process, more))


def rcellnumber(n: int, N: int = 10, mu: float = 1, *, rng: Seed = None) -> IntArray:
    """Counts of the cell process, whose mean and variance are equal.

    Parameters
    ----------
    n : int
        How many counts.
    N : int
        The count of a crowded cell.
    mu : float
        The mean and the variance. A count is that of a row of cells from 0 to `mu`.
    rng : int, SeedSequence or Generator, optional
        The seed.

    Returns
    -------
    ndarray of int
        With the default `mu`, those of `geopoints.cell_number`.

    References
    ----------
    Baddeley, A. J. and Silverman, B. W. (1984). A cautionary example on the use of second-order
    methods for analyzing point patterns. Biometrics 40, 1089-1093.

    Examples
    --------
    >>> from geopoints.spatstat import rcellnumber
    >>> sorted(set(rcellnumber(1000, N=5, rng=1).tolist()))
    [0, 1, 5]
    """
    mu, n, seed = _checks.number(mu, "mu", positive=True), _checks.whole(n, "n"), resolve_seed(rng)
    cells = _math.ceil(mu)
    counts = cell_number(n * cells, N, rng=seed).reshape(n, cells)
    counts[:, -1] = _binomial(Streams(seed)("part of a cell"), counts[:, -1], mu - (cells - 1))
    return counts.sum(axis=1)


def rpoispp(
    lambda_: SurfaceLike, lmax: Density | None = None, win: WindowLike | None = None, **more: object
) -> Points:
    """The Poisson process.

    Parameters
    ----------
    lambda_ : float, str or surface
        The intensity. R's name for it is a reserved word in Python.
    lmax : float or str, optional
        The highest value of a function given as `lambda_`.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the extent of a raster
        given as `lambda_`, or else the unit square.
    **more
        R's ``nsim`` and ``drop``, and the keywords of `geopoints.poisson`, such as ``rng``. Others
        go to a function given as `lambda_`, if it takes them.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.poisson`.

    Examples
    --------
    >>> from geopoints.spatstat import rpoispp
    >>> east = rpoispp(lambda x, y, edge: 100 * (x > edge), 100, edge=0.5, rng=1)
    >>> bool(east.geometry.x.min() > 0.5)
    True
    """
    ours, theirs = _sort_out("rpoispp", more, RUN_KEYWORDS, lambda_)
    return poisson(_with(lambda_, theirs), _window(win), intensity_max=lmax, **ours)


def runifpoint(
    n: int,
    win: WindowLike | None = None,
    giveup: int | None = None,
    warn: bool | None = None,
    **more: object,
) -> Points:
    """A fixed number of independent, uniform points.

    Parameters
    ----------
    n : int
        The number of points.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    giveup, warn : optional
        Ignored with a warning, since drawing never gives up.
    **more
        R's ``nsim`` and ``drop``, and the keywords of `geopoints.uniform`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.uniform`.

    Examples
    --------
    >>> from geopoints.spatstat import runifpoint, square
    >>> len(runifpoint(25, square(10)))
    25
    """
    more |= _given(giveup=giveup, warn=warn)
    return uniform(n, _window(win), **_ours("runifpoint", uniform, more))


def rSSI(
    r: Length,
    n: float | None = _math.inf,
    win: WindowLike | None = None,
    giveup: int | None = None,
    **more: object,
) -> Points:
    """Simple sequential inhibition.

    Parameters
    ----------
    r : float or str
        The inhibition distance.
    n : int
        The number of points. By default, points are added until there is no room for another.
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    giveup : int, optional
        Ignored with a warning, since it is known exactly when no room is left.
    **more
        R's ``nsim`` and ``drop``, and the keywords of `geopoints.ssi`, such as ``rng``. For R's
        ``x.init`` there is ``existing``, whose points are not returned and do not count in `n`.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.ssi`.

    References
    ----------
    Diggle, P. J., Besag, J. and Gleaves, J. T. (1976). Statistical analysis of spatial point
    patterns by means of distance methods. Biometrics 32, 659-667.

    Examples
    --------
    >>> from geopoints.spatstat import rSSI
    >>> len(rSSI(0.05, 40, rng=1))
    40
    """
    count = None if n is None or n == _math.inf else _checks.whole(n, "n")
    return ssi(r, count, _window(win), **_ours("rSSI", ssi, more | _given(giveup=giveup)))


def rstrat(
    win: WindowLike | None = None,
    nx: int | None = None,
    ny: int | None = None,
    k: int = 1,
    nsim: int = 1,
    drop: bool = True,
    **more: object,
) -> Points:
    """Uniform points in each cell of a grid.

    Parameters
    ----------
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    nx, ny : int, optional
        The numbers of columns and of rows.
    k : int
        The number of points in a cell.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    **more
        The keywords of `geopoints.stratified_grid`, such as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.stratified_grid`.

    Examples
    --------
    >>> from geopoints.spatstat import rstrat, square
    >>> len(rstrat(square(1), 4, k=2))
    32
    """
    ours = _ours("rstrat", stratified_grid, {"k": k, "nsim": nsim, "drop": drop, **more})
    return stratified_grid(_window(win), nx, ny, **ours)


def rsyst(
    win: WindowLike | None = None, nx: int | None = None, ny: int | None = None, **more: object
) -> Points:
    """A grid of points with a random origin.

    Parameters
    ----------
    win : window, optional
        From `owin`, or anything that `geopoints.read_window` takes. None is the unit square.
    nx, ny : int, optional
        The numbers of columns and of rows.
    **more
        R's ``dx``, ``dy``, ``nsim`` and ``drop``, and the keywords of `geopoints.systematic`, such
        as ``rng``.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.systematic`.

    Examples
    --------
    >>> from geopoints.spatstat import rsyst
    >>> len(rsyst(nx=5))
    25
    """
    return systematic(_window(win), nx, ny, **_ours("rsyst", systematic, more))


def rthin(
    X: PointsLike,
    P: SurfaceLike | ArrayLike,
    *,
    nsim: int = 1,
    drop: bool = True,
    rng: Seed = None,
    **more: object,
) -> GeoDataFrame | list[GeoDataFrame]:
    """Keep each point independently.

    Parameters
    ----------
    X : points
        A GeoDataFrame of points, or anything that `geopoints.read_points` takes.
    P : float, array_like or surface
        The probability: a number, one for each point, a function ``P(x, y)`` or a raster.
    nsim : int
        The number of realisations.
    drop : bool
        False for a list even when there is one realisation.
    rng : int, SeedSequence or Generator, optional
        The seed.
    **more
        Passed to a function given as `P`, if it takes them.

    Returns
    -------
    GeoDataFrame or list of GeoDataFrame
        As from `geopoints.thin`.

    Examples
    --------
    >>> from geopoints.spatstat import rthin, runifpoint
    >>> rthin(runifpoint(3), [0, 1, 1]).index.tolist()
    [1, 2]
    """
    chance, seed = _with(P, _sort_out("rthin", more, (), P)[1]), resolve_seed(rng)
    nsim = _checks.whole(nsim, "nsim", least=1, most=MAX_NSIM)
    seeds: list[Seed] = [seed, *(Streams(seed, sim)("rthin") for sim in range(1, nsim))]
    kept = [thin(X, chance, rng=each) for each in seeds]
    return kept[0] if _checks.flag(drop, "drop") and nsim == 1 else kept
