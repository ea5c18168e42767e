"""What a scan becomes. The records here are made without a bench."""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from itertools import count

import pytest

from bench.core.errors import BenchError, FileError, UsageError
from bench.line.job import Job, Refused, Scan
from bench.line.line import DOUBLE_SCAN_S, Line
from bench.parts.catalog import load_part, part_path
from bench.quality.flow import gates
from bench.quality.flow.batch import open_batch
from bench.quality.flow.route import Route
from bench.quality.lots.inspecting import cancel_lot
from bench.quality.lots.opening import Delivery, open_lot
from bench.quality.lots.progress import lot_status
from bench.records.store import Store
from tests.records.factory import make_run
from tests.support import virtual_station

PART = load_part("jhd659")
JOB = Job(part="jhd659")
HERE = {"station": "virtual", "simulated": True}


class Station:
    def __init__(self, store, **settings):
        self.store, self.now, self._numbers = store, 0.0, count()
        config = virtual_station({"line": settings})
        self.line = Line(store, config, PART, lambda request: None, lambda: self.now)

    def test(self, serial, verdict="PASS", job=JOB, **scan):
        request = self.line.admit(job, Scan(serial, **scan))
        names = ("serial", "plan", "lot", "rev", "operator", "purpose", "retest_reason", "context")
        run = make_run(
            next(self._numbers),
            verdict=verdict,
            part=request.part.id,
            part_hash=request.part.digest,
            started_at=datetime.now(UTC),
            **{name: getattr(request, name) for name in names} | HERE,
        )
        self.store.save(run)
        self.line.note(run)
        return run

    def refusal(self, serial, job=JOB, **scan):
        with pytest.raises(Refused) as refused:
            self.line.admit(job, Scan(serial, **scan))
        return refused.value.cause


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "reports") as opened:
        yield opened


@pytest.fixture
def station(store):
    return Station(store)


def test_a_scan_is_run_under_the_job(station):
    run = station.test(" 007\r", job=Job("JHB1602I", "Incoming", "L1", "B", "op1"))
    labels = (run.serial, run.part, run.plan, run.lot, run.rev, run.operator)
    assert labels == ("007", "jhb1602i", "incoming", "L1", "B", "op1")


def test_a_job_names_a_part_by_id_alone(station):
    with pytest.raises(UsageError, match="unknown part"):
        station.line.set_up(Job(part=str(part_path("jhd659"))))
    assert station.refusal("A", Job()) == "no_part"


@pytest.mark.parametrize("verdict", ["PASS", "FAIL"])
def test_a_judged_serial_needs_a_reason(station, verdict):
    station.test("A", verdict)
    assert station.refusal("A") == "needs_reason"
    assert station.test("A", retest_reason="reseated").retest_reason == "reseated"


@pytest.mark.parametrize("verdict", ["ERROR", "ABORTED", "INCOMPLETE"])
def test_a_run_that_judged_nothing_makes_no_retest(station, verdict):
    station.test("A", verdict)
    assert station.test("A", retest_reason="given for a whole list").retest_reason is None


def test_another_plan_is_no_way_round_a_failure(station):
    incoming = replace(JOB, plan="incoming")
    station.test("good")
    station.test("bad", "FAIL")
    station.test("good", job=incoming)
    assert station.refusal("bad", incoming) == "needs_reason"


def test_other_stations_count_and_the_other_world_does_not(station, store):
    store.save(make_run(90, serial="A", part="jhd659", station="other", simulated=True))
    store.save(make_run(91, serial="B", part="jhd659", simulated=False))
    assert station.refusal("A") == "needs_reason"
    assert station.test("B").retest_reason is None


def test_only_an_immediate_repeat_from_a_scanner_is_an_echo(station):
    station.test("A", "ERROR")
    echoes = [station.line.is_echo(Scan(s, wedged=w)) for s, w in (("A", 1), ("B", 1), ("A", 0))]
    assert echoes == [True, False, False]
    station.now += DOUBLE_SCAN_S
    assert not station.line.is_echo(Scan("A", wedged=True))


def test_the_shift_counts_units_once_and_leaves_references_out(station):
    station.test("A")
    station.test("B", "FAIL")
    station.test("B", retest_reason="cleaned")
    station.test("C", "ERROR")
    station.test("golden", reference=True)
    station.test("golden", reference=True)
    shift = station.line.shift()
    assert (shift["units"], shift["first_pass_yield"], shift["final_yield"]) == (2, 0.5, 1.0)


@pytest.mark.parametrize(
    ("verdicts", "kind"),
    [
        ("FAIL FAIL FAIL", "failures"),
        ("FAIL ERROR FAIL ABORTED INCOMPLETE FAIL", "failures"),
        ("FAIL FAIL PASS FAIL FAIL", None),
        ("ERROR ABORTED ERROR ERROR", "errors"),
        ("ERROR ERROR FAIL ERROR", None),
    ],
)
def test_what_raises_the_alarm(station, verdicts, kind):
    for number, verdict in enumerate(verdicts.split()):
        station.test(f"S{number}", verdict)
    assert getattr(station.line.watch.alarm, "kind", None) == kind


def test_one_unit_that_keeps_failing_is_no_alarm(station):
    for _ in range(4):
        station.test("A", "FAIL", retest_reason="reseated")
    assert station.line.watch.alarm is None


