"""One unit's glass and backlight, in linear light and millimetres."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bench.sim.optics import backlight, blemishes
from bench.sim.optics.crystal import Crystal, rms_shares, tune, turned_over_rest
from bench.sim.optics.electrodes import Electrodes
from bench.sim.optics.layout import Layout, lay_out
from bench.sim.optics.maths import Floats, Spread, chromaticity, luminance, solve, tint
from bench.sim.ports import Drive, Fault
from bench.sim.spec import GlassSpec

# What `strength=1` means for the faults that take it.
UNEVEN_CONTRAST = 0.4
RAINBOW = 0.08
COLOUR_SHIFT = 0.06

# The brighter state as a well exposed camera sees it, and the hue of the darker one.
_YELLOW_GREEN = (0.04, 0.61, 0.35), (0.35, 0.62, 0.25)
_WHITE = (0.66, 0.62, 0.56), (0.70, 0.42, 0.36)
_WHITE_ON_BLUE = (0.84, 0.62, 0.48), (0.74, 0.008, 0.006)


@dataclass(frozen=True)
class Seating:
    """How the unit lies in the nest. Tilt is the change of scale for each millimetre."""

    shift_mm: tuple[float, float]
    degrees: float
    tilt: tuple[float, float]


@dataclass(frozen=True)
class PanelTruth:
    """What a perfect photometer would read at 25 °C, the nominal VLCD and the rated LED current.

    `contrast` is the mean luminance of the dots in their brighter state over that in their darker
    one, under even light. `contrast_evenness` is the worst cell's contrast over the best cell's.
    `uniformity` is the least luminance of the five points over the greatest. `colour` is the mean
    rg chromaticity of the brighter state, `colour_shift` its distance from a reference unit's, and
    `rainbow` the greatest distance between two dots. `brightness` is 1 for a reference unit.
    """

    contrast: float
    contrast_evenness: float
    best_vlcd: float
    rise_s: float
    fall_s: float
    uniformity: float
    brightness: float
    colour: tuple[float, float]
    colour_shift: float
    rainbow: float
    blemishes: tuple[blemishes.Blemish, ...]
    layout: Layout
    seating: Seating


class Panel:
    """`wear` is 0 when new, and 1 after a datasheet stress.

    Each `attempt` is the same unit seated afresh, with other noise in its pictures.
    """

    def __init__(
        self,
        glass: GlassSpec,
        *,
        seed: int,
        faults: Iterable[Fault] = (),
        wear: float = 0.0,
        reference: bool = False,
        attempt: int = 0,
        ideal: bool = True,
    ) -> None:
        faults = tuple(faults)
        self.glass, self.seed = glass, seed % 2**64
        self.attempt, self.ideal = attempt, ideal
        self.negative = glass.polarity == "negative"
        self._faults = {fault.name: fault.values for fault in faults}
        # Separate streams, so that a fault changes nothing else about the unit.
        unit, nest, specks, self._rng = np.random.default_rng([self.seed, 0x0971C5]).spawn(4)
        spread = Spread(unit, reference)
        self.layout = lay_out(glass, spread)
        if attempt:
            nest = np.random.default_rng([self.seed, 0x5EA7, attempt])
        self.seating = _seat(Spread(nest, reference and not attempt))
        self.blemishes = blemishes.from_faults(faults, self.layout)
        if not reference:
            self.blemishes += blemishes.harmless_specks(self.layout, specks)
        self._electrodes = Electrodes(self.layout.shape, faults)
        self._dots = np.meshgrid(self.layout.x.centres, self.layout.y.centres)
        self._make_backlight(spread, wear)
        self._make_crystal(spread, wear)
        self.truth = self._measure()

    def target(self, drive: Drive) -> Floats:
        """The turn at which each dot would come to rest under this drive."""
        turn = self.crystal.turn(self._electrodes.rms_volts(drive), drive.celsius)
        return np.asarray(turn - (1 - self._depth) * np.maximum(turn - self._off, 0))

    def light(self, x: Floats, y: Floats) -> Floats:
        """What multiplies the colours `rest`, `turned` and `bright` at these places."""
        phase = (x * math.cos(self._bands[0]) + y * math.sin(self._bands[0])) / self._bands[1]
        shift = self._colour_shift + self._rainbow / 2 * np.sin(2 * np.pi * phase + self._bands[2])
        field = self._brightness * self._backlight.field(x, y)
        return np.asarray(field[..., None] * tint(self.bright, shift))

    def _strength(self, fault: str) -> float:
        return float(self._faults[fault].get("strength", 1.0)) if fault in self._faults else 0.0

    def _make_backlight(self, spread: Spread, wear: float) -> None:
        evenness = min(self.glass.uniformity + spread(0.05), 0.98)
        dim_at_left, towards_red = (bool(side) for side in self._rng.integers(2, size=2))
        if fault := self._faults.get("backlight_uneven"):
            evenness = fault["percent"] / 100
        self._backlight = backlight.make_backlight(
            self.layout, evenness, dim_at_left or not fault, spread
        )
        self._brightness = (1 + spread(0.07)) * 0.94**wear
        self._colour_shift = spread(0.008)
        if strength := self._strength("backlight_colour"):
            self._colour_shift = COLOUR_SHIFT * strength * (1 if towards_red else -1)
        self._rainbow = max(0.003 + spread(0.003), RAINBOW * self._strength("rainbow"))
        self._bands = self._rng.uniform((-0.6, 25, 0), (0.6, 45, 2 * np.pi))  # angle, mm, phase

    def _make_crystal(self, spread: Spread, wear: float) -> None:
        glass = self.glass
        contrast = 1 + (glass.contrast - 1) * (1 + spread(0.12)) * 0.93**wear
        if fault := self._faults.get("low_contrast"):
            contrast = fault["ratio"]
        self._best_vlcd = glass.best_vlcd * (1 + spread(0.008))
        rise, fall = (seconds * (1 + spread(0.1)) for seconds in (glass.rise_s, glass.fall_s))
        if fault := self._faults.get("slow_response"):
            rise = fall = fault["ms"] / 1000
        commons = 16 if glass.rows > 1 else 8
        self.crystal = Crystal(*tune(self._best_vlcd, contrast, self.negative, commons), rise, fall)
        self._off, self._on = self.crystal.turn(rms_shares(commons) * glass.best_vlcd)

        x, y = self._dots
        gap = np.sin(x / 9 + spread(3)) * np.cos(y / 7 + spread(3))  # the cell gap is never even
        self._depth: Floats = 0.992 + 0.005 * gap + self._rng.uniform(-0.003, 0.003, x.shape)
        self._mix_colours(contrast)
        if strength := self._strength("uneven_contrast"):
            self._fade_patch(UNEVEN_CONTRAST**strength)

    def _mix_colours(self, contrast: float) -> None:
        """The brighter state has the same colour on every unit, and contrast sets the darker."""
        if "green" in self.glass.led_colour.lower() or "yellow" in self.glass.led_colour.lower():
            palette = _YELLOW_GREEN
        else:
            palette = _WHITE_ON_BLUE if self.negative else _WHITE
        self.bright, hue = (np.array(colour) for colour in palette)
        on = self._off + (self._on - self._off) * float(self._depth.mean())
        ratio = turned_over_rest(contrast, self._off, on, self.negative)
        near = 1 - on if self.negative else self._off  # how far the brighter state is from its end
        darker = 1 / ratio if self.negative else ratio
        wanted = float(luminance(self.bright)) * darker / (1 - near * (1 - darker))
        dark = hue * min(1.0, wanted / float(luminance(hue)), 0.2 / hue[1])
        dark += (wanted - luminance(dark)) / luminance(self.bright - dark) * (self.bright - dark)
        light = (self.bright - near * dark) / (1 - near)
        self.rest: Floats = dark if self.negative else light
        self.turned: Floats = light if self.negative else dark

    def _fade_patch(self, evenness: float) -> None:
        """Dots turn less far in a patch about four cells wide."""
        x, y = self._dots
        row, col = self._rng.integers((self.glass.rows, self.glass.cols))
        middle = self.layout.centre(row, col, 2, 4)
        patch = np.exp(-((np.hypot(x - middle[0], y - middle[1]) / 8) ** 4))
        whole = self._depth

        def faded(depth: float) -> float:
            self._depth = whole * (1 - depth * patch)
            return self._contrasts()[1]

        faded(solve(faded, evenness, 0, 1))

    def _contrasts(self) -> tuple[float, float]:
        """The contrast of the panel, and its evenness."""
        rest, swing = luminance(self.rest), luminance(self.turned - self.rest)
        turns = self._off + (self._on - self._off) * self._depth
        cells = turns.reshape(self.glass.rows, 8, self.glass.cols, 5).mean(axis=(1, 3))
        ratios = (rest + swing * cells) / (rest + swing * self._off)
        mean = float(ratios.mean())
        return mean if self.negative else 1 / mean, float(ratios.min() / ratios.max())

    def _measure(self) -> PanelTruth:
        contrast, evenness = self._contrasts()
        colours = chromaticity(self.light(*self._dots) * self.bright).reshape(-1, 2)
        colour = colours.mean(axis=0)
        points = self._backlight.field(*self.layout.five_points())
        return PanelTruth(
            contrast=contrast,
            contrast_evenness=evenness,
            best_vlcd=self._best_vlcd,
            rise_s=self.crystal.rise_s,
            fall_s=self.crystal.fall_s,
            uniformity=float(points.min() / points.max()),
            brightness=self._brightness,
            colour=(float(colour[0]), float(colour[1])),
            colour_shift=math.dist(colour, chromaticity(self.bright)),
            rainbow=math.hypot(*np.ptp(colours, axis=0)),
            blemishes=tuple(self.blemishes),
            layout=self.layout,
            seating=self.seating,
        )


def _seat(spread: Spread) -> Seating:
    return Seating((spread(0.6), spread(0.6)), spread(0.8), (spread(1e-4), spread(2e-4)))
