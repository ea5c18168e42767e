"""The fixtures' netlists against the code, KiCad's symbols, and the files made from them."""

import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

from bench.hardware.fixture.kinds import KINDS
from bench.hardware.fixture.settings import FixtureSettings
from bench.sim.wiring import REFERENCE_PINS
from docs.hardware import direct, reference
from docs.hardware.__main__ import DOCS, generated
from docs.hardware.breadboard import Hole, holes_of, route
from docs.hardware.exports import kicad_netlist
from tests.support import require

BOARDS = {"reference": reference.build(), "direct": direct.build()}
SYMBOLS = Path("/usr/share/kicad/symbols")
COMPONENTS = {p.component for b in BOARDS.values() for p in b.parts.values() if p.component.symbol}
each_board = pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)


def parsed(text):
    stack = [[]]
    for token in re.findall(r'"(?:\\.|[^"\\])*"|[()]|[^\s()]+', text):
        if token == "(":
            stack.append([])
        elif token == ")":
            stack[-2].append(stack.pop())
        else:
            stack[-1].append(token.strip('"'))
    [[whole]] = stack
    return whole


def children(node, name):
    return [child for child in node if isinstance(child, list) and child[0] == name]


def value(node, name):
    return children(node, name)[0][1]


def ohms(board, ref):
    return float(re.split("[ =]", board.parts[ref].component.model)[-1])


@each_board
def test_the_host_pins_and_the_shunts_are_those_of_the_code(board):
    fixture, host = FixtureSettings(kind=board.name), board.parts["J2"]
    wired = {net.removeprefix("F_"): pin for _, pin, net in host.pins if net and pin[0] == "A"}
    assert wired == fixture.signals == dict(REFERENCE_PINS)
    assert (ohms(board, "R1"), ohms(board, "R2")) == (fixture.vdd_shunt, fixture.led_shunt)


def test_the_load_of_a_read_is_that_of_the_code():
    board = BOARDS["direct"]
    assert ohms(board, "RN1") + ohms(board, "RN3") == KINDS["direct"].read_load_ohms


@each_board
@pytest.mark.parametrize("line", ["RS", "RW", "E", *(f"DB{bit}" for bit in range(8))])
def test_each_line_reaches_its_own_pin_of_the_module_and_no_other(board, line):
    """Through resistors, and through buffers from an input to the output of the same number."""
    reached, fresh = set(), {f"F_{line}"}
    while fresh := fresh - reached - {"GND", "VSW", "3V3", "V0_BASE", None}:
        reached |= fresh
        for part, number in [pin for net in fresh for pin in board.nets[net]]:
            name = part.component.pins[number - 1]
            if part.component.shape == "resistor":
                fresh |= set(part.nets)
            elif part.component.value != "74LVC1G19" and re.fullmatch(r"\d?[ABY]\d?", name):
                lane = re.sub("[ABY]", "[ABY]", name)
                if part.component.shape == "dip":
                    fresh |= {net for _, pin, net in part.pins if re.fullmatch(lane, pin)}
    assert [pin for _, pin, net in board.parts["J1"].pins if net in reached] == [line]


@each_board
def test_no_net_has_one_pin(board):
    assert [net for net, pins in board.nets.items() if len(pins) < 2] == []


@cache
def kicad_pins(symbol):
    """Each pin's unit and its own node, by number."""
    library, name = symbol.split(":")
    text = (SYMBOLS / f"{library}.kicad_sym").read_text(encoding="utf-8")
    found = re.search(rf'^(\s+)\(symbol "{re.escape(name)}".*?^\1\)', text, re.M | re.S)
    node = parsed(found[0])
    if children(node, "extends"):
        return kicad_pins(f"{library}:{value(node, 'extends')}")
    return {
        int(value(pin, "number")): (unit[1].split("_")[-2], pin)
        for unit in children(node, "symbol")
        for pin in children(unit, "pin")
    }


def kicad_name(symbol, unit, pin):
    """In the data sheet's spelling. Where KiCad gives no name, its drawing tells."""
    name, (x, y) = value(pin, "name"), map(float, children(pin, "at")[0][1:3])
    if "74HC245" in symbol:
        counted = re.sub(r"\d", lambda digit: str(int(digit[0]) + 1), name)
        return {"A->B": "DIR", "CE": "OE#"}.get(name, counted)
    if "74LS125" in symbol and name == "~":
        return unit + ("OE#" if pin[2] == "inverted" else "A" if pin[1] == "input" else "Y")
    if "LTV-817" in symbol:
        return (("K", "A"), ("E", "C"))[x > 0][y > 0]
    if "G6K" in symbol:  # the coil, then two poles whose arms rest to the left
        pole, middle = (1, 0.0) if x < 5 else (2, 10.16)
        contact = "COM" if y < 0 else "NC" if x < middle else "NO"
        return f"COIL{'-+'[y > 0]}" if x < -5 else f"{contact}{pole}"
    name = re.sub(r"~\{(.*)\}", r"\1#", name).upper().replace("COMMON", "COM")
    return value(pin, "number") if name == "~" else name


@pytest.mark.parametrize("component", sorted(COMPONENTS, key=str), ids=lambda each: each.number)
def test_each_pin_has_the_number_that_kicad_gives_it(component):
    require(SYMBOLS.is_dir(), "KiCad's symbols are not installed")
    pins = sorted(kicad_pins(component.symbol).items())
    assert [number for number, _ in pins] == list(range(1, len(component.pins) + 1))
    if component.shape != "connector":
        assert tuple(kicad_name(component.symbol, *pin) for _, pin in pins) == component.pins


def test_the_kicad_netlist_has_every_part_and_every_connection():
    board = BOARDS["reference"]
    export = parsed(kicad_netlist(board))
    parts = children(children(export, "components")[0], "comp")
    assert [value(part, "ref") for part in parts] == list(board.parts)
    assert all(":" in value(part, "footprint") for part in parts)
    assert {
        (value(node, "ref"), int(value(node, "pin")), value(net, "name"))
        for net in children(children(export, "nets")[0], "net")
        for node in children(net, "node")
    } == {(ref, n, net) for ref, part in board.parts.items() for n, _, net in part.pins if net}


def test_the_breadboard_as_drawn_joins_the_nets_and_no_others():
    board, group, used = BOARDS["direct"], {}, []

    def metal(place):
        if isinstance(place, Hole):
            used.append(place)
            place = (place.row, place.board) if place.on_rail else place.strip
        while place in group:
            place = group[place]
        return place

    def join(a, b):
        if (a := metal(a)) != (b := metal(b)):
            group[a] = b

    for part in board.parts.values():
        for number, hole in enumerate(holes_of(part), 1):
            join((part.ref, number), hole)
    for wire in route(board):
        start = wire.start
        join(start if isinstance(start, Hole) else (start[0].ref, start[1]), wire.end)
    joined = defaultdict(set)
    for part in board.parts.values():
        for number, _, net in part.pins:
            joined[metal((part.ref, number))].add(net)
    assert sorted(net for nets in joined.values() for net in nets - {None}) == sorted(board.nets)
    assert {len(nets) for nets in joined.values()} == {1}
    assert len(used) == len(set(used))


def test_the_files_are_up_to_date():
    """If not, run `python -m docs.hardware`. A schematic's lines vary with schemdraw's release."""
    for name, text in generated().items():
        saved = (DOCS / name).read_text(encoding="utf-8")
        if "schematic" in name:
            saved, text = (re.findall(r">([^<]+)<", each) for each in (saved, text))
        assert saved == text, name
