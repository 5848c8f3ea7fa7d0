"""The strata that rasters give, alone or crossed with polygons, a block of cells at a time.

A *piece* is a cell, or the part of it that is in one stratum of the polygons. Its *key* is its
value in each raster, after that stratum if there are polygons.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS

from geopoints._design.constraints.polygon_strata import PolygonStrata
from geopoints._design.request import Request
from geopoints._design.strata import Strata, classes_of, named_strata, raster_classes
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.coverage import Runs, coverage
from geopoints._engine.geometry import polygons_of
from geopoints._frames.raster_cells import STRIP, RasterCells
from geopoints._geo.cell_grid import CellAreas, PixelSpan, lattice
from geopoints._geo.ground_area import GroundArea
from geopoints._geo.projection import Transform
from geopoints._io.read.rasters import Cells, Values
from geopoints._surfaces.placement import precision
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.raster_grid import corners, placement_of
from geopoints._wording import named
from geopoints.errors import InputError

Key = tuple[float, ...]
_ON_LINE = 1e-6  # Cells.


@dataclass(frozen=True)
class Block:
    """The pieces of a block. Without polygons they are its cells, row by row."""

    span: PixelSpan
    keys: list[Values]
    #: Which pieces are in a stratum, or None if all are.
    valid: BoolArray | None
    #: The first raster's value.
    values: Values
    cell: IntArray | None = None
    share: FloatArray | None = None

    def matching(self, key: Key) -> IntArray:
        found = self.valid
        for column, value in zip(self.keys, key, strict=True):
            found = column == value if found is None else found & (column == value)
        return np.arange(len(self.values)) if found is None else np.flatnonzero(found)

    def cells(self, pieces: IntArray) -> IntArray:
        """The column and row in the raster."""
        top, left, _, right = self.span
        flat = pieces if self.cell is None else self.cell[pieces]
        row = flat // (right - left)
        return np.column_stack([flat - row * (right - left) + left, row + top])


class ClassMap:
    """Its grid is that of a raster frame, or else that of the first raster in `by`."""

    def __init__(self, request: Request) -> None:
        self.frame, self._by = request.frame, request.by
        frame, self._is_exact = self.frame, request.unit == "place"
        rasters = [_cells_of(by, request) for by in request.by_rasters]
        self.polygons: PolygonStrata | None = None
        if frame.cells is not None:
            self.base, self._others = frame.cells, rasters
            self._uses_base = bool(request.by_columns)
        else:
            self.base, self._others, self._uses_base = rasters[0], rasters[1:], True
            self.polygons = PolygonStrata(frame, request.by_columns)
        self.grid = self.base.grid
        self._placement = placement_of(self.base.source, frame.projection)
        self._to_base = _into(self.base, frame.crs)
        bounds = self.grid.outline.bounds if self.polygons is None else frame.bounds
        self._from_base = Transform.between(self.base.crs, frame.crs, sum(bounds[::2]) / 2)
        self._onward = [_into(other, self.base.crs) for other in self._others]
        self._shifts = [self._shift(at) for at in range(len(self._others))]
        self.across = -(-self.grid.shape[1] // STRIP)

    @property
    def is_plain(self) -> bool:
        """Whether the frame's own values alone decide the strata."""
        return self.polygons is None and not self._others

    @property
    def is_divided(self) -> bool:
        return bool(self._by)

    def _shift(self, at: int) -> IntArray | None:
        """Where the grid's first cell is in another raster, if the two have the same cells."""
        nodes = lattice(*np.linspace(0, self.grid.shape[::-1], 3).T)
        shifts = self._others[at].grid.to_places(self._onward[at](self.grid.to_native(nodes)))
        shift = np.rint(np.nan_to_num(shifts[0] - nodes[0], posinf=0, neginf=0))
        if np.abs(shifts - nodes - shift).max() < 1e-3:
            return shift.astype(np.int64)
        if self._is_exact:
            raise InputError(
                f"The cells of {self._others[at].label} are not those of {self.base.label}, so "
                "the areas of their crossed classes would not be exact.",
                "Resample one raster to the grid of the other.",
                argument="by",
            )
        return None

    def to_native(self, places: FloatArray) -> FloatArray:
        """Places on the grid, in the frame's CRS."""
        return self._from_base(self.grid.to_native(places))

    def to_places(self, native: FloatArray) -> FloatArray:
        return self.grid.to_places(self._to_base(native))

    def to_metric(self, places: FloatArray) -> FloatArray:
        return self._placement.to_metric(places.clip(self.grid.lower, self.grid.upper))

    @cached_property
    def shapes(self) -> ShapeArray:
        """The polygons' strata on the grid. An edge along a cell's side cuts no sliver."""
        assert self.polygons is not None
        shapes, filled = self.polygons.polygons.copy(), self.polygons.area > 0
        slack = precision(self.frame, self._placement) / float(self.grid.side.min())
        shapes[filled] = self._placement.polygons(shapes[filled], slack)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise self.empty()

        def snapped(places: FloatArray) -> FloatArray:
            lines = np.rint(places)
            return np.where(
                np.abs(places - lines) < np.clip(2 * slack, _ON_LINE, 1e-3), lines, places
            )

        return shapely.transform(shapes, snapped)

    @cached_property
    def _runs(self) -> tuple[Runs, IntArray]:
        """The cells that the polygons cover, in order of block, and the block of each run."""
        (rows, columns), parts = self.grid.shape, []
        shapes, sheet = self.shapes.copy(), shapely.box(0, 0, columns, rows)
        beyond = ~shapely.covered_by(shapely.envelope(shapes), sheet) & ~shapely.is_empty(shapes)
        shapes[beyond] = [_clipped(shape, sheet) for shape in shapes[beyond]]
        for runs in coverage(shapes):
            on_grid = (runs.row >= 0) & (runs.row < rows) & (runs.start >= 0)
            parts.append(_some(runs, on_grid & (runs.stop <= columns)).cut(STRIP))
        if not sum(len(part.row) for part in parts):
            raise self.empty()
        runs = Runs(*map(np.concatenate, zip(*parts, strict=True)))
        block = runs.row // STRIP * self.across + runs.start // STRIP
        order = np.argsort(block, kind="stable")
        return _some(runs, order), block[order]

    def empty(self) -> InputError:
        if self.is_plain:
            return self.base.empty()
        cause = f"{named('by')} has no class anywhere in {self.frame.label}."
        return InputError(cause, "Check its CRS and its NoData value.", argument="by")

    @cached_property
    def extent(self) -> FloatArray:
        """The least place that matters, and the greatest."""
        if self.polygons is None:
            return np.array([self.grid.lower, self.grid.upper])
        runs = self._runs[0]
        ends = [[runs.start.min(), runs.row.min()], [runs.stop.max(), runs.row.max() + 1]]
        return np.clip(ends, self.grid.lower, self.grid.upper)

    @cached_property
    def areas(self) -> CellAreas:
        """The cells' areas on the ground."""
        projection, grid = self.frame.projection, copy(self.grid)
        grid.lower, grid.upper = self.extent
        if self.polygons is None:
            outline = shapely.transform(
                shapely.extract_unique_points(grid.outline), projection.to_metric
            )
            ground = GroundArea.of(projection, outline)
        else:
            ground = self.polygons.ground
        if self._from_base.transformer is not None:
            forward = Transform.between(self.base.crs, projection.metric_crs)
            projection = replace(projection, crs=self.base.crs, forward=forward, scale=1.0)
        return CellAreas(grid, projection, ground.scale if ground.matters else None)

    def area_of(self, block: Block, pieces: IntArray) -> FloatArray:
        areas = self.areas.of(block.span)
        flat = pieces if block.cell is None else block.cell[pieces]
        if areas.shape[1] == 1:
            flat = flat // (block.span[3] - block.span[1])
        return areas.take(flat) if block.share is None else areas.take(flat) * block.share[pieces]

    def span(self, block: int) -> PixelSpan:
        top, left = (at * STRIP for at in divmod(block, self.across))
        return (
            top,
            left,
            min(top + STRIP, self.grid.shape[0]),
            min(left + STRIP, self.grid.shape[1]),
        )

    def all_blocks(self) -> Iterator[tuple[int, Block]]:
        if self.polygons is not None:
            numbers = np.unique(self._runs[1]).tolist()
            yield from zip(numbers, self.blocks(numbers), strict=True)
            return
        for span, cells in self.base.strips():
            yield from self.blocks_of_strip(span, cells)

    def blocks_of_strip(self, strip: PixelSpan, cells: Cells) -> Iterator[tuple[int, Block]]:
        for at in range(self.across):
            number, part = (
                strip[0] // STRIP * self.across + at,
                np.s_[:, at * STRIP : (at + 1) * STRIP],
            )
            valid = None if cells.valid is None else cells.valid[part]
            if valid is None or valid.any():
                yield number, self._block(number, Cells(cells.values[part], valid))

    def blocks(self, numbers: Sequence[int]) -> Iterator[Block]:
        return map(self._block, numbers, self.base.read([self.span(at) for at in numbers]))

    def _block(self, number: int, cells: Cells) -> Block:
        span, values = self.span(number), cells.values.ravel()
        valid = None if cells.valid is None else cells.valid.ravel()
        keys = [values] if self._uses_base else []
        for at in range(len(self._others)):
            more, known = self._other_values(at, span)
            keys.append(more)
            valid = known if valid is None else valid & known
        if self.polygons is None:
            return Block(span, keys, valid, values)
        runs, block = self._runs
        own = slice(*np.searchsorted(block, [number, number + 1]))
        pieces = _some(runs, own).cut(1)
        cell = (pieces.row - span[0]) * (span[3] - span[1]) + pieces.start - span[1]
        keys = [pieces.polygon, *(column[cell] for column in keys)]
        valid = None if valid is None else valid[cell]
        return Block(span, keys, valid, values[cell], cell, pieces.share)

    def _other_values(self, at: int, span: PixelSpan) -> tuple[Values, BoolArray]:
        """Another raster's values at the centres of some cells, and which are known."""
        other, shift, (top, left, bottom, right) = self._others[at], self._shifts[at], span
        if shift is not None:
            first, last = np.array([[top, left], [bottom, right]]) + shift[::-1]
            if (first >= 0).all() and (last <= other.grid.shape).all():
                ((values, valid),) = other.read([(*first.tolist(), *last.tolist())])
                return values.ravel(), np.ones(
                    values.size, bool
                ) if valid is None else valid.ravel()
        cells = lattice(np.arange(left, right, 1.0), np.arange(top, bottom, 1.0))
        found = self._other_at(at, cells)
        return found.filled(0), ~np.ma.getmaskarray(found)

    def _other_at(self, at: int, cells: FloatArray) -> np.ma.MaskedArray:
        other, centres = self._others[at], self.grid.to_native(self.grid.centres(cells))
        return other.values_at(other.grid.to_places(self._onward[at](centres)))

    def keys_at(self, native: FloatArray) -> tuple[list[Key | None], Values]:
        """The key at each place in the frame's CRS, or None; and the first raster's value."""
        places = self.to_places(native)
        own = self.base.values_at(places)
        columns = [self._other_at(at, np.floor(places)) for at in range(len(self._others))]
        known = ~np.any([np.ma.getmaskarray(column) for column in (own, *columns)], axis=0)
        keys = [column.filled(0) for column in ([own, *columns] if self._uses_base else columns)]
        if self.polygons is not None:
            keys.insert(0, self.polygons.locate(native))
            known &= keys[0] >= 0
        rows = zip(known.tolist(), *(column.tolist() for column in keys), strict=True)
        return [tuple(key) if is_known else None for is_known, *key in rows], own.filled(0)

    def strata(self, keys: list[Key]) -> tuple[Strata, IntArray]:
        """The strata of the keys that occur, and the stratum of each key."""
        if not self._by:
            return Strata(self.frame), np.zeros(1, dtype=np.int64)
        columns, classes = [np.array(column) for column in zip(*keys, strict=True)], []
        if self.polygons is not None:
            strata, first = np.unique(self.polygons.of_feature, return_index=True)
            feature = first[np.searchsorted(strata, columns.pop(0))]
        own = columns.pop(0) if self.polygons is None and self._uses_base else None
        categories = []
        for by in self._by:
            if isinstance(by, Raster):
                codes, labels = raster_classes(columns.pop(0))
                categories.append(by._grid.info.categories)
            elif own is not None:
                codes, labels = raster_classes(own)
                categories.append(self.base.source.info.categories)
            else:
                codes, labels = classes_of(self.frame, by)
                codes = codes[feature]
                categories.append({})
            classes.append((codes, labels))
        return named_strata(self.frame, classes, categories)


def _some(runs: Runs, rows: BoolArray | IntArray | slice) -> Runs:
    return Runs._make(column[rows] for column in runs)


def _cells_of(raster: Raster, request: Request) -> RasterCells:
    """A raster with no CRS is in the frame's."""
    crs = request.frame.crs
    request.frame.meet_crs(raster.crs, "by")
    raster._label("by", crs)  # For its warning.
    return RasterCells(raster._grid, "by", crs=None if raster.crs else crs, is_window=False)


def _into(cells: RasterCells, crs: CRS | None) -> Transform:
    x = corners(cells.source)[:, 0]
    return Transform.between(crs or cells.crs, cells.crs, float(x.min() + x.max()) / 2)


def _clipped(shape: shapely.Geometry, box: shapely.Geometry) -> shapely.Geometry:
    return polygons_of(shapely.GeometryCollection([shapely.make_valid(shape) & box]))
