"""Hooks of each kind, against receivers that these tests start."""

import csv
import json
import re
import socket
import subprocess
import sys
import threading
import tomllib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from bench.core.errors import FileError
from bench.line.hooks.calls import HookDown, HookRefusal, call
from bench.line.hooks.examples import csv_drop, zpl_label
from bench.line.job import Refused
from bench.quality.lots.opening import Delivery, open_lot
from bench.records.store import Store
from bench.station.hook_settings import HookSettings
from tests.line.receiver import Receiver
from tests.line.test_loop import write_quick_station
from tests.line.test_rules import HERE, JOB, PART, Station
from tests.records.factory import make_run
from tests.support import ROOT, lcdbench, virtual_station
from tests.web.test_serve import serve

AWKWARD = '=007 "$HOME"; %PATH% ^XZ~JA 模块 {0}'
MODULE = """
import json, os, sys, time

def keep(run, name):
    print("chatter")
    seen = [run["serial"], os.environ["LCDBENCH_SERIAL"], os.environ.get("LCDBENCH_TOKEN")]
    with open(name, "w") as file:
        json.dump(seen, file)

refuse = lambda run: "not on\\nthe order"
crash = lambda run: 1 / 0
leave = lambda run: sys.exit(0)
hang = lambda run: time.sleep(600)

if __name__ == "__main__":
    keep(json.load(sys.stdin), sys.argv[1])
"""


@pytest.fixture
def receiver():
    with Receiver() as bound:
        yield bound


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "reports") as opened:
        yield opened


def after(**keys):
    return {"name": "mes", "when": "after", "timeout": "120 s", **keys}


def before(if_down="refuse", **keys):
    return after(**keys) | {"when": "before", "if_down": if_down}


def as_toml(*hooks):
    tables = ("".join(f"{k} = {json.dumps(v)}\n" for k, v in hook.items()) for hook in hooks)
    return "".join(f"[[line.hooks]]\n{table}" for table in tables)


@pytest.mark.parametrize(
    "kind",
    [
        {"python": "mine:keep", "options": {"name": "seen.json"}},
        {"python": "installed", "options": {"name": "seen.json"}},
        {"command": [sys.executable, "mine.py", "seen.json"]},
    ],
)
def test_a_serial_stays_text_and_our_token_stays_ours(kind, monkeypatch):
    folder = Path("station")
    (folder / "mine-1.dist-info").mkdir(parents=True)
    (folder / "mine-1.dist-info/METADATA").write_text("Name: mine\n")
    (folder / "mine-1.dist-info/entry_points.txt").write_text(
        "[lcdbench.hooks]\ninstalled = mine:keep"
    )
    (folder / "mine.py").write_text(MODULE)
    monkeypatch.setenv("LCDBENCH_TOKEN", "ours")
    call(HookSettings(**after(**kind)), {"serial": AWKWARD}, folder)
    assert json.loads((folder / "seen.json").read_text()) == [AWKWARD, AWKWARD, None]


@pytest.mark.parametrize(
    ("kind", "error", "said"),
    [
        ({"python": "mine:refuse"}, HookRefusal, "^not on the order$"),
        ({"python": "mine:crash"}, HookDown, "ZeroDivisionError"),
        ({"python": "mine:leave"}, HookDown, "SystemExit"),
        ({"python": "mine:hang", "timeout": "50 ms"}, HookDown, "within 0.05 s"),
        ({"command": ["./absent"]}, HookDown, "cannot be run"),
    ],
)
def test_a_hook_that_refuses_is_told_from_one_that_is_broken(kind, error, said):
    Path("mine.py").write_text(MODULE)
    with pytest.raises(error, match=said):
        call(HookSettings(**after(**kind)), {"serial": "A"}, Path())


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (409, {"reason": "not on the order"}, "hook"),
        (200, {"allow": False, "reason": "not on the order"}, "hook"),
        (302, {}, "hook_down"),
        (401, {}, "hook_down"),
        (500, {}, "hook_down"),
    ],
)
def test_a_refused_serial_is_not_tested_and_takes_no_place(store, receiver, status, body, cause):
    station = Station(store, hooks=[before(url=receiver.url)])
    open_lot(store, Delivery("L1", "acme", PART, size=3), **HERE)
    receiver.answer, events = lambda _: (status, body), store.events("lot")
    with receiver.up(), pytest.raises(Refused, match=body.get("reason", str(status))) as refused:
        station.test(AWKWARD, job=replace(JOB, lot="L1"))
    assert (refused.value.cause, receiver.serials) == (cause, [AWKWARD])
    assert store.events("lot") == events != []


def test_the_station_file_says_what_happens_while_the_hook_is_down(store, receiver):
    assert Station(store, hooks=[before(url=receiver.url)]).refusal("A") == "hook_down"
    run = Station(store, hooks=[before("test", url=receiver.url)]).test("A")
    assert run.context == {"hooks_down": "mes"}


def test_a_single_run_passes_the_hooks_once_and_its_replay_does_not(receiver, monkeypatch):
    monkeypatch.setenv("MES_TOKEN", "s3cret")
    monkeypatch.setattr("bench.line.hooks.station_hooks.FLUSH_S", 120)
    results = after(url=receiver.url, name="results", token_variable="MES_TOKEN")
    write_quick_station(as_toml(before(url=receiver.url), results))
    receiver.answer = lambda document: (200, {"allow": document["serial"] != "stolen"})
    with receiver.up():
        assert lcdbench("run", "--serial", "stolen").code == 2
        printed = lcdbench("run", "--serial", "007", "--record", "--json", "-vv")
        assert lcdbench("replay", printed.json["run_id"]).code == 0
    assert receiver.serials == ["stolen", "007", "007"]
    record, headers = receiver.asked[-1]
    assert record == printed.json
    assert (headers["Idempotency-Key"], headers["Authorization"]) == (
        record["run_id"],
        "Bearer s3cret",
    )
    assert "s3cret" not in printed.err


