"""The path that hardware takes: a station file, the real clock, and no knowledge of the twins."""

from pathlib import Path

import pytest

from bench.core.errors import BenchError
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.bench import VirtualBench
from bench.station.config import load_station
from bench.station.session import StationSession
from tests.station.real_station import IN_DATE, real_looking_station
from tests.support import lcdbench, outputs_on

OVERDUE = "calibrated_on = 2019-01-01\ncalibration_due = 2020-01-01"


def test_a_station_without_a_camera_runs_the_rest_and_is_incomplete():
    with real_looking_station() as bench:
        result = lcdbench("run", "--serial", "A1", "--json")
        assert (outputs_on(bench), bench.violations) == ([], [])
    run = result.json
    assert (result.code, run["verdict"], run["simulated"]) == (4, "INCOMPLETE", False)
    checks = {check["name"]: check["outcome"] for check in run["checks"]}
    assert (checks["logic_current"], checks["dots"]) == ("pass", "not_tested")
    meter = next(each for each in run["instruments"] if each["role"] == "meter")
    assert (meter["calibration_due"], "34461A" in meter["model"]) == ("2999-01-01", True)


@pytest.mark.parametrize(
    ("dates", "more", "verdict"),
    [
        (IN_DATE, "", "PASS"),
        ("", "", "INCOMPLETE"),
        (OVERDUE, "", "ERROR"),
        (OVERDUE, '[waivers]\ninstrument_calibration = "away until Monday"', "PASS"),
    ],
)
def test_calibration_dates_are_enforced(dates, more, verdict):
    Path("test_mine.py").write_text("def test_a(rig): assert rig.powered", encoding="utf-8")
    with real_looking_station(dates, more):
        assert (
            lcdbench("run", "custom", "--tests", "test_mine.py", "--json").json["verdict"]
            == verdict
        )


@pytest.mark.parametrize("usb_present", [True, False])
def test_outputs_left_on_are_turned_off_before_anything_else(usb_present):
    with real_looking_station() as bench:
        with StationSession(load_station(), Path("reports")) as session:
            session.open(session.config.load_part()).rig(session.config.load_part()).light()
        assert outputs_on(bench) == [1, 2, 3]
        if not usb_present:
            station = Path("station.toml")
            text = station.read_text("utf-8").replace(bench.ftdi_url, "ftdi://ftdi:232h:GONE/1")
            station.write_text(text, "utf-8")
        with Runner() as runner:
            if usb_present:
                runner.warm_up(RunRequest())
            else:
                assert runner.run(RunRequest()).verdict == "ERROR"
        assert outputs_on(bench) == []


def test_a_device_has_one_owner_whatever_the_reports_folder():
    with real_looking_station(), Runner(reports=Path("one")):
        with (
            pytest.raises(BenchError, match="in use by another lcdbench"),
            Runner(reports=Path("two")),
        ):
            pass
        assert lcdbench("run", "--reports", "one").code == 3


def test_a_real_station_never_takes_a_virtual_chip_for_its_own():
    Path("station.toml").write_text('part = "jhd659"\n[ftdi]', encoding="utf-8")
    with VirtualBench():
        result = lcdbench("run")
    assert (result.code, "close the virtual bench" in result.err) == (2, True)
