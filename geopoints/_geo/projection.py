"""Between a layer's own CRS and metres on the ground."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pyproj
import shapely
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import (
    LambertAzimuthalEqualAreaConversion,
    LambertCylindricalEqualAreaConversion,
)
from shapely.geometry.base import BaseGeometry

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._engine.metrics import FLAT, Metric, Sphere
from geopoints._geo.crs import WGS84, horizontal, unbound
from geopoints._geo.datum import DatumCheck
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_ALLOWED_ERROR = 0.01
_REFUSED_ERROR = 0.35
_PROBES = 400
#: How the name of a projection that was made for one window begins.
LOCAL_NAME = "Lambert azimuthal equal-area at"


@dataclass(frozen=True)
class Transform:
    """Coordinates from one CRS to another, x (east) first."""

    transformer: Transformer | None = None
    #: Where the target's x repeats, as longitude does: the period, and the middle of our turn.
    period: float | None = None
    middle: float = 0.0
    check_datum: DatumCheck | None = field(default=None, compare=False)

    @classmethod
    def between(cls, source: CRS | None, target: CRS | None, near_x: float = 0.0) -> Transform:
        """A side with no CRS is taken to be in the other's."""
        if source is None or target is None:
            return cls()
        source, target = horizontal(source), horizontal(target)
        period = full_turn(target)
        if source.equals(target, ignore_axis_order=True):
            return cls(None, period, near_x)
        try:
            transformer = Transformer.from_crs(source, target, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"There is no transformation from {source.name} to {target.name}.",
                "Put the layers in one CRS that has a place on Earth.",
                argument=None,
            ) from None
        return cls(transformer, period, near_x, DatumCheck(source, target))

    def __call__(self, xy: FloatArray) -> FloatArray:
        if self.transformer is not None and len(xy):
            if self.check_datum is not None:
                self.check_datum(self.transformer, xy)
            # pyproj takes an array of one element for a scalar; a list keeps it a sequence.
            x, y = xy.T.tolist() if len(xy) == 1 else xy.T
            xy = np.column_stack(self.transformer.transform(x, y))
        if self.period is not None:
            turns = (xy[:, 0] - self.middle) / self.period
            beyond = np.isfinite(turns) & (np.abs(turns) > 0.5 + 1e-12)
            if beyond.any():
                xy = xy.copy()
                xy[beyond, 0] -= np.round(turns[beyond]) * self.period
        return xy


def to_wgs84(xy: FloatArray, crs: CRS) -> FloatArray:
    """Longitude, from -180 to 180, and latitude in WGS 84. Further columns, such as z, are kept.

    It warns if the datum shift is unknown. A place off the map of its CRS comes out infinite.

    >>> to_wgs84(np.array([[500_000.0, 0.0]]), CRS(32633)).round(6).tolist()
    [[15.0, 0.0]]
    """
    return np.column_stack([Transform.between(crs, WGS84)(xy[:, :2]), xy[:, 2:]])


@dataclass(frozen=True)
class Projection:
    """The way from a window's CRS to its metric CRS and back."""

    crs: CRS | None = None
    metric_crs: CRS | None = None
    #: Metres in the unit of the CRS that is measured in.
    scale: float = 1.0
    forward: Transform = Transform()
    backward: Transform = Transform()
    #: The worst relative error of a distance in the metric CRS, over the window.
    error: float = 0.0
    metric: Metric = FLAT
    #: For a map of the whole Earth, the longitude of its middle.
    middle_longitude: float = 0.0

    @property
    def is_linear(self) -> bool:
        return self.forward.transformer is None

    def to_metric(self, xy: FloatArray) -> FloatArray:
        xy = self.forward(xy)
        return xy if self.scale == 1 else xy * self.scale

    def to_native(self, xy: FloatArray) -> FloatArray:
        return self.backward(xy if self.scale == 1 else xy / self.scale)


def full_turn(crs: CRS) -> float | None:
    """360 degrees in a geographic CRS's unit."""
    return round(2 * math.pi / _unit(crs), 6) if crs.is_geographic else None


def choose_projection(
    crs: CRS | None, geometry: BaseGeometry, requested: CRS | None, label: str
) -> Projection:
    """The best single projection, with a warning or an error where distances are off in it."""
    projection = _best_projection(crs, geometry, requested, label)
    _judge(projection.error, requested, label)
    return projection


