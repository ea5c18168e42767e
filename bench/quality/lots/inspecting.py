"""Testing a lot's sample, and the other things that an inspector does to an open lot."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from bench.core.errors import UsageError
from bench.core.serials import same_serial, serial_key
from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.quality.lots.findings import lot_filter
from bench.quality.lots.limits import Limits
from bench.quality.lots.model import Drawn, Lot, record, sign
from bench.quality.lots.progress import lot_status, progress, sample_unit
from bench.records import wording
from bench.records.events import Signature
from bench.records.model import Json, Run
from bench.records.request import MAX_NOTE, RunRequest, RunUnit, clean_label
from bench.records.scans import SCANNED
from bench.records.store import Store

# Has the unit put in the nest. Returns its serial, or None to stop here. It may leave what was
# scanned in the unit, under SCANNED.
Fetch = Callable[[Json], str | None]


def part_for(lot: Lot, station_part: Part | None) -> Part:
    """The part with the lot's present limits: the station's or the built-in one, else its copy."""
    limits = Limits(lot)
    built_in = load_part(lot.terms.part) if lot.terms.part in PART_IDS else None
    for part in (station_part, built_in):
        if part and limits.is_present(part.digest):
            return part
    if limits.present.part is None:
        raise UsageError(f"the lot {lot.name!r} has no copy of its part file; give it with --part")
    return limits.present.part


def check_part(lot: Lot, part: Part) -> None:
    if part.id != lot.terms.part:
        raise UsageError(f"the lot {lot.name!r} is of {lot.terms.part}, not {part.id}; see --part")
    if not Limits(lot).is_present(part.digest):
        since = "was last amended to" if lot.amendments else "was opened with"
        raise UsageError(
            f"the limits of {part.id} are not those that the lot {lot.name!r} {since}; "
            "give that part file with --part, or apply this one with `lcdbench lot amend`"
        )


def amend(store: Store, lot: Lot, part: Part, *, reason: str, operator: str, station: str) -> None:
    """Judge the lot by a changed part file from now on. The sample and every failure stand."""
    limits = Limits(lot)
    settled = limits.present.part is not None and not limits.rivals
    if part.id != lot.terms.part or (settled and limits.is_present(part.digest)):
        raise UsageError(f"this is not a changed file of {lot.terms.part}; give one with --part")
    for name, aql in part.inspection.aql.items():
        if (plan := lot.terms.classes.get(name)) and aql < plan.aql:
            raise UsageError(
                f"the sample was drawn for an AQL of {plan.aql:g} for {name}, and says too little "
                f"at {aql:g}; open the lot again under another name"
            )
    by = Signature(operator, reason, station)
    sign(store, lot, "amended", by, part_hash=part.digest, part_table=part.table)


def run_sample(
    store: Store,
    lot: Lot,
    run_unit: RunUnit,
    *,
    template: RunRequest | None = None,
    fetch: Fetch | None = None,
    curtail: bool = False,
    unchanged: Callable[[Run], None] | None = None,
) -> Iterator[Run]:
    """Test the waiting units, and yield each run. It stops at a run that judges nothing.

    A rejected lot's sample is finished, since the switching rules need every class's result,
    unless `curtail`. `template` gives the operator and the part, as `check_part` approved it.
    `unchanged` tells the operator of a run whose module had not been swapped.
    """
    require_not_cancelled(store, lot)
    template = template or RunRequest(part=lot.terms.part)
    while True:
        status = lot_status(store, lot.name, lot.simulated)
        unit = next((unit for unit in status["sample"] if unit["waiting"]), None)
        if unit is None or (curtail and status["decision"] == "rejected"):
            return
        serial = fetch(unit) if fetch else unit["serial"]
        if serial is None:
            return
        request = replace(
            template,
            serial=serial,
            scanned=unit.get(SCANNED) or serial,
            plan=lot.terms.plan,
            lot=lot.name,
            purpose="production",
            retest_reason="no earlier run counts for the lot" if unit["runs"] else None,
        )
        run = run_unit(request)
        yield run
        if not run.verdict.judges_the_unit:
            return
        if run.same_module_as and unchanged:
            unchanged(run)
        elif run.same_module_as:
            raise UsageError(wording.not_swapped(run))
        elif (sample_unit(lot_status(store, lot.name, lot.simulated), serial) or unit)["waiting"]:
            cause = "its station, part or limits are not the lot's"
            raise UsageError(f"the run of {serial!r} does not count for {lot.name!r}: {cause}")


def require_not_cancelled(store: Store, lot: Lot) -> None:
    if lot.cancelled and progress(store, lot)["cancelled"]:
        raise UsageError(f"the lot {lot.name!r} was cancelled: {lot.cancelled}")


def identify(store: Store, lot: Lot, position: int, serial: str, *, station: str) -> None:
    """Give the unit at a drawn position the serial on its label, in a lot with no packing list.

    A serial that no run has yet, as after a mistyping, gives way to the next.
    """
    serial = clean_label("serial", serial)
    unit = next((unit for unit in lot.terms.draw if unit.position == position), None)
    if unit is None:
        raise UsageError(f"position {position} is not in the sample")
    claimed = lot.claims.get(position, [])
    if any(same_serial(serial, each) for each in claimed or [unit.serial]):
        return
    if lot.terms.packing_list or store.count(replace(lot_filter(lot), serial=claimed)):
        raise UsageError(f"the unit to test is {lot.serial_of(unit)!r}, not {serial!r}")
    if other := position_of(lot, serial):
        raise UsageError(f"{serial!r} is the unit from position {other.position}")
    was_here = serial_key(serial) in lot.former_claims().get(position, ())
    if not was_here and store.count(replace(lot_filter(lot), serial=serial)):
        raise UsageError(
            f"{serial!r} was tested before it was drawn; take the unit at its position"
        )
    replaced = [e.event_id for e in lot.standing("identified") if e.data["position"] == position]
    data = {"position": position, "serial": serial, "withdraws": replaced}
    record(store, lot, "identified", station, data)


def position_of(lot: Lot, serial: str) -> Drawn | None:
    """The drawn unit that has this serial, spares included."""
    key = serial_key(serial)
    for unit in lot.terms.draw:
        if key in map(serial_key, (unit.serial, *lot.claims.get(unit.position, ()))):
            return unit
    return None


def cancel_lot(store: Store, lot: Lot, reason: str, *, station: str) -> None:
    """Withdraw a lot that was opened in error. Once a unit has failed, the lot must be finished."""
    status = progress(store, lot)
    if status["decision"] != "undecided":
        raise UsageError(f"the lot {lot.name!r} is already {status['decision']}")
    if status["failed_units"]:
        raise UsageError(f"{status['failed_units'][0]!r} has failed, so the lot must be finished")
    record(store, lot, "cancelled", station, {"reason": clean_label("reason", reason, MAX_NOTE)})
