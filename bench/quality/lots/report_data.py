"""Everything that a lot's report shows."""

from collections import Counter
from dataclasses import replace
from typing import Any

from bench.quality.lots.approval import checklist
from bench.quality.lots.findings import lot_filter
from bench.quality.lots.history import supplier_history
from bench.quality.lots.model import Lot
from bench.quality.lots.progress import progress
from bench.quality.sampling.plans import SamplingPlan
from bench.quality.sampling.risk import operating_characteristic
from bench.records.store import Store

RECENT_LOTS = 15


def lot_report_data(store: Store, lot: Lot) -> dict[str, Any]:
    """The lot's status, with its curves, its approval checklist and the supplier's history."""
    status = progress(store, lot)
    counted = {run["run_id"] for unit in status["sample"] for run in unit["runs"]}
    runs = [
        run
        for run in store.runs(lot_filter(lot))
        if run.run_id in counted and run.verdict.judges_the_unit
    ]
    waivers = Counter((waiver.name, waiver.reason) for run in runs for waiver in run.waivers)
    notes = [f"{name} was waived in {n} runs: {reason}" for (name, reason), n in waivers.items()]
    history = supplier_history(store, lot.terms.supplier, lot.terms.part, lot.simulated).to_json()
    return {
        **status,
        "notes": status["notes"] + notes + _near_misses(store, lot, status),
        "curves": _curves(lot),
        "approval": checklist(lot, runs),
        "history": {**history, "entries": history["entries"][-RECENT_LOTS:]},
    }


def _near_misses(store: Store, lot: Lot, status: dict[str, Any]) -> list[str]:
    """Runs that were probably meant for the lot, but were given another part or lot name."""
    notes, own = [], lot_filter(lot)
    for part, runs in store.counts("part", replace(own, part=None)).items():
        if part != lot.terms.part:
            notes.append(f"Runs that do not count, having been made as a {part}: {runs}.")
    clean = [unit["serial"] for unit in status["sample"] if not unit["defects"]]
    failures = store.summaries(replace(own, lot=None, serial=clean, verdict="FAIL"))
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
