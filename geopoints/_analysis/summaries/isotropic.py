"""The share of a circle that lies inside a polygon, exactly.

Going round anticlockwise, a circle enters and leaves the polygon where it crosses the boundary.
The angle inside is the sum of the angles at which it leaves, less those at which it enters, up to
whole turns. So only the crossings count, and a chain of edges that lies between two of a centre's
circles is passed over whole.

A circle of radius r crosses an edge's line at the angle of the outward normal ± arccos(h / r),
where h is the line's signed distance from the centre.
"""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from geopoints._analysis.summaries.pairs import runs
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, radix_order, starts
from geopoints._engine.regions import Region
from geopoints._engine.segments import Segments

_BLOCK_CROSSINGS = 2**17
_FEWEST_CELLS, _CELLS_PER_CIRCLE = 32, 24
#: A sum of angles so near to whole turns does not tell a circle inside from one outside.
_DOUBT = 1e-5
#: A direction that no lattice of points or vertices is likely to share.
_ODD_DIRECTION = np.array([np.cos(1), np.sin(1)])

Counts = NDArray[np.int32]


class _Circles:
    """Circles in order of centre and radius, with a table to find those in a range of radii."""

    def __init__(self, centre: IntArray, radius: FloatArray, edges: int) -> None:
        centres = int(centre.max()) + 1
        self._cells = _FEWEST_CELLS + min(_CELLS_PER_CIRCLE * len(radius) // centres, 4 * edges)
        self._scale = (self._cells - 2) / radius.max()
        cell = self.cell(centre, radius)
        self.order = radix_order(cell, centres * self._cells)
        self.radius = radius.take(self.order)
        #: The number of circles before each cell, and up to its end.
        counts = np.zeros(centres * self._cells + 1, dtype=np.int32)
        self._before, self._through = counts[:-1], counts[1:]
        np.add.at(self._through, cell, np.int32(1))
        np.cumsum(counts, out=counts)

    def cell(self, centre: IntArray, distance: FloatArray) -> IntArray:
        """The place in the table of each distance from a centre."""
        cell = np.empty(distance.shape, dtype=np.int64)
        np.clip(distance * self._scale, 0, self._cells - 1, out=cell, casting="unsafe")
        cell += centre * self._cells
        return cell

    def between(self, low: IntArray, high: IntArray) -> tuple[Counts, Counts]:
        """The run of circles in the cells from `low` to `high`."""
        return self._before.take(low), self._through.take(high)

    def may_separate(self, cells: IntArray) -> BoolArray:
        """Whether any circle is in the cells from each row to the next."""
        first, stop = self.between(cells, cells)
        return (stop[1:] != first[:-1]) | (stop[:-1] != first[1:])

    def may_cross(self, centre: IntArray, distance: FloatArray, radius: FloatArray) -> BoolArray:
        """Whether any of a centre's circles may cross a disc."""
        near, far = self.cell(centre, distance - radius), self.cell(centre, distance + radius)
        first, stop = self.between(near, far)
        return stop > first


class CircleShares:
    """For circles with centres in a region, or outside it by rounding alone."""

    def __init__(self, region: Region) -> None:
        self._region = region
        # The normal form has the window on the right of every edge, and we need it on the left.
        self._boundary = Segments([shapely.reverse(shapely.normalize(region.polygon))])
        chains = self._boundary.chains
        vertices = np.concatenate([self._boundary.start[chains[:1]], self._boundary.end[chains]])
        self._vertices = np.moveaxis(vertices, 2, 0).copy()
        across, up = np.diff(self._vertices, axis=1)
        self._squared_length = across**2 + up**2
        normal = np.arctan2(-across, up).T.ravel()
        self._normal, self._cos, self._sin = normal, np.cos(normal), np.sin(normal)

    def __call__(self, centres: FloatArray, centre: IntArray, radius: FloatArray) -> FloatArray:
        """The share inside for each circle, given by its centre's position and its radius."""
        shares = np.ones(len(radius))
        clear = self._boundary.distances(centres, radius.max(initial=0))
        cut = np.flatnonzero(radius > clear.take(centre))
        if len(cut) == 0:
            return shares
        used = np.bincount(centre.take(cut), minlength=len(centres)) > 0
        centres, centre = centres[used], (np.cumsum(used) - 1).take(centre.take(cut))
        circles = _Circles(centre, radius.take(cut), len(self._boundary.start))
        angles = np.zeros(len(cut))
        for some, chain in self._boundary.search(centres, circles.may_cross):
            self._add_crossings(angles, circles, centres, some, chain)

        turns = angles / (2 * np.pi)
        turns -= np.rint(turns)
        mostly_inside, unsure = turns < 0, np.flatnonzero(np.abs(turns) < _DOUBT)
        on_circle = circles.radius[unsure, None] * _ODD_DIRECTION
        on_circle += centres[centre[circles.order[unsure]]]
        mostly_inside[unsure] = self._region.contains(on_circle)
        shares[cut.take(circles.order)] = np.clip(turns + mostly_inside, 0, 1)
        return shares

    def _add_crossings(
        self,
        angles: FloatArray,
        circles: _Circles,
        centres: FloatArray,
        centre: IntArray,
        chain: IntArray,
    ) -> None:
        """Add what some chains contribute to the circles of a centre each."""
        x, y = self._vertices.take(chain, axis=2)
        x -= centres[:, 0].take(centre)
        y -= centres[:, 1].take(centre)
        squared = x * x + y * y
        # Two edges that meet use one distance for their vertex, so no crossing is lost or doubled.
        distance = np.sqrt(squared)
        # An edge dips where it comes nearer to the centre than either of its ends.
        dips = np.abs(squared[1:] - squared[:-1]) < self._squared_length.take(chain, axis=1)
        cell = circles.cell(centre, distance)
        edge = np.flatnonzero(circles.may_separate(cell) | dips)

        count = len(chain)
        link = edge // count
        pair = edge - link * count
        link += chain.take(pair) * len(dips)
        normal = self._normal.take(link)
        height = x.take(edge) * self._cos.take(link) + y.take(edge) * self._sin.take(link)
        start, end = distance.take(edge), distance[1:].take(edge)
        cells = cell.take(edge), cell[1:].take(edge)
        nearest, low = np.minimum(start, end), np.minimum(*cells)
        dip = np.flatnonzero(dips.take(edge))
        nearest[dip] = np.minimum(nearest[dip], np.abs(height[dip]))
        low[dip] = circles.cell(centre.take(pair.take(dip)), nearest[dip])
        first, stop = circles.between(low, np.maximum(*cells))

        sizes = stop - first
        shift = first - starts(sizes)
        for run in runs(sizes, _BLOCK_CROSSINGS):
            at = owners(sizes[run]) + run.start
            skipped = sizes[: run.start].sum(dtype=np.int64)
            circle = shift.take(at) + np.arange(skipped, skipped + len(at))
            radius = circles.radius.take(circle)
            reached = radius > nearest.take(at)
            leaves, enters = (
                (reached & (radius <= far.take(at))).view(np.int8) for far in (start, end)
            )
            half = np.arccos(np.clip(height.take(at) / radius, -1, 1))
            np.add.at(
                angles, circle, (leaves - enters) * normal.take(at) - (leaves + enters) * half
            )
