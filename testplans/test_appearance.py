"""Cosmetic criteria: those that the camera judges, and those that need a person."""

import pytest

from bench.checks.measure import Measure
from bench.checks.optical.appearance import report_appearance, rule_on_appearance
from bench.checks.optical.checklist import checklist, dot_geometry
from bench.checks.optical.confirm import Wipe
from bench.checks.optical.inspection import Inspection
from bench.parts.model import Part
from bench.records.request import Operator


@pytest.mark.check(
    after=["contrast", "backlight_uniformity", "uneven_contrast", "backlight_dim", "cell_ghost"],
    measures=["appearance_faults", "blotch_depth"],
)
def test_appearance(inspection: Inspection, wipe: Wipe, part: Part, measure: Measure) -> None:
    """Spots, lines, pinholes, bubbles and blotches are within their sizes and counts."""
    seen = wipe.then_confirmed(inspection, measure)
    broken = report_appearance(seen, rule_on_appearance(seen), measure)
    measure.count("appearance_faults", broken, part.inspection.source)


@pytest.mark.check(after=["power_up"], measures=["checklist_faults"])
def test_checklist(
    optional_inspection: Inspection | None, operator: Operator, part: Part, measure: Measure
) -> None:
    """An operator checks the glass, the dimensions and what is too fine for the camera."""
    measured = dot_geometry(optional_inspection)
    for name, (share, limit) in measured.items():
        measure(name, share, limit)
    items = checklist(part, measured)
    answers = operator.checklist("Look at the module", [item.question for item in items])
    refused = [item for item, good in zip(items, answers, strict=True) if not good]
    measure.fact("checklist", {item.question.key: item not in refused for item in items})
    measure.count("checklist_faults", len(refused), part.inspection.source)
    for kind in dict.fromkeys(item.kind for item in refused):
        asked = " ".join(item.question.text for item in refused if item.kind == kind)
        measure.defect(kind, f"the operator answered no: {asked}")
