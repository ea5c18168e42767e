"""Every dot on and off, and against its neighbours."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.vision.arrays import Image, Mask
from bench.vision.criteria import apply_criteria
from bench.vision.dot_faults import DotFault, name_faults
from bench.vision.dots import FAINT
from bench.vision.drawing import Mark, picture

_MOST_LISTED = 20


def find_dot_faults(inspection: Inspection) -> list[DotFault]:
    states = inspection.captures.states
    excused = np.zeros_like(states.dead)
    if inspection.calibration is not None:
        excused = _under_blemishes(inspection)
    faded, named = states.faded & ~excused, ~(states.faded | excused)
    faults = name_faults(states.dead & named, states.lit, states.tied & named)
    if faded.any():
        detail = f"the contrast fades away until {faded.sum()} dots cannot be made out"
        faults.append(DotFault("uneven_contrast", {}, detail, faded))
    return faults


def _under_blemishes(inspection: Inspection) -> Mask:
    """Dots that are hidden rather than faulty.

    A blemish that is acceptable excuses only a dot that can still be seen to switch.
    """
    captures, part, detections = inspection.captures, inspection.part, inspection.detections
    states, excused = captures.states, np.zeros_like(inspection.sound)
    if inspection.sound.all():
        return excused
    swings = (captures.full.light.corners - captures.blank.light.corners).transpose(4, 0, 1, 2, 3)
    alive = states.readable | (states.response(swings, np.zeros(1)).max(axis=0) > 2 * FAINT)
    blemishes = [detection.blemish for detection in detections]
    rulings = apply_criteria(blemishes, part.inspection, min(part.geometry.dot_size))
    oversize = [ruling for ruling in rulings if ruling.broken and ruling.unit]
    rejects = [blemish for ruling in oversize for blemish in ruling.blemishes]
    centres = inspection.glass.view.to_view(captures.registered.registration.layout.dot_centres)
    for detection in detections:
        excused |= detection.covers(centres) & (
            (alive & ~states.tied) | (detection.blemish in rejects)
        )
    return excused


def report_dot_faults(inspection: Inspection, faults: Sequence[DotFault], measure: Measure) -> None:
    for fault in faults[:_MOST_LISTED]:
        more = len(faults) - _MOST_LISTED if fault is faults[:_MOST_LISTED][-1] else 0
        detail = f"{fault.detail}; {more} more faults are not listed" if more > 0 else fault.detail
        measure.defect(fault.kind, detail, fault.where)
    if faults:
        registration = inspection.captures.registered.registration
        centres = registration.layout.dot_centres
        marks = [Mark(centres[fault.dots], fault.kind) for fault in faults[:_MOST_LISTED]]
        drawn = partial(picture, _showing(inspection, faults[0]), registration, marks)
        measure.attach_image("dots", drawn, "defect")


def _showing(inspection: Inspection, fault: DotFault) -> Image:
    """The screen in which the fault is plainest."""
    captures = inspection.captures
    if fault.kind.endswith("_short"):
        return captures.complement.image
    return (captures.blank if captures.states.lit[fault.dots].mean() > 0.5 else captures.full).image
