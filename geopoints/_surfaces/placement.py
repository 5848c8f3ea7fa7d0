"""From a window's metres to the coordinates of a surface, which stays in its own CRS."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import bend, polygons_of
from geopoints._frames.frame import FINEST_TOLERANCE, Frame
from geopoints._geo.crs import crs_text, horizontal, unbound
from geopoints._geo.projection import Projection, Transform
from geopoints._io.read.layers import Layer

_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [0.5, 0.5]])
_SEAM = 0.01  # Metres either side of a map's edge; more than a round trip through PROJ loses.
#: EPSG's codes for the parameters that give a projection's central meridian.
_CENTRAL_MERIDIAN = ("8802", "8812", "8822", "8833")


class Placement:
    def __init__(
        self,
        projection: Projection,
        crs: CRS | None,
        middle_x: float,
        matrix: FloatArray | None = None,
    ) -> None:
        """`matrix` (2 × 3) takes the surface's grid coordinates to its CRS."""
        self._projection, self._crs = projection, crs
        self._out = Transform.between(projection.crs, crs or projection.crs, middle_x)
        self._back = Transform.between(crs, projection.crs)
        self._matrix = np.eye(2, 3) if matrix is None else matrix
        self._inverse = np.linalg.inv(self._matrix[:, :2])
        self.is_linear = self._projection.is_linear and self._out.transformer is None

    def points(self, metric: FloatArray) -> FloatArray:
        x, y = (self._out(self._projection.to_native(metric)) - self._matrix[:, 2]).T
        with np.errstate(invalid="ignore"):
            return np.column_stack([a * x + b * y for a, b in self._inverse])

    def to_metric(self, places: FloatArray) -> FloatArray:
        in_crs = np.column_stack(
            [a * places[:, 0] + b * places[:, 1] + c for a, b, c in self._matrix]
        )
        return self._projection.to_metric(self._back(in_crs))

    def boxes(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Rectangles there that enclose rectangles here."""
        places = lower + _CORNERS[:, None] * (upper - lower)
        *corners, centre = self.points(places.reshape(-1, 2)).reshape(places.shape)
        low, high = np.min(corners, axis=0), np.max(corners, axis=0)
        with np.errstate(invalid="ignore"):
            margin = 1e-9 * (high - low)
            if not self.is_linear:  # How far the centre strays shows how much the edges bow.
                margin = 0.02 * (high - low) + 4 * np.abs(centre - np.mean(corners, axis=0))
            low, high = low - margin, high + margin
        lost = ~np.isfinite(low + high)
        return np.where(lost, -1e300, low), np.where(lost, 1e300, high)

    def polygons(self, metric: ShapeArray, tolerance: float) -> ShapeArray:
        """Polygons there, none empty, with their edges bent to within a tolerance in its units."""
        if self.is_linear:
            return np.asarray(shapely.transform(metric, self.points))
        seam = self._seam(shapely.total_bounds(metric))
        if seam is not None:
            metric = metric.copy()
            for at in np.flatnonzero(shapely.intersects(metric, seam)):
                metric[at] = polygons_of(metric[at].difference(seam))
        placed, filled = metric.copy(), ~shapely.is_empty(metric)
        placed[filled] = bend(metric[filled], self.points, tolerance)
        return placed

    def _seam(self, bounds: FloatArray) -> shapely.Geometry | None:
        """A thin strip, in metres, along any edge of the surface's map that crosses the bounds."""
        lower, upper = bounds.reshape(2, 2)
        outline = shapely.segmentize(shapely.box(*bounds), np.max(upper - lower) / 256)
        with np.errstate(invalid="ignore"):
            steps = np.hypot(*np.diff(self.points(shapely.get_coordinates(outline)), axis=0).T)
        crs = self._crs or self._projection.crs
        if crs is None or steps.max() < 20 * np.median(steps):
            return None
        flat = horizontal(crs)
        base = flat if flat.is_geographic else unbound(flat).geodetic_crs
        if base is None:
            return None
        half_turn, middle = math.pi / base.axis_info[0].unit_conversion_factor, self._out.middle
        if not flat.is_geographic:
            operation = unbound(flat).coordinate_operation
            given = [
                p for p in (operation.params if operation else []) if p.code in _CENTRAL_MERIDIAN
            ]
            middle = float(given[0].value) * given[0].unit_conversion_factor if given else 0.0
            middle *= half_turn / math.pi
        back = Transform.between(base, self._projection.crs)

        def to_metric(angles: FloatArray) -> FloatArray:
            return self._projection.to_metric(back(angles))

        latitudes = np.linspace(-half_turn / 2, half_turn / 2, 3601)
        meridian = np.column_stack([np.full(len(latitudes), middle + half_turn), latitudes])
        path = to_metric(meridian)
        with np.errstate(invalid="ignore"):
            length = np.hypot(*np.diff(path, axis=0).T)
            off = np.hypot(*(path[1:] - path[1:].clip(lower, upper)).T)
            # A far longer step is a jump across the edge of the window's own map.
            near = np.flatnonzero((off < 2 * length) & (length < 1e5))
        if len(near) == 0:
            return None
        lines = shapely.linestrings(np.stack([meridian[near], meridian[near + 1]], axis=1))
        return shapely.union_all(shapely.buffer(bend(lines, to_metric, _SEAM / 2), _SEAM))

    def cell_areas(self, centres: FloatArray, side: float) -> FloatArray:
        """The square metres in small squares there. Not finite where they are off the map."""
        with np.errstate(invalid="ignore"):
            across, down = (
                self.to_metric(centres + move) - self.to_metric(centres - move)
                for move in np.eye(2) * side / 2
            )
            return np.abs(across[:, 0] * down[:, 1] - across[:, 1] * down[:, 0])

    def wraps(self, extent: IntArray) -> BoolArray:
        """Along which of its axes a grid of this extent goes right round the Earth."""
        return np.abs(self._matrix[0, :2]) * extent >= (self._out.period or np.inf) * (1 - 1e-9)

    def gradients(self, metric: FloatArray, step: float) -> FloatArray:
        """At each place, the most that each of the two coordinates changes in a metre."""
        here = self.points(metric)
        with np.errstate(invalid="ignore"):
            # Of the steps either way, one at most crosses the map's edge.
            changes = [
                np.fmin(*(np.abs(self.points(metric + way * move) - here) for way in (1, -1)))
                for move in np.eye(2) * step
            ]
        return np.hypot(*changes) / step


def precision(frame: Frame, placement: Placement) -> float:
    """The metres within which an edge of the frame and one of a surface may be the same edge."""
    region = frame.region
    if placement.is_linear:
        return 16 * float(np.spacing(np.abs([region.lower, region.upper]).max()))
    return max(region.tolerance, FINEST_TOLERANCE)


def warn_of_missing_crs(label: str, assumed: CRS | None, remedy: str = "") -> None:
    if assumed is not None:
        warn(f"{label} has no CRS, so it is taken to be in {assumed.name}.{remedy}")


def anchored_layer(layer: Layer, frame: Frame, name: str) -> Layer:
    """A layer, in the frame's CRS if it has none."""
    frame.meet_crs(layer.features.crs, name)
    if layer.features.crs is not None or frame.crs is None:
        return layer
    if layer.path is not None:
        warn_of_missing_crs(layer.label, frame.crs)
    read_with = {**layer.read_with, "crs": crs_text(frame.crs)}
    return replace(layer, features=layer.features.set_crs(frame.crs), read_with=read_with)
