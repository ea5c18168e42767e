"""The camera on its stand: which point of the nest each pixel sees, and how brightly."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from bench.sim.optics.maths import Floats, Pixels
from bench.sim.optics.panel import Seating

WIDTH, HEIGHT = 1920, 1080
BLUR_PX = 0.75  # standard deviation, with the pixel's own width
CENTRE = np.array([WIDTH - 1, HEIGHT - 1]) / 2
CORNER_PX = math.hypot(*CENTRE)
_GLARE = 0.0006, 0.002  # in a good shroud: everywhere, and more in the reflection


@dataclass(frozen=True)
class Knock:
    """How far the camera has moved since it was set up."""

    x_mm: float = 0.0
    y_mm: float = 0.0
    degrees: float = 0.0
    zoom: float = 1.0


def _pose(shift: tuple[float, float], degrees: float, tilt: tuple[float, float]) -> Floats:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, -sin, shift[0]], [sin, cos, shift[1]], [*tilt, 1.0]])


class Lens:
    """Framed as an engineer would for one viewing area: the window fills 84% of the width."""

    def __init__(
        self, seed: int, window: tuple[float, float], knock: Knock, room_light: float = 0.0
    ) -> None:
        rng = np.random.default_rng([seed, 0x1E45])
        self.mm_per_px = max(window[0] / 0.84 / WIDTH, window[1] / 0.6 / HEIGHT) / knock.zoom
        self._window = window
        self._barrel = rng.uniform(0.012, 0.025)
        self._vignetting = rng.uniform(0.1, 0.16)
        x, y, degrees, tilt_x, tilt_y = rng.uniform(-1, 1, 5) * (0.8, 0.8, 0.6, 2e-4, 4e-4)
        shift = x + knock.x_mm, y + knock.y_mm
        self._to_nest = _pose(shift, degrees + knock.degrees, (tilt_x, tilt_y))
        self._glare = rng.uniform((500, 400, 0.5), (1400, 680, 1.2))
        self._room_light = room_light

    def to_glass(self, pixels: Floats, seating: Seating) -> Floats:
        """Millimetres from the window's top left corner, for an array of (x, y) pixels."""
        offset = pixels - CENTRE
        ideal = offset * (1 + self._barrel * _radius_squared(offset))[..., None]
        return _project(ideal, self._homography(seating))

    def to_pixels(self, millimetres: Floats, seating: Seating) -> Floats:
        ideal = _project(millimetres, np.linalg.inv(self._homography(seating)))
        offset = ideal
        for _ in range(6):
            offset = ideal / (1 + self._barrel * _radius_squared(offset))[..., None]
        return np.asarray(offset + CENTRE)

    def falloff(self, pixels: Floats) -> Floats:
        return np.asarray(1 - self._vignetting * _radius_squared(pixels - CENTRE))

    def glare(self, pixels: Floats) -> Floats:
        """The room's light on the glass, with a slanting reflection of the gap in the shroud."""
        x, y, slant = self._glare
        across = pixels[..., 0] - x + slant * (pixels[..., 1] - y)
        everywhere, reflection = _GLARE
        streak = (reflection + self._room_light / 2) * np.exp(-((across / 160) ** 2))
        return np.asarray(everywhere + self._room_light + streak)

    def _homography(self, seating: Seating) -> Floats:
        seat = _pose(seating.shift_mm, seating.degrees, seating.tilt)
        corner = _pose((self._window[0] / 2, self._window[1] / 2), 0, (0, 0))
        return np.asarray(corner @ seat @ self._to_nest @ np.diag([*[self.mm_per_px] * 2, 1]))


def _radius_squared(offset: Floats) -> Floats:
    return np.asarray((offset[..., 0] ** 2 + offset[..., 1] ** 2) / CORNER_PX**2)


def _project(points: Floats, homography: Floats) -> Floats:
    moved: Pixels = cv2.perspectiveTransform(points.reshape(-1, 1, 2), homography)
    return moved.reshape(points.shape)


def sample_grid(left: int, top: int, width: int, height: int, step: int) -> Floats:
    """The pixel at the middle of each `step` x `step` block of a rectangle."""
    across = left + (step - 1) / 2 + np.arange(0, width, step)
    down = top + (step - 1) / 2 + np.arange(0, height, step)
    return np.stack(np.meshgrid(across, down), axis=-1)
