"""A window's contents seen square on, and the ink in them."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from bench.vision.reading.arrays import Array

PANE_PIXELS = 80_000
LUMA = np.array([0.17, 0.88, 0.45], dtype=np.float32)


class Pyramid:
    """An image and its halvings, so that it can be sampled coarsely without aliasing."""

    def __init__(self, image: Array) -> None:
        self.image = image
        self._levels = [image]

    def level(self, step: float) -> tuple[Array, float]:
        """The level to sample every `step` pixels, and its scale."""
        index = max(0, int(np.log2(max(step, 1e-3)) + 0.35))
        while max(self.image.shape) >> index > 32_000:  # OpenCV samples with 16-bit places
            index += 1
        while len(self._levels) <= index:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        return self._levels[index], 0.5**index


@dataclass(frozen=True, eq=False)
class Rectified:
    """`ink` is how far each pixel stands out toward lit dots, whose colour lies along `tint`.

    If `stroke` is not 0, whatever is that many pixels thick has been taken out of the ink.
    """

    ink: Array
    to_image: Array
    tint: Array
    stroke: int = 0


def transform(points: Array, homography: Array) -> Array:
    flat = points.reshape(-1, 1, 2).astype(np.float32)
    return cv2.perspectiveTransform(flat, homography).reshape(points.shape)


def open_panes(pyramid: Pyramid, corners: Array, tint: Array | None = None) -> list[Rectified]:
    """The window read as light on dark and as dark on light. With no `tint`, the likelier first."""
    sides = np.linalg.norm(corners[[1, 2, 3, 0]] - corners, axis=1)
    aspect = float(np.clip(sides[::2].sum() / sides[1::2].sum(), 1, 16))
    width, height = round((PANE_PIXELS * aspect) ** 0.5), round((PANE_PIXELS / aspect) ** 0.5)
    to_image = cv2.getPerspectiveTransform(_box(width, height), corners)
    colour = _colour(pyramid, to_image, (width, height))
    tint = _tint(colour) if tint is None else tint
    signal = _signal(colour, tint)
    return [Rectified(_ink(signal), to_image, tint), Rectified(_ink(~signal), to_image, -tint)]


def reframe(pyramid: Pyramid, pane: Rectified, low: Array, high: Array) -> Rectified:
    """The same view between other corners, which are given in the pane's own pixels."""
    to_image = pane.to_image @ np.array([[1, 0, low[0]], [0, 1, low[1]], [0, 0, 1]])
    width, height = np.clip(high - low, 32, 2000).astype(int).tolist()
    colour = _colour(pyramid, to_image, (width, height))
    whole = Rectified(_ink(_signal(colour, pane.tint)), to_image, pane.tint)
    return strokes_only(whole, pane.stroke) if pane.stroke else whole


def strokes_only(pane: Rectified, stroke: int) -> Rectified:
    """Without the blocks that unlit dots make behind the letters when the contrast is set high."""
    ink = cv2.morphologyEx(pane.ink, cv2.MORPH_TOPHAT, np.ones((stroke | 1,) * 2, np.uint8))
    return replace(pane, ink=ink, stroke=stroke)


