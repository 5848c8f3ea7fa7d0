"""The one implementation under all cluster processes. A cluster belongs to its parent's tile."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners
from geopoints._engine.kernels import Kernel
from geopoints._engine.offspring import ListedOffspring, OffspringLaw
from geopoints._engine.scatter import Rate, Scatter, admit_candidates, mean_of
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import TILE_POINTS, Tiling, covered_measure, ids
from geopoints._io.read.layers import Layer
from geopoints._run.declaration import ExtraOutput
from geopoints._run.plan import Column, Drawn, JobContext, Plan
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_FIRST_CHILDLESS_ID = 2**31


PARENTS = ExtraOutput(
    "parents",
    "Every parent within reach of the polygons, childless ones too, by parent_id.",
    by_default=True,
)
KAPPA_HELP, MU_HELP = "The intensity of the parents.", "The mean number of offspring of a parent."
N_HELP = "The exact number of points in the window. Default: a random number."
FIXED_HELP = "Exactly mu offspring for each parent; some may fall outside the window."


def require_whole_mu(mu: object) -> None:
    """For fixed numbers of offspring: one number, or an array with one for each parent."""
    if not isinstance(mu, float | np.ndarray) or np.any(mu % 1):
        raise InputError(
            f"With {keyword('fixed', True)}, {named('mu')} must be a whole number of offspring.",
            f"Give a whole number, or leave out {named('fixed')}.",
            argument="mu",
        )


@dataclass(frozen=True)
class Families:
    """A tile's parents that may have offspring, and those of their offspring that are kept."""

    parents: FloatArray
    parent_id: IntArray
    offspring: FloatArray
    #: For each offspring, its parent's position and its squared distance from that parent.
    owner: IntArray
    squared_distance: FloatArray
    #: For each parent, the offspring that were proposed, kept or not.
    candidates: IntArray


class FamilyPlan(Plan):
    columns: ClassVar = {
        "parent_id": "int64",
        "parent_x": "float64",
        "parent_y": "float64",
        "parent_n": "int64",
        "parent_in": "bool",
        "parent_d": "float64",
    }
    extra_columns: ClassVar = {
        "parents": {"parent_id": "int64", "parent_n": "int64", "parent_in": "bool"}
    }

    def __init__(self, context: JobContext, mu: Rate) -> None:
        self._region, self._projection = context.region, context.frame.projection
        self._mu, self._limit = mu, context.limit

    @abstractmethod
    def _families(self, tile: int, streams: Streams) -> Families: ...

    def _childless(self, tile: int, streams: Streams) -> FloatArray:
        """The tile's other parents."""
        return np.empty((0, 2))

    def _listed(self, parents: FloatArray, n: IntArray) -> BoolArray:
        """Which parents, with so many offspring, belong in the layer of parents."""
        return np.ones(len(parents), dtype=bool)

    def _raised(
        self, parents: FloatArray, parent_id: IntArray, law: OffspringLaw, rng: np.random.Generator
    ) -> Families:
        law.metric = self._region.metric
        counts = law.counts(parents, rng)
        admit_candidates(float(counts.sum(dtype=float)), self._limit, "mu")
        owner = owners(counts)
        candidates = law.place(parents, owner, rng)
        kept = candidates.kept(self._region, self._mu, rng)
        points, squared = candidates.points.take(kept, axis=0), candidates.squared_distance[kept]
        return Families(parents, parent_id, points, owner[kept], squared, counts)

    def draw(self, tile: int, streams: Streams) -> Drawn:
        families = self._families(tile, streams)
        parents, parent_id = families.parents, families.parent_id
        x, y = self._projection.to_native(parents).T
        n = np.bincount(families.owner, minlength=len(parents))
        facts = {
            "parent_id": parent_id,
            "parent_x": x,
            "parent_y": y,
            "parent_n": n,
            "parent_in": self._region.contains(parents),
        }
        columns = {name: values.take(families.owner) for name, values in facts.items()}
        columns["parent_d"] = np.sqrt(families.squared_distance)
        drawn = self._joined(Drawn(families.offspring, columns))
        if self.wanted:
            drawn.extras["parents"] = self._parent_layer(tile, streams, parents, parent_id, n)
        return drawn

    def _parent_layer(
        self, tile: int, streams: Streams, fertile: FloatArray, parent_id: IntArray, n: IntArray
    ) -> Drawn:
        childless = self._childless(tile, streams)
        parents = np.concatenate([fertile, childless])
        columns: dict[str, Column] = {
            "parent_id": np.append(parent_id, ids(tile, len(childless), _FIRST_CHILDLESS_ID)),
            "parent_n": np.pad(n, (0, len(childless))),
            "parent_in": self._region.contains(parents),
        }
        shown = self._listed(parents, columns["parent_n"])
        return self._joined(Drawn(parents[shown], {name: v[shown] for name, v in columns.items()}))

    def _joined(self, drawn: Drawn) -> Drawn:
        return drawn if self.attributes is None else replace(drawn, rows=drawn.columns["parent_id"])


