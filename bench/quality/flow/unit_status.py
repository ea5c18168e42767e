"""Where each unit of a batch stands, and what each sampled gate has decided."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from bench.core.serials import serial_key
from bench.quality.conflicts import runs_in_doubt
from bench.quality.flow.batch import Batch, joined_batch
from bench.quality.flow.route import Gate
from bench.quality.flow.unit_records import UnitRecords, gather
from bench.quality.sampling.draw import draw
from bench.quality.sampling.plans import sampling_plan
from bench.records.model import Event
from bench.records.store import Store

State = Literal["ready", "waiting", "held", "released", "scrapped"]
Decision = Literal["undecided", "accepted", "rejected", "screening"]


@dataclass(frozen=True)
class UnitStatus:
    """`gate` is the first that the unit has not cleared. Only a ready unit may take it."""

    serial: str
    state: State
    gate: Gate | None
    reason: str


@dataclass(frozen=True)
class Sample:
    """`units` holds each drawn serial, in the order of the draw: good, defective or waiting."""

    n: int
    ac: int
    units: dict[str, str]
    decision: Decision

    def to_json(self) -> dict[str, Any]:
        counts = Counter(self.units.values())
        totals = {state: counts[state] for state in ("good", "defective", "waiting")}
        return {**vars(self), "re": self.ac + 1, **totals}


class BatchStatus:
    """A view of the store at one moment. It reads only the units that it is asked about."""

    def __init__(self, store: Store, batch: Batch) -> None:
        self.store, self.batch = store, batch
        self._units: dict[str, UnitRecords] = {}
        self._samples: dict[str, Sample] = {}
        self._rejections: dict[object, list[str]] = {}

    def read(self, serials: Iterable[str]) -> None:
        if unread := [serial for serial in serials if serial not in self._units]:
            self._units |= gather(self.store, self.batch, unread)

    def unit(self, serial: str) -> UnitRecords:
        self.read([serial])
        return self._units[serial]

    def unit_statuses(self) -> list[UnitStatus]:
        self.read(self.batch.terms.serials)
        return [self.unit_status(s) for s in self.batch.terms.serials if self._units[s].is_member]

    def ready_at(self, gate: Gate) -> list[str]:
        return [s.serial for s in self.unit_statuses() if s.state == "ready" and s.gate == gate]

    def unit_status(self, serial: str) -> UnitStatus:
        unit = self.unit(serial)
        gate = next((g for g in self.batch.terms.gates if not self.cleared(unit, g)), None)
        if unit.scrapped:
            return UnitStatus(serial, "scrapped", gate, f"{serial} was scrapped")
        if failures := unit.open_failures:
            where = f"at {failures[-1].gate}" if failures[-1].gate else f"run {failures[-1].id}"
            reason = f"{serial} failed {where}, and is held until its rework is recorded"
            return UnitStatus(serial, "held", gate, reason)
        if conflict := self._conflict(unit):
            return UnitStatus(serial, "held", gate, f"{serial} is held: {conflict}")
        if gate is None:
            return UnitStatus(serial, "released", None, f"{serial} has cleared every gate")
        if hindrance := self._hindrance(unit, gate):
            return UnitStatus(serial, "waiting", gate, hindrance)
        return UnitStatus(serial, "ready", gate, f"{serial} is due at {gate.name}")

    def cleared(self, unit: UnitRecords, gate: Gate) -> bool:
        if gate.aql is not None and self.sample(gate).decision in ("undecided", "rejected"):
            return False
        return not self._must_take(unit, gate) or unit.has_passed(gate)

    def sample(self, gate: Gate) -> Sample:
        if gate.name not in self._samples:
            self._samples[gate.name] = self._judge_sample(gate)
        return self._samples[gate.name]

    def _conflict(self, unit: UnitRecords) -> str:
        """What is in doubt about the unit, and how to end the hold."""
        if doubt := self._doubts.get(serial_key(unit.serial)):
            return doubt[0].lower() + doubt[1:]
        for joined in unit.other_batches:
            other = f"batch {joined.data['batch']} from {joined.station}"
            if unit.home is None:
                return f"it is also in {other}; choose with `lcdbench flow settle BATCH`"
            for gate in self._rejected_at(joined):
                return f"the sample of {other} was rejected at {gate}; see `lcdbench flow screen`"
        return ""

    @cached_property
    def _doubts(self) -> dict[str, str]:
        doubts = runs_in_doubt(self.store, self.batch.simulated)
        return {unit: doubt.reason.rstrip(".") for doubt in doubts for unit in doubt.units}

    def _rejected_at(self, joined: Event) -> list[str]:
        """The gates at which another batch's sample was rejected, and that neither has screened."""
        if (key := joined.data["batch_id"]) not in self._rejections:
            other = BatchStatus(self.store, joined_batch(self.store, joined))
            sampled = (gate for gate in other.batch.terms.gates if gate.aql)
            rejected = [gate.name for gate in sampled if other.sample(gate).decision == "rejected"]
            self._rejections[key] = [name for name in rejected if name not in self.batch.screenings]
        return self._rejections[key]

    def _must_take(self, unit: UnitRecords, gate: Gate) -> bool:
        """A sample cannot speak for a unit that was reworked, so that one is inspected itself."""
        if gate.aql is None or unit.reworks_through(gate):
            return True
        sample = self.sample(gate)
        return sample.decision == "screening" or unit.serial in sample.units

    def _hindrance(self, unit: UnitRecords, gate: Gate) -> str:
        if gate.aql is None:
            return ""
        sample = self.sample(gate)
        if sample.decision == "rejected":
            return (
                f"the sample at {gate.name} was rejected, which holds the whole batch until "
                "someone orders every unit inspected with `lcdbench flow screen`"
            )
        if self._must_take(unit, gate) and not unit.has_passed(gate):
            return ""
        left = [serial for serial, state in sample.units.items() if state == "waiting"]
        named = ", ".join(left[:5]) + ", ..." * (len(left) > 5)
        return f"{unit.serial} waits for the sample at {gate.name}; still to inspect: {named}"

    def _judge_sample(self, gate: Gate) -> Sample:
        assert gate.aql is not None
        size = len(self.batch.terms.serials)
        plan = sampling_plan(max(size, 2), gate.aql, gate.level)
        units: dict[str, str] = {}
        filled = 0
        for unit in self._drawn(gate, plan.n):
            state = unit.as_a_sample(gate)
            if state != "gone" and self.batch.spelling(unit.serial) == unit.serial:
                units[unit.serial] = state
            filled += not unit.needs_a_spare(gate)
            if filled == plan.n:
                break
        counts = Counter(units.values())
        decision: Decision = "undecided" if counts["waiting"] else "accepted"
        if counts["defective"] > plan.ac:
            decision = "rejected"
        if gate.name in self.batch.screenings:
            decision = "screening"
        return Sample(len(units), plan.ac, units, decision)

    def _drawn(self, gate: Gate, step: int) -> Iterator[UnitRecords]:
        """The batch in this gate's own random order, read as far as it is needed."""
        terms = self.batch.terms
        seed, size = terms.seed + self.batch.place(gate.name), len(terms.serials)
        for start in range(0, size, step):
            positions = draw(seed, size, min(size, start + step))[start:]
            serials = [terms.serials[position - 1] for position in positions]
            self.read(serials)
            yield from map(self.unit, serials)
