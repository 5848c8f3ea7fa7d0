"""Simulated patterns to compare with an observed one, as bare arrays."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event
from typing import TypeVar

import numpy as np

from geopoints._analysis.inference.own_trend import Reestimate
from geopoints._analysis.inference.trend import Trend
from geopoints._analysis.pattern import Pattern, PointSet, positive
from geopoints._engine.arrays import FloatArray
from geopoints._engine.streams import Streams, resolve_seed
from geopoints._engine.threads import worker_count
from geopoints._progress import Report
from geopoints._run.job import MAX_NSIM, Job
from geopoints._run.plan import MAX_POINTS
from geopoints._wording import named
from geopoints.errors import InputError
from geopoints.models import Model, Poisson, Uniform

Result = TypeVar("Result")

_ATTEMPTS = 200


class Simulations(ABC):
    @abstractmethod
    def draw(self, sim: int) -> PointSet: ...

    def map(
        self, measure: Callable[[PointSet, Report], Result], nsim: int, report: Report
    ) -> list[Result]:
        """Measure the simulations on threads, which an interrupt stops between blocks of work."""
        stopped, results = Event(), []

        def carry_on(fraction: float) -> None:
            if stopped.is_set():
                raise CancelledError

        pool = ThreadPoolExecutor(worker_count(None), thread_name_prefix="geopoints")
        try:
            for result in pool.map(lambda sim: measure(self.draw(sim), carry_on), range(nsim)):
                results.append(result)
                report(len(results) / nsim)
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
        return results


class Relabellings(Simulations):
    """The observed places, with the points' attributes shuffled among them."""

    def __init__(self, pattern: Pattern, seed: int) -> None:
        self._points, self._seed = pattern.point_set.points, seed

    def draw(self, sim: int) -> PointSet:
        rng = Streams(self._seed, sim)("random labelling")
        return PointSet(self._points, labels=rng.permutation(len(self._points)))


class Replicates(Simulations):
    """Realisations of a model. With no model, as many independent points as were observed."""

    def __init__(
        self,
        pattern: Pattern,
        model: Model | None,
        trend: Trend | None,
        seed: int,
        purpose: str,
        reestimate: Reestimate | None = None,
    ) -> None:
        # The user's seed may have made the data, which would then be the first simulation.
        seed = resolve_seed(Streams(seed)(purpose))
        self._trend, self._seed, self._count = trend, seed, None
        self._reestimate, n = reestimate, len(pattern.point_set)
        if model is None and trend is None:
            model = Uniform(n)
        elif model is None and trend is not None:
            # Any n of a Poisson process's points are independent, with its intensity's shape.
            self._count, plenty = n, n + 3 * math.sqrt(n)
            model = Poisson(trend.with_mean(plenty / pattern.frame.region.measure))
        assert model is not None
        self._plan = Job(
            model,
            pattern.frame,
            nsim=1,
            stack=False,
            rng=seed,
            keep=None,
            max_points=MAX_POINTS,
            index="kdtree",
        ).plan

    def draw(self, sim: int) -> PointSet:
        points = self._points(sim)
        if self._trend is None:
            return PointSet(points)
        if self._reestimate is None:
            intensity = self._trend.values(points)
        else:
            intensity = self._reestimate(points, Streams(self._seed, sim)("own trend"))
        return PointSet(points, positive(intensity, "simulated points"))

    def _points(self, sim: int) -> FloatArray:
        """Too small a pattern is drawn again, as the observed one could not have been analysed."""
        for attempt in range(_ATTEMPTS):
            streams = Streams(self._seed, sim + attempt * MAX_NSIM)
            tiles = range(self._plan.tile_count)
            parts = [self._plan.draw(tile, streams).points for tile in tiles]
            points = np.concatenate([np.empty((0, 2)), *parts])
            if self._count is None and len(points) >= 2:
                return points
            if self._count is not None and len(points) >= self._count:
                return streams("choice").choice(points, self._count, replace=False)
        raise InputError(
            f"{named('model')} gave too few points to analyse in {_ATTEMPTS} simulations running.",
            "Check its units: a plain density is points per m².",
            argument="model",
        )
