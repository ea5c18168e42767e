"""The kinds of array that the vision code passes around, and sampling between pixels."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]
Mask = NDArray[np.bool_]
# OpenCV's stubs do not keep an array's depth, so these two differ only to the reader.
Floats = NDArray[Any]
Pixels = NDArray[Any]

NOISE_SIGMAS = 6.0  # what stands this far out of the noise is believed

_ROW = 1024  # cv2.remap takes fewer than 32,768 points a row


def sample(image: Pixels, points: Floats) -> Floats:
    """Bilinear values at (x, y) points of any shape. A colour image adds an axis of channels."""
    flat = points.reshape(-1, 2)
    padded = np.zeros((-(-len(flat) // _ROW) * _ROW, 2), np.float32)
    padded[: len(flat)] = flat
    values = warp(image, padded.reshape(-1, _ROW, 2)).reshape(len(padded), -1)[: len(flat)]
    return values.astype(np.float32).reshape(points.shape[:-1] + image.shape[2:])


def warp(image: Pixels, sources: Floats) -> Pixels:
    """The image whose pixels come from `sources`, an array of (x, y) points."""
    xy = sources.astype(np.float32, copy=False)
    no_second_map: Any = None  # the stubs want an array, but an empty one is read as a map
    return cv2.remap(image, xy, no_second_map, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def blur(image: Pixels, sigma: float) -> Pixels:
    reach = max(1, round(3 * sigma))
    return cv2.GaussianBlur(image, (2 * reach + 1, 2 * reach + 1), sigma)


def spread(values: Floats) -> float:
    """The standard deviation of the bulk of the values, whatever their outliers."""
    ranked = np.sort(values, axis=None) if values.size else np.zeros(1)
    return float(ranked[3 * len(ranked) // 4] - ranked[len(ranked) // 4]) / 1.349


def crossing(xs: Floats, ys: Floats, level: float) -> float | None:
    """Where a rising curve first reaches `level`, interpolated; None if it never rises to it."""
    above = np.flatnonzero(ys >= level)
    if not len(above) or above[0] == 0:
        return None
    step = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(level, ys[step], xs[step]))
