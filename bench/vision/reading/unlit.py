"""What the blank cells tell: on most displays the unlit dots show as faint blocks."""

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import XS, YS, Fit, colour_patches
from bench.vision.reading.rectify import Pyramid
from bench.vision.reading.templates import spread

MIN_BLANK = 6


def blank(fit: Fit) -> Array:
    """Which of the fit's cells hold no ink."""
    return np.asarray(fit.match.gain < 0.3 * fit.match.usual_gain)


def line_shades(patches: Array, blur: float) -> Array:
    """By cell, y, channel: the colour within the cell less that of the gaps to either side."""
    across = spread(range(5), XS, blur).sum(axis=0)
    probe = (across - across.mean()) / ((across - across.mean()) @ across)
    return np.asarray(probe @ patches.reshape(len(patches), len(YS), len(XS), 3))


def alignment(pyramid: Pyramid, fit: Fit) -> float:
    """Near 1 if the faint blocks begin and end where the cells do, and 0 if none can be seen."""
    cells = fit.cells[blank(fit)]
    if len(cells) < MIN_BLANK:
        return 0.0
    shades = np.median(line_shades(colour_patches(pyramid, fit.lattice, cells), fit.blur), axis=0)
    usual = shades.mean(axis=0)
    if np.linalg.norm(usual) < 1.5:
        return 0.0
    block = spread(range(8), YS, fit.blur).sum(axis=0)
    seen, block = (shades - usual) @ usual, block - block.mean()
    return float(seen @ block / (np.linalg.norm(seen) * np.linalg.norm(block) + 1e-9))
