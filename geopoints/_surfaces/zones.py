"""Polygons with a value each, as a surface."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable
from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import (
    GEOS_LOCK,
    dissolve,
    fingerprint,
    make_boxes,
    polygons_of,
    subtract,
)
from geopoints._engine.locate import Locator
from geopoints._engine.scatter import Integrals
from geopoints._frames.frame import Frame
from geopoints._frames.window import Window
from geopoints._geo.crs import CrsLike
from geopoints._geo.projection import Projection
from geopoints._io.columns import numeric_column
from geopoints._io.read.layers import Layer, LayerLike, read_layer
from geopoints._io.record import Json
from geopoints._surfaces.placement import Placement, anchored_layer, precision, warn_of_missing_crs
from geopoints._surfaces.surface import Surface
from geopoints._units import counting_unit
from geopoints._wording import named

# Reprojecting a layer leaves slivers along its edge. They are gaps only if they add up to much.
_SLIVER_SHAPE, _SLIVER_SHARE = 1e-3, 2.5e-4
_LEAST_GAP = 1e-8  # Of the window.
_GAP_PROBES = 2**16


class Zones(Surface):
    """A surface that is constant on each polygon of a layer, and zero elsewhere.

    Parameters
    ----------
    layer : path, GeoDataFrame or Window
        The polygons, in any CRS. Where they overlap, the first counts.
    column : str
        The column of values. Nulls count as zero, with a warning.
    per : str
        For an intensity, the unit of area that the values count points in: "m2", "ha", "km2", …
    layer_name : str, optional
        The layer, where the file has several with polygons.
    crs : str, int or pyproj.CRS, optional
        The CRS of a layer that lacks one.

    Examples
    --------
    >>> import geopandas, shapely, geopoints as gp
    >>> halves = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]
    >>> stands = geopandas.GeoDataFrame({"stems": [0, 300]}, geometry=halves)
    >>> bool(gp.poisson(gp.Zones(stands, "stems"), rng=1).geometry.x.min() > 0.5)
    True
    """

    def __init__(
        self,
        layer: LayerLike | Window,
        column: str,
        per: str = "m2",
        *,
        layer_name: str | None = None,
        crs: CrsLike | None = None,
    ) -> None:
        self._per, self._unit, self._column = per, counting_unit(per, "per"), column
        source = layer.features if isinstance(layer, Window) else layer
        self._layer = read_layer(
            source, kind="polygon", layer=layer_name, crs=crs, argument="layer"
        )
        self._values = numeric_column(
            self._layer.features, column, "column", self._layer.label, signed=True
        )

    @classmethod
    def _of_values(cls, layer: Layer, column: str, values: FloatArray) -> Zones:
        """Plain numbers on a layer that has been read, such as the codes of a column of text."""
        zones = cls.__new__(cls)
        zones._layer, zones._column, zones._values = layer, column, values
        return zones

    def __repr__(self) -> str:
        return f"<Zones: {self._column} of {len(self._values):,} polygons, per {self._per}>"

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        features = self._layer.features
        if features.crs is None:
            warn_of_missing_crs(named(name), crs)
        placement = Placement(Projection(crs), features.crs, features.total_bounds[::2].mean())
        zone = self._locator.first_holder(placement.points(xy))
        return np.append(self._values, np.nan)[zone] / self._unit

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> ZonesField:
        frame.require_plane(f"A surface as {named(name)}")
        return ZonesField(self, frame, name, reach)

    def _scaled(self, factor: float) -> Zones:
        values = {"value": self._values * factor / self._unit}
        return Zones(GeoDataFrame(values, geometry=self._layer.features.geometry), "value")

    def _anchored(self, frame: Frame, name: str) -> Zones:
        return self._of_values(anchored_layer(self._layer, frame, name), self._column, self._values)

    @property
    def _polygons(self) -> GeoDataFrame:
        return GeoDataFrame({"value": self._values}, geometry=self._layer.features.geometry)

    @property
    def _polygon_layer(self) -> Layer:
        return self._layer

    @cached_property
    def _layout(self) -> Hashable:
        return fingerprint(self._layer.features.geometry.to_numpy()), self._layer.features.crs

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._layer.features.geometry.to_numpy())

    def _record(self) -> Json:
        record = {"kind": "zones", "column": self._column, "per": self._per, **self._layer.origin}
        return record | {"fingerprint": self._fingerprint}

    @cached_property
    def _fingerprint(self) -> str:
        values = np.append(np.nan_to_num(self._values) / self._unit, 0.0)
        corners = shapely.get_coordinates(self._layer.features.geometry.to_numpy())
        return hashlib.sha256(values.tobytes() + corners.tobytes()).hexdigest()[:32]


class ZonesField:
    def __init__(self, zones: Zones, frame: Frame, name: str, reach: float) -> None:
        layer = zones._layer
        self.name = f"{name} ({zones._column})"
        if layer.features.crs is None:
            warn_of_missing_crs(named(self.name), frame.crs)
        numeric_column(layer.features, zones._column, name, layer.label)  # Refuses negative values.
        frame.meet_crs(layer.features.crs, self.name)
        polygons = layer.features.geometry.to_numpy()
        left, _, right, _ = layer.features.total_bounds
        self._placement = Placement(frame.projection, layer.features.crs, (left + right) / 2)
        self._locator = Locator(polygons)
        # The last entry is for places in no zone, which the locator calls -1.
        self._values = np.append(np.nan_to_num(zones._values) / zones._unit, 0.0)
        self.peak = float(self.bounds(*(end[None] for end in frame.region.footprint(reach)))[0])
        per_metre = self._placement.gradients(frame.probes[:64], frame.region.measure**0.5 / 1e3)
        widths = shapely.area(polygons) / shapely.length(polygons)
        self.resolution = float(widths.min() / np.nanmax(per_metre))
        self.mean = float(self.values(frame.probes).mean())
        self._frame, self._crs = frame, layer.features.crs
        self._precision = precision(frame, self._placement)
        self._report_gaps(np.isnan(zones._values), reach)
        self.record = zones._record()

    def values(self, points: FloatArray) -> FloatArray:
        return self._values[self._locator.first_holder(self._placement.points(points))]

    def bounds(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        low, high = self._placement.boxes(lower, upper)
        boxes, tree = make_boxes(low.clip(-1e15), high.clip(None, 1e15)), self._locator.tree
        box, zone = tree.query(boxes)
        with GEOS_LOCK:
            shapely.prepare(tree.geometries[np.unique(zone)])
            meets = shapely.intersects(tree.geometries[zone], boxes[box])
        bounds = np.zeros(len(boxes))
        np.maximum.at(bounds, box[meets], self._values[zone[meets]])
        return bounds

    def integrals(self, polygons: ShapeArray) -> Integrals:
        zone, pieces, _ = self._pieces
        values = self._values[zone]
        pieces, values = pieces[values > 0], values[values > 0]
        pairs = shapely.STRtree(pieces).query(polygons)
        polygon, piece = pairs[:, np.lexsort(pairs[::-1])]
        with GEOS_LOCK:
            shapely.prepare(polygons)
            meets = shapely.intersects(polygons[polygon], pieces[piece])
            polygon, piece = polygon[meets], piece[meets]
            common = pieces[piece]
            cut = ~shapely.covers(polygons[polygon], common)
        common[cut] = shapely.intersection(common[cut], polygons[polygon[cut]])
        area = shapely.area(common)
        area[cut & (area < self._precision * shapely.length(common))] = 0
        mass, positive = (
            np.bincount(polygon, weights, len(polygons)).astype(float)
            for weights in (area * values[piece], area)
        )
        whole = shapely.area(polygons)
        full = (positive > 0) & (whole - positive < self._precision * shapely.length(polygons))
        return Integrals(mass, np.where(full, whole, positive))

    @cached_property
    def _pieces(self) -> tuple[IntArray, ShapeArray, shapely.Geometry]:
        """The zones at the window, what earlier ones leave of each in metres, and their union."""
        hull = np.array([self._frame.region.polygon.convex_hull])
        step = self._frame.measure**0.5 / 1e3
        per_metre = np.nanmin(self._placement.gradients(self._frame.probes[:64], step))
        parts = shapely.get_parts(self._placement.polygons(hull, step * per_metre))
        lower, upper = np.hsplit(shapely.bounds(parts), 2)
        margin = 0.01 * (upper - lower) + 2 * step * per_metre
        around = shapely.union_all(make_boxes(lower - margin, upper + margin))
        zone = np.sort(self._locator.tree.query(around))
        shapes = self._locator.tree.geometries[zone]
        if not self._placement.is_linear:
            # A local projection would turn a zone that runs round the world inside out.
            for at in np.flatnonzero(~shapely.covers(around, shapely.envelope(shapes))):
                shapes[at] = polygons_of(shapely.GeometryCollection([shapes[at] & around]))
        zone, shapes = zone[shapely.area(shapes) > 0], shapes[shapely.area(shapes) > 0]
        if len(zone) == 0:
            return zone, shapes, shapely.Polygon()
        shapes = self._frame.project(GeoSeries(shapes, crs=self._crs or self._frame.crs))
        union = dissolve(shapes)
        if shapely.area(shapes).sum() > union.area * (1 + 1e-10):
            later, earlier = shapely.STRtree(shapes).query(shapes, predicate="intersects")
            shapes = subtract(shapes, later[earlier < later], shapes[earlier[earlier < later]])
        return zone, shapes, union

    def _share_without_value(self, null: BoolArray) -> float:
        zone, pieces, valued = self._pieces
        if null[zone].any():
            valued = (
                dissolve(pieces[~null[zone] & ~shapely.is_empty(pieces)])
                if not null[zone].all()
                else shapely.Polygon()
            )
        window = self._frame.region.polygon
        gaps = shapely.get_parts(window.difference(valued))
        area, length = shapely.area(gaps), shapely.length(gaps)
        real = area > self._precision * length
        compact = real & (area > _SLIVER_SHAPE * (length / 2) ** 2)
        share = float(area[real].sum() / window.area)
        if share and self._frame.noun == "raster":  # Its polygon may be only a hull of the cells.
            places = self._frame.draw(_GAP_PROBES, np.random.default_rng(0))
            holder = self._locator.first_holder(self._placement.points(places))
            share = float(np.append(null, True)[holder].mean())
            return share if share > _SLIVER_SHARE else 0.0
        return (
            share
            if share > _SLIVER_SHARE or area[compact].sum() > _LEAST_GAP * window.area
            else 0.0
        )

    def _report_gaps(self, null: BoolArray, reach: float) -> None:
        frame = self._frame
        if missing := self._share_without_value(null):
            percent = np.format_float_positional(100 * missing, 3, fractional=False, trim="-")
            warn(
                f"{named(self.name)} has no value on about {percent}% of the window, "
                "outside its polygons or where they are null. It counts as zero there."
            )
        elif reach > 0:
            moves = np.random.default_rng(0).uniform(-1, 1, frame.probes.shape) * reach / 2**0.5
            outline = shapely.get_coordinates(frame.region.polygon)
            around = np.resize(outline[:: len(outline) // len(moves) + 1], moves.shape) + moves
            if (self._locator.first_holder(self._placement.points(around)) < 0).any():
                warn(
                    f"{named(self.name)} does not cover the {reach:g} m around the window from "
                    "which points have an effect. It counts as zero there."
                )
