"""Making a GeoPackage of one layer of points. GDAL defines the layer, and SQLite fills it."""

from __future__ import annotations

import sqlite3
import struct
import uuid
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyogrio
import pyproj

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._io.columns import (
    LOCAL_TIMES_KEY,
    Columns,
    as_text,
    only_dates,
    plain,
    sql_name,
    sql_values,
    unused_name,
)
from geopoints._io.record import METADATA_KEY, Json, to_json
from geopoints._io.wkb import point_wkb
from geopoints._io.write.gdal import gdal_path, require_complete, write_with_gdal
from geopoints._io.write.rtree_nodes import PackedIndex, insert

_BATCH = 2**17


def _typed(column: pd.Series) -> pd.Series:
    """A column in its stored type. Only times keep their values, which may all be dates."""
    typed = plain(column.iloc[:0] if isinstance(column.dtype, pd.StringDtype) else column)
    return typed if typed.dtype.kind == "M" else typed.iloc[:0]


def write_layer(
    path: Path,
    layer: str,
    table: pd.DataFrame | Columns,
    geometry: FloatArray | ShapeArray,
    crs: pyproj.CRS | None,
    metadata: dict[str, str],
    standard: int,
) -> str:
    """Have GDAL write a new file of one layer, and return the name of its spatial index."""
    names = [name for name, _ in table.items()]
    column = unused_name("geom", names)
    # Older GDAL warns about version 1.4, so a new file is 1.2.
    newer = standard >= 10400 and pyogrio.__gdal_version__ >= (3, 8)
    with gdal_path(path) as file:
        write_with_gdal(
            file,
            "GPKG",
            layer,
            table,
            geometry,
            crs,
            layer_metadata=metadata or None,
            dataset_options={"VERSION": "1.4" if newer else "1.2"},
            layer_options={"FID": unused_name("fid", names), "GEOMETRY_NAME": column},
        )
    index = f"rtree_{layer}_{column}"
    # GDAL makes all of these as it closes the file, and says nothing if the disk is then full.
    expected = {
        "gpkg_geometry_columns": 1,
        "gpkg_extensions WHERE extension_name = 'gpkg_rtree_index'": 1,
        sql_name(index): len(geometry),
        "sqlite_master WHERE type = 'trigger' AND name GLOB 'rtree_*_delete'": 1,
        "sqlite_master WHERE type = 'trigger' AND name GLOB 'trigger_*_feature_count_*'": 2,
    } | ({"gpkg_metadata_reference": 1} if metadata else {})
    found = {}
    with closing(sqlite3.connect(path)) as database, suppress(sqlite3.DatabaseError):
        for rows in expected:
            (found[rows],) = database.execute(f"SELECT count(*) FROM {rows}").fetchone()
    require_complete(found == expected)
    return index


class GeoPackageSink:
    """Writes a new file of one layer, batch by batch.

    `sources` holds all the values that each column can take, and so sets its type. `standard` is
    the version of the file that the layer will join, whose index has the triggers of its version.
    """

    _database: sqlite3.Connection

    def __init__(
        self, path: Path, layer: str, crs: pyproj.CRS | None, sources: Columns, standard: int
    ) -> None:
        self._path, self._layer, self._crs, self._standard = path, layer, crs, standard
        self._sources = {name: _typed(column) for name, column in sources.items()}
        times = {name: c for name, c in self._sources.items() if c.dtype.kind == "M"}
        self._dates = {name for name, column in times.items() if only_dates(column)}
        self._local = [n for n, c in times.items() if c.dt.tz is None and n not in self._dates]
        self._is_open = False
        self._placeholder = uuid.uuid4().hex
        self._count = 0
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def _open(self, xy: FloatArray) -> None:
        metadata = {METADATA_KEY: self._placeholder}
        if self._local:
            metadata[LOCAL_TIMES_KEY] = " ".join(quote(name) for name in self._local)
        index = write_layer(
            self._path, self._layer, self._sources, xy[:0], self._crs, metadata, self._standard
        )
        database = self._database = sqlite3.connect(self._path, check_same_thread=False)
        self._is_open = True
        # The file is thrown away after any failure, so it needs no journal. Defensive mode
        # keeps one all the same.
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
        self._triggers = database.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
            [self._layer],
        ).fetchall()
        for name, _ in self._triggers:
            database.execute(f"DROP TRIGGER {sql_name(name)}")
        (srs_id,) = database.execute(
            "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?", [self._layer]
        ).fetchone()
        self._prefix = struct.pack("<2sBBi", b"GP", 0, 1, srs_id)  # little-endian, no envelope
        self._index = PackedIndex(database, index)

    def _values(self, name: str, column: pd.Series) -> list[object]:
        if self._sources[name].dtype.kind == "O":
            return list(as_text(column).tolist())
        return sql_values(column, short_dates=name in self._dates)

    def append(self, xy: FloatArray, table: pd.DataFrame) -> None:
        """Write points and their attributes."""
        if not self._is_open:
            self._open(xy)
        # Python values take much more room than arrays, so few are made at a time.
        for start in range(0, len(xy), _BATCH):
            rows = slice(start, start + _BATCH)
            flat = xy[rows, :2]
            ids = np.arange(len(flat), dtype=np.int64) + self._count + 1
            values = [
                self._values(name, table.iloc[rows, at]) for at, name in enumerate(self._sources)
            ]
            # sqlite3 binds a bytearray directly, but looks for an adapter for bytes.
            blobs = list(map(bytearray, point_wkb(xy[rows], self._prefix).tolist()))
            insert(self._database, self._layer, [ids.tolist(), blobs, *values])
            self._index.add(ids, flat)
            self._count += len(flat)
            self._low = np.minimum(self._low, [axis.min() for axis in flat.T])
            self._high = np.maximum(self._high, [axis.max() for axis in flat.T])

    def _store(self, record: Json | None) -> None:
        database = self._database
        (row,) = database.execute(
            "SELECT id FROM gpkg_metadata WHERE instr(metadata, ?)", [self._placeholder]
        ).fetchone()
        if record:
            database.execute(
                "UPDATE gpkg_metadata SET metadata = replace(metadata, ?, ?) WHERE id = ?",
                [self._placeholder, escape(to_json(record)), row],
            )
        elif self._local:
            entry = f'<MDI key="{METADATA_KEY}">{self._placeholder}</MDI>'
            database.execute(
                "UPDATE gpkg_metadata SET metadata = replace(metadata, ?, '')", [entry]
            )
        else:
            database.execute("DELETE FROM gpkg_metadata_reference WHERE md_file_id = ?", [row])
            database.execute("DELETE FROM gpkg_metadata WHERE id = ?", [row])

    def finish(self, record: Json | None) -> None:
        """Complete the index, the layer's summary and its record."""
        database = self._database
        self._index.finish()
        for _, definition in self._triggers:
            database.execute(definition)
        if self._count:
            database.execute(
                "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? "
                "WHERE table_name = ?",
                [*self._low.tolist(), *self._high.tolist(), self._layer],
            )
        if database.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'gpkg_ogr_contents'"
        ).fetchall():
            database.execute(
                "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?",
                [self._count, self._layer],
            )
        self._store(record)
        database.commit()
        database.close()

    def close(self) -> None:
        """Let go of the file, finished or not."""
        if self._is_open:
            self._database.close()
