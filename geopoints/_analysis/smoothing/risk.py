"""The probability that a point is of one type, from place to place.

It is S₁ / S, where S₁ is the sum of the kernels of the cases and S that of all the points. Their
edge corrections cancel. Far from the points, that ratio would be 0 or 1, after the type of the
nearest point. So where S is less than c, the height of one kernel at two bandwidths, the rest is
made up with the overall share of cases p₀, which gives (S₁ + p₀ (c − S)) / c.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd

from geopoints._analysis.pattern import Pattern, read_pattern
from geopoints._analysis.smoothing.at_points import kernel_sums, peak
from geopoints._analysis.smoothing.bandwidths import (
    Bandwidth,
    choose_bandwidth,
    distinct_places,
    most_likely,
)
from geopoints._analysis.smoothing.maps import MapCells, SmoothedMap
from geopoints._checks import must_be, show, warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.regions import Region
from geopoints._frames.window import WindowLike
from geopoints._io.columns import require_column
from geopoints._io.read.points import PointsLike
from geopoints._progress import Progress, Report
from geopoints._run.recording import replayable
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError

#: The least evidence that stands alone, in kernel peaks: one point at two bandwidths.
_ENOUGH = math.exp(-2)


@replayable(window="win")
def relative_risk(
    points: PointsLike,
    win: WindowLike,
    by: str,
    case: str | float | bool,
    *,
    bandwidth: Bandwidth = "likelihood",
    resolution: Length | None = None,
    progress: Progress = None,
) -> SmoothedMap:
    """Map the probability that a point is of one type.

    That is the kernel density of this type over the density of all the points. Further than two
    bandwidths from every point, it fades to the type's share in the whole window.

    Parameters
    ----------
    points : points
        Anything that `read_points` takes, in any CRS. Points outside the window are left out.
    win : window
        The area to map.
    by : str
        The column that holds each point's type. Points with no type are left out.
    case : str, number or bool
        The type to map. All the other types are the controls.
    bandwidth : float, str, "likelihood" or "scott"
        The kernel's standard deviation: metres, or text such as "2km". "likelihood" is the one
        that best predicts each point's type from the other points, and "scott" is Scott's rule.
    resolution : float or str, optional
        The side of the map's cells, as for `density`.
    progress : bool or callable, optional
        For the search of a bandwidth: True shows a bar, and a function is called with the
        fraction that is done. By default, long work shows a bar at a terminal or in a notebook.

    Returns
    -------
    Raster
        Probabilities from 0 to 1, with NoData outside the window. ``.bandwidth`` is in metres.

    References
    ----------
    Kelsall, J. E. and Diggle, P. J. (1998). Spatial variation in risk of disease: a nonparametric
    binary regression approach. Applied Statistics 47, 559-573.

    Examples
    --------
    >>> import geopoints as gp
    >>> ponds, forest = "sample_data/ponds.gpkg", "sample_data/forest.gpkg"
    >>> gp.relative_risk(ponds, forest, "type", "seasonal", bandwidth=200).bandwidth
    200.0
    """
    pattern = read_pattern(points, win)
    xy, is_case = _cases(pattern, by, case)
    region = pattern.frame.region
    search = partial(_by_likelihood, xy, is_case, region)
    metres = choose_bandwidth(bandwidth, xy, region, search, progress)
    cells = MapCells.of_map(pattern.frame, metres, resolution)
    cases, controls = (
        cells.read(cells.mesh.sums(xy[kind], np.ones(kind.sum()))) for kind in (is_case, ~is_case)
    )
    values = _probability(cases, controls, float(is_case.mean()), cells.bandwidth)
    raster = cells.raster(values, f"Probability that {by} is {case}")
    raster._has_unit, raster.attrs = False, pattern.record("relative_risk")
    return raster


def _cases(pattern: Pattern, by: str, case: object) -> tuple[FloatArray, BoolArray]:
    """The points that have a type, and which of them are cases."""
    if case is None or isinstance(case, tuple) or not isinstance(case, Hashable):
        raise must_be("case", "one value of the column", case)
    column = require_column(pattern.layer.features, by, "by", pattern.layer.label)
    codes, types = pd.factorize(column[pattern.inside])
    # The command line gives every value as text, and a file may hold whole numbers as real ones.
    spellings = {str(case), f"{case}.0"}
    matches = [at for at, each in enumerate(types) if each == case or str(each) in spellings]
    if not matches:
        listed = ", ".join(sorted(map(str, types))[:20]) or "none"
        raise InputError(
            f"No point in the window has {show(case)} in the column {by}.",
            f"Choose {named('case')} from its values: {listed}{', …' if len(types) > 20 else '.'}",
            argument="case",
        )
    if len(matches) == len(types):
        cause = f"Every point that has a type has {show(case)} in the column {by}."
        raise InputError(cause, "Add the points of the other types.", argument="by")
    typed = codes >= 0
    if not typed.all():
        warn(f"{(~typed).sum():,} of the {len(typed):,} points have no {by}, and are left out.")
    return pattern.point_set.points[typed], np.isin(codes[typed], matches)


def _probability(
    cases: FloatArray, controls: FloatArray, share: float, bandwidth: float
) -> FloatArray:
    """From two sums of kernels. Where they are too small, the overall share makes up the rest."""
    total = cases + controls
    lacking = (_ENOUGH * peak(bandwidth) - total).clip(0)
    return (cases + share * lacking) / (total + lacking)


def _by_likelihood(points: FloatArray, is_case: BoolArray, region: Region, report: Report) -> float:
    places, which = distinct_places(points)
    counts = [np.bincount(which, kind).astype(float) for kind in (is_case, ~is_case)]
    # A type that is not seen nearby is unlikely, but one such point must not decide alone.
    least = 1 / len(points) ** 2

    def log_likelihood(bandwidth: float) -> float:
        cases, controls = (kernel_sums(places, n, bandwidth, leave_one_out=True) for n in counts)
        p = _probability(cases, controls, float(is_case.mean()), bandwidth).clip(least, 1 - least)
        return float((counts[0] * np.log(p) + counts[1] * np.log1p(-p)).sum())

    return most_likely(log_likelihood, places, region, report)
