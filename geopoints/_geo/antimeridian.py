"""Rings in longitude and latitude that jump across the map's edge, or run round a pole.

Read as flat shapes, they would be bands round the world or slivers.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from geopoints._checks import warn
from geopoints._engine.arrays import ShapeArray

#: Makes a valid polygon of all that a geometry encloses.
Repair = Callable[[BaseGeometry], BaseGeometry]

JUMP = 270


def _unwrapped(ring: shapely.LinearRing, *, on_sphere: bool) -> shapely.Polygon | None:
    """What a ring encloses if its edges take the short way; None if they all do already."""
    lon, lat = shapely.get_coordinates(ring).T
    steps = np.diff(lon)
    # An edge of exactly 360, or along a pole, belongs to a band or cap drawn as the map shows it.
    jumps = (np.abs(steps) >= JUMP) & ((np.abs(steps) < 360) | on_sphere)
    if not jumps.any() or np.abs(lat).max() >= 90:
        return None
    jumps |= np.abs(steps) == 360
    turns = np.append(0, np.cumsum(-np.sign(steps) * jumps))
    lon = lon + 360 * turns
    if turns[-1] == 0:
        return shapely.Polygon(np.column_stack([lon, lat]))
    pole = np.copysign(90, lat.mean())
    return shapely.Polygon([*zip(lon, lat, strict=True), (lon[-1], pole), (lon[0], pole)])


def _on_the_map(area: BaseGeometry, west: float) -> BaseGeometry:
    """An area cut at the map's edges, with each piece moved onto the map."""
    sheet = shapely.box(west, -90, west + 360, 90)
    pieces = [translate(area, turn) & sheet for turn in (-720, -360, 0, 360, 720)]
    # Moving by a turn rounds the last digit, which must not leave a hairline between pieces.
    return shapely.union_all(pieces, grid_size=1e-11)


def _bounded_by(shell: BaseGeometry, holes: list[BaseGeometry]) -> BaseGeometry:
    """The area that a polygon's rings bound.

    On a sphere neither ring of a band is the outer one. d3 and TopoJSON store Antarctica as a
    tiny ring round the pole, with the coast as its hole.
    """
    around = [hole for hole in holes if hole.area > shell.area and shell.difference(hole).is_empty]
    if around:
        coast = max(around, key=lambda hole: hole.area)
        shell, holes = coast, [shell, *(hole for hole in holes if hole is not coast)]
    islands = [hole for hole in holes if not shell.intersection(hole).area]
    return shapely.union_all([shell.difference(shapely.union_all(holes)), *islands])


def redrawn_short_way(geometries: ShapeArray, area_of: Repair) -> tuple[ShapeArray, int]:
    """The geometries with the polygons that jump in longitude redrawn, and how many those are."""
    west, _, east, _ = shapely.bounds(geometries).T
    redrawn, count = geometries.copy(), 0
    for row in np.flatnonzero((east - west >= JUMP) & (shapely.get_dimensions(geometries) == 2)):
        parts = shapely.get_parts(shapely.get_parts(geometries[row]))
        edge, changed = -180 if west[row] < 0 else 0, False
        for at, part in enumerate(parts):
            rings = shapely.get_rings(part)
            # A shell along one parallel encloses nothing on a flat map.
            on_sphere = len(rings) > 1 and rings[0].bounds[1] == rings[0].bounds[3]
            shapes = [_unwrapped(ring, on_sphere=on_sphere) for ring in rings]
            if any(shapes):
                shell, *holes = (
                    area_of(_on_the_map(area_of(shape or shapely.Polygon(ring)), edge))
                    for shape, ring in zip(shapes, rings, strict=True)
                )
                parts[at], changed = _bounded_by(shell, holes), True
        if changed:
            redrawn[row], count = area_of(shapely.GeometryCollection(list(parts))), count + 1
    return redrawn, count


def take_short_way(geometries: ShapeArray, label: str, area_of: Repair) -> ShapeArray:
    """Redraw the polygons that have a jump in longitude, with a warning."""
    redrawn, count = redrawn_short_way(geometries, area_of)
    if count:
        warn(
            f"{label}: {count:,} polygon(s) jump across the antimeridian. They are taken to go the "
            "short way, and to enclose the pole if they run round it. If the long way is meant, "
            "add vertices along the edges."
        )
    return redrawn
