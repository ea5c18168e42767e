"""A lot's sample, judged. The result depends on the set of records, never on how they arrived."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from bench.core.serials import serial_key
from bench.quality.lots import holds
from bench.quality.lots.findings import Findings, gather
from bench.quality.lots.model import Lot
from bench.quality.sampling.plans import SamplingPlan
from bench.records.model import Json, RunSummary
from bench.records.store import Store

_PRECEDENCE = ("defective", "untested", "good", "waiting")


@dataclass(frozen=True)
class Place:
    """A drawn position, and the units that were tested as it, by key.

    Those of `former` were once taken for it: they cannot fill it, but their failures count. A
    `duplicate` is a listed serial that an earlier position has in another spelling.
    """

    position: int
    serial: str
    units: dict[str, Findings]
    former: dict[str, Findings]
    duplicate: bool

    @property
    def everyone(self) -> dict[str, Findings]:
        return self.units | self.former

    @property
    def runs(self) -> list[RunSummary]:
        found = (run for unit in self.everyone.values() for run in unit.runs)
        return sorted(found, key=lambda run: (run.started_at, run.run_id))

    def state(self, defect_class: str) -> str:
        states = {unit.state(defect_class) for unit in self.units.values()}
        states |= {unit.state(defect_class) for unit in self.former.values()} - {"good"}
        states.add("untested" if self.duplicate else "waiting")
        return min(states, key=_PRECEDENCE.index)

    def needs_a_spare(self, defect_class: str) -> bool:
        return self.duplicate or any(defect_class in u.cut_short for u in self.everyone.values())


@dataclass
class Tally:
    """One class. `states` holds each position that its sample has reached.

    `failures` holds when each defective unit among them first failed.
    """

    plan: SamplingPlan
    states: dict[int, str] = field(default_factory=dict)
    failures: dict[str, datetime] = field(default_factory=dict)
    complete: bool = False

    def count(self, state: str) -> int:
        if state == "defective":
            return len(self.failures)
        return sum(found == state for found in self.states.values())

    @property
    def rejected_at(self) -> datetime | None:
        return next(iter(sorted(self.failures.values())[self.plan.re - 1 :]), None)

    @property
    def decision(self) -> str:
        if self.rejected_at:
            return "rejected"
        return "accepted" if self.complete and not self.count("waiting") else "undecided"

    def to_json(self) -> Json:
        counts = {s: self.count(s) for s in ("good", "defective", "untested", "waiting")}
        return {**self.plan.to_json(), **counts, "decision": self.decision}


@dataclass
class Sample:
    """`units` is every unit run under the lot's name, and `places` those that the sample reached.

    `others` are the samples that other stations drew for the same lot. `holds` are reasons not
    to accept it yet, in sentences.
    """

    lot: Lot
    units: dict[str, Findings]
    places: list[Place]
    tallies: dict[str, Tally]
    others: list["Sample"] = field(default_factory=list)
    holds: list[str] = field(default_factory=list)

    @cached_property
    def failed_units(self) -> list[str]:
        found = {key: u for each in (*self.others, self) for key, u in each.units.items()}
        return sorted(unit.runs[0].serial for unit in found.values() if unit.defective)

    @property
    def rejected_at(self) -> dict[str, datetime]:
        """By class, for those that this sample or another station's rejects."""
        tallies = (item for each in (*self.others, self) for item in each.tallies.items())
        return {name: tally.rejected_at for name, tally in tallies if tally.rejected_at}

    @property
    def cancelled(self) -> str | None:
        """A cancellation lapses if it turns out that a unit had failed."""
        return None if self.failed_units else self.lot.cancelled

    def decision(self, *, held: bool = False) -> str:
        if self.rejected_at:
            return "rejected"
        if self.cancelled:
            return "cancelled"
        accepted = all(tally.decision == "accepted" for tally in self.tallies.values())
        return "accepted" if accepted and not (held or self.holds) else "undecided"


def judge(store: Store, lot: Lot) -> Sample:
    sample = _judge_opening(store, lot)
    sample.others = [_judge_opening(store, other) for other in lot.other_openings()]
    if opened_twice := holds.opened_twice(lot, [other.lot for other in sample.others]):
        sample.holds.append(opened_twice)
    else:  # one sample was settled on, and the failures of the others count in it
        for name, tally in (item for other in sample.others for item in other.tallies.items()):
            if name in sample.tallies:
                sample.tallies[name].failures |= tally.failures
    counted = [run for place in sample.places for run in place.runs]
    sample.holds += holds.rival_amendments(lot) + holds.doubtful_runs(store, lot)
    sample.holds += holds.stray_failures(store, lot, [p.serial for p in sample.places], counted)
    return sample


def _judge_opening(store: Store, lot: Lot) -> Sample:
    units = gather(store, lot)
    places = _places(lot, units)
    tallies = {name: _tally(lot, name, places) for name in lot.terms.classes}
    return Sample(lot, units, places[: max(len(t.states) for t in tallies.values())], tallies)


def _places(lot: Lot, units: dict[str, Findings]) -> list[Place]:
    places, former = [], lot.former_claims()
    seen: set[str] = set()
    for drawn in lot.terms.draw:
        keys = set(map(serial_key, (drawn.serial, *lot.claims.get(drawn.position, ())))) - seen
        seen |= keys
        now, once = (
            {key: units[key] for key in sorted(each) if key in units}
            for each in (keys, former.get(drawn.position, ()))
        )
        places.append(Place(drawn.position, lot.serial_of(drawn), now, once, not keys))
    return places


def _tally(lot: Lot, name: str, places: list[Place]) -> Tally:
    """The first n of the draw. A spare takes the place of a unit that failed before its test."""
    tally, filled = Tally(lot.terms.classes[name]), 0
    for place in places:
        if filled == tally.plan.n:
            break
        tally.states[place.position] = place.state(name)
        for key, unit in place.everyone.items():
            if name in unit.failed_at:
                tally.failures[key] = unit.failed_at[name]
        filled += not place.needs_a_spare(name)
    # With the whole lot tested there is no unit left to take the place of a dead one.
    nothing_left = len(tally.states) == lot.terms.size and tally.count("good") > 0
    tally.complete = filled == tally.plan.n or nothing_left
    return tally
