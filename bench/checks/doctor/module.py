"""The links that can only be tried with a good module in the nest."""

from bench.checks.doctor.findings import Findings
from bench.checks.electrical import function
from bench.checks.electrical.backlight import led_figures
from bench.checks.electrical.backpack import check_port_map
from bench.checks.electrical.diagnosis import diagnosed
from bench.checks.electrical.pin_currents import held_current
from bench.checks.electrical.pin_faults import RW_LOW, Hold
from bench.checks.electrical.supply import VddRamp
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.core.units import format_quantity
from bench.hardware.fixture.backpack import BackpackBus
from bench.hardware.fixture.rig import EmptyNest, Rig

_READBACK_LAG = 0.6


def check_drive(rig: Rig, findings: Findings) -> None:
    if rig.buffered and rig.part.vdd.min < rig.kind.least_vdd:
        said = f"the buffers need {rig.kind.least_vdd:g} V, which is above this part's lowest VDD"
        findings.add("drive levels", "warning", said, "Use the reference fixture for this part.")
    elif problem := rig.drive_problem:
        findings.add(
            "drive levels",
            "warning",
            f"{problem}; a module that does not answer will be left not tested",
            "Use buffers, as the direct fixture does, and keep VDD in range.",
        )
    else:
        findings.add("drive levels", "ok", f"within the limits of {rig.part.id}")


def check_module(rig: Rig, findings: Findings) -> None:
    ramp = VddRamp(rig)
    with findings.about("power"):
        try:
            vdd = ramp.climb()
        except EmptyNest as empty:
            fix = "Seat a good module and run this again, to check the bus and the backlight."
            findings.add("power", "warning", empty.message, fix)
            return
        if not rig.probe:
            raise Unavailable(f"VDD is taken to be {vdd.value:g} V, with no meter to read it")
        amps = format_quantity(rig.total_current().value, "A", 3)
        findings.add("power", "ok", f"the module takes {amps} at {vdd.value:.3f} V")
    if not rig.powered:
        return
    with findings.about("bus"), diagnosed(rig):
        if isinstance(rig.bus, BackpackBus):
            check_port_map(rig, rig.bus)
        function.prove_lines(rig.ready_lcd())
        function.prove_address_counter(rig.lcd)
        function.prove_busy_flag(rig.lcd)
        said = "RS, R/W, E and DB0-7 work, in the right order"
        if isinstance(rig.bus, BackpackBus):
            said = f"the backpack at {rig.bus.address:#04x} works RS, R/W, E and DB4-7"
        findings.add("bus", "ok", said)
    if rig.probe and rig.vdd.rail and rig.powered and not findings.broken("bus"):
        with findings.about("VDD shunt"):
            findings.add("VDD shunt", "ok", _check_vdd_shunt(rig))
    if rig.probe and rig.bias.separable and rig.powered:
        with findings.about("V0"):
            _check_v0(rig, ramp, findings)
    if rig.backlight and rig.powered:
        with findings.about("backlight"):
            _check_backlight(rig, findings)


def _check_v0(rig: Rig, ramp: VddRamp, findings: Findings) -> None:
    typical, total = rig.part.vlcd.typ, rig.total_current()
    try:
        ramp.check_ladder(total)
    except ModuleFault as fault:
        raise BenchError("fixture", *fault.detail.split(". ", 1)) from None
    if rig.bias.on_trimmer:
        amps = format_quantity(total.value - rig.logic_current().value, "A", 2)
        fix = f"Set the trimmer for {typical:g} V between pins 2 and 3: the bench cannot read that."
        findings.add("V0", "ok", f"the trimmer takes {amps}, and can be switched off", fix)
    else:
        findings.add("V0", "ok", f"{typical:g} V feeds the bias ladder")


def _check_vdd_shunt(rig: Rig) -> str:
    """The pull-ups are a load that both the shunt and the supply's readback see."""
    assert rig.vdd.rail is not None
    by_meter, by_supply = [], []
    for hold in (RW_LOW, Hold(False, 0x00)):
        by_meter.append(held_current(rig, hold).value)
        rig.bus.hold(hold.rs, hold.value)
        rig.clock.sleep(_READBACK_LAG)
        by_supply.append(rig.vdd.rail.channel.state().amps)
    rig.bus.release()
    if not any(round(1e3 * amps, 6) % 1 for amps in by_supply):
        raise Unavailable("this supply reads whole milliamps, too coarse to check the shunt by")
    meter, supply = by_meter[1] - by_meter[0], by_supply[1] - by_supply[0]
    said = (
        f"the pull-ups draw {format_quantity(meter, 'A', 3)} by the shunt and "
        f"{format_quantity(supply, 'A', 3)} by the supply"
    )
    if abs(meter - supply) > 0.25 * abs(supply) + 150e-6:
        raise BenchError("fixture", said, "Check fixture.vdd_shunt in the station file.")
    return said


def _check_backlight(rig: Rig, findings: Findings) -> None:
    found, led = led_figures(rig), rig.part.led
    assert led is not None
    held = found.held
    said = f"it takes {format_quantity(held.amps.value, 'A', 3)} at {held.volts.value:.2f} V"
    if found.looks_white or not led.rated_current / 3 < found.current.value <= led.ratings.current:
        fix = "Check that --part names the module in the nest."
        findings.add("backlight", "warning", f"{said}, unlike that of {rig.part.id}", fix)
    else:
        findings.add("backlight", "ok", said)
