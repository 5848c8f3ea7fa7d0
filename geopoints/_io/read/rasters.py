"""Rasters in files and in memory, read a block at a time."""

from __future__ import annotations

import math
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geopoints._checks import show, whole
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._extras import require
from geopoints._geo.cell_grid import PixelSpan
from geopoints._io.record import Json
from geopoints._io.sources import existing, is_path
from geopoints._memory import require_memory
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_SUFFIX = re.compile(
    r"\.(g?tiff?|img|vrt|asc|nc4?|hdf|he?5|jp2|grd|bil|bip|bsq|sdat|rst|grb|grib2?|dem|hgt|adf|flt"
    r"|png|jpg)"
)
#: GDAL keeps the blocks of an open file, so it is opened again after so many cells.
_CELLS_AN_OPENING = 2**25

#: The tags in which `write` stores the unit of area of a raster's values, and what they count.
UNIT_TAG, QUANTITY_TAG = "GEOPOINTS_PER", "GEOPOINTS_QUANTITY"

#: Whole or real numbers, of the raster's own type.
Values = NDArray[Any]


class Cells(NamedTuple):
    values: Values
    #: Which of them have data, or None if all do.
    valid: BoolArray | None


class RasterGrid(ABC):
    """One band of cells, and where it lies."""

    shape: tuple[int, ...]
    #: The 2 × 3 matrix that takes (column, row, 1) to (x, y).
    placement: FloatArray
    crs: CRS | None

    @abstractmethod
    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        """Each span's cells, scaled and offset."""

    def read(self, spans: Sequence[PixelSpan]) -> Iterator[FloatArray]:
        """Each span's values, with NaN for NoData and masked cells."""
        for values, valid in self.cells(spans):
            real = np.asarray(values, dtype=float)
            yield real if valid is None else np.where(valid, real, np.nan)


class _HasGrid(Protocol):
    _grid: RasterGrid


class _RioxarrayArray(Protocol):
    def squeeze(self) -> object: ...


class _RasterioDataset(Protocol):
    def read_masks(self) -> object: ...


#: A `Raster`, a rioxarray array or an open rasterio dataset.
RasterObject = _HasGrid | _RioxarrayArray | _RasterioDataset


def _with_data(
    values: Values, nodata: float | None, valid: BoolArray | None, scale: float, offset: float
) -> Cells:
    if nodata is not None and not math.isnan(nodata):
        with np.errstate(over="ignore"):
            is_real = values.dtype.kind == "f"
            valid = values != (values.dtype.type(nodata) if is_real else _whole_if_so(nodata))
    if values.dtype.kind == "f":
        valid = ~np.isnan(values) if valid is None else valid & ~np.isnan(values)
    if (scale, offset) == (1, 0):
        return Cells(values, valid)
    real = values.astype(float) * scale + offset
    if values.dtype.kind != "f" and scale:  # So that 7,000 steps of 0.0001 are 0.7.
        real = real.round(9 - math.floor(math.log10(abs(scale))))
    return Cells(real, valid)


def _whole_if_so(number: float) -> float:
    """NumPy would convert every cell to compare it with a float."""
    return int(number) if float(number).is_integer() else number


@dataclass(frozen=True)
class RasterArray(RasterGrid):
    """Cells in a NumPy array, or in anything that gives one for a slice, such as a lazy array."""

    values: Values
    placement: FloatArray
    crs: CRS | None
    nodata: float | None = None
    scale: float = 1.0
    offset: float = 0.0

    @property
    def shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return tuple(self.values.shape)

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        for top, left, bottom, right in spans:
            part = self.values[top:bottom, left:right]
            valid = ~np.ma.getmaskarray(part) if np.ma.isMaskedArray(part) else None
            values = np.asarray(part)
            values = values.view(np.uint8) if values.dtype == bool else values
            yield _with_data(values, self.nodata, valid, self.scale, self.offset)


