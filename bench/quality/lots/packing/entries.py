"""One way to read a packing list: which rows are goods, and how many units each stands for."""

import re
import unicodedata
from dataclasses import dataclass, field

from bench.core.sheets import Cell
from bench.core.tables import Row, Table

PIECE = r"(?:pcs?|pieces?|ea|each|units?|sets?|nos?|stk|st|stück|шт|[个個只片块塊件台套枚])"
PLACEHOLDER = re.compile(r"\W{1,2}|#?n/?a|nan|inf\w*|tb[ad]|none|null|missing|void", re.IGNORECASE)
_COUNT = re.compile(
    rf"@?\s*(\d[\d.,' ’]*?)\s*(?:{PIECE}\.?)?(?:\s*/\s*(?:ctn|carton|box|箱))?", re.IGNORECASE
)


@dataclass(frozen=True)
class Entry:
    """A row of goods. `stated` is the figure in its cell, which may be for each of its cartons."""

    row: Row
    units: int
    stated: int | None = None
    serials: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading:
    """`how` finishes the sentence "500 units: ...". `totals` are the rows that were taken for
    totals though they do not say so, and `confirmed` says which totals agree.
    """

    how: str
    entries: list[Entry]
    totals: list[Row] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(entry.units for entry in self.entries)


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()


def counts_in(cell: Cell) -> set[int]:
    """The whole numbers that a cell may mean: "50 PCS" is 50, and "1.000" is 1 or 1000."""
    if cell.number is not None:
        return {int(cell.number)} if cell.number >= 0 and cell.number % 1 == 0 else set()
    if re.fullmatch(r"\d(?:\.\d{1,9})?E\+?0?\d", cell.text, re.IGNORECASE):
        return counts_in(Cell("", float(cell.text)))
    found = _COUNT.fullmatch(plain(cell.text)) if len(cell.text) < 40 else None
    digits = found[1] if found else ""
    whole = re.sub(r"[.,]0+$", "", digits)
    grouped = r"\d+|[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*"
    return {int(re.sub(r"\D", "", t)) for t in (digits, whole) if re.fullmatch(grouped, t)}


def count(table: Table, row: Row, column: str) -> int:
    """The whole number in a cell. "1.000" is a thousand if no other cell has a decimal mark."""
    cell = row[column]
    meanings = counts_in(cell)
    if len(meanings) > 1:
        others = (other[column].text for other in table.rows)
        commas = table.delimiter == "," and "," in cell.text
        if commas or any(re.fullmatch(r"\d{1,3}|\d+[.,]\d?[1-9]\d*", text) for text in others):
            return max(meanings)
        low, high = sorted(meanings)
        raise table.error(row, f"{cell.text} is ambiguous; write {low} or {high}")
    if not meanings:
        heading = table.headings[column]
        if not cell.text:
            raise table.error(row, f"the column {heading!r} is empty")
        cause = cell.doubt if cell.number is None and cell.doubt else "is not a number of units"
        raise table.error(row, f"{cell.text[:40]!r} under {heading!r} {cause}")
    return meanings.pop()
