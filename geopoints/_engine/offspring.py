"""How many offspring each parent has, and where they fall.

A parent at c has offspring in the region with intensity mu(u) k(u - c). An offspring law gives
every parent candidates that dominate these, to be thinned.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.cell_sets import ROW
from geopoints._engine.kernels import Kernel, squared_norms
from geopoints._engine.metrics import FLAT, Metric
from geopoints._engine.regions import Region
from geopoints._engine.scatter import Patches, Rate, in_cells, mean_of, peak_of, values_under
from geopoints._engine.tiles import covered_measure

#: The most cells that a region is cut into to aim offspring at it, which limits the memory.
_MAX_TARGET_CELLS = 2**18


@dataclass(frozen=True)
class Candidates:
    """Proposed offspring. Each is kept if it is `possible`, in the region and under mu."""

    points: FloatArray
    squared_distance: FloatArray
    possible: BoolArray
    ceiling: FloatArray | None = None

    def kept(self, region: Region, mu: Rate, rng: np.random.Generator) -> IntArray:
        kept = np.flatnonzero(self.possible & region.contains(self.points))
        if isinstance(mu, int | float) or self.ceiling is None:
            return kept
        ceiling = self.ceiling[kept]
        return kept[rng.random(len(kept)) * ceiling < values_under(mu, self.points[kept], ceiling)]


class OffspringLaw(ABC):
    #: The share of parents that need to be drawn. The others are surely childless.
    fertile: float = 1.0
    #: Candidates drawn for each unit of parent intensity.
    cost: float
    #: How an offset moves a point.
    metric: Metric = FLAT

    @abstractmethod
    def counts(self, parents: FloatArray, rng: np.random.Generator) -> IntArray:
        """Each fertile parent's number of candidates."""

    @abstractmethod
    def place(self, parents: FloatArray, owner: IntArray, rng: np.random.Generator) -> Candidates:
        """One candidate for each entry of `owner`, which is sorted."""

    def growth(self, tilt: float) -> float:
        """The logarithm of a bound on the mean of `tilt` to the power of a parent's count."""
        raise NotImplementedError

    def tilted(self, tilt: float) -> OffspringLaw:
        """The law with the chance of each count above zero times tilt ** count / exp(growth)."""
        raise NotImplementedError


class PairedOffspring(OffspringLaw):
    """One point on the parent or, with probability p2, two that are r apart and centred on it."""

    def __init__(self, r: float, p2: float, grown_area: float) -> None:
        self._r, self._p2, self.cost = r, p2, (1 + p2) * grown_area

    def counts(self, parents: FloatArray, rng: np.random.Generator) -> IntArray:
        return 1 + (rng.random(len(parents)) < self._p2).astype(np.int64)

    def place(self, parents: FloatArray, owner: IntArray, rng: np.random.Generator) -> Candidates:
        first = np.flatnonzero(owner[1:] == owner[:-1])
        angle = rng.uniform(0, 2 * np.pi, len(first))
        offsets = np.zeros((len(owner), 2))
        offsets[first] = self._r / 2 * np.column_stack([np.cos(angle), np.sin(angle)])
        offsets[first + 1] = -offsets[first]
        return Candidates(
            self.metric.moved(parents[owner], offsets),
            squared_norms(offsets),
            np.ones(len(owner), bool),
        )


class ListedOffspring(OffspringLaw):
    """Each parent has its own mean, and its own multiple of a kernel of unit scale."""

    def __init__(self, kernel: Kernel, scale: FloatArray, mu: FloatArray, fixed: bool) -> None:
        self._fixed = fixed
        self._kernel, self._scale, self._mu, self.cost = kernel, scale, mu, float(mu.sum())

    def counts(self, parents: FloatArray, rng: np.random.Generator) -> IntArray:
        return self._mu.astype(np.int64) if self._fixed else rng.poisson(self._mu)

    def place(self, parents: FloatArray, owner: IntArray, rng: np.random.Generator) -> Candidates:
        unit = self._kernel.displace(len(owner), rng)
        offsets = unit * self._scale[owner, None]
        possible = squared_norms(unit) <= self._kernel.reach**2
        return Candidates(
            self.metric.moved(parents[owner], offsets), squared_norms(offsets), possible
        )


class _PoissonOffspring(OffspringLaw):
    """A count is the number of events of a unit-rate process up to the parent's mean.

    A parent whose first event comes after the highest of the means is childless wherever it is,
    and need never be drawn (Brix and Kendall 2002).
    """

    def __init__(self, highest_mean: float) -> None:
        self.fertile, self._highest, self._tilt = -math.expm1(-highest_mean), highest_mean, 1.0

    @abstractmethod
    def means(self, parents: FloatArray) -> FloatArray:
        """Each parent's mean number of candidates."""

    def counts(self, parents: FloatArray, rng: np.random.Generator) -> IntArray:
        means = self.means(parents)
        if self._tilt != 1:  # A parent below the highest mean gains less from the tilt.
            gain = np.exp((means - self._highest) * (self._tilt - 1))
            means = np.where(rng.random(len(means)) < gain, means * self._tilt, 0)
        first = -np.log1p(-self.fertile * rng.random(len(means)))
        return np.where(first < means, 1 + rng.poisson(np.maximum(means - first, 0)), 0)

    def growth(self, tilt: float) -> float:
        return self._highest * (tilt - 1)

    def tilted(self, tilt: float) -> OffspringLaw:
        law = copy(self)
        law.fertile, law._tilt = -math.expm1(-self._highest * tilt), tilt
        return law


