"""The breadboard station."""

from pathlib import Path

import pytest

from bench.checks.electrical.backlight import led_figures
from bench.checks.electrical.diagnosis import diagnosed
from bench.checks.electrical.function import prove_address_counter, prove_lines
from bench.checks.electrical.pin_currents import pull_up_currents
from bench.checks.electrical.pin_faults import named
from bench.core.errors import BenchError, FileError, ModuleFault, Unavailable
from bench.hardware.fixture.settings import FixtureSettings
from bench.parts.catalog import PART_IDS
from bench.sim.wiring import Wiring
from bench.station.config import load_station
from tests.electrical.plan import electrical_runner, only_defect, run
from tests.fixture.virtual import open_table
from tests.support import lcdbench


@pytest.fixture(scope="class")
def runner(tmp_path_factory):
    with electrical_runner(tmp_path_factory.mktemp("direct"), fixture="direct") as opened:
        yield opened


@pytest.fixture(scope="class")
def table():
    with open_table(Wiring.direct()) as opened:
        yield opened


class TestWholeRuns:
    @pytest.mark.parametrize("part", PART_IDS)
    def test_a_good_unit_passes_and_the_record_says_what_was_not_measured(self, runner, part):
        done = run(runner, part=part, plan="incoming")
        assert done.verdict == "PASS"
        assert [gap.split()[0] for gap in done.facts["not_measured"]] == ["VLCD,", "Function"]

    @pytest.mark.parametrize(
        ("part", "fault"),
        [
            ("jhd659", "idd_high:amps=0.00063"),
            ("jda1602", "idd_high:amps=0.00042"),
            ("jhd629", "led_current:amps=0.094"),
            ("jhb1602i", "vdd_margin:min_volts=4.6"),
            ("jhd162a", "supply_short"),
            ("jhd659", "pin_open:pin=V0"),
        ],
    )
    def test_a_fault_is_named(self, runner, part, fault):
        assert only_defect(run(runner, fault, part=part)).kind == fault.partition(":")[0]


class TestTheRig:
    @pytest.mark.parametrize("part", PART_IDS)
    def test_the_truth_lies_within_each_uncertainty(self, table, part):
        with table.unit(part) as rig:
            rig.set_vdd(5.0, trim=True)
            unit, led = table.bench.truth.unit, rig.part.led
            idd, found = rig.logic_current(), led_figures(rig)
            for read, truth in (
                (idd, unit.logic_amps(5.0)),
                (pull_up_currents(rig)["RS"], unit.pull_up_at(5.0) * unit.pull_up_shares[8]),
                (found.current, unit.led.amps_at(led.rated_voltage)),
                (found.forward_voltage, unit.led.volts_at(led.rated_current)),
            ):
                assert abs(read.value - truth) <= read.uncertainty < 0.06 * truth

    def test_the_glass_stays_fed_whether_the_bus_is_driven_or_released(self, table):
        with table.unit() as rig:
            rig.logic_current()
            start = rig.light()
            rig.clock.sleep(start - rig.clock.now())
            for _ in range(3):
                rig.ready_lcd().clear()  # which leaves RS low
                rig.bus.release()
            drives = table.bench.circuit.drives(rig.clock.now() - 0.005, rig.clock.now())
            assert [drive.vlcd for drive in drives] == pytest.approx([4.7] * len(drives), abs=0.06)

    def test_pulling_the_usb_turns_everything_off_with_the_supply_still_on(self, table):
        with pytest.raises(BenchError), table.unit("jhd659", "usb_unplug:at=2") as rig:  # noqa: PT012
            rig.light()
            rig.ready_lcd()
            rig.clock.sleep(2.05)
            point, on = table.bench.circuit.point(), table.outputs_on()
        assert (point.vdd, point.vlcd, point.led_amps, on) == (0, 0, 0, [1, 2])
        assert (table.outputs_on(), table.bench.violations) == ([], [])

    @pytest.mark.parametrize("fault", named("E", "E-VSS", "RW-VSS", "DB3-VDD", "RS-DB0"), ids=str)
    def test_a_pin_fault_is_placed(self, table, fault):
        with table.unit("jhd659", fault.spec) as rig:
            with pytest.raises(ModuleFault) as raised, diagnosed(rig):  # noqa: PT012
                prove_lines(rig.ready_lcd())
                prove_address_counter(rig.lcd)
            assert raised.value.where == fault.where

    def test_a_module_is_not_blamed_below_the_buffers_range(self, table):
        with table.unit("jhd659", "vdd_margin:min_volts=3.6") as rig:
            rig.set_vdd(3.3)
            with pytest.raises(Unavailable, match=r"buffers need 4\.5 V"):
                rig.ready_lcd()
            assert {violation.kind for violation in table.bench.violations} == {"buffer_supply"}
            table.bench.violations.clear()

    def test_the_nests_switch_is_read_with_nothing_powered(self, table):
        with table.unit() as rig:
            assert rig.seated() is None
        with table.unit(fixture=FixtureSettings(kind="direct", nest_switch=True)) as rig:
            assert rig.seated() is True
            table.bench.remove()
            assert (rig.seated(), table.outputs_on()) == (False, [])


def test_the_defaults_follow_the_kind_and_give_way_to_the_file():
    fixture = FixtureSettings.model_validate({"Kind": "Direct", "Discharge": "1 s"})
    assert (fixture.shunt_tolerance, fixture.discharge) == (0.01, 1.0)
    assert FixtureSettings().shunt_tolerance == 0.001


@pytest.mark.parametrize(
    ("fixture", "rails"),
    [("direct", ["vdd", "led"]), ("reference", ["vdd", "led", "v0"]), ("bare", [])],
)
def test_init_describes_each_fixture(fixture, rails):
    assert lcdbench("init", "--fixture", fixture).code == 0
    path = Path("station.toml")
    path.write_text(path.read_text("utf-8").replace("HOST", "127.0.0.1"), "utf-8")
    config = load_station()
    assert config.fixture == FixtureSettings(kind=fixture)
    assert list(config.supply.assigned if config.supply else []) == rails
    lcdbench("init", "twin.toml", "--virtual", "--fixture", fixture)
    assert load_station(Path("twin.toml")).virtual.fixture == fixture


def test_a_v0_channel_left_over_from_the_reference_fixtures_file_is_refused():
    lcdbench("init")
    path = Path("station.toml")
    text = path.read_text("utf-8").replace("HOST", "127.0.0.1")
    path.write_text(text.replace('kind = "reference"', 'kind = "direct"'), "utf-8")
    with pytest.raises(FileError, match="delete v0"):
        load_station()


@pytest.mark.parametrize(
    ("mistake", "broken", "said"),
    [
        ("", None, ""),
        ("swap_channels = [1, 2]", "channels and relays", "vdd = 2, led = 1"),
        ('swap_lines = ["SEL0", "SEL1"]', "channels and relays", "12 V on pin 14 of U3"),
        ('swap_lines = ["DB1", "DB6"]', "bus", "DB1 and DB6 are crossed"),
        ('[fixture]\nvdd_shunt = "1 ohm"', "VDD shunt", "fixture.vdd_shunt"),
    ],
)
def test_the_doctor_finds_a_breadboards_mistakes(mistake, broken, said):
    table = f'[virtual]\nfixture = "direct"\ncamera = false\n{mistake}'
    Path("station.toml").write_text(table, encoding="utf-8")
    links = lcdbench("doctor", "--json").json["links"]
    found = {
        each["link"]: each["message"] + each["fix"] for each in links if each["status"] == "broken"
    }
    assert list(found) == [broken] * bool(broken)
    assert said in found.get(broken, "")
