"""Dust on the camera: learned on the reference unit, and taken out of every frame.

It is corrected rather than masked, so that a blemish behind it still shows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bench.vision.arrays import NOISE_SIGMAS, Floats, Image, Mask, Pixels, blur, sample, spread
from bench.vision.blemishes import LEAST_CONTRAST, Glass
from bench.vision.expected import blank_screen, unlit_share
from bench.vision.mapping import UNIT_MM
from bench.vision.view import GlassView

Colour = tuple[float, float, float]

OPAQUE = 0.3  # behind dust that passes less light than this, a blemish could be missed
_SKIRT_PX = 5
_CLEAR_OF_EDGE_MM = 0.25  # nearer the border than this, the bezel's own blur looks like dust
_RIM_MM = 1.2  # within this, a wide shadow is partly taken for the rim of the window
_WIDE_PX, _FAINTEST_WIDE = 3.0, 0.45  # a wide shadow is learned from this share of the faintest
_ROUND = 2.2  # length over width
_AGREE = 1.3
_GLOW_DOUBT = 0.4  # scattered light follows the unit's own, which is known only roughly
_AROUND_PX = 11
_BLACK = 0.005  # a channel below this is all noise
_LEAST_LOSS, _MOST_LOSS = 0.12, 0.5  # of the dots' swing
_OF_A_DOT = 0.7


@dataclass(frozen=True)
class Mote:
    """A patch of the frame that passes a share `gain` of the light and adds `glow`, in BGR.

    The glow is scattered light. `lit_by` is the BGR of the display near it at the time.
    """

    left: int
    top: int
    gain: Floats
    glow: Floats
    lit_by: Colour = (1.0, 1.0, 1.0)

    @property
    def box(self) -> tuple[slice, slice]:
        height, width = self.gain.shape
        return slice(self.top, self.top + height), slice(self.left, self.left + width)

    @property
    def dark(self) -> bool:
        return bool(1 - self.gain.min() > 1.5 * self.glow.max() / max(self.lit_by))

    @cached_property
    def centre(self) -> Floats:
        weights = (1 - self.gain if self.dark else self.glow.max(axis=-1)) ** 2
        rows, columns = np.indices(weights.shape)
        middle = [(weights * axis).sum() / weights.sum() for axis in (columns, rows)]
        return np.array([self.left + middle[0], self.top + middle[1]])

    @property
    def hidden_px(self) -> int:
        return int((self.gain < OPAQUE).sum())


def light_near(mote: Mote, dot_pixels: Floats, checkerboard: Floats) -> Colour:
    """The brighter state in the nearest cell, from the BGR of a checkerboard's dots."""
    distances = np.abs(dot_pixels[:, :, 4, 2] - mote.centre).sum(axis=-1)
    ranked = np.sort(checkerboard.reshape(-1, 40, 3)[distances.argmin()], axis=0)
    blue, green, red = np.maximum(ranked[30], _BLACK).tolist()
    return blue, green, red


def relit(mote: Mote, light: Colour) -> Mote:
    return replace(mote, glow=mote.glow * np.divide(light, mote.lit_by), lit_by=light)


def without_dust(image: Image, motes: Sequence[Mote], curve: Floats) -> Image:
    """A copy. Within the doubt about its glow, a mote's pixels are made like those round them."""
    clean, levels = image.copy(), np.arange(256)
    for mote in motes:
        glow, gain = mote.glow, mote.gain[..., None]
        light = (curve[clean[mote.box]] - glow) / gain
        around = cv2.medianBlur(np.interp(light, curve, levels).astype(np.uint8), _AROUND_PX)
        doubt = _GLOW_DOUBT * glow / gain
        light += np.clip(curve[around] - light, -doubt, doubt)
        clean[mote.box] = np.rint(np.interp(light, curve, levels))
    return clean


