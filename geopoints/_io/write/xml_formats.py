"""Writing GPX and KML.

GDAL's drivers are not used: they round numbers, pass some text through as markup, and with older
releases of pyogrio put values in the wrong fields.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._io.columns import as_text, fitted

# Viewers show a description as HTML, and GDAL reads the others as KML's own elements.
_KML_FIELDS = (
    *("name", "description", "timestamp", "begin", "end", "altitudemode", "tessellate"),
    *("extrude", "visibility", "draworder", "icon", "snippet"),
)
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _element_name(name: str) -> str:
    cleaned = re.sub(r"[^\w.-]|[²³¹¼½¾ªºµ]", "_", name)
    return cleaned if re.match(r"[^\W\d]", cleaned) else f"_{cleaned}"


def _elements(column: pd.Series, before: str, after: str, label: str) -> list[str]:
    """Each value as escaped text between two tags, and nothing for a null."""
    texts = as_text(column).tolist()
    if column.dtype.kind == "O" and _NOT_XML.search("".join(filter(None, texts))):
        warn(f"{label}: left out control characters in {column.name}, which XML cannot hold.")
        texts = [text and _NOT_XML.sub("", text) for text in texts]
    return ["" if text is None else f"{before}{escape(text)}{after}" for text in texts]


def _split_names(
    table: pd.DataFrame, label: str, reserved: tuple[str, ...]
) -> tuple[list[str], pd.DataFrame]:
    """The name elements, which GPS units and viewers show, and the attributes to store besides."""
    lowered = [str(name).lower() for name in table.columns]
    names = pd.Series(np.arange(1, len(table) + 1))
    if "site_id" in lowered:
        names = table.iloc[:, lowered.index("site_id")]
    elif "name" in lowered:
        names = table.iloc[:, lowered.index("name")]
        table = table.iloc[:, np.arange(len(lowered)) != lowered.index("name")]
    attributes = fitted(table, label, reserved=reserved, clean=_element_name)
    return _elements(names, "<name>", "</name>", label), attributes


def _decimals(coordinates: FloatArray) -> Iterator[list[str]]:
    """Coordinates at full precision, and without the exponents that GPX forbids."""
    for point in coordinates.tolist():
        yield [
            repr(v) if abs(v) >= 1e-4 else np.format_float_positional(v, trim="0") for v in point
        ]


def _save(path: Path, head: str, lines: Iterable[str], tail: str) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n')
        file.writelines(lines)
        file.write(f"{tail}\n")


def write_gpx(path: Path, table: pd.DataFrame, lonlat: FloatArray, label: str) -> None:
    """Write waypoints, with the attributes as extensions in the namespace that GDAL uses."""
    names, table = _split_names(table, label, ("name",))
    fields = [_elements(table[name], f"<ogr:{name}>", f"</ogr:{name}>", label) for name in table]

    def waypoints() -> Iterator[str]:
        for (lon, lat, *height), name, *values in zip(
            _decimals(lonlat), names, *fields, strict=True
        ):
            elevation = f"<ele>{height[0]}</ele>" if height else ""
            extensions = f"<extensions>{''.join(values)}</extensions>" if any(values) else ""
            yield f'<wpt lat="{lat}" lon="{lon}">{elevation}{name}{extensions}</wpt>\n'

    head = (
        '<gpx version="1.1" creator="geopoints" xmlns="http://www.topografix.com/GPX/1/1" '
        'xmlns:ogr="http://osgeo.org/gdal">'
    )
    _save(path, head, waypoints(), "</gpx>")


def _kml_type(column: pd.Series) -> str:
    if column.dtype.kind == "i":  # KML's widest integer has 32 bits.
        return "int" if column.dropna().between(-(2**31), 2**31 - 1).all() else "string"
    return {"b": "bool", "f": "double"}.get(column.dtype.kind, "string")


def write_kml(path: Path, layer: str, table: pd.DataFrame, lonlat: FloatArray, label: str) -> None:
    """Write placemarks, with the attributes as typed extended data."""
    names, table = _split_names(table, label, _KML_FIELDS)
    schema, fields = [], []
    for name, column in table.items():
        schema.append(f'<SimpleField name="{name}" type="{_kml_type(column)}"/>\n')
        stored = column.astype("Int8") if column.dtype.kind == "b" else column
        fields.append(_elements(stored, f'<SimpleData name="{name}">', "</SimpleData>", label))

    def placemarks() -> Iterator[str]:
        for position, name, *values in zip(_decimals(lonlat), names, *fields, strict=True):
            data = f'<SchemaData schemaUrl="#fields">{"".join(values)}</SchemaData>'
            yield (
                f"<Placemark>{name}<ExtendedData>{data}</ExtendedData>"
                f"<Point><coordinates>{','.join(position)}</coordinates></Point></Placemark>\n"
            )

    head = (
        '<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
        f'<Schema name="fields" id="fields">\n{"".join(schema)}</Schema>\n'
        f"<Folder><name>{escape(_NOT_XML.sub('', layer))}</name>"
    )
    _save(path, head, placemarks(), "</Folder>\n</Document>\n</kml>")
