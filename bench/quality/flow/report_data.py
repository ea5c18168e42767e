"""Batches and units' histories as JSON, for the commands, the reports and the pages."""

from collections import Counter

from bench.core.errors import UsageError
from bench.core.units import format_quantity
from bench.quality.flow.batch import Batch, batch_of, load_batches
from bench.quality.flow.gates import status_json
from bench.quality.flow.route import Gate
from bench.quality.flow.unit_records import UnitRecords
from bench.quality.flow.unit_status import BatchStatus, UnitStatus
from bench.records import wording
from bench.records.model import Event, Json, RunSummary, Verdict
from bench.records.store import Store

STATES = ("ready", "waiting", "held", "released", "scrapped")


def list_batches(store: Store, simulated: bool | None = None) -> list[Json]:
    return [_summary(BatchStatus(store, batch)) for batch in load_batches(store, simulated)]


def batch_status(store: Store, batch: Batch) -> Json:
    overview = BatchStatus(store, batch)
    statuses = overview.unit_statuses()
    units = [
        {
            "serial": status.serial,
            "state": status.state,
            "gate": status.gate and status.gate.name,
            "reason": status.reason,
            "marks": _marks(overview, status),
        }
        for status in statuses
    ]
    exceptions = [
        {"serial": serial, **step}
        for serial in (status.serial for status in statuses)
        for step in _steps(store, overview.unit(serial), only_exceptions=True)
    ]
    exceptions += [{"serial": None, **_event_step(e)} for e in batch.screenings.values()]
    return _summary(overview) | {
        "rev": batch.terms.rev,
        "seed": batch.terms.seed,
        "station": batch.opened.station,
        "operator": batch.terms.operator,
        "gates": [_gate(overview, gate, units) for gate in batch.terms.gates],
        "units": units,
        "notes": _notes(overview, statuses),
        "exceptions": sorted(exceptions, key=lambda step: step["at"]),
    }


def _notes(overview: BatchStatus, statuses: list[UnitStatus]) -> list[str]:
    batch = overview.batch
    runs = [run for status in statuses for run in overview.unit(status.serial).runs]
    notes = [
        f"{rival.station} opened a batch of this name too. Choose the one that the name stands "
        "for with `lcdbench flow settle BATCH --keep STATION`."
        for rival in batch.rivals
    ]
    if void := sum(run.voided and run.verdict is Verdict.FAIL for run in runs):
        notes.append(f"FAIL runs that were voided, and do not count: {void}.")
    if left := len(batch.terms.serials) - len(statuses):
        notes.append(f"Serials that are listed twice, or were settled on another batch: {left}.")
    return notes


def unit_history(store: Store, serial: str, simulated: bool | None = None) -> Json:
    """Every run and event of a routed unit, by the clocks of the stations that made them."""
    batch = batch_of(store, serial, simulated)
    if batch is None:
        raise UsageError(f"{serial} is in no batch; `lcdbench runs --serial` lists its runs")
    overview = BatchStatus(store, batch)
    serial = batch.spelling(serial)
    status = overview.unit_status(serial)
    marks = _marks(overview, status)
    return status_json(batch, status) | {
        "route": batch.terms.route,
        "marks": [
            {
                "gate": gate.name,
                "title": gate.title,
                "takes": describe(gate),
                "mark": marks[gate.name],
            }
            for gate in batch.terms.gates
        ],
        "steps": _steps(store, overview.unit(serial)),
    }


def describe(gate: Gate) -> str:
    if gate.kind == "manual":
        return "sign-off"
    if gate.celsius:
        return f"{gate.plan} plan at {gate.celsius[0]:g} to {gate.celsius[1]:g} °C"
    dwells = " and ".join(f"{format_quantity(e.seconds, 's')} at {e}" for e in gate.exposures)
    return (f"{gate.cycles} × ({dwells}), then " if dwells else "") + f"{gate.plan} plan"


