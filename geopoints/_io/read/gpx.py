"""Points from GPX. GDAL's reader guesses the types of extensions, and turns "007" into 7."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from geopoints._engine.geometry import make_points
from geopoints._geo.crs import WGS84
from geopoints._io.columns import distinct_names, unused_name
from geopoints._io.ogr import Features
from geopoints._io.tables.values import typed_column
from geopoints.errors import InputError

POINT_TAGS = {"waypoints": "wpt", "route_points": "rtept", "track_points": "trkpt"}
VERTICES = ("route_points", "track_points")

_GPX = "{http://www.topografix.com/GPX/"
_TEXT_FIELDS = ("name", "cmt", "desc", "src", "sym", "type")


def layers(path: Path) -> dict[str, str]:
    """The layers that have features, under GDAL's names, and their geometry types."""
    tags = set(re.findall(rb"<(?:\w+:)?(wpt|rtept|trkpt)\s", path.read_bytes())) or {b"wpt"}
    found = {name: "Point" for name, tag in POINT_TAGS.items() if tag.encode() in tags}
    lines = {b"rtept": ("routes", "LineString"), b"trkpt": ("tracks", "MultiLineString")}
    return found | dict(layer for tag, layer in lines.items() if tag in tags)


def read_points(path: Path, layer: str) -> Features:
    """The waypoints, route points or track points, with a column for each field in use."""
    try:
        points = ElementTree.parse(path).findall(f".//{{*}}{POINT_TAGS[layer]}")
        xy = [(float(point.attrib["lon"]), float(point.attrib["lat"])) for point in points]
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"{path.name} is truncated, or has a point without lon and lat ({error}).",
            "Export it again.",
            argument=None,
        ) from None
    fields: dict[str, list[str]] = {}
    for row, point in enumerate(points):
        for field in point.iterfind(".//*"):
            if text := (field.text or "").strip():
                if field.tag not in fields:
                    fields[field.tag] = [""] * len(points)
                fields[field.tag][row] = text
    names = distinct_names(tag.rpartition("}")[2] for tag in fields)
    table = pd.DataFrame(index=pd.RangeIndex(len(points)))
    for name, (tag, cells) in zip(names, fields.items(), strict=True):
        column = typed_column(
            cells, name, ".", "text" if tag.startswith(_GPX) and name in _TEXT_FIELDS else None
        )
        table[unused_name(name, ["geometry"])] = column
    return Features(table, make_points(np.reshape(xy, (-1, 2))), WGS84)
