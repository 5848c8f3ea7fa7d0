"""Writing KML placemarks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd

from geopoints._engine.arrays import FloatArray
from geopoints._io.columns import fitted
from geopoints._io.write.markup import NOT_XML, decimals, elements, save, split_names

# Viewers show a description as HTML, and GDAL reads the others as KML's own elements.
_KML_FIELDS = (
    *("name", "description", "timestamp", "begin", "end", "altitudemode", "tessellate"),
    *("extrude", "visibility", "draworder", "icon", "snippet"),
)


def _field_name(name: str) -> str:
    """A name that needs no escaping in an attribute."""
    cleaned = re.sub(r"[^\w.-]", "_", name)
    return cleaned if re.match(r"[^\W\d]", cleaned) else f"_{cleaned}"


def _kml_type(column: pd.Series) -> str:
    if column.dtype.kind == "i":  # KML's widest integer has 32 bits.
        return "int" if column.dropna().between(-(2**31), 2**31 - 1).all() else "string"
    return {"b": "bool", "f": "double"}.get(column.dtype.kind, "string")


def write_kml(path: Path, layer: str, table: pd.DataFrame, lonlat: FloatArray, label: str) -> None:
    """Write placemarks, with the attributes as typed extended data."""
    names, table = split_names(table, label)
    table = fitted(table, label, reserved=_KML_FIELDS, clean=_field_name)
    schema, fields = [], []
    for name, column in table.items():
        schema.append(f'<SimpleField name="{name}" type="{_kml_type(column)}"/>\n')
        stored = column.astype("Int8") if column.dtype.kind == "b" else column
        fields.append(elements(stored, f'<SimpleData name="{name}">', "</SimpleData>", label))

    def placemarks() -> Iterator[str]:
        for position, name, *values in zip(decimals(lonlat), names, *fields, strict=True):
            data = f'<SchemaData schemaUrl="#fields">{"".join(values)}</SchemaData>'
            yield (
                f"<Placemark>{name}<ExtendedData>{data}</ExtendedData>"
                f"<Point><coordinates>{','.join(position)}</coordinates></Point></Placemark>\n"
            )

    head = (
        '<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
        f'<Schema name="fields" id="fields">\n{"".join(schema)}</Schema>\n'
        f"<Folder><name>{escape(NOT_XML.sub('', layer))}</name>"
    )
    save(path, head, placemarks(), "</Folder>\n</Document>\n</kml>")
