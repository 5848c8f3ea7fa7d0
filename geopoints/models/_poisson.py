"""Complete spatial randomness: the Poisson process, and a fixed number of uniform points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from typing_extensions import Unpack

from geopoints._checks import must_be
from geopoints._engine.arrays import IntArray
from geopoints._engine.poisson_tiles import PoissonTiles
from geopoints._engine.regions import Region
from geopoints._engine.scatter import mean_of
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import TILE_POINTS
from geopoints._frames.features import FeatureFrame
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._io.columns import numeric_column
from geopoints._run.declaration import Likelihood
from geopoints._run.model import AnyFrameModel, FittableModel, declare
from geopoints._run.options import (
    Points,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    OptionalQuantity,
    SurfaceField,
    bound_of,
    parameter,
    recorded_values,
)
from geopoints._run.plan import Drawn, JobContext, Plan
from geopoints._surfaces.arguments import SurfaceLike, surface_of
from geopoints._units import Density
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._theory import PoissonSecondOrder

#: A number of points, or one for each feature: a column's name or a sequence.
Counts = int | str | Sequence[int] | NDArray[np.integer] | pd.Series
_MOST_POINTS = 10**11


@declare
class Poisson(AnyFrameModel, PoissonSecondOrder, FittableModel):
    """Independent points: complete spatial randomness, or a given intensity surface.

    Its parameters are described under `poisson`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.Poisson("8/ha").intensity
    0.0008
    """

    _name, _title, _example = "poisson", "Poisson process", "--intensity 5/ha"
    _purpose = "Random points at a given density, which may follow a raster."
    _tags = "density, intensity, complete spatial randomness, CSR"
    _fitting, _null_position = Likelihood(position=6), 5

    intensity: SurfaceField = parameter(
        "density", "The mean number of points per area.", surface=True
    )
    intensity_max: OptionalQuantity = bound_of("intensity", "density", default=None)

    def _default_frame(self) -> Frame | None:
        return surface_of(self.intensity)._extent("intensity")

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

    Its parameters are described under `uniform`.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.models.Uniform(25).simulate())
    25
    """

    _name, _title, _example = "uniform", "Uniform points", "--n 500"
    _purpose = "A given number of random points, in all the features or in each."
    _tags = "binomial, background, pseudo-absence, CSR"

    n: Counts = parameter("whole", "The number of points.", most=_MOST_POINTS, column=True)
    each: bool = parameter(
        "flag", "Points in each feature: every feature gets n points of its own.", default=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.each or isinstance(self.n, int)):
            remedy = f"For a number in each feature, add {keyword('each', True)}."
            raise must_be("n", "a whole number", self.n, remedy)

    def _usable(self, frame: Frame) -> Frame:
        return FeatureFrame(frame, keyword("each", True)) if self.each else super()._usable(frame)

    def _plan(self, context: JobContext) -> Plan:
        frame = context.frame
        if not isinstance(frame, FeatureFrame):
            assert isinstance(self.n, int)
            context.admit(self.n, "points", "n")
            return _UniformPlan(frame, self.n)
        counts = self._counts(frame)
        frame.require_room(counts, "win")
        context.admit(float(counts.sum(dtype=float)), "points", "n")
        if isinstance(self.n, tuple):
            context.records["n"] = recorded_values(np.array(self.n))
        return _EachPlan(frame, counts)

    def _counts(self, frame: FeatureFrame) -> IntArray:
        size = len(frame.features)
        if isinstance(self.n, int):
            return np.full(size, self.n)
        if isinstance(self.n, str):
            counts = numeric_column(frame.features, self.n, "n", frame.label)
            if len(wrong := np.flatnonzero(~(counts % 1 == 0) | (counts > _MOST_POINTS))):
                raise InputError(
                    f"{named('n')}: the column {self.n} of {frame.label} must hold whole numbers "
                    f"of points, and has {counts[wrong[0]]:g} in row {frame.rows[wrong[0]] + 1}.",
                    "Correct it. To round at random and without bias, use dot density.",
                    argument="n",
                )
            return counts.astype(np.int64)
        given = np.array(self.n, dtype=np.int64)
        if len(given) == frame.row_count != size:
            return given[frame.rows]
        if len(given) != size:
            raise InputError(
                f"{named('n')} has {len(given):,} numbers, and {frame.label} has "
                f"{frame.row_count:,} features.",
                "Give one for each, in their order, or the name of a column.",
                argument="n",
            )
        return given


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


class _EachPlan(_UniformPlan):
    """The rows are in the order of the features."""

    columns: ClassVar[dict[str, str]] = {"feature": "int64"}
    _frame: FeatureFrame

    def __init__(self, frame: FeatureFrame, counts: IntArray) -> None:
        super().__init__(frame, int(counts.sum(dtype=np.int64)))
        self._ends = np.cumsum(counts, dtype=np.int64)

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rows = np.arange(tile * TILE_POINTS, min((tile + 1) * TILE_POINTS, self._n))
        feature = np.searchsorted(self._ends, rows, side="right")
        points = self._frame.draw_in(feature, streams("each", tile))
        return Drawn(points, {"feature": self._frame.rows[feature]})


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


@simulator
def uniform(
    n: Counts, win: WindowLike | None = None, *, each: bool = False, **run: Unpack[RunOptions]
) -> Points:
    """Exactly n independent, uniform points, in the whole window or in each of its features.

    Parameters
    ----------
    n : int, str or sequence of int
        The number of points. With `each`, it may also be a column or a number for each feature.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    each : bool
        True gives every polygon or line its own points, uniform on the whole of it even where
        features overlap. A ``feature`` column then holds its row from 0, and `keep` follows it.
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
    >>> gp.uniform(2, "sample_data/roads.gpkg", each=True)["feature"].tolist()
    [0, 0, 1, 1, 2, 2]
    """
    return Uniform(n, each).simulate(win, **run)
