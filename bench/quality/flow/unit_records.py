"""What the store holds on each unit of a batch: its runs, sign-offs, rework and scrapping.

Stations' clocks differ, so nothing here goes by time. A unit that stands at a gate is given a
ticket, which changes whenever rework sends it back through that gate, and a pass counts only with
the current one. A failure counts until a rework names it.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from bench.core.serials import serial_key
from bench.quality.conflicts import settled_on
from bench.quality.flow.batch import Batch, memberships
from bench.quality.flow.route import Gate
from bench.quality.selection import stands_in_for
from bench.records.events import UNITS, withdrawn_ids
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
    """`runs` has void ones too. `events` are those that stand, and `withdrawn` the others.

    `elsewhere` are the unit's events in other batches, if two stations each put it in one.
    """

    batch: Batch
    serial: str
    runs: list[RunSummary] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    withdrawn: list[Event] = field(default_factory=list)
    elsewhere: list[Event] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event.kind in kinds]

    @property
    def scrapped(self) -> bool:
        return any(event.kind == "scrapped" for event in (*self.events, *self.elsewhere))

    @property
    def other_batches(self) -> list[Event]:
        return memberships(self.elsewhere)

    @property
    def home(self) -> object:
        """The id of the batch that the unit belongs to. None until a conflict is settled."""
        if not self.elsewhere:
            return self.batch.opened.event_id
        events = [*self.events, *self.elsewhere]
        kept = settled_on(memberships(events), [e for e in events if e.kind == "settled"])
        return kept and kept.data["batch_id"]

    @property
    def is_member(self) -> bool:
        """False for a second spelling of a serial, and for a unit settled on another batch."""
        first = self.batch.spelling(self.serial) == self.serial
        return first and self.home in (None, self.batch.opened.event_id)

    def reworked_since(self, run: RunSummary) -> bool:
        return any(event.at > run.started_at for event in self.of_kind("reworked"))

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
        if self.needs_a_spare(gate):
            return "gone"
        return "good" if verdicts else "waiting"

    def needs_a_spare(self, gate: Gate) -> bool:
        """Once scrapped before the gate, always: a late result must not push the spare out."""
        place = self.batch.place
        stood_at = [event.data["gate"] for event in self.of_kind("scrapped")]
        if any(name and place(str(name)) < place(gate.name) for name in stood_at):
            return True
        if self.batch.spelling(self.serial) != self.serial:
            return True
        judged = gate.name in (*stood_at, *(result.gate for result in self.results))
        return not judged and (self.scrapped or not self.is_member)

    def add_run(self, run: RunSummary) -> None:
        self.runs.append(run)
        if not run.counts:
            return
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
        """Add the unit's runs first. A failure counts whichever batch it was signed in."""
        if event.data.get("batch_id") != self.batch.opened.event_id:
            self.elsewhere.append(event)
            if event.data.get("passed") is False:
                self.results.append(Result(event.event_id, None, None, False))
            return
        self.events.append(event)
        if event.kind in (*_JUDGED_AS.values(), "credited"):
            gate, passed = self.batch.gate(str(event.data["gate"])), event.data.get("passed", True)
            if passed is not True or self._shows_a_pass(gate, event):
                ticket = str(event.data["ticket"])
                self.results.append(Result(event.event_id, gate.name, ticket, passed is True))

    def _shows_a_pass(self, gate: Gate, event: Event) -> bool:
        """One that rests on a run falls with it, if that is voided or given to another unit."""
        if event.kind == "credited":
            return any(result.id == event.data["run_id"] for result in self.results)
        if event.kind == "aged":
            passes = (run for run in self.runs if run.counts and run.verdict is Verdict.PASS)
            if not any(run.context.get("campaign") == event.data["campaign"] for run in passes):
                return False
        return _JUDGED_AS.get(gate.kind) == event.kind


def gather(store: Store, batch: Batch, serials: Collection[str]) -> dict[str, UnitRecords]:
    """Every run of the part under these serials, whoever made it and for whatever purpose."""
    found = {serial: UnitRecords(batch, serial) for serial in serials}
    by_key = defaultdict(list)
    for serial, unit in found.items():
        by_key[serial_key(serial)].append(unit)
    which = RunFilter(list(found), part=batch.terms.part, simulated=batch.simulated, voided=None)
    for run in store.summaries(which, newest_first=False):
        for unit in by_key[serial_key(run.serial)]:
            unit.add_run(run)
    events = store.events(UNITS, list(found), batch.simulated, withdrawn=True)
    gone = withdrawn_ids(events)
    for event in events:
        for unit in by_key[serial_key(event.key)]:
            (unit.withdrawn.append if event.event_id in gone else unit.add_event)(event)
    return found
