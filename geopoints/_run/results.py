"""Running a job on threads, and shaping its result in memory."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from itertools import pairwise

import numpy as np
from geopandas import GeoDataFrame

from geopoints._engine.geometry import COLLECTOR_PAUSED, PointArray
from geopoints._engine.threads import ordered_map, worker_count
from geopoints._engine.tiles import TILE_POINTS
from geopoints._progress import Progress, reporting
from geopoints._run.job import Batch, Batches, Job

_THREADS_PAY_FROM = 4_000  # Points a tile. Below, threads only queue for the interpreter.


def batches_of(job: Job, progress: Progress, workers: object) -> Generator[Batches, None, None]:
    """The job's batches in order, worked out a little ahead."""
    spans, threads = job.spans(TILE_POINTS / 2), worker_count(workers)
    if len(spans) == 1 or job.expected / job.plan.tile_count < _THREADS_PAY_FROM:
        threads = 1
    with (
        reporting(progress, job.title) as report,
        closing(ordered_map(job.run, spans, threads)) as results,
    ):
        if job.unit_count == 1:
            job.plan.report = report
        for span, batches in zip(spans, results, strict=True):
            yield batches
            report(span.stop / job.unit_count)


def collect(job: Job, results: Generator[Batches, None, None]) -> dict[str, list[GeoDataFrame]]:
    """For each output, its GeoDataFrames: one a realisation, or one for all if they are stacked."""
    job.require_memory()
    parts: dict[str, list[Batch]] = {output: [] for output in job.outputs}
    shapes, axes = {output: PointArray() for output in parts}, len(job.frame.axis_columns)
    # Between batches, the collector would walk all the points made so far, again and again.
    with closing(results), COLLECTOR_PAUSED:
        for batches in results:
            for output, batch in batches.items():
                shapes[output].extend(batch.xyz)  # While the threads work on.
                batch.coordinates = batch.coordinates[:, :axes].copy()  # The rest is done with.
                parts[output].append(batch)
    return {name: _realisations(job, name, parts[name], shapes[name]) for name in parts}


def _realisations(
    job: Job, output: str, parts: list[Batch], shapes: PointArray
) -> list[GeoDataFrame]:
    whole = Batch.joined(parts)
    whole.geometry = shapes.take()
    if job.stack or job.nsim == 1:
        return [job.result(whole, output)]
    ends = pairwise(np.searchsorted(whole.sim, np.arange(job.nsim + 1)))
    return [job.result(whole[start:stop], output, sim) for sim, (start, stop) in enumerate(ends)]
