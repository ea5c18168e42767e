"""What the drivers do about each model's own habits."""

import pytest

from bench.core.errors import BenchError
from bench.hardware.protocols import Climate


@pytest.mark.parametrize(
    ("model", "line", "problem"),
    [
        ("E36312A", "OUTP:PAIR SER", "series"),
        ("E36312A", "OUTP:PAIR PAR", "parallel"),
        ("E36312A", "OUTP:TRAC ON", "tracking"),
        ("E36312A", "OUTP:COUP:CHAN CH1,CH2", "together"),
        ("DP832", ":OUTP:TRAC CH1,ON", "tracking"),
        ("DP832", ":OUTP:TRAC CH2,ON", "tracking"),
        ("SPD3303X", "OUTP:TRACK 1", "series"),
        ("SPD3303X-E", "OUTP:TRACK 2", "parallel"),
    ],
)
def test_nothing_is_powered_in_a_tracking_mode(bench, model, line, problem):
    server, supply = bench.pair("supply", model)
    supply.verify()
    bench.terminal(server).send(line)
    with pytest.raises(BenchError, match=problem):
        supply.channel(2).switch_on(5, 0.05, 5.8)
    with pytest.raises(BenchError, match=problem):
        supply.verify()
    supply.channel(2).switch_off()
    assert not any(load.history for load in bench.loads.values())


@pytest.mark.parametrize(
    ("model", "line"), [("E36312A", "VOLT 6,(@1)"), ("DP832", ":SOUR1:VOLT 6")]
)
def test_a_trip_is_reported_and_the_next_unit_starts_clean(bench, model, line):
    server, supply = bench.pair("supply", model)
    channel = supply.channel(1)
    channel.switch_on(5, 0.05, 5.8)
    bench.terminal(server).send(line)
    assert channel.mode() == "tripped"
    with pytest.raises(BenchError, match="protection tripped"):
        channel.switch_off()
    channel.switch_on(5, 0.05, 5.8)
    assert channel.mode() == "cv"
    supply.verify()
    assert max(volts for _, volts, _ in bench.loads[1].history) < 5.1


def test_a_trip_is_seen_even_if_the_supply_calls_the_output_on(bench):
    server = bench.serve("supply", "E36312A")
    server.twin.on("OUTPut?", lambda call: "1" if call.channel_list(3) else "0")
    channel = bench.open("supply", server.resource).channel(1)
    channel.switch_on(5, 0.05, 5.8)
    bench.terminal(server).send("VOLT 6,(@1)")
    assert channel.mode() == "tripped"
    with pytest.raises(BenchError, match="may still be on"):
        channel.switch_off()


def test_the_output_stays_off_if_a_limit_is_refused(bench):
    server = bench.serve("supply", "E36312A")
    server.twin.on("CURRent", lambda call: call.number(1, 5))
    supply = bench.open("supply", server.resource)
    with pytest.raises(BenchError, match="Data out of range"):
        supply.channel(1).switch_on(5, 0.05, 5.8)
    assert bench.loads[1].history == []


def test_limits_come_before_the_output(bench):
    server, supply = bench.pair("supply", "E36312A")
    supply.channel(3).switch_on(4.2, 0.025, 4.8)
    assert list(server.twin.received)[-8:-1] == [
        "CURR 0.025,(@3)",
        "CURR? (@3)",
        "VOLT:PROT 4.8,(@3)",
        "VOLT:PROT? (@3)",
        "VOLT 4.2,(@3)",
        "VOLT? (@3)",
        "OUTP 1,(@3)",
    ]


@pytest.mark.parametrize(
    ("model", "number", "volts", "rating"),
    [("E36312A", 2, 3.25, 3.3), ("DP832", 3, 3.25, 3.3), ("DP832", 3, 5.25, 5.3)],
)
def test_a_coarse_protection_does_not_trip_just_under_the_rating(
    bench, model, number, volts, rating
):
    server, supply = bench.pair("supply", model)
    channel, twin = supply.channel(number), server.twin.channels[number]
    for seed in range(12):
        server.reseed(seed)
        channel.switch_on(2.3, 0.05, rating)
        channel.set_volts(volts)
        assert channel.mode() == "cv"
        assert twin.over_volts < volts + 0.6
        channel.switch_off()
    bench.world.sleep(1)
    channel.switch_on(2.3, 0.05, rating)
    assert (twin.ovp_armed, twin.over_volts) == (True, rating)


