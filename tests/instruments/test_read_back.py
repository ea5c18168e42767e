"""Settings that an instrument loses, and the other habits that its users report."""

import logging
import re
import threading

import pytest

from bench.core.errors import BenchError
from bench.hardware.instruments import session
from bench.hardware.instruments.catalog import built_in
from bench.hardware.instruments.link import VisaLink
from bench.hardware.instruments.settings import SupplySettings
from bench.sim.instruments.catalog import METER_MODELS, SUPPLY_MODELS
from bench.sim.instruments.upsets import Upset
from tests.instruments.bench import PATIENT
from tests.instruments.test_link import Hasty

supplies = pytest.mark.parametrize("model", SUPPLY_MODELS)
meters = pytest.mark.parametrize("model", METER_MODELS)


def ignore(server, pattern, times):
    """Make the twin ignore the first few settings that match. Returns those that it did."""
    handle, ignored = server.twin.handle, []

    def forgetful(line):
        if "?" not in line and re.search(pattern, line) and len(ignored) < times:
            return ignored.append(line)
        return handle(line)

    server.twin.handle = forgetful
    return ignored


def left_high(server):
    channel = server.twin.channels[2]
    channel.volts, channel.amps, channel.sensing, channel.ocp_armed = 12.0, 1.0, "EXT", True
    return channel


SETTINGS = [
    *((model, pattern) for model in SUPPLY_MODELS for pattern in ("VOLT 5", r"CURR 0\.05")),
    ("E36312A", "VOLT:PROT "),
    ("E36312A", "CURR:PROT:STAT"),
    ("E36312A", "VOLT:SENS"),
    ("DP832", "OVP:VAL"),
    ("DP832", "OVP CH2,ON"),
    ("DP832", "OCP CH2"),
    ("E36312A", "OUTP 1"),
    ("DP832", "OUTP CH2,ON"),
    ("SPD3303X", "OUTP CH2,ON"),
]


@pytest.mark.parametrize(("model", "pattern"), SETTINGS)
def test_a_supply_setting_that_is_lost_once_is_sent_again(bench, model, pattern):
    server, supply = bench.pair("supply", model)
    twin, ignored = left_high(server), ignore(server, pattern, 1)
    supply.channel(2).switch_on(5, 0.05, 5.8)
    supply.verify()
    [(on, volts, amps)] = bench.loads[2].history
    assert (len(ignored), on, volts) == (1, True, pytest.approx(5, abs=0.06))
    assert amps < 0.08
    if not model.startswith("SPD"):
        assert (twin.ovp_armed, twin.over_volts, twin.ocp_armed) == (True, 5.8, False)
        assert model == "DP832" or twin.sensing == "INT"


@pytest.mark.parametrize(("model", "pattern"), SETTINGS)
def test_one_that_is_lost_twice_is_an_error_and_nothing_is_powered(bench, model, pattern):
    server, supply = bench.pair("supply", model)
    left_high(server)
    ignored = ignore(server, pattern, 99)
    with pytest.raises(BenchError, match=r"did not take|would not switch"):
        supply.channel(2).switch_on(5, 0.05, 5.8)
    assert (len(ignored), bench.loads[2].history) == (2, [])


@supplies
def test_a_new_voltage_is_read_back(bench, model):
    server, supply = bench.pair("supply", model)
    supply.channel(1).switch_on(5, 0.05, 5.8)
    ignore(server, "VOLT 4.99", 1)
    supply.channel(1).set_volts(4.99)
    assert server.twin.channels[1].volts == 4.99


def test_a_setting_that_takes_a_moment_is_waited_for(bench):
    server, supply = bench.pair("supply", "DP832")
    supply.channel(1).switch_on(5, 0.05, 5.8)
    server.upset = Upset("defer", 0, seconds=0.12)
    ignore(server, "VOLT 4", 1)
    supply.channel(1).set_volts(4)
    assert server.twin.channels[1].volts == 4


