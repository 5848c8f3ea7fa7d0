"""Windows: the polygons, lines or raster cells that points fall in."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._checks import must_be, show
from geopoints._engine.geometry import bend
from geopoints._frames.box import Box, BoxFrame
from geopoints._frames.frame import Frame
from geopoints._frames.lines import LineFrame
from geopoints._frames.points import PointFrame
from geopoints._frames.polygons import PolygonFrame
from geopoints._frames.raster import RasterFrame
from geopoints._frames.raster_cells import RasterCells
from geopoints._geo.crs import CrsLike, crs_text, parse_crs
from geopoints._geo.projection import full_turn
from geopoints._io.read.layers import Layer, LayerLike, read_layer
from geopoints._io.read.points import is_table, load_points
from geopoints._io.read.rasters import NoData, RasterObject, is_raster, open_raster
from geopoints._io.read.where import matching_rows
from geopoints._io.sources import existing, is_path
from geopoints._io.tables.wkt import has_wkt
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_MAX_RECORDED_RANGES = 200


class Window:
    """Where points may fall, ready to measure in metres. `read_window` makes one.

    Reading and projecting happen once, so reuse a window for many calls.

    Examples
    --------
    >>> import geopoints as gp
    >>> forest = gp.read_window("sample_data/forest.gpkg")
    >>> round(forest.area / 10_000), len(forest.features)
    (391, 47)
    """

    def __init__(self, frame: Frame) -> None:
        if not isinstance(frame, Frame):
            raise InputError(
                "A Window is not made directly.",
                "Use geopoints.read_window(source).",
                argument=None,
            )
        self._frame = frame

    @property
    def area(self) -> float:
        """The area on the ground in m²; for a `Box`, its volume. Lines and points have none."""
        region = self._frame.region
        return region.measure if region.dimension == region.ndim else 0.0

    @property
    def length(self) -> float:
        """The length of its lines on the ground, in metres. An area or points have none."""
        return self._frame.measure if self._frame.per == "length" else 0.0

    @property
    def crs(self) -> CRS | None:
        """The window's own CRS, which results have too."""
        return self._frame.crs

    @property
    def metric_crs(self) -> CRS | None:
        """The CRS, in metres, in which distances and areas are measured."""
        return self._frame.projection.metric_crs

    @property
    def geometry(self) -> BaseGeometry:
        """The union of the features, in `crs`."""
        return self._frame.geometry

    @property
    def features(self) -> GeoDataFrame:
        """A copy of the features with their attributes, repaired where need be, in `crs`.

        A raster has a feature for each value, or just one if it has over 256 values.
        """
        return self._frame.features.copy()

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return self.geometry.__geo_interface__

    def _repr_html_(self) -> str:
        """A small map, and the facts of `repr`, for a notebook."""
        return f"<div>{outline_svg(self._frame)}<br><code>{escape(repr(self))}</code></div>"

    def __repr__(self) -> str:
        measure, unit = (self.length, "m") if self.length else (self.area, "m²")
        size = f"{measure:g} plain units" if self.crs is None else f"{measure:,.0f} {unit}"
        size = size if measure else "points"
        crs = "no CRS" if self.crs is None else self.crs.name
        return f"<Window: {self._frame.summary}, {size}, {crs}>"


#: What `read_window` takes.
WindowLike = LayerLike | RasterObject | Window | Box | Sequence[float] | NDArray[np.float64]


