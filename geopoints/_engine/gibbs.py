"""The Strauss process, as the equilibrium of a process of births and deaths.

Candidates are born at the rate beta, and each lives for an exponential time of mean 1. A
candidate's *ancestors* are those within r that are alive at its birth. It is kept if no more of
them were kept than its *tolerance*, which is k or more with probability gamma^k. So kept points
are born at the rate beta·gamma^k and die at the rate 1, which is in detailed balance with the
Strauss density.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.neighbours import Pairs, close_pairs, cross_pairs
from geopoints._engine.regions import Region

#: The highest beta·πr²·(1 − gamma) for the exact method. Near e, doubt stops dying out.
EXACT_REPULSION = 2.0
#: Lifetimes into the past, beyond which the exact method gives up.
MAX_DEPTH = 1000
_UNKNOWN, _KEPT, _REFUSED = 0, 1, 2
_HASH = np.array([1, 2_654_435_761, 805_459_861])
#: Neighbours among the candidates that the chain takes in one step.
_STEP_LOAD = 12.0
#: The drift in the number of points that a chain may show, in standard deviations of that number.
_TOLERATED_DRIFT = 4.0


@dataclass(frozen=True)
class BirthsAndDeaths:
    """For a `gamma` below 1 and an `r` above 0."""

    region: Region
    #: Draws a Poisson process of intensity beta, in the region and any margin around it.
    poisson: Callable[[np.random.Generator], FloatArray]
    gamma: float
    r: float
    index: str

    def _tolerances(self, count: int, rng: np.random.Generator) -> IntArray:
        return rng.geometric(1 - self.gamma, count) - 1

    def from_the_past(
        self, rng: np.random.Generator, report: Callable[[float], object]
    ) -> FloatArray | None:
        """The region's kept points at time 0 of a process that has always run, or None.

        This is dominated coupling from the past. The candidates are reversible in time, so their
        history is drawn backwards, one lifetime at a time, until it settles the fate of all that
        are alive at 0. Only the ancestors of candidates that are still in doubt are followed.
        """
        present = self.poisson(rng)
        alive = _Candidates(self.region, self.r)
        alive.add(present, np.zeros(len(present)), rng)
        roots = np.flatnonzero(self.region.contains(present))
        clan = _Clan(self._tolerances(len(roots), rng))
        alive.member[roots] = np.arange(len(roots))
        next_look = 1.0
        for depth in range(1, MAX_DEPTH + 1):
            earlier = self.poisson(rng)
            alive.add(earlier, rng.random(len(earlier)) - depth, rng)
            self._trace(alive, clan, -depth, rng)
            alive.keep(np.flatnonzero(alive.birth < -depth))
            if depth < next_look:
                continue
            next_look = 1.2 * depth
            clan.settle()
            in_doubt = np.count_nonzero(clan.fate[: len(roots)] == _UNKNOWN)
            if not in_doubt:
                return present[roots[clan.fate[: len(roots)] == _KEPT]]
            report(1 - math.log1p(in_doubt) / math.log1p(len(roots)))  # It falls exponentially.
            members = np.flatnonzero(alive.member >= 0)
            alive.member[members[~clan.prune(len(roots))[alive.member[members]]]] = -1
        return None

    def _trace(
        self, alive: _Candidates, clan: _Clan, since: float, rng: np.random.Generator
    ) -> None:
        """Give the clan the ancestors of its members born after a time, and theirs in turn."""
        joined = np.flatnonzero(alive.member >= 0)
        while len(born := joined[alive.birth[joined] >= since]):
            child, ancestor = alive.ancestors(born, self.index)
            joined = np.unique(ancestor[alive.member[ancestor] < 0])
            alive.member[joined] = clan.admit(self._tolerances(len(joined), rng))
            clan.link(alive.member[born], alive.member[child], alive.member[ancestor])

    def from_empty(
        self, sweeps: int, load: float, rng: np.random.Generator, report: Callable[[float], object]
    ) -> tuple[FloatArray, FloatArray]:
        """The region's kept points after so many lifetimes, and the count after each lifetime.

        `load`, the mean number of candidates within r, only sizes the steps.
        """
        steps, chord = max(math.ceil(load / _STEP_LOAD), 1), self.region.metric.chord(self.r)
        points, death, counts = np.empty((0, 2)), np.empty(0), np.empty(sweeps)
        for sweep in range(sweeps):
            candidates = self.poisson(rng)
            births = rng.random(len(candidates))
            lives, tolerances = (
                rng.exponential(size=len(births)),
                self._tolerances(len(births), rng),
            )
            step_of = (births * steps).astype(np.int64)
            for step in range(steps):
                now = np.flatnonzero(step_of == step)
                new, birth = candidates.take(now, axis=0), sweep + births[now]
                placed = self.region.placed(new)
                # Most candidates are refused by the points that are there already.
                child, old = cross_pairs(placed, self.region.placed(points), chord, self.index)
                met = np.bincount(child[death[old] > birth[child]], minlength=len(now))
                left = np.flatnonzero(met <= tolerances[now])
                birth, end = birth[left], birth[left] + lives[now[left]]
                first, second = close_pairs(placed[left], chord, self.index)
                child, ancestor = np.append(first, second), np.append(second, first)
                linked = (birth[ancestor] < birth[child]) & (birth[child] < end[ancestor])
                clan = _Clan(tolerances[now[left]] - met[left])
                clan.link(np.arange(len(left)), child[linked], ancestor[linked])
                clan.settle()
                kept = clan.fate == _KEPT
                points, death = np.vstack([points, new[left[kept]]]), np.append(death, end[kept])
                living = death > sweep + (step + 1) / steps
                points, death = points[living], death[living]
            counts[sweep] = len(points)
            report((sweep + 1) / sweeps)
        return points[self.region.contains(points)], counts


def memory_needed(count: float, load: float, gamma: float, *, exact: bool) -> float:
    """Roughly the peak in bytes, for `count` candidates with `load` others within r of each."""
    if not exact:
        return count * 400
    # The clan reaches further back as the repulsion grows.
    return count * (300 + load * (80 + 70 * (load * (1 - gamma)) ** 2))


def has_settled(counts: FloatArray) -> bool:
    """Whether a chain's count is the same in its second and last quarters, but for chance."""
    _, second, third, last = np.array_split(counts, 4)
    # So that a drift does not pass for noise, each quarter is taken about its own mean, and the
    # variance is at most that of a Poisson count.
    variance = min(np.mean([part.var(ddof=1) for part in (second, third, last)]), last.mean())
    return bool(abs(last.mean() - second.mean()) <= _TOLERATED_DRIFT * math.sqrt(variance + 0.25))


