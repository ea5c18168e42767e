"""The exposure that a part is inspected at, and the camera's response to exposure."""

import numpy as np

from bench.checks.optical import frame_checks
from bench.checks.optical.screens import Screens
from bench.core.errors import BenchError
from bench.hardware.protocols import Camera, Frame
from bench.vision.arrays import Floats
from bench.vision.registration import Registration
from bench.vision.response import fit_curve

# From 40 ms, the first three are whole frames of a 75 Hz display, which keeps its flicker out.
_SHORTER = (2 / 3, 1 / 3, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
_SWEEP = (1 / 12, 1 / 6, 1 / 3, 2 / 3, 4 / 3)
_BRIGHTEST, _DIMMEST = 232, 80  # the first leaves room for a unit that is a fifth brighter
_MOST_CURVE_ERROR = 0.06
_MANUAL = "Turn off automatic exposure, gain and low-light compensation, or try another backend."


def choose_exposure(screens: Screens, patience: float) -> Frame:
    """A frame of the present screen at the station's exposure, or less if that nearly clips."""
    optics, camera = screens.part.optics, screens.camera
    frame = screens.photograph(patience * max(optics.rise_time.typ, optics.fall_time.typ))
    longest = frame.exposure_s
    for share in _SHORTER:
        if _peak(frame) > _BRIGHTEST and camera.set_exposure(longest * share) < frame.exposure_s:
            frame = camera.next_frame()
    if _peak(frame) > _BRIGHTEST:
        raise frame_checks.clipped()
    if _peak(frame) < _DIMMEST:
        fix = "Take off the lens cap, open the aperture, or lengthen camera.exposure."
        raise BenchError("camera", "the picture is too dark", fix)
    return frame


def _peak(frame: Frame) -> float:
    """The level of the brightest channel, a small hot spot aside."""
    return float(np.percentile(frame.image[::6, ::6].max(axis=-1), 98))


def sweep_exposure(
    camera: Camera, frame: Frame, registration: Registration
) -> tuple[Floats, float]:
    """The response curve and its error, from the still screen that `frame` shows."""
    box = registration.box(frame.image.shape, margin_mm=0.5)
    views = {frame.exposure_s: frame.image[box][::2, ::2]}
    for share in _SWEEP:
        if (exposure := camera.set_exposure(frame.exposure_s * share)) not in views:
            views[exposure] = camera.next_frame().image[box][::2, ::2]
    camera.set_exposure(frame.exposure_s)
    if len(views) < 3:
        raise BenchError("camera", "the camera's exposure cannot be set", _MANUAL)
    try:
        curve, error = fit_curve([views[each] for each in sorted(views)], sorted(views))
    except ValueError as reason:
        raise BenchError("camera", str(reason), _MANUAL) from None
    if error > _MOST_CURVE_ERROR:
        message = f"no one response curve fits every exposure: the error is {error:.0%}"
        raise BenchError("camera", message, f"Shroud the fixture. {_MANUAL}")
    return curve, error
