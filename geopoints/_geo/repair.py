"""Reducing a layer's geometries to the kind that is wanted, and repairing its polygons."""

from __future__ import annotations

import numpy as np
import shapely
from shapely import GeometryType
from shapely.geometry.base import BaseGeometry

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import parts_by_row, single_parts
from geopoints._geo.antimeridian import take_short_way
from geopoints.errors import InputError

_POLYGONAL = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)


def counted(number: int, noun: str) -> str:
    """A count with its noun, such as "2 polygons"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _polygons(geometry: BaseGeometry) -> ShapeArray:
    parts = single_parts([geometry])
    return parts[shapely.get_type_id(parts) == GeometryType.POLYGON]


def _winds_around(x: FloatArray, y: FloatArray, point: FloatArray) -> bool:
    """Whether a closed ring crosses the ray east of a point more often one way than the other."""
    above = y > point[1]
    edges = np.flatnonzero(above[:-1] != above[1:])
    along = (point[1] - y[edges]) / (y[edges + 1] - y[edges])
    eastern = edges[x[edges] + along * (x[edges + 1] - x[edges]) > point[0]]
    return bool(2 * above[eastern].sum() != len(eastern))


def _enclosed(ring: shapely.LinearRing) -> BaseGeometry:
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    # make_valid leaves out what a ring circles twice, and buffer(0) one lobe of a bow tie.
    faces = _polygons(shapely.polygonize([shapely.union_all([ring])]))
    x, y = shapely.get_coordinates(ring).T.copy()
    probes = shapely.get_coordinates(shapely.point_on_surface(faces))
    inside = faces[[_winds_around(x, y, probe) for probe in probes]]
    return shapely.union_all(inside) if len(inside) else shapely.Polygon()


def _repair_polygon(polygon: shapely.Polygon) -> BaseGeometry:
    if polygon.is_valid:
        return polygon
    shell = _enclosed(polygon.exterior)
    rings = np.array([_enclosed(ring) for ring in polygon.interiors], dtype=object)
    shapely.prepare(shell)
    # A "hole" that lies outside its shell is an island stored the wrong way round.
    is_hole = shapely.intersects(shell, rings) & ~shapely.touches(shell, rings)
    holed = shell.difference(shapely.union_all(rings[is_hole])) if is_hole.any() else shell
    return shapely.union_all([holed, *rings[~is_hole]])


def area_of(geometry: BaseGeometry) -> BaseGeometry:
    """A valid polygon or multipolygon of all that any part of a geometry encloses."""
    parts = _polygons(shapely.union_all([_repair_polygon(part) for part in _polygons(geometry)]))
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def _repair(geometries: ShapeArray, label: str, *, geographic: bool) -> ShapeArray:
    """Repair the polygons. One that encloses nothing comes back empty."""
    if geographic:
        geometries = take_short_way(geometries, label, area_of)
    types = shapely.get_type_id(geometries)
    candidates = np.flatnonzero(np.isin(types, (*_POLYGONAL, GeometryType.GEOMETRYCOLLECTION)))
    invalid = candidates[~shapely.is_valid(geometries[candidates])]
    repaired = geometries.copy()
    for row in invalid:
        geometry = geometries[row]
        parts = single_parts([geometry])
        others = parts[shapely.get_type_id(parts) != GeometryType.POLYGON]
        area = area_of(geometry)
        repaired[row] = shapely.GeometryCollection([area, *others]) if len(others) else area
    if len(invalid) and not shapely.is_empty(repaired).all():
        collapsed = int(shapely.is_empty(repaired[invalid]).sum())
        warn(
            f"{label}: repaired {counted(len(invalid), 'invalid polygon')} "
            f"(the first: {shapely.is_valid_reason(geometries[invalid[0]])})."
            + (f" Of these, {collapsed:,} had no area." if collapsed else "")
        )
    return repaired


def as_shapes(
    geometries: ShapeArray, label: str, *, geographic: bool
) -> tuple[ShapeArray, IntArray]:
    """Geometries of any type with the polygons repaired, and the rows that remain."""
    repaired = _repair(geometries, label, geographic=geographic)
    # A collapsed polygon is still somewhere: as an obstacle it is a line or a point.
    collapsed = shapely.is_empty(repaired)
    repaired[collapsed] = shapely.make_valid(geometries[collapsed])
    return repaired, np.arange(len(repaired))


def as_polygons(
    geometries: ShapeArray, label: str, argument: str, *, geographic: bool
) -> tuple[ShapeArray, IntArray]:
    """Valid polygons with area, and the rows that they came from."""
    repaired = _repair(geometries, label, geographic=geographic)
    types = shapely.get_type_id(geometries)
    for row in np.flatnonzero(shapely.get_type_id(repaired) == GeometryType.GEOMETRYCOLLECTION):
        repaired[row] = area_of(repaired[row])
    has_area = shapely.area(repaired) > 0
    if not has_area.any():
        dimension = shapely.get_dimensions(geometries).max()
        cause, remedy = (
            ("it holds only points", "Give polygons, such as a buffer or hull of the points."),
            ("it holds lines, not polygons", "Buffer them, or turn closed lines into polygons."),
            ("its polygons are collapsed to lines or points", "Check their coordinates."),
        )[dimension]
        raise InputError(f"{label} has no area: {cause}.", remedy, argument=argument)
    if skipped := int((~has_area & ~np.isin(types, _POLYGONAL)).sum()):
        warn(f"{label}: left out {counted(skipped, 'feature')} with no area (points or lines).")
    return repaired[has_area], np.flatnonzero(has_area)


def as_lines(geometries: ShapeArray, label: str) -> tuple[ShapeArray, IntArray]:
    """The features that have lines, without their points, and the rows that they came from."""
    rows = np.flatnonzero(shapely.get_dimensions(geometries) == 1)
    if skipped := len(geometries) - len(rows):
        warn(f"{label}: left out {counted(skipped, 'feature')} with no length (points).")
    lines = geometries[rows]
    for at in np.flatnonzero(shapely.get_type_id(lines) == GeometryType.GEOMETRYCOLLECTION):
        parts = parts_by_row(lines[at])[0]
        lines[at] = shapely.MultiLineString(list(parts[shapely.get_dimensions(parts) == 1]))
    return lines, rows


def as_points(geometries: ShapeArray, label: str, argument: str) -> tuple[ShapeArray, IntArray]:
    """Single points, and the row that each came from."""
    parts, rows = parts_by_row(geometries)
    others = shapely.get_type_id(parts) != GeometryType.POINT
    if others.any():
        raise InputError(
            f"{label} must hold points, but has a {parts[others][0].geom_type}.",
            "Choose a layer of points, or take the features' centroids.",
            argument=argument,
        )
    return parts, rows
