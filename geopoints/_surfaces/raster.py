"""Rasters as surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import ArrayLike
from pyproj import CRS

from geopoints._checks import must_be, whole
from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame, read_frame
from geopoints._geo.crs import CrsLike, parse_crs
from geopoints._io.read.rasters import (
    RasterArray,
    RasterFile,
    RasterGrid,
    RasterObject,
    is_raster,
    open_raster,
)
from geopoints._io.record import Json
from geopoints._io.sources import StrPath, is_path
from geopoints._surfaces.function import evaluate
from geopoints._surfaces.placement import warn_of_missing_crs
from geopoints._surfaces.raster_field import RasterField
from geopoints._surfaces.raster_grid import ScaledGrid, corners, values_at
from geopoints._surfaces.surface import PlaceFunction, Surface
from geopoints._units import counting_unit
from geopoints._wording import named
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

    Examples
    --------
    >>> import geopoints as gp
    >>> east_only = gp.Raster([[0, 500]], (0, 0, 1, 1))
    >>> bool(gp.poisson(east_only, rng=1).geometry.x.min() > 0.5)
    True
    """

    _grid: RasterGrid

    def __init__(
        self,
        array: ArrayLike,
        bounds: Sequence[float],
        crs: CrsLike | None = None,
        *,
        per: str = "m2",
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
        self._grid = RasterArray(values, placement, None if crs is None else parse_crs(crs, "crs"))
        self._per, self._unit = per, counting_unit(per, "per")

    @classmethod
    def read(
        cls,
        path: StrPath | RasterObject,
        band: int = 1,
        per: str = "m2",
        *,
        variable: str | None = None,
    ) -> Raster:
        """A band of a raster file. Cells are read later, and only those that a window needs.

        Parameters
        ----------
        path : path, rioxarray array or rasterio dataset
            Any raster that GDAL reads, such as a GeoTIFF. A file needs the extra ``raster``.
        band : int
            The band, counted from 1.
        per : str
            For an intensity, the unit of area that the values count points in.
        variable : str, optional
            The variable of a NetCDF or HDF file, or the table of a GeoPackage, that has several.

        Returns
        -------
        Raster

        Examples
        --------
        >>> import geopoints as gp
        >>> gp.Raster.read("sample_data/habitat.tif", per="ha").crs.is_projected
        True
        """
        return cls._read(path, band, per, variable=variable, argument="path")

    @classmethod
    def _read(
        cls,
        path: object,
        band: int = 1,
        per: str = "m2",
        *,
        variable: str | None = None,
        argument: str,
    ) -> Raster:
        """`read`, with messages that name the argument that the file was given as."""
        raster = cls.__new__(cls)
        raster._per, raster._unit = per, counting_unit(per, "per")
        band = whole(band, "band", least=1)
        if is_path(path):
            raster._grid = RasterFile.open(Path(path).expanduser(), band, variable, argument)
        elif is_raster(path):
            raster._grid = open_raster(path, argument, band, variable)
        else:
            raise must_be(argument, "a path, a rioxarray array or a rasterio dataset", path)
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
        return cls(evaluate(f, x.ravel(), y.ravel(), "f").reshape(x.shape), bounds, frame.crs)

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

    def __repr__(self) -> str:
        source = f"{self._grid.path.name}, " if isinstance(self._grid, RasterFile) else ""
        return f"<Raster: {source}{self.shape[0]} × {self.shape[1]} cells, per {self._per}>"

    def _label(self, name: str, assumed: CRS | None) -> str:
        """How messages name it. A file that lacks a CRS gets a warning."""
        if not isinstance(self._grid, RasterFile):
            return name
        label = f"{name} ({self._grid.path.name})"
        if self.crs is None:
            warn_of_missing_crs(named(label), assumed)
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
        scaled = Raster.__new__(Raster)
        scaled._grid = ScaledGrid(self._grid, factor / self._unit)
        return scaled

    def _extent(self, name: str) -> Frame:
        """Its outline as a frame."""
        outline = shapely.Polygon(corners(self._grid))
        source = outline if self.crs is None else GeoSeries([outline], crs=self.crs)
        frame = read_frame(source, argument=name)
        frame.origin["around"] = name
        return frame

    def _record(self) -> Json:
        record: Json = {"kind": "raster", "per": self._per}
        return record | self._grid.origin if isinstance(self._grid, RasterFile) else record
