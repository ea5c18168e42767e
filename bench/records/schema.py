"""The tables, which are the same in a station's SQLite store and on the PostgreSQL server.

A change here needs a migration, and its revision added to `versions.REVISIONS`.
"""

import json
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


def storable(text: str) -> str:
    """Text without what a database refuses: NUL, and the surrogates of undecodable bytes."""
    if not text.isascii():
        text = text.encode("utf-8", "replace").decode("utf-8")
    return text.replace("\0", "\ufffd")


def _plain(value: Any) -> Any:
    """A check may hand over a NumPy value as a fact. That must not cost the run its verdict."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


class Text(sa.TypeDecorator[str]):
    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and storable(value)


class Json(sa.TypeDecorator[Any]):
    """JSON as text, which keeps the order of keys and is the same in both databases."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str:
        if value == {}:
            return "{}"
        return storable(json.dumps(value, ensure_ascii=False, default=_plain))

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> Any:
        return {} if value == "{}" else json.loads(value)


class Time(sa.TypeDecorator[datetime]):
    """Always UTC, so that SQLite's text sorts as the moments do."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        if not isinstance(value, datetime):
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


metadata = sa.MetaData()


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _items(name: str, *columns: sa.Column[Any]) -> sa.Table:
    """A table whose rows lie together by run, in the order that they were taken."""
    return sa.Table(
        name,
        metadata,
        sa.Column("run", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        *columns,
        sqlite_with_rowid=False,
    )


IS_OPEN = sa.text("verdict = 'RUNNING'")

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    *_required(Text, "run_id", "serial", "part", "plan", "verdict", "station", "purpose"),
    *_required(sa.Boolean, "simulated"),
    *_required(sa.Integer, "format", "nest"),
    *_required(Time, "started_at"),
    *_optional(Time, "finished_at"),
    *_optional(sa.Double, "duration_s"),
    *_optional(Text, "lot", "rev", "operator", "retest_reason"),
    *_required(Text, "part_hash", "software"),
    *_required(Json, "context", "instruments", "waivers", "facts", "error"),
    sa.Index("runs_by_id", "run_id", unique=True),
    sa.Index("runs_by_time", "started_at"),
    sa.Index("runs_by_serial", "serial", "started_at"),
    sa.Index("runs_by_lot", "lot", "started_at"),
    sa.Index("runs_open", "station", "nest", sqlite_where=IS_OPEN, postgresql_where=IS_OPEN),
)
measurements = _items(
    "measurements",
    *_required(Text, "name", "unit", "outcome"),
    *_optional(sa.Double, "value", "min", "max", "uncertainty"),
    *_required(sa.Boolean, "marginal"),
    *_required(Json, "at"),
    *_required(Text, "source", "check", "detail"),
)
defects = _items(
    "defects",
    *_required(Text, "kind", "defect_class", "detail", "check"),
    *_required(Json, "where", "candidates"),
)
checks = _items(
    "checks",
    *_required(Text, "name", "title", "outcome", "detail"),
    *_required(sa.Double, "started_s", "duration_s"),
)
attachments = _items("attachments", *_required(Text, "name", "kind", "path", "media_type", "check"))
# Each is named as the field of `Run` that it holds.
ITEM_TABLES = (measurements, defects, checks, attachments)

events = sa.Table(
    "events",
    metadata,
    sa.Column("event_id", Text, primary_key=True),
    *_required(Text, "stream", "key", "kind", "station"),
    *_required(Time, "at"),
    *_required(sa.BigInteger, "rank"),
    *_required(sa.Boolean, "simulated"),
    *_required(Json, "data"),
    sa.Index("events_by_key", "stream", "key", "rank"),
    sa.Index("events_by_rank", "stream", "simulated", "rank"),
)

# The next two are worked out from the records (see `labels.py`), and are never exchanged.
# What each run counts as now. `unit` is the key of its serial, and `module` its module's first run.
_REPEATED, _DISPUTED = sa.text("module IS NOT NULL"), sa.text("disputed")
labels = sa.Table(
    "labels",
    metadata,
    sa.Column("run", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True, autoincrement=False),
    *_required(Text, "unit", "serial"),
    *_optional(Text, "lot", "rev", "module", "same_module_as"),
    *_required(Time, "started_at"),
    *_required(sa.Boolean, "voided", "disputed"),
    *_required(Json, "corrections"),
    sa.Index("labels_by_time", "started_at"),
    sa.Index("labels_by_unit", "unit", "started_at"),
    sa.Index("labels_by_lot", "lot", "started_at"),
    sa.Index("labels_by_module", "module", sqlite_where=_REPEATED, postgresql_where=_REPEATED),
    sa.Index("labels_by_disputed", "disputed", sqlite_where=_DISPUTED, postgresql_where=_DISPUTED),
)
# Each way in which the events of routed units write a serial.
spellings = sa.Table(
    "spellings",
    metadata,
    sa.Column("unit", Text, primary_key=True),
    sa.Column("serial", Text, primary_key=True),
)

# Every finished run and every event, in the order of their commits here. The random `token` names
# the journal up to its entry, and so tells this store from a copy that has since gone its own way.
journal = sa.Table(
    "journal",
    metadata,
    sa.Column("seq", sa.Integer, primary_key=True),
    *_required(Text, "kind", "key", "digest", "token"),
    sa.Index("journal_by_key", "key", "kind", unique=True),
)
# Entries of other stores' journals, up to which this store holds everything.
marks = sa.Table(
    "marks", metadata, sa.Column("token", Text, primary_key=True), *_required(sa.Integer, "seq")
)

# Retention's account of the run folders on this disk, by journal entry, and its running totals.
folders = sa.Table(
    "folders",
    metadata,
    sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
    *_required(Text, "run_id"),
    *_required(sa.BigInteger, "bytes"),
    *_required(sa.Boolean, "failed"),
    sa.Index("folders_by_age", "failed", "seq"),
)
counters = sa.Table(
    "counters",
    metadata,
    sa.Column("name", Text, primary_key=True),
    *_required(sa.BigInteger, "value"),
)
