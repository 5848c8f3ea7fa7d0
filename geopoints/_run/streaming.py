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
from geopoints._wording import named
from geopoints.errors import InputError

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
    model : Model
        One of `geopoints.models`.
    win : window or None
        Anything that `read_window` takes. None is the unit square.
    path : path
        The file to write. Its suffix is .parquet or .gpkg.
    rng : int or numpy.random.Generator, optional
        The seed. By default a new one is drawn. The run record holds it.
    nsim : int
        The number of realisations. Above 1, a `sim` column numbers them.
    keep : bool or list of str, optional
        The columns of the window's features to copy to the points, or True for all.
    layer : str, optional
        The layer's name; by default the file's stem. A GeoPackage keeps its other layers.
    overwrite : bool
        Whether to replace an existing file or, in a GeoPackage, an existing layer.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the fraction that is done.
    max_points : float, optional
        A job expected to draw more points than this is refused at once. By default a billion,
        or 50 million for a model such as `SSI`, which holds all its points in memory.
    workers : int, optional
        The number of threads. It does not change the points.
    index : str
        The search for neighbours, as for `Model.simulate`. It does not change the points.
    return_parents, return_proposals : bool
        Whether to write that layer too, as `write` does for a tuple.
    **extras : bool
        ``return_<name>=True`` for any other extra output of the model.

    Returns
    -------
    Path
        The file that holds the points.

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
    for name in job.rasters:
        raise InputError(
            f"The {name} is a raster, and a stream holds only points.",
            f"Leave out {named(f'return_{name}')}. The model's simulate method returns the {name}.",
            argument=f"return_{name}",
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
        name: ChunkedLayer(
            job.result(job.empty(output), output), chunks(output), job.source_columns(output)
        )
        for name, output in layers.items()
    }
    return write_chunked(contents, path, overwrite=overwrite)
