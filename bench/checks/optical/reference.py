"""What the reference unit's blank screen shows of the camera: its dust, and the bezel's shadow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bench.checks.optical.frame_checks import LESS_NOISE, MOST_NOISE, vet_steady
from bench.checks.optical.inspection import glass_of
from bench.checks.optical.pattern_captures import PatternCaptures
from bench.checks.optical.screens import Screens
from bench.core.errors import BenchError, ModuleFault
from bench.parts.model import Part
from bench.vision.arrays import Floats, Image, Mask
from bench.vision.blemishes import LEAST_CONTRAST, Glass, noise_floor
from bench.vision.dust import DustView, Mote, find_motes, light_near
from bench.vision.view import LEAST_CORNER_MM, Border

_FRAMES = 6
_MARGINS_MM = (0.15, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
_CORNERS_MM = (LEAST_CORNER_MM, 1.3, 1.8, 2.5)
_WIDEST = Border(_MARGINS_MM[-1], _CORNERS_MM[-1])
_HIGHEST_FLOOR = 0.9
_MOST_HIDDEN_DOTS = 2  # by dust
_BLOTCH_SHARE = 0.75  # of the limit; a deeper smear on the lens would fail good units
_MOST_MOTES = 60
_CLEAN = "Clean the lens, the fixture's window and the reference unit, and calibrate again."


@dataclass(frozen=True)
class Seating:
    """`too_poor` says why the picture cannot show blemishes, if it cannot, and what to do."""

    captures: PatternCaptures
    border: Border
    faintest: float
    dust: DustView
    too_poor: str | None

    @property
    def outline(self) -> Floats:
        return self.dust.outline


def study_seating(screens: Screens, captures: PatternCaptures) -> Seating:
    """The blank screen must still be showing."""
    faulty = int((captures.states.dead | captures.states.tied).sum())
    if faulty > _MOST_HIDDEN_DOTS:
        raise ModuleFault("dot_missing", f"{faulty} of its dots do not work")
    floor = _noise_floor(captures)
    whole = glass_of(captures, Border(0, 1), floor)
    if not whole.view.fits(captures.blank.image.shape):
        message = "the viewing area is not wholly in the picture"
        raise BenchError("camera", message, "Move the camera back, or aim it better.")
    border = narrowest_border(whole)
    too_poor = _too_poor(captures, screens.part, floor, border)
    blank = _mean_frame(screens, captures)
    screens.show(True)
    screens.photograph(captures.settle_s)
    glass = glass_of(captures, border or _WIDEST, floor)
    glass = replace(glass, blank=blank, full=_mean_frame(screens, captures))
    if (depth := glass.blotch.depth) > _BLOTCH_SHARE * (screens.part.inspection.blotch.max or 1):
        message = f"a smear on the lens or the reference unit takes {depth:.0%} of the light"
        raise BenchError("camera", message, _CLEAN)
    return Seating(captures, glass.view.border, floor, DustView(glass), too_poor)


def _mean_frame(screens: Screens, captures: PatternCaptures) -> Image:
    """With the shake left in, since dust keeps to its pixels while the glass sways."""
    total = np.full(captures.blank.image.shape, _FRAMES // 2, np.uint16)
    for _ in range(_FRAMES):
        image = screens.camera.next_frame().image
        vet_steady(captures.registered.rim, image)
        total += image
    return (total // _FRAMES).astype(np.uint8)


def _too_poor(
    captures: PatternCaptures, part: Part, floor: float, border: Border | None
) -> str | None:
    blur = captures.registered.profile.worst_blur_mm
    least = part.inspection.spots.ignore_up_to * 1e3
    if blur > least:  # a spot is sized by its outline, which the blur must not swamp
        spread = f"edges spread by {blur:.3f} mm, and spots of {least:g} mm must show"
        return f"the picture is blurred: {spread}. Focus the camera"
    if floor > MOST_NOISE:
        return f"the picture is too noisy to show a blemish. {LESS_NOISE}"
    if border is None:
        reach = f"shadows or glare reach more than {_WIDEST.margin_mm:g} mm into the window"
        return f"{reach}. Shroud the fixture, set the camera square to it"
    return None


def _noise_floor(captures: PatternCaptures) -> float:
    glass = glass_of(captures, _WIDEST, LEAST_CONTRAST)
    return min(noise_floor(glass, glass.view.inside), _HIGHEST_FLOOR)


def narrowest_border(whole: Glass) -> Border | None:
    """The least that keeps the bezel and its shadow out."""

    def within(margin_mm: float, corner_mm: float) -> Glass:
        return replace(whole, view=replace(whole.view, border=Border(margin_mm, corner_mm)))

    for margin_mm in _MARGINS_MM:
        roundest = within(margin_mm, _CORNERS_MM[-1])
        outermost = _outermost(roundest)
        if _odd(roundest)[outermost].mean() < 0.003:  # a mote may lie there
            for corner_mm in _CORNERS_MM:
                glass = within(margin_mm, corner_mm)
                # With no margin for doubt, or one speck of noise would cost the corners.
                if not _odd(glass, 0)[_outermost(glass) & ~roundest.view.inside].any():
                    return glass.view.border
    return None


def _outermost(glass: Glass) -> Mask:
    inside = glass.view.inside.astype(np.uint8)
    return np.asarray(inside > cv2.erode(inside, np.ones((5, 5), np.uint8), borderValue=0))


def _odd(glass: Glass, doubt: float = LEAST_CONTRAST / 2) -> Mask:
    """Pixels that come this near to being called a blemish."""
    return np.abs(cv2.blur(glass.departure * glass.view.inside, (3, 3))) > glass.faintest - doubt


def common_dust(seatings: Sequence[Seating], part: Part) -> tuple[Mote, ...]:
    """Dust stays on its pixels when the unit is moved. The unit's own marks go with the unit."""
    registered = seatings[0].captures.registered
    dots = registered.registration.dot_pixels, registered.first.light.bgr
    found = find_motes(*(seating.dust for seating in seatings))
    motes = [replace(mote, lit_by=light_near(mote, *dots)) for mote in found]
    pixel = registered.registration.to_pixels.mm_per_pixel
    for mote in motes:
        hidden_mm = 2 * math.sqrt(mote.hidden_px / math.pi) * pixel
        if hidden_mm > part.inspection.spots.ignore_up_to * 1e3:
            x, y = mote.centre
            message = f"dirt at pixel ({x:.0f}, {y:.0f}) could hide a spot of {hidden_mm:.2f} mm"
            raise BenchError("camera", message, _CLEAN)
    if len(motes) > _MOST_MOTES:
        raise BenchError("camera", f"there are {len(motes)} specks in the picture", _CLEAN)
    return tuple(motes)
