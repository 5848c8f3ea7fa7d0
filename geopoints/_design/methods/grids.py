"""Square grids with a site in each cell: at one place in all of them, or at random in each.

The number of sites is then random. Each grid is laid through a random eligible place, which makes
a layout as likely as it has sites. Equal weights that sum to the area are then exactly unbiased,
and no stratum is missed.
"""

from __future__ import annotations

import numpy as np

from geopoints._design.constraints.cover import Cover
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._engine.arrays import FloatArray, IntArray, owners, ranks, starts

_REDRAWS = 100


class GridQueue:
    """The sites of each stratum's grid, row by row. `side` is zero for strata that get none."""

    in_turn, fills_gaps = True, False

    def __init__(
        self, inclusion: Inclusion, side: FloatArray, jittered: bool, rng: np.random.Generator
    ) -> None:
        self._eligible, self._rng = inclusion.eligible, rng
        self.rounds = _REDRAWS if jittered else 1
        anchor = np.full((len(side), 2), np.nan)
        anchor[side > 0] = inclusion.draw((side > 0).astype(np.int64), rng)
        within = rng.random((len(side), 2))
        origin = anchor - within * side[:, None]
        cover = inclusion.cells[np.isfinite(anchor[inclusion.cells.stratum, 0])]
        stratum, place = _grid_cells(cover, origin, side)
        offsets = within[stratum]
        if jittered:
            free = place.any(axis=1)  # The anchor's own cell keeps the anchor.
            offsets[free] = rng.random((free.sum(), 2))
        size = side[stratum, None]
        lower = origin[stratum] + place * size
        points = lower + offsets * size
        held = self._eligible.holds(points, stratum)
        self._points, self._lower, self._size = points[held], lower[held], size[held]
        self.counts = np.bincount(stratum[held], minlength=len(side))

    def offer(self, stratum: IntArray, turn: IntArray) -> FloatArray:
        site = starts(self.counts)[stratum] + turn
        points = self._points[site]
        self._points[site] = np.nan
        again = np.flatnonzero(np.isnan(points[:, 0]))
        if len(again) and self.rounds > 1:
            site = site[again]
            fresh = self._lower[site] + self._rng.random((len(site), 2)) * self._size[site]
            held = self._eligible.holds(fresh, stratum[again])
            points[again[held]] = fresh[held]
        return points


def _grid_cells(cover: Cover, origin: FloatArray, side: FloatArray) -> tuple[IntArray, IntArray]:
    """The strata, and the columns and rows, of the grid cells that meet the cover."""
    offset, size = cover.lower - origin[cover.stratum], side[cover.stratum, None]
    first = np.floor(offset / size).astype(np.int64)
    span = np.floor((offset + cover.size) / size).astype(np.int64) - first + 1
    cell = owners(span.prod(axis=1))
    row, column = np.divmod(ranks(cell), span[cell, 0])
    keys = np.column_stack([first[cell, 0] + column, first[cell, 1] + row, cover.stratum[cell]])
    keys = keys[np.lexsort(keys.T)]
    keys = keys[np.diff(keys, axis=0, prepend=keys[:1] - 1).any(axis=1)]
    return keys[:, 2], keys[:, :2]
