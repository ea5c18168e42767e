"""Rough lattices for a pane: columns from the gaps between cells, rows from sliding glyphs."""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.lattice import CELL_HEIGHT, CELL_WIDTH, Lattice
from bench.vision.reading.rectify import Rectified
from bench.vision.reading.templates import COARSE, free_dots, intricacy, normalise, templates

CELLS_ACROSS = (7.5, 46)
DOT_ASPECTS = np.geomspace(0.62, 2.15, 19)
ROW_PITCHES = np.array([CELL_HEIGHT, 8.45, 8.95, 9.25, 9.6, 10.0, 10.5, 11.0])
_TRIED_COLUMNS = 10
_GAP_HARMONICS = (1.0, 0.65, 0.35)


@dataclass(frozen=True)
class Comb:
    """Evenly spaced gaps, one of them at `gap`, in pane pixels."""

    pitch: float
    gap: float
    depth: float


def shape_odds(aspect: Array) -> Array:
    """From 1 down: how likely a dot is to look this many times as high as it is wide."""
    return np.asarray(1 / (1 + (np.log(aspect / 1.08) / 0.55) ** 4))


def find_combs(
    pane: Rectified, count: int, across: tuple[float, float] = CELLS_ACROSS
) -> list[Comb]:
    """The spacings at which the ink is most regularly interrupted, deepest first.

    `across` are the fewest and the most cells that the pane may span.
    """
    height, width = pane.ink.shape
    # A high power, so that a column through the middle of an "o" counts as much as its sides.
    squared = pane.ink[height // 16 : -(height // 16)] ** 2
    profile = (squared * squared).mean(axis=0, keepdims=True) ** 0.25
    profile = (profile - cv2.GaussianBlur(profile, (0, 0), width / 80))[0]
    fewest = max(across[0], 1.6 * width / height)
    most = min(across[1], 14 * width / height)
    length, bins = 16 * width, np.arange(int(16 * fewest), int(16 * most))
    if not len(bins):
        return []
    spectrum, phases = np.fft.rfft(profile, length), np.arange(24) / 24
    depth = np.zeros((len(bins), len(phases)), dtype=np.float32)
    for harmonic, weight in enumerate(_GAP_HARMONICS, start=1):
        turned = spectrum[bins * harmonic, None] * np.exp(2j * np.pi * harmonic * phases)
        depth -= weight * turned.real
    xs, energy = np.arange(width), profile**2 + 1e-12
    middle = np.average(xs, weights=energy)
    extent = np.sqrt(np.average((xs - middle) ** 2, weights=energy))
    combs = []
    for _ in range(count):
        index, phase = np.unravel_index(depth.argmax(), depth.shape)
        pitch = float(length / bins[index])
        combs.append(Comb(pitch, phases[phase] * pitch, float(depth[index, phase])))
        # Blank out the combs whose gaps fall, where the ink is, on those of this one.
        drift = (bins[:, None] - bins[index]) / length
        turns = middle * drift - (phases - phases[phase])
        depth[(np.abs((turns + 0.5) % 1 - 0.5) < 0.15) & (np.abs(drift) * extent < 0.17)] = -np.inf
    return [comb for comb in combs if comb.depth > 0.72 * combs[0].depth]


def find_rows(pane: Rectified, comb: Comb) -> list[tuple[float, Lattice]]:
    """The best lattice on these columns, and its score: as text each way up, then as a pattern."""
    height, width = pane.ink.shape
    dot_x = comb.pitch / CELL_WIDTH
    middles = np.arange(comb.gap + comb.pitch / 2, width - 0.4 * comb.pitch, comb.pitch)
    places = middles[:, None] + (np.array(COARSE[0]) - 2) * dot_x
    columns = pane.ink[:, np.clip(np.rint(places).astype(int), 0, width - 1)]
    inked = np.argsort(-columns[height // 10 : -(height // 10)].std(axis=0).sum(axis=1))
    inked = inked[:_TRIED_COLUMNS]
    step = max(1, round(dot_x / 2.2))
    ys = np.arange(0, height, step)
    dots_y = DOT_ASPECTS * dot_x
    scores = _row_scores(columns[:, inked], ys, dots_y) * shape_odds(DOT_ASPECTS)[:, None]

    offsets = np.arange(4)[:, None, None] * ROW_PITCHES[:, None] * dots_y / step
    reach = np.minimum(np.arange(len(ys)) + np.rint(offsets).astype(int)[..., None], len(ys))
    found = []
    for sign, score in zip((1, -1, 1), scores, strict=True):
        padded = np.pad(score, ((0, 0), (0, 1)))
        totals = padded[np.arange(len(dots_y))[:, None], reach].sum(axis=0) + 0.01 * score
        totals *= (1 - 0.04 * np.abs(ROW_PITCHES - CELL_HEIGHT))[:, None, None]
        ratio, size, top = np.unravel_index(totals.argmax(), totals.shape)
        rows = padded[size, reach[:, ratio, size, top]]
        pitch_y = ROW_PITCHES[ratio] * dots_y[size]
        centre = np.abs(middles - middles[inked[:5]].mean()).argmin()
        origin = (
            middles[centre],
            ys[top] + pitch_y * round(rows @ np.arange(4) / (rows.sum() + 1e-9)),
        )
        pitch = (sign * comb.pitch, sign * pitch_y)
        lattice = Lattice.regular(origin, pitch, sign * float(dots_y[size]), pane.to_image)
        found.append((float(totals.max()), lattice))
    return found


def seat_rows(pane: Rectified, lattice: Lattice) -> list[Lattice]:
    """The same columns, with one, two or four rows where a window of this height would have them,
    or with a row as high as the thickest band of ink.

    Dashes, bars and a lone row of blocks say too little about where their cells begin and end.
    """
    height, width = len(pane.ink), abs(lattice.dot_pitch[0])
    columns = lattice if lattice.dot_pitch[0] > 0 else lattice.turned()
    x, pitch_x = columns.weights[0, :2]
    # The middle of a row, and the row pitch.
    seats = [
        (height * (margin + rows // 2 + 0.5) / (rows + 2 * margin), height / (rows + 2 * margin))
        for rows, margin in ((1, 0.4), (2, 0.29), (4, 0.44))
    ]
    profile = pane.ink.mean(axis=1)
    runs = np.flatnonzero(np.diff(profile > 0.45 * profile.max(), prepend=False, append=False))
    if len(runs):
        top, bottom = max(runs.reshape(-1, 2), key=lambda run: run[1] - run[0])
        seats.append(((top + bottom - 1) / 2, (bottom - top) * CELL_HEIGHT / 8))
    return [
        Lattice.regular((x, y), (pitch_x, pitch), pitch / CELL_HEIGHT, pane.to_image)
        for y, pitch in seats
        if shape_odds(pitch / CELL_HEIGHT / width) > 0.4
    ]


def _row_scores(columns: Array, ys: Array, dots_y: Array) -> Array:
    """How much like text a row is, by way up, dot pitch and the height of its middle.

    The third way leaves the fonts out.
    """
    height, count = columns.shape[:2]
    places = ys[:, None] + (np.array(COARSE[1]) - 3.5) * dots_y[:, None, None]
    fits = (places[..., 1] > -1) & (places[..., -2] < height)
    lines = np.clip(np.rint(places[fits]).astype(int), 0, height - 1)
    patches = columns[lines].transpose(0, 2, 1, 3).reshape(-1, 70)
    scores = np.zeros((3, *fits.shape), dtype=np.float32)
    if not len(patches):
        return scores
    unit, lengths = normalise(patches)
    strong = float(np.percentile(lengths[::7], 95))
    busy = np.flatnonzero(lengths > 0.25 * strong)
    unit, weight = unit[busy], np.minimum(lengths[busy] / (0.6 * strong), 1)
    known = templates(COARSE, 0.4, common=True)
    dots, match = free_dots(unit, templates(COARSE, 0.28, common=True))
    free = 0.3 * intricacy(dots) * (np.maximum(match - 0.75, 0) / 0.25) ** 2
    ways = []
    for glyphs in (known.unit, known.unit[:, ::-1].copy()):
        matches = unit @ glyphs.T
        best = matches.argmax(axis=1)
        match = matches[np.arange(len(best)), best]
        ways.append(np.maximum(known.worth[best] * (np.maximum(match - 0.6, 0) / 0.4) ** 2, free))
    each = np.zeros((3, len(patches)), dtype=np.float32)
    each[:, busy] = weight * np.array([*ways, free])
    scores[:, fits] = each.reshape(3, -1, count).sum(axis=2)
    return scores
