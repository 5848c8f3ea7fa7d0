"""How much of a polygon, or of some lines, lies in each of many equal discs. Both are exact."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.geometry import GEOS_LOCK
from geopoints._engine.segments import Segments

#: In radii. From the outline itself, an edge is seen under half a turn of either sign.
_ON_OUTLINE, _ASIDE = 1e-8, 1e-6 * np.array([math.cos(1), math.sin(1)])


def _chords(
    segments: Segments, centres: FloatArray, r: float
) -> Iterator[tuple[IntArray, IntArray, FloatArray, FloatArray]]:
    """Blocks of a disc, a segment, and the ends of their common part as seen from the centre."""
    for disc, chain in segments.search(centres, lambda _, gap, radius: gap - radius < r):
        members = segments.chains[:, chain]
        place, pair = np.nonzero(np.diff(members, axis=0, prepend=-1))
        disc, segment = disc[pair], members[place, pair]
        start = segments.start[segment] - centres[disc]
        step = segments.end[segment] - segments.start[segment]
        squared = np.maximum((step**2).sum(axis=1), 1e-300)
        nearest = -(start * step).sum(axis=1) / squared
        room = r**2 - ((start + nearest[:, None] * step) ** 2).sum(axis=1)
        half = np.sqrt(room.clip(0)) / np.sqrt(squared)
        ends = (start + (nearest + side * half).clip(0, 1)[:, None] * step for side in (-1, 1))
        yield disc, segment, next(ends), next(ends)


class DiscAreas:
    """The area of a polygon within a distance of any place.

    Each edge that enters a disc replaces the sector behind its chord with the triangle.

    >>> DiscAreas(shapely.box(0, 0, 9, 9))(np.array([[0.0, 0], [5, 5]]), 2).round(4).tolist()
    [3.1416, 12.5664]
    """

    def __init__(self, polygon: BaseGeometry) -> None:
        self._polygon = shapely.normalize(polygon)  # The inside is to the right of every edge.
        self._segments = Segments(self._polygon)

    def __call__(self, centres: FloatArray, r: float) -> FloatArray:
        on_outline = self._segments.within(centres, _ON_OUTLINE * r)
        centres = np.where(on_outline[:, None], centres + _ASIDE * r, centres)
        with GEOS_LOCK:
            shapely.prepare(self._polygon)
            area = np.where(shapely.contains_xy(self._polygon, *centres.T), math.pi * r**2, 0.0)
        for disc, _, first, last in _chords(self._segments, centres, r):
            cross = first[:, 0] * last[:, 1] - first[:, 1] * last[:, 0]
            angle = np.arctan2(cross, (first * last).sum(axis=1))
            np.add.at(area, disc, (r**2 * angle - cross) / 2)
        return area.clip(0, math.pi * r**2)


class DiscLengths:
    """The length of some segments within a distance of any place. `lengths` are their own."""

    def __init__(self, start: FloatArray, end: FloatArray, lengths: FloatArray) -> None:
        self._segments = Segments.between(start, end)
        self._scale = lengths / np.maximum(np.hypot(*(end - start).T), 1e-300)

    def __call__(self, centres: FloatArray, r: float) -> FloatArray:
        length = np.zeros(len(centres))
        for disc, segment, first, last in _chords(self._segments, centres, r):
            np.add.at(length, disc, np.hypot(*(last - first).T) * self._scale[segment])
        return length
