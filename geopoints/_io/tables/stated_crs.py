"""What a table's headings and columns say about its datum or its UTM zone."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial

import pyproj

from geopoints._checks import show, warn
from geopoints._geo.crs import WGS84, horizontal, unbound
from geopoints._io.tables import headers
from geopoints._io.tables.table import Table, listed
from geopoints._wording import keyword

# Datums that lie tens or hundreds of metres from WGS 84, with their EPSG codes.
_OLD_DATUMS = {
    "nad(?:19)?27|northamerican(?:datum)?(?:of)?1927": 4267,
    "ed(?:19)?50|european(?:datum)?1950": 4230,
    "osgb(?:19)?36": 4277,
    "agd(?:19)?66": 4202,
    "agd(?:19)?84": 4203,
    "nzgd(?:19)?49": 4272,
    "(?<!p)sad(?:19)?69": 4618,
    "psad(?:19)?56": 4248,
    "dhdn": 4314,
    "pulkovo(?:19)?42": 4284,
    "arc1960": 4210,
    "^tokyo(?:datum)?$": 4301,
}
_CRS_HEADING = re.compile(r"(?:geodetic|horizontal|map|gps)?datum|epsg(?:code)?|srid|crs|srs")


def _old_datum(text: str) -> pyproj.CRS | None:
    letters = re.sub(r"[\W_]", "", text.casefold())
    codes = (code for pattern, code in _OLD_DATUMS.items() if re.search(pattern, letters))
    return next(map(pyproj.CRS.from_epsg, codes), None)


def of_degrees(table: Table, axes: Sequence[int]) -> pyproj.CRS:
    """The CRS of longitude and latitude: WGS 84, unless a heading names an older datum."""
    return next(filter(None, (_old_datum(table.headings[at]) for at in axes)), WGS84)


def _coded(text: str) -> pyproj.CRS | None:
    code = re.fullmatch(r"(?i)(?:epsg:*\s*)?(\d{4,5})(?:\.0)?", text)
    try:
        return pyproj.CRS.from_epsg(code[1]) if code else None
    except pyproj.exceptions.CRSError:
        return None


def _projection(crs: pyproj.CRS) -> list[float]:
    operation = unbound(horizontal(crs)).coordinate_operation
    values = (
        [float(p.value) * p.unit_conversion_factor for p in operation.params] if operation else []
    )
    return sorted(float(f"{value:.7g}") for value in values)


def _is_other_crs(crs: pyproj.CRS, text: str) -> bool:
    """Whether a cell names a CRS or datum in which the coordinates are a different place."""
    stated = _old_datum(text) or _coded(text)
    if stated is None or stated.ellipsoid is None or crs.ellipsoid is None:
        return False
    if stated.is_projected:  # Beside degrees, it describes some other pair of columns.
        if not crs.is_projected:
            return False
        if _projection(stated) != _projection(crs):
            return True
    return abs(stated.ellipsoid.semi_minor_metre - crs.ellipsoid.semi_minor_metre) > 1


def _is_other_zone(zone: int, text: str) -> bool:
    stated = re.fullmatch(r"(?i)(\d\d?)(?:\.0| ?[C-X])?", text)
    return stated is not None and int(stated[1]) != zone


def _objection(table: Table, at: int, crs: pyproj.CRS) -> Callable[[str], bool] | None:
    """The test of whether a cell of this column is at odds with the CRS, if it could be."""
    heading = headers.key(table.names[at])
    if heading == "datum":
        # In several languages that is a date, and the years from 2000 are EPSG codes too.
        return lambda text: not re.match(r"20\d\d", text) and _is_other_crs(crs, text)
    if _CRS_HEADING.fullmatch(heading):
        return partial(_is_other_crs, crs)
    if heading not in ("zone", "utmzone") or not crs.utm_zone:
        return None
    zone = int(crs.utm_zone[:-1])
    # A column headed just "zone" may number anything, unless it stays beside the CRS's zone.
    numbers = {int(n) for cell in table.columns[at] for n in re.findall(r"\d+", str(cell))[:1]}
    if heading == "zone" and any(abs(number - zone) > 2 for number in numbers):
        return None
    return partial(_is_other_zone, zone)


def check_columns(table: Table, crs: pyproj.CRS) -> None:
    """Warn of rows that state another datum or zone. They may have been converted since."""
    for at, name in enumerate(table.names):
        if (objects := _objection(table, at, crs)) is None:
            continue
        cells = [str(cell).strip() for cell in table.columns[at]]
        others = set(filter(objects, set(cells)))
        if rows := [row for row, cell in enumerate(cells) if cell in others]:
            warn(
                f"{table.label} is read in {crs.name}, but its column {name} says otherwise in "
                f"{listed(table.numbers[rows])} ({show(cells[rows[0]])}). If it is right, those "
                "points are misplaced: put them in a table of their own, and name its CRS with "
                f"{keyword('crs', of=table.options.argument)}."
            )
