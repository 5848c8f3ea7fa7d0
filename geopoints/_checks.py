"""Checks of plain arguments, and warnings, with messages that name the argument."""

from __future__ import annotations

import inspect
import math
import numbers
import os
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import TypeVar

from geopoints._wording import named
from geopoints.errors import GeopointsWarning, InputError

_Name = TypeVar("_Name", bound=str)

_PACKAGE = f"{Path(__file__).parent}{os.sep}"


def warn(message: str) -> None:
    """Raise a GeopointsWarning that points at the caller's line, however deep we are."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(GeopointsWarning(message), stacklevel=level)


def show(value: object) -> str:
    """A value as it should stand in a message: short, whatever the user passed."""
    plain = getattr(value, "item", None) if getattr(value, "ndim", None) == 0 else None
    text = repr(plain() if plain else value)
    return text if len(text) <= 60 and "\n" not in text else f"a {type(value).__name__}"


def must_be(name: str, rule: str, value: object, remedy: str = "") -> InputError:
    """The error for an argument that breaks a rule, such as "a whole number"."""
    if value is None:
        return InputError(f"{named(name)} is missing.", remedy or f"Give {rule}.", argument=name)
    text = f"{value:g}" if isinstance(value, float) else show(value)
    cause = f"{named(name)} must be {rule}, not {text}."
    return InputError(cause, remedy or "Give another value.", argument=name)


def number(value: object, name: str, *, positive: bool = False, most: float = math.inf) -> float:
    """A finite number that is not negative."""
    try:
        if isinstance(value, bool) or getattr(value, "ndim", 0) != 0:
            raise TypeError
        result = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise must_be(name, "a number", value) from None
    if not math.isfinite(result):
        raise must_be(name, "a finite number", result)
    if result < 0 or (positive and result == 0):
        raise must_be(name, "greater than zero" if positive else "zero or more", result)
    if result > most:
        raise must_be(name, f"at most {most:g}", result)
    return result


def fraction(value: object, name: str) -> float:
    """A significance or confidence level."""
    result = number(value, name)
    if not 0 < result < 1:
        raise must_be(name, "between 0 and 1", result)
    return result


def whole(value: object, name: str, *, least: int = 0, most: int | None = None) -> int:
    """A whole number within limits. Floats such as 1e6 pass."""
    if (isinstance(value, numbers.Integral) and not isinstance(value, bool)) or (
        isinstance(value, float) and value.is_integer()
    ):
        result = int(value)
    else:
        raise must_be(name, "a whole number", value)
    if result < least:
        raise must_be(name, f"at least {least:,}", result)
    if most is not None and result > most:
        raise must_be(name, f"at most {most:,}", result)
    return result


def flag(value: object, name: str) -> bool:
    """True or False, and not merely something truthy such as the text "False"."""
    if isinstance(value, bool) or getattr(value, "dtype", None) == "bool":
        return bool(value)
    raise must_be(name, "True or False", value)


def choice(value: object, name: str, options: Collection[_Name]) -> _Name:
    """One of a few names."""
    for option in options:
        if isinstance(value, str) and value == option:
            return option
    raise must_be(name, f"one of {', '.join(options)}", value)
