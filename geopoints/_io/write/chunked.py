"""Writing more points than fit in memory, chunk by chunk."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geopoints._engine.arrays import FloatArray
from geopoints._io import sources
from geopoints._io.columns import Columns
from geopoints._io.parquet import ROW_GROUP, ParquetSink
from geopoints._io.record import Json, PointDigest, is_record, named_inputs, with_points
from geopoints._io.sources import StrPath
from geopoints._io.write import atomic
from geopoints._io.write.geopackage import GeoPackageSink
from geopoints._io.write.output import attributes_of, open_sink, stage_layers, staged_path
from geopoints._io.write.targets import Target, plan
from geopoints.errors import InputError

Chunks = Generator[tuple[FloatArray, pd.DataFrame], None, None]

STREAMED_SUFFIXES = (".gpkg", *sources.PARQUET)

_MOST_PENDING = 1000  # chunks; each DataFrame costs some kilobytes however few its rows


class ChunkedWriter:
    """Takes chunks of any size, and passes them on in batches that are worth writing."""

    def __init__(
        self, sink: GeoPackageSink | ParquetSink, template: pd.DataFrame, target: Target
    ) -> None:
        self._sink, self._template, self._target = sink, template, target
        self._digest = PointDigest()
        self._pending: list[tuple[FloatArray, pd.DataFrame]] = []
        self._written = 0
        self._dimensions: int | None = None

    @property
    def count(self) -> int:
        """The number of points appended so far."""
        return self._digest.count

    def append(self, xy: FloatArray, attributes: pd.DataFrame) -> None:
        """Add an (n, 2) or (n, 3) array of points, with a row of the template's columns each."""
        xy = np.array(xy, dtype=float)  # A copy: the caller may reuse its array.
        allowed = (self._dimensions,) if self._dimensions else (2, 3)
        if xy.ndim != 2 or xy.shape[1] not in allowed or not np.isfinite(xy).all():
            raise InputError(
                "The coordinates must be finite, and (n, 2) or (n, 3) alike in every chunk.",
                "Check the model's parameters.",
                argument=None,
            )
        self._dimensions = xy.shape[1]
        names = list(self._template.columns)
        if set(attributes.columns) != set(names) or (names and len(attributes) != len(xy)):
            raise InputError(
                f"A chunk must have a row for each point, and the columns {names}.",
                "Check the columns that the model declares.",
                argument=None,
            )
        if not len(xy):
            return
        self._digest.update(xy)
        self._pending.append((xy, attributes[names]))
        if self.count - self._written >= ROW_GROUP // 2 or len(self._pending) >= _MOST_PENDING:
            self._flush()

    def _flush(self) -> None:
        xy, table = np.empty((0, self._dimensions or 2)), self._template
        if self._pending:
            arrays, tables = zip(*self._pending, strict=True)
            xy, table = np.concatenate(arrays), pd.concat(tables, ignore_index=True)
            types = self._template.dtypes.items()
            # Casting to an empty template's categories would turn every value into a null.
            table = table.astype({name: kind for name, kind in types if kind.name != "category"})
        with atomic.writing(self._target.path):
            self._sink.append(xy, table)
        self._pending, self._written = [], self.count

    def finish(self, record: Json) -> None:
        """Write the last batch, and store the record."""
        self._flush()
        self._sink.finish(
            with_points(record, self._digest, self._target.path) if is_record(record) else None
        )


@dataclass(frozen=True)
class ChunkedLayer:
    #: An empty frame with the columns, types and CRS, and the run record in its attrs.
    template: GeoDataFrame
    chunks: Chunks
    #: For the columns that are taken from a table, all its values. They set the types.
    sources: Columns = field(default_factory=dict)


def write_chunked(
    layers: Mapping[str | None, ChunkedLayer], path: StrPath, *, overwrite: bool
) -> list[int]:
    """Write GeoParquet or GeoPackage layers in bounded memory, and return their counts.

    Nothing appears at `path` until all of them are complete, and only then is it locked.
    """
    inputs = list(named_inputs([layer.template.attrs for layer in layers.values()]))
    targets = plan(path, layers, overwrite, inputs)
    file = targets[0].path
    if targets[0].suffix not in STREAMED_SUFFIXES:
        raise InputError(
            f"{file.name} cannot be written piece by piece.",
            "Use .parquet or .gpkg.",
            argument="path",
        )
    counts, staged = [], {}
    with atomic.transaction() as changes:
        for target, layer in zip(targets, layers.values(), strict=True):
            staged[target] = staged_path(changes, target)
            columns = attributes_of(layer.template)
            values = [
                layer.sources.get(name, columns[name]).rename(name) for name in columns.columns
            ]
            with atomic.writing(file):
                sink = open_sink(staged[target], target, values, layer.template.crs)
            with closing(sink), closing(layer.chunks):
                writer = ChunkedWriter(sink, columns, target)
                for xy, attributes in layer.chunks:
                    writer.append(xy, attributes)
                with atomic.writing(file):
                    writer.finish(cast(Json, layer.template.attrs))
            counts.append(writer.count)
        with atomic.writing(file):
            stage_layers(changes, staged, overwrite)
    return counts
