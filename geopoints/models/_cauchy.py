"""The Cauchy cluster process, whose offspring can be any distance from their parent.

No margin around the window holds all the parents that matter, so the clusters are found from
inside. Give each offspring a uniform time. The offspring in the window, taken one by one, have the
intensity kappa × mu, and each has its parent at a Cauchy offset and Poisson siblings around that.
Keeping those that have no earlier sibling in the window picks every cluster exactly once.

So the running time depends only on the number of points or, where mu is a surface, on its highest
value.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners
from geopoints._engine.scatter import Rate, Scatter, admit_candidates, peak_of
from geopoints._engine.streams import Streams, binomial
from geopoints._engine.tiles import Tiling, ids
from geopoints._frames.window import WindowLike
from geopoints._run.declaration import ExtraOutput, MinimumContrast
from geopoints._run.model import FittableModel, declare
from geopoints._run.options import (
    PointsOrPairs,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    Quantity,
    SurfaceField,
    bound_of,
    parameter,
)
from geopoints._run.plan import JobContext
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._units import Density, Length
from geopoints.models._cluster import PoissonCluster
from geopoints.models._families import (
    FIXED_HELP,
    KAPPA_HELP,
    MU_HELP,
    N_HELP,
    Families,
    PoissonFamilyPlan,
)
from geopoints.models._theory import distances

_PARENTS = ExtraOutput(
    "parents", "Every parent with offspring in the polygons, by parent_id.", by_default=True
)


@declare
class CauchyCluster(PoissonCluster, FittableModel):
    """Poisson parents, each with a Poisson number of offspring at heavy-tailed offsets.

    Its parameters are described under `cauchy_cluster`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.CauchyCluster(10, 0.02, 4).intensity
    40.0
    """

    _name, _title = "cauchy_cluster", "Cauchy cluster process"
    _purpose = "Random clusters with a few far-flung points, such as seeds that the wind carries."
    _tags = "aggregated, long-distance dispersal, offspring"
    _example, _extras = "--kappa 20/km2 --scale 20 --mu 15", (_PARENTS,)
    _fitting, _null_position = MinimumContrast(position=5, scale="scale"), 9

    kappa: Quantity = parameter("density", KAPPA_HELP)  # type: ignore[assignment]
    scale: Quantity = parameter(
        "length", "The scale of the offsets: half are under 1.73 times it.", positive=True
    )
    mu: SurfaceField = parameter("mean", MU_HELP, surface=True)
    mu_max: float | None = bound_of("mu", "mean", default=None)
    n: int | None = parameter("whole", N_HELP, default=None, most=10**9, advanced=True)
    fixed: bool = parameter("flag", FIXED_HELP, default=False, advanced=True)

    def k(self, r: ArrayLike) -> FloatArray:
        """Ripley's K in m² at distances in metres; with a surface mu, the inhomogeneous K."""
        squared = distances(r) ** 2
        # The offset from one sibling to another is Cauchy too, at twice the scale.
        close = -np.expm1(-np.log1p(squared / (2 * self.scale) ** 2) / 2)
        return np.pi * squared + close / self._pair_divisor()

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""
        spread = (2 * self.scale) ** 2
        density = (1 + distances(r) ** 2 / spread) ** -1.5 / (2 * np.pi * spread)
        return 1 + density / self._pair_divisor()

    def _free_plan(self, context: JobContext) -> PoissonFamilyPlan:
        mu = context.rate(self.mu, "mu", bound=self.mu_max)
        context.admit(
            self.kappa * peak_of(mu) * context.frame.measure, "points", "kappa", value=self.kappa
        )
        return _CauchyPlan(context, self.kappa, self.scale, mu, self.fixed)


