"""How bright each dot is, and whether it does as it is told."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from bench.vision.arrays import Floats, Image, Mask, Pixels, sample
from bench.vision.registration import Registration
from bench.vision.response import CLIPPED, LUMINANCE

# Places in a dot, in dot sizes from its centre: five in the middle, then one in each corner.
_CORNERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)])
PLACES = np.vstack([[(0, 0)], 0.15 * _CORNERS, 0.33 * _CORNERS])
_MIDDLE = 5
_FADING, _ABRUPT = 0.6, 0.4  # shares of a good dot's swing
HALF = 0.5
FAINT = 0.2  # the least response that is the dot's own, and not its neighbours' glow


@dataclass(frozen=True)
class DotLight:
    """Linear BGR in the middle of each dot, and luminance in its corners.

    `clipped` is the share of the dots on which each channel is clipped.
    """

    bgr: Floats
    corners: Floats
    clipped: Floats

    @cached_property
    def middle(self) -> Floats:
        return self.bgr @ LUMINANCE


class DotSampler:
    def __init__(self, registration: Registration, curve: Floats) -> None:
        layout = registration.layout
        steps = np.eye(2) * layout.dot_size
        centres = registration.dot_pixels
        sides = np.stack(
            [registration.to_pixels(layout.dot_centres + s) - centres for s in steps], -2
        )
        self._points = (centres[..., None, :] + PLACES @ sides).astype(np.float32)
        self._curve = curve

    def __call__(self, image: Image) -> DotLight:
        values = sample(image, self._points).astype(np.uint8)
        light = self._curve.take(values)
        clipped = (values[..., 0, :] >= CLIPPED).reshape(-1, 3).mean(axis=0)
        return DotLight(
            light[..., :_MIDDLE, :].mean(axis=-2), light[..., _MIDDLE:, :] @ LUMINANCE, clipped
        )


@dataclass(frozen=True)
class DotStates:
    """The luminance of each dot when told to be on and off, with all alike and in checkerboards."""

    on: Floats
    off: Floats
    on_alone: Floats
    off_alone: Floats

    @classmethod
    def from_checkerboards(cls, pattern: Mask, shown: Floats, complement: Floats) -> Self:
        """With no solid screens to compare, a short cannot be told from a dead dot."""
        on, off = np.where(pattern, shown, complement), np.where(pattern, complement, shown)
        return cls(on, off, on, off)

    @cached_property
    def modulation(self) -> Floats:
        """What each dot's cell achieves, as a share of its light, so that shading drops out."""
        depth = (self.on - self.off) / np.maximum(self.on + self.off, 1e-6)
        sign = np.sign(depth.mean()) or 1.0
        cells = _of_cells(sign * depth, 0.7)
        # A dead cell must not become its own standard.
        modulation: Floats = sign * np.maximum(
            cells, max(0.2 * float(np.percentile(cells, 90)), 0.005)
        )
        return modulation

    @cached_property
    def usual(self) -> tuple[Floats, Floats]:
        """The on and off levels of the dots round about."""
        mean = _of_cells(self.on + self.off, 0.5) / 2
        return mean * (1 + self.modulation), mean * (1 - self.modulation)

    def response(self, on: Floats, off: Floats) -> Floats:
        """1 for a dot that switches like its neighbours, 0 for one that does not switch."""
        usual_on, usual_off = self.usual
        response: Floats = (on - off) / np.where(
            usual_on == usual_off, np.inf, usual_on - usual_off
        )
        return response

    @cached_property
    def dead(self) -> Mask:
        return self.response(self.on, self.off) < HALF

    @cached_property
    def tied(self) -> Mask:
        """Dots that switch together with their neighbours, but not against them."""
        alone = self.response(self.on_alone, self.off_alone)
        return ~self.dead & (alone < HALF * self.response(self.on, self.off))

    @cached_property
    def bridged(self) -> Mask:
        """Columns and lines with a tied dot that is half on when it alone should be off."""
        raised = self.tied & (self.levels(self.off_alone) > FAINT)
        columns, lines = raised.any(axis=2, keepdims=True), raised.mean(axis=(1, 3), keepdims=True)
        return np.asarray(columns | (lines > HALF))

    @cached_property
    def faded(self) -> Mask:
        """Dead or tied dots in a patch where the contrast dies away by degrees.

        An electrical fault ends abruptly, at a dot that works.
        """
        faulty = self.dead | self.tied
        if not faulty.any():
            return faulty
        rows, cols = faulty.shape[:2]
        depth = np.abs(self.on / np.maximum(self.off, 1e-6) - 1)
        depth /= max(float(np.percentile(depth, 90)), 1e-6)
        depth, odd = _as_picture(depth), _as_picture(faulty)
        around = np.ones((3, 3), np.uint8)
        step = cv2.dilate(depth, around) - depth
        _, patches = cv2.connectedComponents((odd | (depth < _FADING)).astype(np.uint8))
        gradual = [
            patch
            for patch in np.unique(patches[odd])
            if (patches == patch).sum() >= 20 and (step[patches == patch] > _ABRUPT).sum() < 4
        ]
        faded: Mask = np.isin(patches, gradual).reshape(rows, 8, cols, 5).transpose(0, 2, 1, 3)
        return faded & faulty

    @cached_property
    def lit(self) -> Mask:
        """Of a dead dot, whether it rests nearer on than off."""
        return self.response((self.on + self.off) / 2, self.usual[1]) > HALF

    @cached_property
    def readable(self) -> Mask:
        return self.response(self.on, self.off) > FAINT

    @cached_property
    def working(self) -> Mask:
        """Dots that switch far enough to be called weak, and not dead."""
        return self.response(self.on, self.off) > 1.5 * FAINT

    def levels(self, light: Floats) -> Floats:
        """Another screen's dots from 0 (off) to 1 (on), each by its own two levels."""
        levels: Floats = (light - self.off) / np.where(self.readable, self.on - self.off, np.inf)
        return levels


def _as_picture(dots: Pixels) -> Pixels:
    return dots.transpose(0, 2, 1, 3).reshape(8 * len(dots), -1)


def _of_cells(values: Floats, quantile: float) -> Floats:
    ranked = np.sort(values.reshape(*values.shape[:2], 40), axis=-1)
    return ranked[..., round(39 * quantile), None, None]
