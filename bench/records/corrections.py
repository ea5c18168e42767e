"""Signing a correction of a run. The run itself never changes; `labels` applies these events."""

from bench.core.errors import UsageError
from bench.records.events import CORRECTIONS, Signature
from bench.records.labels import FIELDS
from bench.records.model import Correction, Event, Json, RunSummary, Verdict
from bench.records.request import clean_label


def standing(run: RunSummary, kind: str) -> list[Correction]:
    """The run's corrections of one kind that have not been withdrawn."""
    return [each for each in run.corrections if each.kind == kind and not each.withdrawn]


def voiding(run: RunSummary, by: Signature) -> Event:
    if run.voided:
        raise UsageError(f"run {run.run_id} is void already")
    return _event(run, "void", by, replacing="void")


def relabelling(run: RunSummary, field: str, value: str | None, by: Signature) -> Event:
    """`field` is one of FIELDS. A lot or a revision of None takes the run out of any.

    A lot may be given again, to confirm it.
    """
    assert field in FIELDS
    value = value and clean_label(field, value)
    if value == getattr(run, field) and not run.disputed and field != "lot":
        raise UsageError(f"the {field} of run {run.run_id} is {value or 'empty'} already")
    return _event(run, field, by, replacing=field, value=value, was=getattr(run, field))


def another_module(run: RunSummary, by: Signature) -> Event:
    """The operator's word that the module was swapped, though it measured as the last one did."""
    if run.same_module_as is None:
        raise UsageError(f"run {run.run_id} was not taken for another unit's module")
    return _event(run, "another", by, was=run.same_module_as)


def undoing(run: RunSummary, kind: str, by: Signature) -> Event:
    """Withdraw the run's corrections of one kind. It is then as it was recorded, in that."""
    if not standing(run, kind):
        raise UsageError(f"run {run.run_id} has no such correction ({kind}) to undo")
    return _event(run, "undo", by, replacing=kind, was=kind)


def _event(
    run: RunSummary, kind: str, by: Signature, replacing: str = "", **said: str | None
) -> Event:
    if run.verdict is Verdict.RUNNING:
        raise UsageError(f"run {run.run_id} has not ended")
    data: Json = {
        **said,
        "after": [each.event_id for each in run.corrections],
        "withdraws": [each.event_id for each in standing(run, replacing)],
    }
    return by.event(CORRECTIONS, run.run_id, kind, data, simulated=run.simulated)
