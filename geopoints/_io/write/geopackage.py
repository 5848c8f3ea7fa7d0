"""Writing a layer of points into a GeoPackage. GDAL defines the layer, and SQLite fills it."""

from __future__ import annotations

import sqlite3
import struct
import uuid
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyproj

from geopoints._engine.arrays import FloatArray
from geopoints._io.columns import sql_name, sql_values, unused_name
from geopoints._io.record import METADATA_KEY, to_json
from geopoints._io.sources import SQLITE_SIGNATURE
from geopoints._io.wkb import point_wkb
from geopoints._io.write import atomic
from geopoints._io.write.drivers import write_with_gdal
from geopoints._io.write.rtree_nodes import PackedIndex, insert
from geopoints.errors import InputError

_BATCH = 2**17
_BUSY = (5, 6)  # SQLite's codes for a locked database


def is_database(path: Path) -> bool:
    """Whether a file exists and is an SQLite database."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(SQLITE_SIGNATURE)) == SQLITE_SIGNATURE


def tables(path: Path) -> dict[str, str]:
    """Every name in use in a GeoPackage, in lower case, and what it holds."""
    query = (
        "SELECT name, coalesce(data_type, type) FROM sqlite_master "
        "LEFT JOIN gpkg_contents ON lower(table_name) = lower(name)"
    )
    try:
        with closing(sqlite3.connect(path)) as database:
            return {name.lower(): kind for name, kind in database.execute(query)}
    except sqlite3.Error as error:
        raise InputError(
            f"{path.name} is locked, damaged or not a GeoPackage ({error}), so its other layers "
            "could not be kept. Close it in other programs, or write to another file."
        ) from None


def _copy(source: Path, destination: Path) -> None:
    """Copy in one transaction, with whatever is still in the source's write-ahead log."""

    def give_up_if_locked(status: int, *_: int) -> None:
        if status in _BUSY:
            raise sqlite3.OperationalError("another program has locked it")

    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(destination)) as new:
        old.backup(new, progress=give_up_if_locked)


class WorkingCopy:
    """A copy of a GeoPackage to add layers to, which then takes the original's place."""

    def __init__(self, target: Path, folder: Path) -> None:
        self.path, self._target = folder / "layers.gpkg", target
        self._logs = [Path(f"{target}{end}") for end in ("-wal", "-shm", "-journal")]
        if is_database(target):
            _copy(target, self.path)
        self._state = self._target_state()

    def _target_state(self) -> list[tuple[int, int]]:
        stats = [file.stat() for file in (self._target, self._logs[0]) if file.exists()]
        return [(stat.st_size, stat.st_mtime_ns) for stat in stats if stat.st_size]

    def commit(self) -> None:
        """Replace the original."""
        if self._target_state() != self._state:
            raise InputError(
                f"Another program changed {self._target.name} during the write. It was left as "
                "that program saved it: try again, or write to another file."
            )
        if is_database(self._target) and any(log.exists() for log in self._logs):
            # QGIS has the file open. Swapping it would pair the new file with the old log.
            _copy(self.path, self._target)
        else:
            atomic.commit({self.path: self._target}, stale=self._logs)


class GeoPackageSink:
    """Writes a layer batch by batch. The first batch sets the columns' types."""

    def __init__(
        self, path: Path, layer: str, crs: pyproj.CRS | None, names: list[str], *, whole: bool
    ) -> None:
        self._path, self._layer, self._crs, self._names = path, layer, crs, names
        # Only a table seen whole can show that its times are all dates.
        self._dates = whole
        self._database: Any = None
        self._placeholder = uuid.uuid4().hex
        self._count = 0
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def _open(self, xy: FloatArray, table: pd.DataFrame) -> None:
        if self._path.exists():
            with closing(sqlite3.connect(self._path)) as database:
                names = [
                    name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")
                ]
            self._layer = next((n for n in names if n.lower() == self._layer.lower()), self._layer)
        geometry = unused_name("geom", self._names)
        write_with_gdal(
            self._path,
            "GPKG",
            self._layer,
            table.set_axis(self._names, axis=1),
            xy[:0],
            self._crs,
            dates=self._dates,
            layer_metadata={METADATA_KEY: self._placeholder},
            dataset_options={"VERSION": "1.2"},  # Older GDAL warns about 1.4.
            layer_options={"FID": unused_name("fid", self._names), "GEOMETRY_NAME": geometry},
        )
        database = self._database = sqlite3.connect(self._path, check_same_thread=False)
        # The copy is thrown away after any failure, so it needs no journal.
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
        self._index = PackedIndex(database, f"rtree_{self._layer}_{geometry}")

    def append(self, xy: FloatArray, table: pd.DataFrame) -> None:
        """Write points and their attributes."""
        if self._database is None:
            self._open(xy, table)
        # Python values take much more room than arrays, so few are made at a time.
        whole = [column for _, column in table.items()]
        fixed = {
            position: sql_values(column, short_dates=self._dates)
            for position, column in enumerate(whole)
            if column.dtype.kind not in "bif"
        }
        for start in range(0, len(xy), _BATCH):
            rows = slice(start, start + _BATCH)
            flat = xy[rows, :2]
            ids = np.arange(len(flat)) + self._count + 1
            values = [
                fixed[position][rows] if position in fixed else sql_values(column.iloc[rows])
                for position, column in enumerate(whole)
            ]
            # sqlite3 binds a bytearray directly, but looks for an adapter for bytes.
            blobs = list(map(bytearray, point_wkb(xy[rows], self._prefix).tolist()))
            insert(self._database, self._layer, [ids.tolist(), blobs, *values])
            self._index.add(ids, flat)
            self._count += len(flat)
            self._low = np.minimum(self._low, [axis.min() for axis in flat.T])
            self._high = np.maximum(self._high, [axis.max() for axis in flat.T])

    def _store(self, record: dict[str, Any] | None) -> None:
        database = self._database
        (row,) = database.execute(
            "SELECT id FROM gpkg_metadata WHERE instr(metadata, ?)", [self._placeholder]
        ).fetchone()
        if record:
            database.execute(
                "UPDATE gpkg_metadata SET metadata = replace(metadata, ?, ?) WHERE id = ?",
                [self._placeholder, escape(to_json(record)), row],
            )
        else:
            database.execute("DELETE FROM gpkg_metadata_reference WHERE md_file_id = ?", [row])
            database.execute("DELETE FROM gpkg_metadata WHERE id = ?", [row])

    def finish(self, record: dict[str, Any] | None) -> None:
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
        if self._database is not None:
            self._database.close()
