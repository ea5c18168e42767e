"""The oscillator, execution times and the AC table."""

import pytest

from bench.checks.electrical import plots, timing
from bench.checks.electrical.diagnosis import confirmed, diagnosed
from bench.checks.electrical.execution import judge_execution_times, judge_oscillator
from bench.checks.electrical.margin_search import true_pulse
from bench.checks.electrical.supply import vdd_steps
from bench.checks.measure import Measure
from bench.hardware.fixture.rig import Rig
from bench.parts.model import Part

BUS = ["power_up", "initialisation", "bus_lines", "busy_flag"]


@pytest.mark.check(after=BUS)
def test_busy_times(rig: Rig, part: Part, measure: Measure) -> None:
    """No instruction keeps the controller busy for much longer than the datasheet allows."""
    slow = confirmed(rig, lambda: timing.grossly_slow(rig.ready_lcd(), part), lambda found: found)
    if slow and judge_oscillator(rig, part, measure):
        judge_execution_times(rig, part, measure)


@pytest.mark.check(after=BUS, measures=["fosc"])
def test_oscillator(rig: Rig, part: Part, measure: Measure) -> None:
    """The oscillator's frequency, from the times that instructions take."""
    judge_oscillator(rig, part, measure)


@pytest.mark.check(after=[*BUS, "oscillator"], measures=["execution_time"])
def test_execution_times(rig: Rig, part: Part, measure: Measure) -> None:
    """How long each instruction keeps the controller busy."""
    judge_execution_times(rig, part, measure)


@pytest.mark.check(after=BUS, measures=["e_pulse_proven"])
def test_bus_timing(rig: Rig, measure: Measure) -> None:
    """The bus works with E as short as the AC table allows."""
    measure("e_pulse_proven", confirmed(rig, lambda: timing.prove_ac_table(rig)), unit="s")


@pytest.mark.check(after=[*BUS, "ram", "bus_timing"], measures=["shortest_e_pulse"])
def test_shmoo(rig: Rig, part: Part, measure: Measure) -> None:
    """Where the module works, by VDD and E pulse width."""
    levels, asked, passed = vdd_steps(rig, 0.25), timing.shmoo_pulses(part), []
    with diagnosed(rig), rig.supply_at(levels[0]):
        for level in levels:
            rig.set_vdd(level)
            passed.append(timing.shmoo_row(rig, asked))
    pulses = [true_pulse(rig, seconds) for seconds in asked]
    for level, row in zip(levels, passed, strict=True):
        if any(row):
            detail = "or shorter: the FT232H cannot make less" if row[0] else ""
            shortest = pulses[row.index(True)]
            measure("shortest_e_pulse", shortest, unit="s", at={"vdd": level}, detail=detail)
    if not any(map(any, passed)):
        measure.not_tested("shortest_e_pulse", "no point of the plot worked", unit="s")
    widths = [pulse.value for pulse in pulses]
    measure.attach(
        "shmoo", lambda: plots.shmoo_plot(part, levels, widths, passed), plots.SVG, "plot"
    )
