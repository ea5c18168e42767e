"""Unit numbers, shift checks, and the job that outlasts a restart. No bench makes these records."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from bench.core.errors import FileError, UsageError
from bench.line.job import Job, Refused, Scan
from bench.line.nest import Nest
from bench.quality.lots.opening import Delivery, open_lot
from bench.quality.lots.progress import lot_status
from bench.records.model import Defect
from bench.records.request import RunRequest
from bench.records.store import Store
from bench.station.line_settings import LineSettings
from tests.line.staff import quick_station
from tests.line.test_rules import HERE, JOB, PART, Station
from tests.records.factory import make_run
from tests.support import virtual_station
from tests.web.hosting import hosted

UNLABELLED = replace(JOB, unlabelled=True)
KNOWN = [
    {"serial": "GOLD", "verdict": "pass"},
    {"serial": "RED", "verdict": "FAIL", "part": "JHD659"},
]


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "reports") as opened:
        yield opened


def start(station, verdict="PASS", job=UNLABELLED, **scan):
    return station.test(None, verdict, job, **scan).serial


def test_a_number_lasts_until_its_unit_has_a_verdict_even_across_a_restart(store):
    station = Station(store)
    first = start(station, "ERROR")
    station = Station(store)
    assert start(station, "FAIL") == first
    assert start(station, "ERROR", retest_reason="reseated") == first
    assert start(station).endswith("-0002")
    assert station.refusal(first.lower(), UNLABELLED) == "needs_reason"
    assert station.line.shift()["units"] == 2


def test_copies_of_one_station_never_give_the_same_number(tmp_path):
    with Store(tmp_path / "a") as one, Store(tmp_path / "b") as other:
        assert start(Station(one)) != start(Station(other))


def test_a_start_needs_a_serial_unless_the_job_says_that_there_are_none(store):
    station = Station(store)
    with pytest.raises(UsageError, match="serial"):
        start(station, job=JOB)
    station.test("A", "FAIL")
    with pytest.raises(UsageError, match="no number"):
        start(station, retest_reason="reseated")


def test_the_pattern_of_serials_does_not_apply_to_numbers(store):
    station = Station(store)
    station.line.config = virtual_station({"serial": {"pattern": r"SN\d+"}})
    assert station.test(start(station), job=UNLABELLED, retest_reason="audit").verdict == "PASS"
    with pytest.raises(UsageError, match="pattern"):
        station.test("X1")


def test_unlabelled_units_fill_a_lots_sample(store):
    station, job = Station(store), replace(UNLABELLED, lot="L1")
    open_lot(store, Delivery("L1", "acme", PART, size=3), **HERE)
    for verdict in ("ERROR", "PASS", "PASS", "PASS"):
        start(station, verdict, job)
    assert lot_status(store, "L1")["decision"] == "accepted"
    assert station.refusal(None, job) == "not_in_sample"


def test_a_switch_that_bounces_is_no_removal():
    nest = Nest()
    for reading in (True, True):
        nest.sense(reading)
    nest.note(make_run(serial="A", verdict="FAIL"))
    for reading in (False, True, False, True, True):
        nest.sense(reading)
    nest.require_removed("a")
    with pytest.raises(Refused, match="still in the nest"):
        nest.require_removed("B")


def test_a_shift_begins_with_its_known_units(store, monkeypatch):
    station = Station(store, known_units=KNOWN, alarm_failures=1)
    assert station.refusal("A") == "shift_check"
    assert station.test("gold").purpose == "reference"
    station.test("RED", "ERROR")
    with pytest.raises(Refused, match="RED"):
        station.line.admit_request(RunRequest("A"))
    assert start(station, "FAIL") == "RED"
    assert Station(store, known_units=KNOWN).test("A").purpose == "production"
    assert station.line.shift()["units"] == 1
    assert station.refusal("B", Job("jhd629")) == "shift_check"
    monkeypatch.setattr(LineSettings, "shift_start", lambda *_: datetime.now(UTC))
    assert station.refusal("B") == "shift_check"


@pytest.mark.parametrize(("serial", "verdict"), [("GOLD", "FAIL"), ("RED", "PASS")])
def test_a_wrong_verdict_stops_the_station_until_both_are_right_again(store, serial, verdict):
    station = Station(store, known_units=KNOWN)
    station.test("GOLD")
    station.test("RED", "FAIL")
    station.test(serial, verdict)
    station = Station(store, known_units=KNOWN)
    assert station.refusal("GOLD") == "alarm"
    with pytest.raises(Refused, match="wrong result"):
        station.line.admit_request(RunRequest("A"))
    station.line.acknowledge("op1")
    for known in (("GOLD", "PASS"), ("RED", "FAIL")):
        assert station.refusal("A") == "shift_check"
        station.test(*known)
    station.line.admit(JOB, Scan("A"))


def test_a_known_bad_unit_must_fail_for_its_own_defect(store):
    known = Station(store, known_units=[KNOWN[1] | {"defect": "dot_missing"}]).line.known_units
    for kind, wrong in (("dot_missing", False), ("pin_open", True)):
        defects = [Defect(kind=kind, defect_class="major")]
        run = make_run(serial="RED", part="jhd659", verdict="FAIL", defects=defects)
        assert known.is_wrong(run) == wrong


def test_the_job_outlasts_a_restart_unless_the_station_file_asks_for_another(tmp_path):
    job = {"part": "jhd629", "plan": "incoming", "lot": "L7", "operator": "op1", "unlabelled": True}
    with hosted(quick_station(), tmp_path) as station:
        station.api.patch("station/job", json=job).raise_for_status()
    with hosted(quick_station(), tmp_path, resume=True) as station:
        assert station.state()["job"].items() >= job.items()
    with hosted(quick_station({"part": "jhd162a"}), tmp_path, resume=True) as station:
        assert station.queue.job == Job("jhd162a")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ({"start_key": "F4"}, "line.start_key"),
        ({"roles": {"job": "inspector"}}, "roles need users"),
        ({"users": "u.toml", "roles": {"job": "boss"}}, "line.roles.job"),
        ({"known_units": [KNOWN[0], KNOWN[0]]}, "same serial"),
        ({"known_units": [KNOWN[0] | {"defect": "spot"}]}, "line.known_units.1"),
    ],
)
def test_a_bad_setting_names_its_key(line, said):
    with pytest.raises(FileError, match=said):
        virtual_station({"line": line})
