"""The share of a circle that lies inside a polygon, exactly.

A polygon is the signed sum of the triangles from the circle's centre to its edges. In a triangle,
the circle runs through the angle of the part of the edge that is outside the disc. So the angle
inside the polygon is the full turn, less the signed angles of the parts of edges inside the disc.

An edge wholly in the disc adds the same angle for every larger radius, so with each centre's
circles sorted by radius it is added once to a running sum. Trigonometry for each circle is needed
only where an edge crosses it.
"""

from __future__ import annotations

import numpy as np
from shapely.geometry.base import BaseGeometry

from geopoints._analysis.summaries.outline import directed_edges
from geopoints._analysis.summaries.pairs import BLOCK_PAIRS, blocks, pairs_within, runs
from geopoints._engine.arrays import FloatArray, IntArray, owners, ranges
from geopoints._engine.neighbours import kdtree

_PIECES_IN_REACH = 4
_MOST_EXTRA_PIECES = 2**17
_KEY_ROUNDING = 1e-9


class CircleShares:
    """For circles of radius up to `reach`, with centres inside or at most `slack` outside."""

    def __init__(self, polygon: BaseGeometry, reach: float, slack: float) -> None:
        self._reach, self._slack = reach, slack
        # Edges are cut into short pieces, so that those near a point are found by their middles.
        longest = max(reach / _PIECES_IN_REACH, polygon.length / _MOST_EXTRA_PIECES)
        start, end = directed_edges(polygon)
        length = np.hypot(*(end - start).T)
        count = np.ceil(length / longest).astype(np.int64)
        edge, place = owners(count), ranges(np.zeros_like(count), count)
        direction = ((end - start) / length[:, None])[edge]
        # Angles are measured from the edge's own start, which no cutting has rounded.
        self._x, self._y = start[edge].T.copy()
        self._cos, self._sin = direction.T.copy()
        self._length = (length / count)[edge]
        self._offset = place * self._length
        self._margin = float(self._length.max()) / 2 + slack
        self._middles = start[edge] + direction * (self._offset + self._length / 2)[:, None]
        self._tree = kdtree(self._middles)

    def __call__(self, centres: FloatArray, centre: IntArray, radius: FloatArray) -> FloatArray:
        """The share inside for each circle, given by its centre's position and its radius."""
        search = self._reach + self._margin
        clear = self._tree.query(centres, distance_upper_bound=search)[0] - self._margin
        shares = np.ones(len(radius))
        cut = np.flatnonzero(radius > np.maximum(clear, 0).take(centre))
        if len(cut) == 0:
            return shares
        cut = cut.take(np.argsort(self._key(centre.take(cut), radius.take(cut))))
        sizes = np.bincount(centre.take(cut))
        used = np.flatnonzero(sizes)
        centres, sizes = centres[used], sizes[used]
        starts = np.append(0, np.cumsum(sizes))
        for block in blocks(centres, self._middles, search):
            circles = cut[starts[block.start] : starts[block.stop]]
            angles = self._angles_inside(centres[block], sizes[block], radius.take(circles))
            shares[circles] = angles / (2 * np.pi)
        return shares

    def _key(self, centre: IntArray, radius: FloatArray) -> FloatArray:
        """One number that orders circles by centre, then by radius."""
        return np.minimum(radius / self._reach, 1.5) + 2 * centre

    def _angles_inside(self, centres: FloatArray, sizes: IntArray, radii: FloatArray) -> FloatArray:
        """`radii` holds each centre's circles in turn, `sizes` of them, from the smallest."""
        centre, piece, _ = pairs_within(centres, self._tree, self._reach + self._margin)
        height, begin, end = self._seen_from(centres.take(centre, axis=0), piece)
        side, height = np.sign(height), np.abs(height)
        first, last = np.arctan2(begin, height), np.arctan2(end, height)
        nearest = np.sqrt(height**2 + np.maximum(np.maximum(begin, -end), 0) ** 2)
        farthest = np.sqrt(height**2 + np.maximum(-begin, end) ** 2)

        owner = owners(sizes)
        keys = self._key(owner, radii)
        reached = np.searchsorted(keys, self._key(centre, nearest) - _KEY_ROUNDING)
        passed = np.searchsorted(keys, self._key(centre, farthest) + _KEY_ROUNDING)

        whole, count = side * (last - first), len(radii)
        steps = np.bincount(passed, whole, count + 1)
        steps = steps - np.bincount(np.cumsum(sizes).take(centre), whole, count + 1)
        lost = np.cumsum(steps[:-1], dtype=float)
        for run in runs(passed - reached, BLOCK_PAIRS):
            circle = ranges(reached[run], passed[run])
            seen = owners(passed[run] - reached[run]) + run.start
            radius, low, high = radii.take(circle), first.take(seen), last.take(seen)
            half = np.arccos(np.minimum(height.take(seen) / radius, 1))
            in_disc = np.maximum(np.minimum(half, high) - np.maximum(-half, low), 0)
            lost += np.bincount(circle, side.take(seen) * in_disc, count)

        turn = np.full(len(centres), 2 * np.pi)
        for at in np.unique(centre[nearest <= self._slack]):
            turn[at] = self._turn(centres[at])
        return turn.take(owner) - lost

    def _seen_from(
        self, centres: FloatArray, piece: IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A piece's signed distance from a centre, and its ends from the foot of that distance."""
        x, y = self._x.take(piece) - centres[..., 0], self._y.take(piece) - centres[..., 1]
        cos, sin = self._cos.take(piece), self._sin.take(piece)
        begin = x * cos + y * sin + self._offset.take(piece)
        return x * sin - y * cos, begin, begin + self._length.take(piece)

    def _turn(self, centre: FloatArray) -> float:
        """The angle of the whole boundary, which from a point on it is not the full turn."""
        height, begin, end = self._seen_from(centre, np.arange(len(self._length)))
        angles = np.arctan2(end, np.abs(height)) - np.arctan2(begin, np.abs(height))
        return float((np.sign(height) * angles).sum())
