"""A layer of points as a frame: units that a survey chooses among, such as lakes or households."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.cell_sets import CellSet, Grid, outline_cells
from geopoints._engine.geometry import fingerprint
from geopoints._engine.metrics import Metric
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._frames.frame import Frame
from geopoints._geo.projection import projection_for_points
from geopoints._io.record import Json
from geopoints.errors import InputError


class PointRegion(Region):
    def __init__(self, points: FloatArray, metric: Metric) -> None:
        self.points, self.metric, self.measure = points, metric, float(len(points))
        self.lower, self.upper = points.min(axis=0) - 0.5, points.max(axis=0) + 0.5

    @property
    def dimension(self) -> int:
        return 0

    @cached_property
    def polygon(self) -> BaseGeometry:  # type: ignore[override]
        return shapely.MultiPoint(self.points)

    def contains(self, points: FloatArray) -> BoolArray:
        return self.near(points, 0.0)

    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        chords = kdtree(self.placed(self.points)).query(self.placed(points))[0]
        return self.metric.arc(chords) <= reach

    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        places = (self.points - grid.origin) / grid.size
        return outline_cells(places, places, reach / grid.size).clipped(0, 0, *grid.shape)


class PointFrame(Frame):
    noun, site_units = "points", ("feature",)
    region: PointRegion

    def __init__(
        self, features: GeoDataFrame, *, label: str, origin: Json, metric_crs: CRS | None = None
    ) -> None:
        super().__init__(features.crs, label, origin)
        self.features = features
        #: The points in the layer's own CRS.
        self.native = shapely.get_coordinates(features.geometry.to_numpy())
        self.point_features = self.native
        self.projection = projection_for_points(self.crs, self.native, metric_crs, label)
        self.region = PointRegion(self.projection.to_metric(self.native), self.projection.metric)

    @cached_property
    def geometry(self) -> BaseGeometry:  # type: ignore[override]
        return shapely.MultiPoint(self.native)

    def require_places(self, purpose: str) -> None:
        raise InputError(
            f"{purpose} needs polygons, lines or a raster to place points in, and {self.label} "
            "holds only points.",
            "To choose among them, use sample or thin. For an area, give their buffer or hull.",
            argument="win",
        )

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.region.points[rng.integers(len(self.native), size=count)]

    def _fingerprint(self) -> str:
        return fingerprint([], self.native.astype("<f8").tobytes())
