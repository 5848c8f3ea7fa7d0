"""Which of a table's columns hold the coordinates."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyproj

from geopoints._checks import show
from geopoints.errors import InputError

_AFFIX = r"(?:coord|coords|coordinate|point|pos|utm|gps|decimal|dec|dd|deg|degrees|wgs84|m|ft)"
_FAMILIES = {
    family: [re.compile(rf"{_AFFIX}{{0,2}}(?:{names}){_AFFIX}{{0,2}}") for names in pair]
    for family, pair in {
        "lonlat": ("lon|long|lng|longitude", "lat|latitude"),
        "xy": ("x", "y"),
        "grid": ("east|easting|eastings|utme", "north|northing|northings|utmn"),
    }.items()
}


@dataclass(frozen=True)
class Axes:
    """The positions of the two coordinate columns, and whether their names say degrees."""

    x: int
    y: int
    lonlat: bool


def key(name: Any) -> str:
    """A header without its case, punctuation and bracketed unit."""
    text = unicodedata.normalize("NFKC", str(name)[:100]).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", text)


def named(header: Sequence[Any], name: Any) -> list[int]:
    exact = [i for i, cell in enumerate(header) if str(cell).strip() == str(name).strip()]
    return exact or [i for i, cell in enumerate(header) if key(cell) == key(name) != ""]


def candidates(header: Sequence[Any], x: Any, y: Any) -> list[Axes]:
    """Every pair of columns that could be the coordinates."""
    if x is not None:
        lon, lat = _FAMILIES["lonlat"]
        lonlat = bool(lon.fullmatch(key(x)) and lat.fullmatch(key(y)))
        return [Axes(i, j, lonlat) for i in named(header, x) for j in named(header, y) if i != j]
    keys = [key(cell) for cell in header]
    found = []
    for family, patterns in _FAMILIES.items():
        across, up = ([i for i, k in enumerate(keys) if p.fullmatch(k)] for p in patterns)
        found += [Axes(i, j, family == "lonlat") for i in across[:4] for j in up[:4]]
    return found


def choose_axes(header: Sequence[Any], x: Any, y: Any, crs: pyproj.CRS | None, label: str) -> Axes:
    """The coordinate columns. Of two pairs, lon and lat win unless `crs` is projected."""
    found = candidates(header, x, y)
    if not found:
        wanted = f"columns {show(x)} and {show(y)}" if x is not None else "coordinate columns"
        names = ", ".join(str(cell)[:40] for cell in header[:30] if str(cell).strip()) or "none"
        raise InputError(
            f"{label} has no {wanted}. Head them x and y, lon and lat, or easting and northing, "
            f"or name them with x= and y=. Its columns are: {names}."
        )
    wants_degrees = crs is None or crs.is_geographic
    found = [axes for axes in found if axes.lonlat == wants_degrees] or found
    if len(found) > 1:
        pairs = "; ".join(f"{header[axes.x]} and {header[axes.y]}" for axes in found[:4])
        raise InputError(
            f"{label} has more than one pair of coordinate columns ({pairs}). "
            "Give them distinct names, and choose with x= and y=."
        )
    return found[0]


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    return bool(re.fullmatch(r"[(\[]?(?:m|km|ft|°|deg\w*)[)\]]?", text, re.I))


def listing(header: Any) -> str:
    """Headings, for a message."""
    return ", ".join(str(cell)[:40] for cell in header[:30] if str(cell).strip()) or "none"
