"""The summary functions of types and marks, as users call them."""

from __future__ import annotations

import pandas as pd

from geopoints._analysis.summaries.estimators import Distances, KCorrection, PcfCorrection
from geopoints._analysis.summaries.functions import summarise
from geopoints._analysis.summaries.marked import Marks, PointType
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._progress import Progress
from geopoints._units import Length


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
