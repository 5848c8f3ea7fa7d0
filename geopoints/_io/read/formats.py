"""Which format a file is in, and whether it is whole.

GDAL picks a driver by content, and some drivers open other files or URLs. So the content must be
what the suffix promises.
"""

from __future__ import annotations

import mmap
import os
import re
from contextlib import suppress
from enum import Enum
from pathlib import Path

from geopoints._checks import warn
from geopoints._io import shapefile
from geopoints._io.read import database, markup
from geopoints._io.sources import GEOJSON, PARQUET, files_of
from geopoints._io.tables import rows, wkt
from geopoints._wording import keyword
from geopoints.errors import InputError


class Format(Enum):
    """A format of layers. The value is its name in messages."""

    GEOPACKAGE = "GeoPackage"
    SPATIALITE = "SpatiaLite database"
    GEODATABASE = "File Geodatabase"
    SHAPEFILE = "shapefile"
    FLATGEOBUF = "FlatGeobuf file"
    PARQUET = "GeoParquet file"
    GEOJSON = "GeoJSON file"
    GEOJSON_LINES = "GeoJSON sequence"
    TOPOJSON = "TopoJSON file"
    ESRI_JSON = "Esri JSON file"
    KML = "KML file"
    KMZ = "KMZ file"
    GPX = "GPX file"
    GML = "GML file"
    TAB = "MapInfo table"
    MIF = "MapInfo interchange file"
    TABLE = "table with WKT"


DATABASES = (Format.GEOPACKAGE, Format.SPATIALITE)
BY_SUFFIX = {
    **dict.fromkeys((*rows.TEXT, *rows.EXCEL), Format.TABLE),
    ".gpkg": Format.GEOPACKAGE,
    ".shp": Format.SHAPEFILE,
    ".fgb": Format.FLATGEOBUF,
    ".kml": Format.KML,
    ".kmz": Format.KMZ,
    ".gpx": Format.GPX,
    ".tab": Format.TAB,
    ".mif": Format.MIF,
    **dict.fromkeys((".sqlite", ".sqlite3", ".spatialite", ".db"), Format.SPATIALITE),
    **dict.fromkeys((".gml", ".xml"), Format.GML),
    **dict.fromkeys((*GEOJSON, ".topojson", ".esrijson"), Format.GEOJSON),
    **dict.fromkeys((".geojsonl", ".geojsons"), Format.GEOJSON_LINES),
    **dict.fromkeys(PARQUET, Format.PARQUET),
}
#: The other files of a dataset.
SIDECARS = {
    Format.SHAPEFILE: shapefile.SIDECARS,
    Format.TAB: (".map", ".dat", ".id", ".ind", ".dbf"),
    Format.MIF: (".mid",),
    Format.TABLE: (".prj",),
    Format.GML: (".xsd", ".gfs"),
}

_JSON = r"\A[\s\x1e]*\{"
_SIGNATURES = {
    Format.SHAPEFILE: r"\A\0\0\x27\x0a",
    Format.FLATGEOBUF: r"\Afgb",
    Format.PARQUET: r"\APAR1",
    Format.GEOJSON: _JSON,
    Format.GEOJSON_LINES: _JSON,
    Format.KML: r"<(?:\w+:)?kml",
    Format.KMZ: r"\APK",
    Format.GPX: r"<(?:\w+:)?gpx",
    Format.GML: r"opengis\.net/gml",
    Format.TAB: r"(?i)\A\s*!table",
    Format.MIF: r"(?i)\A\s*version\s+\d",
}
# Many files with these suffixes are no layers, such as metadata and Thumbs.db.
_MARKS_OF_A_LAYER = {
    ".json": rb'"type"\s*:\s*"(?:Feature|Topology)|"coordinates"\s*:|esriGeometry|"rings"\s*:',
    ".xml": rb"<(?:\w+:)?(?:featureMember|FeatureCollection)",
    ".tab": rb'(?is)\A\s*!table.*?\btype\s+"?(?:native|dbf|linked)',
}
_REDIRECTS = re.compile(r"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg")
_LINKED_CRS = rb'(?i)"crs"\s*:\s*\{(?:[^{}]|\{[^{}]*\})*?"type"\s*:\s*"(?:link|url)'


def _holds(path: Path, pattern: bytes) -> bool:
    if not path.stat().st_size:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return re.search(pattern, content) is not None


