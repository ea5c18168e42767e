"""A user's board in place of the fixture: it drives its own display through a script of screens."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.roms import load_rom
from bench.sim.electronics.circuit import Circuit
from bench.sim.electronics.power import reprogrammed
from bench.sim.electronics.rails import Source
from bench.sim.electronics.unit import Unit
from bench.sim.ports import Drive
from bench.sim.wiring import Wiring
from bench.sim.world import SimWorld

_RUNS_ABOVE = 0.8  # of its nominal voltage
_SPREAD = 0.02  # between boards, of their current and their clock


@dataclass(frozen=True)
class BoardSpec:
    """`screens` are (seconds after power-up, rows of text). Characters 0-7 are the `glyphs`.

    Without `volts` the board has its own supply, and starts when it is seated.
    """

    screens: Sequence[tuple[float, Sequence[str]]]
    glyphs: Sequence[Sequence[int]]
    amps: float
    volts: float | None = None
    max_volts: float = 0.0
    shunt: float = 0.0


class BoardCircuit(Circuit):
    """It is also the `SupplyOutput` of channel 1."""

    def __init__(self, world: SimWorld, spec: BoardSpec) -> None:
        super().__init__(world, Wiring())
        self._spec, self._source = spec, Source()
        self._unit: Unit | None = None
        self._on_at: float | None = None
        self._history: list[tuple[float, float | None]] = []
        self._spread = (1.0, 1.0)
        self.outputs[1] = self

    def seat(self, unit: Unit | None, good: Unit | None = None) -> None:
        with self.world.lock:
            self._unit, self._history, self._on_at = unit, [(-np.inf, None)], None
            self._switch(self._spec.volts is None, self.world.now())

    def vary(self, seed: int) -> None:
        current, clock = np.random.default_rng([seed % 2**64, 7]).normal(1, _SPREAD, 2)
        self._spread = (float(current), float(clock))

    def program(self, on: bool, volts: float, amps: float) -> None:
        with self.world.lock:
            now, spec = self.world.now(), self._spec
            if on and volts > spec.max_volts:
                self.world.violation("rating", f"{volts:.2f} V on a {spec.max_volts:g} V board")
            self._source = reprogrammed(self._source, now, on, volts, amps, Wiring())
            enough = volts >= _RUNS_ABOVE * (spec.volts or 0) and amps >= self._amps
            self._switch(on and enough, self._source.volts.end if on else now)

    def actual(self) -> tuple[float, float, bool]:
        source, nominal = self._source, self._spec.volts or 1.0
        volts = source.volts.at(self.world.now())
        wanted = self._amps * min(volts / (_RUNS_ABOVE * nominal), 1) if self._unit else 0.0
        if source.on and wanted > source.limit:
            return volts * source.limit / wanted, source.limit, True
        return volts, wanted if source.on else 0.0, False

    def mean_volts(self, start: float, end: float) -> float:
        return self.actual()[1] * self._spec.shunt

    def drives(self, start: float, end: float) -> Sequence[Drive]:
        with self.world.lock:
            moments = {start} | {at for at, _ in self._history}
            for _, on_at in self._history:
                moments |= {at for at, _ in self._script(on_at)}
            return [self._drive(at) for at in sorted(moments) if start <= at <= end]

    @property
    def _amps(self) -> float:
        return self._spec.amps * self._spread[0]

    def _switch(self, running: bool, at: float) -> None:
        if running != (self._on_at is not None):
            self._on_at = at if running else None
            self._history = [*(h for h in self._history[-8:] if h[0] < at), (at, self._on_at)]

    def _script(self, on_at: float | None) -> list[tuple[float, Sequence[str]]]:
        screens = () if on_at is None else self._spec.screens
        return [((on_at or 0.0) + after * self._spread[1], rows) for after, rows in screens]

    def _drive(self, at: float) -> Drive:
        if self._unit is None:
            return Drive(at, np.zeros((2, 16, 8, 5), np.bool_), 0.0, 0.0)
        on_at = [None, *(on_at for since, on_at in self._history if since <= at)][-1]
        rows = [(), *(rows for since, rows in self._script(on_at) if since <= at)][-1]
        glass, power = self._unit.spec.glass, on_at is not None
        return Drive(
            at, self._dots(self._unit, rows), power * glass.best_vlcd, power * glass.led_amps
        )

    def _dots(self, unit: Unit, rows: Sequence[str]) -> NDArray[np.bool_]:
        glass, rom = unit.spec.glass, load_rom(unit.rom)
        glyphs = np.array(rom.glyphs, np.uint8)
        glyphs[: len(self._spec.glyphs)] = np.reshape(self._spec.glyphs, (-1, 8))
        codes = np.full((glass.rows, glass.cols), 0x20)
        for row, text in zip(codes, rows, strict=False):
            row[: len(text)] = list(load_rom(unit.spec.roms[0]).encode(text))
        return np.unpackbits(glyphs[codes][..., None], axis=-1)[..., 3:].astype(np.bool_)
