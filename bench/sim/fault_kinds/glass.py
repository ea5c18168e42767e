"""Faults of a module's dots, glass and backlight."""

from bench.sim.fault_kinds.common import STRENGTH, FaultKind, Keys, dot_keys, fixed, number
from bench.sim.spec import ModuleSpec


def _slow_response(spec: ModuleSpec) -> Keys:
    ms = max(500.0, round(3000 * max(spec.glass.rise_s, spec.glass.fall_s)))
    return {"ms": number(ms, 10, 5000, ms, 1.5 * ms)}


def _led_current(spec: ModuleSpec) -> Keys:
    amps = float(f"{1.2 * spec.ratings.led_amps:.3g}")
    return {"amps": number(amps, 1e-4, 1, amps, 1.3 * amps, unit="A")}


KINDS = (
    FaultKind("dot_missing", "dots", "One dot never turns on.", dot_keys),
    FaultKind("dot_stuck", "dots", "One dot never turns off.", dot_keys),
    FaultKind(
        "segment_open", "dots", "A column of dots never turns on.",
        lambda spec: dot_keys(spec, "row", "col", "x"),
    ),
    FaultKind(
        "segment_short", "dots", "A column of dots is shorted to the next.",
        lambda spec: dot_keys(spec, "row", "col", "x"),
    ),
    FaultKind(
        "common_open", "dots", "A line of dots never turns on.",
        lambda spec: dot_keys(spec, "row", "y"),
    ),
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
