"""The log-Gaussian Cox process.

The field is white noise, convolved with the square root of a circulant embedding of its
correlation. Before each run, the correlation that this gives between cells is checked to be within
0.001 of the model's. For the exponential covariance, cells finer than about scale / 130 are
refused.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal, cast

import numpy as np
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from geopoints._checks import must_be, warn
from geopoints._engine.arrays import FloatArray, IntArray, owners
from geopoints._engine.cell_sets import Grid, decode
from geopoints._engine.gaussian_field import BLOCK, convolution_root, field_at
from geopoints._engine.scatter import Rate, admit_candidates, in_cells, mean_of, values_under
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import TILE_POINTS, Tiling
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._io.read.rasters import RasterArray
from geopoints._memory import require_memory
from geopoints._run.declaration import CoxContrast, ExtraOutput
from geopoints._run.model import FittableModel, declare
from geopoints._run.options import Points, RunOptions, simulator
from geopoints._run.parameters import (
    OptionalQuantity,
    Quantity,
    SurfaceField,
    bound_of,
    parameter,
)
from geopoints._run.plan import Drawn, JobContext, Plan
from geopoints._surfaces.arguments import SurfaceLike, surface_of
from geopoints._surfaces.raster import Raster
from geopoints._units import Density, Length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._theory import distances

Covariance = Literal["exponential", "gaussian", "matern"]
#: The points, and the random intensity that they were drawn from.
WithField = tuple[GeoDataFrame, Raster]

_FIELD = ExtraOutput("field", "The random intensity, in points per m².", is_raster=True)
#: The default cell is the scale over the first of these that keeps the error within the aim.
_CELLS_PER_SCALE = (8, 12, 16, 24, 32, 48, 64, 96)
_AIMED_ERROR, _WARNED_ERROR = 0.02, 0.1
_MAX_NU = 50
_CELLS_PER_POINT = 10  # So many cells of the field count as one point against max_points.


@declare
class LGCP(FittableModel):
    """Poisson points whose intensity is the exponential of a Gaussian random field.

    Its parameters are described under `lgcp`.

    Examples
    --------
    >>> import geopoints as gp
    >>> model = gp.models.LGCP("2/ha", 1, 100)
    >>> model.cell_size, round(model.grid_error, 3)
    (12.5, 0.013)
    """

    _name, _title, _family = "lgcp", "Log-Gaussian Cox process", "cluster"
    _purpose = "Patchy random points, as where an unseen habitat or soil varies smoothly."
    _tags = "LGCP, Cox, random field, patchy, heterogeneous"
    _example, _extras = "--intensity 2/ha --variance 1 --scale 100", (_FIELD,)
    _fitting, _null_position = CoxContrast(position=7), 10

    intensity: SurfaceField = parameter(
        "density", "The mean number of points per area.", surface=True
    )
    variance: float = parameter("number", "The variance of the logarithm of the intensity.")
    scale: Quantity = parameter("length", "The scale of the field's correlation.", positive=True)
    covariance: Covariance = parameter(
        "choice",
        "The form of the covariance.",
        default="exponential",
        options=("exponential", "gaussian", "matern"),
    )
    nu: float | None = parameter(
        "number",
        "The smoothness of the Matérn covariance.",
        default=None,
        positive=True,
        advanced=True,
    )
    resolution: OptionalQuantity = parameter(
        "length",
        "The side of the field's cells. Default: an eighth of the scale, or less.",
        default=None,
        positive=True,
        advanced=True,
    )
    intensity_max: OptionalQuantity = bound_of("intensity", "density", default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.covariance == "matern" and (self.nu is None or self.nu > _MAX_NU):
            raise must_be("nu", f"a smoothness of at most {_MAX_NU}", self.nu)
        if self.covariance != "matern" and self.nu is not None:
            raise InputError(
                f"{named('nu')} belongs to the Matérn covariance.",
                f"Leave it out, or add {keyword('covariance', 'matern')}.",
                argument="nu",
            )

    def _correlation(self, distance: FloatArray) -> FloatArray:
        t = distance / self.scale
        if self.nu is None:
            return np.exp(-t if self.covariance == "exponential" else -t * t)
        from scipy.special import kve

        nu, x = self.nu, np.clip(math.sqrt(2 * self.nu) * t, 1e-300, 1e4)
        logarithm = math.log(2) - math.lgamma(nu) + nu * np.log(x / 2) + np.log(kve(nu, x)) - x
        return np.exp(np.minimum(logarithm, 0))  # The Bessel function overflows near zero.

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""
        return np.exp(self.variance * self._correlation(distances(r)))

    def k(self, r: ArrayLike) -> FloatArray:
        """Ripley's K in m² at distances in metres; with a surface, the inhomogeneous K."""
        distance = distances(r)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        # With t = end × u³, the nodes crowd near zero, where the pair correlation is steep.
        u = (nodes + 1) / 2
        end = np.minimum(distance, 40 * self.scale / math.sqrt(min(2 * (self.nu or 1), 1)))
        excess = np.expm1(self.variance * self._correlation(end[..., None] * u**3))
        return np.pi * (distance**2 + 3 * end**2 * (excess @ (u**5 * weights)))

    @property
    def cell_size(self) -> float:
        """The side of the field's cells in metres: `resolution`, or its default."""
        if self.resolution is not None:
            return self.resolution
        for count in _CELLS_PER_SCALE:
            if self._error_with(self.scale / count) <= _AIMED_ERROR:
                return self.scale / count
        raise InputError(
            f"The field varies too sharply for the default grid: with {count} cells to the scale, "
            f"the pair correlation is still wrong by {self._error_with(self.scale / count):.1%}.",
            f"Lower {named('variance')}, choose a smoother covariance, or accept an error by "
            f"giving {named('resolution')}.",
            argument="resolution",
        )

    @property
    def grid_error(self) -> float:
        """The largest relative error that the field's cells cause in the pair correlation."""
        return self._error_with(self.cell_size)

    def _error_with(self, cell: float) -> float:
        """Averaged over places, the cells interpolate the pair correlation between whole lags."""
        lags = np.append(np.geomspace(1e-3, 0.1, 8), np.arange(2, 129) / 16)
        whole = np.arange(9.0)
        weights = np.maximum(1 - np.abs(lags[:, None] - whole), 0)
        known, true = (
            np.exp(np.maximum(self.variance * (self._correlation(cell * gaps) - 1), -600))
            for gaps in (np.hypot(whole[:, None], whole), np.hypot(lags[:, None], lags))
        )
        return float(np.abs(weights @ known @ weights.T / true - 1).max())

    @cached_property
    def _kernel(self) -> FloatArray:
        cell = self.cell_size
        kernel = convolution_root(lambda lags: self._correlation(cell * lags))
        if kernel is None:
            raise InputError(
                f"Cells of {cell:g} are too small for {keyword('scale', self.scale)}: the field's "
                "correlation would reach over too many of them.",
                f"Give a larger {named('resolution')}, such as {max(self.scale / 32, 2 * cell):g}.",
                argument="resolution",
            )
        return kernel

    def _usable(self, frame: Frame) -> Frame:
        return frame.flat(self._title)

    def _default_frame(self) -> Frame | None:
        return surface_of(self.intensity)._extent("intensity")

    def _plan(self, context: JobContext) -> Plan:
        rate = context.rate(self.intensity, "intensity", bound=self.intensity_max)
        context.admit(mean_of(rate) * context.region.measure, "points", "intensity", value=rate)
        cell = self.cell_size
        cells = context.region.measure / cell / cell * context.nsim
        if cells > _CELLS_PER_POINT * max(context.limit, 1e6):
            raise InputError(
                f"The field would need {cells:.3g} cells of side {cell:g}, over "
                f"{_CELLS_PER_POINT} times {named('max_points')}.",
                f"Check the unit of {named('scale')}. If it is meant, give a larger "
                f"{named('resolution')} or raise {named('max_points')}.",
                argument="scale",
            )
        if (error := self.grid_error) > _WARNED_ERROR:
            warn(
                f"With {keyword('resolution', cell)}, the pair correlation is wrong by up to "
                f"{error:.0%}. Smaller cells lower that."
            )
        return _CoxPlan(context, rate, self.variance, cell, self._kernel)


