"""Which CRS a layer is in, and whether its coordinates can belong to it."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from geopoints._checks import show, warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: A code such as "EPSG:32633" or 32633, WKT, a PROJ string or a CRS object.
CrsLike = str | int | pyproj.CRS

WGS84 = pyproj.CRS.from_epsg(4326)

_ROUNDING = 1e-6  # degrees by which real files overshoot the poles


def parse_crs(value: object, argument: str) -> pyproj.CRS:
    """A CRS with a horizontal part, from an EPSG code, WKT, a PROJ string or a CRS object.

    >>> parse_crs("32633", "crs").name
    'WGS 84 / UTM zone 33N'
    """
    remedy = 'Give a code such as "EPSG:32633", or WKT.'
    if isinstance(value, str):
        value = value.strip()
        value = int(value) if value.isascii() and value.isdigit() else value
    try:
        crs = pyproj.CRS.from_user_input(value)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        cause = f"{named(argument)} is {show(value)}, which is not a known CRS."
        raise InputError(cause, remedy, argument=argument) from None
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        cause = f"{named(argument)}: {crs.name} is a {crs.type_name}, not a map's CRS."
        raise InputError(cause, remedy, argument=argument)
    return crs


def defined(crs: object) -> pyproj.CRS | None:
    """A layer's CRS, with the placeholders that GeoPackages use for "undefined" as None."""
    if crs is None:
        return None
    parsed = pyproj.CRS.from_user_input(crs)
    return None if parsed.name.lower().replace("gcs_", "").startswith("undefined") else parsed


def horizontal(crs: pyproj.CRS) -> pyproj.CRS:
    """A CRS without its heights."""
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def unbound(crs: pyproj.CRS) -> pyproj.CRS:
    """A CRS without the datum shift to WGS 84 that it may carry."""
    return crs.source_crs if crs.is_bound and crs.source_crs is not None else crs


def _east_first(crs: pyproj.CRS) -> pyproj.CRS:
    """A CRS with its axes in one order. Files hold x first, whichever order their CRS states."""
    description = crs.to_json_dict()
    for part in description.get("components", [description]):
        axes = part.get("coordinate_system", {}).get("axis", [])
        axes[:2] = sorted(axes[:2], key=lambda axis: axis["direction"] in ("north", "south"))
    return pyproj.CRS.from_json_dict(description)


def _equal(first: pyproj.CRS, second: pyproj.CRS) -> bool:
    return first.equals(second, ignore_axis_order=True) or _east_first(first).equals(
        _east_first(second), ignore_axis_order=True
    )


@lru_cache(maxsize=256)
def _claim(text: str) -> tuple[tuple[str, str] | None, bool]:
    """The code that a CRS states, and whether its definition is at odds with that code's."""
    crs = pyproj.CRS(text)
    description = crs.to_json_dict()
    stated = description.get("id") or description.get("ids", [None])[0]
    if not stated:
        return None, False
    code = str(stated["authority"]), str(stated["code"])
    try:
        return code, not _equal(crs, pyproj.CRS.from_authority(*code))
    except pyproj.exceptions.CRSError:  # A private code, which nobody else could look up.
        return None, False


def true_code(crs: pyproj.CRS) -> tuple[str, str] | None:
    """The authority and code that a CRS states, unless it was edited. No near match is sought.

    >>> true_code(WGS84)
    ('EPSG', '4326')
    """
    code, edited = _claim(crs.srs)
    return None if edited else code


def _is_edited(crs: pyproj.CRS) -> bool:
    parts = [unbound(crs)] if crs.is_bound else crs.sub_crs_list
    return _claim(crs.srs)[1] or any(map(_is_edited, parts))


def _drop_codes(part: dict[str, Any]) -> None:
    part.pop("id", None)
    part.pop("ids", None)
    if part.get("type", "").endswith("CRS") and "name" in part:
        part["name"] += " (edited)"  # GDAL also looks a CRS up by its name.
    inner = [part.get(key) for key in ("source_crs", "conversion")] + part.get("components", [])
    for child in filter(None, inner):
        _drop_codes(child)
    if "base_crs" in part and _is_edited(
        pyproj.CRS.from_json_dict({"type": "GeographicCRS", **part["base_crs"]})
    ):
        _drop_codes(part["base_crs"])


