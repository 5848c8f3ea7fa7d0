"""KML and KMZ, made into plain KML that both of GDAL's drivers read, with or without LIBKML.

The text is edited, not parsed, because many public files use prefixes that they do not declare.
"""

from __future__ import annotations

import html
import posixpath
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geopoints._checks import show, warn
from geopoints._engine.geometry import parts_by_row
from geopoints._geo.repair import counted
from geopoints._io.columns import unused_name
from geopoints._io.ogr import Features
from geopoints._io.read import markup
from geopoints._io.read.formats import Format, check_signature
from geopoints.errors import InputError

# LIBKML reads a ground overlay as a rectangle. A blank takes its place, so that ids do not move.
_OVERLAY = "geopoints:overlay"
_BLANK = f"<Placemark><name>{_OVERLAY}</name></Placemark>"
_NOT_MARKUP = r"<!--.*?-->|<!\[CDATA\[.*?\]\]>"
_FEATURES = re.compile(
    rf"{_NOT_MARKUP}|<((?:Ground|Screen|Photo)Overlay|NetworkLink|Placemark)(?:\s[^>]*)?(?<!/)>.*?</\1\s*>",
    re.DOTALL,
)
_COORDINATES = re.compile(rf"{_NOT_MARKUP}|<coordinates\s*(/>|>[^<]*(?=</coordinates))", re.DOTALL)
_NUMBER = r"\s*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_POSITION = re.compile(rf"{_NUMBER}\s*,{_NUMBER}(?:[\s,]|\Z)")
_TUPLE = re.compile(rf"(?<![\d.])(?!\s){_NUMBER}(?:\s*,{_NUMBER}){{1,2}}")
_DECIMAL_COMMAS = re.compile(r"\s*-?\d+,\d+, ?-?\d+,\d+(?:, ?-?\d+(?:,\d+)?)?(?:\s|\Z)")
_PLAIN_NAMESPACE = r'xmlns="http://www.opengis.net/kml/2.2"'
# What GDAL adds to every feature, with the value that means "not set".
_DEFAULTS = {
    **dict.fromkeys(("description", "timestamp", "begin", "end", "altitudeMode", "icon"), ""),
    **{"Description": "", "drawOrder": "", "id": "", "tessellate": -1, "extrude": 0},
    "visibility": -1,
}


def _unreadable(placemark: str) -> str | None:
    """A placemark's coordinates, if GDAL would make up a place for them, such as 0° N, 0° E."""
    texts = [found.lstrip("/>") for found in _COORDINATES.findall(placemark) if found]
    if any(_POSITION.match(text) and not _DECIMAL_COMMAS.match(text) for text in texts):
        return None
    # An empty path or polygon is read as one, but an empty pin is not.
    return texts[0].strip() if texts and (texts[0].strip() or "<Point" in placemark) else None


def _closed_up(coordinates: re.Match[str]) -> str:
    """Without spaces inside each position. GDAL's plain driver reads "3, 4" as 3° E, 0° N."""
    if coordinates[1] is None or not re.search(r"\s,|,\s", coordinates[0]):
        return coordinates[0]
    return _TUPLE.sub(lambda position: "".join(position[0].split()), coordinates[0])


def _placemarks(name: str, unread: dict[str, bytes], label: str) -> str:
    """A document without its images, and with the documents of its archive that it links to."""
    text = markup.decoded(unread.pop(name), label)
    check_signature(text[: 2**15], Format.KML, label)
    if prefix := re.search(r"<(\w+):kml\b", text[: 2**15]):
        text = re.sub(rf"(</?){prefix[1]}:", r"\1", text)
        text = re.sub(r"<kml\b(?![^>]*xmlns=)", f"<kml {_PLAIN_NAMESPACE}", text, count=1)

    unplaced: list[str] = []

    def replace(element: re.Match[str]) -> str:
        if element[1] is None:
            return element[0]
        if element[1] == "GroundOverlay":
            return _BLANK
        if element[1] == "Placemark":
            if (coordinates := _unreadable(element[0])) is None:
                return _COORDINATES.sub(_closed_up, element[0])
            unplaced.append(coordinates)
            return _BLANK
        link = re.search(r"<href>\s*(.*?)\s*</href>", element[0], re.DOTALL)
        href = html.unescape(link[1]) if link and element[1] == "NetworkLink" else ""
        linked = posixpath.normpath(posixpath.join(posixpath.dirname(name), href))
        if linked not in unread:
            return ""
        body = re.search(r"<kml\b[^>]*>(.*)</kml", _placemarks(linked, unread, label), re.DOTALL)
        return body[1] if body else ""

    text = _FEATURES.sub(replace, text)
    if unplaced:
        warn(
            f"{label}: left out {counted(len(unplaced), 'placemark')} whose coordinates cannot be "
            f"read (the first has {show(unplaced[0])}). KML needs longitude, a comma and "
            "latitude, with decimal points."
        )
    return text


def plain_text(path: Path) -> str:
    """The KML of a KML or KMZ file. Links that lead out of the file are not followed."""
    if path.suffix.lower() != ".kmz":
        return _placemarks(path.name, {path.name: path.read_bytes()}, path.name)
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        documents = {name: archive.read(name) for name in names if "__MACOSX" not in name}
    if not documents:
        raise InputError(f"{path.name} holds no KML file.", "Export it again.", argument=None)
    root = min(documents, key=lambda name: (name != "doc.kml", name.count("/")))
    return _placemarks(root, documents, path.name)


def tidied(features: Features) -> Features:
    """The placemarks, without the columns that GDAL adds and the file does not use."""
    if "Name" in features.table:
        features = features.take(np.flatnonzero(~features.table["Name"].isin([_OVERLAY])))
    table = features.table
    unused = [
        name
        for name, default in _DEFAULTS.items()
        if name in table and (table[name].isna() | (table[name] == default)).all()
    ]
    if "id" in table and table["id"].astype(str).str.fullmatch(r".+\.\d+").all():
        unused.append("id")  # GDAL numbers the placemarks that it writes.
    return Features(table.drop(columns=unused), features.geometries, features.crs)


def joined(folders: Mapping[str, Features]) -> Features:
    """The placemarks of several folders, numbered from 0, with their folder as a column."""
    tables = [features.table for features in folders.values()]
    table = pd.concat([table.dropna(axis=1, how="all") for table in tables], ignore_index=True)
    table[unused_name("folder", table.columns)] = np.repeat(list(folders), list(map(len, tables)))
    geometries = np.concatenate([features.geometries for features in folders.values()])
    return Features(table, geometries, next(iter(folders.values())).crs)


def of_kind(features: Features, kind: str, label: str) -> Features:
    """The pins or the polygons, if there are any. A folder may hold every kind of placemark."""
    if kind == "any":
        return features
    dimensions = shapely.get_dimensions(features.geometries)
    dimension = {"point": 0, "polygon": 2}.get(kind, dimensions.max(initial=0))
    wanted = dimensions == dimension
    if not wanted.any() or (wanted | (dimensions < 0)).all():
        return features
    if dimension == 0:
        parts, rows = parts_by_row(features.geometries[dimensions > 0])
        if labelled := len(set(rows[shapely.get_dimensions(parts) == 0])):
            warn(
                f"{label}: left out the pins of {counted(labelled, 'placemark')} with a path or "
                "a polygon too, since they usually only label it. To read such a pin, make it a "
                "placemark of its own."
            )
    features = features.take(np.flatnonzero(wanted | (dimensions < 0)))
    return tidied(features) if dimension == 0 else features
