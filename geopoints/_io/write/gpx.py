"""Writing GPX 1.1 waypoints."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pandas as pd

from geopoints._engine.arrays import FloatArray
from geopoints._io.columns import fitted
from geopoints._io.write.markup import decimals, elements, save, split_names

#: A waypoint's own simple elements, in the order that the schema demands.
_FIELDS = (
    *("ele", "time", "magvar", "geoidheight", "name", "cmt", "desc", "src", "sym", "type"),
    *("fix", "sat", "hdop", "vdop", "pdop", "ageofdgpsdata", "dgpsid"),
)
_TEXTS = ("cmt", "desc", "src", "sym", "type")
_FIXES = ("none", "2d", "3d", "dgps", "pps")
#: The numbers that start at 0, each with the value that it stays below.
_LIMITS = {"magvar": 360, "sat": 2**63, "dgpsid": 1024}
_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?"


@cache
def _is_name(text: str) -> bool:
    """Parsers allow fewer letters in a name than Unicode has, so one of them is asked."""
    try:
        expat.ParserCreate().Parse(f"<{text}/>", True)
    except expat.ExpatError:
        return False
    return True


def _element_name(name: str) -> str:
    def allowed(letter: str) -> str:
        plainer = unicodedata.normalize("NFKD", letter)[0]
        fitting = (c for c in (letter, plainer) if re.match(r"[\w.-]", c) and _is_name(f"_{c}"))
        return next(fitting, "_")

    cleaned = "".join(map(allowed, name))
    return cleaned if _is_name(cleaned) else f"_{cleaned}"


def _as_field(tag: str, column: pd.Series) -> pd.Series | None:
    """A column as the values of one of GPX's own elements, or None if the schema forbids them."""
    values, kind = column.dropna(), column.dtype.kind
    if tag in _TEXTS:  # Numbers would come back as text.
        return column if kind == "O" else None
    if tag == "fix":
        return column if values.isin(_FIXES).all() else None
    if tag == "time":
        if kind == "M":
            utc = column if column.dt.tz is None else column.dt.tz_convert("UTC")
            return utc.map(lambda time: time.isoformat().replace("+00:00", "Z"), na_action="ignore")
        return column if kind == "O" and values.str.fullmatch(_TIME).all() else None
    if kind not in "if" or not np.isfinite(values.to_numpy(dtype=float)).all():
        return None
    if tag in _LIMITS and not values.between(0, _LIMITS[tag], inclusive="left").all():
        return None
    if tag in ("sat", "dgpsid"):
        return column.astype("Int64") if (values % 1 == 0).all() else None
    if kind == "i":
        return column
    return column.map(lambda value: np.format_float_positional(value, trim="0"), na_action="ignore")


def write_gpx(path: Path, table: pd.DataFrame, lonlat: FloatArray, label: str) -> None:
    """Write waypoints. Columns that GPX has no element for are extensions in GDAL's namespace."""
    names, table = split_names(table, label)
    table = fitted(table, label, reserved=["name"], clean=_element_name)
    own, extra = {"name": names}, []
    if lonlat.shape[1] == 3:
        own["ele"] = [f"<ele>{height}</ele>" for (height,) in decimals(lonlat[:, 2:])]
    for name in table.columns:
        values = _as_field(name, table[name]) if name in _FIELDS and name not in own else None
        if values is None:
            extra.append(elements(table[name], f"<ogr:{name}>", f"</ogr:{name}>", label))
        else:
            own[name] = elements(values, f"<{name}>", f"</{name}>", label)
    fields = [own[tag] for tag in _FIELDS if tag in own]
    places = lonlat[:, :2].copy()
    places[places[:, 0] == 180, 0] = -180  # The schema stops just short of 180.

    def waypoints() -> Iterator[str]:
        for (lon, lat), *values in zip(decimals(places), *fields, *extra, strict=True):
            content, more = "".join(values[: len(fields)]), "".join(values[len(fields) :])
            extensions = f"<extensions>{more}</extensions>" if more else ""
            yield f'<wpt lat="{lat}" lon="{lon}">{content}{extensions}</wpt>\n'

    head = (
        '<gpx version="1.1" creator="geopoints" xmlns="http://www.topografix.com/GPX/1/1" '
        'xmlns:ogr="http://osgeo.org/gdal">'
    )
    save(path, head, waypoints(), "</gpx>")
