"""The virtual camera, looking down at whatever is in the nest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import cv2
import numpy as np

from bench.sim.optics import mjpeg
from bench.sim.optics.habits import Habits, draw_habits
from bench.sim.optics.lens import HEIGHT, Knock, Lens
from bench.sim.optics.maths import Floats, Pixels, luminance
from bench.sim.optics.motion import Motion
from bench.sim.optics.panel import Panel
from bench.sim.optics.scene import Scene
from bench.sim.optics.sensor import Sensor, Shot
from bench.sim.optics.surround import NEST, Surround
from bench.sim.optics.uvc import FRAME_S, LOOK_CONTROLS, Exposure, VirtualCapture
from bench.sim.ports import DriveSource, World

GOOD_EXPOSURE_S = 0.04  # the aperture is set for this
_NEUTRAL_KELVIN = 4600
_BLURRED_PX = 4.0
_OVEREXPOSED = 5.0
_MAINS_HZ, _MAINS_FLICKER = 100, 0.3
_ROOM_LIGHT_RETURNED = 0.01  # by the transflector of a positive panel, against its backlight
_STILL = 0.04  # of a dot's swing in a frame: noise reduction takes anything slower for noise
_USUAL_QUALITY = 88


@dataclass
class _Unit:
    panel: Panel
    motion: Motion
    scene: Scene | None = None


class VirtualCamera:
    """`seed` fixes the lens, the stand, the dust, the tone curve and the strength of each habit.

    An `ideal` camera has none of a webcam's habits. Set it before the camera is opened.
    With `ignores_exposure` it accepts and reads back any exposure, and keeps its own.
    """

    def __init__(
        self,
        world: World,
        drives: DriveSource,
        *,
        seed: int = 0,
        ignores_exposure: bool = False,
        ideal: bool = False,
    ) -> None:
        self._world, self._drives, self._seed = world, drives, seed % 2**64
        self.ignores_exposure, self.ideal = ignores_exposure, ideal
        self._look = {control: first for control, (_, _, first) in LOOK_CONTROLS.items()}
        self._before_meddling: dict[int, int] = {}
        self.tears: Iterator[bool] = repeat(False)  # a test's word on each frame that is drawn
        self._knock = Knock()
        self._unit: _Unit | None = None
        self._exposure: Exposure | None = None
        self._picture: Pixels | None = None
        self._empty_nest = np.full((1, 1, 3), NEST, dtype=np.float32)

    @cached_property
    def habits(self) -> Habits:
        return draw_habits(self._seed, self.ideal)

    @cached_property
    def sensor(self) -> Sensor:
        return Sensor(self._seed, self.habits)

    def look_controls(self) -> dict[int, int]:
        """Write to it to be another program. Under `camera_control`, one holds a control."""
        if self._unit and self._world.struck("camera_control"):
            control = list(LOOK_CONTROLS)[self._unit.panel.seed % len(LOOK_CONTROLS)]
            before = self._before_meddling.setdefault(control, self._look[control])
            self._look[control] = math.ceil(1.3 * before) or 1
        return self._look

    def insert(self, panel: Panel | None) -> None:
        """Seat a unit, with its dots at rest, or empty the nest."""
        now = self._world.now()
        self._look |= self._before_meddling
        self._before_meddling = {}
        self._unit = _Unit(panel, Motion(panel, self._drives, now)) if panel else None

    def wipe_unit(self) -> None:
        if self._unit:
            self._unit.panel.wipe()
            self._unit.scene = None

    def knock(
        self, x_mm: float = 0.0, y_mm: float = 0.0, degrees: float = 0.0, zoom: float = 1.0
    ) -> None:
        """Move the camera away from where it was set up. No arguments put it back."""
        self._knock = Knock(x_mm, y_mm, degrees, zoom)
        if self._unit:
            self._unit.scene = None

    def lens(self, panel: Panel) -> Lens:
        return Lens(self._seed, panel.glass.viewing_area_mm, self._knock, self.habits.room_light)

    def dot_pixels(self, panel: Panel) -> Floats:
        """The true (x, y) pixel of each dot's centre, indexed by row, col, y, x."""
        places = np.stack(np.meshgrid(panel.layout.x.centres, panel.layout.y.centres), axis=-1)
        pixels = self.lens(panel).to_pixels(places, panel.seating)
        return pixels.reshape(panel.glass.rows, 8, panel.glass.cols, 5, 2).transpose(0, 2, 1, 3, 4)

    def open_capture(
        self, source: int | str = 0, api: int = cv2.CAP_ANY, params: Sequence[int] = ()
    ) -> VirtualCapture:
        """Stands in for `cv2.VideoCapture`. It opens under any name, through V4L2 alone."""
        opened = api in (cv2.CAP_ANY, cv2.CAP_V4L2) and not self._world.struck("camera_unplug")
        return VirtualCapture(self._world, self, opened)

    def grabbed(self, exposure: Exposure) -> None:
        if self._exposure is None or not self._world.struck("camera_frozen"):
            self._exposure, self._picture = exposure, None

    def use_wait(self) -> None:
        if self._unit:
            self._scene(self._unit)

    def draw(self) -> Pixels:
        if self._picture is not None:
            return self._picture.copy()
        assert self._exposure is not None
        picture = self._sent(self._render(self._exposure), self._exposure)
        if self._world.struck("camera_frozen"):
            self._picture = picture.copy()
        return picture

    def _scene(self, unit: _Unit) -> Scene:
        if unit.scene is None:
            unit.scene = Scene(unit.panel, self.lens(unit.panel), Surround(unit.panel.glass))
        return unit.scene

    def _sent(self, picture: Pixels, exposure: Exposure) -> Pixels:
        """Now and then a frame loses a packet on its way."""
        habits, rng = (
            self.habits,
            np.random.default_rng([self._series(), round(exposure.end * 1e6)]),
        )
        unlucky = next(self.tears, False) or rng.random() < habits.torn_share
        if not (unlucky and exposure.compressed):
            return picture
        quality = habits.jpeg_quality or _USUAL_QUALITY
        return mjpeg.torn(picture, quality, habits.restart_blocks, rng)

    def _series(self) -> int:
        panel = self._unit.panel if self._unit else None
        return self._seed + ((panel.attempt << 128) + (panel.seed << 64) if panel else 0)

    def _render(self, exposure: Exposure) -> Pixels:
        """The same exposure always gives the same picture, noise included."""
        seconds = GOOD_EXPOSURE_S if self.ignores_exposure else exposure.seconds
        start, unit = exposure.end - (seconds or GOOD_EXPOSURE_S), self._unit
        if unit is None or start - self.habits.readout_s < unit.motion.inserted_at:
            shot = self._shot(exposure, seconds, np.full(3, NEST))
            return self.sensor.picture_of(self._empty_nest, shot)
        panel, scene = unit.panel, self._scene(unit)
        with self._world.lock:
            dots, led = self._expose(unit, start, exposure.end)
        room = 1 + _MAINS_FLICKER * float(np.sinc(_MAINS_HZ * (exposure.end - start))) * math.sin(
            math.pi * _MAINS_HZ * (start + exposure.end)
        )
        led += 0.0 if panel.negative else _ROOM_LIGHT_RETURNED * room
        mean = 0.4 * led * (panel.rest + (panel.turned - panel.rest) * dots.mean() / 2) + NEST
        planes = scene.light(dots, led)
        for plane, tint in zip(planes, self.habits.room_tint, strict=True):
            cv2.scaleAdd(scene.room, room * tint, plane, dst=plane)
        shot = self._shot(exposure, seconds, mean)
        return self.sensor.picture(scene, planes, led * panel.bright, shot)

    def _expose(self, unit: _Unit, start: float, end: float) -> tuple[Floats, float]:
        """As `Motion.expose`, through a rolling shutter and noise reduction between frames."""
        habits, rows = self.habits, self._scene(unit).box[0]
        if not habits.readout_s:
            return unit.motion.expose(start, end)
        early = habits.readout_s * (1 - np.array([rows.start, rows.stop]) / HEIGHT)
        (top, first), (bottom, last) = (unit.motion.expose(start - s, end - s) for s in early)
        layout = unit.panel.layout
        dots = top + (bottom - top) * (layout.y.centres / layout.y.window)[:, None]
        step = (bottom - top) * FRAME_S / (early[0] - early[1])
        lag = (
            habits.frame_memory / (1 - habits.frame_memory) * step * np.exp(-((step / _STILL) ** 2))
        )
        return dots - lag, (first + last) / 2

    def _shot(self, exposure: Exposure, seconds: float | None, mean: Floats) -> Shot:
        """Automatic modes aim at a mid-grey average, which is wrong for a lit panel in the dark."""
        if seconds is None:
            gain = min(0.18 / float(luminance(mean)), 8.0) * (1 + 0.05 * math.sin(exposure.end * 3))
        else:
            gain = self.habits.aperture * exposure.gain * seconds / GOOD_EXPOSURE_S
        if self._world.struck("camera_overexposed"):
            gain *= _OVEREXPOSED
        if exposure.kelvin is None:
            balance = np.clip(np.sqrt(mean[1] / mean), 0.5, 2)
        else:
            balance = (exposure.kelvin / _NEUTRAL_KELVIN) ** np.array([-0.8, 0, 0.6])
        if exposure.focus_error is None:
            defocus = 2 * max(math.sin(exposure.end * 2), 0)
        else:
            defocus = abs(exposure.focus_error) / 10
        if self._world.struck("camera_blur"):
            defocus += _BLURRED_PX
        blue, green, red = (gain * balance).tolist()
        middle = exposure.end - ((seconds or GOOD_EXPOSURE_S) + self.habits.readout_s) / 2
        gains = blue, green, red
        return Shot(gains, defocus, self._series(), middle, exposure.look, exposure.compressed)
