"""`lcdbench run --loop`, from a pipe, a file and a terminal."""

import io
import json
import os
import sys
import threading
from functools import partial
from pathlib import Path

import pytest

from bench.cli import loop as loop_module
from bench.cli.keyboard import ScanProofOperator
from bench.records.request import Question
from bench.runner.runner import Runner
from tests.support import lcdbench
from tests.web.hosting import all_but


def write_quick_station(more=""):
    waivers = "".join(f"{name} = {json.dumps(why)}\n" for name, why in all_but().items())
    text = f"[virtual]\ncamera = false\n[waivers]\n{waivers}{more}"
    Path("station.toml").write_text(text, "utf-8")


@pytest.fixture(autouse=True)
def _quick_station():
    write_quick_station()


@pytest.fixture
def loop(monkeypatch):
    def run(typed, *options):
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed) if isinstance(typed, str) else typed)
        return lcdbench("run", "--loop", *options)

    return run


def verdicts(printed):
    return [(run["serial"], run["verdict"]) for run in printed.json["runs"]]


def test_piped_serials_give_one_document(loop):
    printed = loop("\ufeff007\r\n\n008\r", "--json", "--lot", "L1")
    assert (printed.code, verdicts(printed)) == (0, [("007", "PASS"), ("008", "PASS")])
    assert printed.json["shift"]["first_pass_yield"] == 1
    assert [run["lot"] for run in lcdbench("runs", "--json").json] == ["L1", "L1"]


def test_a_list_saved_as_utf_16_reads_the_same(loop):
    printed = loop(io.TextIOWrapper(io.BytesIO("007\r\n模块\r\n".encode("utf-16"))), "--json")
    assert verdicts(printed) == [("007", "PASS"), ("模块", "PASS")]


def test_a_double_scan_is_one_run_even_after_an_error(loop):
    printed = loop("A\nA\n", "--json", "--fault", "usb_unplug")
    assert (printed.code, verdicts(printed)) == (3, [("A", "ERROR")])


def test_a_retest_takes_a_reason_that_no_scan_can_give(loop):
    printed = loop("A\nB\nA\nC\nB\n/retest reseated\nC\tcleaned\n", "--json")
    reasons = [(run["serial"], run["retest_reason"]) for run in printed.json["runs"]]
    assert reasons == [("A", None), ("B", None), ("C", None), ("B", "reseated"), ("C", "cleaned")]
    assert [refusal["serial"] for refusal in printed.json["refused"]] == ["A", "B"]
    assert printed.code == 2


def test_unlabelled_units_are_numbered_and_a_retest_keeps_the_number(loop):
    write_quick_station("[line]\nunlabelled = true\n")
    printed = loop("/next\n\n/retest cleaned\n/next\n", "--json")
    numbers = [(run["serial"][-4:], run["retest_reason"]) for run in printed.json["runs"]]
    assert numbers == [("0001", None), ("0001", "cleaned"), ("0002", None)]


def test_a_module_left_in_the_nest_is_no_pass_until_it_is_signed_for(loop, monkeypatch):
    first = loop("A\n", "--json").json["runs"][0]["run_id"]
    monkeypatch.setattr("bench.quality.unchanged.first_run_of_module", lambda *_: first)
    held = loop("B\n")
    assert (held.code, "SAME MODULE" in held.err, " PASS " in held.err) == (2, True, False)
    signed = loop("B\n/another\n", "--operator", "op1", "--json")
    assert (signed.code, signed.json["runs"][0]["same_module_as"]) == (0, None)


def test_the_alarm_stops_the_list_until_it_is_acknowledged(loop):
    printed = loop("A\nB\nC\nD\n/ack\nE\n/quit\nF\n", "--json", "--fault", "supply_short")
    assert (printed.code, [serial for serial, _ in verdicts(printed)]) == (1, list("ABCE"))
    assert [(r["serial"], r["code"]) for r in printed.json["refused"]] == [("D", "alarm")]


def test_a_garbled_line_is_refused_alone_and_never_reaches_the_terminal(loop):
    printed = loop("A\x1b[2J\n/what\n[red]B\n")
    assert (printed.code, printed.err.count("NOT TESTED")) == (2, 2)
    assert "\x1b" not in printed.err
    assert "SIMULATED   PASS   [red]B" in printed.err


@pytest.mark.parametrize("options", [("--serial", "A"), ("--fault", "nope"), ("--gate", "nope")])
def test_bad_options_end_it_before_any_scan(loop, options):
    assert loop("A\n", *options).code == 2
    assert lcdbench("runs", "--json").json == []


if hasattr(os, "openpty"):

    @pytest.fixture
    def terminal():
        keys, line = os.openpty()
        with os.fdopen(line, encoding="utf-8") as stream:
            yield stream, lambda text: os.write(keys, text.encode())
        os.close(keys)

    def test_a_scan_in_mid_run_starts_no_run(loop, terminal, monkeypatch):
        (stream, scan), run = terminal, Runner.run

        def scanned_meanwhile(runner, request):
            scan("A\nB\n")
            return run(runner, request)

        def leave(*_):
            if threading.current_thread() is threading.main_thread():  # not the report's writer
                scan("/quit\n")

        monkeypatch.setattr(Runner, "run", scanned_meanwhile)
        monkeypatch.setattr("bench.cli.loop.wording.explanation", lambda run: leave() or "")
        scan("A\n")
        printed = loop(stream, "--json")
        assert verdicts(printed) == [("A", "PASS")]
        assert [(r["serial"], r["code"]) for r in printed.json["refused"]] == [("B", "busy")]

    def test_enter_tests_a_seated_module_which_must_then_come_out(loop, terminal, monkeypatch):
        write_quick_station("[line]\nunlabelled = true\n[fixture]\nnest_switch = true\n")
        (stream, press), sense, seen = terminal, loop_module.sense_module, []

        def operator(runner, part):
            seat = partial(runner.session.virtual.seat, part, seed=1)
            steps = (seat, "\n", "/next\n", runner.virtual.remove, seat, "/next\n", "/quit\n")
            step = steps[len(seen)]
            seen.append(runner.line.nest.state)
            press(step) if isinstance(step, str) else step()
            sense(runner, part)
            sense(runner, part)

        monkeypatch.setattr(loop_module, "sense_module", operator)
        printed = loop(stream, "--json")
        assert seen == [None, "seated", "tested", "tested", "empty", "seated", "tested"]
        assert [serial[-1] for serial, _ in verdicts(printed)] == ["1", "2"]
        assert [refusal["code"] for refusal in printed.json["refused"]] == ["remove_first"]
        assert printed.err.count("A module is seated") == 2

    def test_no_scan_and_nothing_typed_early_answers_a_prompt(terminal, monkeypatch):
        (stream, scan), replies = terminal, iter(["Y123", "", "n", "A7", "", "y"])

        class Screen(io.StringIO):
            def flush(self):
                scan(next(replies) + "\n")

        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", stream)
            patch.setattr(sys, "stderr", Screen())
            scan("y\n")
            assert ScanProofOperator().checklist("Look", [Question("a", "Whole?")]) == [False]
            ScanProofOperator().instruct(Question("b", "Close the lid."))
        assert list(replies) == []
