"""Finds a table in a user's spreadsheet by its header, and reads its labels and numbers."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from bench.core.errors import FileError, UsageError
from bench.core.sheets import MAX_COLUMNS, MAX_ROWS, Cell, Grid, grids

HEADER_WITHIN = 50
_LONGEST_HEADING = 200
_EMPTY = Cell("")
_IDEOGRAPHS = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]+")
# A word for a total, alone or in a phrase. A serial such as SUM-001 has none.
TOTAL = re.compile(
    r"(?<![\w-])(?:(?:sub|grand)[ -]?)?(?:totals?|totale|ttl|sum|(?:zwischen|gesamt)?summe|gesamt"
    r"|итого|всего)(?![a-z\d]|[-_/.]\w)|[合总總小共累]\s*[计計]|[总總][数數]|^共\s*\d",
    re.IGNORECASE,
)
# How the lines at the foot of a form begin.
_SIGN_OFF = re.compile(
    r"#\s|(?:[a-z]+ed (?:by|on|in)|made in|sign(?:ed|ature)|date|page|inspector|tel|fax|e-?mail"
    r"|country of|(?:net|gross) weight|[ng]\.\s?w|volume|measurement|datum|seite|unterschrift)"
    r"(?![a-z\d]|[-_]\w)|检验|审核|批准|制[表单]|签[字名收章]|日期|[净毛]重|体积|产地|第\s*\d+\s*页",
    re.IGNORECASE,
)
_MANGLED = re.compile(
    r"\d([.,]\d+)?E\+\d+|\d[.,]\d+E\d+|\d+[.,]0+|\d{1,3}([, ]\d{3})+|#+|#N/A|#[A-Z/0]+[!?]", re.I
)
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

Headings = Mapping[str, Sequence[str]]
NameOf = Callable[[str], str | None]


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say for itself. `decimal` is "." or ","."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"the decimal mark is . or , and not {self.decimal!r}")


@dataclass(frozen=True)
class Row:
    """`cells` holds those that are not empty, from left to right."""

    number: int
    cells: dict[str, Cell]

    def __getitem__(self, column: str) -> Cell:
        return self.cells.get(column, _EMPTY)

    @property
    def first(self) -> str:
        return next((cell.text for cell in self.cells.values()), "")

    @property
    def start(self) -> tuple[str, str]:
        """The first cell's column and shape, which rows of one kind share."""
        return next(iter(self.cells), ""), shape(self.first)

    @property
    def signs_off(self) -> bool:
        """Whether it is a comment, or a line such as "Checked by" or "Page 1"."""
        return bool(_SIGN_OFF.match(self.first))

    def __str__(self) -> str:
        text = ", ".join(" ".join(cell.text.split()) for cell in self.cells.values())
        return f"row {self.number} ({text if len(text) <= 50 else text[:49] + '…'})"


