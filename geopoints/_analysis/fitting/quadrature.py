"""The window in small pieces, on each of which every covariate has one value.

The window is cut along the borders of all zones and along the lines of one lattice, and each piece
has its exact area. Zones, and rasters on that lattice, are constant on a piece. Any other covariate
is read at one place in it.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from geopoints._analysis.fitting.covariates import Covariate
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, owners, ranges
from geopoints._engine.coverage import coverage
from geopoints._engine.geometry import GEOS_LOCK, cut_to, make_points, single_parts
from geopoints._frames.frame import Frame
from geopoints._geo.projection import Projection
from geopoints._io.read.rasters import RasterGrid
from geopoints._surfaces.placement import Placement, precision
from geopoints._surfaces.raster_grid import placement_of
from geopoints._surfaces.surface import Surface

#: The first lattice resolves a smooth covariate, and the last still fits in memory.
_FEWEST_CELLS, MOST_CELLS = 2**14, 2**22
#: The area of a cell on the ground is measured once for so many in a row.
_RUN = 16
#: Steps that spread the places within cells evenly along every row and every column.
_SHIFTS = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1])


@dataclass(frozen=True)
class Lattice:
    """Cells over a frame."""

    frame: Frame
    #: From the frame's metres to columns and rows.
    placement: Placement
    #: The `_layout` of the rasters whose cells these are.
    layout: Hashable = None

    @classmethod
    def of_grid(cls, frame: Frame, grid: RasterGrid, layout: Hashable) -> Lattice:
        return cls(frame, placement_of(grid, frame.projection), layout)

    @classmethod
    def square(cls, frame: Frame, count: int) -> Lattice:
        """About so many squares in the frame's own metres."""
        region = frame.region
        side = max(math.sqrt(region.measure / count), region.polygon.length / count)
        matrix = np.column_stack([np.eye(2) * side, region.lower])
        return cls(frame, Placement(Projection(), None, 0.0, matrix))

    @cached_property
    def sides(self) -> FloatArray:
        """The usual width and height of a cell in metres. NaN if the frame is off its map."""
        return cell_sides(self.frame, self.placement)

    def count(self, parts: int = 1) -> float:
        """About how many cells meet the frame, if each side is cut into so many parts."""
        region, side = self.frame.region, math.sqrt(self.sides.prod()) / parts
        return region.measure / side**2 + region.polygon.length / side / 2


def cell_sides(frame: Frame, placement: Placement) -> FloatArray:
    """The metres in a step of 1 along each axis of a placement, as is usual across the frame."""
    lower, upper = frame.region.footprint()
    places = lower + np.linspace(0.1, 0.9, 9)[:, None] * (upper - lower)
    per_metre = np.median(placement.gradients(places, math.sqrt(frame.measure) / 1e3), axis=0)
    return 1 / np.where(np.isfinite(per_metre) & (per_metre > 0), per_metre, np.nan)


@dataclass(frozen=True)
class WindowPieces:
    """The pieces of a window: the area of each, and the covariates' values on it."""

    area: FloatArray
    #: A row for each covariate.
    values: FloatArray
    #: A place in each, in metres, or in the columns and rows of the lattice if there is one.
    places: FloatArray
    lattice: Lattice | None = None

    def metric(self, chosen: BoolArray) -> FloatArray:
        places = self.places[chosen]
        return places if self.lattice is None else self.lattice.placement.to_metric(places)

    def only(self, chosen: BoolArray) -> WindowPieces:
        values, places = self.values[:, chosen], self.places[chosen]
        return replace(self, area=self.area[chosen], values=values, places=places)


