"""Rows of totals, means and other statistics, which spreadsheets often have below the data.

A label is no evidence by itself, since SE and N also name subplots, and Max is a person. It only
says which statistics to compute from the rows above. The row is a summary if most of its numbers
equal those statistics, to the digits that it shows. A row with less evidence, such as a total that
is out of date, stays in the table and gets a warning.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._io.tables.table import Table, decimal_mark, examples, numbers_in
from geopoints._io.tables.values import is_blank, is_null, parse_number, tidy

#: The values that a label may stand for, given the numbers above it.
Statistics = Callable[[FloatArray], Iterable[float]]


def _deviations(values: FloatArray) -> FloatArray:
    """The standard deviations of a population and of a sample."""
    return np.array([values.std(), values.std(ddof=1)])


def _totals(values: FloatArray) -> tuple[float, ...]:
    """One row of totals often adds up some columns, and averages or counts others."""
    return values.sum(), values.mean(), len(values)


_TOTAL = r"(?:grand |sub|overall )?(?:totals?|sum|mean|average|avg)(?: (?:of|for|across|over) .*)?"
_LABELS: dict[str, Statistics] = {
    rf"{_TOTAL}|summe|summa|gesamt|mittelwert|moyenne|promedio": _totals,
    "count|n": lambda v: [len(v)],
    "min(?:imum)?": lambda v: [v.min()],
    "max(?:imum)?": lambda v: [v.max()],
    "median": lambda v: [float(np.median(v))],
    "range": lambda v: [np.ptp(v)],
    "variance": lambda v: _deviations(v) ** 2,
    r"sd|std|std?\.? ?dev": _deviations,
    "se": lambda v: _deviations(v) / math.sqrt(len(v)),
    "cv": lambda v: np.outer(_deviations(v) / v.mean(), (1, 100)).ravel(),
}
_PATTERNS = {re.compile(rf"(?i)(?:{label})(?: ?\(.*\))?[.:]?"): f for label, f in _LABELS.items()}
#: A table with summaries has one among this many last rows, which leaves room for footnotes.
_CLOSING_ROWS = 20
#: Only this many labels are checked, from the end, because each takes a pass over the table.
_MOST_LABELS = 200
#: Whole numbers that span less than this are taken for counts, which nothing has rounded.
_COUNTS_BELOW = 100
#: Fewer rows than this do not show what the rows of a table are like.
_FEWEST_ABOVE = 3
#: Labels that are common names too. One small count can equal their statistic by chance.
_ALSO_A_NAME = re.compile(r"(?i)n|s[de]|cv|min|max|range")


def _label(row: Iterable[object]) -> str:
    return next((str(cell).strip() for cell in row if not is_blank(cell)), "")


def _statistics(label: str) -> Statistics | None:
    return next((found for pattern, found in _PATTERNS.items() if pattern.fullmatch(label)), None)


def _half_step(cell: object, mark: str) -> float:
    """The most that rounding to a cell's last digit can have changed it by."""
    text = tidy(cell) if isinstance(cell, str) else str(cell).replace(".", mark)
    decimals = re.search(rf"[{mark}](\d*)", text)
    power = re.search(r"[eE](-\d{1,3})", text)
    return 0.5 * 10.0 ** (int(power[1] if power else 0) - len(decimals[1] if decimals else ""))


def _hidden_sum(values: FloatArray) -> float:
    """How much the digits that a spreadsheet adds up, but does not export, can change a sum.

    Each rounding error is uniform within a step, so this is 3.5 standard deviations of their sum.
    """
    digits = next((n for n in range(12) if (values.round(n) == values).all()), 12)
    are_counts = digits == 0 and np.ptp(values) < _COUNTS_BELOW
    return 0.0 if are_counts else 10.0**-digits * math.sqrt(len(values))


def _agreement(value: float, half_step: float, above: FloatArray, statistics: Statistics) -> int:
    """1 if a number is a statistic of those above, -1 if it is not, and 0 if they cannot show."""
    known = above[~np.isnan(above)]
    if len(known) and (known == value).all():
        return 0  # Any row would repeat a constant, such as the year.
    with np.errstate(all="ignore"):
        if len(known) < 2:  # A column of text can only be counted.
            return int(value == len(above) and value in statistics(np.zeros(len(above))))
        expected = np.array(list(statistics(known)), dtype=float)
        hidden = _hidden_sum(known) * np.select(
            [expected == known.sum(), expected == known.mean()], [1, 1 / len(known)]
        )
        return 1 if np.isclose(value, expected, rtol=1e-12, atol=half_step + hidden).any() else -1


class _Numbers:
    """A table's numbers, to set one row against those above."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._marks = [decimal_mark(table, examples(column))[0] for column in table.columns]
        self._columns = [
            numbers_in(column, partial(parse_number, decimal=mark))
            for column, mark in zip(table.columns, self._marks, strict=True)
        ]

    def filled(self, row: int) -> list[int]:
        """The columns in which a row has a number."""
        return [at for at, values in enumerate(self._columns) if np.isfinite(values[row])]

    def agreements(self, row: int, above: IntArray, statistics: Statistics) -> list[int]:
        """The `_agreement` of each of a row's numbers."""
        return [
            _agreement(
                self._columns[at][row],
                _half_step(self._table.cell(row, at), self._marks[at]),
                self._columns[at][above],
                statistics,
            )
            for at in self.filled(row)
        ]

    def are_near(self, row: int, above: IntArray, statistics: Statistics) -> bool:
        """Whether most of a row's numbers are near a statistic, as those that are out of date are.

        That is within half a standard deviation of it, or, as a sum is, above all the others.
        """
        votes = 0
        for values in (self._columns[at] for at in self.filled(row)):
            known = values[above][np.isfinite(values[above])]
            if len(known) > 1 and np.ptp(known):
                gap = np.abs(np.array(list(statistics(known))) - values[row]).min()
                votes += 1 if gap < known.std() / 2 or values[row] > known.max() else -1
        return votes > 0


