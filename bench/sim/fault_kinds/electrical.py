"""Faults of a module's pins, supply and controller."""

from bench.roms import ROM_NAMES
from bench.sim.fault_keys import Whole, Word
from bench.sim.fault_kinds.common import FaultKind, Keys, fixed, number
from bench.sim.spec import ModuleSpec

SIGNAL_PINS = ("RS", "RW", "E", *(f"DB{bit}" for bit in range(8)))  # in connector order
DDRAM_ADDRESSES = (*range(0x28), *range(0x40, 0x68))


def _pin_open(_: ModuleSpec) -> Keys:
    return {"pin": Word("DB3", (*SIGNAL_PINS, "VSS", "VDD", "V0"), SIGNAL_PINS)}


def _pin_short(_: ModuleSpec) -> Keys:
    return {"a": Word("DB2", SIGNAL_PINS), "b": Word("DB3", (*SIGNAL_PINS, "VSS", "VDD"))}


def _idd_high(spec: ModuleSpec) -> Keys:
    amps = float(f"{8 * spec.idd_amps:.3g}")
    return {"amps": number(amps, 1e-5, 0.2, amps, 1.5 * amps, unit="A")}


def _ram_stuck(_: ModuleSpec) -> Keys:
    return {
        "ram": Word("ddram", ("ddram", "cgram")),
        "address": Whole(69, range(0x68), DDRAM_ADDRESSES),
        "bit": Whole(3, range(8)),
        "value": Whole(1, range(2)),
    }


def _slow_bus(spec: ModuleSpec) -> Keys:
    ns = spec.bus.pulse_s * 1e9
    return {"pulse_ns": number(max(1500.0, 2 * ns), 10, 100_000, 2 * ns, 5 * ns)}


def _wrong_rom(spec: ModuleSpec) -> Keys:
    others = [name for name in ROM_NAMES if name not in spec.roms] or ["a02"]
    return {"rom": Word(others[0], ROM_NAMES, others)}


def _rom_glyph(_: ModuleSpec) -> Keys:
    code = Whole(65, range(0x10, 0x100), range(0x21, 0x7E))
    return {"code": code, "x": Whole(2, range(5)), "y": Whole(3, range(8))}


KINDS = (
    FaultKind("pin_open", "pins", "A connector pin is not connected.", _pin_open),
    FaultKind("pin_short", "pins", "A pin is bridged to another, or to VSS or VDD.", _pin_short),
    FaultKind(
        "supply_short", "pins", "VDD is shorted to VSS.",
        fixed(ohms=number(0.5, 0.01, 1000, 0.1, 20, unit="Ω")),
    ),
    FaultKind("idd_high", "supply", "The logic draws too much current.", _idd_high),
    FaultKind(
        "vdd_margin", "supply", "The controller stops working below a VDD that is too high.",
        fixed(min_volts=number(4.9, 1, 7, 4.86, 4.92, unit="V")),
    ),
    FaultKind("ram_stuck", "controller", "One bit of DDRAM or CGRAM is stuck.", _ram_stuck),
    FaultKind(
        "oscillator", "controller", "The oscillator runs too slowly or too fast.",
        fixed(khz=number(150.0, 20, 2000, 120, 175, 380, 480)),
    ),
    FaultKind(
        "execution_time", "controller", "Clear and Home take too long for the oscillator.",
        fixed(clear_ms=number(5.0, 0.1, 100, 3, 12)),
    ),
    FaultKind("slow_bus", "controller", "The controller needs a longer E pulse.", _slow_bus),
    FaultKind("wrong_rom", "controller", "The controller has another character ROM.", _wrong_rom),
    FaultKind("rom_glyph", "controller", "One dot of one ROM character is inverted.", _rom_glyph),
)  # fmt: skip
