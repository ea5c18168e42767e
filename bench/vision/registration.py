"""Registering a unit on its checkerboard: where each dot is, to a tenth of a pixel."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from bench.vision.arrays import Floats, Image, Mask, Pixels, blur, sample
from bench.vision.layout import Layout, lattice
from bench.vision.mapping import FULL, GlassMap, terms
from bench.vision.pattern_search import guesses, lock_on

_GOOD_MATCH = 0.85
LEAST_PIXELS_A_DOT = 4.0
_LEAST_SWING = 1.5  # grey levels between the dots that are on and those that are off
_MOST_SCATTER = 0.12  # of the dot pitch
_CLEARLY_BETTER = 1.02
_SLIDES = ((0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (2, 0), (-2, 0), (0, 2), (0, -2))
_SLIDES_IF_TURNED = ((1, 0), (-1, 0), (0, 1), (0, -1))
_STIFFNESS = np.array([0, 0, 1e-6] + [1e-4] * 6 + [3e-3] * (FULL - 9) + [1e-3, 1e-3])


@dataclass(frozen=True)
class Registration:
    """`layout` has the dot pitch that was measured, which need not be the datasheet's."""

    layout: Layout
    to_pixels: GlassMap

    @cached_property
    def dot_pixels(self) -> Floats:
        return self.to_pixels(self.layout.dot_centres)

    def box(self, shape: tuple[int, ...], margin_mm: float) -> tuple[slice, slice]:
        """The rows and columns of a frame that hold the characters and a margin round them."""
        width, height = (size + 2 * margin_mm for size in self.layout.active_area)
        outline = self.to_pixels(lattice(5, 2, (width / 4, height))).reshape(-1, 2)
        limits = (shape[1] - 1, shape[0] - 1)
        left, top = np.clip(outline.min(axis=0), 0, limits).astype(int)
        right, bottom = np.clip(outline.max(axis=0), 0, limits).astype(int) + 1
        return slice(top, bottom), slice(left, right)

    def in_frame(self, shape: tuple[int, ...]) -> bool:
        reach = max(self.layout.dot_pitch) / self.to_pixels.mm_per_pixel / 2
        limits = np.array([shape[1], shape[0]]) - reach
        return bool(((self.dot_pixels >= reach) & (self.dot_pixels < limits)).all())


def register(
    image: Image, layout: Layout, pattern: Mask, *, lit_dots: bool, near: GlassMap | None = None
) -> Registration | None:
    """Find `pattern`, in which every dot is unlike its neighbours in the cell.

    `lit_dots` says that dots which are on are the brighter. With `near`, only that place is tried.
    """
    signal = _signal(image, lit_dots)
    if near is not None:
        locked = lock_on(signal, layout, pattern, near, rigid=True)
        return None if locked is None else _fit(signal, layout, pattern, locked[0])[0]
    best, best_strength, sure = None, 0.0, False
    for count, guess in enumerate(guesses(signal, layout), start=1):
        if (locked := lock_on(signal, layout, pattern, guess, rigid=False)) is not None:
            found, strength = _fit(signal, layout, pattern, locked[0])
            # A pattern that is the same either way up is taken as upright, which comes first.
            if strength > _CLEARLY_BETTER * best_strength:
                best, best_strength, sure = found, strength, locked[1] > _GOOD_MATCH
        if sure and count % 2 == 0:
            break
    return best


def _signal(image: Image, lit_dots: bool) -> Pixels:
    """Red and green: a blue module's blue channel is often clipped, and holds little contrast."""
    signal = cv2.transform(image, np.array([[0.1, 0.45, 0.45]]))
    return signal if lit_dots else cv2.bitwise_not(signal)


def _fit(
    signal: Pixels, layout: Layout, pattern: Mask, rough: GlassMap
) -> tuple[Registration | None, float]:
    """The registration, if there is one, and how strongly the pattern shows through it."""
    found: Registration | None = Registration(layout, rough)
    dot_px = layout.dot_pitch[0] / rough.mm_per_pixel
    rows, columns = Registration(layout, rough).box(signal.shape, margin_mm=2.5)
    if dot_px < LEAST_PIXELS_A_DOT:
        return None, 0.0
    smooth = blur(signal[rows, columns].astype(np.float32), 0.2 * dot_px)
    origin = np.array([columns.start, rows.start])
    for _ in range(3):
        if found is None or (found := _refine(smooth, origin, found, pattern)) is None:
            break
        places = _look_alikes(found)
        levels = sample(smooth, places - origin)
        corners = np.diff(np.diff(levels, axis=-1), axis=-2) * np.where(pattern[..., 1:, 1:], 1, -1)
        strengths = corners.mean(axis=(1, 2, 3, 4))
        if strengths.max() <= _CLEARLY_BETTER * strengths[0]:
            return found, float(strengths[0])
        better = GlassMap.through(found.layout.dot_centres, places[strengths.argmax()])
        found = Registration(found.layout, better)
    return None, 0.0


