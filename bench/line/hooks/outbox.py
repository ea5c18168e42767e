"""The runs that one hook has yet to accept.

They are found in the store's journal, which a run enters in the transaction that saves its verdict.
So there is no moment at which a kill could lose one.
"""

import sqlalchemy as sa

from bench.records import counters, schema
from bench.records.schema import journal, runs
from bench.records.store import Store
from bench.station.config import StationConfig
from bench.station.hook_settings import HookSettings


class Outbox:
    """In the store's counters: the next journal entry to look at, and a row for each run owed."""

    def __init__(self, store: Store, config: StationConfig, hook: HookSettings) -> None:
        self._database = store.database
        world = "simulated" if config.simulated else "real"
        self._cursor = f"hook/{world}/{config.name}/{config.nest}/{hook.name}"
        self._owed = f"{self._cursor}/run/"
        self._wanted = sa.and_(
            runs.c.station == config.name,
            runs.c.nest == config.nest,
            runs.c.simulated == config.simulated,
            runs.c.verdict.in_(hook.verdicts),
        )

    def collect(self) -> None:
        """Take in the runs that have ended since the last call. A new hook starts from now."""
        with self._database.write(synced=False) as connection:
            start = counters.get(connection, self._cursor)
            for seq, run_id in connection.execute(self._since(start)).all() if start else ():
                counters.put(connection, self._owed + run_id, seq)
            end = (connection.scalar(sa.select(sa.func.max(journal.c.seq))) or 0) + 1
            if end != start:
                counters.put(connection, self._cursor, end)

    def owed(self) -> list[tuple[str, str]]:
        """The id and the serial of each run that has been collected, oldest first."""
        table = schema.counters
        query = (
            sa.select(runs.c.run_id, runs.c.serial)
            .join_from(
                table, runs, runs.c.run_id == sa.func.substr(table.c.name, len(self._owed) + 1)
            )
            .where(table.c.name.between(self._owed, f"{self._owed}\U0010ffff"))
        )
        return [tuple(row) for row in self._database.rows(query.order_by(table.c.value))]

    def remove(self, run_id: str) -> None:
        with self._database.write(synced=False) as connection:
            named = schema.counters.c.name == self._owed + run_id
            connection.execute(schema.counters.delete().where(named))

    def _since(self, start: int) -> sa.Select[int, str]:
        joined = journal.join(runs, runs.c.run_id == journal.c.key)
        query = sa.select(journal.c.seq, runs.c.run_id).select_from(joined)
        return query.where(journal.c.seq >= start, journal.c.kind == "run", self._wanted)
