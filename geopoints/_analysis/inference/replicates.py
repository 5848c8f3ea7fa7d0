"""Simulated patterns to compare with an observed one, as bare arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from geopoints._analysis.inference.trend import Trend
from geopoints._analysis.pattern import Pattern, PointSet, positive
from geopoints._engine.arrays import FloatArray
from geopoints._engine.streams import Streams
from geopoints._engine.threads import ordered_map, worker_count
from geopoints._progress import Progress, reporting
from geopoints._run.job import MAX_NSIM, Job
from geopoints._run.plan import MAX_POINTS
from geopoints.errors import InputError
from geopoints.models import Model, Poisson, Uniform

Result = TypeVar("Result")

_ATTEMPTS = 200


def trend_of(pattern: Pattern, purpose: str) -> Trend | None:
    if pattern.point_set.intensity is None:
        return None
    if pattern.surface is None:
        raise InputError(
            f"{purpose} needs the intensity at simulated points too, and a column or an array "
            "gives it only at the observed ones. Give intensity as a raster, zones or a function."
        )
    return Trend(pattern.surface, pattern.frame)


class Replicates:
    """Realisations of a model. With no model, as many independent points as were observed."""

    def __init__(
        self, pattern: Pattern, model: Model | None, trend: Trend | None, seed: int
    ) -> None:
        self._trend, self._seed, self._count = trend, seed, None
        n = len(pattern.point_set)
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

    def map(
        self, measure: Callable[[PointSet], Result], nsim: int, progress: Progress, label: str
    ) -> Iterator[Result]:
        results = ordered_map(lambda sim: measure(self.draw(sim)), range(nsim), worker_count(None))
        with reporting(progress, label) as report:
            for done, result in enumerate(results, start=1):
                report(done / nsim)
                yield result

    def draw(self, sim: int) -> PointSet:
        points = self._points(sim)
        if self._trend is None:
            return PointSet(points)
        return PointSet(points, positive(self._trend.values(points), "simulated points"))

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
            f"model gave too few points to analyse in {_ATTEMPTS} simulations running. Check its "
            "units: a plain density is points per m²."
        )
