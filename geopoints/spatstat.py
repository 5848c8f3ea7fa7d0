"""The simulators under their names in R's spatstat, for people who port scripts.

Arguments have spatstat's names and order, and the other keywords of geopoints (`rng`, `keep`, …)
pass through. Results are GeoDataFrames.

>>> from geopoints.spatstat import rMatClust
>>> len(rMatClust(kappa=10, scale=0.05, mu=4, nsim=3, rng=1))
3
"""

from __future__ import annotations

import math as _math
from typing import Any

from geopoints.errors import InputError
from geopoints.models._cell import cell_number, cell_process
from geopoints.models._cluster import matern_cluster, neyman_scott, thomas
from geopoints.models._gauss_poisson import gauss_poisson
from geopoints.models._grids import stratified_grid, systematic
from geopoints.models._inhibition import matern_i, matern_ii
from geopoints.models._poisson import poisson, uniform
from geopoints.models._sequential import ssi
from geopoints.models._thin import thin

__all__ = [
    "rGaussPoisson",
    "rMatClust",
    "rMaternI",
    "rMaternII",
    "rNeymanScott",
    "rSSI",
    "rThomas",
    "rcell",
    "rcellnumber",
    "rpoispp",
    "rstrat",
    "rsyst",
    "rthin",
    "runifpoint",
]

_KEYWORDS = {"saveparents": "return_parents", "kappamax": "kappa_max", "mumax": "mu_max"}


def rMaternI(kappa: Any, r: Any, win: Any = None, stationary: bool = True, **common: Any) -> Any:
    """`geopoints.matern_i`."""
    return matern_i(kappa, r, win, stationary, **common)


def rMaternII(kappa: Any, r: Any, win: Any = None, stationary: bool = True, **common: Any) -> Any:
    """`geopoints.matern_ii`."""
    return matern_ii(kappa, r, win, stationary, **common)


def rMatClust(
    kappa: Any,
    scale: Any = None,
    mu: Any = None,
    win: Any = None,
    nsim: int = 1,
    drop: bool = True,
    *,
    r: Any = None,
    **common: Any,
) -> Any:
    """`geopoints.matern_cluster`. The radius is `scale`, or `r` as in older scripts."""
    return matern_cluster(
        kappa, _scale(scale, r, "r"), mu, win, nsim=nsim, drop=drop, **_ours(common)
    )


def rThomas(
    kappa: Any,
    scale: Any = None,
    mu: Any = None,
    win: Any = None,
    nsim: int = 1,
    drop: bool = True,
    *,
    sigma: Any = None,
    **common: Any,
) -> Any:
    """`geopoints.thomas`. The spread is `scale`, or `sigma` as in older scripts."""
    spread = _scale(scale, sigma, "sigma")
    return thomas(kappa, spread, mu, win, nsim=nsim, drop=drop, **_ours(common))


def rNeymanScott(kappa: Any, expand: Any, rcluster: Any, win: Any = None, **common: Any) -> Any:
    """`geopoints.neyman_scott`, with `rcluster` as the pair ``(mu, displace)``."""
    if not (isinstance(rcluster, tuple | list) and len(rcluster) == 2):
        raise InputError("rcluster must be the pair (mu, displace).")
    return neyman_scott(kappa, expand, rcluster[0], rcluster[1], win, **_ours(common))


def rGaussPoisson(kappa: Any, r: Any, p2: float, win: Any = None, **common: Any) -> Any:
    """`geopoints.gauss_poisson`."""
    return gauss_poisson(kappa, r, p2, win, **_ours(common))


def rcell(win: Any = None, nx: int | None = None, ny: int | None = None, **common: Any) -> Any:
    """`geopoints.cell_process`."""
    return cell_process(win, nx, ny, **common)


def rcellnumber(n: int, N: int = 10, *, rng: Any = None) -> Any:
    """`geopoints.cell_number`."""
    return cell_number(n, N, rng=rng)


def rpoispp(lambda_: Any, lmax: Any = None, win: Any = None, **common: Any) -> Any:
    """`geopoints.poisson`. `lambda` is a keyword in Python."""
    return poisson(lambda_, win, intensity_max=lmax, **common)


def runifpoint(n: int, win: Any = None, **common: Any) -> Any:
    """`geopoints.uniform`."""
    return uniform(n, win, **common)


def rSSI(r: Any, n: Any = _math.inf, win: Any = None, **common: Any) -> Any:
    """`geopoints.ssi`. It needs no `giveup`, and takes `existing` where R has `x.init`."""
    return ssi(r, None if n == _math.inf else n, win, **common)


def rstrat(win: Any = None, nx: Any = None, ny: Any = None, k: int = 1, **common: Any) -> Any:
    """`geopoints.stratified_grid`."""
    return stratified_grid(win, nx, ny, k=k, **common)


def rsyst(win: Any = None, nx: int | None = None, ny: int | None = None, **common: Any) -> Any:
    """`geopoints.systematic`."""
    return systematic(win, nx, ny, **common)


def rthin(X: Any, P: Any, *, rng: Any = None) -> Any:
    """`geopoints.thin`."""
    return thin(X, P, rng=rng)


def _ours(keywords: dict[str, Any]) -> dict[str, Any]:
    return {_KEYWORDS.get(name, name): value for name, value in keywords.items()}


def _scale(scale: Any, older: Any, name: str) -> Any:
    if scale is not None and older is not None:
        raise InputError(f"Give scale or {name}, not both: they are the same.")
    return older if scale is None else scale
