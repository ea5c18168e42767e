"""Which way up a grid is, and which colour is lit, when its unlit cells outnumber its letters.

The faint blocks of a nearly blank screen fix the grid, but look the same either way up, and on blue
glass their colour says nothing of the lit dots'.
"""

from dataclasses import replace

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import Fit, colour_patches, loosen, match_patches, refine
from bench.vision.reading.layout import Layout
from bench.vision.reading.rectify import Pyramid, reframe


def settle_sense(pyramid: Pyramid, fit: Fit, layout: Layout) -> tuple[Fit, Layout]:
    """The same grid, turned or in another colour if its strongest cells then read better."""
    patches = colour_patches(pyramid, fit.lattice, layout.cells)
    boldest = _boldest_colour(patches)
    tints = fit.pane.tint, boldest, -boldest
    signals = [patches @ tint for tint in tints]
    ways = np.array([[_weights(way, fit.blur) for way in (s, s[::-1, ::-1])] for s in signals])
    choice = int(np.argmax(ways.max(axis=(1, 2)) * (4, 1, 1)))
    weights = ways[choice]
    upright = np.array([1, -1]) * fit.lattice.dot_pitch[0] > 0
    in_first_row = weights[:, : len(layout.cols)].max(axis=1) > 0.01 * weights.max()
    totals = weights.sum(axis=1)
    way = int(np.argmax(totals * 1.45**upright * 1.5**in_first_row))
    if not upright[way] and totals[way] < 2.5 * totals[1 - way]:
        layout = replace(layout, position_sure=False)
    if not choice and not way:
        return fit, layout
    pane, lattice = fit.pane, fit.lattice.turned() if way else fit.lattice
    if choice:
        size = np.array(pane.ink.shape[::-1])
        pane = reframe(pyramid, replace(pane, tint=tints[choice]), 0 * size, size)
    if way:
        rows, cols = (range(1 - each.stop, 1 - each.start) for each in (layout.rows, layout.cols))
        layout = replace(layout, rows=rows, cols=cols)
    fit = refine(pane, lattice, 0, fit.blur)
    return loosen(refine(pane, lattice, 8, fit.blur)) if fit.letters >= 2 else fit, layout


def _boldest_colour(patches: Array) -> Array:
    """The direction in colour along which the cell of most contrast varies."""
    centred = patches - patches.mean(axis=1, keepdims=True)
    cell = centred[(centred**2).sum(axis=(1, 2)).argmax()]
    return np.asarray(np.linalg.eigh(cell.T @ cell)[1][:, -1], dtype=np.float32)


def _weights(signal: Array, blur: float) -> Array:
    """By cell: how well it reads, weighted steeply toward the strongest.

    Few characters reach down to the cursor's line and leave the top one empty.
    """
    match = match_patches(np.ascontiguousarray(signal), blur)
    lines = match.dots.reshape(-1, 8, 5).sum(axis=2) > 0
    low = lines[:, 7] & lines[:, 6] & ~lines[:, 0]
    return np.asarray(match.evidence * match.gain.astype(np.float64) ** 4 * np.where(low, 0.4, 1))
