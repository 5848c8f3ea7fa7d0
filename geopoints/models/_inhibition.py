"""Matérn's two inhibition processes.

The index "rtree" finds conflicts with the rtree package, and "kdtree" with SciPy's pair search.
"auto" is the R-tree up to 20,000 proposals in the call. Beyond that it is a faster search in
strips, or SciPy's where strips do not suit.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from geopoints import _checks, _units
from geopoints._engine import thinning
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.discs import Discs, meeting
from geopoints._engine.neighbours import Pairs, choose_index
from geopoints._engine.poisson_tiles import PoissonTiles
from geopoints._engine.recent import Recent
from geopoints._engine.regions import Region
from geopoints._engine.scatter import mean_of, peak_of
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import covered_measure, ids
from geopoints._frames.window import WindowLike
from geopoints._run.declaration import ExtraOutput, SmallestSpacing
from geopoints._run.model import AnyFrameModel, FittableModel, declare
from geopoints._run.options import (
    Index,
    PointsOrPairs,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    LengthField,
    OptionalQuantity,
    SurfaceField,
    VaryingLength,
    bound_of,
    constant,
    parameter,
)
from geopoints._run.plan import Drawn, JobContext, Plan
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._units import Density, Length
from geopoints._wording import keyword
from geopoints.errors import InputError
from geopoints.models._theory import ball_volume, distances, overlap_share
from geopoints.models._varying import R_HELP, R_MAX_HELP, VaryingDistance, check_r_max, distance_of

_Self = TypeVar("_Self", bound="_Matern")
_Rule = Callable[[Pairs, FloatArray], BoolArray]
_FIRST_RIM_ID = 2**31
_PROPOSALS = ExtraOutput(
    "proposals", "Every proposal, with whether it was retained and which one deleted it."
)
_FATES = {"retained": "bool", "inside": "bool", "deleted_by": "Int64"}


@declare
class _Matern(AnyFrameModel, FittableModel):
    _family, _uses_index, _example = "inhibition", True, "--kappa 8/ha --r 20"
    _extras = (_PROPOSALS,)
    #: The highest intensity that the model reaches, times the volume of the ball.
    _highest_load: ClassVar[float]

    kappa: SurfaceField = parameter("density", "The intensity of the proposals.", surface=True)
    r: LengthField = parameter("length", R_HELP, surface=True, distribution=True)
    stationary: bool = parameter(
        "flag", "Let proposals outside the window inhibit too.", default=True, advanced=True
    )
    kappa_max: OptionalQuantity = bound_of("kappa", "density", default=None)
    r_max: OptionalQuantity = parameter(
        "length", R_MAX_HELP, default=None, positive=True, advanced=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_r_max(self.r, self.r_max)

    @staticmethod
    @abstractmethod
    def _survival(load: float) -> float:
        """The chance that a proposal survives, where it expects `load` neighbours."""

    @staticmethod
    @abstractmethod
    def _load_for(survivors: float) -> float:
        """The load that leaves so many survivors in a ball."""

    @staticmethod
    @abstractmethod
    def _correlation(load: float, overlap: FloatArray) -> FloatArray:
        """The pair correlation beyond r, where two discs share the fraction `overlap`."""

    @property
    def intensity(self) -> float:
        """Points per m² of the stationary process in the plane."""
        return self.intensity_in(2)

    def intensity_in(self, ndim: int) -> float:
        """Points per unit volume of the stationary process in `ndim` dimensions.

        Parameters
        ----------
        ndim : int
            The number of dimensions.

        Returns
        -------
        float

        Examples
        --------
        >>> import geopoints as gp
        >>> round(gp.models.MaternI(10, 0.05).intensity_in(1), 3)
        3.679
        """
        kappa = constant(self.kappa, "kappa", ndim)
        volume = ball_volume(constant(self.r, "r"), _checks.whole(ndim, "ndim", least=1))
        return kappa * self._survival(kappa * volume)

    @classmethod
    def from_intensity(
        cls: type[_Self], intensity: Density, r: Length, stationary: bool = True, *, ndim: int = 2
    ) -> _Self:
        """The model whose stationary intensity is `intensity`, with the lowest such kappa.

        Parameters
        ----------
        intensity : float or str
            The points that remain, per m² or as text such as "8/ha".
        r : float or str
            The inhibition distance.
        stationary : bool
            As for the model itself.
        ndim : int
            The number of dimensions.

        Returns
        -------
        MaternI or MaternII

        Examples
        --------
        >>> import geopoints as gp
        >>> round(gp.models.MaternII.from_intensity("8/ha", r="10 m").kappa * 10_000, 2)
        9.21
        """
        target = constant(_units.density(intensity, "intensity"), "intensity", ndim)
        r = _units.length(r, "r")
        volume = ball_volume(r, _checks.whole(ndim, "ndim", least=1))
        if target * volume > cls._highest_load * (1 + 1e-12) or target * volume >= 1:
            highest = cls._highest_load / volume
            per_hectare = f" per m² ({highest * 1e4:.6g}/ha)" if ndim == 2 else ""
            raise InputError(
                f"{keyword('intensity', target)} is out of reach: with r={r:g}, {cls.__name__} "
                f"gives at most {highest:.6g}{per_hectare}.",
                "Lower it or r, or use ssi, which packs closer.",
                argument="intensity",
            )
        kappa = cls._load_for(target * volume) / volume if volume else target
        # It remembers that it was worked out for the plane, so that lines refuse it.
        return cls(_units.PerArea(kappa) if ndim == 2 else kappa, r, stationary)

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The stationary pair correlation in the plane, at distances in metres."""
        core = constant(self.r, "r")
        distance, load = distances(r), constant(self.kappa, "kappa") * ball_volume(core, 2)
        if core == 0:
            return np.ones_like(distance)[()]
        overlap = overlap_share(np.maximum(distance, core), core)
        return np.where(distance < core, 0.0, self._correlation(load, overlap))[()]

    def k(self, r: ArrayLike) -> FloatArray:
        """The stationary Ripley's K in the plane, in m², at distances in metres."""
        core = constant(self.r, "r")
        distance = distances(r)
        # The pair correlation is 0 below r and 1 beyond 2r. Between them it is integrated.
        nodes, weights = np.polynomial.legendre.leggauss(64)
        half = (np.clip(distance, core, 2 * core) - core)[..., None] / 2
        at = core + half * (nodes + 1)
        between = (2 * np.pi * at * self.pcf(at) * half * weights).sum(axis=-1)
        return between + np.pi * np.maximum(distance**2 - 4 * core**2, 0)

    def _planned(self, kind: type[_InhibitionPlan], rule: _Rule, context: JobContext) -> Plan:
        region = context.region
        # Lines have nothing around them for proposals to fall on.
        around = self.stationary and region.dimension == region.ndim
        r = distance_of(self.r, self.r_max, context, around=around)
        most = r.most if isinstance(r, VaryingDistance) else r
        reach = most if around else 0.0
        rate = context.rate(self.kappa, "kappa", reach, self.kappa_max)
        inside = mean_of(rate) * region.measure
        context.admit(inside, "proposals", "kappa", value=rate)
        grown = mean_of(rate) * covered_measure(region, reach)
        if grown > 1.25 * inside:  # Only a wide margin is worth counting.
            context.admit(grown, "proposals in and around the window", "r", "kappa")
        index = choose_index(context.index, context.expected * context.nsim)
        tiles = context.frame.poisson_tiles(rate, reach, most, context.limit)
        plan = kind(rule, region, tiles, r, index)
        plan.crowding = peak_of(rate) * ball_volume(most, region.dimension)
        plan.survival = self._survival(plan.crowding)
        return plan


