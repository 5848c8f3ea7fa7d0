"""The cells of a smoothed map: where they lie, where the estimate is read, and their values."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS
from scipy.ndimage import distance_transform_edt
from shapely.geometry.base import BaseGeometry

from geopoints._analysis.smoothing.mesh import MOST_NODES, NODES_PER_BANDWIDTH, Mesh
from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, ranges
from geopoints._engine.cell_sets import edges, outline_cells
from geopoints._engine.coverage import coverage
from geopoints._frames.frame import Frame
from geopoints._geo.cell_grid import PixelSpan
from geopoints._io.read.rasters import Cells, RasterArray, RasterGrid
from geopoints._memory import require_memory
from geopoints._surfaces.placement import Placement
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.raster_field import RasterField
from geopoints._units import Length, length
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: By default a map has at least so many cells in the window's bounds, and so many to a bandwidth.
_FEWEST_CELLS, _CELLS_PER_BANDWIDTH = 2**17, 8
_LARGEST_MAP = 2**26
#: The narrowest kernel that a mesh can carry, in steps.
_NARROWEST = 1.5
#: The weight of a cell that only touches the window. It needs a value, since a point may lie there.
_TOUCHING = 1e-9


class SmoothedMap(Raster):
    """A `Raster` that knows the bandwidth that made it."""

    #: The standard deviation of the kernel, in metres.
    bandwidth: float
    #: The run record, which `write` stores with a map that `replay` can make again.
    attrs: dict[Hashable, object]

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> RasterField:
        """Parents and proposals just beyond the window get the value of the nearest cell."""
        within = super()._over(frame, name)
        if not reach:
            return within
        # Twice the reach, since cells in degrees differ in size.
        grid = _Continued(self, math.ceil(2 * reach / within.resolution) + 1)
        return RasterField(grid, self._unit, self._record(), frame, name, reach)


class _Continued(RasterGrid):
    """A raster with a margin of cells, and with the nearest value in every cell that has none."""

    def __init__(self, raster: Raster, margin: int) -> None:
        values, placement = raster.values, raster._grid.placement
        nearest = distance_transform_edt(
            np.isnan(values), return_distances=False, return_indices=True
        )
        self._values, self._margin, self.crs = values[tuple(nearest)], margin, raster.crs
        self.shape = tuple(size + 2 * margin for size in values.shape)
        self.placement = np.column_stack([placement[:, :2], placement @ [-margin, -margin, 1]])

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        last_row, last_column = np.subtract(self._values.shape, 1)
        for top, left, bottom, right in np.array(spans).reshape(-1, 4) - self._margin:
            rows = np.arange(top, bottom).clip(0, last_row)
            columns = np.arange(left, right).clip(0, last_column)
            yield Cells(self._values[np.ix_(rows, columns)], None)


class MapCells:
    """Cells over a window. Those that are large beside the kernel are read in several parts."""

    def __init__(
        self, frame: Frame, bandwidth: float, side: float, finest: float, *, own_crs: bool = True
    ) -> None:
        """`side` is that of a cell in metres, and `finest` the least for a part or a mesh step."""
        self._region = region = frame.region
        self.bandwidth, step = bandwidth, max(bandwidth / NODES_PER_BANDWIDTH, finest)
        self._parts = min(math.ceil(side / step - 1e-9), max(round(side / finest), 1))
        self._side = side / self._parts
        self._crs, outline, per_metre = _plane(frame, own_crs)
        is_metric = frame.projection.is_linear or self._crs is not frame.crs
        # Where the outline is projected, it is only nearly the window's.
        margin = 0 if self._crs is frame.crs else 4 * region.tolerance * per_metre.max()
        left, bottom, right, top = shapely.bounds(outline) + margin * np.array([-1, -1, 1, 1])
        size = self._side * per_metre * [1, -1]
        self._matrix = np.column_stack([np.diag(size * self._parts), [left, top]])
        shape = (
            np.ceil(np.array([right - left, bottom - top]) / size - 1e-9).clip(1).astype(np.int64)
        )
        placed = shapely.transform(outline, lambda xy: (xy - [left, top]) / size)
        self._shares = _shares(placed, shape[0], shape[1], 1e-6 + 8 * region.tolerance / self._side)
        self._used = self._shares > 0
        x, y = (
            start + (np.arange(n) + 0.5) * d
            for start, n, d in zip((left, top), shape, size, strict=True)
        )
        self._axes: tuple[FloatArray, FloatArray] | None = None
        if is_metric:
            self._axes = x, y = x * frame.projection.scale, y * frame.projection.scale
            self._centres = np.array([[x[0], y[0]], [x[-1], y[-1]]])
        else:
            row, column = np.nonzero(self._used)
            self._centres = frame.to_metric(np.column_stack([x[column], y[row]]))
        # The points may be outside the window by a rounding error, which the mesh's margin holds.
        ends = [region.lower, region.upper, self._centres.min(axis=0), self._centres.max(axis=0)]
        self.mesh = Mesh(np.array(ends), bandwidth, degree=3, step=step)

    @classmethod
    def of_map(cls, frame: Frame, bandwidth: float, resolution: Length | None) -> MapCells:
        """The cells that the user asked for, with a wider kernel if they cannot show this one."""
        extent = frame.region.upper - frame.region.lower
        finest = _side_for(extent, MOST_NODES)
        if resolution is None:
            usual = min(bandwidth / _CELLS_PER_BANDWIDTH, _side_for(extent, _FEWEST_CELLS))
            side = max(usual, finest)
        else:
            side = length(resolution, "resolution", positive=True)
        if (count := math.prod((extent / side + 1).tolist())) > _LARGEST_MAP:
            raise InputError(
                f"With {keyword('resolution', side)} the map would have {count:.3g} cells, and the "
                f"limit is {_LARGEST_MAP:,}.",
                "Use larger cells.",
                argument="resolution",
            )
        require_memory(80 * count, "The map's cells", "Use larger cells.", "resolution")
        finest = min(finest, side)
        if bandwidth < (least := _NARROWEST * finest):
            unit = " m" if frame.crs else ""
            warn(
                f"A bandwidth of {bandwidth:.4g}{unit} is too small for a map of this window, so "
                f"{least:.4g}{unit} is used. To keep it, use a smaller window, or lower "
                f"{named('resolution')} to two thirds of the bandwidth."
            )
        return cls(frame, max(bandwidth, least), side, finest)

    @classmethod
    def to_integrate(cls, frame: Frame, bandwidth: float) -> MapCells | None:
        """Few cells, in metres, or None if the kernel is too narrow for them."""
        extent = frame.region.upper - frame.region.lower
        side = min(bandwidth / NODES_PER_BANDWIDTH, _side_for(extent, _FEWEST_CELLS // 8))
        side = max(side, _side_for(extent, _FEWEST_CELLS))
        is_shown = bandwidth >= _NARROWEST * side
        return cls(frame, bandwidth, side, side, own_crs=False) if is_shown else None

    @cached_property
    def mass(self) -> FloatArray:
        """The nodes of the kernel's mass in the window."""
        return self.mesh.mass(self._region.polygon)

    @cached_property
    def mass_in_parts(self) -> FloatArray:
        return self.read(self.mass)

    def read(self, nodes: FloatArray) -> FloatArray:
        """A field of the mesh, at the centre of each part that meets the window."""
        if self._axes is None:
            return self.mesh.at(nodes, self._centres)
        return self.mesh.on_grid(nodes, *self._axes)[self._used]

    def integral(self, values: FloatArray) -> float:
        return float((values * self._shares[self._used]).sum()) * self._side**2

    def raster(self, values: FloatArray, quantity: str) -> SmoothedMap:
        """In each cell, the mean of its parts' values over the window."""
        cells = np.full(self._used.shape, np.nan)
        cells[self._used] = values
        if self._parts > 1:
            total, area = np.where(self._used, cells * self._shares, 0), self._shares
            for axis in (0, 1):
                count = self._used.shape[axis]
                firsts = np.arange(0, count, min(self._parts, count))
                total, area = (np.add.reduceat(each, firsts, axis) for each in (total, area))
            cells = np.divide(total, area, out=np.full(area.shape, np.nan), where=area > 0)
        raster = SmoothedMap._of_grid(RasterArray(cells, self._matrix, self._crs), quantity)
        raster.bandwidth, raster.attrs = self.bandwidth, {}
        return raster


