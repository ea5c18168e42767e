"""Spots, lines, pinholes and bubbles, judged by the part's criteria."""

from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np

from bench.checks.measure import Measure, Where
from bench.checks.optical.frame_checks import RECALIBRATE, vet_noise
from bench.checks.optical.inspection import Inspection
from bench.core.errors import BenchError
from bench.core.reading import Reading
from bench.parts.limits import Limit
from bench.vision.arrays import Floats
from bench.vision.blemishes import Detection
from bench.vision.criteria import Blemish, Ruling, apply_criteria
from bench.vision.drawing import Mark, picture

_SIZE_ERROR_PX = 0.5
_SAME_PLACE_PX = 4.0
_SOLID = 0.7
_MOST_LISTED = 10


def rule_on_appearance(inspection: Inspection) -> list[Ruling]:
    """Raises BenchError where the camera, and not the module, may be what is seen."""
    part, detections = inspection.part, inspection.detections
    vet_noise(inspection.glass.faintest)
    blemishes = [detection.blemish for detection in detections]
    rulings = apply_criteria(blemishes, part.inspection, min(part.geometry.dot_size))
    against = [blemish for ruling in rulings if ruling.broken for blemish in ruling.blemishes]
    for detection in detections:
        if detection.blemish in against and (doubt := _may_be_dust(inspection, detection)):
            fix = f"Clean the lens and the fixture's window, and {RECALIBRATE}"
            raise BenchError("camera", f"a {detection.blemish} {doubt}", fix)
    return rulings


def _on_glass(inspection: Inspection, blemish: Blemish) -> Floats:
    return inspection.glass.view.from_area(np.array([blemish.x_mm, blemish.y_mm]))


def _may_be_dust(inspection: Inspection, detection: Detection) -> str | None:
    model, blemish = inspection.model, detection.blemish
    pixel = inspection.captures.registered.registration.to_pixels(_on_glass(inspection, blemish))
    if blemish.kind not in ("spot", "line") or (
        blemish.tone == "black" and detection.strength > _SOLID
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
    if not known and blemish.kind == "spot" and detection.strength < _SOLID:
        return "is as faint as dust, in a part of the picture that the reference unit did not light"
    return None


def report_appearance(inspection: Inspection, rulings: Sequence[Ruling], measure: Measure) -> int:
    """Record each rule that had something to judge, and return how many are broken."""
    registration, source = (
        inspection.captures.registered.registration,
        inspection.part.inspection.source,
    )
    error = _SIZE_ERROR_PX * registration.to_pixels.mm_per_pixel / 1e3
    broken = 0
    blamed: dict[Blemish, None] = {}
    for ruling in sorted(rulings, key=lambda ruling: not ruling.each):
        value = Reading(ruling.value, error) if ruling.unit else ruling.value
        limit = Limit(max=ruling.most, source=source)
        if measure(ruling.name, value, limit, unit=ruling.unit, defect=None, detail=ruling.rule):
            continue
        broken += 1
        fresh = sorted((b for b in ruling.blemishes if b not in blamed), key=lambda b: -b.mm)
        others = "" if ruling.each else f", one of {len(ruling.blemishes)}"
        for blemish in fresh[: _MOST_LISTED if ruling.each else 1]:
            measure.defect(blemish.kind, f"a {blemish}{others}: {ruling.rule}", _where(blemish))
        blamed |= dict.fromkeys(ruling.blemishes)
    shown = blamed or dict.fromkeys(b for ruling in rulings for b in ruling.blemishes)
    if shown:
        captures = inspection.captures
        shot = (
            captures.full if any(blemish.kind == "pinhole" for blemish in shown) else captures.blank
        )
        marks = [_mark(inspection, blemish) for blemish in shown]
        drawn = partial(picture, shot.image, registration, marks)
        measure.attach_image("appearance", drawn, "defect" if blamed else "frame")
    return broken


def _where(blemish: Blemish) -> Where:
    place = {"x_mm": round(blemish.x_mm, 2), "y_mm": round(blemish.y_mm, 2)}
    if blemish.kind == "line":
        size = {"length_mm": round(blemish.length_mm, 2), "width_mm": round(blemish.width_mm, 3)}
        return {**size, **place, "tone": blemish.tone}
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
    return Mark(corners, f"{blemish.kind} {size:.2f} mm")