@pytest.mark.parametrize("then", ["verify", "set_volts"])
def test_a_lost_setting_that_turns_up_later_voids_the_run(bench, then):
    server, supply = bench.pair("supply", "E36312A")
    channel = supply.channel(1)
    channel.switch_on(5, 0.05, 5.8)
    server.upset = Upset("defer", 0, seconds=2)
    channel.set_volts(4)
    channel.set_volts(5)
    bench.world.sleep(3)
    with pytest.raises(BenchError, match="no longer"):
        supply.verify() if then == "verify" else channel.set_volts(5.5)


@meters
@pytest.mark.parametrize("pattern", ["RANG|MEAS", "NPLC|RATE"])
def test_a_meters_range_and_speed_are_read_back(bench, model, pattern):
    server, meter = bench.pair("meter", model)
    setting = server.twin.functions["VOLT"]
    meter.read_volts(0.1, 1)
    meter.read_volts(10, 0.02)
    ignored = ignore(server, pattern, 1)
    meter.read_volts(0.1, 1)
    assert (len(ignored), setting.range <= 0.2, setting.nplc) == (1, True, 1)
    ignored = ignore(server, pattern, 99)
    with pytest.raises(BenchError, match="did not take"):
        meter.read_volts(10, 10)
    assert len(ignored) == 2


def test_a_null_that_survives_setting_up_is_cleared_before_any_reading(bench):
    server = bench.serve("meter", "DM3058")
    bench.terminal(server).send(":CALC:FUNC REL")
    ignore(server, "CALC", 1)
    bench.open("meter", server.resource)
    assert server.twin.stored["math"] == "NONE"


def test_a_reply_that_is_one_behind_is_not_retried_away(bench):
    server, meter = bench.pair("meter", "34461A")
    meter.read_volts(10)
    server.upset = Upset("repeat", 0)
    meter.read_volts(10)
    with pytest.raises(BenchError):
        meter.read_volts(0.1)


def without_readback(kind, model, tmp_path):
    """The profile as a user would have written it before these keys existed."""
    text = built_in(kind)[model.lower()].read_text(encoding="utf-8")
    keys = "get_volts|get_amps|get_over_volts|over_volts_armed|range_query|speed_query"
    text = re.sub(rf"(?m)^({keys}) = .*\n", "", text)
    (tmp_path / "mine.toml").write_text(re.sub(r"(?ms)^prepared = .*?^\]\n", "", text), "utf-8")
    return tmp_path / "mine.toml"


@pytest.mark.parametrize("model", ["E36312A", "DP832", "SPD3303X"])
def test_a_profile_with_no_readback_sends_each_setting_twice(bench, tmp_path, caplog, model):
    server, supply = bench.pair(
        "supply", model, profile=without_readback("supply", model, tmp_path)
    )
    left_high(server)
    ignore(server, "VOLT 5", 1)
    supply.channel(2).switch_on(5, 0.05, 5.8)
    assert bench.loads[2].history == [(True, pytest.approx(5, abs=0.06), pytest.approx(0.05, 0.3))]
    assert "get_volts" in caplog.text


@pytest.mark.parametrize(
    ("kind", "model", "text", "query"),
    [
        ("supply", "E36312A", 'commands.set_volts = "SOUR:VOLT {volts},(@{channel})"', "VOLT? "),
        (
            "meter",
            "34461A",
            'ranges = [{ volts = "9 V", of_reading = 0, of_range = 0, select = "VOLT:RANG 9" }]',
            "RANG?",
        ),
    ],
)
def test_a_changed_command_does_not_inherit_its_readback(bench, tmp_path, kind, model, text, query):
    (tmp_path / "mine.toml").write_text(f'extends = "{model}"\n{text}', "utf-8")
    server, driver = bench.pair(kind, model, profile=tmp_path / "mine.toml")
    driver.channel(1).switch_on(5, 0.05, 5.8) if kind == "supply" else driver.read_volts(5)
    driver.verify()
    assert not [line for line in server.twin.received if query in line]


