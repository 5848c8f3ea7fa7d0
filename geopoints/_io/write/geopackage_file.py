"""Adding layers to a GeoPackage that other programs may have open.

Only Python's sqlite3 touches the file. Closing it in any other way, as `open` and GDAL's own copy
of SQLite would, cancels every lock that this process holds on it.
"""

from __future__ import annotations

import os
import sqlite3
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import pyproj

from geopoints._io.columns import sql_name
from geopoints._io.write import atomic
from geopoints._io.write.rtree_nodes import can_pack
from geopoints._wording import keyword
from geopoints.errors import InputError

Row = dict[str, str | int | float | None]

_BUSY_SECONDS = 60.0
_HEADER_BYTES = 100
_FIRST_CUSTOM_SRS = 100_000
_WKT2 = "definition_12_063"
#: The tables that have rows about a layer, each before those that it refers to.
_REGISTERS = (
    *("gpkg_metadata_reference", "gpkg_data_columns", "gpkg_extensions", "gpkg_ogr_contents"),
    *("gpkg_geometry_columns", "gpkg_contents"),
)


def _uri(path: Path, mode: str) -> str:
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if text.startswith('/') else '/'}{text}?mode={mode}"


def _connect(path: Path, seconds: float) -> closing[sqlite3.Connection]:
    return closing(
        sqlite3.connect(_uri(path, "rw"), uri=True, timeout=seconds, isolation_level=None)
    )


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that waits for other programs. Closing it undoes an open transaction."""
    try:
        with _connect(path, _BUSY_SECONDS) as database:
            yield database
    except sqlite3.OperationalError as error:
        if "locked" not in str(error):  # Python 3.10 gives no error codes.
            raise
        raise InputError(
            f"Another program kept {path.name} locked for {_BUSY_SECONDS:g} seconds. "
            "Nothing was changed.",
            "Save your edits there or close the file, and try again.",
            argument="path",
        ) from None


def is_database(path: Path) -> bool:
    """Whether a file exists and is an SQLite database, even a locked or damaged one."""
    if not path.is_file() or path.stat().st_size < _HEADER_BYTES:
        return False
    try:
        with _connect(path, 0) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return "not a database" not in str(error)
    return True


def conventions(path: Path, layer: str) -> tuple[str, int]:
    """How a file spells a layer's name, and its version of the standard, such as 10400 for 1.4."""
    if not is_database(path):
        return layer, 0
    with _opened(path) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        (version,) = database.execute("PRAGMA user_version").fetchone()
    return next((name for name in names if name.lower() == layer.lower()), layer), version


def _tables(database: sqlite3.Connection) -> dict[str, str]:
    query = (
        "SELECT name, CASE type WHEN 'table' THEN coalesce(data_type, type) ELSE type END "
        "FROM main.sqlite_master LEFT JOIN main.gpkg_contents ON lower(table_name) = lower(name)"
    )
    return {name.lower(): kind for name, kind in database.execute(query)}


def tables(path: Path) -> dict[str, str]:
    """Every name in use in a GeoPackage, in lower case, and what it holds."""
    try:
        with _opened(path) as database:
            return _tables(database)
    except sqlite3.Error as error:
        raise InputError(
            f"{path.name} is damaged or not a GeoPackage ({error}), so its other layers could not "
            "be kept.",
            "Write to another file.",
            argument="path",
        ) from None


def check_name(in_use: Mapping[str, str], path: Path, layer: str, overwrite: bool) -> None:
    """Refuse a layer's name if it would replace what it may not."""
    kind = in_use.get(layer.lower())
    if kind not in (None, "features"):
        raise InputError(
            f"{path.name} has a table or view named {layer} that is not a layer of features.",
            f"Choose another name with {keyword('layer')}.",
            argument="layer",
        )
    if kind and not overwrite:
        raise InputError(
            f"The layer {layer} already exists in {path.name}.",
            f"Pass {keyword('overwrite', True)} to replace it, or choose another layer or file.",
            argument="layer",
        )


def _same_crs(first: Row, second: Row) -> bool:
    """Whether two rows of gpkg_spatial_ref_sys mean the same. Programs word a CRS differently."""

    def code(row: Row) -> tuple[object, ...]:
        organization = str(row["organization"]).upper()
        is_custom = organization == "NONE" and row["srs_id"] not in (0, -1)
        return organization, is_custom or row["organization_coordsys_id"], row.get("epoch")

    if code(first) != code(second):
        return False
    column = _WKT2 if first["definition"] == "undefined" else "definition"
    one, other = (row.get(column) or "undefined" for row in (first, second))
    try:
        return one == other or pyproj.CRS(one).equals(other, ignore_axis_order=True)
    except pyproj.exceptions.CRSError:
        return False


