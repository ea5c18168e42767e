"""Opens a capture and locks everything that would change the picture by itself."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import cv2

from bench.core.errors import BenchError
from bench.hardware.camera.backends import Backend, Capture, CaptureFactory
from bench.hardware.camera.settings import CameraSettings

_USUAL_KELVIN = 4600
_MANUAL_FIX = "Use a UVC camera with manual exposure, and close other programs that control it."

# What any program can change, and the station file does not set. A calibration records these.
_LOOK = {
    "brightness": cv2.CAP_PROP_BRIGHTNESS,
    "contrast": cv2.CAP_PROP_CONTRAST,
    "saturation": cv2.CAP_PROP_SATURATION,
    "hue": cv2.CAP_PROP_HUE,
    "gamma": cv2.CAP_PROP_GAMMA,
    "sharpness": cv2.CAP_PROP_SHARPNESS,
    "backlight_compensation": cv2.CAP_PROP_BACKLIGHT,
    "zoom": cv2.CAP_PROP_ZOOM,
    "pan": cv2.CAP_PROP_PAN,
    "tilt": cv2.CAP_PROP_TILT,
    "focus": cv2.CAP_PROP_FOCUS,
}
EXPOSURE = {"auto_exposure": cv2.CAP_PROP_AUTO_EXPOSURE, "exposure": cv2.CAP_PROP_EXPOSURE}
_LOCKED = {
    "gain": cv2.CAP_PROP_GAIN,
    "auto_white_balance": cv2.CAP_PROP_AUTO_WB,
    "autofocus": cv2.CAP_PROP_AUTOFOCUS,
}


def address(settings: CameraSettings) -> str:
    """The device for messages and records: a URL loses its password and its query."""
    return re.sub(r"(?<=://).*@|\?.*", "", str(settings.device))


@contextmanager
def quiet_opencv() -> Iterator[None]:
    """OpenCV logs each failure to standard error, where our own message says it better."""
    logging = cv2.utils.logging if hasattr(cv2.utils, "logging") else cv2
    level = logging.getLogLevel()
    logging.setLogLevel(0)
    try:
        yield
    finally:
        logging.setLogLevel(level)


def open_capture(settings: CameraSettings, backend: Backend, factory: CaptureFactory) -> Capture:
    # OpenCV reads these from the environment alone. The first saves MSMF some ten seconds.
    os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
    os.environ.setdefault("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT", str(math.ceil(settings.timeout)))
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    if backend.is_stream:
        milliseconds = round(settings.timeout * 1000)
        options = [
            *(cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, milliseconds),
            *(cv2.CAP_PROP_READ_TIMEOUT_MSEC, milliseconds),
            *(cv2.CAP_PROP_N_THREADS, 1),  # each further thread holds a frame back
        ]
        capture = factory(settings.device, backend.api, options)
    else:
        capture = factory(settings.device, backend.api)
    if not capture.isOpened():
        capture.release()
        message = f"the camera {address(settings)} does not open through {backend.name}"
        raise BenchError("camera", message, backend.absent_fix)
    return capture


def set_format(capture: Capture, settings: CameraSettings, backend: Backend) -> None:
    """`set` says True for a size that it has not applied, so only a frame can confirm this."""
    if backend.is_stream:
        return
    fourcc = cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*settings.format.upper())
    shape = [
        (cv2.CAP_PROP_FRAME_WIDTH, settings.width),
        (cv2.CAP_PROP_FRAME_HEIGHT, settings.height),
        (cv2.CAP_PROP_FPS, settings.frame_rate),
    ]
    orders = {"first": [fourcc, *shape], "last": [*shape, fourcc], "never": shape}
    for prop, value in orders[backend.sets_format]:
        capture.set(prop, value)


def lock_picture(capture: Capture, settings: CameraSettings, backend: Backend) -> None:
    """A camera may lack any of these controls, which matters only if the station sets it."""
    if backend.exposure is not None:
        capture.set(cv2.CAP_PROP_AUTO_WB, 0)
        _stop_autofocus(capture, settings, backend)
        # Otherwise they stay where the automatic modes left them, which differs from day to day.
        capture.set(cv2.CAP_PROP_GAIN, 0)
        capture.set(backend.white_balance, _USUAL_KELVIN)
    for key, prop, value in (
        ("gain", cv2.CAP_PROP_GAIN, settings.gain),
        ("white_balance", backend.white_balance, settings.white_balance),
        ("focus", cv2.CAP_PROP_FOCUS, settings.focus),
    ):
        if value is None:
            continue
        if backend.exposure is None or not capture.set(prop, value):
            message = f"the camera refuses {key} = {value:g} through {backend.name}"
            raise BenchError("camera", message, f"Change or remove `{key}` in the station file.")
        if backend.exposure.reads_back and (taken := capture.get(prop)) != round(value):
            message = f"the camera took {key} = {taken:g} instead of {value:g}"
            raise BenchError("camera", message, f"Set `{key}` to a value that the camera offers.")


def _props(backend: Backend) -> dict[str, int]:
    if backend.exposure is None:
        return {}
    return _LOOK | EXPOSURE | _LOCKED | {"white_balance": backend.white_balance}


def read(capture: Capture, backend: Backend, names: Iterable[str] = ()) -> dict[str, float]:
    """These controls, or all. One that the camera lacks reads -1, which is a value like any."""
    props = _props(backend)
    return {name: capture.get(props[name]) for name in names or props if name in props}


def read_look(capture: Capture, settings: CameraSettings, backend: Backend) -> dict[str, float]:
    names = [name for name in _LOOK if name != "focus" or settings.focus is None]
    return read(capture, backend, names)


def set_look(capture: Capture, look: Mapping[str, float], backend: Backend) -> None:
    """Where a readback is only the control's default, each is set whatever it reads."""
    blind = backend.exposure is not None and not backend.exposure.reads_back
    for name, prop in _props(backend).items():
        if name in look and (capture.get(prop) != look[name] or (blind and look[name] != -1)):
            capture.set(prop, look[name])


