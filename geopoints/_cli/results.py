"""Where a command's points go: a file, in memory or streamed, a picture, or standard output."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geopoints._cli.outputs import Save, csv_text
from geopoints._engine.arrays import FloatArray
from geopoints._frames.features import FeatureFrame
from geopoints._frames.frame import Frame
from geopoints._frames.window import Window
from geopoints._io.columns import unused_name
from geopoints._io.sources import PARQUET
from geopoints._io.write.chunked import STREAMED_SUFFIXES
from geopoints._io.write.output import attributes_of, write_layers
from geopoints._progress import Progress
from geopoints._run.job import POINTS, Job
from geopoints._run.plan import MAX_DISTRIBUTED_POINTS, MAX_POINTS, MAX_STREAMED_POINTS
from geopoints._run.results import batches_of, collect
from geopoints._run.streaming import Runner, stream_job
from geopoints._wording import named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STREAMED_FROM = 1_000_000
MOST_PLOTTED = 5_000_000


def default_limit(output: Path | None, scheduler: str | None = None) -> float:
    if output is None or output.suffix.lower() not in PARQUET:
        return MAX_POINTS
    return MAX_STREAMED_POINTS if scheduler is None else MAX_DISTRIBUTED_POINTS


def _runner(job: Job, progress: Progress, workers: int | None, scheduler: str | None) -> Runner:
    if scheduler is None:
        return lambda: batches_of(job, progress, workers)
    from geopoints._run.dask_tasks import batches_from

    return lambda: batches_from(scheduler, job, progress)


def save(
    job: Job,
    output: Path | None,
    layers: dict[str | None, str],
    *,
    overwrite: bool,
    progress: Progress,
    save_plot: Save[Callable[[], Axes]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[int]:
    """Run a job into a file and a picture, and return the count of each layer."""
    runner, size = _runner(job, progress, workers, scheduler), job.expected * job.nsim
    if save_plot is not None and size > MOST_PLOTTED:
        raise InputError(
            f"{named('plot')} draws at most {MOST_PLOTTED:,} points.",
            "Leave it out.",
            argument="plot",
        )
    can_stream = output is not None and output.suffix.lower() in STREAMED_SUFFIXES
    if output is not None and can_stream and save_plot is None and size >= STREAMED_FROM:
        return stream_job(job, runner, output, layers, overwrite)
    frames = {name: realisations[0] for name, realisations in collect(job, runner()).items()}
    if output is not None:
        chosen = {name: frames[held] for name, held in layers.items()}
        write_layers(chosen, output, overwrite=overwrite)
    if save_plot is not None:
        first = [frame[frame["sim"] == 0] if job.stack else frame for frame in frames.values()]
        title = job.title + (f", the first of {job.nsim:,}" if job.stack else "")
        frame = job.frame.whole if isinstance(job.frame, FeatureFrame) else job.frame
        save_plot(lambda: draw_map(first, frame, title))
    return [len(frames[held]) for held in layers.values()]


def print_points(points: GeoDataFrame) -> None:
    echo_csv(attributes_of(points), shapely.get_coordinates(points.geometry.to_numpy()))


def file_names(*paths: Path | None) -> str:
    return " and ".join(str(path) for path in paths if path is not None)


def print_csv(job: Job, progress: Progress, workers: int | None, scheduler: str | None) -> None:
    with closing(_runner(job, progress, workers, scheduler)()) as results:
        for at, batch in enumerate(batches[POINTS] for batches in results):
            table = pd.DataFrame(job.columns(batch), index=range(len(batch.sim)))
            echo_csv(table, batch.xyz, header=at == 0)


def echo_csv(table: pd.DataFrame, xy: FloatArray, header: bool = True) -> None:
    axes = {
        unused_name(axis, table.columns): values for axis, values in zip("xyz", xy.T, strict=False)
    }
    text = csv_text(pd.concat([pd.DataFrame(axes), table.reset_index(drop=True)], axis=1), header)
    # As bytes, so that the file is the same on every system.
    click.echo(text.encode("utf-8"), nl=False)


def draw_map(frames: list[GeoDataFrame], frame: Frame | None, title: str) -> Axes:
    from geopoints._plotting import maps, style

    ax = style.file_axes(maps.MAP_SIZE)
    win = None if frame is None else Window(frame)
    maps.plot(frames[0], win, parents=frames[1] if len(frames) > 1 else None, ax=ax)
    ax.set_title(style.literal(f"{title}: {len(frames[0]):,} points"), loc="left")
    return ax
