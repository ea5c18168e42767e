"""A failure counts only if it repeats."""

import pytest

from bench.checks.electrical.contacts import suspect_pins
from bench.records.request import RunRequest
from bench.runner.listener import Listener
from bench.runner.runner import Runner
from benchmarks import bounces
from tests.electrical.plan import electrical_runner, only_defect, run
from tests.support import outputs_on, virtual_station


class BusChanges(Listener):
    """How many there had been as each check began."""

    def __init__(self, runner):
        self._circuit, self.before = runner.virtual.circuit, {}

    def check_started(self, check):
        self.before[check.name] = self._circuit.contacts.changes


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    with electrical_runner(tmp_path_factory.mktemp("reports")) as runner:
        yield runner


@pytest.fixture(scope="module")
def before(runner):
    runner.listener = changes = BusChanges(runner)
    run(runner, "stray_pulse:at=1000")
    runner.listener = Listener()
    return changes.before


@pytest.fixture
def bounce(before):
    """In the RAM test's second pass."""
    return lambda pin: f"contact_bounce:pin={pin},after={before['ram'] + 700}"


def seat(runner, serial, *faults):
    return runner.run(RunRequest(serial=serial, faults=faults, seed=1, retest_reason="reseated"))


@pytest.mark.parametrize("pin", ["DB0", "DB3", "DB7", "RS", "RW", "E"])
def test_a_contact_that_lifts_is_an_error_that_names_it(runner, bounce, pin):
    done = run(runner, bounce(pin))
    assert outputs_on(runner.virtual) == []
    assert (done.verdict, done.defects) == ("ERROR", ())
    assert pin in done.facts["unconfirmed_pins"]
    assert pin in done.error.message
    assert "Reseat" in done.error.fix


def test_a_stray_pulse_in_the_ram_test_is_never_a_fail(runner, before):
    runs = (run(runner, f"stray_pulse:after={before['ram'] + 700 + n}") for n in range(20))
    disturbed = next(done for done in runs if done.verdict != "PASS")
    assert (disturbed.verdict, disturbed.defects) == ("ERROR", ())
    assert "E" in disturbed.facts["unconfirmed_pins"]


def test_a_seeded_sample_of_moments(runner):
    runs = list(bounces.disturbed_runs(runner, 8, seed=2, parts=("jhd659",)))
    assert [(asked.faults, bounces.what_is_wrong(done)) for asked, done in runs] == [
        (asked.faults, "") for asked, _ in runs
    ]
    assert any(done.verdict == "ERROR" for _, done in runs)


def test_a_contact_that_closes_during_the_diagnosis_is_not_an_open_pin(runner, before):
    after = before["bus_lines"]
    done = run(runner, f"contact_bounce:pin=DB3,after={after},changes=0,ms=800")
    assert (done.verdict, done.facts["unconfirmed_pins"]) == ("ERROR", ["DB3"])


@pytest.mark.parametrize(("pin", "until"), [("VSS", 0.36), ("A", 0.6)])
def test_a_supply_contact_that_lifts_for_a_moment_fails_no_module(runner, pin, until):
    faults = [f"contact_bounce:pin={pin},at={until * n / 6},changes=0,ms=70" for n in range(1, 6)]
    verdicts = {run(runner, fault).verdict for fault in faults}
    assert "ERROR" in verdicts
    assert "FAIL" not in verdicts


def test_a_bounce_does_not_hide_a_stuck_bit(runner, bounce):
    assert run(runner, "ram_stuck", bounce("DB1")).verdict == "ERROR"
    assert only_defect(run(runner, "ram_stuck")).kind == "ram_stuck"


def test_the_third_such_seating_of_one_unit_fails_it(tmp_path, bounce):
    with electrical_runner(tmp_path) as runner:
        assert seat(runner, "U1", bounce("DB3")).verdict == "ERROR"
        assert seat(runner, "U2", bounce("DB6")).verdict == "ERROR"
        assert seat(runner, "u1", bounce("DB3")).verdict == "ERROR"
        defect = only_defect(seat(runner, "U1", bounce("DB3")))
        assert outputs_on(runner.virtual) == []
    assert (defect.kind, defect.where) == ("intermittent", {"pin": "DB3"})


def test_a_pin_that_lifts_on_several_units_is_the_nests(tmp_path, bounce, caplog):
    with electrical_runner(tmp_path) as runner:
        runs = [seat(runner, serial, bounce("DB3")) for serial in ("A", "A", "B", "C", "A")]
    assert {done.verdict for done in runs} == {"ERROR"}
    assert ["In this nest, DB3" in done.error.fix for done in runs] == [0, 0, 0, 1, 1]
    assert "In this nest, DB3" in caplog.text


def test_a_bounce_in_a_users_own_test_is_not_a_defect(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "def test_mine(lcd):\n    for _ in range(60):\n        lcd.initialise()\n", "utf-8"
    )
    station = virtual_station(camera=False)
    with Runner(station, tmp_path, tests=[tmp_path / "test_mine.py"]) as runner:
        done = runner.run(RunRequest(plan="custom", faults=("contact_bounce:pin=E,after=1000",)))
    assert (done.verdict, done.defects) == ("ERROR", ())
    assert "Reseat" in done.error.fix


def test_a_bounce_while_a_screen_is_written_is_no_dot_fault(tmp_path):
    with Runner(virtual_station(), tmp_path) as runner:
        runner.listener = changes = BusChanges(runner)
        assert run(runner, "stray_pulse:at=1000").verdict == "PASS"
        done = run(runner, f"contact_bounce:pin=DB2,after={changes.before['dots'] + 20}")
    assert (done.verdict, done.defects, done.facts["unconfirmed_pins"]) == ("ERROR", (), ["DB2"])
    assert "a screen for the camera" in done.error.message


@pytest.mark.parametrize(
    ("wanted", "read", "pins"),
    [
        (b"\x55\x55\xaa", b"\x5d\x5d\xaa", ("DB3",)),
        (b"\x55\xaa", b"\xaa\xba", ("DB4",)),
        (b"\x55\xaa", b"\xff\xff", ("E", "VDD", "VSS")),
        (b"\x55\xaa", b"\xaa\xaa", ("RS", "RW", "E")),
        (b"\x04", b"\x05", ("DB0", "RW", "E")),
        (bytes(9), b"\x10\x10\x10\x01\x0a\x01\x0a\x01\x0a", ("DB4",)),
        (b"\x00\x01\x00\x01", b"\x01\x00\x01\x00", ("DB0", "RS", "RW", "E")),
        (b"", b"", ()),
    ],
)
def test_the_bytes_point_to_a_pin(wanted, read, pins):
    assert suspect_pins(wanted, read) == pins
