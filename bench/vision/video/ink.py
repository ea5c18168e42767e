"""The ink in each cell of a view: how well it lies on the grid, and how it has changed."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import BLURS, XS, YS, match_patches
from bench.vision.reading.templates import FINE, intricacy, normalise, templates
from bench.vision.video.grid import TERMS, Grid, mesh

# The least gain, where a lit dot's is 1, at which a cell is not blank.
LIT = 0.42
# How far each term of the bend may move from one frame to the next, and in all, in dots.
_STEP = np.array([0.5, 0.25, 0.12, 0.08, 0.08, 0.04, 0.04])
_STRAY = np.array([50, 2.0, 0.6, 0.5, 0.5, 0.3, 0.3])
_SHIFTS = mesh(np.arange(-4, 5) / 2, np.arange(-4, 5) / 2).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Marks:
    """For each cell: the dots that explain its ink best, their gain, and how well they do."""

    dots: Array
    gain: Array
    correlation: Array
    from_rom: Array

    @property
    def lit(self) -> Array:
        return np.asarray((self.gain > LIT) & (self.correlation > 0.7))

    @property
    def halfway(self) -> Array:
        return np.asarray((self.correlation > 0.8) & (abs(self.gain - 0.48) < 0.15))

    @property
    def letters(self) -> Array:
        """The cells that hold a glyph which chance could not draw, however faint."""
        return np.asarray(self.from_rom & (self.correlation > 0.85) & (intricacy(self.dots) > 0.6))


class Glass:
    """How this display's dots look: their colour, their blur and their strength in each cell.

    Ink is a cell's patch less the glass's own shade, where a lit dot is 1. Amounts of it are
    squares, where one dot's is 1.
    """

    def __init__(self, grid: Grid, view: Array, dots: Array) -> None:
        """`dots[cell, dot]` are those that are lit in `view`."""
        self._grid = grid
        colours = _level(grid.patches(view).swapaxes(1, 2))
        written = dots.any(axis=1)
        swing = np.einsum("ics,is->c", colours, _level(dots @ templates(FINE, 0.38).spread))
        self.tint = (swing / (np.linalg.norm(swing) + 1e-6)).astype(np.float32)
        signal = self.tint @ colours
        unit = normalise(signal[written])[0]
        fits = {
            blur: (unit * normalise(_level(dots[written] @ templates(FINE, blur).spread))[0]).sum(1)
            for blur in BLURS
        }
        self.blur = max(BLURS, key=lambda blur: float(fits[blur].mean()))
        self.clarity = float(np.median(fits[self.blur]))
        self._shapes = _level(templates(FINE, self.blur).spread)
        self._dot = float(self._shapes[17] @ self._shapes[17])
        self._block = self._shapes.sum(axis=0)
        self._basis = np.linalg.qr(self._shapes.T)[0] / self._dot**0.5
        gains = _share(signal, dots @ self._shapes)
        self._usual = max(float(np.median(gains[written])), 1.0)
        self._pattern = self._smooth(gains / self._usual, dots.sum(axis=1) > 6)
        unlit = np.median(_share(signal[~written], self._block[None])) if (~written).any() else 0
        self._unlit = float(np.clip(unlit / self._usual, -0.3, 0.5))
        self._first_light = self._light = _light(view)
        self._contrast = 1.0
        self._shades = self._shade(view)

    @property
    def dimmed(self) -> bool:
        """Whether the glass has less than half the light that it had when it was found."""
        return self._light < 0.5 * self._first_light

    def ink(self, view: Array, shift: Array | float = 0.0) -> Array:
        signal = cv2.transform(self._grid.patches(view, shift), self.tint[None])
        swing = self._usual * self._contrast * self._light / self._first_light * self._pattern
        return np.asarray(_level(signal) / swing[:, None] - self._unlit * self._block, np.float32)

    def marks(self, ink: Array) -> Marks:
        match = match_patches(ink, self.blur)
        drawn = match.dots @ self._shapes
        fit = np.einsum("ij,ij->i", normalise(drawn)[0], normalise(ink)[0])
        return Marks(match.dots, _share(ink, drawn), fit, match.from_rom)

    def expose(self, view: Array) -> None:
        """Follow the camera's exposure and the backlight."""
        self._light = _light(view)

    def adapt(self, marks: Marks, seconds: float) -> None:
        """Follow the contrast, more slowly than dots switch, and never down to that of a ghost."""
        letters = marks.letters
        if letters.sum() < 3:
            return
        gain = float(np.median(marks.gain[letters]))
        relit = not 0.6 < self._light / self._first_light < 1.6
        pace = 1 - np.exp(-seconds / (0.15 if gain > 1 else 0.3 if relit else 1.0))
        self._contrast = float(np.clip(self._contrast * gain**pace, 0.1 if relit else 0.5, 10))
        own = np.where(letters, marks.gain / gain, 1).clip(0.5, 2)
        self._pattern = (self._pattern * own ** min(seconds, 0.5)).clip(0.3, 3)

    def covered(self, view: Array, marks: Marks) -> Array:
        """The cells that show neither a glyph nor the glass's colour, as under a finger."""
        if marks.letters.sum() < 3:
            return np.zeros(len(marks.gain), dtype=np.bool_)
        change = self._shade(view) - self._shades
        usual = np.median(change[marks.letters], axis=0)
        odd = np.abs(change - usual).max(axis=1) > 0.5 + np.abs(usual).max()
        beside = np.convolve(odd, (1, 1, 1), "same") > 0
        return np.asarray(
            (odd | (beside & marks.lit))
            & ~(marks.lit & marks.from_rom & (marks.correlation > 0.85))
        )

    def fit(self, ink: Array, marks: Marks) -> float:
        """How well the cells that hold ink are explained. With none, 1."""
        inked = self.amount(ink) > 3
        return float(np.median(marks.correlation[inked])) if inked.any() else 1.0

    def best_shift(self, view: Array, ink: Array) -> Array | None:
        """A shift of up to two dots that makes letters of ink that is off the grid."""
        busiest = np.argsort(-self.amount(ink))[:8]
        known = templates(FINE, self.blur, common=True)
        shifted = np.concatenate([self.ink(view, shift)[busiest] for shift in _SHIFTS])
        fits = (normalise(shifted)[0] @ known.unit[known.worth > 0.5].T).max(axis=1)
        scores = np.median(fits.reshape(len(_SHIFTS), -1), axis=1)
        best = int(np.argmax(scores - 0.01 * np.linalg.norm(_SHIFTS, axis=1)))
        better = scores[best] > max(self.clarity - 0.1, scores[len(_SHIFTS) // 2] + 0.05)
        return _SHIFTS[best] if better else None

    def bend_step(self, ink: Array, marks: Marks, strayed: Array) -> Array:
        """The change of bend that puts the grid on the ink: one Gauss-Newton step."""
        trust = marks.lit * (np.maximum(marks.correlation - 0.7, 0) / 0.25) ** 2
        trust = trust * np.where(marks.from_rom, 1, 0.3) / 0.1**2
        seen, model = normalise(ink)[0], normalise(marks.dots @ self._shapes)[0]
        residual = seen - model * marks.correlation[:, None]
        terms = self._grid.terms(self._grid.origins + np.array([2, 3.5]))
        step = np.zeros((TERMS, 2))
        for axis, slopes in enumerate(_slopes((model + seen) / 2)):
            stiff = np.einsum("ij,ij->i", slopes, slopes) * trust
            pull = -terms.T @ (np.einsum("ij,ij->i", slopes, residual) * trust)
            normal = terms.T * stiff @ terms + np.diag(_STEP**-2 + _STRAY**-2)
            step[:, axis] = np.linalg.solve(normal, pull - strayed[:, axis] / _STRAY**2)
        return step

    def amount(self, ink: Array) -> Array:
        """Detail finer than a dot, such as a GIF's dither, does not count."""
        return np.asarray(((ink @ self._basis) ** 2).sum(axis=-1))

    def between(self, dots: Array, others: Array) -> float:
        """The amount by which these two patterns' ink would differ."""
        return float(self.amount((dots.astype(np.float32) - others).ravel() @ self._shapes))

    def ghosts(self, ink: Array, dots: Array, before: Array) -> Array:
        """The cells whose `dots` are only the trace of ink that was there `before`."""
        drawn = dots.astype(np.float32) @ self._shapes
        now, then = _share(ink, drawn), _share(before, drawn)
        usual = min(float(np.median(now[now > LIT])), 1) if (now > LIT).any() else 1
        return np.asarray(dots.any(axis=1) & (now < usual * np.clip(0.35 * then, 0.12, 0.35)))

    def unexplained(self, ink: Array, marks: Marks) -> Array:
        """For each cell, the ink that is neither a lit dot nor an unlit one."""
        gain = np.maximum(marks.gain, 0.75) * marks.lit
        return self.amount(ink - gain[:, None] * (marks.dots @ self._shapes))

    def difference(self, ink: Array, other: Array) -> Array:
        """For each cell, what a small change of exposure, place and focus does not explain."""
        mean = (ink + other) / 2
        weights = self.amount(mean)
        gains = np.einsum("ij,ij->i", ink - other, mean) / self._dot / (weights + 1)
        overall = np.clip(np.median(gains[weights > 3]) if (weights > 3).any() else 0, -0.15, 0.15)
        left = ink - other - gains.clip(overall - 0.05, overall + 0.05)[:, None] * mean
        across, down = _slopes(mean)
        blurs = [_slopes(across)[0], _slopes(down)[1]]
        blurs = [each - _share(each, mean)[:, None] * mean for each in blurs]  # not a fade
        for shape, most in zip((across, down, *blurs), (0.15, 0.15, 0.1, 0.1), strict=True):
            left = left - _share(left, shape).clip(-most, most)[:, None] * shape
        return self.amount(left)

    def fullness(self, ink: Array) -> float:
        """From 0 for a blank cell to 1 for a block."""
        return float(ink @ self._block / (self._block @ self._block))

    def is_cursor(self, ink: Array, other: Array) -> bool:
        """Whether one cell's ink is the other's with a block or an underline, however far on."""
        low, high = sorted((ink, other), key=self.fullness)
        lines = self._shapes.reshape(8, 5, -1).sum(axis=1)
        shapes = np.array([self._block - low, lines[7], low, *_slopes(high)]) @ self._basis
        change, most = (high - low) @ self._basis, np.array([2, 2, 0.3, 0.3, 0.3])
        left = change - np.linalg.lstsq(shapes.T, change)[0].clip(-most, most) @ shapes
        return bool(left @ left < 0.25 * change @ change + 0.4)

    def _shade(self, view: Array) -> Array:
        """The logarithm of each cell's colour where it has least ink."""
        patches = self._grid.patches(view)
        palest = np.argsort(patches @ self.tint, axis=1)[:, :40, None]
        return np.asarray(np.log(np.take_along_axis(patches, palest, axis=1).mean(axis=1) + 40))

    def _smooth(self, values: Array, known: Array) -> Array:
        """A value for every cell, from those near it that are known."""
        apart = np.linalg.norm(self._grid.origins[:, None] - self._grid.origins[known], axis=2)
        weights = np.exp(-0.5 * (apart / 9) ** 2)
        return np.asarray(
            ((weights @ values[known] + 0.1) / (weights.sum(axis=1) + 0.1)).clip(0.3, 3)
        )


def _light(view: Array) -> float:
    """The glass's brightness in the view's margin, which is never written on."""
    rim = np.concatenate([view[:, 6:11], view[:, -11:-6]])[::2]
    return float(np.median(rim.reshape(-1, 3), axis=0).mean()) + 15


def _share(ink: Array, shapes: Array) -> Array:
    """How much of each shape there is in each patch."""
    return np.asarray((ink * shapes).sum(axis=1) / ((shapes * shapes).sum(axis=1) + 1e-3))


def _slopes(ink: Array) -> list[Array]:
    patches = ink.reshape(-1, len(YS), len(XS))
    across = patches.reshape(-1, len(XS)) @ _gradient(len(XS)).T
    return [across.reshape(ink.shape), (_gradient(len(YS)) @ patches).reshape(ink.shape)]


@cache
def _gradient(samples: int) -> Array:
    """As a matrix, for samples half a dot apart."""
    return np.asarray(np.gradient(np.eye(samples, dtype=np.float32), 0.5, axis=0))


def _level(patches: Array) -> Array:
    """Less the sloping ground that fits each best."""
    return np.asarray(patches - patches @ _ground() @ _ground().T)


@cache
def _ground() -> Array:
    places = mesh(XS, YS).reshape(-1, 2)
    return np.linalg.qr(np.column_stack([np.ones(len(places)), places]))[0].astype(np.float32)
