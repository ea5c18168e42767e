"""The command, as a process."""

import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import closed_port, lcdbench
from tests.web.hosting import PATIENCE_S, Hosted, client

TOKEN = "a-token-for-these-tests"
STUCK = """
import pathlib, time

def test_stuck(rig):
    pathlib.Path("stuck").touch()
    time.sleep(600)
"""


@contextmanager
def serve(*options, command="serve"):
    line = [sys.executable, "-m", "bench", command, "--port", "0", "--token", TOKEN, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(line, **pipes) as process:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            with client(f"{url}/api/v1/") as api:
                api.headers["Authorization"] = f"Bearer {TOKEN}"
                yield process, Hosted(url, None, None, api)
        finally:
            process.kill()


def stop(process, number):
    process.send_signal(number)
    printed = process.communicate(timeout=PATIENCE_S)
    assert (process.returncode, printed) == (0, ("", ""))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_aborts_even_a_check_that_is_stuck(number):
    Path("test_own.py").write_text(STUCK, encoding="utf-8")
    Path("station.toml").write_text("[virtual]\ncamera = false\n", encoding="utf-8")
    with serve("--tests", "test_own.py", "--plan", "custom") as (process, station):
        station.start("A", wait=0).raise_for_status()
        while not Path("stuck").exists():
            assert station.api.get("station?wait=0.1&after=" + station.state()["version"]).json()[
                "busy"
            ]
        stop(process, number)
    [run] = lcdbench("runs", "--json").json
    error = lcdbench("runs", run["run_id"], "--json").json["error"]
    assert (run["verdict"], error["link"], error["fix"]) == ("ABORTED", "stopped", "")


def test_absent_hardware_is_served_with_what_to_check():
    supply = f"TCPIP::127.0.0.1::{closed_port()}::SOCKET"
    text = f'[ftdi]\nurl = "ftdi://ftdi:232h:ABSENT/1"\n[supply]\nresource = "{supply}"\n'
    Path("station.toml").write_text(text, encoding="utf-8")
    with serve() as (process, station):
        assert station.start("A").json()["error"]["code"] == "no_part"
        station.api.patch("station/job", json={"part": "jhd659"}).raise_for_status()
        problem = station.state_when(lambda state: not state["opening"])["problem"]
        assert problem["link"] in ("ft232h", "supply")
        assert problem["fix"]
        run = station.start("A").json()
        assert (run["verdict"], run["simulated"]) == ("ERROR", False)
        assert station.start("B", faults=["pin_open"]).status_code == 422
        page = station.api.get(station.url).text
        assert "fault-dialog" not in page
        assert 'class="badge"' not in page
        stop(process, signal.SIGTERM)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        printed = lcdbench("serve", "--port", taken.getsockname()[1])
    assert (printed.code, "--port 0" in printed.err) == (2, True)