@declare
class MaternI(_Matern):
    """Poisson proposals, of which every one within r of another is deleted.

    Its parameters are described under `matern_i`.

    Examples
    --------
    >>> import geopoints as gp
    >>> model = gp.models.MaternI("8/ha", "20 m")
    >>> round(model.intensity * 10_000, 1)
    2.9
    """

    _name, _title, _highest_load = "matern_i", "Matérn I inhibition", 1 / math.e
    _purpose = "Random points that keep a minimum distance, where close neighbours both die out."
    _tags = "minimum distance, hard core, regular, Matern"
    _fitting, _null_position = SmallestSpacing(position=3, densest=1 / math.e), 3

    @staticmethod
    def _survival(load: float) -> float:
        return math.exp(-load)

    @staticmethod
    def _load_for(survivors: float) -> float:
        from scipy.special import lambertw

        return float(-lambertw(-survivors).real) if survivors < 1 / math.e else 1.0

    @staticmethod
    def _correlation(load: float, overlap: FloatArray) -> FloatArray:
        return np.exp(load * overlap)

    def _plan(self, context: JobContext) -> Plan:
        return self._planned(_InhibitionPlan, thinning.lone_survivors, context)


@declare
class MaternII(_Matern):
    """Poisson proposals, of which every one within r of an earlier one is deleted.

    Its parameters are described under `matern_ii`.

    Examples
    --------
    >>> import geopoints as gp
    >>> model = gp.models.MaternII("8/ha", "20 m")
    >>> round(model.intensity * 10_000, 1)
    5.0
    """

    _name, _title, _highest_load = "matern_ii", "Matérn II inhibition", 1.0
    _purpose = "Random points that keep a minimum distance, such as trees or nests."
    _tags = "minimum distance, hard core, regular, Matern"
    # A load of one is reached only as kappa grows without limit.
    _fitting, _null_position = SmallestSpacing(position=4, densest=0.999), 4

    @staticmethod
    def _survival(load: float) -> float:
        return -math.expm1(-load) / load if load else 1.0

    @staticmethod
    def _load_for(survivors: float) -> float:
        return -math.log1p(-survivors)

    @staticmethod
    def _correlation(load: float, overlap: FloatArray) -> FloatArray:
        if load < 1e-7:  # The difference below would be all rounding.
            return np.ones_like(overlap)
        alone, union = MaternII._survival(load), load * (2 - overlap)
        return 2 * (alone + np.expm1(-union) / union) / ((union - load) * alone**2)

    def _plan(self, context: JobContext) -> Plan:
        return self._planned(_TimedInhibitionPlan, thinning.earliest_survivors, context)


