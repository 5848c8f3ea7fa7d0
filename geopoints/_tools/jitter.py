"""Moving points at random, so that they no longer show where they were."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray
from numpy.typing import ArrayLike
from pyproj import CRS

from geopoints import _checks, _units
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.geometry import make_points
from geopoints._engine.rings import Random, Rings
from geopoints._engine.streams import Seed, Streams, resolve_seed
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._geo.crs import horizontal
from geopoints._geo.projection import (
    Transform,
    ellipsoid,
    geodetic,
    projection_for_points,
)
from geopoints._io.columns import numeric_column, require_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, is_table, point_layer
from geopoints._io.tables import headers
from geopoints._io.write.output import attributes_of
from geopoints._run.options import seeded
from geopoints._run.record import RunRecord
from geopoints._surfaces.arguments import values_for_each
from geopoints._tools.giveaways import giveaways
from geopoints._tools.thin import unchanged_rows, warn_of_order
from geopoints._units import Length
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

#: Metres beyond the points within which their own projection is still trusted.
_NEARBY = 50_000
#: A window's metres may be longer than those on the ground, if the user chose its projection.
_SLACK = 1.4
_MOST_NAMED = 10


@seeded
def jitter(
    points: PointsLike,
    r: Length | ArrayLike,
    win: WindowLike | None = None,
    *,
    min_r: Length | ArrayLike = 0,
    rng: Seed = None,
) -> GeoDataFrame:
    """Move each point once, to a uniform place within a disc or a ring around it.

    The move cannot be undone or replayed: the run record holds no seed, and nothing about the
    original points or the window. A warning names any columns that look like old coordinates.

    Parameters
    ----------
    points : points
        A GeoDataFrame of points, or anything that `read_points` takes.
    r : float, str or array_like
        The longest move: metres on the ground, text such as "2 km", a column of metres, or a
        number for each point.
    win : window, optional
        An area that the points must stay in. Each is then uniform on the part of its ring that
        is in the window, and it is an error if there is no such part.
    min_r : float, str or array_like
        The shortest move, in the same forms.
    rng : int, SeedSequence or Generator, optional
        For tests only. It is never recorded, but anyone who guesses it can undo the move. By
        default, every number comes from the operating system's secure generator.

    Returns
    -------
    GeoDataFrame
        The same rows in the same CRS, at their new places and without heights. The columns of a
        table that the coordinates were read from are left out, with a warning.

    Examples
    --------
    >>> import geopoints as gp
    >>> ponds = gp.read_points("sample_data/ponds.gpkg")
    >>> moved = gp.jitter(ponds, 200, min_r=50)
    >>> bool(moved.distance(ponds).between(50, 200).all()), moved.attrs["seed"]
    (True, None)
    """
    frame = None if win is None else as_frame(win)
    layer = point_layer(points, "points", frame.crs if frame else None)
    return jitter_layer(layer, r, frame, min_r, rng, original=points)


def jitter_layer(
    layer: Layer,
    r: object,
    frame: Frame | None,
    min_r: object,
    rng: Seed,
    *,
    original: object = None,
    drop: Sequence[str] = (),
) -> GeoDataFrame:
    """`drop` names columns to leave out of the result."""
    features = layer.features
    xy, crs = shapely.get_coordinates(features.geometry.to_numpy()), features.crs
    for column in drop:
        require_column(features, column, "drop", layer.label)
    (outer, told_outer), (inner, told_inner) = _radii(layer, r, "r"), _radii(layer, min_r, "min_r")
    _check_radii(inner, outer)
    warn_of_order(original, r=r, min_r=min_r)
    near = None
    if frame is not None:
        frame.require_area("Jitter")
        frame.meet_crs(crs, "points")
        near = partial(_near, frame, Transform.between(crs, frame.crs))
    random: Random = _secret if rng is None else Streams(resolve_seed(rng))("jitter").random
    moved = rings_around(xy, crs, inner, outer, layer.label).draw(random, near) if len(xy) else xy
    if (stuck := ~np.isfinite(moved.sum(axis=1))).any():
        raise InputError(
            f"{layer.label}: {_rows(stuck)} cannot be moved, since no place at the allowed "
            f"distances is {'on the map of its CRS' if frame is None else 'in the window'}.",
            f"Raise {named('r')}, lower {named('min_r')}, or leave those points out.",
            argument="r" if frame is None else "win",
        )
    rows = unchanged_rows(layer, original)
    table = attributes_of(rows).drop(columns=list(drop))
    if len(xy):
        is_plain = isinstance(original, pd.DataFrame) and not isinstance(original, GeoDataFrame)
        if is_plain or is_table(layer.path):
            table = _without_axes(table, layer, xy)
        _warn_of_giveaways(table, xy, crs)
    name = rows.geometry.name
    table[name] = GeometryArray(make_points(moved), crs=crs)
    result = GeoDataFrame(table[[each for each in rows.columns if each in table]], geometry=name)
    # Not even the window: it may be the points' own parcels, buffers or bounds.
    result.attrs = RunRecord("jitter", {"r": told_outer, "min_r": told_inner}, None).attrs()
    return result


def _secret(count: int) -> FloatArray:
    """Unlike a seeded stream, these tell nothing of each other to someone who knows a few moves."""
    return (np.frombuffer(os.urandom(8 * count), np.uint64) >> np.uint64(11)) / 2.0**53


def _radii(layer: Layer, value: object, name: str) -> tuple[FloatArray, object]:
    """Each point's radius, and what the run record says of it."""
    features = layer.features
    told: object
    if isinstance(value, str) and not _units.is_quantity(value):
        radii, told = numeric_column(features, value, name, layer.label), value
    elif (given := values_for_each(value, len(features), name)) is not None:
        radii, told = given, {"kind": "array"}
    else:
        told = metres = _units.length(value, name, positive=name == "r")
        radii = np.full(len(features), metres)
    if (wrong := ~np.isfinite(radii) | (radii < 0)).any():
        cause = f"{named(name)} is empty, infinite or negative in {_rows(wrong)}."
        raise InputError(cause, "Give every point a distance in metres.", argument=name)
    return radii, told


