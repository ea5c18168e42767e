"""Quantities that vary smoothly across the glass, from samples that are not everywhere."""

import numpy as np

from bench.vision.reading.arrays import Array


def smooth_field(values: Array, weights: Array, reach: float) -> Array:
    """A smooth weighted mean. Where there is little weight nearby, it draws on a wider area."""
    weighted = np.moveaxis(values, 2, 0) * weights
    mean = (weighted.sum(axis=(1, 2)) / (weights.sum() + 1e-9))[:, None, None]
    floor = 0.02
    for sigma in (3 * reach, reach):
        down, across = (_gaussian(count, sigma) for count in weights.shape)
        mean = (down @ weighted @ across.T + floor * mean) / (down @ weights @ across.T + floor)
    return np.asarray(np.moveaxis(mean, 0, 2))


def _gaussian(count: int, sigma: float) -> Array:
    places = np.arange(count, dtype=np.float32)
    kernel = np.exp(-0.5 * np.minimum((places[:, None] - places) / sigma, 8) ** 2)
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))
