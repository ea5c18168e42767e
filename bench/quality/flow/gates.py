"""Taking a unit through a gate, and what people record about it. A refusal is a UsageError."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bench.core.errors import UsageError
from bench.core.files import fold_key
from bench.core.serials import SerialRule, serial_key
from bench.quality.conflicts import settlement
from bench.quality.flow.batch import (
    BATCHES,
    Batch,
    batch_of,
    load_batches,
    memberships,
    opened_batch,
)
from bench.quality.flow.route import Gate
from bench.quality.flow.unit_records import gather
from bench.quality.flow.unit_status import BatchStatus, UnitStatus
from bench.records.events import Signature
from bench.records.request import MAX_NOTE, RunRequest, clean_label
from bench.records.scans import read_serial
from bench.records.store import Store

_HOW = {
    "manual": "an operator's sign-off (`lcdbench flow sign`)",
    "test": "a test on the bench (`lcdbench flow test`)",
    "aging": "time in the chamber (`lcdbench flow age`)",
}


def next_gate(store: Store, serial: str, simulated: bool | None) -> dict[str, Any] | None:
    """Where a serial stands, or None if it is in no batch."""
    batch = batch_of(store, serial, simulated)
    if batch is None:
        return None
    return status_json(batch, BatchStatus(store, batch).unit_status(batch.spelling(serial)))


def routed_serial(
    store: Store, scanned: str, station_rule: SerialRule | None, simulated: bool | None
) -> str:
    """The serial in a scan, whose part, and so whose pattern, only the unit's batch can tell."""
    if batch_of(store, scanned, simulated):
        return scanned
    patterned = (b for b in load_batches(store, simulated) if "serial" in b.terms.part_table)
    for part in {batch.terms.part: batch.part for batch in patterned}.values():
        with suppress(UsageError):
            if batch_of(store, serial := read_serial(scanned, part), simulated):
                return serial
    return read_serial(scanned, None, station_rule)


def next_gates(store: Store, serials: Sequence[str], simulated: bool) -> list[dict[str, Any]]:
    return [
        status_json(overview.batch, overview.unit_status(serial))
        for serial, overview in _batches_of(store, serials, simulated).items()
    ]


def status_json(batch: Batch, status: UnitStatus) -> dict[str, Any]:
    gate = status.gate
    return {
        "serial": status.serial,
        "batch": batch.name,
        "part": batch.terms.part,
        "simulated": batch.simulated,
        "state": status.state,
        "reason": status.reason,
        "gate": gate and gate.to_json() | {"number": batch.place(gate.name) + 1},
        "gates": len(batch.terms.gates),
        "may_test": status.state == "ready" and gate is not None and gate.kind == "test",
    }


def gate_request(
    store: Store,
    request: RunRequest,
    *,
    simulated: bool,
    gate: str | None = None,
    celsius: float | None = None,
) -> RunRequest:
    """The request that tests its serial at `gate`, by default its next one. The run is the record.

    `celsius` is the unit's temperature as the operator read it, which a hot test needs.
    """
    overview, serial = _batch_of(store, request.serial or "", simulated)
    batch, due = overview.batch, admit(overview, serial, "test", gate)
    context = {"batch": batch.name, "gate": due.name, "ticket": overview.unit(serial).ticket(due)}
    if due.celsius:
        low, high = due.celsius
        if celsius is None or not low <= celsius <= high:
            now = "give its temperature" if celsius is None else f"it is at {celsius:g} °C"
            raise UsageError(f"{due.name} needs the unit at {low:g} to {high:g} °C: {now}")
        context["celsius"] = f"{celsius:g}"
    return replace(
        request,
        serial=serial,
        scanned=request.scanned or request.serial,
        part=batch.part,
        plan=due.plan or request.plan,
        lot=batch.name,
        rev=batch.terms.rev,
        purpose="production",
        context=request.context | context,
    )


def admit(overview: BatchStatus, serial: str, kind: str, wanted: str | None = None) -> Gate:
    """The gate that the unit may take now."""
    status, asked = overview.unit_status(serial), wanted and overview.batch.gate(wanted)
    gate = status.gate
    if status.state != "ready" or gate is None:
        raise UsageError(status.reason)
    if asked and asked != gate:
        if overview.batch.place(asked.name) < overview.batch.place(gate.name):
            raise UsageError(f"{serial} is past {asked.name}, and is due at {gate.name}")
        raise UsageError(f"{serial} cannot skip to {asked.name}: it is due at {gate.name}")
    if gate.kind != kind:
        raise UsageError(f"{serial} is due at {gate.name}, which takes {_HOW[gate.kind]}")
    return gate


def sign_off(
    store: Store,
    serials: Sequence[str],
    gate: str,
    *,
    passed: bool,
    operator: str,
    station: str,
    simulated: bool,
    note: str = "",
) -> None:
    """All of the units, or none if one is not due at this manual gate. A failure needs a note."""
    said = _said(operator, note, None if passed else "what is wrong")
    events = []
    for serial, overview in _batches_of(store, serials, simulated).items():
        due = admit(overview, serial, "manual", gate)
        result = {"gate": due.name, "ticket": overview.unit(serial).ticket(due), "passed": passed}
        events.append(overview.batch.event(serial, "signed", station, **result, **said))
    store.append(*events)


