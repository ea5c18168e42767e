"""Marks on a module, and what only an operator sees."""

from bench.sim.fault_keys import Word
from bench.sim.fault_kinds.common import FaultKind, Keys, dot_keys, number, place_keys
from bench.sim.spec import ModuleSpec


def _spot(spec: ModuleSpec) -> Keys:
    tone = Word("black", ("black", "white"))
    return {"mm": number(0.3, 0.01, 5, 0.3, 0.8), **place_keys(spec, 1.0), "tone": tone}


def _line(spec: ModuleSpec) -> Keys:
    return {
        "length_mm": number(4.0, 0.1, 50, 3.6, 5),
        "width_mm": number(0.08, 0.005, 1, 0.06, 0.1),
        **place_keys(spec, 3.0),
        "angle": number(20.0, -180, 180, 0, 180),
        "tone": Word("black", ("black", "white")),
    }


def _pinhole(spec: ModuleSpec) -> Keys:
    return {"mm": number(0.3, 0.01, 1, 0.29, 0.36), **dot_keys(spec)}


def _bubble(spec: ModuleSpec) -> Keys:
    return {"mm": number(1.2, 0.05, 8, 1.2, 2), **place_keys(spec, 2.0)}


KINDS = (
    FaultKind("spot", "cosmetic", "A black or white spot in the viewing area.", _spot),
    FaultKind("line", "cosmetic", "A fibre or scratch in the viewing area.", _line),
    FaultKind("pinhole", "cosmetic", "A hole in one dot.", _pinhole),
    FaultKind("bubble", "cosmetic", "A bubble under the polarizer.", _bubble),
    FaultKind("glass_crack", "operator", "The glass is cracked. Only the operator sees it."),
    FaultKind("dimension", "operator", "A dimension is wrong. Only the operator sees it."),
)  # fmt: skip
