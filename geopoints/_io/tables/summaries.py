"""Rows of totals, means and other statistics, which spreadsheets often have below the data.

A label is no evidence by itself, since SE and N also name subplots, and Max is a person. It only
says which statistics to compute from the rows above. The row is a summary if most of its numbers
equal those statistics, to the digits that it shows.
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
from geopoints._io.tables.values import is_blank, parse_number, tidy

#: The values that a label may stand for, given the numbers above it.
Statistics = Callable[[FloatArray], Iterable[float]]


def _deviations(values: FloatArray) -> FloatArray:
    """The standard deviations of a population and of a sample."""
    return np.array([values.std(), values.std(ddof=1)])


_TOTAL = r"(?:grand |sub|overall )?(?:totals?|sum|mean|average|avg)(?: (?:of|for|across|over) .*)?"
_LABELS: dict[str, Statistics] = {
    # One such row often adds up some columns, and averages or counts others.
    rf"{_TOTAL}|summe|summa|gesamt|mittelwert|moyenne|promedio": lambda v: (
        v.sum(),
        v.mean(),
        len(v),
    ),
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


def _summaries(table: Table, labels: dict[int, str]) -> list[int]:
    """Those of the labelled rows whose numbers sum up all the rows above, or the last group."""
    marks = [decimal_mark(table, examples(column))[0] for column in table.columns]
    columns = [
        numbers_in(column, partial(parse_number, decimal=mark))
        for column, mark in zip(table.columns, marks, strict=True)
    ]

    def evidence(row: int, above: IntArray) -> int:
        statistics = _statistics(labels[row])
        if len(above) < 2 or statistics is None:
            return 0
        return sum(
            _agreement(
                values[row], _half_step(table.cell(row, at), mark), values[above], statistics
            )
            for at, (values, mark) in enumerate(zip(columns, marks, strict=True))
            if np.isfinite(values[row])
        )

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
