"""What a unit's runs show about each defect class."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from bench.core.serials import serial_key
from bench.parts.defects import classes_looked_for
from bench.quality.lots.limits import Limits
from bench.quality.lots.model import Lot
from bench.quality.selection import stands_in_for
from bench.records.filter import RunFilter
from bench.records.model import Run, RunSummary, Verdict
from bench.records.store import Store

_BY_CHECKLIST_ALONE = {"dimension", "glass"}


def classes_left_out(plan: str) -> set[str]:
    """Only the incoming plan has the operator's checklist."""
    return set() if plan == "incoming" else set(_BY_CHECKLIST_ALONE)


@dataclass
class Findings:
    """One unit. `judged` says that the lot's plan has given it a PASS or a FAIL.

    `runs` leaves out void ones. `cut_short` holds the classes that a failure kept a run from
    reaching. `outdated` says that a pass no longer stands, as the limits were amended.
    """

    runs: list[RunSummary] = field(default_factory=list)
    judged: bool = False
    defective: dict[str, set[str]] = field(default_factory=dict)
    examined: set[str] = field(default_factory=set)
    cut_short: set[str] = field(default_factory=set)
    failed_at: dict[str, datetime] = field(default_factory=dict)
    outdated: bool = False

    def state(self, defect_class: str) -> str:
        """No later run undoes "defective" or "untested", so no spare's failure drops out."""
        if defect_class in self.defective:
            return "defective"
        if defect_class in self.cut_short:
            return "untested"
        return "good" if defect_class in self.examined else "waiting"


def lot_filter(lot: Lot) -> RunFilter:
    return RunFilter(
        lot=lot.name, part=lot.terms.part, purpose="production", simulated=lot.simulated
    )


def is_as_required(lot: Lot, run: RunSummary, limits: Limits | None = None) -> bool:
    """Whether the run was of the lot's plan, against a part file that the lot has had."""
    return stands_in_for(run.plan, lot.terms.plan) and (limits or Limits(lot)).knows(run.part_hash)


def gather(store: Store, lot: Lot) -> dict[str, Findings]:
    """By the serial's key, for every unit that was run under the lot's name, drawn or not.

    A defect counts whichever plan found it. Only the lot's own plan shows that there is none.
    """
    units: dict[str, Findings] = defaultdict(Findings)
    limits, classes = Limits(lot), set(lot.terms.classes)
    for summary in store.summaries(lot_filter(lot), newest_first=False):
        unit = units[serial_key(summary.serial)]
        unit.runs.append(summary)
        if not (summary.counts and summary.verdict.judges_the_unit):
            continue
        required = is_as_required(lot, summary, limits)
        examined = classes
        if summary.verdict == Verdict.FAIL:
            run = store.get(summary.run_id)
            for defect_class, kind in (found := _defects(run)):
                unit.defective.setdefault(defect_class, set()).add(kind)
                unit.failed_at.setdefault(defect_class, run.started_at)
            examined = _examined(run)
            if required:
                unit.cut_short |= classes - examined - {name for name, _ in found}
        if required and limits.are_met_by(store, summary):
            unit.judged = True
            unit.examined |= examined
        elif required:
            unit.outdated = True
    return dict(units)


def _defects(run: Run) -> list[tuple[str, str]]:
    """A failure that names no defect still counts, against the strictest class."""
    return [(d.defect_class, d.kind) for d in run.defects] or [("electrical", "unnamed failure")]


def _examined(run: Run) -> set[str]:
    """The classes whose every check ran to its end."""
    unfinished = {c.name for c in run.checks if c.outcome in ("not_tested", "error")}
    waived = {waiver.name for waiver in run.waivers}
    unfinished |= {
        m.check
        for m in run.measurements
        if m.outcome == "not_tested" and not waived & {m.name, m.check}
    }
    unfinished |= {
        d.check for d in run.defects if d.defect_class not in classes_looked_for(d.check)
    }
    looked_for = {name for check in run.checks for name in classes_looked_for(check.name)}
    return looked_for - {name for check in unfinished for name in classes_looked_for(check)}
