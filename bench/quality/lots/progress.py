"""Where a lot stands. The decision is worked out from the runs each time, and never stored."""

from dataclasses import replace

from bench.core.serials import serial_key
from bench.quality.lots.disposition import disposition
from bench.quality.lots.findings import is_as_required, lot_filter
from bench.quality.lots.history import lots_from, opened_unaware, supplier_history
from bench.quality.lots.limits import Limits
from bench.quality.lots.model import Lot, find_lot, load_lots
from bench.quality.lots.sample import Place, Sample, judge
from bench.records.model import Json, Verdict
from bench.records.store import Store

EXIT_CODES = {"accepted": 0, "rejected": 1, "undecided": 4, "cancelled": 4}
_NOT_SHOWN = {"draw", "classes", "part_table", "known_failures"}


def progress(store: Store, lot: Lot, every_lot: list[Lot] | None = None) -> Json:
    """The lot's terms, its decision, each class's counts, and the sample in the order drawn.

    A lot that is held is undecided, and `holds` says why. `every_lot` saves loading them again.
    """
    judged = judge(store, lot)
    disposed = disposition(judged)
    holds = [] if judged.rejected_at or judged.cancelled else list(judged.holds)
    if judged.decision() == "accepted" and (lenient := switching_hold(store, lot, every_lot)):
        holds.append(lenient)
    if disposed and disposed["lapsed"]:
        holds.append(disposed["lapsed"])
    sample = [_unit(judged, place) for place in judged.places]
    waiting = [unit["serial"] for unit in sample if unit["waiting"]]
    return {
        "lot": lot.name,
        "simulated": lot.simulated,
        "decision": judged.decision(held=bool(holds)),
        "holds": holds,
        "disposition": disposed,
        "opened_at": lot.opened_at.isoformat(),
        "station": lot.station,
        **lot.terms.model_dump(mode="json", exclude=_NOT_SHOWN),
        "judged_by": Limits(lot).present.hash,
        "cancelled": judged.cancelled,
        "sample_size": len(sample),
        "tested": len(sample) - len(waiting),
        "waiting": waiting,
        "classes": {name: tally.to_json() for name, tally in judged.tallies.items()},
        "sample": sample,
        "failed_units": judged.failed_units,
        "notes": _counts(store, judged, sample) + _notes(judged),
    }


def switching_hold(store: Store, lot: Lot, every_lot: list[Lot] | None = None) -> str | None:
    """Why the lot should have had stricter inspection. Most lots need no look at the history."""
    source = (lot.terms.supplier, lot.terms.part, lot.simulated)
    if not opened_unaware(store, lot, lots_from(every_lot or load_lots(store), *source)):
        return None
    return supplier_history(store, *source).holds.get(lot.name)


def _unit(judged: Sample, place: Place) -> Json:
    states = ((name, tally.states.get(place.position)) for name, tally in judged.tallies.items())
    classes = {name: state for name, state in states if state}
    defects: dict[str, set[str]] = {}
    for name, kinds in (item for u in place.everyone.values() for item in u.defective.items()):
        defects.setdefault(name, set()).update(kinds)
    runs, passed = place.runs, any(unit.judged for unit in place.units.values())
    last = runs[-1] if runs else None
    unjudged = last.verdict.value if last and not last.verdict.judges_the_unit else None
    return {
        "position": place.position,
        "serial": place.serial,
        "also": judged.lot.claims.get(place.position, [])[1:],
        "verdict": "FAIL" if defects else "PASS" if passed else unjudged,
        "waiting": "waiting" in classes.values(),
        "same_module_as": last.same_module_as if last and not passed else None,
        "classes": classes,
        "defects": {name: sorted(kinds) for name, kinds in defects.items()},
        "runs": [{"run_id": run.run_id, "verdict": run.verdict.value} for run in runs],
    }


