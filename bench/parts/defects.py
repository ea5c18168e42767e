"""Kinds of defect: their class in JDA1602 §14, and so their AQL, and the checks that find them."""

from bench.parts.optical import DefectClass

_CLASSES: dict[DefectClass, tuple[str, ...]] = {
    "dimension": ("dimension",),
    "glass": ("glass_crack",),
    "spot": ("spot", "line", "blotch"),
    "pixel": ("pinhole", "dot_size", "dot_gap"),
    "bubble": ("bubble",),
    "contrast": (
        "low_contrast",
        "uneven_contrast",
        "slow_response",
        "vlcd_window",
        "backlight_uneven",
    ),
    "rainbow": ("rainbow", "backlight_colour", "backlight_dim"),
}
# Any other check looks for electrical defects.
_LOOKED_FOR_BY = {
    "contrast": ("low_contrast", "uneven_contrast"),
    "backlight_uniformity": ("backlight_uneven",),
    "response_time": ("slow_response",),
    "best_vlcd": ("vlcd_window",),
    "colour": ("rainbow", "backlight_colour", "backlight_dim"),
    "appearance": ("spot", "line", "pinhole", "bubble", "blotch"),
    "checklist": ("dimension", "glass_crack", "line", "dot_size", "dot_gap"),
}
# These are optical, yet they keep the display from doing its job.
UNREADABLE = frozenset({"low_contrast", "slow_response"})
COSMETIC_CHECKS = frozenset(
    check for check, kinds in _LOOKED_FOR_BY.items() if UNREADABLE.isdisjoint(kinds)
)


def defect_class(kind: str) -> DefectClass:
    """Whatever is not cosmetic or optical is electrical, which has the strictest AQL."""
    return next((name for name, kinds in _CLASSES.items() if kind in kinds), "electrical")


def classes_looked_for(check: str) -> set[str]:
    return {defect_class(kind) for kind in _LOOKED_FOR_BY.get(check, ())} or {"electrical"}
