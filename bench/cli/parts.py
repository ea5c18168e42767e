"""`lcdbench parts`: the parts, and what is checked for each."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import BaseModel
from rich import box
from rich.table import Table

from bench.cli.common import (
    DEFAULT_REPORTS,
    IgnoredReportsOption,
    JsonOption,
    console,
    new_app,
    print_json,
)
from bench.core.errors import UsageError
from bench.core.units import format_quantity
from bench.parts.catalog import PART_IDS, load_part, write_template
from bench.parts.inheritance import leaves
from bench.parts.limits import Limit, SupplyCurrentLimit
from bench.parts.model import Part

app = new_app()


@app.command()
def parts(
    part: Annotated[str | None, typer.Argument(metavar="[ID|FILE|new]")] = None,
    file: Annotated[Path | None, typer.Argument(help="With new: the file to write.")] = None,
    reports: IgnoredReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """List the parts, or show one's limits, datasheet coverage and points to confirm.

    `lcdbench parts new FILE` writes a commented part file to fill in.
    """
    if (part == "new") != (file is not None):
        raise UsageError("give one part to show, or new and the file to write")
    if file:
        write_template(file)
        said = f"Wrote {file}. Fill it in, then try it with: lcdbench run --part {file}"
        print_json({"file": str(file)}) if as_json else console().print(said)
    elif part is None:
        _list([load_part(name) for name in PART_IDS], as_json)
    elif as_json:
        print_json(_document(load_part(part)))
    else:
        _show(load_part(part))


def _list(known: list[Part], as_json: bool) -> None:
    if as_json:
        print_json([_headline(part) for part in known])
        return
    table = _table("", "ID", "Part", "Controller")
    for part in known:
        table.add_row(part.id, part.name, part.controller)
    console().print(table)


def _headline(part: Part) -> dict[str, Any]:
    size = {"cols": part.geometry.cols, "rows": part.geometry.rows}
    return {"id": part.id, "name": part.name, **size, "polarity": part.optics.polarity}


def _document(part: Part) -> dict[str, Any]:
    limits = [{"name": key, "unit": each.unit, **each.model_dump()} for key, each in _limits(part)]
    return {
        **_headline(part),
        "hash": part.digest,
        "limits": limits,
        "inherited": part.inherited,
        **part.model_dump(mode="json"),
    }


def _limits(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Limit]]:
    for key, value in section:
        if isinstance(value, Limit):
            yield prefix + key, value
        elif isinstance(value, BaseModel):
            yield from _limits(value, f"{prefix}{key}.")


def _show(part: Part) -> None:
    limits = _table("Limits", "Key", "Min", "Typ", "Max", "Origin")
    for key, limit in _limits(part):
        at = f" at {limit.vdd:g} V" if isinstance(limit, SupplyCurrentLimit) else ""
        figures = (limit.min, limit.typ, limit.max)
        shown = ["" if value is None else format_quantity(value, limit.unit) for value in figures]
        limits.add_row(key + at, *shown, limit.source)
    rows = _table("Datasheet coverage", "Row", "Section", "How", "Check", "Note")
    for row in part.datasheet:
        rows.add_row(row.item, row.section, row.how, row.check or "", row.note)
    stresses = _table("Stresses", "Name", "Title", "Powered", "Origin")
    for name, stress in part.reliability.stresses.items():
        powered = {True: "yes", False: "no", "optional": "optional"}[stress.powered]
        stresses.add_row(name, stress.title, powered, stress.source)
    notes = _table("Points to confirm with the supplier", "Key", "Ruling")
    for key, note in part.notes.items():
        notes.add_row(key, note)
    out = console()
    out.print(f"{part.id}: {part.name}\nROM {' or '.join(part.roms)}; hash {part.digest[:12]}\n")
    for table in (limits, _inherited(part), rows, stresses, notes):
        if table.row_count:
            out.print(table)


def _inherited(part: Part) -> Table:
    """A row for each table of the file. Notes and rows of the datasheet drive nothing."""
    groups: dict[tuple[str, str], list[str]] = {}
    for key, value in leaves(part.table):
        section, _, name = key.rpartition(".")
        origin, top = part.inherited.get(key), key.partition(".")[0]
        if origin and name != "source" and top not in ("format", "notes", "datasheet"):
            shown = name if isinstance(value, list) and any(map(_is_table, value)) else ""
            groups.setdefault((section, origin), []).append(shown or f"{name} = {value}")
    table = _table("Inherited, and applied to this module", "Table", "Values", "From")
    for (section, origin), values in groups.items():
        table.add_row(section, ", ".join(values), origin)
    return table


def _is_table(value: object) -> bool:
    return isinstance(value, dict)


def _table(title: str, *headings: str) -> Table:
    return Table(
        *headings, title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD
    )
