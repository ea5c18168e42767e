"""The users file, guessing, and roles at the terminal."""

import io
import sys
from pathlib import Path

import pytest

from bench.cli import signing
from bench.line import roles
from bench.line.job import Refused, User
from bench.line.roles import FREE_GUESSES, Roles
from bench.records.store import Store
from tests.line.staff import BADGES, PINS, quick_station, users_file
from tests.line.test_loop import write_quick_station
from tests.records.factory import make_run
from tests.support import lcdbench


@pytest.fixture
def typing(monkeypatch):
    write_quick_station('[line]\nusers = "users.toml"\nalarm_failures = 0\n')
    monkeypatch.setattr(roles, "_BADGE_GAP_S", 0)
    monkeypatch.setattr(signing, "WRONG_SECRET_S", 0)

    def run(typed, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        return lcdbench(*arguments)

    return run


@pytest.fixture
def checked(tmp_path):
    with Store(tmp_path / "reports") as store:
        config = quick_station(users=users_file(tmp_path))
        yield lambda: Roles(store, config)


def refusal(action, *arguments):
    with pytest.raises(Refused) as refused:
        action(*arguments)
    return refused.value.cause, refused.value.facts


def test_users_are_added_replaced_and_removed_and_no_secret_is_kept(typing):
    name = '李 "Lee" \\'
    assert typing("4711\nCARD-0042\n", "users", "add", name, "--role", "Engineer").code == 0
    assert typing("\ncard-0042\n", "users", "add", "op1").code == 2
    for typed in ("", "123\n", "\nshort\n"):
        assert typing(typed, "users", "add", "op1").code == 2
    assert typing("4711\n", "users", "add", "op1").code == 0
    text = Path("users.toml").read_text(encoding="utf-8")
    assert '"4711"' not in text
    assert "CARD" not in text.upper()
    assert len({line for line in text.splitlines() if line.startswith("pin")}) == 2
    assert sys.platform == "win32" or Path("users.toml").stat().st_mode & 0o077 == 0
    assert typing("", "users", "remove", "OP1").code == 0
    listed = lcdbench("users", "list", "--json").json
    assert listed == [{"name": name, "role": "engineer", "pin": True, "badge": True}]


def test_a_station_that_has_lost_its_users_file_is_not_open_to_all(typing):
    for command in (("run", "--loop"), ("serve", "--port", 0)):
        printed = typing("A\n", *command)
        assert (printed.code, "lcdbench users add" in printed.err) == (2, True)


def test_wrong_pins_lock_one_name_for_longer_each_time_even_across_a_restart(checked, monkeypatch):
    now = [1e9]
    monkeypatch.setattr(roles.time, "time", lambda: now[0])
    for _ in range(FREE_GUESSES):
        assert refusal(checked().identify, "ENG1", "0000")[0] == "wrong_secret"
    assert checked().identify("op1", PINS["op1"]) == User("op1", "operator")
    for wait in (5, 10):
        assert refusal(checked().identify, "eng1", PINS["eng1"]) == (
            "locked",
            {"seconds": str(wait)},
        )
        now[0] += wait
        assert refusal(checked().identify, "eng1", "0000")[0] == "wrong_secret"
    now[0] += 20
    for _ in range(2):
        assert checked().identify("eng1", PINS["eng1"]).role == "engineer"


def test_a_wrong_badge_keeps_the_next_guess_waiting(checked, monkeypatch):
    waits, guessed = [], checked()
    monkeypatch.setattr(roles.time, "monotonic", lambda: 100.0)
    monkeypatch.setattr(roles.time, "sleep", waits.append)
    assert refusal(guessed.identify, None, PINS["op1"])[0] == "wrong_secret"
    assert guessed.identify(None, "]C0" + BADGES["qc1"].lower()).name == "qc1"
    assert waits == [0, 0.5]


def test_a_user_who_is_removed_loses_their_rights_at_once(checked, typing):
    running, engineer = checked(), [User("eng1", "engineer")]
    assert running.require("job", engineer) == "eng1"
    typing("", "users", "remove", "eng1")
    assert refusal(running.require, "job", engineer) == ("needs_role", {"role": "engineer"})


def test_the_terminal_signs_in_and_limits_retests_as_the_page_does(typing):
    users_file(Path())
    lines = [
        *("A", BADGES["op2"], "A", "/retest once", "/retest twice"),
        *("/user qc1", PINS["qc1"], "/retest twice", "/user", "B"),
    ]
    printed = typing("\n".join(lines), "run", "--loop", "--json", "--fault", "supply_short")
    assert [run["operator"] for run in printed.json["runs"]] == ["op2", "op2", "qc1"]
    assert [r["code"] for r in printed.json["refused"]] == ["sign_in", "needs_role", "sign_in"]
    assert "BADGE" not in printed.out + printed.err
    single = lcdbench("run", "--serial", "a")
    assert (single.code, "needs an inspector" in single.err) == (2, True)


def test_a_correction_needs_its_signers_secret_and_role(typing):
    users_file(Path())
    with Store(Path("reports")) as store:
        store.save(make_run(run_id="r1"))

        def void(name, secret):
            return typing(secret, "correct", "r1", "--void", "--reason", "x", "--operator", name)

        refused = [("op1", PINS["op1"]), ("qc1", BADGES["op1"]), ("qc1", ""), ("nobody", "")]
        assert [void(*each).code for each in refused] == [2] * 4
        assert not store.get("r1").voided
        assert void("QC1", BADGES["qc1"]).code == 0
        assert [made.operator for made in store.get("r1").corrections] == ["qc1"]
