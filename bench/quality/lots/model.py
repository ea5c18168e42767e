"""A lot, as its events tell it. They may come from any station and in any order."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from bench.core.serials import serial_key
from bench.quality.conflicts import settled_on
from bench.quality.sampling.plans import SamplingPlan
from bench.quality.selection import not_found
from bench.records.events import Signature, new_event, withdrawn_ids
from bench.records.model import Event, Record
from bench.records.store import Store

LOTS = "lot"
SUPPLIERS = "supplier"


class Drawn(Record):
    """`position` counts from 1, down the packing list or through the cartons."""

    position: int
    serial: str


class Terms(Record):
    """What was settled when the lot was opened.

    `draw` is in random order. Each class takes its sample from the front, and the rest are spares.
    `known_failures` counts the FAIL runs of the supplier's earlier lots that the station had.
    """

    supplier: str
    part: str
    part_hash: str
    part_table: dict[str, Any] = {}
    size: int
    plan: str
    level: str
    classes: dict[str, SamplingPlan]
    not_inspected: tuple[str, ...] = ()
    seed: int
    seed_chosen: bool = False
    draw: tuple[Drawn, ...]
    packing_list: str | None = None
    resubmits: str | None = None
    operator: str | None = None
    company: str | None = None
    order: str | None = None
    known_failures: int | None = None


@dataclass
class Lot:
    """`events` are all of the lot's, withdrawn ones too, and everything else follows from them.

    `terms` are those of the opening that was settled on, else of the earliest. `claims` holds the
    serials that were read off the unit at each position: two stations may each have read one.
    """

    name: str
    simulated: bool
    opened_at: datetime
    station: str
    terms: Terms
    events: list[Event] = field(default_factory=list)
    claims: dict[int, list[str]] = field(default_factory=dict)

    def standing(self, kind: str) -> list[Event]:
        """The events of one kind that have not been withdrawn, oldest first."""
        found = [event for event in self.events if event.kind == kind]
        gone = withdrawn_ids(self.events) if found else ()
        return [event for event in found if event.event_id not in gone]

    @property
    def labels(self) -> dict[int, str]:
        """By position, the serial to ask for."""
        return {position: serials[0] for position, serials in self.claims.items()}

    @property
    def sign_offs(self) -> list[Event]:
        return self.standing("signed")

    @property
    def amendments(self) -> dict[str, str]:
        """The reason for each part file that the lot was amended to, by its hash."""
        said = (event.data for event in self.events if event.kind == "amended")
        return {str(a["part_hash"]): f"{a['reason']} ({a['operator']})" for a in said}

    @property
    def cancelled(self) -> str | None:
        """The reason for it."""
        return next((str(event.data["reason"]) for event in self.standing("cancelled")), None)

    @property
    def opened_again_by(self) -> list[str]:
        return [event.station for event in self.standing("opened")[1:]]

    @property
    def sorting(self) -> bool:
        """Whether every unit is to be tested, and not only the sample."""
        return any(event.data["action"] == "sort" for event in self.standing("disposed"))

    def other_openings(self) -> list["Lot"]:
        """The lot as each station has it that drew another sample."""
        openings = self.standing("opened") if self.opened_again_by else []
        found = (_as_opened(event, self.events) for event in openings)
        return [other for other in found if _sampling(other.terms) != _sampling(self.terms)]

    def former_claims(self) -> dict[int, set[str]]:
        """By position, the keys of serials that were taken back, and that no unit has now."""
        now = {serial_key(serial) for serials in self.claims.values() for serial in serials}
        found: dict[int, set[str]] = {}
        for unit in (Drawn.model_validate(e.data) for e in self.events if e.kind == "identified"):
            if serial_key(unit.serial) not in now and not self.terms.packing_list:
                found.setdefault(unit.position, set()).add(serial_key(unit.serial))
        return found

    def serial_of(self, unit: Drawn) -> str:
        return self.claims.get(unit.position, [unit.serial])[0]

    def admits(self, part_hash: str) -> bool:
        """Whether this is the part file that the lot was opened with, or was amended to."""
        return part_hash == self.terms.part_hash or part_hash in self.amendments

    def same_source(self, supplier: str, part: str) -> bool:
        return (supplier_key(self.terms.supplier), self.terms.part) == (
            supplier_key(supplier),
            part,
        )


def supplier_key(supplier: str) -> str:
    """So that "ACME Co." and "Acme Co" share one history."""
    return "".join(filter(str.isalnum, supplier)).casefold() or supplier


def load_lots(store: Store, simulated: bool | None = None, name: str | None = None) -> list[Lot]:
    """Oldest first."""
    grouped: dict[tuple[str, bool], list[Event]] = {}
    for event in store.events(LOTS, name, simulated, withdrawn=True):
        grouped.setdefault((event.key, event.simulated), []).append(event)
    return [lot for events in grouped.values() if (lot := _from_events(events))]


def _from_events(events: list[Event]) -> Lot | None:
    openings, gone = [event for event in events if event.kind == "opened"], withdrawn_ids(events)
    settlements = [e for e in events if e.kind == "settled" and e.event_id not in gone]
    return (
        _as_opened(settled_on(openings, settlements) or openings[0], events) if openings else None
    )


def _as_opened(opened: Event, events: list[Event]) -> Lot:
    """One unit fills one position: the first in the draw of those at which it was read."""
    terms = Terms.model_validate(opened.data)
    lot = Lot(opened.key, opened.simulated, opened.at, opened.station, terms, events)
    order = {unit.position: place for place, unit in enumerate(terms.draw)}
    read = (Drawn.model_validate(event.data) for event in lot.standing("identified"))
    taken = set()
    for unit in sorted(read, key=lambda unit: order.get(unit.position, len(order))):
        if not terms.packing_list and serial_key(unit.serial) not in taken:
            taken.add(serial_key(unit.serial))
            lot.claims.setdefault(unit.position, []).append(unit.serial)
    return lot


def _sampling(terms: Terms) -> tuple[object, ...]:
    source = (supplier_key(terms.supplier), terms.part, terms.part_hash, terms.size)
    return (*source, terms.plan, terms.classes, terms.draw)


def find_lot(store: Store, name: str, simulated: bool | None = None) -> Lot:
    """Unless `simulated` says which, a real lot goes before a simulated one of the same name."""
    lots = load_lots(store, simulated, name.strip())
    if not lots:
        raise not_found("lot", name, simulated, store, "lot")
    return min(lots, key=lambda lot: lot.simulated)


def record(store: Store, lot: Lot, kind: str, station: str, data: dict[str, Any]) -> None:
    """Add an event to the lot, in the store and in this copy."""
    _add(
        store, lot, new_event(LOTS, lot.name, kind, data, station=station, simulated=lot.simulated)
    )


def sign(store: Store, lot: Lot, kind: str, by: Signature, **data: Any) -> None:
    """As `record`, for a decision that takes the place of the earlier ones of its kind."""
    data.setdefault("withdraws", [event.event_id for event in lot.standing(kind)])
    _add(store, lot, by.event(LOTS, lot.name, kind, data, simulated=lot.simulated))


def _add(store: Store, lot: Lot, event: Event) -> None:
    store.append(event)
    vars(lot).update(vars(find_lot(store, lot.name, lot.simulated)))