class _Clan:
    """Candidates whose fate is wanted, with links to the ancestors whose own fate is unknown."""

    def __init__(self, tolerance: IntArray) -> None:
        #: How many more kept ancestors each can bear.
        self._tolerance = tolerance
        self.fate = np.full(len(tolerance), _UNKNOWN, dtype=np.int8)
        #: The members in doubt whose ancestors have been found.
        self._traced = self._child = self._ancestor = np.empty(0, dtype=np.int64)
        self._count = len(tolerance)
        self._admitted: list[IntArray] = []
        self._links: list[tuple[IntArray, IntArray, IntArray]] = []

    def admit(self, tolerance: IntArray) -> IntArray:
        """The numbers of some new members."""
        self._admitted.append(tolerance)
        self._count += len(tolerance)
        return np.arange(self._count - len(tolerance), self._count)

    def link(self, traced: IntArray, child: IntArray, ancestor: IntArray) -> None:
        """Record all the ancestors of some members."""
        self._links.append((traced, child, ancestor))

    def settle(self) -> None:
        """Decide every fate that is the same whatever happened to the untraced members."""
        tolerance = self._tolerance = np.concatenate([self._tolerance, *self._admitted])
        fate = self.fate = np.pad(self.fate, (0, self._count - len(self.fate)))
        held = (self._traced, self._child, self._ancestor)
        traced, child, ancestor = map(np.concatenate, zip(held, *self._links, strict=True))
        self._admitted, self._links = [], []
        while True:
            spare = tolerance[traced]
            refused, kept = spare < 0, np.bincount(child, minlength=len(fate))[traced] <= spare
            if not (refused.any() or kept.any()):
                break
            fate[traced[refused]], fate[traced[kept]] = _REFUSED, _KEPT
            traced, known = traced[~(refused | kept)], fate[ancestor]
            np.subtract.at(tolerance, child[known == _KEPT], 1)
            in_doubt = (known == _UNKNOWN) & (fate[child] == _UNKNOWN)
            child, ancestor = child[in_doubt], ancestor[in_doubt]
        self._traced, self._child, self._ancestor = traced, child, ancestor

    def prune(self, roots: int) -> BoolArray:
        """Forget the members on whom none of the first `roots` depends. Gives who remains."""
        while True:
            wanted = np.zeros(self._count, dtype=bool)
            wanted[:roots] = wanted[self._ancestor] = True
            needed = wanted[self._child]
            if needed.all():
                self._traced = self._traced[wanted[self._traced]]
                return wanted
            self._child, self._ancestor = self._child[needed], self._ancestor[needed]


