"""Which cells of the endless lattice are the display's, when many of them may be blank."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import XS, YS, Fit, colour_patches
from bench.vision.reading.lattice import cell_range
from bench.vision.reading.rectify import Pyramid
from bench.vision.reading.unlit import MIN_BLANK, blank, line_shades
from bench.vision.reading.windows import Window

# The sizes that are made, as (cols, rows): the logarithm of how often each is met, then the usual
# margin between the grid and the window, in rows and in columns.
SIZES = {
    (16, 2): (0.0, 0.29, 1.15),
    (20, 4): (0.0, 0.42, 0.8),
    (8, 1): (-2.5, 0.35, 0.6),
    (8, 2): (-2.0, 0.32, 1.0),
    (12, 2): (-4.5, 0.32, 0.9),
    (16, 1): (-1.5, 0.45, 0.8),
    (16, 4): (-1.5, 0.38, 0.8),
    (20, 2): (-1.5, 0.42, 1.1),
    (24, 2): (-2.0, 0.35, 0.9),
    (40, 2): (-2.0, 0.35, 0.9),
    (40, 4): (-3.0, 0.38, 0.9),
}
_ANY_SIZE = (0.0, 0.32, 0.95)
_NO_WINDOW = -14.0
_SURE = 0.9


@dataclass(frozen=True)
class Layout:
    """`odds` is a logarithm, near 0 when the window and the ink both agree with this layout.

    The size and the position, which is that of the first cell, are sure if they far outweigh
    all others together.
    """

    rows: range
    cols: range
    odds: float
    size_sure: bool = True
    position_sure: bool = True

    @property
    def cells(self) -> Array:
        return cell_range(self.rows, self.cols)


def choose_layout(
    pyramid: Pyramid, fit: Fit, windows: list[Window], size: tuple[int, int] | None
) -> Layout:
    """Weigh each size and place by the ink, the faint unlit cells and the window's margins."""
    trials, priors, margins = _trials(size)
    ink = np.minimum(fit.match.evidence * np.where(fit.match.from_rom, 6, 4), 5)
    inked = fit.cells[fit.match.evidence > 0.1]
    odds = priors + _window_odds(pyramid, fit, windows, trials, margins)
    odds -= ~_covered(trials, fit.cells) @ ink
    odds += _alignment_odds(inked, trials)

    low, high = fit.cells.min(axis=0) - (1, 2), fit.cells.max(axis=0) + np.array((2, 3))
    around = cell_range(range(low[0], high[0]), range(low[1], high[1]))
    patches = colour_patches(pyramid, fit.lattice, around)
    written = (around[:, None] == inked).all(axis=2).any(axis=1)
    covered = _covered(trials, around)
    odds -= np.minimum(covered @ _off_glass(patches, written, tuple(high - low)), 10)
    total = odds + covered @ _unlit_odds(patches, fit, around)
    best = int(np.argmax(total))
    chances = np.exp(total - np.logaddexp.reduce(total))
    size_sure, position_sure = (
        bool(chances @ (each == each[best]).all(axis=1) > _SURE)
        for each in (trials[:, 2:] - trials[:, :2], trials[:, :2])
    )
    top, left, bottom, right = map(int, trials[best])
    return Layout(
        range(top, bottom), range(left, right), float(odds[best]), size_sure, position_sure
    )


@cache
def _trials(size: tuple[int, int] | None) -> tuple[Array, Array, Array]:
    """Each (top, left, bottom, right) that holds or touches cell (0, 0), its odds and margins."""
    sizes = {size: (0.0, *SIZES.get(size, _ANY_SIZE)[1:])} if size else SIZES
    trials = np.array(
        [
            (top, left, top + rows, left + cols, *usual)
            for (cols, rows), usual in sizes.items()
            for top in range(-rows, 2)
            for left in range(-cols, 2)
        ]
    )
    return trials[:, :4].astype(int), trials[:, 4], trials[:, 5:]


def _alignment_odds(inked: Array, trials: Array) -> Array:
    """Most screens begin in the first row and the first column, and many others are centred."""
    if not len(inked):
        return np.full(len(trials), -3.0)
    first_row, first_col = (inked == trials[:, None, :2]).any(axis=1).T
    centred = inked[:, 1].min() + inked[:, 1].max() + 1 == trials[:, 1] + trials[:, 3]
    return np.asarray(-1.5 * ~first_row - np.where(centred, 0.9, 1.5) * ~first_col)


def _covered(trials: Array, cells: Array) -> Array:
    top, left, bottom, right = trials.T[..., None]
    row, col = cells.T
    return np.asarray((row >= top) & (row < bottom) & (col >= left) & (col < right))


def _heavy_tail(deviation: Array) -> Array:
    return np.asarray(-2.5 * np.log1p(deviation**2 / 4))


