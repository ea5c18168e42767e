"""The part file that holds a commissioning's proposals."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from bench.core.text import write_new
from bench.core.units import format_quantity
from bench.parts.catalog import PART_IDS, load_part, part_path
from bench.records.model import Json


def write_part_file(path: Path, base: str, result: Json) -> None:
    """`base` is the part's ID or file. The ID stays, and with it the calibration and the lots."""
    units = f"{result['good_units']} {'SIMULATED' if result['simulated'] else 'known-good'} units"
    document = tomlkit.document()
    for line in (f"Proposed by `lcdbench commission` from {units}.", *result["warnings"]):
        document.add(tomlkit.comment("".join(c if c.isprintable() else " " for c in line)))
    document["extends"] = _extended(base, path.parent)
    for proposal in result["proposals"]:
        if proposal["changed"]:
            table: Any = document
            for name in proposal["key"].split("."):
                table = table.setdefault(name, {})
            unit = proposal["unit"]
            for bound, value in proposal["proposed"].items():
                if value != proposal["present"][bound]:
                    table[bound] = False if value is None else _written(value, unit)
            table["source"] = f"assumed: commissioned on {units}, {result['date']}"
    write_new(path, tomlkit.dumps(document))
    try:
        load_part(str(path.absolute()))
    except BaseException:
        path.unlink()
        raise


def _written(value: float, unit: str) -> float | str:
    return format_quantity(value, unit, 12) if unit else value


def _extended(base: str, folder: Path) -> str:
    if base.strip().lower() in PART_IDS:
        return base.strip().lower()
    file = part_path(base).resolve()
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
