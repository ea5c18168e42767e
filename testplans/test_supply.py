"""The logic supply: shorts, current, and function over the range of VDD."""

import pytest

from bench.checks.electrical import plots
from bench.checks.electrical.supply import (
    VddRamp,
    high_corner,
    idd_curve,
    idd_limit,
    look_alikes,
    lowest_vdd,
)
from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.core.errors import Unavailable
from bench.hardware.fixture.rig import Rig
from bench.parts.model import Part

CONTROLLER = ["power_up", "initialisation", "bus_lines", "busy_flag", "ram"]


@pytest.fixture(scope="session")
def ramp(unpowered_rig: Rig) -> VddRamp:
    return VddRamp(unpowered_rig)


@pytest.mark.check(measures=["vdd"])
def test_power_up(ramp: VddRamp, unpowered_rig: Rig, measure: Measure) -> None:
    """The module powers up without a short."""
    if gaps := unpowered_rig.not_measured:
        measure.fact("not_measured", list(gaps))
    vdd = ramp.climb()
    if unpowered_rig.probe or unpowered_rig.vdd.rail:
        measure("vdd", vdd, unit="V")
    elif unpowered_rig.fixture.kind == "i2c":
        measure("vdd", vdd, unit="V", detail="taken to be USB's, since the backpack answers")
    else:
        raise Unavailable("this station has neither a meter nor a supply to see a short with")


@pytest.mark.check(after=["power_up", "initialisation", "bus_lines"], measures=["idd", "idd_total"])
def test_logic_current(
    ramp: VddRamp, rig: Rig, part: Part, optional_inspection: Inspection | None, measure: Measure
) -> None:
    """Supply current, without and with the bias ladder."""
    if optional_inspection and not measure.defects:
        optional_inspection.write_ahead()
    try:
        idd = ramp.idd()
    except Unavailable as lack:
        idd = None
        measure.not_tested("idd", str(lack), unit="A")
    with rig.supply_at(part.idd_total.vdd):
        total = rig.total_current()
    ramp.check_ladder(total)  # first, since a module that feeds its own ladder has a high IDD too
    passed = True
    for name, amps, limit in (("idd", idd, idd_limit(part)), ("idd_total", total, part.idd_total)):
        if amps is not None:
            passed = measure(
                name,
                amps,
                limit,
                defect="idd_high" if passed else None,
                where={"amps": amps.value},
                candidates=look_alikes(amps),
            )


@pytest.mark.check(after=CONTROLLER, measures=["vdd_low_corner", "vdd_high_corner"])
def test_supply_margins(ramp: VddRamp, rig: Rig, measure: Measure) -> None:
    """The controller works at the minimum and the maximum VDD, as it did at the nominal one."""
    measure("vdd_low_corner", ramp.low_corner(), unit="V")
    measure("vdd_high_corner", high_corner(rig), unit="V")


@pytest.mark.check(after=["power_up", "initialisation", "bus_lines"], measures=["idd_curve"])
def test_idd_curve(rig: Rig, measure: Measure) -> None:
    """Supply current against VDD."""
    points = []
    for level, volts, amps in idd_curve(rig):
        measure("idd_curve", amps, unit="A", at={"vdd": level})
        points.append((volts.value, amps.value))
    measure.attach("idd_curve", lambda: plots.curve_plot(points, "VDD", "IDD"), plots.SVG, "plot")


@pytest.mark.check(after=[*CONTROLLER, "supply_margins"], measures=["vdd_min_working"])
def test_lowest_vdd(rig: Rig, measure: Measure) -> None:
    """The lowest VDD at which the controller works."""
    volts, at_floor = lowest_vdd(rig)
    detail = "or lower: this station cannot look further down" if at_floor else ""
    measure("vdd_min_working", volts, unit="V", detail=detail)