def changes(capture: Capture, expected: Mapping[str, float], backend: Backend) -> str:
    """In words, or empty if each control reads as expected."""
    return ", ".join(
        f"{name.replace('_', ' ')} is {now:g}, not {expected[name]:g}"
        for name, now in read(capture, backend).items()
        if now != expected.get(name, now)
    )


def meddled(message: str) -> BenchError:
    fix = "Close other programs that use the camera. If it is another camera, calibrate again."
    return BenchError("camera", message, fix)


def _stop_autofocus(capture: Capture, settings: CameraSettings, backend: Backend) -> None:
    if backend.holds_focus:
        capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)
    elif settings.focus is None and capture.get(cv2.CAP_PROP_FOCUS) >= 0:
        raise BenchError(
            "camera",
            f"{backend.name} cannot hold this camera's focus where it stands",
            'Set `focus` in the station file, or use backend = "dshow".',
        )


def lock_exposure(
    capture: Capture, seconds: float, settings: CameraSettings, backend: Backend
) -> float:
    """The exposure that the camera took. Where it has no control, the station file's word holds."""
    control = backend.exposure
    if control is None:
        return settings.exposure
    if control.manual is not None:
        capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, control.manual)  # DirectShow may refuse, harmlessly
    units = control.to_units(seconds)
    if not capture.set(cv2.CAP_PROP_EXPOSURE, units):
        message = f"the camera refuses a manual exposure of {seconds * 1000:g} ms"
        raise BenchError("camera", message, _MANUAL_FIX)
    taken = control.to_seconds(capture.get(cv2.CAP_PROP_EXPOSURE) if control.reads_back else units)
    return taken if taken > 0 else control.to_seconds(units)