class PoissonFamilyPlan(FamilyPlan):
    """Its clusters are a Poisson process, and so it can be conditioned on the count."""

    tiling: Tiling
    #: About how many candidates a realisation takes, and a parent's mean number of offspring.
    cost: float
    mean_size: float

    @abstractmethod
    def growth(self, tilt: float) -> float:
        """The logarithm of the factor by which a tilt raises the number of parents to draw."""

    @abstractmethod
    def tilted(self, share: float, tilt: float, rng: np.random.Generator) -> Families:
        """The whole window's clusters, each `share` × tilt ** its candidates times as frequent."""

    @cached_property
    def _all_corners(self) -> FloatArray:
        return np.concatenate([self.tiling.corners(tile) for tile in range(len(self.tiling))])


class PoissonParentsPlan(PoissonFamilyPlan):
    def __init__(
        self, context: JobContext, kappa: Rate, mu: Rate, law: OffspringLaw, reach: float
    ) -> None:
        super().__init__(context, mu)
        region, density = context.region, mean_of(kappa)
        context.admit(density * mean_of(mu) * region.measure, "points", "kappa", value=kappa)
        grown = covered_measure(region, reach)
        work = density * max(law.cost, law.fertile * grown)
        if work > 2 * context.expected:
            context.admit(work, "points in and around the window", "kappa")
        self.extra_counts = {"parents": density * grown}
        self._law, self.spill = law, reach
        self._parents = Scatter(region, reach, kappa, context.limit, law.fertile)
        load = replace(self._parents, share=law.fertile + law.cost / grown).load
        self.tiling = Tiling.for_intensity(region, load, reach)
        self.cost, self.mean_size = load * grown if law.cost else 0.0, mean_of(mu)

    def growth(self, tilt: float) -> float:
        return self._law.growth(tilt)

    def tilted(self, share: float, tilt: float, rng: np.random.Generator) -> Families:
        law = self._law.tilted(tilt)
        scatter = replace(self._parents, share=share * law.fertile * math.exp(self.growth(tilt)))
        parents = scatter.draw(self._all_corners, self.tiling.grid.size, rng)
        return self._raised(parents, ids(0, len(parents)), law, rng)

    def _families(self, tile: int, streams: Streams) -> Families:
        corners, size = self.tiling.corners(tile), self.tiling.grid.size
        parents = self._parents.draw(corners, size, streams("parents", tile))
        return self._raised(parents, ids(tile, len(parents)), self._law, streams("offspring", tile))

    def _childless(self, tile: int, streams: Streams) -> FloatArray:
        rest = replace(self._parents, share=1 - self._law.fertile)
        return rest.draw(
            self.tiling.corners(tile), self.tiling.grid.size, streams("childless", tile)
        )

    def _listed(self, parents: FloatArray, n: IntArray) -> BoolArray:
        return (n > 0) | self._region.near(parents, self.spill)


class ListedParentsPlan(FamilyPlan):
    """Its tiles are runs of the user's rows, and a parent's id is its row's position."""

    def __init__(
        self,
        context: JobContext,
        layer: Layer,
        places: FloatArray,
        kernel: Kernel,
        scale: FloatArray,
        mu: FloatArray,
        fixed: bool,
    ) -> None:
        super().__init__(context, 1.0)
        self._fixed = fixed
        near = np.isfinite(places.sum(axis=1))
        near[near] = context.region.near(places[near], kernel.reach * scale[near])
        if not near.any():
            warn(f"No parent in {layer.label} is within reach of the window. Check their CRS.")
        rows = np.flatnonzero(near)
        context.admit(float(mu[rows].sum()), "offspring", "mu")
        tile = np.cumsum(mu[rows] + 1) // TILE_POINTS
        self._rows = np.split(rows, np.flatnonzero(np.diff(tile)) + 1)
        self._places, self._kernel, self._scale, self._means = places, kernel, scale, mu
        self.attributes = layer.features.drop(columns=layer.features.geometry.name).add_prefix(
            "parent_"
        )
        self.attributes.attrs = {}

    @property
    def tile_count(self) -> int:
        return len(self._rows)

    def _families(self, tile: int, streams: Streams) -> Families:
        rows = self._rows[tile]
        law = ListedOffspring(self._kernel, self._scale[rows], self._means[rows], self._fixed)
        return self._raised(self._places[rows], rows, law, streams("offspring", tile))
