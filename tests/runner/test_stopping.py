"""Signals, kills and a full disk, on real processes."""

import builtins
import gc
import json
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bench.records.request import RunRequest
from bench.runner import stopping
from bench.runner.check_tracker import CheckTracker
from bench.runner.listener import Listener
from bench.runner.runner import Runner
from tests.support import lcdbench, outputs_on, virtual_station

WAITING = """
import atexit, sys, time
import pytest

def test_first(rig, measure):
    rig.light()
    measure("before", 1.0)

def test_waits(rig, clock, station):
    switch_off = rig.power_down
    def power_down():
        switch_off()
        modes = [station.supply.channel(n).mode() for n in (1, 2, 3)]
        open("outputs.txt", "w").write(" ".join(modes))
    rig.power_down = power_down
    open("ready", "w").close()
    {wait}

def test_last(rig):
    pass
"""
COMMANDS = {
    "lcdbench": ["bench", "run", "custom", "--tests", "test_mine.py", "--realtime"],
    "pytest": ["pytest", "-p", "bench.plugin", "test_mine.py", "--realtime"],
}


def start(command, wait="clock.sleep(600)"):
    Path("station.toml").write_text("[virtual]\ncamera = false", encoding="utf-8")
    Path("test_mine.py").write_text(WAITING.format(wait=wait), encoding="utf-8")
    process = subprocess.Popen(
        [sys.executable, "-m", *COMMANDS[command]], stdout=subprocess.DEVNULL
    )
    while not Path("ready").exists():
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.05)
    return process


def only_run():
    [summary] = lcdbench("runs", "--json").json
    return lcdbench("runs", summary["run_id"], "--json").json


@pytest.mark.parametrize(
    ("command", "number", "wait"),
    [
        ("lcdbench", signal.SIGINT, "clock.sleep(600)"),
        ("lcdbench", signal.SIGTERM, "time.sleep(600)"),
        ("pytest", signal.SIGINT, "time.sleep(600)"),
        ("pytest", signal.SIGTERM, "clock.sleep(600)"),
    ],
)
def test_a_signal_turns_the_outputs_off_and_saves_aborted(command, number, wait):
    with start(command, wait) as process:
        process.send_signal(number)
        assert process.wait(60) == 3
    run = only_run()
    assert (run["verdict"], run["measurements"][0]["name"]) == ("ABORTED", "before")
    assert Path("outputs.txt").read_text(encoding="utf-8") == "off off off"


def test_the_next_start_closes_a_killed_run_and_keeps_its_measurements():
    with start("lcdbench") as process:
        busy = lcdbench("run", "--json")
        assert (busy.code, only_run()["verdict"]) == (3, "RUNNING")
        process.kill()
    with Runner() as runner:
        runner.warm_up(RunRequest())
    run = only_run()
    assert (run["verdict"], run["measurements"][0]["name"]) == ("ABORTED", "before")


def test_abort_from_another_thread_ends_one_run_and_not_the_next():
    class Button(Listener):
        armed = True

        def check_started(self, check):
            if check.name == "ram" and self.armed:
                self.armed = False
                pressing = threading.Thread(target=runner.abort)
                pressing.start()
                pressing.join()

    with Runner(virtual_station(camera=False), listener=Button()) as runner:
        first = runner.run(RunRequest())
        assert (outputs_on(runner.virtual), runner.virtual.violations) == ([], [])
        second = runner.run(RunRequest())
    assert (first.verdict, first.defects, second.verdict) == ("ABORTED", (), "INCOMPLETE")


FILLS_THE_DISK = """
import resource, signal
def test_a(rig, measure):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    for n in range({before}):
        measure("x", n, at={{"n": n}})
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    for n in range({after}):
        measure("y", n, at={{"n": n}})
"""


