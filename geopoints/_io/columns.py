"""Attribute columns: names that a format can hold, and values in types that it knows."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from geopoints._checks import show, warn
from geopoints._engine.arrays import FloatArray
from geopoints._wording import named
from geopoints.errors import InputError

#: Columns by name, which may differ in length.
Columns = Mapping[str, pd.Series]
#: The entry, in a GeoPackage layer's metadata, that lists the columns of times with no zone.
LOCAL_TIMES_KEY = "geopoints_local_times"


def sql_name(name: str) -> str:
    """A table's or column's name, quoted so that it is never read as SQL."""
    return '"' + name.replace('"', '""') + '"'


def _cut(name: str, size: int | None) -> str:
    return name.encode()[:size].decode(errors="ignore")


def unused_name(name: str, taken: Iterable[object], size: int | None = None) -> str:
    """The name, cut to `size` bytes, and numbered if it is taken in any letter case."""
    lowered = {str(other).lower() for other in taken}
    candidate, number = _cut(name, size), 0
    while candidate.lower() in lowered:
        number += 1
        candidate = f"{_cut(name, size and size - len(f'_{number}'))}_{number}"
    return candidate


def distinct_names(
    names: Iterable[object],
    *,
    reserved: Collection[str] = (),
    size: int | None = None,
    clean: Callable[[str], str] = str,
) -> list[str]:
    """Names that differ in more than letter case. Those that can stay as they are go first."""
    wanted = [str(name) for name in names]
    taken = {name.lower() for name in reserved}
    chosen: dict[int, str] = {}
    for position, name in enumerate(wanted):
        if name and name == _cut(clean(name), size) and name.lower() not in taken:
            chosen[position] = name
            taken.add(name.lower())
    for position, name in enumerate(wanted):
        if position not in chosen:
            chosen[position] = unused_name(clean(name) or "field", taken, size)
            taken.add(chosen[position].lower())
    return [chosen[position] for position in range(len(wanted))]


def fit_names(names: Iterable[object], label: str, **rules: Any) -> list[str]:
    """`distinct_names` for a file that is being written, with a warning for those that change."""
    wanted = [str(name) for name in names]
    chosen = distinct_names(wanted, **rules)
    changes = [f"{old} is now {new}" for old, new in zip(wanted, chosen, strict=True) if old != new]
    if changes:
        warn(f"{label} cannot hold every column's name as it is: {', '.join(changes)}.")
    return chosen


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.hex() if isinstance(value, bytes) else str(value)


def as_text(column: pd.Series) -> pd.Series:
    """Every value as text, with None for nulls."""
    if column.dtype.kind == "M" and only_dates(column):
        column = column.dt.date
    values = column.astype(object).to_numpy(copy=True)
    null = column.isna().to_numpy()
    if pd.api.types.infer_dtype(values[~null]) != "string":
        values[~null] = [_text(value) for value in values[~null]]
    values[null] = None
    return pd.Series(values, index=column.index, dtype=object)


_NULLABLE = {
    "boolean": "boolean",
    "integer": "Int64",
    "floating": "float64",
    "mixed-integer-float": "float64",
    "decimal": "float64",
}


def plain(column: pd.Series) -> pd.Series:
    """A column as booleans, signed integers, floats, times or text: what GIS formats know."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        empty = plain(pd.Series(column.cat.categories)).iloc[:0]
        if not len(column):
            return empty
        column = column.astype(object)
    elif isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object)
    kind = column.dtype.kind
    if kind == "u":
        too_large = (column > np.iinfo(np.int64).max).any()
        return as_text(column) if too_large else column.astype("Int64")
    if kind == "f":
        return column if column.dtype == np.float32 else column.astype("float64")
    if kind in "biM":
        return column
    if column.dtype == object:
        content = pd.api.types.infer_dtype(column.dropna())
        try:
            if content in _NULLABLE:
                return column.where(column.notna(), None).astype(
                    pd.api.types.pandas_dtype(_NULLABLE[content])
                )
            if content in ("date", "datetime"):
                return pd.to_datetime(
                    column, utc=bool(getattr(column.dropna().iloc[0], "tzinfo", 0))
                )
        except (ValueError, TypeError, OverflowError):
            pass  # Beyond the range of the type: text keeps the value.
    return as_text(column)


