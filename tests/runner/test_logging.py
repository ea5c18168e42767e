"""The log on the screen, and the one that a run keeps."""

import logging
from pathlib import Path

from bench import Runner, RunRequest
from bench.core.logs import captured_log
from tests.support import lcdbench, virtual_station


def test_v_shows_the_steps_and_vv_the_traffic():
    Path("station.toml").write_text("[virtual]\ncamera = false", encoding="utf-8")
    quiet, steps, traffic = (
        lcdbench(*words).err
        for words in (["run", "--json"], ["-v", "run", "--json"], ["run", "-vv", "--json"])
    )
    assert quiet == ""
    assert ("check ram: pass" in steps, "*IDN?" in steps) == (True, False)
    assert ("check ram: pass" in traffic, "*IDN?" in traffic) == (True, True)
    assert "INFO" not in lcdbench("lot", "list", "-v").err


def test_only_a_run_that_does_not_pass_keeps_its_log(caplog):
    Path("test_mine.py").write_text("def test_a(rig): rig.logic_current()", encoding="utf-8")
    with Runner(virtual_station(camera=False), tests=[Path("test_mine.py")]) as runner:
        good = runner.run(RunRequest(plan="custom"))
        bad = runner.run(RunRequest(faults=("idd_high",)))
        [log] = [
            runner.store.file(a).read_text("utf-8") for a in bad.attachments if a.name == "log"
        ]
    assert (good.verdict, good.attachments, bad.verdict) == ("PASS", (), "FAIL")
    assert all(line in log for line in ("DEBUG", "check logic_current: fail", "power down"))
    assert [record for record in caplog.records if record.name.startswith("bench")] == []


def test_the_programs_own_settings_hold_and_no_password_is_kept(caplog):
    caplog.set_level("DEBUG", "bench.wanted")
    with captured_log() as log:
        logging.getLogger("bench.wanted").debug("http://me:p@ss@127.0.0.1/video?token=abc&n=1")
        logging.getLogger("bench.other").info("unwanted")
        logging.getLogger("bench.other").warning("always")
    assert [record.name for record in caplog.records] == ["bench.wanted", "bench.other"]
    assert b"http://***@127.0.0.1/video?token=***&n=1" in log()
    assert b"unwanted" in log()
