"""Where a site may stand. Exact distances decide that; buffers only measure its area."""

from __future__ import annotations

import numpy as np
import shapely

from geopoints._design.constraints.cover import Cover
from geopoints._design.constraints.obstacles import Obstacle
from geopoints._design.constraints.polygon_strata import PolygonStrata, subtract
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, shares
from geopoints._engine.geometry import GEOS_LOCK
from geopoints._engine.segments import Margin

_TIGHT = 0.4  # A cover is tight enough when this share of it is eligible.
_HOPELESS = 1e-5
_REMNANT, _AGREEMENT = 1e-2, 2e-3
_STRATUM_CELLS, _ALL_CELLS = 2**14, 2**18
_FINEST = 2**-24  # Of a stratum's extent.
_FEW_VERTICES = 5_000


class Eligible:
    """The part of each stratum that is clear of its edge and of the obstacles.

    Attributes
    ----------
    polygons, area
        Each stratum's eligible part as buffers draw it, and its area.
    counted
        The strata whose area was instead counted from points, by exact distances.
    cover
        Cells, equal within a stratum, that hold all the eligible places.
    """

    def __init__(
        self, strata: PolygonStrata, edge_distance: float, obstacles: list[Obstacle]
    ) -> None:
        self.strata = strata
        self.obstacles = [obstacle for obstacle in obstacles if len(obstacle.shapes)]
        shapes = np.concatenate([np.empty(0, object), *(o.shapes for o in self.obstacles)])
        solid = shapes[shapely.get_dimensions(shapes) == 2]
        self._open, self._has_solids = _without(strata.polygons, solid), len(solid) > 0
        distant = [obstacle for obstacle in self.obstacles if obstacle.distance > 0]
        self._margins = [Margin(obstacle.shapes, obstacle.distance) for obstacle in distant]
        self.polygons = self._open
        if edge_distance > 0:
            # From inside a stratum, no other stratum's boundary is nearer than its own.
            self._margins.append(Margin(strata.polygons, edge_distance))
            self.polygons = _without(_buffered(strata.polygons, -edge_distance), solid)
        if distant:
            buffers = [_buffered(obstacle.shapes, obstacle.distance) for obstacle in distant]
            self.polygons = _without(self.polygons, np.concatenate(buffers))
        self.area: FloatArray = shapely.area(self.polygons)
        self.bounds = shapely.bounds(self._open)
        # A buffer may drop or distort a remnant that is far narrower than its distance.
        doubtful = (self.area < _REMNANT * strata.area) & (shapely.area(self._open) > 0)
        doubtful &= bool(self._margins)
        self.cover = self._tight_cover(doubtful)
        remnants = self.cover[doubtful[self.cover.stratum]]
        count = remnants.integral(self.holds, np.random.default_rng(0))
        self.counted = doubtful & (np.abs(count - self.area) > _AGREEMENT * count)
        self.area[self.counted] = count[self.counted]
        hopeless = shares(self.area, self.cover.totals(self.cover.area)) < _HOPELESS
        self.area[hopeless], self.cover = 0, self.cover[~hopeless[self.cover.stratum]]

    def holds(self, points: FloatArray, stratum: IntArray) -> BoolArray:
        """Whether each point, in metres, is an eligible place of its stratum."""
        native = self.strata.frame.to_native(points)
        eligible = _intersects_xy(self.strata.native, stratum, native)
        if self._has_solids:
            eligible &= _intersects_xy(self._open, stratum, points)
        for margin in self._margins:
            eligible[eligible] = ~margin.covers(points[eligible])
        return eligible

    def may_hold(self, cells: Cover) -> BoolArray:
        """False only for cells with no eligible place in them."""
        centres, radius = cells.lower + cells.size / 2, np.hypot(*cells.size.T) / 2
        possible = _intersects_xy(self._open, cells.stratum, centres)
        rest = cells[~possible]
        # A projected edge is known only to the tolerance.
        slack = np.minimum(2 * self.strata.frame.region.tolerance, rest.size)
        boxes = shapely.box(*(rest.lower - slack).T, *(rest.lower + rest.size + slack).T)
        with GEOS_LOCK:
            possible[~possible] = shapely.intersects(self._open[rest.stratum], boxes)
        for margin in self._margins:
            possible[possible] = ~margin.covers(centres[possible], radius[possible])
        return possible

    def _tight_cover(self, doubtful: BoolArray) -> Cover:
        stratum = np.flatnonzero((self.area > 0) | doubtful)
        lower, extent = self.bounds[:, :2], self.bounds[:, 2:] - self.bounds[:, :2]
        cells = Cover(lower[stratum], extent[stratum], stratum, np.ones(len(stratum)), len(lower))
        while True:
            loose = _TIGHT * cells.totals(cells.area) > self.area
            loose &= cells.largest(cells.size.max(axis=1)) > _FINEST * extent.max(axis=1)
            loose &= cells.counts < min(_STRATUM_CELLS, _ALL_CELLS / max(loose.sum(), 1))
            if not loose.any():
                return cells
            cells, new = cells.split(loose[cells.stratum])
            kept = ~new
            kept[new] = self.may_hold(cells[new])
            cells = cells[kept]


def _intersects_xy(polygons: ShapeArray, stratum: IntArray, xy: FloatArray) -> BoolArray:
    with GEOS_LOCK:
        shapely.prepare(polygons)
        shapes = polygons[0] if len(polygons) == 1 else polygons[stratum]
        return shapely.intersects_xy(shapes, xy[:, 0], xy[:, 1])


def _buffered(shapes: ShapeArray, distance: float) -> ShapeArray:
    few = shapely.get_num_coordinates(shapes).sum() < _FEW_VERTICES
    return shapely.buffer(shapes, distance, quad_segs=64 if few else 16)


def _without(polygons: ShapeArray, cuts: ShapeArray) -> ShapeArray:
    if len(cuts) == 0:
        return polygons
    owner, cut = shapely.STRtree(cuts).query(polygons, predicate="intersects")
    return subtract(polygons, owner, cuts[cut])
