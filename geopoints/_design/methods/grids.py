"""Grids with a site in each cell: at one place in all of them, or at random in each.

The number of sites is then random. Each grid is laid through a random eligible place, which makes
a layout as likely as it has sites. Equal weights that sum to the area are then exactly unbiased,
and no stratum is missed.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from geopoints._design.constraints.cover import Cover
from geopoints._design.methods.method import Quota, SamplingMethod
from geopoints._engine.arrays import FloatArray, IntArray, starts
from geopoints._engine.lattice import HEXAGONAL_ASPECT, cells_meeting, located, rotation, turned

#: How often a site that is too close to another tries a new place in its cell, before it is left
#: out.
_REDRAWS = 100
#: The two sides of a cell of unit area.
_SQUARE = np.eye(2)
_RHOMBUS = np.array([[1, 0], [0.5, HEXAGONAL_ASPECT]]) / HEXAGONAL_ASPECT**0.5


class GridQueue:
    """The sites of each stratum's grid, row by row. It is laid on axes along its cells' sides."""

    in_turn, fills_gaps = True, False

    def __init__(
        self, quota: Quota, rng: np.random.Generator, *, jittered: bool, cell: FloatArray
    ) -> None:
        inclusion, side = quota.inclusion, quota.side
        self._eligible, self._rng = inclusion.eligible, rng
        self._axes = cell @ rotation(quota.angle)
        back = np.linalg.inv(self._axes).astype(float)
        self.rounds = _REDRAWS if jittered else 1
        anchor = np.full((len(side), 2), np.nan)
        anchor[side > 0] = inclusion.draw((side > 0).astype(np.int64), rng)
        within = rng.random((len(side), 2))
        origin = turned(back, anchor) - within * side[:, None]
        cover = inclusion.cells[np.isfinite(anchor[inclusion.cells.stratum, 0])]
        if not np.array_equal(back, _SQUARE):
            cover = _on_axes(cover, back, side)
        stratum, place = cells_meeting(
            cover.lower, cover.size, cover.stratum, origin, side[:, None]
        )
        offsets = within[stratum]
        if jittered:
            free = place.any(axis=1)  # The anchor's own cell keeps the anchor.
            offsets[free] = rng.random((free.sum(), 2))
        size = side[stratum, None]
        lower = located(origin[stratum], size, place)
        points = turned(self._axes, located(lower, size, offsets))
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
            fresh = located(self._lower[site], self._size[site], self._rng.random((len(site), 2)))
            fresh = turned(self._axes, fresh)
            held = self._eligible.holds(fresh, stratum[again])
            points[again[held]] = fresh[held]
        return points


def _on_axes(cover: Cover, back: FloatArray, side: FloatArray) -> Cover:
    """Rectangles on a grid's axes that hold the cells. Long cells are cut first, to fit closely."""
    while (
        long := cover.size.max(axis=1) > 4 * np.maximum(cover.size.min(axis=1), side[cover.stratum])
    ).any():
        cover = cover.split(long)[0]
    size = turned(np.abs(back), cover.size)
    return replace(cover, lower=turned(back, cover.lower + cover.size / 2) - size / 2, size=size)


_on_grid = partial(
    SamplingMethod,
    bytes_a_site=650,
    exact_count=False,
    takes_prob=False,
    takes_spares=False,
    takes_angle=True,
    ignores_edges=True,
    needs_flat_map=True,
)
SYSTEMATIC = _on_grid(
    name="systematic",
    title="A square lattice",
    queue=partial(GridQueue, jittered=False, cell=_SQUARE),
    steps_along_lines=True,
    rigid=True,
)
STRATIFIED_GRID = _on_grid(
    name="stratified_grid",
    title="One random site in each cell of a square grid",
    queue=partial(GridQueue, jittered=True, cell=_SQUARE),
)
HEXAGONAL = _on_grid(
    name="hexagonal",
    title="A hexagonal lattice",
    queue=partial(GridQueue, jittered=False, cell=_RHOMBUS),
    rigid=True,
    spacing=float(_RHOMBUS[0, 0]),
)
