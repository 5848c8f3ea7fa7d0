"""Names and amounts as people read them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

_LISTED = 12

#: What sizes and weights are in: m², metres, or a count.
Measure = Literal["area", "length", "units"]


def text_of(label: object) -> str:
    """A stratum's name. A column with nulls holds 7 as 7.0, which is still 7."""
    if isinstance(label, tuple):  # Of crossed strata.
        return "/".join(map(text_of, label))
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return (", ".join(names[:_LISTED]) or "none") + more


def figure(value: float) -> str:
    """Four digits or so, without an exponent where that is practical.

    >>> figure(12345.678), figure(2.5), figure(0.012345), figure(float("nan"))
    ('12,346', '2.500', '0.01235', '-')
    """
    if not math.isfinite(value):
        return "-"
    if value < 1e-4:
        return f"{value:.3g}"
    return f"{value:,.{max(3 - math.floor(math.log10(value)), 0)}f}"


def percent(share: float) -> str:
    """With enough digits that a part never passes for none or for all.

    >>> percent(0.5), percent(0.9999), percent(0.0002), percent(1)
    ('50.0%', '99.99%', '0.02%', '100.0%')
    """
    nearest = min(share, 1 - share)
    digits = math.ceil(-math.log10(nearest) - 2.001) if nearest > 1e-12 else 1
    return f"{share:.{max(digits, 1)}%}"


def unit_for(area: float, on_map: bool) -> tuple[str, float]:
    """The name and size of a unit that suits an area."""
    if not on_map:
        return "units²", 1.0
    return ("km²", 1e6) if area >= 1e8 else ("ha", 1e4) if area >= 1e4 else ("m²", 1.0)


def area_text(area: float, on_map: bool) -> str:
    name, size = unit_for(area, on_map)
    return f"{figure(area / size)} {name}"


@dataclass(frozen=True)
class Amounts:
    """Writes a population's sizes in its own measure."""

    measure: Measure
    on_map: bool

    def unit(self, size: float) -> tuple[str, float]:
        """The name and size of a unit that suits this much."""
        if self.measure == "area":
            return unit_for(size, self.on_map)
        if self.measure == "units" or not self.on_map:
            return "units", 1.0
        return ("km", 1e3) if size >= 1e4 else ("m", 1.0)

    def number(self, size: float) -> str:
        return f"{size:,.0f}" if self.measure == "units" and size % 1 == 0 else figure(size)

    def text(self, size: float, like: float | None = None) -> str:
        """A size in its own unit, or in that of another.

        >>> Amounts("length", True).text(25_000), Amounts("units", True).text(195)
        ('25.00 km', '195 units')
        """
        name, unit = self.unit(size if like is None else like)
        return f"{self.number(size / unit)} {name}"