def _summary(overview: BatchStatus) -> Json:
    """A batch is complete when each unit is released or scrapped, and at least one is released."""
    batch, statuses = overview.batch, overview.unit_statuses()
    counts: Counter[str] = Counter(status.state for status in statuses)
    samples = [overview.sample(gate).decision for gate in batch.terms.gates if gate.aql]
    state = "under way" if counts["ready"] or counts["waiting"] or not statuses else "complete"
    if counts["held"] or "rejected" in samples or batch.rivals:
        state = "held"
    if counts["scrapped"] == len(statuses) > 0:
        state = "scrapped"
    return {
        "state": state,
        "batch": batch.name,
        "simulated": batch.simulated,
        "part": batch.terms.part,
        "route": batch.terms.route,
        "opened_at": batch.opened.at.isoformat(),
        "size": len(statuses),
        "counts": {state: counts[state] for state in STATES},
    }


def _marks(overview: BatchStatus, status: UnitStatus) -> dict[str, str]:
    """By gate: passed, by sample, the unit's state where it stands, and nothing further on."""
    unit, marks = overview.unit(status.serial), {}
    ahead = False
    for gate in overview.batch.terms.gates:
        if gate == status.gate:
            marks[gate.name], ahead = str(status.state), True
        else:
            marks[gate.name] = "" if ahead else "passed" if unit.has_passed(gate) else "by sample"
    return marks


def _gate(overview: BatchStatus, gate: Gate, units: list[Json]) -> Json:
    marks = Counter(unit["marks"][gate.name] for unit in units)
    verdicts = [
        {
            result.passed
            for result in overview.unit(unit["serial"]).results
            if result.gate == gate.name
        }
        for unit in units
    ]
    judged, failed = sum(map(bool, verdicts)), sum(False in each for each in verdicts)
    return gate.to_json() | {
        "takes": describe(gate),
        "sample": None if gate.aql is None else overview.sample(gate).to_json(),
        "cleared": marks["passed"] + marks["by sample"],
        "here": {state: marks[state] for state in STATES if state != "released"},
        "judged": judged,
        "failed": failed,
        "first_pass_yield": 1 - failed / judged if judged else None,
    }


def _steps(store: Store, unit: UnitRecords, *, only_exceptions: bool = False) -> list[Json]:
    runs, events = unit.runs, [*unit.events, *unit.elsewhere]
    if only_exceptions:
        runs = [run for run in runs if run.verdict is Verdict.FAIL or wording.remarks(run)]
        events = [e for e in events if e.kind != "joined" and e.data.get("passed") is not True]
    steps = [*(_run_step(store, unit, run) for run in runs), *map(_event_step, events)]
    steps += [_event_step(event) | {"result": "WITHDRAWN"} for event in unit.withdrawn]
    return sorted(steps, key=lambda step: step["at"])


def _run_step(store: Store, unit: UnitRecords, run: RunSummary) -> Json:
    said = [f"{run.plan} plan" + (f" at {c} °C" if (c := run.context.get("celsius")) else "")]
    if run.verdict is not Verdict.PASS:
        whole = store.get(run.run_id)
        said += [whole.error.message] if whole.error else [d.detail for d in whole.defects[:3]]
    return {
        "at": run.started_at.isoformat(),
        "what": "tested",
        "gate": run.context.get("gate") if run.context.get("batch") == unit.batch.name else None,
        "result": wording.outcome(run),
        "detail": "; ".join(said + wording.remarks(run)),
        "operator": run.operator,
        "station": run.station,
        "run_id": run.run_id,
    }


def _event_step(event: Event) -> Json:
    data: Json = event.data
    said = [data.get("note", "")]
    if event.kind == "joined":
        said = [f"batch {data['batch']}"]
    elif event.kind == "reworked":
        said.append(f"back to {data['back_to']}")
    elif event.kind == "withdrawn":
        said.insert(0, {"signed": "a sign-off"}.get(data["was"], f"no longer {data['was']}"))
    elif event.kind == "credited":
        said.insert(0, f"with run {data['run_id']}, whose serial was corrected")
    elif event.kind == "aged":
        said = [f"{data['hours']:.1f} h within tolerance, in campaign {data['campaign']}"]
    return {
        "at": event.at.isoformat(),
        "what": event.kind,
        "gate": data.get("gate"),
        "result": {True: "PASS", False: "FAIL"}[data["passed"]] if "passed" in data else None,
        "detail": "; ".join(filter(None, said)),
        "operator": data.get("operator"),
        "station": event.station,
        "run_id": None,
    }
