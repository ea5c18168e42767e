"""The cells of a CSV file or a workbook, as the person who saved it saw them."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from bench.core.errors import FileError
from bench.core.text import decode, read_bytes

MAX_BYTES = 16 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_ROWS = 200_000
MAX_COLUMNS = 100
DELIMITERS = ",;\t|"
# Tried in turn on a file that is not Unicode, to find a header that can be read.
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251", "latin-1")
_EXCEL_DIGITS = 15
_OVER_ROWS = re.compile(
    r"=(?:ROUND\()?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|STDEV[.\w]*|COUNTA?)"
    r"\((?:\d+,)?[$A-Z]+(\d+):[$A-Z]+(?!\1\))\d+\)"
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^<>]*\shidden="(?:1|true)")[^<>]*\sr="(\d+)"')


@dataclass(frozen=True, slots=True)
class Cell:
    """`number` is what a workbook holds behind `text`. `doubt` says why `text` is no label.

    A `summary` is a formula over several rows, such as their sum or their mean.
    """

    text: str
    number: float | None = None
    doubt: str = ""
    summary: bool = False


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a worksheet, or the text split at one delimiter.

    `rows` are numbered as a spreadsheet shows them. With `guessed`, only ASCII can be trusted.
    """

    rows: Iterator[tuple[int, list[Cell]]]
    sheet: str | None = None
    delimiter: str | None = None
    guessed: bool = False
    hidden_rows: frozenset[int] = frozenset()


def grids(path: Path, encoding: str | None = None) -> Iterator[Grid]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(path, "this is an .xls or a locked workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        yield from _worksheets(path, data)
        return
    for text, guessed in _decodings(path, data, encoding):
        marked = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
        for delimiter in marked[1] if marked else DELIMITERS:
            yield Grid(_text_rows(path, text, delimiter), delimiter=delimiter, guessed=guessed)


def _decodings(path: Path, data: bytes, encoding: str | None) -> Iterator[tuple[str, bool]]:
    try:
        yield decode(data, path, encoding), False
    except FileError:
        if encoding or b"\0" in data:
            raise
        for code_page in _CODE_PAGES:
            try:
                yield decode(data, path, code_page), True
            except FileError:
                continue


def _text_rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = lines_read = 0
    try:
        for number, fields in enumerate(reader, 1):
            if reader.line_num > lines_read + 1:  # a quote that never closes swallows the rest
                lines = text.split("\n", reader.line_num)[lines_read : reader.line_num]
                if sum(line.count('"') for line in lines) % 2:
                    raise FileError(path, "a quotation mark is never closed", f"row {number}")
            lines_read = reader.line_num
            yield number, [Cell(_unwrap(field)) for field in fields[:MAX_COLUMNS]]
    except csv.Error as error:
        raise FileError(path, str(error), f"row {number + 1}") from None


def _unwrap(field: str) -> str:
    """Without the ="007" and '007 that people write to keep leading zeros."""
    field = re.sub("[\u200b\u200e\u200f\ufeff]", "", field).strip()
    kept = re.fullmatch(r'="([^"]*)"|\'(\d.*)', field)
    return (kept[1] or kept[2] or "") if kept else field


def _worksheets(path: Path, data: bytes) -> Iterator[Grid]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = load_workbook(io.BytesIO(data), read_only=True)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise FileError(path, f"this cannot be read as an .xlsx workbook: {error}") from None
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            rows = _sheet_rows(path, sheet, formulas[sheet.title])
            yield Grid(rows, sheet=sheet.title, hidden_rows=_hidden_rows(path, sheet))


def _hidden_rows(path: Path, sheet: Any) -> frozenset[int]:
    """From the XML, since openpyxl does not give them for a workbook that it streams."""
    try:
        with sheet._get_source() as source:
            return frozenset(map(int, _HIDDEN_ROW.findall(source.read())))
    except (zipfile.BadZipFile, zlib.error) as error:
        raise FileError(path, f"the workbook is damaged: {error}") from None


def _sheet_rows(path: Path, values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state the wrong size
    try:
        for number, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            pairs = islice(zip(row, written, strict=True), MAX_COLUMNS)
            yield number, [_cell(cell, source) for cell, source in pairs]
    except Exception as error:
        raise FileError(path, f"the workbook is damaged: {error}") from None


def _cell(cell: Any, source: Any) -> Cell:
    found = _value(cell, source.data_type == "f")
    summary = source.data_type == "f" and _OVER_ROWS.match(str(source.value).upper())
    return replace(found, summary=True) if summary else found


def _value(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if value is None:
        if is_formula and cell.data_type != "str":
            return Cell("=", doubt="is a formula with no saved result; open the file and save it")
        return Cell("")
    if isinstance(value, str):
        return Cell(_unwrap(value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(str(value), doubt="became a date or a truth value; format the column as Text")
    if abs(value) >= 10**_EXCEL_DIGITS:
        return Cell(str(value), value, "has lost its last digits; format the column as Text")
    if value != int(value):
        return Cell(str(value), value, "is a fraction; format the column as Text")
    return Cell(_formatted(int(value), cell.number_format or ""), value)


def _formatted(value: int, number_format: str) -> str:
    """A whole number under a format that pads it, such as 000000 or "SN"-0000."""
    first = number_format.split(";")[0]
    tokens = re.findall(r'"[^"]*"|\\.|.', first)
    if value < 0 or "0" not in tokens or any(len(t) == 1 and t not in "0- " for t in tokens):
        return str(value)
    places = tokens.count("0")
    digits = f"{value:0{places}d}"
    groups = iter([digits[: len(digits) - places + 1], *digits[len(digits) - places + 1 :]])
    literal = (next(groups) if t == "0" else t.strip('"').removeprefix("\\") for t in tokens)
    return "".join(literal).strip()
