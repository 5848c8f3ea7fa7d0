"""Strata of polygons, as shapes that do not overlap."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoSeries

from geopoints._checks import warn
from geopoints._design.strata import FeatureStrata
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import dissolve, polygons_of
from geopoints._frames.frame import Frame
from geopoints._geo.ground_area import GroundArea

_NOTABLE_OVERLAP = 1e-4  # Of the frame. Less is the noise of digitising.


class PolygonStrata(FeatureStrata):
    """`native` and `polygons` are each stratum's geometry in the frame's CRS, and in metres."""

    def __init__(self, frame: Frame, by: Sequence[object], *, each_feature: bool = False) -> None:
        super().__init__(frame, by, each_feature=each_feature)
        if len(self) == 1:
            self.native, self.polygons = (
                np.array([shape]) for shape in (frame.geometry, frame.region.polygon)
            )
        else:
            self.native = self._dissolved()
            self.polygons = in_metres(frame, self.native)
        self.area: FloatArray = shapely.area(self.polygons)

    @cached_property
    def ground(self) -> GroundArea:
        return GroundArea.of(self.frame.projection, self.frame.region.polygon)

    @property
    def ground_area(self) -> FloatArray:
        """The areas to report. Sites are shared out and placed by `area`, which is on the map."""
        return self.area * self.ground.mean_scale(self.polygons)

    def locate(self, xy: FloatArray) -> IntArray:
        """The stratum of each point in the frame's CRS, or -1."""
        return np.append(self.of_feature, -1)[self.frame.locator.first_holder(xy)]

    def _dissolved(self) -> ShapeArray:
        pieces = first_claims(self.frame, self.of_feature)
        order = np.argsort(self.of_feature, kind="stable")
        groups = np.split(pieces[order], np.cumsum(np.bincount(self.of_feature))[:-1])
        lost = self.frame.features.geometry.to_numpy()
        share = (shapely.area(lost) - shapely.area(pieces)).sum() / self.frame.geometry.area
        if share > _NOTABLE_OVERLAP:
            warn(
                f"Strata overlap on {share:.2%} of {self.frame.label}. There, the feature that "
                "comes first counts."
            )
        return np.array([dissolve(group) for group in groups])


def first_claims(frame: Frame, group: IntArray) -> ShapeArray:
    """Each feature without what earlier features of other groups cover, in the frame's CRS."""
    shapes = frame.features.geometry.to_numpy()
    if shapely.area(shapes).sum() <= frame.geometry.area * (1 + 1e-10):
        return shapes
    later, earlier = frame.locator.tree.query(shapes, predicate="intersects")
    rivals = (earlier < later) & (group[earlier] != group[later])
    return subtract(shapes, later[rivals], shapes[earlier[rivals]])


def subtract(polygons: ShapeArray, owner: IntArray, cuts: ShapeArray) -> ShapeArray:
    """Polygons without their cuts. `owner`, in order, gives the polygon of each cut."""
    result = polygons.copy()
    for at, first, count in zip(*np.unique(owner, True, False, True), strict=True):
        cut = shapely.union_all(cuts[first : first + count])
        result[at] = polygons_of(shapely.difference(polygons[at], cut))
    return result


def in_metres(frame: Frame, polygons: ShapeArray) -> ShapeArray:
    """Polygons of the frame's CRS, some of which may be empty."""
    result, filled = polygons.copy(), ~shapely.is_empty(polygons)
    result[filled] = frame.project(GeoSeries(polygons[filled], crs=frame.crs))
    return result
