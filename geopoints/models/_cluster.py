"""Cluster processes: parents, and offspring scattered around them.

Only the parents that may have offspring in the window are drawn (Brix and Kendall, 2002), so
clusters far larger than the window stay fast. The layer of parents needs all of them. With a
surface mu, a Matérn parent's offspring are Poisson with the intensity mu(u) / (πr²) on its disc.
"""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from geopoints._engine.arrays import FloatArray
from geopoints._engine.kernels import Displace, Kernel, disc_kernel, gaussian_kernel, squared_norms
from geopoints._engine.offspring import FixedOffspring, cheaper_offspring_law
from geopoints._frames.window import WindowLike
from geopoints._run.declaration import MinimumContrast
from geopoints._run.model import FittableModel, Model, declare
from geopoints._run.options import (
    PointsOrPairs,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    OptionalQuantity,
    Quantity,
    SurfaceField,
    bound_of,
    constant,
    parameter,
)
from geopoints._run.plan import JobContext, Plan
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._units import Density, Length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._conditioned import ConditionedPlan
from geopoints.models._families import (
    FIXED_HELP,
    KAPPA_HELP,
    MU_HELP,
    N_HELP,
    PARENTS,
    PoissonFamilyPlan,
    PoissonParentsPlan,
    require_whole_mu,
)
from geopoints.models._theory import distances, overlap_share


class PoissonCluster(Model):
    """Poisson parents, each with a Poisson number of independently placed offspring."""

    _family, _extras = "cluster", (PARENTS,)
    kappa: SurfaceField
    mu: SurfaceField
    n: int | None
    fixed: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fixed:
            require_whole_mu(self.mu)

    @abstractmethod
    def _free_plan(self, context: JobContext) -> PoissonFamilyPlan:
        """The plan for a random number of points."""

    def _plan(self, context: JobContext) -> Plan:
        free = self._free_plan(context)
        return free if self.n is None else ConditionedPlan(context, free, self.n)

    def _require_random_count(self) -> None:
        if self.n is not None:
            raise InputError(
                f"With {keyword('n', self.n)} the process depends on its window, and has no "
                "closed forms.",
                f"Make the model without {named('n')}.",
                argument="n",
            )

    @property
    def intensity(self) -> float:
        """Points per m²."""
        self._require_random_count()
        return constant(self.kappa, "kappa") * constant(self.mu, "mu")

    def _pair_divisor(self) -> float:
        """The squared intensity over that of ordered pairs of siblings: kappa, unless fixed."""
        self._require_random_count()
        if constant(self.kappa, "kappa") == 0:
            raise InputError(
                f"With {keyword('kappa', 0)} there are no points, and so no K or pair correlation.",
                "Give a kappa above zero.",
                argument="kappa",
            )
        if not self.fixed:
            return constant(self.kappa, "kappa")
        mu = constant(self.mu, "mu")
        return constant(self.kappa, "kappa") * mu / (mu - 1) if mu > 1 else math.inf


class _BoundedCluster(PoissonCluster):
    """Its offspring stay within some reach of their parent."""

    kappa_max: OptionalQuantity
    mu_max: float | None

    @abstractmethod
    def _kernel(self) -> Kernel: ...

    def _free_plan(self, context: JobContext) -> PoissonFamilyPlan:
        kernel = self._kernel()
        kappa = context.rate(self.kappa, "kappa", kernel.reach, self.kappa_max)
        mu = context.rate(self.mu, "mu", 0.0, self.mu_max)
        law = (
            FixedOffspring(context.region, kernel, constant(self.mu, "mu"))
            if self.fixed
            else cheaper_offspring_law(context.region, kernel, mu, context.frame.probes)
        )
        return PoissonParentsPlan(context, kappa, mu, law, kernel.reach)


