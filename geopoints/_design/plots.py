"""`lay_plots`: circles, squares and clusters of them around sites."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geopoints import _units
from geopoints._checks import must_be, warn
from geopoints._design.given import design_record
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.disc_overlap import DiscAreas
from geopoints._engine.geometry import GEOS_LOCK
from geopoints._engine.metrics import Sphere
from geopoints._frames.frame import Frame, free_names
from geopoints._frames.window import WindowLike, as_frame
from geopoints._geo.crs import horizontal
from geopoints._geo.projection import full_turn
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, point_layer
from geopoints._io.write.output import attributes_of
from geopoints._run.record import RunRecord, points_record
from geopoints._run.recording import replayable
from geopoints._tools.jitter import rings_around
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError

_TURNS = np.arange(128) * (2 * math.pi / 128)
_CIRCLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


@replayable(window="frame")
def lay_plots(
    sites: PointsLike,
    radius: Length | None = None,
    *,
    side: Length | None = None,
    offsets: Sequence[tuple[Length, Length]] | FloatArray | None = None,
    frame: WindowLike | None = None,
) -> GeoDataFrame:
    """Lay out a circular or square plot, or a cluster of subplots, at each site.

    Distances are metres on the ground, or text with a unit such as "24 ft". North is that of the
    sites' projection if it is true to scale within 1%, and otherwise true north.

    Parameters
    ----------
    sites : points
        A design, or anything that `read_points` takes.
    radius : float or str, optional
        The radius of a circular plot.
    side : float or str, optional
        Instead of `radius`: the side of a square plot, whose edges run north and east.
    offsets : sequence of pairs, optional
        For a cluster: how far the centre of each subplot is to the east and to the north of the
        site. Include ``(0, 0)`` for a subplot at the site itself.
    frame : window, optional
        The polygons or the raster that was surveyed, in any CRS.

    Returns
    -------
    GeoDataFrame
        A polygon for each plot or subplot, in the sites' CRS and with their columns. It adds
        `subplot` (from 1, with `offsets`), `plot_area` (m²) and `in_frame` (the share of that area
        in `frame`). Both numbers are those of the true circle, which is drawn with 128 sides.

    Examples
    --------
    >>> import geopoints as gp
    >>> plots = gp.lay_plots([(0, 0), (50, 50)], 10, frame=(0, 0, 100, 100))
    >>> plots[["plot_area", "in_frame"]].round(2)
       plot_area  in_frame
    0     314.16      0.25
    1     314.16      1.00
    """
    area = None if frame is None else as_frame(frame, "frame")
    layer = point_layer(sites, "sites", area.crs if area else None)
    if (radius is None) == (side is None):
        raise InputError(
            f"The size of a plot is {'missing' if radius is None else 'given twice'}.",
            f"Give either {named('radius')} for circles or {named('side')} for squares.",
            argument="radius",
        )
    is_round, name = side is None, "radius" if side is None else "side"
    size = _units.length(radius if is_round else side, name, positive=True)
    steps = np.zeros((1, 2)) if offsets is None else _offsets(offsets)
    crs, count = layer.features.crs, len(layer.features)
    outline = size * (_CIRCLE if is_round else _SQUARE)
    places = _laid_out(layer, steps[:, None] + np.vstack([[0, 0], outline]), name)
    added: dict[str, FloatArray | IntArray] = {}
    if offsets is not None:
        added["subplot"] = np.tile(np.arange(1, len(steps) + 1), count)
    added["plot_area"] = np.full(len(places), math.pi * size**2 if is_round else size**2)
    if area is not None:
        added["in_frame"] = _shares(area, places, crs, size if is_round else None)
        if count and not added["in_frame"].any():
            warn(f"No plot of {layer.label} is in {area.label}. Check the CRS of both.")
    table = attributes_of(layer.features)
    table = table.set_axis(free_names(list(map(str, table.columns)), added), axis="columns")
    table = table.iloc[np.arange(count).repeat(len(steps))].reset_index(drop=True)
    plots = GeoDataFrame(table.assign(**added), geometry=_polygons(places), crs=crs)
    parameters = {
        "sites": points_record(layer),
        name: size,
        "offsets": None if offsets is None else steps.tolist(),
    }
    plots.attrs = RunRecord("lay_plots", parameters, None, **area.record if area else {}).attrs()
    if design := design_record(layer.features):
        plots.attrs["design"] = {key: value for key, value in design.items() if key != "points"}
    return plots


def _offsets(offsets: object) -> FloatArray:
    pairs = np.array(offsets, dtype=object)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise must_be("offsets", "pairs of distances to the east and to the north", offsets)
    steps = np.array([_signed_length(one) for one in pairs.flat]).reshape(-1, 2)
    if len(np.unique(steps, axis=0)) < len(steps):
        cause = f"{named('offsets')} has two subplots at one place."
        raise InputError(cause, "Give each place once.", argument="offsets")
    return steps


def _signed_length(value: object) -> float:
    if isinstance(value, str) and value.strip().startswith("-"):
        return -_units.length(value.strip()[1:], "offsets")
    if isinstance(value, int | float | np.integer | np.floating) and value < 0:
        return -_units.length(-value, "offsets")
    return _units.length(value, "offsets")


def _laid_out(layer: Layer, pattern: FloatArray, name: str) -> FloatArray:
    """For each plot, its centre and then its corners, in the sites' CRS."""
    xy, crs = shapely.get_coordinates(layer.features.geometry.to_numpy()), layer.features.crs
    if len(xy) == 0:
        return np.empty((0, *pattern.shape[1:]))
    east, north = np.tile(pattern.reshape(-1, 2), (len(xy), 1)).T
    site, distance = np.arange(len(xy)).repeat(len(east) // len(xy)), np.hypot(east, north)
    walk = rings_around(xy, crs, distance, distance, layer.label).walk
    places = walk(site, distance, np.arctan2(east, north)).reshape(-1, *pattern.shape[1:])
    if np.isfinite(places).all():
        places = _unwrapped(places, None if crs is None else full_turn(horizontal(crs)))
        if shapely.is_valid(_polygons(places)).all() and _surround_their_centres(places):
            return places
    raise InputError(
        f"Some plots of {layer.label} cannot be drawn in its CRS, since they hold a pole, cross "
        "the edge of the map, or are too small for its coordinates.",
        f"Reproject the sites, or check {named(name)}.",
        argument="sites",
    )


def _unwrapped(places: FloatArray, period: float | None) -> FloatArray:
    """A plot on the antimeridian stays in one piece, on the side of its centre."""
    if period:
        places[..., 0] -= period * np.round((places[..., 0] - places[:, :1, 0]) / period)
    return places


def _polygons(places: FloatArray) -> ShapeArray:
    return np.asarray(shapely.polygons(places[:, 1:]), dtype=object)


def _surround_their_centres(places: FloatArray) -> bool:
    return bool(shapely.contains_xy(_polygons(places), *places[:, 0].T).all())


def _shares(frame: Frame, places: FloatArray, crs: CRS | None, radius: float | None) -> FloatArray:
    if frame.region.dimension != 2:
        raise InputError(
            f"{frame.label} holds {frame.noun}, so no share of a plot's area is in it.",
            f"Give polygons or a raster, or leave {named('frame')} out.",
            argument="frame",
        )
    frame.meet_crs(crs, "sites")
    if frame.cells is not None or frame.region.metric.is_flat:
        frame = frame.outlined("The share of a plot")
    polygon, metric = frame.region.polygon, frame.region.metric
    on_map = frame.to_metric(places.reshape(-1, 2), crs).reshape(places.shape)
    shares, seen = np.zeros(len(places)), np.isfinite(on_map).all(axis=(1, 2))
    if radius is not None and metric.is_flat:
        shares[seen] = DiscAreas(polygon)(on_map[seen, 0], radius) / (math.pi * radius**2)
    elif isinstance(metric, Sphere):
        turn = np.array([2 * metric.half_turn, 0])
        whole = _unwrapped(on_map[seen], turn[0])
        for side in (-1, 0, 1):
            shares[seen] += _overlaid(polygon, _polygons(whole + side * turn))
    else:
        shares[seen] = _overlaid(polygon, _polygons(on_map[seen]))
    return shares.clip(0, 1)


def _overlaid(polygon: shapely.Geometry, plots: ShapeArray) -> FloatArray:
    with GEOS_LOCK:
        shapely.prepare(polygon)
        inside, met = shapely.contains(polygon, plots), shapely.intersects(polygon, plots)
    shares, cut = inside.astype(float), plots[met & ~inside]
    shares[met & ~inside] = shapely.area(shapely.intersection(cut, polygon)) / shapely.area(cut)
    return shares
