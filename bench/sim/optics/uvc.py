"""A USB camera as `cv2.VideoCapture` shows it through V4L2, bad habits included.

It starts at 640x480 in YUYV, with exposure, white balance and focus automatic. It queues four
frames and drops newer ones. A control takes two frames to reach the picture. A handle that has
been unplugged stays dead, though `isOpened` goes on saying True. The controls of the picture's look
belong to the device, so they keep what another program left in them.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Protocol

import cv2

from bench.sim.optics.habits import Habits
from bench.sim.optics.maths import Pixels
from bench.sim.ports import World

QUEUED_FRAMES = 4
FRAME_S = 0.04
_YUYV_FULL_HD_FRAME_S = 0.2  # all that USB 2 can carry uncompressed
_CONTROL_DELAY_FRAMES = 2
_SIZES = ((640, 480), (1280, 720), (1920, 1080))
_MJPG, _YUYV = cv2.VideoWriter.fourcc(*"MJPG"), cv2.VideoWriter.fourcc(*"YUYV")
_MANUAL, _AUTOMATIC = 1, 3

# Least, greatest and first value.
_CONTROLS = {
    cv2.CAP_PROP_AUTO_EXPOSURE: (_MANUAL, _AUTOMATIC, _AUTOMATIC),
    cv2.CAP_PROP_EXPOSURE: (3, 2047, 250),
    cv2.CAP_PROP_GAIN: (0, 255, 0),
    cv2.CAP_PROP_AUTO_WB: (0, 1, 1),
    cv2.CAP_PROP_WB_TEMPERATURE: (2800, 6500, 4600),
    cv2.CAP_PROP_AUTOFOCUS: (0, 1, 1),
    cv2.CAP_PROP_FOCUS: (0, 250, 120),
}
LOOK_CONTROLS = {
    cv2.CAP_PROP_BRIGHTNESS: (0, 255, 128),
    cv2.CAP_PROP_CONTRAST: (0, 255, 128),
    cv2.CAP_PROP_SATURATION: (0, 255, 128),
    cv2.CAP_PROP_SHARPNESS: (0, 255, 128),
    cv2.CAP_PROP_GAMMA: (72, 500, 100),
    cv2.CAP_PROP_BACKLIGHT: (0, 2, 0),
}
# A control is refused while its automatic mode has this value.
_OVERRULED = {
    cv2.CAP_PROP_EXPOSURE: (cv2.CAP_PROP_AUTO_EXPOSURE, _AUTOMATIC),
    cv2.CAP_PROP_WB_TEMPERATURE: (cv2.CAP_PROP_AUTO_WB, 1),
    cv2.CAP_PROP_FOCUS: (cv2.CAP_PROP_AUTOFOCUS, 1),
}


@dataclass(frozen=True)
class Look:
    """What the controls of the picture's look do. `brightness` is in levels, the rest factors."""

    brightness: float
    contrast: float
    saturation: float
    sharpness: float
    gamma: float


@dataclass(frozen=True)
class Exposure:
    """A frame that has been taken and not yet drawn. None stands for an automatic mode.

    `end` is when the exposure of its last row ended.
    """

    end: float
    seconds: float | None
    gain: float
    kelvin: float | None
    focus_error: float | None
    look: Look
    compressed: bool


class Imager(Protocol):
    @property
    def habits(self) -> Habits: ...

    def look_controls(self) -> dict[int, int]:
        """The device's own, which every handle shares."""

    def grabbed(self, exposure: Exposure) -> None: ...

    def draw(self) -> Pixels:
        """The picture of the frame that was grabbed last."""

    def use_wait(self) -> None:
        """Do now what would otherwise delay a frame."""


