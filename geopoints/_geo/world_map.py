"""Geometries on the equal-area map of the whole Earth, cut where they cross its edge."""

from __future__ import annotations

import math

import numpy as np
import shapely
from pyproj import CRS
from shapely.affinity import translate

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.geometry import bend, parts_by_row
from geopoints._engine.metrics import Sphere
from geopoints._geo.antimeridian import JUMP, redrawn_short_way
from geopoints._geo.crs import horizontal
from geopoints._geo.projection import Projection, Transform, geodetic, on_the_map
from geopoints._geo.repair import area_of

_METRES_A_DEGREE = 111_000


def on_world_map(
    geometries: ShapeArray, crs: CRS, projection: Projection, tolerance: float
) -> ShapeArray:
    """Geometries in any CRS, in the metres of a projection whose metric is a `Sphere`."""
    plane, sphere = projection.metric_crs, projection.metric
    assert plane is not None and isinstance(sphere, Sphere)
    base = geodetic(plane)
    unit = math.degrees(base.axis_info[0].unit_conversion_factor)
    to_base, to_plane = Transform.between(crs, base), Transform.between(base, plane)
    if horizontal(crs).equals(base, ignore_axis_order=True):
        degrees = shapely.transform(geometries, lambda xy: xy * unit)
    else:
        # No edge may be so long as to look like a jump across the antimeridian.
        longest = float(np.ptp(shapely.total_bounds(geometries).reshape(2, 2), axis=0).max()) / 90
        pieces = shapely.segmentize(geometries, longest) if longest > 0 else geometries
        degrees = bend(
            pieces, lambda xy: to_base(on_the_map(crs, xy)) * unit, tolerance / _METRES_A_DEGREE
        )
        if not np.isfinite(shapely.get_coordinates(degrees)).all():
            return degrees
        degrees = _without_jumps(degrees)
    middle = projection.middle_longitude

    def to_map(lonlat: FloatArray) -> FloatArray:
        # PROJ would send the map's right edge to its left.
        on_meridian = np.column_stack([np.full(len(lonlat), middle), lonlat[:, 1].clip(-90, 90)])
        x = ((lonlat[:, 0] - middle) / 180).clip(-1, 1) * sphere.half_turn
        return np.column_stack([x, to_plane(on_meridian / unit)[:, 1]])

    return bend(_within_one_turn(degrees, middle), to_map, tolerance)


def _without_jumps(degrees: ShapeArray) -> ShapeArray:
    """Polygons are redrawn the short way, and lines lose the tiny edge that jumps."""
    degrees = redrawn_short_way(degrees, area_of)[0]
    west, _, east, _ = shapely.bounds(degrees).T
    for row in np.flatnonzero((east - west >= JUMP) & (shapely.get_dimensions(degrees) == 1)):
        paths = [shapely.get_coordinates(part) for part in parts_by_row(degrees[row])[0]]
        runs = (np.split(xy, np.flatnonzero(np.abs(np.diff(xy[:, 0])) >= JUMP) + 1) for xy in paths)
        degrees[row] = shapely.MultiLineString([xy for run in runs for xy in run if len(xy) > 1])
    return degrees


def _within_one_turn(degrees: ShapeArray, middle: float) -> ShapeArray:
    west, _, east, _ = shapely.bounds(degrees).T
    degrees, sheet = degrees.copy(), shapely.box(middle - 180, -91, middle + 180, 91)
    for row in np.flatnonzero((west < middle - 180 - 1e-9) | (east > middle + 180 + 1e-9)):
        whole = shapely.make_valid(degrees[row])
        parts = parts_by_row([translate(whole, turn) & sheet for turn in (-360, 0, 360)])[0]
        own = parts[shapely.get_dimensions(parts) == shapely.get_dimensions(whole)]
        degrees[row] = shapely.union_all(own)
    return degrees
