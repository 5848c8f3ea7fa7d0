"""Attribute filters. SQLite evaluates them all, so one dialect serves every format."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing

import numpy as np
import pandas as pd

from geopoints._checks import must_be, show
from geopoints._engine.arrays import BoolArray, IntArray
from geopoints._io.columns import sql_name, sql_values
from geopoints._io.read.rasters import Values
from geopoints._wording import keyword
from geopoints.errors import InputError

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"((?:[^"]|"")*)"|\b(ilike)\b""", re.IGNORECASE)
_COMPARISON = re.compile(r"\s*(?:[=<>!*/+-]|(?:in|is|not|i?like|between)\b)", re.IGNORECASE)
_READ_ONLY = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_PLAIN_TOKEN = re.compile(
    rf'\s*({_NUMBER}(?![\w.])|"value"|(?:value|and|or|not|in|between|is|null)\b|[<>!=]=|<>|[<>=(),])',
    re.IGNORECASE | re.ASCII,
)
_FEW_RANGES = 8


def mentioned(where: str, columns: Iterable[str]) -> list[str]:
    """The columns that a filter may refer to."""
    text = where.lower().replace('""', '"')
    return [name for name in columns if str(name).lower() in text]


def _checked(where: str, columns: Iterable[str]) -> str:
    known = {str(name).lower() for name in columns}

    def check(token: re.Match[str]) -> str:
        # SQLite takes an unknown "name" as text, so that "tpye" <> 'oak' would match every row.
        unknown = token[1] is not None and token[1].replace('""', '"').lower() not in known
        if unknown and _COMPARISON.match(where, token.end()):
            raise sqlite3.OperationalError(f"no such column: {token[1]}")
        return "LIKE" if token[2] else token[0]

    return _TOKEN.sub(check, where)


def _used(table: pd.DataFrame, where: str) -> dict[str, str]:
    used: dict[str, str] = {}
    for name in mentioned(where, table.columns):
        # SQL ignores letter case, so of "AREA" and "area" take the one that was typed.
        if str(name).lower() not in used or str(name) in where:
            used[str(name).lower()] = name
    return used


def _passing_rows(
    table: pd.DataFrame,
    where: str,
    label: str,
    columns: list[str],
    example: str = "type = 'oak' AND age > 40",
) -> IntArray:
    used, fields = _used(table, where), ["geopoints_row"]
    for name in used.values():
        affinity = "NUMERIC" if table[name].dtype.kind in "biuf" else "TEXT"
        fields.append(f"{sql_name(str(name))} {affinity}")
    values = [sql_values(table[name], short_dates=True) for name in used.values()]
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"CREATE TABLE features ({', '.join(fields)})")
            database.executemany(
                f"INSERT INTO features VALUES ({', '.join('?' * len(fields))})",
                zip(range(len(table)), *values, strict=True),
            )
            database.set_authorizer(
                lambda action, *_: (
                    sqlite3.SQLITE_OK if action in _READ_ONLY else sqlite3.SQLITE_DENY
                )
            )
            query = f"SELECT geopoints_row FROM features WHERE ({_checked(where, columns)}\n)"
            passed = {row for (row,) in database.execute(query)}
    except (sqlite3.Error, sqlite3.Warning, ValueError, OverflowError) as error:
        raise InputError(
            f"{keyword('where', where)} cannot be applied to {label}: {error}.",
            f'Write SQL such as "{example}". The columns are: {", ".join(map(str, columns))}.',
            argument="where",
        ) from None
    return np.array([row for row in range(len(table)) if row in passed], dtype=np.int64)


def matching_rows(table: pd.DataFrame, where: str, label: str, columns: list[str]) -> IntArray:
    """The positions of the rows that pass a filter. `columns` are listed in messages."""
    rows = _passing_rows(table, where, label, columns)
    if not len(rows):
        hints = "".join(
            f" {name} holds {', '.join(map(show, table[name].dropna().unique()[:6]))}."
            for name in _used(table, where).values()
        )
        raise InputError(
            f"{keyword('where', where)} matches no feature of {label}.",
            f"Check its spelling and letter case.{hints}",
            argument="where",
        )
    return rows


