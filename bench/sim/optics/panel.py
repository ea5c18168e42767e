"""One unit's glass and backlight, in linear light and millimetres."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bench.sim.fault_kinds.cosmetic import WIPED_OFF
from bench.sim.optics import backlight, blemishes
from bench.sim.optics.colours import Colours
from bench.sim.optics.crystal import Crystal, rms_shares, tune
from bench.sim.optics.dot_pattern import ViewAngle, cell_ratios, draw_depths
from bench.sim.optics.electrodes import Electrodes
from bench.sim.optics.layout import Layout, lay_out
from bench.sim.optics.maths import Floats, Spread, chromaticity, solve, tint
from bench.sim.optics.variation import Variation, Waves, draw_variation
from bench.sim.ports import Drive, Fault
from bench.sim.spec import GlassSpec

# What `strength=1` means for the faults that take it.
UNEVEN_CONTRAST = 0.4
RAINBOW = 0.08
COLOUR_SHIFT = 0.06

_BACKGROUND_ANGLE = 0.3  # of a lit dot's change of colour, on negative glass
_PLAY_MM = 0.6  # of a unit in the nest, either way


@dataclass(frozen=True)
class Seating:
    """How the unit lies in the nest. Tilt is the change of scale for each millimetre."""

    shift_mm: tuple[float, float]
    degrees: float
    tilt: tuple[float, float]


@dataclass(frozen=True)
class PanelTruth:
    """What a perfect photometer would read at 25 °C, the unit's best VLCD and the rated current.

    `contrast` is the mean luminance of the dots in their brighter state over that in their darker
    one, under even light. `contrast_evenness` is the worst cell's contrast over the best cell's.
    `uniformity` is the least luminance of the five points over the greatest. `colour` is the mean
    rg chromaticity of the brighter state, `colour_shift` its distance from a typical unit's, and
    `rainbow` the greatest distance between two dots, the angle of view apart. `brightness` is 1 for
    a typical unit.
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
    variation: Variation


