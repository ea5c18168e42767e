"""Faults of a module's dots, glass and backlight."""

from collections.abc import Callable

from bench.sim.fault_keys import Key
from bench.sim.fault_kinds.common import STRENGTH, FaultKind, Keys, dot_keys, fixed, number
from bench.sim.spec import ModuleSpec


def _slow_response(spec: ModuleSpec) -> Keys:
    ms = max(500.0, round(3000 * max(spec.glass.rise_s, spec.glass.fall_s)))
    return {"ms": number(ms, 10, 5000, ms, 1.5 * ms)}


def _led_current(spec: ModuleSpec) -> Keys:
    amps = float(f"{1.2 * spec.ratings.led_amps:.3g}")
    return {"amps": number(amps, 1e-4, 1, amps, 1.3 * amps, unit="A")}


def _placed(*names: str, **keys: Key) -> Callable[[ModuleSpec], Keys]:
    return lambda spec: {**keys, **dot_keys(spec, *names)}


def _vlcd_window(spec: ModuleSpec) -> Keys:
    typical = spec.glass.best_vlcd
    spans = (typical * share for share in (0.9, 0.92, 1.08, 1.1))
    return {
        "volts": number(round(1.09 * typical, 2), 0.5 * typical, 1.5 * typical, *spans, unit="V")
    }


_COLUMN, _LINE, _CELL = ("row", "col", "x"), ("row", "y"), ("row", "col")
_SWING = number(58.0, 0, 100, 55, 60)  # what is left of it
_KEPT = number(40.0, 0, 100, 40, 45)  # of the swing, when off
_FLICKER = {"hz": number(3.0, 0.05, 50, 1, 4), "percent": number(50.0, 0, 100, 40, 60)}

KINDS = (
    FaultKind("dot_missing", "dots", "One dot never turns on.", dot_keys),
    FaultKind("dot_stuck", "dots", "One dot never turns off.", dot_keys),
    FaultKind("segment_open", "dots", "A column of dots never turns on.", _placed(*_COLUMN)),
    FaultKind(
        "segment_short", "dots", "A column of dots is shorted to the next.", _placed(*_COLUMN)
    ),
    FaultKind("common_open", "dots", "A line of dots never turns on.", _placed(*_LINE)),
    FaultKind("dot_weak", "dots", "One dot makes only part of its swing.", _placed(percent=_SWING)),
    FaultKind(
        "segment_weak", "dots", "A column of dots makes only part of its swing.",
        _placed(*_COLUMN, percent=_SWING),
    ),
    FaultKind(
        "common_weak", "dots", "A line of dots makes only part of its swing.",
        _placed(*_LINE, percent=_SWING),
    ),
    FaultKind(
        "cell_weak", "dots", "A character makes only part of its swing.",
        _placed(*_CELL, percent=_SWING),
    ),
    FaultKind("dot_ghost", "dots", "One dot never turns fully off.", _placed(percent=_KEPT)),
    FaultKind(
        "cell_ghost", "dots", "A character's dots never turn fully off.",
        _placed(*_CELL, percent=_KEPT),
    ),
    FaultKind(
        "segment_flicker", "dots", "A column of dots is dead for part of the time.",
        _placed(*_COLUMN, **_FLICKER),
    ),
    FaultKind(
        "common_flicker", "dots", "A line of dots is dead for part of the time.",
        _placed(*_LINE, **_FLICKER),
    ),
    FaultKind(
        "segment_low_vdd", "dots", "A column of dots is dead below a VDD.",
        _placed(*_COLUMN, min_volts=number(4.9, 1, 7, 4.86, 4.92, unit="V")),
    ),
    FaultKind("vlcd_window", "glass", "The contrast is best at the wrong VLCD.", _vlcd_window),
    FaultKind(
        "low_contrast", "glass", "The characters are faint.",
        fixed(ratio=number(1.2, 1, 50, 1.12, 1.19)),
    ),
    FaultKind("uneven_contrast", "glass", "The contrast fades across the glass.", STRENGTH),
    FaultKind("slow_response", "glass", "The liquid crystal switches slowly.", _slow_response),
    FaultKind("rainbow", "glass", "The colour of the glass is uneven.", STRENGTH),
    FaultKind("led_open", "backlight", "The backlight is open and stays dark."),
    FaultKind("led_short", "backlight", "The backlight's pins are shorted."),
    FaultKind("led_current", "backlight", "The backlight draws the wrong current.", _led_current),
    FaultKind(
        "backlight_uneven", "backlight", "The backlight is dim at one end.",
        fixed(percent=number(50.0, 5, 100, 30, 50)),
    ),
    FaultKind("backlight_colour", "backlight", "The backlight has the wrong colour.", STRENGTH),
)  # fmt: skip
