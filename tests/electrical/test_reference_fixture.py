"""Good units pass, and each electrical fault is one defect with its place."""

import random
from xml.etree import ElementTree

import pytest

from bench.checks.electrical.pin_faults import PIN_FAULTS, PINS, named
from bench.parts.catalog import PART_IDS, load_part
from tests.electrical.plan import electrical_runner, only_defect, run

_RANDOM = random.Random(0)
_CONTROL_FAULTS = [f for f in PIN_FAULTS if set(f.pins) <= {*PINS[:3], "VSS", "VDD"}]
_DATA_FAULTS = [
    *named("DB0", "DB7", "DB5-VSS", "DB7-VSS", "DB4-VDD", "RS-DB6", "RW-DB1", "E-DB5", "DB4-DB5"),
    *_RANDOM.sample([fault for fault in PIN_FAULTS if fault not in _CONTROL_FAULTS], 8),
]


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    with electrical_runner(tmp_path_factory.mktemp("reports")) as opened:
        yield opened


@pytest.mark.parametrize("part", PART_IDS)
def test_a_good_unit_passes_incoming_with_its_true_oscillator(runner, part):
    done = run(runner, part=part, plan="incoming", seed=PART_IDS.index(part))
    assert done.verdict == "PASS"
    unit = runner.virtual.truth.unit
    assert done.value("fosc") == pytest.approx(unit.fosc_hz, rel=0.003)
    pull_ups = [m.value for m in done.measurements if m.name == "pull_up"]
    assert pull_ups == pytest.approx([unit.pull_up_at(load_part(part).pull_up.vdd)] * 10, rel=0.1)


@pytest.mark.parametrize(
    "fault", [*_CONTROL_FAULTS, *_DATA_FAULTS, *named("VDD", "VSS", "V0")], ids=lambda f: f.spec
)
def test_a_pin_fault_is_named_outright(runner, fault):
    choose = random.Random(fault.spec)
    done = run(runner, fault.spec, part=choose.choice(PART_IDS), seed=choose.randrange(1000))
    defect = only_defect(done)
    silent = (fault.spec, "controller", "vdd_margin") if fault.pins == ("E",) else ()
    assert (defect.kind, defect.where, defect.candidates) == (fault.kind, fault.where, silent)


@pytest.mark.parametrize(
    ("ram", "address", "bit", "value"),
    [("ddram", 0, 7, 0), ("ddram", 0x27, 0, 1), ("ddram", 0x67, 4, 0), ("cgram", 63, 4, 1)],
)
def test_a_stuck_bit_is_found_and_not_taken_for_a_line(runner, ram, address, bit, value):
    where = {"ram": ram, "address": address, "bit": bit, "value": value}
    spec = "ram_stuck:" + ",".join(f"{key}={value}" for key, value in where.items())
    defect = only_defect(run(runner, spec))
    assert (defect.kind, defect.where) == ("ram_stuck", where)


@pytest.mark.parametrize(
    ("part", "fault", "limit", "plan"),
    [
        ("jhd659", "idd_high:amps", 0.6e-3, "acceptance"),
        ("jda1602", "idd_high:amps", 0.4e-3, "acceptance"),
        ("jhd659", "led_current:amps", 0.025, "acceptance"),
        ("jhb1602i", "led_current:amps", 0.06, "acceptance"),
        ("jda1602", "led_current:amps", 0.033, "acceptance"),
        ("jhd629", "vdd_margin:min_volts", 4.5, "acceptance"),
        ("jhd162a", "oscillator:khz", 350, "incoming"),
        ("jhd659", "oscillator:khz", -190, "incoming"),
    ],
)
def test_five_percent_either_side_of_a_limit(runner, part, fault, limit, plan):
    """A negative limit is a minimum."""
    inside, outside = abs(limit) - 0.05 * limit, abs(limit) + 0.05 * limit
    assert run(runner, f"{fault}={inside:.6g}", part=part, plan=plan).verdict == "PASS"
    defect = only_defect(run(runner, f"{fault}={outside:.6g}", part=part, plan=plan))
    kind, key = fault.split(":")
    assert (defect.kind, defect.where) == (kind, {key: pytest.approx(outside, rel=0.03)})


@pytest.mark.parametrize("volts", [4.52, 4.99, 5.2, 5.5])
def test_a_supply_margin_is_found_anywhere_in_the_range(runner, volts):
    defect = only_defect(run(runner, f"vdd_margin:min_volts={volts}"))
    assert defect.kind == "vdd_margin"
    assert defect.where["min_volts"] == pytest.approx(volts, abs=0.03)