@supplies
def test_only_the_outputs_that_were_touched_are_switched_off(bench, model):
    server, supply = bench.pair("supply", model)
    bench.open("supply", server.resource).channel(1).switch_on(3, 0.05, 4)
    supply.channel(2).switch_on(5, 0.05, 5.8)
    supply.switch_off_touched()
    assert (bench.loads[1].on, bench.loads[2].on) == (True, False)
    server.twin.received.clear()
    supply.switch_off_touched()
    assert not server.twin.received


@pytest.mark.parametrize("volts", [1.25, -1.25])
def test_a_dm3058_with_a_block_header_and_terse_rates(bench, volts):
    server = bench.serve("meter", "DM3058")
    server.twin.block_header = server.twin.terse = True
    bench.source.set(volts)
    reading = bench.open("meter", server.resource).read_volts(2)
    assert reading.value == pytest.approx(volts, abs=reading.uncertainty)


@pytest.mark.parametrize(
    ("reply", "number"),
    [
        ("#9000000015-4.59713983e-04", -4.59713983e-04),
        ("#2141.25000000e+00", 1.25),
        ("#2151.25000000e+00", 1.25),  # the length counts the line's end
        ("#01.25", 1.25),
        ("#90000000151.25", None),
        ("#131.25", None),
        ("#9123", None),
    ],
)
def test_a_block_must_be_as_long_as_its_header_says(reply, number):
    assert session.as_number(session.without_block_header(reply)) == number


def test_an_sdm3055_that_wants_units_on_its_ranges(bench):
    server = bench.serve("meter", "SDM3055")
    server.twin.needs_units = True
    bench.open("meter", server.resource).read_volts(0.1)
    assert server.twin.functions["VOLT"].range == 0.2


class Impatient(VisaLink):
    """As over USB to a Siglent: a read that starts within 10 ms of its query gets nothing."""

    def __init__(self, role, settings, clock):
        super().__init__(role, settings, clock)
        self._clock = clock

    def write(self, command):
        super().write(command)
        self._written_at = self._clock.now()

    def read(self):
        if self._clock.now() - self._written_at < 0.01:
            raise self._failure("did not answer", TimeoutError("VI_ERROR_TMO"))
        return super().read()


def test_a_supply_that_needs_a_pause_before_its_first_reply_is_read(bench):
    server = bench.serve("supply", "SPD3303X-E")
    resource = f"ASRLsocket://127.0.0.1:{server.port}::INSTR"
    link = Impatient("supply", SupplySettings(resource=resource, timeout=PATIENT), bench.world)
    supply = bench.open("supply", resource, link)
    supply.channel(1).switch_on(5, 0.05, 5.8)
    assert bench.loads[1].on


def hung_dp832(bench, timeout):
    server = bench.serve("supply", "DP832")
    link = Hasty("supply", SupplySettings(resource=server.resource, timeout=PATIENT), bench.world)
    supply = bench.open("supply", server.resource, link, timeout=timeout)
    supply.channel(1).switch_on(5, 0.05, 5.8)
    server.upset, link.hurry = Upset("hang", 0), True
    return server, supply, link


def test_a_hung_supply_gives_the_warning_after_one_time_out(bench, caplog):
    server, supply, link = hung_dp832(bench, "2 s")
    warnings = []
    supply.warn = lambda message: warnings.append((message, -server.upset.after))
    with pytest.raises(BenchError, match="may still be on"):
        supply.switch_off_touched()
    [(message, commands_lost)] = warnings
    assert "by hand" in message
    assert commands_lost <= 1
    assert ("bench.hardware.instruments.supply", logging.WARNING, message) in caplog.record_tuples
    server.upset, link.hurry = None, False
    supply.switch_off_touched()
    assert not bench.loads[1].on


def test_a_long_time_out_does_not_hold_the_warning_back(bench, monkeypatch):
    _, supply, link = hung_dp832(bench, "60 s")
    monkeypatch.setattr(session, "SILENCE_S", 0.01)
    warned, in_time, read = threading.Event(), [], link.read
    supply.warn = lambda _: warned.set()
    link.read = lambda: in_time.append(warned.wait(20)) or read()
    with pytest.raises(BenchError):
        supply.channel(1).mode()
    assert in_time == [True]
