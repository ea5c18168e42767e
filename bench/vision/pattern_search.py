"""Finding a known checkerboard in a frame, to within a fraction of a dot."""

from collections.abc import Iterator

import cv2
import numpy as np

from bench.vision.arrays import Floats, Image, Mask, Pixels, blur, warp
from bench.vision.layout import Layout, lattice
from bench.vision.mapping import AFFINE, QUADRATIC, UNIT_MM, GlassMap, terms

_PIXELS_A_DOT = 4
_SEARCH_DOTS = 4.0  # less than a cell, or a block could lock on to its neighbour
_ZOOM = 3
_MOST_STRETCH = 0.2
_LEAST_MATCH = 0.35
_WIDTH_SHARES = (0.8, 0.6, 0.45, 0.33, 0.24)


def guesses(signal: Pixels, layout: Layout) -> Iterator[GlassMap]:
    """Rough places of a checkerboard anywhere in the frame: first upright, then upside down."""
    width, height = layout.active_area
    outline = lattice(2, 2, (width, height))
    for share in _WIDTH_SHARES:
        shrink = _PIXELS_A_DOT * width / layout.dot_pitch[0] / (share * max(signal.shape))
        small = cv2.resize(signal, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        box = _chequered_box(small.astype(np.float32))
        if box is None:
            continue
        centre, along, across = ((box[0] + 0.5) / shrink - 0.5, box[1] / shrink, box[2] / shrink)
        # A dead row of dots shortens the box, so the part's own proportions are tried too.
        in_proportion = across * np.hypot(*along) / np.hypot(*across) * height / width
        for down in (across, in_proportion):
            for turn in (1, -1):
                corners = centre + turn * lattice(2, 2, (1, 1)) @ np.array([along, down])
                yield GlassMap.through(outline, corners, AFFINE)


def _chequered_box(image: Floats) -> tuple[Floats, Floats, Floats] | None:
    """The centre and the two sides of the largest area of saddle points."""
    smooth = blur(image, 1.0)
    xx, yy, xy = (cv2.Sobel(smooth, cv2.CV_32F, i, j) for i, j in ((2, 0), (0, 2), (1, 1)))
    energy = blur(np.sqrt(np.maximum(xy * xy - xx * yy, 0)), _PIXELS_A_DOT * 0.6)
    busy = (energy > 0.3 * np.percentile(energy[::2, ::2], 99)).astype(np.uint8)
    joined = cv2.morphologyEx(busy, cv2.MORPH_CLOSE, np.ones((11, 11), np.uint8))
    return _largest_box(cv2.morphologyEx(joined, cv2.MORPH_OPEN, np.ones((13, 13), np.uint8)))


def _largest_box(mask: Pixels) -> tuple[Floats, Floats, Floats] | None:
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if not contours:
        return None
    corners = cv2.boxPoints(cv2.minAreaRect(max(contours, key=cv2.contourArea)))
    short, long = sorted((corners[1] - corners[0], corners[2] - corners[1]), key=np.linalg.norm)
    if np.hypot(*short) < _PIXELS_A_DOT:
        return None
    along = long if long[0] >= 0 else -long
    across = short if along[0] * short[1] - along[1] * short[0] > 0 else -short
    return corners.mean(axis=0), along, across


def lock_on(
    signal: Pixels, layout: Layout, pattern: Mask, guess: GlassMap, *, rigid: bool
) -> tuple[GlassMap, float] | None:
    """The guess moved on to the pattern, and how well that matches, from 0 to 1.

    `signal` is brighter where dots are on. With `rigid`, the guess keeps its shape.
    """
    step = layout.dot_pitch[0] / _PIXELS_A_DOT
    reach = round(_SEARCH_DOTS * _PIXELS_A_DOT)
    xs, ys = (_axis(size / 2 + (reach + 1) * step, step) for size in layout.active_area)
    fine = guess.grid(_doubled(xs), _doubled(ys))
    seen = cv2.resize(warp(signal, fine), (len(xs), len(ys)), interpolation=cv2.INTER_AREA)
    seen = _texture(seen.astype(np.float32))
    expected = _texture(_drawn(layout, pattern, xs, ys))
    places, shifts, scores = [], [], []
    for centre, half in _blocks(layout):
        left, top = (
            np.searchsorted(xs, centre[0] - half[0]),
            np.searchsorted(ys, centre[1] - half[1]),
        )
        right, bottom = left + round(2 * half[0] / step), top + round(2 * half[1] / step)
        around = seen[top - reach : bottom + reach, left - reach : right + reach]
        match = cv2.matchTemplate(around, expected[top:bottom, left:right], cv2.TM_CCOEFF_NORMED)
        # Between pixels, the true peak could read lower than one that is two dots away.
        match = cv2.resize(match, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_LANCZOS4)
        _, score, _, peak = cv2.minMaxLoc(match)
        places.append(centre)
        shifts.append(((np.array(peak) + 0.5) / _ZOOM - 0.5 - reach) * step)
        scores.append(score)
    order = AFFINE if rigid else QUADRATIC
    agreed = _agree(np.array(places), np.array(shifts), np.array(scores), order, 2 * step)
    if agreed is None:
        return None
    correction, quality = agreed
    if np.abs(correction[1:3]).max() > _MOST_STRETCH * UNIT_MM:  # rows locked on to each other
        return None
    points = lattice(9, 4, (layout.active_area[0] / 8, layout.active_area[1] / 3))
    return GlassMap.through(
        points, guess(points + terms(points)[..., :order] @ correction)
    ), quality


def _blocks(layout: Layout) -> Iterator[tuple[Floats, Floats]]:
    """The centre and half the size of each pair of cells."""
    half = np.array([layout.cell_pitch[0] + 5 * layout.dot_pitch[0], 8 * layout.dot_pitch[1]]) / 2
    for row in range(layout.rows):
        for col in range(0, layout.cols - 1, 2):
            yield layout.cell_centres[row, col : col + 2].mean(axis=0), half


def _agree(
    places: Floats, shifts: Floats, scores: Floats, order: int, tolerance: float
) -> tuple[Floats, float] | None:
    """The smooth field of shifts that most blocks agree on, dropping the worst one at a time."""
    kept = scores > _LEAST_MATCH
    design = terms(places)[:, :order]
    stiffness = np.diag([0, 1e-3, 1e-3, 1e-2, 1e-2][:order])
    while kept.sum() >= max(3, len(places) // 5):
        known = design[kept]
        correction = np.linalg.solve(known.T @ known + stiffness, known.T @ shifts[kept])
        misses = np.abs(design @ correction - shifts).max(axis=1) * kept
        if misses.max() <= tolerance:
            return correction, float(scores[kept].sum() / len(places))
        kept[misses.argmax()] = False
    return None


def _axis(half: float, step: float) -> Floats:
    count = int(half / step) + 2
    return np.arange(-count, count + 1) * step


def _doubled(axis: Floats) -> Floats:
    quarter = (axis[1] - axis[0]) / 4
    return np.linspace(axis[0] - quarter, axis[-1] + quarter, 2 * len(axis))


def _drawn(layout: Layout, pattern: Mask, xs: Floats, ys: Floats) -> Floats:
    centres = layout.dot_centres
    cover = [
        np.clip((size / 2 - np.abs(axis[:, None] - dots.ravel())) / (xs[1] - xs[0]) + 0.5, 0, 1)
        for axis, dots, size in (
            (xs, centres[0, :, 0, :, 0], layout.dot_size[0]),
            (ys, centres[:, 0, :, 0, 1], layout.dot_size[1]),
        )
    ]
    lit = pattern.transpose(0, 2, 1, 3).reshape(layout.rows * 8, -1)
    drawn: Floats = (cover[1] @ lit @ cover[0].T).astype(np.float32)
    return drawn


def _texture(image: Floats) -> Floats:
    """The image without its shading, so that the bezel's edge does not outweigh faint dots."""
    texture: Floats = cv2.Sobel(blur(image, 0.8), cv2.CV_32F, 1, 1)
    return texture


def lit_window(image: Image, layout: Layout) -> GlassMap | None:
    """Roughly where the characters would be, if the frame shows a lit window of the right shape."""
    brightest = image[::4, ::4].max(axis=-1)
    lit = cv2.threshold(brightest, 0, 1, cv2.THRESH_BINARY + cv2.THRESH_OTSU)[1]
    box = _largest_box(lit)
    if box is None:
        return None
    centre, along, across = (4 * each for each in box)
    width, height = layout.viewing_area
    if not 0.5 < np.hypot(*along) / np.hypot(*across) * height / width < 1.3:
        return None
    down = across * np.hypot(*along) / np.hypot(*across) * height / width
    corners = centre + lattice(2, 2, (1, 1)) @ np.array([along, down])
    return GlassMap.through(lattice(2, 2, (width, height)), corners, AFFINE)