def _window_odds(
    pyramid: Pyramid, fit: Fit, windows: list[Window], trials: Array, margins: Array
) -> Array:
    """A grid lies near the middle of its window, about a cell from either end."""
    in_image = np.array([each.corners for each in windows])
    corners = np.nan_to_num(fit.lattice.locate(in_image))
    ordered = np.sort(corners, axis=1) + 0.5
    low, high = ordered[:, :2].mean(axis=1), ordered[:, 2:].mean(axis=1)
    crooked = (ordered[:, 1] - ordered[:, 0] + ordered[:, 3] - ordered[:, 2]) / (0.5, 1.0)
    merits = np.array([each.merit for each in windows]) + 1e-6
    trust = 2 * np.log(merits) + _heavy_tail(crooked).sum(axis=1)
    trust -= 20 * ~((low < 0.5) & (high > 0.5)).all(axis=1)
    kept = np.argsort(-trust)[:10]
    before, after = trials[:, None, :2] - low[kept], high[kept] - trials[:, None, 2:]
    at_frame = _at_frame(in_image[kept], pyramid.image)[..., None].repeat(2, axis=2)
    at_frame = np.take_along_axis(at_frame, corners[kept].argsort(axis=1), axis=1)
    cut = np.asarray(at_frame[:, :2].all(axis=1)), np.asarray(at_frame[:, 2:].all(axis=1))
    each = _margin_odds((before, after), margins[:, None], cut).sum(axis=2)
    each += trust[kept] - trust.max()
    return np.asarray(np.logaddexp(np.logaddexp.reduce(each, axis=1), _NO_WINDOW))


def _at_frame(points: Array, image: Array) -> Array:
    slack = 3 + 0.008 * max(image.shape)
    beyond = (points < slack) | (points > np.array(image.shape[1::-1]) - 1 - slack)
    return np.asarray(beyond.any(axis=-1))


def _margin_odds(seen: tuple[Array, Array], usual: Array, cut: tuple[Array, Array]) -> Array:
    """For each axis, from the margins before and after the grid.

    Where a side of the window is the edge of the frame, the real side may lie anywhere beyond.
    """
    before, after = seen
    cramped = [np.array((12, 6)) * (margin - (-0.05, 0.35)).clip(-1.5, 0) for margin in seen]
    whole = _heavy_tail((before - after) / (0.25, 0.5)) + np.minimum(*cramped)
    whole += _heavy_tail(((before + after) / 2 - usual) / (0.15, 0.4))
    alone = [_heavy_tail((m - usual) / (0.18, 0.4)) + o for m, o in zip(seen, cramped, strict=True)]
    hidden = [
        np.where(flags, -1.5, -np.inf)
        + _heavy_tail((margin - usual).clip(0) / (0.18, 0.4))
        + (3 * margin).clip(-1, 0)
        + (0.3 * margin).clip(-3, 0)
        for margin, flags in zip(seen, cut, strict=True)
    ]
    ways = whole, alone[0] + hidden[1], hidden[0] + alone[1], hidden[0] + hidden[1]
    return np.asarray(np.max(ways, axis=0))


def _off_glass(patches: Array, written: Array, shape: tuple[int, ...]) -> Array:
    """A cost for each cell that lies on the bezel, which is far darker than the glass beside it."""
    if not written.any():
        return np.zeros(len(patches))
    bright = np.maximum(np.maximum(patches[..., 0], patches[..., 1]), patches[..., 2])
    bright = bright.reshape(-1, len(YS), len(XS))
    ground = np.minimum(
        bright[:, :, (0, -1)].mean(axis=(1, 2)), bright[:, (0, -1)].mean(axis=(1, 2))
    )
    # Lit dots bloom into the gaps, so the blank cells next to the text have a say too.
    near = cv2.dilate(written.reshape(shape).astype(np.uint8), np.ones((3, 3), np.uint8)).ravel()
    beside = cv2.dilate(ground.reshape(shape), np.ones((3, 5), np.uint8)).ravel()
    glass = np.minimum(beside, np.percentile(ground[near > 0], 40))
    # A line of text has paler lines and columns within it; a bezel has none.
    dark = bright[:, 1:-1, 1:-1] < np.minimum(0.5 * glass, glass - 20)[:, None, None]
    share = np.maximum(dark.all(axis=1).mean(axis=1), dark.all(axis=2).mean(axis=1))
    return np.asarray(3 * np.clip(2.5 * share - 0.25, 0, 1) * ~written)


def _unlit_odds(patches: Array, fit: Fit, cells: Array) -> Array:
    """For each blank cell, the log odds that it shows the faint block that those near it show."""
    same = (cells[:, None] == fit.cells).all(axis=2)
    inner = (cells[:, 1] > fit.cells[:, 1].min()) & (cells[:, 1] < fit.cells[:, 1].max())
    empty, marked = same @ blank(fit) & inner, same @ ~blank(fit)
    if empty.sum() < MIN_BLANK:
        return np.zeros(len(cells))
    shade = line_shades(patches, fit.blur)[:, 2:-2].mean(axis=1)
    distances = np.abs(cells[:, None] - cells[empty]).sum(axis=2)
    near = shade[empty][np.argsort(np.where(distances, distances, 99), axis=1)[:, :5]]
    usual = np.median(near, axis=1)
    present, absent = (np.linalg.norm(shade - level, axis=1) for level in (usual, 0))
    scatter = np.median(np.linalg.norm(near - usual[:, None], axis=2), axis=1)
    scatter += np.median(present[empty]) + 0.4
    odds = _heavy_tail(present / scatter) - _heavy_tail(absent / scatter)
    return np.asarray(0.4 * odds.clip(-2, 2) * ~marked)
