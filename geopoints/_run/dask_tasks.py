"""A job's tiles as tasks for Dask."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from geopoints._engine.geometry import bend
from geopoints._extras import require
from geopoints._io.parquet import PARTS_KEY, ParquetSink
from geopoints._io.record import Json, with_relative_paths
from geopoints._io.write import atomic
from geopoints._io.write.output import attributes_of
from geopoints._progress import Progress, reporting
from geopoints._run.job import POINTS, Batches, Job
from geopoints._wording import keyword
from geopoints.errors import InputError

PARTITION_POINTS = 2**20
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60


def partitions(job: Job, points: int) -> list[range]:
    if not job.tiles and job.nsim == 1:
        raise InputError(
            f"{job.title} cannot be split into tiles: its points all depend on each other.",
            f"Run it on one machine, or ask for several realisations with {keyword('nsim')}.",
            argument="model",
        )
    return job.spans(points)


def pack(job: Job) -> bytes:
    return require("cloudpickle", "dask", "A cluster").dumps(job)


def batches_in(job: Job, start: int, stop: int) -> Batches:
    return job.run(range(start, stop))


def frame_of(job: Job, start: int, stop: int) -> GeoDataFrame:
    return job.result(batches_in(job, start, stop)[POINTS])


def write_part(job: Job, start: int, stop: int, path: Path, parts: int) -> None:
    """Write some units as one of a folder's GeoParquet files, with no Shapely points between."""
    batch, template = batches_in(job, start, stop)[POINTS], job.result(job.empty())
    columns, sources = attributes_of(template), job.source_columns(POINTS)
    values = {name: sources.get(name, columns[name]) for name in columns.columns}
    record = with_relative_paths(cast(Json, template.attrs), path) | {PARTS_KEY: parts}
    path.parent.mkdir(parents=True, exist_ok=True)  # Each worker may have its own disk.
    with atomic.staging(path) as folder, atomic.writing(path, "The folder is incomplete."):
        with closing(ParquetSink(folder / path.name, template.crs, values, part=True)) as sink:
            sink.append(batch.xyz, pd.DataFrame(job.columns(batch), copy=False))
            sink.finish(record)
        for file in folder.iterdir():
            file.replace(path.with_name(file.name))


def extents(job: Job, spans: list[range]) -> GeoSeries:
    """For each span of units, a rectangle in the window's CRS that holds all its points."""
    frame, tiling = job.frame, job.plan.tiling
    whole = np.array(frame.bounds)
    period = frame.projection.backward.period
    # Around a pole or across the map's edge, a tile's outline does not bound its longitudes.
    if tiling is None or (period is not None and whole[2] - whole[0] > period / 2):
        return GeoSeries([shapely.box(*whole)] * len(spans), crs=frame.crs)
    tiles = np.array([np.concatenate(tiling.bounds(tile)) for tile in range(len(tiling))])
    lower, upper = frame.region.footprint()
    boxes = []
    for span in spans:
        own = tiles[np.arange(span.start, min(span.stop, span.start + len(tiles))) % len(tiles)]
        corners = own[:, :2].min(axis=0) - job.plan.spill, own[:, 2:].max(axis=0) + job.plan.spill
        boxes.append(shapely.box(*np.clip(corners, lower, upper).ravel()))
    slack = 1e-6 * float((whole[2:] - whole[:2]).max())
    bounds = shapely.bounds(bend(boxes, frame.to_native, slack))
    return GeoSeries(shapely.box(*(bounds + 2 * slack * np.array([-1, -1, 1, 1])).T), crs=frame.crs)


def batches_from(scheduler: str, job: Job, progress: Progress) -> Generator[Batches, None, None]:
    """The job's batches in order, from a cluster's workers, which need no shared disk."""
    spans = deque(partitions(job, PARTITION_POINTS // 4))
    with _connect(scheduler) as client, reporting(progress, job.title) as report:
        shared = client.submit(pickle.loads, pack(job), pure=False)
        ahead = 2 * sum(client.nthreads().values())
        pending: deque[tuple[range, Any]] = deque()
        while spans or pending:
            while spans and len(pending) <= ahead:
                span = spans.popleft()
                pending.append((span, client.submit(batches_in, shared, span.start, span.stop)))
            span, future = pending.popleft()
            try:
                yield future.result()
            except ModuleNotFoundError as error:
                raise InputError(
                    f"The cluster's workers cannot load the job: {error}.",
                    "Install this release of geopoints on each of them.",
                    argument="scheduler",
                ) from None
            report(span.stop / job.unit_count)


def _connect(scheduler: str) -> Any:
    distributed = require("distributed", "dask", "A Dask scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}).",
            "Check the address, which looks like tcp://host:8786.",
            argument="scheduler",
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except (TimeoutError, distributed.TimeoutError):
        client.close()
        raise InputError(
            f"The scheduler at {scheduler} has no workers.", "Start some.", argument="scheduler"
        ) from None
    return client
