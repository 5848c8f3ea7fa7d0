"""How far the sites that were measured fall short of an even spread over their frame.

The local variance assumes that every part of a stratum has just its share of the sites. Lost sites
and legacy sites break that, and so do the edges of the frame under a design that is even over the
whole plane, as grids and BAS are. Whether such a design has a site near an edge is a matter of
chance. In a lattice, a whole row along a straight edge comes or goes at once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geopoints._design.methods.method import SamplingMethod
from geopoints._engine.arrays import FloatArray, IntArray, minima, shares
from geopoints._engine.neighbours import kdtree

#: Neighbours are counted within so many times the spacing of the sites. That holds about twelve,
#: which is enough for a steady count.
_REACH = 2.0
#: From the share of their neighbours that the sites lack, to the share that is left to chance.
#: A cell on an edge is only partly in doubt, unless the frame is thinner than the cell. These
#: values, and the next, cover from a square down to a ring of 15 m in benchmarks/levels.
_LACKING, _BY_CHANCE = (0, 0.4, 1), (0, 0.2, 1)
#: BAS is exact in its box. It is as uneven as a grid where this share of the box is empty.
_EMPTY_LIKE_A_GRID = 0.4
#: A site is in the outermost row of a lattice if it is within this share of the spacing of it.
_IN_ROW = 0.25


@dataclass(frozen=True)
class Unevenness:
    #: For each stratum, the share of its sites that count as random ones.
    share: FloatArray
    #: For each axis of a lattice, the part of each site that comes or goes with the first row of
    #: its stratum, and the part that does with the last.
    outer_rows: tuple[tuple[FloatArray, FloatArray], ...] = ()

    def at_edges(
        self,
        method: SamplingMethod,
        angle: float,
        areas: FloatArray,
        strata: IntArray,
        places: FloatArray,
    ) -> Unevenness:
        """With what a method in polygons adds. `areas` are each site's, in the unit of `places`."""
        if not method.ignores_edges:
            return self
        spacing, count = np.sqrt(areas), len(self.share)
        edge = np.interp(_edge_share(spacing, strata, places, count), _LACKING, _BY_CHANCE)
        if method.even_over_box:
            edge = np.minimum(
                edge * _unfilled(areas, strata, places, count) / _EMPTY_LIKE_A_GRID, 1
            )
        rows = []
        if method.rigid and places.shape[1] == 2:
            for turn in (math.radians(angle), math.radians(angle + 90)):
                along = places @ [math.cos(turn), math.sin(turn)]
                rows.append(_outer_rows(along, spacing, strata, count))
        return Unevenness(1 - (1 - self.share) * (1 - edge), tuple(rows))


def strata_apart(places: FloatArray, strata: IntArray, reach: float = 0) -> FloatArray:
    """Places with one more axis that holds the strata apart, so that one search serves them all."""
    return np.column_stack([places, strata * (2 * np.ptp(places, axis=0).sum() + reach + 1)])


def _edge_share(
    spacing: FloatArray, strata: IntArray, places: FloatArray, count: int
) -> FloatArray:
    """The share of its neighbours that a site lacks, since their ground is outside its stratum."""
    apart = strata_apart(places, strata, _REACH * spacing.max())
    found = kdtree(apart).query_ball_point(apart, _REACH * spacing, return_length=True) - 1
    expected = (math.pi * _REACH**2 - 1) * np.bincount(strata, minlength=count)
    return np.clip(
        1 - shares(np.bincount(strata, found, count).astype(float), expected.astype(float)), 0, 1
    )


def _outer_rows(
    along: FloatArray, spacing: FloatArray, strata: IntArray, count: int
) -> tuple[FloatArray, FloatArray]:
    """The first and the last row. They count in full only if they are as long as the others."""
    before, after = (end - minima(end, strata, count)[strata] for end in (along, -along))
    first, last = before < _IN_ROW * spacing, after < _IN_ROW * spacing
    rows = (before + after) / spacing + 1
    lengths = np.bincount(strata, first)[strata] * np.bincount(strata, last)[strata]
    straight = np.minimum(lengths * (rows / np.bincount(strata)[strata]) ** 2, 1)
    # A row leaves when it reaches the edge, which is half a spacing further out than it lies.
    part = straight * rows / np.maximum(rows - 1, 1)
    return first * part, last * part


def _unfilled(areas: FloatArray, strata: IntArray, places: FloatArray, count: int) -> FloatArray:
    """The share of the box around a stratum's sites that is not the stratum's ground."""
    spans = np.column_stack(
        [-minima(-axis, strata, count) - minima(axis, strata, count) for axis in places.T]
    )
    sites = np.bincount(strata, minlength=count)
    # Each site has a row and a column to itself, so the box is one of those wider than they span.
    box = np.sort(spans.clip(0))[:, -2:].prod(axis=1) * (1 + 1 / np.maximum(sites, 1)) ** 2
    return np.clip(1 - shares(np.bincount(strata, areas, count).astype(float), box), 0, 1)
