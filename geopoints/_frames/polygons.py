"""The union of a layer's polygons as a frame."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.geometry import GEOS_LOCK, bend, dissolve, fingerprint, single_parts
from geopoints._engine.globe import GlobeRegion
from geopoints._engine.metrics import Sphere
from geopoints._engine.regions import BoxRegion, PolygonRegion, Region
from geopoints._frames.frame import FINEST_TOLERANCE, Frame, made_valid
from geopoints._geo.projection import Projection, choose_projection, measuring_projection
from geopoints._io.record import Json
from geopoints.errors import InputError

_WORLD_TOLERANCE = 0.25  # Metres.
#: From so many features, hulls stand in for their union, on a grid of so many across.
_MANY_FEATURES, _HULLS_ACROSS = 2_000, 24


class PolygonFrame(Frame):
    def __init__(
        self,
        features: GeoDataFrame,
        *,
        label: str,
        origin: Json,
        metric_crs: CRS | None = None,
        flat: bool = False,
    ) -> None:
        super().__init__(features.crs, label, origin)
        self.features, self._metric_crs = features, metric_crs
        self._choose = choose_projection if flat else measuring_projection

    @cached_property
    def geometry(self) -> BaseGeometry:  # type: ignore[override]
        """Made on request: it is slow where features overlap, and `FeatureFrame` needs none."""
        return dissolve(self.features.geometry.to_numpy())

    @cached_property
    def projection(self) -> Projection:  # type: ignore[override]
        return self._choose(self.crs, self.geometry, self._metric_crs, self.label)

    @cached_property
    def region(self) -> Region:  # type: ignore[override]
        region = self._region()
        if not 0 < region.measure < np.inf:
            cause = f"{self.label} is empty: its area is {region.measure:g}."
            raise InputError(cause, "Give polygons that have an area.", argument="win")
        return region

    def _fingerprint(self) -> str:
        return fingerprint(self.features.geometry.to_numpy())

    def without_union(self) -> Frame:
        """A few hulls serve to choose a projection, and spare the slow union of many polygons."""
        if len(self.features) < _MANY_FEATURES:
            return self
        parts = single_parts(self.features.geometry.to_numpy())
        corners = shapely.bounds(parts)[:, :2]
        corners -= corners.min(axis=0)
        cell = np.floor(corners / (corners.max() or 1) * _HULLS_ACROSS) @ [1, _HULLS_ACROSS + 1]
        order = np.argsort(cell)
        group = np.unique(cell[order], return_inverse=True)[1]
        groups = shapely.multipolygons(parts[order], indices=group)
        loose = PolygonFrame(
            self.features, label=self.label, origin=self.origin, metric_crs=self._metric_crs
        )
        loose.rows, loose.row_count = self.rows, self.row_count
        loose.geometry = shapely.union_all(shapely.convex_hull(groups))
        return loose

    def flat(self, purpose: str) -> Frame:
        if self.projection.metric.is_flat:
            return self
        flat = PolygonFrame(self.features, label=self.label, origin=self.origin, flat=True)
        flat.rows, flat.row_count = self.rows, self.row_count
        return flat

    def _region(self) -> Region:
        confirm = _NativeTest(self.geometry, self.projection)
        if isinstance(self.projection.metric, Sphere):
            polygon = self.project(GeoSeries([self.geometry], crs=self.crs), _WORLD_TOLERANCE)[0]
            return GlobeRegion(polygon, self.projection.metric, confirm, _WORLD_TOLERANCE)
        if self.projection.is_linear:
            polygon = shapely.transform(self.geometry, self.projection.to_metric)
            lower, upper = shapely.bounds(polygon).reshape(2, 2)
            if shapely.get_num_coordinates(polygon) == 5 and polygon.equals(polygon.envelope):
                return BoxRegion(lower, upper)
            return PolygonRegion(polygon)
        vertices = self.projection.to_metric(shapely.get_coordinates(self.geometry))
        tolerance = max(FINEST_TOLERANCE, 2e-8 * float(np.ptp(vertices, axis=0).max()))
        left, _, right, _ = self.geometry.bounds
        period = self.projection.backward.period
        polygon = made_valid(bend([self.geometry], self.projection.to_metric, tolerance))[0]
        if period is not None and right - left >= period * (1 - 1e-9):
            # Close the hairline where the two edges of the map meet.
            polygon = polygon.buffer(tolerance, join_style="mitre")
            polygon = polygon.buffer(-tolerance, join_style="mitre")
        return PolygonRegion(polygon, confirm, tolerance)


class _NativeTest:
    """Whether points in metres are in the window as its own CRS draws it."""

    def __init__(self, geometry: BaseGeometry, projection: Projection) -> None:
        self._geometry, self._projection = geometry, projection

    def __call__(self, points: FloatArray) -> BoolArray:
        x, y = self._projection.to_native(points).T
        with GEOS_LOCK:
            shapely.prepare(self._geometry)
            return shapely.intersects_xy(self._geometry, x, y)
