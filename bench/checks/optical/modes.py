"""Cursor, blink, shift and display-off, as the camera sees them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.registered_camera import Shot
from bench.vision.arrays import Mask
from bench.vision.dots import HALF
from bench.vision.drawing import Mark, picture

_BLINK_CYCLES = 204_800  # of the oscillator, for one blink on and off
_LEAST_BLINK = 0.5  # of the swing that glass as slow as this unit's can make in half a blink


@dataclass(frozen=True)
class ModeFault:
    mode: str
    detail: str
    shot: Shot
    dots: Mask


def find_mode_faults(inspection: Inspection) -> list[ModeFault]:
    lcd = inspection.screens.rig.ready_lcd()
    try:
        return list(_try_modes(inspection))
    finally:
        if inspection.screens.rig.powered:
            lcd.initialised = False  # the next check starts from a plain display


def _try_modes(inspection: Inspection) -> Iterator[ModeFault]:
    screens, lcd = inspection.screens, inspection.screens.rig.lcd
    row, col, y, _ = np.indices(inspection.sound.shape)
    steps = y == (row + col) % 7  # one bar in each cell, clear of the cursor's line
    place = int(inspection.sound[0].sum(axis=(1, 2)).argmax())
    cell = (row == 0) & (col == place)
    screens.show(steps)
    lcd.move_to(0, place)
    lcd.display(True, cursor=True)
    yield from _expect(inspection, "cursor", steps | (cell & (y == 7)))
    lcd.display(True, blink=True)
    yield from _blink(inspection, cell & ~steps & (y < 7) & inspection.sound)
    lcd.display(True)
    lcd.shift_display(1)
    shifted_in = (col == 0) | (lcd.layout.split & (col == lcd.layout.cols // 2))
    yield from _expect(inspection, "shift", np.roll(steps, 1, axis=1), among=~shifted_in)
    lcd.display(False)
    yield from _expect(inspection, "display_off", np.zeros_like(steps))


def _expect(
    inspection: Inspection, mode: str, dots: Mask, among: Mask | bool = True
) -> Iterator[ModeFault]:
    inspection.screens.changed()
    shot = inspection.photograph()
    wrong = ((inspection.levels(shot) > HALF) != dots) & inspection.sound & among
    if wrong.any():
        detail = f"with {mode.replace('_', ' ')}, {wrong.sum()} dots are wrong"
        yield ModeFault(mode, detail, shot, wrong)


def _blink(inspection: Inspection, dots: Mask) -> Iterator[ModeFault]:
    """The cell must go on and come off again, within two blinks at the slowest oscillator."""
    screens, captures, fosc = inspection.screens, inspection.captures, inspection.part.fosc
    quickest = _BLINK_CYCLES / fosc.max
    least = _LEAST_BLINK * float(np.tanh(quickest / 4 / (captures.settle_s / 2)))
    screens.changed()
    levels: list[float] = []
    for wait in np.arange(0, 2 * _BLINK_CYCLES / fosc.min + captures.settle_s, quickest / 6):
        shot = captures.registered.look(screens.photograph(float(wait)))
        levels.append(float(inspection.levels(shot)[dots].mean()))
        rose = np.max(levels - np.minimum.accumulate(levels))
        fell = np.max(np.maximum.accumulate(levels) - levels)
        if min(rose, fell) > least:
            return
    yield ModeFault("blink", "the cell under the cursor does not blink", shot, dots)


def report_mode_faults(inspection: Inspection, faults: list[ModeFault], measure: Measure) -> None:
    registration = inspection.captures.registered.registration
    for fault in faults:
        measure.defect("display_mode", fault.detail, {"mode": fault.mode})
        marks = [Mark(registration.layout.dot_centres[fault.dots], fault.mode)]
        drawn = partial(picture, fault.shot.image, registration, marks)
        measure.attach_image(fault.mode, drawn, "defect")