@declare
class MaternCluster(_BoundedCluster, FittableModel):
    """Poisson parents, each with a Poisson number of offspring uniform in a disc.

    Its parameters are described under `matern_cluster`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.MaternCluster(10, 0.05, 4).intensity
    40.0
    """

    _name, _title = "matern_cluster", "Matérn cluster process"
    _purpose = "Random clusters with sharp edges, such as seedlings under their parent trees."
    _tags = "aggregated, patches, offspring, Matern"
    _example = "--kappa 20/km2 --r 60 --mu 15"
    _fitting, _null_position = MinimumContrast(position=1, scale="r"), 1

    kappa: SurfaceField = parameter("density", KAPPA_HELP, surface=True)
    r: Quantity = parameter("length", "The radius of a cluster.", positive=True)
    mu: SurfaceField = parameter("mean", MU_HELP, surface=True)
    kappa_max: OptionalQuantity = bound_of("kappa", "density", default=None)
    mu_max: float | None = bound_of("mu", "mean", default=None)
    n: int | None = parameter("whole", N_HELP, default=None, most=10**9, advanced=True)
    fixed: bool = parameter("flag", FIXED_HELP, default=False, advanced=True)

    def _kernel(self) -> Kernel:
        return disc_kernel(self.r)

    def k(self, r: ArrayLike) -> FloatArray:
        """Ripley's K in m² at distances in metres; with a surface mu, the inhomogeneous K."""
        distance = distances(r)
        z = np.minimum(distance / (2 * self.r), 1)
        # The chance that two siblings are within this distance of each other.
        close = 1 + 2 / np.pi * (
            (4 * z**2 - 1) * np.arccos(z) - z * (1 + 2 * z**2) * (1 - z**2) ** 0.5
        )
        return np.pi * distance**2 + np.maximum(close, 0) / self._pair_divisor()

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""
        return 1 + overlap_share(distances(r), self.r) / (np.pi * self.r**2 * self._pair_divisor())


@declare
class Thomas(_BoundedCluster, FittableModel):
    """Poisson parents, each with a Poisson number of offspring at Gaussian offsets.

    Its parameters are described under `thomas`.

    Examples
    --------
    >>> import geopoints as gp
    >>> float(gp.models.Thomas(10, 0.02, 4).pcf(0).round(1))
    20.9
    """

    _name, _title = "thomas", "Thomas cluster process"
    _purpose = (
        "Random clusters that fade with distance, such as seedlings around their parent trees."
    )
    _tags = "aggregated, Gaussian, dispersal, offspring"
    _example = "--kappa 20/km2 --sigma 30 --mu 15"
    _fitting, _null_position = MinimumContrast(position=2, scale="sigma"), 2

    kappa: SurfaceField = parameter("density", KAPPA_HELP, surface=True)
    sigma: Quantity = parameter(
        "length", "An offset's standard deviation on each axis.", positive=True
    )
    mu: SurfaceField = parameter("mean", MU_HELP, surface=True)
    kappa_max: OptionalQuantity = bound_of("kappa", "density", default=None)
    mu_max: float | None = bound_of("mu", "mean", default=None)
    n: int | None = parameter("whole", N_HELP, default=None, most=10**9, advanced=True)
    fixed: bool = parameter("flag", FIXED_HELP, default=False, advanced=True)

    def _kernel(self) -> Kernel:
        return gaussian_kernel(self.sigma)

    def k(self, r: ArrayLike) -> FloatArray:
        """Ripley's K in m² at distances in metres; with a surface mu, the inhomogeneous K."""
        squared = distances(r) ** 2
        return np.pi * squared - np.expm1(-squared / (4 * self.sigma**2)) / self._pair_divisor()

    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""
        spread = 4 * self.sigma**2
        return 1 + np.exp(-(distances(r) ** 2) / spread) / (np.pi * spread * self._pair_divisor())


@declare
class NeymanScott(_BoundedCluster):
    """Poisson parents, each with a Poisson number of offspring at offsets of your own making.

    Its parameters are described under `neyman_scott`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.NeymanScott(10, 0.2, 3, lambda n, rng: rng.uniform(0, 0.1, (n, 2))).intensity
    30.0
    """

    _name, _title = "neyman_scott", "Neyman-Scott cluster process"
    _purpose = "Random clusters of a shape of your own, such as seeds that fall downwind."
    _tags = "aggregated, dispersal, offspring"
    _example = "--kappa 20/km2 --reach 60 --mu 15 --displace kernels.py:ring"

    kappa: SurfaceField = parameter("density", KAPPA_HELP, surface=True)
    reach: Quantity = parameter("length", "The longest offset that displace gives.")
    mu: SurfaceField = parameter("mean", MU_HELP, surface=True)
    displace: Displace = parameter("function", "displace(n, rng) gives n offsets in metres.")
    kappa_max: OptionalQuantity = bound_of("kappa", "density", default=None)
    mu_max: float | None = bound_of("mu", "mean", default=None)
    n: int | None = parameter("whole", N_HELP, default=None, most=10**9, advanced=True)
    fixed: bool = parameter("flag", FIXED_HELP, default=False, advanced=True)

    def _kernel(self) -> Kernel:
        return Kernel(self.reach, self._checked_offsets)

    def _checked_offsets(self, count: int, rng: np.random.Generator) -> FloatArray:
        if count == 0:
            return np.empty((0, 2))
        rule = "displace(n, rng) must return an array of finite numbers with shape (n, 2)"
        try:
            offsets = np.asarray(self.displace(count, rng), dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{rule}. It failed with: {error}.", "Correct it.", argument="displace"
            ) from error
        if offsets.shape != (count, 2) or not np.isfinite(offsets).all():
            raise InputError(
                f"{rule}. For n={count} it gave shape {offsets.shape}, or a NaN.",
                "Correct it.",
                argument="displace",
            )
        longest = float(squared_norms(offsets).max()) ** 0.5
        if longest > self.reach * (1 + 1e-10):
            raise InputError(
                f"displace gave an offset of {longest:g}, beyond {keyword('reach', self.reach)}.",
                f"Raise {named('reach')}, or cut the offsets off at it.",
                argument="reach",
            )
        return offsets


