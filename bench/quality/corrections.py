"""Correcting a run, together with its place in a lot's sample or at a route's gate."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from bench.core.errors import UsageError
from bench.core.serials import same_serial
from bench.parts.model import Part
from bench.quality.flow.batch import batch_of
from bench.quality.flow.gates import next_gate
from bench.quality.flow.unit_status import BatchStatus
from bench.quality.lots.findings import lot_filter
from bench.quality.lots.inspecting import position_of
from bench.quality.lots.limits import Limits
from bench.quality.lots.model import LOTS, Lot, load_lots
from bench.quality.lots.progress import progress
from bench.records import corrections
from bench.records.events import Signature
from bench.records.model import Event, Json, RunSummary, Verdict
from bench.records.store import Store


def correct_run(
    store: Store,
    run_id: str,
    by: Signature,
    *,
    void: bool = False,
    labels: Mapping[str, str | None] | None = None,
    another: bool = False,
    undo: str | None = None,
) -> Json:
    """Sign corrections, all or none. Returns the run, and each lot and unit before and after.

    `labels` gives the right "serial", "lot" or "rev". `undo` is a kind of correction.
    """
    run, labels = store.get(run_id), dict(labels or {})
    if void + bool(labels) + another + bool(undo) != 1:
        raise UsageError("give --void, --another or --undo, or any of --serial, --lot and --rev")
    events = [corrections.relabelling(run, name, value, by) for name, value in labels.items()]
    events += [corrections.voiding(run, by)] if void else []
    events += [corrections.another_module(run, by)] if another else []
    if undo:
        events.append(corrections.undoing(run, undo, by))
        labels[undo] = next(each.was for each in run.corrections if each.kind == undo)
    serial, lot = labels.get("serial") or run.serial, labels.get("lot", run.lot)
    if not same_serial(serial, run.serial):
        events += _at_the_gate(store, run, serial, by)
        for sampled in load_lots(store, run.simulated, lot) if lot and lot == run.lot else ():
            events += _in_the_sample(store, sampled, run, serial, by)
    touched = ({run.lot or "", lot or ""}, dict.fromkeys((run.serial, serial)), run.simulated)
    before = dict(_standing(store, *touched))
    store.append(*events)
    return {
        "run": store.get(run_id).to_json(),
        "changes": [
            {"what": what, "was": before.get(what), "now": now}
            for what, now in _standing(store, *touched)
        ],
    }


def vouch_for_swap(store: Store, run: RunSummary) -> None:
    """For a sequence on the virtual bench, which seats another unit for each serial by itself."""
    assert run.simulated
    by = Signature("virtual bench", "it seated another unit", run.station)
    store.append(corrections.another_module(run, by))


def part_of(store: Store, run: RunSummary, station_part: Part | None) -> Part | None:
    """The run's part, for the pattern of its serials, if this station knows it."""
    if station_part and station_part.id == run.part:
        return station_part
    if (batch := batch_of(store, run.serial, run.simulated)) and batch.terms.part == run.part:
        return batch.part
    lots = load_lots(store, run.simulated, run.lot) if run.lot else []
    return Limits(lots[0]).present.part if lots else None


def _standing(
    store: Store, lots: set[str], serials: Mapping[str, None], simulated: bool
) -> Iterator[tuple[str, str]]:
    for lot in (lot for name in sorted(lots) for lot in load_lots(store, simulated, name)):
        yield f"lot {lot.name}", progress(store, lot)["decision"]
    for due in filter(None, (next_gate(store, serial, simulated) for serial in serials)):
        where = f" at {due['gate']['name']}" if due["gate"] else ""
        yield f"unit {due['serial']}", due["state"] + where


def _in_the_sample(
    store: Store, lot: Lot, run: RunSummary, serial: str, by: Signature
) -> list[Event]:
    """With no packing list, a run stays in the sample under its right serial.

    It keeps its position, unless another unit has a verdict there. Then it takes the next.
    """
    drawn = position_of(lot, run.serial)
    if lot.terms.packing_list or drawn is None or position_of(lot, serial):
        return []
    judged = replace(lot_filter(lot), serial=run.serial, verdict=(Verdict.PASS, Verdict.FAIL))
    position = drawn.position
    labelled = [e for e in lot.standing("identified") if e.data["position"] == position]
    replaced = [e.event_id for e in labelled if same_serial(str(e.data["serial"]), run.serial)]
    if any(other.run_id != run.run_id for other in store.summaries(judged)):
        waiting = (unit for unit in progress(store, lot)["sample"] if unit["waiting"])
        free = (u["position"] for u in waiting if not u["runs"] and u["position"] not in lot.claims)
        position, replaced = next(free, position), []
    data = {"position": position, "serial": serial, "withdraws": replaced}
    return [by.event(LOTS, lot.name, "identified", data, simulated=lot.simulated)]


def _at_the_gate(store: Store, run: RunSummary, serial: str, by: Signature) -> list[Event]:
    """A PASS at a gate clears it for the right unit, if that one is due there."""
    batch = batch_of(store, serial, run.simulated)
    if batch is None or run.verdict is not Verdict.PASS or run.context.get("batch") != batch.name:
        return []
    status = BatchStatus(store, batch)
    due = status.unit_status(batch.spelling(serial))
    if due.state != "ready" or due.gate is None or due.gate.name != run.context.get("gate"):
        return []
    unit = status.unit(due.serial)
    if unit.reworked_since(run):
        return []
    said = {"operator": by.operator, "note": by.reason, "run_id": run.run_id}
    ticket = unit.ticket(due.gate)
    return [
        batch.event(due.serial, "credited", by.station, gate=due.gate.name, ticket=ticket, **said)
    ]
