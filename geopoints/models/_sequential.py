"""Simple sequential inhibition."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import overload

import numpy as np
from geopandas import GeoDataFrame
from typing_extensions import Unpack

from geopoints._engine.arrays import FloatArray
from geopoints._engine.neighbours import choose_index
from geopoints._engine.packing import jammed_count, pack
from geopoints._engine.regions import Region
from geopoints._engine.streams import Streams
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._memory import require_memory
from geopoints._run.model import AnyFrameModel, declare
from geopoints._run.options import (
    Index,
    ListedRuns,
    OneRun,
    Points,
    RunOptions,
    StackedRuns,
    simulator,
)
from geopoints._run.parameters import (
    Quantity,
    parameter,
)
from geopoints._run.plan import Drawn, JobContext, Plan, units_hint
from geopoints._units import Length
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_QUICK_TO_SATURATE = 100_000
_BYTES_A_POINT = 500  # At the peak of saturation.


@declare
class SSI(AnyFrameModel):
    """Points arrive one at a time, each uniform on the space that is over r from all before it.

    Parameters
    ----------
    r : float or str
        The inhibition distance, in metres.
    n : int, optional
        The number of points, which come in order of arrival. By default, until no more fit.
    existing : points, optional
        Points to keep `r` away from: anything that `read_points` takes. They are not returned.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.models.SSI(0.05, 100).simulate())
    100
    """

    _name, _title, _example = "ssi", "Simple sequential inhibition", "--r 50 --n 200"
    _family, _uses_index, _tiles, _null_position = "inhibition", True, False, 8

    r: Quantity = parameter("length", "The inhibition distance: no two points are closer.")
    n: int | None = parameter(
        "whole", "The number of points. Default: until no more fit.", default=None
    )
    existing: PointsLike | None = parameter(
        "points", "A point layer to keep r away from, in any CRS.", default=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r == 0 and self.n is None:
            raise InputError(
                f"With {keyword('r', 0)} the window never fills.",
                f"Give {named('n')}, or an {named('r')} above zero.",
                argument="r",
            )

    def _plan(self, context: JobContext) -> Plan:
        context.frame.require_plane(self._title)
        region, wanted = context.region, math.inf if self.n is None else self.n
        jammed = jammed_count(region.measure, self.r, region.dimension)
        if jammed > _QUICK_TO_SATURATE and _most_that_fit(region, self.r) < wanted < math.inf:
            raise _too_many(wanted, self.r, f"only about {jammed:,.0f} would fit")
        context.admit(min(wanted, jammed), "points", "r", "n")
        count, hint = min(wanted, jammed), units_hint(context.frame, ("r", "n"))
        require_memory(count * _BYTES_A_POINT, f"About {count:,.0f} points", hint, "r")
        fixed = np.empty((0, 2))
        if self.existing is not None:
            _, fixed = context.points(self.existing, "existing")
            fixed = fixed[np.isfinite(fixed).all(axis=1)]
        index = choose_index(context.index, _proposals(wanted, jammed) * context.nsim + len(fixed))
        return _PackingPlan(region, self.r, self.n, fixed, index)


def _most_that_fit(region: Region, r: float) -> float:
    if region.dimension != 2 or not region.metric.is_flat:
        return math.inf
    # A boundary lets in more: at most as if the window were r/2 wider all round.
    return 1.02 * jammed_count(region.polygon.area + region.polygon.length * r / 2, r)


def _proposals(wanted: float, jammed: float) -> float:
    """Roughly how many proposals the packing makes."""
    return min(wanted, jammed) * (1 + 10 * min(wanted / jammed, 1) ** 2) if jammed else 0.0


def _too_many(n: float, r: float, outcome: str) -> InputError:
    return InputError(
        f"{n:,} points cannot be placed {keyword('r', r)} apart: {outcome} before the window is "
        "full.",
        f"Lower {named('n')} or {named('r')}, or leave {named('n')} out to fill the window.",
        argument="n",
    )


@dataclass
class _PackingPlan(Plan):
    region: Region
    r: float
    n: int | None
    fixed: FloatArray
    index: str

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rng = streams("proposals")
        points = pack(
            self.region, self.r, self.n, rng, fixed=self.fixed, index=self.index, report=self.report
        )
        if self.n is not None and len(points) < self.n:
            raise _too_many(self.n, self.r, f"only {len(points):,} fitted")
        return Drawn(points)


# fmt: off
@overload
def ssi(r: Length, n: int | None = ..., win: WindowLike | None = ..., *,
    existing: PointsLike | None = ..., index: Index = ...,
    **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def ssi(r: Length, n: int | None = ..., win: WindowLike | None = ..., *,
    existing: PointsLike | None = ..., index: Index = ...,
    **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def ssi(r: Length, n: int | None = ..., win: WindowLike | None = ..., *,
    existing: PointsLike | None = ..., index: Index = ...,
    **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def ssi(r: Length, n: int | None = ..., win: WindowLike | None = ..., *,
    existing: PointsLike | None = ..., index: Index = ..., **run: Unpack[RunOptions]) -> Points: ...
# fmt: on
@simulator
def ssi(
    r: Length,
    n: int | None = None,
    win: WindowLike | None = None,
    *,
    existing: PointsLike | None = None,
    index: Index = "auto",
    **run: Unpack[RunOptions],
) -> Points:
    """Simple sequential inhibition: points arrive one at a time, each over r from all before it.

    Parameters
    ----------
    r : float or str
        The inhibition distance, in metres.
    n : int, optional
        The number of points, which come in order of arrival. By default, until no more fit.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    existing : points, optional
        Points to keep `r` away from: anything that `read_points` takes. They are not returned.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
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
    Diggle, P. J., Besag, J. and Gleaves, J. T. (1976). Statistical analysis of spatial point
    patterns by means of distance methods. Biometrics 32, 659-667.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.ssi(0.05, 100))
    100
    """
    return SSI(r, n, existing).simulate(win, index=index, **run)
