"""The warning for a "ballpark" transformation, in which PROJ leaves out an unknown datum shift."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._geo.crs import WGS84, unbound

_PROBES = 8


def _radii(crs: CRS) -> FloatArray:
    ellipsoid = crs.ellipsoid
    return np.array([ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre] if ellipsoid else [])


def _is_global(crs: CRS) -> bool:
    """Whether it has the ellipsoid of satellite datums, or a sphere, as MODIS has for WGS 84."""
    major, minor = radii = _radii(crs)
    return bool(major == minor or np.abs(radii - _radii(WGS84)).max() < 1)


@lru_cache(maxsize=64)
def _may_differ(first: str, second: str) -> bool:
    """Whether the datums of two CRSs may lie more than a few metres apart."""
    one, other = (unbound(CRS(text)).geodetic_crs for text in (first, second))
    if one is None or other is None or one.datum == other.datum:
        return False
    if _is_global(one) and _is_global(other):
        return False
    if np.abs(_radii(one) - _radii(other)).max() > 0.01:
        return True
    # On one ellipsoid, a datum that no register knows is most likely the other under a new name.
    return None not in (one.to_authority(), other.to_authority())


class DatumCheck:
    """Warns, once, if a transformer knows no datum shift for the places that it is given."""

    def __init__(self, source: CRS, target: CRS) -> None:
        self._names = [_name(source), _name(target)]
        self._settled = not _may_differ(source.srs, target.srs)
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
        if any(_is_ballpark(transformer, *new[row].tolist()) for row in rows):
            self._settled = True
            warn(
                "No datum shift is known from {} to {} at these places, so none is applied (a "
                '"ballpark" transformation). Positions are likely to be off by 50 to 500 m. Give '
                "the layer a CRS that names its datum, such as its EPSG code, or reproject it in "
                "a GIS with a transformation that you choose.".format(*self._names)
            )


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
