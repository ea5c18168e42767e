"""Finding a faulty pin from the current that each line draws when it is held low.

This asks nothing of the controller's logic, so it works on a module that cannot be initialised.
"""

import math
import statistics
from collections.abc import Mapping, Sequence

from bench.checks.electrical.pin_faults import (
    ALL_HIGH,
    DATA_LOW,
    E_HIGH,
    HEAVY,
    PIN_FAULTS,
    RS_LOW,
    RW_LOW,
    SOUND,
    Hold,
    PinFault,
    named,
)
from bench.core.errors import BenchError, Unavailable
from bench.core.reading import Reading
from bench.hardware.fixture.rig import Rig

_LEAST_PULL_UP = 2e-6
_BUFFER_AMPS = 3e-3  # less than any short draws through the buffers' series resistors
_READBACK_LAG = 0.6
_TIE = 0.12
_STILL = (ALL_HIGH, RS_LOW, RW_LOW, *DATA_LOW.values())


def held_current(rig: Rig, hold: Hold) -> Reading:
    if not rig.probe:
        raise Unavailable("this station has no meter on the fixture's shunts")
    rig.bus.hold(hold.rs, hold.value, e=hold.e)
    amps = rig.probe.vdd_amps(precise=True)
    rig.bus.release()
    return amps


def pull_up_currents(rig: Rig) -> dict[str, Reading]:
    """DB is driven only while R/W is low, so each of its lines is measured on top of R/W."""
    amps = {hold: held_current(rig, hold) for hold in _STILL}
    pairs = {"RS": (RS_LOW, ALL_HIGH), "RW": (RW_LOW, ALL_HIGH)}
    pairs |= {pin: (hold, RW_LOW) for pin, hold in DATA_LOW.items()}
    if rig.vdd.target < rig.kind.least_vdd:  # where the buffers' sheet promises nothing
        _require_driven({hold: reading.value for hold, reading in amps.items()})
    share = rig.fixture.shunt_tolerance
    return {pin: _difference(amps[low], amps[high], share) for pin, (low, high) in pairs.items()}


def _difference(a: Reading, b: Reading, shunt_tolerance: float) -> Reading:
    """Both went through one shunt, so its error counts on the difference alone."""
    own = [amps.uncertainty - shunt_tolerance * abs(amps.value) for amps in (a, b)]
    value = a.value - b.value
    return Reading(value, math.hypot(*own) + shunt_tolerance * abs(value))


def lacks_ground(rig: Rig) -> bool:
    """Without VSS a module returns its current through any low line, and may even work.

    With every line high it draws nothing, provided that the ladder is not fed.
    """
    if not rig.probe or rig.vdd.idle_amps < 20 * _LEAST_PULL_UP:
        return False
    rig.lcd.await_reset()
    rig.bus.hold(True, None, e=True)
    amps = rig.probe.vdd_amps()
    rig.bus.release()
    rig.clock.sleep(rig.lcd.link.short_wait)  # that was a data read
    return amps.value + amps.uncertainty < min(0.25 * rig.vdd.idle_amps, 20 * _LEAST_PULL_UP)


def answers_unheard(rig: Rig) -> bool:
    """Whether the current shows the controller pulling DB low, while the bench reads it high."""
    asking = Hold(False, None, e=True)
    pull_up = held_current(rig, RS_LOW).value - held_current(rig, ALL_HIGH).value
    answering = held_current(rig, asking).value - held_current(rig, RS_LOW).value
    heard = rig.bus.hold(asking.rs, None, e=True) != 0xFF
    rig.bus.release()
    return not heard and answering > 3 * pull_up > _LEAST_PULL_UP


