"""Every dot on and off, and against its neighbours."""

import base64
from collections.abc import Sequence
from functools import partial

import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.vision.arrays import Image, Mask
from bench.vision.criteria import apply_criteria
from bench.vision.dot_faults import DotFault, name_faults, name_unsteady, name_weak
from bench.vision.dots import FAINT, PLACES
from bench.vision.drawing import Mark, picture

_MOST_LISTED = 20
_MOST_HIDDEN = 0.25
_ONE_DOT = 1.25  # in dot sizes: a spot no larger may be the stuck dot itself


def find_dot_faults(inspection: Inspection) -> list[DotFault]:
    """What one showing of the patterns says. `confirmed_dot_faults` makes sure of it."""
    captures = inspection.captures
    states, weak_dots = captures.states, captures.weak_dots
    shown = ~_under_blemishes(inspection)
    faded = (states.faded | (weak_dots.weak & ~states.dead)) & weak_dots.fading & shown
    named = shown & ~faded
    # Two shorted columns also come on by halves, but they go off by halves too.
    unsteady = captures.unsteady & ~faded & ~states.bridged
    named &= ~unsteady
    dead = states.dead & ~(weak_dots.weak & states.working)
    # Where half of a line is dead, as on 8x2 wiring, the other half has no sound line to match.
    weak = weak_dots.weak & (dead.mean(axis=(1, 3), keepdims=True) < 0.4)
    faults = [
        *name_unsteady(unsteady),
        *name_faults(dead & named, states.lit, states.tied & named),
        *name_weak(weak & named & ~dead & ~states.tied, weak_dots.left_on),
    ]
    if faded.any():
        detail = f"the contrast fades away until {faded.sum()} dots are hard to make out"
        faults.append(DotFault("uneven_contrast", {}, detail, faded))
    return faults


def _under_blemishes(inspection: Inspection) -> Mask:
    """Dots that are hidden rather than faulty.

    A blemish that is acceptable excuses only a dot that can still be seen to switch. One that is
    much smaller than a dot excuses no dot that is weak all over.
    """
    excused = np.zeros_like(inspection.sound)
    suspect = ~inspection.sound | inspection.captures.weak_dots.weak
    if inspection.calibration is None or not suspect.any():
        return excused
    captures, part, detections = inspection.captures, inspection.part, inspection.detections
    states, dot_m = captures.states, min(part.geometry.dot_size)
    swings = (captures.full.light.corners - captures.blank.light.corners).transpose(4, 0, 1, 2, 3)
    alive = states.readable | (states.response(swings, np.zeros(1)).max(axis=0) > 2 * FAINT)
    rulings = apply_criteria([each.blemish for each in detections], part.inspection, dot_m)
    oversize = [ruling for ruling in rulings if ruling.broken and ruling.unit]
    rejects = [blemish for ruling in oversize for blemish in ruling.blemishes]
    layout, weak = captures.registered.registration.layout, captures.weak_dots.weak
    places = inspection.glass.view.to_view(
        layout.dot_centres[..., None, :] + PLACES * layout.dot_size
    )
    for detection in detections:
        blemish, covered = detection.blemish, detection.covers(places)
        one_dot = blemish.kind == "spot" and blemish.mm < _ONE_DOT * max(layout.dot_size)
        hidden = covered[..., 0] & ((alive & ~states.tied) | (blemish in rejects and not one_dot))
        if blemish.kind == "pinhole" or blemish.mm < dot_m * 1e3 / 2:
            excused |= hidden & ~weak
            continue
        touched = covered.any(axis=-1)
        # Where much of a cell is hidden, its other dots have nothing to be compared with.
        touched |= touched.mean(axis=(2, 3), keepdims=True) > _MOST_HIDDEN
        excused |= hidden | (touched & weak & inspection.sound)
    return excused


def swing_pattern(inspection: Inspection) -> str:
    """Each dot's swing over its cell's, which tells one module from another.

    It is base64 of a byte a dot, by row, col, y and x. 128 is 1, and a step is 0.002.
    """
    steps = 128 + (inspection.captures.weak_dots.shares - 1) / 0.002
    return base64.b64encode(np.rint(steps).clip(0, 255).astype(np.uint8).tobytes()).decode()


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
    if fault.kind.endswith(("_flicker", "_low_vdd")):
        levels = [
            (inspection.levels(shot)[fault.dots & lit].mean(), shot.image)
            for shot, lit in [(captures.full, captures.pattern), *captures.checkerboards]
        ]
        return min(levels, key=lambda each: each[0])[1]
    left_on = fault.kind.endswith("_ghost") or captures.states.lit[fault.dots].mean() > 0.5
    return (captures.blank if left_on else captures.full).image
