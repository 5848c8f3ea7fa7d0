"""The share of a window that a shifted copy of it covers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from geopoints._engine.arrays import FloatArray, owners, ranges
from geopoints._engine.cell_sets import edges
from geopoints._engine.regions import BoxRegion, Region

_STEPS = 1024
_FIRST_DIRECTIONS, _HALVINGS = 128, 7
_MOST_DIRECTIONS = 2048
_TOLERANCE = 2e-3
_SMALL_SHARE = 0.05  # Below this the tolerance is no longer relative.
_FEWEST_CROSSINGS, _MOST_CROSSINGS = 2**13, 2**16


def overlap_shares(region: Region, reach: float) -> Callable[[FloatArray], FloatArray]:
    """A function of shifts no longer than `reach`."""
    if isinstance(region, BoxRegion):
        return partial(_rectangle_overlap, region.upper - region.lower)
    return _PolygonOverlap(region, reach)


def _rectangle_overlap(sides: FloatArray, shifts: FloatArray) -> FloatArray:
    across, up = (np.maximum(1 - np.abs(shifts[:, axis]) / sides[axis], 0) for axis in (0, 1))
    return across * up


class _PolygonOverlap:
    """Interpolates a table by direction and length, with more directions where it bends.

    In one direction the overlap is the integral of the overlaps along parallel lines, each of
    which is exact. Unlike pixels, lines lose nothing of thin strips and far-flung islands.
    """

    def __init__(self, region: Region, reach: float) -> None:
        end, start = edges(shapely.normalize(region.polygon))
        self._start, self._end = start - start[0], end - start[0]
        self._reach = reach
        self._crossings = np.clip(8 * len(start), _FEWEST_CROSSINGS, _MOST_CROSSINGS)
        angles = np.linspace(0, np.pi, _FIRST_DIRECTIONS + 1).tolist()
        rows = {angle: self._row(angle) for angle in angles}
        gaps = list(pairwise(angles))
        for _ in range(_HALVINGS):
            bent = []
            for low, high in gaps:
                middle = (low + high) / 2
                row = rows[middle] = self._row(middle)
                error = np.abs((rows[low] + rows[high]) / 2 - row)
                if np.any(error > _TOLERANCE * np.maximum(row, _SMALL_SHARE)):
                    bent += [(low, middle), (middle, high)]
            gaps = bent if len(rows) + len(bent) <= _MOST_DIRECTIONS else []
        self._angles = np.array(sorted(rows))
        self._table = np.array([rows[angle] for angle in sorted(rows)])

    def __call__(self, shifts: FloatArray) -> FloatArray:
        x, y = shifts.T
        turn = np.interp(np.arctan2(y, x) % np.pi, self._angles, np.arange(len(self._angles)))
        length = np.sqrt(x * x + y * y) * (_STEPS / self._reach)
        row = np.minimum(turn.astype(np.int64), len(self._angles) - 2)
        column = np.minimum(length.astype(np.int64), _STEPS - 1)
        turn, length = turn - row, length - column
        low, high = (
            self._table[at, column] * (1 - length) + self._table[at, column + 1] * length
            for at in (row, row + 1)
        )
        return low * (1 - turn) + high * turn

    def _row(self, angle: float) -> FloatArray:
        """The shares for shifts in one direction.

        A line that enters and leaves the window at x[0] < x[1] < ... overlaps itself, shifted by
        t, in its length inside, less t for each stretch inside, plus max(t - (x[l] - x[k]), 0)
        for each k < l, with a minus sign where l - k is even.
        """
        x = self._line_crossings(angle)
        inside = (x[1::2] - x[::2]).sum()
        shifts = np.linspace(0, self._reach, _STEPS + 1)
        slopes, offsets = np.zeros((2, _STEPS + 2))
        first, lag = np.arange(len(x) - 1), 1
        while len(first):
            gaps = x[first + lag] - x[first]
            close = gaps < self._reach
            first, gaps = first[close], gaps[close]
            step = (gaps * (_STEPS / self._reach)).astype(np.int64) + 1
            sign = 1 if lag % 2 else -1
            slopes += sign * np.bincount(step, minlength=_STEPS + 2)
            offsets += sign * np.bincount(step, gaps, _STEPS + 2)
            lag += 1
            first = first[first + lag < len(x)]
        return (
            1 + (shifts * (np.cumsum(slopes)[:-1] - len(x) / 2) - np.cumsum(offsets)[:-1]) / inside
        )

    def _line_crossings(self, angle: float) -> FloatArray:
        """Where evenly spaced lines cross the boundary, with the lines laid end to end."""
        cos, sin = np.cos(angle), np.sin(angle)
        (x0, y0), (x1, y1) = (
            (x * cos + y * sin, y * cos - x * sin) for x, y in (self._start.T, self._end.T)
        )
        spacing = np.abs(y1 - y0).sum() / self._crossings
        y0, y1 = y0 / spacing - 0.5, y1 / spacing - 0.5
        low, high = (np.ceil(pick(y0, y1)).astype(np.int64) for pick in (np.minimum, np.maximum))
        edge, line = owners(high - low), ranges(low, high)
        x = x0[edge] + (line - y0[edge]) / (y1 - y0)[edge] * (x1 - x0)[edge]
        return np.sort(x + line * (np.ptp(x) + 2 * self._reach))
