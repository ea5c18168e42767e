"""Which lot and which item each row of a packing list is of."""

import re
from collections import defaultdict
from dataclasses import dataclass

from bench.core.tables import Row, Table, fold_heading
from bench.quality.lots.packing.entries import Entry
from bench.quality.lots.packing.serials import SECTION

_DITTO = re.compile(r"\W*(?:ditto|do|same(?: as above)?|同上)?\W*", re.IGNORECASE)
_A_DISPLAY = re.compile(r"lc[dm]|display|液晶|显示", re.IGNORECASE)


@dataclass(frozen=True)
class Group:
    lot: str
    item: str


def groups_of(table: Table, goods: list[Row], notes: list[Row]) -> dict[int, Group]:
    """By each row's `id`. A blank is the value above, as merged cells leave it, or as a heading
    between the rows gives it.
    """
    columns = [*table.columns("part"), *(table.columns("description") or _unheaded(table, goods))]
    is_goods, is_note = set(map(id, goods)), set(map(id, notes))
    described = any(row[column].text for row in goods for column in columns)
    found, lot, item = {}, "", dict.fromkeys(columns, "")
    spellings: dict[str, str] = {}
    for row in table.rows:
        if id(row) in is_goods:
            lot, item = table.label(row, "lot") or lot, _item(row, item)
            name = " ".join(" ".join(item.values()).split())
            found[id(row)] = Group(lot, spellings.setdefault(fold_heading(name) or name, name))
        elif id(row) in is_note and not described and not SECTION.match(row.first):
            item = {"": row.first}
    return found


def is_ditto(text: str) -> bool:
    return bool(_DITTO.fullmatch(text))


def _item(row: Row, above: dict[str, str]) -> dict[str, str]:
    own = {key: row[key].text for key in above if not is_ditto(row[key].text)}
    if all(text.casefold() == above[key].casefold() or not above[key] for key, text in own.items()):
        return above | own if not any(above.values()) else above
    return dict.fromkeys(above, "") | own


def _unheaded(table: Table, goods: list[Row]) -> list[str]:
    """A column that names a display on some row describes the goods, whatever its heading."""
    unknown = table.columns("")
    return [key for key in unknown if any(_A_DISPLAY.search(row[key].text) for row in goods)][:1]


def sizes(entries: list[Entry], groups: dict[int, Group]) -> set[int]:
    """Of each lot, of each item, and of each item in a lot."""
    found: dict[object, int] = defaultdict(int)
    for entry in entries:
        group = groups[id(entry.row)]
        for key in (group, ("lot", group.lot), ("item", group.item)):
            found[key] += entry.units
    return set(found.values())


def of_lot(
    table: Table, entries: list[Entry], groups: dict[int, Group], lot: str | None
) -> list[Entry]:
    by_lot: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_lot[groups[id(entry.row)].lot].append(entry)
    if len(by_lot) == 1:
        return entries
    if "" in by_lot:
        raise table.error(by_lot[""][0].row, "the lot is empty")
    if lot not in by_lot:
        second = list(by_lot.values())[1][0].row
        raise table.error(second, f"the list holds the lots {list(by_lot)[:10]}; name one of them")
    return by_lot[lot]


def of_item(
    table: Table, entries: list[Entry], groups: dict[int, Group], item: str | None
) -> list[Entry]:
    """`item` is any piece of the part number or the description."""
    units: dict[str, int] = defaultdict(int)
    for entry in entries:
        units[groups[id(entry.row)].item] += entry.units
    named = {name for name in units if item is None or item.casefold() in name.casefold()}
    listed = ", ".join(f"{n} of {name[:40]!r}" for name, n in list(units.items())[:10])
    fix = "choose with --item and a word that only its rows have"
    if not named:
        raise table.error(entries[0].row, f"no item has {item!r} in it: there are {listed}")
    if item is None and sum(map(bool, units.values())) > 1:
        first = groups[id(entries[0].row)].item
        second = next(e.row for e in entries if groups[id(e.row)].item != first)
        raise table.error(second, f"the list holds several items: {listed}; {fix}")
    return [entry for entry in entries if groups[id(entry.row)].item in named and entry.units]
