"""The file itself: its versions, and what happens when it or its disk is not as it should be."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.script import ScriptDirectory

from bench.core.errors import BenchError
from bench.records import versions
from bench.records.model import Verdict
from bench.records.store import FILE_NAME, Store
from tests.records.factory import make_run

DATA = Path(__file__).with_name("data")


def execute(reports, script):
    reports.mkdir(exist_ok=True)
    with closing(sqlite3.connect(reports / FILE_NAME)) as database:
        database.executescript(script)


def contents(reports):
    """The -shm file is SQLite's shared memory, and holds no data."""
    return {f.name: f.read_bytes() for f in reports.iterdir() if not f.name.endswith("-shm")}


def definitions(reports):
    with closing(sqlite3.connect(reports / FILE_NAME)) as database:
        found = database.execute("SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL")
        return {name: re.sub(r"\s", "", sql) for name, sql in found}


def contains(whole, part):
    """Whether everything in `part` is in `whole`. A later release may add keys."""
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


def test_a_format_1_store_opens_whole(tmp_path):
    """Never regenerate these two files: they stand for the stores that users have."""
    execute(tmp_path, (DATA / "format-1.sql").read_text(encoding="utf-8"))
    expected = json.loads((DATA / "format-1.json").read_text(encoding="utf-8"))
    with Store(tmp_path) as store:
        assert contains([run.to_json() for run in store.runs()], expected["runs"])
        assert contains([event.to_json() for event in store.events("lot")], expected["events"])
        assert len(store.abort_open_runs("line-1", 1)) == 1
        store.save(make_run(9))
        assert store.count() == len(expected["runs"]) + 1


def test_a_fresh_store_is_what_the_migrations_build(store, tmp_path):
    store.save(make_run())
    engine = sa.create_engine(f"sqlite:///{tmp_path / FILE_NAME}", poolclass=sa.NullPool)
    with engine.begin() as connection:
        versions.migrate(connection)
    assert definitions(store.reports) == definitions(tmp_path)
    scripts = ScriptDirectory(str(versions.MIGRATIONS)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == versions.REVISIONS


@pytest.mark.parametrize("fails", [False, True])
def test_an_older_store_is_migrated_whole_or_not_at_all(store, tmp_path, monkeypatch, fails):
    run = make_run()
    store.save(run)
    store.close()
    scripts = shutil.copytree(versions.MIGRATIONS, tmp_path / "100% migrations")
    (scripts / "versions" / "next.py").write_text(
        f"from alembic import op\nrevision, down_revision = 'next', {versions.REVISIONS[-1]!r}\n"
        "def upgrade():\n    op.execute('CREATE TABLE notes (text)')\n"
        + "    op.execute('SELECT * FROM absent')\n"
        * fails,
        encoding="utf-8",
    )
    with monkeypatch.context() as newer:
        newer.setattr(versions, "MIGRATIONS", scripts)
        newer.setattr(versions, "REVISIONS", (*versions.REVISIONS, "next"))
        if fails:
            with pytest.raises(BenchError):
                Store(store.reports)
        else:
            with Store(store.reports) as migrated:
                assert migrated.get(run.run_id) == run
    assert ("notes" in definitions(store.reports)) is not fails
    copies = list((store.reports / "backups").iterdir())
    assert len(copies) == (not fails)
    for copy in copies:  # which the release before can open
        copy.rename(tmp_path / FILE_NAME)
        with Store(tmp_path) as earlier:
            assert earlier.get(run.run_id) == run


@pytest.mark.parametrize("killed", [False, True], ids=["closed", "left_with_a_log"])
def test_a_newer_store_is_refused_byte_for_byte(store, tmp_path, killed):
    store.save(make_run())
    execute(store.reports, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(BenchError, match="newer release"):
        store.save(make_run(1))
    if not killed:
        store.close()
    newer = shutil.copytree(store.reports, tmp_path / "newer #1?")
    before = contents(newer)
    assert (f"{FILE_NAME}-wal" in before) is killed
    with pytest.raises(BenchError, match="newer release") as refusal:
        Store(newer)
    assert "Upgrade" in refusal.value.fix
    assert contents(newer) == before


def test_a_foreign_file_is_refused_untouched(tmp_path):
    execute(tmp_path / "sqlite", "CREATE TABLE runs (miles)")
    (tmp_path / "text").mkdir()
    (tmp_path / "text" / FILE_NAME).write_text("serial,verdict\n" * 50, encoding="utf-8")
    for reports in (tmp_path / "sqlite", tmp_path / "text"):
        before = contents(reports)
        with pytest.raises(BenchError, match="not an lcdbench store"):
            Store(reports)
        assert contents(reports) == before


def test_a_truncated_store_is_a_clear_error(store, command):
    store.save_all(make_run(n) for n in range(30))
    store.close()
    file = store.reports / FILE_NAME
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    code, _, err = command("runs")
    assert code == 3
    assert "damaged" in err
    assert "Traceback" not in err


def test_a_full_disk_is_an_error_that_leaves_no_pass(store):
    run = make_run()
    store.begin(run)
    long = run.measurements[0].model_copy(update={"name": "long", "detail": "x" * 50_000})

    def set_room(pages):
        with store.database.read() as connection:
            connection.exec_driver_sql(f"PRAGMA max_page_count = {pages}")

    set_room(1)  # SQLite keeps the pages that it has, and answers as a full disk makes it
    with pytest.raises(BenchError, match="disk is full"):
        store.add(run.run_id, long)
    with pytest.raises(BenchError, match="disk is full") as error:
        store.finish(run.model_copy(update={"measurements": (*run.measurements, long)}))
    assert error.value.link == "store"
    assert store.get(run.run_id).verdict is Verdict.RUNNING
    set_room(10**6)
    store.abort_open_runs(run.station, run.nest)
    assert store.get(run.run_id).measurements == run.measurements


def test_a_reports_folder_that_cannot_be_made_is_a_clear_error(tmp_path):
    (tmp_path / "file").touch()
    with Store(tmp_path / "file" / "reports") as store, pytest.raises(BenchError, match="reports"):
        store.save(make_run())


def test_a_store_that_is_deleted_in_mid_run_gives_no_verdict(store):
    run = make_run()
    store.begin(run)
    shutil.rmtree(store.reports)
    with pytest.raises(BenchError, match="removed or replaced"):
        store.finish(run)
