"""The one place where corrections are applied: the table `labels`, which every query reads.

A run's row there is worked out from the run and the set of its corrections, whenever either is
written. So it is the same on every station that has those records, in whatever order they came.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import sqlalchemy as sa

from bench.core.serials import serial_key
from bench.records.events import CORRECTIONS, UNITS, withdrawn_ids
from bench.records.model import Correction, Event
from bench.records.schema import events, labels, runs, spellings

FIELDS = ("serial", "lot", "rev")
# A run's fact: the id of the first run of the module that was found to be still in the nest.
FIRST_RUN = "first_run_of_module"

_RUN = sa.select(runs.c.id, runs.c.started_at, runs.c.facts, *(runs.c[name] for name in FIELDS))
_RUN = _RUN.where(runs.c.run_id == sa.bindparam("run_id"))
_EVENTS = (
    sa.select(*(events.c[name] for name in Event.model_fields))
    .where(events.c.stream == CORRECTIONS, events.c.key == sa.bindparam("run_id"))
    .order_by(events.c.rank, events.c.event_id)
)
_REMOVE = labels.delete().where(labels.c.run == sa.bindparam("id"))
_FOLLOWER = sa.select(labels.c.run).where(labels.c.module == sa.bindparam("run_id")).limit(1)


def follow_event(connection: sa.Connection, stream: str, key: str) -> None:
    """Call this after storing an event."""
    if stream == CORRECTIONS:
        follow_run(connection, key)
    elif stream == UNITS:
        row = {"unit": serial_key(key), "serial": key}
        if connection.execute(sa.select(spellings).filter_by(**row)).first() is None:
            connection.execute(spellings.insert(), row)


def follow_run(connection: sa.Connection, run_id: str) -> None:
    """Call this after storing a run. A correction that came before its run takes effect here."""
    named = {"run_id": run_id}
    run = connection.execute(_RUN, named).first()
    if run is None:
        return
    found = [Event.model_validate(row._asdict()) for row in connection.execute(_EVENTS, named)]
    label = _label(run._asdict(), found)
    connection.execute(_REMOVE, {"id": run.id})
    connection.execute(labels.insert(), label)
    if label["module"]:
        _mark_repeats(connection, label["module"])
    if connection.scalar(_FOLLOWER, named):
        _mark_repeats(connection, run_id)


def _label(run: dict[str, Any], found: Sequence[Event]) -> dict[str, Any]:
    """Where two corrections contradict each other, the run stays as it was recorded."""
    gone = withdrawn_ids(found)
    standing = [event for event in found if event.event_id not in gone]
    disputed = any(_contradict(*pair) for pair in combinations(standing, 2))
    said = {} if disputed else {event.kind: event.data.get("value") for event in standing}
    label = {name: said.get(name, run[name]) for name in FIELDS}
    shown = [
        Correction.model_validate(
            {**vars(event), **event.data, "withdrawn": event.event_id in gone}
        ).to_json()
        for event in found
    ]
    return label | {
        "run": run["id"],
        "unit": serial_key(str(label["serial"])),
        "started_at": run["started_at"],
        "voided": "void" in said,
        "disputed": disputed,
        "module": run["facts"].get(FIRST_RUN),
        "same_module_as": None,
        "corrections": shown,
    }


def _contradict(one: Event, other: Event) -> bool:
    """Two values for one field, or a run voided by someone who had not seen it moved."""
    first: dict[str, Any] = one.data
    second: dict[str, Any] = other.data
    if one.kind == other.kind == "serial":
        return serial_key(first["value"]) != serial_key(second["value"])
    if one.kind == other.kind:
        return first.get("value") != second.get("value")
    aware = one.event_id in second["after"] or other.event_id in first["after"]
    return not aware and {one.kind, other.kind} in ({"void", "serial"}, {"void", "lot"})


def _mark_repeats(connection: sa.Connection, first_run: str) -> None:
    """A module belongs to the serial of its first run, until another is signed for.

    A void run still names it: voiding says nothing about which module was in the nest.
    """
    first = sa.select(runs.c.id).where(runs.c.run_id == first_run).scalar_subquery()
    query = sa.select(labels).where(sa.or_(labels.c.run == first, labels.c.module == first_run))
    owner = None
    for row in connection.execute(query.order_by(labels.c.started_at, labels.c.unit)).all():
        signed = (each["kind"] == "another" and not each["withdrawn"] for each in row.corrections)
        if owner is None or any(signed):
            owner = row
        repeats = owner.serial if owner.unit != row.unit else None
        if repeats != row.same_module_as:
            connection.execute(labels.update().filter_by(run=row.run), {"same_module_as": repeats})
