"""Records as table rows, and the statements that a station's store and the server share.

A run's rows are one dictionary: the columns of `runs`, and a list of rows for each item table.
"""

import hashlib
import json
import secrets
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from bench.records import labels
from bench.records.model import Run, Verdict
from bench.records.schema import ITEM_TABLES, events, journal, runs

Rows = dict[str, Any]
Fetch = Callable[[sa.Executable], Iterable[Any]]

RUN_COLUMNS = tuple(name for name in runs.c.keys() if name != "id")  # noqa: SIM118


def from_run(run: Run) -> Rows:
    recorded = {*RUN_COLUMNS, *(table.name for table in ITEM_TABLES)}
    return run.model_dump(include=recorded, warnings=False) | {"verdict": run.verdict.value}


def read_runs(fetch: Fetch, which: sa.ColumnElement[bool]) -> dict[int, Rows]:
    """The rows of a few hundred runs at most, as they were recorded, by their local id."""
    found: dict[int, Rows] = {
        row[0]: dict(zip(RUN_COLUMNS, row[1:], strict=True)) | {t.name: [] for t in ITEM_TABLES}
        for row in fetch(sa.select(runs).where(which))
    }
    for table in ITEM_TABLES if found else ():
        columns = list(table.c)[2:]
        names = [column.name for column in columns]
        query = sa.select(*columns, table.c.run).where(table.c.run.in_(list(found)))
        for row in fetch(query.order_by(table.c.run, table.c.position)):
            found[row[-1]][table.name].append(dict(zip(names, row, strict=False)))
    return found


def open_run(connection: sa.Connection, rows: Rows) -> int:
    """Insert a run as RUNNING, whatever its verdict: only an open run takes items."""
    head = {name: rows[name] for name in RUN_COLUMNS} | {"verdict": Verdict.RUNNING.value}
    key: Any = connection.execute(runs.insert(), head).inserted_primary_key
    for table in ITEM_TABLES:
        insert_items(connection, table, key[0], rows[table.name])
    return int(key[0])


def insert_items(
    connection: sa.Connection, table: sa.Table, run: int, items: Sequence[Rows], start: int = 0
) -> None:
    if items:
        numbered = [item | {"run": run, "position": n} for n, item in enumerate(items, start)]
        connection.execute(table.insert(), numbered)


def seal_run(connection: sa.Connection, run: int, rows: Rows, known_digest: str = "") -> None:
    """Give an open run its verdict. From here on the database refuses to change it."""
    head = {name: rows[name] for name in RUN_COLUMNS}
    connection.execute(runs.update().where(runs.c.id == run), head)
    enter(connection, "run", rows["run_id"], known_digest or digest(rows))
    labels.follow_run(connection, rows["run_id"])


def insert_event(connection: sa.Connection, row: Rows, digest: str) -> None:
    connection.execute(events.insert(), row)
    enter(connection, "event", row["event_id"], digest)
    labels.follow_event(connection, row["stream"], row["key"])


def enter(connection: sa.Connection, kind: str, key: str, digest: str) -> None:
    entry = {"kind": kind, "key": key, "digest": digest, "token": secrets.token_hex(12)}
    connection.execute(journal.insert(), entry)


def digest(rows: Rows) -> str:
    """Taken once, where a record is made. It tells two records that share an id apart."""
    return hashlib.sha256(json.dumps(rows, default=str).encode()).hexdigest()[:24]
