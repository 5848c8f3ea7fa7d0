"""How distance is measured between the points of a region: on a flat map, or round the Earth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray

#: Metres by which a straight piece may stray from the curved edge that it stands for.
CHORD_TOLERANCE = 0.05
#: A limit that makes the halving end even where the shapes are degenerate.
_MAX_HALVINGS = 40
_SEAM = 2.0  # Metres. Layers often stop a hair short of the antimeridian or a pole.


class Metric:
    """Straight distances in the region's own coordinates."""

    is_flat = True

    def placed(self, points: FloatArray) -> FloatArray:
        """Coordinates in which two points are within r exactly if they are within `chord(r)`."""
        return points

    def chord(self, r: float) -> float:
        """A distance on the ground as a straight one between placed points."""
        return r

    def arc(self, chords: FloatArray) -> FloatArray:
        """The inverse of `chord`."""
        return chords

    def moved(self, points: FloatArray, offsets: FloatArray) -> FloatArray:
        """Points after walking offsets along the two axes."""
        return points + offsets

    def radii(self, lower: FloatArray, size: FloatArray) -> FloatArray:
        """For rectangles, how far any placed point of each can be from its placed centre."""
        return np.broadcast_to(np.hypot(*size.T) / 2, len(lower))

    def straight_pieces(self, start: FloatArray, end: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The placed ends of segments that follow some edges. Further columns are kept."""
        return start, end

    def boundary(
        self, start: FloatArray, end: FloatArray, polygon: IntArray
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        """The edges of some polygons, without those that only the edge of the map makes."""
        return start, end, polygon


FLAT = Metric()


@dataclass(frozen=True)
class Sphere(Metric):
    """Distances round the Earth, for points on a cylindrical equal-area map of it.

    They are measured on the sphere that has the ellipsoid's area, which is true to 0.12%.
    """

    #: The map's x at half a turn from its middle, and its y at the north pole.
    half_turn: float
    pole: float

    is_flat = False

    @property
    def radius(self) -> float:
        return math.sqrt(self.half_turn * self.pole / math.pi)

    def _angles(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The longitude, and the sine and cosine of the latitude."""
        sine = np.clip(points[:, 1] / self.pole, -1, 1)
        return points[:, 0] * (math.pi / self.half_turn), sine, np.sqrt((1 - sine) * (1 + sine))

    def placed(self, points: FloatArray) -> FloatArray:
        lon, sine, cosine = self._angles(points)
        return self.radius * np.column_stack([cosine * np.cos(lon), cosine * np.sin(lon), sine])

    def chord(self, r: float) -> float:
        return 2 * self.radius * math.sin(min(r / (2 * self.radius), math.pi / 2))

    def arc(self, chords: FloatArray) -> FloatArray:
        angles = 2 * np.arcsin(np.minimum(chords / (2 * self.radius), 1))
        return np.where(np.isinf(chords), np.inf, self.radius * angles)

    def moved(self, points: FloatArray, offsets: FloatArray) -> FloatArray:
        """Along great circles. The offsets are to the east and the north."""
        lon, sine, cosine = self._angles(points)
        angle = np.hypot(*offsets.T) / self.radius
        east, north = offsets.T * np.sinc(angle / math.pi) / self.radius
        outward = cosine * np.cos(angle) - sine * north
        # NumPy's arctan2 gives other last digits on some processors, which would move the points.
        turned = np.fromiter(map(math.atan2, east.tolist(), outward.tolist()), float, len(east))
        turns = (lon + turned) / math.pi
        height = sine * np.cos(angle) + cosine * north
        return np.column_stack([((turns + 1) % 2 - 1) * self.half_turn, height * self.pole])

    def radii(self, lower: FloatArray, size: FloatArray) -> FloatArray:
        centres, size = self.placed(lower + size / 2), np.broadcast_to(size, lower.shape)
        # Within half a turn of longitude, a corner is the farthest.
        corners = (self.placed(lower + size * step) for step in ([0, 0], [0, 1]))
        farthest = np.max([np.linalg.norm(corner - centres, axis=1) for corner in corners], axis=0)
        return np.where(size[:, 0] > self.half_turn, 2 * self.radius, farthest)

    def straight_pieces(self, start: FloatArray, end: FloatArray) -> tuple[FloatArray, FloatArray]:
        done, at, edge = [], np.zeros(len(start)), np.arange(len(start))
        for halvings_left in range(_MAX_HALVINGS, -1, -1):
            middle, first, last = (start + end) / 2, self.placed(start), self.placed(end)
            chord, offset = last - first, self.placed(middle) - first
            along = (offset * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-300)
            stray = np.linalg.norm(offset - along.clip(0, 1)[:, None] * chord, axis=1)
            bent = (stray > CHORD_TOLERANCE) & (halvings_left > 0)
            ends = np.hstack([first, start[:, 2:]]), np.hstack([last, end[:, 2:]])
            done.append([column[~bent] for column in (*ends, at, edge)])
            if not bent.any():
                break
            start, end = (
                np.vstack([start[bent], middle[bent]]),
                np.vstack([middle[bent], end[bent]]),
            )
            half = 0.5 ** (_MAX_HALVINGS + 1 - halvings_left)
            at, edge = np.append(at[bent], at[bent] + half), np.tile(edge[bent], 2)
        start, end, at, edge = map(np.concatenate, zip(*done, strict=True))
        order = np.lexsort((at, edge))  # End to end, they are quicker to search.
        return start[order], end[order]

    def boundary(
        self, start: FloatArray, end: FloatArray, polygon: IntArray
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        inner = np.array([self.half_turn - _SEAM, self.pole - _SEAM**2 / (2 * self.radius)])
        seam, polar = ((np.minimum(start, end) > inner) | (np.maximum(start, end) < -inner)).T
        # The seam is a boundary where a polygon lies on one side of it only. Sorted, the ends of
        # its edges there open and close those stretches in turn.
        y, owner = np.append(start[seam, 1], end[seam, 1]), np.tile(polygon[seam], 2)
        order = np.lexsort((y, owner))
        ends = np.column_stack([np.full(len(y), self.half_turn), y[order]])
        low, high, owner = ends[::2], ends[1::2], owner[order][::2]
        real = np.linalg.norm(self.placed(high) - self.placed(low), axis=1) > _SEAM
        kept = ~(seam | polar)
        return (
            np.vstack([start[kept], low[real]]),
            np.vstack([end[kept], high[real]]),
            np.append(polygon[kept], owner[real]),
        )

    def eastward_scale(self, y: FloatArray) -> FloatArray:
        """The metres on the ground in a metre of x. Those in a metre of y are its inverse."""
        return self._angles(np.column_stack([y, y]))[2] * math.pi * self.radius / self.half_turn

    def sideways(self, y: FloatArray, reach: float) -> FloatArray:
        """The most that x changes within `reach` of a point at each y: half a turn near a pole."""
        cosine = self._angles(np.column_stack([y, y]))[2]
        angle = math.sin(min(reach / self.radius, math.pi / 2))
        with np.errstate(divide="ignore", invalid="ignore"):
            turns = np.where(angle < cosine, np.arcsin(angle / cosine) / math.pi, 1)
        return turns * self.half_turn