@dataclass(frozen=True)
class RasterFile(RasterGrid):
    """One band of a raster file."""

    path: Path
    band: int
    shape: tuple[int, ...]
    placement: FloatArray
    crs: CRS | None
    #: The variable that was chosen, and GDAL's name for it where it is a subdataset.
    variable: str | None = None
    subdataset: str | None = None
    #: The unit of the values and what they count, where `write` stored those.
    per: str | None = None
    quantity: str = ""

    @classmethod
    def open(
        cls, path: Path, band: int, variable: str | None = None, argument: str = "path"
    ) -> RasterFile:
        """Check a band, and read where it lies. Messages call the file `argument`."""
        subdataset = _subdataset(path, variable, argument)
        with _opened(path, subdataset, argument) as dataset:
            placement, crs = _checked_place(dataset, band, path.name, argument)
            shape, tags = dataset.shape, dataset.tags(band)
        meaning = tags.get(UNIT_TAG), tags.get(QUANTITY_TAG, "")
        return cls(path.resolve(), band, shape, placement, crs, variable, subdataset, *meaning)

    @property
    def origin(self) -> Json:
        """What the run record says of it."""
        variable = {} if self.variable is None else {"variable": self.variable}
        return {"path": str(self.path), "band": self.band, **variable}

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        band, done = self.band, 0
        while done < len(spans):
            with _opened(self.path, self.subdataset, None) as dataset:
                if dataset.shape != self.shape or band > dataset.count:
                    cause = f"{self.path.name} has changed since it was opened."
                    raise InputError(cause, "Read it again.", argument=None)
                scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
                flags = {flag.name for flag in dataset.mask_flag_enums[band - 1]}
                # GDAL would read a band twice for its mask. It lets a real NoData be a little off.
                plain = flags == {"nodata"} and "int" in dataset.dtypes[band - 1]
                nodata = dataset.nodatavals[band - 1] if plain else None
                tile_rows, tile_columns = dataset.block_shapes[band - 1]
                read = 0
                while done < len(spans) and read < max(
                    _CELLS_AN_OPENING, 4 * tile_rows * tile_columns
                ):
                    top, left, bottom, right = spans[done]
                    window = ((top, bottom), (left, right))
                    values, valid = dataset.read(band, window=window), None
                    if not plain and flags != {"all_valid"}:
                        valid = dataset.read_masks(band, window=window) > 0
                    yield _with_data(values, nodata, valid, scale, offset)
                    read, done = read + max(values.size, 2**16), done + 1


def _checked_place(
    dataset: Any, band: int, label: str, argument: str
) -> tuple[FloatArray, CRS | None]:
    """The placement and CRS of a rasterio dataset whose band can be used."""
    if band > dataset.count:
        cause = f"{label} has {dataset.count} band(s), so no band {band}."
        remedy = f"Choose another with {keyword('band', of=argument)}."
        raise InputError(cause, remedy, argument="band")
    if "complex" in dataset.dtypes[band - 1]:
        cause = f"{label} holds complex numbers."
        raise InputError(cause, "Give a band of real ones.", argument=argument)
    if (dataset.transform.is_identity and dataset.crs is None) or dataset.transform.is_degenerate:
        cause = f"{label} is not georeferenced."
        raise InputError(cause, "Give it a place and a CRS.", argument=argument)
    return _place(dataset.transform, dataset.crs)


def _place(transform: Sequence[float], crs: Any) -> tuple[FloatArray, CRS | None]:
    placement = np.reshape(tuple(transform)[:6], (2, 3)).astype(float)
    return placement, CRS.from_wkt(crs.to_wkt()) if crs else None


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
    source: object, argument: str, band: int | None = None, variable: str | None = None
) -> RasterGrid:
    """A band of a file, or of anything else that `is_raster`."""
    number = 1 if band is None else whole(band, "band", least=1)
    if is_path(source):
        return RasterFile.open(existing(source, argument), number, variable, argument)
    grid, is_dataset = _own_grid(source), hasattr(type(source), "read_masks")
    if grid is None and not is_dataset:
        return _from_xarray(source, number, variable, argument)
    if variable is not None or (grid is not None and band is not None):
        name = "band" if variable is None else "variable"
        cause = f"{named(name)} does not apply, since {named(argument)} is already open."
        raise InputError(cause, "Choose it when the raster is read.", argument=name)
    return grid or _from_dataset(source, number, argument)


def _from_dataset(dataset: Any, band: int, argument: str) -> RasterGrid:
    """Its file, where it is just that. Any other is read now, since it may soon be closed."""
    if dataset.closed or dataset.mode == "w":
        cause = f"{named(argument)} is a dataset that is closed, or is open only for writing."
        raise InputError(cause, "Give its path, or open it for reading.", argument=argument)
    placement, crs = _checked_place(dataset, band, named(argument), argument)
    path = Path(dataset.name)
    is_plain = type(dataset).__name__ == "DatasetReader" and not dataset.options
    if is_plain and dataset.files and path.is_file():
        file = RasterFile.open(path, band, None, argument)
        if file.shape == dataset.shape:
            return file
    size = math.prod(dataset.shape) * (np.dtype(dataset.dtypes[band - 1]).itemsize + 2)
    remedy = "Save it as a GeoTIFF, which is read in blocks."
    require_memory(size, f"The cells of {named(argument)}", remedy, argument)
    scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
    return RasterArray(dataset.read(band, masked=True), placement, crs, None, scale, offset)


