"""Attribute filters. SQLite evaluates them all, so one dialect serves every format."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing

import numpy as np
import pandas as pd

from geopoints._checks import show
from geopoints._engine.arrays import IntArray
from geopoints._io.columns import sql_name, sql_values
from geopoints._wording import keyword
from geopoints.errors import InputError

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"((?:[^"]|"")*)"|\b(ilike)\b""", re.IGNORECASE)
_COMPARISON = re.compile(r"\s*(?:[=<>!*/+-]|(?:in|is|not|i?like|between)\b)", re.IGNORECASE)
_READ_ONLY = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)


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


def matching_rows(table: pd.DataFrame, where: str, label: str, columns: list[str]) -> IntArray:
    """The positions of the rows that pass a filter. `columns` are listed in messages."""
    used: dict[str, str] = {}
    for name in mentioned(where, table.columns):
        # SQL ignores letter case, so of "AREA" and "area" take the one that was typed.
        if str(name).lower() not in used or str(name) in where:
            used[str(name).lower()] = name
    fields = ["geopoints_row"]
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
            "Write SQL such as \"type = 'oak' AND age > 40\". The columns are: "
            f"{', '.join(map(str, columns))}.",
            argument="where",
        ) from None
    rows = np.array([row for row in range(len(table)) if row in passed], dtype=np.int64)
    if not len(rows):
        hints = "".join(
            f" {name} holds {', '.join(map(show, table[name].dropna().unique()[:6]))}."
            for name in used.values()
        )
        raise InputError(
            f"{keyword('where', where)} matches no feature of {label}.",
            f"Check its spelling and letter case.{hints}",
            argument="where",
        )
    return rows
