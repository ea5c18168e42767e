"""Spots, lines, pinholes, bubbles and soft stains, as shapes on the glass."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bench.sim.fault_kinds.cosmetic import POINTS
from bench.sim.optics.layout import Layout
from bench.sim.optics.maths import Floats
from bench.sim.ports import Fault

_BUBBLE_INSIDE = 0.7  # of the diameter; the rest is the rim, which bends light away
_FILM_SHAPE = 0.4  # its height over its width


@dataclass(frozen=True)
class Blemish:
    """A disc, or with a `length_mm` a line, centred on (`x_mm`, `y_mm`).

    `mm` is a disc's diameter or a line's width. `angle` is in degrees, clockwise from level.
    """

    kind: str
    x_mm: float
    y_mm: float
    mm: float
    tone: str = "black"
    length_mm: float = 0.0
    angle: float = 0.0

    @property
    def reach_mm(self) -> float:
        return math.hypot(self.mm, self.length_mm) / 2

    def effect(self, x: Floats, y: Floats, step: float) -> tuple[Floats, Floats]:
        """Over samples `step` apart: the share of light stopped, and the light let through instead.

        The second is in units of the panel's brighter state. A pinhole stops only the dot's turn.
        """
        whole = self._cover(x, y, step, self.mm)
        if self.kind == "pinhole":
            return whole, 0 * whole
        if self.kind == "bubble":
            inside = self._cover(x, y, step, self.mm * _BUBBLE_INSIDE)
            return 0.7 * (whole - inside) + 0.3 * inside, 0.04 * (whole - inside) + 0.2 * inside
        if self.tone == "white":
            return whole, 1.4 * whole
        return 0.96 * whole, 0 * whole

    def _cover(self, x: Floats, y: Floats, step: float, size: float) -> Floats:
        x, y = x - self.x_mm, y - self.y_mm
        if not self.length_mm:
            return np.asarray(np.clip((size / 2 - np.hypot(x, y)) / step + 0.5, 0, 1))
        cos, sin = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        along, across = x * cos + y * sin, y * cos - x * sin
        return _overlap(along, self.length_mm, step) * _overlap(across, size, step)


def _overlap(offset: Floats, size: float, step: float) -> Floats:
    return np.asarray(np.clip((size / 2 - np.abs(offset)) / step + 0.5, 0, min(1, size / step)))


def from_faults(faults: Iterable[Fault], layout: Layout) -> list[Blemish]:
    found = []
    for fault in faults:
        given = fault.values
        tone = given.get("tone", "black")
        if fault.name in ("spot", "dust", "bubble"):
            found.append(Blemish(fault.name, given["x_mm"], given["y_mm"], given["mm"], tone))
        elif fault.name == "line":
            shape = given["width_mm"], tone, given["length_mm"], given.get("angle", 0.0)
            found.append(Blemish("line", given["x_mm"], given["y_mm"], *shape))
        elif fault.name == "pinhole":
            centre = layout.centre(given["row"], given["col"], given["x"], given["y"])
            found.append(Blemish("pinhole", *centre, given["mm"]))
    return found


@dataclass(frozen=True)
class Stain:
    """A patch with no outline. Its sizes are at half depth, and a `power` of 1 makes it a bell."""

    kind: str
    x_mm: float
    y_mm: float
    width_mm: float
    height_mm: float
    gain: float
    power: int = 1

    def passed(self, x: Floats, y: Floats) -> Floats:
        """The share of the light that gets through."""
        out = ((x - self.x_mm) / self.width_mm) ** 2 + ((y - self.y_mm) / self.height_mm) ** 2
        return np.asarray(1 + (self.gain - 1) * 0.5 ** np.minimum(4 * out, 30) ** self.power)


def stains(faults: Iterable[Fault], layout: Layout) -> list[Stain]:
    found = []
    for name, given in ((fault.name, fault.values) for fault in faults):
        if name not in ("blotch", "dark_patch", "film"):
            continue
        mm, gain = given["mm"], 1 - given["percent"] / 100
        if name == "blotch":
            gain = gain if given["tone"] == "black" else 1 / gain
            found.append(Stain(name, given["x_mm"], given["y_mm"], mm, mm, gain))
        elif name == "film":
            found.append(Stain(name, given["x_mm"], given["y_mm"], mm, _FILM_SHAPE * mm, gain, 4))
        else:
            x, y = (float(axis[POINTS.index(given["point"])]) for axis in layout.five_points())
            found.append(Stain(name, x, y, mm, mm, gain, 3))
    return found


def harmless_specks(layout: Layout, rng: np.random.Generator) -> list[Blemish]:
    """What one good unit in four carries under its polarizer."""
    return [
        Blemish(
            "spot",
            rng.uniform(0, layout.x.window),
            rng.uniform(0, layout.y.window),
            rng.uniform(0.025, 0.055),
        )
        for _ in range(min(rng.poisson(0.3), 2))
    ]
