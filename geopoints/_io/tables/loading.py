"""From a file to its table: the sheet, the delimiter, the header and the rows of data.

The caller says how to recognise its header, and that chooses the sheet and the delimiter too. The
rows above the header are titles. Every row below it is data, unless the row itself shows that it
cannot be: it is blank, a comment, the header again, a row of units, or a summary whose numbers do
sum up the rows above. With `literal`, the first row is the header and only blank rows are skipped.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from geopoints._checks import show, warn
from geopoints._io import sources
from geopoints._io.tables import bulk, headers, own_csv, rows
from geopoints._io.tables.bulk import Numbers
from geopoints._io.tables.rows import Row
from geopoints._io.tables.summaries import warn_of_kept_summaries, without_summaries
from geopoints._io.tables.table import Column, DecimalMark, Table, TableOptions, listed, to_frame
from geopoints._io.tables.values import is_blank, is_null, mostly_numbers
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: Rates a row as the header, given the rows below it: 0 if it is none, 1 if it has the right
#: headings, and 2 if the right values follow too.
HeaderTest = Callable[[list[object], list[list[object]]], int]

#: The header is looked for in this many rows, which leaves room for a long preamble.
_TITLE_ROWS = 100
#: Below this length, pandas' parser gains nothing.
_BULK_CHARACTERS = 20_000
#: What a row of units may have where the other rows have their id.
_NO_ID = re.compile(r"(?i)[(\[].*|units?|unité|unidad|einheit|enhet|id|code|name|text|string|#")
#: The start of a number, other than the power in m2.
_NUMBER = re.compile(r"(?<![A-Za-z^\d])\d")


def _filled(found: Iterable[Row]) -> Iterable[Row]:
    return (row for row in found if not all(map(is_blank, row[1])))


def _top(found: Iterable[Row]) -> list[Row]:
    return list(itertools.islice(_filled(found), _TITLE_ROWS))


def _width(row: list[object]) -> int:
    return sum(not is_blank(cell) for cell in row)


def _find_header(top: list[Row], test: HeaderTest) -> tuple[int, int]:
    """The likeliest header's rating and position. With none, the widest row stands in."""
    cells, best = [row for _, row in top], (0, 0)
    for position, row in enumerate(cells):
        rating = test(row, cells[position + 1 :])
        if rating == 2:
            return rating, position
        best = best if best[0] >= rating else (rating, position)
    widths = [_width(row) for row in cells[:20]]
    return best if best[0] or not top else (0, widths.index(max(widths)))


def _choose_delimiter(text: str, test: HeaderTest) -> str:
    """The delimiter that best reveals a header."""
    possible, ranks = rows.delimiters(text), {}
    for delimiter in possible:
        top = _top(rows.split(text, delimiter))
        rating, position = _find_header(top, test)
        if rating:
            ranks[delimiter] = (rating, delimiter != " ", -position, len(top[position][1]))
    if ranks:
        return max(ranks, key=ranks.__getitem__)
    return max(possible.strip(" ") or " ", key=text[:10_000].count)


def _choose_sheet(
    sheets: dict[str, list[Row]], test: HeaderTest, wanted: str, label: str, options: TableOptions
) -> str:
    argument, layer = options.argument, options.layer
    if not sheets:
        cause = f"{label} has no worksheet."
        raise InputError(cause, "Check that it is the right file.", argument=argument)
    if layer is not None:
        fitting = [name for name in sheets if name == str(layer)]
        fitting += [name for name in sheets if name.strip().lower() == str(layer).strip().lower()]
        if not fitting:
            cause = f"{label} has no sheet {show(layer)}."
            raise InputError(cause, f"Its sheets are: {', '.join(sheets)}.", argument=argument)
        return fitting[0]
    fitting = [name for name, found in sheets.items() if _find_header(_top(found), test)[0]]
    if len(fitting) > 1:
        raise InputError(
            f"{label} has {len(fitting)} sheets with {wanted} ({', '.join(fitting)}).",
            f"Choose one with {keyword('layer', of=argument)}.",
            argument=argument,
        )
    # Where none fits, the caller's error lists the columns of the longest.
    return fitting[0] if fitting else max(sheets, key=lambda name: len(sheets[name]))


def _is_units(row: list[object], below: list[Row], ids: list[int]) -> bool:
    """Whether a row cannot be data: it has no id and no number, and a unit above some numbers."""
    texts = [str(cell).strip() for cell in row]
    if not any(text.strip(" -") for text in texts):
        return True  # A line under the headings.
    if any(at in ids and not (is_null(t) or _NO_ID.fullmatch(t)) for at, t in enumerate(texts)):
        return False
    if any(_NUMBER.search(re.sub(r"\(.*\)|\[.*\]", "", text)) for text in texts):
        return False
    return any(
        headers.is_unit(text) and mostly_numbers(cells[at] for _, cells in below if at < len(cells))
        for at, text in enumerate(texts)
    )


