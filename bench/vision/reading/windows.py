"""Guesses at where a display's window is: four-sided regions that stand out from their surround."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from bench.vision.reading.arrays import Array

SEARCH_PIXELS = 200_000
MIN_AREA = 350
MIN_WIDTH = 9
ASPECTS = (1.35, 16.0)
_BRIGHTNESS_STEPS = (22, 34, 50, 70, 95, 125, 160, 200, 235)
_COLOUR_STEPS = (18, 35, 60, 100, 160)
_EDGE_STEPS = (5, 10, 20, 40)


@dataclass(frozen=True, eq=False)
class Window:
    """`corners` run clockwise in the image, and the first two span a long side."""

    corners: Array
    merit: float


def propose_windows(image: Array, pixels: int = SEARCH_PIXELS) -> list[Window]:
    """Likeliest first. The whole frame is among them, for a photo cropped to the glass."""
    small = _shrink(image, pixels)
    smooth = cv2.medianBlur(small, 3)
    height, width = small.shape[:2]
    frame = np.array([[0, 0], [width - 1, 0], [width - 1, height - 1], [0, height - 1]], np.float32)
    found = [(_clockwise(frame), 0.8)]
    for mask in _masks(smooth):
        found.extend(_quadrilaterals(mask))
    quads = np.array([corners for corners, _ in found])
    merits = _merits(small, quads) * np.array([fill for _, fill in found]) ** 3
    return [
        Window(_enlarged(quads[index], small, image), float(merits[index]))
        for index in islice(_distinct(quads, merits), 60)
    ]


def propose_more(image: Array, tried: list[Window]) -> list[Window]:
    """For a display that is small in the frame, or whose window has no clear outline."""
    seen = np.array([window.corners for window in tried])
    fresh = [
        window
        for window in propose_windows(image, 5 * SEARCH_PIXELS)
        if not _alike(seen, window.corners).any()
    ]
    return fresh[:4] + _around_detail(image)[:3]


def propose_around(image: Array, points: Array, *, always: bool) -> list[Window]:
    """A closer look for the window of a grid that is already found, if it is small in the frame."""
    low, high = points.min(axis=0), points.max(axis=0)
    reach = float(np.linalg.norm(high - low))
    if not always and reach > 0.3 * max(image.shape):
        return []
    left, top = np.maximum(low - 0.3 * reach, 0).astype(int)
    right, bottom = np.maximum(high + 0.3 * reach, 0).astype(int)
    crop = image[top:bottom, left:right]
    if min(crop.shape[:2]) < MIN_WIDTH:
        return []
    found = propose_windows(crop, SEARCH_PIXELS // 3)
    origin = np.array([left, top], np.float32)
    return [Window(window.corners + origin, window.merit) for window in found]


def _around_detail(image: Array) -> list[Window]:
    """Boxes around long patches of fine detail, such as lines of text make. Largest first."""
    small = _shrink(image, SEARCH_PIXELS)
    edges = cv2.morphologyEx(small, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(axis=2)
    boxes = []
    for reach in (7, 19):
        busy = cv2.medianBlur(
            cv2.dilate(edges, np.ones((reach // 2,) * 2, np.uint8)), 2 * reach + 1
        )
        mask = cv2.threshold(busy, 0, 255, cv2.THRESH_OTSU)[1]
        for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            centre, sides, angle = cv2.minAreaRect(outline)
            if min(sides) > MIN_WIDTH and max(sides) > 2 * min(sides):
                margin = max(0.5 * min(sides), 0.2 * max(sides) - min(sides))
                box = cv2.boxPoints((centre, (sides[0] + margin, sides[1] + margin), angle))
                boxes.append((cv2.contourArea(outline) ** 3 / (sides[0] * sides[1]) ** 2, box))
    boxes.sort(key=lambda each: -each[0])
    return [Window(_enlarged(_clockwise(box), small, image), 0.0) for _, box in boxes]


def _enlarged(corners: Array, small: Array, image: Array) -> Array:
    stretch = np.array(image.shape[1::-1]) / small.shape[1::-1]
    return np.asarray((corners + 0.5) * stretch - 0.5, dtype=np.float32)


def _shrink(image: Array, pixels: int) -> Array:
    """Halving is much quicker than area resampling by an odd factor, and aliases as little."""
    scale = min(1.0, (pixels / (image.shape[0] * image.shape[1])) ** 0.5, 8000 / max(image.shape))
    size = (max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale)))
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
        half = (image.shape[1] // 2, image.shape[0] // 2)
        image = cv2.resize(image, half, interpolation=cv2.INTER_LINEAR)
    return cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)


def _masks(image: Array) -> Iterator[Array]:
    """A window is brighter or more colourful than its bezel, or at least ringed by an edge."""
    blue, green, red = cv2.split(image)
    brightest = cv2.max(cv2.max(blue, green), red)
    edges = cv2.split(cv2.morphologyEx(image, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)))
    planes = (
        (brightest, _BRIGHTNESS_STEPS),
        # Closing bridges a wire that lies across the glass.
        (cv2.morphologyEx(brightest, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8)), (60, 110, 180)),
        (green, _BRIGHTNESS_STEPS[3::2]),
        (cv2.subtract(blue, red), _COLOUR_STEPS),
        (cv2.subtract(green, blue), _COLOUR_STEPS[:4]),
        (cv2.subtract(red, blue), _COLOUR_STEPS[1:4:2]),
        (
            cv2.bitwise_not(cv2.max(cv2.max(edges[0], edges[1]), edges[2])),
            [255 - step for step in _EDGE_STEPS],
        ),
    )
    for plane, steps in planes:
        for step in steps:
            mask = cv2.threshold(plane, step, 255, cv2.THRESH_BINARY)[1]
            yield cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((2, 2), np.uint8), anchor=(0, 0))


def _quadrilaterals(mask: Array) -> Iterator[tuple[Array, float]]:
    """Each outline that is nearly four-sided, and the share of those four sides that it fills."""
    for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if len(outline) < 4 or (area := cv2.contourArea(outline)) < MIN_AREA:
            continue
        hull = cv2.convexHull(outline)
        short, long = sorted(cv2.minAreaRect(hull)[1])
        hull_area = cv2.contourArea(hull)
        if short < MIN_WIDTH or not ASPECTS[0] < long / short < ASPECTS[1]:
            continue
        if len(hull) < 4 or area < 0.45 * hull_area or hull_area < 0.65 * short * long:
            continue
        corners = cv2.approxPolyN(hull.astype(np.float32), 4).reshape(-1, 2)
        if len(corners) == 4 and (fill := hull_area / cv2.contourArea(corners)) > 0.85:
            yield _clockwise(corners - 1), fill * (area / hull_area) ** 0.25


def _clockwise(corners: Array) -> Array:
    """In the order that needs the least turning to stand upright."""
    if cv2.contourArea(corners, oriented=True) < 0:
        corners = corners[::-1]
    sides = corners[[1, 2, 3, 0]] - corners
    lengths = np.hypot(*sides.T)
    first = int(lengths[1] + lengths[3] > lengths[0] + lengths[2])
    first += 2 * int(sides[first, 0] < sides[first + 2, 0])
    return corners[np.arange(first, first + 4) % 4]


def _points(quads: Array, across: Array, down: Array) -> Array:
    """Places given as shares of each quadrilateral's width and height."""
    weights = [(1 - across) * (1 - down), across * (1 - down), across * down, (1 - across) * down]
    return np.asarray(np.stack(weights, axis=-1) @ quads)


