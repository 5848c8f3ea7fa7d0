"""The maps of a fit with covariates: its intensity, and where the points depart from that."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from geopoints._analysis.fitting.quadrature import MOST_CELLS, Lattice, Quadrature, cell_sides
from geopoints._analysis.fitting.regression import SLIVERS, Regression
from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._frames.frame import Frame
from geopoints._io.read.rasters import RasterArray
from geopoints._surfaces.placement import Placement
from geopoints._surfaces.raster import Raster
from geopoints._wording import keyword
from geopoints.errors import InputError

#: By default a map has about so many cells in the window's bounds.
_CELLS = 2**17
_LARGEST_MAP = 4 * MOST_CELLS
#: In cells. A projected outline is only nearly the window's, and the map must cover the window.
_MARGIN = 0.01


@dataclass(frozen=True)
class _Cells:
    """The area of the window, and the expected number of points, in each cell of a map."""

    area: FloatArray
    expected: FloatArray
    lattice: Lattice
    #: The lattice's column and row at which the map starts.
    corner: IntArray
    matrix: FloatArray
    crs: CRS | None

    def raster(self, counts: FloatArray, area: FloatArray, quantity: str) -> Raster:
        """Counts per area, with NoData outside the window."""
        values = np.divide(counts, area, out=np.full(area.shape, np.nan), where=self.area > 0)
        origin = self.matrix @ [*self.corner, 1]
        grid = RasterArray(values, np.column_stack([self.matrix[:, :2], origin]), self.crs)
        return Raster._of_grid(grid, quantity)


def predicted(regression: Regression, frame: Frame, resolution: float | None) -> Raster:
    cells = _on_own_grid(regression, frame) if resolution is None else None
    cells = cells or _on_new_grid(regression, frame, resolution)
    missing = 1 - cells.area.sum() / frame.measure
    if frame is not regression.pattern.frame and missing > SLIVERS:
        warn(
            f"The map has NoData on {100 * missing:.3g}% of the window, where a covariate has no "
            "value or a category that the fit has not seen."
        )
    raster = cells.raster(cells.expected, cells.area, "Predicted points")
    raster._made_from = regression.trend._made_from
    return raster


def residuals(regression: Regression, bandwidth: float | None, resolution: float | None) -> Raster:
    """The points less the fitted intensity, both smoothed with one Gaussian kernel."""
    from scipy.ndimage import gaussian_filter

    points = regression.pattern.point_set.points
    cells = _on_new_grid(regression, regression.pattern.frame, resolution)
    if bandwidth is None:  # Scott's rule.
        bandwidth = math.sqrt(points.std(axis=0, ddof=1).prod()) * len(points) ** (-1 / 6)
    places = np.floor(cells.lattice.placement.points(points)).astype(np.int64) - cells.corner
    column, row = places.clip(0, np.array(cells.area.shape[::-1]) - 1).T
    surplus = -cells.expected
    np.add.at(surplus, (row, column), 1)
    sigma = bandwidth / cells.lattice.sides[::-1]
    radius = np.minimum(4 * sigma + 1, cells.area.shape).astype(int).tolist()
    surplus, area = (
        gaussian_filter(x, sigma, mode="constant", radius=radius) for x in (surplus, cells.area)
    )
    return cells.raster(surplus, area, "Residual points")


def _outline(frame: Frame, placement: Placement) -> FloatArray:
    return placement.points(shapely.get_coordinates(frame.region.polygon))


def _on_own_grid(regression: Regression, frame: Frame) -> _Cells | None:
    """On the covariates' cells, if they are all rasters on one grid."""
    grids = {each.surface._layout: each.surface._cells for each in regression.covariates}
    layout, grid = grids.popitem() if len(grids) == 1 else (None, None)
    if grid is None:
        return None
    lattice = Lattice.of_grid(frame, grid, layout)
    if not np.ptp(_outline(frame, lattice.placement), axis=0).prod() <= MOST_CELLS:
        return None
    return _summed(regression, lattice, grid.placement, grid.crs)


def _on_new_grid(regression: Regression, frame: Frame, resolution: float | None) -> _Cells:
    """On cells in the window's CRS that are square on the ground."""
    lower, upper = frame.region.footprint()
    side = resolution or math.sqrt(np.prod(upper - lower) / _CELLS)
    if (count := np.prod((upper - lower) / side + 1)) > _LARGEST_MAP:
        raise InputError(
            f"With {keyword('resolution', side)} the map would have {count:.3g} cells, and the "
            f"limit is {_LARGEST_MAP:,}.",
            "Use larger cells.",
            argument="resolution",
        )
    # Around this middle, longitudes run on past 180°, so that the map is in one piece.
    middle = float(frame.to_native((lower + upper)[None] / 2)[0, 0])
    to_own = Placement(frame.projection, frame.crs, middle)
    x, y = _outline(frame, to_own).T
    if frame.projection.is_linear:
        width = height = side / frame.projection.scale
        margin = 0.0
    else:
        width, height = side / cell_sides(frame, to_own)
        margin = _MARGIN
    matrix = np.array(
        [[width, 0, x.min() - margin * width], [0, -height, y.max() + margin * height]]
    )
    lattice = Lattice(frame, Placement(frame.projection, frame.crs, middle, matrix))
    return _summed(regression, lattice, matrix, frame.crs)


def _summed(
    regression: Regression, lattice: Lattice, matrix: FloatArray, crs: CRS | None
) -> _Cells:
    """Add up the pieces of the window in each cell of a lattice, which `matrix` puts in `crs`."""
    # Large cells are read at several places, unless the covariates are constant on them.
    is_constant = all(
        each.surface._polygons is not None or each.surface._layout == lattice.layout
        for each in regression.covariates
    )
    parts = 1 if is_constant else max(int(math.sqrt(_CELLS / lattice.count())), 1)
    pieces = Quadrature(lattice.frame, regression.covariates).on(lattice, parts)
    if lattice.frame is not regression.pattern.frame:
        regression.trend.warn_of_extrapolation(pieces.values, pieces.area)
    intensity = regression.trend.of_values(pieces.values)
    cells = np.floor(pieces.places).astype(np.int64)
    corner, known = cells.min(axis=0), ~np.isnan(intensity)
    columns, rows = cells.max(axis=0) + 1 - corner
    key = ((cells - corner) @ [1, columns])[known]
    area, expected = (
        np.bincount(key, weights[known], rows * columns).reshape(rows, columns).astype(float)
        for weights in (pieces.area, pieces.area * intensity)
    )
    return _Cells(area, expected, lattice, corner, matrix, crs)
