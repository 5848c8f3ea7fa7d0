"""Patterns on grids: so many uniform points a cell, and lattices."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
import shapely
from typing_extensions import Unpack

from geopoints._engine.arrays import FloatArray, IntArray, owners
from geopoints._engine.cell_sets import MAX_SPAN, Grid, decode
from geopoints._engine.lattice import HEXAGONAL_ASPECT, located, rotation, shifted, turned
from geopoints._engine.lines import LineRegion
from geopoints._engine.regions import PolygonRegion, Region
from geopoints._engine.scatter import in_cells
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import TILE_POINTS, Tiling
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._run.model import Model, declare
from geopoints._run.options import (
    Points,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    OptionalQuantity,
    parameter,
)
from geopoints._run.plan import Drawn, JobContext, Plan
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError

Lattice = Literal["square", "hexagonal", "hex"]
Counts = Callable[[int, np.random.Generator], IntArray]


@declare
class GridModel(Model):
    """Equal rectangular cells, from the lower left of the window's bounding box in metres."""

    _example = "--dx 100"

    nx: int | None = parameter(
        "whole", "Columns across the bounding box; or give dx.", default=None, least=1
    )
    ny: int | None = parameter(
        "whole", "Rows across the bounding box; or give dy.", default=None, least=1
    )
    dx: OptionalQuantity = parameter("length", "The width of a cell.", default=None, positive=True)
    dy: OptionalQuantity = parameter("length", "The height of a cell.", default=None, positive=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for count, size in (("nx", "dx"), ("ny", "dy")):
            if getattr(self, count) is not None and getattr(self, size) is not None:
                raise InputError(
                    f"{named(count)} and {named(size)} each set the other.",
                    "Give one of them, not both.",
                    argument=count,
                )
        if (self.nx, self.ny, self.dx, self.dy) == (None,) * 4:
            raise InputError(
                "The cell size is missing.",
                f"Give {named('nx')} (columns) or {named('dx')} (a cell's width).",
                argument="dx",
            )

    @property
    def intensity(self) -> float:
        """Points per m², where dx or dy sets the cells."""
        if self.nx is not None or self.ny is not None:
            raise InputError(
                "With nx or ny, the intensity depends on the window.",
                "Give dx instead.",
                argument="nx",
            )
        return self._per_cell() / float(self._cell_size(np.ones(2)).prod())

    def _per_cell(self) -> int:
        """The mean number of points in a cell."""
        return 1

    def _given_size(self, extent: FloatArray) -> tuple[Any, Any]:
        width, height = extent
        return (width / self.nx if self.nx else self.dx), (height / self.ny if self.ny else self.dy)

    def _cell_size(self, extent: FloatArray) -> FloatArray:
        dx, dy = self._given_size(extent)
        if dx is not None and dy is not None:
            return np.array([dx, dy])
        count = self.nx or self.ny
        return extent / count if count else np.full(2, dx or dy)

    def _tiling(self, context: JobContext, shape: Region) -> Tiling:
        """Tiles of cells over `shape`, which is the window as the grid sees it."""
        region = context.region
        size = self._cell_size(region.upper - region.lower)
        cells = max(region.measure / size[0] / size[1], 1)
        context.admit(cells * self._per_cell(), "points", "nx", "dx")
        # The last cells overhang, unless only by rounding.
        columns, rows = np.maximum(np.ceil((shape.upper - shape.lower) / size - 1e-9), 1)
        if max(columns, rows) > MAX_SPAN:
            raise InputError(
                f"A grid may have at most {MAX_SPAN:,} columns or rows.",
                "Use larger cells.",
                argument="nx" if self.nx else "dx",
            )
        grid = Grid(shape.lower, size, (int(columns), int(rows)))
        cover = shape.cover(grid)
        if len(cover) > 2 * cells:
            context.admit(len(cover) * self._per_cell(), "points", "nx", "dx")
        return Tiling(grid, cover, max(math.isqrt(TILE_POINTS // max(self._per_cell(), 1)), 1))

    def _usable(self, frame: Frame) -> Frame:
        return frame.flat(self._title)

    def _plan(self, context: JobContext) -> Plan:
        return self._grid_plan(context)

    @abstractmethod
    def _grid_plan(self, context: JobContext) -> Plan: ...


class CellCountPlan(Plan):
    """Each cell gets a count, and that many uniform points."""

    columns: ClassVar = {"cell_col": "int64", "cell_row": "int64"}
    tiling: Tiling

    def __init__(self, region: Region, tiling: Tiling, counts: Counts) -> None:
        self._region, self.tiling, self._counts = region, tiling, counts

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rng, keys, grid = streams("cells", tile), self.tiling.cells(tile), self.tiling.grid
        counts = self._counts(len(keys), rng)
        cell = owners(counts)
        points = in_cells(grid.corners(keys[cell]), grid.size, rng)
        inside = self._region.contains(points)
        cell = cell[inside]
        columns = zip(self.columns, (*decode(keys[cell]), counts[cell]), strict=False)
        return Drawn(points.compress(inside, axis=0), dict(columns))


@declare
class StratifiedGrid(GridModel):
    """k uniform points in each cell of a grid.

    Its parameters are described under `stratified_grid`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.StratifiedGrid(dx=0.5, k=2).intensity
    8.0
    """

    _name, _title = "stratified_grid", "Stratified grid"
    _purpose = "Random points that cover an area evenly, with some in each cell of a grid."
    _tags = "jittered grid, stratified, unaligned"

    k: int = parameter("whole", "The number of points in each cell.", default=1, least=1)

    def _per_cell(self) -> int:
        return self.k

    def _grid_plan(self, context: JobContext) -> Plan:
        tiling = self._tiling(context, context.region)
        return CellCountPlan(context.region, tiling, partial(_same_counts, self.k))


def _same_counts(k: int, cells: int, rng: np.random.Generator) -> IntArray:
    return np.full(cells, k)


@declare
class Systematic(GridModel):
    """A square or hexagonal lattice with a random shift, at any angle.

    Its parameters are described under `systematic`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.Systematic(dx=0.5).intensity
    4.0
    """

    _name, _title = "systematic", "Systematic lattice"
    _purpose = "A regular grid of points from a random start."
    _tags = "regular grid, lattice, hexagonal, fishnet"

    lattice: Lattice = parameter(
        "choice", "The lattice.", default="square", options=("square", "hexagonal")
    )
    angle: float = parameter(
        "angle", "Degrees by which the rows turn anticlockwise from x.", default=0.0
    )

    def __post_init__(self) -> None:
        if isinstance(self.lattice, str) and self.lattice == "hex":
            object.__setattr__(self, "lattice", "hexagonal")
        super().__post_init__()

    def _usable(self, frame: Frame) -> Frame:
        return frame.chained() or super()._usable(frame)

    def _plan(self, context: JobContext) -> Plan:
        region = context.region
        if not isinstance(region, LineRegion):
            return super()._plan(context)
        if self.ny or self.dy or self.angle or self.lattice != "square":
            raise InputError(
                "On lines the points form one row, with no lattice and no angle.",
                f"Give only {named('dx')} (their spacing) or {named('nx')} (their number).",
                argument="dx",
            )
        spacing = float(self.dx or region.measure / (self.nx or 1))
        context.admit(region.measure / spacing, "points", "nx", "dx")
        return _AlongLinesPlan(region, spacing)

    def _cell_size(self, extent: FloatArray) -> FloatArray:
        """With one spacing given, the other is what makes the lattice regular."""
        dx, dy = self._given_size(extent)
        aspect = HEXAGONAL_ASPECT if self.lattice == "hexagonal" else 1.0
        return np.array([dx or dy / aspect, dy or dx * aspect])

    def _grid_plan(self, context: JobContext) -> Plan:
        turn = rotation(self.angle)
        shape = context.region
        if self.angle:
            shape = PolygonRegion(shapely.transform(shape.polygon, partial(turned, turn.T)))
        hexagonal = self.lattice == "hexagonal"
        return _LatticePlan(context.region, self._tiling(context, shape), turn, hexagonal)


@dataclass
class _AlongLinesPlan(Plan):
    columns: ClassVar = CellCountPlan.columns
    region: LineRegion
    spacing: float

    @property
    def tile_count(self) -> int:
        return int(self.region.measure / self.spacing) // TILE_POINTS + 1

    def draw(self, tile: int, streams: Streams) -> Drawn:
        shift = streams("shift").random()
        count = math.ceil(self.region.measure / self.spacing - shift)
        step = np.arange(tile * TILE_POINTS, min((tile + 1) * TILE_POINTS, count))
        points = self.region.at((step.astype(float) + shift) * self.spacing)
        return Drawn(points, {"cell_col": step, "cell_row": np.zeros_like(step)})


class _LatticePlan(Plan):
    columns: ClassVar = CellCountPlan.columns

    def __init__(self, region: Region, tiling: Tiling, turn: FloatArray, hexagonal: bool) -> None:
        self._region, self._tiling, self._turn, self._hexagonal = region, tiling, turn, hexagonal

    @property
    def tile_count(self) -> int:
        return len(self._tiling)

    def draw(self, tile: int, streams: Streams) -> Drawn:
        (column, row), grid = decode(self._tiling.cells(tile)), self._tiling.grid
        nodes = shifted(column, row, streams("shift").random(2), hexagonal=self._hexagonal)
        points = turned(self._turn, located(grid.origin, grid.size, nodes))
        inside = self._region.contains(points)
        return Drawn(points[inside], {"cell_col": column[inside], "cell_row": row[inside]})


@simulator
def stratified_grid(
    win: WindowLike | None = None,
    nx: int | None = None,
    ny: int | None = None,
    *,
    dx: Length | None = None,
    dy: Length | None = None,
    k: int = 1,
    **run: Unpack[RunOptions],
) -> Points:
    """Put k uniform points in each cell of a grid, and delete those outside the window.

    Parameters
    ----------
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    nx : int, optional
        The number of columns across the window's bounding box. Give this or `dx`.
    ny : int, optional
        The number of rows. Give this or `dy`, or neither to follow `nx` or `dx`.
    dx : float or str, optional
        The width of a cell, in metres.
    dy : float or str, optional
        The height of a cell, in metres.
    k : int
        The number of points in each cell.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with each one's ``cell_col`` and ``cell_row``. Several
        realisations come as a list, unless they are stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.stratified_grid(nx=5, k=2))
    50
    """
    return StratifiedGrid(nx, ny, dx, dy, k).simulate(win, **run)


@simulator
def systematic(
    win: WindowLike | None = None,
    nx: int | None = None,
    ny: int | None = None,
    *,
    dx: Length | None = None,
    dy: Length | None = None,
    lattice: Lattice = "square",
    angle: float = 0,
    **run: Unpack[RunOptions],
) -> Points:
    """A square or hexagonal lattice with a uniform random shift.

    One of `nx`, `ny`, `dx` and `dy` alone gives a regular lattice. On lines, `dx` is the
    spacing along them, or `nx` the number of points.

    Parameters
    ----------
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    nx : int, optional
        The number of columns across the window's bounding box. Give this or `dx`.
    ny : int, optional
        The number of rows. Give this or `dy`, or neither to follow `nx` or `dx`.
    dx : float or str, optional
        The width of a cell, in metres.
    dy : float or str, optional
        The height of a cell, in metres.
    lattice : {"square", "hexagonal"}
        The lattice.
    angle : float
        Degrees by which the rows turn anticlockwise from the x axis of the metric CRS.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with each one's ``cell_col`` and ``cell_row``. Several
        realisations come as a list, unless they are stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.systematic(dx=0.1))
    100
    """
    return Systematic(nx, ny, dx, dy, lattice, angle).simulate(win, **run)
