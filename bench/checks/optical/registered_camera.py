"""The camera locked on to one unit. Every frame that is judged passes through here."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from bench.checks.optical import frame_checks
from bench.checks.optical.screens import Screens
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.hardware.camera.exposure import prove_exposure
from bench.hardware.protocols import Frame
from bench.parts.model import Part
from bench.vision.arrays import Image
from bench.vision.bezel import Bezel
from bench.vision.camera_model import CameraModel
from bench.vision.dots import DotLight, DotSampler
from bench.vision.dust import light_near, relit, without_dust
from bench.vision.focus import dot_profile
from bench.vision.layout import Layout
from bench.vision.pattern_search import lit_window
from bench.vision.registration import LEAST_PIXELS_A_DOT, Registration, register
from bench.vision.response import CLIPPED, nominal_curve
from bench.vision.sway import STILL, Sway

_AIM = "Aim and focus the camera so that the whole window of the lit module is in the picture."


@dataclass(frozen=True)
class Shot:
    """A checked frame, with the camera's dust taken out, moved on to the unit's first frame."""

    image: Image
    light: DotLight
    taken_at: float


class RegisteredCamera:
    def __init__(self, first: Frame, registration: Registration, model: CameraModel | None) -> None:
        """`first` shows the checkerboard that `registration` was made on."""
        self.registration, self.model = registration, model
        self.curve = model.curve if model else nominal_curve()
        self.sampler = DotSampler(registration, self.curve)
        self._motes = []
        if model and model.motes:
            dots = (registration.dot_pixels, self.sampler(first.image).bgr)
            self._motes = [relit(mote, light_near(mote, *dots)) for mote in model.motes]
        self.first = self._shot(first, STILL)
        pattern = registration.layout.checkerboard()
        self.profile = dot_profile(self.first.image, registration, pattern, self.curve)
        if model:
            frame_checks.vet_place(registration, model)
        frame_checks.vet_focus(self.profile, registration, model)
        self.rim = Bezel(registration, first.image, self.curve)
        if not (self.rim.visible and registration.in_frame(first.image.shape)):
            raise BenchError("camera", "the camera does not see the whole display", _AIM)

    def look(self, frame: Frame) -> Shot:
        try:
            sway = frame_checks.vet_steady(self.rim, frame.image)
        except BenchError:
            self._shot(frame, STILL)  # clipping, if that is the cause, is the better message
            raise
        return self._shot(frame, sway)

    def _shot(self, frame: Frame, sway: Sway) -> Shot:
        image = without_dust(frame.image, self._motes, self.curve)
        layout = self.registration.layout
        margin_mm = max(np.subtract(layout.viewing_area, layout.active_area)) / 2 + 2
        sway.undo(image, self.registration.box(image.shape, margin_mm))
        light = self.sampler(image)
        frame_checks.vet_exposure(light, calibrated=self.model is not None)
        return Shot(image, light, frame.taken_at)


def lock_on(frame: Frame, part: Part, model: CameraModel | None) -> RegisteredCamera | None:
    """None if the frame does not show the checkerboard."""
    frame_checks.vet_size(frame.image, model)
    layout = model.registration.layout if model else Layout.of(part.geometry)
    lit_dots = part.optics.polarity == "negative"
    for near in (model.registration.to_pixels, None) if model else (None,):
        found = register(frame.image, layout, layout.checkerboard(), lit_dots=lit_dots, near=near)
        if found is not None:
            return RegisteredCamera(frame, found, model)
    return None


def explain_no_pattern(screens: Screens, frame: Frame, model: CameraModel | None) -> NoReturn:
    """Blame the module only if the camera is live, and sees its lit window sharply."""
    if (frame.image[::8, ::8, 1:] >= CLIPPED).all(axis=-1).mean() > 0.02:
        raise frame_checks.clipped()
    layout = model.registration.layout if model else Layout.of(screens.part.geometry)
    place = lit_window(frame.image, layout)
    curve = model.curve if model else nominal_curve()
    rim = Bezel(Registration(layout, place), frame.image, curve) if place else None
    if place is None or rim is None or sum(rim.window.seen) < 3:
        raise BenchError(
            "camera", "the camera sees no lit display", f"Take off the lens cap. {_AIM}"
        )
    if rim.blur_px() * place.mm_per_pixel > frame_checks.MOST_BLUR_DOTS * min(layout.dot_pitch):
        raise frame_checks.blurred("no dots can be made out")
    if layout.dot_pitch[0] / place.mm_per_pixel < 1.5 * LEAST_PIXELS_A_DOT:
        raise BenchError("camera", "the display is too small in the picture", "Move the camera in.")
    if model is None and screens.rig.bias.on_trimmer:
        fix = "Turn the V0 trimmer until a good module shows its characters."
        raise BenchError("fixture", "the display is lit but shows no checkerboard", fix)
    try:
        prove_exposure(screens.camera)
    except Unavailable as reason:
        message = f"the display shows nothing, but the camera cannot be proven live: {reason}"
        raise BenchError("camera", message, "Try a good module.") from None
    frame_checks.vet_steady(rim, screens.camera.next_frame().image)
    raise ModuleFault("non_display", "the display is lit, but does not show the pattern it holds")
