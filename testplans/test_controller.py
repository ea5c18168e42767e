"""The controller, through its bus: lines, busy flag, memories, instructions and reset."""

import pytest

from bench.checks.electrical import function
from bench.checks.electrical.diagnosis import confirmed
from bench.checks.electrical.instruction_set import instruction_symptoms, reset_symptoms
from bench.checks.electrical.march import MarchResult, march_both
from bench.checks.electrical.pin_currents import pull_up_currents
from bench.checks.measure import Measure
from bench.core.reading import Reading
from bench.hardware.fixture.rig import Rig
from bench.lcd.link import NotResponding
from bench.parts.model import Part

BUS = ["power_up", "initialisation", "bus_lines", "busy_flag"]


@pytest.mark.check(after=["power_up"])
def test_initialisation(rig: Rig) -> None:
    """The controller initialises by instruction."""
    confirmed(rig, rig.ready_lcd)
    rig.tend()


@pytest.mark.check(after=["power_up", "initialisation"])
def test_bus_lines(rig: Rig) -> None:
    """RS, R/W, E and each data line work, alone and at both levels."""
    confirmed(rig, lambda: function.prove_lines(rig.ready_lcd()))


@pytest.mark.check(after=["power_up", "initialisation", "bus_lines"])
def test_busy_flag(rig: Rig) -> None:
    """The busy flag rises and falls, and the address counter counts."""
    confirmed(rig, lambda: function.prove_busy_flag(rig.ready_lcd()))
    confirmed(rig, lambda: function.prove_address_counter(rig.ready_lcd()))


@pytest.mark.check(after=BUS, measures=["ram_bad_bits"])
def test_ram(rig: Rig, measure: Measure) -> None:
    """Every bit of DDRAM and CGRAM passes a march test."""
    found = confirmed(rig, lambda: march_both(rig.ready_lcd(), rig.tend), MarchResult.symptom)
    bad = found.judged
    measure.count("ram_bad_bits", len(bad), "derived: the controller's RAM must hold any data")
    measure("cgram_undisplayed_bad_bits", len(found.bad) - len(bad))
    for bit in bad:
        measure.defect(
            "ram_stuck",
            f"bit {bit.bit} of {bit.ram.upper()} {bit.address:02X} is stuck at {bit.stuck_at}",
            {"ram": bit.ram, "address": bit.address, "bit": bit.bit, "value": bit.stuck_at or 0},
        )


@pytest.mark.check(after=[*BUS, "ram"])
def test_four_bit(rig: Rig) -> None:
    """The controller initialises, writes and reads over DB4-7 alone."""
    confirmed(rig, lambda: function.prove_four_bits(rig.ready_lcd()))


@pytest.mark.check(after=[*BUS, "ram"], measures=["instruction_errors"])
def test_instructions(rig: Rig, part: Part, measure: Measure) -> None:
    """Every instruction does what the instruction table says."""
    errors = confirmed(
        rig,
        lambda: instruction_symptoms(rig.ready_lcd()),
        lambda errors: next(iter(errors.values()), None),
    )
    for name, symptom in errors.items():
        measure.defect("instruction", f"{name}: {symptom.detail}", {"instruction": name})
    measure.count("instruction_errors", len(errors), part.execution.source)


@pytest.mark.check(after=BUS, measures=["pull_up"])
def test_pull_ups(rig: Rig, part: Part, measure: Measure) -> None:
    """The input low current of RS, R/W and each data line."""

    def outside_limits(currents: dict[str, Reading]) -> NotResponding | None:
        pins = [pin for pin, amps in currents.items() if not part.pull_up.holds(amps.value)]
        return (
            NotResponding("a pull-up's current is outside its limits", pins=pins) if pins else None
        )

    def currents_once_initialised() -> dict[str, Reading]:
        rig.ready_lcd()  # at the nominal VDD: a fixture's buffers may not strobe at the sheet's
        with rig.supply_at(part.pull_up.vdd):
            return pull_up_currents(rig)

    currents = confirmed(rig, currents_once_initialised, outside_limits)
    for pin, amps in currents.items():
        measure("pull_up", amps, part.pull_up, at={"pin": pin}, where={"pin": pin})


@pytest.mark.check(after=[*BUS, "ram", "four_bit"], measures=["reset_errors"])
def test_power_on_reset(rig: Rig, measure: Measure) -> None:
    """The controller resets itself as VDD rises."""
    errors = confirmed(rig, lambda: reset_symptoms(rig), lambda errors: next(iter(errors), None))
    confirmed(rig, rig.ready_lcd)
    measure.count("reset_errors", len(errors), "borrowed: HD44780U, initialising by internal reset")
    if errors:
        measure.defect("power_on_reset", "; ".join(error.detail for error in errors))
