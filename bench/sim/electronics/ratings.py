"""Watches the absolute maximum ratings and the module's input levels."""

from collections.abc import Iterator

from bench.core.units import format_quantity
from bench.sim.electronics.rails import Point
from bench.sim.electronics.unit import Unit
from bench.sim.world import Cause, SimWorld

_CLAMP_VOLTS = 0.3  # an input above VDD by this much feeds the chip through its protection diode
_UNPOWERED_VOLTS = 1.0
_WORKING_VOLTS = 2.7

Breach = tuple[str, str, str, Cause]


class RatingWatch:
    """Logs each breach once when it begins. `fixture_volts` is the most VDD for the fixture."""

    def __init__(self, world: SimWorld, unit: Unit, fixture_volts: float | None) -> None:
        self._switch_volts = fixture_volts
        self._world, self._unit = world, unit
        self._ongoing: set[str] = set()

    def check(self, t: float, point: Point, high_volts: float | None) -> None:
        """`high_volts` is the level of the pins that are driven high, if any are."""
        breaches = [*self._of_power(point), *self._of_inputs(point.vdd, high_volts)]
        for what, kind, detail, cause in breaches:
            if what not in self._ongoing:
                self._world.violation(kind, detail, at=t, cause=cause)
        if high_volts is None:  # a bus that goes on toggling is one breach
            self._ongoing &= {"input"}
        else:
            self._ongoing.clear()
        self._ongoing.update(what for what, *_ in breaches)

    def inputs_at_risk(self, vdd: float, high_volts: float) -> bool:
        """Whether driving a pin high would begin a breach."""
        return "input" not in self._ongoing and any(self._of_inputs(vdd, high_volts))

    def _of_power(self, point: Point) -> Iterator[Breach]:
        ratings = self._unit.spec.ratings
        led_amps = 0.0 if self._unit.led.is_shorted else point.led_amps  # it bypasses the dice
        for what, value, most, unit in (
            ("the load switch's input", point.vdd_source.volts, self._switch_volts, "V"),
            ("VDD", point.vdd, ratings.vdd, "V"),
            ("VLCD", point.vlcd, ratings.vlcd, "V"),
            ("LED current", led_amps, ratings.led_amps, "A"),
            ("LED voltage", point.led_volts, ratings.led_volts, "V"),
            ("LED power", led_amps * point.led_volts, ratings.led_watts, "W"),
        ):
            if most is not None and value > most * (1 + 1e-9):
                got, rated = format_quantity(value, unit), format_quantity(most, unit)
                yield what, "absolute_maximum", f"{what} is {got}, rated {rated}", "bench"

    def _of_inputs(self, vdd: float, high: float | None) -> Iterator[Breach]:
        if high is None:
            return
        share, volts = self._unit.spec.bus.vih
        if not self._unit.open_pins.isdisjoint(("VDD", "VSS")):
            if high > _UNPOWERED_VOLTS:
                yield "input", "unpowered_pin", "a pin is driven with a supply pin open", "module"
        elif high > vdd + _CLAMP_VOLTS:
            kind = "unpowered_pin" if vdd < _UNPOWERED_VOLTS else "absolute_maximum"
            # Contention in a bridge to VDD flows through the shunt, whatever the bench does.
            bridged = any("VDD" in pair for pair in self._unit.shorts)
            detail = f"a pin is driven to {high:.2f} V with VDD at {vdd:.2f} V"
            yield "input", kind, detail, "module" if bridged else "bench"
        elif vdd > _WORKING_VOLTS and high < (vih := share * vdd + volts):
            detail = f"a high is {high:.2f} V, and the part needs {vih:.2f} V"
            yield "input", "input_level", detail, "bench"
