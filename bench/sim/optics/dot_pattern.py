"""What differs from dot to dot on one unit: how far each swings, and its tint from the lens."""

import math

import numpy as np

from bench.sim.optics.layout import Layout
from bench.sim.optics.maths import Floats, chromaticity, luminance, solve
from bench.sim.optics.variation import Variation, Waves

_MOST_SIGMAS = 3.0  # the weakest dot of the photos swings 76%, where the spread is 8%
_DARKEST = 0.4  # of the usual lit dot on positive glass; polarizers always leak


def by_cell(dots: Floats) -> Floats:
    return np.asarray(dots.reshape(len(dots) // 8, 8, -1, 5).mean(axis=(1, 3)))


def by_dot(cells: Floats) -> Floats:
    return cells.repeat(8, axis=0).repeat(5, axis=1)


def cell_ratios(depths: Floats, contrast: float, negative: bool) -> Floats:
    """Lit over unlit luminance in each cell, where a depth of 1 gives `contrast`."""
    return 1 + ((contrast if negative else 1 / contrast) - 1) * by_cell(depths)


class ViewAngle:
    """The lens sees the ends of the window at a slant, and the glass is made to be seen from below.

    So contrast and colour both follow a dome along the window and a slope down it.
    """

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self._window = layout.x.window, layout.y.window
        self._middle, self._slope, self._redness = rng.uniform((-0.2, 0.2, -0.25), (0.2, 0.7, 0.25))
        shape = self.shape(*np.meshgrid(layout.x.centres, layout.y.centres))
        self._mean, self._span = float(shape.mean()), float(np.ptp(shape))

    def shape(self, x: Floats, y: Floats) -> Floats:
        across, down = 2 * x / self._window[0] - 1, 2 * y / self._window[1] - 1
        return np.asarray(self._slope * down - (across - self._middle) ** 2)

    def strengths(self, colour: Floats, distance: float) -> Floats:
        """The logarithm of each channel's gain between the two places that differ by `distance`."""
        blue = colour[0] > colour[2] / 2  # yellow-green light has no blue to lose
        axis = np.array([1, 0, self._redness] if blue else [0.3, 0, 1])

        def closeness(strength: float) -> float:
            return -math.dist(
                *chromaticity(colour * np.exp(np.outer((-0.7, 0.3), strength * axis)))
            )

        return np.asarray(axis * solve(closeness, -distance, 0, 3))

    def gains(self, x: Floats, y: Floats, colour: Floats, strengths: Floats) -> Floats:
        """Channel gains for `colour` at these places, which leave its luminance as it is."""
        gains = np.exp(((self.shape(x, y) - self._mean) / self._span)[..., None] * strengths)
        return np.asarray(gains * (luminance(colour) / luminance(gains * colour))[..., None])


def draw_depths(
    layout: Layout,
    variation: Variation,
    angle: ViewAngle,
    contrast: float,
    negative: bool,
    rng: np.random.Generator,
) -> Floats:
    """Each dot's swing over the mean, by dot row and dot column of the whole panel."""
    x, y = np.meshgrid(layout.x.centres, layout.y.centres)
    gap = Waves.draw(rng, 25, 70)(x, y)  # the cell gap is never even
    smooth = _standard(_standard(angle.shape(x, y)) + rng.uniform(0.2, 1) * gap)
    cells = by_dot(rng.standard_normal(by_cell(x).shape).clip(-2, 2))
    field = math.sqrt(1 - variation.patchiness**2) * smooth + variation.patchiness * cells
    dots = 1 + variation.dots * rng.standard_normal(x.shape).clip(-_MOST_SIGMAS, _MOST_SIGMAS)
    most = math.inf if negative else 1 + (1 - _DARKEST) / max(contrast - 1, 1e-3)

    def depths(strength: float) -> Floats:
        found = np.minimum(dots * (1 + strength * field), most)
        return np.asarray(found / found.mean())

    def evenness(strength: float) -> float:
        ratios = cell_ratios(depths(strength), contrast, negative)
        return float(ratios.min() / ratios.max())

    return depths(solve(evenness, variation.evenness, 0, 0.12))


def _standard(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std())