@dataclass(frozen=True)
class Table:
    """`headings` gives the file's own wording for each column.

    A column's key is its name. A second one of that name is "name#7", by its place in the row,
    and one without a name is "#7".
    """

    path: Path
    headings: dict[str, str]
    rows: list[Row]
    delimiter: str | None
    lone_column: bool
    guessed_encoding: bool
    decimal: str | None

    def error(self, row: Row, cause: str) -> FileError:
        return FileError(self.path, cause, f"row {row.number}")

    def columns(self, name: str) -> list[str]:
        return [key for key in self.headings if key.partition("#")[0] == name]

    def require_one(self, name: str, header: int) -> None:
        if len(found := [repr(self.headings[key]) for key in self.columns(name)]) > 1:
            cause = f"{found[0]} and {found[1]} could each be the {name} column; rename one"
            raise FileError(self.path, cause, f"row {header}")

    def label(self, row: Row, column: str) -> str:
        """An identifier, exactly as it was typed. One that a spreadsheet has spoilt is refused."""
        cell, column = row[column], column.partition("#")[0]
        said = f"the {column} {cell.text[:40]!r}"
        if cell.doubt:
            raise self.error(row, f"{said} {cell.doubt}")
        if _MANGLED.fullmatch(cell.text):
            fix = "format the column as Text and enter it again"
            raise self.error(row, f"{said} was rewritten by a spreadsheet; {fix}")
        if self.guessed_encoding and not cell.text.isascii():
            fix = "save the file as CSV UTF-8, or name it, as in --encoding cp1252"
            raise self.error(row, f"the {column} is in an unknown code page; {fix}")
        return unicodedata.normalize("NFC", cell.text)

    def numbers(self, places: Sequence[tuple[Row, str]]) -> list[float]:
        """The numbers in these cells, which must share one decimal mark."""
        written = [
            (row, _plain(row[column].text)) for row, column in places if row[column].number is None
        ]
        mark = self.decimal or self._decimal_mark(written)
        return [self._number(row, column, mark) for row, column in places]

    def _decimal_mark(self, written: list[tuple[Row, str]]) -> str:
        doubtful = None
        for row, text in written:
            marks = re.findall("[.,]", text)
            if _EITHER_MARK.fullmatch(text):
                doubtful = doubtful or (row, text, marks[0])
            elif marks and marks.count(marks[-1]) == 1:
                return str(marks[-1])
        if doubtful is None:
            return "."
        row, text, mark = doubtful
        if (self.delimiter, mark) == (";", ",") or (mark == "." and self.delimiter != ";"):
            return str(mark)
        fix = "give the decimal mark, as in --decimal ,"
        raise self.error(row, f"{text} could be a fraction or thousands; {fix}")

    def _number(self, row: Row, column: str, mark: str) -> float:
        cell = row[column]
        if cell.number is not None:
            return float(cell.number)
        text, other = _plain(cell.text), "," if mark == "." else "."
        whole = rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*"
        if re.search(r"\d", text) and (
            found := re.fullmatch(rf"([-+]?)({whole})(?:[{mark}](\d*))?([eE][-+]?\d+)?", text)
        ):
            digits = re.sub(r"\D", "", found[2])
            value = float(f"{found[1]}{digits or 0}.{found[3] or 0}{found[4] or ''}")
            if math.isfinite(value):
                return value
        heading = self.headings[column]
        if not text:
            raise self.error(row, f"the column {heading!r} is empty")
        hint = f" with {mark!r} as the decimal mark, as in other rows" if other in text else ""
        cause = cell.doubt or f"is not a number{hint}"
        raise self.error(row, f"{cell.text[:40]!r} under {heading!r} {cause}")


def _plain(number: str) -> str:
    text = unicodedata.normalize("NFKC", number).replace("−", "-").replace("–", "-")
    return re.sub(r"^\((.*)\)$", r"-\1", text)  # an accountant's minus


def fold_heading(heading: str) -> str:
    """Without case, accents, punctuation or a unit in brackets."""
    text = re.sub(r"\(.*?\)|\[.*?\]", "", unicodedata.normalize("NFKD", heading))
    return "".join(filter(str.isalnum, text)).casefold()


def spelt_as(headings: Headings) -> NameOf:
    """Names a heading by its spellings: in the plural too, or in either of two languages."""
    names = {fold_heading(word): name for name, words in headings.items() for word in words}

    def name_of(heading: str) -> str | None:
        for piece in map(fold_heading, (heading, *languages(heading))):
            if name := piece and (names.get(piece) or names.get(piece.removesuffix("s"))):
                return name
        return None

    return name_of


def languages(heading: str) -> list[str]:
    """The two halves of "数量 Qty" or of "Menge / Quantity". Other headings have none."""
    if re.search(r"\d", heading):
        return []
    if ideographs := "".join(_IDEOGRAPHS.findall(heading)):
        return [ideographs, re.sub(r"^\W*\((.*)\)\W*$", r"\1", _IDEOGRAPHS.sub("", heading))]
    halves = re.split(r" / |\n", heading)
    return halves if len(halves) == 2 else []


def shape(text: str) -> str:
    """What labels of one series share: "SN0012" and "sn7" are both "sn9"."""
    return re.sub(r"\d+", "9", unicodedata.normalize("NFKC", text).casefold())


Line = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Sheet:
    """The lines of a file that are not blank: those `above` its header, and the `body` below."""

    path: Path
    grid: Grid
    decimal: str | None
    above: list[Line]
    header: Line
    body: list[Line]

    @property
    def titles(self) -> list[str]:
        return [cell.text for cell in self.header[1]]

    def table(
        self, titles: Sequence[str], names: Sequence[str | None], lines: Iterable[Line]
    ) -> Table:
        """These lines under these columns. Cells beyond the last column have no name."""
        keys = [
            name if name and name not in names[:index] else f"{name or ''}#{index}"
            for index, name in enumerate(names)
        ]
        keys += [f"#{index}" for index in range(len(keys), MAX_COLUMNS)]
        rows = [
            Row(number, filled)
            for number, cells in lines
            if (filled := {key: cell for key, cell in zip(keys, cells, strict=False) if cell.text})
        ]
        grid, headings = self.grid, dict(zip(keys, titles, strict=False))
        lone = len(titles) == 1 and grid.sheet is None
        return Table(self.path, headings, rows, grid.delimiter, lone, grid.guessed, self.decimal)

    def refuse_stray_cells(self, table: Table, rows: Iterable[Row]) -> None:
        """In a CSV file, they show that a value was split."""
        for row in rows if table.delimiter else ():
            if row.cells.keys() - table.headings.keys():
                cause = f"there are more cells than headings; quote a {table.delimiter!r}"
                raise table.error(row, f"{cause} that is part of a value")