class DustView:
    """One seating of the reference unit, set beside what flawless glass would show."""

    def __init__(self, glass: Glass) -> None:
        self.glass, view = glass, glass.view
        self._clear, self._inner = (_inset(view, mm) for mm in (_CLEAR_OF_EDGE_MM, _RIM_MM))
        self._loss, self._on_dots = _swing_lost(glass)
        # The floor keeps a channel that is nearly black from being all noise.
        self._floors = np.maximum(np.abs(glass.on - glass.off) - glass.off, 0).astype(np.float32)
        fields = [
            blank_screen(view, view.draw(glass.blank, glass.curve, channel) + floor, glass.sound)
            for channel, floor in enumerate(self._floors)
        ]
        self._expected = np.dstack([field.expected for field in fields])
        channels = {glass.main_channel, glass.swing_channel}
        trust = (self._clear + self._inner) * np.float32(0.5)
        self._ratios = [fields[channel].ratio(np.s_[:, :]) * trust for channel in channels]

    @property
    def outline(self) -> Floats:
        """Round the pixels of the frame in which dust would be seen."""
        hull = cv2.convexHull(cv2.findNonZero(self._clear[::4, ::4]))
        return self.glass.view.to_frame(4.0 * hull.reshape(-1, 2))

    def suspects(self) -> Floats:
        """The pixels of the frame at which something marks the blank screen or weakens a dot."""
        loss, least = self._loss, self.glass.faintest - LEAST_CONTRAST / 2
        odd = loss > max(_LEAST_LOSS, NOISE_SIGMAS * spread(loss[loss != 0][::7]))
        for ratio in self._ratios:
            odd |= np.abs(blur(ratio, 1.0)) > least
            odd |= blur(ratio, _WIDE_PX) < -_FAINTEST_WIDE * self.glass.faintest
        return self.glass.view.to_frame(np.argwhere(odd & (self._clear > 0))[:, ::-1].astype(float))

    def patch(self, box: tuple[slice, slice]) -> "_Patch":
        """In the frame's own pixels, since any resampling would soften the dust."""
        glass, view = self.glass, self.glass.view
        pixels = np.dstack(np.meshgrid(*(np.arange(s.start, s.stop, 1.0) for s in box[::-1])))
        slopes = view.registration.to_pixels.coefficients[1:3] / UNIT_MM * view.step[:, None]
        places = np.zeros_like(pixels) + view.to_view(np.zeros(2))
        for _ in range(5):
            places += (pixels - view.to_frame(places)) @ np.linalg.inv(slopes)
        clean = np.maximum(sample(self._expected, places) - self._floors, _BLACK)
        seen, inner = (sample(mask, places) > 0 for mask in (self._clear, self._inner))
        on_dots = seen & (sample(self._on_dots, places) > 0.5)
        loss = sample(self._loss, places).clip(0, _MOST_LOSS)
        return _Patch(glass.curve[glass.blank[box]], clean, loss, seen, inner, on_dots)


@dataclass(frozen=True)
class _Patch:
    """`loss` is known only `on_dots`, and the rest only where the glass was `seen`."""

    light: Floats
    clean: Floats
    loss: Floats
    seen: Mask
    inner: Mask
    on_dots: Mask


def find_motes(*seatings: Glass | DustView) -> list[Mote]:
    """What the seatings have in common, pixel by pixel. A unit's own marks move with the unit."""
    views = [each if isinstance(each, DustView) else DustView(each) for each in seatings]
    height, width = views[0].glass.blank.shape[:2]
    marked = np.zeros((height, width), np.uint8)
    x, y = np.rint(np.vstack([view.suspects() for view in views])).astype(int).T
    marked[y.clip(0, height - 1), x.clip(0, width - 1)] = 1
    motes, glass = [], views[0].glass
    for box, region in _regions(marked):
        gain, glow = _common_effect([view.patch(box) for view in views], glass)
        strength = _strength(gain, glow, glass) * region
        for within, own in _regions(strength > 1):
            if _is_dust(strength[within] * own):
                left, top = (box[axis].start + within[axis].start for axis in (1, 0))
                passed = 1 - (1 - gain[within]) * own
                motes.append(Mote(left, top, passed, glow[within] * own[..., None]))
    return motes


def _regions(marked: Pixels) -> Iterator[tuple[tuple[slice, slice], Mask]]:
    """Each group of marked pixels with a skirt round it: its box, and its mask within that."""
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * _SKIRT_PX + 1,) * 2)
    grown = cv2.dilate(marked.astype(np.uint8), disc)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(grown)
    for label, (left, top, width, height, _) in enumerate(boxes[1:].tolist(), start=1):
        box = slice(top, top + height), slice(left, left + width)
        yield box, labels[box] == label


