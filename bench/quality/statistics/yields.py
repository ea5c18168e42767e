"""First-pass and final yield. They count units, never runs."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime

from bench.core.serials import serial_key
from bench.quality.selection import stands_in_for
from bench.records.filter import RunFilter
from bench.records.model import Json, Verdict
from bench.records.queries import RunRow
from bench.records.store import Store

MAX_GROUPS = 30


@dataclass(slots=True)
class Unit:
    """`unmended` holds the plans that it has failed and not passed since."""

    first: RunRow
    first_pass: bool = True
    plans: set[str] = field(default_factory=set)
    unmended: set[str] = field(default_factory=set)

    def add(self, run: RunRow, at_a_gate: bool) -> None:
        """A route repeats a plan at several gates, and none of those runs is a mere retest."""
        if run.verdict == "FAIL":
            self.first_pass &= run.plan in self.plans and not at_a_gate
            self.unmended.add(run.plan)
        elif self.unmended:
            self.unmended = {plan for plan in self.unmended if not stands_in_for(run.plan, plan)}
        self.plans.add(run.plan)


def production(which: RunFilter) -> RunFilter:
    if which.simulated is None:
        raise ValueError("real and simulated runs never count together: use one_world")
    return replace(which, purpose="production")


def judged_units(store: Store, which: RunFilter) -> tuple[list[Unit], Counter[str]]:
    """The units in the order first judged, and the number of runs with each verdict.

    Those that do not count are given as "voided FAIL", "voided PASS" and "not swapped".
    A unit that was judged before `which.since` belongs to that earlier time, retest and all.
    """
    which = production(which)
    units: dict[tuple[str, str], Unit] = {}
    verdicts: Counter[str] = Counter()
    failures = store.summaries(replace(which, verdict="FAIL"))
    at_gates = {run.run_id for run in failures if "gate" in run.context}
    for run in store.run_rows(which):
        if run.plan == "custom":
            continue
        verdicts[run.verdict] += 1
        if run.verdict in ("PASS", "FAIL"):
            unit = units.setdefault((run.part, serial_key(run.serial)), Unit(run))
            unit.add(run, run.run_id in at_gates)
    if which.since is not None and units:
        serials = {serial for _, serial in units}
        earlier = replace(which, since=None, until=which.since, serial=serials)
        for run in store.run_rows(earlier):
            known = units.get(key := (run.part, serial_key(run.serial)))
            if known and run.verdict in ("PASS", "FAIL") and run.plan == known.first.plan:
                del units[key]
    voided = store.counts("verdict", replace(which, voided=True))
    verdicts += Counter({f"voided {verdict}": count for verdict, count in voided.items()})
    verdicts += Counter({"not swapped": store.count(replace(which, repeated=True))})
    return list(units.values()), verdicts


def yield_of(units: Iterable[Unit]) -> Json:
    outcomes = Counter((unit.first_pass, not unit.unmended) for unit in units)
    total = outcomes.total()
    first = outcomes[True, True] + outcomes[True, False]
    final = outcomes[True, True] + outcomes[False, True]
    return {
        "units": total,
        "first_pass": first,
        "final_pass": final,
        "recovered": outcomes[False, True],
        "first_pass_yield": first / total if total else None,
        "final_yield": final / total if total else None,
    }


def yield_summary(units: list[Unit], verdicts: Counter[str]) -> Json:
    """The totals, and the latest `MAX_GROUPS` of each way to divide the units."""
    summary = {**yield_of(units), "runs": dict(verdicts)}
    for name in ("part", "lot", "rev", "station", "day"):
        groups: dict[str | None, list[Unit]] = defaultdict(list)
        for unit in units:
            key = _day(unit.first.started_at) if name == "day" else getattr(unit.first, name)
            groups[key].append(unit)
        latest = list(groups.items())[-MAX_GROUPS:]
        summary[f"by_{name}"] = [{"name": key, **yield_of(group)} for key, group in latest]
    return summary


def _day(moment: datetime) -> str:
    return moment.astimezone().date().isoformat()


def shift_yield(store: Store, since: datetime, *, simulated: bool, station: str | None) -> Json:
    """For an operator's page: the units first tested since the shift began."""
    which = RunFilter(since=since, simulated=simulated, station=station)
    units, verdicts = judged_units(store, which)
    return {**yield_of(units), "runs": {v: n for v, n in verdicts.items() if v in list(Verdict)}}