def test_rounding_to_a_step_never_passes_the_limit(bench):
    server, supply = bench.pair("supply", "SPD3303X-E")
    supply.channel(1).switch_on(4.207, 0.05, 4.208)
    assert "CH1:VOLT 4.2" in server.twin.received


def test_a_voltage_needs_its_limits_first(bench):
    _, supply = bench.pair("supply", "E36312A")
    with pytest.raises(BenchError, match="before its limits"):
        supply.channel(1).set_volts(5)


def test_a_warm_meter_sends_only_what_changes(bench):
    server, meter = bench.pair("meter", "34461A")
    meter.read_volts(0.05)
    meter.read_volts(6)
    server.twin.received.clear()
    start = bench.world.now()
    meter.read_volts(6)
    meter.read_volts(0.05, 0.5)
    assert list(server.twin.received) == ["READ?", "VOLT:DC:RANG 0.1", "VOLT:DC:RANG?", "READ?"]
    assert bench.world.now() - start == pytest.approx(2 * 0.045 + 0.007)


def test_uncertainty_is_the_data_sheets(bench):
    _, meter = bench.pair("meter", "34461A")
    bench.source.set(5.0)
    assert meter.read_volts(6, 10).uncertainty == pytest.approx(175e-6 + 50e-6, rel=1e-3)
    assert meter.read_volts(6, 1).uncertainty == pytest.approx(225e-6 + 300e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "line"),
    [
        ("34461A", "VOLT:NULL:VAL 0.1;STAT ON"),
        ("34465A", "CALC:SCAL ON"),
        ("34401A", "CALC:STAT ON"),
        ("SDM3055", "VOLT:NULL:VAL 0.1;STAT ON"),
        ("DM3058", ":CALC:FUNC REL"),
        ("DMM6500", "VOLT:REL 0.1;REL:STAT ON"),
    ],
)
def test_a_null_left_on_voids_the_run_and_is_then_removed(bench, model, line):
    server, meter = bench.pair("meter", model)
    bench.terminal(server).send(line)
    with pytest.raises(BenchError, match=r"null|scaling|math"):
        meter.verify()
    assert meter.read_volts(1).value == pytest.approx(0, abs=0.001)
    meter.verify()


def test_a_dmm6500_that_speaks_tsp(bench):
    server = bench.serve("meter", "DMM6500")
    bench.terminal(server).send("*LANG TSP")
    server.twin.reboot()
    with pytest.raises(BenchError, match="SCPI command set") as caught:
        bench.open("meter", server.resource)
    assert "Command Set" in caught.value.fix


def test_a_dm3058_left_in_another_command_set(bench):
    server = bench.serve("meter", "DM3058")
    bench.terminal(server).send("CMDSET AGILENT")
    bench.source.set(1.0)
    assert bench.open("meter", server.resource).read_volts(1).value == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("cascade", [False, True])
def test_an_f4t_is_put_back_on_celsius(bench, cascade):
    server, chamber = bench.pair("chamber", "F4T", model="Watlow", cascade=cascade)
    bench.terminal(server).send(":UNIT:TEMP F")
    chamber.set_climate(Climate(50))
    assert server.twin.air.set_celsius == 50
    assert chamber.climate().celsius == pytest.approx(23, abs=1)


def test_chambers_without_humidity(bench):
    espec = bench.serve("chamber", "ESPEC")
    espec.twin.has_humidity = False
    f4t = bench.serve("chamber", "F4T")
    for chamber in (
        bench.open("chamber", espec.resource),
        bench.open("chamber", f4t.resource, humidity_loop=0),
    ):
        chamber.set_climate(Climate(50))
        assert chamber.climate().humidity_percent is None
        with pytest.raises(BenchError, match="no humidity control"):
            chamber.set_climate(Climate(40, 90))


def test_a_protected_espec(bench):
    server, chamber = bench.pair("chamber", "ESPEC")
    server.twin.protected = True
    with pytest.raises(BenchError, match="PROTECT ON") as caught:
        chamber.set_climate(Climate(50))
    assert "remote protection" in caught.value.fix
