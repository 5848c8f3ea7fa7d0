"""Arguments that may be a number, a function, a raster, zones or a column."""

from __future__ import annotations

import math
import os
from collections.abc import Collection

import numpy as np

from geopoints import _units
from geopoints._checks import must_be, number, warn
from geopoints._engine.arrays import FloatArray
from geopoints._io.read.rasters import RasterObject, is_raster
from geopoints._io.sources import StrPath
from geopoints._surfaces.function import FunctionSurface
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.surface import Constant, PlaceFunction, Surface
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

#: A number, text with a unit, a raster's path, a function ``f(x, y)``, a `Raster` or `Zones`.
SurfaceLike = float | StrPath | RasterObject | PlaceFunction | Surface
#: The same once it is checked, as a model holds it.
SurfaceValue = float | PlaceFunction | Surface


def names_column(value: object, columns: Collection[object]) -> bool:
    """Whether a value is meant as a column's name, even if misspelt, and not a number or a file."""
    if not isinstance(value, str):
        return False
    is_path = "." in value or "/" in value or os.path.exists(value)  # noqa: PTH110
    return value in columns or not (is_path or _units.is_quantity(value))


def checked_surface(
    value: object, name: str, *, density: bool, most: float = math.inf, relative: bool = False
) -> SurfaceValue:
    """A float, a function or a `Surface`. Only a `density` has units.

    The scale of a `relative` one does not matter.
    """
    # Unlike Path's, these functions take text that is too long for a file's name.
    if isinstance(value, os.PathLike) or (
        isinstance(value, str) and (not _units.is_quantity(value) or os.path.isfile(value))  # noqa: PTH113
    ):
        if not os.path.exists(os.path.expanduser(value)):  # noqa: PTH110, PTH111
            example = 'a number such as 0.001 or "8/ha"' if density else "a number"
            raise InputError(
                f"{keyword(name, str(value)[:200])} is neither {example} nor a raster file.",
                "Check its spelling.",
                argument=name,
            )
        value = Raster._read(value, argument=name)
    elif not isinstance(value, str | Surface) and is_raster(value):
        value = Raster._read(value, argument=name)
        # xarray keeps the unit of a density in what is computed from it, such as a probability.
        if not density and (value._is_computed or (relative and "path" not in value._record())):
            value = Raster._of_grid(value._grid)
    if isinstance(value, Surface):
        if density and value._unit_doubt:
            how = either(python=f"Raster.read and {keyword('per')}", cli=keyword("per", of=name))
            warn(f"{named(name)} {value._unit_doubt}. Say which unit it has, with {how}.")
        if not density and (value._unit != 1 or isinstance(value._unit, _units.PerLength)):
            cause = (
                f"{named(name)} is not a density, so {keyword('per', value._per)} does not apply."
            )
            raise InputError(cause, "Leave that unit out.", argument=name)
        if not (density or relative) and isinstance(value, Raster) and value._is_density_map:
            warn(
                f"{named(name)} is not a density, but is given a map of {value._quantity} per "
                "m². Its small values are used as they are."
            )
        return value
    if callable(value):
        return value
    if getattr(value, "ndim", 0) == 2:
        raise InputError(
            f"{named(name)} is a table or an array.",
            "Wrap polygons as Zones(layer, column), and an array as Raster(array, bounds).",
            argument=name,
        )
    return _units.density(value, name) if density else number(value, name, most=most)


def surface_of(value: SurfaceValue) -> Surface:
    """A checked value behind the interface that all surfaces share."""
    if isinstance(value, Surface):
        return value
    return FunctionSurface(value) if callable(value) else Constant(value)


def values_for_each(value: object, count: int, name: str) -> FloatArray | None:
    """An argument's numbers, if it is a sequence with one for each of so many points."""
    if not (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1):
        return None
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise must_be(name, "a sequence of numbers", value) from None
    if values.shape != (count,):
        raise InputError(
            f"{named(name)} needs one value for each of the {count:,} points, and has the shape "
            f"{values.shape}.",
            "Give them in the order of the points.",
            argument=name,
        )
    return values
