"""How a shaking camera has moved the picture, and moving it back."""

import math
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from bench.vision.arrays import Floats, Image

_CLOSE_PX = 0.15  # no row is left further out than this
_LOBES = 3
_MOST_BANDS = 16


@dataclass(frozen=True)
class Sway:
    """`shift` is in (x, y) pixels at `row`. A rolling shutter adds `slope` for each row below."""

    shift: Floats
    slope: Floats
    row: float

    def at(self, rows: Floats) -> Floats:
        return np.asarray(self.shift + (rows[..., None] - self.row) * self.slope)

    def undo(self, image: Image, box: tuple[slice, slice]) -> None:
        """In place, within `box`, a band of rows at a time."""
        first, last = box[0].start, box[0].stop
        ends = self.at(np.array([first, last]))
        if (most := np.abs(ends).max()) <= _CLOSE_PX:
            return
        bands = min(int(np.ptp(ends, axis=0).max() / (2 * _CLOSE_PX)) + 1, _MOST_BANDS)
        source, spare = image[:, box[1]].copy(), math.ceil(most) + _LOBES
        for top, bottom in pairwise(np.linspace(first, last, bands + 1).astype(int).tolist()):
            above = min(spare, top)
            band = _shifted(source[top - above : bottom + spare], self.at(np.add(top, bottom) / 2))
            image[top:bottom, box[1]] = band[above:][: bottom - top]


STILL = Sway(np.zeros(2), np.zeros(2), 0.0)


def _shifted(image: Image, by: Floats) -> Image:
    """With Lanczos's kernel, which keeps it sharp."""
    kernels, anchor = [], []
    for shift in by:
        whole = math.floor(shift)
        taps = np.arange(min(whole + 1 - _LOBES, 0), max(whole + _LOBES, 0) + 1)
        away = taps - shift
        weights = np.sinc(away) * np.sinc(away / _LOBES) * (np.abs(away) < _LOBES)
        kernels.append((weights / weights.sum()).astype(np.float32))
        anchor.append(-int(taps[0]))
    return np.asarray(cv2.sepFilter2D(image, -1, kernels[0], kernels[1], anchor=anchor), np.uint8)
