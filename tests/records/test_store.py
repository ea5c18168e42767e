import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta, timezone

import numpy as np
import pytest
import sqlalchemy as sa

from bench.core.errors import BenchError, UsageError
from bench.records import rows, schema
from bench.records.filter import RunFilter
from bench.records.model import Attachment, Event, Run, Verdict
from bench.records.store import FILE_NAME, Store
from tests.records.factory import START, make_defect, make_event, make_run
from tests.records.samples import awkward_run
from tests.support import ROOT

NO_ITEMS = {"measurements": (), "defects": (), "checks": (), "attachments": ()}


def begin(store, run):
    store.begin(run.model_copy(update=NO_ITEMS | {"verdict": Verdict.RUNNING}))


def python(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, text=True, **pipes)


def test_every_field_of_the_model_has_a_column():
    items = {table.name: table for table in schema.ITEM_TABLES}
    derived = {"corrections", "voided", "disputed", "same_module_as"}
    assert derived < set(schema.labels.c.keys())
    assert set(Run.model_fields) == set(rows.RUN_COLUMNS) | set(items) | derived
    assert set(Event.model_fields) == set(schema.events.c.keys()) - {"rank"}
    for name, table in items.items():
        model = type(getattr(awkward_run(), name)[0])
        assert set(model.model_fields) == set(table.c.keys()) - {"run", "position"}


def test_a_run_comes_back_whole_with_limits_as_numbers(store):
    run = awkward_run()
    store.save(run)
    assert store.get(run.run_id) == run
    with closing(sqlite3.connect(store.reports / FILE_NAME)) as database:
        query = "SELECT max, typeof(max) FROM measurements WHERE name = 'idd' AND at = '{}'"
        assert database.execute(query).fetchall() == [(6e-4, "real")]


def test_numpy_values_in_facts_are_saved_as_plain_ones(store):
    store.save(awkward_run(facts={"n": np.int64(3), "levels": np.array([0.5])}))
    assert store.latest().facts == {"n": 3, "levels": [0.5]}


def test_items_show_as_they_are_added_and_finish_brings_the_rest(store):
    run = awkward_run()
    begin(store, run)
    for item in (*run.measurements[:3], run.defects[0], run.checks[0], run.attachments[0]):
        store.add(run.run_id, item)
    with Store(store.reports) as other:
        seen = other.get(run.run_id)
    assert (seen.verdict, seen.measurements) == (Verdict.RUNNING, run.measurements[:3])
    store.finish(run)
    assert store.get(run.run_id) == run


def test_finish_takes_a_revised_item_and_loses_no_added_one(store):
    run = make_run()
    begin(store, run)
    for item in (*run.measurements, *run.checks):
        store.add(run.run_id, item)
    revised = (run.checks[0].model_copy(update={"outcome": "error"}), *run.checks[1:])
    store.finish(run.model_copy(update={"measurements": (), "checks": revised}))
    saved = store.get(run.run_id)
    assert (saved.measurements, saved.checks) == (run.measurements, revised)


def test_a_kill_loses_no_measurement_and_leaves_no_pass(store):
    script = """if True:
        import sys, pathlib
        from bench.records.store import Store
        from tests.records.factory import make_run
        store, run = Store(pathlib.Path(sys.argv[1])), make_run(measurements=())
        store.begin(run)
        sample = make_run().measurements[0]
        for n in range(10**6):
            store.add(run.run_id, sample.model_copy(update={"value": float(n)}))
            print(n, flush=True)
    """
    with python(script, store.reports) as child:
        confirmed = [child.stdout.readline() for _ in range(150)]
        child.kill()
        confirmed += child.stdout.readlines()
    elsewhere = make_run(1, nest=2)
    store.begin(elsewhere)

    [run_id] = store.abort_open_runs("line-1", 1)

    run = store.get(run_id)
    assert run.verdict is Verdict.ABORTED
    assert run.error.fix
    assert [m.value for m in run.measurements[: len(confirmed)]] == list(map(int, confirmed))
    assert store.get(elsewhere.run_id).verdict is Verdict.RUNNING


