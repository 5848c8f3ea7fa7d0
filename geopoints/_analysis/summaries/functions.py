"""The summary functions, as users call them."""

from __future__ import annotations

from typing import Any

import pandas as pd

from geopoints._analysis.pattern import read_pattern
from geopoints._analysis.summaries.options import curve_table, estimator_for
from geopoints._engine.threads import worker_count
from geopoints._progress import Progress, reporting


def summarise(
    points: Any,
    win: Any,
    statistic: str,
    r: Any,
    correction: str | None,
    intensity: Any = None,
    bandwidth: Any = None,
    progress: Progress = False,
) -> pd.DataFrame:
    pattern = read_pattern(points, win, intensity)
    estimator = estimator_for(pattern, statistic, r, correction, bandwidth)
    with reporting(progress, statistic) as report:
        value = estimator(pattern.point_set, worker_count(None), report)
        report(1.0)
    return curve_table(pattern, estimator, value)


def k_function(
    points: Any,
    win: Any,
    r: Any = None,
    *,
    correction: str = "isotropic",
    intensity: Any = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Ripley's K: the mean number of other points within r of a point, over the intensity.

    K is πr² for a Poisson process, higher where points cluster and lower where they keep apart.

    Parameters
    ----------
    points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win
        Where the points were looked for: anything that `read_window` takes.
    r
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances. By default, up to a quarter of the shorter side of
        the window's bounds, and less for dense patterns and for scattered or narrow windows.
    correction : {"isotropic", "translation", "border", "none"}
        How to make up for the neighbours that the boundary hides.
    intensity
        For the inhomogeneous K, the trend to allow for: a surface (a function, a raster or
        zones), a column of `points`, or an array with a value for each point. It is rescaled to
        the number of points, so only its shape matters.
    progress
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, the Poisson process's K, and ``value``, the estimate, in m².

    Examples
    --------
    >>> corners = [(4, 4), (6, 4), (4, 6), (6, 6)]
    >>> k_function(corners, (0, 0, 10, 10), r=[1, 2, 3]).round(1)
         r  theo  value
    0  1.0   3.1    0.0
    1  2.0  12.6   66.7
    2  3.0  28.3  100.0
    """
    return summarise(points, win, "K", r, correction, intensity, progress=progress)


def l_function(
    points: Any,
    win: Any,
    r: Any = None,
    *,
    correction: str = "isotropic",
    intensity: Any = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Besag's L, the square root of K/π, which is r for a Poisson process.

    Parameters
    ----------
    points, win, r, correction, intensity, progress
        As for `k_function`.

    Returns
    -------
    DataFrame
        ``r``, ``theo`` and ``value``, all in metres.

    Examples
    --------
    >>> import geopoints as gp
    >>> clumps = gp.matern_cluster(kappa=30, r=0.04, mu=8, rng=1)
    >>> table = l_function(clumps, (0, 0, 1, 1), r=[0.05])
    >>> bool(table.value[0] > table.theo[0])
    True
    """
    return summarise(points, win, "L", r, correction, intensity, progress=progress)


def pair_correlation(
    points: Any,
    win: Any,
    r: Any = None,
    *,
    correction: str = "isotropic",
    intensity: Any = None,
    bandwidth: float | str | None = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """The pair correlation g: how common pairs r apart are, relative to a Poisson process.

    Parameters
    ----------
    points, win, r, intensity, progress
        As for `k_function`.
    correction : {"isotropic", "translation", "none"}
        How to make up for the neighbours that the boundary hides.
    bandwidth
        The half-width of the Epanechnikov kernel, in metres or as text with a unit. By default,
        0.15 over the square root of the mean intensity.

    Returns
    -------
    DataFrame
        ``r`` in metres, ``theo`` (1) and ``value``. The value is NaN at r = 0, and tends to be
        too high for r below the bandwidth.

    Examples
    --------
    >>> import geopoints as gp
    >>> spaced = gp.matern_ii(kappa=500, r=0.05, rng=1)
    >>> pair_correlation(spaced, (0, 0, 1, 1), r=[0.03], bandwidth=0.01).value.tolist()
    [0.0]
    """
    return summarise(points, win, "pcf", r, correction, intensity, bandwidth, progress)


def g_function(
    points: Any, win: Any, r: Any = None, *, correction: str = "kaplan-meier"
) -> pd.DataFrame:
    """The nearest-neighbour function G: the share of points with another within r.

    G rises sooner than the Poisson process's where points cluster.

    Parameters
    ----------
    points, win
        As for `k_function`.
    r
        As for `k_function`. By default, up to where the Poisson process's G is 0.99999.
    correction : {"kaplan-meier", "border", "none"}
        How to treat points that are nearer to the boundary than to any other point.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, for a Poisson process of the same intensity; and ``value``.

    Examples
    --------
    >>> g_function([(4, 5), (5, 5), (7, 5), (5, 7)], (0, 0, 10, 10), r=[1, 2]).value.tolist()
    [0.5, 1.0]
    """
    return summarise(points, win, "G", r, correction)


def f_function(
    points: Any, win: Any, r: Any = None, *, correction: str = "kaplan-meier"
) -> pd.DataFrame:
    """The empty-space function F: the share of the window that is within r of a point.

    F rises later than the Poisson process's where points cluster. It is measured at a fixed set
    of about 16,000 evenly spread locations, and more for patterns of over 4,000 points.

    Parameters
    ----------
    points, win, r, correction
        As for `g_function`.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, for a Poisson process of the same intensity; and ``value``.

    Examples
    --------
    >>> two_discs = f_function([(3, 5), (7, 5)], (0, 0, 10, 10), r=[2], correction="none")
    >>> two_discs.value.round(2).tolist()
    [0.25]
    """
    return summarise(points, win, "F", r, correction)


def j_function(
    points: Any, win: Any, r: Any = None, *, correction: str = "kaplan-meier"
) -> pd.DataFrame:
    """The J function, (1 − G) / (1 − F): below 1 for clustered patterns, above for regular ones.

    Parameters
    ----------
    points, win, correction
        As for `g_function`.
    r
        As for `k_function`. By default, up to where the Poisson process's F is 0.9.

    Returns
    -------
    DataFrame
        ``r`` in metres, ``theo`` (1) and ``value``, which is NaN where F is 1.

    Examples
    --------
    >>> import geopoints as gp
    >>> spaced = gp.matern_ii(kappa=500, r=0.05, rng=1)
    >>> bool(j_function(spaced, (0, 0, 1, 1), r=[0.04]).value[0] > 1)
    True
    """
    return summarise(points, win, "J", r, correction)
