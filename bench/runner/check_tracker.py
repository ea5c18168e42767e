"""One unit's way through its checks: what runs, what is held back, and how each one ended."""

import logging
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bench.checks.measure import Measure, describe_failure
from bench.core.errors import ModuleFault, Unavailable
from bench.hardware.board import Board
from bench.hardware.fixture.rig import Rig
from bench.parts.model import Part
from bench.records.model import CheckOutcome, CheckResult, Problem
from bench.records.request import Operator
from bench.runner.attribution import is_users_assertion
from bench.runner.contacts import review
from bench.runner.listener import Listener
from bench.runner.plans import Check
from bench.runner.recorder import Recorder
from bench.runner.stash import is_check
from bench.runner.stopping import Stop
from bench.station.open import Station

_log = logging.getLogger(__name__)


@dataclass
class _Attempt:
    check: Check
    started: float
    held_back: str = ""
    skipped: str = ""
    fault: str = ""
    problem: Problem | None = None
    completed: bool = False


class CheckTracker:
    """What the fixtures draw on: the part, the station, the operator, and the `load` to power."""

    def __init__(
        self,
        part: Part,
        station: Station,
        checks: Sequence[Check],
        recorder: Recorder,
        operator: Operator,
        listener: Listener,
        stop: Stop,
    ) -> None:
        self.part, self.station, self.checks = part, station, checks
        self.operator, self.stop, self.purpose = operator, stop, recorder.run.purpose
        self.load: Rig | Board | None = station.rig(part) if station.port else station.board()
        self._recorder, self._listener = recorder, listener
        self._waivers: Mapping[str, str] = station.config.waivers
        self._origin = station.clock.now()
        self._attempt = _Attempt(Check(""), self._origin)
        self._failed_because: dict[str, str] = {}
        self._unsafe = ""
        recorder.cases = {check.name: check.case for check in checks if check.by_user}

    @property
    def rig(self) -> Rig:
        return self.load if isinstance(self.load, Rig) else self.station.rig(self.part)

    @property
    def problem(self) -> Problem | None:
        return self._recorder.problem

    @property
    def held_back(self) -> str:
        """Why the current check must not run, if it must not."""
        return self._attempt.held_back

    def measure(self) -> Measure:
        guard_band = self.station.config.guard_band
        name = self._attempt.check.name
        return Measure(self._recorder, name, guard_band=guard_band, waived=self._waivers)

    def begin_check(self, check: Check) -> None:
        self._recorder.note_stop()
        self._attempt = _Attempt(check, self.station.clock.now(), self._hindrance(check))
        if not self._attempt.held_back:
            _log.info("check %s", check.name)
            self._listener.check_started(check)

    def _hindrance(self, check: Check) -> str:
        if check.name in self._waivers:
            return f"waived: {self._waivers[check.name]}"
        if self.problem:
            return "the run had ended"
        if self._unsafe:
            return f"unsafe to go on after {self._unsafe}"
        for needed in check.after:
            if cause := self._failed_because.get(needed):
                self._failed_because |= dict.fromkeys(check.names, cause)
                return f"{cause} failed"
            if any(defect.kind == needed for defect in self._recorder.defects):
                return f"{needed} was found"
        return ""

    def note_skipped(self, reason: str) -> None:
        self._attempt.skipped = self._attempt.skipped or reason

    def note_completed(self) -> None:
        attempt = self._attempt
        attempt.completed = True
        # A user's test takes its measurements itself, though a built-in one may have the name.
        missing = self._unrecorded(by_this_check=attempt.check.by_user)
        if missing and not (self._recorder.defects or attempt.skipped):
            self.note_unexplained(f"it ended without measuring {', '.join(missing)}")

    def note_unexplained(self, how: str) -> None:
        message = f"{self._attempt.check.name}: {how}"
        problem = Problem(link="software", message=message, fix="Mend the test.")
        self._attempt.problem = self._attempt.problem or self._recorder.note_problem(problem)

    def note_exception(self, error: BaseException, *, judging: bool) -> None:
        """`judging` is true in a test's own body, where a user's `assert` speaks of the module."""
        attempt = self._attempt
        if isinstance(self.load, Rig):
            error = review(error, self.load, self._recorder)
        if isinstance(error, Unavailable):
            self.note_skipped(str(error) or "it is not available")
        elif isinstance(error, ModuleFault):
            attempt.fault = error.detail or error.kind
            if error.unsafe:
                self._unsafe = error.kind
            if not any(defect.kind == error.kind for defect in self._recorder.defects):
                self.measure().defect(
                    error.kind, error.detail, error.where, candidates=error.candidates
                )
        elif judging and is_users_assertion(error):
            said = str(error) or "an assertion failed"
            if attempt.check.item and not is_check(attempt.check.item):
                self.note_unexplained(f"{said} (it uses no bench fixture, so it judges no module)")
            else:
                attempt.fault = attempt.fault or said
                self.measure().defect(attempt.check.name, said)
        elif attempt.problem is None:
            attempt.problem = self._recorder.note_error(error)
            if attempt.problem.link == "software":
                trace = "".join(traceback.format_exception(error)).encode(errors="replace")
                self.measure().attach("traceback", trace, "text/plain")

    def outcome_so_far(self) -> tuple[CheckOutcome, str]:
        attempt, name = self._attempt, self._attempt.check.name
        if attempt.problem:
            return "error", attempt.problem.message
        if attempt.held_back:
            return "waived" if name in self._waivers else "not_tested", attempt.held_back
        taken = [m for m in self._recorder.measurements if m.check == name]
        failures = [
            defect.detail or defect.kind
            for defect in self._recorder.defects
            if defect.check == name
        ]
        failures = failures or [describe_failure(m) for m in taken if m.outcome == "fail"]
        if failures or attempt.fault:
            more = f" (and {len(failures) - 1} more)" if len(failures) > 1 else ""
            return "fail", failures[0] + more if failures else attempt.fault
        if attempt.skipped or not attempt.completed:
            return "not_tested", attempt.skipped or "the test did not run"
        for gap in taken:
            if gap.outcome == "not_tested" and gap.name not in self._waivers:
                return "not_tested", f"{gap.name}: {gap.detail}"
        return "pass", ""

    def end_check(self) -> None:
        attempt, check = self._attempt, self._attempt.check
        outcome, detail = self.outcome_so_far()
        if outcome == "fail":
            self._failed_because |= dict.fromkeys(check.names, check.name)
        missing = self._unrecorded()
        if outcome == "not_tested" and missing and set(missing) <= self._waivers.keys():
            outcome = "waived" if len(missing) == len(check.measures) else outcome
        for name in missing:
            self.measure().not_tested(name, detail if outcome != "fail" else "the check failed")
        _log.info("check %s: %s %s", check.name, outcome, detail)
        self._recorder.add(
            CheckResult(
                name=check.name,
                title=check.title,
                outcome=outcome,
                started_s=round(attempt.started - self._origin, 6),
                duration_s=round(self.station.clock.now() - attempt.started, 6),
                detail=detail,
            )
        )

    def add_others(self, results: Sequence[CheckResult]) -> None:
        """Tests outside the plan that did not pass."""
        for result in results:
            self._recorder.add(result)
            if result.outcome == "error":
                self._attempt = _Attempt(Check(result.name), self._origin)
                self.note_unexplained(result.detail)

    def close_checks(self) -> None:
        """Account for each planned check that pytest never ran, and each unexplained failure."""
        done = {result.name for result in self._recorder.checks}
        for check in self.checks:
            if check.name not in done:
                reason = self._hindrance(check) or "deselected"
                self._attempt = _Attempt(check, self.station.clock.now(), reason)
                self.end_check()
        if not self._recorder.defects:
            for failed in [m for m in self._recorder.measurements if m.outcome == "fail"]:
                Measure(self._recorder, failed.check).defect(failed.name, describe_failure(failed))

    def _unrecorded(self, *, by_this_check: bool = False) -> list[str]:
        check, recorded = self._attempt.check, self._recorder.measurements
        taken = {m.name for m in recorded if m.check == check.name or not by_this_check}
        return [name for name in check.measures if name not in taken]
