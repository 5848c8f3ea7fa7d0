"""GeoParquet, which the GDAL in pyogrio's wheels does not read or write."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj

from geopoints._engine.arrays import FloatArray
from geopoints._extras import require
from geopoints._io.columns import as_text, unused_name
from geopoints._io.record import METADATA_KEY, sidecar, to_json
from geopoints._io.wkb import point_wkb
from geopoints.errors import InputError

ROW_GROUP = 2**17


def arrow(module: str = "pyarrow") -> Any:
    """A module of pyarrow, or the error that names the extra."""
    return require(module, "parquet", "GeoParquet")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    pa, pq = arrow(), arrow("pyarrow.parquet")
    try:
        with path.open("rb") as file:
            metadata = pq.read_metadata(file)
        if b"geo" not in (metadata.metadata or {}):
            raise InputError(
                f"{path.name} is Parquet without geometry. Read it with pandas.read_parquet, and "
                "pass the table."
            )
        yield metadata
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, pyproj.exceptions.CRSError) as error:
        raise InputError(
            f"{path.name} is truncated or damaged ({error}). Copy or export it again."
        ) from error


def read(path: Path) -> geopandas.GeoDataFrame:
    """The features, with integers and booleans that have nulls in pandas' nullable types."""
    pa, pq = arrow(), arrow("pyarrow.parquet")
    with _opened(path) as metadata:
        frame = geopandas.read_parquet(path)
        frame = frame.reset_index(drop=not any(frame.index.names))
        for field in metadata.schema.to_arrow_schema():
            exact = pa.types.is_integer(field.type) or pa.types.is_boolean(field.type)
            if exact and field.name in frame and frame[field.name].dtype.kind in "fO":
                values = pq.read_table(path, columns=[field.name]).column(0)
                frame[field.name] = pd.array(values.to_pylist(), dtype=_nullable(field.type))
    return frame


def _nullable(arrow_type: Any) -> str:
    name = str(arrow_type)
    return "boolean" if name == "bool" else name.replace("uint", "UInt").replace("int", "Int")


def describe(path: Path) -> tuple[str, int, Any]:
    """The geometry type, the number of features and the CRS, from the metadata alone."""
    with _opened(path) as metadata:
        geo = json.loads(metadata.metadata[b"geo"])
        column = geo["columns"][geo["primary_column"]]
        types = ", ".join(column.get("geometry_types", ())) or "Unknown"
        return types, metadata.num_rows, column.get("crs", "OGC:CRS84")


def stored_record(path: Path) -> str | None:
    """The text of the run record in the file's metadata."""
    with _opened(path) as metadata:
        text = metadata.metadata.get(METADATA_KEY.encode())
        return text and text.decode()


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the columns that Arrow has no type for as text."""
    pa = arrow()
    table = table.copy(deep=False)
    for name, column in table.items():
        if column.dtype.kind in "Oc":
            try:
                pa.array(column, from_pandas=True)
            except (pa.ArrowException, OverflowError, TypeError):
                table[name] = as_text(column)
    return table


class ParquetSink:
    """Writes GeoParquet 1.1 batch by batch. The first batch sets the columns' types."""

    def __init__(self, path: Path, crs: pyproj.CRS | None, names: list[str]) -> None:
        self._path, self._crs, self._names = path, crs, names
        self._bbox = unused_name("bbox", names)
        self._writer: Any = None
        self._fields: Any = None

    def _open(self, table: pd.DataFrame, dimensions: int) -> None:
        pa, pq = arrow(), arrow("pyarrow.parquet")
        inferred = pa.Schema.from_pandas(table, preserve_index=False)
        fields = [f.with_type(pa.string()) if pa.types.is_null(f.type) else f for f in inferred]
        self._fields = pa.schema(fields)
        corners = ("xmin", "ymin", "xmax", "ymax")
        geometry = {
            "encoding": "WKB",
            "geometry_types": ["Point Z" if dimensions == 3 else "Point"],
            "crs": self._crs and self._crs.to_json_dict(),
            "covering": {"bbox": {corner: [self._bbox, corner] for corner in corners}},
        }
        geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
        box = pa.struct([(corner, pa.float64()) for corner in corners])
        schema = pa.schema(
            [*fields, pa.field("geometry", pa.binary()), pa.field(self._bbox, box)],
            metadata={**(inferred.metadata or {}), b"geo": json.dumps(geo)},
        )
        box_columns = [f"{self._bbox}.{corner}" for corner in corners]
        floats = [f.name for f in fields if pa.types.is_floating(f.type)]
        integers = [f.name for f in fields if pa.types.is_integer(f.type)]
        # Random floats neither repeat nor compress, and trying would take most of the time.
        self._writer = pq.ParquetWriter(
            self._path,
            schema,
            use_dictionary=[name for name in self._names if name not in (*floats, *integers)],
            write_statistics=[*self._names, *box_columns],
            compression=dict.fromkeys([*self._names, "geometry"], "snappy")
            | dict.fromkeys([*floats, *box_columns], "none"),
        )

    def append(self, xy: FloatArray, table: pd.DataFrame) -> None:
        """Write points and their attributes as one or more row groups."""
        pa = arrow()
        table = _storable(table.set_axis(self._names, axis=1))
        if self._writer is None:
            self._open(table, xy.shape[1])
        schema = self._writer.schema
        for start in range(0, len(xy), ROW_GROUP):
            part, rows = xy[start : start + ROW_GROUP], table.iloc[start : start + ROW_GROUP]
            wkb = point_wkb(part)
            offsets = np.arange(len(part) + 1, dtype=np.int32) * wkb.itemsize
            buffers = [None, pa.py_buffer(offsets), pa.py_buffer(wkb.view(np.uint8))]
            x, y = (pa.array(np.ascontiguousarray(part[:, axis])) for axis in (0, 1))
            columns = [
                *(pa.array(rows[f.name], type=f.type, from_pandas=True) for f in self._fields),
                pa.Array.from_buffers(pa.binary(), len(part), buffers),
                pa.StructArray.from_arrays([x, y, x, y], fields=list(schema[-1].type)),
            ]
            self._writer.write_table(pa.Table.from_arrays(columns, schema=schema))

    def finish(self, record: dict[str, Any] | None) -> None:
        """Store the record and complete the file."""
        if record and hasattr(self._writer, "add_key_value_metadata"):
            self._writer.add_key_value_metadata({METADATA_KEY: to_json(record)})
        elif record:  # Before pyarrow 17, metadata had to precede the rows.
            sidecar(self._path).write_text(to_json(record, indent=2), encoding="ascii")
        self._writer.close()

    def close(self) -> None:
        """Let go of the file, finished or not."""
        if self._writer is not None:
            with suppress(OSError):
                self._writer.close()
