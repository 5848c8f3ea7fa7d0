"""A raster over one window: the blocks that it needs, checked, with local bounds."""

from __future__ import annotations

import hashlib
from collections.abc import Callable

import numpy as np
import shapely

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, shares
from geopoints._engine.cell_sets import Grid
from geopoints._engine.coverage import Runs, coverage
from geopoints._engine.pyramid import BLOCK, Pyramid
from geopoints._engine.scatter import Integrals
from geopoints._frames.frame import Frame
from geopoints._io.read.rasters import RasterGrid
from geopoints._io.record import Json
from geopoints._surfaces.placement import precision
from geopoints._surfaces.raster_grid import block_spans, placement_of
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

_MAX_PIXELS = 400_000_000
_EDGE_SLACK = 1e-6  # Pixels. A raster cut to the window's bounds covers it.
_BLOCKS_AT_ONCE = 16


class RasterField:
    def __init__(
        self, grid: RasterGrid, unit: float, record: Json, frame: Frame, name: str, reach: float
    ) -> None:
        """`unit` is the square metres that the grid's values count points in."""
        self.name = name
        frame.meet_crs(grid.crs, name)
        self._placement = placement_of(grid, frame.projection)
        self._last = np.array(grid.shape[::-1]) - 1
        self._check_coverage(frame, reach)
        self._precision = precision(frame, self._placement) / self.resolution
        # The area of a cell must be nearly even across it, so large cells are integrated in parts.
        part = max(float(np.max(frame.region.upper - frame.region.lower)) / 512, 100)
        self._parts = 1 if self._placement.is_linear else int(np.ceil(self.resolution / part))
        digest = hashlib.sha256(grid.placement.tobytes())
        slots, blocks = self._load(
            grid, frame, reach, lambda block: digest.update((block / unit).data)
        )
        blocks /= unit
        self.record = {**record, "fingerprint": digest.hexdigest()[:32]}
        self._pyramid = Pyramid(slots, blocks)
        self.peak = self._pyramid.peak
        self.mean = float(self.values(frame.probes).mean())

    def values(self, points: FloatArray) -> FloatArray:
        column, row = self._pixels(self._placement.points(points)).T
        return self._pyramid.at(row, column)

    def bounds(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        (left, top), (right, bottom) = (
            self._pixels(ends).T for ends in self._placement.boxes(lower, upper)
        )
        return self._pyramid.maxima(top, left, bottom, right)

    def integrals(self, polygons: ShapeArray) -> Integrals:
        area = shapely.area(polygons)
        filled, sums = np.flatnonzero(area > 0), np.zeros((3, len(polygons)))
        placed = self._placement.polygons(polygons[filled], self._precision)
        for runs in coverage(shapely.transform(placed, self._snapped)):
            runs = runs.cut(BLOCK)
            for total, along in zip(sums, self._sums(runs), strict=True):
                total += np.bincount(filled[runs.polygon], along * runs.share, len(total))
        mass, positive, zero = sums
        # As shares of the polygon's own area, so that a constant is integrated without any error.
        whole = positive + zero
        return Integrals(area * shares(mass, whole), area * shares(positive, whole))

    def _snapped(self, places: FloatArray) -> FloatArray:
        """In parts of cells. An edge along a cell's side takes no sliver of the next cell."""
        lines = np.rint(places)
        on_line = np.abs(places - lines) < min(2 * self._precision, 1e-3)
        return np.where(on_line, lines, places).clip(0, self._last + 1) * self._parts

    def _sums(self, runs: Runs) -> FloatArray:
        """Along runs within blocks: the integral, the area above zero and the area at zero."""
        width = int(self._last[0] + 1) * self._parts // BLOCK + 1
        keys, block = np.unique(
            runs.row // BLOCK * width + runs.start // BLOCK, return_inverse=True
        )
        order, sums = np.argsort(block, kind="stable"), np.empty((3, len(block)))
        firsts = np.arange(0, len(keys), _BLOCKS_AT_ONCE)
        groups = np.split(order, np.searchsorted(block[order], firsts[1:]))
        for first, at in zip(firsts, groups, strict=False):
            top, left = np.divmod(keys[first : first + _BLOCKS_AT_ONCE], width)
            rows, columns = (
                np.minimum((corner[:, None] * BLOCK + np.arange(BLOCK)) // self._parts, last)
                for corner, last in zip((top, left), self._last[::-1], strict=True)
            )
            values = self._pyramid.at(rows[:, :, None], columns[:, None, :])
            areas = 1.0 if self._placement.is_linear else self._areas(top * BLOCK, left * BLOCK)
            line, start = (block[at] - first, runs.row[at] % BLOCK), runs.start[at] % BLOCK
            stop = start + (runs.stop[at] - runs.start[at])
            running = np.zeros((len(top), BLOCK, BLOCK + 1))
            for total, layer in zip(sums, (values, values > 0, values == 0), strict=True):
                np.cumsum(layer * areas, axis=2, out=running[:, :, 1:])
                total[at] = running[(*line, stop)] - running[(*line, start)]
        return sums

    def _areas(self, top: IntArray, left: IntArray) -> FloatArray:
        """The areas of the cells of some blocks, each interpolated from 4 × 4 of them."""
        nodes, weights = [], []
        for corner, cells in zip((left, top), (self._last + 1) * self._parts, strict=True):
            span = (cells - 1 - corner).clip(0, BLOCK - 1)[:, None]
            steps = np.linspace(0, 1, 4)
            nodes.append((corner[:, None] + 0.5 + span * steps) / self._parts)
            along = np.minimum(np.arange(BLOCK) / np.maximum(span, 1), 1)
            weights.append(
                along[:, :, None] ** np.arange(3, -1, -1) @ np.linalg.inv(np.vander(steps))
            )
        centres = np.stack(np.broadcast_arrays(nodes[0][:, None], nodes[1][:, :, None]), axis=-1)
        areas = self._placement.cell_areas(centres.reshape(-1, 2), 1 / self._parts).reshape(-1, 16)
        known = np.isfinite(areas)
        typical = shares(np.where(known, areas, 0).sum(axis=1), known.sum(axis=1))
        grid = np.where(known, areas, typical[:, None]).reshape(-1, 4, 4)
        return np.maximum(weights[1] @ grid @ weights[0].transpose(0, 2, 1), 0)

    def _pixels(self, places: FloatArray) -> IntArray:
        return np.fmin(np.fmax(places, 0), self._last).astype(np.int64)

    def _check_coverage(self, frame: Frame, reach: float) -> None:
        region = frame.region
        extent = float(np.max(region.upper - region.lower))
        outline = shapely.get_coordinates(shapely.segmentize(region.polygon, extent / 256))
        margin = reach
        if reach and not region.metric.is_flat:  # The map's own metres say little of the reach.
            steps = [reach * np.array([[np.cos(a), np.sin(a)]]) for a in np.arange(16) * np.pi / 8]
            outline, margin = np.vstack([region.metric.moved(outline, step) for step in steps]), 0
        places = self._placement.points(outline)
        per_metre = self._placement.gradients(outline, extent * 1e-4)
        with np.errstate(invalid="ignore", divide="ignore"):
            beyond = np.maximum(-places, places - self._last - 1) - _EDGE_SLACK
            short = beyond / per_metre + margin
        short[:, self._placement.wraps(self._last + 1)] = 0
        worst = float(np.nan_to_num(short, nan=np.inf).max())
        if worst > 2 * region.tolerance:
            unit = " m" if frame.crs else ""
            needed = f"the window grown by {reach:g}{unit}" if reach else "the window"
            size = f"by {worst:,.4g}{unit}" if worst < 1e3 else f"by {worst:,.0f}{unit}"
            raise InputError(
                f"The raster {named(self.name)} must cover {needed}, and falls short "
                f"{size if worst < 1e300 else 'altogether'}.",
                "Check its CRS, extend it (with zeros, if nothing lies beyond) or use a smaller "
                "window.",
                argument=self.name,
            )
        self.resolution = 1 / float(np.nanmax(np.nanmedian(per_metre, axis=0)))

    def _blocks_needed(self, frame: Frame, reach: float) -> BoolArray:
        region = frame.region
        lower, upper = region.footprint(reach)
        side = max(self.resolution * BLOCK / 4, reach / 16, float(np.max(upper - lower)) / 2**15)
        grid = Grid.fitted(lower, upper, side)
        cover = region.cover(grid, reach)
        self._admit(len(cover) * grid.cell_area / self.resolution**2 / 4)
        corners = grid.corners(cover.keys())
        (left, top), (right, bottom) = (
            self._pixels(ends).T // BLOCK
            for ends in self._placement.boxes(corners, corners + grid.size)
        )
        needed = np.zeros(self._last[::-1] // BLOCK + 1, dtype=bool)
        for row, column, last_row, last_column in np.unique([top, left, bottom, right], axis=1).T:
            needed[row : last_row + 1, column : last_column + 1] = True
        return needed

    def _admit(self, pixels: float) -> None:
        if pixels > _MAX_PIXELS:
            raise InputError(
                f"The window needs over {_MAX_PIXELS:,} cells of {named(self.name)}, which is the "
                "limit.",
                "Resample the raster to larger cells.",
                argument=self.name,
            )

    def _load(
        self, grid: RasterGrid, frame: Frame, reach: float, record: Callable[[FloatArray], None]
    ) -> tuple[IntArray, FloatArray]:
        """The slots and the blocks of a `Pyramid`. `record` gets each block for the fingerprint."""
        needed = self._blocks_needed(frame, reach)
        self._admit(int(needed.sum()) * BLOCK**2)
        columns, spans = grid.shape[1], block_spans(grid, np.argwhere(needed))
        blocks = np.zeros((len(spans) + 1, BLOCK, BLOCK))
        has_gaps, sampled = False, self._pixels(self._placement.points(frame.probes))

        def in_use(chosen: BoolArray, top: int, left: int) -> BoolArray:
            """Which of a block's chosen cells matter, in row order."""
            pixels = np.argwhere(chosen)[:, ::-1] + [left, top]
            if len(pixels) == 0:
                return np.zeros(0, dtype=bool)
            # The probes find cells so large that their centres are far from the window.
            probed = np.isin(pixels @ [1, columns], sampled @ [1, columns])
            centres = np.nan_to_num(self._placement.to_metric(pixels + 0.5), posinf=1e30)
            return probed | frame.region.near(centres, reach)

        record(blocks[0])
        for block, span, cells in zip(blocks[1:], spans, grid.read(spans), strict=True):
            gaps = np.isnan(cells)
            wrong = (cells < 0) | np.isinf(cells)
            if len(used := cells[wrong][in_use(wrong, *span[:2])]):
                raise InputError(
                    f"{named(self.name)} has the value {used[0]:g} over the window, but must be "
                    "finite and not negative.",
                    "If that value marks missing data, declare it as NoData"
                    + either(python=f", or give {keyword('nodata', of=self.name)}.", qgis="."),
                    argument=self.name,
                )
            has_gaps = has_gaps or bool(in_use(gaps, *span[:2]).any())
            part = block[: cells.shape[0], : cells.shape[1]]
            part[:] = np.where(gaps | wrong, 0, stated := grid.info.as_stated(cells))
            record(block)
            if stated is not cells:
                part[:] = np.where(gaps | wrong, 0, cells)
        if has_gaps:
            warn(f"{named(self.name)} has NoData cells where it is needed. They count as zero.")
        return np.where(needed, np.cumsum(needed).reshape(needed.shape), 0), blocks
