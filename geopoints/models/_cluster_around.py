"""Offspring around the user's own points."""

from __future__ import annotations

from typing import Literal

import numpy as np
from typing_extensions import Unpack

from geopoints._engine.arrays import FloatArray
from geopoints._engine.kernels import disc_kernel, gaussian_kernel
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, window_around
from geopoints._io.columns import numeric_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, point_layer
from geopoints._run.model import Model, declare
from geopoints._run.options import (
    PointsOrPairs,
    RunOptions,
    simulator,
)
from geopoints._run.parameters import (
    parameter,
)
from geopoints._run.plan import JobContext, Plan
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError
from geopoints.models._families import (
    FIXED_HELP,
    PARENTS,
    ListedParentsPlan,
    require_whole_mu,
)

KernelName = Literal["disc", "gaussian"]
_KERNELS = {"disc": disc_kernel, "gaussian": gaussian_kernel}


@declare
class ClusterAround(Model):
    """Offspring around points of your own, such as mother trees, villages or nests.

    Its parameters are described under `cluster_around`.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.ClusterAround("sample_data/plots.gpkg", "0.1 km", 20).r
    100.0
    """

    _name, _title = "cluster_around", "Clusters around given points"
    _purpose = "Random points around places of your own, such as seedlings around known trees."
    _tags = "dispersal, scatter, offspring, buffer"
    _family, _extras = "cluster", (PARENTS,)
    _example = "--parents plots.gpkg --r 50 --mu 20"

    parents: PointsLike = parameter("points", "The point layer of the parents, in any CRS.")
    r: float | str = parameter("length", "The disc's radius, or the Gaussian's sigma.", column=True)
    mu: float | str = parameter("mean", "The mean number of offspring of a parent.", column=True)
    kernel: KernelName = parameter(
        "choice", "How offspring spread.", default="disc", options=tuple(_KERNELS)
    )
    fixed: bool = parameter("flag", FIXED_HELP, default=False, advanced=True)

    def _plan(self, context: JobContext) -> Plan:
        layer, places = context.points(self.parents, "parents")
        scale, mu = self._each(layer, "r"), self._each(layer, "mu")
        if self.fixed:
            require_whole_mu(mu)
        kernel = _KERNELS[self.kernel](1.0)
        return ListedParentsPlan(context, layer, places, kernel, scale, mu, self.fixed)

    def _default_frame(self) -> Frame | None:
        """For parents on a map, room for all their offspring."""
        layer = point_layer(self.parents, "parents")
        if layer.features.crs is None:
            return None
        reach = _KERNELS[self.kernel](1.0).reach * self._each(layer, "r").max(initial=0)
        return window_around(layer.features.geometry, reach, "parents")

    def _each(self, layer: Layer, name: str) -> FloatArray:
        value = getattr(self, name)
        if not isinstance(value, str):
            return np.full(len(layer.features), value)
        values = numeric_column(layer.features, value, name, layer.label)
        if np.isnan(values).any():
            raise InputError(
                f"{named(name)}: the column {value} of {layer.label} is empty in feature "
                f"{np.isnan(values).argmax() + 1}.",
                "Fill it in, or leave that parent out.",
                argument=name,
            )
        return values


@simulator
def cluster_around(
    parents: PointsLike,
    r: Length,
    mu: float | str,
    win: WindowLike | None = None,
    *,
    kernel: KernelName = "disc",
    fixed: bool = False,
    return_parents: bool = False,
    **run: Unpack[RunOptions],
) -> PointsOrPairs:
    """Offspring around points of your own. Each carries its parent's columns, prefixed ``parent_``.

    Parameters
    ----------
    parents : points
        Anything that `read_points` takes, in any CRS. ``parent_id`` is a row's position.
    r : float or str
        The disc's radius or the Gaussian's sigma in metres, or a column of them.
    mu : float or str
        A parent's mean number of offspring, or a column of them.
    win : window, optional
        Anything that `read_window` takes. Without one, parents that have a CRS keep all their
        offspring, and others are in the unit square.
    kernel : {"disc", "gaussian"}
        How the offspring spread.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> nests = gp.uniform(3, rng=1).assign(species=["tern", "gull", "tern"])
    >>> sorted(set(gp.cluster_around(nests, 0.05, 20, rng=1).parent_species))
    ['gull', 'tern']
    """
    model = ClusterAround(parents, r, mu, kernel, fixed)
    return model.simulate(win, return_parents=return_parents, **run)
