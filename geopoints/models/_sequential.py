"""Simple sequential inhibition."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from typing_extensions import Unpack

from geopoints._engine.arrays import FloatArray
from geopoints._engine.discs import LEAST_YIELD, pack_discs
from geopoints._engine.neighbours import choose_index
from geopoints._engine.packing import jammed_count, pack
from geopoints._engine.regions import Region
from geopoints._engine.streams import Streams
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._memory import require_memory
from geopoints._run.model import AnyFrameModel, declare
from geopoints._run.options import (
    Index,
    Points,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    LengthField,
    OptionalQuantity,
    VaryingLength,
    parameter,
)
from geopoints._run.plan import Drawn, JobContext, Plan, units_hint
from geopoints._units import Length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._varying import R_HELP, R_MAX_HELP, VaryingDistance, check_r_max, distance_of

_QUICK_TO_SATURATE = 100_000
_OVERFULL = 20  # So many times the expected points show an r that falls to zero somewhere.
_BYTES_A_POINT = 500  # At the peak of saturation.


@declare
class SSI(AnyFrameModel):
    """Points arrive one at a time, each uniform on the space that is over r from all before it.

    Its parameters are described under `ssi`.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.models.SSI(0.05, 100).simulate())
    100
    """

    _name, _title, _example = "ssi", "Simple sequential inhibition", "--r 50 --n 200"
    _purpose = "A given number of random points that keep a minimum distance, or as many as fit."
    _tags = "minimum distance, packing, Poisson disc, blue noise"
    _family, _uses_index, _tiles, _null_position = "inhibition", True, False, 8

    r: LengthField = parameter("length", R_HELP, surface=True, distribution=True)
    n: int | None = parameter(
        "whole", "The number of points. Default: until no more fit.", default=None
    )
    existing: PointsLike | None = parameter(
        "points", "A point layer to keep r away from, in any CRS.", default=None
    )
    r_max: OptionalQuantity = parameter(
        "length", R_MAX_HELP, default=None, positive=True, advanced=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_r_max(self.r, self.r_max)
        if isinstance(self.r, float) and self.r == 0 and self.n is None:
            raise InputError(
                f"With {keyword('r', 0)} the window never fills.",
                f"Give {named('n')}, or an {named('r')} above zero.",
                argument="r",
            )

    def _plan(self, context: JobContext) -> Plan:
        context.frame.require_plane(self._title)
        region, wanted = context.region, math.inf if self.n is None else self.n
        r = distance_of(self.r, self.r_max, context, around=False)
        if isinstance(r, VaryingDistance):
            jammed = _room_for(context.frame, r)
            if math.isinf(min(wanted, jammed)):
                raise _never_fills()
        else:
            jammed = jammed_count(region.measure, r, region.dimension)
            if jammed > _QUICK_TO_SATURATE and _most_that_fit(region, r) < wanted < math.inf:
                raise _too_many(wanted, r, f"only about {jammed:,.0f} would fit")
        context.admit(min(wanted, jammed), "points", "r", "n")
        count, hint = min(wanted, jammed), units_hint(context.frame, ("r", "n"))
        require_memory(count * _BYTES_A_POINT, f"About {count:,.0f} points", hint, "r")
        fixed = np.empty((0, 2))
        if self.existing is not None:
            _, fixed = context.points(self.existing, "existing")
            fixed = fixed[np.isfinite(fixed).all(axis=1)]
        proposals = _proposals(wanted, jammed)
        if isinstance(r, VaryingDistance) and self.n is None:
            proposals = 10 / LEAST_YIELD + 100 * jammed
        index = choose_index(context.index, proposals * context.nsim + len(fixed))
        if isinstance(r, VaryingDistance):
            return _DiscsPlan(context.frame, r, self.n, fixed, index, _OVERFULL * (jammed + 100))
        return _PackingPlan(region, r, self.n, fixed, index)


def _room_for(frame: Frame, r: VaryingDistance) -> float:
    """Roughly how many points would fit. It is infinite where r can be zero."""
    region, least = frame.region, r.least(frame)
    if least.min() <= 0:
        return math.inf
    each = jammed_count(region.measure, 1.0, region.dimension) / least**region.dimension
    return float(each.mean())


def _never_fills() -> InputError:
    return InputError(
        f"{named('r')} comes so near to zero that the window never fills.",
        f"Give {named('n')}, or an {named('r')} whose least value is above zero.",
        argument="r",
    )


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


@dataclass
class _DiscsPlan(Plan):
    """A proposal that does not fit is rejected together with its r."""

    columns: ClassVar = {"r": "float64"}

    frame: Frame
    r: VaryingDistance
    n: int | None
    fixed: FloatArray
    index: str
    most: float

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rng = streams("discs")

        def propose(count: int) -> tuple[FloatArray, FloatArray]:
            places = self.frame.draw(count, rng)
            r = self.r.at(places, rng)
            if self.n is None and not r.all():
                raise _never_fills()
            return places, r

        wanted = int(self.most) if self.n is None else self.n
        points, r = pack_discs(self.frame.region, propose, wanted, self.fixed, self.index)
        if self.n is None and len(r) == wanted:
            raise _never_fills()
        if self.n is not None and len(r) < self.n:
            raise InputError(
                f"{self.n:,} points cannot be placed in the window: after {len(r):,}, fewer than 1 "
                f"proposal in {1 / LEAST_YIELD:,.0f} fitted.",
                f"Lower {named('n')} or {named('r')}, or leave {named('n')} out to fill it.",
                argument="n",
            )
        return Drawn(points, {"r": r})


@simulator
def ssi(
    r: VaryingLength,
    n: int | None = None,
    win: WindowLike | None = None,
    *,
    existing: PointsLike | None = None,
    r_max: Length | None = None,
    index: Index = "auto",
    **run: Unpack[RunOptions],
) -> Points:
    """Simple sequential inhibition: points arrive one at a time, each over r from all before it.

    Parameters
    ----------
    r : float, str, surface or distribution
        The inhibition distance: metres, or text such as "100 ft". With a surface, a frozen
        scipy.stats distribution or text such as "uniform:2,5", each point has its own, in the
        column ``r``. Two points are then too close if discs with those diameters touch.
    n : int, optional
        The number of points, which come in order of arrival. By default, until no more fit or,
        where r varies, until fewer than 1 proposal in 10,000 fits.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    existing : points, optional
        Points to keep `r` away from: anything that `read_points` takes. They are not returned.
    r_max : float or str, optional
        The largest r. A distribution is cut off at it, and needs it if it is unbounded. A
        function must stay under it; by default its highest value is searched for.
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
    return SSI(r, n, existing, r_max).simulate(win, index=index, **run)
