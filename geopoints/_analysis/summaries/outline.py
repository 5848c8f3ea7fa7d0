"""A window's boundary as directed edges, and distances to it."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray
from geopoints._engine.cell_sets import edges
from geopoints._engine.geometry import make_points


def directed_edges(polygon: BaseGeometry) -> tuple[FloatArray, FloatArray]:
    """The starts and ends of the edges, each with the window on its left."""
    end, start = edges(shapely.normalize(polygon))  # The normal form has it on the right.
    real = (start != end).any(axis=1)
    return start[real], end[real]


class BoundaryDistance:
    """The exact distance from points to the nearest edge, or infinity if it is beyond `reach`."""

    def __init__(self, polygon: BaseGeometry, reach: float) -> None:
        self._tree = shapely.STRtree(shapely.linestrings(np.stack(edges(polygon), axis=1)))
        self._reach = reach

    def __call__(self, points: FloatArray) -> FloatArray:
        (near, _), found = self._tree.query_nearest(
            make_points(points), self._reach, return_distance=True, all_matches=False
        )
        distances = np.full(len(points), np.inf)
        distances[near] = found
        return distances
