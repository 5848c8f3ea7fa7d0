"""Where a site may stand in polygons, and how large that ground is.

Exact distances decide whether a place is eligible. Buffers serve only to measure the eligible area,
which the weights need. Where a buffer cannot be trusted, as for a thin remnant or on a map of the
world, the area is instead *counted*: it is estimated from evenly spread points.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from geopoints._checks import warn
from geopoints._design.constraints.clearance import Clearance
from geopoints._design.constraints.cover import FEWEST_PROBES, Cover
from geopoints._design.constraints.polygon_strata import PolygonStrata
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, shares
from geopoints._engine.geometry import GEOS_LOCK, clip, subtract
from geopoints._engine.margins import Margin
from geopoints._engine.metrics import Sphere

# These values are choices that trade time or memory against precision. They steer how random
# numbers are used, so changing one can move the points of a seed.
_TIGHT = 0.4  # A cover is tight enough when this share of it is eligible.
#: A stratum whose eligible part is less than this share of its cover is taken to have none.
_HOPELESS = 1e-5
#: An eligible part under this share of its stratum is also counted, and the count is used if it
#: differs from the buffers by more than the second share.
_REMNANT, _AGREEMENT = 1e-2, 2e-3
#: The most cells in the cover of one stratum, and of all.
_STRATUM_CELLS, _ALL_CELLS = 2**14, 2**18
_FINEST = 2**-24  # Of a stratum's extent.
#: Shapes with fewer vertices get buffers with finer arcs.
_FEW_VERTICES = 5_000
#: The points that count the areas of all the strata, where every feature is one.
_ALL_PROBES = 2**22
_EVEN_SCALE = 0.004  # Over a small stratum, the world map's scale changes by less than this.
_NOTABLE_ERROR = 0.005  # A standard error.


class Eligible:
    """The part of each stratum that is clear of its edge, and that a `Clearance` allows.

    Attributes
    ----------
    polygons, area
        Each stratum's eligible part as buffers draw it, and its area. On the world map, the
        polygons of a counted stratum ignore the distances.
    counted
        The strata whose area was instead counted from points, by exact distances.
    cover
        Cells, equal within a stratum, that hold all the eligible places.
    """

    def __init__(
        self, strata: PolygonStrata, edge_distance: FloatArray, clearance: Clearance
    ) -> None:
        self.strata, self.metric = strata, strata.frame.region.metric
        self._edge_distance, self._clearance = edge_distance, clearance
        self.obstacles = clearance.obstacles
        self._edge = (
            self._margin(strata.outlines, edge_distance.max()) if edge_distance.any() else None
        )
        self.polygons = self._open = _without(strata.polygons, clearance.excluded)
        self.bounds = shapely.bounds(self._open)
        if isinstance(self.metric, Sphere):
            self._measure_round_the_earth(self.metric)
        else:
            self._measure_on_the_map()
        self.cover: Cover
        hopeless = shares(self.area, self.cover.totals(self.cover.area)) < _HOPELESS
        self.area[hopeless], self.cover = 0, self.cover[~hopeless[self.cover.stratum]]

    def holds(self, points: FloatArray, stratum: IntArray) -> BoolArray:
        """Whether each point, in metres, is an eligible place of its stratum."""
        native = self.strata.frame.to_native(points)
        eligible = _intersects_xy(self.strata.native, stratum, native)
        eligible[eligible] = self.allows(points[eligible], stratum[eligible])
        return eligible

    def allows(self, points: FloatArray, stratum: IntArray) -> BoolArray:
        """The same, for points that are known to be in their strata."""
        allowed = np.ones(len(points), dtype=bool)
        if len(self._clearance.excluded):
            allowed = _intersects_xy(self._open, stratum, points)
        allowed[allowed] = self._keeps_distances(points[allowed], stratum[allowed])
        return allowed

    def may_hold(self, cells: Cover) -> BoolArray:
        """False only for cells with no eligible place in them."""
        possible = self._meets(cells)
        rest = cells[possible]
        possible[possible] = self._keeps_distances(rest.centres, rest.stratum, self._radii(rest))
        return possible

    def room(self, points: FloatArray, stratum: IntArray, reach: float) -> FloatArray:
        """The distance from eligible places to the edge of their eligible area, up to `reach`."""
        flat = self.metric.is_flat
        polygons = np.where(self.counted & flat, self.strata.polygons, self.polygons)
        room = np.minimum(self._margin(polygons, reach).distances(points, reach, stratum), reach)
        if flat or not self.counted.any():
            return room
        if self._edge is not None:
            least = self._edge_distance[stratum]
            edge = self._margin(self.strata.outlines, reach + self._edge_distance.max())
            room = np.minimum(room, edge.distances(points, least + reach, stratum) - least)
        return np.minimum(room, self._clearance.room(points, stratum, reach))

    def _margin(self, polygons: ShapeArray, distance: float) -> Margin:
        # Unless strata overlap, no other stratum's boundary is nearer to a place than its own.
        return Margin(polygons, distance, self.metric, apart=self.strata.overlapping)

    def _keeps_distances(
        self, points: FloatArray, stratum: IntArray, radius: float | FloatArray = 0.0
    ) -> BoolArray:
        kept = self._clearance.keeps_distances(points, stratum, radius)
        if self._edge is not None:
            limit = self._edge_distance[stratum] - radius
            kept[kept] = ~self._edge.covers(points[kept], limit[kept], stratum[kept])
        return kept

    def _radii(self, cells: Cover) -> FloatArray:
        return self.metric.arc(self.metric.radii(cells.lower, cells.size))

    def _meets(self, cells: Cover) -> BoolArray:
        """`may_hold`, if there were no distances to keep."""
        possible = _intersects_xy(self._open, cells.stratum, cells.centres)
        rest = cells[~possible]
        # A projected edge is known only to the tolerance.
        slack = np.minimum(2 * self.strata.frame.region.tolerance, rest.size)
        boxes = shapely.box(*(rest.lower - slack).T, *(rest.lower + rest.size + slack).T)
        with GEOS_LOCK:
            possible[~possible] = shapely.intersects(self._open[rest.stratum], boxes)
        return possible

    def _measure_on_the_map(self) -> None:
        strata, clearance, edge = self.strata, self._clearance, self._edge_distance
        if edge.any():
            inner = np.where(edge > 0, _buffered(strata.outlines, -edge), strata.polygons)
            self.polygons = _without(inner, clearance.excluded)
        if clearance.distanced:
            self.polygons = self._without_buffers(self.polygons)
        # A buffer may drop or distort a remnant that is far narrower than its distance.
        doubtful = shapely.area(self.polygons) < _REMNANT * strata.area
        doubtful &= (shapely.area(self._open) > 0) & ((edge > 0) | bool(clearance.distanced))
        if clearance.near is not None:
            reach = _buffered(clearance.near.shapes, clearance.near.farthest)
            self.polygons = clip(self.polygons, *_meeting(self.polygons, reach))
        self.area: FloatArray = shapely.area(self.polygons)
        self.cover = self._tight_cover(self.area, (self.area > 0) | doubtful, self.may_hold)
        remnants = self.cover[doubtful[self.cover.stratum]]
        count = remnants.integral(self.holds, np.random.default_rng(0))
        self.counted = doubtful & (np.abs(count - self.area) > _AGREEMENT * count)
        self.area[self.counted] = count[self.counted]

    def _without_buffers(self, polygons: ShapeArray) -> ShapeArray:
        obstacles, every = self._clearance.distanced, np.arange(len(polygons))
        distances = np.column_stack([obstacle.distance_in(every) for obstacle in obstacles])
        polygons = polygons.copy()
        for row in np.unique(distances, axis=0):
            alike = (distances == row).all(axis=1)
            buffers = [_buffered(o.shapes, r) for o, r in zip(obstacles, row, strict=True)]
            polygons[alike] = _without(polygons[alike], np.concatenate(buffers))
        return polygons

    def _measure_round_the_earth(self, sphere: Sphere) -> None:
        """Buffers are wrong on the world map, so most areas are counted."""
        whole, edge = shapely.area(self._open), self._edge_distance
        boxes = self._boxes(whole > 0)
        radii, reached = self._radii(boxes), np.zeros(len(whole), dtype=bool)
        reached[boxes.stratum] = self._clearance.room(boxes.centres, boxes.stratum, radii) < radii
        small = _is_small(self.strata.polygons, sphere) & (edge > 0) & ~reached
        self.polygons = self._open.copy()
        inner = _shrunk(self.strata.polygons[small], edge[small], sphere)
        self.polygons[small] = _without(inner, self._clearance.excluded)
        self.area = shapely.area(self.polygons)
        self.counted = (reached | (edge > 0) & (~small | (self.area < _REMNANT * whole))) & (
            whole > 0
        )
        self.polygons[self.counted] = self._open[self.counted]

        rng, wide = np.random.default_rng(0), self._tight_cover(whole, self.counted, self._meets)
        rough = wide.integral(self.holds, rng, FEWEST_PROBES)
        self.area[self.counted] = rough[self.counted]
        self.cover = self._tight_cover(self.area, (self.area > 0) | self.counted, self.may_hold)
        # Where most of a stratum is left, the part that is lost is counted far more precisely.
        mostly = rough > whole / 2
        lost, lost_error = wide[mostly[wide.stratum]].close_integral(self._is_lost, rng, rough)
        remnants = self.cover[(self.counted & ~mostly)[self.cover.stratum]]
        left, left_error = remnants.close_integral(self.holds, rng)
        self.area[self.counted] = np.where(mostly, whole - lost, left)[self.counted]
        error = shares(lost_error + left_error, self.area)
        if (loose := error > _NOTABLE_ERROR).any():
            warn(
                f"The eligible area of {self.strata.titles(loose)}, and so the weights, may be off "
                f"by {2 * error.max():.1%}: on a frame this large it is counted from points. For "
                "exact areas, split the frame into smaller ones."
            )

    def _is_lost(self, points: FloatArray, stratum: IntArray) -> BoolArray:
        lost = _intersects_xy(self._open, stratum, points)
        lost[lost] = ~self._keeps_distances(points[lost], stratum[lost])
        return lost

    def _boxes(self, chosen: BoolArray) -> Cover:
        stratum, (lower, upper) = np.flatnonzero(chosen), np.hsplit(self.bounds[chosen], 2)
        fewest = FEWEST_PROBES
        if self.strata.overlapping:  # There may be a great many.
            fewest = int(np.clip(_ALL_PROBES / len(chosen), 32, fewest))
        return Cover(lower, upper - lower, stratum, np.ones(len(stratum)), len(chosen), fewest)

    def _tight_cover(
        self, area: FloatArray, chosen: BoolArray, needed: Callable[[Cover], BoolArray]
    ) -> Cover:
        cells, extent = self._boxes(chosen), self.bounds[:, 2:] - self.bounds[:, :2]
        while True:
            loose = _TIGHT * cells.totals(cells.area) > area
            loose &= cells.largest(cells.size.max(axis=1)) > _FINEST * extent.max(axis=1)
            loose &= cells.counts < min(_STRATUM_CELLS, _ALL_CELLS / max(loose.sum(), 1))
            if not loose.any():
                return cells
            cells, new = cells.split(loose[cells.stratum])
            kept = ~new
            kept[new] = needed(cells[new])
            cells = cells[kept]


def _intersects_xy(polygons: ShapeArray, stratum: IntArray, xy: FloatArray) -> BoolArray:
    with GEOS_LOCK:
        shapely.prepare(polygons)
        shapes = polygons[0] if len(polygons) == 1 else polygons[stratum]
        return shapely.intersects_xy(shapes, xy[:, 0], xy[:, 1])


def _buffered(shapes: ShapeArray, distance: float | FloatArray) -> ShapeArray:
    few = shapely.get_num_coordinates(shapes).sum() < _FEW_VERTICES
    return shapely.buffer(shapes, distance, quad_segs=64 if few else 16)


def _is_small(polygons: ShapeArray, sphere: Sphere) -> BoolArray:
    """Whether the world map only stretches each polygon, evenly and in one piece."""
    left, bottom, right, top = shapely.bounds(polygons).T
    scales = np.array([sphere.eastward_scale(y) for y in (bottom, top, np.clip(0, bottom, top))])
    return (np.ptp(scales, axis=0) < _EVEN_SCALE * scales[0]) & (right - left < sphere.half_turn)


def _shrunk(polygons: ShapeArray, distance: FloatArray, sphere: Sphere) -> ShapeArray:
    """Small polygons of the world map, buffered inwards in their true shapes."""
    scale = sphere.eastward_scale(shapely.bounds(polygons)[:, 1::2].mean(axis=1))
    factors = np.column_stack([scale, 1 / scale])

    def stretched(shapes: ShapeArray, by: FloatArray) -> ShapeArray:
        each = np.repeat(by, shapely.get_num_coordinates(shapes), axis=0)
        return shapely.transform(shapes, lambda xy: xy * each)

    return stretched(_buffered(stretched(polygons, factors), -distance), 1 / factors)


def _meeting(polygons: ShapeArray, cuts: ShapeArray) -> tuple[IntArray, ShapeArray]:
    owner, cut = shapely.STRtree(cuts).query(polygons, predicate="intersects")
    return owner, cuts[cut]


def _without(polygons: ShapeArray, cuts: ShapeArray) -> ShapeArray:
    return subtract(polygons, *_meeting(polygons, cuts)) if len(cuts) else polygons
