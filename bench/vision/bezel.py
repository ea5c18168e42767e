"""The edge of the bezel's window: where the glass ends, and a landmark that no screen changes."""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.vision.arrays import Floats, Image, sample
from bench.vision.registration import Registration
from bench.vision.sway import STILL, Sway

# Left, right, top and bottom: the axis that each side lies across, and its direction.
SIDES = ((0, -1), (0, 1), (1, -1), (1, 1))
_LINES = 24
_CLEAR_OF_DOTS_MM = 0.3
_BEYOND_WINDOW_MM = 7.0  # a window may be larger than the area that is inspected
_LEAST_STEP = 24.0  # summed over the channels
_STEEP = 0.3  # of the level before the fall
_STRAIGHT_MM, _SCRATCH_MM = 0.15, 0.55
_REACH = 12  # pixels on either side of the edge


@dataclass(frozen=True)
class Window:
    """Each side's distance from the middle of the characters, as a parabola along that side."""

    sides: Floats
    seen: tuple[bool, ...]

    def middle(self, axis: int, along: Floats | float) -> Floats:
        """Midway between two sides, at some places along them. A bezel may sit a little askew."""
        straight = self.sides[2 * axis : 2 * axis + 2, 1:]
        return np.asarray(np.polyval((straight[1] - straight[0]) / 2, along))


@dataclass(frozen=True)
class BezelChange:
    """Against an earlier frame. `sharpness` and `brightness` are 1 where nothing changed."""

    identical: bool
    shift_px: float
    sharpness: float
    brightness: float


class Bezel:
    """Lines of samples that run outward from the characters across each side of the window."""

    def __init__(self, registration: Registration, image: Image, curve: Floats) -> None:
        self._curve = curve
        layout, self._step = registration.layout, registration.to_pixels.mm_per_pixel
        active, viewing = np.array(layout.active_area) / 2, np.array(layout.viewing_area) / 2
        run = np.arange(_CLEAR_OF_DOTS_MM, max(viewing - active) + _BEYOND_WINDOW_MM, self._step)
        along = np.array([np.linspace(-1, 1, _LINES) * active[1 - axis] for axis, _ in SIDES])
        glass = np.empty((len(SIDES), _LINES, len(run), 2))
        for side, (axis, sign) in enumerate(SIDES):
            glass[side, ..., axis] = sign * (active[axis] + run)
            glass[side, ..., 1 - axis] = along[side, :, None]
        lines = registration.to_pixels(glass).astype(np.float32)
        profiles = sample(image, lines).sum(axis=-1)
        sides, crossings = [], []
        for side, (axis, _) in enumerate(SIDES):
            found = _edge(profiles[side], along[side], active[axis] + run)
            sides.append(np.array([0, 0, viewing[axis]]) if found is None else found[0])
            crossings.append(None if found is None else _around(lines[side], found[1]))
        self.window = Window(np.array(sides), tuple(each is not None for each in crossings))
        self._points = [each for each in crossings if each is not None]
        self._first = self._profiles(image)

    @property
    def visible(self) -> bool:
        return bool(self._points)

    def blur_px(self) -> float:
        """The width of the sharpest side's edge, as a Gaussian's sigma."""
        return min(_blur(profiles) for profiles in self._first)

    def sway(self, image: Image) -> Sway:
        """How far the window lies from where it first did. Each half of a side has its say."""
        points, first = _halves(self._points), _halves(self._first)
        outward = np.array([(each[:, 1] - each[:, 0]).mean(axis=0) for each in points])
        rows = np.array([each[..., 1].mean() for each in points])
        middle, reach = float(rows.mean()), float(np.ptp(rows)) / 2 + 1
        design = np.hstack([outward, outward * (rows[:, None] - middle) / reach])
        sway, found, before = STILL, np.zeros(4), np.array([_middle(each) for each in first])
        for _ in range(3):
            now = np.array([_middle(each) for each in _halves(self._profiles(image, sway))])
            found = found + np.linalg.lstsq(design, now - before, rcond=0.05)[0]
            sway = Sway(found[:2], found[2:] / reach, middle)
        return sway

    def change(self, image: Image, sway: Sway = STILL) -> BezelChange:
        pairs = list(zip(self._first, self._profiles(image, sway), strict=True))
        return BezelChange(
            identical=all(np.array_equal(first, now) for first, now in pairs),
            shift_px=max(abs(_middle(now) - _middle(first)) for first, now in pairs),
            sharpness=float(np.median([_blur(first) / _blur(now) for first, now in pairs])),
            brightness=float(np.median([now.mean() / first.mean() for first, now in pairs])),
        )

    def _profiles(self, image: Image, sway: Sway = STILL) -> list[Floats]:
        values = (
            sample(image, each + sway.at(each[..., 1])).astype(np.uint8) for each in self._points
        )
        return [self._curve[each].sum(axis=-1) for each in values]


def _edge(profiles: Floats, along: Floats, outward: Floats) -> tuple[Floats, Floats] | None:
    """The parabola through each line's first steep fall, and that fall's index on each line.

    A steeper one may follow, at a shiny lip of the bezel or at the LED beyond it.
    """
    thin = np.ones((1, min(_REACH, round(_SCRATCH_MM / (outward[1] - outward[0]))) | 1), np.uint8)
    for without_lines in (cv2.MORPH_CLOSE, cv2.MORPH_OPEN):  # a scratch along a side is no edge
        profiles = cv2.morphologyEx(profiles, without_lines, thin)
    falls = profiles[:, :-4] - profiles[:, 4:]
    steep = (falls > _STEEP * profiles[:, :-4]) & (np.arange(falls.shape[1]) > thin.size)
    steep |= falls == falls.max(axis=1, keepdims=True)
    first = steep.argmax(axis=1, keepdims=True)
    steepest = np.where(np.arange(falls.shape[1]) <= first + thin.size, falls, 0).argmax(axis=1)
    places, kept = outward[steepest + 2], falls.max(axis=1) > _LEAST_STEP
    kept &= np.abs(places - np.median(places)) < 1.0
    for tolerance in (3 * _STRAIGHT_MM, _STRAIGHT_MM, _STRAIGHT_MM):
        if kept.mean() < 0.6:
            return None
        parabola = np.polyfit(along[kept], places[kept], 2)
        kept &= np.abs(np.polyval(parabola, along) - places) < tolerance
    return parabola, np.interp(np.polyval(parabola, along), outward, np.arange(len(outward)))


def _around(lines: Floats, indices: Floats) -> Floats:
    """Points a pixel apart across the edge, with the edge in the middle of every line."""
    at = np.minimum(indices.astype(int), lines.shape[1] - 2)
    each = np.arange(len(lines))
    step = lines[each, at + 1] - lines[each, at]
    edge = lines[each, at] + step * (indices - at)[:, None]
    return np.asarray(edge[:, None] + step[:, None] * np.arange(-_REACH, _REACH + 1)[:, None])


def _halves(sides: list[Floats]) -> list[Floats]:
    return [half for side in sides for half in np.array_split(side, 2)]


def _falls(profiles: Floats) -> Floats:
    return np.asarray(np.maximum(-np.diff(profiles.mean(axis=0)), 1e-6))


def _middle(profiles: Floats) -> float:
    weights = _falls(profiles) ** 2
    return float(weights @ np.arange(len(weights)) / weights.sum())


def _blur(profiles: Floats) -> float:
    falls = _falls(profiles)
    return float(falls.sum() ** 2 / (falls**2).sum() / (2 * np.sqrt(np.pi)))
