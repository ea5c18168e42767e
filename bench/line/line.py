"""The rules that every run passes: a scan becomes a request for a run, or is refused."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from bench.core.errors import UsageError
from bench.core.files import fold_key, suggest
from bench.core.serials import same_serial
from bench.line import gates, retests, sample
from bench.line.alarm import Alarm, AlarmMonitor
from bench.line.hooks.station_hooks import Hooks
from bench.line.job import Job, Refused, Scan, User
from bench.line.known_units import KnownUnits
from bench.line.nest import Nest
from bench.line.numbers import UnitNumbers, is_number
from bench.line.roles import Roles
from bench.line.station_log import JOB, SIGN_IN, StationLog
from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.quality.corrections import correct_run
from bench.quality.lots.model import Lot
from bench.quality.selection import PLANS
from bench.quality.statistics.yields import shift_yield
from bench.records.events import Signature
from bench.records.filter import RunFilter
from bench.records.model import Run, RunSummary, Verdict
from bench.records.request import RunRequest, clean_label
from bench.records.scans import SCANNED, read_scan
from bench.records.store import Store
from bench.station.config import StationConfig

DOUBLE_SCAN_S = 1.0
_REQUEST_ID = "request_id"
_KEY_LIFE = timedelta(hours=24)


class Line:
    """Before each run call `admit` or `admit_request`, and after its save call `note`.

    Results go to the hooks from `with` to its end. `own_part` is the one that the station was
    started with, which may come from a file. `check` raises for a request that cannot be run.
    """

    def __init__(
        self,
        store: Store,
        config: StationConfig,
        own_part: Part | None,
        check: Callable[[RunRequest], object],
        seconds: Callable[[], float] = time.monotonic,
    ) -> None:
        self.store, self.config, self.seconds = store, config, seconds
        self.log, self.watch = StationLog(store, config), AlarmMonitor(store, config)
        self.roles, self.hooks = Roles(store, config), Hooks(store, config)
        self.known_units, self.nest = KnownUnits(store, config), Nest()
        self._check, self._numbers = check, UnitNumbers(store, config)
        self._parts = {own_part.id: own_part} if own_part else {}
        self._last: tuple[Run, float] | None = None
        self._admitted: RunRequest | None = None
        self._scanned = True

    def __enter__(self) -> Self:
        self.hooks.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.hooks.stop()

    def add_part(self, part: Part) -> None:
        """Let a job name a part that came from a file."""
        self._parts[part.id] = part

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
            sample.part_of(self.store, lot, self.part(job.part))
        return replace(job, gate=job.gate and fold_key(job.gate))

    def set_up(self, job: Job) -> Job:
        """As `settled`, for a job that is to last: a misspelt gate would turn every unit away."""
        job = self.settled(job)
        if job.gate and job.gate not in (known := self.gates()):
            raise UsageError(f"the bench serves no gate {job.gate!r}: {suggest(job.gate, known)}")
        return job

    def gates(self) -> dict[str, str]:
        return gates.bench_gates(self.store, self.config.simulated)

    def approve_job(self, old: Job, new: Job, users: Sequence[User]) -> str | None:
        """Who allowed the change, if it needs anyone. A lot or a revision is the operator's."""
        same_test = replace(old, lot=new.lot, rev=new.rev, operator=new.operator) == new
        return self.roles.require("test" if same_test else "job", users)

    def record_job(self, job: Job, by: str | None) -> None:
        self.log.add(JOB, "set", {"job": asdict(job), "by": by, "defaults": self._job_defaults()})

    def recorded_job(self) -> Job | None:
        """The last job, unless the station file has been changed to ask for another.

        One that has become unusable is returned too. Its scans are refused with the reason, where
        a fall back to the defaults would test units as something else.
        """
        last: list[Any] = [event.data for event in self.log.events(JOB)[-1:]]
        unchanged = last and last[0]["defaults"] == self._job_defaults()
        return Job(**last[0]["job"]) if unchanged else None

    def _job_defaults(self) -> dict[str, Any]:
        return {"part": self.config.part, "unlabelled": self.config.line.unlabelled}

    def acknowledge(self, operator: str | None, users: Sequence[User] = ()) -> None:
        self.watch.acknowledge(self.roles.require("alarm", users) or operator)

    def record_sign_in(self, user: User, kind: str = "signed_in") -> None:
        self.log.add(SIGN_IN, kind, {"by": user.name, "role": user.role})

    def confirm_another_module(
        self, run_id: str, operator: str | None, users: Sequence[User] = ()
    ) -> None:
        """Let a run count that was held because it measured as the unit before it did."""
        name = self.roles.require("another_module", users) or operator
        if name is None:
            raise Refused("no_operator", "this is signed, so name the operator in the job first")
        by = Signature(name, "confirmed at the station", self.config.name)
        correct_run(self.store, run_id, by, another=True)

    def is_echo(self, scan: Scan) -> bool:
        """Whether this is the second half of a double scan, which a quick run has let through."""
        if not scan.wedged or self._last is None:
            return False
        run, ended = self._last
        scanned = run.context.get(SCANNED, run.serial)
        again = scan.serial is None or same_serial(scan.serial, scanned)
        return again and self.seconds() - ended < DOUBLE_SCAN_S

    def admit(self, job: Job, scan: Scan, usual_job: Job | None = None) -> RunRequest:
        """Raises Refused, or UsageError for a scan that makes no sense. Nothing is powered.

        With a `usual_job`, `job` is for this run alone, and may need a role as a change would.
        """
        self._admitted = None
        self.roles.require("test", scan.users)
        if self.watch.alarm:
            raise Refused("alarm", f"{self.watch.alarm}: acknowledge the alarm first")
        job = self.settled(job)
        part, lot = self.part(job.part), self._inspected(job)
        part = sample.part_of(self.store, lot, part) if lot else part
        request = self._request(job, scan, part)
        if usual_job:
            request = _approved(request, self.approve_job(usual_job, job, scan.users))
        self._check(request)
        self.nest.require_removed(request.serial or "")
        request = self._after_shift_check(request, part)
        if request.purpose == "production":
            request = self._in_production(job, scan, request, part)
        else:
            if not self.known_units.find(request.serial or "", part.id):
                request = self._within_retests(request, part, scan.users)
            request = self.hooks.ask(request, part.id)
        self._admitted, self._scanned = request, True
        return request

    def admit_request(self, request: RunRequest) -> RunRequest:
        """For a run that no scan started, the rules that the station file asks for.

        They are the shift check, the limit on retests and the hooks. What `admit` has just given
        has passed them.
        """
        admitted, self._admitted = self._admitted, None
        if admitted and admitted.serial == request.serial:
            return request
        self._scanned, settings = False, self.config.line
        if not (settings.known_units or settings.users or settings.hooks):
            return request
        self._check(request)
        part = self.config.load_part(request.part)
        request = read_scan(request, part, self.config.serial)
        if (alarm := self.watch.alarm) and alarm.kind == "shift_check":
            raise Refused("alarm", f"{alarm}: acknowledge the alarm in serve or run --loop first")
        request = self._after_shift_check(request, part)
        called_for = "gate" in request.context
        if request.serial and request.purpose == "production" and not called_for:
            request = self._within_retests(request, part, ())
        return self.hooks.ask(request, part.id)

    def _request(self, job: Job, scan: Scan, part: Part) -> RunRequest:
        serial = scan.serial
        if serial is None and not job.unlabelled:
            raise UsageError("scan the unit's serial, or set the job up for unlabelled units")
        if serial is None and not scan.retest_reason and (due := self.known_units.due(part.id)):
            serial = due.serial
        key = {_REQUEST_ID: clean_label("request id", scan.request_id)} if scan.request_id else {}
        request = RunRequest(
            serial=serial,
            plan=job.plan,
            part=part,
            lot=None if scan.reference else job.lot,
            rev=job.rev,
            operator=scan.users[0].name if scan.users else job.operator,
            purpose="reference" if scan.reference else "production",
            retest_reason=scan.retest_reason,
            context=key,
            faults=scan.faults,
            seed=scan.seed,
        )
        if serial is None:
            request = self._numbers.assign(request, part.id)
        if is_number(request.serial) or self.known_units.find(request.serial or "", part.id):
            return replace(request, scanned=request.serial)  # no pattern of serials applies
        return read_scan(request, part, self.config.serial)

    def _after_shift_check(self, request: RunRequest, part: Part) -> RunRequest:
        if self.known_units.find(request.serial or "", part.id):
            return replace(request, purpose="reference", lot=None)
        if request.purpose == "production" and (due := self.known_units.due(part.id)):
            message = f"test the known unit {due.serial} first, as at the start of each shift"
            raise Refused("shift_check", message, known_unit=due.serial)
        return request

    def _in_production(self, job: Job, scan: Scan, request: RunRequest, part: Part) -> RunRequest:
        """A lot or a route that calls for the test is its reason. Any other retest needs one."""
        store, simulated, serial = self.store, self.config.simulated, request.serial or ""
        earlier = retests.judged(request, part.id, simulated)
        lot = self._inspected(job)
        unit = sample.place_in_sample(store, lot, serial) if lot else None
        routed = not lot and gates.routed_request(store, job, request, scan.celsius, simulated)
        if routed:
            at_gate = replace(earlier, context={"gate": routed.context["gate"]})
            request = retests.called_for(store, routed, at_gate, "after rework")
        elif unit and unit["waiting"]:
            why = "no earlier run counts for the lot"
            request = retests.called_for(store, request, earlier, why)
        else:
            request = retests.require_reason(store, request, earlier)
            request = self._within_retests(request, part, scan.users)
        request = self.hooks.ask(request, part.id)
        if lot and unit:  # last, since a unit that is refused must not fill the sample
            sample.take_place(store, lot, unit, serial, self.config.name)
        return request

    def _within_retests(self, request: RunRequest, part: Part, users: Sequence[User]) -> RunRequest:
        if not self.config.line.users:
            return request
        runs = retests.judged(request, part.id, self.config.simulated)
        failures = self.store.count(replace(runs, verdict=Verdict.FAIL))
        if failures <= self.config.line.roles.free_retests:
            return request
        return _approved(request, self.roles.require("retest", users))

    def note(self, run: Run) -> None:
        """Only scanned units count towards the alarm: `lcdbench run` has nobody to stop."""
        self._last, self._admitted = (run, self.seconds()), None
        self.hooks.wake()
        self.nest.note(run)
        if self.known_units.is_wrong(run):
            self.watch.sound(Alarm(kind="shift_check", serial=run.serial))
        elif self._scanned and not self.known_units.find(run.serial, run.part):
            self.watch.note(run)

    def run_of(self, request_id: str, serial: str | None) -> RunSummary | None:
        """The run that this request has already started. An id is one unit's alone."""
        named = RunFilter(
            context={_REQUEST_ID: clean_label("request id", request_id)},
            simulated=self.config.simulated,
            station=self.config.name,
        )
        recent = replace(named, since=datetime.now(UTC) - _KEY_LIFE)
        if serial and (same := self.store.summaries(replace(named, serial=serial.strip()), 1)):
            return same[0]
        for run in self.store.summaries(recent, 1):
            if serial is None or same_serial(serial, run.context.get(SCANNED, run.serial)):
                return run
            raise Refused("key_reused", f"this key has started a run of {run.serial}")
        return None

    def shift(self) -> dict[str, Any]:
        """This station's yield since the shift began."""
        config = self.config
        since = config.line.shift_start(datetime.now(UTC))
        counts = shift_yield(self.store, since, simulated=config.simulated, station=config.name)
        return {"since": since, **counts}

    def lot_progress(self, job: Job) -> dict[str, Any] | None:
        lot = self._inspected(job)
        return sample.standing(self.store, lot) if lot else None

    def _inspected(self, job: Job) -> Lot | None:
        return sample.inspected_lot(self.store, job.lot, self.config.simulated)


def _approved(request: RunRequest, by: str | None) -> RunRequest:
    if by in (None, request.operator):
        return request
    return replace(request, context=request.context | {"approved_by": by or ""})
