"""Why a lot may not be accepted although its sample is good, each with the way to end the hold."""

from dataclasses import replace

from bench.quality.conflicts import runs_in_doubt, settled_on
from bench.quality.lots.findings import lot_filter
from bench.quality.lots.limits import Limits
from bench.quality.lots.model import LOTS, Lot
from bench.records import corrections
from bench.records.model import RunSummary
from bench.records.store import Store


def opened_twice(lot: Lot, others: list[Lot]) -> str:
    if not others or settled_on(lot.standing("opened"), lot.standing("settled")):
        return ""
    stations = " and at ".join(sorted(each.station for each in (lot, *others)))
    return (
        f"The lot was opened at {stations}, with different samples. Failures in each count. "
        "Choose the sample to finish with `lcdbench lot settle --keep STATION`."
    )


def rival_amendments(lot: Lot) -> list[str]:
    stations = " and ".join(event.station for event in Limits(lot).rivals)
    text = f"{stations} amended the limits differently. Give `lcdbench lot amend` the right file."
    return [text] if stations else []


def doubtful_runs(store: Store, lot: Lot) -> list[str]:
    return [doubt.reason for doubt in runs_in_doubt(store, lot.simulated) if lot.name in doubt.lots]


def stray_failures(
    store: Store, lot: Lot, serials: list[str], counted: list[RunSummary]
) -> list[str]:
    """FAIL runs of drawn units during the inspection, with no lot's name or a misspelt one."""
    which = replace(lot_filter(lot), lot=None, serial=serials, verdict="FAIL", repeated=False)
    last = max((run.started_at for run in counted), default=None)
    return [
        f"{run.serial} failed in run {run.run_id}, which has "
        f"{f'the lot {run.lot!r}' if run.lot else 'no lot'}. "
        f"Give it this lot or its own, or void it, with `lcdbench correct`."
        for run in store.summaries(replace(which, since=lot.opened_at), newest_first=False)
        if run.lot != lot.name
        and (_alike(run.lot, lot.name) or last is None or run.started_at < last)
        and not corrections.standing(run, "lot")
        and not (run.lot and store.events(LOTS, run.lot, lot.simulated))
    ]


def _alike(written: str | None, name: str) -> bool:
    return written is not None and written.casefold() == name.casefold()
