"""Checking the values that a script or a model gives, which no widget has checked.

QGIS reads text that is not a number as 0 or as the default, any word but "false" as true, and an
unknown choice as the first. Here such values are refused.
"""

from __future__ import annotations

import math
import re
from typing import Any, Callable

from qgis import core

from .description import Control, Description

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
#: Only the shape of a number with a unit. What the unit means is for geopoints to say.
_WITH_UNIT = re.compile(_NUMBER.pattern + r"\s*[a-z/][a-z/ ]*\^?[23²³]?", _NUMBER.flags)
_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


def checked(
    description: Description, parameters: dict[str, Any], context: Any, warn: Callable[[str], None]
) -> dict[str, Any]:
    """The parameters with each number, choice, flag and text as a plain value, or else None.

    A choice becomes its position. A number with a unit stays text.
    """
    plain = dict(parameters)
    for control in description.controls:
        if control.kind not in _READERS:
            continue
        value = _evaluated(control, parameters.get(control.id), context)
        if control.kind == "whole" and isinstance(value, float) and 0 < value % 1 < 1:
            # An expression such as an area divided by 100 seldom gives a whole number.
            given, value = value, math.floor(value + 0.5)
            warn(f"“{control.label}” must be a whole number, so {given:g} is rounded to {value}.")
        plain[control.id] = None if value is None else _READERS[control.kind](control, value)
    return plain


def refusal(control: Control, value: object, wanted: str) -> Exception:
    return core.QgsProcessingException(f"“{control.label}” must be {wanted}, but is “{value}”.")


def _evaluated(control: Control, value: Any, context: Any) -> Any:
    if isinstance(value, core.QgsProperty):
        # QGIS would take an expression that fails for an empty value.
        expression = core.QgsExpression(value.asExpression() if value.isActive() else "NULL")
        value = expression.evaluate(context.expressionContext())
        error = expression.parserErrorString() or expression.evalErrorString()
        if error:
            raise core.QgsProcessingException(
                f"“{control.label}”: the expression {expression.expression()} fails: {error}"
            )
    if isinstance(value, str):
        return value if value.strip() else None
    return None if value is None or value == core.NULL else value


def _number(control: Control, value: Any) -> float | str:
    text = str(value).strip()
    if _NUMBER.fullmatch(text):
        return float(text)
    if control.unit and _WITH_UNIT.fullmatch(text):
        return text
    example = "20 m" if control.unit == "DISTANCE_UNIT" else "8/ha"
    unit = f"or a number with a unit such as {example}" if control.unit else "with no unit"
    raise refusal(control, value, f"a number such as 1.5, {unit}")


def _whole(control: Control, value: Any) -> int:
    text = str(value).strip()
    if text.isdecimal():  # A seed from a run record has more digits than a float holds.
        return int(text)
    if _NUMBER.fullmatch(text) and float(text).is_integer():
        return int(float(text))
    raise refusal(control, value, "a whole number")


def _band(control: Control, value: Any) -> int | None:
    band = _whole(control, value)
    return None if band == -1 else band  # The dialog's "Not set".


def _choice(control: Control, value: Any) -> int:
    """QGIS knows a choice by its position. Scripts may give its name in Python instead."""
    names = [name.replace("-", "_") for name in control.choices]
    text = str(value).strip()
    if text.replace("-", "_") in names:
        return names.index(text.replace("-", "_"))
    if _NUMBER.fullmatch(text) and float(text) in range(len(names)):
        return int(float(text))
    raise refusal(control, value, f"one of {', '.join(names)}, or its position from 0")


def _flag(control: Control, value: Any) -> bool:
    text = f"{value:g}" if isinstance(value, float) else str(value).strip().lower()
    if text not in _FLAGS:
        raise refusal(control, value, "true or false")
    return _FLAGS[text]


def _text(control: Control, value: Any) -> Any:
    if isinstance(value, (list, tuple, dict)):  # QGIS would read these as empty.
        raise refusal(control, value, "text")
    return value


_READERS: dict[str, Callable[[Control, Any], Any]] = {
    "number": _number,
    "whole": _whole,
    "band": _band,
    "choice": _choice,
    "flag": _flag,
    "text": _text,
}