class Quadrature:
    """Cuts a window into pieces. A *face* is a part of it that no border of a zone crosses."""

    def __init__(self, frame: Frame, covariates: Sequence[Covariate]) -> None:
        self._frame, self._covariates = frame, covariates
        zones = [each for each in covariates if each.surface._polygons is not None]
        self._faces, inside = _faces(frame, [each.surface for each in zones])
        native = frame.to_native(inside)
        self._on_faces = {each: each.at(native, frame.crs) for each in zones}
        self._inside, self._others = inside, [each for each in covariates if each not in zones]
        self._lattice = self._finest() or Lattice.square(frame, _FEWEST_CELLS)
        #: Whether every covariate is constant on the pieces.
        self.is_exact = all(each.surface._layout == self._lattice.layout for each in self._others)

    def _finest(self) -> Lattice | None:
        """The cells of the finest raster that does not have too many in the window."""
        grids = {each.surface._layout: each.surface._cells for each in self._others}
        lattices = [Lattice.of_grid(self._frame, grid, key) for key, grid in grids.items() if grid]
        usable = [lattice for lattice in lattices if lattice.count() <= MOST_CELLS]
        return max(usable, key=Lattice.count, default=None)

    def refinements(self) -> Iterator[WindowPieces]:
        """Finer and finer pieces: one set if that is exact, and otherwise at least two."""
        if not self._others:
            values = list(self._on_faces.values())
            area = shapely.area(self._faces)
            yield WindowPieces(area, np.reshape(values, (len(values), len(area))), self._inside)
            return
        lattice, parts = self._lattice, 1
        # The cells of another CRS must be small, for their area to be even across them.
        if not (self.is_exact and lattice.placement.is_linear):
            while lattice.count(2 * parts) < 2 * _FEWEST_CELLS:
                parts *= 2
        yield self.on(lattice, parts, phase=0.25)
        if self.is_exact:
            return
        if lattice.count(2 * parts) > MOST_CELLS:
            yield self.on(lattice, parts, phase=0.6)  # Other places show the error as well.
        while lattice.count(parts := 2 * parts) <= MOST_CELLS:
            yield self.on(lattice, parts, phase=0.25)

    def on(self, lattice: Lattice, parts: int = 1, phase: float | None = None) -> WindowPieces:
        """The pieces on a lattice whose cells are cut into `parts` × `parts`.

        With no `phase`, covariates are read at the centres. With one, the place differs from cell
        to cell, and `phase` is where it lies in the first. That is for estimating the error: the
        centres can miss the same part of another raster's cells at every refinement.
        """
        face, cells, area = self._cut(lattice, parts)
        within = 0.5 if phase is None else 1e-3 + 0.998 * ((phase + cells[:, ::-1] * _SHIFTS) % 1)
        places = (cells + within) / parts
        values, native = np.empty((len(self._covariates), len(area))), None
        for row, each in zip(values, self._covariates, strict=True):
            if each in self._on_faces:
                row[:] = self._on_faces[each][face]
            elif (grid := each.surface._cells) and each.surface._layout == lattice.layout:
                row[:] = each.in_cells(grid, places)
            else:
                if native is None:
                    metric = lattice.placement.to_metric(places)
                    step = 1e-3 * float(lattice.sides.min()) / parts
                    native = self._frame.to_native(_moved_inside(metric, self._frame, step))
                row[:] = each.at(native, self._frame.crs)
        return WindowPieces(area, values, places, lattice)

    def _cut(self, lattice: Lattice, parts: int) -> tuple[IntArray, IntArray, FloatArray]:
        """Each piece's face, its column and row, and its area."""
        placement = lattice.placement
        tolerance = precision(self._frame, placement) / float(lattice.sides.min())

        def snapped(places: FloatArray) -> FloatArray:
            """An edge along a cell's side takes no sliver of the next cell."""
            lines = np.rint(places)
            on_line = np.abs(places - lines) < min(max(2 * tolerance, 1e-9), 1e-3)
            return np.where(on_line, lines, places) * parts

        found = []
        for whole in coverage(
            shapely.transform(placement.polygons(self._faces, tolerance), snapped)
        ):
            runs = whole.cut(_RUN)
            weight = runs.share
            if not placement.is_linear:
                middles = np.column_stack([(runs.start + runs.stop) / 2, runs.row + 0.5])
                weight = weight * np.nan_to_num(placement.cell_areas(middles / parts, 1 / parts))
            run = owners(runs.stop - runs.start)
            cells = np.column_stack([ranges(runs.start, runs.stop), runs.row[run]])
            found.append((runs.polygon[run], cells, weight[run]))
        face, cells, weight = map(np.concatenate, zip(*found, strict=True))
        # The pieces of a face share out its exact area.
        total = np.bincount(face, weight, len(self._faces))
        return face, cells, weight * shapely.area(self._faces)[face] / total[face]


def _faces(frame: Frame, zones: Sequence[Surface]) -> tuple[ShapeArray, FloatArray]:
    """The parts into which all the zones' borders cut the window, and a place in each."""
    window = frame.region.polygon
    faces = np.array([window])
    if zones:
        box = shapely.box(*np.concatenate(frame.region.footprint(math.sqrt(frame.measure) / 100)))
        lines, narrowest = [np.array([window.boundary])], 0.0
        for layer in {each._layout: each._polygons for each in zones}.values():
            assert layer is not None
            polygons = single_parts(frame.project(frame.nearby(layer.geometry, 0.0)))
            lines.append(cut_to(box, shapely.boundary(polygons[shapely.area(polygons) > 0])))
            placement = Placement(frame.projection, layer.crs, layer.total_bounds[::2].mean())
            narrowest = max(narrowest, precision(frame, placement))
        noded = shapely.get_parts(shapely.union_all(np.concatenate(lines)))
        faces = shapely.get_parts(shapely.polygonize(noded))
        # A face that is thinner than the error of reprojection lies between two copies of a border.
        faces = faces[shapely.area(faces) > narrowest * shapely.length(faces)]
    inside = shapely.get_coordinates(shapely.point_on_surface(faces))
    kept = frame.region.contains(inside) if zones else np.ones(1, dtype=bool)
    return faces[kept], inside[kept]


def _moved_inside(places: FloatArray, frame: Frame, step: float) -> FloatArray:
    """A cell on the boundary is read within the window, since a covariate may end there."""
    outside = np.flatnonzero(~frame.region.contains(places))
    with GEOS_LOCK:
        shapely.prepare(frame.region.polygon)
        ways = shapely.shortest_line(frame.region.polygon, make_points(places[outside]))
    nearest = shapely.get_coordinates(ways)[::2]
    inwards = nearest - places[outside]
    places[outside] = nearest + inwards * step / np.maximum(np.hypot(*inwards.T), step)[:, None]
    return places
