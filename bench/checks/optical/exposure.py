"""The exposure that a part is inspected at, and the camera's response to exposure."""

import numpy as np

from bench.checks.optical import frame_checks
from bench.checks.optical.screens import Screens
from bench.core.errors import BenchError
from bench.hardware.protocols import Camera, Frame
from bench.vision.arrays import Floats, Image
from bench.vision.registration import Registration
from bench.vision.response import fit_curve

# From 40 ms, the first three are whole periods of a 75 Hz display or of 100 Hz room light.
_SHORTER = (2 / 3, 1 / 2, 1 / 3, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
# Halvings stay halvings on a camera that snaps to doubling steps, whatever it reads back.
_SWEEP = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)
_SWEEP_AGAIN = 0.8  # in case the first sweep ran along the borders between steps
_BRIGHTEST, _DIMMEST = 225, 80  # the first leaves room for a unit that is 30% brighter
_GOOD_CURVE_ERROR, _MOST_CURVE_ERROR = 0.025, 0.06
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
    fits: list[tuple[Floats, float]] = []
    reason = "the camera's exposure cannot be set"
    for middle in (frame.exposure_s, _SWEEP_AGAIN * frame.exposure_s):
        views: dict[float, Image] = {}
        for share in _SWEEP:
            if (exposure := camera.set_exposure(middle * share)) not in views:
                views[exposure] = camera.next_frame().image[box][::2, ::2]
        exposures = sorted(views)
        # A camera may cut the longest short to keep its frame rate, or go no lower than the second.
        for some in (exposures, exposures[:-1], exposures[1:-1]):
            if len(some) >= 3 and all(error > _GOOD_CURVE_ERROR for _, error in fits):
                try:
                    fits.append(fit_curve([views[each] for each in some], some))
                except ValueError as failure:
                    reason = str(failure)
        if any(error <= _GOOD_CURVE_ERROR for _, error in fits):
            break
    camera.set_exposure(frame.exposure_s)
    if not fits:
        raise BenchError("camera", reason, _MANUAL)
    curve, error = min(fits, key=lambda fit: fit[1])
    if error > _MOST_CURVE_ERROR:
        message = f"no one response curve fits every exposure: the error is {error:.0%}"
        raise BenchError("camera", message, f"Shroud the fixture. {_MANUAL}")
    return curve, error