def read_table(
    path: Path,
    headings: Headings,
    needed: Sequence[Collection[str]],
    options: ReadOptions | None = None,
) -> Table:
    """The rows under the header. Title rows, blank rows, totals and signatures are left out.

    `headings` gives each column's spellings. The header is the first row that has all the
    columns of one entry of `needed`; earlier entries are preferred.
    """
    name_of = spelt_as(headings)
    wanted = " or ".join(", ".join(repr(headings[name][0]) for name in n) for n in needed)
    sheet = find_sheet(path, name_of, needed, wanted, options)
    table = sheet.table(sheet.titles, list(map(name_of, sheet.titles)), sheet.body)
    for name in headings:
        table.require_one(name, sheet.header[0])
    rows = [row for row in table.rows if not (row.signs_off or TOTAL.match(row.first))]
    sheet.refuse_stray_cells(table, rows)
    if not rows:
        raise FileError(path, "there is nothing under the header", f"row {sheet.header[0]}")
    return replace(table, rows=rows)


def find_sheet(
    path: Path,
    name_of: NameOf,
    needed: Sequence[Collection[str]],
    wanted: str,
    options: ReadOptions | None = None,
) -> Sheet:
    """The worksheet, or the way to split the text, with the best header. `wanted` describes one."""
    options = options or ReadOptions()
    found = [
        candidate
        for grid in grids(path, options.encoding)
        if options.sheet is None or (grid.sheet or "").casefold() == options.sheet.casefold()
        if (candidate := _find_header(grid, name_of, needed))
    ]
    if not found:
        where = f"a sheet named {options.sheet!r}" if options.sheet else "the file"
        raise FileError(
            path, f"no header with {wanted} in the first {HEADER_WITHIN} rows of {where}"
        )
    best = max(found, key=_Header.rank)
    sheets = [h.grid.sheet for h in found if h.grid.sheet and h.preference == best.preference]
    if len(sheets) > 1:
        raise FileError(path, f"the sheets {sheets} all hold such a table; choose with --sheet")
    header = best.top[best.index]
    above = [line for line in best.top[: best.index] if _texts(line)]
    below = chain(best.top[best.index + 1 :], best.grid.rows)
    skipped = ("", "".join(_texts(header)).casefold())  # blank, or the header on another page
    kept = (line for line in below if "".join(_texts(line)).casefold() not in skipped)
    body = list(islice(kept, MAX_ROWS + 1))
    if len(body) > MAX_ROWS:
        raise FileError(path, f"the table is longer than the limit of {MAX_ROWS:,} rows")
    if not body:
        raise FileError(path, "there is nothing under the header", f"row {header[0]}")
    return Sheet(path, best.grid, options.decimal, above, header, body)


def _texts(line: Line) -> list[str]:
    return [cell.text for cell in line[1] if cell.text]


@dataclass(frozen=True)
class _Header:
    grid: Grid
    top: list[Line]
    index: int
    preference: int
    known: int

    def rank(self) -> tuple[int, int, int, bool]:
        """A lone column has no delimiter, so a comma in it belongs to the value."""
        width = len(self.top[self.index][1])
        return -self.preference, self.known, width, width == 1 and self.grid.delimiter == "|"


def _find_header(grid: Grid, name_of: NameOf, needed: Sequence[Collection[str]]) -> _Header | None:
    try:
        top = list(islice(grid.rows, HEADER_WITHIN))
    except FileError:
        if grid.sheet or grid.delimiter == ",":
            raise
        return None
    names = [_names(_texts(line), name_of) for line in top]
    for preference, wanted in enumerate(needed):
        rows = [index for index, present in enumerate(names) if present >= set(wanted)]
        if rows:
            index = max(rows, key=lambda row: len(names[row]))
            return _Header(grid, top, index, preference, len(names[index]))
    return None


def _names(texts: list[str], name_of: NameOf) -> set[str | None]:
    """In a form's title, "Quantity:" followed by a figure heads no column."""
    return {
        name_of(text)
        for text, beside in zip(texts, [*texts[1:], ""], strict=False)
        if len(text) <= _LONGEST_HEADING and not (text[-1] in ":：" and re.search(r"\d", beside))
    } - {None}
