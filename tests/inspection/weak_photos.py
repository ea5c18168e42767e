"""Weak dots painted on photographs of good modules, and judged by the dot check's own rules.

A photo of text shows each dot in one state. Its other state is taken to be that of the dots round
it, so every lit dot is judged as it really is, and every unlit one too.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.core.images import read_image
from bench.vision.arrays import sample
from bench.vision.dot_faults import name_weak
from bench.vision.dots import PLACES, DotStates
from bench.vision.reading.reader import read_display
from bench.vision.response import LUMINANCE, nominal_curve
from bench.vision.weak_dots import WeakDots
from tests.support import SHARED

# The backlit modules that are seen sharply and from the front, with text in most rows.
PHOTOS = (
    *(SHARED / f"photos/p0{n}.jpg" for n in (13, 14, 15, 33, 37, 38, 48, 49, 50, 55, 61)),
    SHARED / "hard-photos/p140.jpg",
)
CURVE = nominal_curve()
FILL = 0.92  # a dot's size over the pitch
FEWEST = 6  # dots in each state, for a cell to be judged


@dataclass
class Photo:
    image: np.ndarray
    centres: np.ndarray
    lit: np.ndarray

    @classmethod
    def of(cls, path):
        image = read_image(path)
        reading = read_display(image)
        return cls(image, reading.centres, reading.decoding.dots)

    @property
    def pitch(self):
        """The steps across and down in each cell."""
        steps = (np.diff(self.centres, axis=axis).mean(axis=(2, 3)) for axis in (3, 2))
        return np.stack(list(steps), axis=-2)[:, :, None, None]

    @property
    def judged(self):
        counts = self.lit.sum(axis=(2, 3), keepdims=True)
        return np.broadcast_to((counts >= FEWEST) & (counts <= 40 - FEWEST), self.lit.shape)

    def light(self, image):
        places = self.centres[..., None, :] + FILL * PLACES @ self.pitch
        return CURVE[sample(image, places).astype(np.uint8)]

    def state(self, light, among):
        """The dots `among` as they are, and the others as the median of those in their cell."""
        seen = np.where((among & self.judged)[..., None], light, np.nan)
        cells = np.ma.median(np.ma.masked_invalid(seen), axis=(2, 3))
        cells = cells.filled(np.nanmedian(seen))[:, :, None, None]
        return np.where(np.isnan(seen), cells, seen)

    def weak_dots(self, image):
        light = self.light(image) @ LUMINANCE
        on, off = self.state(light, self.lit), self.state(light, ~self.lit)
        middles = [each[..., :5].mean(axis=-1) for each in (on, off)]
        return WeakDots(DotStates(*middles, *middles), on[..., 5:], off[..., 5:])

    def faults(self, image):
        found = self.weak_dots(image)
        return [(f.kind, f.where) for f in name_weak(found.weak & self.judged, found.left_on)]

    def painted(self, dot, share):
        """With one dot moved towards the other state, until it makes `share` of its own swing."""
        cell, lit = dot[:2], self.lit[dot]
        other = np.median(self.light(self.image)[cell][self.lit[cell] != lit][:, 0], axis=0)
        square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2 @ self.pitch[cell][0, 0]
        outline = np.rint(16 * (self.centres[dot] + square)).astype(np.int32)
        inside = (
            cv2.fillConvexPoly(np.zeros(self.image.shape[:2], np.uint8), outline, 1, shift=4) > 0
        )
        image = self.image.copy()
        light = other + share * (CURVE[image[inside]] - other)
        image[inside] = np.rint(np.interp(light, CURVE, np.arange(256)))
        return image

    def finds_painted(self, rng):
        """Whether a dot at random, at 55-60% of its swing, is named at its place and alone."""
        dot = tuple(rng.choice(np.argwhere(self.judged & (self.lit == (rng.random() < 0.5)))))
        where = dict(zip(("row", "col", "y", "x"), map(int, dot), strict=True))
        faults = self.faults(self.painted(dot, rng.uniform(0.55, 0.6)))
        return faults == [("dot_weak" if self.lit[dot] else "dot_ghost", where)]
