"""Baddeley and Silverman's cell process."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

import numpy as np
from typing_extensions import Unpack

from geopoints._checks import whole
from geopoints._engine.arrays import IntArray
from geopoints._engine.streams import Seed, Streams, resolve_seed
from geopoints._frames.window import WindowLike
from geopoints._run.model import declare
from geopoints._run.options import (
    Points,
    RunOptions,
    seeded,
    simulator,
)
from geopoints._run.parameters import (
    parameter,
)
from geopoints._run.plan import MAX_POINTS, JobContext, Plan
from geopoints._units import Length
from geopoints.models._grids import CellCountPlan, GridModel
from geopoints.models._theory import PoissonSecondOrder

MAX_N = 1_000_000


def cell_counts(many: int, cells: int, rng: np.random.Generator) -> IntArray:
    """0, 1 or `many`, with the probabilities that make both the mean and the variance 1."""
    uniform = rng.random(cells)
    counts = (uniform >= 1 / many).astype(np.int64)
    counts[uniform >= 1 - 1 / (many * (many - 1))] = many
    return counts


@declare
class Cell(GridModel, PoissonSecondOrder):
    """Each cell of a grid gets 0, 1 or N uniform points. Its K is that of a Poisson process.

    Its parameters are described under `cell_process`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.Cell(dx=0.5).intensity
    4.0
    """

    _name, _title = "cell_process", "Baddeley-Silverman cell process"
    _purpose = "Points that are clearly not random, yet pass a test with Ripley's K."
    _tags = "counterexample, teaching, grid"
    _command, _null_position = "cell", 6

    N: int = parameter(
        "whole", "The number of points in a crowded cell.", default=10, least=2, most=MAX_N
    )

    def _grid_plan(self, context: JobContext) -> Plan:
        tiling = self._tiling(context, context.region)
        return _CellPlan(context.region, tiling, partial(cell_counts, self.N))


class _CellPlan(CellCountPlan):
    columns: ClassVar = {**CellCountPlan.columns, "cell_n": "int64"}


@simulator
def cell_process(
    win: WindowLike | None = None,
    nx: int | None = None,
    ny: int | None = None,
    *,
    dx: Length | None = None,
    dy: Length | None = None,
    N: int = 10,
    **run: Unpack[RunOptions],
) -> Points:
    """Baddeley and Silverman's cell process: each cell of a grid gets 0, 1 or N uniform points.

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
    N : int
        The count of a crowded cell, 2 or more.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with each one's ``cell_col`` and ``cell_row``, and its
        cell's count ``cell_n``. Several realisations come as a list, unless they are stacked.

    References
    ----------
    Baddeley, A. J. and Silverman, B. W. (1984). A cautionary example on the use of second-order
    methods for analyzing point patterns. Biometrics 40, 1089-1093.

    Examples
    --------
    >>> import geopoints as gp
    >>> sorted(set(gp.cell_process(nx=50, rng=1).cell_n))
    [1, 10]
    """
    return Cell(nx, ny, dx, dy, N).simulate(win, **run)


@seeded
def cell_number(n: int, N: int = 10, *, rng: Seed = None) -> IntArray:
    """Draw counts of the cell process: 0, 1 or N, with a mean and a variance of 1.

    Parameters
    ----------
    n : int
        How many counts.
    N : int
        The count of a crowded cell, 2 or more.
    rng : int, SeedSequence or Generator, optional
        The seed.

    Returns
    -------
    ndarray of int

    References
    ----------
    Baddeley, A. J. and Silverman, B. W. (1984). A cautionary example on the use of second-order
    methods for analyzing point patterns. Biometrics 40, 1089-1093.

    Examples
    --------
    >>> import geopoints as gp
    >>> sorted(set(gp.cell_number(1000, N=5, rng=1).tolist()))
    [0, 1, 5]
    """
    count, many = whole(n, "n", most=20 * MAX_POINTS), whole(N, "N", least=2, most=MAX_N)
    return cell_counts(many, count, Streams(resolve_seed(rng))("cells"))
