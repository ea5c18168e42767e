"""Bend a rough lattice until blurred glyphs explain the ink, and say how well they do."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.vision.reading.arrays import Array
from bench.vision.reading.lattice import TERMS, Lattice, cell_range, terms
from bench.vision.reading.rectify import Pyramid, Rectified
from bench.vision.reading.templates import FINE, free_dots, intricacy, normalise, spread, templates

BLURS = (0.15, 0.22, 0.3, 0.38, 0.46, 0.55, 0.65)
XS, YS = np.array(FINE[0]), np.array(FINE[1])
# How far each term of the lattice is expected to stray from its first guess, in dots.
_LEEWAY = np.array(
    [[5, 0.5, 0.6, 0.03, 0.3, 0.5, 0.15, 0.05], [5, 0.08, 0.6, 0.06, 0.3, 0.2, 0.03, 0.1]]
)
_CELL_ERROR = 0.12


@dataclass(frozen=True, eq=False)
class Match:
    """For each patch: the dots that explain it best, how well, their gain and their evidence.

    `energy` is the patch's contrast, explained or not, where that of a usual character is 1.
    """

    dots: Array
    correlation: Array
    gain: Array
    evidence: Array
    from_rom: Array
    usual_gain: float
    energy: Array


@dataclass(frozen=True, eq=False)
class Fit:
    pane: Rectified
    lattice: Lattice
    blur: float
    cells: Array
    match: Match

    @cached_property
    def score(self) -> float:
        """About 1 for each clean letter. A repeat counts for less, as any grating repeats."""
        order = np.argsort(-self.match.evidence)[: np.count_nonzero(self.match.evidence)]
        # A grid that is askew makes one dash into dashes at many heights, and one block into many
        # near blocks.
        shapes = self.match.dots[order].reshape(-1, 8, 5)
        lines = (shapes.any(axis=2).argmax(axis=1)[:, None] + np.arange(8)) % 8
        dots = np.take_along_axis(shapes, lines[..., None], axis=1).reshape(-1, 40)
        slack = np.where(dots.sum(axis=1) < 25, 2, 11)
        repeats = np.tril(dots @ (1 - dots.T) + (1 - dots) @ dots.T < slack).sum(axis=1)
        return float(self.match.evidence[order] @ repeats**-0.6)

    @cached_property
    def letters(self) -> int:
        """How many different ROM glyphs fit beyond doubt, or 0 if chance could have drawn them."""
        sure = self.match.from_rom & (self.match.evidence > 0.6)
        share = sure.sum() / max((self.match.evidence > 0.1).sum(), 1)
        if self.clarity < 0.88 or (share < 0.4 and self.clarity < 0.96):
            return 0
        return len({dots.tobytes() for dots in self.match.dots[sure]})

    @cached_property
    def clarity(self) -> float:
        """How well the cells that hold ink are explained: a correlation, near 0.95 when sharp."""
        ink = np.minimum(self.match.gain / self.match.usual_gain, 1)
        return float(
            np.average(
                self.match.correlation,
                weights=(ink > 0.5) * ink**2 * intricacy(self.match.dots) + 1e-9,
            )
        )


def match_patches(patches: Array, blur: float) -> Match:
    known = templates(FINE, blur)
    unit, lengths = normalise(patches)
    matches = unit @ known.unit.T
    best = (matches + 0.02 * known.worth).argmax(axis=1)
    glyph = matches[np.arange(len(best)), best]
    loose, free = free_dots(unit, known)
    from_rom = 1 - glyph < 1.35 * (1 - free) + 0.01
    dots = np.where(from_rom[:, None], known.dots[best], loose)
    correlation = np.where(from_rom, glyph, free)
    gain = correlation * lengths / normalise(dots @ known.spread)[1].clip(0.1)
    evidence = np.maximum(
        known.worth[best] * (np.maximum(glyph - 0.65, 0) / 0.3) ** 2 * np.where(from_rom, 1, 0.4),
        0.3 * intricacy(loose) * (np.maximum(free - 0.72, 0) / 0.23) ** 2,
    )
    usual = float(np.average(gain, weights=evidence**2 * lengths + 1e-9)) + 1e-6
    # A letter counts even where glare has washed it out; a faint block or smudge does not.
    enough = np.where(from_rom & (known.worth[best] > 0.7), 0.12, 0.35) * usual
    evidence *= np.clip(gain / enough - 0.4, 0, 1)
    energy = lengths / np.average(lengths, weights=evidence + 1e-9)
    return Match(dots, correlation, gain, evidence, from_rom, usual, energy)


def refine(pane: Rectified, lattice: Lattice, rounds: int, blur: float = 0.38) -> Fit:
    """Alternate between reading the cells and moving the lattice onto what was read."""
    cells = _cells_within(pane, lattice)
    match = match_patches(_patches(pane, lattice, cells), blur)
    for _ in range(rounds):
        patches = _patches(pane, lattice, cells) - _spill(lattice, cells, match, blur)
        match = match_patches(patches, blur)
        used = match.evidence > 0.02
        if not used.any():
            break
        blur = best_blur(patches[used], match.dots[used], match.evidence[used], blur)
        drawn = match.dots[used] @ templates(FINE, blur).spread
        weights = np.sqrt(match.evidence[used])
        change = _step(lattice, cells[used], patches[used], drawn, weights)
        lattice = lattice.moved(change)
        if np.abs(terms(cells[match.energy > 0.3])[0] @ change.T / lattice.dot_pitch).max() < 0.04:
            break
    patches = _patches(pane, lattice, cells) - _spill(lattice, cells, match, blur)
    return Fit(pane, lattice, blur, cells, match_patches(patches, blur))


def _spill(lattice: Lattice, cells: Array, match: Match, blur: float) -> Array:
    """What the rows above and below put into each patch. They can be only half a dot away."""
    pitch = float(lattice.cell_pitch[1])
    dots = (match.dots * match.gain[:, None]).reshape(-1, 8, 5)
    index = cells @ (1000, 1)
    above, below = ((index[:, None] + step == index).astype(np.float32) for step in (-1000, 1000))
    lines = np.stack([above @ dots[:, 7], below @ dots[:, 0]], axis=1)
    spilt = spread((7 - pitch, pitch), YS, blur).T @ lines @ spread(range(5), XS, blur)
    return np.asarray(spilt.reshape(len(cells), -1))


def loosen(fit: Fit) -> Fit:
    """Let each cell seek its glyph a dot or so away, which frees an end that has caught wrongly."""
    for reach in (3, 5, 3):
        fit = _loosened(fit, reach)
        if fit.match.from_rom[fit.match.energy > 0.5].all():
            break
    return fit


def _loosened(fit: Fit, reach: int) -> Fit:
    """`reach` is in half dots."""
    known = templates(FINE, fit.blur, common=True)
    cells = fit.cells[fit.match.gain > 0.3 * fit.match.usual_gain]
    cells = cells[:: 1 + len(cells) * reach // 300]
    if len(cells) < 2:
        return fit
    xs, ys = (np.arange(-reach, len(each) + reach) / 2 + each[0] for each in (XS, YS))
    wide = _patches(fit.pane, fit.lattice, cells, xs, ys).reshape(len(cells), len(ys), len(xs))
    shifted = sliding_window_view(wide, (len(YS), len(XS)), axis=(1, 2))
    matches = normalise(shifted.reshape(-1, len(YS) * len(XS)))[0] @ known.unit.T
    best = matches.argmax(axis=1)
    worth = known.worth[best] * np.maximum(matches[np.arange(len(best)), best] - 0.7, 0) ** 2
    worth = worth.reshape(len(cells), -1)
    shifts = (np.array(np.divmod(worth.argmax(axis=1), 2 * reach + 1))[::-1] - reach) / 2
    base, change = terms(cells)[0], np.zeros((2, TERMS))
    trust = weights = worth.max(axis=1) / 0.25**2 / 0.25**2
    for _ in range(5):
        for axis in range(2):
            normal = base.T * weights @ base + np.diag(_LEEWAY[axis] ** -2.0)
            change[axis] = np.linalg.solve(normal, base.T * weights @ shifts[axis])
        weights = trust / (1 + ((change @ base.T - shifts) ** 2).sum(axis=0) / 0.5**2)
    if np.abs(change @ base.T).max() < 0.35:
        return fit
    moved = fit.lattice.moved(change * fit.lattice.dot_pitch[:, None])
    freed = refine(fit.pane, moved, 3, fit.blur)
    return max(fit, freed, key=lambda each: each.score * max(each.clarity - 0.7, 0) ** 2)


def find_nudges(fit: Fit, cells: Array) -> Array:
    """A shift (x, y), in dots, for each cell that fits far better slightly off the lattice."""
    match = match_patches(_patches(fit.pane, fit.lattice, cells), fit.blur)
    inked = match.energy > 0.3
    nudges = np.zeros((len(cells), 2))
    poor = np.flatnonzero(inked & (1 - match.correlation > 1.5 * (1 - fit.clarity) + 0.01))[:24]
    if len(poor):
        steps = np.stack(np.meshgrid(np.arange(-3, 4), np.arange(-2, 3)), -1).reshape(-1, 2) / 5
        trials = np.tile(steps, (len(poor), 1))
        patches = _patches(fit.pane, fit.lattice, cells[poor].repeat(len(steps), 0), nudges=trials)
        misfit = 1 - match_patches(patches, fit.blur).correlation.reshape(len(poor), -1)
        misfit *= 1 + (steps**2).sum(axis=1)
        better = misfit.min(axis=1) < 0.7 * (1 - match.correlation[poor])
        nudges[poor[better]] = steps[misfit.argmin(axis=1)[better]]
    return nudges


def _cells_within(pane: Rectified, lattice: Lattice) -> Array:
    height, width = pane.ink.shape
    cells = cell_range(range(-3, 4), range(-42, 43))
    straight = lattice.weights[:, 0] + cells[:, ::-1] @ lattice.weights[:, 1:3].T
    margin = np.abs(lattice.dot_pitch) * (1, 2)
    middle = np.array((width, height)) / 2
    inside = (np.abs(lattice.centres(cells) - middle) < middle - margin).all(axis=1)
    inside &= (np.abs(straight - middle) < 1.3 * middle).all(axis=1)
    return np.asarray(cells[inside | ~cells.any(axis=1)])


def _patches(
    pane: Rectified,
    lattice: Lattice,
    cells: Array,
    xs: Array = XS,
    ys: Array = YS,
    nudges: Array | None = None,
) -> Array:
    points = lattice.in_pane(cells, xs, ys, nudges).reshape(len(cells), -1, 2)
    return cv2.remap(pane.ink, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def colour_patches(
    pyramid: Pyramid, lattice: Lattice, cells: Array, nudges: Array | None = None
) -> Array:
    """Indexed by cell, sample, channel, and taken from the photograph itself."""
    points = lattice.in_image(cells, XS, YS, nudges)
    step = float(np.median(np.linalg.norm(points[:, 0, 1] - points[:, 0, 0], axis=1)))
    image, scale = pyramid.level(0.5 * step)
    places = points.reshape(len(cells), -1, 2) * np.float32(scale)
    found = cv2.remap(image, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return found.astype(np.float32)


def best_blur(patches: Array, dots: Array, weights: Array, blur: float) -> float:
    unit = normalise(patches)[0] * weights[:, None]
    near = BLURS[max(BLURS.index(blur) - 1, 0) : BLURS.index(blur) + 2]
    return max(
        near, key=lambda b: float(np.vdot(unit, normalise(dots @ templates(FINE, b).spread)[0]))
    )


def _step(lattice: Lattice, cells: Array, patches: Array, drawn: Array, weights: Array) -> Array:
    """One Gauss-Newton step. Each cell gives a shift and a stretch along each axis."""
    seen, model = normalise(patches)[0], normalise(drawn)[0]
    residual = seen - model * np.einsum("ij,ij->i", seen, model)[:, None]
    slopes = np.gradient(((model + seen) / 2).reshape(-1, len(YS), len(XS)), 0.5, axis=(2, 1))
    base, *per_dot = terms(cells)
    change = np.zeros((2, TERMS))
    for axis, offsets in enumerate((XS - 2, (YS - 3.5)[:, None])):
        modes = np.stack([slopes[axis], slopes[axis] * offsets], axis=1).reshape(len(cells), 2, -1)
        per_dot[axis][:, 3] = 1
        effect = np.stack([base, per_dot[axis]], axis=1)
        trust = (weights / _CELL_ERROR**2)[:, None, None]
        normal = (
            effect.transpose(0, 2, 1) @ (modes @ modes.transpose(0, 2, 1) * trust) @ effect
        ).sum(0)
        pull = -(effect.transpose(0, 2, 1) @ (modes @ residual[..., None] * trust)).sum(axis=0)[
            :, 0
        ]
        stiffness = _LEEWAY[axis] ** -2.0
        strayed = lattice.weights[axis] / lattice.dot_pitch[axis]
        strayed[[0, 1 + axis]] = 0
        step = np.linalg.solve(normal + np.diag(stiffness), pull - stiffness * strayed)
        change[axis] = step * lattice.dot_pitch[axis]
    return change