def test_an_alarm_holds_across_a_restart_until_it_is_acknowledged(store):
    Station(store, alarm_failures=1).test("A", "FAIL")
    restarted = Station(store)
    assert restarted.refusal("B") == "alarm"
    restarted.line.watch.acknowledge("op1")
    assert Station(store).test("B").verdict == "PASS"
    assert store.events("alarm")[-1].data == {"operator": "op1"}


def test_the_alarm_sounds_when_the_store_cannot_be_written(store, monkeypatch):
    def full(*_):
        raise BenchError("store", "the disk is full")

    station = Station(store, alarm_errors=1)
    monkeypatch.setattr(store, "append", full)
    station.line.note(make_run(verdict="ERROR"))
    assert station.refusal("B") == "alarm"


def test_a_count_of_zero_is_no_alarm(store):
    station = Station(store, alarm_failures=0, alarm_errors=0)
    for number, verdict in enumerate(["FAIL"] * 4 + ["ERROR"] * 4):
        station.test(f"S{number}", verdict)
    assert station.line.watch.alarm is None


def test_only_the_sample_of_a_packing_list_is_tested(station, store):
    serials = [f"{number:04}" for number in range(500)]
    open_lot(store, Delivery("L1", "acme", PART, serials=serials, packing_list="l.csv"), **HERE)
    job, drawn = replace(JOB, lot="L1"), lot_status(store, "L1")["waiting"]
    assert station.refusal(next(s for s in serials if s not in drawn), job) == "not_in_sample"
    assert station.test(drawn[1], job=job).plan == "incoming"
    assert station.refusal(drawn[1], job) == "needs_reason"
    standing = station.line.lot_progress(job)
    assert (standing["tested"], standing["next_serial"]) == (1, drawn[0])


def test_without_a_packing_list_scans_fill_the_sample_and_no_more(station, store):
    open_lot(store, Delivery("L1", "acme", PART, size=3), **HERE)
    job = replace(JOB, lot="L1")
    first = station.line.lot_progress(job)["next_position"]
    station.test("A", "ERROR", job)
    assert station.line.lot_progress(job)["next_serial"] == "A"
    for serial in "ABC":
        station.test(serial, job=job)
    status = lot_status(store, "L1")
    assert (status["decision"], status["sample"][0]["position"]) == ("accepted", first)
    assert [unit["serial"] for unit in status["sample"]] == ["A", "B", "C"]
    assert station.refusal("D", job) == "not_in_sample"


def test_a_lot_of_another_part_or_a_cancelled_one_is_refused(station, store):
    lot = open_lot(store, Delivery("L1", "acme", PART, size=3), **HERE)
    assert station.refusal("A", Job("jhd629", lot="L1")) == "lot"
    cancel_lot(store, lot, "opened in error", station="virtual")
    assert station.refusal("A", replace(JOB, lot="L1")) == "lot"


@pytest.fixture
def routed(station, store):
    tables = [
        {"name": "function", "kind": "test"},
        {"name": "hot", "kind": "test", "temperature": "40 °C"},
    ]
    open_batch(store, "B1", ["A", "B"], PART, Route(name="short", gate=tables), **HERE)
    return station


def test_a_serial_takes_its_gates_in_order(routed):
    function, hot = replace(JOB, gate="Function"), replace(JOB, gate="hot")
    assert routed.refusal("A", hot) == "gate"
    assert routed.refusal("stranger", function) == "gate"
    assert routed.refusal("A", replace(function, part="jhd629")) == "gate"
    assert routed.test("A", job=function).context["gate"] == "function"
    assert routed.refusal("A", function, retest_reason="again") == "gate"
    assert routed.refusal("A", hot) == "needs_temperature"
    assert routed.refusal("A", hot, celsius=25) == "needs_temperature"
    assert routed.test("A", job=hot, celsius=40).retest_reason is None
    assert gates.next_gate(routed.store, "A", True)["state"] == "released"
    assert routed.refusal("A") == "needs_reason"


def test_a_failed_serial_is_held_until_its_rework_even_with_no_gate_set(routed):
    assert routed.test("B", "FAIL").lot == "B1"
    assert routed.refusal("B", retest_reason="reseated") == "gate"
    gates.rework(routed.store, "B", "function", note="resoldered", operator="op1", **HERE)
    assert routed.test("B").retest_reason == "after rework"


def test_a_misspelt_gate_is_caught_when_the_job_is_set_up(routed):
    with pytest.raises(UsageError, match="function"):
        routed.line.set_up(replace(JOB, gate="functoin"))


@pytest.mark.parametrize(
    ("hour", "began", "days_before"), [(6, 6, 0), (13, 6, 0), (23, 22, 0), (5, 22, 1)]
)
def test_a_shift_may_span_midnight(hour, began, days_before):
    settings = virtual_station({"line": {"Shifts": ["22:00", "6:00", time(14)]}}).line
    now = datetime(2026, 6, 10, hour).astimezone()
    assert settings.shift_start(now) == now.replace(hour=began) - timedelta(days_before)


@pytest.mark.parametrize("shifts", [["25:00"], [6.30], [], "morning"])
def test_a_bad_shift_names_its_key(shifts):
    with pytest.raises(FileError, match=r"line\.shifts"):
        virtual_station({"line": {"shifts": shifts}})
