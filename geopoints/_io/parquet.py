"""GeoParquet, which the GDAL in pyogrio's wheels does not read or write."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._extras import require
from geopoints._io import record
from geopoints._io.columns import as_text, unused_name
from geopoints._io.record import METADATA_KEY, Json, sidecar, to_json
from geopoints._io.wkb import point_wkb
from geopoints._wording import either
from geopoints.errors import InputError

ROW_GROUP = 2**17
PARQUET = (".parquet", ".geoparquet")
#: The entry, in the record of a folder's part, that says how many parts the run has.
PARTS_KEY = "parts"

_ATTRS = b"PANDAS_ATTRS"
_DASK_INDEX = "__null_dask_index__"


def arrow(module: str = "pyarrow") -> Any:
    """A module of pyarrow, or the error that names the extra."""
    return require(module, "parquet", "GeoParquet")


def parts(path: Path) -> list[Path]:
    """The file itself, or the Parquet files of a folder, with part 2 before part 10."""
    if not path.is_dir():
        return [path]

    def natural(file: Path) -> list[str | int]:
        pieces = re.split(r"(\d+)", file.name)
        return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]

    files = [
        file
        for file in path.iterdir()
        if file.suffix.lower() in PARQUET and not file.name.startswith((".", "_"))
    ]
    if not files:
        raise InputError(
            f"{path.name} holds no Parquet file.", "Give the folder of the parts.", argument=None
        )
    return sorted(files, key=natural)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    pa, pq = arrow(), arrow("pyarrow.parquet")
    try:
        with path.open("rb") as file:
            metadata = pq.read_metadata(file)
        if b"geo" not in (metadata.metadata or {}):
            raise InputError(
                f"{path.name} is Parquet without geometry.",
                either(
                    python="Read it with pandas.read_parquet, and pass the table.",
                    cli="Export it as GeoParquet or CSV.",
                ),
                argument=None,
            )
        yield metadata
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, pyproj.exceptions.CRSError) as error:
        raise InputError(
            f"{path.name} is truncated or damaged ({error}).",
            "Copy or export it again.",
            argument=None,
        ) from error


def _read_file(path: Path) -> geopandas.GeoDataFrame:
    pa, pq = arrow(), arrow("pyarrow.parquet")
    with _opened(path) as metadata:
        frame = geopandas.read_parquet(path)
        frame = frame.reset_index(drop=not any(set(frame.index.names) - {_DASK_INDEX}))
        for field in metadata.schema.to_arrow_schema():
            exact = pa.types.is_integer(field.type) or pa.types.is_boolean(field.type)
            if exact and field.name in frame and frame[field.name].dtype.kind in "fO":
                values = pq.read_table(path, columns=[field.name]).column(0)
                frame[field.name] = pd.array(values.to_pylist(), dtype=_nullable(field.type))
    return frame


def read(path: Path) -> geopandas.GeoDataFrame:
    """The features of a file or a folder of parts. Integers and booleans keep their nulls."""
    files = parts(path)
    first, *others = frames = [_read_file(file) for file in files]
    for file, frame in zip(files[1:], others, strict=True):
        if frame.crs != first.crs or set(frame.columns) != set(first.columns):
            raise InputError(
                f"{files[0].name} and {file.name} in {path.name} differ in their CRS or columns, "
                "so they are not parts of one layer.",
                "Give one of the files.",
                argument=None,
            )
    if not others:
        return first
    filled = [frame for frame in frames if len(frame)] or [first]
    return cast(geopandas.GeoDataFrame, pd.concat(filled, ignore_index=True))


def _nullable(arrow_type: object) -> str:
    name = str(arrow_type)
    return "boolean" if name == "bool" else name.replace("uint", "UInt").replace("int", "Int")


def describe(path: Path) -> tuple[str, int, Json | str | None]:
    """The geometry type, the number of features and the CRS, from the metadata alone."""
    types: dict[str, None] = {}
    count, crs = 0, None
    for file in parts(path):
        with _opened(file) as metadata:
            geo = json.loads(metadata.metadata[b"geo"])
            column = geo["columns"][geo["primary_column"]]
            types |= dict.fromkeys(column.get("geometry_types", ()))
            count, crs = count + metadata.num_rows, column.get("crs", "OGC:CRS84")
    return ", ".join(types) or "Unknown", count, crs


def stored_record(path: Path) -> str | None:
    """The text of the run record in the metadata of a file, or of a folder's parts."""
    if path.is_dir():
        return _folder_record(path)
    with _opened(path) as metadata:
        text = metadata.metadata.get(METADATA_KEY.encode())
        return text.decode() if text else None


def _part_record(file: Path) -> Json | None:
    """A part's record, which Dask's own writer stores among the attrs of pandas."""
    with _opened(file) as metadata:
        text = metadata.metadata.get(METADATA_KEY.encode()) or metadata.metadata.get(_ATTRS)
    found = record.parse(text, file.name) if text else {}
    found.pop("points", None)
    return record.restored(found, file) if record.is_record(found) else None


def _folder_record(folder: Path) -> str | None:
    """The record that all the parts share. No worker sees every point, so their digest is added."""
    files = parts(folder)
    shared, *others = map(_part_record, files)
    if any(other != shared for other in others):
        warn(f"The files in {folder.name} come from different runs, so it has no run record.")
        return None
    if shared is None:
        return None
    if (written := shared.pop(PARTS_KEY, len(files))) != len(files):
        warn(f"{folder.name} has {len(files):,} parts, but its run has {written}.")
    digest = record.PointDigest()
    for file in files:
        with _opened(file) as metadata, arrow("pyarrow.parquet").ParquetFile(file) as reader:
            name = json.loads(metadata.metadata[b"geo"])["primary_column"]
            for batch in reader.iter_batches(ROW_GROUP, columns=[name]):
                shapes = shapely.from_wkb(batch.column(0).to_numpy(zero_copy_only=False))
                digest.update(shapely.get_coordinates(shapes))
    return to_json(record.with_points(shared, digest, folder))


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
