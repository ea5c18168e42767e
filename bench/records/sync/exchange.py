"""Copying records from one journal to another, exactly once. Both directions work alike.

The receiver keeps the mark of how far it has come, and moves it in the transaction that stores the
records. So an interrupted transfer repeats nothing, and a receiver that is restored from a backup
gets its old mark back with its old data. A mark is an entry's random token, so a sender that was
restored, replaced or copied does not find it, and offers its journal again from the start.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Protocol

import sqlalchemy as sa

from bench.records import counters, rows
from bench.records.schema import ITEM_TABLES, events, journal, marks, runs
from bench.records.store import Store
from bench.records.sync.server import Server

OFFERED = 500  # journal entries compared at a time
COPIED = 20  # records a transaction, so that a station's measurements never wait long


class Side(Protocol):
    def read(self) -> AbstractContextManager[sa.Connection]: ...

    def write(self) -> AbstractContextManager[sa.Connection]: ...


@dataclass
class Transfer:
    """`conflicts` are ids under which the two sides hold different records. Each keeps its own."""

    runs: int = 0
    events: int = 0
    conflicts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SyncResult:
    server: str
    sent: Transfer
    received: Transfer

    @property
    def conflicts(self) -> list[str]:
        return sorted({*self.sent.conflicts, *self.received.conflicts})


def sync(store: Store, to: Server | str, stopped: Callable[[], bool] = lambda: False) -> SyncResult:
    """Send, then receive. After a BenchError or a stop, the next call carries on from there."""
    with Server(to) if isinstance(to, str) else to as server:
        result = SyncResult(server.name, Transfer(), Transfer())
        transfer(store.database, server, result.sent, stopped)
        transfer(server, store.database, result.received, stopped)
        # What was just received is in this journal too. Move the server's mark past it.
        reached = transfer(store.database, server, result.sent, stopped)
    if not stopped() and reached != _acknowledged(store):
        with store.database.write(synced=False) as connection:
            counters.put(connection, "sent", reached)
    return result


def waiting(store: Store) -> int:
    """How many records are new here since the last complete sync. It needs no server."""
    query = sa.select(sa.func.count()).where(journal.c.seq > _acknowledged(store))
    return sum(row[0] for row in store.database.rows(query))


def _acknowledged(store: Store) -> int:
    return sum(row[0] for row in store.database.rows(counters.query("sent")))


def transfer(source: Side, target: Side, tally: Transfer, stopped: Callable[[], bool]) -> int:
    """Copy what the target lacks. Returns the number of the source's entry that it reached."""
    reached = 0
    while not stopped():
        with target.read() as connection:
            known = {mark.token: mark.seq for mark in connection.execute(sa.select(marks))}
        with source.read() as connection:
            reached, token = _latest_mark(connection, known)
            after = sa.select(journal).where(journal.c.seq > reached).order_by(journal.c.seq)
            offered = connection.execute(after.limit(OFFERED)).all()
        if not offered:
            break
        with target.read() as connection:
            held = _digests(connection, offered)
        wanted = [entry for entry in offered if (entry.kind, entry.key) not in held]
        if len(wanted) > COPIED:
            offered = [entry for entry in offered if entry.seq < wanted[COPIED].seq]
        with source.read() as connection:
            records = _load(connection, wanted[:COPIED])
        with target.write() as connection:
            _store(connection, offered, records, tally)
            last = offered[-1]
            connection.execute(marks.delete().where(marks.c.token.in_([token, last.token])))
            connection.execute(marks.insert(), {"token": last.token, "seq": last.seq})
    return reached


def _latest_mark(connection: sa.Connection, known: dict[str, int]) -> tuple[int, str]:
    """The furthest of the target's marks that is an entry of this journal."""
    query = sa.select(journal.c.seq, journal.c.token).where(journal.c.seq.in_(known.values()))
    ours = [(seq, token) for seq, token in connection.execute(query) if token in known]
    return max(ours, default=(0, ""))


def _digests(connection: sa.Connection, entries: Sequence[Any]) -> dict[tuple[str, str], str]:
    query = sa.select(journal).where(journal.c.key.in_([entry.key for entry in entries]))
    return {(entry.kind, entry.key): entry.digest for entry in connection.execute(query)}


def _load(connection: sa.Connection, entries: Sequence[Any]) -> dict[tuple[str, str], rows.Rows]:
    keys = [entry.key for entry in entries]
    found_runs = rows.read_runs(connection.execute, runs.c.run_id.in_(keys)).values()
    found_events = connection.execute(sa.select(events).where(events.c.event_id.in_(keys)))
    return {("run", run["run_id"]): run for run in found_runs} | {
        ("event", event.event_id): event._asdict() for event in found_events
    }


def _store(
    connection: sa.Connection,
    offered: Sequence[Any],
    records: dict[tuple[str, str], rows.Rows],
    tally: Transfer,
) -> None:
    held = _digests(connection, offered)  # again: another station may have brought some meanwhile
    for entry in offered:
        if (digest := held.get((entry.kind, entry.key))) is not None:
            if digest != entry.digest:
                tally.conflicts.append(entry.key)
        elif entry.kind == "event":
            rows.insert_event(connection, records["event", entry.key], entry.digest)
            tally.events += 1
        else:
            _store_run(connection, records["run", entry.key], entry.digest)
            tally.runs += 1


def _store_run(connection: sa.Connection, run: rows.Rows, digest: str) -> None:
    key = connection.scalar(sa.select(runs.c.id).where(runs.c.run_id == run["run_id"]))
    if key is None:
        key = rows.open_run(connection, run)
    else:  # this store is a copy that was taken while the run was open
        for table in ITEM_TABLES:
            connection.execute(table.delete().where(table.c.run == key))
            rows.insert_items(connection, table, key, run[table.name])
    rows.seal_run(connection, key, run, digest)