def _counts(store: Store, judged: Sample, sample: list[Json]) -> list[str]:
    lot, limits = judged.lot, Limits(judged.lot)
    runs = [run for place in judged.places for run in place.runs]
    drawn = {key for each in (judged, *judged.others) for p in each.places for key in p.everyone}
    void = store.counts("verdict", replace(lot_filter(lot), voided=True))
    counts = {
        "FAIL runs that were voided, and do not count": void.get(Verdict.FAIL, 0),
        "Units that passed a retest and still count as defective": sum(
            bool(unit.defective) and unit.runs[-1].verdict == Verdict.PASS
            for unit in judged.units.values()
        ),
        "Runs that do not count, as the module had not been swapped": sum(
            run.same_module_as is not None for run in runs
        ),
        "Runs that judged nothing (ERROR, ABORTED or INCOMPLETE)": sum(
            not run.verdict.judges_the_unit for run in runs
        ),
        "Passes that do not count, being of another plan or other limits": sum(
            run.verdict == Verdict.PASS and not is_as_required(lot, run, limits) for run in runs
        ),
        "Tested units that are not in the sample and do not count": (
            0 if lot.sorting else len(set(judged.units) - drawn)
        ),
        "Failed units that do not count, being outside the sample of their class": sum(
            bool(set(unit["defects"]) - set(unit["classes"])) for unit in sample
        ),
        "Positions at which two stations each tested a unit; a failure of either counts": sum(
            bool(unit["also"]) for unit in sample
        ),
    }
    return [f"{text}: {count}." for text, count in counts.items() if count]


def _notes(judged: Sample) -> list[str]:
    lot, notes = judged.lot, []
    if left_out := ", ".join(lot.terms.not_inspected):
        notes.append(
            f"Not inspected under the {lot.terms.plan} plan and this part's AQLs: {left_out}."
        )
    notes += [f"The limits were amended to {h[:12]}: {why}." for h, why in lot.amendments.items()]
    if lot.amendments:
        notes.append(_after_amendment(judged))
    if lot.terms.seed_chosen:
        notes.append("The seed of the draw was chosen, so the sample could be known beforehand.")
    for other in judged.others:
        rejects = ", ".join(other.rejected_at)
        result = f"rejects it for {rejects} defects" if rejects else "does not reject it"
        notes.append(f"The lot was also opened at {other.lot.station}, whose sample {result}.")
    if lot.cancelled and not judged.cancelled:
        notes.append("The lot's cancellation has lapsed, as a unit had failed. Finish the sample.")
    return notes


def _after_amendment(judged: Sample) -> str:
    limits = Limits(judged.lot)
    units = [unit for place in judged.places for unit in place.units.values() if not unit.defective]
    again = sum(unit.outdated and not unit.judged for unit in units)
    stand = sum(
        unit.judged and not any(limits.is_present(run.part_hash) for run in unit.runs)
        for unit in units
    )
    if not (stand or again):
        return "A FAIL under earlier limits stands."
    return (
        f"Of the units that passed under earlier limits, {stand} stand, as their records meet the "
        f"present ones, and {again} must be tested again. Every FAIL stands."
    )


def lot_status(store: Store, name: str, simulated: bool | None = None) -> Json:
    return progress(store, find_lot(store, name, simulated))


def list_lots(
    store: Store, simulated: bool | None = None, *, only_open: bool = False, limit: int = 100
) -> list[Json]:
    """The latest `limit` lots, newest first, without their samples."""
    every = load_lots(store, simulated)
    listed = (progress(store, lot, every) for lot in every[::-1][:limit])
    return [
        {key: value for key, value in status.items() if key not in ("sample", "waiting")}
        for status in listed
        if not only_open or status["decision"] == "undecided"
    ]


def sample_unit(status: Json, serial: str) -> Json | None:
    """The unit of this serial in a lot's status, or None if it is not in the sample."""
    key = serial_key(serial)
    named = ((unit, [unit["serial"], *unit["also"]]) for unit in status["sample"])
    return next((unit for unit, serials in named if key in map(serial_key, serials)), None)
