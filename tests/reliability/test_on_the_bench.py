"""Campaigns on the whole virtual bench, and in processes that are stopped and killed."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

from bench.core.errors import BenchError, ModuleFault
from bench.parts.catalog import load_part
from bench.quality.reliability.model import find_campaign, load_campaigns
from bench.quality.reliability.opening import datasheet_terms, open_campaign
from bench.quality.reliability.report_data import campaign_report_data
from bench.records.request import RunRequest
from bench.runner.reliability.executor import execute_campaign
from bench.runner.reliability.station_equipment import equipment_for
from bench.runner.runner import Runner
from tests.reliability.lab import HOUR, verdicts
from tests.support import lcdbench, outputs_on, virtual_station

LOW_CURRENT = "U263"  # a virtual unit that stays within 0.6 mA when its current doubles
START = ("reliability", "start", "C1", "--stress", "high_temperature", "--plan", "acceptance")


def start_until(store, hours, *arguments):
    """A process whose campaign has been credited this long."""
    Path("station.toml").write_text("[virtual]\nideal = true\n", encoding="utf-8")
    command = [sys.executable, "-m", "bench", *START, "--reports", str(store.reports), *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    try:
        while not any(each.exposed_s(0) > hours * HOUR for each in load_campaigns(store)):
            assert process.poll() is None, process.communicate()[1]
            time.sleep(0.2)
    except BaseException:
        process.kill()
        raise
    return process


def test_200_hours_survive_a_kill_and_a_disconnect(store):
    process = start_until(store, 5, "U1", LOW_CURRENT, "--double", LOW_CURRENT)
    process.kill()
    process.communicate()
    campaign = find_campaign(store, "C1")
    kept = campaign.exposed_s(0)
    assert kept < 150 * HOUR
    with Runner(virtual_station(ideal=True), store.reports) as runner:
        runner.session.virtual.chamber().disconnect(3 * HOUR, after=10 * HOUR)
        with equipment_for(runner, campaign, poll_s=300) as equipment:
            execute_campaign(store, campaign, equipment)
        assert (outputs_on(runner.virtual), runner.virtual.violations) == ([], [])
        spent = runner.virtual.clock.now()
    # What was left, the outage, the recovery, and under an hour of ramps and tests.
    assert 0 < spent - (200 * HOUR - kept) - (3 + 2) * HOUR < HOUR
    report_data = campaign_report_data(store, campaign)
    assert report_data["credited_s"] == pytest.approx(200 * HOUR, abs=5)
    assert [gap["cause"] for gap in report_data["excursions"]] == ["unwatched", "no_reading"]
    assert verdicts(report_data) == ["PASS", "FAIL"]
    good, doubled = report_data["results"]
    assert (doubled["retest"]["verdict"], doubled["powered_s"]) == ("PASS", 0)
    ratios = {finding["name"]: finding["ratio"] for finding in good["findings"]}
    assert ratios["idd"] > 1.01 > 0.99 > ratios["contrast_ratio"]
    assert report_data["mtbf"]["device_hours"] == pytest.approx(200, abs=0.01)
    printed = lcdbench("reliability", "status", "C1", "--reports", store.reports, "--json")
    page = Path(printed.json["report"]).read_text(encoding="utf-8")
    assert printed.code == 1
    assert all(shown in page for shown in ("SIMULATED", "<svg", "87 h", "50,000 h"))
    overall = lcdbench("reliability", "mtbf", "--reports", store.reports, "--json").json
    assert (overall["simulated"], round(overall["device_hours"])) == (True, 200)
    real = lcdbench("reliability", "mtbf", "--real", "--reports", store.reports, "--json").json
    assert real["device_hours"] == 0


if sys.platform != "win32":  # there, terminate is a kill

    def test_sigterm_is_a_clean_stop(store):
        process = start_until(store, 1, "U1")
        process.terminate()
        said = process.communicate()[1].decode()
        assert (process.returncode, "on its way to room temperature" in said) == (3, True)
        assert find_campaign(store, "C1").said("stopped")[0]["unsafe"] == []


@pytest.fixture
def nest(store):
    terms = datasheet_terms(load_part("jhd659"), "high_temperature", ["U1"], chamber=True)
    campaign = open_campaign(store, "C1", terms, station="virtual", simulated=True)
    with Runner(virtual_station(camera=False), store.reports) as runner:
        with equipment_for(runner, campaign) as equipment:
            yield equipment.nest, runner.virtual
            equipment.nest.switch_off()
        assert outputs_on(runner.virtual) == []


def test_the_monitor_outlives_dropped_connections(nest):
    nest, bench = nest
    nest.switch_on(RunRequest("U1"))
    first = nest.probe()
    bench.supply.drop_connections()
    bench.meter.drop_connections()
    assert nest.probe() == pytest.approx(first, rel=0.02)
    assert sorted(outputs_on(bench)) == [1, 2, 3]


def test_the_monitor_tells_a_bad_unit_from_a_bad_bench(nest):
    nest, bench = nest
    with pytest.raises(ModuleFault, match="DB3"):
        nest.switch_on(RunRequest("U1", faults=("pin_open:pin=DB3",)))
    assert outputs_on(bench) == []
    nest.switch_on(RunRequest("U1", faults=("meter_timeout:at=60",)))
    bench.clock.sleep(100)
    with pytest.raises(BenchError, match="meter"):
        nest.probe()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("U1", "--stress", "humdity"), "did you mean 'humidity'"),
        (("U1", "U1"), "listed twice"),
        ((), "give the units' serials"),
        (("U1", "--double", "U2"), "names one of the campaign's units"),
        (("U1", "--part", "jda1602", "--stress", "low_temperature_operating"), "--confirm"),
    ],
)
def test_a_bad_request_opens_nothing(arguments, message):
    printed = lcdbench(*START, *arguments)
    assert (printed.code, message in printed.err) == (2, True)
    assert lcdbench("reliability", "list", "--json").json == []
