"""The fixture with a module in its nest, as the FT232H's pins meet it."""

import math
from bisect import bisect_right
from operator import itemgetter

from bench.sim.electronics.buffers import POWER_ENABLED, TRIMMER_CUT, Buffers, Routing
from bench.sim.electronics.module import Module
from bench.sim.electronics.nets import Nets
from bench.sim.electronics.pins import DATA, E, names
from bench.sim.electronics.power import Power
from bench.sim.electronics.rails import USB_VOLTS, Point, Rails, Ramp, Source
from bench.sim.electronics.ratings import RatingWatch
from bench.sim.electronics.screen import Bias
from bench.sim.electronics.unit import Unit
from bench.sim.wiring import Wiring
from bench.sim.world import SimWorld

_FLOAT_S = 2e-6  # an undriven line keeps its level this long, against its pull-up
_PIN_HISTORY = 8192
_RESET_VOLTS = 4.5
_USB_AMPS = 0.5
_NO_LOAD = Nets()
_time = itemgetter(0)


class Fixture:
    def __init__(self, world: SimWorld, wiring: Wiring, v0_grounded: bool = False) -> None:
        self._world, self._wiring = world, wiring
        self.buffers = Buffers(wiring)
        self.module: Module | None = None
        self._watch: RatingWatch | None = None
        self._routing = Routing(E, 0, 0, 0, 0, 0, 0)
        self._pins = [(-math.inf, E, 0, 0, 0)]  # time, host mask and value, chip mask and value
        self._loads: dict[tuple[int, ...], Nets] = {}
        self._kept, self._kept_at = DATA, -math.inf
        self._sure = 0.0
        self._delicate = self._rail_too_low = self._clock_driven = False
        self._observed: tuple[int, ...] = ()
        usb = Source(Ramp(goal=USB_VOLTS), _USB_AMPS, True)
        rails = Rails(
            wiring,
            vdd=usb if wiring.vdd_channel is None else Source(),
            switch=Ramp(goal=0.0 if self.buffers.buffered else 1.0),
            v0_relay=not self.buffers.buffered or self.buffers.board.rs_switches_v0,
            v0_grounded=v0_grounded,
        )
        self.power = Power(rails, self._observe)

    def seat(self, t: float, unit: Unit | None, good: Unit | None = None) -> None:
        """Change modules. That takes a person longer than any rail needs to discharge."""
        self.power.advance(t)
        self.module = self._watch = None
        self._loads.clear()
        if unit is not None:
            self.module = Module(self._world, unit, good or unit, self.buffers.driver)
            self._watch = RatingWatch(self._world, unit, self.buffers.board.most_volts)
            self.module.drive(self._routing.mask, self._routing.value, t, self._sure)
            if self._wiring.vdd_channel is None and not self.buffers.buffered:
                self.module.start(t - 1.0, reset=True)
        rails = self.power.rails
        sources = {"vdd": rails.vdd, "led": rails.led, "v0": rails.v0}
        discharged = {role: Source() for role, source in sources.items() if not source.on}
        self._pins = [(-math.inf, self._routing.mask, self._routing.value, 0, 0)]
        self.power.change(t, unit=unit, **discharged)

    def reconnect(self, t: float, unit: Unit, supply_pin: bool) -> None:
        """A contact opens or closes. `unit` is the module as the fixture now meets it."""
        assert self.module is not None
        self.power.advance(t)
        self.module.reconnect(unit, self.buffers.driver, t, self._sure)
        self.module.muted |= supply_pin  # the host cannot know the state that this leaves
        self._watch = RatingWatch(self._world, unit, self.buffers.board.most_volts)
        self._loads.clear()
        self.power.change(t, unit=unit)

    def stray_pulse(self, t: float) -> None:
        assert self.module is not None
        self.power.advance(t)
        self.module.chip.stray_pulse(t, self._sure)

    def set_pins(self, value: int, direction: int, t: float, sure: float) -> None:
        """The FT232H's outputs change. This is the hot path."""
        routing, old = self.buffers.route(value, direction), self._routing
        self._routing, self._sure, self._clock_driven = routing, sure, bool(direction & 1)
        if self.power.due <= t:
            self.power.advance(t)
        mask, levels, relays, _, _, clash, written = routing
        if clash and not old.clash:
            detail = f"the FT232H drives {names(clash)} against the read buffer"
            self._world.violation("contention", detail, at=t)
        if old.written & ~written:
            self._kept, self._kept_at = old.value | ~old.written, t
        module = self.module
        if module is not None and (mask != old.mask or levels != old.value):
            module.drive(mask, levels, t, sure)
            pins, chip = self._pins, module.chip
            pins.append((t, mask, levels, chip.out_mask, chip.out_value))
            if len(pins) > 2 * _PIN_HISTORY:
                del pins[:_PIN_HISTORY]
            if self._delicate and self._load_class() != self._observed:
                self._observe(t)
            if self._rail_too_low and levels & ~old.value & E:
                self._world.violation("buffer_supply", "E rose with the buffers' rail low", at=t)
        if relays != old.relays and self.buffers.buffered:
            self._switch(t, relays, relays ^ old.relays)

    def _switch(self, t: float, relays: int, changed: int) -> None:
        if changed & POWER_ENABLED:
            self.power.enable(t, bool(relays & POWER_ENABLED))
        if changed & 3:
            self.power.select(t, relays & 3)
        if changed & TRIMMER_CUT:
            self.power.change(t, v0_relay=not relays & TRIMMER_CUT)

    def get_pins(self, t: float, sure: float, wanted: int) -> int:
        """The FT232H samples the pins in `wanted`."""
        routing, module = self._routing, self.module
        to_ft232h = self.buffers.to_ft232h
        heard = to_ft232h[routing.listening] & wanted
        if module and not self._clock_driven:
            wanted &= ~1  # the nest's switch pulls AD0 down
        if not heard:
            return routing.pins & wanted
        if self.power.due <= t:
            self.power.advance(t)
        driven, byte = module.sense(t, sure) if module else (0, 0)
        if driven != DATA:
            byte |= self._floating(t) & ~driven & DATA
        if module:
            module.host_read(byte)
        return (routing.pins & ~heard | to_ft232h[byte] & heard) & wanted

    def clocked(self, t: float) -> None:
        """AD0 is an output, and toggles."""
        if signal := self.buffers.on_clock_pin:
            self._world.violation("clocked_pin", f"{signal} is on AD0, which is clocked", at=t)

    def point(self, t: float) -> Point:
        loads, listening = self._loads_of(self._pins[-1]), self._routing.listening
        if listening and (siemens := 1 / self.buffers.board.read_ohms):
            _, mask, value, chip_mask, chip_value = self._pins[-1]
            low = chip_mask & ~chip_value
            if self.module and (netlist := self.module.netlist).shorted:
                nets = netlist.among_shorted(mask, value, chip_mask, chip_value)
                low |= nets.driven & ~nets.read
            siemens *= (listening & ~low).bit_count()
            loads = loads._replace(buffer_siemens=loads.buffer_siemens + siemens)
        return self.power.rails.solve(t, loads)

    def mean_volts(self, start: float, end: float) -> float:
        pins = self._pins
        first, last = (bisect_right(pins, t, key=_time) for t in (start, end))

        def loads_at(t: float) -> Nets:
            return self._loads_of(pins[max(0, bisect_right(pins, t, key=_time) - 1)])

        return self.power.mean_volts(start, end, list(map(_time, pins[first:last])), loads_at)

    def _floating(self, t: float) -> int:
        if not self.buffers.buffered or self.power.rails.switch.goal:
            return self._kept if t - self._kept_at < _FLOAT_S else DATA
        return 0  # the pull-ups hang from the switched rail

    def _loads_of(self, pins: tuple[float, int, int, int, int]) -> Nets:
        if self.module is None:
            return _NO_LOAD
        key = pins[1:]
        if key not in self._loads:
            if len(self._loads) >= 1024:
                self._loads.clear()
            self._loads[key] = self.module.netlist.loads(*key)
        return self._loads[key]

    def _load_class(self) -> tuple[int, ...]:
        """Changes when the pins' load on VDD changes by enough to matter."""
        _, mask, value, _, _ = self._pins[-1]
        shorted = self.module.netlist.shorted if self.module else 0
        return bool(value), (mask & ~value).bit_count() // 3, mask & shorted, value & shorted

    def _observe(self, t: float) -> None:
        """Give the module its supplies as they are at `t`, and check them."""
        module, rails = self.module, self.power.rails
        if module is None or self._watch is None:
            return
        unit, point = module.unit, self.point(t)
        vdd = point.vdd if unit.open_pins.isdisjoint(("VDD", "VSS")) else 0.0
        steady = max(rails.vdd.volts.end, rails.switch.end) <= t
        goal = rails.vdd.volts.goal * rails.switch.goal
        risen = goal > 0 and (steady or vdd >= min(_RESET_VOLTS, 0.9 * goal))
        module.supply(t, vdd, risen, rails.celsius)
        high = self.buffers.high_volts(point.rail)
        self._watch.check(t, point, high if self._pins[-1][2] else None)
        if rails.v0_grounded and rails.v0_relay and rails.v0.on:
            self._world.violation("isolation", "the V0 channel is not isolated", at=t)
        fosc = round(module.chip.fosc, -3) if module.chip.alive else 0.0
        light = 0.0 if unit.led.is_shorted else round(point.led_amps, 6)
        light = light if unit.spec.glass.backlit else unit.spec.glass.led_amps
        vlcd = round(point.vlcd, 2) if fosc else 0.0
        module.screen.set_bias(t, Bias(vlcd, light, fosc, rails.celsius, round(vdd, 2)))
        # Mostly the pins' few milliamps change nothing, and need not be followed edge by edge.
        self._observed = self._load_class()
        overloaded = point.vdd_source.limiting and bool(module.netlist.shorted or unit.open_pins)
        self._rail_too_low = point.rail < self.buffers.board.least_volts and not overloaded
        self._delicate = (
            self._watch.inputs_at_risk(vdd, high)
            or abs(vdd - unit.min_volts) < 0.03
            or point.vdd_source.limiting
            or (point.rail > 0 and point.vdd_source.amps + self._swing(module) > rails.vdd.limit)
        )

    def _swing(self, module: Module) -> float:
        """The most that the pins can add to the supply current."""
        return 10 * module.unit.pull_up_at(6.0) + (0.15 if module.netlist.shorted else 0.0)
