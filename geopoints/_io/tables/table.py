"""A table's cells, and the numbers and types that they stand for.

A column gets a type only if all its cells have it. The decimal mark comes from the caller, or else
from a number that can be read in only one way: first in the column itself, then in the
coordinates, then in the other columns. If nothing settles it, the column stays text.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Literal, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geopoints._checks import choice, must_be, show, warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._io.columns import unused_name
from geopoints._io.tables import own_csv
from geopoints._io.tables.bulk import Numbers
from geopoints._io.tables.values import (
    evident_mark,
    is_blank,
    is_numbering,
    mostly_numbers,
    tidy,
    two_readings,
    typed_column,
)
from geopoints._wording import keyword
from geopoints.errors import InputError

DecimalMark = Literal[".", ","]
Column = Numbers | list[object] | NDArray[np.generic]

#: This many rows show what a column holds, and take no time in a table of millions.
_FIRST_ROWS = 1000


@dataclass(frozen=True)
class TableOptions:
    """What the caller, or the description that we wrote beside a CSV, says about a table."""

    argument: str
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    #: Whether the first row is the header, and no row or value is guessed at.
    literal: bool = False
    #: The columns' types, if the file is one of ours.
    kinds: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice(self.decimal, "decimal", (".", ","))
        if not isinstance(self.literal, bool | np.bool_):
            raise must_be("literal", "True or False", self.literal)

    @property
    def guesses(self) -> bool:
        """Whether a row may be anything but data. In a file that we wrote, it never is."""
        return not self.literal and self.kinds is None


@dataclass(frozen=True)
class Table:
    """Columns of cells that have no types yet."""

    names: list[str]
    columns: list[Column]
    #: Each row's number as an editor shows it, or its label in a DataFrame.
    numbers: pd.Index
    label: str
    options: TableOptions
    #: Empty for a sheet.
    delimiter: str = ""
    #: The cells of the row of units, if there is one.
    units: list[str] = field(default_factory=list)
    sheet: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, options: TableOptions) -> Table:
        names = [str(name).strip() for name in frame.columns]
        columns: list[Column] = [column.to_numpy() for _, column in frame.items()]
        return cls(names, columns, frame.index, options.argument, options)

    def error(self, cause: str, remedy: str, row: int | None = None) -> InputError:
        """The error for a fault in the table, or in the row at a position."""
        place = self.label if row is None else f"{self.label}, row {self.numbers[row]}"
        return InputError(f"{place} {cause}.", remedy, argument=self.options.argument)

    def refuse(self, wrong: BoolArray, at: int, cause: str, remedy: str) -> None:
        """Raise the error for the first of a column's cells that is wrong, if any is."""
        if wrong.any():
            row = int(wrong.argmax())
            name = self.headings[at].strip() or f"column {at + 1}"
            raise self.error(f"has {name} = {show(self.cell(row, at))}, {cause}", remedy, row)

    def warn_of_guess(self, guess: str, otherwise: str) -> None:
        """Say what was dropped or changed, and what `literal` would do instead."""
        literal = keyword("literal", True, of=self.options.argument)
        warn(f"{self.label}: {guess} To {otherwise}, use {literal}.")

    @cached_property
    def headings(self) -> list[str]:
        """The names, each with what the row of units says below it."""
        units = self.units + [""] * len(self.names)
        pairs = zip(self.names, units, strict=False)
        return [f"{n} ({unit.strip('()[]')})" if unit.strip("-") else n for n, unit in pairs]

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, if some columns show it and all of those agree."""
        marks = {evident_mark(examples(column)) for column in self.columns} - {None}
        return marks.pop() if len(marks) == 1 else None

    def cells(self, rows: IntArray, column: int) -> list[object]:
        """Some of a column's cells."""
        return list(_take(self.columns[column], rows))

    def cell(self, row: int, column: int) -> object:
        """One cell."""
        return self.cells(np.array([row]), column)[0]

    def rows(self, rows: IntArray) -> Iterator[tuple[object, ...]]:
        """The cells of some rows."""
        return zip(*self.take(rows).columns, strict=True)

    def first_cells(self, column: int) -> list[object]:
        """Enough of a column's cells to show what it holds."""
        return self.cells(np.arange(min(len(self.numbers), _FIRST_ROWS)), column)

    def holds_numbers(self, column: int) -> bool:
        """Whether a column is one of numbers."""
        return mostly_numbers(self.first_cells(column))

    def take(self, kept: IntArray) -> Table:
        """Some of the rows."""
        columns = [_take(column, kept) for column in self.columns]
        return replace(self, columns=columns, numbers=self.numbers[kept])


def decimal_remedy(argument: str) -> str:
    """How to settle the decimal mark of an argument's table."""
    comma, point = (keyword("decimal", mark, of=argument) for mark in ",.")
    return f"Name the decimal mark with {comma} or {point}."


