"""The rows of cells in delimited text and in Excel workbooks.

Text is split as RFC 4180 says: quotation marks enclose a cell that has a delimiter or a line break
in it. People who type a table also use the mark for inches and for "the same as above", so one
that encloses no cell is part of the text.
"""

from __future__ import annotations

import codecs
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from geopoints._checks import show, warn
from geopoints._wording import keyword
from geopoints.errors import InputError

TEXT = (".csv", ".tsv", ".txt", ".tab")
EXCEL = (".xlsx", ".xlsm", ".xls")

#: A row's number, as an editor or spreadsheet shows it, and its cells.
Row = tuple[int, list[object]]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OLD_EXCEL, _NEW_EXCEL = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_STATED_DELIMITER = re.compile(r'(?i)"?sep=([^"\r\n])"?[ \t]*(?:\r\n?|\n)')
_QUOTED = r'"([^"]*(?:""[^"]*)*)"'
_NUMERIC = re.compile(r"\s*(?:[-+−]?\d[\d.,\s°'\"NSEW]*|[A-Z]+ ?\(.*\d.*)")


def is_workbook(content: bytes) -> bool:
    """Whether a file is an Excel workbook. Suffixes often lie, in both directions."""
    return content.startswith((_OLD_EXCEL, _NEW_EXCEL))


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start::2].count(0) > len(head) / 4 > head[1 - start :: 2].count(0):
            return encoding
    return None


def _mixed_text(content: bytes) -> str:
    """Windows-1252, except for lines in UTF-8, as when rows were added by another program."""
    lines = []
    for line in content.splitlines(keepends=True):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", errors="replace"))
    return "".join(lines)


def decode(content: bytes, encoding: str | None, label: str, argument: str) -> str:
    """A file's text. A byte-order mark outranks `encoding`."""
    stated = _evident_encoding(content) or encoding
    try:
        text = content.decode(stated or "utf-8")
    except (LookupError, TypeError):
        raise InputError(
            f"{show(encoding)} is not a known encoding.",
            f"Give one such as {keyword('encoding', 'cp1250', of=argument)}.",
            argument="encoding",
        ) from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        if stated:
            raise InputError(
                f"{label} is not {stated} text (see row {line}).",
                "Save it again as UTF-8, or name its encoding with "
                f"{keyword('encoding', of=argument)}.",
                argument=argument,
            ) from None
        if b"\0" not in content:
            warn(
                f"{label} is not UTF-8 (see row {line}), so it is read as Windows-1252. If "
                "accents look wrong, name its code page, such as "
                f"{keyword('encoding', 'cp1250', of=argument)}."
            )
        text = _mixed_text(content)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{label} is not a text file: row {line} has a zero byte.",
            "Save it again as CSV or as an Excel workbook.",
            argument=argument,
        )
    return text


def delimiters(text: str) -> str:
    """The characters that may separate the cells."""
    stated = _STATED_DELIMITER.match(text)
    return stated[1] if stated else ",;\t| "


def _unquoted(line: str, delimiter: str) -> list[str]:
    return re.split(" +", line.strip()) if delimiter == " " else line.split(delimiter)


