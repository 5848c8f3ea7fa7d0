"""The numbers and attributes in a table's cells, as people type and save them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
import pandas as pd

from geopoints._io.columns import as_text, plain

#: What programs write for a missing number.
NULLS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"))

_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\u2032": "'"}
    | {"²": "^2", "³": "^3", "¹": "^1"}
    | {"\u2033": '"', "”": '"', "º": "°", "\u200b": None, "\u200e": None, "\ufeff": None}
)
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:(?: ?[°:] ?| ){_PART}(?:(?: ?[':] ?| ){_PART} ?(?:\"|'')?| ?')?| ?°)?"
    r" ?([NSEW]?)",
    re.ASCII,
)
_INTEGER = re.compile(r"0|-?[1-9]\d{0,18}", re.ASCII)
# Codes that would pass for numbers: 007, +47 123, 1E5, and more digits than a float holds.
_CODE = re.compile(r"-?0\d|\+|.*[eE]\d|-?\d{16,}$|.*[.,]$")
_IDENTIFIER = re.compile(
    r"(?:(?i:^|[ _.-]|plot|site)|(?<=[a-z])(?=[A-Z]))(?i:id|name|code|no|nr|label)$"
    r"|(?i:(?:^|(?<!per)[ _.-])(?:plot|site))$"
)
_NUMBERING = re.compile(r" (?P<stem>\d+[.,])8 (?P=stem)9 (?P=stem)10 ")


def tidy(text: str) -> str:
    """A cell without padding, and with typographic signs as ASCII."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
    return text.strip()


def parse_number(text: str, decimal: str) -> float:
    """A number with the given decimal mark and any grouping of thousands, or else NaN.

    >>> parse_number("6.500.123,5", ",")
    6500123.5
    """
    if not _NUMBERS[decimal].fullmatch(text):
        return math.nan
    digits = text.replace("," if decimal == "." else ".", "").replace(" ", "").replace("'", "")
    return float(digits.replace(",", "."))


