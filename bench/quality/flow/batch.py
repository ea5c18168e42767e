"""A batch: its units, and its own copy of the route and of the part's limits."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bench.core.errors import UsageError
from bench.core.files import fold_key, suggest
from bench.core.serials import serial_key
from bench.parts.catalog import part_from_table
from bench.parts.model import Part
from bench.quality.conflicts import settled_on
from bench.quality.flow.route import Gate, Route
from bench.quality.selection import not_found, require_distinct
from bench.records.events import UNITS as UNITS
from bench.records.events import new_event
from bench.records.model import Event, Record
from bench.records.request import clean_label
from bench.records.store import Store

# A batch's events are opened, screened and settled. Those of its units, in the stream UNITS, are
# joined, signed, aged, credited, reworked, scrapped, settled and withdrawn.
BATCHES = "flow"
MAX_UNITS = 10_000
MAX_NAME = 40  # leaves room for a gate's name in those of its campaigns


class Terms(Record):
    part: str
    part_table: dict[str, Any]
    route: str
    gates: tuple[Gate, ...]
    serials: tuple[str, ...]
    seed: int
    rev: str | None = None
    operator: str | None = None


@dataclass(frozen=True)
class Batch:
    """`rivals` are the other openings under its name, until someone has settled on one."""

    opened: Event
    terms: Terms
    screenings: dict[str, Event]
    rivals: tuple[Event, ...] = ()

    @property
    def name(self) -> str:
        return self.opened.key

    @property
    def simulated(self) -> bool:
        return self.opened.simulated

    @cached_property
    def part(self) -> Part:
        return part_from_table(self.terms.part_table, Path(f"the part of batch {self.name}"))

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {serial_key(serial): serial for serial in reversed(self.terms.serials)}

    def spelling(self, serial: str) -> str:
        """The serial as the batch first lists it."""
        return self._spellings.get(serial_key(serial), serial)

    def gate(self, name: str) -> Gate:
        gates = {gate.name: gate for gate in self.terms.gates}
        if fold_key(name) not in gates:
            raise UsageError(f"batch {self.name} has no gate {name!r}: {suggest(name, gates)}")
        return gates[fold_key(name)]

    def place(self, gate: str) -> int:
        return [each.name for each in self.terms.gates].index(gate)

    def event(self, serial: str | None, kind: str, station: str, **data: Any) -> Event:
        """An event of one unit, or with no serial, of the whole batch."""
        stream, key = (BATCHES, self.name) if serial is None else (UNITS, serial)
        data["batch_id"] = self.opened.event_id
        return new_event(stream, key, kind, data, station=station, simulated=self.simulated)


def open_batch(
    store: Store,
    name: str,
    serials: Sequence[str],
    part: Part,
    route: Route,
    *,
    station: str,
    simulated: bool,
    rev: str | None = None,
    operator: str | None = None,
) -> Batch:
    name = clean_label("batch", name, MAX_NAME)
    if store.events(BATCHES, name, simulated):
        raise UsageError(f"the batch {name!r} was already opened")
    terms = Terms(
        part=part.id,
        part_table=part.table,
        route=route.name,
        gates=route.for_part(part),
        serials=_unrouted(store, serials, simulated),
        seed=secrets.randbits(48),
        rev=rev and clean_label("revision", rev),
        operator=operator and clean_label("operator", operator),
    )
    opened = new_event(
        BATCHES, name, "opened", terms.to_json(), station=station, simulated=simulated
    )
    batch = Batch(opened, terms, {})
    store.append(opened, *(batch.event(s, "joined", station, batch=name) for s in terms.serials))
    return batch


def _unrouted(store: Store, written: Sequence[str], simulated: bool) -> tuple[str, ...]:
    if not 1 <= len(written) <= MAX_UNITS:
        raise UsageError(f"a batch has from 1 to {MAX_UNITS:,} units, not {len(written)}")
    serials = tuple(clean_label("serial", serial) for serial in written)
    require_distinct(serials)
    for event in store.events(UNITS, serials, simulated):
        if event.kind == "joined":
            raise UsageError(f"the serial {event.key!r} is in batch {event.data['batch']} already")
    return serials


def find_batch(store: Store, name: str, simulated: bool | None = None) -> Batch:
    """With `simulated` left open, a real batch comes before a simulated one of the same name."""
    events = store.events(BATCHES, clean_label("batch", name), simulated)
    if not (opened := _of_kind(events, "opened")):
        raise not_found("batch", name, simulated, store, "flow")
    return opened_batch(settled_on(opened, _of_kind(events, "settled")) or opened[0], events)


def batch_of(store: Store, serial: str, simulated: bool | None = None) -> Batch | None:
    """Of two batches that have the serial, the one that was settled on, else the first."""
    events = store.events(UNITS, serial, simulated)
    joined = memberships(events)
    if not joined:
        return None
    return joined_batch(store, settled_on(joined, _of_kind(events, "settled")) or joined[0])


def memberships(events: Sequence[Event]) -> list[Event]:
    """Of one unit's events, the first "joined" for each batch."""
    joined = _of_kind(events, "joined")
    first = {event.data["batch_id"]: event.event_id for event in reversed(joined)}.values()
    return [event for event in joined if event.event_id in first]


def joined_batch(store: Store, joined: Event) -> Batch:
    events = store.events(BATCHES, str(joined.data["batch"]), joined.simulated)
    opened = next((e for e in events if e.event_id == joined.data["batch_id"]), None)
    if opened is None:
        cause = f"the batch of {joined.key} has not reached this station; run `lcdbench sync`"
        raise UsageError(cause)
    return opened_batch(opened, events)


def load_batches(store: Store, simulated: bool | None = None) -> list[Batch]:
    events = store.events(BATCHES, None, simulated)
    return [opened_batch(event, events) for event in events if event.kind == "opened"]


def _of_kind(events: Sequence[Event], kind: str) -> list[Event]:
    """Real ones, unless all the events are simulated."""
    simulated = all(event.simulated for event in events)
    return [event for event in events if (event.kind, event.simulated) == (kind, simulated)]


def opened_batch(opened: Event, events: Sequence[Event]) -> Batch:
    own = [e for e in events if (e.key, e.simulated) == (opened.key, opened.simulated)]
    screenings = {
        str(event.data["gate"]): event
        for event in _of_kind(own, "screened")
        if event.data["batch_id"] == opened.event_id
    }
    openings = _of_kind(own, "opened")
    settled = settled_on(openings, _of_kind(own, "settled"))
    rivals = () if settled else tuple(event for event in openings if event != opened)
    return Batch(opened, Terms.model_validate(opened.data), screenings, rivals)
