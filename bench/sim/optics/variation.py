"""How one good module differs from flawless glass.

The ranges are those of photographs of working modules. `benchmarks/glass.py` measures the
photographs and rendered frames with the same code.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench.sim.optics.maths import Floats


@dataclass(frozen=True)
class Variation:
    """The defaults are those of the ideal bench.

    `dots`, `mottle`: standard deviations, as shares of the swing and of the light.
    `evenness`: the worst cell's contrast over the best cell's.
    `patchiness`: how much of that is from cell to cell, and not a smooth field.
    `angle_colour`: the greatest rg distance between two places, from the angle of view.
    `unlit`: the luminance of an unlit dot over that of the background.
    `detour`: how far a switching dot's colour strays from a blend of its two ends.
    `crosstalk`: the share of the swing that a wholly lit column adds to an unlit dot in it.
    `hot_spot`: the light at the LED over that 3 mm further in. `hot_spot_mm` is its width.
    `shading`: what the five points lack of even light, over what they typically lack.
    `bezel_mm`: the blur of the window's edge, which lies above the plane in focus.
    `vlcd`: where the best VLCD lies in the part's tolerance, from -1 to 1.
    """

    dots: float = 0.002
    evenness: float = 0.97
    patchiness: float = 0.0
    angle_colour: float = 0.0
    unlit: float | None = None
    detour: float = 0.0
    crosstalk: float = 0.0
    mottle: float = 0.004
    hot_spot: float = 1.0
    hot_spot_mm: float = 1.5
    shading: float | None = None
    bezel_mm: float = 0.0
    corner_mm: float = 0.35
    vlcd: float | None = None


def draw_variation(rng: np.random.Generator) -> Variation:
    """Each strength by itself, from the whole of its range."""

    def by_ratio(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    return Variation(
        dots=rng.uniform(0.006, 0.08),
        evenness=rng.uniform(0.67, 0.87),
        patchiness=rng.uniform(0.05, 0.8),
        angle_colour=rng.uniform(0.02, 0.13),
        unlit=rng.uniform(0.73, 1.0),
        detour=rng.uniform(0.75, 1.0),
        crosstalk=by_ratio(0.001, 0.07),
        mottle=rng.uniform(0.001, 0.015),
        hot_spot=by_ratio(1.05, 3.0),
        hot_spot_mm=rng.uniform(1.0, 2.0),
        shading=rng.uniform(0.3, 2.1),
        bezel_mm=rng.uniform(0.01, 0.155),
        corner_mm=0.7,
        vlcd=rng.uniform(-1, 1),
    )


@dataclass(frozen=True)
class Waves:
    """A smooth random field with a standard deviation of 1, at any place in millimetres."""

    terms: tuple[tuple[float, float, float], ...]

    @classmethod
    def draw(cls, rng: np.random.Generator, shortest_mm: float, longest_mm: float) -> "Waves":
        numbers = 2 * np.pi / np.geomspace(shortest_mm, longest_mm, 8)
        angles, phases = rng.uniform(0, 2 * np.pi, (2, len(numbers)))
        terms = np.column_stack([numbers * np.cos(angles), numbers * np.sin(angles), phases])
        return cls(tuple(map(tuple, terms.tolist())))

    def __call__(self, x: Floats, y: Floats) -> Floats:
        x, y = x.astype(np.float32), y.astype(np.float32)
        total = sum(np.sin(across * x + down * y + phase) for across, down, phase in self.terms)
        return np.asarray(total * math.sqrt(2 / len(self.terms)))
