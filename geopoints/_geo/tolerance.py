"""When two results of one seed count as the same points.

Systems round the last digit of a sine or a logarithm differently, and releases of PROJ differ by
up to 2 mm in the way back from an equal-area projection. So points are compared on the ground.
"""

from __future__ import annotations

import numpy as np
from pyproj import CRS

from geopoints._engine.arrays import FloatArray
from geopoints._geo.projection import ground_lengths, metres_in_unit

#: In metres. It is five times the largest difference that we have measured between systems.
TOLERANCE = 0.01
#: With no CRS, the share of the largest coordinate. Rounding errors are a million times smaller.
PLAIN_TOLERANCE = 1e-9


def tolerance(xy: FloatArray, crs: CRS | None) -> float:
    """How far one of these points may lie from its twin, in the unit of `distances`."""
    return TOLERANCE if crs else PLAIN_TOLERANCE * float(np.abs(xy).max(initial=0))


def distances(first: FloatArray, second: FloatArray, crs: CRS | None) -> FloatArray:
    """The distance between the points of each row, in metres or, with no CRS, in plain units.

    >>> west, east = np.array([[-180.0, 0.0]]), np.array([[179.9999, 0.0]])
    >>> distances(west, east, CRS(4326)).round(1).tolist()
    [11.1]
    """
    apart: FloatArray = np.hypot(*(first - second).T)
    if crs is None:
        return apart
    apart *= metres_in_unit(crs)
    if crs.geodetic_crs is not None and (rows := np.flatnonzero(apart)).size:
        # A place off the map of its CRS keeps the distance between its coordinates.
        on_ground = ground_lengths(crs, first[rows], second[rows])
        apart[rows] = np.where(np.isfinite(on_ground), on_ground, apart[rows])
    return apart