class _Transfer:
    """Copies a layer from the attached database `staged` to `main`, inside a transaction."""

    def __init__(self, database: sqlite3.Connection, staged: str) -> None:
        self._database, self._run, self._staged = database, database.execute, staged

    def _rows(self, table: str, where: str = "1", *values: object) -> list[Row]:
        cursor = self._run(f"SELECT * FROM {table} WHERE {where}", values)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def _columns(self, table: str, schema: str = "main") -> list[str]:
        """Empty if there is no such table."""
        return [row[1] for row in self._run(f"PRAGMA {schema}.table_info({sql_name(table)})")]

    def _insert(self, table: str, row: Row) -> int | None:
        names = [name for name in self._columns(table) if name in row]
        columns, marks = ", ".join(map(sql_name, names)), ", ".join("?" * len(names))
        statement = f"INSERT INTO main.{table} ({columns}) VALUES ({marks})"
        return self._run(statement, [row[name] for name in names]).lastrowid

    def _create(self, name: str) -> None:
        self._run(str(self._rows(f"{self._staged}.sqlite_master", "name = ?", name)[0]["sql"]))

    def _require(self, table: str) -> None:
        """Add one of the standard's optional tables, if the file lacks it."""
        if not self._columns(table):
            self._create(table)
            self._copy_extensions(table)

    def _copy_extensions(self, table: str) -> None:
        for row in self._rows(f"{self._staged}.gpkg_extensions", "table_name = ?", table):
            key = table, row["column_name"], row["extension_name"]
            same = "table_name = ? AND column_name IS ? AND extension_name = ?"
            if not self._rows("main.gpkg_extensions", same, *key):
                self._insert("gpkg_extensions", row)

    def prepare(self) -> None:
        """Add the tables that every layer of features needs. A file of tiles may lack them."""
        self._require("gpkg_extensions")
        self._require("gpkg_geometry_columns")

    def layers(self) -> list[str]:
        """The names of the staged layers."""
        return [str(row["table_name"]) for row in self._rows(f"{self._staged}.gpkg_contents")]

    def remove(self, layer: str) -> None:
        """Drop a layer with its index, and all that the file says about it. Its style stays."""
        about = "lower(table_name) = lower(?)"
        for row in self._rows("main.gpkg_geometry_columns", about, layer):
            index = sql_name(f"rtree_{row['table_name']}_{row['column_name']}")
            self._run(f"DROP TABLE IF EXISTS main.{index}")
        self._run(f"DROP TABLE IF EXISTS main.{sql_name(layer)}")
        if self._columns("gpkg_metadata_reference"):
            references = "FROM main.gpkg_metadata_reference WHERE"
            self._run(
                f"DELETE FROM main.gpkg_metadata WHERE id IN (SELECT md_file_id {references} "
                f"{about}) AND NOT EXISTS (SELECT 1 {references} id IN (md_file_id, md_parent_id) "
                "AND lower(table_name) IS NOT lower(?))",
                [layer, layer],
            )
        for table in filter(self._columns, _REGISTERS):
            self._run(f"DELETE FROM main.{table} WHERE {about}", [layer])

    def _srs_id(self, staged_id: object) -> int:
        """The file's own number for a staged CRS, which is added if need be."""
        table = "gpkg_spatial_ref_sys"
        (new,) = self._rows(f"{self._staged}.{table}", "srs_id = ?", staged_id)
        known = {int(str(row["srs_id"])): row for row in self._rows(f"main.{table}")}
        for number, row in known.items():
            if _same_crs(new, row):
                return number
        if new["srs_id"] in known:
            new["srs_id"] = max(_FIRST_CUSTOM_SRS - 1, *known) + 1
            if new["organization"] == "NONE":
                new["organization_coordsys_id"] = new["srs_id"]
        if _WKT2 not in new:
            new[_WKT2] = "undefined"
        elif _WKT2 not in self._columns(table):
            self._run(f"ALTER TABLE main.{table} ADD {_WKT2} TEXT NOT NULL DEFAULT 'undefined'")
            self._copy_extensions(table)
        self._insert(table, new)
        return int(str(new["srs_id"]))

    def add(self, layer: str) -> None:
        """Copy a layer with its CRS, index, triggers and metadata."""
        about = "table_name = ?", layer
        (geometry,) = self._rows(f"{self._staged}.gpkg_geometry_columns", *about)
        (contents,) = self._rows(f"{self._staged}.gpkg_contents", *about)
        srs_id = self._srs_id(geometry["srs_id"])
        if self._rows("main.gpkg_contents", "identifier = ?", contents["identifier"]):
            contents["identifier"] = None  # Another layer has this name as its title.
        self._insert("gpkg_contents", contents | {"srs_id": srs_id})
        self._insert("gpkg_geometry_columns", geometry | {"srs_id": srs_id})
        self._copy_extensions(layer)
        self._copy_features(layer, str(geometry["column_name"]), srs_id, geometry["srs_id"])
        if counted := bool(self._columns("gpkg_ogr_contents")):
            self._insert(
                "gpkg_ogr_contents", *self._rows(f"{self._staged}.gpkg_ogr_contents", *about)
            )
        for row in self._rows(
            f"{self._staged}.sqlite_master", "type = 'trigger' AND tbl_name = ?", layer
        ):
            if counted or not str(row["name"]).startswith("trigger_"):
                self._run(str(row["sql"]))
        for reference in self._rows(f"{self._staged}.gpkg_metadata_reference", *about):
            self._require("gpkg_metadata")
            self._require("gpkg_metadata_reference")
            (metadata,) = self._rows(
                f"{self._staged}.gpkg_metadata", "id = ?", reference["md_file_id"]
            )
            number = self._insert("gpkg_metadata", metadata | {"id": None})
            self._insert("gpkg_metadata_reference", reference | {"md_file_id": number})

    def _copy_features(self, layer: str, column: str, srs_id: int, staged_id: object) -> None:
        values = "*"
        if srs_id != staged_id:  # Bytes 5 to 8 of each geometry repeat the number.
            shape, number = sql_name(column), struct.pack("<i", srs_id).hex()
            changed = f"CAST(substr({shape}, 1, 4) || x'{number}' || substr({shape}, 9) AS BLOB)"
            names = self._columns(layer, self._staged)
            values = ", ".join(changed if name == column else sql_name(name) for name in names)
        table, index = sql_name(layer), f"rtree_{layer}_{column}"
        self._create(layer)
        self._run(f"INSERT INTO main.{table} SELECT {values} FROM {self._staged}.{table}")
        self._create(index)
        ends = ("_node", "_rowid", "_parent") if can_pack(self._database, index) else ("",)
        for part in (sql_name(index + end) for end in ends):
            self._run(f"DELETE FROM main.{part}")
            self._run(f"INSERT INTO main.{part} SELECT * FROM {self._staged}.{part}")