def _side_for(extent: FloatArray, count: int) -> float:
    """The side at which a rectangle has about so many cells, even if it is very thin."""
    return max(math.sqrt(extent.prod() / count), 16 * float(extent.max()) / count)


def _plane(frame: Frame, own_crs: bool) -> tuple[CRS | None, BaseGeometry, FloatArray]:
    """The map's CRS, the window in that, and how much each coordinate changes in a metre."""
    projection, region = frame.projection, frame.region
    if own_crs and not projection.is_linear:
        left, bottom, right, top = frame.bounds
        placement = Placement(projection, frame.crs, (left + right) / 2)
        rates = placement.gradients(frame.probes[:256], math.sqrt(frame.measure) / 1e3)
        usual = np.median(rates, axis=0)
        # The window's own CRS does not serve at a pole, nor where its edge cuts the window in two.
        is_even = (rates.max(axis=0) < 2 * rates.min(axis=0)).all()
        covered = (right - left) * (top - bottom) / usual.prod()
        if is_even and covered < 4 * np.prod(region.upper - region.lower):
            return frame.crs, frame.geometry, usual
    crs = frame.crs if projection.is_linear else projection.metric_crs
    outline = shapely.transform(region.polygon, lambda xy: xy / projection.scale)
    return crs, outline, np.full(2, 1 / projection.scale)


def _shares(polygon: BaseGeometry, columns: int, rows: int, pad: float) -> FloatArray:
    """How much of each unit cell is in the polygon. Those within `pad` of it get a trace."""
    shares = np.zeros((rows, columns))
    touching = outline_cells(*edges(polygon), np.full(2, pad)).clipped(0, 0, columns, rows)
    row, first, stop = touching.runs()
    shares.ravel()[ranges(row * columns + first, row * columns + stop)] = _TOUCHING
    inside = shapely.transform(polygon, lambda xy: xy.clip(0, [columns, rows]))
    for _, row, first, stop, share in coverage(np.array([inside])):
        kept = (row < rows) & (first < columns)
        row, first, stop = (each[kept] for each in (row, first, stop))
        cells = ranges(row * columns + first, row * columns + stop)
        shares.ravel()[cells] += np.repeat(share[kept], stop - first)
    return shares