def test_the_verdict_is_synced_and_items_are_not(store):
    run, levels = make_run(), []
    begin(store, run)

    def note(connection):
        levels.append(connection.connection.execute("PRAGMA synchronous").fetchone()[0])

    sa.event.listen(store.database._engine, "commit", note)
    store.add(run.run_id, run.measurements[0])
    store.finish(run)
    normal, full = 1, 2
    assert levels == [normal, full]


def test_the_store_refuses_to_change_a_finished_run(store):
    run = make_run(verdict="FAIL")
    store.save(run)
    passed = run.model_copy(update={"verdict": Verdict.PASS})
    for change in (store.save, store.begin, store.finish):
        with pytest.raises(BenchError):
            change(passed)
    with pytest.raises(BenchError, match="never changed"):
        store.add(run.run_id, run.measurements[0])
    with pytest.raises(BenchError):
        store.add("never-begun", run.measurements[0])
    assert list(store.runs()) == [run]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE runs SET verdict = 'PASS'",
        "UPDATE runs SET verdict = 'RUNNING'",
        "DELETE FROM runs",
        "INSERT OR REPLACE INTO runs SELECT * FROM runs",
        "UPDATE measurements SET value = 0",
        "INSERT OR REPLACE INTO measurements SELECT * FROM measurements",
        "DELETE FROM defects",
        "UPDATE events SET kind = 'x'",
        "INSERT OR REPLACE INTO events SELECT * FROM events",
        "DELETE FROM journal",
    ],
)
def test_the_database_itself_refuses_too(store, statement):
    store.save(make_run(verdict="FAIL"))
    store.append(make_event())
    refused = pytest.raises(sqlite3.IntegrityError, match="never changed")
    with closing(sqlite3.connect(store.reports / FILE_NAME)) as database, refused:
        database.execute(statement)


def test_processes_create_and_fill_one_store_at_once(tmp_path):
    script = """if True:
        import sys, pathlib
        from bench.records.store import Store
        from tests.records.factory import make_run
        print("ready", flush=True)
        for line in sys.stdin:
            with Store(pathlib.Path(line.strip())) as store:
                run = make_run()
                store.begin(run.model_copy(update={"measurements": ()}))
                for measurement in run.measurements:
                    store.add(run.run_id, measurement)
                store.finish(run)
            print("alembic" in sys.modules, flush=True)
    """
    with python(script) as one, python(script) as two, python(script) as three:
        children = (one, two, three)
        assert [child.stdout.readline() for child in children] == ["ready\n"] * 3
        for attempt in range(8):
            for child in children:
                print(tmp_path / str(attempt), file=child.stdin, flush=True)
            assert [child.stdout.readline() for child in children] == ["False\n"] * 3
            with Store(tmp_path / str(attempt)) as store:
                assert [run.measurements for run in store.runs()] == [make_run().measurements] * 3


def test_threads_share_a_store(store):
    def test_unit(number):
        run = make_run(number)
        begin(store, run)
        for item in run.measurements:
            store.add(run.run_id, item)
        store.finish(run)
        return store.get(run.run_id) == run

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(test_unit, range(12)))


def test_reading_creates_nothing_and_sees_a_store_that_appears(store):
    assert (store.summaries(), store.count(), store.counts("lot")) == ([], 0, {})
    assert (list(store.runs()), store.events("lot"), store.latest()) == ([], [], None)
    assert store.abort_open_runs("line-1", 1) == []
    assert not store.reports.exists()
    with Store(store.reports) as writer:
        writer.save(make_run())
    assert store.count() == 1


@pytest.fixture
def filled(store):
    tokyo = timezone(timedelta(hours=9))
    store.save_all(
        [
            make_run(3, serial="a_1", lot="L2", simulated=False, context={"gate": "function"}),
            make_run(0, serial="A%1", lot="L1", rev="B", run_id="r1"),
            make_run(1, serial="AB1", lot="L1", defects=[make_defect("spot")], run_id="r10"),
            make_run(
                serial="007",
                verdict="ERROR",
                run_id="r11",
                started_at=(START + timedelta(minutes=2)).astimezone(tokyo),
            ),
        ]
    )
    return store