def rework(
    store: Store,
    serial: str,
    back_to: str,
    *,
    note: str,
    operator: str,
    station: str,
    simulated: bool,
) -> None:
    """Record what was done to a unit. It must pass `back_to` and every later gate again."""
    said = _said(operator, note, "what was done")
    overview, serial = _batch_of(store, serial, simulated)
    batch, status = overview.batch, _not_scrapped(overview, serial)
    gate, failures = batch.gate(back_to), overview.unit(serial).open_failures
    latest = _latest_return(batch, status, [failure.gate for failure in failures])
    if batch.place(gate.name) > batch.place(latest):
        raise UsageError(f"{serial} must go back to {latest} or to a gate before it")
    mends = [failure.id for failure in failures]
    at = status.gate and status.gate.name
    store.append(
        batch.event(serial, "reworked", station, gate=at, back_to=gate.name, mends=mends, **said)
    )


def _latest_return(batch: Batch, status: UnitStatus, failed_at: list[str | None]) -> str:
    """No later than where it stands or failed. What the bench failed, the bench must see again."""
    gates = batch.terms.gates
    places = [batch.place(name) for name in failed_at if name]
    places.append(batch.place(status.gate.name) if status.gate else len(gates) - 1)
    tested = [place for place, gate in enumerate(gates) if gate.plan]
    if None in failed_at and tested:
        places.append(tested[-1])
    return gates[min(places)].name


def scrap(
    store: Store, serial: str, *, note: str, operator: str, station: str, simulated: bool
) -> None:
    said = _said(operator, note, "why")
    overview, serial = _batch_of(store, serial, simulated)
    gate = _not_scrapped(overview, serial).gate
    store.append(overview.batch.event(serial, "scrapped", station, gate=gate and gate.name, **said))


def screen(
    store: Store, batch: Batch, gate: str, *, operator: str, station: str, note: str = ""
) -> None:
    """Turn a sampled gate into one that each unit of the batch must pass for itself."""
    said, chosen = _said(operator, note, None), batch.gate(gate)
    if chosen.aql is None or chosen.name in batch.screenings:
        raise UsageError(f"{chosen.name} already takes every unit")
    store.append(batch.event(None, "screened", station, gate=chosen.name, **said))


def withdraw(
    store: Store, serials: Sequence[str], entry: str, by: Signature, *, simulated: bool
) -> None:
    """Take back each unit's latest sign-off at the gate `entry`, or its "rework" or "scrap"."""
    events = []
    for serial, overview in _batches_of(store, serials, simulated).items():
        unit = overview.unit(serial)
        if kind := {"rework": "reworked", "scrap": "scrapped"}.get(fold_key(entry)):
            found = unit.of_kind(kind)
        else:
            name = overview.batch.gate(entry).name
            found = [event for event in unit.of_kind("signed") if event.data["gate"] == name]
        if not found:
            raise UsageError(
                f"{serial} has no {entry if kind else f'sign-off at {entry}'} on record"
            )
        said = {"operator": by.operator, "note": by.reason, "gate": found[-1].data["gate"]}
        taken = {"withdraws": [found[-1].event_id], "was": found[-1].kind}
        events.append(overview.batch.event(found[-1].key, "withdrawn", by.station, **said, **taken))
    store.append(*events)


def settle(store: Store, batch: Batch, by: Signature, keep: str | None = None) -> Batch:
    """Keep this batch for each unit that is in another too. `keep` is who opened it."""
    named = store.events(BATCHES, batch.name, batch.simulated)
    openings = [event for event in named if event.kind == "opened"]
    stations = {event.station: event for event in reversed(openings)}
    if keep is None and len(stations) == 1:
        keep = batch.opened.station
    if keep not in stations:
        raise UsageError(f"say whose batch to --keep: {' or '.join(sorted(stations))}")
    batch = opened_batch(stations[keep], named)
    said, events = {"operator": by.operator, "note": by.reason}, []
    if len(openings) > 1:
        data = settlement(batch.opened, openings, [e for e in named if e.kind == "settled"])
        events.append(batch.event(None, "settled", by.station, **data, **said))
    for serial, unit in gather(store, batch, batch.terms.serials).items():
        if unit.other_batches:
            joined = [*memberships(unit.events), *unit.other_batches]
            earlier = [e for e in (*unit.events, *unit.elsewhere) if e.kind == "settled"]
            data = settlement(joined[0], joined, earlier)
            events.append(batch.event(serial, "settled", by.station, **data, **said))
    if not events:
        raise UsageError(f"the batch {batch.name!r} has nothing to settle")
    store.append(*events)
    return batch


def _batch_of(store: Store, serial: str, simulated: bool) -> tuple[BatchStatus, str]:
    batch = batch_of(store, serial, simulated)
    if batch is None:
        world = "simulated" if simulated else "real"
        raise UsageError(f"{serial} is in no {world} batch; see `lcdbench flow open`")
    return BatchStatus(store, batch), batch.spelling(serial)


def _batches_of(store: Store, serials: Sequence[str], simulated: bool) -> dict[str, BatchStatus]:
    """By the serial as its batch lists it. Units of one batch share its status, and one reading."""
    wanted = {serial_key(serial): serial for serial in serials}
    found: dict[str, tuple[str, BatchStatus]] = {}
    for key, serial in wanted.items():
        if key not in found:
            overview = _batch_of(store, serial, simulated)[0]
            listed = [each for each in overview.batch.terms.serials if serial_key(each) in wanted]
            overview.read(listed)
            members = (each for each in listed if overview.unit(each).is_member)
            found = {serial_key(each): (each, overview) for each in members} | found
    return dict(found[key] for key in wanted)


def _not_scrapped(overview: BatchStatus, serial: str) -> UnitStatus:
    status = overview.unit_status(serial)
    if status.state == "scrapped":
        raise UsageError(status.reason)
    return status


def _said(operator: str, note: str, must_say: str | None) -> dict[str, str]:
    if must_say and not note.strip():
        raise UsageError(f"say {must_say} in a note")
    text = clean_label("note", note, MAX_NOTE) if note.strip() else ""
    return {"operator": clean_label("operator's name", operator), "note": text}