def _add_layers(
    database: sqlite3.Connection, path: Path, staged: Sequence[Path], overwrite: bool
) -> None:
    """Copy the layers of staged files, in a transaction that is left open."""
    for number, file in enumerate(staged):
        database.execute(f"ATTACH ? AS staged{number}", [_uri(file, "ro")])
    # With a weaker lock, a reader could still make the commit fail.
    database.execute("BEGIN EXCLUSIVE")
    in_use = _tables(database)
    for schema in (f"staged{number}" for number in range(len(staged))):
        transfer = _Transfer(database, schema)
        transfer.prepare()
        for layer in transfer.layers():
            check_name(in_use, path, layer, overwrite)  # It may have been taken meanwhile.
            transfer.remove(layer)
            transfer.add(layer)


def stage(changes: atomic.Transaction, staged: Sequence[Path], path: Path, overwrite: bool) -> None:
    """Have a transaction put layers, each in a finished file, into the GeoPackage at `path`."""

    def add_layers(files: Sequence[Path]) -> None:
        with ExitStack() as stack:
            database = stack.enter_context(_opened(path))
            _add_layers(database, path, files, overwrite)
            changes.databases[path] = database
            changes.resources.push(stack.pop_all())

    if is_database(path):
        changes.on_commit(path, lambda: add_layers(staged), atomic.Order.ADD_LAYERS)
        return
    first, *others = staged
    if others:
        with _opened(first) as database:
            _add_layers(database, first, others, overwrite=False)
            database.commit()
    atomic.flush([first])

    def create() -> None:
        changes.lock(path.parent)
        # SQLite would apply the log of a deleted database to the new one.
        logs = [Path(f"{path}{end}") for end in ("-wal", "-shm", "-journal")]
        logs = [log for log in logs if log.exists()]
        replace = overwrite and path.exists()
        try:
            if not is_database(path):
                changes.place({first: path}, {}, logs, overwrite=replace)
                return
        except FileExistsError:
            if not is_database(path):
                raise
        add_layers([first])  # Another writer made the file meanwhile.

    changes.on_commit(path, create, atomic.Order.LAST)