def measuring_projection(
    crs: CRS | None, geometry: BaseGeometry, requested: CRS | None, label: str
) -> Projection:
    """One projection where that is true to 1%, and otherwise a map of the whole Earth."""
    projection = _best_projection(crs, geometry, requested, label)
    if crs is None or requested is not None or projection.error <= _ALLOWED_ERROR:
        _judge(projection.error, requested, label)
        return projection
    flat = horizontal(crs)
    probes = on_the_map(flat, spread_over(geometry))
    base, middle = geodetic(flat), 0.0
    if flat.equals(base, ignore_axis_order=True):
        middle = math.degrees(_unit(base)) * float(probes[:, 0].min() + probes[:, 0].max()) / 2
    plane = ProjectedCRS(
        LambertCylindricalEqualAreaConversion(0, (middle + 180) % 360 - 180),
        name=f"Cylindrical equal-area at longitude {middle:g}, with distances round the Earth",
        geodetic_crs=base,
    )
    pole = Transform.between(base, plane)(np.radians([[middle, 90.0]]) / _unit(base))[0, 1]
    sphere = Sphere(math.pi * ellipsoid(base).a, float(pole))
    projection = _projection(crs, plane, probes, label)
    return replace(projection, error=math.inf, metric=sphere, middle_longitude=middle)