def _merits(image: Array, quads: Array) -> Array:
    """High for a sharp edge all round, a plain margin inside it, and detail within the margin."""
    along = np.linspace(0.06, 0.94, 20)
    sides = quads[:, [1, 2, 3, 0]] - quads
    lengths = np.linalg.norm(sides, axis=2) + 1e-6
    inward = (sides[..., ::-1] * (-1, 1) / lengths[..., None])[:, :, None]
    border = quads[:, :, None] + sides[:, :, None] * along[:, None]
    reach = np.maximum(0.05 * lengths[:, 1::2].mean(axis=1), 1.8)[:, None, None, None]
    inside = _colours(image, border + inward * reach)
    outside = _colours(image, border - inward * reach)
    step = np.linalg.norm(inside - outside, axis=-1) / (np.linalg.norm(inside, axis=-1) + 30)
    edge = np.minimum(step, 0.6).mean(axis=(1, 2)) + 0.05

    across, down = np.meshgrid(np.linspace(0.08, 0.92, 48), np.linspace(0.2, 0.8, 8))
    middle = _colours(image, _points(quads, across.ravel(), down.ravel())).reshape(-1, 8, 48, 3)
    detail = np.linalg.norm(np.diff(middle, axis=2), axis=-1).mean(axis=(1, 2))
    margin = np.linalg.norm(np.diff(inside, axis=2), axis=-1).mean(axis=(1, 2))
    lit = np.linalg.norm(inside, axis=-1).mean(axis=(1, 2))
    plain = 1 / (1 + (margin / (0.06 * lit + 2)) ** 2)
    busy = detail / (detail + margin + 4)

    aspect = lengths[:, ::2].sum(axis=1) / lengths[:, 1::2].sum(axis=1)
    shape = 0.3 + np.exp(-2 * np.log(aspect / 3.8) ** 2)
    even = (lengths[:, :2] / lengths[:, 2:]).clip(1e-3, 1e3)
    square = np.exp(-3 * (np.log(even) ** 2).sum(axis=1))
    size = np.minimum(lengths[:, 0] / 120, 1) ** 1.5
    return np.asarray(edge * plain**0.5 * busy * shape * square * size)


def _colours(image: Array, points: Array) -> Array:
    rows = points.reshape(len(points), -1, 2).astype(np.float32)
    found = cv2.remap(image, rows, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return found.reshape(*points.shape[:-1], 3).astype(np.float32)


def _distinct(quads: Array, merits: Array) -> Iterator[int]:
    """The best of each group of quadrilaterals that nearly coincide."""
    left = np.argsort(-merits)
    while len(left):
        yield int(left[0])
        left = left[~_alike(quads[left], quads[left[0]])]


def _alike(quads: Array, other: Array) -> Array:
    apart = np.minimum(
        *(np.abs(quads - way).max(axis=(1, 2)) for way in (other, other[[2, 3, 0, 1]]))
    )
    return np.asarray(apart <= max(2.5, 0.14 * float(np.hypot(*(other[3] - other[0])))))
