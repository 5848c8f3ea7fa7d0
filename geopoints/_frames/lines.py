"""A layer of lines as a frame, such as streams, roads or transects."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray, owners, ranks
from geopoints._engine.geometry import fingerprint, parts_by_row
from geopoints._engine.lines import LineRegion
from geopoints._engine.poisson_tiles import LineTiles
from geopoints._engine.scatter import Rate
from geopoints._frames.frame import FINEST_TOLERANCE, Frame
from geopoints._geo.antimeridian import JUMP
from geopoints._geo.projection import (
    Transform,
    ground_lengths,
    measuring_projection,
    metres_in_unit,
)
from geopoints._io.record import Json
from geopoints.errors import InputError

_TRUE_ENOUGH = 0.0025
#: Metres over which the scale of a map is taken to be constant.
LONGEST_PIECE = 2_000


class LineFrame(Frame):
    noun, per = "lines", "length"
    region: LineRegion

    def __init__(
        self,
        features: GeoDataFrame,
        *,
        label: str,
        origin: Json,
        metric_crs: CRS | None = None,
        chained: bool = False,
        overlapping: bool = False,
    ) -> None:
        super().__init__(features.crs, label, origin)
        self.features, self._metric_crs = features, metric_crs
        self._parts, rows = parts_by_row(features.geometry.to_numpy())
        start, end, part = segments_of(self._parts)
        if len(start) == 0:
            raise InputError(
                f"{label} is empty: its lines have no length.", "Give other lines.", argument="win"
            )
        # As where polygons overlap, a segment that is there twice counts for its first feature.
        keys = pd.Index(segment_keys(start, end))
        once = np.ones(len(keys), dtype=bool) if overlapping else ~keys.duplicated()
        feature = pd.Series(rows[part], keys)[once]
        if chained:
            paths: BaseGeometry | ShapeArray = self.geometry
            if len(feature) < len(keys):  # A repeated segment would look like a junction.
                paths = shapely.multilinestrings(np.stack([start, end], axis=1)[once])
            start, end, _ = segments_of(shapely.get_parts(shapely.line_merge(paths)))
            keys = pd.Index(segment_keys(start, end))
            once = ~keys.duplicated()
        start, end = start[once], end[once]
        self._feature = (feature[keys[once]] if chained else feature).to_numpy()
        self._wrap = Transform()
        if self.crs is not None and self.crs.is_geographic:
            end = self._short_way(start, end, quietly=chained or overlapping)
        self.projection = measuring_projection(self.crs, _sketch(start, end), metric_crs, label)
        self.region = self._region(start, end)

    @cached_property
    def geometry(self) -> BaseGeometry:  # type: ignore[override]
        return shapely.multilinestrings(self._parts)  # type: ignore[return-value]

    def _short_way(self, start: FloatArray, end: FloatArray, quietly: bool) -> FloatArray:
        step = end[:, 0] - start[:, 0]
        jumps = (np.abs(step) >= JUMP) & (np.abs(step) < 360)
        if not jumps.any():
            return end
        if not quietly:
            warn(
                f"{self.label}: {jumps.sum():,} segment(s) jump across the antimeridian. They are "
                "taken to go the short way. If the long way is meant, add vertices along them."
            )
        self._wrap = Transform(
            None, 360.0, 0.0 if min(start[:, 0].min(), end[:, 0].min()) < 0 else 180.0
        )
        return end - np.column_stack([360 * np.sign(step) * jumps, 0 * step])

    def _region(self, start: FloatArray, end: FloatArray) -> LineRegion:
        projection = self.projection
        on_ground = self._metric_crs is None and projection.error > _TRUE_ENOUGH
        if self.crs is not None and (on_ground or not projection.is_linear):
            rough = np.hypot(*(end - start).T) * metres_in_unit(self.crs)
            pieces = np.ceil(rough / LONGEST_PIECE).astype(np.int64)
            segment = owners(pieces)
            step = ((end - start) / pieces[:, None])[segment]
            start = start[segment] + ranks(segment)[:, None] * step
            end, self._feature = start + step, self._feature[segment]
        if on_ground and self.crs is not None:
            lengths = ground_lengths(self.crs, start, end)
        else:
            lengths = np.hypot(*(projection.to_metric(end) - projection.to_metric(start)).T)
        # A segment along a pole has no length.
        real = lengths > 0
        start, end, lengths, self._feature = (
            start[real],
            end[real],
            lengths[real],
            self._feature[real],
        )
        if not 0 < lengths.sum() < math.inf:
            cause = f"{self.label} has lines off the map of its CRS, or with no length."
            raise InputError(cause, "Check the CRS.", argument="win")
        outline = partial(self._in_metres, start, end)
        region = LineRegion(start, end, lengths, projection.to_metric, projection.metric, outline)
        region.tolerance = 0.0 if projection.is_linear else FINEST_TOLERANCE
        return region

    def _in_metres(self, start: FloatArray, end: FloatArray) -> BaseGeometry:
        ends = np.stack([self.projection.to_metric(xy) for xy in (start, end)], axis=1)
        # On a map of the whole Earth, leave out the pieces that cross from one edge to the other.
        seen = np.abs(ends[:, 0, 0] - ends[:, 1, 0]) < getattr(
            self.projection.metric, "half_turn", np.inf
        )
        return shapely.line_merge(shapely.multilinestrings(ends[seen]))  # type: ignore[return-value]

    def chained(self) -> LineFrame:
        """The same lines, with the chainage running on wherever just two of them meet."""
        return self._again(chained=True)

    def overlapping(self) -> LineFrame:
        """The same lines, with a segment that features share counted for each of them."""
        return self._again(overlapping=True)

    def _again(self, **form: bool) -> LineFrame:
        frame = LineFrame(
            self.features, label=self.label, origin=self.origin, metric_crs=self._metric_crs, **form
        )
        frame.rows, frame.row_count = self.rows, self.row_count
        return frame

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        in_order = self.region.at(np.sort(rng.random(count)) * self.measure)
        return in_order.take(rng.permutation(count), axis=0)

    def poisson_tiles(self, rate: Rate, reach: float, halo: float, limit: float) -> LineTiles:
        return LineTiles(self.region, rate, halo, limit)

    def to_native(self, points: FloatArray) -> FloatArray:
        if points.shape[1] == 2:
            return super().to_native(points)
        return self._wrap(self.region.native_at(points[:, 2]))

    def feature_at(self, points: FloatArray, native: FloatArray) -> IntArray:
        if points.shape[1] == 2:
            return super().feature_at(points, native)
        return self._feature[self.region.segment_of(points[:, 2])]

    @property
    def segment_features(self) -> IntArray:
        """The row of the feature that each of the region's segments belongs to."""
        return self._feature

    def _fingerprint(self) -> str:
        return fingerprint(self.features.geometry.to_numpy())


