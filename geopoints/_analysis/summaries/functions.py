"""The summary functions, as users call them.

With n points in an area A, the default largest distance of K, L and the pair correlation is the
smallest of these four: a quarter of the shorter side of the window's bounding box; the radius of a
circle that holds 1,000 points on average; √A / 2; and 10 A divided by the perimeter. For G and F it
is 1.91 √(A/n), and for J it is 0.86 √(A/n).
"""

from __future__ import annotations

import pandas as pd

from geopoints._analysis.pattern import IntensityLike, read_pattern
from geopoints._analysis.summaries.estimators import (
    Distances,
    KCorrection,
    PcfCorrection,
    SpacingCorrection,
    curve_table,
)
from geopoints._analysis.summaries.marked import NO_MARKS, Marks, PointType, prepare
from geopoints._engine.threads import worker_count
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._progress import Progress, reporting
from geopoints._units import Length


def summarise(
    points: PointsLike,
    win: WindowLike,
    statistic: str,
    r: Distances | None,
    correction: str | None,
    intensity: IntensityLike | None = None,
    bandwidth: Length | None = None,
    progress: Progress = False,
    marks: Marks = NO_MARKS,
) -> pd.DataFrame:
    pattern = read_pattern(points, win, intensity)
    pattern, estimator = prepare(pattern, statistic, r, correction, bandwidth, marks)
    with reporting(progress, statistic) as report:
        value = estimator(pattern.point_set, worker_count(None), report)
        report(1.0)
    return curve_table(pattern, estimator, value)


