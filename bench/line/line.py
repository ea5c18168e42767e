"""Turns a scan into a request for a run, or refuses it."""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from bench.core.errors import UsageError
from bench.core.files import fold_key, suggest
from bench.line import gates, retests, sample
from bench.line.alarm import AlarmMonitor
from bench.line.job import Job, Refused, Scan
from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.quality.lots.model import Lot
from bench.quality.selection import PLANS
from bench.quality.statistics.yields import shift_yield
from bench.records.filter import RunFilter
from bench.records.model import Run, RunSummary
from bench.records.request import RunRequest, clean_label
from bench.records.store import Store
from bench.station.config import StationConfig

DOUBLE_SCAN_S = 1.0
_REQUEST_ID = "request_id"
_KEY_LIFE = timedelta(hours=24)


class Line:
    """`own_part` is the one that the station was started with, which may come from a file."""

    def __init__(
        self,
        store: Store,
        config: StationConfig,
        own_part: Part | None,
        check: Callable[[RunRequest], object],
        seconds: Callable[[], float] = time.monotonic,
    ) -> None:
        self.store, self.config = store, config
        self.watch = AlarmMonitor(store, config)
        self._check, self._seconds = check, seconds
        self._parts = {own_part.id: own_part} if own_part else {}
        self._last: tuple[str, float] | None = None

    @property
    def part_ids(self) -> list[str]:
        return list(dict.fromkeys((*PART_IDS, *self._parts)))

    def part(self, name: str | None) -> Part:
        if name is None:
            raise Refused("no_part", "say which part is in the nest")
        known = {part_id.lower(): part_id for part_id in self.part_ids}
        if (part_id := known.get(name.lower())) is None:
            raise UsageError(f"unknown part {name!r}: {suggest(name, known)}")
        if part_id not in self._parts:
            self._parts[part_id] = load_part(part_id)
        return self._parts[part_id]

    def settled(self, job: Job) -> Job:
        """The job with its names as the record spells them, and its lot's plan. Else UsageError."""
        plans = (*PLANS, "custom")
        if job.plan.lower() not in plans:
            raise UsageError(f"unknown plan {job.plan!r}: {suggest(job.plan, PLANS)}")
        job = replace(job, plan=job.plan.lower(), part=job.part and self.part(job.part).id)
        if lot := self._inspected(job):
            if job.gate:
                raise Refused("lot", f"{lot.name!r} is an incoming lot, which takes no gate")
            job = replace(job, plan=lot.terms.plan, part=job.part or lot.terms.part)
            sample.require_usable(lot, self.part(job.part))
        return replace(job, gate=job.gate and fold_key(job.gate))

    def set_up(self, job: Job) -> Job:
        """As `settled`, for a job that is to last: a misspelt gate would turn every unit away."""
        job = self.settled(job)
        if job.gate and job.gate not in (known := self.gates()):
            raise UsageError(f"the bench serves no gate {job.gate!r}: {suggest(job.gate, known)}")
        return job

    def gates(self) -> dict[str, str]:
        return gates.bench_gates(self.store, self.config.simulated)

    def is_echo(self, scan: Scan) -> bool:
        """Whether this is the second half of a double scan, which a quick run has let through."""
        if not scan.wedged or self._last is None:
            return False
        serial, ended = self._last
        return scan.serial.strip() == serial and self._seconds() - ended < DOUBLE_SCAN_S

    def admit(self, job: Job, scan: Scan) -> RunRequest:
        """Raises Refused, or UsageError for a scan that makes no sense. Nothing is powered."""
        if self.watch.alarm:
            raise Refused("alarm", f"{self.watch.alarm}: acknowledge the alarm first")
        job = self.settled(job)
        part = self.part(job.part)
        key = {_REQUEST_ID: clean_label("request id", scan.request_id)} if scan.request_id else {}
        request = RunRequest(
            serial=scan.serial,
            plan=job.plan,
            part=part,
            lot=job.lot,
            rev=job.rev,
            operator=job.operator,
            retest_reason=scan.retest_reason,
            context=key,
            faults=scan.faults,
            seed=scan.seed,
        )
        self._check(request)
        if scan.reference:
            return replace(request, purpose="reference", lot=None)
        earlier = retests.judged(request, part.id, self.config.simulated)
        if lot := self._inspected(job):
            return self._admit_to_sample(lot, request, earlier)
        simulated = self.config.simulated
        if routed := gates.routed_request(self.store, job, request, scan.celsius, simulated):
            at_gate = replace(earlier, context={"gate": routed.context["gate"]})
            return retests.called_for(self.store, routed, at_gate, "after rework")
        return retests.require_reason(self.store, request, earlier)

    def _admit_to_sample(self, lot: Lot, request: RunRequest, earlier: RunFilter) -> RunRequest:
        serial = request.serial or ""
        unit = sample.place_in_sample(self.store, lot, serial)
        sample.take_place(self.store, lot, unit, serial, self.config.name)
        if unit["waiting"]:
            why = "no earlier run counts for the lot"
            return retests.called_for(self.store, request, earlier, why)
        return retests.require_reason(self.store, request, earlier)

    def note(self, run: Run) -> None:
        """Call this after each run."""
        self._last = (run.serial, self._seconds())
        self.watch.note(run)

    def run_of(self, request_id: str, serial: str) -> RunSummary | None:
        """The run that this request has already started. An id is one unit's alone."""
        named = RunFilter(
            context={_REQUEST_ID: clean_label("request id", request_id)},
            simulated=self.config.simulated,
            station=self.config.name,
        )
        if same := self.store.summaries(replace(named, serial=clean_label("serial", serial)), 1):
            return same[0]
        if other := self.store.summaries(replace(named, since=datetime.now(UTC) - _KEY_LIFE), 1):
            raise Refused("key_reused", f"this key has started a run of {other[0].serial}")
        return None

    def shift(self) -> dict[str, Any]:
        """This station's yield since the shift began."""
        config = self.config
        since = config.line.shift_start(datetime.now(UTC))
        counts = shift_yield(self.store, since, simulated=config.simulated, station=config.name)
        return {"since": since, **counts}

    def lot_standing(self, job: Job) -> dict[str, Any] | None:
        lot = self._inspected(job)
        return sample.standing(self.store, lot) if lot else None

    def _inspected(self, job: Job) -> Lot | None:
        return sample.inspected_lot(self.store, job.lot, self.config.simulated)