def parse_angle(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds, or else NaN. `hemispheres` is EW or NS.

    >>> parse_angle("12°30'W", "EW")
    -12.5
    """
    # Degrees have no thousands, so either mark is the decimal one.
    text = text.replace(",", ".").upper()
    if not math.isnan(number := parse_number(text, ".")) and " " not in text and "'" not in text:
        return number
    match = _ANGLE.fullmatch(text)
    if match is None:
        return math.nan
    before, *parts, after = match.groups()
    side, given = before + after, [part for part in parts if part]
    if side not in ("", "+", "-", *hemispheres) or any("." in part for part in given[:-1]):
        return math.nan
    if any(float(part) >= 60 for part in given[1:]):
        return math.nan
    angle = sum(float(part) / 60**power for power, part in enumerate(given))
    return -angle if side in ("-", "S", "W") else angle


def is_blank(cell: object) -> bool:
    """Whether a cell has nothing in it but spaces."""
    return isinstance(cell, str) and not cell.strip()


def is_null(cell: object) -> bool:
    """Whether a cell is blank, or says that its value is missing."""
    return tidy(str(cell)).lower() in NULLS or cell is pd.NA


def mostly_numbers(cells: Iterable[object]) -> bool:
    """Whether most of the cells that have a value start with a number or an angle."""
    found = [bool(re.match(r"\W*(?:[NSEW]\W+)?\d", str(c))) for c in cells if not is_null(c)]
    return 2 * sum(found) > len(found)


def is_identifier(name: str) -> bool:
    """Whether a heading says that its column names things, and does not measure them.

    >>> [is_identifier(name) for name in ("PlotID", "plot_no", "humid", "volume per plot")]
    [True, True, False, False]
    """
    return bool(_IDENTIFIER.search(name))


def is_numbering(cells: Iterable[object]) -> bool:
    """Whether cells count 1.8, 1.9, 1.10, so that 1.10 is not the number 1.1."""
    return bool(_NUMBERING.search(f" {' '.join(dict.fromkeys(str(c).strip() for c in cells))} "))


def evident_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark, from the first number that can be read in only one way.

    >>> evident_mark(["12", "1,234", "0,5"]), evident_mark(["12", "1,234"])
    (',', None)
    """
    for text in (tidy(cell) for cell in cells if isinstance(cell, str)):
        marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if len(marks) == 1:
            return marks[0]
        if not marks and text.lower() not in NULLS:
            break  # A column of text says nothing.
    return None


def two_readings(cell: object) -> str | None:
    """What a number such as 1,234 could mean, if the decimal mark decides that."""
    text = tidy(cell) if isinstance(cell, str) else ""
    small, large = sorted((parse_number(text, mark) for mark in ".,"), key=abs)
    return f"{text} could mean {small:g} or {large:.0f}" if abs(small) < abs(large) else None


def ambiguous_number(column: Iterable[object]) -> str | None:
    """Why a column of numbers was kept as text, if that was for want of its decimal mark.

    >>> ambiguous_number(["980", None, "1.250"]), ambiguous_number(["oak", "1.250"])
    ('1.250 could mean 1.25 or 1250', None)
    """
    texts = [tidy(cell) for cell in column if isinstance(cell, str) and not is_null(cell)]
    if not all(pattern.fullmatch(text) for text in texts for pattern in _NUMBERS.values()):
        return None
    return next(filter(None, map(two_readings, texts)), None)


def _nullable(values: Sequence[object], dtype: str) -> pd.Series:
    return pd.Series(values, dtype=dtype if None in values else dtype.lower().removesuffix("ean"))


def _may_be_typed(cell: str) -> bool:
    text = tidy(cell).lower()
    return text in (*NULLS, "true", "false") or any(p.fullmatch(text) for p in _NUMBERS.values())


def _from_text(cells: Sequence[str], name: str, decimal: str, kind: str | None) -> pd.Series | None:
    """The cells as booleans, integers, floats or times, if all of them are."""
    if kind is None and not all(map(_may_be_typed, cells[:20])):
        return None
    texts = [None if (text := tidy(cell)).lower() in NULLS else text for cell in cells]
    present = {text for text in texts if text is not None}
    if not present and kind is None:
        return None
    if kind == "time":
        return pd.to_datetime(pd.Series(texts, dtype=object), format="ISO8601")
    if kind in (None, "boolean") and all(text.lower() in ("true", "false") for text in present):
        return _nullable([text and text.lower() == "true" for text in texts], "boolean")
    if kind != "real" and all(map(_INTEGER.fullmatch, present)):
        return _nullable([text and int(text) for text in texts], "Int64")
    if kind == "real" and decimal == "." and not any("," in text for text in present):
        return pd.Series([float(text or "nan") for text in texts], dtype=float)
    # Plots 1.1 and 1.10 are different plots.
    if is_identifier(name) or any(map(_CODE.match, present)):
        return None
    # The coordinates may be whole numbers, which say nothing about the decimal mark.
    for mark in (decimal, "," if decimal == "." else "."):
        if all(map(_NUMBERS[mark].fullmatch, present)):
            return pd.Series([parse_number(text or "", mark) for text in texts], dtype=float)
    return None


def _from_sheet(cells: Sequence[object], name: str, decimal: str) -> pd.Series:
    """A spreadsheet's column, in which some numbers may have been typed as text."""
    values = pd.Series([None if cell == "" else cell for cell in cells], dtype=object)
    is_text = np.array([isinstance(value, str) for value in values], dtype=bool)
    if all(map(is_null, values[is_text])):
        values[is_text] = None
    elif (typed := _from_text(values[is_text].tolist(), name, decimal, None)) is not None:
        values[is_text] = np.where(typed.isna(), np.array(None), typed.to_numpy(dtype=object))
    column = plain(values)
    if column.dtype.kind in "bi" and not column.hasnans:
        return column.astype(np.dtype(column.dtype.type))
    return column if column.dtype != object else pd.Series(column.to_numpy())


def typed_column(
    cells: Sequence[object], name: str, decimal: str, kind: str | None = None
) -> pd.Series:
    """A column in the type that its cells have. Text that a number would alter stays text.

    `kind` is the type where it is known: boolean, integer, real, time or text.

    >>> typed_column(["007", "12"], "plot", ".").tolist()
    ['007', '12']
    """
    mixed = not all(issubclass(each, str) for each in set(map(type, cells)))
    if kind != "text":
        try:
            if mixed:
                return _from_sheet(cells, name, decimal)
            if (
                column := _from_text(cast("Sequence[str]", cells), name, decimal, kind)
            ) is not None:
                return column
        except (ValueError, OverflowError, TypeError):
            pass  # Beyond the range of the type: text keeps the value.
    values = np.array(cells, dtype=object)
    values[values == ""] = None
    if mixed:
        values = as_text(pd.Series(values, dtype=object)).to_numpy()
    return pd.Series(values)
