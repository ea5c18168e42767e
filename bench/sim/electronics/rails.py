"""The power side of the fixture at one instant: supply channels, load switch, shunts and LED."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bench.sim.electronics.boards import BOARDS, Board
from bench.sim.electronics.nets import Nets
from bench.sim.electronics.unit import ROOM_CELSIUS, Unit
from bench.sim.wiring import Wiring

SUPPLY_UP_S = 0.050
RELAY_S = 0.005
USB_VOLTS = 5.0

_DIODE_VOLTS = 0.65
_TRIMMER_OHMS = 10_000.0
_USUAL_LADDER_OHMS = 11_000.0
_TIME_CONSTANTS = 5.0


class Ramp(NamedTuple):
    """A move from one value to another, which is complete at `end`."""

    start: float = -math.inf
    end: float = -math.inf
    origin: float = 0.0
    goal: float = 0.0
    exponential: bool = False

    def at(self, t: float) -> float:
        if t >= self.end:
            return self.goal
        done = max(0.0, (t - self.start) / (self.end - self.start))
        if self.exponential:
            done = math.expm1(-_TIME_CONSTANTS * done) / math.expm1(-_TIME_CONSTANTS)
        return self.origin + (self.goal - self.origin) * done

    def towards(self, goal: float, t: float, up_s: float, down_s: float) -> "Ramp":
        if goal == self.goal:
            return self
        origin = self.at(t)
        return Ramp(t, t + (up_s if goal > origin else down_s), origin, goal, self.exponential)


class Source(NamedTuple):
    """A supply channel."""

    volts: Ramp = Ramp(exponential=True)
    limit: float = 0.0
    on: bool = False

    def charging(self, t: float) -> bool:
        """Only a capacitor that is fed at the current limit makes a straight ramp."""
        return not self.volts.exponential and t < self.volts.end


class Terminals(NamedTuple):
    volts: float
    amps: float = 0.0
    limiting: bool = False


class Point(NamedTuple):
    """Every voltage and current that matters. `rail` is the load switch's output."""

    rail: float
    vdd: float
    vdd_amps: float
    vlcd: float
    led_volts: float
    led_amps: float
    vdd_source: Terminals
    led_source: Terminals
    v0_source: Terminals