class _CauchyPlan(PoissonFamilyPlan):
    """A cluster belongs to the tile of its earliest offspring in the window."""

    spill = np.inf

    def __init__(
        self, context: JobContext, kappa: float, scale: float, mu: Rate, fixed: bool
    ) -> None:
        super().__init__(context, mu)
        self._scale, self._most, self._fixed = scale, peak_of(mu), fixed
        self._singles = Scatter(context.region, 0.0, kappa * self._most, context.limit)
        self.tiling = Tiling.for_intensity(context.region, self._singles.load)
        # The more offspring fall outside, the longer the search for an earlier sibling inside.
        area, self.mean_size = context.region.measure, self._most
        self.cost = self._singles.load * area * (2 + self._most * min(scale / area**0.5, 1))

    def growth(self, tilt: float) -> float:
        return self._most * (math.log(tilt) if self._fixed else tilt - 1)

    def tilted(self, share: float, tilt: float, rng: np.random.Generator) -> Families:
        larger = 1.0 if self._fixed else tilt
        singles = replace(self._singles, share=share * larger * math.exp(self.growth(tilt)))
        first = singles.draw(self._all_corners, self.tiling.grid.size, rng)
        return self._around(first, self._most * larger, 0, rng)

    def _displaced(self, points: FloatArray, rng: np.random.Generator, sign: int = 1) -> FloatArray:
        x, y, divisor = rng.standard_normal((3, len(points)))
        offsets = np.column_stack([x, y]) * (sign * self._scale / np.abs(divisor))[:, None]
        return self._region.metric.moved(points, offsets)

    def _families(self, tile: int, streams: Streams) -> Families:
        rng = streams("offspring", tile)
        first = self._singles.draw(self.tiling.corners(tile), self.tiling.grid.size, rng)
        return self._around(first, self._most, tile, rng)

    def _around(
        self, first: FloatArray, mean: float, tile: int, rng: np.random.Generator
    ) -> Families:
        """The clusters of which these offspring are the earliest in the window."""
        first = first[self._region.contains(first)]
        parents, time = self._displaced(first, rng, -1), rng.random(len(first))
        siblings = max(int(mean) - 1, 0)
        earlier = binomial(rng, siblings, time) if self._fixed else rng.poisson(mean * time)
        earliest = self._all_fall_outside(parents, earlier, rng)
        parents, earlier = parents[earliest], earlier[earliest]
        later = siblings - earlier if self._fixed else rng.poisson(mean * (1 - time[earliest]))
        admit_candidates(float(later.sum()), self._limit, "mu")
        owner = owners(later + 1)
        points = self._displaced(parents[owner], rng)
        points[np.cumsum(later + 1) - 1] = first[earliest]
        kept = np.flatnonzero(self._region.contains(points))
        if not isinstance(self._mu, int | float):
            kept = kept[rng.random(len(kept)) * self._most < self._mu.values(points[kept])]
        points, owner = points[kept], owner[kept]
        placed, metric = self._region.placed, self._region.metric
        squared = metric.arc(np.linalg.norm(placed(points) - placed(parents)[owner], axis=1)) ** 2
        return Families(
            parents, ids(tile, len(parents)), points, owner, squared, earlier + 1 + later
        )

    def _all_fall_outside(
        self, parents: FloatArray, counts: IntArray, rng: np.random.Generator
    ) -> BoolArray:
        """Whether so many offspring of each parent miss the window. The first seldom does."""
        outside, left, step = np.ones(len(parents), dtype=bool), counts.copy(), 1
        while (tries := np.minimum(left, step) * outside).any():
            owner = owners(tries)
            inside = self._region.contains(self._displaced(parents[owner], rng))
            outside[owner[inside]] = False
            left, step = left - tries, 2 * step
        return outside

    def _listed(self, parents: FloatArray, n: IntArray) -> BoolArray:
        return (n > 0) & np.isfinite(self._projection.to_native(parents)).all(axis=1)


@simulator
def cauchy_cluster(
    kappa: Density,
    scale: Length,
    mu: SurfaceLike,
    win: WindowLike | None = None,
    *,
    return_parents: bool = False,
    mu_max: float | None = None,
    n: int | None = None,
    fixed: bool = False,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """The Cauchy cluster process: dense clusters, with some offspring very far from their parent.

    Parameters
    ----------
    kappa : float or str
        The intensity of the parents: per m², or text such as "3/km2". Parents fall anywhere in the
        plane, so it cannot be a surface.
    scale : float or str
        The scale of the offsets, in metres. The share of offspring beyond a distance d is 1 /
        sqrt(1 + (d / scale)²). None is cut off.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with the parents that have offspring in the window.
    mu_max : float, optional
        The highest value of a function given as `mu`. By default it is searched for.
    n : int, optional
        The exact number of points in the window. The process is conditioned on it, which changes
        both the number and the sizes of the clusters.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    References
    ----------
    Ghorbani, M. (2013). Cauchy cluster process. Metrika 76, 697-706.

    Examples
    --------
    >>> import geopoints as gp
    >>> seeds = gp.cauchy_cluster(50, 0.01, 20, rng=1)
    >>> round(float(seeds.parent_d.median()), 2)
    0.02
    """
    model = CauchyCluster(kappa, scale, mu, mu_max, n, fixed)
    return model.simulate(win, return_parents=return_parents, **run)
