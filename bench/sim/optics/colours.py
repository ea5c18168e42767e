"""The colour of a dot at each turn of its crystal, and of the background round it."""

import numpy as np

from bench.sim.optics.crystal import turned_over_rest
from bench.sim.optics.maths import Floats, luminance
from bench.sim.optics.variation import Variation
from bench.sim.spec import GlassSpec

# The brighter state as a well exposed camera sees it, and the hue of the darker one.
_YELLOW_GREEN = (0.04, 0.61, 0.35), (0.35, 0.62, 0.25)
_WHITE = (0.66, 0.62, 0.56), (0.70, 0.42, 0.36)
_WHITE_ON_BLUE = (0.84, 0.62, 0.48), (0.74, 0.008, 0.006)
_REDDER = np.array([0.0, -0.2126 / 0.7152, 1.0])  # at the same luminance
_DETOUR = {True: 3.0, False: -0.8}  # blue glass passes through purple, and positive through green


class Colours:
    """`off` and `on` are the turns of an unlit and a lit dot, between which `contrast` holds.

    From `off` on, luminance is linear in the turn, on a line from `rest` to `turned`. Hue is not.
    Glass that gets no drive at all has a third colour, the `background`.
    """

    def __init__(
        self, glass: GlassSpec, contrast: float, off: float, on: float, variation: Variation
    ) -> None:
        negative, led = glass.polarity == "negative", glass.led_colour.lower()
        palette = _WHITE_ON_BLUE if negative else _WHITE
        if "green" in led or "yellow" in led:
            palette = _YELLOW_GREEN
        self.bright, self._hue = (np.array(colour) for colour in palette)
        self._off, self._on = off, on
        ratio = turned_over_rest(contrast, off, on, negative)
        near = 1 - on if negative else off  # how far the brighter state is from its end
        darker = 1 / ratio if negative else ratio
        dark = self._darkened(darker / (1 - near * (1 - darker)))
        light = (self.bright - near * dark) / (1 - near)
        self.rest: Floats = dark if negative else light
        self.turned: Floats = light if negative else dark
        self.background = self.rest
        if variation.unlit and negative:
            self.background = self._darkened(1 / contrast / variation.unlit)
        elif variation.unlit:
            dimming = variation.unlit * luminance(light) / luminance(self.bright)
            self.rest, self.turned = self.rest * dimming, self.turned * dimming
        self._detour = variation.detour * _DETOUR[negative] * (1 - 1 / contrast) * _REDDER

    def _darkened(self, share: float) -> Floats:
        """The darker state's hue at this share of the brighter one's luminance."""
        hue, wanted = self._hue, share * float(luminance(self.bright))
        dark = hue * min(1.0, wanted / float(luminance(hue)), 0.2 / hue[1])
        towards = self.bright - dark
        return np.asarray(dark + (wanted - luminance(dark)) / luminance(towards) * towards)

    def progress(self, turns: Floats) -> Floats:
        """0 for an unlit dot and 1 for a lit one."""
        return np.asarray(np.clip((turns - self._off) / (self._on - self._off), 0, 1))

    def at(self, turns: Floats) -> Floats:
        """Linear BGR, on a new last axis."""
        turn = turns[..., None]
        undriven = np.exp(-6 * np.maximum(turn, 0) / self._off)
        progress = self.progress(turn)
        colour = self.rest + (self.turned - self.rest) * turn
        colour += (self.background - self.rest) * undriven
        return np.asarray(np.maximum(colour + self._detour * progress * (1 - progress) ** 4, 0))
