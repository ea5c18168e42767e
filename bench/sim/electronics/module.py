"""A module at its connector: pins with their faults, the controller behind them, and its reset."""

import math
from functools import partial
from typing import Literal

from bench.sim.electronics.controller import Controller
from bench.sim.electronics.interface import Interface
from bench.sim.electronics.nets import Driver, Netlist
from bench.sim.electronics.pins import DATA, PULLED_UP, names
from bench.sim.electronics.screen import Screen
from bench.sim.electronics.unit import Unit
from bench.sim.world import Cause, SimWorld

_OFF_VOLTS = 0.2
_RETENTION_VOLTS = 1.5
_RESET_RISE_S = (0.1e-3, 10e-3)
_RESET_OFF_S = 1e-3


class Module:
    """`good` is the same unit without its faults.

    A fault can garble correct traffic into a violation. To tell who is to blame, a flawless twin
    of the controller gets the host's signals too: what the twin objects to is the bench's doing,
    and what only the faulty controller objects to is unavoidable.
    """

    def __init__(self, world: SimWorld, unit: Unit, good: Unit, driver: Driver) -> None:
        self.unit, self.muted = unit, False
        self._world = world
        self.netlist = Netlist(unit, driver)
        self.controller = Controller(unit.seed, unit.stuck_bits)
        self.screen = Screen(unit, self.controller)
        garbles = any(
            getattr(unit, name) != getattr(good, name)
            for name in ("open_pins", "shorts", "fosc_hz", "pulse_s", "min_volts", "spec", "upsets")
        )
        report = partial(self._report, "module" if garbles else "bench")
        self.chip = Interface(unit.spec, self.controller, report, self.screen.before_change)
        self._twin: Interface | None = None
        if garbles:
            self._twin = Interface(good.spec, Controller(unit.seed), partial(self._report, "bench"))
        self._chips = [(self.chip, unit)] + ([(self._twin, good)] if self._twin else [])
        self._mask = self._value = 0
        self._power: Literal["off", "rising", "on"] = "off"
        self._off_since, self._last_off = -math.inf, -math.inf

    def drive(self, mask: int, value: int, t: float, sure: float) -> None:
        """The host now drives the lines in `mask`. `value` has no bit outside it."""
        self._mask, self._value = mask, value
        chip, twin = self.chip, self._twin
        levels = value | PULLED_UP & ~mask
        if twin is None:
            chip.change(levels, t, sure)
            if chip.out_mask & mask:
                self._contention("bench", chip.out_mask & mask, t)
            return
        twin.change(levels, t, sure)
        if twin.out_mask & mask:
            self._contention("bench", twin.out_mask & mask, t)
        netlist = self.netlist
        levels = levels & netlist.connected | PULLED_UP & ~netlist.connected
        contended = 0
        if netlist.shorted:
            nets = netlist.among_shorted(mask, value, chip.out_mask, chip.out_value)
            levels, contended = levels & ~netlist.shorted | nets.levels, nets.contended
        chip.change(levels, t, sure)
        contended |= chip.out_mask & mask & netlist.connected
        if contended and chip.alive:
            self._contention("module", contended, t)

    def reconnect(self, unit: Unit, driver: Driver, t: float, sure: float) -> None:
        """Other pins are open now."""
        self.unit, self.netlist = unit, Netlist(unit, driver)
        self.drive(self._mask, self._value, t, sure)

    def sense(self, t: float, sure: float) -> tuple[int, int]:
        """The data lines that something on the module drives, and their levels."""
        driven, levels = self.chip.output(t, sure)
        twin, netlist = self._twin, self.netlist
        if twin is None:
            return driven, levels
        twin.output(t, sure)
        if netlist.shorted:
            nets = netlist.among_shorted(self._mask, self._value, driven, levels)
            driven, levels = driven | nets.driven, levels & ~netlist.shorted | nets.read
        driven &= netlist.connected & DATA
        return driven, levels & driven

    def host_read(self, byte: int) -> None:
        """What the host made of the lines. A false "ready" is not its fault."""
        if self._twin and self._twin.showing_busy_flag and not byte & 0x80:
            self._twin.excuse_busy()

    def supply(self, t: float, vdd: float, risen: bool, celsius: float) -> None:
        """VDD at the pins is now this. `risen` says that it has as good as finished rising."""
        if vdd < _OFF_VOLTS:
            if self._power != "off":
                self._power, self._off_since = "off", t
            self._last_off = t
        elif vdd < _RETENTION_VOLTS and self._power == "on":
            self._power, self._last_off = "rising", -math.inf  # a brown-out, which resets nothing
        elif self._power == "off":
            self._power = "rising"
        if self._power == "rising" and risen and vdd >= _RETENTION_VOLTS:
            quick = _RESET_RISE_S[0] <= t - self._last_off <= _RESET_RISE_S[1]
            self.start(t, reset=quick and self._last_off - self._off_since >= _RESET_OFF_S)
        for chip, unit in self._chips:
            if self._power == "on" and vdd >= unit.min_volts:
                chip.alive = True
                chip.fosc = unit.fosc_at(vdd, celsius)
                chip.shortest_pulse = unit.pulse_at(vdd, celsius)
            else:
                chip.halt()

    def start(self, t: float, reset: bool) -> None:
        self._power = "on"
        for chip, _ in self._chips:
            chip.power_on(t, reset)

    def _contention(self, cause: Cause, lines: int, t: float) -> None:
        self._report(cause, "contention", f"two outputs drive {names(lines)}", t)

    def _report(self, cause: Cause, kind: str, detail: str, t: float) -> None:
        if not self.muted:
            self._world.violation(kind, detail, at=t, cause=cause)
