"""Carrying run records to the child, and back with the user's files in place of our copies."""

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
#: The property of a temporary layer that holds its record.
_PROPERTY = "geopoints/record"
_QUERY = (
    "SELECT metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id "
    "WHERE table_name = {}"
)


def read_record(path: Path, layer: str) -> dict[str, Any]:
    with closing(sqlite3.connect(str(path))) as database:
        text = "".join(row[0] for row in database.execute(_QUERY.format("?"), [layer]))
    return dict(json.loads(unescape(_RECORD.findall(text)[0])))


def hand_over_records(command: Command, feedback: Any) -> None:
    """Put a layer's record beside its copy, so that the child knows how the sites were drawn."""
    for handed in command.inputs:
        try:
            record = None if handed.recorded is None else _record_of(handed.recorded)
        except (OSError, ValueError, core.QgsProviderConnectionException) as error:
            feedback.pushWarning(f"The run record of {handed.path.name} cannot be read: {error}")
            continue
        if record is not None:
            _sidecar(handed.path).write_text(json.dumps(record), encoding="ascii")


def _record_of(layer: Any) -> Any:
    """With whole paths, or None."""
    if layer.providerType() != "ogr":
        return json.loads(layer.customProperty(_PROPERTY) or "null")
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path, texts = Path(parts["path"]), []
    if path.suffix.lower() == ".gpkg":
        database = _database(path)
        if database.executeSql("SELECT name FROM sqlite_master WHERE name = 'gpkg_metadata'"):
            rows = database.executeSql(_QUERY.format(_table(parts.get("layerName") or "")))
            texts = [unescape(text) for row in rows for text in _RECORD.findall(row[0])]
    elif _sidecar(path).is_file():
        texts = [_sidecar(path).read_text(encoding="utf-8")]
    return _with_whole_paths(json.loads(texts[-1]), path.resolve().parent) if texts else None


def _names_a_file(value: dict[str, Any]) -> bool:
    return isinstance(value.get("path"), str) and ("fingerprint" in value or "kind" in value)


def _with_whole_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_with_whole_paths(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    whole = {name: _with_whole_paths(item, folder) for name, item in value.items()}
    if _names_a_file(value):
        whole["path"] = os.path.normpath(folder / value["path"])
    return whole


def _sidecar(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def _database(path: Path) -> Any:
    # Through QGIS, which may have the file open: a second copy of SQLite would break its locks.
    return (
        core.QgsProviderRegistry.instance().providerMetadata("ogr").createConnection(str(path), {})
    )


def _table(layer: str) -> str:
    """In SQL. An address that names no layer means the first, or replaces the whole file."""
    if layer:
        return str(core.QgsSqliteUtils.quotedString(layer))
    return "(SELECT table_name FROM gpkg_contents ORDER BY rowid)"


def with_own_files(value: Any, command: Command, file: Path | None, key: str = "") -> Any:
    """The child's record as `file` is to hold it.

    It names the user's files, from the folder of `file`, or no file where a layer is not just a
    file's. With no `file`, the paths are whole.
    """
    if isinstance(value, list):
        return [with_own_files(item, command, file) for item in value]
    if not isinstance(value, dict):
        return value
    path = Path(os.path.normpath(command.folder / str(value.get("path"))))
    handed = next((it for it in command.inputs if it.path == path), None)
    if handed is None:
        own = {name: with_own_files(item, command, file, name) for name, item in value.items()}
        # Such as the frame in the record that a design came with.
        return {**own, "path": _relative(str(path), file)} if _names_a_file(value) else own
    rest = {name: item for name, item in value.items() if name not in ("path", "layer")}
    if not handed.origin:
        return rest
    whole = {**rest, **handed.origin, "path": _relative(handed.origin["path"], file)}
    if handed.ids is None:
        return whole
    ranges = _ranges(handed.ids)
    # A replay can choose features by id for the window alone.
    return {**whole, "fids": ranges} if key == "window" and len(ranges) <= _MOST_ID_RANGES else rest


def _relative(path: str, file: Path | None) -> str:
    if file is None:
        return path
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


def store_record(record: dict[str, Any], command: Command, destination: str, context: Any) -> None:
    """Put the record where `geopoints replay` looks for it, or with a temporary layer."""
    layer = context.getMapLayer(destination)
    if layer is not None and layer.providerType() == "memory":
        layer.setCustomProperty(_PROPERTY, json.dumps(with_own_files(record, command, None)))
        return
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", destination)
    path = Path(parts["path"])
    if path.suffix.lower() not in (".gpkg", *_WITH_SIDECAR) or not path.is_file():
        return
    record = with_own_files(record, command, path)
    if path.suffix.lower() == ".gpkg":
        _store_in_geopackage(json.dumps(record), path, parts.get("layerName") or "")
    else:
        text = json.dumps(record, indent=2) + "\n"
        _sidecar(path).write_text(text, encoding="ascii")


def _store_in_geopackage(text: str, path: Path, layer: str) -> None:
    database, table, quoted = _database(path), _table(layer), core.QgsSqliteUtils.quotedString
    xml = (
        '<GDALMultiDomainMetadata><Metadata><MDI key="geopoints">'
        f"{escape(text, quote=False)}</MDI></Metadata></GDALMultiDomainMetadata>"
    )
    # QGIS's connections take no bound values, so QGIS quotes both texts.
    for statement in (
        *_METADATA_TABLES,
        "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) "  # nosec B608
        f"VALUES ('dataset', 'http://gdal.org', 'text/xml', {quoted(xml)})",
        "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) "  # nosec B608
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
    "SELECT name, 'gpkg_metadata', 'http://www.geopackage.org/spec120/#extension_metadata', "
    "'read-write' FROM sqlite_master "
    "WHERE name IN ('gpkg_metadata', 'gpkg_metadata_reference') "
    "AND NOT EXISTS (SELECT 1 FROM gpkg_extensions WHERE table_name = name)",
)