def _is_data(row: Sequence[object], table: Table) -> bool:
    """Whether a row is neither blank, nor a comment, nor the header once more."""
    if table.options.literal:
        return not all(map(is_blank, row))
    first, names = str(row[0]).strip(), table.names
    # In a whole row, #3 is an id. A comment that a spreadsheet has padded has words.
    is_comment = first.startswith("#") and (len(row) < len(names) or re.search(r"\s\D", first))
    if (not first or is_comment) and all(map(is_blank, row[1:])):
        return False
    return first != names[0] or [str(cell).strip() for cell in row] != names


def _with_rows(table: Table, found: Iterable[Row], *, ends_abruptly: bool = False) -> Table:
    """The table with its body, taken row by row. Text `ends_abruptly` if no line break ends it."""
    names, delimiter, body, short = table.names, table.delimiter, [], []
    width = len(names)
    # In text, a cell past the last heading means that the cells before it have shifted.
    headed = max(at for at, name in enumerate(names) if name) + 1
    for number, row in found:
        if not row or not _is_data(row, table):
            continue
        shifted = len(row) > width and not all(map(is_blank, row[headed:]))
        if delimiter and (shifted or (delimiter == " " and len(row) < width)):
            raise InputError(
                f"{table.label}, row {number} has {len(row)} cells, but the header has {width}.",
                f"Put quotes around values that contain {delimiter!r}, such as decimal commas, "
                "and close any quotation mark that is left open.",
                argument=table.options.argument,
            )
        body.append((number, row if len(row) == width else [*row, *[""] * width][:width]))
        if len(row) < width:
            short.append(number)
    if ends_abruptly and len(body) > 1 and short == [body[-1][0]] and _width(body[-1][1]) > 1:
        warn(
            f"{table.label}: the last row, {short[0]}, has too few cells, so the file may be cut "
            "off. Check that row's last value, and whether rows are missing."
        )
    columns: list[Column] = [[row[at] for _, row in body] for at in range(width)]
    return replace(table, columns=columns, numbers=pd.Index([n for n, _ in body], dtype=int))


def _in_bulk(table: Table, text: str, top: list[Row]) -> Table | None:
    """The table with the body that starts at `top`, unless some row needs a closer look."""
    first, width = top[0][0], len(table.names)
    commas = any(re.fullmatch(r"-?\d+,\d+", str(cell)) for _, row in top for cell in row)
    mark = "," if commas and table.delimiter != "," else "."
    columns = bulk.read_columns(text, first - 1, table.delimiter, width, mark)
    if columns is None:
        return None
    # A number under a heading in words shows that its row is data.
    nulls = [
        np.isnan(column.values)
        for name, column in zip(table.names, columns, strict=True)
        if isinstance(column, Numbers) and name[:1].isalpha()
    ]
    if not nulls:
        return None
    table = replace(table, columns=[*columns], numbers=pd.RangeIndex(first, first + len(nulls[0])))
    unsure = table.rows(np.flatnonzero(np.all(nulls, axis=0)))
    return table if all(_is_data(row, table) for row in unsure) else None


def _headed(
    table: Table, top: list[Row], test: HeaderTest, id_column: str | None, width: int = 0
) -> tuple[Table, int]:
    """The table with its headings and units, and the number of the last row that they take."""
    if not top:
        raise table.error("is empty", "It needs a header, and rows below it.")
    position = 0 if table.options.literal else _find_header(top, test)[1]
    (last, header), below = top[position], top[position + 1 :]
    names = [str(cell).strip() for cell in header] + [""] * (width - len(header))
    units, ids = [], headers.columns_named(names, id_column) if id_column else []
    if below and table.options.guesses and _is_units(below[0][1], below[1:], ids):
        last, units = below[0][0], [str(cell).strip() for cell in below[0][1]]
        # A row of nothing but units is part of the header, and no value is lost with it.
        if not all(is_null(u.strip("-")) or u[0] in "([" or headers.is_unit(u) for u in units):
            guess = f"row {last} is read as the columns' units ({headers.listing(units)})."
            table.warn_of_guess(guess, "read it as data")
    return replace(table, names=names, units=units), last


