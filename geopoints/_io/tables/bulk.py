"""The body of a large, regular text table, read by pandas' parser.

pandas reads 007 as 7, pads short rows and joins rows at stray quotation marks, all without a word.
So the bytes are checked first, as arrays, and its numbers are taken only where they are plain.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geopoints._engine.arrays import FloatArray, IntArray

_QUOTE, _NEWLINE, _MINUS, _ZERO, _NINE = b'"\n-09'
_HAS_OTHER, _HAS_MARK = 1, 2
# The forms of a cell: empty, 12, 1.234 (which may be 1234), 1.5, 1e-05 and 1.5e-05.
_NULL, _WHOLE, _DOUBTFUL, _DECIMAL, _POWER, _DECIMAL_POWER = range(6)
_SCIENTIFIC = re.compile(rb"-?\d(?:[.,]\d+)?[eE][+-]\d\d")
_EXACT_DIGITS = 15
# Before pandas 3.1, the default parser could miss a float's last bit.
_EXACT_BY_DEFAULT = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Numbers:
    """A column of plainly written numbers. Iterating gives the cells as text."""

    content: bytes
    starts: IntArray
    ends: IntArray
    forms: Bytes
    values: FloatArray

    def __iter__(self) -> Iterator[str]:
        for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True):
            yield self.content[start:end].decode()

    def take(self, rows: IntArray) -> Numbers:
        """Some of the rows."""
        return Numbers(
            self.content, self.starts[rows], self.ends[rows], self.forms[rows], self.values[rows]
        )

    def examples(self) -> Numbers:
        """The first cell of each form. A reading that suits these suits the whole column."""
        present = np.flatnonzero(np.bincount(self.forms))
        return self.take(np.sort([np.argmax(self.forms == form) for form in present]).astype(int))


def _cell_ends(data: Bytes, delimiter: int, width: int) -> IntArray | None:
    """Where each cell ends, if every line is a whole row and all quotes enclose cells."""
    ends = np.flatnonzero((data == delimiter) | (data == _NEWLINE))
    quotes = np.flatnonzero(data == _QUOTE)
    if len(quotes):
        beside = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
        enclosed = np.searchsorted(quotes, ends) % 2 == 1
        if not np.isin(beside, (delimiter, _NEWLINE, _QUOTE)).all():
            return None
        if (data[ends[enclosed]] == _NEWLINE).any():
            return None
        ends = ends[~enclosed]
    if len(ends) % width:
        return None
    is_last = (data[ends] == _NEWLINE).reshape(-1, width)
    return ends if is_last[:, -1].all() and not is_last[:, :-1].any() else None


def _forms(
    content: bytes, starts: IntArray, ends: IntArray, flags: Bytes, mark: str
) -> Bytes | None:
    """The form of each cell of a column, unless some may be text, or codes such as 007."""
    data = np.frombuffer(content, np.uint8)
    has_mark = flags & _HAS_MARK > 0
    forms = np.where(has_mark, np.uint8(_DECIMAL), np.uint8(_WHOLE))
    forms[starts == ends] = _NULL
    for row in np.flatnonzero(flags & _HAS_OTHER):
        cell = content[starts[row] : ends[row]]
        if cell != b"NA" and not _SCIENTIFIC.fullmatch(cell):
            return None
        forms[row] = _NULL if cell == b"NA" else _DECIMAL_POWER if has_mark[row] else _POWER
    negative = data[starts] == _MINUS
    first = starts + negative
    size, is_zero, second = ends - first, data[first] == _ZERO, data.take(first + 1, mode="clip")
    padded = is_zero & (((second >= _ZERO) & (second <= _NINE)) | (negative & (size == 1)))
    too_long = (forms == _WHOLE) & (size > _EXACT_DIGITS)
    if (padded | too_long | (data[ends - 1] == ord(mark))).any():
        return None
    short = np.flatnonzero((forms == _DECIMAL) & (size >= 5) & (size <= 7) & ~is_zero)
    forms[short[data[ends[short] - 4] == ord(mark)]] = _DOUBTFUL
    return forms


def read_columns(
    text: str, skipped: int, delimiter: str, width: int, mark: str
) -> list[Numbers | list[object]] | None:
    """The columns below the first `skipped` lines, or None if the rows are not regular."""
    content = text.encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n")
    if b"\r" in content or delimiter not in ",;\t|" or width < 2:
        return None
    content = content.split(b"\n", skipped)[-1].rstrip(b"\n") + b"\n"
    data = np.frombuffer(content, np.uint8)
    ends = _cell_ends(data, ord(delimiter), width)
    if ends is None:
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    kinds = np.full(256, _HAS_OTHER, np.uint8)
    kinds[list(f"0123456789-\n{delimiter}".encode())] = 0
    kinds[ord(mark)] = _HAS_MARK
    flags = np.bitwise_or.reduceat(np.frombuffer(content.translate(bytes(kinds)), np.uint8), starts)
    numbers = {}
    for at in range(width):
        start, end = starts[at::width].copy(), ends[at::width].copy()
        if (forms := _forms(content, start, end, flags[at::width], mark)) is not None:
            numbers[at] = Numbers(content, start, end, forms, np.empty(0))
    precision = {} if _EXACT_BY_DEFAULT else {"float_precision": "round_trip"}
    parsed = pd.read_csv(  # type: ignore[call-overload]
        io.BytesIO(content),
        sep=delimiter,
        decimal=mark,
        header=None,
        names=range(width),
        dtype={at: object for at in range(width) if at not in numbers},
        na_values={at: ["", "NA"] for at in numbers},
        keep_default_na=False,
        skip_blank_lines=False,
        low_memory=False,
        **precision,
    )
    columns: list[Numbers | list[object]] = []
    for at, column in parsed.items():
        if at not in numbers:
            columns.append(column.tolist())
        elif column.dtype.kind in "if":
            columns.append(replace(numbers[at], values=column.to_numpy(dtype=float)))
        else:  # Such as dates, which also consist of digits and dashes.
            columns.append(list(numbers[at]) if column.hasnans else column.tolist())
    return columns
