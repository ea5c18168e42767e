"""One unit as the lens projects it: the layers that all its frames share.

Within `box`, a channel's light is `led * (rest + swing * dots) + room`, and only `dots` has to be
drawn for each frame.
"""

import math
from itertools import product

import cv2
import numpy as np

from bench.sim.optics.blemishes import Blemish
from bench.sim.optics.layout import Axis
from bench.sim.optics.lens import BLUR_PX, HEIGHT, WIDTH, Lens, sample_grid
from bench.sim.optics.maths import Floats, Pixels, logistic
from bench.sim.optics.panel import Panel
from bench.sim.optics.surround import BEZEL, Surround

_STEP = 8  # smooth layers are computed for blocks of this many pixels, and interpolated
_TABLE_MM = 0.004
_SUBSAMPLES = 6
_BLOOM, _BLOOM_PX = 0.05, 4.0
_SHADOW, _SHADOW_MM = 0.025, (0.12, 0.2)  # a dot's shadow on the transflector behind it
_RIM, _RIM_MM = 0.1, 0.7


class Scene:
    def __init__(self, panel: Panel, lens: Lens, surround: Surround) -> None:
        self._panel, self._lens = panel, lens
        self._blur_mm = BLUR_PX * lens.mm_per_px
        self._bezel_mm = math.hypot(self._blur_mm, panel.variation.bezel_mm)
        self._left, self._top, self._width, self._height = self._frame_window()
        self.box = np.s_[
            self._top : self._top + self._height, self._left : self._left + self._width
        ]
        # One block more on each side, since interpolation does not reach past the last sample.
        grid = sample_grid(
            self._left - _STEP,
            self._top - _STEP,
            self._width + 2 * _STEP,
            self._height + 2 * _STEP,
            _STEP,
        )
        coarse = lens.to_glass(grid, panel.seating)
        window = self._lay_dots(_enlarge(coarse[..., 0]), _enlarge(coarse[..., 1]))
        lamp = 1 if panel.glass.backlit else 8  # which lights the bezel and the nest as well
        self.room = _enlarge(lens.glare(grid) - lamp * BEZEL) * window + lamp * BEZEL

        light = panel.light(coarse[..., 0], coarse[..., 1]) * lens.falloff(grid)[..., None]
        lit = [cv2.multiply(_enlarge(light[..., c]), window) for c in range(3)]
        self.rest: list[Pixels] = [
            lit[c] * np.float32(panel.colours.background[c]) for c in range(3)
        ]
        self.swing: list[Pixels] = [plane.copy() for plane in lit]
        self._round_corners()
        for blemish in panel.blemishes:
            self._add_blemish(blemish, lit)

        self.outside = lamp * surround.seen_at(
            lens.to_glass(sample_grid(0, 0, WIDTH, HEIGHT, _STEP), panel.seating)
        )

    def light(self, dots: Floats, led: float) -> list[Pixels]:
        """The backlight's blue, green and red in `box`, as new planes."""
        colours, planes = cv2.split(self._panel.dot_colours(dots).astype(np.float32)), []
        for rest, swing, colour in zip(self.rest, self.swing, colours, strict=True):
            plane = self._drawn(colour)
            cv2.multiply(swing, plane, dst=plane, scale=led)
            planes.append(cv2.scaleAdd(rest, led, plane, dst=plane))
        return planes

    def _drawn(self, dots: Pixels) -> Pixels:
        """One value for each dot as a picture, with bloom and shadows."""
        sharp = cv2.remap(
            dots, self._dot_x, self._dot_y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        cv2.multiply(sharp, self._cover, dst=sharp)
        small = cv2.resize(sharp, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        soft = cv2.GaussianBlur(small, (0, 0), _BLOOM_PX / 4)
        shadow = 0.0 if self._panel.negative else _SHADOW
        right, down = (round(mm / self._lens.mm_per_px / 4) for mm in _SHADOW_MM)
        spread = _BLOOM * soft + shadow * np.roll(soft, (down, right), axis=(0, 1))
        halo = cv2.resize(spread, (self._width, self._height))
        return cv2.scaleAdd(sharp, 1 - _BLOOM - shadow, halo, dst=halo)

    def _frame_window(self) -> tuple[int, int, int, int]:
        """The rectangle of pixels around the window, in whole blocks."""
        width, height = self._panel.glass.viewing_area_mm
        outline = np.stack(np.meshgrid([0, width / 2, width], [0, height / 2, height]), axis=-1)
        pixels = self._lens.to_pixels(outline, self._panel.seating).reshape(-1, 2)
        size = np.array([WIDTH, HEIGHT])
        reach = max(8, 3 * self._bezel_mm / self._lens.mm_per_px)
        first = np.clip((pixels.min(axis=0) - reach) // _STEP * _STEP, 0, size - _STEP)
        last = np.clip((pixels.max(axis=0) + reach + _STEP) // _STEP * _STEP, first + _STEP, size)
        return int(first[0]), int(first[1]), int(last[0] - first[0]), int(last[1] - first[1])

    def _lay_dots(self, x: Pixels, y: Pixels) -> Pixels:
        """Find each pixel's dots and how much of it they cover. Returns the lit window."""
        self._x, self._y = x, y
        blurs = self._blur_mm, self._bezel_mm
        self._dot_x, cover_x, window_x = _look_up(self._panel.layout.x, x, *blurs)
        self._dot_y, cover_y, window_y = _look_up(self._panel.layout.y, y, *blurs)
        self._cover = cv2.multiply(cover_x, cover_y, dst=cover_x)
        return cv2.multiply(window_x, window_y, dst=window_x)

    def _patch(self, x: float, y: float, reach: float) -> tuple[slice, slice] | None:
        """The part of the box within `reach` pixels of a pixel of the frame."""
        x, y = x - self._left, y - self._top
        left, right = max(round(x - reach), 0), min(round(x + reach) + 1, self._width)
        top, bottom = max(round(y - reach), 0), min(round(y + reach) + 1, self._height)
        return (slice(top, bottom), slice(left, right)) if left < right and top < bottom else None

    def _patch_mm(self, x: float, y: float, reach_mm: float) -> tuple[slice, slice] | None:
        pixel = self._lens.to_pixels(np.array([x, y], dtype=float), self._panel.seating)
        return self._patch(pixel[0], pixel[1], 1.06 * reach_mm / self._lens.mm_per_px + 5)

    def _stop(
        self, patch: tuple[slice, slice], stopped: Floats, leak: Floats, lit: list[Pixels]
    ) -> None:
        for c in range(3):
            self.swing[c][patch] *= 1 - stopped
            self.rest[c][patch] *= 1 - stopped
            self.rest[c][patch] += leak * self._panel.bright[c] * lit[c][patch]

    def _round_corners(self) -> None:
        width, height = self._panel.glass.viewing_area_mm
        radius, blur = self._panel.variation.corner_mm, self._bezel_mm
        for x_mm, y_mm in product((0, width), (0, height)):
            if patch := self._patch_mm(x_mm, y_mm, radius + 2 * blur):
                x = np.maximum(np.abs(self._x[patch] - width / 2) - width / 2 + radius, 0)
                y = np.maximum(np.abs(self._y[patch] - height / 2) - height / 2 + radius, 0)
                square = _edge(radius - x, blur) * _edge(radius - y, blur)
                inside = np.minimum(_edge(radius - np.hypot(x, y), blur) / (square + 1e-6), 1)
                for plane in self.rest:
                    plane[patch] *= inside

    def _add_blemish(self, blemish: Blemish, lit: list[Pixels]) -> None:
        patch = self._patch_mm(blemish.x_mm, blemish.y_mm, blemish.reach_mm)
        if patch is None:
            return
        size = self._x[patch].shape[::-1]
        fine = _SUBSAMPLES if size[0] * size[1] < 20_000 else 1
        x: Pixels = cv2.resize(self._x[patch], None, fx=fine, fy=fine)
        y: Pixels = cv2.resize(self._y[patch], None, fx=fine, fy=fine)
        stopped, leak = (
            _defocus(cv2.resize(share, size, interpolation=cv2.INTER_AREA))
            for share in blemish.effect(x, y, self._lens.mm_per_px / fine)
        )
        if blemish.kind == "pinhole":
            self._cover[patch] *= 1 - stopped
        else:
            self._stop(patch, stopped, leak, lit)


def _enlarge(coarse: Floats) -> Pixels:
    whole = cv2.resize(coarse.astype(np.float32), None, fx=_STEP, fy=_STEP)
    return whole[_STEP:-_STEP, _STEP:-_STEP]


def _defocus(share: Pixels) -> Pixels:
    """The lens's blur, for a layer that is already averaged over each pixel."""
    return cv2.GaussianBlur(share, (7, 7), math.sqrt(BLUR_PX**2 - 1 / 12))


def _edge(inside_mm: Floats, blur_mm: float) -> Floats:
    """A step seen through a Gaussian blur, to within 0.02%."""
    z = inside_mm / blur_mm
    return logistic(z * (1.5976 + 0.070566 * z * z))


def _look_up(axis: Axis, places: Pixels, blur_mm: float, bezel_mm: float) -> list[Pixels]:
    """For each pixel along one axis: its dot, its cover by dots, and its light from the window.

    A pixel that sees two dots gets a fractional index, so that interpolating between the dots and
    multiplying by the cover gives what the blurred picture holds.
    """
    mm = np.arange(-1.0, axis.window + 1.0, _TABLE_MM)
    before = np.clip(np.searchsorted(axis.centres, mm) - 1, 0, len(axis.centres) - 2)
    first, second = (
        _edge(axis.dot / 2 - np.abs(mm - axis.centres[dot]), blur_mm)
        for dot in (before, before + 1)
    )
    inside = np.minimum(mm, axis.window - mm)
    window = (1 - _BLOOM) * _edge(inside, bezel_mm)
    window += _BLOOM * _edge(inside, math.hypot(bezel_mm, 4 * blur_mm))
    rim = 1 + _RIM * np.exp(-np.maximum(inside, 0) / _RIM_MM)
    bezel_shadow = 1 - 0.15 * np.exp(-np.maximum(mm, 0) / 0.1)
    tables = before + second / (first + second + 1e-9), first + second, window * rim * bezel_shadow
    index = (places * np.float32(1 / _TABLE_MM) + np.float32(1 / _TABLE_MM + 0.5)).astype(np.intp)
    return [table.astype(np.float32).take(index, mode="clip") for table in tables]
