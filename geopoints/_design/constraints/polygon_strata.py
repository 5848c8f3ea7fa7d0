"""Strata of polygons, as shapes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoSeries

from geopoints._checks import warn
from geopoints._design.strata import FeatureStrata
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import dissolve, make_points, subtract
from geopoints._frames.frame import Frame
from geopoints._geo.ground_area import GroundArea

_NOTABLE_OVERLAP = 1e-4  # Of the frame. Less is the noise of digitising.


class PolygonStrata(FeatureStrata):
    """`native` and `polygons` are each stratum's geometry in the frame's CRS, and in metres.

    With `overlapping`, every feature is a stratum and keeps all its ground. Otherwise the first
    feature counts.
    """

    def __init__(
        self,
        frame: Frame,
        by: Sequence[object],
        *,
        each_feature: bool = False,
        overlapping: bool = False,
    ) -> None:
        super().__init__(frame, by, each_feature=each_feature or overlapping)
        self.overlapping = overlapping
        if len(self) == 1:
            self.native, self.polygons = (
                np.array([shape]) for shape in (frame.geometry, frame.region.polygon)
            )
        else:
            self.native = frame.features.geometry.to_numpy() if overlapping else self._dissolved()
            self.polygons = in_metres(frame, self.native)
        self.area: FloatArray = shapely.area(self.polygons)

    @cached_property
    def ground(self) -> GroundArea:
        return GroundArea.of(self.frame.projection, self.frame.region.polygon)

    @cached_property
    def outlines(self) -> ShapeArray:
        """The polygons, without the hairline that the antimeridian leaves on a flat map."""
        region, period = self.frame.region, self.frame.projection.backward.period
        if period is None or len(self) == 1 or not region.metric.is_flat:
            return self.polygons
        left, _, right, _ = shapely.bounds(self.native).T
        cut, outlines = right - left >= period * (1 - 1e-9), self.polygons.copy()
        for distance in (region.tolerance, -region.tolerance):
            outlines[cut] = shapely.buffer(outlines[cut], distance, join_style="mitre")
        return outlines

    @property
    def ground_area(self) -> FloatArray:
        """The areas to report. Sites are shared out and placed by `area`, which is on the map."""
        return self.area * self.ground.mean_scale(self.polygons)

    def locate(self, xy: FloatArray) -> IntArray:
        """The stratum of each point in the frame's CRS, or -1."""
        return np.append(self.of_feature, -1)[self.frame.locator.first_holder(xy)]

    def holders(self, xy: FloatArray) -> tuple[IntArray, IntArray]:
        """Pairs of a point in the frame's CRS, by its position, and a stratum that holds it."""
        if self.overlapping:
            point, stratum = self.frame.locator.tree.query(make_points(xy), predicate="intersects")
            return point, stratum
        stratum = self.locate(xy)
        return np.flatnonzero(stratum >= 0), stratum[stratum >= 0]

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
    earlier_claim = (earlier < later) & (group[earlier] != group[later])
    return subtract(shapes, later[earlier_claim], shapes[earlier[earlier_claim]])


def in_metres(frame: Frame, polygons: ShapeArray) -> ShapeArray:
    """Polygons of the frame's CRS, some of which may be empty."""
    result, filled = polygons.copy(), ~shapely.is_empty(polygons)
    result[filled] = frame.project(GeoSeries(polygons[filled], crs=frame.crs))
    return result
