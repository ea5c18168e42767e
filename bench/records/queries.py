"""Reading the store. Streams are oldest first, and hold only a few rows in memory at a time.

Every query sees runs as they have been corrected, through the table `labels`.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from bench.core.errors import UsageError
from bench.core.serials import serial_key
from bench.records import rows
from bench.records.database import Database
from bench.records.events import UNITS, withdrawn_ids
from bench.records.filter import EVERY_RUN, Choice, RunFilter
from bench.records.model import Event, Outcome, Place, Run, RunSummary, Verdict
from bench.records.schema import defects, events, labels, measurements, runs, spellings

_BATCH = 50
_LABELLED = labels.join(runs, runs.c.id == labels.c.run)
_OLDEST_FIRST = (labels.c.started_at, labels.c.run)
_MATCHED = ("lot", "rev", "part", "plan", "verdict", "purpose", "station", "operator", "run_id")
_CORRECTED = [column for column in labels.c if column.name in RunSummary.model_fields]
# As subqueries, and in the words of their indexes, so that SQLite does not scan every run.
_RUN_KEYS = sa.select(sa.column("run", sa.String)).select_from(sa.table("labels").alias("rare"))
_DISPUTED = _RUN_KEYS.where(sa.text("disputed AND disputed = 1"))
_REPEATED = _RUN_KEYS.where(sa.text("module > '' AND same_module_as IS NOT NULL"))


class RunRow(NamedTuple):
    """`verdict` is plain text, which compares equal to a `Verdict`."""

    run_id: str
    serial: str
    part: str
    plan: str
    verdict: str
    started_at: datetime
    station: str
    lot: str | None
    rev: str | None
    operator: str | None
    purpose: str
    duration_s: float | None


class ValueRow(NamedTuple):
    run_id: str
    name: str
    value: float
    unit: str
    min: float | None
    max: float | None
    outcome: Outcome


class DefectRow(NamedTuple):
    run_id: str
    serial: str
    part: str
    kind: str
    defect_class: str
    where: Place


def _one_of(column: sa.ColumnElement[Any], choice: Choice) -> sa.ColumnElement[bool]:
    if choice is None:
        return sa.true()
    if isinstance(choice, str):
        return column == str(choice)
    # As one JSON parameter, since a lot's serials can outnumber the parameters that SQLite allows.
    members = sa.func.json_each(json.dumps(list(choice))).table_valued("value")
    return column.in_(sa.select(members.c.value))


def _keys(serials: Choice) -> Choice:
    if serials is None:
        return None
    return serial_key(serials) if isinstance(serials, str) else set(map(serial_key, serials))


def _column(name: str) -> sa.Column[Any]:
    return (labels if name in labels.c else runs).c[name]


def _select(which: RunFilter, *columns: sa.ColumnElement[Any]) -> sa.Select[Any]:
    return sa.select(*columns).select_from(_LABELLED).where(_matching(which))


def _counted(which: RunFilter) -> RunFilter:
    return replace(which, repeated=bool(which.repeated))


def _matching(which: RunFilter) -> sa.ColumnElement[bool]:
    terms = [_one_of(_column(name), getattr(which, name)) for name in _MATCHED]
    terms.append(_one_of(labels.c.unit, _keys(which.serial)))
    for name in ("simulated", "nest", "voided"):
        if (wanted := getattr(which, name)) is not None:
            terms.append(_column(name) == wanted)
    for wanted, rare in ((which.disputed, _DISPUTED), (which.repeated, _REPEATED)):
        if wanted is not None:
            terms.append(labels.c.run.in_(rare) if wanted else labels.c.run.not_in(rare))
    if which.since is not None:
        terms.append(labels.c.started_at >= which.since)
    if which.until is not None:
        terms.append(labels.c.started_at < which.until)
    if which.search:
        terms.append(labels.c.unit.contains(serial_key(which.search), autoescape=True))
    if which.defect is not None:
        found = defects.alias()
        terms.append(
            sa.exists().where(found.c.run == runs.c.id, _one_of(found.c.kind, which.defect))
        )
    for key, value in which.context.items():
        entry = sa.func.json_each(runs.c.context).table_valued("key", "value")
        terms.append(sa.exists().where(entry.c.key == key, entry.c.value == value))
    return sa.and_(*terms)


class Queries:
    """The reading half of `Store`."""

    def __init__(self, database: Database) -> None:
        self.database = database

    def get(self, run_id: str) -> Run:
        """The run with exactly this id, void or not. Else a UsageError."""
        for found in self._whole(runs.c.run_id == run_id).values():
            return found
        raise UsageError(f"there is no run {run_id!r} in {self.database.path.parent}")

    def _whole(self, which: sa.ColumnElement[bool]) -> dict[int, Run]:
        found = rows.read_runs(self.database.rows, which)
        query = sa.select(labels.c.run, *_CORRECTED).where(labels.c.run.in_(list(found)))
        return {
            row.run: Run.model_validate(found[row.run] | row._asdict())
            for row in self.database.rows(query)
        }

    def find(self, prefix: str) -> Run:
        """The one run whose id is, or starts with, what a user typed. Else a UsageError."""
        prefix = prefix.strip()
        query = sa.select(runs.c.run_id).where(runs.c.run_id.between(prefix, f"{prefix}\U0010ffff"))
        ids = [row[0] for row in self.database.rows(query.order_by(runs.c.run_id).limit(3))]
        if not prefix or not ids or prefix in ids:
            return self.get(prefix)
        if len(ids) > 1:
            raise UsageError(f"more than one run id starts with {prefix!r}: {', '.join(ids)}")
        return self.get(ids[0])

    def summaries(
        self,
        which: RunFilter = EVERY_RUN,
        limit: int | None = None,
        offset: int = 0,
        *,
        newest_first: bool = True,
    ) -> list[RunSummary]:
        """A page of runs without their items."""
        order = [column.desc() if newest_first else column.asc() for column in _OLDEST_FIRST]
        query = _select(which, *map(_column, RunSummary.model_fields))
        query = query.order_by(*order).limit(limit).offset(offset)
        return [RunSummary.model_validate(row._asdict()) for row in self.database.rows(query)]

    def latest(self, which: RunFilter = EVERY_RUN) -> Run | None:
        return next((self.get(found.run_id) for found in self.summaries(which, limit=1)), None)

    def runs(self, which: RunFilter = EVERY_RUN) -> Iterator[Run]:
        query = _select(which, runs.c.id).order_by(*_OLDEST_FIRST)
        ids = (row[0] for row in self.database.rows(query))
        while batch := list(islice(ids, _BATCH)):
            found = self._whole(runs.c.id.in_(batch))
            yield from (found[key] for key in batch)

    def count(self, which: RunFilter = EVERY_RUN) -> int:
        query = _select(which, sa.func.count())
        return sum(row[0] for row in self.database.rows(query))

    def counts(self, field: str, which: RunFilter = EVERY_RUN) -> dict[Any, int]:
        """How many runs have each value of a `RunSummary` field, such as "verdict" or "lot"."""
        column = _column(field)
        query = _select(which, column, sa.func.count()).group_by(column)
        kind = Verdict if field == "verdict" else lambda value: value
        return {kind(value): n for value, n in self.database.rows(query.order_by(column))}

    def retest_finder(self, which: RunFilter) -> Callable[[RunSummary], bool]:
        """A quick test of whether a run's unit has an earlier run that matches."""
        query = (
            _select(replace(which, voided=False), runs.c.id)
            .where(
                labels.c.unit == sa.bindparam("key"),
                runs.c.part == sa.bindparam("of_part"),
                labels.c.started_at < sa.bindparam("before"),
            )
            .limit(1)
        )

        def is_retest(run: RunSummary) -> bool:
            rest = {"of_part": run.part, "before": run.started_at}
            return bool(list(self.database.rows(query, key=serial_key(run.serial), **rest)))

        return is_retest

    def run_rows(self, which: RunFilter = EVERY_RUN) -> Iterator[RunRow]:
        """For statistics, as the next two: only runs that count, and cheaper than records."""
        query = _select(_counted(which), *map(_column, RunRow._fields))
        return map(RunRow._make, self.database.rows(query.order_by(*_OLDEST_FIRST)))

    def value_rows(self, which: RunFilter = EVERY_RUN, names: Choice = None) -> Iterator[ValueRow]:
        """The measurements that have a value and are not points of a curve."""
        query = self._items(measurements, ValueRow._fields, which).where(
            _one_of(measurements.c.name, names),
            measurements.c.value.is_not(None),
            measurements.c.at == sa.literal_column("'{}'"),
        )
        return map(ValueRow._make, self.database.rows(query))

    def defect_rows(self, which: RunFilter = EVERY_RUN) -> Iterator[DefectRow]:
        query = self._items(defects, DefectRow._fields, which)
        return map(DefectRow._make, self.database.rows(query))

    @staticmethod
    def _items(table: sa.Table, fields: tuple[str, ...], which: RunFilter) -> sa.Select[Any]:
        columns = [table.c[name] if name in table.c else _column(name) for name in fields]
        # "+ 0" keeps SQLite from starting at the items, which it would then have to sort.
        joined = _LABELLED.join(table, table.c.run == runs.c.id + sa.literal_column("0"))
        query = sa.select(*columns).select_from(joined).where(_matching(_counted(which)))
        return query.order_by(*_OLDEST_FIRST, table.c.position)

    def events(
        self,
        stream: str,
        key: Choice = None,
        simulated: bool | None = None,
        *,
        withdrawn: bool = False,
    ) -> list[Event]:
        """In one order on every station: by time, but never before an event that its maker had.

        Those that have been taken back are left out, unless `withdrawn`.
        """
        named = _one_of(events.c.key, key)
        if stream == UNITS and key is not None:
            spelt = sa.select(spellings.c.serial).where(_one_of(spellings.c.unit, _keys(key)))
            named = events.c.key.in_(spelt)
        query = sa.select(*(events.c[name] for name in Event.model_fields))
        query = query.where(events.c.stream == stream, named)
        if simulated is not None:  # with "+ 0", SQLite goes by the key and not through the stream
            query = query.where(sa.literal_column("simulated + 0") == int(simulated))
        query = query.order_by(events.c.rank, events.c.event_id)
        found = [Event.model_validate(row._asdict()) for row in self.database.rows(query)]
        gone = set() if withdrawn else withdrawn_ids(found)
        return [event for event in found if event.event_id not in gone]

    def keys(self, stream: str, simulated: bool | None = None) -> list[str]:
        """The names of the things in a stream, oldest first."""
        query = sa.select(events.c.key).where(events.c.stream == stream)
        if simulated is not None:
            query = query.where(events.c.simulated == simulated)
        query = query.group_by(events.c.key).order_by(sa.func.min(events.c.rank))
        return [row[0] for row in self.database.rows(query)]
