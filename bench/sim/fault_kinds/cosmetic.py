"""Marks on a module, and what only an operator sees."""

from bench.sim.fault_keys import Word
from bench.sim.fault_kinds.common import FaultKind, Keys, dot_keys, fixed, number, place_keys
from bench.sim.spec import ModuleSpec

POINTS = ("centre", "top_left", "top_right", "bottom_left", "bottom_right")
WIPED_OFF = ("dust", "film")
_TONE = Word("black", ("black", "white"))


def _spot(spec: ModuleSpec) -> Keys:
    return {"mm": number(0.3, 0.01, 5, 0.3, 0.8), **place_keys(spec, 1.0), "tone": _TONE}


def _line(spec: ModuleSpec) -> Keys:
    return {
        "length_mm": number(4.0, 0.1, 50, 3.6, 5),
        "width_mm": number(0.08, 0.005, 1, 0.06, 0.1),
        **place_keys(spec, 3.0),
        "angle": number(20.0, -180, 180, 0, 180),
        "tone": _TONE,
    }


def _pinhole(spec: ModuleSpec) -> Keys:
    return {"mm": number(0.3, 0.01, 1, 0.29, 0.36), **dot_keys(spec)}


def _bubble(spec: ModuleSpec) -> Keys:
    return {"mm": number(1.2, 0.05, 8, 1.2, 2), **place_keys(spec, 2.0)}


def _blotch(spec: ModuleSpec) -> Keys:
    return {
        "percent": number(35.0, 1, 90, 35, 50),
        "mm": number(12.0, 2, 30, 5, 14),
        **place_keys(spec, 3.0),
        "tone": _TONE,
    }


def _film(spec: ModuleSpec) -> Keys:
    sizes = {"percent": number(30.0, 1, 90, 30, 40), "mm": number(16.0, 2, 60, 10, 20)}
    return {**sizes, **place_keys(spec, 3.0)}


_DARK_PATCH = fixed(
    percent=number(55.0, 1, 100, 55, 80), mm=number(6.0, 1, 20, 6, 11), point=Word("centre", POINTS)
)

KINDS = (
    FaultKind("spot", "cosmetic", "A black or white spot in the viewing area.", _spot),
    FaultKind("line", "cosmetic", "A fibre or scratch in the viewing area.", _line),
    FaultKind("pinhole", "cosmetic", "A hole in one dot.", _pinhole),
    FaultKind("bubble", "cosmetic", "A bubble under the polarizer.", _bubble),
    FaultKind("blotch", "cosmetic", "A soft dark or bright patch in the viewing area.", _blotch),
    FaultKind(
        "dark_patch", "backlight", "The backlight is dark at one of the five points.", _DARK_PATCH
    ),
    FaultKind(
        "backlight_dim", "backlight", "The backlight gives too little light for its current.",
        fixed(percent=number(35.0, 5, 100, 20, 40)),
    ),
    FaultKind("dust", "dirt", "A speck on the glass, which a wipe removes.", _spot),
    FaultKind("film", "dirt", "A smear or protective film, which a wipe removes.", _film),
    FaultKind("glass_crack", "operator", "The glass is cracked. Only the operator sees it."),
    FaultKind("dimension", "operator", "A dimension is wrong. Only the operator sees it."),
)  # fmt: skip