def test_the_supplys_own_error_does_not_fail_a_unit_at_the_low_corner(runner):
    assert run(runner, "vdd_margin:min_volts=4.495").verdict == "PASS"


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("led_open", "led_open"),
        ("led_short", "led_short"),
        ("led_current:amps=0.01", "led_current"),
        ("supply_short", "supply_short"),
        ("supply_short:ohms=150", "supply_short"),
    ],
)
def test_a_gross_fault_is_named(runner, fault, kind):
    assert only_defect(run(runner, fault)).kind == kind


@pytest.mark.parametrize("amps", [0.048, 0.0495, 0.051, 0.0525])
def test_a_steep_backlight_is_not_passed_on_a_chord_across_its_knee(runner, amps):
    """These reach their rated current at the first voltage tried, with no point near it."""
    defect = only_defect(run(runner, f"led_current:amps={amps}", part="jda1602"))
    assert defect.kind == "led_current"
    assert 0.8 * amps < defect.where["amps"] <= amps


def test_a_controller_that_no_allowed_vdd_wakes_is_not_only_an_open_e(runner):
    assert "vdd_margin" in only_defect(run(runner, "vdd_margin:min_volts=6.5")).candidates


def test_a_leak_and_a_hungry_controller_are_candidates_for_each_other(runner):
    for fault in ("supply_short:ohms=900", "idd_high:amps=0.04"):
        assert set(only_defect(run(runner, fault)).candidates) == {"idd_high", "supply_short"}


@pytest.mark.parametrize(
    ("part", "nanoseconds", "plan"),
    [("jhd659", 1500, "acceptance"), ("jhd659", 640, "incoming"), ("jhb1602i", 420, "incoming")],
)
def test_a_slow_bus_is_named_with_the_pulse_that_it_needs(runner, part, nanoseconds, plan):
    defect = only_defect(run(runner, f"slow_bus:pulse_ns={nanoseconds}", part=part, plan=plan))
    assert (defect.kind, defect.where) == (
        "slow_bus",
        {"pulse_ns": pytest.approx(nanoseconds, abs=50)},
    )


def test_acceptance_does_not_misname_a_slow_oscillator(runner):
    assert only_defect(run(runner, "oscillator:khz=40")).kind == "oscillator"


@pytest.mark.parametrize("fault", ["usb_unplug", "supply_disconnect"])
@pytest.mark.parametrize("at", [0.05, 0.3, 0.6, 1.2])
def test_a_bench_fault_during_a_diagnosis_is_an_error(runner, fault, at):
    assert run(runner, "pin_open:pin=E", f"{fault}:at={at}").verdict == "ERROR"


def test_a_module_lifted_in_mid_run_is_not_failed(runner, monkeypatch):
    def lift(check):
        if check.name == "ram":
            runner.virtual.remove()

    monkeypatch.setattr(runner.listener, "check_started", lift)
    done = run(runner)
    assert (done.verdict, done.defects) == ("ERROR", ())
    assert "Seat the module" in done.error.fix


def test_characterization_finds_the_units_own_limits_and_draws_them(runner):
    faults = ("vdd_margin:min_volts=3.6", "slow_bus:pulse_ns=400")
    done = run(runner, *faults, plan="characterization")
    assert done.verdict == "PASS"
    assert done.value("vdd_min_working") == pytest.approx(3.6, abs=0.03)
    shmoo = {m.at["vdd"]: m.value for m in done.measurements if m.name == "shortest_e_pulse"}
    assert min(shmoo) == 3.75
    assert shmoo[5.0] == pytest.approx(400e-9, abs=34e-9)
    unit = runner.virtual.truth.unit
    for point in (m for m in done.measurements if m.name == "led_curve"):
        assert point.value == pytest.approx(unit.led.amps_at(point.at["volts"]), rel=0.02)
    for point in (m for m in done.measurements if m.name == "idd_curve"):
        assert point.value == pytest.approx(unit.logic_amps(point.at["vdd"]), rel=0.02)
    plots = [file for file in done.attachments if file.kind == "plot"]
    assert {file.name for file in plots} == {"led_curve", "idd_curve", "shmoo"}
    for file in plots:
        assert ElementTree.parse(runner.store.file(file)).getroot().tag.endswith("svg")
