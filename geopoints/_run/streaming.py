"""Simulating straight to a file, tile by tile."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

import pandas as pd

from geopoints._checks import flag
from geopoints._engine.streams import Seed
from geopoints._frames.window import WindowLike
from geopoints._io.sources import StrPath
from geopoints._io.write.chunked import ChunkedLayer, Chunks, write_chunked
from geopoints._progress import Progress
from geopoints._run.job import POINTS, Batches, Job, asked_for
from geopoints._run.model import Model
from geopoints._run.options import Index, Keep
from geopoints._run.plan import MAX_STREAMED_POINTS
from geopoints._run.results import batches_of

#: Runs the whole job, and yields its batches in order.
Runner = Callable[[], Generator[Batches, None, None]]


def stream(
    model: Model,
    win: WindowLike | None,
    path: StrPath,
    *,
    rng: Seed = None,
    nsim: int = 1,
    keep: Keep = None,
    layer: str | None = None,
    overwrite: bool = False,
    progress: Progress = None,
    max_points: float | None = None,
    workers: int | None = None,
    index: Index = "auto",
    return_parents: bool = False,
    return_proposals: bool = False,
    **extras: bool,
) -> Path:
    """Write a simulation to GeoParquet or a GeoPackage, in memory that does not grow with it.

    The rows are those of ``model.simulate`` with the same seed, stacked if `nsim` is above 1.
    The file appears only once it is complete.

    Parameters
    ----------
    model
        One of `geopoints.models`.
    win
        Anything that `read_window` takes.
    path, layer, overwrite
        As for `write`. The suffix is .parquet or .gpkg.
    max_points
        A job expected to draw more points than this is refused at once. By default a billion,
        or 50 million for `SSI`, which holds all its points in memory.
    return_parents, return_proposals
        Write that second layer too, as `write` does for a pair.
    rng, nsim, keep, progress, workers, index
        As for `Model.simulate`.

    Examples
    --------
    >>> import tempfile, geopoints as gp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = gp.stream(gp.models.Uniform(1000), None, f"{folder}/points.gpkg", rng=1)
    ...     len(gp.read_points(path))
    1000
    """
    job = Job(
        model,
        win,
        nsim=nsim,
        stack=bool(nsim != 1),
        rng=rng,
        keep=keep,
        max_points=max_points,
        default_limit=MAX_STREAMED_POINTS,
        index=index,
        extras=asked_for(
            return_parents=return_parents, return_proposals=return_proposals, **extras
        ),
    )
    layers = layer_names(job, layer)
    runner = lambda: batches_of(job, progress, workers)  # noqa: E731
    stream_job(job, runner, path, layers, flag(overwrite, "overwrite"))
    return Path(path)


def layer_names(job: Job, layer: str | None) -> dict[str | None, str]:
    """The layers of a job's file, each with the output that it holds."""
    prefix = "" if layer is None else f"{layer}_"
    return {layer if name == POINTS else prefix + name: name for name in job.outputs}


def stream_job(
    job: Job,
    runner: Runner,
    path: StrPath,
    layers: dict[str | None, str],
    overwrite: bool,
) -> list[int]:
    """Run the job once for each layer, so that one is open at a time. Returns their counts."""

    def chunks(output: str) -> Chunks:
        with closing(runner()) as results:
            for batches in results:
                batch = batches[output]
                yield batch.xyz, pd.DataFrame(job.columns(batch, output), copy=False)

    contents = {
        name: ChunkedLayer(job.result(job.empty(output), output), chunks(output))
        for name, output in layers.items()
    }
    return write_chunked(contents, path, overwrite=overwrite)
