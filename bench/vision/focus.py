"""The mean profile of a dot in a checkerboard: how sharp the camera is, and how large the dots."""

from dataclasses import dataclass

import numpy as np

from bench.vision.arrays import Floats, Image, Mask, crossing, sample
from bench.vision.registration import Registration
from bench.vision.response import LUMINANCE

_SIGMAS_20_TO_80 = 1.683
_ZONES = 3
_MOST_DOTS = 240


@dataclass(frozen=True)
class DotProfile:
    """`blur_mm` is a Gaussian's sigma, the mean of three zones. `size_mm` is (width, height).

    `levels` is how many of the camera's grey levels lie between on and off.
    """

    blur_mm: float
    worst_blur_mm: float
    size_mm: tuple[float, float]
    levels: float = 255.0


def dot_profile(image: Image, registration: Registration, on: Mask, curve: Floats) -> DotProfile:
    """Across the dots that are `on`, each of which must lie between dots that are off."""
    layout = registration.layout
    inner = np.zeros_like(on)
    inner[:, :, 1:-1, 1:-1] = True
    centres = layout.dot_centres[on & inner]
    centres = centres[np.argsort(centres[:, 0], kind="stable")][:: -(-len(centres) // _MOST_DOTS)]
    pixels = registration.to_pixels(centres)
    blurs, sizes = [], []
    for axis, pitch in enumerate(layout.dot_pitch):
        run = np.linspace(-pitch, pitch, 61)
        heading = registration.to_pixels(centres + np.eye(2)[axis]) - pixels
        values = sample(image, pixels[:, None] + heading[:, None] * run[:, None]).astype(np.uint8)
        zones = [zone.mean(axis=0) for zone in np.array_split(curve[values] @ LUMINANCE, _ZONES)]
        swings = np.array([abs(zone[30] - (zone[0] + zone[-1]) / 2) for zone in zones])
        edges = [
            _edges(run, z) for z, s in zip(zones, swings, strict=True) if s >= swings.max() / 3
        ]
        blurs += [blur for blur, _ in edges]
        sizes.append(float(np.mean([size for _, size in edges])))
    levels = float(np.ptp(values.mean(axis=0), axis=0).max())
    return DotProfile(float(np.mean(blurs)), max(blurs), (sizes[0], sizes[1]), levels)


def _edges(run: Floats, profile: Floats) -> tuple[float, float]:
    """The edges' sigma and the distance between them."""
    middle = len(run) // 2
    blurs, reaches = [], []
    for half in (profile[: middle + 1], profile[: middle - 1 : -1]):
        rising = (half - half[0]) / ((half[-1] - half[0]) or np.inf)
        low, mid, high = (crossing(run, rising, level) for level in (0.2, 0.5, 0.8))
        if low is None or mid is None or high is None:
            return float(run[-1]), 0.0
        blurs.append((high - low) / _SIGMAS_20_TO_80)
        reaches.append(-mid)
    return float(np.mean(blurs)), sum(reaches)
