"""Which cells hold ink, judged by shape, for glare and strong unlit dots mislead."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fields import smooth_field
from bench.vision.reading.fit import XS, YS, match_patches
from bench.vision.reading.templates import FINE, normalise, templates
from bench.vision.reading.unlit import MIN_BLANK

_CLEAR = 0.78  # a correlation with a glyph that noise and smudges do not reach
_GHOST = 0.42  # of the letters around. The last screen lingers more faintly than this.


@dataclass(frozen=True, eq=False)
class Ink:
    """A first guess, by cell: its 40 `dots`, whether it is `inked`, and if with a plain `letter`.

    A `ghost` is a letter too faint to count.
    """

    dots: Array
    inked: Array
    letter: Array
    ghost: Array


def find_ink(
    signal: Array, heights: Array, blur: float, shape: tuple[int, int], washed: Array
) -> Ink:
    """`signal` is by cell and sample, and `heights` above the glass by cell and dot.

    A faint letter counts where glare has `washed`.
    """
    glyphs, likeness, swing, unlit = _match_letters(signal, blur)
    peaks = np.sort(heights, axis=1)[:, -4]  # a full stop has four dots, and dust fewer
    weight = np.clip((likeness - _CLEAR) / 0.1, 0, 1) * swing**2
    weight *= swing > np.maximum(0.5 * unlit, 0)  # and not the mere texture of a lit block
    few = np.count_nonzero(weight) < 3 and likeness[weight > 0].max(initial=0) < _CLEAR + 0.1
    if few or swing[weight > 0].max() < 0.25 * peaks.max():
        swing, unlit, weight = np.zeros((3, len(signal)), np.float32)
    usual_swing, usual_unlit = (_around(each, weight, shape) for each in (swing, unlit))
    if not weight.any() and (faint := _faint_cells(peaks)).any():
        usual_unlit = _around(np.median(heights, axis=1), faint, shape)
        usual_swing = _around(peaks, ~faint, shape) - usual_unlit

    block = templates(FINE, blur).spread.sum(axis=0)
    match = match_patches(signal - usual_unlit[:, None] * block, blur)
    usual_gain = _around(match.gain, match.evidence * match.gain, shape)
    # Unlit dots vary across the glass, so a block must stand well clear of them.
    least = np.maximum(0.45 * usual_gain, np.minimum(1.2 * usual_unlit, 0.6 * usual_swing))
    strongest = (match.gain * (match.evidence > 0.2)).max()
    least = np.maximum(
        least, np.where(washed, 0.15, 0.3) * strongest * (match.dots.mean(axis=1) > 0.7)
    )
    inked = (match.gain > least) & (match.correlation > 0.7)
    letter = (weight > 0) & (swing > np.where(washed, 0.06, _GHOST) * usual_swing)
    ghost = (weight > 0) & ~letter & ~inked & (swing > 0.2 * usual_swing)
    return Ink(np.where(letter[:, None], glyphs, match.dots), inked | letter, letter, ghost)


def _faint_cells(peaks: Array) -> Array:
    """Those that lie a wide step below all the rest. Lit dots fade across the glass by degrees."""
    ranked = np.sort(peaks)
    steps = (ranked[1:] > 1.6 * ranked[:-1]) & (ranked[1:] > 0.5 * ranked[-1])
    steps[: MIN_BLANK - 1] = False
    return np.asarray(peaks <= (ranked[steps.argmax()] if steps.any() else -np.inf))


def _around(values: Array, weights: Array, shape: tuple[int, int]) -> Array:
    weights = weights.reshape(shape) / (weights.max() + 1e-9)
    return smooth_field(values.reshape(*shape, 1), weights, 2.0).ravel().astype(np.float32)


def _match_letters(signal: Array, blur: float) -> tuple[Array, Array, Array, Array]:
    """For each cell: the likest glyph, the correlation, its swing and its unlit dots' height."""
    dots, drawn, backdrop, solve = _letter_shapes(blur)
    unit, lengths = normalise(signal - signal @ solve @ backdrop)
    shapes, sizes = normalise(drawn - drawn @ solve @ backdrop)
    matches = unit @ shapes.T
    best, likeness = matches.argmax(axis=1), matches.max(axis=1)
    swing = likeness * lengths / sizes[best]
    return dots[best], likeness, swing, (signal - swing[:, None] * drawn[best]) @ solve[:, 0]


@cache
def _letter_shapes(blur: float) -> tuple[Array, Array, Array, Array]:
    """The intricate glyphs, their patches, what may lie behind them, and its pseudo-inverse."""
    known = templates(FINE, blur)
    dots = known.dots[(known.worth > 0.4) & (known.dots.sum(axis=1) < 26)]
    across, down = (each.ravel() for each in np.meshgrid(XS, YS))
    backdrop = np.array([known.spread.sum(axis=0), np.ones_like(across), across, down], np.float32)
    return dots, dots @ known.spread, backdrop, np.linalg.pinv(backdrop)