def _look_alikes(found: Registration) -> Floats:
    """The dots' pixels, then those of each place where a checkerboard fits nearly as well."""
    pixels = found.dot_pixels
    steps = np.stack([np.gradient(pixels, axis=3), np.gradient(pixels, axis=2)])
    places = pixels + np.tensordot(np.vstack([_SLIDES, _SLIDES_IF_TURNED]), steps, axes=1)
    places[len(_SLIDES) :] = places[len(_SLIDES) :, ::-1, ::-1, ::-1, ::-1].copy()
    return np.asarray(places)


def _refine(
    smooth: Floats, origin: Floats, found: Registration, pattern: Mask
) -> Registration | None:
    """Move the grid until each corner between four dots is balanced between them."""
    pitch = np.array(found.layout.dot_pitch)
    signs = np.where(pattern[..., :-1, :-1], 1.0, -1.0)
    scatter = np.inf
    for _ in range(5):
        points = found.layout.cell_centres[:, :, None, None] + lattice(9, 15, _halved(found.layout))
        levels = sample(smooth, found.to_pixels(points) - origin)
        offsets, weights = _corner_offsets(levels, signs)
        if weights.mean() < 0.15:
            return None
        found, scatter, moved = _moved(found, points[:, :, 1::2, 1::2], offsets * pitch, weights)
        if moved < 0.01 * pitch[0]:
            break
    return found if scatter < _MOST_SCATTER * pitch[0] else None


def _halved(layout: Layout) -> tuple[float, float]:
    return (layout.dot_pitch[0] / 2, layout.dot_pitch[1] / 2)


def _corner_offsets(levels: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """How far each corner lies from the grid, in dots, and 0 for one beside a faulty dot."""
    dots, sides, ends = levels[..., ::2, ::2], levels[..., ::2, 1::2], levels[..., 1::2, ::2]
    across, down = -np.diff(dots, axis=3), -np.diff(dots, axis=2)
    steps = signs * np.stack([across[:, :, :-1], -across[:, :, 1:], down[..., :-1], -down[..., 1:]])
    in_phase = steps.mean(axis=0)
    quadrature = signs[..., None] * -np.stack([np.diff(sides, axis=2), np.diff(ends, axis=3)], -1)
    # A softened square wave is steeper at its edges than a sine of the same height.
    offsets = np.arctan2(quadrature / 1.15, in_phase[..., None]) / np.pi
    floor = max(_LEAST_SWING, 0.2 * float(np.percentile(in_phase, 90)))
    sound = (steps.min(axis=0) > 0.4 * in_phase) & (in_phase > floor)
    return offsets, sound.astype(np.float64)


def _moved(
    found: Registration, corners: Floats, offsets: Floats, weights: Floats
) -> tuple[Registration, float, float]:
    """The registration after one step, with the corners' scatter and the step's size in mm."""
    layout = found.layout
    in_cell = (corners - layout.cell_centres[:, :, None, None]).reshape(-1, 2)
    smooth, offsets = terms(corners.reshape(-1, 2)), offsets.reshape(-1, 2)
    # With a single row, a taller cell cannot be told from a taller picture.
    design = np.hstack([smooth, in_cell * (1, layout.rows > 1)])
    weights = weights.ravel()
    for _ in range(2):
        weighted = design.T * weights
        step = np.linalg.solve(weighted @ design + np.diag(_STIFFNESS), weighted @ offsets)
        misses = np.hypot(*(design @ step - offsets).T)
        scatter = float(np.median(misses[weights > 0]))
        weights = weights * (misses <= 4 * scatter)
    points = corners.reshape(-1, 2)
    to_pixels = GlassMap.through(points, found.to_pixels(points + smooth @ step[:FULL]))
    layout = layout.with_dots_scaled((1 + step[FULL, 0], 1 + step[FULL + 1, 1]))
    return Registration(layout, to_pixels), scatter, float(np.abs(design @ step).max())
