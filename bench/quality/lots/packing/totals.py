"""The totals in a packing list: telling them from the goods, and checking the goods by them."""

import re
from bisect import bisect
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import accumulate

from bench.core.sheets import Cell
from bench.core.tables import TOTAL, Row, Table, shape
from bench.quality.lots.packing.columns import QUANTITIES, Layout, kind_of
from bench.quality.lots.packing.entries import PIECE, Entry, Reading, counts_in, plain
from bench.quality.lots.packing.quantities import carton_numbers

_OF_PIECES = re.compile(rf"(?<![\w.,])(\d[\d.,]{{0,12}})\)?\s*{PIECE}(?![a-z])", re.I | re.ASCII)
_OF_PACKING = re.compile(
    r"carton|ctn|box|pack|pallet|weight|vol|amount|[箱件重]|金额", re.IGNORECASE
)
_OF_A_PART = re.compile(r"sub|zwischen|page|pallet|carton|ctn|box|[小页托箱]", re.IGNORECASE)
_COUNTED = (*QUANTITIES, "serial", "from")
_NOT_LABELS = (*QUANTITIES, "cartons", "spare", "other", "unit", "inner")


def is_total(row: Row) -> bool:
    """By a word or a formula. A remark to the right of the goods does not make a total."""
    if any(row[column].summary for column in _COUNTED):
        return True
    numbered = bool(carton_numbers(row)) or any(map(str.isdecimal, row["serial"].text))
    for key, cell in row.cells.items():
        if TOTAL.search(cell.text) and not (numbered and key[0] == "#" and " " in cell.text):
            return True
        if key in _COUNTED:
            break
    return False


def without_unnamed_totals(reading: Reading) -> Iterator[Reading]:
    """A row that equals the sum of the others, and does not look like them, is their total.

    Where such a row could as well be goods, there are two readings.
    """
    entries, doubtful = _sifted(reading.entries, doubts_are_totals=False)
    yield _without(reading, entries, doubtful, "as goods")
    if doubtful:
        entries, doubtful = _sifted(reading.entries, doubts_are_totals=True)
        yield _without(reading, entries, doubtful, "left out")


def _without(reading: Reading, goods: list[Entry], doubtful: list[Row], taken: str) -> Reading:
    kept = {id(entry.row) for entry in goods} | set(map(id, doubtful))
    totals = [entry.row for entry in reading.entries if id(entry.row) not in kept]
    how = f"{reading.how}, with {doubtful[0]} {taken}" if doubtful else reading.how
    return replace(reading, how=how, entries=goods, totals=totals)


def _sifted(entries: list[Entry], *, doubts_are_totals: bool) -> tuple[list[Entry], list[Row]]:
    doubtful: list[Row] = []
    rest = _Goods(entries[1:])
    if len(entries) > 2 and _figure(entries[0]) == rest.units and rest.differs(entries[0].row):
        entries = entries[1:]
    goods, since = _Goods([]), _Goods([])
    for entry in entries:
        total = _is_their_total(entry, goods, since, last=entry is entries[-1])
        if total is None:
            doubtful.append(entry.row)
        if total or (total is None and doubts_are_totals):
            since = _Goods([])
        else:
            goods.add(entry)
            since.add(entry)
    return goods.entries, doubtful


def _figure(entry: Entry) -> int | None:
    """In a column of serials, a total is a bare number."""
    if len(entry.serials) == 1:
        return max(counts_in(Cell(entry.serials[0])), default=None)
    return entry.stated


