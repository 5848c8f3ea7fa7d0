"""Where points may fall: a polygon in the plane, or a box in any number of dimensions."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.cell_sets import CellSet, Grid, edges, interior_cells, outline_cells
from geopoints._engine.geometry import GEOS_LOCK, make_points
from geopoints._engine.locate import Locator
from geopoints._engine.metrics import FLAT, Metric

_OUTSIDE, _INSIDE, _UNSURE = 0, 1, 2
_MANY_PARTS = 5_000
#: The cells of the lookup grid. More of them leave fewer points to test exactly, and take longer to
#: make.
_LOOKUP_CELLS = 2**20
#: The lookup grid is made only after so many points were tested. It changes no result.
_LOOKUP_PAYS_AFTER = 5_000


class Region(ABC):
    """A set with a measure. Grids and tiles divide its first two axes."""

    metric: Metric = FLAT
    lower: FloatArray
    upper: FloatArray
    measure: float
    #: The set's shadow on its first two axes, or a shape that holds that closely.
    polygon: BaseGeometry
    #: How far the polygon may be from the true boundary.
    tolerance: float = 0.0

    @property
    def ndim(self) -> int:
        return len(self.lower)

    @property
    def dimension(self) -> int:
        """That of its measure: 2 for an area, 1 for a length."""
        return self.ndim

    def placed(self, points: FloatArray) -> FloatArray:
        """Its points in coordinates where straight distances are the metric's chords."""
        return self.metric.placed(points)

    @abstractmethod
    def contains(self, points: FloatArray) -> BoolArray: ...

    @abstractmethod
    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        """Which points are inside, or within `reach` (one for all, or one each)."""

    @abstractmethod
    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        """Cells of the grid that include all those within `reach`."""

    def footprint(self, reach: float = 0.0) -> tuple[FloatArray, FloatArray]:
        """The grown bounding rectangle. A line counts as a strip of unit height."""
        lower, upper = self.lower[:2] - reach, self.upper[:2] + reach
        return (lower, upper) if self.ndim > 1 else (np.append(lower, 0.0), np.append(upper, 1.0))

    def depth(self, reach: float = 0.0) -> float:
        """The grown volume over a unit of the footprint's area."""
        return math.prod((self.upper[2:] - self.lower[2:] + 2 * reach).tolist())

    def grid(self, cell_area: float, reach: float = 0.0) -> Grid:
        """A grid over the grown region, with cells of about the given area."""
        lower, upper = self.footprint(reach)
        # Much smaller than the reach, cells would only make growing the cover slow.
        side = max(math.sqrt(cell_area) if self.ndim > 1 else cell_area, reach / 16)
        return Grid.fitted(lower, upper, np.array([side, side if self.ndim > 1 else 1.0]))

    def lift(self, planar: FloatArray, reach: float, rng: np.random.Generator) -> FloatArray:
        """Give points of the footprint uniform coordinates on the other axes."""
        if self.ndim <= 2:
            return planar[:, : self.ndim]
        size = (len(planar), self.ndim - 2)
        return np.hstack(
            [planar, rng.uniform(self.lower[2:] - reach, self.upper[2:] + reach, size)]
        )


class BoxRegion(Region):
    def __init__(self, lower: FloatArray, upper: FloatArray) -> None:
        self.lower, self.upper = lower, upper
        self.measure = math.prod((upper - lower).tolist())
        self.polygon = shapely.box(*np.concatenate(self.footprint()))

    def contains(self, points: FloatArray) -> BoolArray:
        inside = np.ones(len(points), dtype=bool)
        for values, low, high in zip(points.T, self.lower, self.upper, strict=True):
            inside &= (values >= low) & (values <= high)
        return inside

    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        gaps = points - np.clip(points, self.lower, self.upper)
        return np.einsum("ij,ij->i", gaps, gaps) <= reach**2

    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        return CellSet.rectangle(*grid.shape)


