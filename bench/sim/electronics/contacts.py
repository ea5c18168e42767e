"""Faults of the nest that come and go: a contact that lifts, and a stray pulse on E."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.sim.electronics.fixture import Fixture
from bench.sim.electronics.pins import PINS
from bench.sim.electronics.unit import Unit
from bench.sim.ports import Fault


@dataclass
class _Upset:
    """It begins `wait` bus changes after the time `due`. A stray pulse has no `pin`.

    A contact is then open for `changes` bus changes, and for at least `seconds`.
    """

    pin: str | None
    due: float
    wait: int
    changes: int
    seconds: float
    begun: bool = False


class Contacts:
    """Stands between the FT232H and the fixture while a unit with such faults is seated.

    `changes` counts the changes on the FT232H's pins.
    """

    def __init__(self, fixture: Fixture, unit: Unit, t: float) -> None:
        self._fixture, self._unit = fixture, unit
        self._upsets = [_upset(fault, t) for fault in unit.upsets]
        self._pins, self._t = (0, 0), t
        self.changes = 0

    def set_pins(self, value: int, direction: int, t: float, sure: float) -> None:
        self.advance(t)
        self._fixture.set_pins(value, direction, t, sure)
        if (value, direction) != self._pins:
            self._pins = (value, direction)
            self.changes += 1
            for upset in self._upsets:
                if upset.begun:
                    upset.changes -= 1
                elif upset.due <= t:
                    upset.wait -= 1

    def get_pins(self, t: float, sure: float, wanted: int) -> int:
        self.advance(t)
        return self._fixture.get_pins(t, sure, wanted)

    def clocked(self, t: float) -> None:
        self._fixture.clocked(t)

    def advance(self, t: float) -> None:
        """Begin and end whatever falls due by `t`."""
        while (upset := min(self._upsets, key=_next_event, default=None)) and (
            _next_event(upset) <= t
        ):
            # Between two changes a pulse comes last, when the controller is no longer busy.
            late = upset.pin is None and upset.due < self._t
            self._t = moment = t if late else max(upset.due, self._t)
            if upset.begun or upset.pin is None:
                self._upsets.remove(upset)
            upset.begun, upset.due = True, moment + upset.seconds
            if upset.pin is None:
                self._fixture.stray_pulse(moment)
            else:
                lifted = [each.pin for each in self._upsets if each.begun and each.pin]
                supply_pin = upset.pin not in PINS
                self._fixture.reconnect(moment, _opened(self._unit, lifted), supply_pin)
        self._t = max(self._t, t)


def _upset(fault: Fault, seated_at: float) -> _Upset:
    given = fault.values
    return _Upset(
        pin=given.get("pin"),
        due=seated_at + given["at"],
        wait=given["after"],
        changes=given.get("changes", 0),
        seconds=given.get("ms", 0.0) / 1000,
    )


def _next_event(upset: _Upset) -> float:
    return math.inf if (upset.changes if upset.begun else upset.wait) > 0 else upset.due


def _opened(unit: Unit, pins: Sequence[str]) -> Unit:
    led = replace(unit.led, is_open=True) if "A" in pins else unit.led
    return replace(unit, open_pins=unit.open_pins | set(pins) - {"A"}, led=led)