def read_window(
    source: WindowLike | None,
    *,
    layer: str | None = None,
    where: str | None = None,
    crs: CrsLike | None = None,
    metric_crs: CrsLike | None = None,
    band: int | None = None,
    variable: str | None = None,
    nodata: NoData | None = None,
) -> Window:
    """Read a window: a layer's polygons (or else lines, or points), or a raster's cells with data.

    Parameters
    ----------
    source : path, GeoDataFrame, geometry or bounds
        A path, a GeoDataFrame or GeoSeries, a Shapely polygon, anything with
        ``__geo_interface__``, a ``(minx, miny, maxx, maxy)`` tuple, a `Window` or a `Box`.
        None is the unit square. A raster is a file such as a GeoTIFF, a `Raster`, a rioxarray
        array or an open rasterio dataset.
    layer : str, optional
        The layer, where a file has several with polygons.
    where : str, optional
        An SQL filter on attributes, such as ``"NAME = 'Wake'"``. A raster has the one
        attribute ``value``.
    crs : str, int or pyproj.CRS, optional
        The CRS of data that lacks one.
    metric_crs : str, int or pyproj.CRS, optional
        A projected CRS to measure in. By default, the layer's own while that is true to 1% over
        the window, and otherwise a local equal-area projection. Where that is not true to 1%
        either, distances are measured round the Earth.
    band : int, optional
        A raster's band, counted from 1. By default, the first.
    variable : str, optional
        The variable of a NetCDF or HDF file, or the raster table of a GeoPackage.
    nodata : float or "none", optional
        A stored number that marks a raster's missing data, besides any that it declares. "none"
        says that a value such as -9999 is data, and turns off the warning about it.

    Returns
    -------
    Window

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.read_window((980_000, 190_000, 981_000, 191_000), crs="EPSG:2263").area  # US feet
    92903.4...
    """
    if isinstance(source, Window | Box):
        options = layer, where, crs, metric_crs, band, variable, nodata
        if any(option is not None for option in options):
            raise InputError(
                f"The options for reading a source do not apply to a {type(source).__name__}.",
                "Give them when the source is first read.",
                argument="source",
            )
        return source if isinstance(source, Window) else Window(BoxFrame(source))
    frame = read_frame(
        source,
        layer=layer,
        where=where,
        crs=crs,
        metric_crs=metric_crs,
        band=band,
        variable=variable,
        nodata=nodata,
    )
    if isinstance(frame, PolygonFrame):
        frame.region  # noqa: B018 (any error or warning belongs to the reading)
    return Window(frame)


def read_frame(
    source: Any,
    *,
    crs: CrsLike | None = None,
    metric_crs: CrsLike | None = None,
    argument: str = "win",
    band: int | None = None,
    variable: str | None = None,
    nodata: NoData | None = None,
    **selection: Any,
) -> Frame:
    origin: dict[str, Any] = {}
    source = (0, 0, 1, 1) if source is None else source
    if isinstance(source, tuple | list | np.ndarray) and _all_numbers(source):
        origin["bounds"] = _bounds(source, argument)
        source = shapely.box(*origin["bounds"])
    if crs is not None:
        origin["given_crs"] = crs_text(parse_crs(crs, "crs"))
    if metric_crs is not None:
        metric_crs = parse_crs(metric_crs, "metric_crs")
        origin["given_metric_crs"] = crs_text(metric_crs)
    if is_raster(source) or (band, variable, nodata) != (None, None, None):
        cells = _read_cells(source, crs, argument, band, variable, nodata, **selection)
        return RasterFrame(cells, origin=cells.origin | origin, metric_crs=metric_crs)
    found = _read_features(source, crs, argument, **selection)
    origin = _layer_origin(found, selection.get("where")) | origin
    kind = (PointFrame, LineFrame, PolygonFrame)[
        shapely.get_dimensions(found.features.geometry.array[0])
    ]
    frame = kind(found.features, label=found.label, origin=origin, metric_crs=metric_crs)
    if found.rows is not None and found.row_count is not None:
        frame.rows, frame.row_count = found.rows, found.row_count
    return frame


def _read_cells(
    source: object,
    crs: CrsLike | None,
    argument: str,
    band: int | None,
    variable: str | None,
    nodata: NoData | None,
    layer: str | None = None,
    where: str | None = None,
) -> RasterCells:
    if not (is_path(source) or is_raster(source)):
        name = "band" if band is not None else "nodata" if variable is None else "variable"
        cause = f"{named(name)} is for rasters, and {named(argument)} is not one."
        raise InputError(cause, "Leave it out.", argument=name)
    if layer is not None:
        raise InputError(
            f"{named('layer')} does not apply to a raster.",
            f"Choose with {keyword('band', of=argument)} or {keyword('variable', of=argument)}.",
            argument="layer",
        )
    grid = open_raster(source, argument, band, variable, crs, nodata)
    return RasterCells(grid, argument, where, crs)


