"""The readings of a list that gives quantities, and perhaps cartons, but no serials."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from bench.core.tables import Row, Table
from bench.quality.lots.packing.columns import QUANTITIES
from bench.quality.lots.packing.entries import (
    PIECE,
    PLACEHOLDER,
    Entry,
    Reading,
    count,
    counts_in,
    plain,
)

EACH = re.compile("^@|/")  # as in "@50" and "50 pcs/ctn"
_THROUGH = r"#?\s*(?:[-~–—至到]+|to|thru|through|bis|à|\.\.+)\s*"
_OF_ALL = r"(?:\s*(?:/|of)\s*\d+)?\D*"
_SPANS = (
    re.compile(rf"(\D*)(\d{{1,6}}){_THROUGH}(?:\1)?(\d{{1,6}}){_OF_ALL}", re.IGNORECASE),
    re.compile(rf"(.+?)(\d{{1,3}}){_THROUGH}\1(\d{{1,3}}){_OF_ALL}", re.IGNORECASE),
)
_CARTONS = re.compile(r"(\d{1,6})\s*(?:ctns?|cartons?|box(?:es)?|pkgs?|箱|件)\.?", re.IGNORECASE)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# What a spreadsheet makes of "1-9".
_DATE = re.compile(rf"\d+-{_MONTH}|{_MONTH}-\d+|\d+月\d+日|\d+([-/.])\d+\1\d+", re.IGNORECASE)
_PRODUCT = re.compile(rf"(\d+)\s*[^\d\sx×*@]*\s*[x×*@]\s*(\d+)\s*(?:{PIECE}|ctns?|箱)?\.?", re.I)


def goods_rows(table: Table, rows: list[Row]) -> list[Row]:
    """A row without a figure is a note, unless it starts as the rows of goods do."""
    columns = [key for kind in QUANTITIES for key in table.columns(kind)]

    def counted(row: Row) -> bool:
        return any(re.search(r"\d", row[column].text) for column in columns)

    def lacks_its_figure(row: Row) -> bool:
        if carton_numbers(row):
            return True
        if any(PLACEHOLDER.fullmatch(row[key].text) for key in columns):
            return row is not rows[0] or row.start in starts  # else a row of units
        wordy = "description" in row.cells and row.cells.keys() <= {"description", "part", "line"}
        return row.start in starts and ("carton" in row.cells or (len(row.cells) > 1 and not wordy))

    starts = {row.start for row in rows if counted(row)}
    return [row for row in rows if counted(row) or lacks_its_figure(row)]


def readings(table: Table, rows: list[Row]) -> Iterator[Reading]:
    for row in rows:
        if row["unit"].text and not re.fullmatch(rf"{PIECE}\.?", plain(row["unit"].text), re.I):
            raise table.error(row, f"the quantity is in {row['unit'].text[:20]!r}, not in pieces")
    if "total" in table.headings:
        yield from _with_total_column(table, rows)
        return
    if "inner" in table.headings:
        cause = f"there is no total, and {table.headings['inner']!r} leaves open what is counted"
        raise table.error(rows[0], cause)
    for reading in _by_row(table, rows):
        yield reading
        if "spare" in table.headings:
            yield _with_spares(table, reading)


def _by_row(table: Table, rows: list[Row]) -> list[Reading]:
    columns = (*table.columns("quantity"), *table.columns("each"))
    return [reading for column in columns for reading in _of_column(table, rows, column)]


def _with_total_column(table: Table, rows: list[Row]) -> list[Reading]:
    """It may hold each row's product, a running sum, or one figure for several rows."""
    other = next((kind for kind in ("each", "quantity") if kind in table.headings), None)
    detailed = [row for row in rows if other and row[other].text]
    if other is None or not detailed or "inner" in table.headings:
        return [_summed(table, rows, column) for column in table.columns("total")]
    total = _summed(table, [row for row in rows if row["total"].text], "total")
    by_row = _by_row(table, detailed)
    figures = [entry.units for entry in total.entries]
    whole = all(row["total"].text for row in detailed)
    if whole and all(_multiplies_out(table, entry, other) for entry in total.entries):
        if other == "quantity" or any(_cartons(table, row) for row in detailed):
            return [total]
        return [found for found in by_row if found.size == figures[-1]] or [total]
    opinions = {total.size, *(figures[-1:] if figures == sorted(figures) else ())}
    said = [f"the column {table.headings['total']!r}"]
    agreeing = [replace(found, confirmed=said) for found in by_row if found.size in opinions]
    return agreeing or ([*by_row, total] if figures else by_row)


