"""A job as a dask-geopandas frame. Importing this needs the extra ``geopoints[dask]``."""

from __future__ import annotations

import os
import pickle
import uuid
from pathlib import Path
from typing import Any, cast

import dask
import dask.dataframe
import dask_geopandas
from geopandas import GeoDataFrame

from geopoints._io.parquet import PANDAS_ATTRS
from geopoints._io.record import Json, to_json, with_relative_paths
from geopoints._io.sources import StrPath
from geopoints._run import dask_tasks
from geopoints._run.job import Job


def _to_store(part: GeoDataFrame, file: Path) -> GeoDataFrame:
    """A partition whose record names its inputs from the file that will hold it."""
    part = part.copy(deep=False)
    part.attrs = dict(with_relative_paths(cast(Json, part.attrs), file).items())
    return part


class SimulatedFrame(dask_geopandas.GeoDataFrame):  # type: ignore[misc]
    """A lazy simulation. Frames that are derived from it are plain dask-geopandas frames."""

    #: The name of the expression as it was made, the packed job, and each partition's units.
    _origin: tuple[str, bytes, list[range]] | None = None

    def to_parquet(self, path: StrPath, *args: Any, **options: Any) -> Any:
        """Write a folder of GeoParquet files. It is fastest with no option."""
        text = os.fspath(path)
        if "://" in text or "::" in text or "filesystem" in options:
            return super().to_parquet(path, *args, **options)
        folder = Path(text).expanduser().resolve()
        # Assigning a column changes a frame in place, and with it the name.
        if args or options or self._origin is None or self._origin[0] != self._name:
            if not options.get("partition_on"):  # That puts the files in deeper folders.
                stored = self.map_partitions(_to_store, folder / "part", meta=self._meta)
                # Older releases of pyarrow do not store attrs by themselves.
                record = to_json(cast(Json, _to_store(self._meta, folder / "part").attrs))
                metadata = {PANDAS_ATTRS: record.encode(), **(options.get("custom_metadata") or {})}
                return stored.to_parquet(path, *args, **options | {"custom_metadata": metadata})
            return super().to_parquet(path, *args, **options)
        _, packed, spans = self._origin
        job, write = dask.delayed(pickle.loads)(packed), dask.delayed(dask_tasks.write_part)
        dask.compute(
            [
                write(job, span.start, span.stop, folder / f"part.{at}.parquet", len(spans))
                for at, span in enumerate(spans)
            ]
        )
        return None


def lazy_frame(job: Job, partition_points: int) -> SimulatedFrame:
    """The job's points, with a partition for each run of about so many."""
    spans, token = dask_tasks.partitions(job, partition_points), uuid.uuid4().hex
    packed, shared = dask_tasks.pack(job), f"job-{token}"
    tasks = {
        (f"simulate-{token}", at): (dask_tasks.frame_of, shared, span.start, span.stop)
        for at, span in enumerate(spans)
    }
    # One task unpacks the job. Unlike scattered data, it can be run again if its worker dies.
    graph: dict[object, object] = {shared: (pickle.loads, packed)}
    graph.update(tasks.items())
    # dask-geopandas cannot take the total_bounds of a frame that from_delayed made.
    divisions = (None,) * (len(spans) + 1)
    plain = dask.dataframe.from_graph(
        graph, job.result(job.empty()), divisions, list(tasks), "points"
    )
    lazy = SimulatedFrame(plain.expr, dask_tasks.extents(job, spans))
    lazy._origin = lazy._name, packed, spans
    return lazy
