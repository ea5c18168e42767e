"""What the first release opened goes on. Never regenerate its store: it stands for users'."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from bench.records import schema, versions
from bench.records.filter import RunFilter
from bench.records.store import FILE_NAME, Store
from bench.records.sync.exchange import sync
from tests.support import lcdbench

DUMP = Path(__file__).with_name("data") / "under-way-1.sql"
RECORDS = (schema.runs, *schema.ITEM_TABLES, schema.events, schema.journal)


@pytest.fixture
def old(tmp_path):
    (folder := tmp_path / "old").mkdir()
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(DUMP.read_text(encoding="utf-8"))
    return folder


def contents(engine):
    with engine.connect() as connection:
        return {table.name: connection.execute(sa.select(table)).all() for table in RECORDS}


def test_a_lot_a_batch_and_a_campaign_go_on(old):
    def command(*arguments):
        return lcdbench(*arguments, "--reports", old, "--json").json

    lot = command("lot", "run", "L1")
    assert (lot["decision"], [len(unit["runs"]) for unit in lot["sample"]]) == ("accepted", [1, 1])
    assert command("flow", "history", "u2")["state"] == "released"
    assert command("flow", "test", "U1")["flow"]["state"] == "released"
    assert command("reliability", "status", "C1")["state"] == "not begun"


def test_a_store_and_its_server_migrate_whole(old, postgres, monkeypatch, tmp_path):
    url = postgres.new_database()
    file = sa.create_engine(f"sqlite:///{old / FILE_NAME}", poolclass=sa.NullPool)
    server = sa.create_engine(url.replace("://", "+psycopg://"), poolclass=sa.NullPool)
    with monkeypatch.context() as first, server.begin() as connection:
        first.setattr(versions, "REVISIONS", versions.REVISIONS[:1])
        versions.migrate(connection)
        connection.exec_driver_sql("SET LOCAL session_replication_role = replica")  # no guards
        for name, rows in contents(file).items():
            if rows:
                table = schema.metadata.tables[name]
                connection.execute(table.insert(), [row._asdict() for row in rows])
    before = contents(file), contents(server)
    with Store(old) as store, Store(tmp_path / "new") as new:
        assert sync(store, url).sent.runs == 0
        assert (contents(file), contents(server)) == before
        sync(new, url)
        assert list(new.runs()) == list(store.runs())
        assert (store.count(), store.count(RunFilter(serial="u2"))) == (2, 1)
        assert len(store.events("flow_unit", "U1")) == 2
    assert postgres.query(url, "SELECT count(*) FROM labels WHERE unit = 'U2'") == [(1,)]
