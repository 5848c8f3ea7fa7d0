"""Rasters as surfaces."""

from __future__ import annotations

import io
from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import ArrayLike
from pyproj import CRS
from typing_extensions import Self

from geopoints._axes import MAP_SIZE, Axes, pyplot_axes
from geopoints._checks import must_be, warn, whole
from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame, read_frame
from geopoints._geo.crs import CrsLike, crs_text, parse_crs, report_missing_crs
from geopoints._io.read.rasters import (
    NoData,
    RasterArray,
    RasterFile,
    RasterGrid,
    RasterObject,
    is_raster,
    open_raster,
    with_options,
)
from geopoints._io.record import Json
from geopoints._io.sources import StrPath, is_path
from geopoints._memory import require_memory
from geopoints._surfaces.function import evaluate
from geopoints._surfaces.placement import warn_of_missing_crs
from geopoints._surfaces.raster_field import RasterField
from geopoints._surfaces.raster_grid import ScaledGrid, corners, values_at
from geopoints._surfaces.raster_picture import draw_raster
from geopoints._surfaces.surface import PlaceFunction, Surface
from geopoints._units import PerLength, area_in, counting_unit
from geopoints._wording import keyword, named
from geopoints.errors import InputError


class Raster(Surface):
    """A surface that is constant on each cell of a grid.

    Parameters
    ----------
    array : array_like
        The values, first row north. NaN and masked cells are NoData, and count as zero.
    bounds : sequence of float
        ``(minx, miny, maxx, maxy)`` of the grid's outer edges.
    crs : str, int or pyproj.CRS, optional
        The CRS of `bounds`. By default, the window's.
    per : str
        For an intensity, the unit of area that the values count points in: "m2", "ha", "km2", …
    nodata : float or "none", optional
        A value that marks missing data. "none" says that a value such as -9999 is data.

    Examples
    --------
    >>> import geopoints as gp
    >>> east_only = gp.Raster([[0, 500]], (0, 0, 1, 1))
    >>> bool(gp.poisson(east_only, rng=1).geometry.x.min() > 0.5)
    True
    """

    _grid: RasterGrid
    #: What the values are, such as "Points", where that is known. A picture shows it.
    _quantity = ""
    _has_unit = True

    def __init__(
        self,
        array: ArrayLike,
        bounds: Sequence[float],
        crs: CrsLike | None = None,
        *,
        per: str = "m2",
        nodata: NoData | None = None,
    ) -> None:
        try:
            values: FloatArray = np.ma.array(array, dtype=float, copy=True).filled(np.nan)
        except (TypeError, ValueError):
            raise must_be("array", "rows of numbers", array) from None
        if values.ndim != 2 or values.size == 0:
            raise InputError(
                f"A Raster's array needs rows and columns, not shape {values.shape}.",
                "Give an array with two axes.",
                argument="array",
            )
        try:
            left, bottom, right, top = map(float, bounds)
        except (TypeError, ValueError):
            left = bottom = right = top = np.nan
        if not (0 < right - left < np.inf and 0 < top - bottom < np.inf):
            raise must_be("bounds", "(minx, miny, maxx, maxy)", bounds)
        rows, columns = values.shape
        placement = np.array([[(right - left) / columns, 0, left], [0, (bottom - top) / rows, top]])
        grid = RasterArray(values, placement, None if crs is None else parse_crs(crs, "crs"))
        self._grid = with_options(grid, "source", None, nodata)
        self._per, self._unit = per, counting_unit(per, "per")

    @classmethod
    def read(
        cls,
        path: StrPath | RasterObject,
        band: int = 1,
        per: str | None = None,
        *,
        variable: str | None = None,
        crs: CrsLike | None = None,
        nodata: NoData | None = None,
    ) -> Raster:
        """A band of a raster file. Cells are read later, and only those that a window needs.

        Parameters
        ----------
        path : path, rioxarray array or rasterio dataset
            Any raster that GDAL reads, such as a GeoTIFF. A file needs the extra ``raster``.
        band : int
            The band, counted from 1.
        per : str, optional
            For an intensity, the unit of area that the values count points in. By default the
            one that `write` stored in the file, and otherwise "m2".
        variable : str, optional
            The variable of a NetCDF or HDF file, or the table of a GeoPackage, that has several.
        crs : str, int or pyproj.CRS, optional
            The CRS of a raster that lacks one. By default, WGS 84 for NetCDF with axes in degrees,
            and otherwise the window's.
        nodata : float or "none", optional
            A stored number that marks missing data, besides any that the raster declares. "none"
            says that a value such as -9999 is data, and turns off the warning about it.

        Returns
        -------
        Raster

        Examples
        --------
        >>> import geopoints as gp
        >>> gp.Raster.read("sample_data/habitat.tif", per="ha").crs.is_projected
        True
        """
        return cls._read(
            path, band, per, variable=variable, crs=crs, nodata=nodata, argument="path"
        )

    @classmethod
    def _read(
        cls,
        path: object,
        band: int = 1,
        per: str | None = None,
        *,
        variable: str | None = None,
        crs: CrsLike | None = None,
        nodata: NoData | None = None,
        argument: str,
    ) -> Raster:
        """`read`, with messages that name the argument that the file was given as."""
        if not (is_path(path) or is_raster(path)):
            raise must_be(argument, "a path, a rioxarray array or a rasterio dataset", path)
        if is_path(path) and not (file := Path(path).expanduser()).exists():
            raise InputError(
                f"There is no raster file {file}.", "Check the path.", argument=argument
            )
        grid = open_raster(path, argument, whole(band, "band", least=1), variable, crs, nodata)
        stored = grid.info.per
        raster = cls._of_grid(grid, "" if stored is None else grid.info.quantity)
        raster._made_from = grid.info.made_from
        raster._per = (stored or "m2") if per is None else per
        raster._unit = counting_unit(raster._per, "per")
        # Any raster made from plain numbers is stored as per m², so that alone says little. The
        # arithmetic that made an array may have converted it.
        is_sure = stored and (raster._quantity or stored != "m2") and not raster._is_computed
        if is_sure and counting_unit(str(stored), "per") != raster._unit:
            name = grid.path.name if isinstance(grid, RasterFile) else "The raster"
            warn(f"{name} was saved with values per {stored}, but is read as per {per}.")
        if per is None and stored not in (None, "m2") and raster._is_computed:
            raster._unit_doubt = (
                f"was computed from a map with values per {stored}, and is taken to be per "
                f"{stored} too"
            )
        # Another program's unit is not applied, since one such as t/ha counts no points.
        other = area_in(grid.info.unit_text)
        if per is None and stored is None and other and counting_unit(other, "per") != 1:
            raster._unit_doubt = (
                f"states its unit as {grid.info.unit_text!r}, but is taken to be per m²"
            )
        return raster

    @classmethod
    def _of_grid(cls, grid: RasterGrid, quantity: str = "") -> Self:
        """Values per m² on any grid. `quantity` says what they count."""
        raster = cls.__new__(cls)
        raster._grid, raster._quantity = grid, quantity
        return raster

    @classmethod
    def from_function(
        cls,
        f: PlaceFunction,
        win: WindowLike | None = None,
        shape: tuple[int, int] = (128, 128),
    ) -> Raster:
        """``f(x, y)`` at the centres of `shape` (rows, columns) cells over the window's bounds.

        A cluster process's `kappa` must cover more than the window: pass a larger `win` here.

        Parameters
        ----------
        f : callable
            A function of two arrays of coordinates in the window's CRS.
        win : window, optional
            Anything that `read_window` takes. None is the unit square.
        shape : tuple of int
            The number of rows and of columns.

        Returns
        -------
        Raster

        Examples
        --------
        >>> import geopoints as gp
        >>> gp.Raster.from_function(lambda x, y: 100 * x, shape=(4, 8))
        <Raster: 4 × 8 cells, per m2>
        """
        if not (callable(f) and isinstance(shape, tuple | list) and len(shape) == 2):
            raise InputError(
                "from_function takes a function f(x, y) and a shape.",
                "Give the shape as (rows, columns).",
                argument="shape" if callable(f) else "f",
            )
        rows, columns = (whole(size, "shape", least=1, most=20_000) for size in shape)
        frame = as_frame(win)
        frame.require_plane("A raster")
        left, bottom, right, top = bounds = frame.bounds
        x, y = np.meshgrid(
            left + (np.arange(columns) + 0.5) * (right - left) / columns,
            top - (np.arange(rows) + 0.5) * (top - bottom) / rows,
        )
        values = evaluate(f, x.ravel(), y.ravel(), "f").reshape(x.shape)
        return cls(values, bounds, frame.crs, nodata="none")

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows and columns."""
        return self._grid.shape

    @property
    def crs(self) -> CRS | None:
        """The CRS of the grid, if it has one."""
        return self._grid.crs

    @property
    def bounds(self) -> tuple[float, ...]:
        """``(minx, miny, maxx, maxy)`` in `crs`."""
        outline = corners(self._grid)
        return (*outline.min(axis=0).tolist(), *outline.max(axis=0).tolist())

    @property
    def per(self) -> str | None:
        """The unit of area that the values count points in. None for a map of probabilities."""
        return self._per if self._has_unit else None

    @property
    def _is_density_map(self) -> bool:
        return bool(self._quantity) and self._has_unit

    @property
    def _is_computed(self) -> bool:
        return isinstance(self._grid, RasterArray) and self._grid.is_computed

    @property
    def values(self) -> FloatArray:
        """A copy of all the cells, in the unit `per`, with NaN for NoData."""
        rows, columns = self.shape
        require_memory(24 * rows * columns, "The raster's cells", "Clip the raster.", None)
        return np.array(next(self._grid.read([(0, 0, rows, columns)])))

    def to_unit(self, per: str) -> Self:
        """The same intensity, with its values in another unit of area.

        Parameters
        ----------
        per : str
            The unit, such as "ha" or "km2".

        Returns
        -------
        Raster

        Examples
        --------
        >>> import geopoints as gp
        >>> gp.Raster([[0.5, 2]], (0, 0, 2, 1)).to_unit("ha").values.tolist()
        [[5000.0, 20000.0]]
        """
        unit = counting_unit(per, "per")
        if not self._has_unit or isinstance(unit, PerLength) != isinstance(self._unit, PerLength):
            cause = f"The values of this raster cannot be given per {per}."
            raise InputError(cause, "Keep them as they are.", argument="per")
        other = copy(self)
        other._grid, other._per, other._unit = ScaledGrid(self._grid, unit / self._unit), per, unit
        return other

    def plot(self, ax: Axes | None = None, *, cmap: str | None = None) -> Axes:
        """Draw the cells in the raster's own CRS, with a colour bar. NoData is left blank.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        cmap : str, optional
            The name of a Matplotlib colour map. By default viridis, or blue to red for values
            on both sides of zero.

        Returns
        -------
        matplotlib.axes.Axes
            ``ax.figure.savefig("map.png")`` saves the picture.

        Examples
        --------
        >>> import geopoints as gp
        >>> gp.Raster.read("sample_data/habitat.tif").plot().get_xlabel()
        'Easting (m)'
        """
        legend = self._quantity
        if self._has_unit and (legend or self._per != "m2"):
            per = self._per.replace("2", "²") if self.crs or self._per != "m2" else "unit of area"
            legend = f"{legend or 'Points'} per {per}"
        ax = pyplot_axes(MAP_SIZE) if ax is None else ax
        draw_raster(ax, self._grid, legend, cmap)
        return ax

    def _repr_png_(self) -> bytes | None:
        """A small map for a notebook. Without Matplotlib, the notebook shows the text."""
        if find_spec("matplotlib") is None:
            return None
        from matplotlib.figure import Figure

        figure, picture = Figure(figsize=(5.5, 4), layout="constrained"), io.BytesIO()
        self.plot(figure.subplots())
        figure.savefig(picture, format="png", dpi=90)
        return picture.getvalue()

    def __repr__(self) -> str:
        source = f"{self._grid.path.name}, " if isinstance(self._grid, RasterFile) else ""
        unit = f", per {self._per}" if self._has_unit else ""
        return f"<Raster: {source}{self.shape[0]} × {self.shape[1]} cells{unit}>"

    def _label(self, name: str, assumed: CRS | None) -> str:
        """How messages name it. A file that lacks a CRS gets a warning."""
        if not isinstance(self._grid, RasterFile):
            return name
        label = f"{name} ({self._grid.path.name})"
        if self.crs is None:
            option = keyword("crs", of=self._grid.argument)
            warn_of_missing_crs(named(label), assumed, f" Name its CRS with {option}.")
        return label

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        return values_at(self._grid, xy, crs, self._label(name, crs)) / self._unit

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> RasterField:
        frame.require_plane(f"A surface as {named(name)}")
        label = self._label(name, frame.crs)
        return RasterField(self._grid, self._unit, self._record(), frame, label, reach)

    def _scaled(self, factor: float) -> Raster:
        scaled = Raster._of_grid(ScaledGrid(self._grid, factor / self._unit))
        scaled._made_from = self._made_from
        return scaled

    def _anchored(self, frame: Frame, name: str) -> Raster:
        frame.meet_crs(self.crs, self._label(name, frame.crs))
        plain = copy(self)
        plain._per, plain._unit = "m2", 1.0
        if self.crs is not None or frame.crs is None:
            return plain
        if isinstance(self._grid, RasterFile):
            options = self._grid.options | {"given_crs": crs_text(frame.crs)}
            plain._grid = replace(self._grid, crs=frame.crs, options=options)
        else:
            plain._grid = ScaledGrid(self._grid, 1.0)
            plain._grid.crs = frame.crs
        return plain

    @property
    def _cells(self) -> RasterGrid:
        return self._grid

    @property
    def _layout(self) -> Hashable:
        return self._grid.placement.tobytes(), tuple(self.shape), self.crs

    def _extent(self, name: str) -> Frame:
        """Its outline as a frame."""
        outline = shapely.Polygon(corners(self._grid))
        if self.crs is None and isinstance(self._grid, RasterFile):
            label = self._grid.path.name
            report_missing_crs(corners(self._grid), label, self._grid.argument, degrees=False)
        source = outline if self.crs is None else GeoSeries([outline], crs=self.crs)
        frame = read_frame(source, argument=name)
        frame.origin["around"] = name
        return frame

    def _record(self) -> Json:
        record: Json = {"kind": "raster", "per": self._per}
        return record | self._grid.origin if isinstance(self._grid, RasterFile) else record
