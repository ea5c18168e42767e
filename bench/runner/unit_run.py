"""One unit's time in the nest: open the station, run the checks, turn everything off, save."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING

from bench.core.errors import BenchError, UsageError
from bench.hardware.fixture.safety import make_safe
from bench.hardware.instruments.identity import calibration_missing, calibration_problem
from bench.records.filter import RunFilter
from bench.records.model import CheckResult, Problem, Run, Verdict
from bench.records.request import Operator
from bench.records.store import Store
from bench.runner.attribution import problem_from
from bench.runner.calibrations import with_calibration
from bench.runner.check_tracker import CheckTracker
from bench.runner.listener import Listener, WatchedCamera
from bench.runner.recorder import Recorder
from bench.runner.stash import is_built_in
from bench.runner.stopping import Stop, StoppableClock
from bench.runner.suite import Suite
from bench.runner.validation import INSTRUMENT_CALIBRATION, ValidatedRequest
from bench.runner.verdict import decide
from bench.station.open import Station
from bench.station.session import StationSession

if TYPE_CHECKING:
    from bench.evidence.recording import Recording

MAY_BE_ON = "The supply's outputs could not be proven off: switch it off before touching the nest."


@dataclass(frozen=True)
class Services:
    store: Store
    operator: Operator
    listener: Listener
    stop: Stop
    writer: Executor


class UnitRun:
    def __init__(
        self, order: ValidatedRequest, site: StationSession, suite: Suite, services: Services
    ) -> None:
        self.order, self._site, self._suite, self._services = order, site, suite, services
        self._problem: Problem | None = None
        self._recording: Recording | None = None
        self._station: Station | None = None

    def recover(self) -> None:
        """Close any run that a killed process left open on this nest."""
        self._services.store.abort_open_runs(self._site.config.name, self._site.config.nest)

    def connect(self) -> Station:
        station = self._site.open(self.order.part, self._recording)
        if not self._site.recorded:
            station = with_calibration(station, self._site, self.order.part)
        self._station = station
        return self._station

    def seat(self) -> None:
        """On the virtual bench, put the unit in the nest. A retest seats it afresh."""
        if virtual := self._site.virtual:
            order, request = self.order, self.order.request
            earlier = RunFilter(serial=request.serial, simulated=True)
            retest = request.serial is not None and request.seed is None
            virtual.bench.violations.clear()
            virtual.seat(
                order.part,
                seed=order.seed,
                faults=request.faults,
                wear=request.wear,
                reference=request.purpose == "reference",
                attempt=self._services.store.count(earlier) if retest else 0,
            )

    def take(self, asked_at: float) -> Run:
        """Raises only UsageError, before anything is powered or saved."""
        services = self._services
        run = self.order.new_run(self._site.config)
        if self.order.request.record_evidence:
            from bench.evidence.recording import Recording

            self._recording = Recording(self._site.links)
        self._prepare()
        run = run.model_copy(
            update={"instruments": self._station.instruments() if self._station else ()}
        )
        recorder = Recorder(run, services.store, services.listener, services.stop, services.writer)
        self._attempt(lambda: services.store.begin(run))
        services.listener.run_started(run, self.order.checks)
        if self._station and not self._problem:
            self._attempt(lambda: self._require_calibrated_instruments(recorder))
        if self._station and not self._problem:
            self._test(self._station, recorder)
        if self._problem or self._recording:
            self._site.disconnect()
        return self._save(recorder, asked_at)

    def _prepare(self) -> None:
        try:
            self.connect()
        except UsageError:
            self._site.disconnect()
            raise
        except Exception as error:
            self._problem = problem_from(error)
        self._attempt(self.recover)
        self._attempt(self.seat)

    def _require_calibrated_instruments(self, recorder: Recorder) -> None:
        """An overdue instrument stops the run. One with no date leaves it INCOMPLETE."""
        config, undated = self._site.hardware, []
        if INSTRUMENT_CALIBRATION in config.waivers:
            return
        today = self._site.links.clock.utcnow().astimezone().date()
        for role, settings in (("supply", config.supply), ("meter", config.meter)):
            if settings and (problem := calibration_problem(role, settings, today)):
                if not calibration_missing(settings):
                    fix = f"Have it calibrated, or waive {INSTRUMENT_CALIBRATION} with a reason."
                    raise BenchError(role, problem, fix)
                undated.append(problem)
        if undated:
            title, detail = "The instruments are in calibration", "; ".join(undated)
            name = INSTRUMENT_CALIBRATION
            recorder.add(CheckResult(name=name, title=title, outcome="not_tested", detail=detail))

    def _test(self, station: Station, recorder: Recorder) -> None:
        services, order = self._services, self.order
        camera = WatchedCamera(station.camera, services.listener) if station.camera else None
        clock = StoppableClock(station.clock, services.stop)
        station = replace(station, clock=clock, camera=camera)
        operator = services.operator
        if self._recording:
            operator = self._recording.operator(operator)
        unit = CheckTracker(
            order.part, station, order.checks, recorder, operator, services.listener, services.stop
        )
        self._attempt(lambda: self._suite.execute(unit))
        self._problem = unit.problem = unit.problem or self._problem
        if not self._problem:
            # A defect, or a pass, stands only if the bench was still sound when the checks ended.
            self._attempt(unit.rig.verify)
            self._attempt(
                replace(station, camera=camera if camera and camera.used else None).verify
            )
        self._attempt(unit.rig.power_down)
        if self._problem:
            self._make_sure_of_off(station, self._problem)
        self._attempt(unit.close_checks)

    def _make_sure_of_off(self, station: Station, problem: Problem) -> None:
        with suppress(Exception):
            make_safe(station.port, station.config.fixture, station.clock)
        try:
            config = station.config
            make_safe(None, config.fixture, station.clock, station.supply, config.supply)
        except Exception:
            self._problem = problem.model_copy(update={"fix": f"{MAY_BE_ON} {problem.fix}"})

    def _save(self, recorder: Recorder, asked_at: float) -> Run:
        if virtual := self._site.virtual:
            recorder.fact("violations", list(virtual.first_violations()))
        if recording := self._recording:
            self._attempt(lambda: self._keep(recording, recorder))
        self._attempt(recorder.wait_for_files)
        run = self._decided(recorder, asked_at)
        try:
            self._services.store.finish(run)
        except BenchError as error:
            self._problem = self._problem if run.error else problem_from(error)
            return self._decided(recorder, asked_at).model_copy(update={"verdict": Verdict.ERROR})
        return run

    def _keep(self, recording: "Recording", recorder: Recorder) -> None:
        run = recorder.as_run(error=self._problem)
        run = run.model_copy(update={"verdict": decide(run)})
        station = self._station
        write = partial(
            recording.save,
            run=run,
            part=self.order.part,
            station=self._site.hardware,
            calibration=(station.calibration or station.calibration_problem) if station else "none",
            tests=sorted(
                {c.item.path.name for c in self.order.checks if c.item and not is_built_in(c.item)}
            ),
        )
        recorder.attach_file("", "evidence", write, "application/zip", "evidence")

    def _decided(self, recorder: Recorder, asked_at: float) -> Run:
        run = recorder.as_run(
            error=self._problem,
            finished_at=datetime.now(UTC),
            duration_s=round(time.perf_counter() - asked_at, 3),
        )
        return run.model_copy(update={"verdict": decide(run)})

    def _attempt(self, step: Callable[[], object]) -> None:
        """Take a step whose failure must not stop the later ones. The first problem stands."""
        try:
            step()
        except BaseException as error:
            self._problem = self._problem or problem_from(error, self._services.stop.reason)
