"""Everything that a lot's report shows."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bench.core.serials import serial_key
from bench.quality.lots.approval import checklist
from bench.quality.lots.decisions import ENTRIES
from bench.quality.lots.findings import lot_filter
from bench.quality.lots.history import supplier_history
from bench.quality.lots.model import Lot
from bench.quality.lots.progress import progress
from bench.quality.sampling.plans import SamplingPlan
from bench.quality.sampling.risk import operating_characteristic
from bench.records import wording
from bench.records.events import CORRECTIONS
from bench.records.filter import RunFilter
from bench.records.model import Event
from bench.records.store import Store

RECENT_LOTS = 15
# The report gives these with their units and limits, and not as a place.
_VALUES = ("amps", "volts", "khz", "ms", "percent", "ratio")
_PLACES = {
    "col": "column {}",
    "x": "dot column {}",
    "y": "dot row {}",
    "a": "pin {}",
    "b": "pin {}",
    "tone": "{}",
    "mm": "{} mm across",
    "length_mm": "{} mm long",
    "width_mm": "{} mm wide",
    "x_mm": "{} mm from the left",
    "y_mm": "{} mm from the top",
}


def lot_report_data(store: Store, lot: Lot) -> dict[str, Any]:
    """The lot's status, with its curves, its approval checklist and the supplier's history."""
    status = progress(store, lot)
    counted = {run["run_id"] for unit in status["sample"] for run in unit["runs"]}
    runs = [
        run
        for run in store.runs(lot_filter(lot))
        if run.run_id in counted and run.verdict.judges_the_unit and run.counts
    ]
    waivers = Counter((waiver.name, waiver.reason) for run in runs for waiver in run.waivers)
    notes = [f"{name} was waived in {n} runs: {reason}" for (name, reason), n in waivers.items()]
    history = supplier_history(store, lot.terms.supplier, lot.terms.part, lot.simulated).to_json()
    return {
        **status,
        "notes": status["notes"] + notes + _near_misses(store, lot, status),
        "defective_units": _defective_units(store, lot, counted),
        "corrections": _corrections(store, lot),
        "curves": _curves(lot),
        "approval": checklist(lot, runs),
        "history": {**history, "entries": history["entries"][-RECENT_LOTS:]},
    }


def _place(where: Mapping[str, object]) -> str:
    return ", ".join(
        _PLACES[key].format(at) if key in _PLACES else f"{key.replace('_', ' ')} {at}"
        for key, at in where.items()
        if key not in _VALUES
    )


def _defective_units(store: Store, lot: Lot, in_sample: set[str]) -> list[dict[str, Any]]:
    """In plain words: each unit's first FAIL, and any later one that found something new."""
    found = []
    known: set[tuple[str, str]] = set()
    for run in store.runs(replace(lot_filter(lot), verdict="FAIL", repeated=False)):
        kinds = {(serial_key(run.serial), each.kind) for each in run.defects}
        if kinds and kinds <= known:
            continue
        known |= kinds
        titles = {check.name: check.title for check in run.checks}
        values = [
            {
                "name": titles.get(m.check) or m.check,
                "quantity": wording.label(m).replace("_", " "),
                "value": wording.value(m),
                "limits": wording.limits(m),
                "source": m.source,
            }
            for m in run.measurements
            if m.outcome == "fail"
        ]
        defects = [
            {
                "title": wording.defect_title(d.kind),
                "class": d.defect_class,
                "place": _place(d.where),
                "detail": d.detail,
            }
            for d in run.defects
        ]
        about = {"serial": run.serial, "run_id": run.run_id, "station": run.station}
        found.append(
            about | {"in_sample": run.run_id in in_sample, "defects": defects, "values": values}
        )
    return found


def _corrections(store: Store, lot: Lot) -> list[dict[str, Any]]:
    """Those of runs that are or were in the lot, and what was signed and then taken back."""
    ids = store.keys(CORRECTIONS, lot.simulated)
    found = [
        (made.at, made.station, f"{run.serial}, run {run.run_id}: {wording.correction(made, run)}")
        for run in store.summaries(RunFilter(run_id=ids, voided=None))
        if lot.name in (run.lot, *(c.was for c in run.corrections if c.kind == "lot"))
        for made in run.corrections
    ]
    by_id = {event.event_id: event for event in lot.events}
    for event in lot.events:
        data: dict[str, Any] = event.data
        signed = f"by {data.get('operator')}: {data.get('reason')}"
        if event.kind in ("withdrawn", "disposed"):
            for gone in filter(None, map(by_id.get, data["withdraws"])):
                found.append((event.at, event.station, f"{_entry(gone)} withdrawn {signed}"))
        elif event.kind == "settled":
            found.append((event.at, event.station, f"Sample of {data['kept']} kept {signed}"))
    return [
        {"at": at.isoformat(), "station": where, "text": text} for at, where, text in sorted(found)
    ]


def _entry(event: Event) -> str:
    """Such as "Sign-off (function OK) of op1"."""
    data: dict[str, Any] = event.data
    name = next(name for name, kind in ENTRIES.items() if kind == event.kind).replace("_", "-")
    said = [f"{point} {answer}" for point, answer in data.get("answers", {}).items()]
    said += filter(None, (data.get("conclusion"), data.get("action") or data.get("reason")))
    return f"{name.capitalize()} ({', '.join(said)})" + (
        f" of {data['operator']}" if "operator" in data else ""
    )


def _near_misses(store: Store, lot: Lot, status: dict[str, Any]) -> list[str]:
    """Runs that were probably meant for the lot, but were given another part or lot name."""
    notes, own = [], lot_filter(lot)
    for part, runs in store.counts("part", replace(own, part=None)).items():
        if part != lot.terms.part:
            notes.append(f"Runs that do not count, having been made as a {part}: {runs}.")
    clean = [unit["serial"] for unit in status["sample"] if not unit["defects"]]
    failures = store.summaries(replace(own, lot=None, serial=clean, verdict="FAIL", repeated=False))
    if serials := sorted({run.serial for run in failures}):
        named = ", ".join(serials[:10]) + ", ..." * (len(serials) > 10)
        notes.append(f"Drawn units with a FAIL outside this lot, which does not count: {named}.")
    return notes


def _curves(lot: Lot) -> list[dict[str, Any]]:
    sharing: dict[SamplingPlan, list[str]] = {}
    for name, plan in lot.terms.classes.items():
        sharing.setdefault(plan, []).append(name)
    return [
        {"classes": names, **plan.to_json(), **operating_characteristic(plan, lot.terms.size)}
        for plan, names in sharing.items()
    ]
