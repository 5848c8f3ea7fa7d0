"""Rasters in files and in memory, read a block at a time."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
from pyproj import CRS

from geopoints._checks import must_be, whole
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._geo.cell_grid import PixelSpan
from geopoints._geo.crs import WGS84, CrsLike, could_be_degrees, crs_text, parse_crs, settle_crs
from geopoints._io.read import raster_gdal
from geopoints._io.read.bands import BandInfo
from geopoints._io.read.bands import Cells as Cells
from geopoints._io.read.bands import Values as Values
from geopoints._io.read.fill_values import FillCheck
from geopoints._io.read.raster_gdal import Dataset, FileStamp
from geopoints._io.read.raster_xarray import array_band
from geopoints._io.record import Json
from geopoints._io.sources import existing, is_path
from geopoints._memory import require_memory
from geopoints._wording import named
from geopoints.errors import InputError

_SUFFIX = re.compile(
    r"\.(g?tiff?|img|vrt|asc|nc4?|hdf|he?5|jp2|grd|bil|bip|bsq|sdat|rst|grb|grib2?|dem|hgt|adf|flt"
    r"|png|jpg)"
)
#: GDAL keeps the blocks of an open file, so it is opened again after so many cells.
_CELLS_AN_OPENING = 2**25

#: A stored number that marks missing data, or "none" to say that no undeclared one does.
NoData = float | Literal["none"]


class RasterGrid(ABC):
    """One band of cells, and where it lies."""

    shape: tuple[int, ...]
    #: The 2 × 3 matrix that takes (column, row, 1) to (x, y).
    placement: FloatArray
    crs: CRS | None
    info: BandInfo = BandInfo()
    #: The files from which its cells are still to be read.
    stamps: tuple[FileStamp, ...] = ()
    #: None where no fill value is looked for, as in a map that geopoints has made.
    fill_check: FillCheck | None = None

    @abstractmethod
    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        """Each span's cells, scaled and offset."""

    def checked(self, parts: Iterator[Cells], count: int) -> Iterator[Cells]:
        """So many parts of its cells, with a warning if they hold an undeclared fill value."""
        return parts if self.fill_check is None else self.fill_check.watching(parts, count)

    def read(self, spans: Sequence[PixelSpan]) -> Iterator[FloatArray]:
        """Each span's values, with NaN for NoData and masked cells."""
        for values, valid in self.checked(self.cells(spans), len(spans)):
            real = np.asarray(values, dtype=float)
            yield real if valid is None else np.where(valid, real, np.nan)

    def _check_files(self) -> None:
        for stamp in self.stamps:
            stamp.check()


class _HasGrid(Protocol):
    _grid: RasterGrid


class _RioxarrayArray(Protocol):
    def squeeze(self) -> object: ...


class _RasterioDataset(Protocol):
    def read_masks(self) -> object: ...


#: A `Raster`, a rioxarray array or an open rasterio dataset.
RasterObject = _HasGrid | _RioxarrayArray | _RasterioDataset


@dataclass(frozen=True)
class RasterArray(RasterGrid):
    """Cells in a NumPy array, or in anything that gives one for a slice, such as a lazy array."""

    values: Values
    placement: FloatArray
    crs: CRS | None
    info: BandInfo = field(default_factory=BandInfo)
    #: The cells that a mask or an alpha band leaves, or None for all.
    visible: BoolArray | None = None
    stamps: tuple[FileStamp, ...] = ()
    #: Whether it is the result of arithmetic in xarray, which keeps attributes that may not hold.
    is_computed: bool = False
    fill_check: FillCheck | None = None

    @property
    def shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return tuple(self.values.shape)

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        for top, left, bottom, right in spans:
            self._check_files()
            part = np.s_[top:bottom, left:right]
            visible = None if self.visible is None else self.visible[part]
            yield self.info.cells(np.asarray(self.values[part]), visible)


@dataclass(frozen=True)
class RasterFile(RasterGrid):
    """One band of a raster file."""

    path: Path
    band: int
    shape: tuple[int, ...]
    placement: FloatArray
    crs: CRS | None
    #: The argument that it was given as, whose options a message names.
    argument: str
    info: BandInfo = field(default_factory=BandInfo)
    stamps: tuple[FileStamp, ...] = ()
    #: GDAL's name for the variable, where that is a subdataset.
    subdataset: str | None = None
    #: The variable, CRS and NoData value that the user gave, as the run record holds them.
    options: Json = field(default_factory=dict)
    fill_check: FillCheck | None = None

    @classmethod
    def open(cls, path: Path, band: int, variable: str | None, argument: str) -> RasterFile:
        """Check a band, and read where it lies and what its numbers mean."""
        subdataset = raster_gdal.subdataset_of(path, variable, argument)
        with raster_gdal.opened(path, subdataset, argument) as dataset:
            raster_gdal.check_band(dataset, band, path.name, argument)
            return cls(
                path.resolve(),
                band,
                dataset.shape,
                *raster_gdal.place_of(dataset.transform, dataset.crs),
                argument,
                raster_gdal.band_info(dataset, band),
                raster_gdal.stamps_of(dataset, path),
                subdataset,
                {} if variable is None else {"variable": variable},
            )

    @property
    def origin(self) -> Json:
        """What the run record says of it."""
        return {"path": str(self.path), "band": self.band, **self.options}

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        band, done = self.band, 0
        while done < len(spans):
            self._check_files()
            with raster_gdal.opened(self.path, self.subdataset, None) as dataset:
                most = max(_CELLS_AN_OPENING, 4 * math.prod(dataset.block_shapes[band - 1]))
                hides, read = raster_gdal.hides_cells(dataset, band), 0
                while done < len(spans) and read < most:
                    top, left, bottom, right = span = spans[done]
                    numbers = dataset.read(band, window=((top, bottom), (left, right)))
                    visible = raster_gdal.visible_cells(dataset, band, span) if hides else None
                    read, done = read + max(numbers.size, 2**16), done + 1
                    if done == len(spans):  # It may have been written to while it was read.
                        self._check_files()
                    yield self.info.cells(numbers, visible)


