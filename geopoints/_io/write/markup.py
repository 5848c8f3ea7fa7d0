"""What the writers of GPX and KML share.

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
from geopoints._io.columns import as_text, plain

NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_RETURN = {"\r": "&#13;"}  # A parser turns a bare one into a line feed.


def elements(column: pd.Series, before: str, after: str, label: str) -> list[str]:
    """Each value as escaped text between two tags, and nothing for a null."""
    texts = as_text(column).tolist()
    if column.dtype.kind == "O" and NOT_XML.search("".join(filter(None, texts))):
        warn(f"{label}: left out control characters in {column.name}, which XML cannot hold.")
        texts = [text and NOT_XML.sub("", text) for text in texts]
    return ["" if text is None else f"{before}{escape(text, _RETURN)}{after}" for text in texts]


def split_names(table: pd.DataFrame, label: str) -> tuple[list[str], pd.DataFrame]:
    """The name elements, which GPS units and viewers show, and the attributes to store besides."""
    lowered = [str(name).lower() for name in table.columns]
    names = pd.Series(np.arange(1, len(table) + 1))
    if "site_id" in lowered:
        names = table.iloc[:, lowered.index("site_id")]
        # Existing sites bring the column that named them, which then says nothing more.
        if lowered.count("name") == 1:
            own = table.iloc[:, lowered.index("name")]
            if (as_text(own) == as_text(names))[own.notna()].all():
                table = table.drop(columns=own.name)
    elif "name" in lowered:
        names = table.iloc[:, lowered.index("name")]
        table = table.iloc[:, np.arange(len(lowered)) != lowered.index("name")]
    return elements(plain(names), "<name>", "</name>", label), table


def decimals(coordinates: FloatArray) -> Iterator[list[str]]:
    """Coordinates at full precision, and without the exponents that GPX forbids."""
    for point in coordinates.tolist():
        yield [
            repr(v) if abs(v) >= 1e-4 else np.format_float_positional(v, trim="0") for v in point
        ]


def save(path: Path, head: str, lines: Iterable[str], tail: str) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{head}\n')
        file.writelines(lines)
        file.write(f"{tail}\n")