def _record(text: str, start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row at a position, and where it ends.

    A quotation mark encloses a cell only if its partner ends one. Any other is part of the text.
    The csv module would join the rows between two such marks, and it limits a cell's length.
    """
    mark = re.escape(delimiter)
    pattern = re.compile(rf" *(?:{_QUOTED} *?|([^{mark}\r\n]*))(?:( *(?:\r\n?|\n|\Z))|{mark})")
    cells = []
    for match in pattern.finditer(text, start):
        cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
        if match[3] is not None:
            break
    return cells, match.end()


def _has_number(cells: list[str]) -> bool:
    return any(map(_NUMERIC.fullmatch, cells))


def _unlike_a_note(lines: list[list[str]]) -> bool:
    """Whether all the lines of a row have numbers in the same cells, and no note explains that.

    A note in the first or last column may quote one row. It hardly quotes several, or half a row.
    """
    kinds = {tuple('"' not in cell and _has_number([cell]) for cell in cells) for cells in lines}
    if len(kinds) > 1:
        return False
    is_ditto = all('"' in cells for cells in lines)
    return len(lines) > 2 or is_ditto or any('"' in cell for cell in lines[0][1:-1])


@dataclass
class QuoteCheck:
    """Finds ditto and inch marks that pair up by accident, and so join cells or rows.

    They are read as text only if the file is not valid CSV as it stands: the row has the wrong
    number of cells, or some other mark encloses no cell.
    """

    text: str
    delimiter: str
    #: The number of cells in the header.
    width: int
    #: The rows whose marks were read as text.
    repaired: list[int] = field(default_factory=list)
    #: The rows that are valid, and were left so, but whose quoted text looks like more rows.
    doubtful: list[int] = field(default_factory=list)

    @cached_property
    def _has_stray_mark(self) -> bool:
        edge = rf"[^{re.escape(self.delimiter)}\r\n]"
        return '"' in re.sub(rf"(?<!{edge}) *{_QUOTED} *(?!{edge})", "", self.text)

    def repair(self, number: int, lines: list[str], cells: list[str]) -> list[str] | None:
        """The first line's own cells, if the marks that made `cells` of the lines are text."""
        delimiter, is_whole = self.delimiter, len(cells) == self.width
        if len(lines) == 1:
            own = _unquoted(lines[0], delimiter)
            swallowed = (c == delimiter or _has_number(c.split(delimiter)[1:-1]) for c in cells)
            joins = not is_whole and len(own) == self.width and any(swallowed)
        else:
            apart = [_record(line, 0, delimiter)[0] for line in lines]
            own, least = apart[0], min(len(cells), self.width)
            joins = sum(len(row) >= least and _has_number(row) for row in apart) > 1
            if joins and is_whole and not self._has_stray_mark:
                if _unlike_a_note(apart):
                    self.doubtful.append(number)
                return None
        if joins:
            self.repaired.append(number)
        return own if joins else None


def split(text: str, delimiter: str, check: QuoteCheck | None = None) -> Iterator[Row]:
    """The rows of delimited text, below any line that states the delimiter."""
    stated = _STATED_DELIMITER.match(text)
    start, number = (stated.end(), 2) if stated else (0, 1)
    while start < len(text) and (match := _LINE.match(text, start)):
        line, end, lines = match[1], match.end(), [match[1]]
        if '"' not in line:
            cells = _unquoted(line, delimiter)
        else:
            cells, end = _record(text, start, delimiter)
            if end > match.end():
                lines = re.split(r"\r\n?|\n", text[start:end].rstrip("\r\n"))
            if check and (own := check.repair(number, lines, cells)):
                cells, end, lines = own, match.end(), [line]
        yield number, list(cells)
        start, number = end, number + len(lines)


def _whole_as_int(value: object) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value


def _old_sheets(content: bytes) -> dict[str, list[list[object]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _whole_as_int(cell.value)

    return {s.name: [list(map(value, row)) for row in s.get_rows()] for s in book.sheets()}


def _new_sheets(content: bytes) -> dict[str, list[list[object]]]:
    import openpyxl

    def value(cell: Any) -> object:
        # The format 000 shows the number 7 as the id 007.
        if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
            return str(cell.value).zfill(len(cell.number_format))
        return "" if cell.value is None else cell.value

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state too small a range.
        return {s.title: [list(map(value, row)) for row in s.iter_rows()] for s in book.worksheets}


def sheets(content: bytes, label: str, argument: str) -> dict[str, list[Row]]:
    """The rows of each sheet of a workbook."""
    try:
        found = (_old_sheets if content.startswith(_OLD_EXCEL) else _new_sheets)(content)
    except Exception as error:  # Both libraries let their parsers' many errors through.
        raise InputError(
            f"{label} cannot be read as an Excel workbook ({error}).",
            "It may be truncated or have a password: save it again, or as CSV.",
            argument=argument,
        ) from error
    return {name: list(enumerate(rows, start=1)) for name, rows in found.items()}
