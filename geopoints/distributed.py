"""Simulating on a Dask cluster. Needs the extra ``geopoints[dask]``."""

from __future__ import annotations

import pickle as _pickle
import typing as _typing
import uuid as _uuid
from collections.abc import Sequence

from geopoints import _checks
from geopoints._engine.streams import Seed
from geopoints._extras import require as _require
from geopoints._run import dask_tasks
from geopoints._run.job import Job as _Job
from geopoints._run.plan import MAX_DISTRIBUTED_POINTS as _MAX_POINTS
from geopoints.models import Model

__all__ = ["simulate"]


def simulate(
    model: Model,
    win: _typing.Any,
    *,
    rng: Seed = None,
    nsim: int = 1,
    keep: bool | Sequence[str] | None = None,
    max_points: float | None = None,
    index: str = "auto",
    partition_points: int = dask_tasks.PARTITION_POINTS,
) -> _typing.Any:
    """A lazy ``dask_geopandas.GeoDataFrame`` of a simulation, with its spatial partitions set.

    The rows are those of ``model.simulate`` with the same seed, stacked if `nsim` is above 1.
    Each partition has its own index from 0, and the run record in its ``attrs``.

    Parameters
    ----------
    model
        One of `geopoints.models`. `SSI` cannot be split into tiles, so it needs ``nsim > 1``.
    win
        Anything that `read_window` takes. It is sent to each worker once.
    partition_points
        About how many points, or proposals, a partition draws. It holds at least one tile.
    max_points
        A job expected to draw more points than this is refused at once. By default 1e11.
    rng, nsim, keep, index
        As for `Model.simulate`.

    Examples
    --------
    >>> import geopoints as gp
    >>> lazy = gp.distributed.simulate(gp.models.Uniform(200_000), None, rng=1)
    >>> len(lazy)
    200000
    """
    dask, frames, geo = (
        _require(module, "dask", "geopoints.distributed")
        for module in ("dask", "dask.dataframe", "dask_geopandas")
    )
    size = _checks.whole(partition_points, "partition_points", least=1)
    job = _Job(
        model,
        win,
        nsim=nsim,
        stack=bool(nsim != 1),
        rng=rng,
        keep=keep,
        max_points=max_points,
        default_limit=_MAX_POINTS,
        index=index,
    )
    spans, token = dask_tasks.partitions(job, size), _uuid.uuid4().hex
    # One task unpacks the job. Unlike scattered data, it can be run again if its worker dies.
    shared = dask.delayed(_pickle.loads)(dask_tasks.pack(job), dask_key_name=f"job-{token}")
    task = dask.delayed(dask_tasks.frame_of)
    parts = [
        task(shared, span.start, span.stop, dask_key_name=(f"simulate-{token}", at))
        for at, span in enumerate(spans)
    ]
    with dask.config.set({"dataframe.convert-string": False}):
        lazy = frames.from_delayed(parts, meta=job.result(job.empty()), verify_meta=False)
    if not isinstance(lazy, geo.GeoDataFrame):
        lazy = geo.from_dask_dataframe(lazy)
    lazy.spatial_partitions = dask_tasks.extents(job, spans)
    return lazy
