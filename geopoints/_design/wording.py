"""Names and amounts as people read them."""

from __future__ import annotations

import math
from collections.abc import Sequence

_LISTED = 12


def text_of(label: object) -> str:
    """A stratum's name. A column with nulls holds 7 as 7.0, which is still 7."""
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