def _head(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(2**15)
    with suppress(LookupError):
        return head.decode(markup.encoding(head), "replace").lstrip("\ufeff")
    return head.decode("latin-1")


def is_mapinfo(path: Path) -> bool:
    """Whether a file is a MapInfo table. Text with tabs between its columns is also named .tab."""
    is_tab = path.suffix.lower() == ".tab" and path.is_file()
    return is_tab and re.search(_SIGNATURES[Format.TAB], _head(path)) is not None


def parquet_parts(folder: Path) -> list[Path]:
    """The files of a folder that is one GeoParquet layer, as Dask and Spark write it."""
    files = [path for path in folder.iterdir() if not path.name.startswith((".", "_"))]
    parts = [path for path in files if path.suffix.lower() in PARQUET]
    numbered = all(re.match(r"part[._-]?\d", path.name) for path in parts)
    declared = folder.suffix.lower() in PARQUET or (folder / "_metadata").exists()
    alone = not any(is_dataset(path) for path in set(files) - set(parts) if path.is_file())
    return parts if (numbered or declared) and alone else []


def is_dataset(path: Path) -> bool:
    """Whether something in a folder or an archive is meant to hold layers."""
    suffix = path.suffix.lower()
    if path.name.startswith("._"):  # macOS adds these to archives.
        return False
    if path.is_dir():
        return suffix == ".gdb" or (os.access(path, os.R_OK) and bool(parquet_parts(path)))
    if suffix not in BY_SUFFIX or not path.is_file():
        return False
    if BY_SUFFIX[suffix] is Format.TABLE:
        with suppress(InputError):  # Such as a licence in some other encoding.
            return suffix in rows.TEXT and wkt.has_wkt(path)
        return False
    if BY_SUFFIX[suffix] is Format.SPATIALITE:
        return database.has_layers(path)
    if suffix == ".json" and path.with_suffix("").suffix and path.with_suffix("").is_file():
        return _holds(path, rb'"type"\s*:\s*"(?:Feature|Topology)')  # Otherwise, a run record.
    return suffix not in _MARKS_OF_A_LAYER or _holds(path, _MARKS_OF_A_LAYER[suffix])


def _unknown(path: Path) -> InputError:
    remedy = (
        "Give a GeoPackage, shapefile (zipped or not), GeoJSON, TopoJSON, Esri JSON, FlatGeobuf, "
        "KML, GPX, GML, MapInfo, SpatiaLite, File Geodatabase, GeoParquet or CSV with WKT."
    )
    for form, suffix in ((Format.MIF, ".mif"), (Format.TAB, ".tab"), (Format.SHAPEFILE, ".shp")):
        if path.suffix.lower() in SIDECARS[form]:
            remedy = f"It is one part of a {form.value}: give {path.stem}{suffix}."
    cause = f"{path.name} is not in a format that can be read as a layer."
    return InputError(cause, remedy, argument=None)


def check_signature(head: str, form: Format, label: str) -> None:
    """Refuse content that does not start as its format does."""
    if not re.search(_SIGNATURES[form], head) or _REDIRECTS.search(head):
        cause = f"{label} is not a {form.value}, or is damaged."
        raise InputError(cause, "Export it again.", argument=None)


def _kind_of_json(path: Path, argument: str) -> Format:
    if _holds(path, _LINKED_CRS):
        raise InputError(
            f"{path.name} gives its CRS as a link, which is not followed.",
            f'Remove its "crs" member and name the CRS with {keyword("crs", of=argument)}.',
            argument=argument,
        )
    if _holds(path, rb'"type"\s*:\s*"FeatureCollection"'):
        return Format.GEOJSON
    if _holds(path, rb'"type"\s*:\s*"Topology"'):
        return Format.TOPOJSON
    if not _holds(path, rb'esriGeometry|"fieldAliases"|"features"\s*:\s*\[\s*\{\s*"attributes"'):
        return Format.GEOJSON
    if _holds(path, rb'"exceededTransferLimit"\s*:\s*true'):
        warn(f"{path.name} holds only the first page of a server's answer. Download the rest.")
    return Format.ESRI_JSON


def checked_format(path: Path, argument: str) -> Format:
    """The format of a dataset that is whole."""
    if path.is_dir():
        return Format.GEODATABASE if path.suffix.lower() == ".gdb" else Format.PARQUET
    form = BY_SUFFIX.get(path.suffix.lower())
    if form is None:
        raise _unknown(path)
    if not path.stat().st_size:
        cause = f"{path.name} is empty (0 bytes)."
        raise InputError(cause, "Copy or export it again.", argument=argument)
    if form is Format.TABLE or (form is Format.TAB and not is_mapinfo(path)):
        return Format.TABLE
    if form in DATABASES:
        database.check_whole(path, form.value)
        return form
    check_signature(_head(path), form, path.name)
    if form is Format.SHAPEFILE:
        shapefile.check_whole(path)
    if form is Format.TAB:
        present = {part.suffix.lower() for part in files_of(path, SIDECARS[form])}
        if missing := sorted({".map", ".id"} - present):
            raise InputError(
                f"{path.name} lacks {path.stem}{missing[0]}, so it has no geometry.",
                "A MapInfo table is several files: copy the .map, .dat and .id with the .tab.",
                argument=argument,
            )
    return _kind_of_json(path, argument) if form is Format.GEOJSON else form
