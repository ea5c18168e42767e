from datetime import UTC, datetime, timedelta

import pytest

from bench.core.errors import UsageError
from bench.parts.catalog import load_part
from bench.quality.flow import gates
from bench.quality.flow.batch import open_batch
from bench.quality.flow.report_data import batch_status, unit_history
from bench.quality.flow.route import load_route
from tests.flow.line import FUNCTION, HERE, PACK, SOLDER, Line

A, B = "B1-0", "B1-1"


@pytest.fixture
def line(store):
    line = Line(store, SOLDER, FUNCTION, PACK)
    line.sign(A, "solder")
    return line


def test_a_unit_takes_each_gate_in_order_and_is_then_released(line):
    assert line.where(A) == ("ready", "function")
    line.test(A)
    assert line.where(A) == ("ready", "pack")
    line.sign(A, "pack")
    assert (line.where(A), line.where(B)) == (("released", None), ("ready", "solder"))


def test_no_gate_can_be_skipped_repeated_or_taken_the_wrong_way(line):
    for attempt, reason in (
        (lambda: line.request(B, gate="function"), "cannot skip to function: it is due at solder"),
        (lambda: line.request(B), "takes an operator's sign-off"),
        (lambda: line.sign(A, "pack"), "cannot skip to pack"),
        (lambda: line.sign(A, "function"), "takes a test on the bench"),
        (lambda: line.sign(A, "solder"), "is past solder"),
        (lambda: line.sign(A, "pak"), "did you mean 'pack'"),
        (lambda: line.request("stranger"), "is in no simulated batch"),
    ):
        with pytest.raises(UsageError, match=reason):
            attempt()


def test_a_sign_off_is_for_all_of_its_units_or_none(line):
    with pytest.raises(UsageError, match="is past solder"):
        gates.sign_off(line.store, [B, A], "solder", passed=True, **HERE)
    assert line.where(B) == ("ready", "solder")


def test_a_sign_off_needs_a_name_and_a_failure_needs_a_note(line):
    with pytest.raises(UsageError, match="operator's name is empty"):
        gates.sign_off(line.store, [B], "solder", passed=True, **HERE | {"operator": " "})
    with pytest.raises(UsageError, match="say what is wrong"):
        gates.sign_off(line.store, [B], "solder", passed=False, **HERE)


@pytest.mark.parametrize("verdict", ["ERROR", "ABORTED", "INCOMPLETE"])
def test_a_run_that_judges_nothing_leaves_the_unit_where_it_was(line, verdict):
    line.test(A, verdict)
    assert line.where(A) == ("ready", "function")


@pytest.mark.parametrize(
    "fields",
    [{"context": {}}, {"plan": "custom"}, {"part": "jhd629"}, {"simulated": False}, {"serial": B}],
)
def test_only_the_gates_own_test_of_this_unit_passes_it(line, fields):
    line.sign(B, "solder")
    line.test(A, **fields)
    assert line.where(A) == line.where(B) == ("ready", "function")


def test_a_failure_holds_the_unit_until_rework_sends_it_back(line):
    request = line.request(A)
    line.save(request, "FAIL")
    line.save(request, "PASS")
    assert line.where(A)[0] == "held"
    with pytest.raises(UsageError, match="held until its rework is recorded"):
        line.sign(A, "pack")
    with pytest.raises(UsageError, match="must go back to function or to a gate before it"):
        line.rework(A, "pack")
    line.rework(A, "solder")
    assert line.where(A) == ("ready", "solder")
    line.sign(A, "solder")
    assert line.where(A) == ("ready", "function")


def test_a_pass_from_before_the_rework_is_void_whatever_its_clock_says(line):
    stale = line.request(A)
    line.rework(A, "function")
    line.save(stale, started_at=datetime.now(UTC) + timedelta(days=1))
    assert line.where(A) == ("ready", "function")
    line.test(A, started_at=datetime.now(UTC) - timedelta(days=1))
    assert line.where(A) == ("ready", "pack")


def test_a_failure_anywhere_holds_even_a_released_unit(line):
    line.test(A)
    line.sign(A, "pack")
    line.test_off_the_route(A, "FAIL", simulated=False)
    assert line.where(A) == ("released", None)
    line.test_off_the_route(A, "FAIL", station="line-2", purpose="engineering")
    line.test_off_the_route(A, "PASS")
    assert line.where(A) == ("held", None)
    with pytest.raises(UsageError, match="must go back to function"):
        line.rework(A, "pack")


def test_a_failure_that_arrives_after_the_rework_is_not_mended_by_it(line):
    line.test(A, "FAIL")
    line.rework(A, "function")
    line.test_off_the_route(A, "FAIL", started_at=datetime.now(UTC) - timedelta(hours=1))
    assert line.where(A)[0] == "held"


def test_a_scrapped_unit_never_comes_back(line):
    line.scrap(A)
    for attempt in (lambda: line.request(A), lambda: line.rework(A, "solder")):
        with pytest.raises(UsageError, match="was scrapped"):
            attempt()


@pytest.mark.parametrize("celsius", [None, 25, 47.9, 50.1, float("nan")])
def test_a_hot_test_needs_the_unit_hot_and_within_its_operating_range(store, celsius):
    line = Line(store, FUNCTION | {"temperature": "70 °C"})
    with pytest.raises(UsageError, match="needs the unit at 48 to 50 °C"):
        line.request(A, celsius=celsius)
    assert line.request(A, celsius=49).context["celsius"] == "49"


def test_a_serial_joins_one_batch_in_each_world(line):
    def opening(name, serials, simulated=True):
        part, route = load_part("jhd659"), load_route()
        open_batch(line.store, name, serials, part, route, station="s", simulated=simulated)

    for name, serials, reason in (
        ("B1", ["x"], "already opened"),
        ("B2", ["x", A], "is in batch B1 already"),
        ("B2", ["x", " x"], "listed twice"),
        ("B2", [], "from 1 to 10,000 units"),
    ):
        with pytest.raises(UsageError, match=reason):
            opening(name, serials)
    opening("B1", [A], simulated=False)
    assert gates.next_gate(line.store, A, False)["gate"]["name"] == "parts_acceptance"
    assert line.where(A) == ("ready", "function")


def test_the_history_and_the_yield_keep_what_rework_mended(line):
    line.test(A, "ERROR")
    line.test(A, "FAIL")
    line.rework(A, "function")
    line.test(A)
    steps = unit_history(line.store, A)["steps"]
    assert [(step["what"], step["result"]) for step in steps] == [
        ("joined", None),
        ("signed", "PASS"),
        ("tested", "ERROR"),
        ("tested", "FAIL"),
        ("reworked", None),
        ("tested", "PASS"),
    ]
    gate = batch_status(line.store, line.batch)["gates"][1]
    assert (gate["judged"], gate["failed"], gate["cleared"]) == (1, 1, 1)
