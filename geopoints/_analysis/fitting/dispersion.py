"""Whether points are clustered about a trend, by more than a Poisson process is by chance.

Each point counts +1. Random reference places count a little below zero, in proportion to the trend,
so that everything adds up to zero. For independent points, the products of two such counts in one
cell of a grid then have a mean of zero, whatever the trend and the shape of the window. Their sum,
over the number of points, estimates by how much clustering within a cell adds to the variance of a
count. The cost is that of sorting the points, and no pairs are listed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame

#: So many reference places for each point, within these limits, add little noise of their own.
_PLACES_PER_POINT, _FEWEST_PLACES, _MOST_PLACES = 8, 2**11, 2**18
#: The widest cells divide the window into so many. The other grids halve them again and again.
_FEWEST_CELLS, _GRIDS = 16, 7
#: The level of the test on each grid. Together they warn of about 1 Poisson pattern in 300.
_LEVEL = 2e-3
#: With a variance that is too small by less than this factor, 95% limits still cover 92%.
_HARMLESS = 1.25


def variance_inflation(
    points: FloatArray, frame: Frame, trend: Callable[[FloatArray], FloatArray]
) -> float | None:
    """The variance of counts over that of a Poisson process, if it is clearly and much higher."""
    n = len(points)
    count = min(max(_PLACES_PER_POINT * n, _FEWEST_PLACES), _MOST_PLACES)
    places = frame.draw(count, np.random.default_rng(0))[:, :2]
    rates = np.nan_to_num(trend(places))
    if not rates.any():
        return None
    counts = np.append(np.ones(n), -n * rates / rates.sum())
    squares = counts * counts
    powers = [counts, squares, squares * counts, squares * squares, squares * squares * squares]
    finest = math.sqrt(frame.region.measure / _FEWEST_CELLS) / 2 ** (_GRIDS - 1)
    cells = ((np.vstack([points, places]) - frame.region.lower) / finest).astype(np.int64)
    clear = [1.0]
    for _ in range(_GRIDS):
        # The cells of each grid add up those of the one before.
        _, first, cell = np.unique(cells @ [1, 2**32], return_index=True, return_inverse=True)
        s1, s2, s3, s4, s6 = powers = [np.bincount(cell, each).astype(float) for each in powers]
        cells = cells[first] // 2
        # The sum over pairs, and its second and third cumulants, from pairs and from triangles.
        excess, variance = (s1**2 - s2).sum(), 2 * (s2**2 - s4).sum()
        third = (4 * (s3**2 - s6) + 8 * (s2**3 - 3 * s2 * s4 + 2 * s6)).sum()
        if _upper_tail(excess, variance, third) < _LEVEL:
            clear.append(1 + excess / n)
    return max(clear) if max(clear) > _HARMLESS else None


def _upper_tail(value: float, variance: float, third: float) -> float:
    """By the shifted and scaled χ² that has a mean of zero and these cumulants."""
    from scipy.special import chdtrc

    if not (value > 0 and variance > 0 and third > 0):
        return 1.0
    scale, df = third / (4 * variance), 8 * variance**3 / third**2
    return float(chdtrc(df, df + value / scale))