def _read_features(
    source: Any, crs: CrsLike | None, argument: str, layer: str | None = None, **selection: Any
) -> Layer:
    """The polygons of a source; or else its lines, or its points."""
    is_plain_table = isinstance(source, pd.DataFrame) and not isinstance(source, GeoDataFrame)
    if not (
        is_plain_table or (is_table(source) and not has_wkt(existing(source, argument), layer))
    ):
        return read_layer(
            source, kind="frame", crs=crs, argument=argument, layer=layer, **selection
        )
    table = load_points(source, argument=argument, layer=layer, crs=crs)
    if selection.get("where") is not None or "fids" in selection:
        rows = (
            selection.get("fids")
            or matching_rows(
                table.features, selection["where"], table.label, list(table.features.columns)
            ).tolist()
        )
        table = replace(
            table,
            features=table.features.iloc[rows].reset_index(drop=True),
            fids=rows,
            rows=np.array(rows, dtype=np.int64) if table.rows is None else table.rows[rows],
            row_count=table.row_count or len(table.features),
        )
    if table.features.empty:
        raise InputError(f"{table.label} has no points.", "Give another table.", argument=argument)
    return table


def as_frame(win: WindowLike | Frame | None, argument: str = "win") -> Frame:
    """The internal form of anything that a `win` argument accepts."""
    if win is None:
        return _unit_square()
    if isinstance(win, Frame):
        return win
    if isinstance(win, Window | Box):
        return read_window(win)._frame
    return read_frame(win, argument=argument)


def window_around(points: GeoSeries, reach: float, argument: str) -> Frame:
    """A window, in the points' CRS, that holds everything within `reach` metres of them."""
    if len(points) == 0:
        raise InputError(
            f"{named(argument)} has no points.", "Give some, or give a window.", argument=argument
        )
    spread = max(float(np.ptp(shapely.get_coordinates(points.to_numpy()), axis=0).max()), 1e-3)
    hull = shapely.MultiPoint(shapely.get_coordinates(points)).convex_hull.buffer(
        spread * 1e-3, quad_segs=1
    )
    inner = read_frame(GeoSeries([hull], crs=points.crs), argument=argument)
    if not inner.projection.metric.is_flat and inner.crs is not None and inner.crs.is_geographic:
        half = full_turn(inner.crs) / 2  # type: ignore[operator]
        frame = read_frame((-half, -half / 2, half, half / 2), crs=inner.crs, argument=argument)
        frame.origin = {"around": argument}
        return frame
    inner = inner.flat("Offspring with no window")
    grown = inner.region.polygon.convex_hull.buffer(1.1 * reach + 1, quad_segs=4)
    outer = bend([grown], inner.to_native, tolerance=spread * 1e-4)
    frame = read_frame(GeoSeries(outer, crs=points.crs), argument=argument)
    frame.origin["around"] = argument
    return frame


@cache
def _unit_square() -> Frame:
    return read_frame(None)


def outline_svg(frame: Frame, pixels: int = 240) -> str:
    """A frame's shape in metres, north up, with no more detail than can be seen."""
    lower, upper = frame.region.footprint()
    scale = pixels / float(np.max(upper - lower))
    shape = shapely.transform(
        frame.region.polygon, lambda xy: (xy - [lower[0], upper[1]]) * [scale, -scale] + 1
    )
    drawn = shapely.set_precision(shape.simplify(0.3), 0.1, mode="pointwise")
    width, height = np.ceil((upper - lower) * scale + 2)
    return f'<svg width="{width:g}" height="{height:g}">{drawn.svg(0.4, "#9CCFEF")}</svg>'  # type: ignore[call-arg,arg-type]


def _all_numbers(values: Any) -> bool:
    return len(values) > 0 and all(isinstance(value, numbers.Real) for value in values)


def _bounds(values: Any, argument: str) -> list[float]:
    bounds = [float(value) for value in values]
    if len(bounds) != 4 or not np.isfinite(bounds).all():
        raise must_be(argument, "(minx, miny, maxx, maxy)", values)
    if bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
        raise InputError(
            f"{argument}={show(values)} is empty.",
            "The order is (minx, miny, maxx, maxy), with each minimum below its maximum.",
            argument=argument,
        )
    return bounds


def _layer_origin(layer: Layer, where: str | None) -> dict[str, Any]:
    if layer.path is None:
        return {}
    origin: dict[str, Any] = {"path": str(layer.path), "layer": layer.name}
    if where is not None and layer.fids is not None:
        # With the ids, a replay need not run SQL that it read from a file.
        fids = np.asarray(layer.fids)
        runs = np.split(fids, np.flatnonzero(np.diff(fids) != 1) + 1)
        origin["where"] = where
        if len(runs) <= _MAX_RECORDED_RANGES:
            origin["fids"] = [[int(run[0]), int(run[-1])] for run in runs]
    return origin
