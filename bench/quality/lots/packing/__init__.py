"""A supplier's packing list: the serials of a lot, or only its quantities.

Every way to read the list is tried. Its own totals rule some out, and exactly one size must remain.
With no total, it must also leave nothing unexplained.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from bench.core.errors import FileError
from bench.core.tables import ReadOptions, Row, Table
from bench.quality.lots.packing import doubts, items, quantities, serials, totals
from bench.quality.lots.packing.columns import QUANTITIES, Layout, read_layout
from bench.quality.lots.packing.entries import Entry, Reading

_MOST_NAMED = 5


@dataclass(frozen=True)
class PackingList:
    """`serials` is empty for a list of quantities. `lot`, `supplier` and `part` are None without
    their column. `how` says how the size was reached.
    """

    size: int
    serials: tuple[str, ...]
    lot: str | None
    supplier: str | None
    part: str | None
    how: tuple[str, ...] = ()


def read_packing_list(
    path: Path,
    lot: str | None = None,
    *,
    column: str | None = None,
    options: ReadOptions | None = None,
    item: str | None = None,
    size: int | None = None,
    has_size_option: bool = True,
) -> PackingList:
    """Of a list that holds several lots or items, the rows of `lot` and `item`.

    `column` heads the serials. `size` chooses among readings, or confirms a doubtful one.
    """
    layout = read_layout(path, column, options)
    table = layout.table
    table.require_one("lot", layout.header)
    kind = serials if serials.has_serials(table) else quantities
    if kind is serials:
        serials.require_one_series(table, layout.header, named=bool(column))
    rest = [row for row in table.rows if not (totals.is_total(row) or row.signs_off)]
    goods: list[Row] = kind.goods_rows(table, rest)
    if not goods or not (kind is serials or table.headings.keys() & QUANTITIES):
        raise FileError(
            path, "there are no serials or quantities under the header", f"row {layout.header}"
        )
    is_goods = set(map(id, goods))
    others = [row for row in table.rows if id(row) not in is_goods]
    groups = items.groups_of(table, goods, [row for row in rest if id(row) not in is_goods])
    readings = []
    for reading in _consistent(layout, list(kind.readings(table, goods)), others, groups):
        entries = items.of_lot(table, reading.entries, groups, lot)
        readings.append(replace(reading, entries=items.of_item(table, entries, groups, item)))
    fix = "Count, and give --size or correct the file" if has_size_option else "Correct the file"
    reading = _the_one(path, _with_hidden_rows(layout, readings), size, fix)
    serials.check_zeros(table, reading.entries)
    doubt = (
        None if reading.confirmed or size == reading.size else doubts.first_doubt(table, reading)
    )
    if doubt:
        raise table.error(doubt[0], f"{doubt[1]}, so it may not be {reading.size} units. {fix}")
    rows = [entry.row for entry in reading.entries]
    return PackingList(
        size=reading.size,
        serials=tuple(serial for entry in reading.entries for serial in entry.serials),
        lot=_only(table, rows, "lot"),
        supplier=_only(table, rows, "supplier"),
        part=_only(table, rows, "part"),
        how=_explained(table, reading),
    )


def _consistent(
    layout: Layout, readings: list[Reading], others: list[Row], groups: dict[int, items.Group]
) -> list[Reading]:
    """Those that a total confirms or, failing that, that none contradicts."""
    found, errors = [], []
    sifted = (one for each in readings for one in totals.without_unnamed_totals(each))
    for reading in (one for each in sifted for one in doubts.without_strangers(layout, each)):
        try:
            if reading.entries[0].serials and serials.check_quantities(
                layout.table, reading.entries
            ):
                reading = replace(reading, confirmed=["the quantities beside them"])
            _check_repeated_cartons(layout.table, reading.entries)
            found += totals.checked(layout, reading, others, items.sizes(reading.entries, groups))
        except FileError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return [reading for reading in found if reading.confirmed] or found


def _check_repeated_cartons(table: Table, entries: list[Entry]) -> None:
    """A page that was pasted in twice would double its units."""
    seen: dict[tuple[str, ...], int] = {}
    for index, entry in enumerate(entries):
        texts = tuple(cell.text for cell in entry.row.cells.values())
        if entry.row["carton"].text and seen.get(texts, index) < index - 1:
            first = entries[seen[texts]].row.number
            raise table.error(entry.row, f"this carton is already in row {first}")
        seen[texts] = index


def _with_hidden_rows(layout: Layout, readings: list[Reading]) -> list[Reading]:
    found = list(readings)
    for reading in readings:
        shown = [entry for entry in reading.entries if entry.row.number not in layout.hidden]
        if len(shown) < len(reading.entries):
            found.append(Reading(f"{reading.how}, without the rows that are hidden or void", shown))
    return found


def _the_one(path: Path, readings: list[Reading], size: int | None, fix: str) -> Reading:
    by_size = {reading.size: reading for reading in reversed(readings) if reading.size}
    if size in by_size:
        return by_size[size]
    if len(by_size) == 1:
        return by_size.popitem()[1]
    if not by_size:
        raise FileError(path, "every quantity is zero")
    both = "; or ".join(f"{n} units, {by_size[n].how}" for n in sorted(by_size))
    raise FileError(path, f"it can be read as {both}. {fix}")


def _explained(table: Table, reading: Reading) -> tuple[str, ...]:
    first, last = reading.entries[0].row.number, reading.entries[-1].row.number
    rows = f"row {first}" if first == last else f"rows {first} to {last}"
    lines = [f"{table.path.name} lists {reading.size} units: {reading.how}, in {rows}."]
    if reading.confirmed:
        lines.append(f"Checked against {' and '.join(reading.confirmed[:2])}.")
    else:
        lines.append("The list gives no total to check that against.")
    used = {id(entry.row) for entry in reading.entries}
    if left_out := [row for row in table.rows if id(row) not in used]:
        more = len(left_out) - _MOST_NAMED
        named = "; ".join(map(str, left_out[:_MOST_NAMED]))
        lines.append(f"Not counted: {named}{f'; and {more} more' if more > 0 else ''}.")
    return tuple(lines)


def _only(table: Table, rows: list[Row], column: str) -> str | None:
    """The column's one value. A supplier's name in an unknown code page has to be given apart."""
    filled = [row for row in rows if row[column].text and not items.is_ditto(row[column].text)]
    for row in filled:
        first, this = filled[0][column].text, row[column].text
        if this.casefold().split() != first.casefold().split():
            other = f"row {filled[0].number} has {first!r}"
            raise table.error(row, f"the {column} is {this!r}, but {other}; a lot has only one")
    if not filled or (table.guessed_encoding and not filled[0][column].text.isascii()):
        return None
    return table.label(filled[0], column)
