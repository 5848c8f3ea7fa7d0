"""What the numbers of a raster's band mean, whichever library or file they come from.

Each source states what it knows as attributes with the names of the CF conventions, such as
`scale_factor` and `_FillValue`. `BandInfo.of` alone interprets them, and `BandInfo.cells` alone
turns stored numbers into values.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._io.read.band_categories import Categories, categories_in, numbers_in

#: The tags in which `write` stores the unit of area of a raster's values, and what they count.
UNIT_TAG, QUANTITY_TAG = "GEOPOINTS_PER", "GEOPOINTS_QUANTITY"
#: The tag that says from which points a map was estimated, and how.
MADE_FROM_TAG = "GEOPOINTS_MADE_FROM"

#: As in GDAL, a real number is NoData if it is within four roundings of single precision.
SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
#: Beyond this size, a NoData value is often written with few digits, as -3.4e38 is.
HUGE = 1e30

#: Whole or real numbers, of the raster's own type.
Values = NDArray[Any]
Attributes = Mapping[str, object]


class Cells(NamedTuple):
    values: Values
    #: Which of them have data, or None if all do.
    valid: BoolArray | None


@dataclass(frozen=True)
class BandInfo:
    """A value is a stored number times the scale, plus the offset."""

    #: The scale and the offset, exactly as the source states them.
    stated: tuple[float, float] = (1.0, 0.0)
    #: Whether the stored numbers are whole, even if an array holds them as real numbers.
    is_whole: bool = False
    #: Whether xarray has applied the scale and the offset already.
    is_decoded: bool = False
    #: The stored numbers that mark missing data.
    nodata: tuple[float, ...] = ()
    #: The unit of area of the values and what they count, where `write` stored those.
    per: str | None = None
    quantity: str = ""
    categories: Categories = field(default_factory=dict)
    #: Whether the axes are in degrees east and north, as NetCDF says in place of a CRS.
    has_degree_axes: bool = False
    #: The text of `MADE_FROM_TAG`.
    made_from: str = ""
    #: The unit as any program states it, such as "trees/ha".
    unit_text: str = ""

    @classmethod
    def of(
        cls, attributes: Attributes, *, is_whole: bool = False, is_decoded: bool = False
    ) -> BandInfo:
        scale, offset = stated_scaling(attributes)
        marks = (
            *numbers_in(attributes.get("_FillValue")),
            *numbers_in(attributes.get("missing_value")),
        )
        per = attributes.get(UNIT_TAG)
        return cls(
            (scale, offset),
            is_whole,
            is_decoded,
            tuple(dict.fromkeys(mark for mark in marks if not math.isnan(mark))),
            None if per is None else str(per),
            str(attributes.get(QUANTITY_TAG, "")),
            categories_in(attributes) if (scale, offset) == (1, 0) else {},
            _has_degree_axes(attributes),
            str(attributes.get(MADE_FROM_TAG, "")),
            str(attributes.get("units") or ""),
        )

    @property
    def is_scaled(self) -> bool:
        return self.stated != (1, 0)

    @property
    def scaling(self) -> tuple[float, float]:
        """The scale and the offset that were meant."""
        scale, offset = self.stated
        return (_as_written(scale), _as_written(offset)) if self.is_whole else self.stated

    def cells(self, numbers: Values, visible: BoolArray | None = None) -> Cells:
        """The values of some cells. `visible` is what a mask or an alpha band leaves of them."""
        numbers = numbers.view(np.uint8) if numbers.dtype == bool else numbers
        if self.is_decoded and self.is_scaled:
            numbers = self._encoded(numbers)
        valid = visible
        tests = [_differs(numbers, mark) for mark in self.nodata]
        for passed in [*tests, ~np.isnan(numbers)] if numbers.dtype.kind == "f" else tests:
            valid = passed if valid is None else valid & passed
        return Cells(self._scaled(numbers, *self.scaling) if self.is_scaled else numbers, valid)

    def stored(self, values: Values) -> Values:
        """The stored numbers behind some values."""
        scale, offset = self.scaling
        if not (self.is_scaled and scale):
            return values
        numbers = (values - offset) / scale
        return np.rint(numbers) if self.is_whole else numbers

    def as_stated(self, values: Values) -> Values:
        """Values as the stated scale and offset give them, for a run record's fingerprint."""
        if self.scaling == self.stated:
            return values
        return self._scaled(self.stored(values), *self.stated)

    def _scaled(self, numbers: Values, scale: float, offset: float) -> FloatArray:
        real: FloatArray = numbers.astype(float) * scale + offset
        if self.is_whole and scale:  # So that 7,000 steps of 0.0001 are 0.7.
            real = real.round(9 - math.floor(math.log10(abs(scale))))
        return real

    def _encoded(self, values: Values) -> FloatArray:
        """The stored numbers again, since xarray scales them in single precision."""
        scale, offset = self.scaling
        numbers, is_step = steps_of(values, scale, offset)
        return np.where(is_step & self.is_whole, np.rint(numbers), numbers)


def stated_scaling(attributes: Attributes) -> tuple[float, float]:
    scale, offset = (numbers_in(attributes.get(name)) for name in ("scale_factor", "add_offset"))
    return scale[0] if scale else 1.0, offset[0] if offset else 0.0


def steps_of(values: Values, scale: float, offset: float) -> tuple[FloatArray, BoolArray]:
    """How many steps of a scale each value is from an offset, and whether that is whole."""
    real = values.astype(float)
    with np.errstate(invalid="ignore", divide="ignore"):
        steps = (real - offset) / scale
        slack = SINGLE_ROUNDING * (np.abs(real) + abs(offset))
        return steps, np.abs((steps - np.rint(steps)) * scale) <= slack


def _as_written(number: float) -> float:
    """0.01 for 0.009999999776, which is what single precision makes of it."""
    short = float(f"{number:.6g}")
    is_single = abs(short) < HUGE and math.isclose(float(np.float32(short)), number, rel_tol=1e-12)
    return short if is_single else number


def _differs(numbers: Values, mark: float) -> BoolArray:
    found: BoolArray
    if numbers.dtype.kind != "f" or math.isinf(mark) or mark == 0:
        # NumPy would convert every whole number to compare it with a float.
        found = numbers != (int(mark) if mark.is_integer() else mark)
        return found
    slack = abs(mark) * (1e-3 if abs(mark) >= HUGE else SINGLE_ROUNDING)
    with np.errstate(over="ignore"):
        low, high = numbers.dtype.type(mark - slack), numbers.dtype.type(mark + slack)
    found = (numbers < low) | (numbers > high)
    return found


def _has_degree_axes(attributes: Attributes) -> bool:
    """GDAL gives the unit of each axis as an attribute such as ``lat#units``."""
    units = {str(unit).lower() for name, unit in attributes.items() if name.endswith("#units")}
    kinds = [str(kind) for name, kind in attributes.items() if name.endswith("#standard_name")]
    # A rotated or projected grid may list the longitude and latitude of its cells as well.
    if any(kind.startswith(("grid_l", "projection_")) for kind in kinds):
        return False
    return {"x", "y"} <= set(map(degree_axis, units))


def degree_axis(unit: object) -> str | None:
    """The axis, "x" or "y", of a unit such as degrees_east, in any spelling that CF allows."""
    match = re.fullmatch(r"degrees?_?(?:(e|east)|n|north)", str(unit).lower())
    return None if match is None else "x" if match[1] else "y"
