"""Backup and restore: nothing finished is missing, nothing here is lost, and no secret leaves."""

import random
import shutil
import sqlite3
import threading
import zipfile
from contextlib import chdir, closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from bench.checks.doctor.devices import check_store
from bench.checks.doctor.findings import Findings
from bench.checks.doctor.records import check_backups
from bench.records import snapshots
from bench.records.filter import RunFilter
from bench.records.model import Attachment
from bench.records.store import FILE_NAME, Store
from bench.station.backup import archive, schedule
from bench.station.backup.redaction import without_secrets
from bench.station.config import load_station
from bench.station.lock import own_station
from tests.records.factory import make_event, make_run
from tests.support import ROOT, lcdbench

STATION = 'name = "line-1"  # by the door\npart = "parts/mine.toml"\ntests = "checks"\n[virtual]\n'
FILES = {
    "station.toml": STATION,
    "parts/mine.toml": 'extends = "../base.toml"\n',
    "base.toml": 'extends = "jhd659"\n',
    "route.toml": '[[gate]]\nname = "ict"\n',
    "calibration/jhd659.json": "{}",
    "checks/test_mine.py": "def test_mine(): ...\n",
}
STORE = Path("reports", FILE_NAME)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def tree(folder=Path()):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def held(reports="reports"):
    with Store(Path(reports)) as store:
        return list(store.runs()), store.events("lot")


def add(numbers, **fields):
    with Store(Path("reports")) as store:
        store.save_all(make_run(number, **fields) for number in numbers)


def with_picture(number, verdict):
    path = f"runs/{number}/frame.jpg"
    write({f"reports/{path}": verdict})
    picture = Attachment(name="frame", kind="frame", path=path, media_type="image/jpeg")
    add([number], verdict=verdict, attachments=[picture])


@pytest.fixture
def backup(tmp_path):
    """Works in a station's folder, and gives the name of its backup, which is not taken yet."""
    (tmp_path / "station").mkdir()
    (tmp_path / "empty").mkdir()
    with chdir(tmp_path / "station"):
        write(FILES)
        add(range(20))
        with_picture(20, "FAIL")
        with_picture(21, "PASS")
        with Store(Path("reports")) as store:
            store.append(make_event())
        yield tmp_path / "line.zip"


def test_a_station_comes_back_on_an_empty_machine(backup):
    assert lcdbench("backup", backup).code == 0
    before = held()
    with chdir("../empty"):
        assert lcdbench("restore", backup, "--check").code == 0
        assert tree() == {}
        assert lcdbench("restore", backup).code == 0
        assert held() == before
        found = {name: data.decode() for name, data in tree().items() if FILE_NAME not in name}
        assert found == FILES | {"reports/runs/20/frame.jpg": "FAIL"}
        with closing(sqlite3.connect(STORE)) as store, pytest.raises(sqlite3.Error, match="never"):
            store.execute("DELETE FROM runs")


def test_in_mid_shift_every_finished_run_is_in_it_and_no_open_one(backup):
    finished, started, stop = [], threading.Event(), threading.Event()

    def work_a_shift(store):
        while not stop.is_set():
            run = make_run(100 + len(finished))
            store.begin(run.model_copy(update={"measurements": (), "checks": ()}))
            store.add(run.run_id, run.measurements[0])
            store.finish(run)
            finished.append(run)
            started.set()

    with Store(Path("reports")) as store:
        store.begin(make_run(99, nest=2))
        shift = threading.Thread(target=work_a_shift, args=[store])
        shift.start()
        started.wait()
        due = list(finished)
        code = lcdbench("backup", backup).code
        stop.set()
        shift.join()
    with chdir("../empty"):
        assert (code, lcdbench("restore", backup).code) == (0, 0)
        restored = held()[0][22:]
    assert len(restored) >= len(due)
    assert restored == finished[: len(restored)]