@simulator
def matern_cluster(
    kappa: SurfaceLike,
    r: Length,
    mu: SurfaceLike,
    win: WindowLike | None = None,
    *,
    return_parents: bool = False,
    kappa_max: Density | None = None,
    mu_max: float | None = None,
    n: int | None = None,
    fixed: bool = False,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """The Matérn cluster process: Poisson parents, with offspring uniform in a disc around each.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    r : float or str
        The radius of a cluster, in metres.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    mu_max : float, optional
        Likewise for `mu`.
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
    Brix, A. and Kendall, W. S. (2002). Simulation of cluster point processes without edge effects.
    Advances in Applied Probability 34, 267-280.

    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> import geopoints as gp
    >>> points, parents = gp.matern_cluster(10, 0.05, 4, rng=1, return_parents=True)
    >>> len(points) == int(parents.parent_n.sum())
    True
    """
    model = MaternCluster(kappa, r, mu, kappa_max, mu_max, n, fixed)
    return model.simulate(win, return_parents=return_parents, **run)


@simulator
def thomas(
    kappa: SurfaceLike,
    sigma: Length,
    mu: SurfaceLike,
    win: WindowLike | None = None,
    *,
    return_parents: bool = False,
    kappa_max: Density | None = None,
    mu_max: float | None = None,
    n: int | None = None,
    fixed: bool = False,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """The Thomas process: Poisson parents, with offspring at Gaussian offsets from each.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    sigma : float or str
        An offset's standard deviation on each axis, in metres. Offsets are cut off at 5.5 sigma,
        which loses 2.7e-7 of the intensity.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    mu_max : float, optional
        Likewise for `mu`.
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
    Thomas, M. (1949). A generalization of Poisson's binomial limit for use in ecology. Biometrika
    36, 18-25.

    Examples
    --------
    >>> import geopoints as gp
    >>> bool(gp.thomas(10, 0.02, 4, rng=1).parent_d.max() < 5.5 * 0.02)
    True
    """
    model = Thomas(kappa, sigma, mu, kappa_max, mu_max, n, fixed)
    return model.simulate(win, return_parents=return_parents, **run)


@simulator
def neyman_scott(
    kappa: SurfaceLike,
    reach: Length,
    mu: SurfaceLike,
    displace: Displace,
    win: WindowLike | None = None,
    *,
    return_parents: bool = False,
    kappa_max: Density | None = None,
    mu_max: float | None = None,
    n: int | None = None,
    fixed: bool = False,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """A Neyman-Scott process: Poisson parents, with offspring at offsets of your own making.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    reach : float or str
        The longest offset, in metres. A longer one is an error.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    displace : callable
        ``displace(n, rng)`` returns n independent offsets in metres, with shape (n, 2). To be
        reproducible, it must draw from ``rng`` alone.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    mu_max : float, optional
        Likewise for `mu`.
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
    Neyman, J. and Scott, E. L. (1958). Statistical approach to problems of cosmology. Journal of
    the Royal Statistical Society B 20, 1-43.

    Examples
    --------
    >>> import geopoints as gp
    >>> def downwind(n, rng):
    ...     return rng.uniform([0, -0.01], [0.1, 0.01], (n, 2))
    >>> seeds = gp.neyman_scott(10, 0.11, 20, downwind, rng=1)
    >>> bool((seeds.geometry.x >= seeds.parent_x).all())
    True
    """
    model = NeymanScott(kappa, reach, mu, displace, kappa_max, mu_max, n, fixed)
    return model.simulate(win, return_parents=return_parents, **run)
