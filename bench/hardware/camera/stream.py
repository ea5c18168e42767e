"""One open capture, as a run of frames with known times."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from bench.core.clock import Clock
from bench.core.errors import BenchError
from bench.hardware.camera.backends import Backend, Capture
from bench.hardware.camera.settings import CameraSettings
from bench.hardware.camera.timing import (
    Grab,
    StampTimer,
    WaitTimer,
    frame_period,
    trusted_stamps,
)

_INSTANT_S = 0.002  # no camera that we drive is this fast
_PERIOD_FRAMES = 13
_GAVE_UP_S = 0.5  # a grab that fails sooner has found the camera gone
_MAX_BACKLOG = 20_000  # frames; a capture that never waits must not hold us for ever
_FROZEN_FIX = "Unplug the camera and plug it in again, on a port of its own rather than a hub."


def frozen(symptom: str) -> BenchError:
    return BenchError("camera", f"the camera is frozen: {symptom}", _FROZEN_FIX)


class Stream:
    def __init__(
        self, capture: Capture, settings: CameraSettings, backend: Backend, clock: Clock
    ) -> None:
        self.capture = capture
        self._settings, self._backend, self._clock = settings, backend, clock
        self.latency_s = backend.latency_s if settings.latency is None else settings.latency
        self.period_s = 1 / settings.frame_rate
        self.last_grab_at = clock.now()
        self._timer: StampTimer | WaitTimer = StampTimer()
        self._retrieved: tuple[bool, Any] | None = None

    def learn_timing(self, steady_from: float) -> None:
        """Drain the queue, then learn the frame period and whether the stamps can be trusted."""
        deadline = max(steady_from, self._clock.now()) + self._settings.timeout
        fresh: list[Grab] = []
        for _ in range(_MAX_BACKLOG):
            grab = self.grab()
            waited = grab.returned - grab.called > _INSTANT_S
            fresh = [*fresh[-5:], grab] if waited else []
            if self._learn(fresh, steady_from):
                return
            if grab.returned > deadline + 8 * (grab.returned - grab.called):
                break
        raise BenchError(
            "camera",
            f"the camera is frozen, or far faster than {self._settings.frame_rate:g} frames/s",
            "Set `frame_rate` to the camera's own, or plug the camera in again.",
        )

    def _learn(self, fresh: list[Grab], steady_from: float) -> bool:
        stamps = trusted_stamps(fresh)
        if len(stamps) >= 3 and stamps[-2] >= steady_from:
            self.period_s, self._timer = stamps[-1] - stamps[-2], StampTimer()
            return True
        if len(fresh) < 6 or fresh[1].returned < steady_from:
            return False
        period = frame_period(fresh)
        # A stream opens with a backlog, and decoding that takes a steady time too.
        if self._backend.is_stream and period * self._settings.frame_rate < 0.7:
            return False
        self.period_s, self._timer = period, WaitTimer(period, 3 if self._backend.is_stream else 2)
        return True

    @property
    def stamped(self) -> bool:
        return isinstance(self._timer, StampTimer)

    def refine_period(self) -> None:
        """USB moves each stamp by a few milliseconds, so one interval is only a rough period."""
        stamps = trusted_stamps([self.grab() for _ in range(_PERIOD_FRAMES)])
        if stamps:
            intervals = np.diff(stamps)
            self.period_s = float(intervals[intervals < 1.5 * np.median(intervals)].mean())

    def grab_after(self, moment: float, exposure_s: float) -> tuple[float, float]:
        """Grab up to a frame exposed wholly after `moment`: its earliest start and its middle."""
        doubt = self._timer.readout_s + self.latency_s
        patience = self._settings.timeout + 8 * self.period_s + doubt
        deadline = max(moment, self._clock.now()) + patience
        for _ in range(_MAX_BACKLOG):
            grab = self.grab()
            arrival = self._timer.arrival(grab)
            if arrival is not None and arrival - doubt - exposure_s >= moment:
                return arrival - doubt - exposure_s, arrival - (doubt + exposure_s) / 2
            if grab.returned > deadline:
                break
        raise BenchError(
            "camera",
            f"no frame could be proven fresh within {patience:.1f} s",
            "Give the camera a USB port or network link of its own, and close busy programs.",
        )

    def image(self) -> NDArray[np.uint8] | None:
        """Decode the frame that was grabbed last, once. None if it arrived damaged."""
        ok, image = self._retrieved or self.capture.retrieve()
        if not ok or image is None:
            return None
        width, height = self._settings.width, self._settings.height
        if image.shape != (height, width, 3) or image.dtype != np.uint8:
            size = "x".join(str(side) for side in image.shape[1::-1])
            kind = "colour" if image.shape[2:] == (3,) and image.dtype == np.uint8 else "raw"
            raise BenchError(
                "camera",
                f"the camera sends {size} {kind} frames, not {width}x{height} colour ones",
                "Set `width`, `height` and `format` to a mode that the camera offers.",
            )
        return np.asarray(image)

    def grab(self) -> Grab:
        called = self._clock.now()
        tried = called
        # DirectShow and AVFoundation give up after a second, and a camera can take longer to start.
        while not self._try_grab():
            now = self._clock.now()
            if now - tried < _GAVE_UP_S or now - called > self._settings.timeout - _GAVE_UP_S:
                raise BenchError("camera", "the camera sends no frames", self._backend.absent_fix)
            tried = now
        self.last_grab_at = self._clock.now()
        stamped = self._backend.stamps_frames
        stamp = self.capture.get(cv2.CAP_PROP_POS_MSEC) / 1000 if stamped else None
        return Grab(called, self.last_grab_at, stamp)

    def _try_grab(self) -> bool:
        self._retrieved = None
        if not self.capture.grab():
            return False
        if self._backend.grab_waits:
            return True
        self._retrieved = self.capture.retrieve()
        return self._retrieved[0]