def plain_literals(where: str) -> list[float] | None:
    """The numbers of a filter that only compares `value` with numbers, or None for any other.

    >>> plain_literals("value BETWEEN -1 AND 2.5"), plain_literals("value -1 > 2")
    ([-1.0, 2.5], None)
    """
    literals, at, after_operand, where = [], 0, False, where.rstrip()
    while token := _PLAIN_TOKEN.match(where, at):
        text, at = token[1].lower(), token.end()
        is_number = text[-1] in "0123456789."
        if after_operand and (is_number or text in ("(", '"value"', "value")):
            return None  # A subtraction, or a call.
        if text in ("<", ">") and where.startswith(text, at):
            return None  # A shift of bits.
        if is_number:
            literals.append(float(text))
        after_operand = is_number or text in (")", "null", '"value"', "value")
    return literals if at == len(where) and np.isfinite(literals).all() else None


class CellFilter:
    """A filter on a raster's `value`, which asks SQLite about as few values as it can."""

    def __init__(self, where: str, label: str) -> None:
        if not (isinstance(where, str) and where.strip()):
            raise must_be("where", 'an SQL filter such as "value IN (1, 2)"', where)
        self._where, self._label, self._literals = where, label, plain_literals(where)
        self._pieces: tuple[Values, BoolArray] | None = None
        self._passes(np.zeros(1))  # A mistake shows before any cell is read.

    def _passes(self, values: Values) -> BoolArray:
        table, passes = pd.DataFrame({"value": values}), np.zeros(len(values), dtype=bool)
        passes[_passing_rows(table, self._where, self._label, ["value"], "value IN (1, 2)")] = True
        return passes

    def _divide(self, kind: np.dtype[np.generic]) -> tuple[Values, BoolArray] | None:
        """The values at which the answer changes and the answer from each, if those are known."""
        if kind.kind in "iu" and kind.itemsize <= 2:
            limits = np.iinfo(kind.name)
            firsts = np.arange(limits.min, limits.max + 1).astype(kind)
            passes = self._passes(firsts)
        elif self._literals is not None:
            # A comparison is 0 or 1, and may itself be compared.
            exact = np.unique([0.0, 1.0, *self._literals])
            between = np.append(exact[:-1] / 2 + exact[1:] / 2, np.inf)
            passes = self._passes(np.append(-np.inf, np.column_stack([exact, between])))
            with np.errstate(over="ignore"):  # A cell of 0.7 holds the nearest number of its type.
                stored = exact.astype(kind if kind.kind == "f" else float)
            after = np.nextafter(stored, stored.dtype.type(np.inf))
            firsts = np.append(-np.inf, np.column_stack([stored, after])).astype(stored.dtype)
            firsts = np.maximum.accumulate(firsts)
        else:
            return None
        changes = np.append(True, passes[1:] != passes[:-1])
        return firsts[changes], passes[changes]

    def __call__(self, values: Values) -> BoolArray:
        self._pieces = self._pieces or self._divide(values.dtype)
        if self._pieces is None:
            codes, distinct = pd.factorize(values.ravel(), use_na_sentinel=False)
            if distinct.dtype == np.float32:  # As it is printed: 0.7, and not 0.699999988.
                distinct = distinct.astype(str).astype(float)
            return self._passes(distinct)[codes].reshape(values.shape)
        firsts, passes = self._pieces
        if len(firsts) > 2 * _FEW_RANGES:
            return passes[np.searchsorted(firsts, values, side="right") - 1]
        passed = np.full(values.shape, passes[0])
        for first in firsts[1:]:
            passed ^= values >= first
        return passed