def _from_text(table: Table, text: str, test: HeaderTest, id_column: str | None) -> Table:
    delimiter = _choose_delimiter(text, test)
    top = _top(rows.split(text, delimiter))
    table, last = _headed(replace(table, delimiter=delimiter), top, test, id_column)
    top = [row for row in top if row[0] > last]
    if top and len(text) >= _BULK_CHARACTERS and (whole := _in_bulk(table, text, top)):
        return whole
    quotes = rows.QuoteCheck(text, delimiter, len(table.names))
    found = rows.split(text, delimiter, quotes if table.options.guesses else None)
    body = (row for row in found if row[0] > last)
    table = _with_rows(table, body, ends_abruptly=not text.endswith(("\n", "\r")))
    if repaired := [number for number in quotes.repaired if number > last]:
        table.warn_of_guess(
            f'a quotation mark (") in {listed(repaired)} is read as text, since the file is not '
            "valid CSV and the mark would join cells that look separate.",
            "let it join them",
        )
    if quotes.doubtful:
        warn(
            f'{table.label}: quotation marks (") in {listed(quotes.doubtful)} make one cell of '
            'lines that look like rows. If they mean inches or "the same as above", replace them.'
        )
    return table


def load_table(
    path: Path, options: TableOptions, test: HeaderTest, wanted: str, id_column: str | None = None
) -> Table:
    """The table in a text file or workbook.

    `wanted` says in words what `test` looks for. A row with a value in `id_column` is data.
    """
    content, label = path.read_bytes(), path.name
    table = Table([], [], pd.Index([]), label, options)
    if rows.is_workbook(content):
        sheets = rows.sheets(content, label, options.argument)
        name = _choose_sheet(sheets, test, wanted, label, options)
        width = max((len(row) for _, row in sheets[name]), default=0)
        table = replace(table, sheet=name)
        table, last = _headed(table, _top(sheets[name]), test, id_column, width)
        table = _with_rows(table, sheets[name][last:])
    elif options.layer in (None, path.stem):
        text = rows.decode(content, options.encoding, label, options.argument)
        table = _from_text(table, text, test, id_column)
    else:
        remedy = f"Leave out {keyword('layer', of=options.argument)}."
        raise table.error("is a single table, with no layers", remedy)
    return without_summaries(table) if options.guesses else table


def has_header(path: Path, layer: str | None, test: HeaderTest) -> bool:
    """Whether a file has a header that the right values follow. It never warns."""
    content = path.read_bytes()
    if rows.is_workbook(content):
        tops = [
            _top(found)
            for name, found in rows.sheets(content, path.name, "source").items()
            if layer is None or name.strip().lower() == str(layer).strip().lower()
        ]
    else:
        text = rows.decode(content, "latin-1", path.name, "source")
        tops = [_top(rows.split(text, _choose_delimiter(text, test)))]
    return any(_find_header(top, test)[0] == 2 for top in tops)


def _rate_header(expect: str | None, row: list[object], below: list[list[object]]) -> int:
    """The `HeaderTest` for a plain table. A row with only one cell may be a title."""
    if expect is None:
        # pandas and R leave the heading of the row names blank.
        return int(_width(row) > 1 and 1 + _width(row[1:]) >= max(map(_width, below), default=0))
    return min(_width(row), 2) if headers.columns_named(row, expect) else 0


def read_plain_table(
    source: sources.StrPath | pd.DataFrame,
    argument: str,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    literal: bool = False,
    expect: str | None = None,
) -> pd.DataFrame:
    """A CSV file, sheet or DataFrame that need have no coordinates.

    `expect` is a column that marks the header row and the sheet. It is found in any letter case,
    and has exactly that name in the result. Without it, the header is the first of the widest rows.
    """
    options = TableOptions(argument, layer, encoding, decimal, literal)
    if isinstance(source, pd.DataFrame):
        for name, value in {"layer": layer, "encoding": encoding, "decimal": decimal}.items():
            if value is not None:
                cause = f"{keyword(name, of=argument)} is for a file, not for a DataFrame."
                raise InputError(cause, "Leave it out.", argument=name)
        frame, label = pd.DataFrame(source).reset_index(drop=True), argument
    else:
        path = sources.existing(source, argument) if sources.is_path(source) else None
        if path is None or not path.is_file():
            cause = f"{named(argument)} is {show(source)}, which is not a table."
            raise InputError(
                cause, "Give a CSV file, a workbook or a DataFrame.", argument=argument
            )

        test = partial(_rate_header, expect)
        wanted = "a table" if expect is None else f"a column {expect}"
        noted = own_csv.read_description(path)
        options = replace(options, kinds=noted["kinds"]) if noted else options
        table = load_table(path, options, test, wanted, expect or "site_id")
        if expect is None:  # Rows that are joined by an id get a warning if it is no site's.
            warn_of_kept_summaries(table)
        frame, label = to_frame(table), path.name
    if expect is None:
        return frame
    found = headers.columns_named(list(frame.columns), expect)
    if len(found) != 1:
        raise InputError(
            f"{label} has {'more than one' if found else 'no'} column {show(expect)}.",
            f"Give one column that heading. Its columns are: {headers.listing(frame.columns)}.",
            argument=argument,
        )
    return frame.rename(columns={frame.columns[found[0]]: expect})
