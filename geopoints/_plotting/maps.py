"""A map of a pattern in its window."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geopoints._axes import MAP_SIZE as MAP_SIZE
from geopoints._axes import label_map
from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._geo.projection import Transform
from geopoints._io.read.points import PointsLike, load_points
from geopoints._io.record import extra_output_name
from geopoints._plotting import style
from geopoints._plotting.style import Axes
from geopoints._run.options import Pair
from geopoints._wording import named
from geopoints.errors import InputError

_FAINT, _CELLS = "#BBBBBB", "#DDDCD0"
#: Okabe and Ito's.
_COLOURS = (style.BLUE, "#E69F00", "#009E73", "#CC79A7", "#56B4E9", style.VERMILION, "#000000")
_PIXELS = 1000
#: More points than this are stored as pixels, even in a PDF.
_MOST_SHAPES = 20_000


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
        A result, a ``(points, parents)`` pair, or anything that `read_points` takes. A
        ``category`` column of up to 20 values, as `dot_density` gives, colours them.
    win : window, optional
        The polygons, lines, points or raster cells to draw beneath them.
        None draws no window.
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
    size = _marker_size(len(xy))
    is_coloured = _draw_points(ax, xy, size, drawn.get("category"))
    if parents is not None:
        others = load_points(parents, argument="parents", fallback_crs=crs, plain_ok=True).features
        kind = extra_output_name(others) or "parents"
        ax.plot(
            *_coordinates(others.geometry, crs, frame).T,
            "+",
            label=style.literal(f"{len(others):,} {kind}"),
            ms=1.8 * size,
            mew=size / 3,
            color=style.VERMILION,
            zorder=4 if kind == "parents" else 2,
        )
    if is_coloured:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=5 / size)
    elif parents is not None:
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
    if back.period is not None and frame.cells is None:
        centre = frame.to_native(((frame.region.lower + frame.region.upper) / 2)[None])
        joined = Transform(None, back.period, float(centre[0, 0]))
        if np.ptp(joined(shapely.get_coordinates(frame.geometry))[:, 0]) < back.period / 2:
            return joined
    return Transform(None, back.period, back.middle)


def draw_window(ax: Axes, frame: Frame) -> None:
    shift = _in_one_piece(frame)
    if frame.cells is not None:
        _draw_cells(ax, frame)
        return
    whole = GeoSeries([shapely.transform(frame.geometry, shift)])
    if frame.point_features is not None:
        x, y = shapely.get_coordinates(whole.to_numpy()).T
        size = _marker_size(len(x))
        ax.scatter(x, y, size**2, _FAINT, linewidths=0, rasterized=len(x) > _MOST_SHAPES, zorder=1)
    elif frame.per == "length":
        whole.plot(ax=ax, color=style.OUTLINE, linewidth=0.7, zorder=1, aspect=None)
    else:
        if 1 < len(frame.features) <= 2000:
            GeoSeries(shapely.transform(frame.features.boundary.to_numpy(), shift)).plot(
                ax=ax, color=_FAINT, linewidth=0.4, zorder=1, aspect=None
            )
        whole.plot(
            ax=ax, color=style.LAND, edgecolor=style.OUTLINE, linewidth=0.7, zorder=0, aspect=None
        )


def _draw_cells(ax: Axes, frame: Frame) -> None:
    """A picture of the cells, since tracing those of a large raster would take too long."""
    from matplotlib.colors import to_rgba

    left, bottom, right, top = frame.bounds
    centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
    x, y = np.meshgrid(left + centres * (right - left), top - centres * (top - bottom))
    inside = frame.locator.first_holder(np.column_stack([x.ravel(), y.ravel()])) >= 0
    picture = np.outer(inside, to_rgba(_CELLS)).reshape(_PIXELS, _PIXELS, 4)
    ax.imshow(picture, extent=(left, right, bottom, top), interpolation="nearest", zorder=0)
    ax.use_sticky_edges = False
    ax.autoscale()


def _marker_size(count: int) -> float:
    return float(np.clip(110 / math.sqrt(count + 1), 0.3, 5))


def _draw_points(ax: Axes, xy: FloatArray, size: float, category: pd.Series | None) -> bool:
    """Returns whether they have several colours, which need a legend."""
    from matplotlib import colormaps
    from matplotlib.colors import to_rgba_array

    look: dict[str, Any] = {"linestyle": "", "marker": "o", "ms": size, "mew": 0, "zorder": 3}
    rasterized = len(xy) > _MOST_SHAPES
    codes, names = pd.factorize(pd.Series() if category is None else category.map(str), sort=True)
    if not 1 < len(names) <= 20:
        label = f"{len(xy):,} points"
        ax.plot(*xy.T, label=label, color=style.BLUE, rasterized=rasterized, **look)
        return False
    colours = colormaps["tab20"](range(20)) if len(names) > len(_COLOURS) else _COLOURS
    palette = to_rgba_array(colours)
    # All in one, in their own order, so that no category lies on top of the others.
    x, y = xy.T
    ax.scatter(x, y, size**2, palette[codes], linewidths=0, rasterized=rasterized, zorder=3)
    for name, colour, count in zip(names, palette, np.bincount(codes), strict=False):
        # Matplotlib leaves a label out of the legend if it starts with an underscore.
        label = f"{' ' * name.startswith('_')}{style.literal(name)} ({count:,})"
        ax.plot([], [], label=label, color=colour, **look)
    return True