class PolygonRegion(Region):
    """A valid polygon or multipolygon.

    Where it stands for a shape with curved edges, to within `tolerance`, `confirm` has the last
    word on points near the boundary.
    """

    def __init__(
        self,
        polygon: BaseGeometry,
        confirm: Callable[[FloatArray], BoolArray] | None = None,
        tolerance: float = 0.0,
    ) -> None:
        self.polygon, self._confirm, self.tolerance = polygon, confirm, tolerance
        self.lower, self.upper = shapely.bounds(polygon).reshape(2, 2)
        self.measure = float(polygon.area)
        self._lookups: dict[float, _Lookup] = {}
        self._tested = 0
        # GEOS tests a point against every edge at its height, which scattered parcels make slow.
        many = shapely.get_num_geometries(polygon) > _MANY_PARTS
        self._parts = Locator(shapely.get_parts(polygon)) if many else None

    @cached_property
    def edges(self) -> tuple[FloatArray, FloatArray]:
        return edges(self.polygon)

    def contains(self, points: FloatArray) -> BoolArray:
        self._tested += len(points)
        if self._tested < _LOOKUP_PAYS_AFTER:
            return self._test(points)
        state = self._lookup(0.0).states(points)
        inside, unsure = state == _INSIDE, np.flatnonzero(state == _UNSURE)
        if len(unsure):
            inside[unsure] = self._test(points[unsure])
        return inside

    def near(self, points: FloatArray, reach: float | FloatArray) -> BoolArray:
        near = self.contains(points)
        if (most := float(np.max(reach, initial=0))) > 0:
            rest = np.flatnonzero(~near)
            if len(rest) > _LOOKUP_PAYS_AFTER:
                rest = rest[self._lookup(most).states(points[rest]) != _OUTSIDE]
            reach = np.broadcast_to(reach, len(points))[rest]
            with GEOS_LOCK:
                shapely.prepare(self.polygon)
                near[rest] = shapely.dwithin(self.polygon, make_points(points[rest]), reach)  # type: ignore[call-overload]
        return near

    def cover(self, grid: Grid, reach: float = 0.0) -> CellSet:
        outline, interior = self._classify(grid, reach)
        return (outline | interior).clipped(0, 0, *grid.shape)

    def _classify(self, grid: Grid, reach: float) -> tuple[CellSet, CellSet]:
        start, end = ((ends - grid.origin) / grid.size for ends in self.edges)
        pad = np.minimum(reach / grid.size, grid.shape)
        return outline_cells(start, end, pad), interior_cells(start, end)

    def _test(self, points: FloatArray) -> BoolArray:
        if self._parts is not None:
            inside = self._parts.first_holder(points) >= 0
        else:
            with GEOS_LOCK:
                shapely.prepare(self.polygon)
                inside = shapely.intersects_xy(self.polygon, points[:, 0], points[:, 1])
        if self._confirm is not None:
            inside[inside] = self._confirm(points[inside])
        return inside

    def _lookup(self, reach: float) -> _Lookup:
        with GEOS_LOCK:
            if reach not in self._lookups:
                lower, upper = self.footprint(reach)
                grid = self.grid(float(np.prod(upper - lower)) / _LOOKUP_CELLS, reach)
                lookup = _Lookup(grid, *self._classify(grid, reach + 4 * self.tolerance))
                kept = {key: value for key, value in self._lookups.items() if key == 0}
                self._lookups = {**kept, reach: lookup}
            return self._lookups[reach]


class _Lookup:
    """Answers for the cells that are clear of the boundary, so that few points need geometry."""

    def __init__(self, grid: Grid, outline: CellSet, interior: CellSet) -> None:
        self._grid = grid
        columns, rows = grid.shape
        # A frame of one cell catches every point beyond the grid.
        self._states = np.full((rows + 2, columns + 2), _OUTSIDE, dtype=np.uint8)
        for cells, state in ((interior, _INSIDE), (outline, _UNSURE)):
            runs = (part + 1 for part in cells.clipped(-1, -1, columns + 1, rows + 1).runs())
            for row, first, last in zip(*(part.tolist() for part in runs), strict=True):
                self._states[row, first:last] = state

    def states(self, points: FloatArray) -> NDArray[np.uint8]:
        grid, places = self._grid, []
        for axis in (0, 1):
            place = points[:, axis] - (grid.origin[axis] - grid.size[axis])
            place /= grid.size[axis]
            # Unlike clip, these send a NaN to the frame.
            np.fmin(np.fmax(place, 0, out=place), grid.shape[axis] + 1, out=place)
            places.append(place.astype(np.intp))
        return self._states.ravel().take(places[1] * self._states.shape[1] + places[0])
