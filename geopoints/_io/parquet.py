"""GeoParquet, which the GDAL in pyogrio's wheels does not read or write."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._extras import require
from geopoints._geo.crs import without_false_code
from geopoints._io import record
from geopoints._io.columns import Columns, as_text, unused_name
from geopoints._io.record import METADATA_KEY, Json, sidecar, to_json
from geopoints._io.sources import PARQUET
from geopoints._io.wkb import point_wkb
from geopoints._wording import either
from geopoints.errors import InputError

ROW_GROUP = 2**17
#: The entry, in the record of a folder's part, that says how many parts the run has.
PARTS_KEY = "parts"

PANDAS_ATTRS = b"PANDAS_ATTRS"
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
    return pd.concat(filled, ignore_index=True)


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
        text = metadata.metadata.get(METADATA_KEY.encode()) or metadata.metadata.get(PANDAS_ATTRS)
    found = record.parse(text, file.name) if text else record.read_sidecar(file) or {}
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
    for xy in coordinates(folder):
        digest.update(xy)
    return to_json(record.with_points(shared, digest, folder))


def coordinates(path: Path) -> Iterator[FloatArray]:
    """The x and y of a file or a folder of parts, a batch at a time."""
    for file in parts(path):
        with _opened(file) as metadata, arrow("pyarrow.parquet").ParquetFile(file) as reader:
            name = json.loads(metadata.metadata[b"geo"])["primary_column"]
            # Asked for the whole file, pyarrow would keep all that it has read.
            for group in range(reader.num_row_groups):
                for batch in reader.iter_batches(ROW_GROUP, [group], [name]):
                    shapes = shapely.from_wkb(batch.column(0).to_numpy(zero_copy_only=False))
                    yield shapely.get_coordinates(shapes)


def _arrow_type(column: pd.Series) -> Any:
    """The type that holds every value of a column, or None if only text does."""
    pa = arrow()
    try:
        kind = pa.array(
            column if column.dtype.kind in "Oc" else column.iloc[:0], from_pandas=True
        ).type
    except (pa.ArrowException, OverflowError, TypeError):
        return None
    return None if pa.types.is_null(kind) and column.dtype.kind == "O" else kind


class ParquetSink:
    """Writes GeoParquet 1.1 batch by batch.

    `sources` holds all the values that each column can take, and so sets its type. A `part` of a
    folder comes in one batch, and has one bounding box in place of a column of them, as Dask's do.
    """

    def __init__(
        self, path: Path, crs: pyproj.CRS | None, sources: Columns, *, part: bool = False
    ) -> None:
        self._path, self._crs, self._sources, self._names = path, crs, sources, list(sources)
        self._types = {name: _arrow_type(column) for name, column in sources.items()}
        self._bbox = None if part else unused_name("bbox", sources)
        self._writer: Any = None

    def _open(self, xy: FloatArray) -> None:
        pa, pq = arrow(), arrow("pyarrow.parquet")
        fields = [
            pa.field(name, pa.string() if kind is None else kind)
            for name, kind in self._types.items()
        ]
        empty = pd.DataFrame(
            {
                name: as_text(column.iloc[:0]) if self._types[name] is None else column.iloc[:0]
                for name, column in self._sources.items()
            }
        )
        # This metadata brings pandas' nullable types back.
        inferred = pa.Table.from_pandas(empty, pa.schema(fields), preserve_index=False).schema
        corners = ("xmin", "ymin", "xmax", "ymax")
        geometry: Json = {
            "encoding": "WKB",
            "geometry_types": ["Point Z" if xy.shape[1] == 3 else "Point"],
            "crs": None if self._crs is None else without_false_code(self._crs).to_json_dict(),
        }
        spatial, box_columns = [pa.field("geometry", pa.binary())], []
        if self._bbox:
            geometry["covering"] = {"bbox": {corner: [self._bbox, corner] for corner in corners}}
            box = pa.struct([(corner, pa.float64()) for corner in corners])
            spatial.append(pa.field(self._bbox, box))
            box_columns = [f"{self._bbox}.{corner}" for corner in corners]
        elif len(xy):
            geometry["bbox"] = [float(end(axis)) for end in (np.min, np.max) for axis in xy.T[:2]]
        geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
        metadata = {**(inferred.metadata or {}), b"geo": json.dumps(geo)}
        schema = pa.schema([*fields, *spatial], metadata=metadata)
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
        table = table.set_axis(self._names, axis=1)
        if self._writer is None:
            self._open(xy)
        schema = self._writer.schema
        for start in range(0, len(xy), ROW_GROUP):
            part, rows = xy[start : start + ROW_GROUP], table.iloc[start : start + ROW_GROUP]
            wkb = point_wkb(part)
            offsets = np.arange(len(part) + 1, dtype=np.int32) * wkb.itemsize
            buffers = [None, pa.py_buffer(offsets), pa.py_buffer(wkb.view(np.uint8))]
            columns = [
                pa.array(as_text(rows[name]), type=pa.string())
                if kind is None
                else pa.array(rows[name], type=kind, from_pandas=True)
                for name, kind in self._types.items()
            ]
            columns.append(pa.Array.from_buffers(pa.binary(), len(part), buffers))
            if self._bbox:
                x, y = (pa.array(np.ascontiguousarray(part[:, axis])) for axis in (0, 1))
                columns.append(pa.StructArray.from_arrays([x, y] * 2, fields=list(schema[-1].type)))
            self._writer.write_table(pa.Table.from_arrays(columns, schema=schema))

    def finish(self, run: Json | None) -> None:
        """Store the record and complete the file."""
        if run and hasattr(self._writer, "add_key_value_metadata"):
            self._writer.add_key_value_metadata({METADATA_KEY: to_json(run)})
        elif run:  # Before pyarrow 17, metadata had to precede the rows.
            sidecar(self._path).write_text(to_json(run, indent=2), encoding="ascii")
        self._writer.close()

    def close(self) -> None:
        """Let go of the file, finished or not."""
        if self._writer is not None:
            with suppress(OSError):
                self._writer.close()
