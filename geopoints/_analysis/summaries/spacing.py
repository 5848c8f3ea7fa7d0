"""G and F: the distribution of distances to the nearest point, which the boundary censors.

F is measured at a fixed set of about 16,000 evenly spread locations. A large pattern gets four
locations for each point, up to about 500,000.
"""

from __future__ import annotations

import numpy as np

from geopoints._engine.arrays import FloatArray
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._engine.scatter import in_cells


def neighbour_distances(points: FloatArray) -> FloatArray:
    return kdtree(points).query(points, k=2)[0][:, 1]


def spread_locations(region: Region, count: int) -> FloatArray:
    """About `count` evenly spread places, the same every time.

    They are jittered, as a strict grid would fall into step with a pattern on a grid.
    """
    grid = region.grid(region.measure / count)
    places = in_cells(grid.corners(region.cover(grid).keys()), grid.size, np.random.default_rng(0))
    return places[region.contains(places)]


def uncorrected(distance: FloatArray, r: FloatArray) -> FloatArray:
    return _at_most(distance, r) / len(distance)


def border(distance: FloatArray, boundary: FloatArray, r: FloatArray) -> FloatArray:
    """The share with a point within r, among the places at least r from the boundary."""
    seen = distance <= boundary
    hits = _at_most(distance[seen], r) - np.searchsorted(np.sort(boundary[seen]), r)
    eligible = len(boundary) - np.searchsorted(np.sort(boundary), r)
    return hits / np.where(eligible > 0, eligible, np.nan)


def kaplan_meier(distance: FloatArray, boundary: FloatArray, r: FloatArray) -> FloatArray:
    """The product-limit estimate: a place is followed outwards until it meets the boundary."""
    seen = distance <= boundary
    events, censored = np.sort(distance[seen]), np.sort(boundary[~seen])
    at_risk = len(distance) - np.arange(len(events)) - np.searchsorted(censored, events)
    survival = np.append(1.0, np.cumprod(1 - 1 / at_risk))
    return 1 - survival[np.searchsorted(events, r, side="right")]


def _at_most(values: FloatArray, r: FloatArray) -> FloatArray:
    return np.searchsorted(np.sort(values), r, side="right").astype(float)