class Panel:
    """`wear` is 0 when new, and 1 after a datasheet stress.

    Each `attempt` is the same unit seated afresh, with other noise in its pictures. A `reference`
    is exactly typical on the `ideal` bench alone; elsewhere it is a unit like any other.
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
        ideal: bool = False,
    ) -> None:
        faults = tuple(faults)
        self.glass, self.seed = glass, seed % 2**64
        self.attempt, self.ideal = attempt, ideal
        self.negative = glass.polarity == "negative"
        self._faults = {fault.name: fault.values for fault in faults}
        # Separate streams, so that a fault changes nothing else about the unit.
        streams = np.random.default_rng([self.seed, 0x0971C5]).spawn(5)
        unit, nest, specks, self._rng, self._pattern = streams
        self.variation = Variation() if ideal else draw_variation(self._pattern)
        in_a_corner, reference = reference and not ideal, reference and ideal
        spread = Spread(unit, reference)
        self.layout = lay_out(glass, spread)
        if attempt:
            nest = np.random.default_rng([self.seed, 0x5EA7, attempt])
        self.seating = _seat(Spread(nest, reference and not attempt))
        if in_a_corner:  # as `lcdbench calibrate` asks: one corner of the nest, then the opposite
            self.seating = replace(self.seating, shift_mm=(_PLAY_MM * (-1) ** attempt,) * 2)
        self.blemishes = blemishes.from_faults(faults, self.layout)
        self._stains = blemishes.stains(faults, self.layout)
        if not reference:
            self.blemishes += blemishes.harmless_specks(self.layout, specks)
        self._angle = ViewAngle(self.layout, self._pattern)
        self.electrodes = Electrodes(self.layout.shape, faults, self.seed, glass.split)
        x, y = np.meshgrid(self.layout.x.centres, self.layout.y.centres)
        self._dots = x, y
        self._make_backlight(spread, wear)
        self._make_crystal(spread, wear)
        self.truth = self._measure()

    def wipe(self) -> None:
        """A cloth takes off dust and film, and nudges the unit in its nest."""
        self.seating = _seat(Spread(np.random.default_rng([self.seed, 0xC107]), reference=False))
        self.blemishes = [each for each in self.blemishes if each.kind not in WIPED_OFF]
        self._stains = [each for each in self._stains if each.kind not in WIPED_OFF]

    def target(self, drive: Drive, age: float = 0.0) -> Floats:
        """The turn at which each dot would come to rest, `age` seconds after seating."""
        volts = self.electrodes.rms_volts(drive, age)
        turn = self.crystal.turn(volts, drive.celsius)
        lit = self.colours.progress(turn)
        column = lit.reshape(-1, min(16, len(lit)), lit.shape[1]).mean(axis=1, keepdims=True)
        column = column.repeat(min(16, len(lit)), axis=1).reshape(lit.shape)
        stray = (self.variation.crosstalk * column + self.electrodes.ghosts) * (volts > 1)
        turn += stray * (self._on - turn).clip(min=0) * (1 - lit)
        return np.asarray(turn - (1 - self._depth) * np.maximum(turn - self._off, 0))

    def dot_colours(self, turns: Floats) -> Floats:
        """By how much each dot's blue, green and red differ from the background's."""
        tints = 1 + self._lit_tints * self.colours.progress(turns)[..., None]
        return np.asarray(self.colours.at(turns) * tints - self.colours.background)

    def light(self, x: Floats, y: Floats) -> Floats:
        """What multiplies the `colours` at these places."""
        return np.asarray(self._own_light(x, y) * self._background_tints(x, y))

    def _own_light(self, x: Floats, y: Floats) -> Floats:
        phase = (x * math.cos(self._bands[0]) + y * math.sin(self._bands[0])) / self._bands[1]
        shift = self._colour_shift + self._rainbow / 2 * np.sin(2 * np.pi * phase + self._bands[2])
        field = self._brightness * self._backlight.field(x, y)
        for stain in self._stains:
            field = field * stain.passed(x, y)
        return np.asarray(field[..., None] * tint(self.bright, shift))

    def _background_tints(self, x: Floats, y: Floats) -> Floats:
        strengths = self._angle_colour * (_BACKGROUND_ANGLE if self.negative else 1)
        return self._angle.gains(x, y, self.colours.background, strengths)

    def _strength(self, fault: str) -> float:
        return float(self._faults[fault].get("strength", 1.0)) if fault in self._faults else 0.0

    def _make_backlight(self, spread: Spread, wear: float) -> None:
        evenness = min(self.glass.uniformity + spread(0.05), 0.98)
        if self.variation.shading:
            evenness = 1 - (1 - self.glass.uniformity) * self.variation.shading
        dim_at_left, towards_red = (bool(side) for side in self._rng.integers(2, size=2))
        if fault := self._faults.get("backlight_uneven"):
            evenness = fault["percent"] / 100
        mottle = Waves.draw(self._pattern, 3, 18)
        self._backlight = backlight.make_backlight(
            self.layout, evenness, dim_at_left or not fault, spread, self.variation, mottle
        )
        self._brightness = (1 + spread(0.07)) * 0.94**wear
        if fault := self._faults.get("backlight_dim"):
            self._brightness *= fault["percent"] / 100
        self._colour_shift = spread(0.008)
        if strength := self._strength("backlight_colour"):
            self._colour_shift = COLOUR_SHIFT * strength * (1 if towards_red else -1)
        self._rainbow = max(0.003 + spread(0.003), RAINBOW * self._strength("rainbow"))
        self._bands = self._rng.uniform((-0.6, 25, 0), (0.6, 45, 2 * np.pi))  # angle, mm, phase

    def _make_crystal(self, spread: Spread, wear: float) -> None:
        glass, variation = self.glass, self.variation
        contrast = 1 + (glass.contrast - 1) * (1 + spread(0.12)) * 0.93**wear
        self._depth = draw_depths(
            self.layout, variation, self._angle, contrast, self.negative, self._pattern
        )
        if fault := self._faults.get("low_contrast"):
            contrast = fault["ratio"]
        self._contrast, self._best_vlcd = contrast, glass.best_vlcd * (1 + spread(0.008))
        if variation.vlcd is not None:
            self._best_vlcd = glass.best_vlcd * (1 + glass.vlcd_tolerance * variation.vlcd)
        if fault := self._faults.get("vlcd_window"):
            self._best_vlcd = fault["volts"]
        rise, fall = (seconds * (1 + spread(0.1)) for seconds in (glass.rise_s, glass.fall_s))
        if fault := self._faults.get("slow_response"):
            rise = fall = fault["ms"] / 1000
        commons = 16 if glass.rows > 1 or glass.split else 8
        self.crystal = Crystal(*tune(self._best_vlcd, contrast, self.negative, commons), rise, fall)
        self._off, self._on = self.crystal.turn(rms_shares(commons) * self._best_vlcd)
        self._mix_colours(contrast)
        self._depth = self.electrodes.weakened(self._depth)
        if strength := self._strength("uneven_contrast"):
            self._fade_patch(UNEVEN_CONTRAST**strength)

    def _mix_colours(self, contrast: float) -> None:
        self.colours = colours = Colours(self.glass, contrast, self._off, self._on, self.variation)
        self.bright, self.rest, self.turned = colours.bright, colours.rest, colours.turned
        self._angle_colour = self._angle.strengths(self.bright, self.variation.angle_colour)
        lit = self._angle.gains(*self._dots, self.bright, self._angle_colour)
        self._lit_tints = lit / self._background_tints(*self._dots) - 1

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
        ratios = cell_ratios(self._depth, self._contrast, self.negative)
        mean = float(ratios.mean())
        return mean if self.negative else 1 / mean, float(ratios.min() / ratios.max())

    def _measure(self) -> PanelTruth:
        contrast, evenness = self._contrasts()
        colours = chromaticity(self._own_light(*self._dots) * self.bright).reshape(-1, 2)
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
            variation=self.variation,
        )


def _seat(spread: Spread) -> Seating:
    return Seating((spread(_PLAY_MM), spread(_PLAY_MM)), spread(0.8), (spread(1e-4), spread(2e-4)))
