"""Poisson cluster processes on the condition that the window holds exactly n points.

The clusters that have k points in the window come at some rate λ(k), independently, so the count
is compound Poisson. Changing every λ(k) to λ(k) θ^k multiplies the chance of each pattern of n
points by the same number. It therefore leaves the conditional law as it is, and so does leaving
out the clusters of more than n points. Patterns are drawn until one has n points, with the tilt θ
that makes this cheapest. Each θ is chosen from earlier failures alone, so the result is exact.

About √(2π n (1 + mu)) patterns are tried. If those hold more than `max_points` points, the call is
refused at once. It also gives up after 4 times `max_points`, which happens when n is impossible, or
far from the mean with clusters that are mostly outside the window.
"""

from __future__ import annotations

import math

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import ids
from geopoints._run.plan import JobContext
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._families import Families, FamilyPlan, PoissonFamilyPlan

#: The candidates in the first and in the largest batch of trials.
_FIRST_BATCH, _LARGEST_BATCH = 2**12, 2**18
_MOST_TRIALS = 2**24
_PATIENCE = 4  # It gives up after so many times max_points.
_LEAST_LIMIT = 1e5


class ConditionedPlan(FamilyPlan):
    """It has one tile, since the count ties all clusters together."""

    def __init__(self, context: JobContext, free: PoissonFamilyPlan, n: int) -> None:
        super().__init__(context, 1.0)
        self._free, self._n, self.extra_counts = free, n, free.extra_counts
        self._mean = context.inside or 0.0
        self._limit = max(context.limit, _LEAST_LIMIT)
        if n and not free.cost > 0:
            raise self._unlikely()
        trials = math.sqrt(2 * math.pi * n * (1 + min(free.mean_size, n)))
        if trials * n > self._limit:
            raise InputError(
                f"To get exactly {n:,} points, about {trials:,.0f} patterns must be tried. That "
                f"is over {named('max_points')} points in all.",
                f"Raise {named('max_points')} to {trials * n * 1.1:.2g}, or leave {named('n')} "
                "out for a random count.",
                argument="n",
            )
        context.inside = context.expected = n

    def _unlikely(self) -> InputError:
        return InputError(
            f"{keyword('n', self._n)} is too unlikely for this model, which has {self._mean:,.4g} "
            "points in the window on average.",
            f"Choose {named('kappa')} and {named('mu')} for a mean nearer to it, or raise "
            f"{named('max_points')} to try for longer.",
            argument="n",
        )

    def _log_cost(self, log_tilt: float) -> float:
        """Of the candidates in one trial."""
        growth = self._free.growth(math.exp(log_tilt)) if log_tilt > 0 else 0.0
        return math.log(self._free.cost) + log_tilt + growth

    def _families(self, tile: int, streams: Streams) -> Families:
        if self._n == 0:
            nowhere, none = np.empty((0, 2)), np.empty(0, dtype=np.int64)
            return Families(nowhere, none, nowhere, none, np.empty(0), none)
        rng, log_tilt, batch, spent = streams("conditioned"), 0.0, _FIRST_BATCH, 0.0
        while True:
            cost = math.exp(self._log_cost(log_tilt))
            trials = int(np.clip(batch / cost, 1, _MOST_TRIALS))
            spent += max(batch, cost)
            if spent > _PATIENCE * self._limit:
                raise self._unlikely()
            families, sizes = self._clusters(trials, math.exp(log_tilt), rng)
            counted = np.flatnonzero(sizes)
            _, trial = np.unique(rng.integers(trials, size=len(counted)), return_inverse=True)
            hits = np.flatnonzero(np.bincount(trial, sizes[counted]) == self._n)
            if len(hits):
                return _only(families, counted[trial == hits[0]])
            log_tilt += self._step(log_tilt, np.bincount(sizes[counted]) / trials)
            batch = min(2 * batch, _LARGEST_BATCH)

    def _clusters(
        self, trials: int, tilt: float, rng: np.random.Generator
    ) -> tuple[Families, IntArray]:
        """The clusters of so many trials, and their sizes: zero for those that are left out."""
        families = self._free.tilted(trials * min(tilt, 1), max(tilt, 1), rng)
        sizes = np.bincount(families.owner, minlength=len(families.parents))
        # Upwards, all candidates were tilted, and only those in the window should have been.
        power = sizes - families.candidates if tilt > 1 else np.maximum(sizes - 1, 0)
        return families, sizes * ((rng.random(len(sizes)) < tilt**power) & (sizes <= self._n))

    def _step(self, log_tilt: float, rates: FloatArray) -> float:
        """The change of log θ that costs least for each success, given the λ(k) that were seen."""
        from scipy.optimize import minimize_scalar

        sizes = np.flatnonzero(rates)

        def log_work(step: float) -> float:
            clusters = float(rates[sizes] @ np.exp(np.minimum(step * sizes, 300)))
            return self._log_cost(log_tilt + step) - self._n * step + clusters

        # What was seen says little about a tilt that gives clusters of quite other sizes.
        down = 2 / max(np.average(sizes, weights=rates[sizes]) if len(sizes) else 0, 2)
        up = 2 / max(self._free.growth(2) * math.exp(max(log_tilt, 0)), 2)
        bounds = (-down, min(max(up, -log_tilt / 2), 100 - log_tilt))
        return float(minimize_scalar(log_work, bounds=bounds, options={"xatol": 1e-6}).x)

    def _childless(self, tile: int, streams: Streams) -> FloatArray:
        """Parents with no offspring in the window are independent of the count."""
        found = []
        for part in range(self._free.tile_count):
            families = self._free._families(part, streams)
            found.append(np.delete(families.parents, families.owner, axis=0))
            found.append(self._free._childless(part, streams))
        return np.concatenate(found)

    def _listed(self, parents: FloatArray, n: IntArray) -> BoolArray:
        return self._free._listed(parents, n)


def _only(families: Families, chosen: IntArray) -> Families:
    """The families at some positions, which are in order."""
    kept = np.isin(families.owner, chosen)
    return Families(
        families.parents[chosen],
        ids(0, len(chosen)),
        families.offspring[kept],
        np.searchsorted(chosen, families.owner[kept]),
        families.squared_distance[kept],
        families.candidates[chosen],
    )