def _take(column: Column, kept: IntArray) -> Column:
    return [column[i] for i in kept.tolist()] if isinstance(column, list) else column.take(kept)


def examples(column: Column) -> list[object]:
    """Cells that show every way in which a column's values are written."""
    if isinstance(column, np.ndarray):
        return list(column if column.dtype == object else column[:1])
    return list(column.examples()) if isinstance(column, Numbers) else column


def numbers_in(column: Column, parse: Callable[[str], float]) -> FloatArray:
    """A column's numbers, with NaN for other cells. `parse` reads those that are text."""

    def number(cell: object) -> float:
        if isinstance(cell, str):
            return parse(tidy(cell))
        return (
            float(cell) if isinstance(cell, Real | Decimal) and type(cell) is not bool else math.nan
        )

    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        return column.astype(float)
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        return np.full(len(column), math.nan)
    if isinstance(column, Numbers):
        some = column.examples()
        if np.array_equal(list(map(number, some)), some.values, equal_nan=True):
            return column.values
    return np.array(list(map(number, column)), dtype=float)


def decimal_mark(
    table: Table, cells: list[object], known: str | None = None
) -> tuple[str, str | None]:
    """The decimal mark of some cells, and what one could mean if nothing settles that.

    `known` is the mark that the table's coordinates show.
    """
    if mark := table.options.decimal or evident_mark(cells):
        return mark, None
    doubt = next(filter(None, map(two_readings, cells)), None)
    if doubt is None:
        return ".", None
    # We write only points. A spreadsheet that has saved our file again may not.
    if table.options.kinds is not None and table.delimiter == "," and "," not in doubt:
        return ".", None
    mark, semicolons = known or table.mark, table.delimiter == ";"
    if "," in doubt:
        # Semicolons suggest a decimal comma, even beside numbers that a GPS wrote with points.
        settled = None if mark == "." and semicolons else mark
    elif mark == ",":
        # A stray "1,2" in another column must not make 512.345 a thousand times larger.
        settled = mark if known or semicolons else "." if table.delimiter == "," else None
    else:
        settled = mark if semicolons else "."
    return settled or ".", None if settled else doubt


def listed(numbers: Sequence[object] | pd.Index, most: int = 10) -> str:
    """Rows' numbers for a message, such as "rows 3, 7 and 12 more"."""
    rest = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return f"{'row' if len(numbers) == 1 else 'rows'} {', '.join(map(str, numbers[:most]))}{rest}"


def _typed(column: Column, name: str, mark: str, kinds: Mapping[str, str] | None) -> pd.Series:
    kind = (kinds or {}).get(name)
    if isinstance(column, Numbers):
        some = column.examples()
        typed = typed_column(list(some), name, mark, kind)
        if typed.dtype.kind in "if" and np.array_equal(
            typed.to_numpy(dtype=float, na_value=np.nan), some.values, equal_nan=True
        ):
            return pd.Series(column.values).astype(typed.dtype)
    clean = str.strip if kinds is None else own_csv.unguard
    try:
        cells: list[object] = list(map(clean, cast("Iterable[str]", column)))
    except (TypeError, AttributeError):  # A sheet also has cells that are not text.
        cells = [clean(cell) if isinstance(cell, str) else cell for cell in column]
    return typed_column(cells, name, mark, kind)


def _attribute(table: Table, at: int, name: str, known: str | None) -> pd.Series:
    """A column in its type. Numbers that could be a thousand times larger stay text."""
    column, kinds = table.columns[at], table.options.kinds
    cells = examples(column)
    typed = _typed(cells, name, ".", kinds)
    if typed.dtype.kind == "f" and kinds is None and is_numbering(table.first_cells(at)):
        return _typed(column, name, ".", {name: "text"})
    mark, doubt = decimal_mark(table, cells, known) if typed.dtype.kind == "f" else (".", None)
    if doubt:
        remedy = decimal_remedy(table.options.argument)
        warn(f"{table.label}: {name} is kept as text, since {doubt}. {remedy}")
        return _typed(column, name, ".", {name: "text"})
    return typed if cells is column and mark == "." else _typed(column, name, mark, kinds)


def to_frame(
    table: Table, ready: Mapping[int, FloatArray | None] | None = None, mark: str | None = None
) -> pd.DataFrame:
    """The table with distinct names and typed columns.

    `ready` has the values of columns that the caller has read, or None to leave one out, and
    `mark` is the decimal mark that they show.
    """
    data: dict[str, pd.Series | FloatArray] = {}
    ready = ready or {}
    for at, name in enumerate(table.names):
        if not name and all(map(is_blank, table.columns[at])):
            continue
        name = name if table.options.kinds is None else own_csv.unguard(name)
        if not name or name in data:
            name = unused_name(name or f"field_{at + 1}", [*table.names, *data])
        values = ready[at] if at in ready else _attribute(table, at, name, mark)
        if values is not None:
            data[name] = values
    return pd.DataFrame(data, index=pd.RangeIndex(len(table.numbers)))