def suspects_by_current(rig: Rig) -> list[PinFault]:
    """The faults that fit best. `SOUND` is among them if the currents show nothing wrong."""
    if rig.vdd.idle_amps > _BUFFER_AMPS:
        relief = held_current(rig, RW_LOW).value - held_current(rig, E_HIGH).value
        if relief > _BUFFER_AMPS:
            return named("E-VDD")
    amps = {hold: held_current(rig, hold).value for hold in (*_STILL, E_HIGH)}
    _require_driven(amps)
    low_data = {hold: 0xFF ^ rig.bus.hold(hold.rs, None) for hold in (ALL_HIGH, RS_LOW)}
    misfits = {fault: _misfit(fault, amps, low_data) for fault in (SOUND, *PIN_FAULTS)}
    suspects = [fault for fault in misfits if misfits[fault] <= min(misfits.values()) + _TIE]
    if SOUND in suspects and low_data[ALL_HIGH] == 0xFF:
        raise BenchError(
            "fixture", "every data line reads low", "Check the read buffer and its 3.3 V supply."
        )
    return suspects


def narrow_by_supply(rig: Rig, suspects: Sequence[PinFault]) -> list[PinFault]:
    """Tell shorts from opens by the buffers' current, which only the supply's readback sees."""
    rail, left = rig.vdd.rail, list(suspects)
    if not rail or rail.spec.min_amps > _BUFFER_AMPS:
        return left
    idle = None
    for hold in (*_STILL, E_HIGH):
        if len({fault.fights(hold) for fault in left}) > 1:
            if idle is None:
                rig.bus.release()
                rig.clock.sleep(_READBACK_LAG)
                idle = rail.channel.state().amps
            levels = rig.bus.hold(hold.rs, hold.value, e=hold.e)
            read_high = levels.bit_count() if hold.value is None else 0
            reading = read_high * rig.vdd.target / rig.kind.read_load_ohms
            rig.clock.sleep(_READBACK_LAG)
            fights = rail.channel.state().amps - idle - reading > _BUFFER_AMPS / 2
            rig.bus.release()
            left = [fault for fault in left if _may_give(fault, hold, fights, floored=idle <= 0)]
    return left


def _may_give(fault: PinFault, hold: Hold, fights: bool, *, floored: bool) -> bool:
    if fights:
        return fault.fights(hold) or not fault.predictable(hold)
    # A readback that stops at zero can hide any but E's current under its own offset.
    return not fault.fights(hold) or (floored and fault.pins != ("E", "VSS"))


def _require_driven(amps: Mapping[Hold, float]) -> None:
    if max(_pull_up(amps, by_rs) for by_rs in (False, True)) < _LEAST_PULL_UP:
        raise BenchError(
            "fixture",
            "holding a bus line low draws no current from the module",
            "Check BUS_EN#, the write buffers and the cable to the nest.",
        )


def _pull_up(amps: Mapping[Hold, float], by_rs: bool) -> float:
    if by_rs:
        return amps[RS_LOW] - amps[ALL_HIGH]
    return statistics.median(amps[hold] - amps[RW_LOW] for hold in DATA_LOW.values())


def _misfit(fault: PinFault, amps: Mapping[Hold, float], low_data: Mapping[Hold, int]) -> float:
    """About one for each observation that the fault does not account for."""

    def clipped(load: float) -> float:
        return max(-HEAVY, min(HEAVY, load))

    # The unit of current comes from lines that this fault would leave alone.
    pull_up = max(_LEAST_PULL_UP, _pull_up(amps, by_rs=not fault.predictable(RW_LOW)))
    # Several low lines are the controller's doing or the fixture's, and tell nothing here.
    total = sum(
        float(fault.low_data(hold) != seen)
        for hold, seen in low_data.items()
        if seen.bit_count() <= 1 and fault.predictable(hold)
    )
    for hold, value in amps.items():
        base = ALL_HIGH if hold in (RS_LOW, RW_LOW) else RW_LOW
        expected = clipped(fault.load(hold) - fault.load(base))
        excess = clipped((value - amps[base]) / pull_up) - expected
        # What cannot be predicted only adds current, unless the controller answers against the
        # buffers and so drags the rail down.
        if hold != ALL_HIGH and fault.predictable(hold if excess > 0 or hold.e else base):
            total += min(1.0, excess**2)
    return total
