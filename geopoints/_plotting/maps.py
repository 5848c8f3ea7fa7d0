"""A map of a pattern in its window."""

from __future__ import annotations

import math

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._geo.crs import horizontal
from geopoints._geo.projection import Transform
from geopoints._io.read.points import PointsLike, load_points
from geopoints._io.record import extra_output_name
from geopoints._plotting import style
from geopoints._plotting.style import Axes
from geopoints._run.options import Pair
from geopoints._wording import named
from geopoints.errors import InputError

MAP_SIZE = (8.0, 7.0)
_UNITS = {"metre": "m", "US survey foot": "US ft", "foot": "ft", "degree": "°"}


def plot(
    points: PointsLike | Pair,
    win: WindowLike | None = None,
    *,
    parents: PointsLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw points on their window, in the window's CRS.

    Parameters
    ----------
    points : points or pair
        A result, a ``(points, parents)`` pair, or anything that `read_points` takes.
    win : window, optional
        The window to draw beneath them. None draws no window.
    parents : points, optional
        Parents or proposals, drawn as crosses.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        ``ax.figure.savefig("map.png")`` saves the picture.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.plot(gp.matern_ii(200, 0.05, rng=1), (0, 0, 1, 1)).get_xlabel()
    'x'
    """
    if isinstance(points, list | tuple) and points and isinstance(points[0], GeoDataFrame | tuple):
        if isinstance(points, tuple) and len(points) == 2:
            points, parents = points[0], points[1] if parents is None else parents
        elif isinstance(points[0], GeoDataFrame):
            cause = f"{named('points')} is a list of realisations."
            raise InputError(cause, "Plot one, such as points[0].", argument="points")
    frame = None if win is None else as_frame(win)
    crs = None if frame is None else frame.crs
    drawn = load_points(points, argument="points", fallback_crs=crs, plain_ok=True).features
    crs = crs or drawn.crs
    ax = style.pyplot_axes(MAP_SIZE) if ax is None else ax
    if frame is not None:
        draw_window(ax, frame)
    xy = _coordinates(drawn.geometry, crs, frame)
    size = float(np.clip(110 / math.sqrt(len(xy) + 1), 0.3, 5))
    ax.plot(
        *xy.T,
        "o",
        label=f"{len(xy):,} points",
        ms=size,
        mew=0,
        color=style.BLUE,
        rasterized=len(xy) > 20_000,
        zorder=3,
    )
    if parents is not None:
        others = load_points(parents, argument="parents", fallback_crs=crs, plain_ok=True).features
        kind = extra_output_name(others) or "parents"
        ax.plot(
            *_coordinates(others.geometry, crs, frame).T,
            "+",
            label=f"{len(others):,} {kind}",
            ms=1.8 * size,
            mew=size / 3,
            color=style.VERMILION,
            zorder=4 if kind == "parents" else 2,
        )
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, markerscale=5 / size)
    label_map(ax, crs)
    return ax


def _coordinates(points: GeoSeries, crs: CRS | None, frame: Frame | None) -> FloatArray:
    xy = shapely.get_coordinates(points.to_numpy())
    if frame is None and points.crs == crs:
        return xy
    xy = Transform.between(points.crs, crs)(xy)
    return xy if frame is None else _in_one_piece(frame)(xy)


def _in_one_piece(frame: Frame) -> Transform:
    """Moves longitudes by a turn where the antimeridian would split the window."""
    back = frame.projection.backward
    if back.period is not None:
        centre = frame.to_native(((frame.region.lower + frame.region.upper) / 2)[None])
        joined = Transform(None, back.period, float(centre[0, 0]))
        if np.ptp(joined(shapely.get_coordinates(frame.geometry))[:, 0]) < back.period / 2:
            return joined
    return Transform(None, back.period, back.middle)


def draw_window(ax: Axes, frame: Frame) -> None:
    shift = _in_one_piece(frame)
    if 1 < len(frame.features) <= 2000:
        GeoSeries(shapely.transform(frame.features.boundary.to_numpy(), shift)).plot(
            ax=ax, color="#BBBBBB", linewidth=0.4, zorder=1, aspect=None
        )
    union = GeoSeries([shapely.transform(frame.geometry, shift)])
    union.plot(
        ax=ax, color=style.LAND, edgecolor=style.OUTLINE, linewidth=0.7, zorder=0, aspect=None
    )


def label_map(ax: Axes, crs: CRS | None) -> None:
    """Name the axes with their unit, and keep shapes true."""
    names, aspect = ["x", "y"], 1.0
    if crs is not None:
        unit = horizontal(crs).axis_info[0].unit_name
        kinds = ("Longitude", "Latitude") if crs.is_geographic else ("Easting", "Northing")
        names = [f"{kind} ({_UNITS.get(unit, unit)})" for kind in kinds]
        if crs.is_geographic:
            aspect = 1 / max(math.cos(math.radians(sum(ax.get_ylim()) / 2)), 0.1)
    ax.set(xlabel=names[0], ylabel=names[1], aspect=aspect)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=6)
    ax.tick_params(labelsize="small")
