"""A supplier's record with one part, and the inspection that it has earned for each class."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from bench.core.errors import UsageError
from bench.quality.lots.model import SUPPLIERS, Lot, load_lots, supplier_key
from bench.quality.lots.sample import Sample, judge
from bench.quality.sampling.switching import Switching
from bench.records.events import new_event
from bench.records.filter import RunFilter
from bench.records.model import Event
from bench.records.request import MAX_NOTE, clean_label
from bench.records.store import Store


@dataclass(frozen=True)
class History:
    """`entries` are the lots and corrective actions, oldest first.

    `holds` says, by lot, why one was inspected less strictly than the supplier had earned.
    """

    supplier: str
    part: str
    simulated: bool
    classes: dict[str, Switching]
    entries: list[dict[str, Any]]
    latest: datetime | None
    holds: dict[str, str] = field(default_factory=dict)

    @property
    def stopped(self) -> list[str]:
        return [name for name, rule in self.classes.items() if rule.state == "stopped"]

    def to_json(self) -> dict[str, Any]:
        return {
            "supplier": self.supplier,
            "part": self.part,
            "simulated": self.simulated,
            "next_inspection": {
                name: {"state": rule.state, "reason": rule.reason}
                for name, rule in self.classes.items()
            },
            "entries": self.entries,
        }


def supplier_history(store: Store, supplier: str, part: str, simulated: bool) -> History:
    """The switching rules, applied to the lots in the order that they were opened."""
    lots = lots_from(load_lots(store, simulated), supplier, part, simulated)
    actions = store.events(SUPPLIERS, supplier_key(supplier), simulated)
    steps: list[tuple[datetime, Lot | Event]] = [(lot.opened_at, lot) for lot in lots]
    steps += [(action.at, action) for action in actions if action.data["part"] == part]
    steps.sort(key=lambda step: step[0])
    classes: dict[str, Switching] = defaultdict(Switching)
    entries, holds = [], {}
    last_rejected: dict[str, datetime] = {}
    for at, step in steps:
        before = {name: rule.state for name, rule in classes.items()}
        if isinstance(step, Lot):
            sample = judge(store, step)
            lenient = _too_lenient(step, classes, last_rejected)
            if lenient and opened_unaware(store, step, lots):
                holds[step.name] = lenient
            entry = _count_lot(sample, classes, last_rejected, held=step.name in holds)
        else:
            entry = {"corrective_action": step.data["action"], "operator": step.data["operator"]}
            classes |= {name: rule.after_corrective_action() for name, rule in classes.items()}
        switched = {n: r.state for n, r in classes.items() if r.state != before.get(n, "normal")}
        entries.append({"at": at.isoformat(), **entry, "switched": switched})
    latest = steps[-1][0] if steps else None
    return History(supplier, part, simulated, dict(classes), entries, latest, holds)


def lots_from(lots: list[Lot], supplier: str, part: str, simulated: bool) -> list[Lot]:
    return [lot for lot in lots if lot.simulated == simulated and lot.same_source(supplier, part)]


def failures_before(store: Store, lots: list[Lot], moment: datetime) -> int:
    """The FAIL runs of those of one supplier's lots that were opened before then."""
    earlier = [lot for lot in lots if lot.opened_at < moment]
    if not earlier:
        return 0
    names, world = [lot.name for lot in earlier], earlier[0].simulated
    which = RunFilter(lot=names, simulated=world, verdict="FAIL", until=moment, voided=None)
    return store.count(which)


def opened_unaware(store: Store, lot: Lot, lots: list[Lot]) -> bool:
    """Whether failures from before the lot's opening came later, and nobody has signed for it."""
    known = lot.terms.known_failures
    if known is None or any(event.data["inspection"] for event in lot.standing("settled")):
        return False
    return failures_before(store, lots, lot.opened_at) != known


def _too_lenient(lot: Lot, classes: dict[str, Switching], rejected: dict[str, datetime]) -> str:
    for name, plan in lot.terms.classes.items():
        earned = classes[name].state
        if earned not in ("normal", plan.inspection) and rejected[name] < lot.opened_at:
            return (
                f"{lot.station} opened it on {plan.inspection} inspection, not knowing of lots "
                f"rejected before: inspection for {name} defects was {earned} by then. Open it "
                "again under another name, or accept this sample with `lcdbench lot settle`."
            )
    return ""


def _count_lot(
    sample: Sample, classes: dict[str, Switching], rejected: dict[str, datetime], *, held: bool
) -> dict[str, Any]:
    """A lot that is held counts against the supplier where it was rejected, and never for it."""
    lot, decision = sample.lot, sample.decision(held=held)
    failed = sample.rejected_at
    for name, plan in lot.terms.classes.items():
        if decision == "cancelled" or lot.terms.resubmits:
            break
        if name in failed:
            classes[name] = classes[name].after_lot(False, plan.inspection)
            rejected[name] = max(failed[name], rejected.get(name, failed[name]))
        elif sample.tallies[name].decision == "accepted" and not (held or sample.holds):
            classes[name] = classes[name].after_lot(True, plan.inspection)
    return {
        "lot": lot.name,
        "size": lot.terms.size,
        "decision": decision,
        "resubmits": lot.terms.resubmits,
        "tightened": [n for n, p in lot.terms.classes.items() if p.inspection == "tightened"],
        "rejected_for": list(failed),
    }


def resume_supplier(
    store: Store, history: History, *, action: str, operator: str, station: str
) -> History:
    """Record the corrective action that lets a stopped supplier resume on tightened inspection."""
    if not history.stopped:
        raise UsageError(f"inspection of {history.part} from {history.supplier} is not stopped")
    data = {
        "part": history.part,
        "action": clean_label("corrective action", action, MAX_NOTE),
        "operator": clean_label("operator", operator),
    }
    key, simulated = supplier_key(history.supplier), history.simulated
    resumed = new_event(
        SUPPLIERS, key, "resumed", data, station=station, simulated=simulated, after=history.latest
    )
    store.append(resumed)
    return supplier_history(store, history.supplier, history.part, history.simulated)
