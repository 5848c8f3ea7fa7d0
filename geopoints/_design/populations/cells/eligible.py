"""Which cells of a raster the constraints leave eligible.

A block of cells is tested as one square. If a limit of the constraints may cross it, it is cut into
smaller squares, and so on down to single cells. So the cost follows the length of the limits, and
not the number of cells.

Where a site may be any place, the eligible part of a cell that a limit crosses is measured with at
least 16 points.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from geopoints._design.constraints.clearance import Clearance
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.locate import Locator
from geopoints._engine.margins import Margin
from geopoints._engine.metrics import Metric
from geopoints._frames.raster_cells import STRIP
from geopoints._geo.cell_grid import lattice

#: Whether none, all or some of a square is eligible.
CLOSED, OPEN, PARTLY = 0, 1, 2
#: The corners of a unit square, the middles of its sides, and in row 4 its centre.
_NINE_POINTS = lattice(*np.array([[0, 0.5, 1]] * 2))
#: A square is cut into so many along each side. The side of a block is a power of it.
_BRANCHES = 4

States = NDArray[np.uint8]


class OpenCells:
    """With `by_centre`, a cell is open or closed as its centre is. Otherwise it may be `PARTLY`."""

    def __init__(
        self,
        clearance: Clearance,
        to_metric: Callable[[FloatArray], FloatArray],
        metric: Metric,
        by_centre: bool,
    ) -> None:
        self._clearance, self._to_metric, self._metric = clearance, to_metric, metric
        self._by_centre = by_centre
        self._outlines, self._excluded = (
            Margin(clearance.excluded, 0, metric),
            Locator(clearance.excluded),
        )
        self._known: dict[tuple[int, int, int], bytes] = {}

    def allows(self, places: FloatArray, stratum: IntArray) -> BoolArray:
        points = self._to_metric(places)
        allowed = np.isfinite(points[:, 0] + points[:, 1])
        allowed[allowed] = self._clearance.allows(points[allowed], stratum[allowed])
        return allowed

    def of_block(self, top: int, left: int, stratum: int) -> States:
        """The rows and columns of a whole block, for a site of a stratum."""
        if (key := (top, left, stratum)) not in self._known:
            states, side = np.full((1, 1), PARTLY, dtype=np.uint8), STRIP
            while True:
                unsure = states == PARTLY
                corners = np.argwhere(unsure)[:, ::-1] * float(side) + [left, top]
                states[unsure] = self._of_squares(corners, side, np.full(len(corners), stratum))
                if side == 1 or not (states == PARTLY).any():
                    break
                states = states.repeat(_BRANCHES, axis=0).repeat(_BRANCHES, axis=1)
                side //= _BRANCHES
            self._known[key] = zlib.compress(states.repeat(side, 0).repeat(side, 1).tobytes(), 1)
        return np.frombuffer(zlib.decompress(self._known[key]), np.uint8).reshape(STRIP, STRIP)

    def _of_squares(self, corners: FloatArray, side: int, stratum: IntArray) -> States:
        if side == 1 and self._by_centre:
            return self.allows(corners + 0.5, stratum).astype(np.uint8)
        nodes = self._to_metric((corners[:, None] + side * _NINE_POINTS).reshape(-1, 2))
        with np.errstate(invalid="ignore"):
            placed = self._metric.placed(nodes).reshape(len(corners), len(_NINE_POINTS), -1)
            chords = np.linalg.norm(placed - placed[:, 4:5], axis=2).max(axis=1)
        states, known = np.full(len(corners), PARTLY, dtype=np.uint8), np.isfinite(chords)
        centres, stratum = nodes[4 :: len(_NINE_POINTS)][known], stratum[known]
        radius = 1.1 * self._metric.arc(chords[known])
        off_outline = self._outlines.distances(centres, radius) > radius
        is_excluded = self._excluded.first_holder(centres) >= 0
        closed = (off_outline & is_excluded) | ~self._clearance.keeps_distances(
            centres, stratum, radius
        )
        is_open = (
            off_outline & ~is_excluded & (self._clearance.room(centres, stratum, radius) >= radius)
        )
        states[known] = np.where(closed, CLOSED, np.where(is_open, OPEN, PARTLY))
        return states
