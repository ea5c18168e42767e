"""One measurement's values, from a spreadsheet."""

from array import array
from dataclasses import replace
from pathlib import Path

from bench.core.errors import FileError
from bench.core.tables import ReadOptions, Table, find_sheet, spelt_as
from bench.quality.statistics.gauge_forms import OPERATOR
from bench.quality.statistics.measurements import Column
from bench.quality.statistics.summary_rows import labels_of, limit_named, unit_rows

_SUBGROUP = ("subgroup", "subgroup no", "Stichprobe", "子组", "子组号", "组号")
_SIDE_BY_SIDE = 25


def read_series(
    path: Path, column: str, options: ReadOptions | None = None, subgroup: str | None = None
) -> Column:
    """The numbers under one heading, in the file's order, with the limits that the sheet gives.

    `subgroup` heads the column that groups them. A subgroup may also take one row, with its values
    under X1, X2 and so on.
    """
    across = {f"x{n}": (f"x{n}", f"{column} {n}") for n in range(1, _SIDE_BY_SIDE + 1)}
    headings = {"operator": OPERATOR, "subgroup": (subgroup,) if subgroup else _SUBGROUP}
    name_of = spelt_as(headings | across | {"value": (column,)})
    needed = [("value", "subgroup") if subgroup else ("value",), ("x1", "x2")]
    wanted = f"{column!r} (see --column)" + (f" and {subgroup!r}" if subgroup else "")
    sheet = find_sheet(path, name_of, needed, wanted, options)
    table = sheet.table(sheet.titles, list(map(name_of, sheet.titles)), sheet.body)
    table.require_one("value", sheet.header[0])
    keys = ["value"] if "value" in table.headings else [k for k in table.headings if k in across]
    rows = unit_rows(table, keys)
    sheet.refuse_stray_cells(table, rows)
    if not rows:
        raise FileError(path, "there are no units under the header", f"row {sheet.header[0]}")
    places = [(row, key) for row in rows for key in keys if row[key].text or key == keys[0]]
    limits = _limits(table, keys)
    numbers = table.numbers([*places, *((table.rows[index], keys[0]) for index in limits.values())])
    groups, group = [], ""
    for row, _ in places if len(keys) > 1 or "subgroup" in table.headings else ():
        own = row["subgroup"].text
        groups.append(group := (own or f"row {row.number}") if len(keys) > 1 else own or group)
    used = {row.number for row in rows}
    left_out = list(dict.fromkeys(row.first[:30] for row in table.rows if row.number not in used))
    found = Column(
        table.headings.get("value", column),
        "",
        values=array("d", numbers[: len(places)]),
        labels=[f"row {row.number}" for row, _ in places],
        groups=groups,
        notes=[f"Rows that are not units: {', '.join(left_out[:8])}."] if left_out else [],
    )
    given = dict(zip(limits, numbers[len(places) :], strict=True))
    return replace(found, low=given.get("low"), high=given.get("high"))


def _limits(table: Table, keys: list[str]) -> dict[str, int]:
    """The places of the rows headed LSL and USL, or the like."""
    return {
        side: index
        for index, (row, label) in enumerate(zip(table.rows, labels_of(table, keys), strict=True))
        if any(map(str.isdecimal, row[keys[0]].text)) and (side := limit_named(label))
    }