class VirtualCapture:
    def __init__(self, world: World, imager: Imager, opened: bool) -> None:
        self._world, self._imager, self._opened = world, imager, opened
        self._dead = False
        self._controls = {control: first for control, (_, _, first) in _CONTROLS.items()}
        self._controls |= imager.look_controls()
        self._changes = deque([(-math.inf, dict(self._controls))])
        self._size, self._fourcc = _SIZES[0], _YUYV
        self._asked_size: dict[int, int] = {}
        self._queue: deque[Exposure] = deque()
        self._next_end: float | None = None
        self._held: Exposure | None = None

    def isOpened(self) -> bool:
        return self._opened

    def getBackendName(self) -> str:
        return "V4L2"

    def release(self) -> None:
        self._opened = False

    def get(self, prop: int) -> float:
        if not self._opened:
            return 0.0
        known: dict[int, float] = {
            cv2.CAP_PROP_FRAME_WIDTH: self._size[0],
            cv2.CAP_PROP_FRAME_HEIGHT: self._size[1],
            cv2.CAP_PROP_FOURCC: self._fourcc,
            cv2.CAP_PROP_FPS: 1 / self._shortest_frame(),
            cv2.CAP_PROP_BUFFERSIZE: QUEUED_FRAMES,
            cv2.CAP_PROP_POS_MSEC: self._stamp() * 1000,
        }
        if prop in LOOK_CONTROLS:
            self._notice_other_programs()
        if prop == cv2.CAP_PROP_EXPOSURE and self._alive():
            habits, asked = self._imager.habits, self._controls[prop]
            return float(asked if habits.echoes_exposure else habits.exposure_taken(asked))
        return float(known.get(prop, self._controls.get(prop, -1) if self._alive() else -1))

    def set(self, prop: int, value: float) -> bool:
        if not self._alive():
            return False
        if prop in self._controls:
            return self._set_control(prop, round(value))
        if prop in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT):
            self._set_size(prop, round(value))
        elif prop == cv2.CAP_PROP_FOURCC and value in (_MJPG, _YUYV):
            self._fourcc = round(value)
            self._stop_stream()
        else:
            return prop in (cv2.CAP_PROP_FPS, cv2.CAP_PROP_BUFFERSIZE)  # accepted, to no effect
        return True

    def grab(self) -> bool:
        self._held = None
        if not self._alive():
            return False
        self._notice_other_programs()
        if self._next_end is None:
            self._next_end = self._world.now() + self._frame_time(self._controls)
        self._take_frames(self._world.now())
        if not self._queue:
            due = self._next_end
            if self._world.realtime:
                self._imager.use_wait()
            self._world.sleep(due - self._world.now())
            self._take_frames(max(due, self._world.now()))
        if not self._alive():
            return False
        self._held = self._queue.popleft()
        self._imager.grabbed(self._held)
        return True

    def retrieve(self) -> tuple[bool, Pixels | None]:
        if self._held is None or not self._opened:
            return False, None
        picture = self._imager.draw()
        height, width = picture.shape[:2]
        if self._size != (width, height):
            crop = (width - height * self._size[0] // self._size[1]) // 2
            cropped = picture[:, crop : width - crop]
            picture = cv2.resize(cropped, self._size, interpolation=cv2.INTER_AREA)
        return True, picture

    def read(self) -> tuple[bool, Pixels | None]:
        return self.retrieve() if self.grab() else (False, None)

    def _alive(self) -> bool:
        self._dead = self._dead or self._world.struck("camera_unplug")
        return self._opened and not self._dead

    def _stamp(self) -> float:
        """When the first row of the frame in hand arrived."""
        return self._held.end - self._imager.habits.readout_s if self._held else 0.0

    def _notice_other_programs(self) -> None:
        for control, value in self._imager.look_controls().items():
            if value != self._controls[control]:
                self._set_control(control, value)

    def _set_control(self, control: int, value: int) -> bool:
        if control in _OVERRULED:
            mode, automatic = _OVERRULED[control]
            if self._controls[mode] == automatic:
                return False
        if control == cv2.CAP_PROP_AUTO_EXPOSURE and value not in (_MANUAL, _AUTOMATIC):
            return False
        least, greatest, _ = (_CONTROLS | LOOK_CONTROLS)[control]
        self._controls[control] = min(max(value, least), greatest)
        if control in LOOK_CONTROLS:
            self._imager.look_controls()[control] = self._controls[control]
        effective = -math.inf
        if self._next_end is not None:
            self._take_frames(self._world.now())
            effective = self._next_end + (_CONTROL_DELAY_FRAMES - 1.5) * self._shortest_frame()
        self._changes.append((effective, dict(self._controls)))
        return True

    def _set_size(self, side: int, pixels: int) -> None:
        self._asked_size[side] = pixels
        if len(self._asked_size) == 2:
            asked = [self._asked_size.pop(side) for side in sorted(self._asked_size)]
            self._size = min(_SIZES, key=lambda size: math.dist(size, asked))
            self._stop_stream()

    def _stop_stream(self) -> None:
        self._queue.clear()
        self._next_end = self._held = None

    def _shortest_frame(self) -> float:
        uncompressed = self._fourcc == _YUYV and self._size == _SIZES[-1]
        return _YUYV_FULL_HD_FRAME_S if uncompressed else FRAME_S

    def _frame_time(self, controls: dict[int, int]) -> float:
        return max(self._shortest_frame(), self._seconds(controls) or 0.0)

    def _controls_from(self, start: float) -> dict[int, int]:
        while len(self._changes) > 1 and self._changes[1][0] <= start:
            self._changes.popleft()
        return self._changes[0][1]

    def _take_frames(self, until: float) -> None:
        """Run the sensor up to this time. A frame that finds no free buffer is lost."""
        while self._next_end is not None and self._next_end <= until:
            end = self._next_end
            if len(self._queue) < QUEUED_FRAMES:
                self._queue.append(self._exposure(end, self._controls_from(-math.inf)))
            frame_time = self._frame_time(self._controls_from(end))
            if len(self._queue) == QUEUED_FRAMES and len(self._changes) == 1:
                end += (until - end) // frame_time * frame_time
            self._next_end = end + frame_time

    def _seconds(self, controls: dict[int, int]) -> float | None:
        if controls[cv2.CAP_PROP_AUTO_EXPOSURE] != _MANUAL:
            return None
        return self._imager.habits.exposure_taken(controls[cv2.CAP_PROP_EXPOSURE]) / 10_000

    def _exposure(self, end: float, controls: dict[int, int]) -> Exposure:
        focus_error = controls[cv2.CAP_PROP_FOCUS] - _CONTROLS[cv2.CAP_PROP_FOCUS][2]
        kelvin = controls[cv2.CAP_PROP_WB_TEMPERATURE]
        return Exposure(
            end=end,
            seconds=self._seconds(controls),
            gain=2 ** (controls[cv2.CAP_PROP_GAIN] / 64 + controls[cv2.CAP_PROP_BACKLIGHT] / 4),
            kelvin=None if controls[cv2.CAP_PROP_AUTO_WB] else kelvin,
            focus_error=None if controls[cv2.CAP_PROP_AUTOFOCUS] else focus_error,
            look=Look(
                brightness=(controls[cv2.CAP_PROP_BRIGHTNESS] - 128) / 2,
                contrast=controls[cv2.CAP_PROP_CONTRAST] / 128,
                saturation=controls[cv2.CAP_PROP_SATURATION] / 128,
                sharpness=controls[cv2.CAP_PROP_SHARPNESS] / 128,
                gamma=controls[cv2.CAP_PROP_GAMMA] / 100,
            ),
            compressed=self._fourcc == _MJPG,
        )
