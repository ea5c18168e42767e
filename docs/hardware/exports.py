"""A netlist as a bill of materials and as a file for KiCad's board editor."""

import csv
import io
import json
import re
import uuid
from collections import defaultdict
from itertools import groupby

from docs.hardware.netlist import Netlist

BOM_COLUMNS = ("References", "Count", "Value", "Maker", "Part number", "Footprint", "Note")


def _split(ref: str) -> tuple[str, int]:
    letters, number = re.fullmatch(r"([A-Z]+)(\d+)", ref).groups()
    return letters, int(number)


def _ranges(refs: list[str]) -> str:
    """Such as "R3-R12, R15"."""
    runs = groupby(enumerate(sorted(refs, key=_split)), lambda n: _split(n[1])[1] - n[0])
    spans = [[ref for _, ref in run] for _, run in runs]
    return ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 2 else ", ".join(s) for s in spans)


def bom(board: Netlist) -> list[tuple]:
    users = defaultdict(list)
    for ref in sorted(board.parts, key=_split):
        if board.parts[ref].component.number:
            users[board.parts[ref].component].append(ref)
    rows = [
        (_ranges(refs), len(refs), c.value, c.maker, c.number, c.footprint, c.note)
        for c, refs in users.items()
    ]
    return rows + [("", count, what, "", "", "", note) for count, what, note in board.extras]


def as_csv(columns: tuple[str, ...], rows: list[tuple]) -> str:
    """With a byte-order mark, without which a spreadsheet garbles Ω."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return "\ufeff" + text.getvalue()


def bom_table(board: Netlist) -> str:
    rows = [("Item", "Count", "Part", "Maker's number", "Note"), ("---",) * 5]
    for refs, count, value, maker, number, _, note in bom(board):
        rows.append((refs, count, value, f"{maker} {number}".strip(), note))
    return "".join("| " + " | ".join(map(str, row)) + " |\n" for row in rows)


def _fields(**fields: object) -> str:
    return " ".join(
        f"({key} {json.dumps(str(value), ensure_ascii=False)})" for key, value in fields.items()
    )


def kicad_netlist(board: Netlist) -> str:
    out = ['(export (version "E")', f"  (design {_fields(source=board.name, tool='lcdbench')})"]
    out.append("  (components")
    for ref, part in board.parts.items():
        c = part.component
        library, name = c.symbol.split(":")
        out += [
            f"    (comp {_fields(ref=ref, value=c.value, footprint=c.footprint)}",
            f"      (libsource {_fields(lib=library, part=name)})",
            f"      (property {_fields(name='Manufacturer', value=c.maker)})",
            f"      (property {_fields(name='MPN', value=c.number)})",
            f"      (sheetpath {_fields(names='/', tstamps='/')})",
            f"      {_fields(tstamps=uuid.uuid5(uuid.NAMESPACE_OID, ref))})",
        ]
    out += ["  )", "  (nets"]
    for code, (net, pins) in enumerate(sorted(board.nets.items()), 1):
        out.append(f"    (net {_fields(code=code, name=net)}")
        for part, number in pins:
            function = part.component.pins[number - 1]
            out.append(f"      (node {_fields(ref=part.ref, pin=number, pinfunction=function)})")
        out[-1] += ")"
    return "\n".join([*out, "  ))", ""])
