"""Spots, lines, pinholes, bubbles and blotches, judged by the part's criteria."""

from collections.abc import Callable, Sequence
from functools import partial

import cv2
import numpy as np

from bench.checks.measure import Measure, Where
from bench.checks.optical.frame_checks import RECALIBRATE, vet_noise, vet_support
from bench.checks.optical.inspection import Inspection
from bench.core.errors import BenchError
from bench.core.reading import Reading
from bench.parts.limits import Limit
from bench.vision.arrays import Floats, Image
from bench.vision.blemishes import SOLID, Detection, rule_on_glass
from bench.vision.criteria import BLOTCH, Blemish, Ruling
from bench.vision.drawing import Mark, picture
from bench.vision.photometry import APERTURE_MM, FIVE_POINTS

_SIZE_ERROR_PX = 0.5
_SAME_PLACE_PX = 4.0
_MOST_LISTED = 10


def rulings_on(inspection: Inspection) -> list[Ruling]:
    """On what the picture shows, whoever is to blame."""
    part, found = inspection.part, inspection.detections
    return rule_on_glass(inspection.glass, found, part.inspection, min(part.geometry.dot_size))


def rejects(inspection: Inspection) -> list[Blemish]:
    """The blemishes that break a rule."""
    broken = (ruling for ruling in rulings_on(inspection) if ruling.broken)
    return list(dict.fromkeys(blemish for ruling in broken for blemish in ruling.blemishes))


def rule_on_appearance(inspection: Inspection) -> list[Ruling]:
    """Raises BenchError where the camera, and not the module, may be what is seen."""
    vet_support(inspection.model, "appearance")
    vet_noise(inspection.glass.faintest)
    against = rejects(inspection)
    for detection in inspection.detections:
        if detection.blemish in against and (doubt := _may_be_dust(inspection, detection)):
            fix = f"Clean the lens and the fixture's window, and {RECALIBRATE}"
            raise BenchError("camera", f"a {detection.blemish} {doubt}", fix)
    return rulings_on(inspection)


def _on_glass(inspection: Inspection, blemish: Blemish) -> Floats:
    return inspection.glass.view.from_area(np.array([blemish.x_mm, blemish.y_mm]))


def _may_be_dust(inspection: Inspection, detection: Detection) -> str | None:
    model, blemish = inspection.model, detection.blemish
    pixel = inspection.captures.registered.registration.to_pixels(_on_glass(inspection, blemish))
    if blemish.kind not in ("spot", "line") or (
        blemish.tone == "black" and detection.strength > SOLID
    ):
        return None
    for mote in model.motes:
        near = np.hypot(*(pixel - mote.centre)) < _SAME_PLACE_PX
        if near and mote.dark == (blemish.tone == "white"):
            return "is where the calibration found dust, which has since gone"
    outlines = (outline.astype(np.float32) for outline in model.outlines)
    known = any(
        cv2.pointPolygonTest(each, pixel.tolist(), True) > _SAME_PLACE_PX for each in outlines
    )
    if not known and blemish.kind == "spot" and detection.strength < SOLID:
        return "is as faint as dust, in a part of the picture that the reference unit did not light"
    return None


def report_appearance(inspection: Inspection, rulings: Sequence[Ruling], measure: Measure) -> int:
    """Record each rule that had something to judge, and return how many are broken."""
    registration, criteria = inspection.captures.registered.registration, inspection.part.inspection
    error = _SIZE_ERROR_PX * registration.to_pixels.mm_per_pixel / 1e3
    broken = 0
    blamed: dict[Blemish, None] = {}
    for ruling in sorted(rulings, key=lambda ruling: not ruling.each):
        value = Reading(ruling.value, error) if ruling.unit else ruling.value
        limit = Limit(max=ruling.most, source=ruling.source or criteria.source)
        if measure(ruling.name, value, limit, unit=ruling.unit, defect=None, detail=ruling.rule):
            continue
        broken += 1
        fresh = sorted((b for b in ruling.blemishes if b not in blamed), key=lambda b: -b.mm)
        others = "" if ruling.each else f", one of {len(ruling.blemishes)}"
        for blemish in fresh[: _MOST_LISTED if ruling.each else 1]:
            measure.defect(blemish.kind, f"a {blemish}{others}: {ruling.rule}", _where(blemish))
        blamed |= dict.fromkeys(ruling.blemishes)
    if all(ruling.name != BLOTCH for ruling in rulings):
        measure(BLOTCH, inspection.glass.blotch.depth, criteria.blotch, defect=None)
    if shown := list(blamed) or list({b: b for ruling in rulings for b in ruling.blemishes}):
        drawn = marked_picture(inspection, shown)
        measure.attach_image("appearance", drawn, "defect" if blamed else "frame")
    return broken


def report_uneven_backlight(inspection: Inspection, ratio: float, measure: Measure) -> None:
    """Where a mark lies in the aperture at one of the five points, the mark is the defect."""
    points = FIVE_POINTS * inspection.glass.view.registration.layout.active_area
    for blemish in sorted(rejects(inspection), key=lambda blemish: -blemish.mm)[:1]:
        away = np.hypot(*(points - _on_glass(inspection, blemish)).T).min()
        if blemish.mm > APERTURE_MM / 3 and away < (APERTURE_MM + blemish.mm) / 2:
            said = f"a {blemish} brings the backlight's uniformity down to {ratio:.0%}"
            measure.defect(blemish.kind, said, _where(blemish))
            measure.attach_image("backlight", marked_picture(inspection, [blemish]), "defect")
            return
    said = f"the dimmest of the five points has {ratio:.0%} of the brightest one's light"
    measure.defect("backlight_uneven", said, {"percent": round(100 * ratio)})
    measure.attach_image("backlight", marked_picture(inspection, []), "defect")


def marked_picture(inspection: Inspection, blemishes: Sequence[Blemish]) -> Callable[[], Image]:
    """Draws the screen that shows them best, with a box round each."""
    captures = inspection.captures
    shot = captures.full if any(each.kind == "pinhole" for each in blemishes) else captures.blank
    marks = [_mark(inspection, blemish) for blemish in blemishes]
    return partial(picture, shot.image, captures.registered.registration, marks)


def _where(blemish: Blemish) -> Where:
    place = {"x_mm": round(blemish.x_mm, 2), "y_mm": round(blemish.y_mm, 2)}
    if blemish.kind == "line":
        size = {"length_mm": round(blemish.length_mm, 2), "width_mm": round(blemish.width_mm, 3)}
        return {**size, **place, "tone": blemish.tone}
    if blemish.kind == "blotch":
        return {
            "percent": round(100 * blemish.depth),
            "mm": blemish.mm,
            **place,
            "tone": blemish.tone,
        }
    if blemish.dot:
        row, col, y, x = blemish.dot
        return {"mm": round(blemish.mm, 3), "row": row, "col": col, "x": x, "y": y}
    tone = {"tone": blemish.tone} if blemish.kind == "spot" else {}
    return {"mm": round(blemish.mm, 3), **place, **tone}


def _mark(inspection: Inspection, blemish: Blemish) -> Mark:
    turn = np.radians(blemish.angle)
    along, across = np.abs([[np.cos(turn), np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    half = np.maximum(along * blemish.length_mm, across * blemish.width_mm) / 2
    size = blemish.length_mm if blemish.kind == "line" else blemish.mm
    corners = _on_glass(inspection, blemish) + np.array([-half, half])
    said = f"{blemish.depth:.0%}" if blemish.kind == "blotch" else f"{size:.2f} mm"
    return Mark(corners, f"{blemish.kind} {said}")
