"""Dots that switch, but plainly less than their neighbours do, or not every time.

Each limit lies between the worst that photographs of good modules show and 60% of the swing, which
anyone sees at a glance. `docs/inspection.md` gives the figures.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bench.vision.arrays import Floats, Mask, spread
from bench.vision.dots import FAINT, HALF, DotStates

WEAK_DOT = 0.67  # of the swing of its cell; the weakest dot of the photos makes 0.71
WEAK_GROUP = 0.75  # a column, a line or a cell; the weakest of the photos makes 0.82
GHOST = 0.25  # of the swing, left on an unlit dot; in the photos it is 0.16 at most
STEADY = 0.88  # of what the same column or line made in another frame; noise moves it by 0.04

_SHADED = 0.85  # a dot that keeps this much of its contrast is only in dimmer light
_WHOLE = 0.85  # a dot with two corners that make this much has a mark on it, and is not weak
_PATCHY = 0.3  # so has one with two corners that make this much more than its middle
_ABRUPT = 0.82  # of the cells round it; a cell with more is part of a gradual change
_LEAST_FADED_CELLS = 3
_FLICKER_SIGMAS = 4.0
_GHOST_SIGMAS = 6.0  # more than `GHOST` only where the contrast ratio is under about 1.4


def cell_medians(values: Floats) -> Floats:
    return np.asarray(np.median(values, axis=(2, 3), keepdims=True))


def _shares(values: Floats, usual: Floats) -> Floats:
    return np.asarray(values / np.where(np.abs(usual) > 1e-6, usual, np.inf))


def _round_about(cells: Floats) -> Floats:
    """For each cell, the two on either side and the five above and below. NaN is off the glass."""
    padded = np.pad(cells[..., 0, 0], ((1, 1), (2, 2)), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 5))
    return np.delete(windows.reshape(*cells.shape, 15), 7, axis=-1)


def _of_neighbours(cells: Floats) -> Floats:
    ranked = np.sort(_round_about(cells), axis=-1)
    count = np.isfinite(ranked).sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(ranked, np.concatenate([(count - 1) // 2, count // 2], -1), -1)
    return np.asarray(middle.mean(axis=-1))


def _most_beside(dots: Floats) -> Floats:
    """The greatest of the four dots that adjoin each one in its cell."""
    p = np.pad(dots, ((0, 0), (0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
    sides = p[..., :-2, 1:-1], p[..., 2:, 1:-1], p[..., 1:-1, :-2], p[..., 1:-1, 2:]
    return np.asarray(np.max(sides, axis=0))


def _trend(cells: Floats, among: Mask) -> Floats:
    """The dome along the glass and the slope down it that the angle of view and the LED give."""
    row, col = np.indices(cells.shape)[:2]
    terms = np.stack([col**0, col, col**2, row], axis=-1)
    fit = np.linalg.lstsq(terms[among], np.log(cells[among]))[0]
    return np.asarray(np.exp(terms @ fit))


def _by_lines(shares: Floats, among: Mask) -> tuple[Floats, Floats]:
    """The median of the dots `among` in each column and in each line; 1 where they are too few."""
    rows, cols = shares.shape[:2]
    values = np.where(among, shares, np.inf)
    found = []
    for dots in (values.swapaxes(2, 3), values.swapaxes(1, 2).reshape(rows, 8, -1)):
        count = np.isfinite(dots).sum(axis=-1, keepdims=True)
        middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
        medians = np.take_along_axis(np.sort(dots), middle, axis=-1).mean(axis=-1)
        found.append(np.where(count[..., 0] >= 3, medians, 1.0))
    return found[0].reshape(rows, cols, 1, 5), found[1].reshape(rows, 1, 8, 1)


@dataclass(frozen=True)
class WeakDots:
    """`on_corners` and `off_corners` are the luminance in each dot's four corners."""

    states: DotStates
    on_corners: Floats
    off_corners: Floats

    @cached_property
    def _swings(self) -> Floats:
        return self.states.on - self.states.off

    @cached_property
    def _contrasts(self) -> Floats:
        """The swing over the darker state, which no shading of the backlight changes."""
        darker = np.maximum(np.minimum(self.states.on, self.states.off), 1e-4)
        return np.asarray(np.abs(self._swings) / darker)

    @cached_property
    def shares(self) -> Floats:
        """Each dot's swing over that of its cell."""
        return _shares(self._swings, cell_medians(self._swings))

    @cached_property
    def _unshaded(self) -> Floats:
        """As `shares`, but 1 for a dot that only has less light behind it."""
        contrasts = _shares(self._contrasts, cell_medians(self._contrasts))
        return np.where(contrasts > _SHADED, 1.0, self.shares)

    @cached_property
    def cell_shares(self) -> Floats:
        """Each cell's swing over the trend of the glass; 1 for one that does not stand out."""
        swings, contrasts = np.abs(cell_medians(self._swings)), cell_medians(self._contrasts)
        abrupt = _shares(swings, _of_neighbours(swings)) < _ABRUPT
        shaded = _shares(contrasts, _of_neighbours(contrasts)) > _SHADED
        if not (abrupt & ~shaded).any():
            return np.ones_like(swings)
        working = ~abrupt & (swings > HALF * np.median(swings))
        return np.where(abrupt & ~shaded, swings / _trend(swings, working), 1.0)

    @cached_property
    def line_shares(self) -> tuple[Floats, Floats]:
        """Of each column of a cell, and each line of a row."""
        return _by_lines(self._unshaded, np.ones(self.shares.shape, np.bool_))

    @cached_property
    def _corner_swings(self) -> Floats:
        return cell_medians(self.on_corners - self.off_corners)

    @cached_property
    def ghosts(self) -> Floats:
        """The share of its cell's swing that the whole of each dot keeps when it is off."""
        middle = _shares(
            self.states.off - cell_medians(self.states.off), cell_medians(self._swings)
        )
        corners = _shares(self.off_corners - cell_medians(self.off_corners), self._corner_swings)
        # A mark on the glass, or dimmer light, changes the lit state too.
        changed = np.abs(middle + self.shares - 1) > np.maximum(middle, 1 - WEAK_DOT)
        whole = np.minimum(middle, np.sort(corners)[..., 1])
        # A deep dot that stays part on has the contrast of a shaded one, but a shadow spreads.
        shaded = (self._unshaded == 1) & (_most_beside(middle) > middle / 3)
        # Ghosts lie only above the median, so the lower quartile is noise even when they are many.
        noise = -float(np.percentile(middle, 25)) / 0.6745
        return np.where(changed | shaded | (middle < _GHOST_SIGMAS * noise), 0.0, whole)

    @cached_property
    def dot_shares(self) -> Floats:
        """As `shares`, but 1 for a dot that is only shaded, or only partly covered."""
        corners = np.sort(_shares(self.on_corners - self.off_corners, self._corner_swings))
        marked = corners[..., -2] > np.minimum(_WHOLE, self.shares + _PATCHY)
        return np.where(marked, 1.0, self._unshaded)

    @cached_property
    def weak(self) -> Mask:
        columns, lines = self.line_shares
        groups = np.minimum(np.minimum(columns, lines), self.cell_shares) < WEAK_GROUP
        return np.asarray(groups | (self.dot_shares < WEAK_DOT) | (self.ghosts > GHOST))

    @cached_property
    def left_on(self) -> Mask:
        """Of a weak dot, whether it is further from its neighbours when off than when on."""
        weak_cells = self.cell_shares < WEAK_GROUP
        gaps = []
        for levels in (self.states.off, self.states.on):
            cells = cell_medians(levels)
            gaps.append(np.abs(np.where(weak_cells, cells - _of_neighbours(cells), levels - cells)))
        return np.asarray(gaps[0] > gaps[1])

    @cached_property
    def fading(self) -> Mask:
        """The cells in and beside a patch of low contrast, where no one dot is to blame."""
        cells = cell_medians(self._contrasts)
        low = (cells < WEAK_DOT * np.median(cells)).astype(float)
        return np.asarray(np.nansum(_round_about(low), axis=-1) + low >= _LEAST_FADED_CELLS)


def line_levels(levels: Floats, lit: Mask) -> Floats:
    """For each dot, how far its column or its line came on in one screen, whichever strays more.

    `levels` are by each dot's own two states, so a steady line gives 1 however uneven the glass is.
    """
    relative = _shares(levels, np.median(levels[lit]) if lit.any() else np.ones(1))
    columns, lines = np.broadcast_arrays(*_by_lines(relative, lit))
    return np.where(np.abs(columns - 1) > np.abs(lines - 1), columns, lines)


def unsteady_lines(levels: Floats, lit: Mask, slack: float = 0.0) -> Mask:
    """On glass with hardly any contrast, noise alone moves a column further than `STEADY`."""
    strayed = line_levels(levels, lit)
    least = max(min(STEADY - slack, 1 - _FLICKER_SIGMAS * spread(strayed)), FAINT)
    return np.asarray((strayed < least) | (strayed * least > 1))
