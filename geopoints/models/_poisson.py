"""Complete spatial randomness: the Poisson process, and a fixed number of uniform points."""

from __future__ import annotations

from typing import overload

from geopandas import GeoDataFrame
from typing_extensions import Unpack

from geopoints._engine.poisson_tiles import PoissonTiles
from geopoints._engine.regions import Region
from geopoints._engine.scatter import mean_of
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import TILE_POINTS
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._run.model import AnyFrameModel, declare
from geopoints._run.options import (
    ListedRuns,
    OneRun,
    Points,
    RunOptions,
    StackedRuns,
    simulator,
)
from geopoints._run.parameters import (
    OptionalQuantity,
    SurfaceField,
    bound_of,
    parameter,
)
from geopoints._run.plan import Drawn, JobContext, Plan
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._surfaces.raster import Raster
from geopoints._units import Density
from geopoints.models._theory import PoissonSecondOrder


@declare
class Poisson(AnyFrameModel, PoissonSecondOrder):
    """Independent points: complete spatial randomness, or a given intensity surface.

    Parameters
    ----------
    intensity : float, str or surface
        Points per m², text such as "8/ha", or a surface.
    intensity_max : float or str, optional
        The highest value of a function given as `intensity`. By default it is searched for.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.Poisson("8/ha").intensity
    0.0008
    """

    _name, _title, _example = "poisson", "Poisson process", "--intensity 5/ha"
    _null_position = 5

    intensity: SurfaceField = parameter(
        "density", "The mean number of points per area.", surface=True
    )
    intensity_max: OptionalQuantity = bound_of("intensity", "density", default=None)

    def _default_frame(self) -> Frame | None:
        return self.intensity._extent("intensity") if isinstance(self.intensity, Raster) else None

    def _plan(self, context: JobContext) -> Plan:
        rate = context.rate(self.intensity, "intensity", bound=self.intensity_max)
        context.admit(mean_of(rate) * context.region.measure, "points", "intensity", value=rate)
        return _PoissonPlan(context.region, context.frame.poisson_tiles(rate, 0, 0, context.limit))


class _PoissonPlan(Plan):
    def __init__(self, region: Region, tiles: PoissonTiles) -> None:
        self._region, self._tiles, self.tiling = region, tiles, tiles.tiling

    @property
    def tile_count(self) -> int:
        return len(self._tiles)

    def draw(self, tile: int, streams: Streams) -> Drawn:
        points = self._tiles.draw(tile, streams("points", tile))
        return Drawn(points.compress(self._region.contains(points), axis=0))


@declare
class Uniform(AnyFrameModel):
    """Exactly n independent, uniform points.

    Parameters
    ----------
    n : int
        The number of points.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.models.Uniform(25).simulate())
    25
    """

    _name, _title, _example = "uniform", "Uniform points", "--n 500"

    n: int = parameter("whole", "The number of points.", most=10**11)

    def _plan(self, context: JobContext) -> Plan:
        context.admit(self.n, "points", "n")
        return _UniformPlan(context.frame, self.n)


class _UniformPlan(Plan):
    """Its tiles are runs of rows, each over the whole window, so any rows are a fair sample."""

    def __init__(self, frame: Frame, n: int) -> None:
        self._frame, self._n = frame, n

    @property
    def tile_count(self) -> int:
        return max(-(-self._n // TILE_POINTS), 1)

    def draw(self, tile: int, streams: Streams) -> Drawn:
        count = min(self._n - tile * TILE_POINTS, TILE_POINTS)
        return Drawn(self._frame.draw(count, streams("points", tile)))


# fmt: off
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None = ..., *,
    intensity_max: Density | None = ..., **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None = ..., *,
    intensity_max: Density | None = ..., **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None = ..., *,
    intensity_max: Density | None = ..., **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None = ..., *,
    intensity_max: Density | None = ..., **run: Unpack[RunOptions]) -> Points: ...
# fmt: on
@simulator
def poisson(
    intensity: SurfaceLike,
    win: WindowLike | None = None,
    *,
    intensity_max: Density | None = None,
    **run: Unpack[RunOptions],
) -> Points:
    """The Poisson process: independent points, in a number that is random too.

    Parameters
    ----------
    intensity : float, str or surface
        Points per m², text such as "8/ha", or a surface.
    win : window, optional
        Anything that `read_window` takes. None is the extent of a raster given as `intensity`, or
        else the unit square.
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
    Lewis, P. A. W. and Shedler, G. S. (1979). Simulation of nonhomogeneous Poisson processes by
    thinning. Naval Research Logistics Quarterly 26, 403-413.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.poisson(lambda x, y: 200 * x, nsim=3, rng=1))
    3
    """
    return Poisson(intensity, intensity_max).simulate(win, **run)


# fmt: off
@overload
def uniform(n: int, win: WindowLike | None = ..., **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def uniform(n: int, win: WindowLike | None = ..., **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def uniform(n: int, win: WindowLike | None = ...,
    **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def uniform(n: int, win: WindowLike | None = ..., **run: Unpack[RunOptions]) -> Points: ...
# fmt: on
@simulator
def uniform(n: int, win: WindowLike | None = None, **run: Unpack[RunOptions]) -> Points:
    """Exactly n independent, uniform points.

    Parameters
    ----------
    n : int
        The number of points.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.uniform(25))
    25
    """
    return Uniform(n).simulate(win, **run)
