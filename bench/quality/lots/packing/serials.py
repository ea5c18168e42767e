"""The readings of a list of serials: one to a cell, several to a cell, in a grid, or as ranges."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from bench.core.errors import FileError, UsageError
from bench.core.serials import serial_key
from bench.core.sheets import MAX_ROWS
from bench.core.tables import Row, Table, fold_heading, shape
from bench.quality.lots.packing.columns import QUANTITIES, counts_rows
from bench.quality.lots.packing.entries import (
    PIECE,
    PLACEHOLDER,
    Entry,
    Reading,
    count,
    counts_in,
    plain,
)
from bench.records.request import clean_label

_THROUGH = re.compile(
    r"\s*(?:[~〜至到→…]+|[-=]>|(?<=\d)一|\.{2,}|--+|\s(?:[-–—]|to|thru|through|bis)\s)\s*", re.I
)
_DASH = re.compile("[-–—−－]")
_LISTED = re.compile(r"\s*(?:[,;、\n\t]|\s(?:&|and|und)\s|(?<=\d)[&+](?=[a-z]+\d))\s*", re.I)
_NUMBERED = re.compile(r"(.*?)(\d{1,18})(\D*)", re.ASCII)
_PROSE = re.compile(r"[:：\u3400-\u9fff]|[^\W\d_]{2} [^\W\d_]{2}")
_WITH_A_COUNT = re.compile(rf"(.*\d)\s*[\s(（=]\s*(\d{{1,6}})\s*{PIECE}\s*[)）]?", re.IGNORECASE)
_TWICE = re.compile(r"\b([a-z]+)\d{3,}\b.*\b\1\d{3,}\b", re.IGNORECASE)
_UNCOUNTABLE = "the range {!r} cannot be counted; list its serials"
SECTION = re.compile(r"(?:carton|ctn|box|pallet|tray|karton|palette)\b|.{0,6}[箱托]", re.IGNORECASE)


def has_serials(table: Table) -> bool:
    return "serial" in table.headings or {"from", "to"} <= table.headings.keys()


def _columns(table: Table) -> list[str]:
    kinds = ("serial", "grid") if "serial" in table.headings else ("from",)
    return [key for key in table.headings if key.partition("#")[0] in kinds]


def require_one_series(table: Table, header: int, *, named: bool) -> None:
    """A grid repeats one heading, or numbers it. Two different headings are two series."""
    headings = {fold_heading(table.headings[key]) for key in table.columns("serial")}
    if len({re.sub(r"\d+", "", heading) for heading in headings}) > 1:
        table.require_one("serial", header)
    figures = [key for key in table.columns("") if table.rows[0][key].text.isdecimal()]
    if figures and counts_rows([row["serial"].text for row in table.rows]) and not named:
        serial, other = table.headings["serial"], table.headings.get(figures[0], "")
        cause = f"{serial!r} may number the rows, with the quantities under {other!r}"
        fix = "head those Qty, or name the serials with --column"
        raise FileError(table.path, f"{cause}; {fix}", f"row {header}")


def goods_rows(table: Table, rows: list[Row]) -> list[Row]:
    """Without the notes: words at the foot, and lines such as "Carton 2" among the serials."""
    columns = _columns(table)

    def text(row: Row) -> str:
        return next((row[column].text for column in columns if row[column].text), "")

    shapes = Counter(shape(text(row)) for row in rows if text(row))
    usual = max(shapes, key=lambda found: ("9" in found, shapes[found]), default="")
    typical = [row for row in rows if shape(text(row)) == usual]
    lengths = {len(text(row)) for row in typical}
    starts = {row.start for row in typical if row.start[0] not in columns}

    def in_words(row: Row) -> bool:
        serial = text(row)
        if shape(serial) == usual or "9" not in usual or row.start in starts:
            return False
        if any(row[column].doubt for column in columns) or PLACEHOLDER.fullmatch(serial):
            return False
        if row.first[-1] in ":：" or (_PROSE.search(serial) and not _THROUGH.search(serial)):
            return True
        return not re.search(r"\d", serial) and not (serial.isalpha() and len(serial) in lengths)

    def numbers_an_empty_line(row: Row) -> bool:
        return row.cells.keys() == {"line"}

    def heads_a_grid(row: Row) -> bool:
        sections = all(SECTION.match(cell.text) for cell in row.cells.values())
        return sections and len(row.cells) > 1 and shape(text(row)) != usual

    last = len(rows)
    while last and (in_words(rows[last - 1]) or numbers_an_empty_line(rows[last - 1])):
        last -= 1
    return [
        row
        for row in rows[:last]
        if not (len(row.cells) == 1 and _is_heading(row, shape(row.first) != usual, columns))
        and not heads_a_grid(row)
    ]


def _is_heading(row: Row, unusual: bool, columns: list[str]) -> bool:
    if row.cells.keys() & columns:
        spoilt = any(cell.doubt for cell in row.cells.values())
        return (
            unusual
            and not spoilt
            and bool(SECTION.match(row.first) or re.search("[:：]", row.first))
        )
    return not row.first.isdecimal()


def readings(table: Table, rows: list[Row]) -> Iterator[Reading]:
    """ "2401-2450" may be one serial or fifty, and "2401 2450" one or two."""
    if ranges := _as_ends_of_ranges(table, rows):
        yield ranges
        joined = all(row[_columns(table)[2]].text for row in rows if len(_columns(table)) > 2)
        if _follow_on(ranges) or (joined and len(_columns(table)) > 2):
            return
    parted = [
        (row, text)
        for row in rows
        for text in (table.label(row, key) for key in _columns(table) if row[key].text)
        if re.search(r"[-–—−－/\s]", text)
    ]
    open_ones = [_may_be_several(table, row, text) for row, text in parted]
    both = True in open_ones and False not in open_ones
    errors = []
    for split in (True, False) if both else (False,):
        try:
            reading = _reading(table, rows, split)
        except FileError as error:
            errors.append(error)
            continue
        yield reading
        if split and _follow_on(reading):
            return
    if len(errors) > both:
        raise errors[0]


def _as_ends_of_ranges(table: Table, rows: list[Row]) -> Reading | None:
    """Two serials side by side in every row, with a gap between them that no other row fills."""
    entries, units = [], 0
    for row in rows:
        ends = [row[key].text for key in _columns(table) if re.search(r"\d", row[key].text)]
        found = span(*ends) if len(ends) == 2 and shape(ends[0]) == shape(ends[1]) else None
        if not found or not found[1] or (units := units + len(found[1])) > MAX_ROWS:
            return None
        entries.append(Entry(row, len(found[1]), serials=tuple(map(found[0].format, found[1]))))
    if 2 * len(rows) < units == len({serial for entry in entries for serial in entry.serials}):
        return Reading("ranges from each row's first serial to its second", entries)
    return None


def _may_be_several(table: Table, row: Row, text: str) -> bool | None:
    """None for a cell that is plainly a range or a list."""
    try:
        if _THROUGH.search(text) or _LISTED.search(text) or _dashed(text, sure=True):
            return None
        return bool(_dashed(text, sure=False) or _spaced(text))
    except UsageError as error:
        raise table.error(row, str(error)) from None


def _follow_on(reading: Reading) -> bool:
    """Ranges of which one starts where another ended are ranges."""
    ends = [(e.serials[0], e.serials[-1]) for e in reading.entries if len(e.serials) > 1]
    spans = (span(before[1], after[0]) for before, after in pairwise(ends))
    return any(found and len(found[1]) == 2 for found in spans)


def _reading(table: Table, rows: list[Row], split: bool) -> Reading:
    entries, units = [], 0
    for row in rows:
        serials = tuple(_of_row(table, row, split))
        if (units := units + len(serials)) > MAX_ROWS:
            raise table.error(row, f"the list has more serials than the limit of {MAX_ROWS:,}")
        entries.append(Entry(row, len(serials), serials=serials))
    _check_repeats(table, entries)
    _check_strangers(table, entries)
    single = all(entry.units == 1 for entry in entries)
    heading = table.headings[_columns(table)[0]]
    how = "one serial a row" if single else "the serials in the ranges, lists or columns"
    return Reading(f"{how} under {heading!r}", entries)


def _of_row(table: Table, row: Row, split: bool) -> Iterator[str]:
    first, *others = _columns(table)
    own = [key for key in (first, *others) if row[key].text and not key.startswith("grid")]
    beside = [key for key in others if key.startswith("grid") and re.search(r"\d", row[key].text)]
    if not own and not beside:
        raise table.error(row, "the serial is empty")
    texts = [table.label(row, key) for key in own + beside]
    if first == "from" and row["to"].text:
        texts = [f"{texts[0]} ~ {table.label(row, 'to')}"]
    try:
        for text in texts:
            if beside and not _alike([texts[0], text]):
                raise UsageError(f"{text[:40]!r} has no heading, and is unlike the serials")
            for serial in _expanded(text, split, table.lone_column):
                if PLACEHOLDER.fullmatch(serial) or not re.search(r"\w", serial):
                    raise UsageError(f"{serial!r} is not a serial")
                yield clean_label("serial", serial)
    except UsageError as error:
        raise table.error(row, str(error)) from None


def _expanded(text: str, split: bool, lone_column: bool) -> list[str]:
    """The serials in a cell. With `split`, also where it could be one serial."""
    if (
        len(listed := list(filter(None, _LISTED.split(text.replace("，", ",").replace("；", ";")))))
        > 1
    ):
        serials = [serial for piece in listed for serial in _expanded(piece, True, False)]
        if not _alike(serials) or (lone_column and len(set(map(shape, serials))) > 1):
            raise UsageError(f"the serial {text[:40]!r} looks like several cells, or has a remark")
        return serials
    text = listed[0] if listed else text
    if counted := _WITH_A_COUNT.fullmatch(text[:200]):
        serials = _expanded(counted[1], True, False)
        if len(serials) != int(counted[2]):
            raise UsageError(f"{text[:60]!r} has {len(serials)} serials")
        return serials
    text = re.sub(r"^(?:from|von)\s+|^从", "", text, flags=re.IGNORECASE)
    if len(ends := _THROUGH.split(text.replace("～", "~"))) > 1:
        found = span(*ends) if len(ends) == 2 else None
        if found is None:
            raise UsageError(_UNCOUNTABLE.format(text[:60]))
    else:
        found = _dashed(text, sure=not split)
    if found is None:
        return _unranged(text, split)
    pattern, numbers = found
    if not 0 < len(numbers) <= MAX_ROWS:
        raise UsageError(f"the range {text[:60]!r} runs backwards, or past {MAX_ROWS:,} serials")
    return [pattern.format(number) for number in numbers]


def _unranged(text: str, split: bool) -> list[str]:
    """Two serials in a cell, joined in some other way, may be the ends of a range."""
    pieces = _spaced(text) if split or re.match(r"[^\W\d]", text) else []
    gap = len(pieces) == 2 and "/" in text and (found := span(*pieces)) and len(found[1]) > 2
    if gap or (not pieces and _TWICE.search(text[:200])):
        raise UsageError(_UNCOUNTABLE.format(text[:60]))
    return pieces or [text]


def span(first: str, last: str) -> tuple[str, range] | None:
    """A format and its numbers. The end may leave out what stays the same: SN0001~50."""
    start, end = _NUMBERED.fullmatch(plain(first)[:200]), _NUMBERED.fullmatch(plain(last)[:200])
    if not start or not end:
        return None
    prefix, digits, suffix = start.groups()
    if end[3] != suffix or end[1].casefold() not in (prefix.casefold(), ""):
        return None
    if prefix and not end[1] and len(end[2]) > len(digits):
        return None
    stop = digits[: max(0, len(digits) - len(end[2]))] + end[2]
    prefix, suffix = (text.replace("{", "{{").replace("}", "}}") for text in (prefix, suffix))
    return f"{prefix}{{:0{len(digits)}d}}{suffix}", range(int(digits), int(stop) + 1)


def _dashed(text: str, *, sure: bool) -> tuple[str, range] | None:
    """A range with a bare dash is `sure` only if both ends repeat the same letters."""
    for dash in _DASH.finditer(text[:200]):
        first, last = text[: dash.start()], text[dash.end() :]
        same = shape(first) == shape(last) and bool(re.search(r"[^\W\d]", first))
        if same and (found := span(first, last)):
            return found
        if len(first) == len(last) > 3 and re.match(r"[^\W\d]\w", first) and first[:2] == last[:2]:
            raise UsageError(_UNCOUNTABLE.format(text[:60]))
        if not sure and (found := span(first, last)) and 1 < len(found[1]) <= MAX_ROWS:
            return found
    return None


def _spaced(text: str) -> list[str]:
    pieces = re.split(r"[\s/]+", text)
    same = len({(shape(piece), len(piece)) for piece in pieces}) == 1
    return pieces if len(pieces) > 1 and same and _alike(pieces) else []


def _alike(serials: list[str]) -> bool:
    one_kind = len(set(map(len, serials))) == 1 or len(set(map(shape, serials))) == 1
    return one_kind and all(re.search(r"\d", serial) for serial in serials)


def _check_strangers(table: Table, entries: list[Entry]) -> None:
    """Words, or a range that was not understood, would each count as one unit."""
    words = [e for e in entries if re.fullmatch(r"[^\W\d_]+(?: [^\W\d_]+)*", e.serials[0])]
    lengths = {len(e.serials[0]) for e in entries if re.search(r"\d", e.serials[0])}
    for entry in words if 2 * len(words) < len(entries) else ():
        if len(entry.serials[0]) not in lengths and len(entry.row.cells) == 1:
            cause = "could be a serial or a heading; delete it, or give it a number"
            raise table.error(entry.row, f"{entry.serials[0][:60]!r} {cause}")
    spaced = [entry for entry in entries[:-1] if " " in entry.serials[0]]
    if spaced and len(entries) > 4 * len(spaced) and " " in entries[-1].serials[0]:
        cause = "could be a serial or a note; delete the notes at the foot"
        raise table.error(spaced[0].row, f"{spaced[0].serials[0][:60]!r} {cause}")
    series = {
        shape(serial) for entry in entries if entry.units > 1 for serial in entry.serials[:50]
    }
    for entry in entries:
        if 0 < len(series) < 3 and entry.units == 1 and shape(entry.serials[0]) not in series:
            cause = "is unlike the other serials; if it is a range, write it as they are"
            raise table.error(entry.row, f"{entry.serials[0][:60]!r} {cause}")


def _check_repeats(table: Table, entries: list[Entry]) -> None:
    seen: dict[str, Row] = {}
    for entry in entries:
        for serial in entry.serials:
            if (key := serial_key(serial)) in seen:
                cause = f"the serial {serial!r} is already in row {seen[key].number}"
                raise table.error(entry.row, cause)
            seen[key] = entry.row


def check_quantities(table: Table, entries: list[Entry]) -> bool:
    """Whether the list gives quantities too. Each must be the number of serials in its row, in the
    rows that it is merged over, in its carton, or in the whole list.
    """
    column = next((kind for kind in ("total", *QUANTITIES) if kind in table.headings), None)
    if column is None:
        return False
    merged: list[list[Entry]] = []
    for entry in entries:
        if entry.row[column].text or not merged:
            merged.append([])
        merged[-1].append(entry)
    whole = sum(entry.units for entry in entries)
    for carton, same in groupby(merged, lambda group: group[0].row["carton"].text):
        groups = list(same)
        in_carton = sum(entry.units for group in groups for entry in group) if carton else whole
        for first, *rest in groups:
            own = {first.units, first.units + sum(entry.units for entry in rest), in_carton, whole}
            if column == "each":
                own |= {first.units // n for n in counts_in(first.row["cartons"]) if n}
            if first.row[column].text and (stated := count(table, first.row, column)) not in own:
                these = "one serial" if first.units == 1 else f"{first.units} serials"
                raise table.error(first.row, f"{these} cannot have a quantity of {stated}")
    return any(entry.row[column].text for entry in entries)


def check_zeros(table: Table, entries: list[Entry]) -> None:
    """Among padded numbers, a shorter one has probably lost its zeros."""
    numeric = [(serial, e.row) for e in entries for serial in e.serials if serial.isdigit()]
    padded = [(serial, row) for serial, row in numeric if re.match(r"0\d", serial)]
    if not padded:
        return
    example, example_row = min(padded, key=lambda pair: len(pair[0]))
    for serial, row in numeric:
        if len(serial) < len(example):
            other = f"row {example_row.number} has {example!r}"
            cause = f"the serial {serial!r} seems to have lost leading zeros, since {other}"
            raise table.error(row, f"{cause}; format the column as Text")