class _InhibitionPlan(Plan):
    """A tile's rim has a stream of its own, so that its neighbours can draw just that again."""

    columns: ClassVar = {"proposal": "int64"}
    extra_columns: ClassVar = {"proposals": columns | _FATES}
    #: A bound on the mean number of neighbours of a proposal.
    crowding = 0.0

    def __init__(
        self,
        rule: _Rule,
        region: Region,
        tiles: PoissonTiles,
        r: float | VaryingDistance,
        index: str,
    ) -> None:
        self._rule, self._region, self._tiles, self._index = rule, region, tiles, index
        self.tiling, self._rims = tiles.tiling, Recent(_bytes_of)
        self._varying = r if isinstance(r, VaryingDistance) else None
        self._r = r.most if isinstance(r, VaryingDistance) else r
        if self._varying:
            self.columns = self.columns | {"r": "float64"}  # type: ignore[misc]
            self.extra_columns = {"proposals": self.columns | _FATES}  # type: ignore[misc]

    def draw(self, tile: int, streams: Streams) -> Drawn:
        proposals, own = self._proposals(tile, streams)
        points, columns = proposals.points, proposals.columns
        arrival, proposal = columns["arrival"], columns["proposal"]
        pairs = self._conflicts(proposals)
        retained = self._rule(pairs, arrival)[:own]
        kept = np.flatnonzero(retained)
        if self._tiles.reach:
            kept = kept[self._region.contains(points.take(kept, axis=0))]
        drawn = Drawn(
            points.take(kept, axis=0), {name: columns[name][kept] for name in self.columns}
        )
        if self.wanted:
            culprit = thinning.earliest_neighbours(pairs, arrival)[:own]
            listed = {name: columns[name][:own] for name in self.columns} | {
                "retained": retained,
                "inside": self._region.contains(points[:own]),
                "deleted_by": np.where(retained, -1, proposal[culprit]),
            }
            drawn.extras["proposals"] = Drawn(points[:own], listed)
        return drawn

    def _conflicts(self, proposals: Drawn) -> Pairs:
        placed, metric = self._region.placed(proposals.points), self._region.metric
        arrival, index = proposals.columns["arrival"], self._index
        if not self._varying:
            return thinning.conflicts(placed, arrival, metric.chord(self._r), index, self.crowding)
        discs = Discs(placed, proposals.columns["r"])
        return thinning.searched_conflicts(
            lambda some, others: meeting(discs[some], discs[others], metric, index),
            arrival,
            self.crowding,
        )

    def _proposals(self, tile: int, streams: Streams) -> tuple[Drawn, int]:
        """The tile's own proposals before its halo's, and how many are its own."""
        core = self._part(tile, "core", streams)
        if self.tiling is None or len(self.tiling) == 1:
            return core, len(core.points)
        parts = [core, self._rim(tile, streams)]
        own = sum(len(part.points) for part in parts)
        lower, upper = self.tiling.bounds(tile)
        for neighbour in self.tiling.neighbours(tile):
            rim = self._rim(neighbour, streams)
            close = np.ones(len(rim.points), dtype=bool)
            for values, low, high in zip(rim.points.T, lower, upper, strict=False):
                close &= (values >= low - self._r) & (values <= high + self._r)
            parts.append(_chosen(rim, close))
        columns = {name: np.concatenate([p.columns[name] for p in parts]) for name in core.columns}
        return Drawn(np.concatenate([part.points for part in parts]), columns), own

    def _rim(self, tile: int, streams: Streams) -> Drawn:
        key = (tile, streams, bool(self.wanted))
        return self._rims.get(key, lambda: self._part(tile, "rim", streams))

    def _part(self, tile: int, part: str, streams: Streams) -> Drawn:
        rng = streams(part, tile)
        points = self._tiles.draw(tile, rng, part)
        proposal = ids(tile, len(points), _FIRST_RIM_ID if part == "rim" else 0)
        drawn = Drawn(points, {"proposal": proposal, "arrival": rng.random(len(points))})
        # Proposals beyond the reach change no point. They are dropped only if they would be seen,
        # or if a surface of r, which need not exist there, would be read.
        if self.wanted or self._varying or not self._tiles.reach:
            drawn = _chosen(drawn, self._region.near(points, self._tiles.reach))
        if self._varying:
            drawn.columns["r"] = self._varying.at(drawn.points, streams(f"r of {part}", tile))
        return drawn


