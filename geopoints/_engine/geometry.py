"""Shapely geometry in bulk."""

from __future__ import annotations

import gc
import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray

#: GEOS builds and walks a prepared geometry's index without any locking of its own.
GEOS_LOCK = threading.RLock()

#: A limit that makes the halving end even where the shapes are degenerate.
_MAX_HALVINGS = 16


class _CollectorPause:
    """Pauses the cyclic collector until the last thread that asked for that is done."""

    def __init__(self) -> None:
        self._lock, self._holders, self._was_enabled = threading.Lock(), 0, False

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._was_enabled = gc.isenabled()
                gc.disable()
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0 and self._was_enabled:
                gc.enable()


COLLECTOR_PAUSED = _CollectorPause()


def make_points(coordinates: FloatArray) -> Any:
    """Shapely points. The cyclic collector would triple the time."""
    with COLLECTOR_PAUSED:
        return shapely.points(coordinates)


class PointArray:
    """Shapely points, made in batches straight into one array.

    Joining arrays of them would visit every point twice more, long after it has left the cache.
    """

    def __init__(self) -> None:
        self._points, self._count = np.empty(0, dtype=object), 0

    def extend(self, coordinates: FloatArray) -> None:
        start, self._count = self._count, self._count + len(coordinates)
        if self._count > len(self._points):
            # No view of the array outlives a call, so it can grow in place.
            self._points.resize(self._count + start // 4, refcheck=False)
        with COLLECTOR_PAUSED:
            shapely.points(coordinates, out=self._points[start : self._count])

    def take(self) -> ShapeArray:
        """Hand over all the points, and start again."""
        points, self._points = self._points, np.empty(0, dtype=object)
        points.resize(self._count, refcheck=False)
        self._count = 0
        return points


def make_boxes(lower: FloatArray, upper: FloatArray) -> ShapeArray:
    return np.asarray(shapely.box(lower[:, 0], lower[:, 1], upper[:, 0], upper[:, 1]))


def parts_by_row(geometries: Any) -> tuple[Any, IntArray]:
    """The non-empty points, lines and polygons at any depth, and the row that each came from."""
    parts = np.atleast_1d(np.asarray(geometries, dtype=object))
    rows = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, source = shapely.get_parts(parts, return_index=True)
        rows = rows[source]
    present = ~shapely.is_empty(parts)
    return parts[present], rows[present]


def single_parts(geometries: Any) -> Any:
    return parts_by_row(geometries)[0]


def cut_to(area: BaseGeometry, shapes: Any) -> Any:
    """The shapes that meet an area, cut where they cross its edge."""
    shapely.prepare(area)
    shapes = shapes[shapely.intersects(area, shapes)]
    crossing = ~shapely.contains(area, shapes)
    shapes[crossing] = shapely.intersection(shapes[crossing], area)
    return shapes


def fingerprint(geometries: Any, prefix: bytes = b"") -> str:
    """A digest of geometries in their order. Stored run records hold it, so it must not change."""
    digest = hashlib.sha256(prefix)
    for shape in shapely.to_wkb(geometries, byte_order=1):
        digest.update(shape)
    return digest.hexdigest()[:32]


def polygons_of(geometry: BaseGeometry) -> BaseGeometry:
    """A geometry without its lines and points."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == 2]))


def subtract(polygons: ShapeArray, owner: IntArray, cuts: ShapeArray) -> ShapeArray:
    """Polygons without their cuts. `owner`, in order, gives the polygon of each cut."""
    return _overlay(shapely.difference, polygons, owner, cuts, polygons.copy())


def clip(polygons: ShapeArray, owner: IntArray, cuts: ShapeArray) -> ShapeArray:
    """What `subtract` takes away."""
    nothing = np.full(len(polygons), shapely.Polygon(), dtype=object)
    return _overlay(shapely.intersection, polygons, owner, cuts, nothing)


def _overlay(
    operation: Callable[[BaseGeometry, BaseGeometry], BaseGeometry],
    polygons: ShapeArray,
    owner: IntArray,
    cuts: ShapeArray,
    result: ShapeArray,
) -> ShapeArray:
    for at, first, count in zip(*np.unique(owner, True, False, True), strict=True):
        cut = shapely.union_all(cuts[first : first + count])
        result[at] = polygons_of(operation(polygons[at], cut))
    return result


def dissolve(polygons: Any) -> BaseGeometry:
    """The union of valid polygons."""
    if len(polygons) == 1:
        return polygons[0]
    # Parcels that only share edges dissolve many times faster. Any others fail these checks.
    with suppress(shapely.errors.ShapelyError):
        union = shapely.coverage_union_all(polygons)
        if union.is_valid and np.isclose(union.area, shapely.area(polygons).sum(), 1e-10, 0):
            return union
    return polygons_of(shapely.union_all(polygons))


def bend(geometries: Any, transform: Callable[[FloatArray], FloatArray], tolerance: float) -> Any:
    """Transform an array of geometries, with vertices added where a straight edge would bend."""
    bent = np.array(geometries, dtype=object)
    kinds = shapely.get_type_id(bent)
    for kind in np.unique(kinds[kinds >= 0]):
        chosen = kinds == kind
        if kind in (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT):
            bent[chosen] = shapely.transform(bent[chosen], transform)
        elif kind == shapely.GeometryType.GEOMETRYCOLLECTION:
            for at in np.flatnonzero(chosen):
                parts = bend(shapely.get_parts(bent[at]), transform, tolerance)
                bent[at] = shapely.GeometryCollection(list(parts))
        else:
            if kind == shapely.GeometryType.LINEARRING:
                bent[chosen] = [shapely.LineString(ring) for ring in bent[chosen]]
            name, vertices, (starts, *groups) = shapely.to_ragged_array(bent[chosen], False)
            vertices, starts = _bend_paths(vertices, starts, transform, tolerance)
            bent[chosen] = shapely.from_ragged_array(name, vertices, (starts, *groups))
    return bent


def _bend_paths(
    source: FloatArray, starts: Any, transform: Callable[[FloatArray], FloatArray], tolerance: float
) -> tuple[FloatArray, Any]:
    target = transform(source)
    open_edges = np.setdiff1d(np.arange(len(source) - 1), starts - 1, assume_unique=True)
    for _ in range(_MAX_HALVINGS):
        before, after = source[open_edges], source[open_edges + 1]
        start, chord = target[open_edges], target[open_edges + 1] - target[open_edges]
        stray = np.zeros(len(open_edges))
        with np.errstate(invalid="ignore"):
            for share in (0.3, 0.7):  # The middle alone would miss an S-shaped bend.
                offset = transform(before + share * (after - before)) - start
                along = (offset * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-300)
                stray = np.maximum(stray, np.hypot(*(offset - along.clip(0, 1)[:, None] * chord).T))
        split = np.isfinite(stray) & (stray > tolerance / 2)
        if not split.any():
            break
        at, middle = open_edges[split] + 1, (before[split] + after[split]) / 2
        source = np.insert(source, at, middle, axis=0)
        target = np.insert(target, at, transform(middle), axis=0)
        starts = starts + np.searchsorted(at, starts)
        placed = at + np.arange(len(at))
        open_edges = np.column_stack([placed - 1, placed]).ravel()
    return target, starts
