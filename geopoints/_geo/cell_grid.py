"""Where the cells of a raster lie on the Earth, and how large each is.

A *place* on the grid is (column, row), counted from its first corner and not always whole.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._geo.crs import horizontal, unbound
from geopoints._geo.projection import Projection, Transform, full_turn, geodetic, metres_in_unit

#: First row, first column, row after the last, column after the last.
PixelSpan = tuple[int, int, int, int]

_NODES = 129
_EVEN = 3e-7  # Areas that differ by less than this share are equal but for rounding.
_CYLINDRICAL = ("Mercator", "Popular", "Equidistant Cylindrical", "Lambert Cylindrical")


def lattice(x: FloatArray, y: FloatArray) -> FloatArray:
    """Every pair of an x and a y, row by row."""
    return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])


class CellGrid:
    """
    Attributes
    ----------
    lower, upper
        The part of the grid that counts. A global one may reach past a pole, or repeat a column.
    side
        The rough width and height of a cell, in metres.
    """

    def __init__(self, shape: tuple[int, ...], placement: FloatArray, crs: CRS | None) -> None:
        self.shape, self.placement, self.crs = shape, placement, crs
        self.lower, self.upper = np.zeros(2), np.array(shape[::-1], dtype=float)
        self.side = np.hypot(*placement[:, :2]) * (1 if crs is None else metres_in_unit(crs))
        (dx, skew_x, _), (skew_y, dy, top) = placement
        self._is_upright = skew_x == skew_y == 0
        self._turn = None if crs is None else full_turn(horizontal(crs))
        if self._turn and self._is_upright:
            poles = np.sort((np.array([-1, 1]) * self._turn / 4 - top) / dy)
            if np.abs(poles.clip(0, shape[0]) - [0, shape[0]]).max() <= 1:
                self.lower[1], self.upper[1] = poles.clip(0, shape[0])
            if self._turn / abs(dx) > shape[1] - 2.5:
                self.upper[0] = min(shape[1], self._turn / abs(dx))

    def to_native(self, places: FloatArray) -> FloatArray:
        xy = np.column_stack(
            [a * places[:, 0] + b * places[:, 1] + c for a, b, c in self.placement]
        )
        if self._turn:  # Rounding must not take an edge past the pole.
            at_pole = np.abs(np.abs(xy[:, 1]) - self._turn / 4) < 1e-9
            xy[at_pole, 1] = np.sign(xy[at_pole, 1]) * self._turn / 4
        return xy

    def to_places(self, native: FloatArray) -> FloatArray:
        x, y = native[:, 0] - self.placement[0, 2], native[:, 1] - self.placement[1, 2]
        if self._is_upright:
            return np.column_stack([x / self.placement[0, 0], y / self.placement[1, 1]])
        with np.errstate(invalid="ignore"):
            return np.column_stack([a * x + b * y for a, b in np.linalg.inv(self.placement[:, :2])])

    def centres(self, cells: FloatArray | IntArray) -> FloatArray:
        """The places in the middle of what counts of some cells."""
        return (np.maximum(cells, self.lower) + np.minimum(cells + 1, self.upper)) / 2

    def shape_of(self, polygon: BaseGeometry) -> BaseGeometry:
        """A polygon of whole cells, in the grid's CRS."""
        return shapely.transform(
            polygon, lambda at: self.to_native(at.clip(self.lower, self.upper))
        )

    @cached_property
    def outline(self) -> BaseGeometry:
        """Its extent in its CRS; where the corners are off the map, points that are on it."""
        native = self.to_native(lattice(*np.linspace(self.lower, self.upper, 33).T))
        on_map = self.on_map(native)
        if on_map.all() or not on_map.any():
            return self.shape_of(shapely.box(*self.lower, *self.upper))
        return shapely.MultiPoint(native[on_map])

    @cached_property
    def _round_trip(self) -> tuple[Transform, Transform] | None:
        if self.crs is None or not (flat := horizontal(self.crs)).is_projected:
            return None
        operation = unbound(flat).coordinate_operation
        if operation is not None and operation.method_name.startswith(_CYLINDRICAL):
            return None  # Such a map may be drawn on past its edge.
        return Transform.between(flat, geodetic(flat)), Transform.between(geodetic(flat), flat)

    def on_map(self, native: FloatArray) -> BoolArray:
        """Which coordinates are places on Earth. The corners of an oval world map are not."""
        if self._round_trip is None or self.crs is None:
            return np.ones(len(native), dtype=bool)
        there, back = self._round_trip
        return np.abs(back(there(native)) - native).max(axis=1) * metres_in_unit(self.crs) < 1e4

    @cached_property
    def _is_all_usable(self) -> bool:
        is_whole = not self.lower.any() and (self.upper == self.shape[::-1]).all()
        return bool(is_whole) and self.outline.geom_type == "Polygon"

    def usable(self, span: PixelSpan) -> BoolArray | None:
        """Which cells of a span are on Earth and not repeated, or None if all are."""
        top, left, bottom, right = span
        if self._is_all_usable:
            return None
        rows, columns = np.arange(top, bottom), np.arange(left, right)
        in_rows = (rows + 1 > self.lower[1] + 1e-6) & (rows < self.upper[1] - 1e-6)
        in_columns = columns < self.upper[0] - 1e-3
        if not (in_rows.all() and in_columns.all()):
            return in_rows[:, None] & in_columns
        if self.outline.geom_type == "Polygon":
            return None
        # Only where the corners of a small block disagree is each cell tested.
        step = int(np.clip(min(self.shape) // 128, 1, 16))
        x, y = (
            np.arange(a + 0.5, b + step, step, dtype=float)
            for a, b in ((left, right), (top, bottom))
        )
        on = self.on_map(self.to_native(lattice(x, y))).reshape(len(y), -1).astype(np.uint8)
        corners = on[1:, 1:] + on[1:, :-1] + on[:-1, 1:] + on[:-1, :-1]
        corners = corners.repeat(step, axis=0).repeat(step, axis=1)[: len(rows), : len(columns)]
        usable, unsure = corners == 4, (corners > 0) & (corners < 4)
        centres = np.argwhere(unsure)[:, ::-1] + [left + 0.5, top + 0.5]
        usable[unsure] = self.on_map(self.to_native(centres))
        return usable


class CellAreas:
    """The areas of a grid's cells in a projection's metres, times any `scale` of those.

    The area for each unit of the grid is smooth, so a cubic spline through a lattice of its values
    gives it to about eight digits, and the spline's integral over each cell is that cell's area.

    Attributes
    ----------
    constant
        The area of every cell, if they are equal.
    by_row
        Whether the cells of each row are equal.
    peak
        A bound on `density`.
    """

    def __init__(
        self,
        grid: CellGrid,
        projection: Projection,
        scale: Callable[[FloatArray], FloatArray] | None = None,
    ) -> None:
        self._grid = grid
        self.constant: float | None = None
        self.by_row = True
        self._last_rows: tuple[tuple[int, int], FloatArray] | None = None
        (a, b, _), (c, d, _) = grid.placement.tolist()
        map_area = abs(a * d - b * c)
        if projection.is_linear and scale is None:
            self.constant = self.peak = map_area * projection.scale**2
            return
        from scipy.interpolate import CubicSpline, RectBivariateSpline

        extent = grid.upper - grid.lower
        step = np.maximum(extent * 1e-5, np.minimum(extent / 20, 50 / grid.side))
        x, y = np.linspace(grid.lower + 2 * step, grid.upper - 2 * step, _NODES).T
        self._values = values = self._measured(projection, lattice(x, y), step, scale)
        self.peak = float(values.max()) * 1.01
        self.by_row = bool(np.ptp(values, axis=1).max() < _EVEN * self.peak)
        self.by_row &= bool(grid.upper[0] > grid.shape[1] - 1e-3 or grid.upper[0] % 1 < 1e-3)
        if np.ptp(values) < _EVEN * self.peak:
            level = float(np.median(values))  # On an equal-area map, 30 m make just 900 m².
            on_map = map_area * (1 if grid.crs is None else metres_in_unit(grid.crs)) ** 2
            self.constant = self.peak = on_map if abs(on_map - level) < _EVEN * level else level
        box = [grid.lower[1], grid.upper[1], grid.lower[0], grid.upper[0]]
        self._spline = RectBivariateSpline(y, x, values, bbox=box)
        self._integrals = [CubicSpline(at, np.eye(_NODES)).antiderivative() for at in (x, y)]

    def _measured(
        self,
        projection: Projection,
        nodes: FloatArray,
        step: FloatArray,
        scale: Callable[[FloatArray], FloatArray] | None,
    ) -> FloatArray:
        from scipy.ndimage import distance_transform_edt

        grid = self._grid

        def placed(places: FloatArray) -> FloatArray:
            points = projection.metric.placed(projection.to_metric(grid.to_native(places)))
            return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))

        with np.errstate(invalid="ignore"):
            across, down = (placed(nodes + move) - placed(nodes - move) for move in np.diag(step))
            values = np.linalg.norm(np.cross(across, down), axis=1) / (4 * step.prod())
        if scale is not None:
            values *= scale(projection.to_metric(grid.to_native(nodes)))
        known = np.isfinite(values) & grid.on_map(grid.to_native(nodes))
        # Off the map, the nearest value in the same row: oval maps have one scale along each.
        nearest = distance_transform_edt(
            ~known.reshape(_NODES, -1), (_NODES, 1), return_distances=False, return_indices=True
        )
        return values.reshape(_NODES, -1)[tuple(nearest)]

    def density(self, places: FloatArray) -> FloatArray:
        """The area for each unit of the grid, at some places."""
        if self.constant is not None:
            return np.full(len(places), self.constant)
        counts = ((places >= self._grid.lower) & (places <= self._grid.upper)).all(axis=1)
        return np.where(counts, self._spline.ev(places[:, 1], places[:, 0]), 0)

    def of(self, span: PixelSpan) -> FloatArray:
        """The areas of a span's cells: rows and columns, or one column if `by_row`."""
        top, left, bottom, right = span
        if self.constant is not None:
            return np.full((bottom - top, 1), self.constant)
        last = self._last_rows  # Blocks are read row by row.
        if last is None or last[0] != (top, bottom):
            values = self._values.mean(axis=1, keepdims=True) if self.by_row else self._values
            self._last_rows = last = (top, bottom), self._weights(1, top, bottom) @ values
        return np.maximum(last[1] if self.by_row else last[1] @ self._weights(0, left, right).T, 0)

    def _weights(self, axis: int, first: int, stop: int) -> FloatArray:
        edges = np.arange(first, stop + 1).clip(self._grid.lower[axis], self._grid.upper[axis])
        return np.diff(self._integrals[axis](edges), axis=0)
