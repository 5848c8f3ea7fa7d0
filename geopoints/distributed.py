"""Simulating on a Dask cluster. Needs the extra ``geopoints[dask]``."""

from __future__ import annotations

import typing as _typing

from geopoints import _checks
from geopoints._engine.streams import Seed
from geopoints._extras import require as _require
from geopoints._frames.window import WindowLike
from geopoints._run import dask_tasks
from geopoints._run.job import Job as _Job
from geopoints._run.options import Index, Keep
from geopoints._run.plan import MAX_DISTRIBUTED_POINTS as _MAX_POINTS
from geopoints.models import Model

if _typing.TYPE_CHECKING:
    from dask_geopandas import GeoDataFrame as _LazyFrame
else:
    _LazyFrame = object  # Annotations must resolve without the extra.

__all__ = ["simulate"]


def simulate(
    model: Model,
    win: WindowLike | None,
    *,
    rng: Seed = None,
    nsim: int = 1,
    keep: Keep = None,
    max_points: float | None = None,
    index: Index = "auto",
    partition_points: int = dask_tasks.PARTITION_POINTS,
) -> _LazyFrame:
    """A lazy ``dask_geopandas.GeoDataFrame`` of a simulation, with its spatial partitions set.

    The rows are those of ``model.simulate`` with the same seed, stacked if `nsim` is above 1.
    Each partition has its own index from 0, and the run record in its ``attrs``.

    Parameters
    ----------
    model : Model
        One of `geopoints.models`. `SSI` cannot be split into tiles, so it needs ``nsim > 1``.
    win : window or None
        Anything that `read_window` takes. It is sent to each worker once.
    rng : int or numpy.random.Generator, optional
        The seed. By default a new one is drawn. The run record holds it.
    nsim : int
        The number of realisations. Above 1, a `sim` column numbers them.
    keep : bool or list of str, optional
        The columns of the window's features to copy to the points, or True for all.
    max_points : float, optional
        A job expected to draw more points than this is refused at once. By default 1e11.
    index : str
        The search for neighbours, as for `Model.simulate`. It does not change the points.
    partition_points : int
        About how many points, or proposals, a partition draws. It holds at least one tile.

    Returns
    -------
    dask_geopandas.GeoDataFrame
        The points, not yet drawn. Its ``to_parquet(folder)`` writes a folder that `read_points`
        and `replay` take.

    Examples
    --------
    >>> import geopoints as gp
    >>> lazy = gp.distributed.simulate(gp.models.Uniform(200_000), None, rng=1)
    >>> len(lazy)
    200000
    """
    for module in ("dask", "dask.dataframe", "dask_geopandas"):
        _require(module, "dask", "geopoints.distributed")
    from geopoints._run.dask_frame import lazy_frame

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
    return lazy_frame(job, size)