class Rails(NamedTuple):
    """The state of the power side between two changes. `switch` runs from 0 (open) to 1.

    `v0_grounded` says that the V0 channel shares its negative terminal with another in use.
    `v0_relay` is whatever connects V0 to its channel or its trimmer.
    """

    wiring: Wiring
    unit: Unit | None = None
    vdd: Source = Source()
    led: Source = Source()
    v0: Source = Source()
    switch: Ramp = Ramp()
    v0_relay: bool = False
    v0_grounded: bool = False
    meter_position: int = 0
    celsius: float = ROOM_CELSIUS
    usb: bool = True
    led_switch: bool = True

    @property
    def board(self) -> Board:
        return BOARDS[self.wiring.kind]

    @property
    def ramps(self) -> tuple[Ramp, ...]:
        return self.vdd.volts, self.led.volts, self.v0.volts, self.switch

    def meter_volts(self, t: float, loads: Nets) -> float:
        wiring, at_pins = self.wiring, self.meter_position & 2
        if self.meter_position & 1:
            source = self._backlight(t)
            volts = self._at_led(source) if at_pins else source.amps * wiring.led_shunt
        else:
            point = self.solve(t, loads)
            volts = point.vdd if at_pins else point.vdd_amps * wiring.vdd_shunt
        return 0.0 if self._switched_off else volts * self.board.meter_gain

    def solve(self, t: float, loads: Nets) -> Point:
        supply, closed = self.vdd.volts.at(t), self.switch.at(t)
        bias = self.v0.volts.at(t)
        rail = supply * closed
        vdd, amps, ladder, drawn = self._logic(rail, bias, loads)
        limiting = drawn > self.vdd.limit and rail > 0
        if limiting:
            held = _largest(rail, lambda v: self._logic(v, bias, loads)[3] <= self.vdd.limit)
            rail = held + (rail - held) * self._charge_left(t, rail / drawn)
            vdd, amps, ladder, drawn = self._logic(rail, bias, loads)
            supply = rail / closed
        led = self._backlight(t)
        return Point(
            rail=rail,
            vdd=vdd,
            vdd_amps=amps,
            vlcd=ladder * self.unit.ladder_ohms if self.unit else 0.0,
            led_volts=self._at_led(led),
            led_amps=led.amps,
            vdd_source=Terminals(supply, drawn, (limiting or self.vdd.charging(t)) and self.vdd.on),
            led_source=led._replace(limiting=True) if self.led.charging(t) else led,
            v0_source=Terminals(bias, ladder, self.v0.charging(t)),
        )

    @property
    def _switched_off(self) -> bool:
        return not self.usb and self.board.on_usb

    @property
    def _led_ohms(self) -> float:
        return self.wiring.led_shunt + self.board.lead_ohms

    def _at_led(self, source: Terminals) -> float:
        return 0.0 if self._switched_off else source.volts - source.amps * self._led_ohms

    def _charge_left(self, t: float, ohms: float) -> float:
        """The share of its excess that the supply's capacitor has yet to empty into a short."""
        seconds = ohms * self.wiring.supply_farads
        return math.exp(-max(0.0, t - self.switch.end) / seconds) if seconds else 0.0

    def _logic(self, rail: float, bias: float, loads: Nets) -> tuple[float, float, float, float]:
        """Module volts and amps, the ladder's amps, and what the VDD channel has to give."""
        unit, board, trimmer = self.unit, self.board, self.wiring.v0_channel is None
        divider = trimmer and not board.rs_switches_v0
        beside = rail / board.rail_ohms + (rail / _TRIMMER_OHMS if divider else 0.0)
        if unit is None or rail <= 0 or "VDD" in unit.open_pins:
            return rail, 0.0, 0.0, beside
        # Without VSS, the way home is through the protection diode of any pin held low, such as E.
        lifted = _DIODE_VOLTS if "VSS" in unit.open_pins else 0.0
        if lifted and not loads.held_low:
            lifted = rail
        ohms = self.wiring.vdd_shunt + board.switch_ohms + board.lead_ohms
        siemens = 1 / unit.short_ohms + loads.vdd_siemens
        v0 = self._v0(unit, rail, bias) if unit.spec.v0_connected else self._own_v0(unit, rail)
        vdd = rail / (1 + ohms * siemens)
        for _ in range(3):  # the rest is a small load, and nearly a resistor
            ladder = 0.0 if v0 is None else max(0.0, vdd - v0) / unit.ladder_ohms
            amps = unit.logic_amps(max(0.0, vdd - lifted), self.celsius) + ladder + vdd * siemens
            if loads.pull_ups:
                amps += loads.pull_ups * unit.pull_up_at(vdd)
            vdd = rail / (1 + ohms * amps / vdd)
        amps = (rail - vdd) / ohms
        returned = ladder if unit.spec.v0_connected and not trimmer else 0.0  # by the V0 channel
        return vdd, amps, ladder, amps - returned + beside + rail * loads.buffer_siemens

    def _v0(self, unit: Unit, rail: float, bias: float) -> float | None:
        if "V0" in unit.open_pins:
            return None
        if self.board.rs_switches_v0:
            return _over_resistor(unit, rail) if self.v0_relay else None
        if self.wiring.v0_channel is None:  # a trimmer, set for the best contrast at 5 V
            return rail * max(0.0, 1 - unit.spec.glass.best_vlcd / USB_VOLTS)
        if not self.v0_relay:
            return None
        return 0.0 if self.v0_grounded else rail - bias

    def _own_v0(self, unit: Unit, rail: float) -> float | None:
        return None if "VSS" in unit.open_pins else _over_resistor(unit, rail)

    def _backlight(self, t: float) -> Terminals:
        volts, ohms = self.led.volts.at(t), self._led_ohms
        if self.unit is None or self._switched_off or not self.unit.spec.glass.backlit:
            return Terminals(volts)
        if not self.led_switch:
            return Terminals(volts)
        led = self.unit.led
        if self.wiring.led_channel is None:  # fed for its rated voltage, through a resistor
            spec = self.unit.spec
            volts = max(USB_VOLTS, spec.led_volts)
            ohms = max(1.0, (volts - spec.led_volts) / spec.led_amps)
            amps = led.amps_at(volts, ohms, self.celsius)
            return Terminals(volts - amps * ohms, amps)
        amps, limit = led.amps_at(volts, ohms, self.celsius), self.led.limit
        if amps <= limit:
            return Terminals(volts, amps)
        return Terminals(led.volts_at(limit, self.celsius) + limit * ohms, limit, self.led.on)


def _over_resistor(unit: Unit, rail: float) -> float:
    """V0 on a resistor to ground, chosen for the best contrast at 5 V with the usual ladder."""
    ohms = _USUAL_LADDER_OHMS * max(0.0, USB_VOLTS / unit.spec.glass.best_vlcd - 1)
    return rail * ohms / (ohms + unit.ladder_ohms)


def _largest(high: float, allowed: Callable[[float], bool]) -> float:
    low = 0.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(middle) else (low, middle)
    return low