def _summed(table: Table, rows: list[Row], column: str) -> Reading:
    entries = [Entry(row, units := _figure(table, row, column), units) for row in rows]
    return Reading(f"the sum of {table.headings[column]!r}", entries)


def _figure(table: Table, row: Row, column: str) -> int:
    product = _PRODUCT.fullmatch(plain(row[column].text)[:40])
    return int(product[1]) * int(product[2]) if product else count(table, row, column)


def _multiplies_out(table: Table, total: Entry, other: str) -> bool:
    row = total.row
    each, cartons = max(counts_in(row[other]), default=0), _cartons(table, row)
    if not each or (other == "each" and not cartons):
        return not total.units % (each or 1)
    without_spares = total.units - max(counts_in(row["spare"]), default=0)
    return bool({each, each * (cartons or 1)} & {total.units, without_spares})


def _with_spares(table: Table, reading: Reading) -> Reading:
    entries = [
        Entry(e.row, e.units + max(counts_in(e.row["spare"]), default=0), e.stated)
        for e in reading.entries
    ]
    return Reading(f"{reading.how} with {table.headings['spare']!r}", entries)


def _of_column(table: Table, rows: list[Row], column: str) -> Iterator[Reading]:
    summed = _summed(table, rows, column)
    cartons = [_cartons(table, row) or 1 for row in rows]
    heading = table.headings[column]

    def times(factors: list[int]) -> Reading:
        pairs = zip(summed.entries, factors, strict=True)
        entries = [Entry(entry.row, entry.units * n, entry.units) for entry, n in pairs]
        return Reading(f"cartons times {heading!r}", entries)

    if column.startswith("each") or any(EACH.search(row[column].text) for row in rows):
        yield times(cartons)
        if counted := _carton_counts(table, rows):
            yield times(counted)
    elif max(cartons) == 1 or any(_PRODUCT.fullmatch(row[column].text[:40]) for row in rows):
        yield summed
    else:
        # A row of one carton shows whether a row of several gives their sum, or what each holds.
        pairs = [(entry.units, n) for entry, n in zip(summed.entries, cartons, strict=True)]
        single = {units for units, n in pairs if n == 1}
        as_sum = any(units / n in single for units, n in pairs if n > 1)
        as_each = any(units in single for units, n in pairs if n > 1)
        if as_sum or not as_each:
            yield summed
        if as_each or not as_sum:
            yield times(cartons)


def _carton_counts(table: Table, rows: list[Row]) -> list[int]:
    """A column that is headed just "Carton", and does not count up, may say how many there are."""
    texts = [row["carton"].text for row in rows]
    numbered = re.search(r"no|nr|num|id|[#号號]", table.headings.get("carton", "#"), re.IGNORECASE)
    if numbered or "cartons" in table.headings or not all(map(str.isdecimal, texts)):
        return []
    numbers = list(map(int, texts))
    counts_up = len(numbers) > 1 and numbers == [*range(numbers[0], numbers[0] + len(numbers))]
    return [] if counts_up else numbers


def _cartons(table: Table, row: Row) -> int | None:
    """How many cartons a row stands for, if it says."""
    if row["cartons"].text:
        said = _CARTONS.fullmatch(plain(row["cartons"].text))
        return int(said[1]) if said else count(table, row, "cartons")
    if row["carton"].doubt or _DATE.fullmatch(row["carton"].text):
        cause = "is no number or range; format the column as Text"
        raise table.error(row, f"the carton {row['carton'].text[:20]!r} {cause}")
    said = _CARTONS.fullmatch(plain(row["carton"].text))
    if said and row["carton"].text.endswith("箱") and any(map(carton_numbers, table.rows[:50])):
        return 1  # "10箱" after "1-9箱" is the tenth
    return int(said[1]) if said else len(carton_numbers(row)) or None


def carton_numbers(row: Row) -> range | list[int]:
    """Those of "1-9", of "3, 5-8", of "7", or of two columns From and To."""
    text = plain(row["carton"].text)[:200]
    if row["carton_to"].text:
        text = plain(f"{row['carton_from'].text or text}-{row['carton_to'].text}")
    pieces = [_numbers(piece) for piece in re.split(r"\s*[,;、&+]\s*", text)]
    if len(pieces) == 1:
        return pieces[0]
    return list(chain(*pieces)) if all(0 < len(piece) <= 1000 for piece in pieces) else []


def _numbers(text: str) -> range:
    if text.isdecimal():
        return range(int(text), int(text) + 1)
    span = next(filter(None, (pattern.fullmatch(text) for pattern in _SPANS)), None)
    return range(int(span[2]), int(span[3]) + 1) if span else range(0)