def segments_of(paths: ShapeArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """The starts and ends of the segments that have a length, and the path of each."""
    xy, path = shapely.get_coordinates(paths, return_index=True)
    moves = (xy[1:, 0] != xy[:-1, 0]) | (xy[1:, 1] != xy[:-1, 1])
    at = np.flatnonzero((path[1:] == path[:-1]) & moves)
    return xy.take(at, axis=0), xy.take(at + 1, axis=0), path[at]


def segment_keys(start: FloatArray, end: FloatArray) -> NDArray[np.uint64]:
    """A hash of each segment, the same in both directions."""
    mix = pd.util.hash_array
    first, last = (
        mix(mix(xy[:, 0] + 0.0) * np.uint64(3) + mix(xy[:, 1] + 0.0)) for xy in (start, end)
    )
    return first + last


def _sketch(start: FloatArray, end: FloatArray) -> BaseGeometry:
    """A few of the segments, the outermost among them, by which to choose a projection."""
    outermost = [
        find(xy[:, axis])
        for xy in (start, end)
        for axis in (0, 1)
        for find in (np.argmin, np.argmax)
    ]
    some = np.union1d(outermost, np.arange(0, len(start), len(start) // 500 + 1))
    return shapely.multilinestrings(np.stack([start[some], end[some]], axis=1))  # type: ignore[return-value]