def _chosen(drawn: Drawn, wanted: BoolArray) -> Drawn:
    rows = np.flatnonzero(wanted)
    columns = {name: values.take(rows) for name, values in drawn.columns.items()}
    return Drawn(drawn.points.take(rows, axis=0), columns)


def _bytes_of(drawn: Drawn) -> int:
    return drawn.points.nbytes + sum(values.nbytes for values in drawn.columns.values())


class _TimedInhibitionPlan(_InhibitionPlan):
    columns: ClassVar = {"proposal": "int64", "arrival": "float64"}
    extra_columns: ClassVar = {"proposals": columns | _FATES}


@simulator
def matern_i(
    kappa: SurfaceLike,
    r: VaryingLength,
    win: WindowLike | None = None,
    stationary: bool = True,
    *,
    index: Index = "auto",
    return_proposals: bool = False,
    kappa_max: Density | None = None,
    r_max: Length | None = None,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """Matérn I inhibition: of Poisson proposals, delete every one within r of another.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the proposals: per m², text such as "8/ha", or a surface.
    r : float, str, surface or distribution
        The inhibition distance: metres, or text such as "100 ft". With a surface, a frozen
        scipy.stats distribution or text such as "uniform:2,5", each point has its own, in the
        column ``r``. Two points are then too close if discs with those diameters touch.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, proposals outside the window inhibit too. If False, there are none outside.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    return_proposals : bool
        Return ``(points, proposals)``. The proposals have the columns ``retained``, ``inside`` and
        ``deleted_by``.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    r_max : float or str, optional
        The largest r. A distribution is cut off at it, and needs it if it is unbounded. A
        function must stay under it; by default its highest value is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the id of each one's ``proposal``. Several
        realisations come as a list, unless they are stacked.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.matern_i("8/ha", "20 m", (0, 0, 500, 500), rng=1)
    >>> bool(trees.distance(trees.geometry[0])[1:].min() > 20)
    True
    """
    model = MaternI(kappa, r, stationary, kappa_max, r_max)
    return model.simulate(win, index=index, return_proposals=return_proposals, **run)


@simulator
def matern_ii(
    kappa: SurfaceLike,
    r: VaryingLength,
    win: WindowLike | None = None,
    stationary: bool = True,
    *,
    index: Index = "auto",
    return_proposals: bool = False,
    kappa_max: Density | None = None,
    r_max: Length | None = None,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """Matérn II inhibition: of Poisson proposals, delete every one within r of an earlier one.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the proposals: per m², text such as "8/ha", or a surface.
    r : float, str, surface or distribution
        The inhibition distance: metres, or text such as "100 ft". With a surface, a frozen
        scipy.stats distribution or text such as "uniform:2,5", each point has its own, in the
        column ``r``. Two points are then too close if discs with those diameters touch.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, proposals outside the window inhibit too. If False, there are none outside.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    return_proposals : bool
        Return ``(points, proposals)``. The proposals have the columns ``retained``, ``inside`` and
        ``deleted_by``.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    r_max : float or str, optional
        The largest r. A distribution is cut off at it, and needs it if it is unbounded. A
        function must stay under it; by default its highest value is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the id of each one's ``proposal`` and its time of
        ``arrival``. Several realisations come as a list, unless they are stacked.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.matern_ii("8/ha", "20 m", (0, 0, 500, 500), rng=1)
    >>> bool(trees.distance(trees.geometry[0])[1:].min() > 20)
    True
    """
    model = MaternII(kappa, r, stationary, kappa_max, r_max)
    return model.simulate(win, index=index, return_proposals=return_proposals, **run)
