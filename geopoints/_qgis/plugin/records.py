"""Carrying the run record over to a file output, with the user's files in place of our copies."""

from __future__ import annotations

import json
import os
import re
import sqlite3
from contextlib import closing
from html import escape, unescape
from pathlib import Path
from typing import Any

from qgis import core

from .command import Command

_RECORD = re.compile(r'<MDI key="geopoints">(.*?)</MDI>', re.DOTALL)
_WITH_SIDECAR = (".shp", ".geojson", ".fgb", ".parquet")
_MOST_ID_RANGES = 1000
_EXTENSION = "'gpkg_metadata', 'http://www.geopackage.org/spec120/#extension_metadata'"


def read_record(path: Path, layer: str) -> dict[str, Any]:
    query = (
        "SELECT metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id "
        "WHERE table_name = ?"
    )
    with closing(sqlite3.connect(str(path))) as database:
        text = "".join(row[0] for row in database.execute(query, [layer]))
    return dict(json.loads(unescape(_RECORD.findall(text)[0])))


def with_own_files(value: Any, command: Command, file: Path, key: str = "") -> Any:
    """The child's record as `file` is to hold it.

    It names the user's files, from the folder of `file`, or no file where a layer is not just a
    file's.
    """
    if isinstance(value, list):
        return [with_own_files(item, command, file) for item in value]
    if not isinstance(value, dict):
        return value
    path = Path(os.path.normpath(command.folder / str(value.get("path"))))
    handed = next((it for it in command.inputs if it.path == path), None)
    if handed is None:
        return {name: with_own_files(item, command, file, name) for name, item in value.items()}
    rest = {name: item for name, item in value.items() if name not in ("path", "layer")}
    if not handed.origin:
        return rest
    whole = {**rest, **handed.origin, "path": _relative(handed.origin["path"], file)}
    if handed.ids is None:
        return whole
    ranges = _ranges(handed.ids)
    # A replay can choose features by id for the window alone.
    return {**whole, "fids": ranges} if key == "window" and len(ranges) <= _MOST_ID_RANGES else rest


def _relative(path: str, file: Path) -> str:
    try:
        return Path(os.path.relpath(path, file.resolve().parent)).as_posix()
    except ValueError:  # On Windows, no path leads from one drive to another.
        return path


def _ranges(ids: list[int]) -> list[list[int]]:
    ranges: list[list[int]] = []
    for number in ids:
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return ranges


def store_record(record: dict[str, Any], command: Command, destination: str) -> None:
    """Put the record where `geopoints replay` looks for it, if the output is such a file."""
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", destination)
    path = Path(parts["path"])
    if path.suffix.lower() not in (".gpkg", *_WITH_SIDECAR) or not path.is_file():
        return
    record = with_own_files(record, command, path)
    if path.suffix.lower() == ".gpkg":
        _store_in_geopackage(json.dumps(record), path, parts.get("layerName") or "")
    else:
        text = json.dumps(record, indent=2) + "\n"
        path.with_name(f"{path.name}.json").write_text(text, encoding="ascii")


def _store_in_geopackage(text: str, path: Path, layer: str) -> None:
    # Through QGIS, which may have the file open: a second copy of SQLite would break its locks.
    provider = core.QgsProviderRegistry.instance().providerMetadata("ogr")
    database = provider.createConnection(str(path), {})
    quoted = core.QgsSqliteUtils.quotedString
    # An output that names no layer replaces the file, so its layer is the only one.
    table = quoted(layer) if layer else "(SELECT table_name FROM gpkg_contents)"
    xml = (
        '<GDALMultiDomainMetadata><Metadata><MDI key="geopoints">'
        f"{escape(text, quote=False)}</MDI></Metadata></GDALMultiDomainMetadata>"
    )
    for statement in (
        *_METADATA_TABLES,
        "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) "
        f"VALUES ('dataset', 'http://gdal.org', 'text/xml', {quoted(xml)})",
        "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) "
        f"SELECT 'table', {table}, max(id) FROM gpkg_metadata",
    ):
        database.executeSql(statement)


# The metadata extension, with the columns that the GeoPackage standard prescribes.
_METADATA_TABLES = (
    "CREATE TABLE IF NOT EXISTS gpkg_metadata (id INTEGER PRIMARY KEY NOT NULL, "
    "md_scope TEXT NOT NULL DEFAULT 'dataset', md_standard_uri TEXT NOT NULL, "
    "mime_type TEXT NOT NULL DEFAULT 'text/xml', metadata TEXT NOT NULL DEFAULT '')",
    "CREATE TABLE IF NOT EXISTS gpkg_metadata_reference (reference_scope TEXT NOT NULL, "
    "table_name TEXT, column_name TEXT, row_id_value INTEGER, "
    "timestamp DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')), "
    "md_file_id INTEGER NOT NULL REFERENCES gpkg_metadata(id), "
    "md_parent_id INTEGER REFERENCES gpkg_metadata(id))",
    "CREATE TABLE IF NOT EXISTS gpkg_extensions (table_name TEXT, column_name TEXT, "
    "extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL, "
    "UNIQUE (table_name, column_name, extension_name))",
    "INSERT INTO gpkg_extensions (table_name, extension_name, definition, scope) "
    f"SELECT name, {_EXTENSION}, 'read-write' FROM sqlite_master "
    "WHERE name IN ('gpkg_metadata', 'gpkg_metadata_reference') "
    "AND NOT EXISTS (SELECT 1 FROM gpkg_extensions WHERE table_name = name)",
)