def test_a_truncated_or_altered_backup_is_refused_and_changes_nothing(backup):
    lcdbench("backup", backup)
    whole, rng = backup.read_bytes(), random.Random(1)
    spoilt = [whole[:n] for n in (0, 10, len(whole) // 2, len(whole) - 1)] + [whole + b"\n"]
    for place in (0, 10, *rng.sample(range(len(whole)), 20), *range(-120, 0, 10)):
        spoilt.append(bytearray(whole))
        spoilt[-1][place] ^= 1
    with zipfile.ZipFile(backup, "a") as repacked:
        repacked.writestr("station/extra.toml", "")
    spoilt.append(backup.read_bytes())
    Path("station.toml").unlink()
    before = tree()
    for data in spoilt:
        backup.write_bytes(data)
        assert lcdbench("restore", backup).code == 2
    assert tree() == before


@pytest.mark.parametrize(
    "name", ["station/../x", "/x", "station//x", "station/a\\..\\x", "station/C:x", "other/x"]
)
def test_no_member_lands_outside_its_folder(backup, name):
    lcdbench("backup", backup)
    with zipfile.ZipFile(backup) as good, archive.writing(Path("../odd.zip")) as odd:
        odd.writestr(archive.MANIFEST, good.read(archive.MANIFEST))
        odd.writestr(name, "x")
    printed = lcdbench("restore", "../odd.zip")
    assert (printed.code, "has no place" in printed.err) == (2, True)


def test_newer_records_and_a_changed_station_file_stay(backup):
    lcdbench("backup", backup)
    with chdir("../empty"):
        add([500, 501])
        write({"station.toml": "[virtual]\n"})
        result = lcdbench("restore", backup, "--json").json
        assert (len(held()[0]), result["records"]["runs"]) == (24, 22)
        assert Path("station.toml").read_text(encoding="utf-8") == "[virtual]\n"
        assert Path(result["kept"]["station.toml"]).read_text(encoding="utf-8") == STATION
        assert lcdbench("restore", backup, "--json").json["records"]["runs"] == 0


def zero(page):
    with STORE.open("r+b") as file:
        file.seek(4096 * page)
        file.write(bytes(4096))


def test_any_zeroed_page_that_is_in_use_is_found():
    add(range(3), facts={"long": "x" * 10_000})
    whole, unnoticed = STORE.read_bytes(), 0
    with closing(sqlite3.connect(STORE)) as store:
        [(unused,)], dump = store.execute("PRAGMA freelist_count"), list(store.iterdump())
    for page in range(len(whole) // 4096):
        STORE.write_bytes(whole)
        zero(page)
        if not snapshots.damage(STORE):
            unnoticed += 1
            with closing(sqlite3.connect(STORE)) as store:
                assert list(store.iterdump()) == dump
    assert unnoticed <= unused
    zero(5)
    findings = Findings()
    check_store(Path("reports"), findings)
    [finding] = findings.found
    assert (finding.status, "lcdbench restore" in finding.fix) == ("broken", True)


@pytest.mark.parametrize("share", [0, 0.3, 0.6, 0.99])
def test_a_damaged_store_is_kept_and_its_newer_records_saved(backup, share):
    lcdbench("backup", backup)
    old, copy = held()[0], backup.read_bytes()
    add(range(30, 50))
    every = held()[0]
    zero(int(share * STORE.stat().st_size // 4096))
    damaged = STORE.read_bytes()
    assert (lcdbench("backup", backup).code, backup.read_bytes()) == (3, copy)
    with own_station(load_station(), Path("reports")):
        assert "a station is using it" in lcdbench("restore", backup).err
    result = lcdbench("restore", backup, "--json").json
    runs, saved = held()[0], result["salvaged"]
    assert Path(result["damaged"]).read_bytes() == damaged
    assert runs[:22] == old
    assert all(run in every for run in runs)
    assert len(runs) + len(saved["lost"]) == len(every) or saved["gaps"]
    assert saved["records"] >= (15 if share else 0)


def test_a_backup_replaces_only_an_older_backup(backup):
    assert lcdbench("backup", "route.toml").code == 2
    assert [lcdbench("backup", backup).code for _ in range(2)] == [0, 0]
    shutil.rmtree("reports")
    add([1])
    assert "holds 22 runs" in lcdbench("backup", backup).err


def test_no_secret_is_in_it(backup):
    hooks = """
[sync]
server = "postgresql://bench:SECRET1@127.0.0.1/qa?password=SECRET2"
# the old password was: postgresql://bench:SECRET3@127.0.0.1/qa
# PIN: SECRET4
[line]
users = "users.toml"
start_key = "Enter"
[[line.hooks]]
name = "mes"
when = "after"
url = "http://127.0.0.1/hook/SECRET5SECRET5SECRET5?key=SECRET6"
token_variable = "MES_TOKEN"
[[line.hooks]]
name = "print"
when = "after"
command = ["curl", "-u", "me:SECRET7", "-pSECRET8", "route.toml"]
[[line.hooks]]
name = "drop"
when = "after"
python = "mine:send"
options = { folder = "out", API-Key = "SECRET9", headers = ["Authorization: Bearer SECRET10"] }
"""
    nest_2 = '[ftdi]\n[camera]\ndevice = "rtsp://admin:SEC@RET11@127.0.0.1/live?token=SECRET12"\n'
    write({"station.toml": STATION + hooks, "nest2.toml": nest_2})
    write({"users.toml": '[[users]]\npin = "SECRET"\n', "checks/.env": "SECRET", "a.env": "SECRET"})
    assert "sync.server in station.toml" in lcdbench("backup", backup).out
    with zipfile.ZipFile(backup) as file:
        assert [name for name in file.namelist() if b"RET" in file.read(name)] == []
    with chdir("../empty"):
        assert "the users in users.toml" in lcdbench("restore", backup).out
        config = load_station()
        assert "# by the door" in config.path.read_text(encoding="utf-8")
    assert config.sync.server.get_secret_value() == "postgresql://bench@127.0.0.1/qa"
    mes, printer, drop = config.line.hooks
    assert (config.line.start_key, mes.token_variable) == ("Enter", "MES_TOKEN")
    assert printer.command == ("curl", "-u", "REMOVED", "REMOVED", "route.toml")
    assert drop.options["folder"] == "out"


@pytest.mark.parametrize("template", sorted((ROOT / "bench" / "station").glob("*.toml")))
def test_a_station_file_with_no_secret_is_copied_as_it_is(template):
    Path("station.toml").write_text(template.read_text(encoding="utf-8"), encoding="utf-16")
    assert without_secrets(Path("station.toml")) == (Path("station.toml").read_bytes(), [])


def test_a_file_from_outside_the_folder_is_set_beside_it(backup):
    write({"../shared.toml": 'extends = "jhd659"\n', "base.toml": 'extends = "../shared.toml"\n'})
    lcdbench("backup", backup)
    Path("../shared.toml").unlink()
    [(original, spare)] = lcdbench("restore", backup, "--json").json["kept"].items()
    assert (Path(original).exists(), Path(spare).name) == (False, "shared.toml")


def test_the_schedule_keeps_the_newest_and_any_that_hold_more(backup):
    write({"station.toml": STATION + '[backup]\nfolder = "copies"\nevery = "1 h"\nkeep = 2\n'})
    config, now = load_station(), datetime.now(UTC)

    def copies_after(hours):
        schedule.back_up_if_due(config, Path("reports"), now + timedelta(hours=hours))
        return [manifest.runs for manifest in schedule.earlier_backups(config).values()]

    def doctor_says():
        check_backups(config, findings := Findings())
        return findings.found[0].status

    assert doctor_says() == "warning"
    assert [copies_after(hours) for hours in (0, 0.5, 2)] == [[22], [22], [22, 22]]
    assert doctor_says() == "ok"
    add([30])
    assert copies_after(4) == [22, 23]
    shutil.rmtree("reports")
    add([1])
    assert [copies_after(hours) for hours in (6, 8, 10)][-1] == [22, 23, 1, 1]


def test_a_scheduled_backup_that_fails_is_logged(backup, caplog, monkeypatch):
    write({"station.toml": STATION + '[backup]\nfolder = "route.toml/copies"\n'})
    logged = threading.Event()
    monkeypatch.setattr(caplog.handler, "emit", lambda record: logged.set())
    with schedule.scheduled_backups(load_station(), Path("reports")):
        assert logged.wait(120)


def test_the_copy_from_before_a_migration_restores():
    Path("reports").mkdir()
    with closing(sqlite3.connect(STORE)) as old:
        old.executescript((ROOT / "tests/records/data/format-1.sql").read_text(encoding="utf-8"))
    with Store(Path("reports")) as store:
        runs = store.count(RunFilter())
    [copy] = Path("reports/backups").iterdir()
    assert copy.name.startswith("r0001-")
    assert lcdbench("restore", copy, "--reports", "again").code == 0
    assert len(held("again")[0]) == runs
