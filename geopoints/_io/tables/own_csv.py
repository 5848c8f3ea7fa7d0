"""What our own CSV files add to plain ones: a guard against formulas, and a description."""

from __future__ import annotations

import re
from pathlib import Path

from geopoints._io.record import TABLE_KEY, Json, read_sidecar

# Spreadsheets evaluate a cell that starts like this. Leading apostrophes count too, so that
# exactly one can be taken off again.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=@]|\s*[+-](?!\d+(?:\.\d+)?\Z))")


def guard(text: str) -> str:
    """Text that no spreadsheet takes for a formula.

    >>> guard("=1+1"), unguard(guard("=1+1"))
    ("'=1+1", '=1+1')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def read_description(path: Path) -> Json | None:
    """What `write_csv` returned for this file, if it is beside it."""
    noted = (read_sidecar(path) or {}).get(TABLE_KEY)
    types = {"crs": (str, type(None)), "x": (str,), "y": (str,), "kinds": (dict,)}
    if isinstance(noted, dict) and all(isinstance(noted.get(k, 0), t) for k, t in types.items()):
        return noted
    return None
