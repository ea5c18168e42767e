"""What the camera cannot judge, as questions for an operator."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bench.checks.optical.inspection import Inspection
from bench.core.errors import Unavailable
from bench.core.reading import Reading
from bench.parts.limits import Limit
from bench.parts.model import Part
from bench.records.request import Question

_PIXELS_A_GAP = 3.0
_EDGE_ERROR_PX = 0.3


@dataclass(frozen=True)
class Item:
    """A "no" is a defect of this kind."""

    kind: str
    question: Question


def checklist(part: Part, measured: Collection[str] = ()) -> list[Item]:
    """Without the kinds that the camera has `measured`."""
    geometry, criteria = part.geometry, part.inspection
    gap = np.subtract(geometry.dot_pitch, geometry.dot_size)
    asked = {
        "glass_crack_edges": "Is every chip or crack clear of the viewing area, no longer than an"
        " eighth of the glass, and not spreading?",
        "glass_crack_pads": "Is every crack at the contact pads within a third of their width and"
        " half of the glass's thickness?",
        "dimension_outline": f"Are the outline ({_mm(*geometry.module_size)}), the viewing area and"
        " the holes within the drawing's tolerances?",
        "line_finest": "Under a loupe, is the viewing area, right up to the bezel, free of fine"
        f" lines wider than {_mm(criteria.lines.ignore_up_to)} beyond the {criteria.lines.allowed}"
        " short ones that are allowed?",
        "dot_size": f"Are the dots {_shares(criteria.dot_size)} of {_mm(*geometry.dot_size)}?",
        "dot_gap": f"Are the gaps between dots {_shares(criteria.dot_gap)} of {_mm(*gap)}?",
    }
    kinds = ("glass_crack", "dimension", "line", "dot_size", "dot_gap")
    items = [
        Item(next(filter(key.startswith, kinds)), Question(key, text))
        for key, text in asked.items()
    ]
    return [item for item in items if item.kind not in measured]


def _mm(*metres: float) -> str:
    return " x ".join(f"{length * 1e3:.3g}" for length in metres) + " mm"


def _shares(limit: Limit) -> str:
    bounds = (("at least", limit.min), ("at most", limit.max))
    return " and ".join(f"{word} {share:.0%}" for word, share in bounds if share is not None)


def dot_geometry(inspection: Inspection | None) -> dict[str, tuple[Reading, Limit]]:
    """Dot size and gap as shares of the datasheet's, where the camera can decide on them."""
    if inspection is None or inspection.calibration is None:
        return {}
    geometry, criteria = inspection.part.geometry, inspection.part.inspection
    sizes = np.array(geometry.dot_size) * 1e3
    gaps = np.array(geometry.dot_pitch) * 1e3 - sizes
    pixel = inspection.calibration.registration.to_pixels.mm_per_pixel
    if gaps.min() < _PIXELS_A_GAP * pixel:
        return {}
    try:
        registered = inspection.captures.registered
    except Unavailable:
        return {}
    seen = np.array(registered.profile.size_mm)
    seen_gaps = np.array(registered.registration.layout.dot_pitch) - seen
    found: dict[str, tuple[Reading, Limit]] = {}
    for name, shares, nominal, limit in (
        ("dot_size", seen / sizes, sizes, criteria.dot_size),
        ("dot_gap", seen_gaps / gaps, gaps, criteria.dot_gap),
    ):
        low, high = limit.min or -np.inf, limit.max or np.inf
        margins = np.minimum(shares - low, high - shares)
        error = _EDGE_ERROR_PX * pixel / float(nominal.min())
        if abs(margins.min()) > error:
            found[name] = (Reading(float(shares[margins.argmin()]), error), limit)
    return found
