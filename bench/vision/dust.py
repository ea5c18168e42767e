"""Dust on the camera: learned on the reference unit, and taken out of every frame.

It is corrected rather than masked, so that a blemish behind it still shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bench.vision.arrays import NOISE_SIGMAS, Floats, Image, Mask, Pixels, blur, sample, spread
from bench.vision.blemishes import LEAST_CONTRAST, Glass
from bench.vision.expected import blank_screen, unlit_share

Colour = tuple[float, float, float]

OPAQUE = 0.3  # behind dust that passes less light than this, a blemish could be missed
_SKIRT_PX = 6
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
    clean = image.copy()
    for mote in motes:
        light = (curve[clean[mote.box]] - mote.glow) / mote.gain[..., None]
        clean[mote.box] = np.rint(np.interp(light, curve, np.arange(256)))
    return clean


def find_motes(glass: Glass) -> list[Mote]:
    """Whatever marks the blank screen or weakens the dots, as patches of the frame.

    Unlike a unit's, a faint dot that is fainter still counts: the next unit's dots lie elsewhere.
    """
    view, loss = glass.view, _swing_lost(glass)
    marks = np.abs(blur(np.where(view.inside, glass.bright_field.ratio(np.s_[:, :]), 0), 1.0))
    if glass.leaks is not None:
        marks = np.maximum(marks, blur(np.where(view.inside, glass.leaks, 0), 1.0))
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * _SKIRT_PX + 1,) * 2)
    least_loss = max(_LEAST_LOSS, NOISE_SIGMAS * spread(loss[loss != 0][::7]))
    odd = (marks > glass.faintest - LEAST_CONTRAST / 2) | ((loss > least_loss) & view.inside)
    marked = cv2.dilate(odd.astype(np.uint8), disc)
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(marked)
    if count == 1:
        return []
    # The floor keeps a channel that is nearly black from being all noise.
    channels = (view.draw(glass.blank, glass.curve, channel) + 1 for channel in range(3))
    expected = np.dstack(
        [blank_screen(view, light, glass.sound).expected - 1 for light in channels]
    )
    return [
        _mote(glass, expected, loss, (labels == n) & view.inside, boxes[n]) for n in range(1, count)
    ]


def _swing_lost(glass: Glass) -> Floats:
    """The share of the light that is stopped, which scattered light can make up for on one screen.

    It is known on the dots, and bridged over the gaps between them.
    """
    view, screens = glass.view, (glass.blank, glass.full)
    swing = cv2.absdiff(*(view.draw(each, glass.curve, glass.swing_channel) for each in screens))
    short, cover = unlit_share(view, swing + 1, glass.sound, lit_dots=True)
    on_dots = (cover > 0.5).astype(np.float32)
    loss = blur(short * on_dots, 1.2) / np.maximum(blur(cover * on_dots, 1.2), 0.3)
    # What a whole dot has lost is the dot's own weakness.
    width, height = np.rint(_OF_A_DOT * np.divide(view.registration.layout.dot_size, view.step))
    most_of_a_dot = np.ones((int(height) | 1, int(width) | 1), np.uint8)
    loss = cv2.morphologyEx(loss, cv2.MORPH_TOPHAT, most_of_a_dot)
    return np.asarray((loss - np.median(loss[::5, ::5][on_dots[::5, ::5] > 0])) * (loss > 0))


def _mote(glass: Glass, expected: Floats, loss: Floats, own: Mask, box: Pixels) -> Mote:
    """Measured in the frame's own pixels, since any resampling would soften it."""
    x, y, width, height = box[:4]
    corners = np.array([(x, y), (x + width, y), (x, y + height), (x + width, y + height)], float)
    pixels = glass.view.to_frame(corners)
    limits = (glass.blank.shape[1], glass.blank.shape[0])
    left, top = np.clip(pixels.min(axis=0), 0, limits).astype(int)
    right, bottom = np.clip(pixels.max(axis=0) + 1, 0, limits).astype(int)
    back = np.linalg.lstsq(np.column_stack([pixels, np.ones(4)]), corners)[0]
    grid = np.stack(np.meshgrid(np.arange(left, right), np.arange(top, bottom)), axis=-1)
    places = grid @ back[:2] + back[2]
    clean, within = sample(expected, places), sample(own.astype(np.uint8), places) > 0
    seen = np.where(within[..., None], glass.curve[glass.blank[top:bottom, left:right]], clean)
    main = glass.main_channel
    passed = 1 - sample(loss, places).clip(0, _MOST_LOSS) * within
    gain = np.clip(seen[..., main] / clean[..., main], 0.1, passed)
    return Mote(int(left), int(top), gain, np.maximum(seen - clean * gain[..., None], 0))