class _Goods:
    """Some entries, and what their labels have in common."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries: list[Entry] = []
        self.units = 0
        self.always: set[str] = set()
        self.shapes: set[tuple[str, str]] = set()
        self.cartons: set[int] = set()
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        labels = _labels(entry.row)
        self.always = self.always & labels.keys() if self.entries else set(labels)
        self.shapes |= {(key, shape(text)) for key, text in labels.items()}
        numbers = carton_numbers(entry.row)
        self.cartons.update(numbers[:1], numbers[-1:])
        self.entries.append(entry)
        self.units += entry.units

    def is_numbered(self, row: Row) -> bool:
        """Whether the row has a serial, a new carton or a line number, as the others do."""
        if ("serial", shape(row["serial"].text)) in self.shapes:
            return True
        numbers = carton_numbers(row)
        if numbers and {numbers[0], numbers[-1]} & self.cartons:
            return False
        return bool(numbers) or any(
            (key, shape(row[key].text)) in self.shapes for key in ("carton", "line")
        )

    def differs(self, row: Row) -> bool:
        return not self.is_numbered(row) and self.unlike(row)

    def unlike(self, row: Row) -> bool:
        labels = _labels(row)
        odd = any((key, shape(text)) not in self.shapes for key, text in labels.items())
        return odd or len(carton_numbers(row)) > 1 or bool(self.always - labels.keys())


def _labels(row: Row) -> dict[str, str]:
    return {
        key: cell.text
        for key, cell in row.cells.items()
        if key.partition("#")[0] not in _NOT_LABELS
        and not (key[0] == "#" and re.fullmatch(r"[\d.,]+", cell.text))
    }


def _is_their_total(entry: Entry, goods: _Goods, since: _Goods, *, last: bool) -> bool | None:
    """None where it could be either."""
    row, figure = entry.row, _figure(entry)
    if not goods.entries:
        return False
    summed = max((len(g.entries) for g in (goods, since) if g.units == figure), default=0)
    identified = bool(goods.always & {"serial", "carton", "line"})
    if len(entry.serials) > 1:
        return False
    if entry.serials and summed > 2 and len(entry.serials[0]) < len(goods.entries[0].serials[0]):
        return True
    if _labels(row) and not goods.differs(row):
        lacking = summed > 1 and goods.always - _labels(row).keys()
        return None if last and (lacking or summed > 3) else False
    follows = last and identified and row.number - goods.entries[0].row.number < 3
    follows &= not any(row[column].text for column in ("each", "description", "part"))
    if summed > 2 or (summed == 2 and goods.differs(row)) or (summed and follows):
        return True
    if summed == 2 or (summed and (identified or (last and goods.differs(row)))):
        return None
    return None if last and _may_be_a_wrong_total(entry, goods) else False


def _may_be_a_wrong_total(entry: Entry, goods: _Goods) -> bool:
    if entry.serials:
        apart = entry.row.number > goods.entries[-1].row.number + 1
        beside = replace(
            entry.row, cells={**entry.row.cells, "serial": goods.entries[0].row["serial"]}
        )
        series = {found for key, found in goods.shapes if key == "serial"}
        stranger = len(goods.entries) > 4 and len(series) == 1
        return apart or stranger or goods.unlike(beside)
    larger = (entry.stated or 0) > max(other.stated or 0 for other in goods.entries)
    if not _labels(entry.row) and len(goods.entries) > 2 and larger:
        return 2 * (entry.stated or 0) > goods.units
    own = goods.always - {"lot", "supplier"}
    return larger and goods.differs(entry.row) and bool(own) and entry.row["lot"].text == ""


def checked(
    layout: Layout, reading: Reading, others: list[Row], groups: Collection[int]
) -> list[Reading]:
    """The reading with the totals that confirm it. Raises FileError for one that does not.

    `others` are the rows that are not goods, and `groups` the size of each lot and item.
    """
    table = layout.table
    place = {id(row): index for index, row in enumerate(table.rows)}
    places = [place[id(entry.row)] for entry in reading.entries]
    sums = [0, *accumulate(entry.units for entry in reading.entries)]
    stated = [
        (bisect(places, place.get(id(row), -1)), row, figures)
        for row in (*layout.title, *others)
        if (figures := _figures(row, in_table=id(row) in place))
    ]
    cuts = sorted({0, len(places), *(cut for cut, _, _ in stated)})
    closing = (row for row in reading.totals[-1:] if not places[0] < place[id(row)] < places[-1])
    confirmed = [f"the total in {row}" for row in closing] + reading.confirmed
    shorter = []
    for cut, row, figures in stated:
        before = cuts[max(0, bisect(cuts, cut) - 2)]
        after = cuts[min(len(cuts) - 1, bisect(cuts, cut))]
        parts = {sums[cut], sums[cut] - sums[before], sums[after] - sums[cut]}
        if reading.size in figures:
            confirmed.append(f"the total in {row}")
        elif not figures & {*parts, *groups, *_beside_the_point(table, reading)}:
            cause = f"the total is {max(figures)}, but the rows give {reading.size}"
            raise table.error(row, f"{cause}: {reading.how}")
        elif 0 < cut < len(places) and sums[cut] in figures - set(groups) and _is_final(row):
            how = f"{reading.how}, down to the total in {row}"
            shorter.append(replace(reading, how=how, entries=reading.entries[:cut]))
    return [replace(reading, confirmed=confirmed), *(() if confirmed else shorter[:1])]


def _is_final(row: Row) -> bool:
    return not any(_OF_A_PART.search(c.text) for c in row.cells.values() if TOTAL.search(c.text))


def _beside_the_point(table: Table, reading: Reading) -> set[int]:
    """What else a row of totals may have added up: the cartons, or the figures for one carton."""
    if "quantity" in table.headings or "total" in table.headings:
        return set()
    cartons = {entry.row["carton"].text for entry in reading.entries} - {""}
    counted = sum(max(counts_in(entry.row["cartons"]), default=0) for entry in reading.entries)
    return {len(cartons), counted, sum(entry.stated or 0 for entry in reading.entries)}


def _figures(row: Row, *, in_table: bool) -> set[int]:
    """The number of units that a row of totals, a title or a note states, if it states one."""
    texts = [plain(cell.text)[:300] for cell in row.cells.values()]
    label = next((text for text in texts if TOTAL.search(text)), "")
    of_packing = _OF_PACKING.search(label) and not re.search(r"\d", label)
    counted = in_table and is_total(row) and not of_packing
    for column in ("total", "quantity", "each") if counted else ():
        if figures := counts_in(row[column]):
            return figures
    if label and (found := _OF_PIECES.findall(" ".join(texts))):
        return counts_in(Cell(found[-1]))
    for text, beside in zip(texts, [*texts[1:], ""], strict=False):
        words, figure = re.split(r"(?=\d|$)", text, maxsplit=1)
        if kind_of(words.strip(": ")) in ("quantity", "total") or (counted and text == label):
            beside = "" if in_table and row["other"].text == beside else beside
            return counts_in(Cell(figure or beside))
    return counts_in(row["serial"]) if counted else set()