class _CoxPlan(Plan):
    """Points are drawn on the field's cells, or on equal parts of them where they are large."""

    tiling: Tiling

    def __init__(
        self, context: JobContext, rate: Rate, variance: float, cell: float, kernel: FloatArray
    ) -> None:
        self._frame, self._limit = context.frame, context.limit
        self._rate, self._variance, self._kernel = rate, variance, kernel
        region, density = context.region, max(mean_of(rate), 1e-300)
        lower, upper = region.footprint()
        largest = math.sqrt(min(64 / density, region.measure / 256))
        self._parts = 2 ** max(math.ceil(math.log2(cell / largest)), 0)
        size = cell / self._parts
        columns, rows = np.ceil((upper - lower) / size).astype(np.int64).tolist()
        self._grid = grid = Grid(lower, np.full(2, size), (columns, rows))
        # A power of two keeps each tile within one block of the field.
        side = 2 ** round(math.log2(min(math.sqrt(TILE_POINTS / density) / size, BLOCK)))
        self.tiling = Tiling(grid, region.cover(grid), side)
        # A fine field takes far longer than its points, and progress is reported between tasks.
        self.least_work = max(self.least_work, min(side**2, region.measure / size**2))

    def _factors(self, column: IntArray, row: IntArray, streams: Streams) -> FloatArray:
        """What multiplies the intensity in some of the field's cells. Its mean is 1."""
        field = field_at(self._kernel, column, row, streams)
        return np.exp(math.sqrt(self._variance) * field - self._variance / 2)

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rate, grid, rng = self._rate, self._grid, streams("points", tile)
        keys = self.tiling.cells(tile)
        (column, row), lower = decode(keys), grid.corners(keys)
        ceiling = (
            np.full(len(keys), rate)
            if isinstance(rate, int | float)
            else rate.bounds(lower, lower + grid.size)
        )
        factors = self._factors(column // self._parts, row // self._parts, streams)
        means = ceiling * factors * grid.cell_area
        admit_candidates(float(means.sum()), self._limit, "intensity")
        cell = owners(rng.poisson(means))
        points = in_cells(lower.take(cell, axis=0), grid.size, rng)
        kept = self._frame.region.contains(points)
        if not isinstance(rate, int | float):
            top = ceiling[cell[kept]]
            kept[kept] = rng.random(len(top)) * top < values_under(rate, points[kept], top)
        return Drawn(points.compress(kept, axis=0))

    def raster(self, name: str, streams: Streams) -> Raster:
        region, parts = self._frame.region, self._parts
        columns, rows = (-(-count // parts) for count in self._grid.shape)
        grid = Grid(self._grid.origin, self._grid.size * parts, (columns, rows))
        remedy = f"Give a larger {named('resolution')}, or leave out {named('return_field')}."
        size = 8 * rows * columns + 100 * region.measure / grid.cell_area
        require_memory(size, f"The field's {rows * columns:,} cells", remedy, "return_field")
        keys = region.cover(grid).keys()
        column, row = decode(keys)
        values = np.full((rows, columns), np.nan)
        means = self._mean_intensity(grid.corners(keys), grid.size)
        values[rows - 1 - row, column] = means * self._factors(column, row, streams)
        projection, (left, bottom), cell = self._frame.projection, grid.origin, grid.size[0]
        placement = np.array([[cell, 0, left], [0, -cell, bottom + rows * cell]])
        if projection.is_linear:
            cells = RasterArray(values, placement / projection.scale, self._frame.crs)
        else:
            cells = RasterArray(values, placement, projection.metric_crs)
        return Raster._of_grid(cells, "Points")

    def _mean_intensity(self, lower: FloatArray, size: FloatArray) -> FloatArray | float:
        """A surface is read at each cell's centre or, if that is outside, at a place inside."""
        if isinstance(self._rate, int | float):
            return self._rate
        values, rest = np.full(len(lower), np.nan), np.arange(len(lower))
        steps = (0.5, 0.25, 0.75, 0.001, 0.999)
        for step in np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2):
            places = lower[rest] + step * size
            inside = self._frame.region.contains(places)
            values[rest[inside]], rest = self._rate.values(places[inside]), rest[~inside]
        return values


@simulator
def lgcp(
    intensity: SurfaceLike,
    variance: float,
    scale: Length,
    win: WindowLike | None = None,
    *,
    covariance: Covariance = "exponential",
    nu: float | None = None,
    resolution: Length | None = None,
    return_field: bool = False,
    intensity_max: Density | None = None,
    **run: Unpack[RunOptions],
) -> Points | WithField | list[WithField]:
    """The log-Gaussian Cox process: Poisson points on a random, patchy intensity.

    The random intensity is ``intensity * exp(Z - variance / 2)``, where Z is a Gaussian field of
    mean zero that is constant on each cell of a grid.

    Parameters
    ----------
    intensity : float, str or surface
        The mean intensity: points per m², text such as "8/ha", or a surface.
    variance : float
        The variance of Z.
    scale : float or str
        The scale of the field's correlation, in metres.
    win : window, optional
        Anything that `read_window` takes. None is the extent of a raster given as `intensity`, or
        else the unit square.
    covariance : {"exponential", "gaussian", "matern"}
        The correlation at a distance t is exp(-t / scale), exp(-(t / scale)²), or Matérn's.
    nu : float, optional
        The smoothness of the Matérn covariance, up to 50. With 0.5 it is the exponential one.
    resolution : float or str, optional
        The side of the field's cells, in metres. By default an eighth of `scale`, or less where
        that keeps the error of the pair correlation within 2%.
    return_field : bool
        Return ``(points, field)``, with the random intensity as a `Raster` in points per m².
    intensity_max : float or str, optional
        The highest value of a function given as `intensity`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Møller, J., Syversveen, A. R. and Waagepetersen, R. P. (1998). Log Gaussian Cox processes.
    Scandinavian Journal of Statistics 25, 451-482.

    Examples
    --------
    >>> import geopoints as gp
    >>> points, field = gp.lgcp(500, 0.8, 0.125, rng=1, return_field=True)
    >>> field
    <Raster: 64 × 64 cells, per m2>
    """
    model = LGCP(intensity, variance, scale, covariance, nu, resolution, intensity_max)
    result = model.simulate(win, return_field=return_field, **run)  # type: ignore[call-overload]
    return cast("Points | WithField | list[WithField]", result)
