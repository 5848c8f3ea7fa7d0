"""The inclusion probabilities of the units of a list."""

from __future__ import annotations

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, shares

#: A probability this high is 1, but for rounding.
CERTAIN = 1 - 1e-9


def inclusion_probabilities(
    size: FloatArray, n: int | IntArray, stratum: IntArray | None = None
) -> FloatArray:
    """Probabilities in proportion to `size` that sum to `n`, which may be a count by stratum.

    Any over 1 are set to 1 and the rest are rescaled, until none is. A size of zero gets zero, so
    the sum is less where too few units have a size.

    >>> inclusion_probabilities(np.array([1.0, 1, 2, 20]), 2)
    array([0.25, 0.25, 0.5 , 1.  ])
    """
    left = np.array(n, dtype=float, ndmin=1)
    rows = np.flatnonzero(size > 0)
    group = np.zeros_like(rows) if stratum is None else stratum[rows]
    result, size = np.zeros(len(size)), size[rows] / size.max(initial=0)
    while True:
        scaled = size * shares(left, np.bincount(group, size, len(left)))[group]
        capped = scaled >= CERTAIN
        result[rows] = np.where(capped, 1, scaled)
        if not capped.any():
            return result
        left -= np.bincount(group[capped], minlength=len(left))
        rows, group, size = rows[~capped], group[~capped], size[~capped]


def given_taken(
    probabilities: FloatArray, taken: BoolArray, stratum: IntArray, wanted: IntArray
) -> FloatArray:
    """The probabilities of `wanted` more sites, once some units of a line are taken.

    A taken unit stands for a whole site, so its neighbours on the line give up what it lacks of
    one. The line is a ring in each stratum, so no place on it gives up more than another when the
    taken units are a random sample. The units must be in order of stratum.
    """
    strata, free = len(wanted), np.where(taken, 0, probabilities)
    certain = free >= CERTAIN
    certain &= (np.bincount(stratum, certain, strata) <= wanted)[stratum]
    free[certain] = 0
    slack = wanted - np.bincount(stratum, certain, strata)
    edges = np.append(0, np.cumsum(free))
    ends = edges[np.searchsorted(stratum, np.arange(strata + 1))]
    origin, length = ends[:-1], np.diff(ends)

    at = np.flatnonzero(taken & (length > 0)[stratum])
    if len(at) == 0:
        return free + certain
    group, lack = stratum[at], 1 - probabilities[at]
    lack *= shares(np.maximum(length - slack, 0), np.bincount(group, lack, strata))[group]
    first = _side_by_side(edges[at] - origin[group] - lack / 2, lack, group, length)
    # A stretch that runs over the end of its ring goes on at the start.
    over = np.maximum(first + lack - length[group], 0)
    begins = np.append(origin[group] + first, origin[group][over > 0])
    widths = np.append(lack - over, over[over > 0])
    order = np.argsort(begins, kind="stable")
    begins, widths = begins[order], widths[order]
    knots = np.maximum.accumulate(np.column_stack([begins, begins + widths]).ravel())
    given_up = np.interp(edges, knots, np.repeat(np.append(0, np.cumsum(widths)), 2)[1:-1])
    rest = free - np.diff(given_up)
    return np.where((free > 0) & (rest > 1e-6 * free), np.minimum(rest, 1), 0) + certain


def _side_by_side(
    first: FloatArray, width: FloatArray, ring: IntArray, length: FloatArray
) -> FloatArray:
    """Where stretches begin on their rings, when each is pushed on until it overlaps no other."""
    total = np.bincount(ring, width, len(length))
    before = np.cumsum(width) - width - (np.cumsum(total) - total)[ring]
    apart = (np.cumsum(2 * length + 2) - length)[ring]  # One running maximum serves all rings.
    pushed = np.maximum.accumulate(first - before + apart) - apart
    from_last_lap = pushed[np.searchsorted(ring, ring, side="right") - 1] - (length - total)[ring]
    return (np.maximum(pushed, from_last_lap) + before) % length[ring]
