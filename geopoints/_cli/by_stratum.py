"""Options that give a value for each stratum, such as `pine=10,oak=5`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from geopoints._wording import keyword
from geopoints.errors import InputError

_Value = TypeVar("_Value")


def read_numbers(text: str, name: str) -> float | str | dict[str, float]:
    """A number, or a mapping from `a=1,b=2`. Other text is left as a column's name."""
    if "=" not in text:
        try:
            return float(text)
        except ValueError:
            return text
    return read_mapping(text, name, float)


def read_mapping(text: str, name: str, read: Callable[[str], _Value]) -> dict[str, _Value]:
    # A comma ends a value, so a stratum's name may hold commas.
    key, *rest = text.rstrip(", ").split("=")
    mapping: dict[str, _Value] = {}
    for at, part in enumerate(rest, 1):
        value, _, following = part.partition(",")
        try:
            if key.strip() in mapping or bool(following) == (at == len(rest)):
                raise ValueError
            mapping[key.strip()] = read(value)
        except ValueError:
            raise InputError(
                f"{keyword(name, text)} cannot be read.",
                "Give each name once, with a number: pine=10,oak=5.",
                argument=name,
            ) from None
        key = following
    return mapping