def fitted(table: pd.DataFrame, label: str, **rules: Any) -> pd.DataFrame:
    """The table with `fit_names` and `plain` applied."""
    names = fit_names(table.columns, label, **rules)
    columns = {name: plain(column) for name, (_, column) in zip(names, table.items(), strict=True)}
    return pd.DataFrame(columns, index=table.index)


def only_dates(column: pd.Series) -> bool:
    """Whether a column of times holds dates with no time of day. pandas has one type for both."""
    times = column.dropna()
    return bool(len(times) and times.dt.tz is None and (times == times.dt.normalize()).all())


def utc_times(column: pd.Series) -> np.ndarray:
    """Times to the millisecond, in UTC if they have a zone."""
    naive = column if column.dt.tz is None else column.dt.tz_convert(None)
    return np.asarray(naive.to_numpy().astype("datetime64[ms]"))


def python_values(column: pd.Series) -> list[Any]:
    """A column's values, with None for nulls."""
    values = column.to_numpy(dtype=object, copy=True)
    values[column.isna().to_numpy()] = None
    return list(values.tolist())


def sql_values(column: pd.Series, *, short_dates: bool = False) -> list[Any]:
    """Python values for SQLite, with times in the GeoPackage standard's form."""
    column = plain(column)
    if column.dtype.kind == "M":
        texts = np.datetime_as_string(
            utc_times(column),
            unit="D" if short_dates and only_dates(column) else "ms",
            timezone="UTC",
        )
        return [None if text == "NaT" else text for text in texts.tolist()]
    if isinstance(column.dtype, np.dtype):  # SQLite stores NaN as NULL.
        values = column.to_numpy()
        # sqlite3 binds integers several times faster than booleans.
        return list((values.view(np.uint8) if values.dtype == bool else values).tolist())
    return python_values(column)


def with_local_times(table: pd.DataFrame, metadata: Mapping[str, str] | None) -> pd.DataFrame:
    """A GeoPackage layer's table without the UTC mark on the times that had no zone."""
    for name in (metadata or {}).get(LOCAL_TIMES_KEY, "").split():
        if (name := unquote(name)) in table and table[name].dtype.kind == "M":
            table[name] = table[name].dt.tz_localize(None)
    return table


def require_column(table: pd.DataFrame, column: object, argument: str, label: str) -> pd.Series:
    """The column that an argument names."""
    names = [name for name in table.columns if name != getattr(table, "active_geometry_name", None)]
    if not isinstance(column, str | int) or column not in names:
        raise InputError(
            f"{named(argument)}: {label} has no column {show(column)}.",
            f"Its columns are: {', '.join(map(str, names)) or 'none'}.",
            argument=argument,
        )
    return table[column]


def numeric_column(
    table: pd.DataFrame, column: object, argument: str, label: str, *, signed: bool = False
) -> FloatArray:
    """A column's finite values, with NaN for nulls. Unless `signed`, none is negative."""
    cells = require_column(table, column, argument, label)
    subject = f"{named(argument)}: the column {column} of {label}"
    try:
        values = pd.to_numeric(cells).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        cause = f"{subject} must hold numbers. {error}."
        raise InputError(cause, "Correct it, or choose another.", argument=argument) from None
    wrong = np.flatnonzero(((values < 0) & (not signed)) | np.isinf(values))
    if len(wrong):
        raise InputError(
            f"{subject} has {values[wrong[0]]:g} in feature {wrong[0] + 1}, but must be finite"
            + ("." if signed else " and not negative."),
            "Correct that value, or make it null.",
            argument=argument,
        )
    return values