def _inset(view: GlassView, mm: float) -> Pixels:
    square = np.ones((2 * round(mm / view.step.min()) + 1,) * 2, np.uint8)
    return cv2.erode(view.inside.astype(np.uint8), square, borderValue=0)


def _strength(gain: Floats, glow: Floats, glass: Glass) -> Floats:
    """Above 1 where this much dust could come to matter to a check."""
    least, main = glass.faintest - LEAST_CONTRAST / 2, glass.main_channel
    darkening = 1 - gain - glow[..., main] / glass.off[main]
    strength = np.maximum(np.abs(blur(darkening, 1.0)) / least, blur(1 - gain, 1.0) / _LEAST_LOSS)
    if glass.lit_dots:
        leak = glow[..., glass.swing_channel] / glass.on[glass.swing_channel]
        strength = np.maximum(strength, blur(leak, 1.0) / least)
    wide = blur(darkening, _WIDE_PX) / (_FAINTEST_WIDE * glass.faintest)
    return np.asarray(np.maximum(strength, wide))


def _is_dust(strength: Floats) -> bool:
    """A faint streak is the edge of a dot or of a cell. A fibre is darker, and a speck is round."""
    points = np.argwhere(strength > 1)
    narrow, long = np.linalg.eigvalsh(np.cov(points.T, bias=True) + np.eye(2) / 2)
    return bool(long < _ROUND**2 * narrow or strength.max() > 3)


def _common_effect(patches: Sequence[_Patch], glass: Glass) -> tuple[Floats, Floats]:
    seen, main = np.array([patch.seen for patch in patches]), glass.main_channel
    stopped = np.array([1 - patch.light[..., main] / patch.clean[..., main] for patch in patches])
    wide = np.array([cv2.medianBlur(each.astype(np.float32), 5) for each in stopped])
    wide = np.minimum(wide, stopped).clip(min=0)
    inner = np.array([patch.inner for patch in patches])
    best_seen = np.where(inner.any(axis=0), inner, seen)
    darkened = _agreed(wide, best_seen) + _agreed(stopped - wide, seen)
    # Only the dots show light that is stopped and made up for by scattered light.
    made_up = np.array([patch.loss for patch in patches]) - stopped.clip(min=0)
    made_up = _agreed(made_up, np.array([patch.on_dots for patch in patches]))
    gain = np.maximum(1 - darkened - made_up, 0.1)
    glows = [patch.light - patch.clean * gain[..., None] for patch in patches]
    return gain, _agreed(glows, seen[..., None])


def _agreed(effects: Sequence[Floats] | Floats, known: Mask) -> Floats:
    """The mean where it is known, but little more than the least. It is never below zero."""
    values, counts = np.maximum(effects, 0), known.sum(axis=0)
    mean = (values * known).sum(axis=0) / np.maximum(counts, 1)
    return np.asarray(np.minimum(mean, _AGREE * np.where(known, values, np.inf).min(axis=0)))


def _swing_lost(glass: Glass) -> tuple[Floats, Floats]:
    """The share of the light that is stopped, which scattered light can make up for on one screen.

    It is known on the dots, and bridged over the gaps between them. The second array says where.
    """
    view, screens = glass.view, (glass.blank, glass.full)
    swing = cv2.absdiff(*(view.draw(each, glass.curve, glass.swing_channel) for each in screens))
    short, cover = unlit_share(view, swing + 1, glass.sound, lit_dots=True)
    on_dots = (cover > 0.7).astype(np.float32)
    loss: Floats = blur(short * on_dots, 1.2) / np.maximum(blur(cover * on_dots, 1.2), 0.3)
    # What a whole dot has lost is the dot's own weakness.
    width, height = np.rint(_OF_A_DOT * np.divide(view.registration.layout.dot_size, view.step))
    most_of_a_dot = np.ones((int(height) | 1, int(width) | 1), np.uint8)
    loss = cv2.morphologyEx(loss, cv2.MORPH_TOPHAT, most_of_a_dot)
    loss = (loss - np.median(loss[::5, ::5][on_dots[::5, ::5] > 0])) * (loss > 0)
    return loss, cv2.morphologyEx(on_dots, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
