"""The rows of cells in delimited text and in Excel workbooks."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from geopoints._checks import show, warn
from geopoints.errors import InputError

TEXT = (".csv", ".tsv", ".txt", ".tab")
EXCEL = (".xlsx", ".xlsm", ".xls")

#: A row's number, as an editor or spreadsheet shows it, and its cells.
Row = tuple[int, list[Any]]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OLD_EXCEL, _NEW_EXCEL = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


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


def decode(content: bytes, encoding: str | None, label: str) -> str:
    """A file's text. A byte-order mark outranks `encoding`."""
    stated = _evident_encoding(content) or encoding
    try:
        text = content.decode(stated or "utf-8")
    except (LookupError, TypeError):
        raise InputError(
            f'encoding={show(encoding)} is not a known encoding. Give one such as "cp1250".'
        ) from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        if stated:
            raise InputError(
                f"{label} is not {stated} text (see row {line}). Save it again as UTF-8, or "
                "name its encoding with encoding=."
            ) from None
        if b"\0" not in content:
            warn(
                f"{label} is not UTF-8 (see row {line}), so it is read as Windows-1252. If "
                'accents look wrong, name its code page, such as encoding="cp1250".'
            )
        text = _mixed_text(content)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{label} is not a text file: row {line} has a zero byte. Save it again as CSV or as "
            "an Excel workbook."
        )
    return text


def delimiters(text: str) -> str:
    """The characters that may separate the cells."""
    stated = re.match(r'"?sep=(.)"?\s*[\r\n]', text, re.IGNORECASE)
    return stated[1] if stated and stated[1] not in '"\r' else ",;\t| "


def split(text: str, delimiter: str, label: str, *, trusted: bool = False) -> Iterator[Row]:
    """The rows of delimited text. The quotes in `trusted` text are known to be balanced."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(
        (line.strip() for line in lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    number = 1
    try:
        for cells in reader:
            # An unclosed quote swallows the rows below it, and their points with them.
            several_lines = reader.line_num > number and not trusted
            if several_lines and any(_holds_rows(c, delimiter, cells) for c in cells):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{label}, row {number}: a quotation mark (") opens a cell that runs on through the '
            "rows below. Close or remove it."
        ) from None


def _holds_rows(cell: str, delimiter: str, row: list[str]) -> bool:
    """Whether a line within a cell has as many cells as a row, and two that are numbers."""
    for line in cell.splitlines()[1:]:
        parts = line.split(delimiter)
        numbers = sum(bool(re.fullmatch(r"\s*-?\d[\d.,]*\s*", part)) for part in parts)
        if numbers >= 2 and len(parts) >= len(row):
            return True
    return False


def _whole_as_int(value: Any) -> Any:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def _old_sheets(content: bytes) -> dict[str, list[list[Any]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _whole_as_int(cell.value)

    return {s.name: [list(map(value, row)) for row in s.get_rows()] for s in book.sheets()}


def _new_sheets(content: bytes) -> dict[str, list[list[Any]]]:
    import openpyxl

    def value(cell: Any) -> Any:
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


def sheets(content: bytes, path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet of a workbook."""
    try:
        found = (_old_sheets if content.startswith(_OLD_EXCEL) else _new_sheets)(content)
    except Exception as error:  # Both libraries let their parsers' many errors through.
        raise InputError(
            f"{path.name} cannot be read as an Excel workbook ({error}). It may be truncated or "
            "have a password: save it again, or as CSV."
        ) from error
    return {name: list(enumerate(rows, start=1)) for name, rows in found.items()}