def is_raster(source: object) -> bool:
    """Whether something is a raster in memory, or is named as a raster file is."""
    if is_path(source):
        return _SUFFIX.fullmatch(Path(source).suffix.lower()) is not None
    kind = type(source)
    is_xarray = kind.__module__.startswith("xarray.") or hasattr(kind, "rio")
    return is_xarray or hasattr(kind, "read_masks") or _own_grid(source) is not None


def _own_grid(source: object) -> RasterGrid | None:
    grid = getattr(source, "__dict__", {}).get("_grid")
    return grid if isinstance(grid, RasterGrid) else None


def open_raster(
    source: object,
    argument: str,
    band: int | None = None,
    variable: str | None = None,
    crs: CrsLike | None = None,
    nodata: NoData | None = None,
) -> RasterGrid:
    """A band of a file, or of anything else that `is_raster`. `crs` is for one that has none."""
    number = 1 if band is None else whole(band, "band", least=1)
    own, is_dataset = _own_grid(source), hasattr(type(source), "read_masks")
    given = {"variable": variable} | ({} if own is None else {"band": band, "nodata": nodata})
    for name, value in given.items():
        if value is not None and (is_dataset or own is not None):
            cause = f"{named(name)} does not apply, since {named(argument)} is already open."
            raise InputError(cause, "Choose it when the raster is read.", argument=name)
    if own is not None:
        return own
    grid: RasterFile | RasterArray
    if is_path(source):
        grid = RasterFile.open(existing(source, argument), number, variable, argument)
    elif is_dataset:
        grid = _from_dataset(source, number, argument)
    else:
        grid = RasterArray(*array_band(source, number, variable, argument))
    return with_options(grid, argument, crs, nodata)


def with_options(
    grid: RasterFile | RasterArray, argument: str, crs: CrsLike | None, nodata: object
) -> RasterGrid:
    """A grid from any source, with the user's CRS and NoData value."""
    label = grid.path.name if isinstance(grid, RasterFile) else argument
    label = "The raster" if label in ("path", "source") else label
    info, own_crs = grid.info, grid.crs
    options: Json = {}
    rows, columns = grid.shape
    # The centres of the corner cells, since a global grid may reach half a cell past the poles.
    xy = (grid.placement @ [[0.5, columns - 0.5], [0.5, rows - 0.5], [1, 1]]).T
    if crs is not None:
        given = parse_crs(crs, "crs")
        own_crs = settle_crs(own_crs, given, xy, label, argument)
        options["given_crs"] = crs_text(given)
    elif own_crs is None and info.has_degree_axes and could_be_degrees(xy):
        own_crs = WGS84
    if nodata is not None:
        options["nodata"] = nodata = _checked_nodata(nodata)
    if isinstance(nodata, float):
        if info.is_scaled and info.is_whole and not nodata.is_integer():
            # No stored number has a fraction, so this is the value as a GIS shows it.
            nodata = float(info.stored(np.array([nodata]))[0])
        info = replace(info, nodata=(*info.nodata, nodata))
    is_computed = isinstance(grid, RasterArray) and grid.is_computed
    lost = grid.info.nodata[0] if is_computed and grid.info.nodata else None
    title = label if isinstance(grid, RasterFile) or label != argument else named(argument)
    check = None if nodata == "none" else FillCheck(info, title, argument, lost=lost)
    if isinstance(grid, RasterFile):
        grid = replace(grid, options=grid.options | options)
    return replace(grid, crs=own_crs, info=info, fill_check=check)


def _checked_nodata(value: object) -> NoData:
    """A number may be text, as it is on the command line."""
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        remedy = "NaN is always NoData, and needs no option."
        raise must_be("nodata", 'a finite number or "none"', value, remedy)
    return number


def _from_dataset(dataset: Dataset, band: int, argument: str) -> RasterFile | RasterArray:
    """Its file, where it is just that. Any other is read now, since it may soon be closed."""
    if dataset.closed or dataset.mode == "w":
        cause = f"{named(argument)} is a dataset that is closed, or is open only for writing."
        raise InputError(cause, "Give its path, or open it for reading.", argument=argument)
    raster_gdal.check_band(dataset, band, named(argument), argument)
    placement, crs = raster_gdal.place_of(dataset.transform, dataset.crs)
    path = Path(dataset.name)
    is_plain = type(dataset).__name__ == "DatasetReader" and not dataset.options
    if is_plain and dataset.files and path.is_file():
        file = RasterFile.open(path, band, None, argument)
        if file.shape == dataset.shape and np.array_equal(file.placement, placement):
            return file
    size = math.prod(dataset.shape) * (2 * np.dtype(dataset.dtypes[band - 1]).itemsize + 2)
    remedy = "Save it as a GeoTIFF, which is read in blocks."
    require_memory(size, f"The cells of {named(argument)}", remedy, argument)
    info, visible = (
        raster_gdal.band_info(dataset, band),
        raster_gdal.all_visible_cells(dataset, band),
    )
    return RasterArray(dataset.read(band), placement, crs, info, visible)
