"""Calibrating the camera on a reference unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.checks.optical import frame_checks, light
from bench.checks.optical.exposure import choose_exposure, sweep_exposure
from bench.checks.optical.pattern_captures import PatternCaptures, capture_patterns
from bench.checks.optical.reference import Seating, common_dust, study_seating
from bench.checks.optical.registered_camera import explain_no_pattern
from bench.checks.optical.screens import Screens
from bench.core.clock import Clock
from bench.core.errors import BenchError, ModuleFault
from bench.hardware.fixture.rig import Rig
from bench.hardware.protocols import Camera
from bench.parts.model import Part
from bench.station.calibration import Calibration, describe_camera, describe_glass
from bench.station.config import StationConfig
from bench.vision import photometry
from bench.vision.blemishes import LEAST_CONTRAST
from bench.vision.camera_model import CameraModel
from bench.vision.dots import DotSampler
from bench.vision.layout import Layout, Size
from bench.vision.mapping import GlassMap
from bench.vision.photometry import FlatField
from bench.vision.registration import Registration, register
from bench.vision.response import LUMINANCE
from bench.vision.view import Border

_PATIENCE = 4.0  # response times, so that no ghost of one screen is learned as dust
_MOST_VEIL = 0.3
_MOST_STRAY = 0.025  # the most that is taken off, since the room may later be darker
_LED_OUT_S = 1.0


@dataclass(frozen=True)
class Reference:
    """What other instruments say of the reference unit. All of it is optional.

    `luminance` is at the five points, in any unit. `active_area` is in millimetres.
    """

    serial: str = ""
    contrast: float | None = None
    luminance: Sequence[float] | None = None
    active_area: Size | None = None


def calibrate(
    rig: Rig,
    camera: Camera,
    part: Part,
    clock: Clock,
    *,
    config: StationConfig | None = None,
    reference: Reference | None = None,
    reseat: Callable[[], None] | None = None,
    operator: str = "",
) -> Calibration:
    """`reseat` is called with the power off, and returns once the unit lies a little differently.

    Without it, every mark on the reference is taken for dust on the camera. The result holds on a
    real station only if `config` is that station's. The module is left powered.
    """
    reference, screens = reference or Reference(), Screens(rig, camera, part, clock)
    if config and config.camera:
        camera.set_exposure(config.camera.exposure)
    # A camera written for the first release has no `look`.
    if look := camera.look() if hasattr(camera, "look") else {}:
        camera.hold_look(look)
    try:
        model = _first_model(screens, reference)
        stray = _stray_light(screens, model)
        seatings = [study_seating(screens, capture_patterns(screens, model, _PATIENCE))]
        if reseat:
            rig.power_down()
            reseat()
            seatings.append(study_seating(screens, capture_patterns(screens, model, _PATIENCE)))
    except ModuleFault as fault:
        message = f"the reference unit is not fit to calibrate on: {fault.detail}"
        raise BenchError("station", message, "Use a unit that is known to be good.") from None
    model = replace(_with_seatings(model, seatings, part), look=look)
    model = _with_photometry(model, seatings[0].captures, reference, stray)
    rig.verify()
    camera.verify()
    return Calibration(
        made_at=clock.utcnow(),
        part=part.id,
        glass=describe_glass(part),
        model=model,
        camera=describe_camera(config.camera if config else None),
        simulated=config is None or config.simulated,
        reference=reference.serial,
        operator=operator,
    )


def _first_model(screens: Screens, reference: Reference) -> CameraModel:
    """The place, the exposure and the response curve, which are enough to show the patterns."""
    part, layout = screens.part, Layout.of(screens.part.geometry)
    screens.show(layout.checkerboard())
    frame = choose_exposure(screens, _PATIENCE)
    lit_dots = part.optics.polarity == "negative"
    found = register(frame.image, layout, layout.checkerboard(), lit_dots=lit_dots)
    if found is None:
        explain_no_pattern(screens, frame, None)
    if reference.active_area:
        measured = found.layout.stretched_to(reference.active_area)
        found = Registration(measured, GlassMap.through(measured.dot_centres, found.dot_pixels))
    curve, error = sweep_exposure(screens.camera, frame, found)
    return CameraModel(
        exposure_s=frame.exposure_s,
        curve=curve,
        curve_error=error,
        flat=FlatField((0.0, 0.0, 0.0), (frame.image.shape[1], frame.image.shape[0])),
        registration=found,
        outlines=(),
        blur_mm=frame_checks.MOST_BLUR_DOTS * min(layout.dot_pitch),
        border=Border(0.0, 1.0),
        faintest=LEAST_CONTRAST,
        motes=(),
        veil=0.0,
        point_gains=(1.0,) * 5,
        colour=(0.0, 0.0),
        brightness=1.0,
    )


def _stray_light(screens: Screens, model: CameraModel) -> float:
    """The room's light off the glass, with the LED off. It is 0 where it cannot be told.

    Positive glass also returns room light through its dots, which is no veil.
    """
    if screens.part.optics.polarity != "negative" or "led" not in screens.rig.rails:
        return 0.0
    screens.rig.power_down()
    frame = screens.camera.frame_after(screens.clock.now() + _LED_OUT_S)
    return float(np.median(DotSampler(model.registration, model.curve)(frame.image).middle))


def _with_seatings(model: CameraModel, seatings: Sequence[Seating], part: Part) -> CameraModel:
    registered = seatings[0].captures.registered
    maps = [each.captures.registered.registration.to_pixels.coefficients for each in seatings]
    midway = GlassMap(np.mean(maps, axis=0))
    poor = next(filter(None, (seating.too_poor for seating in seatings)), None)
    return replace(
        model,
        registration=Registration(registered.registration.layout, midway),
        blur_mm=registered.profile.blur_mm,
        outlines=tuple(seating.outline for seating in seatings),
        border=Border(
            max(seating.border.margin_mm for seating in seatings),
            max(seating.border.corner_mm for seating in seatings),
        ),
        faintest=max(seating.faintest for seating in seatings),
        motes=common_dust(seatings, part),
        unsupported={"appearance": poor} if poor else {},
    )


def _with_photometry(
    model: CameraModel, captures: PatternCaptures, reference: Reference, stray: float
) -> CameraModel:
    model, everywhere = light.with_reference_light(model, captures), np.ones_like(captures.pattern)
    if reference.luminance:
        gains = np.array(reference.luminance) / light.five_points(captures, model)
        model = replace(model, point_gains=tuple((gains / gains[0]).tolist()))
    bright = float(np.median(captures.bright @ LUMINANCE))
    model = replace(model, veil=min(stray / bright, _MOST_STRAY))
    if reference.contrast:
        seen = photometry.mean_contrast(light.camera_contrasts(captures, everywhere))
        veil = photometry.veil_for(seen, reference.contrast)
        if not -_MOST_VEIL / 10 < veil < _MOST_VEIL:
            message = f"the camera reads a contrast of {seen:.3g}, not {reference.contrast:g}"
            raise BenchError("camera", message, "Check the figure, and shroud the fixture.")
        model = replace(model, veil=veil)
    return model
