"""The cells of a raster that have data, as a frame.

Simulation keeps one bit for each cell, and does not trace their outline. The outline is refused if
the cells form over a million separate runs along the rows.
"""

from __future__ import annotations

import math
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.globe import GlobeRegion
from geopoints._engine.masks import Mask, bit_counts
from geopoints._engine.metrics import CHORD_TOLERANCE, Sphere
from geopoints._engine.poisson_tiles import PoissonTiles
from geopoints._engine.raster_region import CellTiles, RasterRegion
from geopoints._engine.regions import BoxRegion, Region
from geopoints._engine.scatter import Rate, mean_of, peak_of
from geopoints._frames.frame import Frame
from geopoints._frames.polygons import PolygonFrame
from geopoints._frames.raster_cells import STRIP, RasterCells, distinct
from geopoints._geo.cell_grid import CellAreas, lattice
from geopoints._geo.projection import choose_projection, measuring_projection
from geopoints._io.record import Json
from geopoints.errors import InputError

#: The name of a raster's one column.
VALUE = "value"
_HULL_RUNS = 2**13
_MAX_OUTLINE_RUNS = 1_000_000
_MAX_FEATURES = 256
_TIGHTEST_CURVE = 2e6  # Metres: the radius of a parallel at about 72°.


class RasterFrame(Frame):
    """Cells are read when they are first needed, and polygons are made only on request."""

    noun, site_units = "raster", ("cell", "place")
    cells: RasterCells

    def __init__(
        self, cells: RasterCells, *, origin: Json, metric_crs: CRS | None = None, flat: bool = False
    ) -> None:
        super().__init__(cells.crs, cells.label, origin)
        self.cells, self.grid = cells, cells.grid
        if flat:
            self.projection = choose_projection(self.crs, self._hull, None, self.label)
        else:
            outline = self.grid.outline
            self.projection = measuring_projection(self.crs, outline, metric_crs, self.label)

    def places_to_metric(self, places: FloatArray) -> FloatArray:
        """Places on the grid, in metres."""
        native = self.grid.to_native(places.clip(self.grid.lower, self.grid.upper))
        return self.projection.to_metric(native)

    def metric_to_places(self, points: FloatArray) -> FloatArray:
        places = self.grid.to_places(self.projection.to_native(points))
        if isinstance(sphere := self.projection.metric, Sphere):
            places[np.abs(points[:, 0]) > sphere.half_turn] = -1  # It would come round again.
        return places

    @cached_property
    def areas(self) -> CellAreas:
        return CellAreas(self.grid, self.projection)

    @cached_property
    def _hull(self) -> BaseGeometry:
        return self.grid.shape_of(self.cells.mask.hull(_HULL_RUNS))

    @cached_property
    def region(self) -> Region:  # type: ignore[override]
        return self._cell_region

    @cached_property
    def _cell_region(self) -> RasterRegion:
        side = float(self.grid.side.max())
        straight = math.sqrt(8 * _TIGHTEST_CURVE * max(CHORD_TOLERANCE, 1e-5 * side)) / side
        return RasterRegion(
            self.cells.mask,
            self._hull_region(),
            self._area,
            self.areas,
            self.places_to_metric,
            self.metric_to_places,
            math.inf if self.projection.is_linear else straight,
        )

    def _hull_region(self) -> Region:
        grid = self.grid
        if grid.on_map(shapely.get_coordinates(self._hull)).all():
            return _Shape(self, self._hull).region
        # The hull of cells at the rim of an oval map has no place on Earth, so take a rectangle.
        if isinstance(sphere := self.projection.metric, Sphere):
            world = shapely.box(-sphere.half_turn, -sphere.pole, sphere.half_turn, sphere.pole)
            return GlobeRegion(world, sphere, lambda points: np.ones(len(points), dtype=bool), 0.0)
        lower, upper = self.cells.mask.bounds()
        native = grid.to_native(lattice(*np.linspace(lower, upper, 129).T))
        points = self.projection.to_metric(native[grid.on_map(native)])
        margin = 0.1 * np.ptp(points, axis=0).max() + grid.side.max()
        return BoxRegion(points.min(axis=0) - margin, points.max(axis=0) + margin)

    @cached_property
    def _area(self) -> float:
        mask, (rows, columns) = self.cells.mask, self.grid.shape
        if self.areas.constant is not None:
            return len(mask) * self.areas.constant
        total = 0.0
        for top in range(0, rows, STRIP):
            areas = self.areas.of((top, 0, bottom := min(top + STRIP, rows), columns))
            if self.areas.by_row:
                total += bit_counts(mask.words[top:bottom]).sum(axis=1) @ areas[:, 0]
            else:
                total += areas[mask.rows(top, bottom, columns)].sum()
        return float(total)

    @property
    def measure(self) -> float:
        return self._area

    @property
    def bounds(self) -> tuple[float, ...]:
        return self.grid.shape_of(shapely.box(*self.cells.mask.bounds().ravel())).bounds

    @property
    def summary(self) -> str:
        count = len(self.cells.mask)
        return f"{count:,} {'cell' if count == 1 else 'cells'}"

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._cell_region.draw(count, rng)

    def poisson_tiles(self, rate: Rate, reach: float, halo: float, limit: float) -> PoissonTiles:
        region = self._cell_region
        # Where the cells fill little of their hull, most points drawn in that would be lost.
        sparse = 4 * peak_of(rate) * region.ceiling < mean_of(rate) * region.polygon.area
        if sparse and not (reach or halo):
            return CellTiles(region, rate)
        return super().poisson_tiles(rate, reach, halo, limit)

    def flat(self, purpose: str) -> RasterFrame:
        if self.projection.metric.is_flat:
            return self
        if not self.grid.on_map(shapely.get_coordinates(self._hull)).all():
            raise InputError(
                f"{purpose} needs one flat map, and the cells of {self.label} reach the edge of a "
                "map of the world.",
                "Clip the raster to a smaller area.",
                argument=self.cells.argument,
            )
        return RasterFrame(self.cells, origin=self.origin, flat=True)

    def outlined(self, purpose: str) -> Frame:
        return self._outlined if self.projection.metric.is_flat else self.flat(purpose)._outlined

    @cached_property
    def _outlined(self) -> RasterFrame:
        region = _Shape(self, self.geometry).region
        outlined = copy(self)
        outlined.region, outlined._outlined = region, outlined
        return outlined

    def _traced(self, mask: Mask) -> BaseGeometry:
        if (runs := mask.run_count()) > _MAX_OUTLINE_RUNS:
            raise InputError(
                f"The outline of the cells of {self.label} is needed here, and is too intricate: "
                f"they form {runs:,} runs along the rows, and the limit is {_MAX_OUTLINE_RUNS:,}.",
                "Clip or sieve the raster. Simulating and sampling work on it as it is.",
                argument=self.cells.argument,
            )
        return self.grid.shape_of(mask.polygon())

    @cached_property
    def geometry(self) -> BaseGeometry:  # type: ignore[override]
        return self._traced(self.cells.mask)

    @cached_property
    def features(self) -> GeoDataFrame:  # type: ignore[override]
        """A feature for each value. A raster of measurements is one feature, with no value."""
        values = distinct(self.cells.values)
        if len(values) > _MAX_FEATURES:
            return GeoDataFrame({VALUE: [np.nan]}, geometry=[self.geometry], crs=self.crs)
        shapes = [self._traced(self.cells.mask_of(value)) for value in values]
        return GeoDataFrame({VALUE: values}, geometry=shapes, crs=self.crs)

    @property
    def columns(self) -> list[str]:
        return [VALUE]

    @property
    def column_table(self) -> pd.DataFrame:
        return pd.DataFrame({VALUE: []})

    @property
    def central_x(self) -> float:
        return float(self.to_native((self.region.lower + self.region.upper)[None] / 2)[0, 0])

    def _attributes(self) -> pd.DataFrame:
        return pd.DataFrame({VALUE: self.cells.values}, copy=False)

    @cached_property
    def locator(self) -> _CellLocator:  # type: ignore[override]
        return _CellLocator(self)

    def _fingerprint(self) -> str:
        return self.cells.fingerprint


class _CellLocator:
    """Finds the row of `kept_attributes` for a point: the rank of its cell."""

    def __init__(self, frame: RasterFrame) -> None:
        self._mask, self._grid = frame.cells.mask, frame.grid

    def first_holder(self, xy: FloatArray) -> IntArray:
        places = self._grid.to_places(xy)
        return np.where(self._mask.holds(places), self._mask.ranks(places), -1)

    def holder_or_nearest(self, xy: FloatArray) -> IntArray:
        """For points of the frame, which may lie on the far edge of their cell."""
        holder = self.first_holder(xy)
        for step in lattice(*np.array([[-1e-3, 1e-3]] * 2)) @ self._grid.placement[:, :2].T:
            strays = np.flatnonzero(holder < 0)
            holder[strays] = self.first_holder(xy[strays] + step)
        return holder


class _Shape(PolygonFrame):
    """A polygon in a raster's CRS, measured in the raster's projection."""

    def __init__(self, raster: RasterFrame, geometry: BaseGeometry) -> None:
        Frame.__init__(self, raster.crs, raster.label, raster.origin)
        self.geometry, self.projection = geometry, raster.projection
        self.region = self._region()
