"""Writes the manual's lists of commands and file keys from the code: `python -m docs.reference`."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bench.cli.common import with_verbose
from bench.cli.main import COMMANDS
from bench.core.units import Level, format_quantity
from bench.hardware.instruments.profile import Condition, MeterProfile, SupplyProfile
from bench.parts.limits import Limit
from bench.parts.model import Part
from bench.quality.flow.route import Route
from bench.station.config import StationConfig

_COMMANDS_INTRO = """# Commands

Look up a command's options here. `lcdbench lot open --help` prints the same for one command.
`python -m docs.reference` writes this page.

The lists leave out the options that most commands share:

| Option | Meaning |
|---|---|
| `--station` | The [station file](station.md) |
| `--reports` | The folder of the store and the reports, by default `reports` |
| `--json` | Print one JSON document and no more |
| `-v`, `-vv` | Print a [log](running.md#logs) |
"""
_SHARED = ("--station", "--reports", "--json", "-v")
_KEYS_INTRO = """# File keys

Look up what a key takes, and its default. The page linked under each heading says what the keys
mean. `python -m docs.reference` writes this page.

A dotted name is a key in a table: `camera.exposure` is `exposure` under `[camera]`. `[]` marks a
table that repeats. Quantities are quoted with their unit, as in `"40 ms"`. A key is required only
where its table is given.
"""
_FILES = (
    ("Station", "[The station](station.md)", StationConfig),
    ("Part", "[Parts](parts.md). With `extends`, every key but `id` may be inherited", Part),
    ("Route", "[QC flow](flow.md)", Route),
    ("Supply profile", "[Instruments](instruments.md#adding-a-model)", SupplyProfile),
    ("Meter profile", "[Instruments](instruments.md#adding-a-model)", MeterProfile),
)
_PLAIN = {bool: "true or false", int: "whole number", float: "number", str: "text", Path: "path"}


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _command(name: str, command: Any, summary: str = "") -> Iterator[str]:
    yield from ("", f"### lcdbench {name}", "", " ".join((summary or command.help or "").split()))
    rows = []
    for each in command.params:
        if each.opts[0] not in _SHARED and not getattr(each, "hidden", False):
            names = [*each.opts, *each.secondary_opts]
            shown = ", ".join(names) if names[0].startswith("-") else names[0].upper()
            unset = each.default is False or each.default in (None, "", (), [])
            value = getattr(each.default, "value", each.default)
            default = "required" if each.required else "" if unset else f"`{value}`"
            rows.append(_row(f"`{shown}`", each.help or "", default))
    if rows:
        yield from ("", "| Option | Meaning | Default |", "|---|---|---|", *rows)
    for subname, subcommand in getattr(command, "commands", {}).items():
        if not subcommand.hidden:
            yield from _command(f"{name} {subname}", subcommand)


def commands() -> str:
    lines = [_COMMANDS_INTRO.rstrip()]
    for heading, group in COMMANDS.items():
        lines += ["", f"## {heading}"]
        for name, summary in group.items():
            lines += _command(name, with_verbose(import_module(f"bench.cli.{name}").app), summary)
    return "\n".join(lines) + "\n"


def _unit(notes: list[Any]) -> str | None:
    """The unit of a quantity, from the function that parses it."""
    given = [getattr(getattr(note, "func", None), "keywords", {}) for note in notes]
    return next((each["unit"] for each in given if "unit" in each), None)


def _kind(kind: Any, notes: list[Any]) -> tuple[str, str | None, type[BaseModel] | None]:
    """What a key takes, in words; its unit, if any; and its table, if it has keys of its own."""
    origin, inner = get_origin(kind), [each for each in get_args(kind) if each is not NoneType]
    if origin is Annotated:
        return _kind(inner[0], [*notes, *inner[1:]])
    if origin in (Union, UnionType):
        words, units, tables = zip(*(_kind(each, notes) for each in inner), strict=True)
        return " or ".join(dict.fromkeys(words)), units[0], tables[0]
    if origin is Literal:
        return ", ".join(f"`{_written(each, None)}`" for each in inner), None, None
    if origin in (tuple, list, frozenset, dict):
        word, unit, table = _kind(inner[origin is dict], [])
        return f"{'table' if origin is dict else 'list'} of: {word}", unit, table
    if (unit := _unit(notes)) is not None:
        return (f"quantity in {unit}" if unit else "number or percentage"), unit, None
    if isinstance(kind, type) and issubclass(kind, Condition):
        return f"condition: {', '.join(kind.model_fields)}", None, None
    if kind is Level:
        return "voltage, which may follow VDD", None, None
    if isinstance(kind, type) and issubclass(kind, Limit):
        return (
            f"limit{f' in {kind.unit}' * bool(kind.unit)}: {', '.join(kind.model_fields)}",
            None,
            None,
        )
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return "table", None, kind
    return _PLAIN.get(kind, getattr(kind, "__name__", "value")), None, None


def _written(value: object, unit: str | None) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        return f"[{', '.join(_written(each, unit) for each in value)}]"
    if isinstance(value, int | float):
        return f'"{format_quantity(value, unit)}"' if unit else f"{value:.12g}"
    return f'"{value}"'


def _default(field: FieldInfo, unit: str | None) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True, validated_data={})
    empty = value is None or value in ("", (), []) or isinstance(value, BaseModel | dict)
    return "" if empty else f"`{_written(value, unit)}`"


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        word, unit, table = _kind(field.annotation, field.metadata)
        if table:
            within = {"list": "[].", "table of": ".NAME."}
            joint = next((sign for start, sign in within.items() if word.startswith(start)), ".")
            yield from _keys(table, key + joint)
        else:
            yield _row(f"`{key}`", word, _default(field, unit))


def file_keys() -> str:
    lines = [_KEYS_INTRO.rstrip()]
    for title, page, model in _FILES:
        lines += ["", f"## {title}", "", f"See {page}.", "", "| Key | Takes | Default |"]
        lines += ["|---|---|---|", *_keys(model)]
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands, "file-keys.md": file_keys}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(__file__).with_name(page).write_text(make(), encoding="utf-8")
