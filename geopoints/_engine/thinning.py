"""Who survives, given which points are too close."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.neighbours import Pairs, close_pairs, cross_pairs

_CROWDED = 12.0  # Neighbours a point, beyond which listing every pair is the slower way.


def lone_survivors(pairs: Pairs, arrival: FloatArray) -> BoolArray:
    """Matérn I: both of each close pair are deleted."""
    alive = np.ones(len(arrival), dtype=bool)
    alive[pairs[0]] = alive[pairs[1]] = False
    return alive


def earliest_survivors(pairs: Pairs, arrival: FloatArray) -> BoolArray:
    """Matérn II: of each close pair, the later arrival is deleted."""
    first, second = pairs
    alive = np.ones(len(arrival), dtype=bool)
    alive[np.where(arrival[first] > arrival[second], first, second)] = False
    return alive


def sequential_survivors(pairs: Pairs, count: int) -> BoolArray:
    """Sequential inhibition: in order, each point stays unless an earlier one that stayed is close.

    Each round settles all the points that wait for no earlier one, so the result is that of
    taking them one at a time.
    """
    earlier, later = pairs
    alive = np.ones(count, dtype=bool)
    while len(earlier):
        waiting = np.zeros(count, dtype=bool)
        waiting[later] = True
        alive[later[~waiting[earlier]]] = False
        unsettled = alive[earlier] & alive[later]
        earlier, later = earlier[unsettled], later[unsettled]
    return alive


def conflicts(
    points: FloatArray, arrival: FloatArray, r: float, index: str, crowding: float
) -> Pairs:
    """Close pairs, among them every point's pair with its earliest neighbour.

    Those decide both Matérn models. Where a point has many neighbours (`crowding` bounds their
    mean), arrivals are searched in doubling bands, and a point drops out once it has met one.
    Time and memory then follow the points, not the pairs.
    """
    if crowding <= _CROWDED:
        return close_pairs(points, r, index)
    return searched_conflicts(
        lambda some, others: cross_pairs(points[some], points[others], r, index), arrival, crowding
    )


def searched_conflicts(
    search: Callable[[IntArray, IntArray], Pairs], arrival: FloatArray, crowding: float
) -> Pairs:
    """`conflicts` by any rule. `search` finds the close pairs between two sets of positions."""
    searching = np.arange(len(arrival))
    firsts, seconds = [searching[:0]], [searching[:0]]
    start, stop = 0.0, 1.0 if crowding <= _CROWDED else max(2 / crowding, 1 / (len(arrival) + 1))
    while start < 1 and len(searching):
        band = np.flatnonzero((arrival >= start) & (arrival < stop))
        first, second = search(searching, band)
        distinct = searching[first] != band[second]
        firsts.append(searching[first[distinct]])
        seconds.append(band[second[distinct]])
        searching = np.delete(searching, first[distinct])
        start, stop = stop, 2 * stop
    return np.concatenate(firsts), np.concatenate(seconds)


def earliest_neighbours(pairs: Pairs, arrival: FloatArray) -> IntArray:
    """The position of each point's earliest neighbour, or -1."""
    point, other = np.concatenate(pairs), np.concatenate(pairs[::-1])
    soonest = np.full(len(arrival), np.inf)
    np.minimum.at(soonest, point, arrival[other])
    wins = arrival[other] == soonest[point]
    earliest = np.full(len(arrival), -1, dtype=np.int64)
    earliest[point[wins]] = other[wins]
    return earliest