def without_false_code(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS itself or, if it was edited, a copy that no program takes for its old code."""
    if not _is_edited(crs):
        return crs
    description = crs.to_json_dict()
    _drop_codes(description)
    return pyproj.CRS.from_json_dict(description)


def crs_text(crs: pyproj.CRS) -> str:
    """The CRS's true code, or else its WKT."""
    code = true_code(crs)
    return ":".join(code) if code else without_false_code(crs).to_wkt()


def _same(first: pyproj.CRS, second: pyproj.CRS) -> bool:
    first, second = (without_false_code(unbound(horizontal(crs))) for crs in (first, second))
    if _equal(first, second):
        return True
    # A .prj file spells its CRS in ESRI's words.
    return first.to_epsg() is not None and first.to_epsg() == second.to_epsg()


def _bounds(xy: FloatArray) -> tuple[float, float, float, float]:
    x, y = xy.T
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _extent(xy: FloatArray) -> str:
    return "x {0:.8g} to {2:.8g}, y {1:.8g} to {3:.8g}".format(*_bounds(xy))


def could_be_degrees(xy: FloatArray) -> bool:
    """Whether every position is within the range of longitude and latitude."""
    west, south, east, north = _bounds(xy)
    return max(-west, east) <= 360 + _ROUNDING and max(-south, north) <= 90 + _ROUNDING


def look_like_degrees(xy: FloatArray) -> bool:
    """Whether positions could be degrees, and are unlike a plot measured from its own origin."""
    if not could_be_degrees(xy):
        return False
    bounds = west, south, east, north = _bounds(xy)
    size = max(east - west, north - south)
    from_corner = max(abs(west), abs(south)) <= 0.15 * size
    from_centre = max(abs(west + east), abs(south + north)) <= 0.2 * size
    round_numbers = all(edge.is_integer() for edge in bounds) and not 0 < size < 5
    tiny = max(map(abs, bounds)) <= 3
    return size > 300 or not (from_corner or from_centre or round_numbers or tiny)


def _unproject(crs: pyproj.CRS, xy: FloatArray) -> FloatArray | None:
    try:
        inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    return np.array(inverse.transform(*xy.T.tolist())).T


def in_area_of_use(crs: pyproj.CRS, xy: FloatArray) -> BoolArray | None:
    """Which positions lie in the region that a projected CRS serves, if it names one."""
    area, lonlat = crs.area_of_use, _unproject(crs, xy)
    if area is None or lonlat is None:
        return None
    lon, lat = np.where(np.isfinite(lonlat), lonlat, np.nan).T
    across = (lon - area.west) % 360 <= ((area.east - area.west) % 360 or 360)
    return np.asarray(across & (area.south <= lat) & (lat <= area.north))


def _origin_is_in_use(crs: pyproj.CRS) -> bool:
    """Whether places in the region that a projected CRS serves can have tiny coordinates."""
    inside = in_area_of_use(crs, np.zeros((1, 2)))
    if inside is None:
        operation = crs.coordinate_operation
        offsets = [p.value for p in operation.params if "asting" in p.name] if operation else []
        return all(abs(float(offset)) < 1000 for offset in offsets)
    return bool(inside[0])


def out_of_range(crs: pyproj.CRS, xy: FloatArray) -> str | None:
    """Why the positions are nowhere on Earth in this CRS, if so."""
    if crs.is_geographic:
        degrees = xy * math.degrees(crs.axis_info[0].unit_conversion_factor)
        if could_be_degrees(degrees):
            return None
        if could_be_degrees(degrees[:, ::-1]):
            return "latitudes end at 90, so x and y may be swapped"
        return "they are too large for degrees"
    if crs.is_projected:
        sample = xy[:: max(1, len(xy) // 50)]
        lonlat = _unproject(crs, sample)
        too_far = np.abs(sample).max() * crs.axis_info[0].unit_conversion_factor > 1e9
        if too_far or (lonlat is not None and not np.isfinite(lonlat).all(axis=1).any()):
            return "they lie outside the projection"
    return None


def impossible(crs: pyproj.CRS, xy: FloatArray) -> str | None:
    """Why the positions cannot be in this CRS, if so."""
    if (
        crs.is_projected
        and look_like_degrees(xy)
        and not _origin_is_in_use(unbound(horizontal(crs)))
    ):
        return "they look like degrees of longitude and latitude"
    return out_of_range(crs, xy)


def refuse(
    cause: str | None, crs: pyproj.CRS, xy: FloatArray, label: str, argument: str | None = None
) -> None:
    """Raise the error for positions that cannot be in a CRS, if there is a cause."""
    if cause:
        raise InputError(
            f"The coordinates of {label} ({_extent(xy)}) cannot be in {crs.name}: {cause}.",
            f"Name the CRS that they are really in with {keyword('crs', of=argument)}.",
            argument=argument,
        )


def settle_crs(
    declared: pyproj.CRS | None,
    given: pyproj.CRS | None,
    xy: FloatArray,
    label: str,
    argument: str | None = None,
) -> pyproj.CRS | None:
    """Choose between the CRS that data declares and the caller's, and check it."""
    if not len(xy):
        return given or declared
    if declared is None:
        if given is not None:
            refuse(impossible(given, xy), given, xy, label, argument)
        return given
    # Such as degrees labelled Web Mercator: a possible place, but an unlikely one.
    doubtful = declared.is_projected and declared.area_of_use and look_like_degrees(xy)
    if given is None:
        refuse(impossible(declared, xy), declared, xy, label, argument)
        if doubtful:
            warn(
                f"The coordinates of {label} ({_extent(xy)}) look like degrees, but are labelled "
                f"{declared.name}. If they are longitude and latitude, pass "
                f"{keyword('crs', 'EPSG:4326', of=argument)}."
            )
        return declared
    if _same(given, declared):
        refuse(out_of_range(declared, xy), declared, xy, label, argument)
        return declared
    if not (doubtful or impossible(declared, xy)):
        raise InputError(
            f"{label} is already in {without_false_code(declared).name}, not in "
            f"{without_false_code(given).name}.",
            f"{keyword('crs', of=argument)} is for data that lacks a CRS, and does not reproject. "
            "Leave it out, or correct the layer's CRS.",
            argument=argument,
        )
    refuse(impossible(given, xy), given, xy, label, argument)
    return given


def report_missing_crs(
    xy: FloatArray, label: str, argument: str | None = None, *, degrees: bool
) -> None:
    """A file without a CRS is refused if it may hold degrees, and otherwise taken as metres."""
    remedy = f"Name the CRS with {keyword('crs', of=argument)}."
    if degrees:
        raise InputError(
            f"{label} has no CRS, and its coordinates ({_extent(xy)}) could be degrees.",
            f"{remedy} Longitude and latitude from a GPS are EPSG:4326.",
            argument=argument,
        )
    warn(f"{label} has no CRS, so its coordinates are taken as metres. {remedy}")
