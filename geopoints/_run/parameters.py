"""Descriptions of the models' parameters. Checking, fits, commands and dialogs all read these."""

from __future__ import annotations

import dataclasses
import math
import numbers
import os
import re
from dataclasses import MISSING, dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from geopoints import _checks, _units
from geopoints._io.read.rasters import is_raster
from geopoints._run.distributions import Distribution, FrozenDistribution, as_distribution
from geopoints._surfaces.arguments import SurfaceLike, SurfaceValue, checked_surface
from geopoints._surfaces.surface import Surface
from geopoints._wording import named
from geopoints.errors import InputError

Kind = Literal[
    "density",
    "length",
    "mean",
    "number",
    "probability",
    "angle",
    "whole",
    "flag",
    "choice",
    "points",
    "function",
    "columns",
]
_UNITS: dict[Kind, str] = {"density": "per m²", "length": "m", "mean": "per parent", "angle": "°"}
_MOST_RECORDED = 10_000

_Given = TypeVar("_Given")
_Held = TypeVar("_Held")


class Parsed(Generic[_Given, _Held]):
    """For type checkers: a field that is given in one form and held in another."""

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: object) -> _Held: ...

        def __set__(self, instance: object, value: _Given) -> None: ...


#: A number or text with a unit, held in metres or per m².
Quantity = Parsed[float | str, float]
OptionalQuantity = Parsed[float | str | None, float | None]
SurfaceField = Parsed[SurfaceLike, SurfaceValue]
#: A length, a surface of lengths or a distribution of them: as it is given, and as it is held.
VaryingLength = SurfaceLike | FrozenDistribution
LengthValue = SurfaceValue | Distribution
LengthField = Parsed[VaryingLength | Distribution, LengthValue]


@dataclass(frozen=True)
class Parameter:
    kind: Kind
    help: str
    #: It may also be a function, a raster or zones.
    surface: bool = False
    #: It may also name a column of the model's point layer or, if there is none, of the window.
    column: bool = False
    #: It matters only to Python callers, so dialogs and the command line leave it out.
    python_only: bool = False
    positive: bool = False
    least: int = 0
    most: int | None = None
    options: tuple[str, ...] = ()
    name: str = ""
    default: object = None
    required: bool = False
    #: It may also be a distribution, from which each point draws its own value.
    distribution: bool = False
    #: Few users need it, so a dialog has it under Advanced Parameters.
    advanced: bool = False

    @property
    def unit(self) -> str:
        """The unit in which a model holds it."""
        return _UNITS.get(self.kind, "")

    def readable_unit(self, value: float) -> tuple[str, float]:
        """A unit that suits a value, as `parse` reads it, and the factor that converts to it."""
        if self.kind == "density":
            return ("/ha", 1e4) if value >= 1e-4 else ("/km2", 1e6)
        if self.kind == "length":
            return ("km", 1e-3) if value >= 1e4 else ("m", 1.0)
        return "", 1.0

    def parse(self, value: object) -> object:
        """The value checked, with lengths in metres and densities per m²."""
        name = self.name
        if value is None:
            if self.default is None and not self.required:
                return None
            raise InputError(f"{named(name)} is missing.", self.help, argument=name)
        # A count has no unit, so any text is a name, even "2020".
        is_name = isinstance(value, str) and (self.kind == "whole" or not _units.is_quantity(value))
        if self.column and is_name:
            return value
        if self.column and self.kind == "whole" and _is_sequence(value):
            return tuple(_checks.whole(each, name, most=self.most) for each in _listed(value))
        if self.distribution and (drawn := as_distribution(value, name)):
            return drawn
        if self.surface and (self.kind != "length" or _is_surface(value)):
            return checked_surface(value, name, density=self.kind == "density")
        match self.kind:
            case "density":
                return _units.density(value, name)
            case "length":
                metres = _units.length(value, name, positive=self.positive)
                return _checks.number(metres, name, most=1e12)
            case "mean" | "number":
                return _checks.number(value, name, positive=self.positive)
            case "probability":
                return _checks.number(value, name, most=1)
            case "angle":
                if not (isinstance(value, numbers.Real) and math.isfinite(value)):
                    raise _checks.must_be(name, "in degrees", value)
                return float(value)
            case "whole":
                return _checks.whole(value, name, least=self.least, most=self.most)
            case "flag":
                return _checks.flag(value, name)
            case "choice":
                return _checks.choice(value, name, self.options)
            case "function" if not callable(value):
                raise _checks.must_be(name, "a function", value)
        return value


def _is_surface(value: object) -> bool:
    """Whether a value is meant as a surface, and not as a length with a unit."""
    if isinstance(value, str):
        return os.path.isfile(value) or re.search(r"\.[a-zA-Z]\w+$", value) is not None  # noqa: PTH113
    is_grid = getattr(value, "ndim", 0) == 2 or is_raster(value)
    return is_grid or callable(value) or isinstance(value, Surface | os.PathLike)


def _is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def _listed(values: Any) -> list[object]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def parameter(kind: Kind, help: str, *, default: object = MISSING, **details: Any) -> Any:
    """A dataclass field that carries its description. `details` are those of `Parameter`."""
    details |= {"required": True} if default is MISSING else {"default": default}
    return dataclasses.field(default=default, metadata={"about": Parameter(kind, help, **details)})


def recorded_values(values: NDArray[np.generic]) -> object:
    """What the run record says of a value for each feature."""
    return values.tolist() if len(values) <= _MOST_RECORDED else {"kind": "array"}


def bound_of(name: str, kind: Kind, *, default: None) -> Any:
    """The field for the user's bound on a function."""
    text = f"The highest value of a function given as {name}. Estimated by default."
    return parameter(kind, text, default=default, python_only=True)


def constant(value: LengthValue, name: str, ndim: int = 2) -> float:
    """A parameter that a closed form in `ndim` dimensions needs to be a number."""
    if isinstance(value, _units.PerLength) and ndim != 1:
        cause = f"This closed form is for the plane, and {named(name)} is per unit of length."
        raise InputError(cause, "Give it per unit of area.", argument=name)
    if not isinstance(value, float):
        kind = "a distribution" if isinstance(value, Distribution) else "a surface"
        cause = f"This closed form needs {named(name)} to be a number, and it is {kind}."
        raise InputError(cause, "Make the model with a number there.", argument=name)
    return value