def faint_ink(pyramid: Pyramid, pane: Rectified) -> Rectified:
    """The pane against its local median, for text that is weaker than the shadows around it."""
    height, width = pane.ink.shape
    colour = _colour(pyramid, pane.to_image, (width, height))
    signal = cv2.GaussianBlur(_signal(colour, pane.tint), (0, 0), 1.2)
    ink = signal.astype(np.float32) - cv2.medianBlur(signal, height // 4 | 1)
    usual = float(np.percentile(np.abs(ink), 95))
    return replace(pane, ink=ink.clip(-0.5 * usual, 1.5 * usual) + 0.5 * usual)


def _colour(pyramid: Pyramid, to_image: Array, size: tuple[int, int]) -> Array:
    middle = transform(np.array([[0, 0], [1, 0]]) + np.array(size) / 2, to_image)
    image, scale = pyramid.level(float(np.linalg.norm(middle[1] - middle[0])))
    return _warp(image, np.diag([scale, scale, 1]) @ to_image, size)


def _signal(colour: Array, tint: Array) -> Array:
    signal = cv2.GaussianBlur(cv2.transform(colour.astype(np.float32), tint[None]), (0, 0), 0.9)
    return cv2.normalize(signal, signal, 0, 255, cv2.NORM_MINMAX).astype(np.uint8)


def _box(width: int, height: int) -> Array:
    return np.array([[0, 0], [width, 0], [width, height], [0, height]], dtype=np.float32)


def _warp(image: Array, to_source: Array, size: tuple[int, int]) -> Array:
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(image, to_source, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _tint(colour: Array) -> Array:
    """The direction in colour of most fine detail, signed toward the side that is rarer."""
    height, width = colour.shape[:2]
    half = cv2.resize(colour, (width // 2, height // 2), interpolation=cv2.INTER_AREA)
    inner = half[height // 14 : -(height // 14), width // 30 : -(width // 30)].astype(np.float32)
    detail = (inner - cv2.blur(inner, (11, 1))).reshape(-1, 3)
    tint = np.linalg.eigh(detail.T @ detail)[1][:, -1]
    along = detail @ tint
    return np.asarray(tint if along @ (along * along) >= 0 else -tint, dtype=np.float32)


def _ink(signal: Array) -> Array:
    """What is brighter than its surround, and neither a broad glow nor a long rim."""
    height, width = signal.shape
    side = int(0.2 * height)
    padded = cv2.copyMakeBorder(signal, side, side, side, side, cv2.BORDER_REPLICATE)
    ground = np.zeros_like(padded)
    for reach_y, reach_x in ((side, side), (0, width // 7), (int(0.46 * height), 0)):
        shape = np.ones((2 * reach_y + 1, 2 * reach_x + 1), np.uint8)
        ground = cv2.max(ground, cv2.morphologyEx(padded, cv2.MORPH_OPEN, shape))
    return cv2.subtract(padded, ground)[side:-side, side:-side].astype(np.float32)


def straighten(pane: Rectified) -> Rectified:
    """Level the lines of text and stand their strokes upright, whatever the corners got wrong."""
    height, width = pane.ink.shape
    box = _box(width, height)
    moved = box.copy()
    moved[:, 1] += _lean(pane.ink.T, box[:, ::-1], 0.16 * height, 0.08 * height)
    level = cv2.getPerspectiveTransform(box, moved)
    moved = box.copy()
    ink = _warp(pane.ink, level, (width, height))
    moved[:, 0] += _lean(ink, box, 0.12 * height, 0.12 * height)
    both = level @ cv2.getPerspectiveTransform(box, moved)
    return Rectified(_warp(pane.ink, both, (width, height)), pane.to_image @ both, pane.tint)


def _lean(ink: Array, corners: Array, shear: float, fan: float) -> Array:
    """How far to move each corner in x so that the edges in the ink line up vertically."""
    height, width = ink.shape
    strips = 14
    profiles = cv2.resize(ink, (width, strips), interpolation=cv2.INTER_AREA)
    edges = cv2.Sobel(profiles, cv2.CV_32F, 1, 0, ksize=1)
    edges[:, : width // 30] = edges[:, -(width // 30) :] = edges[0] = edges[-1] = 0
    energy = edges**2 + 1e-9
    xs, ys = np.arange(width, dtype=np.float32), np.arange(strips, dtype=np.float32)
    middle_x, middle_y = energy.sum(0) @ xs / energy.sum(), energy.sum(1) @ ys / energy.sum()
    across, down = (xs - middle_x) * (2 / width), (ys - middle_y)[:, None] * (2 / strips)

    def sharpest(trials: Array) -> Array:
        slopes = trials[:, :1, None] + trials[:, 1:, None] * across
        map_x = (xs + slopes * down).astype(np.float32).reshape(-1, width)
        map_y = np.repeat(np.tile(ys, len(trials)), width).reshape(-1, width)
        summed = cv2.remap(edges, map_x, map_y, cv2.INTER_LINEAR).reshape(-1, strips, width).sum(1)
        doubt = 1 - 0.1 * ((trials / (shear, fan)) ** 2).sum(axis=1)
        return np.asarray(trials[np.argmax((summed**2).sum(axis=1) * doubt)])

    best = np.zeros(2)
    for step, count in (((shear, 0), 7), ((0, fan), 5), ((shear / 7, 0), 2), ((0, fan / 5), 2)):
        best = sharpest(best + np.linspace(-1, 1, 2 * count + 1)[:, None] * step)
    corner_x = (corners[:, 0] - middle_x) * 2 / width
    corner_y = (corners[:, 1] / height - (middle_y + 0.5) / strips) * 2
    return np.asarray((best[0] + best[1] * corner_x) * corner_y)
