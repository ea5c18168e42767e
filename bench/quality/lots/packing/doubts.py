"""What a reading leaves unexplained. Unless a total confirms its size, a person has to."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from bench.core.tables import Row, Table, shape
from bench.quality.lots.packing.columns import QUANTITIES, Layout, counts_rows, kind_of
from bench.quality.lots.packing.entries import PIECE, Entry, Reading, plain
from bench.quality.lots.packing.items import is_ditto
from bench.quality.lots.packing.quantities import EACH, carton_numbers
from bench.quality.lots.packing.serials import span

_WORD = re.compile(r"[^\W\d_]{2,}|[\u3400-\u9fff]")
_PACK = r"(?:cartons?|ctns?|box(?:es)?|trays?|packs?|bags?|reels?)"
_A_FACTOR = re.compile(
    rf"\b{_PACK} of \d|(?:^|\s)[x×*] ?\d+ ?(?:{_PACK}|箱)|\d ?{_PACK} ?[x×*@]", re.I
)
_PIECES = re.compile(rf"(?<![\w.])(\d{{1,6}}) ?{PIECE}(?![a-z])", re.IGNORECASE)
_NOT_THERE = re.compile(
    r"\b(?:missing|except|excl\w*|removed|rejected|skipped|not (?:shipped|sent|incl\w*))\b"
    r"|缺|除外|不含|跳号|未发",
    re.IGNORECASE,
)
_SEVERAL_CARTONS = re.compile(r"[~至到,;、&]|\d\+|^[a-z] ?[-–] ?[a-z]$|\d\W*\s\S{1,8}\s\D*\d", re.I)
_SHORT_RANGE = re.compile(r"(\d{1,3}) ?(?:[-~–—至到]|to) ?(\d{1,3})", re.IGNORECASE)
_SEVERAL_SERIALS = re.compile(
    r"[\[(（]\d+\D\d+[\])）]|^([a-z]+)\d{2,}[\W_]+\1\d{2,}$|\d/\d+/\d", re.I
)
_DESCRIBED = ("description", "part", "lot", "supplier", *QUANTITIES)


def without_strangers(layout: Layout, reading: Reading) -> Iterator[Reading]:
    """Rows that are unlike the rest may be notes, headings or another table: a second reading."""
    entries = reading.entries
    odd = set(map(id, _odd_serials(entries) if entries[0].serials else _odd_labels(entries)))
    if not entries[0].serials:  # as in "Cartons: 10" at the foot
        notes = (e for e in entries if id(e) in odd and not re.search(r"\d", e.row.first))
        said = {id(e) for e in notes if kind_of(e.row.first.strip(":： ")) in ("cartons", "other")}
        entries = [entry for entry in entries if id(entry) not in said]
    yield replace(reading, entries=entries)
    odd |= {id(entry) for entry in entries if entry.row.number > layout.last_row}
    kept = [entry for entry in entries if id(entry) not in odd]
    if 0 < len(kept) < len(entries):
        first, *more = (entry.row for entry in entries if id(entry) in odd)
        yield Reading(
            f"{reading.how}, without {first}{f' and {len(more)} more' * bool(more)}", kept
        )


def _odd_labels(entries: list[Entry]) -> list[Entry]:
    """Those with a word where the others have their number."""
    starts = Counter(entry.row.start for entry in entries if "9" in entry.row.start[1])
    if not starts:
        return []
    (column, usual), times = starts.most_common(1)[0]
    if column in _DESCRIBED or 3 * times < len(entries):
        return []
    return [
        entry
        for entry in entries
        if set(_WORD.findall(shape(label := entry.row[column].text))) - set(_WORD.findall(usual))
        and not (carton_numbers(entry.row) or is_ditto(label))
    ]


def _odd_serials(entries: list[Entry]) -> list[Entry]:
    """The few that are of no series, where the others are of one."""
    shapes = Counter(shape(entry.serials[0]) for entry in entries)
    rare = [e for e in entries if shapes[shape(e.serials[0])] <= 2 or len(e.serials[0]) < 3]
    if len(entries) < 5 * len(rare) or len(shapes) - len({shape(e.serials[0]) for e in rare}) > 3:
        return []
    is_rare = set(map(id, rare))
    usual = [entry for entry in entries if id(entry) not in is_rare]
    series = {shape(entry.serials[0]) for entry in usual}
    filled = {key for entry in usual for key in entry.row.cells} - {"serial"}
    return [
        entry
        for entry in rare
        if shape(entry.serials[0]) not in series
        and not (filled and filled <= entry.row.cells.keys())
    ]


def first_doubt(table: Table, reading: Reading) -> tuple[Row, str] | None:
    """A row, and why it may stand for another number of units."""
    entries = reading.entries
    own = _about_serials if entries[0].serials else _about_quantities
    for entry in entries:
        for key, cell in entry.row.cells.items():
            if key[0] == "#" and _NOT_THERE.search(cell.text[:200]):
                return entry.row, f"{cell.text[:40]!r} may take units away"
    return next(own(table, entries), None)


def _about_columns(table: Table, entries: list[Entry]) -> Iterator[tuple[Row, str]]:
    first, headings = entries[0].row, table.headings
    for key in (*table.columns(""), *table.columns("cartons")[1:]):
        texts = [entry.row[key].text for entry in entries if entry.row[key].text]
        whole = texts and all(re.fullmatch(r"[1-9]\d{0,4}", text) for text in texts)
        numbering = len(texts) > 2 and counts_rows(texts, from_one=False)
        same = texts == [str(entry.units) for entry in entries]
        if whole and set(texts) != {"1"} and not (numbering or same or texts == ["1", "2"]):
            yield first, f"the figures under {headings[key]!r} may count units or cartons"
        for entry in entries if "cartons" not in headings else ():
            ends = _SHORT_RANGE.fullmatch(plain(entry.row[key].text[:40]))
            if ends and int(ends[1]) < int(ends[2]):
                yield entry.row, f"{ends[0]!r} under {headings[key]!r} may be several cartons"
    if not headings.keys() & {"carton", "cartons", "carton_from", "line"}:
        each = (text for entry in entries if EACH.search(text := entry.row["quantity"].text))
        if what := headings.get("each") or next(each, None):
            yield first, f"nothing says how many cartons hold {what[:40]!r}"


def _about_quantities(table: Table, entries: list[Entry]) -> Iterator[tuple[Row, str]]:
    headings = table.headings
    if "total" in headings:
        return
    yield from _about_columns(table, entries)
    for entry in entries:
        row, carton = entry.row, plain(entry.row["carton"].text or entry.row["line"].text)[:200]
        of_several = _SEVERAL_CARTONS.search(re.sub(r"\s(?:of|von|/)\s.*", "", carton))
        if of_several and not carton_numbers(row) and "cartons" not in headings:
            yield row, f"{carton[:40]!r} may be several cartons"
        for cell in row.cells.values() if entry.units == entry.stated else ():
            if cell is not row["quantity"] and _A_FACTOR.search(cell.text[:200]):
                yield row, f"{cell.text[:40]!r} may multiply the quantity"
    for before, entry in pairwise(entries):
        earlier, these = carton_numbers(before.row), carton_numbers(entry.row)
        overlap = earlier and these and earlier[0] < these[0] <= earlier[-1] < these[-1]
        if overlap or (these and before.row.cells == entry.row.cells):
            yield entry.row, f"the carton {these[0]} is already in row {before.row.number}"


def _about_serials(table: Table, entries: list[Entry]) -> Iterator[tuple[Row, str]]:
    first, serials = entries[0].row, [entry.serials[0] for entry in entries]
    if kind_of(serials[0]) and not re.search(r"\d", "".join(serials)):
        yield first, f"{serials[0][:40]!r} may be a heading, with the serials across"
    for entry, serial in zip(entries, serials, strict=True):
        if _SEVERAL_SERIALS.search(serial) or (len(serials) == 1 and re.search(r"\d/\d", serial)):
            yield entry.row, f"{serial[:40]!r} may be several serials"
    if any(entry.units > 1 for entry in entries):
        return
    numbering = counts_rows(serials) and serials[0] == "1"
    steps = [len(found[1]) - 1 if (found := span(*pair)) else 0 for pair in pairwise(serials[:9])]
    for key, heading in table.headings.items():
        texts = [entry.row[key].text for entry in entries[:9]]
        if key.partition("#")[0] in ("serial", "grid", "from", "to", "lot") or not texts[0]:
            continue
        if numbering and key not in _DESCRIBED and re.search(r"\d", texts[0]):
            yield first, f"the serials may only number the rows, with the units under {heading!r}"
        if key[0] == "#" and (shape(texts[0]), len(texts[0])) == (
            shape(serials[0]),
            len(serials[0]),
        ):
            alike = texts[0][:2] == serials[0][:2] or not texts[0].isdecimal()
            if alike and len(set(texts)) == len(texts) and texts[0] != serials[0]:
                yield first, f"there may be more serials under {heading!r}"
        stepped = steps and min(steps) > 1 and texts[: len(steps)] == list(map(str, steps))
        counted = f"{texts[0][:20]} {heading}" if texts[0].isdecimal() else texts[0][:200]
        figure = _PIECES.search(counted) if key.partition("#")[0] in ("", "other") else None
        if stepped or (figure and int(figure[1]) > len(entries)):
            yield first, f"a row may stand for the units under {heading!r}"