@pytest.mark.parametrize(
    ("which", "serials"),
    [
        ({}, ["A%1", "AB1", "007", "a_1"]),
        ({"serial": "7"}, []),
        ({"serial": ["007", *map(str, range(40_000))]}, ["007"]),
        ({"serial": []}, []),
        ({"lot": "L1", "rev": "B"}, ["A%1"]),
        ({"verdict": (Verdict.FAIL, Verdict.ERROR)}, ["AB1", "007"]),
        ({"simulated": False}, ["a_1"]),
        ({"search": "%"}, ["A%1"]),
        ({"search": "A_"}, ["a_1"]),
        ({"defect": "spot"}, ["AB1"]),
        ({"context": {"gate": "function"}}, ["a_1"]),
        ({"context": {"gate": "aging"}}, []),
        (
            {"since": START + timedelta(minutes=1), "until": START + timedelta(minutes=3)},
            ["AB1", "007"],
        ),
    ],
)
def test_filters(filled, which, serials):
    which = RunFilter(**which)
    assert [run.serial for run in filled.runs(which)] == serials
    assert [run.serial for run in filled.run_rows(which)] == serials
    assert [run.serial for run in filled.summaries(which)] == serials[::-1]
    assert filled.count(which) == len(serials)


def test_pages_counts_and_streams(filled):
    assert [run.serial for run in filled.summaries(limit=2, offset=1)] == ["007", "AB1"]
    assert filled.counts("lot") == {None: 1, "L1": 2, "L2": 1}
    assert [(row.serial, row.kind) for row in filled.defect_rows()] == [("AB1", "spot")]
    filled.save(awkward_run())
    values = [row.value for row in filled.value_rows(names="idd")]
    assert values == [*(make_run(n).value("idd") for n in (0, 1, 3)), 9e-4]


def test_a_run_is_found_by_the_start_of_its_id(filled):
    assert filled.find("r1").serial == "A%1"
    assert filled.find("2026").serial == "a_1"
    with pytest.raises(UsageError, match="more than one"):
        filled.find("r")
    for nothing in ("", "%", "x"):
        with pytest.raises(UsageError, match="no run"):
            filled.find(nothing)


def test_a_serial_is_looked_up_by_index_and_streams_need_no_sort(filled):
    plans = []

    def explain(connection, cursor, statement, parameters, *_):
        steps = cursor.connection.execute(f"EXPLAIN QUERY PLAN {statement}", parameters)
        plans.append(" ".join(step[3] for step in steps))

    sa.event.listen(filled.database._engine, "before_cursor_execute", explain)
    filled.summaries(RunFilter(serial="007", part="jhd659", simulated=True))
    list(filled.value_rows(RunFilter(part="jhd659")))
    filled.summaries(RunFilter(disputed=True, simulated=True))
    filled.summaries(RunFilter(repeated=True, simulated=True))
    filled.events("flow_unit", "u7", simulated=True)
    assert not any("SCAN labels" in plan or "SCAN rare" in plan for plan in plans[2:])
    assert "events_by_key" in plans[4]
    assert "labels_by_unit" in plans[0]
    assert all("TEMP B-TREE FOR ORDER BY" not in plan for plan in plans[:2])


def test_events_keep_their_order_and_are_added_once(store):
    first, second = make_event(kind="opened"), make_event(kind="closed", at=START - timedelta(1))
    store.append(first, second, make_event("L2", simulated=False))
    store.append(first)
    with pytest.raises(BenchError):
        store.append(make_event("L3"), first.model_copy(update={"kind": "other"}))
    assert store.events("lot", "L1") == [first, second]
    assert store.keys("lot", simulated=True) == ["L1"]


def test_paths_stay_in_the_reports_folder(store, tmp_path):
    (tmp_path / "outside.jpg").write_bytes(b"x")
    store.reports.mkdir()
    for path in ("../outside.jpg", str(tmp_path / "outside.jpg")):
        assert store.file(Attachment(name="x", kind="frame", path=path, media_type="")) is None
    folders = {store.folder(run_id) for run_id in ("..", "../x", "a/b", "a_b", "", "NUL")}
    assert len(folders) == 6
    assert {folder.resolve().parent for folder in folders} == {store.reports.resolve() / "runs"}