class DisplacedOffspring(_PoissonOffspring):
    """Candidates are offsets from the parent, wherever they land."""

    def __init__(self, kernel: Kernel, mu: Rate) -> None:
        self._kernel, self._mu = kernel, mu
        super().__init__(peak_of(mu))

    def means(self, parents: FloatArray) -> FloatArray:
        if isinstance(self._mu, int | float) or not self.metric.is_flat:
            return np.full(len(parents), peak_of(self._mu))
        return self._mu.bounds(parents - self._kernel.reach, parents + self._kernel.reach)

    def place(self, parents: FloatArray, owner: IntArray, rng: np.random.Generator) -> Candidates:
        offsets = self._kernel.displace(len(owner), rng)
        squared = squared_norms(offsets)
        ceiling = None if isinstance(self._mu, int | float) else self.means(parents)[owner]
        possible = squared <= self._kernel.reach**2 * (1 + 1e-9)
        return Candidates(
            self.metric.moved(parents.take(owner, axis=0), offsets), squared, possible, ceiling
        )


class FixedOffspring(DisplacedOffspring):
    """Every parent has exactly mu offspring, wherever they land."""

    def __init__(self, region: Region, kernel: Kernel, mu: float) -> None:
        super().__init__(kernel, mu)
        self.fertile, self.metric = 1.0, region.metric
        self.cost = mu * covered_measure(region, kernel.reach)

    def counts(self, parents: FloatArray, rng: np.random.Generator) -> IntArray:
        return np.full(len(parents), int(self._highest))

    def growth(self, tilt: float) -> float:
        return self._highest * math.log(tilt)

    def tilted(self, tilt: float) -> OffspringLaw:
        return self


class TargetedOffspring(_PoissonOffspring):
    """Candidates fall on the patches of the region near the parent, and are thinned by the kernel.

    None is wasted far outside the region, so a kernel much wider than the region stays cheap.
    """

    def __init__(self, kernel: Kernel, patches: Patches, grown_area: float) -> None:
        assert kernel.peak is not None and kernel.profile is not None
        self._reach, self._profile = kernel.reach, kernel.profile
        # Every patch within reach of a parent starts in the 3 × 3 blocks around the parent's.
        self._block = kernel.reach + float(patches.size.max(initial=0))
        keys = self._keys(patches.lower)
        order = np.argsort(keys, kind="stable")
        self._sorted_keys = keys[order]
        self._patches = Patches(patches.lower[order], patches.size[order], patches.ceiling[order])
        self._cumulative = np.append(0, np.cumsum(self._patches.mass * kernel.peak))
        total = float(self._cumulative[-1])
        super().__init__(total)
        self.cost = total * min(grown_area, 9 * self._block**2)

    def means(self, parents: FloatArray) -> FloatArray:
        low, high = self._spans(parents)
        return (high - low).sum(axis=1)

    def place(self, parents: FloatArray, owner: IntArray, rng: np.random.Generator) -> Candidates:
        low, high = self._spans(parents)
        ends = np.cumsum(high - low, axis=1)
        pick = rng.random(len(owner)) * ends[owner, 2]
        row = (pick >= ends[owner, 0]).astype(int) + (pick >= ends[owner, 1])
        mass = high[owner, row] - (ends[owner, row] - pick)
        patch = np.searchsorted(self._cumulative[1:-1], mass, side="right")
        points = in_cells(self._patches.lower[patch], self._patches.size[patch], rng)
        squared = squared_norms(points - parents[owner])
        possible = (squared <= self._reach**2) & (rng.random(len(owner)) < self._profile(squared))
        return Candidates(points, squared, possible, self._patches.ceiling[patch])

    def _keys(self, points: FloatArray) -> IntArray:
        column, row = np.floor(points / self._block).astype(np.int64).T
        return row * ROW + column

    def _spans(self, parents: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The cumulative mass before and after each of a parent's three rows of blocks."""
        middle = self._keys(parents)[:, None] + np.array([-ROW, 0, ROW])
        low, high = (np.searchsorted(self._sorted_keys, middle + step) for step in (-1, 2))
        return self._cumulative[low], self._cumulative[high]


def cheaper_offspring_law(
    region: Region, kernel: Kernel, mu: Rate, probes: FloatArray
) -> OffspringLaw:
    """The way that draws fewer candidates, judged at uniform `probes`. Both give one process."""
    grown_area = covered_measure(region, kernel.reach)
    displaced = DisplacedOffspring(kernel, mu)
    displaced.metric = region.metric
    displaced.cost = float(displaced.means(probes).mean()) * grown_area
    wasteful = peak_of(mu) * grown_area > 8 * mean_of(mu) * region.measure
    cell_area = min(region.measure / 1024, (kernel.reach / 4) ** 2)
    wasteful &= region.metric.is_flat
    if kernel.peak is None or not wasteful or region.measure > _MAX_TARGET_CELLS * cell_area:
        return displaced
    lower, upper = region.footprint()
    grid = region.grid(max(cell_area, (float(np.max(upper - lower)) / 2**16) ** 2))
    corners = grid.corners(region.cover(grid).keys())
    if isinstance(mu, int | float):
        patches = Patches(corners, np.tile(grid.size, (len(corners), 1)), np.full(len(corners), mu))
    else:
        patches = Patches.under(mu, corners, grid.size, heavy=4 * mu.mean * grid.cell_area)
        displaced.cost = float(displaced.means(corners).mean()) * grown_area
    targeted = TargetedOffspring(kernel, patches, grown_area)
    return targeted if 2 * targeted.cost < displaced.cost else displaced
