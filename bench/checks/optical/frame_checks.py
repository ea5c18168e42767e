"""Whether a frame is fit to judge a module by. One that is not is the bench's failure."""

import numpy as np

from bench.core.errors import BenchError, Unavailable
from bench.parts.model import Part
from bench.vision.arrays import Image
from bench.vision.bezel import Bezel
from bench.vision.camera_model import CameraModel
from bench.vision.dots import DotLight
from bench.vision.focus import DotProfile
from bench.vision.registration import Registration
from bench.vision.sway import Sway

MOST_BLUR_DOTS = 0.2  # a Gaussian's sigma, in dot pitches, at which dots can still be judged
_MOST_BLUR_GROWTH = 1.35
_SWAY_BLUR_PX = 0.9  # under a sharp camera, shake and where the edges fall on the pixels add this
MOST_NOISE = 0.2  # the contrast of the faintest blemish that must still show
_MOST_CLIPPED = 0.2
_MOST_SWAY_PX = 6.0  # shake up to this is taken out
_MOST_SHIFT_PX = 0.75  # of any one side of the window, once it has been
_LEAST_SHARPNESS = 0.8
_MOST_FLICKER = 0.06
_SEATING_MM, _SEATING_TURN, _SEATING_SCALE = 2.0, 3.0, 0.025

RECALIBRATE = "then run `lcdbench calibrate`."
LESS_NOISE = 'Open the aperture, lengthen camera.exposure, lower the gain or set format = "YUYV"'


class Moved(BenchError):
    """It may be one frame that a decoder has put together wrongly, so it is worth another try."""


def blurred(said: str) -> BenchError:
    fix = f"Clean the lens, check that nothing shakes, focus the camera, and {RECALIBRATE}"
    return BenchError("camera", f"the picture is blurred: {said}", fix)


def clipped() -> BenchError:
    fix = f"Shroud the fixture, close the aperture or shorten camera.exposure, and {RECALIBRATE}"
    return BenchError("camera", "the picture is clipped: the display is overexposed", fix)


def moved(said: str) -> BenchError:
    fix = f"Seat the module again. If the camera was knocked, fix it firmly and {RECALIBRATE}"
    return Moved("camera", f"the camera or the module has moved: {said}", fix)


def vet_noise(faintest: float) -> None:
    if faintest > MOST_NOISE:
        fix = f"{LESS_NOISE}, and {RECALIBRATE}"
        raise BenchError("camera", "the picture is too noisy to show a blemish", fix)


def vet_support(model: CameraModel, check: str) -> None:
    """A check that the calibration found the picture too poor for is not tested."""
    if reason := model.unsupported.get(check):
        raise Unavailable(f"{reason}, and {RECALIBRATE}")


def vet_size(image: Image, model: CameraModel | None) -> None:
    size = (image.shape[1], image.shape[0])
    if model and size != model.flat.frame:
        message = "the frames are {}x{}, and the calibration's were {}x{}"
        fix = f"Check camera.width and camera.height, and {RECALIBRATE}"
        raise BenchError("camera", message.format(*size, *model.flat.frame), fix)


def vet_exposure(light: DotLight, calibrated: bool) -> None:
    """To tell on from off, green or red is enough. Photometry needs every channel."""
    share = light.clipped.max() if calibrated else light.clipped[1:].min()
    if share > _MOST_CLIPPED:
        raise clipped()


def vet_polarity(lit_dots: bool, part: Part) -> None:
    seen = "negative" if lit_dots else "positive"
    if seen != part.optics.polarity:
        message = f"the display in the nest is {seen}, and {part.id} is {part.optics.polarity}"
        raise BenchError("fixture", message, "Check which part is in the nest.")


def vet_focus(profile: DotProfile, registration: Registration, model: CameraModel | None) -> None:
    most = MOST_BLUR_DOTS * min(registration.layout.dot_pitch)
    if model:
        swayed = float(np.hypot(model.blur_mm, _SWAY_BLUR_PX * registration.to_pixels.mm_per_pixel))
        rounding = 1 + 1 / max(profile.levels, 1)  # dots that hardly show give a coarse figure
        most = min(most, rounding * max(_MOST_BLUR_GROWTH * model.blur_mm, swayed))
    if profile.blur_mm > most:
        raise blurred(f"edges spread by {profile.blur_mm:.3f} mm, and {most:.3f} mm is the most")


def vet_place(found: Registration, model: CameraModel) -> None:
    """A unit may lie a little differently from the reference, but no more than a nest allows."""
    now, then = found.to_pixels, model.registration.to_pixels
    offset = float(np.hypot(*(now.centre - then.centre))) * then.mm_per_pixel
    change = complex(*now.coefficients[1]) / complex(*then.coefficients[1])
    turn, scale = abs(float(np.angle(change, deg=True))), abs(abs(change) - 1)
    if offset > _SEATING_MM or turn > _SEATING_TURN or scale > _SEATING_SCALE:
        raise moved(f"{offset:.1f} mm, {turn:.1f}° and {scale:.1%} in size since the calibration")


def vet_steady(rim: Bezel, image: Image) -> Sway:
    """The window's edge must look as it did in the unit's first frame. Returns its sway."""
    sway = rim.sway(image)
    change = rim.change(image, sway)
    if change.identical:
        raise BenchError("camera", "the picture is frozen", "Plug the camera in again.")
    if np.hypot(*sway.shift) > _MOST_SWAY_PX:
        raise moved("the window is not where it was a moment ago")
    if not _LEAST_SHARPNESS < change.sharpness < 1 / _LEAST_SHARPNESS:
        raise blurred("its sharpness changed during the test")
    if change.shift_px > _MOST_SHIFT_PX:
        raise moved(f"the window bent by {change.shift_px:.1f} pixels during the test")
    if abs(change.brightness - 1) > _MOST_FLICKER:
        raise BenchError(
            "camera",
            f"the picture's brightness changed by {change.brightness - 1:+.0%} during the test",
            "Turn off automatic exposure and gain, shroud the fixture, and check the LED contacts.",
        )
    return sway