def _from_xarray(array: Any, band: int, variable: str | None, argument: str) -> RasterGrid:
    if not hasattr(type(array), "rio"):
        cause = f"{named(argument)} is an xarray object, and its place on the map is not known."
        raise InputError(cause, "Import rioxarray first.", argument=argument)
    names = [str(name) for name in getattr(array, "data_vars", ())]
    if variable in names or (variable is None and len(names) == 1):
        array = array[variable or names[0]]
    elif names or variable is not None:
        raise InputError(
            f"The variables of {named(argument)} are: {', '.join(names) or 'none'}.",
            "Give one array, such as dataset[name].",
            argument=argument if variable is None else "variable",
        )
    try:
        axes = array.rio.y_dim, array.rio.x_dim
    except RuntimeError:  # The base of rioxarray's errors.
        cause = f"{named(argument)} has no axes that rioxarray knows as x and y."
        raise InputError(cause, "Name them with rio.set_spatial_dims.", argument=argument) from None
    placement, crs = _place(
        array.rio.transform(recalc=_is_spaced(array, axes, argument)), array.rio.crs
    )
    nodata, others = array.rio.nodata, [name for name in array.dims if name not in axes]
    stacked = [name for name in others if array.sizes[name] > 1]
    bands = math.prod(array.sizes[name] for name in stacked)
    if len(stacked) > 1 or band > bands or array.dtype.kind not in "biuf":
        raise InputError(
            f"{named(argument)} holds {array.dtype} with the sizes {dict(array.sizes)}, so it has "
            f"no band {band} of numbers.",
            "Select one layer of it.",
            argument=argument,
        )
    layer = array.isel({name: band - 1 if name in stacked else 0 for name in others})
    scale, offset = array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)
    return RasterArray(layer.transpose(*axes), placement, crs, nodata, float(scale), float(offset))


def _is_spaced(array: Any, axes: Sequence[str], argument: str) -> bool:
    """Whether coordinates give the cells' size. The stored one is stale after a strided slice."""
    steps = [np.diff(np.asarray(array[name], dtype=float)) for name in axes if name in array.coords]
    if any(len(step) and np.ptp(step) > 0.05 * np.abs(step).max() for step in steps):
        cause = f"The coordinates of {named(argument)} are not evenly spaced."
        raise InputError(cause, "Resample it to a regular grid.", argument=argument)
    return len(steps) == 2 and all(map(len, steps))


def _subdataset(path: Path, variable: str | None, argument: str) -> str | None:
    """GDAL's name for a variable of a file, or None for the file's own bands."""
    with _opened(path, None, argument) as dataset:
        if variable is None and dataset.count:
            return None
        # A name is such as NETCDF:"path":rain or GPKG:path:rain.
        found: dict[str, str | None] = {
            re.sub(r"^\w+:", "", name.replace(str(path.resolve()), "")).strip(':"/'): name
            for key, name in dataset.tags(ns="SUBDATASETS").items()
            if key.endswith("_NAME")
        }
        if dataset.count and (only := dataset.tags(1).get("NETCDF_VARNAME")):
            found[only] = None
    if variable is None and len(found) < 2:
        return next(iter(found.values()), None)
    if isinstance(variable, str) and variable in found:
        return found[variable]
    option, names = keyword("variable", of=argument), ", ".join(found)
    if variable is None:
        cause = f"{path.name} has {len(found)} variables ({names})."
    else:
        cause = (
            f"{path.name} has no variable {show(variable)}. Its variables are: {names or 'none'}."
        )
    remedy = f"Choose one with {option}." if found else f"Leave out {option}."
    raise InputError(cause, remedy, argument=argument if variable is None else "variable")


@contextmanager
def _opened(path: Path, subdataset: str | None, argument: str | None) -> Iterator[Any]:
    if not path.exists():
        raise InputError(f"There is no raster file {path}.", "Check the path.", argument=argument)
    rasterio = require("rasterio", "raster", f"Reading {path.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(subdataset or path.resolve())
        with dataset:
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}).",
            "Check the file. A layer of polygons takes no band, and as a surface it is given as "
            "zones with a column.",
            argument=argument,
        ) from None