def _check_radii(inner: FloatArray, outer: FloatArray) -> None:
    if (wrong := (inner >= outer) & (inner > 0)).any():
        where = "" if wrong.all() else f" in {_rows(wrong)}"
        cause = f"{named('min_r')} is not less than {named('r')}{where}."
        raise InputError(cause, f"Lower it, or raise {named('r')}.", argument="min_r")
    if not outer.all():
        _checks.warn(f"{named('r')} is zero in {_rows(outer == 0)}, so those points do not move.")


def _rows(chosen: BoolArray) -> str:
    rows = np.flatnonzero(chosen) + 1
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    listed = ", ".join(map(str, rows[:_MOST_NAMED]))
    return f"{'row' if len(rows) == 1 else 'rows'} {listed}{more} (counted from 1)"


def rings_around(
    xy: FloatArray, crs: CRS | None, inner: FloatArray, outer: FloatArray, label: str
) -> Rings:
    """In the points' own projection where that is true to scale, and else on the ellipsoid."""
    projection = projection_for_points(crs, xy, None, label)
    is_true = projection.is_linear and projection.metric.is_flat and outer.max() <= _NEARBY
    if crs is None or is_true or horizontal(crs).is_engineering:

        def across(ring: IntArray, distance: FloatArray, azimuth: FloatArray) -> FloatArray:
            steps = np.column_stack([np.sin(azimuth), np.cos(azimuth)])
            return xy[ring] + steps * (distance / projection.scale)[:, None]

        return Rings(inner, outer, across)
    base, earth = geodetic(horizontal(crs)), ellipsoid(horizontal(crs))
    degrees = math.degrees(base.axis_info[0].unit_conversion_factor)
    lonlat = Transform.between(crs, base, 0.0)(xy) * degrees
    # Longitudes from 0 to 360 stay so.
    back = Transform.between(base, crs, 180.0 if xy[:, 0].max() > 180 / degrees else 0.0)

    def around(ring: IntArray, distance: FloatArray, azimuth: FloatArray) -> FloatArray:
        # pyproj takes an array of one element for a scalar; a list keeps it a sequence.
        start = np.array([*lonlat[ring].T, np.degrees(azimuth), distance])
        lon, lat, _ = earth.fwd(*(start.tolist() if len(ring) == 1 else start))
        return back(np.column_stack([lon, lat]) / degrees)

    return Rings(inner, outer, around, (2 * earth.a + earth.b) / 3)


def _near(
    frame: Frame, to_window: Transform, xy: FloatArray, reach: FloatArray | None
) -> BoolArray:
    region, places = frame.region, frame.to_metric(to_window(xy))
    near = np.isfinite(places[:, 0]) & np.isfinite(places[:, 1])
    if reach is None:
        near[near] = region.contains(places[near])
    else:
        near[near] = region.near(places[near], _SLACK * reach[near] + region.tolerance)
    return near


def _without_axes(table: pd.DataFrame, layer: Layer, xy: FloatArray) -> pd.DataFrame:
    """A table without the columns that its coordinates were read from, which the reader keeps."""
    pairs = headers.candidates(list(table), layer.read_with.get("x"), layer.read_with.get("y"))
    suspects = table.iloc[:, sorted({at for pair in pairs for at in (pair.x, pair.y)})]
    if axes := giveaways(suspects, xy, layer.features.crs, by_name=False):
        _checks.warn(
            f"{layer.label}: left out the columns {', '.join(axes)}, which hold the old "
            "coordinates."
        )
    return table.drop(columns=axes)


def _warn_of_giveaways(table: pd.DataFrame, xy: FloatArray, crs: CRS | None) -> None:
    names = giveaways(table, xy, crs)
    if "unit_id" in table and "unit_id" not in names:  # A design's own key to its cell or feature.
        names.append("unit_id")
    if not isinstance(table.index, pd.RangeIndex):
        names += [f"{name} (the index)" for name in giveaways(table.index.to_frame(), xy, crs)]
    if names:
        remedy = either(python="Drop them", cli=f"Leave them out with {keyword('drop')}")
        _checks.warn(
            f"These columns look like the old coordinates, and would undo the move: "
            f"{', '.join(names)}. {remedy} before you share the result."
        )
