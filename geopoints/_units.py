"""Lengths and densities written with units, such as "1.5km" and "8/ha"."""

from __future__ import annotations

import re

from geopoints._checks import number, show
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: Metres, or text with a unit such as "100 ft".
Length = float | str
#: Points per m², or text with a unit such as "8/ha".
Density = float | str

_SPELLINGS = {
    1e-3: "mm millimetre millimetres millimeter millimeters",
    1e-2: "cm centimetre centimetres centimeter centimeters",
    1.0: "m metre metres meter meters",
    1e3: "km kilometre kilometres kilometer kilometers",
    0.3048: "ft foot feet",
    1200 / 3937: "usft ftus",
    0.9144: "yd yard yards",
    1609.344: "mi mile miles",
}
METRES = {name: size for size, names in _SPELLINGS.items() for name in names.split()}
_SQUARE_METRES = {
    **dict.fromkeys(("ha", "hectare", "hectares"), 1e4),
    **dict.fromkeys(("ac", "acre", "acres"), 4046.8564224),
    **{
        form.format(name): size**2
        for name, size in METRES.items()
        for form in ("{}2", "{}^2", "{}²", "sq{}", "square{}")
    },
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(.*)", re.DOTALL | re.ASCII)
_PER = re.compile(r"(?:points?|pts)?(?:/|per)(.+)")


def _unreadable(name: str, text: str, cause: str, remedy: str) -> InputError:
    return InputError(f"{keyword(name, text[:60])} {cause}.", remedy, argument=name)


def _split(text: str, name: str, example: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text.lower())
    if match is None:
        raise _unreadable(name, text, "does not start with a number", f"Write {example}.")
    if "," in match[2]:
        cause = "has a comma, which could mark decimals or thousands"
        raise _unreadable(name, text, cause, "Use a decimal point and no separators.")
    return float(match[1]), "".join(match[2].split())


def is_quantity(text: str) -> bool:
    """Whether text is meant as a number with or without a unit, rather than as a path or name."""
    match = _QUANTITY.fullmatch(text.lower())
    if match is None:
        return text.strip().lower().lstrip("+-") in ("", "nan", "inf")
    unit = "".join(match[2].split())
    return re.fullmatch(r"(,[\d.,]*)?[a-z]*/?[a-z]*\^?[23²³]?", unit) is not None


def length(value: object, name: str, *, positive: bool = False) -> float:
    """A distance in metres.

    >>> length("1.5km", "r")
    1500.0
    """
    if isinstance(value, str):
        amount, unit = _split(value, name, 'a distance such as 25 or "25 m"')
        if unit and unit not in METRES:
            remedy = "Use mm, cm, m, km, ft, usft, yd or mi."
            raise _unreadable(name, value, "is not a distance", remedy)
        value = amount * METRES[unit or "m"]
    return number(value, name, positive=positive)


class PerArea(float):
    """A number that the user gave with a unit of area."""


class PerLength(float):
    """A number that the user gave with a unit of length, for points on lines."""


def counting_unit(unit: object, name: str) -> PerArea | PerLength:
    """The square metres in a unit of area, or the metres in a unit of length."""
    key = "".join(unit.lower().split()) if isinstance(unit, str) else ""
    if key in METRES:
        return PerLength(METRES[key])
    if key not in _SQUARE_METRES:
        raise InputError(
            f"{named(name)}: {show(unit)} is not a unit of area.",
            "Use m2, ha, km2, acre, ft2 or mi2; or on lines m, km, ft or mi.",
            argument=name,
        )
    return PerArea(_SQUARE_METRES[key])


def area_in(unit: str) -> str | None:
    """The unit of area that another program's unit divides by, if there is one.

    >>> [area_in(unit) for unit in ("trees/ha", "People per sq km", "n km-2 yr-1", "ha-1", "m/s")]
    ['ha', 'sqkm', 'km2', 'ha', None]
    """
    text = re.sub(r"\b(sq|square)[. ]+", r"\1", unit.lower().replace("_", " "))
    text = text.translate(str.maketrans("⁻−¹²", "--12", "^*"))
    found = re.findall(r"(?:/|\bper )\s*([a-z]+2?)|([a-z]+)-([12])", text)
    names = (after or name + power.strip("1") for after, name, power in found)
    return next((name for name in names if name in _SQUARE_METRES), None)


def density(value: object, name: str, *, positive: bool = False) -> float:
    """A number of points per square metre or, on lines, per metre. It remembers a unit's kind.

    >>> density("8/ha", "kappa"), type(density("3/km", "kappa")).__name__
    (0.0008, 'PerLength')
    """
    kind = type(value) if isinstance(value, PerArea | PerLength) else float
    if isinstance(value, str):
        example = 'a density such as 0.001 (per m²), "8/ha" or "3/km2"'
        amount, unit = _split(value, name, example)
        per = _PER.fullmatch(unit)
        if unit and per is None:
            raise _unreadable(name, value, "is not a density", f"Write {example}.")
        size = counting_unit(per[1], name) if per else 1.0
        value, kind = amount / size, type(size)
    return kind(number(value, name, positive=positive))
