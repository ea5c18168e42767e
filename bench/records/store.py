"""A station's store of runs and events."""

from collections.abc import Iterable
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from bench.core.errors import BenchError
from bench.records import folders, labels, rows, schema
from bench.records.database import Database
from bench.records.model import (
    Attachment,
    CheckResult,
    Defect,
    Event,
    Measurement,
    Problem,
    Run,
    Verdict,
)
from bench.records.queries import Queries
from bench.records.schema import events, journal, runs

FILE_NAME = folders.STORE_NAME
Item = Measurement | Defect | CheckResult | Attachment

# The columns by which `finish` knows an item that was added earlier.
_IDENTITY = {
    schema.measurements: ("name", "at"),
    schema.defects: ("kind", "where"),
    schema.checks: ("name",),
    schema.attachments: ("path",),
}
_INTERRUPTED = Problem(
    link="station",
    message="the program ended before this run did",
    fix="Test the unit again; this run says nothing about it.",
)


def _appending(table: sa.Table) -> sa.Insert:
    run = sa.select(runs.c.id).where(runs.c.run_id == sa.bindparam("run_id")).scalar_subquery()
    last = sa.select(sa.func.max(table.c.position)).where(table.c.run == run).scalar_subquery()
    return table.insert().inline().values(run=run, position=sa.func.coalesce(last + 1, 0))


_APPEND: dict[type[Item], sa.Insert] = {
    Measurement: _appending(schema.measurements),
    Defect: _appending(schema.defects),
    CheckResult: _appending(schema.checks),
    Attachment: _appending(schema.attachments),
}


class Store(Queries):
    """Threads and processes may share it. Nothing is created until the first write.

    Whatever goes wrong with the disk or the file raises BenchError("store", ...).
    """

    def __init__(self, reports: Path) -> None:
        super().__init__(Database(reports / FILE_NAME))
        self.reports = reports

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def folder(self, run_id: str) -> Path:
        """Where the run's files go. Whoever writes the first of them makes the folder."""
        return folders.run_folder(self.reports, run_id)

    def file(self, attachment: Attachment) -> Path | None:
        """The attachment's file, if it is still on this disk."""
        return folders.attachment_file(self.reports, attachment)

    def begin(self, run: Run) -> None:
        """Open a run. It is RUNNING until `finish` or `abort_open_runs`."""
        with self.database.write() as connection:
            rows.open_run(connection, rows.from_run(run))
            labels.follow_run(connection, run.run_id)

    def add(self, run_id: str, item: Item) -> None:
        """Add to an open run. On return, the item survives a kill."""
        with self.database.write(synced=False) as connection:
            connection.execute(_APPEND[type(item)], {**vars(item), "run_id": run_id})

    def set_conditions(self, run_id: str, position: int, at: dict[str, float | str]) -> None:
        """Give a measurement of an open run the conditions that tell it from a later one."""
        table = schema.measurements
        run = sa.select(runs.c.id).where(runs.c.run_id == run_id).scalar_subquery()
        change = table.update().where(table.c.run == run, table.c.position == position)
        with self.database.write(synced=False) as connection:
            connection.execute(change.values(at=at))

    def finish(self, run: Run) -> None:
        """Close an open run as given, and sync it to the disk. No item that was added is lost."""
        final = _finished(run)
        with self.database.write() as connection:
            found = rows.read_runs(connection.execute, runs.c.run_id == run.run_id)
            if not found:
                raise BenchError("store", f"run {run.run_id} was never begun")
            [(key, saved)] = found.items()
            if saved["verdict"] != Verdict.RUNNING:
                raise BenchError("store", f"run {run.run_id} has already ended {saved['verdict']}")
            for table in schema.ITEM_TABLES:
                _complete(connection, table, key, saved[table.name], list(final[table.name]))
            rows.seal_run(connection, key, final)

    def save(self, run: Run) -> None:
        """Save a whole finished run."""
        self.save_all([run])

    def save_all(self, finished: Iterable[Run]) -> None:
        """Save finished runs in one transaction."""
        with self.database.write() as connection:
            for final in map(_finished, finished):
                rows.seal_run(connection, rows.open_run(connection, final), final)

    def abort_open_runs(self, station: str, nest: int) -> list[str]:
        """Mark what a killed process left as ABORTED, and return the ids. Own the nest first."""
        left = sa.and_(schema.IS_OPEN, runs.c.station == station, runs.c.nest == nest)
        if not list(self.database.rows(sa.select(runs.c.id).where(left))):
            return []
        ending = {"verdict": Verdict.ABORTED.value, "error": _INTERRUPTED.model_dump()}
        with self.database.write() as connection:
            found = rows.read_runs(connection.execute, left)
            for key, saved in found.items():
                rows.seal_run(connection, key, saved | ending)
        return [saved["run_id"] for saved in found.values()]

    def append(self, *new: Event) -> None:
        """Add events, all or none, synced to the disk. An exact repeat of one is ignored."""
        with self.database.write() as connection:
            for event in new:
                _append(connection, event)


def _finished(run: Run) -> rows.Rows:
    if run.verdict is Verdict.RUNNING:
        raise ValueError(f"run {run.run_id} has no verdict yet")
    return rows.from_run(run)


def _complete(
    connection: sa.Connection,
    table: sa.Table,
    run: int,
    saved: list[rows.Rows],
    final: list[rows.Rows],
) -> None:
    """Make the table hold the final items, and after them any saved ones that those leave out."""

    def identity(item: rows.Rows) -> str:
        return repr([item[name] for name in _IDENTITY[table]])

    if saved == final[: len(saved)]:
        rows.insert_items(connection, table, run, final[len(saved) :], len(saved))
        return
    given = set(map(identity, final))
    left_out = [item for item in saved if identity(item) not in given]
    connection.execute(table.delete().where(table.c.run == run))
    rows.insert_items(connection, table, run, final + left_out)


def _append(connection: sa.Connection, event: Event) -> None:
    row = event.model_dump()
    digest = rows.digest(row)
    same_id = sa.and_(journal.c.kind == "event", journal.c.key == event.event_id)
    if connection.scalar(sa.select(journal.c.digest).where(same_id)) == digest:
        return
    # A hybrid logical clock: the time, unless a slow or reset clock would put effect before cause.
    peers = sa.and_(events.c.stream == event.stream, events.c.simulated == event.simulated)
    last = connection.scalar(sa.select(sa.func.max(events.c.rank)).where(peers)) or 0
    rank = max(last + 1, round(event.at.timestamp() * 1e6))
    rows.insert_event(connection, row | {"rank": rank}, digest)
