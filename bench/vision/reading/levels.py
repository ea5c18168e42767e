"""How lit each dot is, between the colours of the lit and the unlit dots around it."""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import (
    XS,
    YS,
    Fit,
    Match,
    best_blur,
    colour_patches,
    find_nudges,
    match_patches,
)
from bench.vision.reading.layout import Layout
from bench.vision.reading.rectify import Pyramid
from bench.vision.reading.templates import spread


@dataclass(frozen=True, eq=False)
class Levels:
    """`dots[row, col, y, x]` is 0 for off and 1 for on, as sampled at `centres` in the image.

    `in_frame[row, col]` is false for a cell that the frame cuts off.
    `on` and `off` are the mean BGR colours.
    """

    dots: Array
    centres: Array
    in_frame: Array
    on: Array
    off: Array


def measure_levels(pyramid: Pyramid, fit: Fit, layout: Layout) -> Levels:
    shape = (len(layout.rows), len(layout.cols))
    nudges = find_nudges(fit, layout.cells)
    centres = fit.lattice.in_image(layout.cells, np.arange(5), np.arange(8), nudges)
    inside = (centres > -1) & (centres < pyramid.image.shape[1::-1])
    in_frame = np.asarray(inside.all(axis=(1, 2, 3)))
    patches = colour_patches(pyramid, fit.lattice, layout.cells, nudges)
    signal = patches @ fit.pane.tint * in_frame[:, None].astype(np.float32)
    match = match_patches(signal, fit.blur)
    blur = best_blur(signal, match.dots, match.evidence, fit.blur)

    solved = _unmixer(blur, *fit.lattice.cell_pitch) @ patches
    ground = _to_mosaic(_slopes(np.arange(5), np.arange(8)).T @ solved[:, -3:], shape)
    trend = cv2.GaussianBlur(ground, (0, 0), 1.5, borderType=cv2.BORDER_REPLICATE)
    colours = _to_mosaic(solved[:, :40], shape) + ground - trend
    colours *= in_frame.reshape(*shape, 1).repeat(8, axis=0).repeat(5, axis=1)
    inked = _inked(match, shape).repeat(8, axis=0).repeat(5, axis=1)
    level, on, off = _separate(
        colours, ground - trend, _to_mosaic(match.dots, shape) * inked, inked
    )

    dots = level.reshape(shape[0], 8, shape[1], 5).swapaxes(1, 2)
    on, off = ((each + trend).mean(axis=(0, 1)) for each in (on, off))
    return Levels(dots, centres.reshape(*dots.shape, 2), in_frame.reshape(shape), on, off)


def _separate(
    colours: Array, ground: Array, lit: Array, inked: Array
) -> tuple[Array, Array, Array]:
    """Each dot's level, and the lit and unlit colours there. `lit` is only a first guess."""
    for _ in range(3):
        # Where every dot is lit, the gaps between the cells must stand in for the unlit ones.
        off = _field(colours + lit[..., None] * (ground - colours), 1 - 0.98 * lit, 3.0)
        swing = _field(colours - off, lit, 6.0)
        level = ((colours - off) * swing).sum(axis=2) / ((swing * swing).sum(axis=2) + 1e-3)
        level = _without_crosstalk(level.clip(-1, 2), lit).clip(-1, 2)
        lit = np.clip((level - 0.35) / 0.3, 0, 1) * inked
    return level, off + swing, off


def _to_mosaic(per_cell: Array, shape: tuple[int, int]) -> Array:
    """From [cell, dot, ...] to one picture with a pixel for each dot."""
    rest = per_cell.shape[2:]
    tiles = per_cell.reshape(*shape, 8, 5, *rest).swapaxes(1, 2)
    return tiles.reshape(shape[0] * 8, shape[1] * 5, *rest)


def _slopes(xs: Array, ys: Array) -> Array:
    """The ground's three shapes: level, and sloping in x and in y."""
    across, down = np.meshgrid((xs - 2) / 3, (ys - 3.5) / 4)
    return np.array([np.ones(across.size), across.ravel(), down.ravel()])


def _unmixer(blur: float, pitch_x: float, pitch_y: float) -> Array:
    """Solves a patch for its 40 dots, then the next cells' nearest dots, then the ground.

    This undoes the blur, and no font has a say in it.
    """
    own_x, own_y = spread(range(5), XS, blur), spread(range(8), YS, blur)
    next_x = spread((4 - pitch_x, pitch_x), XS, blur)
    next_y = spread((7 - pitch_y, pitch_y), YS, blur)
    own, others = np.kron(own_y, own_x), [np.kron(own_y, next_x), np.kron(next_y, own_x)]
    shapes = np.vstack([own, *others, _slopes(XS, YS)])
    restraint = np.full(len(shapes), 0.02 * own[0] @ own[0])
    restraint[-3:] = 0, 1, 1
    return np.linalg.solve(shapes @ shapes.T + np.diag(restraint), shapes).astype(np.float32)


def _inked(match: Match, shape: tuple[int, int]) -> Array:
    """Which cells hold ink, and not a ghost or a patch of glare."""
    gain = match.gain.reshape(*shape, 1)
    weight = (match.evidence * match.gain).reshape(shape)
    usual = _field(gain, weight / (weight.max() + 1e-9), 2.0)
    return np.asarray((gain > 0.45 * usual)[..., 0] & (match.correlation.reshape(shape) > 0.7))


def _field(values: Array, weights: Array, reach: float) -> Array:
    """A smooth weighted mean. Where there is little weight nearby, it draws on a wider area."""
    weighted = np.moveaxis(values, 2, 0) * weights
    mean = (weighted.sum(axis=(1, 2)) / (weights.sum() + 1e-9))[:, None, None]
    floor = 0.02
    for sigma in (3 * reach, reach):
        down, across = (_gaussian(count, sigma) for count in weights.shape)
        mean = (down @ weighted @ across.T + floor * mean) / (down @ weights @ across.T + floor)
    return np.asarray(np.moveaxis(mean, 0, 2))


def _gaussian(count: int, sigma: float) -> Array:
    places = np.arange(count, dtype=np.float32)
    kernel = np.exp(-0.5 * np.minimum((places[:, None] - places) / sigma, 8) ** 2)
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))


def _without_crosstalk(level: Array, lit: Array) -> Array:
    """Take out what the eight neighbours add by bloom, halo or shadow, learned from this picture.

    Lit and unlit dots are fitted apart, since a clipped dot gains nothing from its neighbours.
    The fit gives each dot its own 0 and 1; it never predicts a dot's state.
    """
    rows, cols = lit.shape[0] // 8, lit.shape[1] // 5
    padded = np.pad(lit.reshape(rows, 8, cols, 5), ((0, 0), (1, 1), (0, 0), (1, 1)))
    around = [padded[:, y : y + 8, :, x : x + 5].ravel() for y in range(3) for x in range(3)]
    around[4] = np.ones(lit.size)
    features = np.stack(around, axis=1)
    restraint = np.diag([4, 4, 4, 4, 0.01, 4, 4, 4, 4])
    ends = []
    for state, weights in enumerate((1 - lit.ravel(), lit.ravel())):
        weighted = features.T * weights
        fitted = np.linalg.solve(
            weighted @ features + restraint, weighted @ (level.ravel() - state)
        )
        ends.append((state + features @ fitted).reshape(level.shape))
    # A regular pattern never shows a lit dot in an unlit one's surroundings: do not extrapolate.
    return np.asarray((level - ends[0]) / np.maximum(ends[1].clip(0.85, 1.3) - ends[0], 0.35))
