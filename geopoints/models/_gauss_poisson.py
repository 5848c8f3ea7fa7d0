"""The Gauss-Poisson process: single points and pairs."""

from __future__ import annotations

from typing_extensions import Unpack

from geopoints._engine.offspring import OffspringLaw, PairedOffspring
from geopoints._engine.scatter import Rate
from geopoints._engine.tiles import covered_measure
from geopoints._frames.window import WindowLike
from geopoints._run.model import Model, declare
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
from geopoints.models._families import (
    KAPPA_HELP,
    PARENTS,
    PoissonParentsPlan,
)


@declare
class GaussPoisson(Model):
    """Poisson parents, each giving one point at its own place, or two points r apart.

    Its parameters are described under `gauss_poisson`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.GaussPoisson(50, 0.1, 0.5).intensity
    75.0
    """

    _name, _title = "gauss_poisson", "Gauss-Poisson process"
    _purpose = "Random points of which some come in pairs, such as twin stems."
    _tags = "pairs, offspring"
    _family, _extras, _null_position = "cluster", (PARENTS,), 7
    _example = "--kappa 1/ha --r 10 --p2 0.5"

    kappa: SurfaceField = parameter("density", KAPPA_HELP, surface=True)
    r: Quantity = parameter("length", "The distance between the two points of a pair.")
    p2: float = parameter("probability", "The probability that a parent gives a pair.")
    kappa_max: OptionalQuantity = bound_of("kappa", "density", default=None)

    @property
    def intensity(self) -> float:
        """Points per m²."""
        return constant(self.kappa, "kappa") * (1 + self.p2)

    def _plan(self, context: JobContext) -> Plan:
        reach = self.r / 2
        kappa: Rate = context.rate(self.kappa, "kappa", reach, self.kappa_max)
        law: OffspringLaw = PairedOffspring(self.r, self.p2, covered_measure(context.region, reach))
        return PoissonParentsPlan(context, kappa, 1 + self.p2, law, reach)


@simulator
def gauss_poisson(
    kappa: SurfaceLike,
    r: Length,
    p2: float,
    win: WindowLike | None = None,
    *,
    return_parents: bool = False,
    kappa_max: Density | None = None,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """The Gauss-Poisson process: each Poisson parent gives one point, or a pair centred on it.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    r : float or str
        The distance between the points of a pair, in metres.
    p2 : float
        The probability of a pair.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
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
    Newman, D. S. (1970). A new family of point processes which are characterized by their second
    moment properties. Journal of Applied Probability 7, 338-358.

    Examples
    --------
    >>> import geopoints as gp
    >>> sorted(set(gp.gauss_poisson(50, 0.1, 0.5, rng=1).parent_d.round(9)))
    [0.0, 0.05]
    """
    model = GaussPoisson(kappa, r, p2, kappa_max)
    return model.simulate(win, return_parents=return_parents, **run)
