"""Rewrites every file that is made from the netlists."""

import re
from pathlib import Path

from docs.hardware import direct, exports, reference
from docs.hardware.breadboard import route
from docs.hardware.picture import picture
from docs.hardware.schematic import schematic

DOCS = Path(__file__).parents[1]


def _with_table(page: str, table: str) -> str:
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.sub(r"^\| Item \| Count .*\n(\|.*\n)*", lambda _: table, text, flags=re.MULTILINE)


def generated() -> dict[str, str]:
    """The text of each file, by its path in the manual's folder."""
    custom, breadboard = reference.build(), direct.build()
    wires = [(wire.origin, wire.end, wire.net) for wire in route(breadboard)]
    return {
        "fixture.md": _with_table("fixture.md", exports.bom_table(custom)),
        "figures/schematic.svg": schematic(custom),
        "hardware/reference-bom.csv": exports.as_csv(exports.BOM_COLUMNS, exports.bom(custom)),
        "hardware/reference.net": exports.kicad_netlist(custom),
        "direct.md": _with_table("direct.md", exports.bom_table(breadboard)),
        "figures/direct-schematic.svg": schematic(breadboard),
        "figures/direct-wiring.svg": picture(breadboard),
        "hardware/direct-wires.csv": exports.as_csv(("From", "To", "Net"), wires),
    }


if __name__ == "__main__":
    for name, text in generated().items():
        (DOCS / name).write_text(text, encoding="utf-8", newline="\n")
