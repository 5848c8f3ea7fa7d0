"""One band of an xarray array: its cells, its place, and what its attributes still say of it.

xarray keeps a file's attributes through arithmetic, so `scale_factor` may describe numbers that the
array no longer holds. It drops the array's `encoding` then, and that is how such a *computed* array
is told from one that was only selected from, clipped or reprojected.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._io.read import raster_gdal
from geopoints._io.read.band_categories import CATEGORIES_TAG, numbers_in
from geopoints._io.read.bands import BandInfo, Values, degree_axis, stated_scaling, steps_of
from geopoints._io.read.raster_gdal import FileStamp
from geopoints._memory import require_memory
from geopoints._wording import named
from geopoints.errors import InputError, MissingExtraError

#: An xarray `DataArray` with rioxarray's accessor. Both libraries are optional.
Array = Any

#: Packed numbers have 16 bits or fewer, nearly always.
_MOST_PACKED = 2**16
#: The rows and the columns of a computed array that are looked at.
_SAMPLED = 1024
#: Scaled values that are all whole are a coincidence, which is likely only among a few.
_FEW_VALUES = 8
_SCALING = (("scale_factor", "scales"), ("add_offset", "offsets"))


class ArrayBand(NamedTuple):
    #: The rows and columns, which may be lazy.
    layer: Array
    placement: FloatArray
    crs: CRS | None
    info: BandInfo
    #: What the mask or alpha band of its file leaves of it.
    visible: BoolArray | None
    #: Of the file that it has yet to be read from.
    stamps: tuple[FileStamp, ...]
    is_computed: bool


def array_band(source: Array, band: int, variable: str | None, argument: str) -> ArrayBand:
    array = _variable(source, variable, argument)
    axes = _axes(array, argument)
    array = array.copy(deep=False).rio.set_spatial_dims(x_dim=axes[1], y_dim=axes[0])
    transform, crs = array.rio.transform(recalc=_is_spaced(array, axes, argument)), array.rio.crs
    layer = _layer(array, axes, band, argument)
    # rioxarray numbers the bands as their file does, also after one is selected.
    number = next(iter(numbers_in(layer.coords.get("band"))), None)
    is_computed = not layer.encoding.keys() & {"source", "dtype", "rasterio_dtype"}
    path, visible = Path(str(layer.encoding.get("source", ""))), None
    of_file: dict[str, object] = {}
    is_lazy = not getattr(layer.variable, "_in_memory", True)
    stamps = (FileStamp.of(path),) if is_lazy and path.is_file() else ()
    if path.is_file() and "rasterio_dtype" in layer.encoding:
        of_file, visible = _from_file(path, number, layer.shape, transform, crs, argument)
    attributes = {str(name): value for name, value in layer.attrs.items()} | of_file
    for axis in axes:
        own = layer[axis].attrs
        attributes |= {f"{axis}#{name}": own[name] for name in own}
    info = _info(layer, attributes, int(number or band), is_computed, argument)
    placement, crs = raster_gdal.place_of(transform, crs)
    return ArrayBand(layer, placement, crs, info, visible, stamps, is_computed)


def _variable(array: Array, variable: str | None, argument: str) -> Array:
    if not hasattr(type(array), "rio"):
        cause = f"{named(argument)} is an xarray object, and its place on the map is not known."
        raise InputError(cause, "Import rioxarray first.", argument=argument)
    names = [str(name) for name in getattr(array, "data_vars", ())]
    if variable in names or (variable is None and len(names) == 1):
        return array[variable or names[0]]
    if names or variable is not None:
        raise InputError(
            f"The variables of {named(argument)} are: {', '.join(names) or 'none'}.",
            "Give one array, such as dataset[name].",
            argument=argument if variable is None else "variable",
        )
    return array


def _axes(array: Array, argument: str) -> tuple[str, str]:
    """The names of the axes y and x."""
    with suppress(RuntimeError):  # The base of rioxarray's errors.
        return array.rio.y_dim, array.rio.x_dim
    found = {degree_axis(array[name].attrs.get("units")): name for name in array.dims}
    if "x" in found and "y" in found:
        return found["y"], found["x"]
    cause = f"{named(argument)} has no axes that rioxarray knows as x and y."
    raise InputError(cause, "Name them with rio.set_spatial_dims.", argument=argument)


def _is_spaced(array: Array, axes: Sequence[str], argument: str) -> bool:
    """Whether coordinates give the cells' size. The stored one is stale after a strided slice."""
    steps = [np.diff(np.asarray(array[name], dtype=float)) for name in axes if name in array.coords]
    if any(len(step) and np.ptp(step) > 0.05 * np.abs(step).max() for step in steps):
        cause = f"The coordinates of {named(argument)} are not evenly spaced."
        raise InputError(cause, "Resample it to a regular grid.", argument=argument)
    return len(steps) == 2 and all(map(len, steps))


def _layer(array: Array, axes: Sequence[str], band: int, argument: str) -> Array:
    others = [name for name in array.dims if name not in axes]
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
    return layer.transpose(*axes)


