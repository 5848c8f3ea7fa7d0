"""One uniform place in a ring around each of many points, where the ring meets a region.

A place in a ring is a point of the unit square: the share of the ring's area that is nearer to the
centre, and the share of a turn. Equal cells of that square have equal areas on the ground.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, starts

#: Gives so many numbers that are uniform from 0 to 1.
Random = Callable[[int], FloatArray]
#: Whether some places are within a distance each of the region. For None, whether they are in it.
Near = Callable[[FloatArray, FloatArray | None], BoolArray]

#: Uniform places that are tried in a ring before its cells are searched.
_PLAIN_TRIES = 12
#: The rings that are searched together, which limits the memory.
_AT_ONCE = 256
#: A limit that makes the halving end even where the shapes are degenerate.
_MAX_HALVINGS = 30
#: The search of a ring is given up when it has more cells than this.
_MOST_CELLS = 2**14
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


@dataclass(frozen=True)
class Rings:
    inner: FloatArray
    outer: FloatArray
    #: The places at some distances and azimuths, in radians, from the centres of some rings.
    walk: Callable[[IntArray, FloatArray, FloatArray], FloatArray]
    #: That of the Earth, or None in a plane.
    radius: float | None = None

    def _distances(self, ring: IntArray, share: FloatArray) -> FloatArray:
        ends = np.array([self.inner[ring], self.outer[ring]])
        if self.radius is not None:  # A cap has the area of a disc whose radius is its chord.
            ends = np.sin(np.minimum(ends / self.radius, np.pi) / 2)
        chords = np.sqrt(ends[0] ** 2 + share * (ends[1] ** 2 - ends[0] ** 2))
        return chords if self.radius is None else 2 * self.radius * np.arcsin(chords.clip(0, 1))

    def _at(self, ring: IntArray, shares: FloatArray) -> FloatArray:
        return self.walk(ring, self._distances(ring, shares[:, 0]), 2 * np.pi * shares[:, 1])

    def draw(self, random: Random, near: Near | None = None) -> FloatArray:
        """A place in each ring, or NaN where the ring has no area in the region."""
        waiting, places = np.arange(len(self.outer)), np.full((len(self.outer), 2), np.nan)
        for _ in range(_PLAIN_TRIES):
            tried = self._at(waiting, random(2 * len(waiting)).reshape(-1, 2))
            if near is None:
                return tried
            inside = near(tried, None)
            places[waiting[inside]], waiting = tried[inside], waiting[~inside]
        assert near is not None
        for start in range(0, len(waiting), _AT_ONCE):
            self._search(waiting[start : start + _AT_ONCE], places, random, near)
        return places

    def _search(self, ring: IntArray, places: FloatArray, random: Random, near: Near) -> None:
        """Try again in ever smaller cells, and drop those that cannot meet the region."""
        lower, size = np.zeros((len(ring), 2)), 1.0
        for _ in range(_MAX_HALVINGS):
            size /= 2
            ring, lower = np.repeat(ring, 4), (lower[:, None] + size * _QUARTERS).reshape(-1, 2)
            low, middle, high = (self._distances(ring, lower[:, 0] + size * s) for s in (0, 0.5, 1))
            reach = np.maximum(high - middle, middle - low) + middle * np.pi * size
            alive = near(self._at(ring, lower + size / 2), reach)
            ring, lower = ring[alive], lower[alive]
            # A ring gets as many independent tries as it has cells, and takes the first that hits.
            cells = np.unique(ring, return_counts=True)[1]
            group = owners(cells)
            cell = starts(cells)[group] + (random(len(ring)) * cells[group]).astype(np.int64)
            tried = self._at(ring, lower[cell] + size * random(2 * len(ring)).reshape(-1, 2))
            hits = np.flatnonzero(near(tried, None))
            found, first = np.unique(ring[hits], return_index=True)
            places[found] = tried[hits[first]]
            going_on = np.isnan(places[ring, 0]) & (cells[group] <= _MOST_CELLS)
            if not going_on.any():
                return
            ring, lower = ring[going_on], lower[going_on]
