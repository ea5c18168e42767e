"""The light behind the glass: an LED at the right-hand end of a light guide."""

from dataclasses import dataclass, replace

import numpy as np

from bench.sim.optics.layout import Layout
from bench.sim.optics.maths import Floats, Spread, solve
from bench.sim.optics.variation import Variation, Waves

_DROOP = 0.9  # an LED loses efficiency as its current rises


def output(amps: float, rated_amps: float) -> float:
    """The light at this current over that at the rated one."""
    return float((max(amps, 0.0) / rated_amps) ** _DROOP)


@dataclass(frozen=True)
class Backlight:
    """Light fades by `fade` (in nepers) from one end of the window to the other.

    The LED has a broad `glow` round it, and a narrow hot spot at the window's very edge.
    """

    window: tuple[float, float]
    variation: Variation
    mottle: Waves
    glow: float
    hot_spot_y: float
    slant: float
    dim_at_left: bool
    fade: float = 0.0
    level: float = 1.0

    def field(self, x: Floats, y: Floats) -> Floats:
        """Relative luminance at these places."""
        width, height = self.window
        along = np.clip(x / width, 0, 1)
        distance = (1 - along if self.dim_at_left else along) ** 1.5
        distance = distance + self.slant * (y / height - 0.5)
        inward, variation = np.maximum(width - x, 0), self.variation
        hot = self.glow * np.exp(-((inward / 3.5) ** 2))
        hot += (variation.hot_spot - 1) * np.exp(-((inward / variation.hot_spot_mm) ** 2))
        hot *= np.exp(-(((y / height - self.hot_spot_y) / 0.4) ** 2))
        mottle = variation.mottle * self.mottle(x, y)
        return np.asarray(self.level * np.exp(-self.fade * distance) * (1 + hot + mottle))


def uniformity(backlight: Backlight, layout: Layout) -> float:
    points = backlight.field(*layout.five_points())
    return float(points.min() / points.max())


def make_backlight(
    layout: Layout,
    wanted_uniformity: float,
    dim_at_left: bool,
    spread: Spread,
    variation: Variation,
    mottle: Waves,
) -> Backlight:
    """A backlight of this five-point uniformity, whose brightest point of the five has level 1."""
    even = Backlight(
        window=(layout.x.window, layout.y.window),
        variation=variation,
        mottle=mottle,
        glow=0.2 + spread(0.08),
        hot_spot_y=0.5 + spread(0.2),
        slant=spread(0.25),
        dim_at_left=dim_at_left,
    )
    fade = solve(lambda f: uniformity(replace(even, fade=f), layout), wanted_uniformity, 0, 8)
    faded = replace(even, fade=fade)
    return replace(faded, level=1 / float(faded.field(*layout.five_points()).max()))