@pytest.mark.parametrize(("before", "after"), [(3, 3), (3, 0)])
def test_a_disk_that_takes_no_more_gives_error(before, after):
    Path("station.toml").write_text("[virtual]\ncamera = false", encoding="utf-8")
    Path("test_mine.py").write_text(FILLS_THE_DISK.format(before=before, after=after), "utf-8")
    command = [sys.executable, "-m", "bench", "run", "custom", "--tests", "test_mine.py", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"], result["error"]["link"]) == (3, "ERROR", "store")
    assert "Traceback" not in done.stderr
    saved = only_run()
    assert (saved["verdict"], len(saved["measurements"])) == ("RUNNING", before)


def test_a_stuck_check_is_interrupted_where_there_is_no_pthread_kill(monkeypatch):
    monkeypatch.delattr(signal, "pthread_kill", raising=False)
    monkeypatch.setattr(stopping, "GRACE_S", 0.01)
    stop = stopping.Stop()

    def stuck_check():
        signal.raise_signal(signal.SIGINT)
        for _ in range(3000):
            time.sleep(0.01)

    with stop.listening(), stop.interruptible(), pytest.raises(KeyboardInterrupt):
        stuck_check()
    assert stop.reason == "Ctrl-C"


@pytest.mark.parametrize("fault", ["camera_blur", "usb_unplug:at=1.2"])
def test_the_frames_of_a_stopped_run_are_let_go_after_the_next(tmp_path, caplog, fault):
    caplog.set_level("ERROR", "pyftdi")  # a captured warning would keep its exception
    gc.collect()
    before = sum(isinstance(each, CheckTracker) for each in gc.get_objects())
    gc.disable()
    try:
        with Runner(virtual_station(), tmp_path) as runner:
            verdicts = [runner.run(RunRequest(faults=f)).verdict for f in ((fault,), ())]
        after = sum(isinstance(each, CheckTracker) for each in gc.get_objects())
    finally:
        gc.enable()
    assert verdicts == ["ERROR", "PASS"]
    assert after <= before


HANGS_AT_THE_END = """
import builtins, time
import pytest

@pytest.fixture(scope="session")
def tidy():
    yield
    builtins.events.append("tidied")

@pytest.fixture(scope="session")
def hangs():
    yield
    if "aborted" not in builtins.events:
        builtins.events.append("aborted")
        builtins.abort()
        {hang}

def test_a(rig, measure, tidy, hangs):
    rig.light()
    measure("x", 1)
"""


@pytest.mark.parametrize(
    ("hang", "in_main_thread"),
    [
        ("pass", True),
        ("time.sleep(600)", True),
        ("while True: time.sleep(0.01)", False),
        ("builtins.switched_off.wait()", False),
    ],
)
def test_an_abort_in_the_last_teardown_ends_aborted(monkeypatch, hang, in_main_thread):
    monkeypatch.setattr(stopping, "TEARDOWN_GRACE_S", 0.5)
    Path("test_mine.py").write_text(HANGS_AT_THE_END.format(hang=hang), encoding="utf-8")
    events, switched_off = [], threading.Event()
    with Runner(virtual_station(camera=False), tests=[Path("test_mine.py")]) as runner:
        given = {"events": events, "abort": runner.abort, "switched_off": switched_off}
        for name, value in given.items():
            monkeypatch.setattr(builtins, name, value, raising=False)
        if in_main_thread:
            first = runner.run(RunRequest(plan="custom"))
        else:
            with ThreadPoolExecutor(1) as pool:
                running = pool.submit(runner.run, RunRequest(plan="custom"))
                while not events or outputs_on(runner.virtual):
                    time.sleep(0.01)
                switched_off.set()
                first = running.result()
        assert (first.verdict, outputs_on(runner.virtual)) == ("ABORTED", [])
        assert (events, runner.interrupted) == (["aborted", "tidied"], False)
        second = runner.run(RunRequest(plan="custom"))
    assert (second.verdict, second.value("x")) == ("PASS", 1)
