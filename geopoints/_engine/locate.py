"""Which polygon holds each point."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.geometry import GEOS_LOCK, make_points


class Locator:
    def __init__(self, polygons: Any) -> None:
        self.tree = shapely.STRtree(polygons)

    def first_holder(self, xy: FloatArray) -> IntArray:
        """The position of the first polygon that holds each point, borders included, or -1."""
        polygons = self.tree.geometries
        point, polygon = self.tree.query(make_points(xy))
        with GEOS_LOCK:
            shapely.prepare(polygons[np.unique(polygon)])
            holds = shapely.intersects_xy(polygons[polygon], xy[point, 0], xy[point, 1])
        first = np.full(len(xy), len(polygons), dtype=np.int64)
        np.minimum.at(first, point[holds], polygon[holds])
        first[first == len(polygons)] = -1
        return first

    def holder_or_nearest(self, xy: FloatArray) -> IntArray:
        """For points of the polygons' union, which rounding can leave a hair outside them all."""
        holder = self.first_holder(xy)
        strays = np.flatnonzero(holder < 0)
        if len(strays):
            holder[strays] = self.tree.nearest(make_points(xy[strays]))
        return holder