def k_function(
    points: PointsLike,
    win: WindowLike,
    r: Distances | None = None,
    *,
    correction: KCorrection = "isotropic",
    intensity: IntensityLike | None = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Ripley's K: the mean number of other points within r of a point, over the intensity.

    K is πr² for a Poisson process, higher where points cluster and lower where they keep apart.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances.
        By default, up to a quarter of the shorter side of the window's bounds, and less for dense
        patterns and for scattered or narrow windows.
    correction : {"isotropic", "translation", "border", "none"}
        How to make up for the neighbours that the boundary hides. The names in R's spatstat
        work too, such as "Ripley", "translate" and "best".
    intensity : surface, str or array_like, optional
        For the inhomogeneous K, the trend to allow for: a surface (a function, a raster or
        zones), a column of `points`, or an array with a value for each point. It is rescaled to
        the number of points, so only its shape matters.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, the Poisson process's K, and ``value``, the estimate, in m².

    References
    ----------
    Ripley, B. D. (1977). Modelling spatial patterns. Journal of the Royal Statistical Society B
    39, 172-212.

    Baddeley, A. J., Møller, J. and Waagepetersen, R. (2000). Non- and semi-parametric estimation
    of interaction in inhomogeneous point patterns. Statistica Neerlandica 54, 329-350.

    Examples
    --------
    >>> import geopoints as gp
    >>> corners = [(4, 4), (6, 4), (4, 6), (6, 6)]
    >>> gp.k_function(corners, (0, 0, 10, 10), r=[1, 2, 3]).round(1)
         r  theo  value
    0  1.0   3.1    0.0
    1  2.0  12.6   66.7
    2  3.0  28.3  100.0
    """
    return summarise(points, win, "K", r, correction, intensity, progress=progress)


def l_function(
    points: PointsLike,
    win: WindowLike,
    r: Distances | None = None,
    *,
    correction: KCorrection = "isotropic",
    intensity: IntensityLike | None = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Besag's L, the square root of K/π, which is r for a Poisson process.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances.
        By default, those of `k_function`.
    correction : {"isotropic", "translation", "border", "none"}
        How to make up for the neighbours that the boundary hides. The names in R's spatstat
        work too, such as "Ripley", "translate" and "best".
    intensity : surface, str or array_like, optional
        A trend to allow for, as for `k_function`.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r``, ``theo`` and ``value``, all in metres.

    References
    ----------
    Besag, J. (1977). Discussion of Dr Ripley's paper. Journal of the Royal Statistical Society B
    39, 193-195.

    Examples
    --------
    >>> import geopoints as gp
    >>> clumps = gp.matern_cluster(kappa=30, r=0.04, mu=8, rng=1)
    >>> table = gp.l_function(clumps, (0, 0, 1, 1), r=[0.05])
    >>> bool(table.value[0] > table.theo[0])
    True
    """
    return summarise(points, win, "L", r, correction, intensity, progress=progress)


def pair_correlation(
    points: PointsLike,
    win: WindowLike,
    r: Distances | None = None,
    *,
    correction: PcfCorrection = "isotropic",
    intensity: IntensityLike | None = None,
    bandwidth: Length | None = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """The pair correlation g: how common pairs r apart are, relative to a Poisson process.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances.
        By default, those of `k_function`.
    correction : {"isotropic", "translation", "none"}
        How to make up for the neighbours that the boundary hides. The names in R's spatstat
        work too, such as "Ripley", "translate" and "best".
    intensity : surface, str or array_like, optional
        A trend to allow for, as for `k_function`.
    bandwidth : float or str, optional
        The half-width of the Epanechnikov kernel, in metres or as text with a unit. By default,
        0.15 over the square root of the mean intensity.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres, ``theo`` (1) and ``value``. The value is NaN at r = 0, and tends to be
        too high for r below the bandwidth.

    References
    ----------
    Stoyan, D. and Stoyan, H. (1994). Fractals, Random Shapes and Point Fields. Wiley.

    Examples
    --------
    >>> import geopoints as gp
    >>> spaced = gp.matern_ii(kappa=500, r=0.05, rng=1)
    >>> gp.pair_correlation(spaced, (0, 0, 1, 1), r=[0.03], bandwidth=0.01).value.tolist()
    [0.0]
    """
    return summarise(points, win, "pcf", r, correction, intensity, bandwidth, progress)


def g_function(
    points: PointsLike,
    win: WindowLike,
    r: Distances | None = None,
    *,
    correction: SpacingCorrection = "kaplan-meier",
    progress: Progress = None,
) -> pd.DataFrame:
    """The nearest-neighbour function G: the share of points with another within r.

    G rises sooner than the Poisson process's where points cluster.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances.
        By default, up to where the Poisson process's G is 0.99999.
    correction : {"kaplan-meier", "border", "none"}
        How to treat places that are nearer to the boundary than to a point. The names in R's
        spatstat work too, such as "km", "rs" and "best".
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, for a Poisson process of the same intensity; and ``value``.

    References
    ----------
    Baddeley, A. and Gill, R. D. (1997). Kaplan-Meier estimators of distance distributions for
    spatial point processes. Annals of Statistics 25, 263-292.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.g_function([(4, 5), (5, 5), (7, 5), (5, 7)], (0, 0, 10, 10), r=[1, 2]).value.tolist()
    [0.5, 1.0]
    """
    return summarise(points, win, "G", r, correction, progress=progress)


def f_function(
    points: PointsLike,
    win: WindowLike,
    r: Distances | None = None,
    *,
    correction: SpacingCorrection = "kaplan-meier",
    progress: Progress = None,
) -> pd.DataFrame:
    """The empty-space function F: the share of the window that is within r of a point.

    F rises later than the Poisson process's where points cluster. It is measured at a fixed set
    of about 16,000 evenly spread locations, and more for patterns of over 4,000 points.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances.
        By default, up to where the Poisson process's F is 0.99999.
    correction : {"kaplan-meier", "border", "none"}
        How to treat places that are nearer to the boundary than to a point. The names in R's
        spatstat work too, such as "km", "rs" and "best".
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, for a Poisson process of the same intensity; and ``value``.

    References
    ----------
    Baddeley, A. and Gill, R. D. (1997). Kaplan-Meier estimators of distance distributions for
    spatial point processes. Annals of Statistics 25, 263-292.

    Examples
    --------
    >>> import geopoints as gp
    >>> two_discs = gp.f_function([(3, 5), (7, 5)], (0, 0, 10, 10), r=[2], correction="none")
    >>> two_discs.value.round(2).tolist()
    [0.25]
    """
    return summarise(points, win, "F", r, correction, progress=progress)


def j_function(
    points: PointsLike,
    win: WindowLike,
    r: Distances | None = None,
    *,
    correction: SpacingCorrection = "kaplan-meier",
    progress: Progress = None,
) -> pd.DataFrame:
    """The J function, (1 − G) / (1 − F): below 1 for clustered patterns, above for regular ones.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window
        are left out, with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances.
        By default, up to where the Poisson process's F is 0.9.
    correction : {"kaplan-meier", "border", "none"}
        How to treat places that are nearer to the boundary than to a point. The names in R's
        spatstat work too, such as "km", "rs" and "best".
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres, ``theo`` (1) and ``value``, which is NaN where F is 1.

    References
    ----------
    van Lieshout, M. N. M. and Baddeley, A. J. (1996). A nonparametric measure of spatial
    interaction in point patterns. Statistica Neerlandica 50, 344-361.

    Examples
    --------
    >>> import geopoints as gp
    >>> spaced = gp.matern_ii(kappa=500, r=0.05, rng=1)
    >>> bool(gp.j_function(spaced, (0, 0, 1, 1), r=[0.04]).value[0] > 1)
    True
    """
    return summarise(points, win, "J", r, correction, progress=progress)


def cross_k(
    points: PointsLike,
    win: WindowLike,
    by: str,
    first: PointType,
    second: PointType,
    r: Distances | None = None,
    *,
    correction: KCorrection = "isotropic",
    progress: Progress = None,
) -> pd.DataFrame:
    """The cross K: how many points of one type lie within r of a point of another.

    The mean count is divided by the second type's intensity. It is πr² where the two types are
    placed independently, higher where they occur together and lower where they keep apart.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window,
        and points with no type, are left out with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    by : str
        The column that holds the types.
    first, second : str or number
        The type to measure from, and the type to count. The same type twice gives its own K.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances. By default, those of `k_function`.
    correction : {"isotropic", "translation", "border", "none"}
        How to make up for the neighbours that the boundary hides, as for `k_function`.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres; ``theo``, for independent types, and ``value``, the estimate, in m².

    References
    ----------
    Lotwick, H. W. and Silverman, B. W. (1982). Methods for analysing spatial processes of several
    types of points. Journal of the Royal Statistical Society B 44, 406-413.

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.read_points([(4, 5), (5, 5), (6, 5)]).assign(species=["oak", "ash", "ash"])
    >>> gp.cross_k(trees, (0, 0, 10, 10), "species", "oak", "ash", r=[1, 2]).value.tolist()
    [50.0, 100.0]
    """
    marks = Marks(by, first, second)
    return summarise(points, win, "cross_k", r, correction, progress=progress, marks=marks)


def mark_correlation(
    points: PointsLike,
    win: WindowLike,
    mark: str,
    r: Distances | None = None,
    *,
    bandwidth: Length | None = None,
    correction: PcfCorrection = "isotropic",
    progress: Progress = None,
) -> pd.DataFrame:
    """The mark correlation: the mean product of the marks of points r apart, over the mean squared.

    It is 1 where marks have nothing to do with places, and below 1 where points with a neighbour
    at that distance have small marks, as trees that compete do. It is not a correlation
    coefficient, and can be above 1.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes. Points outside the window,
        and points with no mark, are left out with a warning.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    mark : str
        A column of numbers that are zero or more, such as diameters.
    r : float, str or sequence, optional
        The largest distance, in metres or as text such as "2 km", for 513 distances from zero;
        or a sequence of increasing distances. By default, those of `k_function`.
    bandwidth : float or str, optional
        The half-width of the Epanechnikov kernel, in metres or as text with a unit. By default,
        0.15 over the square root of the mean intensity.
    correction : {"isotropic", "translation", "none"}
        How to weight the pairs near the boundary, as for `pair_correlation`.
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    DataFrame
        ``r`` in metres, ``theo`` (1) and ``value``, which is NaN where no pair's distance is
        within the bandwidth of r.

    References
    ----------
    Stoyan, D. and Stoyan, H. (1994). Fractals, Random Shapes and Point Fields. Wiley.

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.read_points([(4, 5), (5, 5), (8, 5)]).assign(dbh=[10, 10, 40])
    >>> gp.mark_correlation(trees, (0, 0, 10, 10), "dbh", r=[1, 2, 3], bandwidth=0.5).round(2)
         r  theo  value
    0  1.0   1.0   0.25
    1  2.0   1.0    NaN
    2  3.0   1.0   1.00
    """
    marks = Marks(mark=mark)
    return summarise(
        points, win, "mark_correlation", r, correction, None, bandwidth, progress, marks
    )
