"""The warning for a "ballpark" transformation, in which PROJ leaves out an unknown datum shift."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import WGS84, in_area_of_use, unbound

_PROBES = 8
#: Metres. Satellite datums lie within a few of WGS 84, and older ones 50 or more away.
_SLIGHT_SHIFT = 10
#: Its area of use is the whole world.
_EVERYWHERE = (WGS84,)


def _radii(crs: CRS) -> FloatArray:
    ellipsoid = crs.ellipsoid
    return np.array([ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre] if ellipsoid else [])


def _has_global_shape(crs: CRS) -> bool:
    """Whether it has the ellipsoid of satellite datums, or a sphere, as MODIS has for WGS 84."""
    major, minor = radii = _radii(crs)
    return bool(major == minor or np.abs(radii - _radii(WGS84)).max() < 1)


def _is_shifted(crs: CRS) -> bool:
    """Whether it is known to lie away from WGS 84, as the Greek Grid does on GRS80."""
    base = unbound(crs).geodetic_crs
    if crs.is_bound and crs.coordinate_operation is not None:
        return math.hypot(*list(crs.coordinate_operation.towgs84)[:3]) > _SLIGHT_SHIFT
    if base is None or not _is_named(base):
        return False
    # A file's WKT may lack the area of use. A .prj file's axes make it a poor match for its code.
    code = base.to_authority(min_confidence=25)
    area = crs.area_of_use or (CRS.from_authority(*code).area_of_use if code else None)
    if area is None:
        return False
    place = area.west + (area.east - area.west) % 360 / 2, (area.south + area.north) / 2
    moved = Transformer.from_crs(base, WGS84, always_xy=True).transform(*place)
    return bool(Geod(ellps="WGS84").inv(*place, *moved)[2] > _SLIGHT_SHIFT)


def _is_named(geodetic: CRS) -> bool:
    """Whether a CRS states a datum, and not only an ellipsoid."""
    name = geodetic.datum.name.lower() if geodetic.datum else "unknown"
    return not any(word in name for word in ("unknown", "unnamed", "specified"))


def _grids_like(crs: CRS) -> list[CRS]:
    """The registered grids with the projection and the ellipsoid of a CRS that names no datum."""
    if (
        not crs.is_projected
        or crs.is_bound
        or crs.geodetic_crs is None
        or _is_named(crs.geodetic_crs)
    ):
        return []
    return [CRS.from_epsg(match.code) for match in crs.list_authority("EPSG", min_confidence=70)]


@lru_cache(maxsize=64)
def _doubtful_areas(first: str, second: str) -> tuple[CRS, ...]:
    """The CRSs in whose areas of use two datums may lie more than a few metres apart."""
    pair = CRS(first), CRS(second)
    one, other = (unbound(crs).geodetic_crs for crs in pair)
    if one is None or other is None or one.datum == other.datum:
        return ()
    if not (_has_global_shape(one) and _has_global_shape(other)):
        # On one ellipsoid, a datum that no register knows is most likely the other renamed.
        is_alike = np.abs(_radii(one) - _radii(other)).max() <= 0.01
        return (
            () if is_alike and None in (one.to_authority(), other.to_authority()) else _EVERYWHERE
        )
    grids = [_grids_like(crs) for crs in pair]
    if any(map(_is_shifted, pair)):
        is_same = any(grid.datum in (one.datum, other.datum) for some in grids for grid in some)
        return () if is_same else _EVERYWHERE
    return tuple(grid for some in grids for grid in some if _is_shifted(grid))


class DatumCheck:
    """Warns, once, if a transformer knows no datum shift for the places that it is given."""

    def __init__(self, source: CRS, target: CRS) -> None:
        self._names = [_name(source), _name(target)]
        self._source, self._areas = source, _doubtful_areas(source.srs, target.srs)
        self._settled = not self._areas
        self._lower, self._upper = np.full(2, np.inf), np.full(2, -np.inf)

    def __call__(self, transformer: Transformer, xy: FloatArray) -> None:
        if self._settled:
            return
        # A shift is known for a rectangle, so only places beyond those seen need a look.
        new = xy[
            np.isfinite(xy).all(axis=1) & ((xy < self._lower) | (xy > self._upper)).any(axis=1)
        ]
        if not len(new):
            return
        self._lower = np.minimum(self._lower, new.min(axis=0))
        self._upper = np.maximum(self._upper, new.max(axis=0))
        rows = {*new.argmin(axis=0), *new.argmax(axis=0)}
        rows.update(range(0, len(new), len(new) // _PROBES + 1))
        probes = self._in_doubt(new[sorted(rows)])
        if any(_is_ballpark(transformer, x, y) for x, y in probes.tolist()):
            self._settled = True
            warn(
                "No datum shift is known from {} to {} at these places, so none is applied (a "
                '"ballpark" transformation). Positions are likely to be off by 50 to 500 m. Give '
                "the layer a CRS that names its datum, such as its EPSG code, or reproject it in "
                "a GIS with a transformation that you choose.".format(*self._names)
            )

    def _in_doubt(self, xy: FloatArray) -> FloatArray:
        if self._areas is _EVERYWHERE:
            return xy
        inside = np.zeros(len(xy), dtype=bool)
        for grid in self._areas:
            to_grid = Transformer.from_crs(self._source, grid, always_xy=True)
            places = np.column_stack(to_grid.transform(*xy.T.tolist()))
            if (found := in_area_of_use(grid, places)) is not None:
                inside |= found
        return xy[inside]


def _name(crs: CRS) -> str:
    if crs.name.lower() == "unknown" and crs.ellipsoid:
        return f"an unnamed CRS on the ellipsoid {crs.ellipsoid.name}"
    return crs.name


def _is_ballpark(transformer: Transformer, x: float, y: float) -> bool:
    # A transformer with several candidate operations chooses one for each point.
    if not np.isfinite(transformer.transform(x, y)).all():
        return False
    try:
        operation = transformer.get_last_used_operation()
    except (ProjError, NotImplementedError):  # It has only one, or PROJ is older than 9.1.
        operation = transformer
    return "ballpark" in operation.description.lower()
