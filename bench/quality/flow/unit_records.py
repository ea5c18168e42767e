"""What the store holds on each unit of a batch: its runs, sign-offs, rework and scrapping.

Stations' clocks differ, so nothing here goes by time. A unit that stands at a gate is given a
ticket, which changes whenever rework sends it back through that gate, and a pass counts only with
the current one. A failure counts until a rework names it.
"""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field

from bench.quality.flow.batch import UNITS, Batch
from bench.quality.flow.route import Gate
from bench.quality.selection import stands_in_for
from bench.records.filter import RunFilter
from bench.records.model import Event, RunSummary, Verdict
from bench.records.store import Store

_JUDGED_AS = {"manual": "signed", "aging": "aged"}


@dataclass(frozen=True)
class Result:
    """A pass or a failure. `id` is its run's or its event's. Off the route, it has no gate."""

    id: str
    gate: str | None
    ticket: str | None
    passed: bool


@dataclass
class UnitRecords:
    batch: Batch
    serial: str
    runs: list[RunSummary] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event.kind in kinds]

    @property
    def scrapped(self) -> bool:
        return bool(self.of_kind("scrapped"))

    @property
    def open_failures(self) -> list[Result]:
        mended = [event.data["mends"] for event in self.of_kind("reworked")]
        return [
            result
            for result in self.results
            if not result.passed
            and not any(isinstance(ids, list) and result.id in ids for ids in mended)
        ]

    def reworks_through(self, gate: Gate) -> list[str]:
        """The ids of those that sent the unit back to this gate or to an earlier one."""
        place = self.batch.place
        return sorted(
            event.event_id
            for event in self.of_kind("reworked")
            if place(str(event.data["back_to"])) <= place(gate.name)
        )

    def ticket(self, gate: Gate) -> str:
        words = [self.batch.opened.event_id, self.serial, gate.name, *self.reworks_through(gate)]
        return hashlib.sha256("\n".join(words).encode()).hexdigest()[:16]

    def has_passed(self, gate: Gate) -> bool:
        ticket = self.ticket(gate)
        return any(result.passed and result.ticket == ticket for result in self.results)

    def as_a_sample(self, gate: Gate) -> str:
        """Once defective, always defective. So is a unit reworked or scrapped at the gate."""
        verdicts = {result.passed for result in self.results if result.gate == gate.name}
        pulled = any(e.data["gate"] == gate.name for e in self.of_kind("reworked", "scrapped"))
        if pulled or False in verdicts:
            return "defective"
        if verdicts:
            return "good"
        return "gone" if self.scrapped else "waiting"

    def add_run(self, run: RunSummary) -> None:
        self.runs.append(run)
        named = run.context.get("gate") if run.context.get("batch") == self.batch.name else None
        gate = next((gate for gate in self.batch.terms.gates if gate.name == named), None)
        if run.verdict is Verdict.FAIL:
            self.results.append(Result(run.run_id, named if gate else None, None, False))
        elif run.verdict is Verdict.PASS and gate and self._is_the_test_of(gate, run):
            self.results.append(Result(run.run_id, gate.name, run.context.get("ticket"), True))

    def _is_the_test_of(self, gate: Gate, run: RunSummary) -> bool:
        right = gate.kind == "test" and run.part == self.batch.terms.part
        return right and stands_in_for(run.plan, gate.plan or "")

    def add_event(self, event: Event) -> None:
        self.events.append(event)
        if event.kind in _JUDGED_AS.values():
            gate, passed = self.batch.gate(str(event.data["gate"])), event.data["passed"] is True
            if not passed or _JUDGED_AS.get(gate.kind) == event.kind:
                ticket = str(event.data["ticket"])
                self.results.append(Result(event.event_id, gate.name, ticket, passed))


def gather(store: Store, batch: Batch, serials: Collection[str]) -> dict[str, UnitRecords]:
    """Every run of the part under these serials, whoever made it and for whatever purpose."""
    found = {serial: UnitRecords(batch, serial) for serial in serials}
    which = RunFilter(serial=list(found), part=batch.terms.part, simulated=batch.simulated)
    for run in store.summaries(which, newest_first=False):
        found[run.serial].add_run(run)
    for event in store.events(UNITS, list(found), batch.simulated):
        if event.data.get("batch_id") == batch.opened.event_id:
            found[event.key].add_event(event)
    return found
