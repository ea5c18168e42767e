"""Hands scans from the server's threads to the one thread that owns the bench."""

import logging
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

from bench.core.errors import BenchError, FileError, UsageError
from bench.core.serials import same_serial
from bench.line.job import Job, Refused, Scan, User
from bench.line.line import Line
from bench.records.model import Problem, Run, Verdict
from bench.records.request import RunRequest
from bench.records.sync.background import BackgroundSync
from bench.runner.attribution import problem_from
from bench.runner.gates import run_at_gate
from bench.runner.nest_switch import sense_module
from bench.runner.runner import Runner
from bench.web.changes import Changes
from bench.web.display import Display, printable
from bench.web.documents import DueUnit, JobChange, RunOrder, StationState, SyncState
from bench.web.prompting import PageOperator
from bench.web.sign_in import SignIn

_IDLE_S = 0.25  # on Windows, Ctrl-C does not end a wait
_log = logging.getLogger(__name__)


@dataclass
class _Ticket:
    """`started` gives the run's id, or the reason why there is no run."""

    order: RunOrder
    scan: Scan
    started: Future[str] = field(default_factory=Future)
    abort: str | None = None


class RunQueue:
    """`work` runs in the thread that entered `runner`. The other methods are for any thread."""

    def __init__(
        self, runner: Runner, line: Line, job: Job, sync: BackgroundSync, *, may_pause: bool
    ) -> None:
        self.line, self.store, self.config = line, runner.store, runner.config
        self.sync, self.sign_in, self._job = sync, SignIn(line), job
        _ = line.roles.accounts, line.watch.alarm  # what cannot be read stops the server here
        self.changes = Changes()
        self.display = Display(self.changes, self.config.line.pass_shown_for, self._started)
        self.operator = PageOperator(self.changes, self._stop_reason)
        runner.listener = self.display
        self._runner, self._may_pause = runner, may_pause
        self._lock = threading.RLock()
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._ticket: _Ticket | None = None
        self._problem: Problem | None = None
        self._opening = self._closed = False
        self.check_bench()

    @property
    def job(self) -> Job:
        """Where users are listed, its operator is whoever is signed in."""
        if not self._has_users():
            return self._job
        return replace(self._job, operator=user.name if (user := self.sign_in.user) else None)

    def _has_users(self) -> bool:
        try:
            return bool(self.line.roles.accounts)
        except FileError:  # which any scan then reports
            return True

    def state(self, caller: User | None = None) -> StationState:
        line, job, due = self.line, self.job, None
        with suppress(BenchError):  # the run that follows says what is wrong with the store
            due = line.known_units.due(job.part) if job.part else None
        has_users = self._has_users()
        with self._lock:
            return StationState(
                version=self.changes.version,
                station=self.config.name,
                simulated=self.config.simulated,
                busy=self._ticket is not None,
                opening=self._opening,
                job=self.job,
                unit=self.display.unit,
                prompt=self.operator.prompt,
                alarm=line.watch.alarm,
                problem=self._problem,
                sync=SyncState(**asdict(self.sync.status)),
                has_users=has_users,
                must_sign_in=has_users and not caller and self.config.line.roles.test != "anyone",
                user=caller,
                nest=line.nest.state,
                known_unit_due=DueUnit(serial=due.serial, verdict=Verdict(due.verdict))
                if due
                else None,
                hooks=line.hooks.backlogs,
            )

    def is_running(self, run_id: str) -> bool:
        with self._lock:
            run = self.display.run
            return self._ticket is not None and run is not None and run.run_id == run_id

    def run(self, run_id: str) -> Run:
        """The latest comes from memory: it ends only when the bench is free, and may be unsaved."""
        with self._lock:
            latest = self.display.run
        return latest if latest and latest.run_id == run_id else self.store.get(run_id)

    def submit(
        self, order: RunOrder, key: str | None = None, users: tuple[User, ...] = ()
    ) -> Future[str]:
        """Raises Refused if the bench is taken. The same `key` again gives the same run."""
        scan = Scan(
            order.serial,
            order.retest_reason,
            wedged=order.scanned,
            reference=order.reference,
            request_id=key,
            celsius=order.celsius,
            faults=tuple(order.faults),
            seed=order.seed,
            users=users,
        )
        try:
            self.line.roles.require("test", users)
        except UsageError as error:
            self.show_refusal("", error)  # not the scan, which may be a badge that was misread
            raise
        with self._lock:
            if self._closed:
                raise BenchError("station", "the server is stopping")
            if key and (earlier := self._repeated(scan)):
                return earlier
            self._require_free(scan)
            self._ticket = ticket = _Ticket(order, scan)
            ticket.started.set_running_or_notify_cancel()  # a caller that leaves cancels nothing
            slow_motion = order.slow_motion and self._may_pause
            self.display.begin(order.serial or "", slow_motion=slow_motion)
            self._tasks.put(lambda: self._test(ticket))
            return ticket.started

    def _repeated(self, scan: Scan) -> Future[str] | None:
        ticket, asked = self._ticket, (scan.request_id, scan.serial)
        if ticket and (ticket.scan.request_id, ticket.scan.serial) == asked:
            return ticket.started
        try:
            run = self.line.run_of(scan.request_id or "", scan.serial)
        except UsageError as error:
            self.show_refusal(scan.serial or "", error)
            raise
        if run is None:
            return None
        found: Future[str] = Future()
        found.set_result(run.run_id)
        return found

    def show_refusal(self, serial: str, error: Exception) -> None:
        """Another unit may be in the nest by now, so the last one's verdict must go."""
        with self._lock:
            if self._ticket is None:
                self.display.begin(serial)
                self.display.refuse(error)

    def _require_free(self, scan: Scan) -> None:
        unit = self.display.unit
        if ticket := self._ticket:
            if scan.serial and not same_serial(scan.serial, ticket.scan.serial or ""):
                self.display.update(ignored=printable(scan.serial))
            raise Refused("busy", f"the bench is testing {(unit and unit.serial) or 'a unit'}")
        if self.line.is_echo(scan) and unit and unit.phase == "done":
            raise Refused("double_scan", f"{unit.serial} was scanned twice, and is tested once")

    def abort(self, run_id: str | None = None, number: int | None = None) -> bool:
        """False if the run that is meant is not the one on the bench."""
        with self._lock:
            ticket, unit = self._ticket, self.display.unit
            if not (ticket and unit and run_id in (None, unit.run_id)):
                return False
            if number not in (None, unit.number):
                return False
            ticket.abort = "the operator aborted it"
            self._runner.abort(ticket.abort)
            self.display.update(aborting=True)
            return True

    def change_job(self, change: JobChange, users: Sequence[User] = ()) -> None:
        with self._lock:
            if self._ticket:
                raise Refused("busy", "the job cannot change during a run")
            old, job = self.job, self.line.set_up(change.applied_to(self.job))
            by = self.line.approve_job(old, job, users) or self._name(users, job)
            self._job = replace(job, operator=None) if self._has_users() else job
            self.line.record_job(self._job, by)
            self._clear_display()
            if job.part != old.part:
                self.check_bench()

    def change_user(self, user: User | None) -> str:
        """Returns the key of the new sign-in."""
        with self._lock:
            self.sign_in.end()
            key = self.sign_in.begin(user) if user else ""
            self._clear_display()
            return key

    def _clear_display(self) -> None:
        """A run that is held stays, since its operator may have to be named before they sign."""
        unit = self.display.unit
        if self._ticket is None and not (unit and unit.same_module_as):
            self.display.clear()
        self.changes.announce()

    def acknowledge(self, users: Sequence[User] = ()) -> None:
        with self._lock:
            self.line.acknowledge(self._name(users, self.job), users)
            self.changes.announce()

    def confirm_another_module(self, run_id: str, users: Sequence[User] = ()) -> None:
        with self._lock:
            self.line.confirm_another_module(run_id, self._name(users, self.job), users)
            if (shown := self.display.run) and shown.run_id == run_id:
                self.display.conclude(self.store.get(run_id))
        self.sync.wake()

    def _name(self, users: Sequence[User], job: Job) -> str | None:
        """Whom to record for an action that needs no role."""
        if users:
            return users[0].name
        return None if self._has_users() else job.operator

    def check_bench(self) -> None:
        """Open the devices ahead of the next scan, and learn what is wrong with them."""
        with self._lock:
            if not self._opening:
                self._opening = True
                self._tasks.put(self._open_bench)
                self.changes.announce()

    def close(self) -> None:
        """End `work`, and the run in hand with it."""
        with self._lock:
            self._closed = True
            self.abort()

    def work(self) -> None:
        """Until `close` or a signal. In the main thread, a signal interrupts even a stuck check."""
        try:
            while not (self._closed or self._runner.interrupted):
                try:
                    task = self._tasks.get(timeout=_IDLE_S)
                except queue.Empty:
                    task = self._sense_nest
                task()
        finally:
            with self._lock:
                self._closed = True
                if self._ticket and not self._ticket.started.done():
                    self._turn_away(self._ticket, BenchError("station", "the server is stopping"))
            self.changes.close()

    def _sense_nest(self) -> None:
        """The last verdict stays up while its module is taken out, but not for the next one."""
        nest, before = self.line.nest, self.line.nest.state
        if self.config.fixture.nest_switch and self._job.part:
            with suppress(UsageError):  # a job that was resumed may name a part that has gone
                sense_module(self._runner, self.line.part(self._job.part))
        if nest.state != before:
            with self._lock:
                if (before, nest.state) == ("empty", "seated") and self._ticket is None:
                    self.display.clear()
            self.changes.announce()

    def _open_bench(self) -> None:
        problem = None
        try:
            if self.job.part:
                part = self.line.part(self.job.part)
                self._runner.warm_up(RunRequest(part=part, plan=self.job.plan))
        except Exception as error:
            problem = problem_from(error)
        with self._lock:
            self._problem, self._opening = problem, False
            self.changes.announce()

    def _test(self, ticket: _Ticket) -> None:
        try:
            usual = self.job
            job = ticket.order.applied_to(usual)
            instead_of = usual if job != usual else None
            if self._has_users():
                job = replace(job, operator=None)
            request = self.line.admit(job, ticket.scan, instead_of)
            self.operator.part = self.config.load_part(request.part)
            self.operator.promised = "attended" in ticket.order.model_fields_set
            self._runner.operator = self.operator if ticket.order.attended else None
            run = run_at_gate(self._runner, request)
        except Exception as error:
            if not isinstance(error, UsageError | BenchError):
                _log.exception("lcdbench: the run could not be made")
            self._turn_away(ticket, error)
            return
        with self._lock:
            self._ticket = self._problem = None
            self.display.conclude(run)
        self.sync.wake()

    def _turn_away(self, ticket: _Ticket, error: Exception) -> None:
        with self._lock:
            self._ticket = self.display.run = None
            self.display.refuse(error)
            if not ticket.started.done():
                ticket.started.set_exception(error)

    def _started(self, run: Run) -> None:
        """The runner forgets an abort that came before the run did, so that is repeated."""
        with self._lock:
            if ticket := self._ticket:
                if ticket.abort:
                    self._runner.abort(ticket.abort)
                ticket.started.set_result(run.run_id)

    def _stop_reason(self) -> str | None:
        ticket = self._ticket
        return "a signal came" if self._runner.interrupted else ticket.abort if ticket else None
