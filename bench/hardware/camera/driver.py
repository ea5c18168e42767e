"""The camera that the checks use."""

import logging
import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import cv2
import numpy as np
from numpy.typing import NDArray

from bench.core.clock import Clock
from bench.core.errors import BenchError
from bench.hardware.camera import controls
from bench.hardware.camera.backends import CaptureFactory, choose_backend
from bench.hardware.camera.settings import CameraSettings
from bench.hardware.camera.stream import Stream, frozen
from bench.hardware.camera.tears import TearWatch
from bench.hardware.protocols import Frame, Identity

log = logging.getLogger(__name__)

_LONGEST_DRAIN_S = 0.5  # a longer wait is slept
_TRIES = 4  # a healthy camera damages or repeats a frame now and then
_MOST_TORN = 8
_FITS = 0.96  # of the frame period
_USUAL_RATES = (5, 7.5, 10, 15, 20, 24, 25, 30, 50, 60)
_STREAM_IDLE_S = 3.0  # after this, connecting again is quicker than decoding the backlog


class OpenCvCamera:
    """After any failure the capture is dropped, and the next call opens and locks it again."""

    def __init__(self, settings: CameraSettings, clock: Clock, capture: CaptureFactory) -> None:
        self._settings, self._clock, self._factory = settings, clock, capture
        self._backend = choose_backend(settings)
        self._stream: Stream | None = None
        self._asked_s = self.exposure_s = settings.exposure
        self._locked_from = self._last_asked = -math.inf
        self._fingerprint: int | None = None
        self._used = False
        self._blank_repeat = False
        self._tears = TearWatch()
        self._held: dict[str, float] = {}
        self._locked: dict[str, float] = {}

    @property
    def identity(self) -> Identity:
        settings = self._settings
        model = f"{settings.width}x{settings.height} camera ({self._backend.name})"
        return Identity(
            model, firmware=f"OpenCV {cv2.__version__}", address=controls.address(settings)
        )

    def connect(self) -> None:
        with self._streaming():
            pass

    def frame_after(self, moment: float) -> Frame:
        self._clock.sleep(moment - self._clock.now() - _LONGEST_DRAIN_S)
        self._last_asked = moment
        return self.next_frame()

    def next_frame(self) -> Frame:
        with self._streaming() as stream:
            frame, repeated = self._take(stream, self._last_asked)
        self._used = True
        self._blank_repeat |= repeated
        return frame

    def set_exposure(self, seconds: float) -> float:
        if not 0 < seconds < math.inf:
            raise ValueError(f"an exposure must be above zero, not {seconds}")
        with self._streaming() as stream:
            if seconds not in (self._asked_s, self.exposure_s):
                self._lock_exposure(stream, seconds)
        return self.exposure_s

    def look(self) -> dict[str, float]:
        with self._streaming() as stream:
            return controls.read_look(stream.capture, self._settings, self._backend)

    def hold_look(self, look: Mapping[str, float]) -> None:
        """Opening the camera again also restores whatever else another program has changed."""
        self._held = dict(look)
        with self._streaming() as stream:
            if changes := self._changes(stream):
                log.info("Setting the camera back: %s", changes)
                self.close()
            elif self._backend.exposure and not self._backend.exposure.reads_back:
                controls.set_look(stream.capture, self._held, self._backend)
                self._await_controls(stream)
        self.connect()

    def verify(self) -> None:
        """A frame unlike the last one proves that all before it were live. A queued one will do."""
        used, self._used = self._used, False
        with self._streaming() as stream:
            if not used:
                self._take(stream, self._clock.now())
            self._take(stream, None)
            if changes := self._changes(stream):
                raise controls.meddled(f"a camera control changed during the test: {changes}")
        if self._blank_repeat:
            self._blank_repeat = False
            self.close()
            raise BenchError(
                "camera",
                "the camera sends the same blank frame again and again",
                "Take off the lens cap, check the aperture, and plug the camera in again.",
            )

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            with suppress(cv2.error), controls.quiet_opencv():
                stream.capture.release()

    def _changes(self, stream: Stream) -> str:
        return controls.changes(stream.capture, self._locked | self._held, self._backend)

    def _take(self, stream: Stream, moment: float | None) -> tuple[Frame, bool]:
        """A frame, and whether it is blank and the same as the one before.

        Noise makes any two live frames differ, unless they are wholly black or white. With no
        `moment`, any frame will do and its times are unknown.
        """
        tries = torn = 0
        while tries < _TRIES:
            if moment is None:
                stream.grab()
                start = middle = -math.inf
            else:
                start, middle = stream.grab_after(max(moment, self._locked_from), self.exposure_s)
            image = stream.image()
            if image is not None and moment is not None and self._tears.torn(image):
                log.info("A frame arrived torn, and is taken again")
                if (torn := torn + 1) < _MOST_TORN:
                    continue
                message = f"{torn} frames in a row arrived torn"
                raise BenchError("camera", message, "Use a shorter USB cable, and no hub.")
            tries += 1
            if image is None:
                continue
            fingerprint = zlib.crc32(image[::8].tobytes())
            repeated, self._fingerprint = fingerprint == self._fingerprint, fingerprint
            self._blank_repeat &= repeated
            if not repeated or _blank(image):
                return Frame(image, start, middle, self.exposure_s), repeated
        raise frozen(f"{_TRIES} frames in a row were damaged, or the same to the last bit")

    @contextmanager
    def _streaming(self) -> Iterator[Stream]:
        idle_s = self._clock.now() - self._stream.last_grab_at if self._stream else 0.0
        if self._backend.is_stream and idle_s > _STREAM_IDLE_S:
            self.close()
        try:
            with controls.quiet_opencv():
                yield self._stream or self._open()
        except cv2.error as error:
            self.close()
            message = f"OpenCV failed on the camera: {str(error).strip()}"
            raise BenchError("camera", message, self._backend.absent_fix) from error
        except BaseException:
            self.close()
            raise

    def _open(self) -> Stream:
        capture = controls.open_capture(self._settings, self._backend, self._factory)
        stream = self._stream = Stream(capture, self._settings, self._backend, self._clock)
        controls.set_format(capture, self._settings, self._backend)
        stream.grab()  # many cameras forget their controls when the stream starts
        stream.image()  # only a frame shows the size that the camera has really chosen
        controls.lock_picture(capture, self._settings, self._backend)
        controls.set_look(capture, self._held, self._backend)
        self._lock_exposure(stream, self._asked_s)
        self._locked = controls.read(capture, self._backend)
        if changes := self._changes(stream):
            raise controls.meddled(
                f"a camera control cannot be set as it was calibrated: {changes}"
            )
        return stream

    def _lock_exposure(self, stream: Stream, seconds: float) -> None:
        """A camera may keep its frame rate and cut the exposure short, whatever it reads back.

        It is then given one that fits, so that every opening has the same, known exposure.
        """
        self._expose_for(stream, seconds)
        if stream.stamped and stream.period_s < _FITS * self.exposure_s:
            stream.refine_period()
            if stream.period_s < _FITS * self.exposure_s:
                self._expose_for(stream, _FITS / _usual_rate(1 / stream.period_s))
        self._asked_s = seconds

    def _expose_for(self, stream: Stream, seconds: float) -> None:
        taken = controls.lock_exposure(stream.capture, seconds, self._settings, self._backend)
        self._await_controls(stream)
        self.exposure_s = taken
        stream.learn_timing(self._locked_from)
        self._locked |= controls.read(stream.capture, self._backend, controls.EXPOSURE)

    def _await_controls(self, stream: Stream) -> None:
        if self._backend.exposure is not None:
            period = max(stream.period_s, self.exposure_s)
            self._locked_from = self._clock.now() + (self._settings.control_frames - 1) * period


def _usual_rate(measured: float) -> float:
    nearest = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    return nearest if abs(nearest / measured - 1) < 0.03 else measured


def _blank(image: NDArray[np.uint8]) -> bool:
    return int(np.ptp(image[::8])) <= 4


def open_camera(
    settings: CameraSettings, clock: Clock, capture: CaptureFactory = cv2.VideoCapture
) -> OpenCvCamera:
    """A camera that is streaming, with its controls locked. Raises BenchError."""
    camera = OpenCvCamera(settings, clock, capture)
    camera.connect()
    return camera
