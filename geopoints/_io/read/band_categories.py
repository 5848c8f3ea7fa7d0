"""The names of a raster's classes, from CF's flags, GDAL's category names or an attribute table."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

#: The attribute that holds pairs of a value and its name, as JSON. `write` stores it as a tag.
CATEGORIES_TAG = "GEOPOINTS_CATEGORIES"

#: The name of each value that has one. No two are alike, and none is a number.
Categories = Mapping[float, str]
Pairs = list[tuple[float, str]]

#: GDAL's codes for the use of a column of an attribute table.
_NAME, _LEAST, _GREATEST, _VALUE = "2", "3", "4", "5"
_NAME_HEADING = re.compile("name|class|label|categ|cover|desc|legend|type", re.IGNORECASE)


def numbers_in(attribute: object) -> list[float]:
    """The numbers of an attribute, which GDAL gives as text such as ``{1,2}``."""
    if isinstance(attribute, str):
        attribute = re.findall(r"[^\s,{}\[\]()]+", attribute)
    try:
        return [] if attribute is None else list(map(float, np.ravel(np.asarray(attribute))))
    except (TypeError, ValueError):
        return []


def categories_in(attributes: Mapping[str, object]) -> Categories:
    with suppress(KeyError, TypeError, ValueError):
        pairs = json.loads(str(attributes[CATEGORIES_TAG]))
        return _distinct((float(value), str(name)) for value, name in pairs)
    values = numbers_in(attributes.get("flag_values"))
    names = str(attributes.get("flag_meanings", "")).split()
    # With masks, the flags are bits, of which a cell may have several.
    if len(values) != len(names) or "flag_masks" in attributes:
        return {}
    return _distinct(zip(values, names, strict=True))


def as_tag(pairs: Iterable[tuple[float, str]]) -> str:
    return json.dumps(list(pairs))


def _distinct(pairs: Iterable[tuple[float, str]]) -> Categories:
    """A name that is a number would be mistaken for the value of another class."""
    names = {value: name.strip() for value, name in pairs if name.strip() and not numbers_in(name)}
    uses = Counter(names.values())
    return {
        value: name if uses[name] == 1 else f"{name} ({value:.12g})"
        for value, name in names.items()
    }


def pairs_in_vrt(band: Element) -> Pairs:
    """The classes of a band in GDAL's XML, which is the same for every format."""
    names = [each.text or "" for each in band.iterfind("CategoryNames/Category")]
    table = band.find("GDALRasterAttributeTable")
    if any(names) or table is None:
        return [(float(value), name) for value, name in enumerate(names)]
    fields = table.findall("FieldDefn")
    rows = [[cell.text or "" for cell in row.iterfind("F")] for row in table.iterfind("Row")]
    first, step = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    return pairs_in_table(
        [each.findtext("Name", "") for each in fields],
        rows,
        [each.findtext("Usage", "") for each in fields],
        [first + step * row for row in range(len(rows))],
    )


def pairs_in_table(
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    uses: Sequence[str] = (),
    default_values: Sequence[float] = (),
) -> Pairs:
    """The classes in an attribute table. With no column of values, it has `default_values`."""
    columns = list(zip(*rows, strict=False))
    by_use = dict(zip(uses[::-1], columns[::-1], strict=False))  # The first column of each use.
    by_heading = dict(zip(map(str.lower, headings), columns, strict=False))
    if by_use.get(_LEAST) != by_use.get(_GREATEST):
        return []  # Its rows are ranges of values.
    texts = {
        heading: column
        for heading, column in by_heading.items()
        if any(cell.strip() and not numbers_in(cell) for cell in column)
    }
    likely = [column for heading, column in texts.items() if _NAME_HEADING.search(heading)]
    only = list(texts.values()) if len(texts) == 1 else []
    names = by_use.get(_NAME) or next(iter(likely + only), ())
    stated = by_use.get(_VALUE) or by_use.get(_LEAST) or by_heading.get("value")
    values = default_values if stated is None else numbers_in(stated)
    return list(zip(values, names, strict=True)) if len(values) == len(names) else []
