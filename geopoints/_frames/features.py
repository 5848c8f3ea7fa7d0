"""A layer's features as a frame in which each stands on its own, even where they overlap."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray, owners, ranks
from geopoints._engine.geometry import parts_by_row
from geopoints._engine.pieces import AreaPieces, LinePieces
from geopoints._engine.regions import BoxRegion
from geopoints._frames.frame import Frame
from geopoints._frames.lines import LONGEST_PIECE, segment_keys, segments_of
from geopoints._geo.antimeridian import JUMP
from geopoints._geo.crs import horizontal
from geopoints._geo.ground_area import NOTABLE_ERROR
from geopoints._geo.projection import (
    Projection,
    Transform,
    ellipsoid,
    geodetic,
    ground_lengths,
    metres_in_unit,
)
from geopoints.errors import InputError

#: Metres within which the scale of a map is about its highest at a corner.
_SMALL = 300_000
_PROBES_ACROSS = 33
_BOUND_MARGIN = 1.1


class FeatureFrame(Frame):
    """It draws in the layer's own coordinates, in which the edges are straight.

    A point carries the position of its feature as a third coordinate.
    """

    def __init__(self, whole: Frame, purpose: str, argument: str = "win") -> None:
        if whole.noun not in ("polygons", "lines") or len(whole.axis_columns) not in (0, 2):
            raise InputError(
                f"{purpose} needs polygons or lines to draw in, and {whole.label} has none.",
                "Give a layer of them. Points need a buffer first.",
                argument=argument,
            )
        super().__init__(whole.crs, whole.label, whole.origin)
        self.whole, self.features, self.noun = whole, whole.features, whole.noun
        self.rows, self.row_count = whole.rows, whole.row_count
        shapes = self.features.geometry.to_numpy()
        bounds = shapely.total_bounds(shapes)
        self.projection, self.region = Projection(), BoxRegion(bounds[:2], bounds[2:])
        self.geometry, self._wrap = self.region.polygon, Transform()
        scale = _MapScale.over(self.crs, bounds, self.label, argument)
        self._pieces: AreaPieces | LinePieces
        if whole.per == "length":
            self._pieces = self._line_pieces(shapes, scale is not None)
        else:
            self._pieces = AreaPieces(shapes, scale, scale.bounds if scale else None)

    def _line_pieces(self, lines: ShapeArray, on_ground: bool) -> LinePieces:
        parts, rows = parts_by_row(lines)
        start, end, part = segments_of(parts)
        once = ~pd.DataFrame({"row": rows[part], "segment": segment_keys(start, end)}).duplicated()
        start, step, feature = start[once], (end - start)[once], rows[part][once]
        if self.crs is not None and self.crs.is_geographic:
            jumps = (np.abs(step[:, 0]) >= JUMP) & (np.abs(step[:, 0]) < 360)
            if jumps.any():
                step[jumps, 0] -= 360 * np.sign(step[jumps, 0])
                self._wrap = Transform(None, 360.0, 0.0 if self.region.lower[0] < 0 else 180.0)
        lengths = np.hypot(*step.T)
        # A degree to the east is shorter than one to the north, even where areas are true.
        if self.crs is not None and not horizontal(self.crs).is_engineering:
            cuts = np.ceil(lengths * metres_in_unit(self.crs) / LONGEST_PIECE).astype(np.int64)
            cuts = cuts if on_ground else np.ones_like(cuts)
            segment = owners(cuts)
            step, feature = (step / cuts[:, None])[segment], feature[segment]
            start = start[segment] + ranks(segment)[:, None] * step
            lengths = ground_lengths(self.crs, start, start + step)
        return LinePieces(feature, start, start + step, lengths, len(lines))

    def require_room(self, counts: FloatArray | IntArray, argument: str) -> None:
        """Refuse points for a feature that has no size."""
        if len(flat := np.flatnonzero((counts > 0) & (self._pieces.totals == 0))):
            raise InputError(
                f"Row {self.rows[flat[0]] + 1} of {self.label} is too small to hold a point.",
                "Correct or remove that feature.",
                argument=argument,
            )

    def draw_in(self, feature: IntArray, rng: np.random.Generator) -> FloatArray:
        """One uniform point in the feature at each of these positions."""
        return np.column_stack([self._pieces.draw(feature, rng), feature])

    def to_native(self, points: FloatArray) -> FloatArray:
        return self._wrap(np.ascontiguousarray(points[:, :2]))

    def feature_at(self, points: FloatArray, native: FloatArray) -> IntArray:
        return points[:, 2].astype(np.int64)

    def _fingerprint(self) -> str:
        return self.whole._fingerprint()


class _MapScale:
    """The area on the ground of a unit square of a CRS, up to a constant factor."""

    def __init__(self, crs: CRS, label: str, argument: str) -> None:
        base, self._label, self._argument = geodetic(crs), label, argument
        self._to_angles, self._metres = Transform.between(crs, base), metres_in_unit(crs)
        self._radians = float(base.axis_info[0].unit_conversion_factor)
        self._eccentricity2 = ellipsoid(crs).es

    @classmethod
    def over(
        cls, crs: CRS | None, bounds: FloatArray, label: str, argument: str
    ) -> _MapScale | None:
        """None where the scale is nearly the same throughout some bounds."""
        if crs is None or not ((flat := horizontal(crs)).is_projected or flat.is_geographic):
            return None
        scale = cls(flat, label, argument)
        values = scale._on_lattices(bounds[None], _PROBES_ACROSS)
        return None if np.ptp(values) < NOTABLE_ERROR * values.max() else scale

    def _in_space(self, xy: FloatArray) -> FloatArray:
        lon, lat = self._to_angles(xy).T * self._radians
        normal = 1 / np.sqrt(1 - self._eccentricity2 * np.sin(lat) ** 2)
        out, up = normal * np.cos(lat), normal * (1 - self._eccentricity2) * np.sin(lat)
        return np.column_stack([out * np.cos(lon), out * np.sin(lon), up])

    def __call__(self, xy: FloatArray) -> FloatArray:
        """Zero off the map."""
        with np.errstate(invalid="ignore"):
            here = self._in_space(xy)
            east, north = (self._in_space(xy + step) - here for step in np.eye(2) / self._metres)
            return np.nan_to_num(np.linalg.norm(np.cross(east, north), axis=1))

    def _on_lattices(self, bounds: FloatArray, across: int) -> FloatArray:
        """A row of values for each rectangle."""
        shares = np.stack(np.meshgrid(*2 * [np.linspace(0, 1, across)]), axis=-1).reshape(-1, 2)
        lower, upper = bounds[:, None, :2], bounds[:, None, 2:]
        places = lower + shares * (upper - lower)
        return self(places.reshape(-1, 2)).reshape(len(bounds), len(shares))

    def bounds(self, polygons: ShapeArray) -> FloatArray:
        """For each polygon, a value that the scale does not exceed in it."""
        bounds = shapely.bounds(polygons)
        corners = self._on_lattices(bounds, 2)
        highest = corners.max(axis=1)
        large = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) * self._metres > _SMALL
        highest[large] = self._on_lattices(bounds[large], _PROBES_ACROSS).max(axis=1)
        at_edge = np.flatnonzero(corners.min(axis=1) == 0)
        inside = self(shapely.get_coordinates(shapely.point_on_surface(polygons[at_edge])))
        if not inside.all():
            cause = f"Part of {self._label} lies off the map of its CRS."
            raise InputError(cause, "Check the CRS.", argument=self._argument)
        highest[at_edge] = np.maximum(highest[at_edge], inside)
        return _BOUND_MARGIN * highest
