"""Records that contradict each other. The goods are held until a person settles it."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench.core.serials import serial_key
from bench.records import wording
from bench.records.corrections import standing
from bench.records.filter import RunFilter
from bench.records.model import Event, Json
from bench.records.store import Store


def settlement(kept: Event, rivals: Sequence[Event], earlier: Sequence[Event]) -> Json:
    """The data of a "settled" event, for something that several stations opened."""
    return {
        "keeps": kept.event_id,
        "among": [event.event_id for event in rivals],
        "withdraws": [event.event_id for event in earlier],
    }


def settled_on(rivals: Sequence[Event], settlements: Sequence[Event]) -> Event | None:
    """The only rival, or the one that every settlement keeps, if they knew of all. Else None."""
    if len(rivals) == 1:
        return rivals[0]
    said: list[Json] = [event.data for event in settlements]
    known = {event_id for each in said for event_id in each["among"]}
    kept = [event for event in rivals if {each["keeps"] for each in said} == {event.event_id}]
    return kept[0] if kept and known >= {event.event_id for event in rivals} else None


@dataclass(frozen=True)
class Doubt:
    """A run that holds every unit and lot that it may be of, until someone corrects it."""

    units: set[str]
    lots: set[str | None]
    reason: str


def runs_in_doubt(store: Store, simulated: bool) -> list[Doubt]:
    """Those that two stations corrected differently, and failures of a module not swapped."""
    doubts = []
    for run in store.summaries(RunFilter(disputed=True, simulated=simulated)):
        serials = (run.serial, *(each.value or "" for each in standing(run, "serial")))
        lots = {run.lot, *(each.value for each in standing(run, "lot"))}
        doubts.append(Doubt(set(map(serial_key, serials)), lots, wording.dispute(run)))
    for run in store.summaries(RunFilter(repeated=True, verdict="FAIL", simulated=simulated)):
        owner = run.same_module_as or ""
        reason = (
            f"Run {run.run_id} of {run.serial} failed, and seems to be of the module of {owner}. "
            "Give it that --serial, sign that it is --another, or --void it, with "
            "`lcdbench correct`."
        )
        doubts.append(Doubt({serial_key(run.serial), serial_key(owner)}, {run.lot}, reason))
    return doubts
