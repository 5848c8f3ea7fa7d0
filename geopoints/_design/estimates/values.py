"""What a crew wrote in a column: its classes, and entries that may not mean what they say."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geopoints._checks import show, warn
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._wording import keyword, named
from geopoints.errors import InputError

MOST_CLASSES = 500
#: "None" and "unknown" are left out, since they are often classes in earnest.
_WORD_FOR_MISSING = re.compile(r"#?n[./ ]?[ad]\.?|nan|null|no ?data|missing|[-–?.]+|-9{2,}")
_CODE_FOR_MISSING = re.compile(r"-?9{2,}(\.9+)?|-3276[78]|-8{3,}|-7{3,}")
#: A positive code, such as 999, is suspect only if it is so many times the largest other value.
_FAR_BEYOND = 5


def tidied(text: str) -> str | None:
    """Text with its spaces and accents written in one way, or None if it is blank."""
    return " ".join(unicodedata.normalize("NFC", text).split()) or None


def classes_of(*columns: pd.Series) -> tuple[list[IntArray], list[Any]]:
    """Each column's codes, with -1 for null, and the sorted values that they share.

    Values that read the same are one class: 7, 7.0 and "7".
    """
    coded = [pd.factorize(column) for column in columns]
    values: dict[str, Any] = {}
    for _, found in coded:
        for value in found.tolist():
            whole = isinstance(value, float) and value.is_integer()
            values.setdefault(text_of(value), int(value) if whole else value)
    try:
        names = sorted(values, key=values.__getitem__)
    except TypeError:
        names = sorted(values)
    place = {name: at for at, name in enumerate(names)}
    return [
        np.array([*(place[text_of(value)] for value in found.tolist()), -1])[codes]
        for codes, found in coded
    ], [values[name] for name in names]


def require_few_classes(classes: Sequence[object], argument: str) -> None:
    if len(classes) > MOST_CLASSES:
        raise InputError(
            f"{named(argument)} has {len(classes):,} different values, and the limit is "
            f"{MOST_CLASSES} classes.",
            "Give a column of classes, or group the values first.",
            argument=argument,
        )


def _if_meant() -> str:
    return f"If that is meant, pass {keyword('literal', True, of='data')}."


def warn_of_classes(classes: Sequence[object], column: object) -> None:
    """Of a class that is spelt in two ways, and of one that may stand for a missing value."""
    spellings = defaultdict(list)
    for name in map(text_of, classes):
        spellings[name.casefold().replace(" ", "")].append(show(name))
    if twins := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        warn(
            f"The column {column} has classes that differ only in letter case or spaces: "
            f"{listing(twins)}. Each counts as a class of its own, so spell them alike. "
            + _if_meant()
        )
    names = [text_of(name) for name in classes]
    # Beside a plus, a minus is a result.
    words = [name for name in names if not (name == "-" and "+" in names)]
    if missing := [show(name) for name in words if _WORD_FOR_MISSING.fullmatch(name.casefold())]:
        warn(
            f"The column {column} has {listing(missing)}, which counts as a class. Leave a cell "
            f"empty if its value is missing. {_if_meant()}"
        )


def code_for_missing(values: FloatArray) -> FloatArray:
    """The values, such as -9999, that are well-known codes and lie far from all the others.

    >>> code_for_missing(np.array([-9999.0, 12, 40, 99])).tolist()
    [-9999.0]
    """
    distinct = np.unique(values[np.isfinite(values)])
    at_ends = np.unique(np.concatenate([distinct[:3], distinct[-3:]]))
    codes = at_ends[[bool(_CODE_FOR_MISSING.fullmatch(f"{value:.10g}")) for value in at_ends]]
    # A survey may hold both a code and a true 99, so each code is judged without the larger ones.
    found: list[float] = []
    for code in sorted(codes, key=abs, reverse=True):
        others = distinct[~np.isin(distinct, [*found, code])]
        is_alone_below_zero = code < 0 and (others[~np.isin(others, codes)] >= 0).all()
        # 99 is too often a true count or percentage to be judged by its size.
        is_far = abs(code) > 100 and abs(code) > _FAR_BEYOND * abs(others).max(initial=0)
        if len(others) and (is_alone_below_zero or is_far):
            found.append(code)
    return np.array(found, dtype=float)


def warn_of_codes(codes: FloatArray, column: object, sites: str) -> None:
    warn(
        f"The column {column} has {listing([f'{code:.10g}' for code in codes])} at {sites}. That "
        "looks like a code for a missing value, but counts as a measurement. Leave such cells "
        f"empty. {_if_meant()}"
    )
