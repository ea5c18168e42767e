"""How colour changes over the glass: smoothly with the viewing angle, or in a rainbow.

A cell's colour is an rg chromaticity. Arrays of them are indexed by row and col, with NaN for a
cell whose colour could not be seen.
"""

import numpy as np

from bench.vision.arrays import Floats, Mask
from bench.vision.photometry import colour_spread
from bench.vision.response import chromaticity

_LEAST_DOTS = 8
LEAST_CELLS = 6
_DRIVE_WEIGHT = 0.4  # JDA1602's VLCD tolerance moves virtual lit dots by 0.04, where 0.03 fails


def cell_colours(light: Floats, clear: Mask) -> Floats:
    """The median over each cell's `clear` dots, from their linear BGR."""
    colours = np.where(clear[..., None], chromaticity(light), np.nan)
    cells = _median(colours.reshape(*clear.shape[:2], 40, 2))
    cells[clear.sum(axis=(2, 3)) < _LEAST_DOTS] = np.nan
    return cells


def seen(colours: Floats) -> Mask:
    return np.asarray(np.isfinite(colours[..., 0]))


def colour_shift(colours: Floats, reference: Floats, unlit: Floats | None) -> float:
    """How far the mean colour is from the reference unit's. Lit dots come with the `unlit` one.

    Lit dots that turn less far are nearer the colour of unlit ones. Good units differ so, since
    each has its own best VLCD, and that part of the shift counts for less.
    """
    shift = colours[seen(colours)].mean(axis=0) - reference
    if unlit is not None:
        shift -= (1 - _DRIVE_WEIGHT) * _of_drive(shift, reference - unlit)
    return float(np.hypot(*shift))


def colour_changes(
    colours: Floats, reference: Floats | None = None, unlit: Floats | None = None
) -> tuple[float, float]:
    """The rainbow, and the smooth gradient: each the greatest distance between two cells.

    What the reference unit showed too is the camera's or the design's. What it alone showed is its
    own, and is not held against this unit. Lit dots come with the `unlit` colour: a change towards
    that is one of contrast, and is judged as such.
    """
    choices = [colours]
    if reference is not None and (seen(reference) | ~seen(colours)).all():
        choices.append(colours - reference)
    if unlit is not None:
        drive = colours[seen(colours)].mean(axis=0) - unlit
        choices = [each - _of_drive(each, drive) for each in choices]
    rainbow, gradient = np.min([_changes(each) for each in choices], axis=0).tolist()
    return rainbow, gradient


def _of_drive(changes: Floats, drive: Floats) -> Floats:
    """The part of each change of colour that lies along `drive`."""
    return np.asarray((changes @ drive)[..., None] * drive / max(float(drive @ drive), 1e-9))


def _changes(colours: Floats) -> tuple[float, float]:
    """The lens sees each cell at an angle, whose effect is a quadratic in x and y."""
    known = seen(colours)
    y, x = np.nonzero(known)
    terms = np.column_stack([x**0, x, y, x * x, x * y, y * y])
    smooth = terms @ np.linalg.lstsq(terms, colours[known])[0]
    rest = colours.copy()
    rest[known] -= smooth
    # One cell that differs from both its neighbours differs in drive, and is judged as contrast.
    beside = np.pad(rest, ((0, 0), (1, 1), (0, 0)), "edge")
    rest = _median(np.stack([beside[:, :-2], rest, beside[:, 2:]], axis=2))
    return colour_spread(rest[known]), colour_spread(smooth)


def _median(values: Floats) -> Floats:
    """Over the third axis, without the NaNs."""
    ranked = np.sort(values, axis=2)
    count = np.isfinite(ranked).sum(axis=2, keepdims=True)
    low, high = (np.take_along_axis(ranked, n // 2, axis=2) for n in (count - 1, count))
    return np.asarray((low + high)[:, :, 0] / 2)
