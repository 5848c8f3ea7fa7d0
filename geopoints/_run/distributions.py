"""Distributions of a length: frozen ones of scipy.stats, or text such as "uniform:2,5"."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from geopoints import _checks, _units
from geopoints._engine.arrays import FloatArray
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: The numbers that follow each name. All are lengths but those in `_PLAIN`.
_FORMS = {
    "uniform": "low,high",
    "triangular": "low,mode,high",
    "normal": "mean,sd",
    "lognormal": "median,sigma",
    "gamma": "shape,scale",
    "weibull": "shape,scale",
}
_PLAIN = ("sigma", "shape")
FORMS_TEXT = "; ".join(f"{name}:{numbers}" for name, numbers in _FORMS.items())
#: Two letters or more, which a Windows drive does not have.
_TEXT = re.compile(r"\s*([A-Za-z][\w.]+)\s*:([^/\\]*)")


@runtime_checkable
class FrozenDistribution(Protocol):
    """What geopoints uses of a frozen distribution of scipy.stats."""

    def ppf(self, q: ArrayLike, /) -> FloatArray: ...

    def cdf(self, x: ArrayLike, /) -> FloatArray: ...

    def support(self) -> tuple[float, float]: ...


@dataclass(frozen=True)
class Distribution:
    """A checked distribution of lengths in metres."""

    law: FrozenDistribution = field(compare=False, repr=False)
    #: The text that gives it again. One of the user's own making has none, and equals only itself.
    text: str | None
    identity: int = field(default=0, repr=False)


def as_distribution(value: object, name: str) -> Distribution | None:
    """None if the value is not meant as a distribution."""
    if isinstance(value, Distribution):
        return value
    if isinstance(value, str) and (match := _TEXT.fullmatch(value)):
        law, text = _from_text(match[1].lower(), match[2].split(","), value, name), value
        made = Distribution(law, text)
    elif isinstance(value, FrozenDistribution):
        described = _text_of(value)
        made = Distribution(value, described, 0 if described else id(value))
    else:
        return None
    try:
        ends = np.array(made.law.support(), dtype=float)
    except TypeError:
        ends = np.array(np.nan)
    if ends.shape != (2,) or np.isnan(ends).any():
        raise InputError(
            f"The parameters of the distribution {named(name)} are missing or not possible.",
            "Give one number for each, with the limits in rising order and a spread above zero.",
            argument=name,
        )
    return made


def _from_text(kind: str, given: list[str], text: str, name: str) -> FrozenDistribution:
    from scipy import stats

    law: FrozenDistribution
    family = vars(stats).get(kind.removeprefix("scipy.")) if kind.startswith("scipy.") else None
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        try:
            law = family(*map(float, given))
            return law
        except (TypeError, ValueError):
            pass
    parts = _FORMS.get(kind, "").split(",")
    if kind not in _FORMS or len(given) != len(parts):
        cause = f"{keyword(name, text[:60])} cannot be read as a distribution."
        raise InputError(cause, f"Write one of these: {FORMS_TEXT}.", argument=name)
    first, *_, last = numbers = [
        _checks.number(each, name) if part in _PLAIN else _units.length(each, name)
        for part, each in zip(parts, given, strict=True)
    ]
    match kind:
        case "uniform":
            law = stats.uniform(first, last - first)
        case "triangular":
            law = stats.triang(
                (numbers[1] - first) / (last - first or math.nan), first, last - first
            )
        case "normal":
            law = stats.norm(first, last)
        case "lognormal":
            law = stats.lognorm(last, scale=first)
        case _:
            law = (stats.gamma if kind == "gamma" else stats.weibull_min)(first, scale=last)
    return law


def _text_of(law: FrozenDistribution) -> str | None:
    """For one of SciPy's own families: its name, and its numbers in SciPy's order."""
    from scipy import stats

    family = getattr(law, "dist", None)
    if family is None or type(vars(stats).get(family.name)) is not type(family):
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc"]
    names += ["scale"] if isinstance(family, stats.rv_continuous) else []
    given = {"loc": 0, "scale": 1} | dict(zip(names, vars(law)["args"], strict=False))
    numbers = [(given | vars(law)["kwds"])[name] for name in names]
    if any(np.ndim(number) for number in numbers):
        return None
    return f"scipy.{family.name}:{','.join(repr(float(number)) for number in numbers)}"
