"""How lit each dot is, between the colours of the lit and the unlit dots around it."""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fields import smooth_field
from bench.vision.reading.fit import (
    XS,
    YS,
    Fit,
    best_blur,
    colour_patches,
    find_nudges,
    match_patches,
)
from bench.vision.reading.layout import Layout
from bench.vision.reading.letters import Ink, find_ink
from bench.vision.reading.rectify import Pyramid
from bench.vision.reading.templates import spread


@dataclass(frozen=True, eq=False)
class Levels:
    """`dots[row, col, y, x]` is 0 for off and 1 for on, as sampled at `centres` in the image.

    `in_frame[row, col]` is false for a cell that the frame cuts off, and `hidden` is true for one
    in which lit dots might be missed.
    `on` and `off` are the mean BGR colours.
    """

    dots: Array
    centres: Array
    in_frame: Array
    hidden: Array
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
    ink = find_ink(signal, solved[:, :40] @ fit.pane.tint, blur, shape, _washed(solved[:, -3]))
    level, on, off = _separate(colours, ground - trend, ink, shape)
    hidden = _hidden(solved[:, -3], ink, (on - off).mean(axis=(0, 1))).reshape(shape)

    dots = level.reshape(shape[0], 8, shape[1], 5).swapaxes(1, 2)
    on, off = ((each + trend).mean(axis=(0, 1)) for each in (on, off))
    return Levels(dots, centres.reshape(*dots.shape, 2), in_frame.reshape(shape), hidden, on, off)


def _separate(
    colours: Array, ground: Array, ink: Ink, shape: tuple[int, int]
) -> tuple[Array, Array, Array]:
    """Each dot's level, and the lit and unlit colours there."""
    inked = ink.inked.reshape(shape).repeat(8, axis=0).repeat(5, axis=1)
    lit = _to_mosaic(ink.dots, shape) * inked
    for _ in range(3):
        # Where every dot is lit, the gaps between the cells must stand in for the unlit ones.
        off = smooth_field(colours + lit[..., None] * (ground - colours), 1 - 0.98 * lit, 3.0)
        swing = smooth_field(colours - off, lit, 6.0)
        level = ((colours - off) * swing).sum(axis=2) / ((swing * swing).sum(axis=2) + 1e-3)
        level = _without_crosstalk(_stretched(level, ink, shape).clip(-1, 2), lit).clip(-1, 2)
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


def _washed(ground: Array) -> Array:
    """Which cells are far paler than the usual glass, by glare or by the LED."""
    return np.asarray((ground - np.percentile(ground, 30, axis=0)).clip(0).sum(axis=1) > 60)


def _hidden(ground: Array, ink: Ink, swing: Array) -> Array:
    """Cells that are not surely blank: burnt out, as lit in the gaps as a dot is, or ghostly."""
    usual = np.median(ground[ink.inked] if ink.inked.any() else ground, axis=0)
    clipped = (ground > 240) @ np.abs(swing) > 0.7 * np.abs(swing).sum()
    burnt = clipped & ((ground - usual).sum(axis=1) > 60)
    covered = (ground - usual) @ swing > 0.75 * swing @ swing
    return np.asarray((burnt | covered | ink.ghost) & ~ink.inked)


def _stretched(level: Array, ink: Ink, shape: tuple[int, int]) -> Array:
    """Each plain letter between its own lit and unlit dots, for contrast can vary cell by cell."""
    cells = level.reshape(shape[0], 8, shape[1], 5).swapaxes(1, 2).reshape(-1, 40)
    seen, glyph = cells[ink.letter], ink.dots[ink.letter] > 0
    # Medians, so that a few wrong dots stay as wrong as they are.
    ranked = np.sort(seen + 100 * glyph, axis=1)
    unlit, each = (~glyph).sum(axis=1), np.arange(len(seen))
    off, on = ranked[each, unlit // 2], ranked[each, (unlit + 40) // 2] - 100
    cells[ink.letter] = (seen - off[:, None]) / np.maximum(on - off, 0.05)[:, None]
    return _to_mosaic(cells, shape)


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