class _Candidates:
    """Those that are alive at some time in the lifetime that is being traced."""

    def __init__(self, region: Region, r: float) -> None:
        self._region, self._chord = region, region.metric.chord(r)
        #: Half the side of a cell, safely over r in spite of rounding.
        self._half = 1.001 * self._chord + 1e-12 * np.abs([region.lower, region.upper]).max()
        self._placed = region.placed(np.empty((0, 2)))
        self.birth = self._death = np.empty(0)
        self._cell = np.empty(0, dtype=np.int64)
        #: Each one's number in the clan, or -1.
        self.member = np.empty(0, dtype=np.int64)

    def add(self, points: FloatArray, death: FloatArray, rng: np.random.Generator) -> None:
        placed = self._region.placed(points)
        self._placed = np.concatenate([self._placed, placed])
        self.birth = np.append(self.birth, death - rng.exponential(size=len(death)))
        self._death = np.append(self._death, death)
        self._cell = np.append(self._cell, self._cells(placed))
        self.member = np.append(self.member, np.full(len(death), -1))

    def keep(self, rows: IntArray) -> None:
        self._placed, self._cell = self._placed.take(rows, axis=0), self._cell[rows]
        self.birth, self._death, self.member = (
            self.birth[rows],
            self._death[rows],
            self.member[rows],
        )

    def _cells(self, placed: FloatArray) -> IntArray:
        """A hash of each place's cell, which is the sum of one term for each axis."""
        steps = np.floor(placed / (2 * self._half)).astype(np.int64)
        return steps @ _HASH[: steps.shape[1]]

    def ancestors(self, rows: IntArray, index: str) -> Pairs:
        """The pairs of one of `rows` and an ancestor of it."""
        # Few candidates are traced, so only those in the cells around them go into the index.
        placed, mask = self._placed.take(rows, axis=0), 2 ** (4 * len(self.birth)).bit_length() - 1
        around, corner = np.zeros(mask + 1, dtype=bool), self._cells(placed - self._half)
        for step in itertools.product((0, 1), repeat=placed.shape[1]):
            around[(corner + _HASH[: len(step)] @ step) & mask] = True
        near = np.flatnonzero(around[self._cell & mask])
        child, other = cross_pairs(placed, self._placed.take(near, axis=0), self._chord, index)
        child, other = rows[child], near[other]
        linked = (self.birth[other] < self.birth[child]) & (self.birth[child] < self._death[other])
        return child[linked], other[linked]