def projection_for_points(
    crs: CRS | None, xy: FloatArray, requested: CRS | None, label: str
) -> Projection:
    """`measuring_projection` for any number of points, at least one."""
    outermost = np.append(xy.argmin(axis=0), xy.argmax(axis=0))
    some = np.vstack([xy[outermost], xy[:: len(xy) // (4 * _PROBES) + 1]])
    return measuring_projection(crs, shapely.MultiPoint(some), requested, label)


def metres_in_unit(crs: CRS) -> float:
    """The length of one unit of a CRS; for an angle, along the equator."""
    flat = horizontal(crs)
    return _unit(flat) * (ellipsoid(flat).a if flat.is_geographic else 1)


def ground_lengths(crs: CRS, start: FloatArray, end: FloatArray) -> FloatArray:
    """The distances on the ellipsoid between pairs of places."""
    flat = horizontal(crs)
    first, last = _degrees(flat, start), _degrees(flat, end)
    return np.array(ellipsoid(flat).inv(*first.T, *last.T)[2], ndmin=1)


def _best_projection(
    crs: CRS | None, geometry: BaseGeometry, requested: CRS | None, label: str
) -> Projection:
    """The layer's own projection if it is true to 1% over the geometry, else a local one."""
    if crs is None:
        if requested is not None:
            raise InputError(
                f"{named('metric_crs')} needs {label} to have a CRS.",
                f"Name that with {keyword('crs')}.",
                argument="metric_crs",
            )
        return Projection()
    flat = horizontal(crs)
    if flat.is_engineering and requested is None:
        return Projection(crs, _in_metres(flat), _unit(flat))
    if not (flat.is_projected or flat.is_geographic):
        raise InputError(
            f"The CRS of {label}, {crs.name}, is neither projected nor geographic.",
            "Reproject it.",
            argument=None,
        )
    probes = on_the_map(flat, spread_over(geometry))
    if requested is not None and not requested.is_projected:
        raise InputError(
            f"{named('metric_crs')} must be a projected CRS, and {requested.name} is not.",
            "Give one such as a UTM zone, or leave it out.",
            argument="metric_crs",
        )
    if requested is None and flat.is_projected and "Pseudo" not in _method(flat):
        own = _projection(crs, flat, probes, label)
        if (error := _scale_error(own, probes)) <= _ALLOWED_ERROR:
            return replace(own, error=error)
    plane = local_equal_area(flat, probes, label) if requested is None else horizontal(requested)
    try:
        projection = _projection(crs, plane, probes, label)
    except InputError:
        if requested is not None:
            raise
        return Projection(crs, plane, error=math.inf)  # It reaches the far side of the Earth.
    return replace(projection, error=_scale_error(projection, probes))


def _judge(error: float, requested: CRS | None, label: str) -> None:
    if error <= _ALLOWED_ERROR:
        return
    size = f"up to {error:.1%}" if error < 10 else "any amount"
    if requested is None:
        cause = (
            f"Grids and summary functions need one flat map, and {label} is too large for one "
            f"projection: areas are right, but distances are off by {size}."
        )
        remedy = "Split it into smaller windows."
    else:
        cause = (
            f"In {named('metric_crs')} ({requested.name}), distances over {label} are off by "
            f"{size}, and areas may be too."
        )
        remedy = f"Leave {named('metric_crs')} out to have one chosen."
    if error > _REFUSED_ERROR:
        raise InputError(cause, remedy, argument=None if requested is None else "metric_crs")
    warn(f"{cause} {remedy}")


def _off_the_map(crs: CRS, label: str) -> InputError:
    cause = f"Part of {label} lies off the map of its CRS, {crs.name}."
    return InputError(cause, "Check the CRS.", argument=None)


def _unit(crs: CRS) -> float:
    return float(crs.axis_info[0].unit_conversion_factor)


def _method(crs: CRS) -> str:
    operation = unbound(crs).coordinate_operation
    return "" if operation is None else operation.method_name


def _in_metres(crs: CRS) -> CRS:
    if _unit(crs) == 1:
        return crs
    description = crs.to_json_dict()
    plane = description.get("source_crs", description)
    for key in ("id", "ids"):
        plane.pop(key, None)
        plane["coordinate_system"].pop(key, None)
    plane["name"] += " in metres"
    for axis in plane["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict(description)


def spread_over(geometry: BaseGeometry) -> FloatArray:
    """Places spread over a geometry: its extremes, its outline and its inside."""
    left, bottom, right, top = geometry.bounds
    vertices = shapely.get_coordinates(geometry)
    extremes = vertices[np.append(vertices.argmin(axis=0), vertices.argmax(axis=0))]
    if len(vertices) < _PROBES and shapely.get_dimensions(geometry) > 0:
        longest = max(right - left, top - bottom) / 32
        vertices = shapely.get_coordinates(shapely.segmentize(geometry, longest))
    x, y = np.meshgrid(np.linspace(left, right, 9), np.linspace(bottom, top, 9))
    inside = shapely.contains_xy(geometry, x, y)
    thinned = vertices[:: len(vertices) // _PROBES + 1]
    return np.vstack([extremes, thinned, np.column_stack([x[inside], y[inside]])])


def _projection(crs: CRS, plane: CRS, probes: FloatArray, label: str) -> Projection:
    middle = float(probes[:, 0].min() + probes[:, 0].max()) / 2
    forward, backward = Transform.between(crs, plane), Transform.between(plane, crs, middle)
    if backward.period is None and forward.transformer is not None:
        # A cylindrical map, such as Web Mercator, may be drawn on past its edge.
        slip = np.abs(backward(forward(probes)) - probes)
        lost = slip.max(axis=1) * _unit(crs) > 1000
        if lost.any():
            period = float(slip[lost, 0].max())
            if not (math.isfinite(period) and np.allclose(slip[lost], [period, 0], atol=1)):
                raise _off_the_map(crs, label)
            backward = replace(backward, period=period, middle=middle)
    return Projection(crs, _in_metres(plane), _unit(plane), forward, backward)


def geodetic(crs: CRS) -> CRS:
    """The plain longitude and latitude under a CRS, even under a rotated pole."""
    base = unbound(crs).geodetic_crs
    assert base is not None
    return base.source_crs if base.is_derived and base.source_crs else base


def ellipsoid(crs: CRS) -> pyproj.Geod:
    geod = geodetic(crs).get_geod()
    assert geod is not None
    return geod


def _degrees(crs: CRS, xy: FloatArray) -> FloatArray:
    base = geodetic(crs)
    return Transform.between(crs, base)(xy) * math.degrees(_unit(base))


def on_the_map(crs: CRS, xy: FloatArray) -> FloatArray:
    """Coordinates with those that rounding left just beyond a world map's outline pulled in."""
    if crs.is_geographic:
        return xy
    for share in (1e-9, 1e-6, 1e-4):
        lost = ~np.isfinite(_degrees(crs, xy)).all(axis=1)
        if not lost.any():
            break
        xy = np.where(np.reshape(lost, (-1, 1)), xy * (1 - share), xy)
    return xy


def _scale_error(projection: Projection, probes: FloatArray) -> float:
    """The worst relative error of a short distance, in any direction, at any of the probes."""
    plane = projection.metric_crs
    assert plane is not None
    start = projection.to_metric(probes)
    if not np.isfinite(start).all():
        return math.inf
    step = 100.0
    steps = np.array([[0, 0], [step, 0], [0, step], [step, step]])
    here, *there = _degrees(plane, (start + steps[:, None]).reshape(-1, 2)).reshape(4, -1, 2)
    geod = geodetic(plane).get_geod()
    assert geod is not None
    xx, yy, diagonal = (
        (geod.inv(here[:, 0], here[:, 1], end[:, 0], end[:, 1])[2] / step) ** 2 for end in there
    )
    # The axes of Tissot's ellipse are the roots of the eigenvalues of the metric.
    spread = np.hypot((xx - yy) / 2, (diagonal - xx - yy) / 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.abs(1 / np.sqrt((xx + yy) / 2 + np.array([-spread, spread])) - 1)
    return float(np.nan_to_num(errors, nan=math.inf).max())


def local_equal_area(crs: CRS, probes: FloatArray, label: str) -> CRS:
    lon, lat = np.radians(_degrees(crs, probes)).T
    if not np.isfinite(lon + lat).all():
        raise _off_the_map(crs, label)
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    centre = places[0]
    for step in range(2, 300):  # Towards the centre of the smallest ball around the places.
        centre = centre + (places[((places - centre) ** 2).sum(axis=1).argmax()] - centre) / step
    x, y, z = centre
    latitude = round(math.degrees(math.atan2(z, math.hypot(x, y))), 2)
    longitude = round(math.degrees(math.atan2(y, x)), 2)
    if abs(latitude) > 89:  # PROJ's oblique formulas lose digits this close to a pole.
        latitude, longitude = math.copysign(90, latitude), 0.0
    return ProjectedCRS(
        LambertAzimuthalEqualAreaConversion(latitude, longitude),
        name=f"{LOCAL_NAME} latitude {latitude:g}, longitude {longitude:g}",
        geodetic_crs=geodetic(crs),
    )