def test_a_record_that_is_rejected_holds_up_its_own_unit_alone(store, receiver):
    store.save(make_run(99, serial="before the hook was set up", **HERE))
    station = Station(store, hooks=[after(url=receiver.url, verdicts=["pass", "FAIL"])])
    [delivery] = station.line.hooks.deliveries
    assert delivery.count().waiting == 0
    for serial in "ABCD":
        station.test(serial)
    station.test("A", "FAIL", retest_reason="audit")
    station.test("E", "ERROR")
    store.save(make_run(98, serial="synced", station="other", simulated=True))
    receiver.answer = lambda document: (200 if document["serial"] == "D" else 422, "no")
    with receiver.up():
        assert [delivery.send().waiting for _ in range(2)] == [5, 4]
        assert [run["verdict"] for run, _ in receiver.asked if run["serial"] == "A"] == ["PASS"] * 2
        receiver.asked.clear()
        receiver.answer = lambda _: (204, "")
        assert (delivery.send().waiting, delivery.backlog.message) == (0, "")
    assert sorted(receiver.serials) == list("AABC")
    assert [run["verdict"] for run, _ in receiver.asked if run["serial"] == "A"] == ["PASS", "FAIL"]


def test_with_the_receiver_down_and_the_station_killed_every_result_arrives(receiver):
    write_quick_station(as_toml(after(url=receiver.url)))
    released = threading.Event()
    with serve() as (process, station):
        runs = [station.start("down").json()]
        while not (backlog := station.state()["hooks"][0])["message"]:
            station.api.get("station", params={"after": station.state()["version"], "wait": 0.1})
        assert backlog["waiting"] == 1
        assert "cannot be reached" in station.api.get(f"{station.url}/sync").text
        receiver.answer = lambda _: (200 if released.wait() else 500, {})
        with receiver.up():
            runs.append(station.start("hanging").json())
            receiver.wait_until(len)
            runs.append(station.start("meanwhile", faults=["supply_short"]).json())
            process.kill()
            process.wait()
            released.set()
            assert lcdbench("hooks", "--json").json[0]["waiting"] == 3
            with (
                Store(Path("reports")) as store,
                Station(store, hooks=[after(url=receiver.url)]).line,
            ):
                receiver.wait_until(lambda got: len(got) == 4)
    assert [run["verdict"] for run in runs] == ["PASS", "PASS", "FAIL"]
    assert {run["run_id"]: run for run, _ in receiver.asked} == {run["run_id"]: run for run in runs}
    assert lcdbench("hooks", "--send").code == 0


def test_the_csv_example_writes_one_file_a_run_with_no_formula():
    run = make_run(serial=AWKWARD, verdict="FAIL").to_json()
    with pytest.raises(FileNotFoundError):
        csv_drop(run, "drop")
    Path("drop").mkdir()
    for _ in range(2):
        csv_drop(run, "drop")
    [file] = Path("drop").iterdir()
    [row] = csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines())
    assert (row["serial"], row["verdict"]) == (f"'{AWKWARD}", "FAIL")


def test_the_examples_start_without_the_heavy_libraries():
    code = "import sys, bench.line.hooks.examples; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "bench.records.folders" in loaded
    assert {"sqlalchemy", "pydantic", "numpy"}.isdisjoint(loaded)


def test_the_label_example_prints_only_a_fresh_pass_and_no_command_from_a_serial():
    now = datetime.now(UTC)
    fresh = make_run(serial=AWKWARD).to_json() | {"finished_at": now.isoformat()}
    late = {"finished_at": (now - timedelta(hours=2)).isoformat()}
    with socket.create_server(("127.0.0.1", 0)) as printer:
        for other in (late, {"verdict": "FAIL"}, {"purpose": "reference"}, {"same_module_as": "A"}):
            zpl_label(fresh | other | {"serial": "no"}, *printer.getsockname(), within=3600)
        zpl_label(fresh, *printer.getsockname(), within=3600)
        with printer.accept()[0] as connection, connection.makefile() as stream:
            label = stream.read()
    assert (label.count("^XZ"), label.count("~")) == (1, 0)
    assert bytes.fromhex(re.search(r"\^FD(.*?)\^FS", label)[1].replace("_", "")).decode() == AWKWARD


@pytest.mark.parametrize(
    ("hook", "said"),
    [
        (after(), "give one of"),
        (after(command="print.sh label"), "each word"),
        (after(url="mes.example/s3cret"), "address like"),
        (after(url="https://me:s3cret@mes.example"), "token_variable"),
        (after(url="https://mes.example", token_variable="s3cret/+="), "name of"),
        (after(url="https://mes.example", when="before"), "if_down"),
        (before(python="a:b", verdicts="PASS"), "verdicts goes with"),
    ],
)
def test_a_bad_hook_names_its_place_and_no_secret(hook, said):
    with pytest.raises(FileError, match=f"line.hooks.1.*{said}") as error:
        virtual_station({"line": {"hooks": [hook]}})
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize("page", ["line.md", "hooks.md", "roles.md", "unattended.md"])
def test_the_manuals_settings_are_accepted(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    tables = [tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL)]
    assert [virtual_station(table).line for table in tables]
