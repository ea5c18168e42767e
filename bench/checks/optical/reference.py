"""What the reference unit's blank screen shows of the camera: its dust, and the bezel's shadow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bench.checks.optical.frame_checks import vet_noise
from bench.checks.optical.inspection import glass_of
from bench.checks.optical.pattern_captures import PatternCaptures
from bench.checks.optical.screens import Screens
from bench.core.errors import BenchError, ModuleFault
from bench.parts.model import Part
from bench.vision.arrays import Floats, Image, Mask
from bench.vision.blemishes import LEAST_CONTRAST, Glass
from bench.vision.dust import Mote, find_motes, light_near
from bench.vision.view import Border

_FRAMES = 4
_MARGINS_MM = (0.15, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
_CORNERS_MM = (0.4, 0.8, 1.2, 1.8, 2.5)
_SAME_PLACE_PX = 2.5
_MOST_MOTES = 60
_CLEAN = "Clean the lens, the fixture's window and the reference unit, and calibrate again."


@dataclass(frozen=True)
class Seating:
    """`outline` bounds the pixels in which dust would have been seen."""

    captures: PatternCaptures
    border: Border
    faintest: float
    outline: Floats
    motes: list[Mote]


def study_seating(screens: Screens, captures: PatternCaptures) -> Seating:
    """The blank screen must still be showing."""
    if (
        faulty := captures.states.dead | captures.states.tied
    ).sum() > 2:  # dust may hide one or two
        raise ModuleFault("dot_missing", f"{faulty.sum()} of its dots do not work")
    frames = [
        captures.registered.look(screens.camera.next_frame()).image for _ in range(_FRAMES - 1)
    ]
    total = sum(
        (image.astype(np.uint16) for image in frames), captures.blank.image.astype(np.uint16)
    )
    blank = ((total + _FRAMES // 2) // _FRAMES).astype(np.uint8)
    glass = _widest_even(captures, blank, _noise_floor(captures))
    inside = cv2.convexHull(cv2.findNonZero(glass.view.inside[::4, ::4].astype(np.uint8)))
    outline = glass.view.to_frame(4.0 * inside.reshape(-1, 2))
    dots = (captures.registered.registration.dot_pixels, captures.registered.first.light.bgr)
    motes = [replace(mote, lit_by=light_near(mote, *dots)) for mote in find_motes(glass)]
    return Seating(captures, glass.view.border, glass.floor, outline, motes)


def _noise_floor(captures: PatternCaptures) -> float:
    """From the noise's tail, since that of JPEG is far longer than its spread suggests."""
    glass = glass_of(captures, Border(_MARGINS_MM[-1], _CORNERS_MM[-1]), LEAST_CONTRAST)
    tail = np.percentile(np.abs(glass.departure[glass.view.inside][::3]), 99.7)
    floor = max(LEAST_CONTRAST, 2.2 * float(tail))
    vet_noise(floor)
    return floor


def _widest_even(captures: PatternCaptures, blank: Image, floor: float) -> Glass:
    """The glass with the least border that keeps the bezel and its shadow out."""

    def within(margin_mm: float, corner_mm: float) -> Glass:
        return replace(glass_of(captures, Border(margin_mm, corner_mm), floor), blank=blank)

    if not within(0, 1).view.fits(blank.shape):
        message = "the viewing area is not wholly in the picture"
        raise BenchError("camera", message, "Move the camera back, or aim it better.")
    for margin_mm in _MARGINS_MM:
        roundest = within(margin_mm, _CORNERS_MM[-1])
        outermost = _outermost(roundest)
        if _odd(roundest)[outermost].mean() < 0.003:  # a mote may lie there
            for corner_mm in _CORNERS_MM:
                glass = within(margin_mm, corner_mm)
                if not _odd(glass)[_outermost(glass) & ~roundest.view.inside].any():
                    return glass
    message = f"shadows or glare reach more than {_MARGINS_MM[-1]:g} mm into the window"
    raise BenchError("camera", message, "Shroud the fixture, and set the camera square to it.")


def _outermost(glass: Glass) -> Mask:
    inside = glass.view.inside.astype(np.uint8)
    return np.asarray(inside > cv2.erode(inside, np.ones((5, 5), np.uint8), borderValue=0))


def _odd(glass: Glass) -> Mask:
    """Pixels that come near to being called a blemish."""
    return (
        np.abs(cv2.blur(glass.departure * glass.view.inside, (3, 3)))
        > glass.faintest - LEAST_CONTRAST / 2
    )


def common_dust(seatings: Sequence[Seating], part: Part) -> tuple[Mote, ...]:
    """Dust stays on its pixels when the unit is moved. The unit's own marks go with the unit."""
    motes: list[Mote] = []
    for seating in seatings:
        others = [other for other in seatings if other is not seating]
        new = [mote for mote in seating.motes if not _among(mote, motes)]
        motes += [m for m in new if all(_among(m, o.motes) or not _lit(m, o) for o in others)]
    pixel = seatings[0].captures.registered.registration.to_pixels.mm_per_pixel
    for mote in motes:
        hidden_mm = 2 * math.sqrt(mote.hidden_px / math.pi) * pixel
        if hidden_mm > part.inspection.spots.ignore_up_to * 1e3:
            x, y = mote.centre
            message = f"dirt at pixel ({x:.0f}, {y:.0f}) could hide a spot of {hidden_mm:.2f} mm"
            raise BenchError("camera", message, _CLEAN)
    if len(motes) > _MOST_MOTES:
        raise BenchError("camera", f"there are {len(motes)} specks in the picture", _CLEAN)
    return tuple(motes)


def _among(mote: Mote, motes: Sequence[Mote]) -> bool:
    return any(np.hypot(*(mote.centre - other.centre)) < _SAME_PLACE_PX for other in motes)


def _lit(mote: Mote, seating: Seating) -> bool:
    inward = cv2.pointPolygonTest(seating.outline.astype(np.float32), mote.centre.tolist(), True)
    return inward > 2 * _SAME_PLACE_PX
