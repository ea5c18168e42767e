"""ROM A02 draws most letters as the others do, but a dot lower, so text alone may fit two grids."""

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import Fit, refine
from bench.vision.reading.glyphs import ROM_MARGIN, Decoding, decode_cells
from bench.vision.reading.rectify import Pyramid
from bench.vision.reading.unlit import alignment


def settle_height(
    pyramid: Pyramid, fit: Fit, levels: Array, decoding: Decoding
) -> tuple[Fit, bool]:
    """The fit at its right height, and whether A02 was ruled out only for being rarer.

    The glyphs decide where they can, and else the outline of the unlit dots.
    """
    as_a02 = decoding.rom == "a02"
    shift = 1 if as_a02 else -1
    lost = levels[:, :, 0 if as_a02 else 7]
    if (lost > 0.5).sum() > 2 or not decoding.dots.any():
        return fit, False
    other = decode_cells(np.roll(levels, -shift, axis=2))
    if (other.rom == "a02") == as_a02 or other.misfit > decoding.misfit + ROM_MARGIN:
        return fit, False
    moved = refine(fit.pane, fit.lattice.shifted(fit.lattice.dot_pitch * (0, shift)), 0, fit.blur)
    if other.misfit < decoding.misfit - 2 * ROM_MARGIN:
        return moved, False
    usual, rare = (moved, fit) if as_a02 else (fit, moved)
    for_usual, for_rare = alignment(pyramid, usual), alignment(pyramid, rare)
    if for_rare > max(0.7, for_usual + 0.4):
        return rare, False
    return usual, for_usual < max(0.7, for_rare + 0.4)
