"""Make clips: a drawn module that runs a script, or any pictures, before a camera in the hand."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter1d

from tests.reading.scenes import GEOMETRY, LOOKS, clutter, dots_of, random_screen

FOURCC = {".avi": "MJPG", ".mp4": "mp4v", ".mov": "mp4v", ".webm": "VP80"}
PER_MM = 10


@dataclass(frozen=True)
class Step:
    """`cursor` is a (row, col) that blinks as `blink`: a "block" or an "underline"."""

    seconds: float
    text: list[str]
    cursor: tuple[int, int] | None = None
    blink: str = "block"
    light: float = 1.0

    def dots(self, elapsed_s):
        dots = dots_of(self.text).astype(np.float32)
        if self.cursor and elapsed_s % 0.82 > 0.41:
            dots[self.cursor][0 if self.blink == "block" else 7 :] = 1
        return dots


def perform(script, fps, look="yellow-green", *, lag_s=0.05, seed=0):
    """Square-on pictures of a module among clutter. Its dots switch with time constant `lag_s`."""
    rows, cols = len(script[0].text), len(script[0].text[0])
    dot, cell, window = (np.array(pair) * PER_MM for pair in GEOMETRY[cols, rows])
    width, height = window.astype(int)
    origin = (window - cell * (cols - 1, rows - 1) - dot * (5, 8)) / 2
    across = _cover(width, origin[0] + cell[0] * np.arange(cols), dot[0], 5)
    down = _cover(height, origin[1] + cell[1] * np.arange(rows), dot[1], 8)
    rim = 20 * PER_MM
    scene = cv2.resize(clutter(np.random.default_rng(seed)), (width + 2 * rim, height + 2 * rim))
    for inset, colour in ((12, (50, 100, 20)), (16, 14)):
        scene[inset * PER_MM : -inset * PER_MM, inset * PER_MM : -inset * PER_MM] = colour
    ground, lit = np.array(LOOKS[look], dtype=np.float32)
    glow = np.linspace(0.8, 1.05, width, dtype=np.float32)[:, None]
    levels = script[0].dots(0)
    for step, elapsed_s in _ticks(script, fps):
        wanted = step.dots(elapsed_s)
        levels = wanted + (levels - wanted) * np.exp(-1 / (fps * lag_s))
        ink = down @ (0.05 + 0.95 * levels).swapaxes(1, 2).reshape(8 * rows, -1) @ across.T
        glass = (ground + ink[..., None] * (lit - ground)) * glow * step.light
        scene[rim:-rim, rim:-rim] = glass.clip(0, 255)
        yield scene.copy()


def _cover(pixels, starts, dot, count):
    """How much of each pixel along a line each dot covers."""
    first = (starts[:, None] + dot * np.arange(count)).ravel()
    places = np.arange(pixels)[:, None]
    cover = np.minimum(places + 1, first + 0.92 * dot) - np.maximum(places, first)
    return cover.clip(0, 1).astype(np.float32)


def _ticks(script, fps):
    for step, (first, last) in zip(script, frames_of(script, fps), strict=True):
        for index in range(last - first + 1):
            yield step, index / fps


def frames_of(script, fps):
    """Each step's first and last frame."""
    ends = np.rint(np.cumsum([0, *(step.seconds for step in script)]) * fps).astype(int).tolist()
    return [(first, following - 1) for first, following in pairwise(ends)]


def film(pictures, fps, scale, *, shake=0.0, flicker=0.0, noise=2.0, angle=0.0, seed=0):
    """`shake` is how far the camera wanders, as a share of the picture's width."""
    rng = np.random.default_rng(seed)
    slow, quick = (gaussian_filter1d(rng.normal(size=(4000, 7)), s * fps, 0) for s in (0.7, 0.05))
    wander = slow / slow.std(axis=0) + 0.06 * quick / quick.std(axis=0)
    grain = None
    for index, picture in enumerate(pictures):
        small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        height, width = (side // 2 * 2 for side in small.shape[:2])
        exposure = []
        for share in (0, 0.25, 0.5) if shake else (0,):  # the shutter is open for half the frame
            place = shake * (wander[index] + share * (wander[index + 1] - wander[index]))
            warp = _camera(place, angle, width, height)
            exposure.append(
                cv2.warpPerspective(small, warp, (width, height), None, cv2.INTER_CUBIC, 1)
            )
        gain = 1 + flicker * (wander[index, 6] + 0.3 * rng.normal())
        if grain is None:
            grain = noise * rng.standard_normal((height + 64, width + 64, 3), dtype=np.float32)
        top, left = rng.integers(64, size=2)
        seen = sum(each.astype(np.float32) for each in exposure) * np.float32(gain / len(exposure))
        seen = cv2.GaussianBlur(seen, (0, 0), 0.5) + grain[top : top + height, left : left + width]
        yield seen.clip(0, 255).astype(np.uint8)


def _camera(place, angle, width, height):
    x, y, turn, zoom, tilt_x, tilt_y = place[:6]
    warp = np.vstack([cv2.getRotationMatrix2D((0, 0), angle + 60 * turn, 1 + zoom), (0, 0, 1)])
    warp[:2, 2] = x * width, y * width
    warp[2, :2] = tilt_x / width, tilt_y / width
    centre = np.array([[1, 0, width / 2], [0, 1, height / 2], [0, 0, 1]])
    return centre @ warp @ np.linalg.inv(centre)


def save(path, frames, fps):
    if path.suffix == ".gif":
        first, *rest = (Image.fromarray(frame[..., ::-1]) for frame in frames)
        first.save(path, save_all=True, append_images=rest, duration=1000 / fps)
        return path
    video = None
    for frame in frames:
        code = cv2.VideoWriter.fourcc(*FOURCC[path.suffix])
        video = video or cv2.VideoWriter(str(path), code, fps, frame.shape[1::-1])
        video.write(frame)
    video.release()
    return path


def random_script(rng, cols, rows):
    """Whole screens, a counter, a cursor, a blank and a scroll, each step a screen of its own."""

    def screen():
        return random_screen(rng, cols, rows)

    count, base = int(rng.integers(100, 900)), screen()
    counter = [Step(0.6, [f"N={count + n}".ljust(cols), *base[1:]]) for n in range(4)]
    place = int(rng.integers(rows)), int(rng.integers(cols))
    cursor = [Step(2.1, screen(), place, rng.choice(["block", "underline"]))]
    banner = "Scrolling text goes by, 0123456789 " * 3
    scroll = [Step(0.35, [banner[n : n + cols], *base[1:]]) for n in range(5)]
    parts = [counter, cursor, scroll, [Step(0.8, [" " * cols] * rows)], [Step(1, screen())]]
    return [step for index in rng.permutation(len(parts)) for step in parts[index]]
