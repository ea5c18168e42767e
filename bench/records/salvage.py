"""Saving what can still be read of a damaged store."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from bench.records import rows
from bench.records.model import Event, Run
from bench.records.schema import events, journal, runs
from bench.records.snapshots import open_untouched
from bench.records.store import Store

# So many entries in a row that cannot be read are taken for the journal's end.
_LONGEST_GAP = 2000


@dataclass
class Salvaged:
    """`lost` are the ids of records that cannot be read. With `gaps`, there may be more."""

    records: int = 0
    lost: tuple[str, ...] = ()
    gaps: bool = False


def salvage(damaged: Path, store: Store) -> Salvaged:
    """Add each record that the store lacks, on its own, so that a bad page costs only its own."""
    result = Salvaged()
    held = {tuple(row) for row in store.database.rows(sa.select(journal.c.kind, journal.c.key))}
    creator = partial(open_untouched, damaged)
    engine = sa.create_engine("sqlite://", creator=creator, poolclass=sa.StaticPool)
    try:
        for entry in _entries(engine, result):
            if (entry.kind, entry.key) in held:
                continue
            if (record := _read(engine, entry)) is None:
                result.lost += (entry.key,)
                continue
            with store.database.write() as connection:
                if entry.kind == "event":
                    rows.insert_event(connection, record, entry.digest)
                else:
                    key = rows.open_run(connection, record)
                    rows.seal_run(connection, key, record, entry.digest)
            result.records += 1
    finally:
        engine.dispose()
    return result


def _entries(engine: sa.Engine, result: Salvaged) -> Iterator[Any]:
    query = sa.select(journal).where(journal.c.seq == sa.bindparam("at"))
    last = 0
    for seq in count(1):
        try:
            with engine.connect() as connection:
                entry = connection.execute(query, {"at": seq}).first()
        except sa.exc.DBAPIError:
            result.gaps, entry = True, None
        if entry is not None:
            last = seq
            yield entry
        elif seq - last > _LONGEST_GAP:
            return


def _read(engine: sa.Engine, entry: Any) -> rows.Rows | None:
    """None unless the record is whole."""
    try:
        with engine.connect() as connection:
            if entry.kind == "event":
                query = sa.select(events).where(events.c.event_id == entry.key)
                record: rows.Rows = connection.execute(query).one()._asdict()
            else:
                [record] = rows.read_runs(connection.execute, runs.c.run_id == entry.key).values()
        (Event if entry.kind == "event" else Run).model_validate(record)
    except (sa.exc.SQLAlchemyError, ValueError):
        return None
    return None if "\\x00" in repr(record) else record
