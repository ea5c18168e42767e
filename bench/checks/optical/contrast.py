"""Contrast against the datasheet, which states it at the VLCD that suits the unit."""

from bench.checks.measure import Measure
from bench.checks.optical import light
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.vlcd_sweep import at_best_vlcd
from bench.core.reading import Reading
from bench.parts.limits import Limit

_UNEVEN = ("uneven_contrast", "cell_weak", "cell_ghost")


def check_contrast(inspection: Inspection, measure: Measure) -> None:
    """A unit that falls short at the typical VLCD is photographed again, at its own best one."""
    limits = inspection.part.optics
    ratio, evenness = light.contrast(inspection)
    detail = ""
    if _short(ratio, limits.contrast) or _short(evenness, limits.contrast_evenness):
        with at_best_vlcd(inspection) as detail:
            inspection = inspection.again()
            ratio, evenness = light.contrast(inspection)
    named = any(defect.kind in _UNEVEN for defect in measure.defects)
    kind = None if named else "uneven_contrast"
    even = measure(
        "contrast_evenness", evenness, limits.contrast_evenness, defect=kind, detail=detail
    )
    # A faded patch pulls the mean down too, and is one defect.
    kind, where = "low_contrast" if even and not named else None, {"ratio": round(ratio.value, 2)}
    enough = measure(
        "contrast_ratio", ratio, limits.contrast, defect=kind, where=where, detail=detail
    )
    if not (enough and even):
        light.attach_screen(inspection, "contrast", measure, full=True)


def _short(reading: Reading, limit: Limit) -> bool:
    return limit.min is not None and reading.value - reading.uncertainty < limit.min