def _summaries(table: Table, labels: dict[int, str]) -> list[int]:
    """Those of the labelled rows whose numbers sum up all the rows above, or the last group."""
    numbers = _Numbers(table)

    def evidence(row: int, above: IntArray) -> int:
        statistics = _statistics(labels[row])
        if len(above) < 2 or statistics is None:
            return 0
        return sum(numbers.agreements(row, above, statistics))

    found: dict[int, int] = {}
    for row in labels:
        above = np.delete(np.arange(row), list(found))
        group_start = max((other for other in found if other < above[-1]), default=-1)
        if (weight := max(evidence(row, above), evidence(row, above[above > group_start]))) > 0:
            found[row] = weight
    by_chance = sum(found.values()) < 2 and all(_ALSO_A_NAME.fullmatch(labels[r]) for r in found)
    return [] if by_chance else list(found)


def without_summaries(table: Table) -> Table:
    """The table without those of its last rows that sum up the rows above."""
    every = np.arange(len(table.numbers))
    last = every[-_CLOSING_ROWS:]
    closing = dict(zip(last.tolist(), table.rows(last), strict=True))
    if not any(_statistics(_label(cells)) for cells in closing.values()):
        return table
    # A footnote has one cell.
    filled = [row for row, cells in closing.items() if sum(not is_blank(c) for c in cells) > 1]
    last_unlabelled = max((r for r in filled if not _statistics(_label(closing[r]))), default=-1)
    firsts = list(map(_label, table.rows(every)))
    known = set(filter(_statistics, set(firsts)))
    # Among the data, a label that is also a name is taken for a name.
    labels = [
        (row, label)
        for row, label in enumerate(firsts)
        if label in known and row > 1
        if row > last_unlabelled or not _ALSO_A_NAME.fullmatch(label)
    ]
    found = _summaries(table, dict(labels[-_MOST_LABELS:]))
    last_data = max((row for row in filled if row not in found), default=-1)
    for row in found:
        what = f"row {table.numbers[row]}, {firsts[row]!r},"
        if row > last_data:
            table.warn_of_guess(f"left out {what} which sums up the rows above.", "keep it")
        else:
            warn(
                f"{table.label}: {what} is read as data, since more rows follow it. Its numbers "
                "sum up the rows above, so delete it unless that is chance."
            )
    return table.take(np.delete(every, [row for row in found if row > last_data]))


def _is_odd_id(label: str, ids: list[str]) -> bool:
    """Whether the ids are codes, which have a digit or all have one length, and a label is not."""
    lengths = set(map(len, ids))
    are_numbered = all(re.search(r"\d", each) for each in ids)
    return are_numbered or (len(lengths) == 1 and len(label) not in lengths)


def _warn_of_first_row(table: Table, every: IntArray) -> None:
    """Some people keep a sheet's totals directly below its header."""
    (cells,) = table.rows(every[:1])
    statistics = None if _ALSO_A_NAME.fullmatch(_label(cells)) else _statistics(_label(cells))
    if statistics and sum(_Numbers(table).agreements(0, every[1:], statistics)) > 0:
        table.warn_of_guess(
            f"row {table.numbers[0]}, {_label(cells)!r}, is read as data, but looks like a summary "
            "of the rows below. If it is one, delete it.",
            "say that it is data",
        )


def warn_of_kept_summaries(table: Table) -> None:
    """Warn of last rows that will count as points or sites, but seem to be summaries.

    Such a row has a label, and either that is unlike the ids above or its numbers are near the
    statistic. A row with no id at all must have two numbers or more, which all sum up the others.
    """
    every = np.arange(len(table.numbers))
    if table.options.literal or len(every) <= _FEWEST_ABOVE:
        return
    _warn_of_first_row(table, every)
    last = every[-_CLOSING_ROWS:]
    labels = {
        row: "" if is_null(cells[0]) and not _statistics(_label(cells)) else _label(cells)
        for row, cells in zip(last.tolist(), table.rows(last), strict=True)
    }
    end = max((row for row, label in labels.items() if label and not _statistics(label)), default=0)
    closing = {r: label for r, label in labels.items() if r > end}
    if end + 1 < _FEWEST_ABOVE or all(map(_ALSO_A_NAME.fullmatch, closing.values())):
        return
    numbers, above = _Numbers(table), every[: end + 1]
    ids = [label for row, label in labels.items() if row <= end and label]
    for row, label in closing.items():
        if (statistics := _statistics(label)) is None:
            agreements = numbers.agreements(row, above, _totals)
            is_summary = sum(agreements) > 1 and -1 not in agreements
        else:
            is_summary = bool(numbers.filled(row)) and not _ALSO_A_NAME.fullmatch(label)
            is_summary &= _is_odd_id(label, ids) or numbers.are_near(row, above, statistics)
        if is_summary:
            which = repr(label) if label else "which has no id"
            table.warn_of_guess(
                f"row {table.numbers[row]}, {which}, is read as data, but looks like a summary of "
                "the rows above. If it is one, delete it.",
                "say that it is data",
            )
