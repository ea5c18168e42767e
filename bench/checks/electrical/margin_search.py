"""Searches for the lowest VDD and the shortest E pulse at which a module still works."""

from bench.checks.electrical.function import works_once
from bench.checks.electrical.pin_currents import held_current
from bench.checks.electrical.pin_faults import ALL_HIGH, Hold
from bench.core.errors import ModuleFault
from bench.core.reading import Reading
from bench.core.units import format_quantity
from bench.hardware.fixture import mpsse
from bench.hardware.fixture.rig import Rig

LONGEST_PULSE = 120e-6
_VOLTS_RESOLUTION = 0.02


def lowest_testable_vdd(rig: Rig) -> float:
    return rig.kind.least_vdd


def hold_at_least(rig: Rig, volts: float) -> Reading:
    """Trim VDD so that it is no lower than this, even as every pull-up draws through the shunt."""
    if not rig.probe:
        return rig.set_vdd(volts + rig.vdd.error)
    pull_ups = held_current(rig, Hold(False, 0x00)).value - held_current(rig, ALL_HIGH).value
    return rig.set_vdd(volts + max(0.0, pull_ups) * rig.fixture.vdd_shunt, trim=True)


def works_at(rig: Rig, volts: float) -> bool:
    rig.set_vdd(volts)
    return works_once(rig)


def lowest_working_vdd(rig: Rig, fails: float, works: float) -> Reading:
    """Halve the range between a VDD that fails and one that works."""
    while works - fails > _VOLTS_RESOLUTION:
        middle = (fails + works) / 2
        fails, works = (fails, middle) if works_at(rig, middle) else (middle, works)
    volts = rig.set_vdd(works)
    half = (works - fails) / 2
    return Reading(volts.value - half, volts.uncertainty + half)


def vdd_margin_fault(rig: Rig, lowest: Reading) -> ModuleFault:
    detail = (
        f"the controller works only above {lowest.value:.2f} V, and must from "
        f"{rig.part.vdd.min:g} V"
    )
    return ModuleFault("vdd_margin", detail, {"min_volts": round(lowest.value, 2)})


def works_with_pulse(rig: Rig, seconds: float) -> bool:
    with rig.lcd.timing(rig.bus.waveform.with_pulse(seconds)):
        return works_once(rig)


def slow_bus_fault(rig: Rig, fails: float, works: float) -> ModuleFault:
    """Halve the range between an E pulse that fails and one that works."""
    while works - fails > max(1 / mpsse.TCK_HZ, 0.02 * fails):
        middle = (fails * works) ** 0.5
        fails, works = (fails, middle) if works_with_pulse(rig, middle) else (middle, works)
    rig.lcd.initialised = False
    needs = true_pulse(rig, works).value
    detail = (
        f"the controller needs an E pulse of about {format_quantity(needs, 's', 2)}, and must "
        f"accept {format_quantity(rig.part.timing.pulse, 's')}"
    )
    return ModuleFault("slow_bus", detail, {"pulse_ns": round(needs * 1e9)})


def true_pulse(rig: Rig, asked: float) -> Reading:
    """On the pin, a pulse is longer than its delay by one GPIO command."""
    least, most = rig.bus.gpio_time
    return Reading(mpsse.made_length(asked) + (least + most) / 2, (most - least) / 2)
