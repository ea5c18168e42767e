"""Making sure of a cosmetic defect: photograph it again, and let an operator wipe the glass."""

from collections.abc import Callable
from contextlib import nullcontext

import cv2

from bench.checks.measure import Measure
from bench.checks.optical.appearance import marked_picture, rejects
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.light import colour_rows, tinted_by_drive
from bench.checks.optical.vlcd_sweep import at_best_vlcd
from bench.core.errors import Unavailable
from bench.records.request import Operator, Question
from bench.vision.criteria import Blemish

RETAKES = 3
_WIPE = "A mark on the glass may be dust or film. Wipe the marked place, and peel off any film."


def confirmed(
    inspection: Inspection, name: str, faulty: Callable[[Inspection], object], measure: Measure
) -> Inspection:
    """The pictures to judge. A defect counts if it shows again in any retake, so one that comes
    and goes counts too. The record keeps the first picture, and says which ones showed it.
    """
    if not faulty(inspection):
        return inspection
    last, showings = _retake(inspection, faulty, RETAKES)
    measure.fact(f"{name}_seen", [True, *showings])
    measure.attach_image(f"{name}_first", marked_picture(inspection, rejects(inspection)))
    return last


def confirmed_colour(inspection: Inspection, measure: Measure) -> Inspection:
    """The colour of dots follows their drive, so it is retaken at the unit's own best VLCD."""

    def faulty(each: Inspection) -> list[str]:
        return [row.name for row in colour_rows(each) if not row.limit.holds(row.reading.value)]

    if tinted_by_drive(inspection):
        with at_best_vlcd(inspection):
            return confirmed(inspection.again(), "colour", faulty, measure)
    if not (beyond := faulty(inspection)):
        return inspection
    may_be_drive = inspection.captures.lit_dots and beyond == ["colour_shift"]
    with at_best_vlcd(inspection) if may_be_drive else nullcontext():
        return confirmed(inspection, "colour", faulty, measure)


def _retake(
    inspection: Inspection, faulty: Callable[[Inspection], object], most: int
) -> tuple[Inspection, list[bool]]:
    """Until the defect shows."""
    showings: list[bool] = []
    while len(showings) < most and not any(showings):
        inspection = inspection.again()
        showings.append(bool(faulty(inspection)))
    return inspection, showings


def _on_surface(inspection: Inspection) -> list[Blemish]:
    """A film that has lifted makes bubbles. A pinhole is inside the glass."""
    return [blemish for blemish in rejects(inspection) if blemish.kind != "pinhole"]


class Wipe:
    """One unit's one chance to have its glass wiped. With no `operator`, it is not offered.

    It comes before the dots are judged, since dust can both fail a good dot and hide a dead one.
    """

    def __init__(self, operator: Operator | None) -> None:
        self._operator = operator
        self._unwiped: Inspection | None = None
        self._wiped: list[Blemish] = []

    def offer(self, inspection: Inspection, measure: Measure) -> bool:
        """True if `inspection` has had to forget its pictures: the power was off, the unit may have
        moved, or they showed something that is not there.
        """
        operator, self._operator = self._operator, None
        model = inspection.calibration
        if not (operator and model) or "appearance" in model.unsupported:
            return False
        shown = confirmed(inspection, "marks", _on_surface, measure)
        if shown is inspection:
            return False
        inspection.forget()
        if marks := _on_surface(shown):
            picture, rig = marked_picture(shown, marks)(), inspection.screens.rig
            rig.power_down()
            try:
                operator.instruct(
                    Question("wipe", _WIPE, cv2.imencode(".png", picture)[1].tobytes())
                )
            except Unavailable:
                self._unwiped = shown
            else:
                self._wiped = marks
                measure.attach_image("before_wipe", picture)
            rig.ready_lcd()
        return True

    def then_confirmed(self, inspection: Inspection, measure: Measure) -> Inspection:
        """The pictures to judge appearance by. A mark is wiped off only if no retake shows it."""
        self.offer(inspection, measure)
        if not self._wiped:
            return self._unwiped or confirmed(inspection, "appearance", rejects, measure)
        after = inspection
        if not self._left(after):
            after = _retake(inspection, self._left, RETAKES - 1)[0]
        if not self._left(after):
            after = confirmed(after, "appearance", rejects, measure)
        left = rejects(after)
        measure.attach_image("after_wipe", marked_picture(after, left))
        measure.fact("wipe", {"before": list(map(str, self._wiped)), "after": list(map(str, left))})
        return after

    def _left(self, inspection: Inspection) -> bool:
        return any(now.near(then) for now in rejects(inspection) for then in self._wiped)