def _from_file(
    path: Path,
    number: float | None,
    shape: tuple[int, int],
    transform: Sequence[float],
    crs: object,
    argument: str,
) -> tuple[dict[str, object], BoolArray | None]:
    """What rioxarray leaves in the file: the classes' names, a second NoData, a mask or alpha."""
    with suppress(InputError, MissingExtraError), raster_gdal.opened(path, None, None) as file:
        band = int(number or 1)
        if not 1 <= band <= file.count:
            return {}, None
        own = raster_gdal.attributes_of(file, band) if number or file.count == 1 else {}
        found = {name: own[name] for name in (CATEGORIES_TAG, "missing_value") if name in own}
        if not raster_gdal.hides_cells(file, band):
            return found, None
        # Where a file has a mask too, masked=True leaves its NoData value in the array.
        found["missing_value"] = file.nodatavals[band - 1]
        remedy = "Give the path of its file, which is read in blocks."
        require_memory(10 * math.prod(shape), f"The mask of {named(argument)}", remedy, argument)
        # The array may have been given a CRS that the file lacks or has wrong. If neither has
        # one, any will do.
        is_relabelled = not (file.crs and crs) or transform == file.transform
        target = crs or "EPSG:3857"
        return found, raster_gdal.visible_when_warped(
            file,
            band,
            src_crs=target if is_relabelled else file.crs,
            crs=target,
            transform=transform,
            height=shape[0],
            width=shape[1],
        )
    return {}, None


def _info(
    layer: Array, attributes: dict[str, object], band: int, is_computed: bool, argument: str
) -> BandInfo:
    if layer.dtype == bool:  # A comparison keeps attributes, of which only the axes' still hold.
        return BandInfo.of({k: v for k, v in attributes.items() if "#" in k}, is_whole=True)
    encoding = layer.encoding
    is_decoded = any(name in encoding for names in _SCALING for name in names)
    scaling = encoding if is_decoded else attributes
    for name, of_bands in _SCALING:
        each = numbers_in(scaling.get(of_bands))
        attributes[name] = each[band - 1] if band <= len(each) else scaling.get(name)
    if isinstance(units := attributes.get("units"), tuple):  # One for each band of the file.
        attributes["units"] = units[band - 1] if band <= len(units) else None
    if (nodata := layer.rio.nodata) is not None:
        # If xarray has applied the scale, this was set afterwards, and so is a scaled value.
        scale, offset = stated_scaling(attributes) if is_decoded else (1, 0)
        attributes["_FillValue"] = (float(nodata) - offset) / (scale or 1)
    stored_type = encoding.get("rasterio_dtype", encoding.get("dtype", layer.dtype))
    info = BandInfo.of(attributes, is_whole="int" in str(stored_type), is_decoded=is_decoded)
    if is_decoded and info.is_scaled:
        return info
    if info.is_scaled and (is_computed or getattr(layer.variable, "_in_memory", False)):
        return _settled_scaling(info, layer, is_computed, argument)
    if info.categories and is_computed:
        values = set(np.unique(_sample(layer, info.nodata)).tolist())
        is_comparison = values <= {0, 1} and len(info.categories) > 2
        if is_comparison or not values <= info.categories.keys():
            return replace(info, categories={})
    return info


def _sample(layer: Array, nodata: Sequence[float]) -> Values:
    """The numbers of cells with data, from all over the array."""
    down, across = (-(-size // _SAMPLED) for size in layer.shape)
    numbers, valid = BandInfo(nodata=tuple(nodata)).cells(np.asarray(layer[::down, ::across]))
    return np.asarray(numbers[np.isfinite(numbers) & (True if valid is None else valid)], float)


def _settled_scaling(info: BandInfo, layer: Array, is_computed: bool, argument: str) -> BandInfo:
    """Whether the user has applied the scale, as far as the numbers show.

    Packed numbers are whole. Scaled ones are whole numbers of steps, and not too many of them.
    """
    scale, offset = info.stated
    scaled_marks = tuple(mark * scale + offset for mark in info.nodata)
    numbers = _sample(layer, info.nodata)
    is_whole = not (numbers % 1).any()
    may_be_packed = is_whole and (
        layer.dtype.kind != "f" or np.abs(numbers).max(initial=0) <= _MOST_PACKED
    )
    may_be_scaled = any(
        (is_step & (np.abs(steps) <= _MOST_PACKED)).all()
        for steps, is_step in (steps_of(numbers, scale, start) for start in (offset, 0))
    )
    # The array's NoData value is its own, and no leftover, if it has the array's real type.
    is_own = np.asarray(layer.attrs.get("_FillValue", 0)).dtype.kind == "f"
    as_shown = replace(
        info, stated=(1.0, 0.0), nodata=scaled_marks + (info.nodata if is_own else ())
    )
    if not is_computed:  # Only arithmetic in place, such as *=, can have scaled it.
        return as_shown if info.is_whole and may_be_scaled and not is_whole else info
    as_packed = replace(info, is_whole=True)
    if numbers.size == 0 or (may_be_packed and not may_be_scaled):
        return as_packed
    if np.isin(numbers, (0, 1)).all():  # A comparison, turned into numbers.
        return replace(as_shown, nodata=(), per=None, quantity="")
    if may_be_scaled and not may_be_packed:
        return as_shown
    is_packed = may_be_packed and len(np.unique(numbers)) > _FEW_VALUES
    warn(
        f"{named(argument)} was computed from an array with scale_factor {scale:g} and add_offset "
        f"{offset:g}, and its numbers do not show whether those have been applied. They are "
        f"{'applied now' if is_packed else 'not applied now, so its numbers are used as they are'}"
        ". To settle it, let xarray apply them as it opens the file (mask_and_scale), or "
        "remove the two from the array's attrs once you have applied them."
    )
    return as_packed if is_packed else as_shown
