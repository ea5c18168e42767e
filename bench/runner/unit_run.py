"""The owner of one unit's run. Every front end's units go through `UnitRun.execute`."""

import gc
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING

from bench.core.errors import BenchError, UsageError
from bench.core.logs import captured_log
from bench.hardware.board import Board
from bench.hardware.fixture.rig import Rig
from bench.hardware.fixture.safety import attempt_all, make_safe
from bench.hardware.instruments.identity import calibration_missing, calibration_problem
from bench.quality.lots.limits import virtual_goods
from bench.quality.unchanged import save_run
from bench.records.filter import RunFilter
from bench.records.model import CheckResult, Run, Verdict
from bench.records.request import Operator, RunRequest
from bench.records.retention import enforce
from bench.runner.calibrations import with_calibration
from bench.runner.check_tracker import CheckTracker
from bench.runner.listener import WatchedCamera
from bench.runner.prompts import AtVirtualBench, NoOperator, VirtualOperator
from bench.runner.recorder import Recorder
from bench.runner.stopping import StoppableClock
from bench.runner.validation import INSTRUMENT_CALIBRATION
from bench.station.open import Station

if TYPE_CHECKING:
    from bench.evidence.recording import Recording
    from bench.runner.runner import Runner

MAY_BE_ON = "The supply's outputs could not be proven off: switch it off before touching the nest."
_log = logging.getLogger(__name__)


class UnitRun:
    """Making one validates the request, and raises UsageError with nothing touched."""

    def __init__(self, runner: "Runner", request: RunRequest) -> None:
        self._asked_at = time.perf_counter()
        self._runner, self._session = runner, runner.session
        self._job = runner.check(request)
        run = self._job.new_run(runner.config)
        self._recorder = Recorder(run, runner.store, runner.listener, runner.stop, runner.writer)
        self._recording: Recording | None = None
        self._station: Station | None = None

    def execute(self) -> Run:
        """Open, seat, check, verify, power down, decide, save.

        After a problem with the bench, only the steps that make it safe and save the run are taken.
        """
        with captured_log() as log:
            self._open_or_note_why()
            self._step("close what a kill left open", self.recover, always=True)
            self._step("seat", self._seat)
            self._step("begin the record", self._begin, always=True)
            self._step("check calibration dates", self._require_calibrated_instruments)
            if self._station and not self._recorder.problem:
                tracker = self._tracker(self._station)
                self._step("run the checks", partial(self._runner.suite.execute, tracker))
                self._step("verify the bench", partial(self._verify, tracker))
                self._power_down(tracker)
                self._step("list what did not run", tracker.close_checks, always=True)
            if self._recorder.problem or self._recording:
                self._session.disconnect()
            self._step("keep the files", partial(self._keep_files, log), always=True)
        run = self._save(self._decide())
        self._publish(run)
        return run

    def open(self) -> Station:
        """The devices, made safe, and the camera's calibration for the part."""
        session, part = self._session, self._job.part
        station = session.open(part, self._recording)
        if station.supply:
            station.supply.warn = self._runner.listener.warned
        self._station = station if session.recorded else with_calibration(station, session, part)
        return self._station

    @contextmanager
    def hold(self) -> Iterator[Rig]:
        """Open, seat and power down, with the caller's own work in place of checks and record."""
        station = self.open()
        self._seat()
        rig = station.rig(self._job.driven_part)
        try:
            try:
                yield rig
            finally:
                _all_off(station, rig)
        except BenchError:
            self._session.disconnect()
            raise

    def recover(self) -> None:
        """Close any run that a killed process left open on this nest."""
        self._runner.store.abort_open_runs(self._session.config.name, self._session.config.nest)

    def _step(self, name: str, step: Callable[[], object], *, always: bool = False) -> None:
        """A step's exception becomes the run's problem, unless it has one already."""
        if always or not self._recorder.problem:
            _log.info("%s", name)
            try:
                step()
            except BaseException as error:
                self._recorder.note_error(error)

    def _open_or_note_why(self) -> None:
        run = self._recorder.run
        _log.info("run %s: %s of %s, serial %s", run.run_id, run.plan, run.part, run.serial)
        if self._job.request.record_evidence:
            from bench.evidence.recording import Recording

            self._recording = Recording(self._session.links)
        try:
            self.open()
        except UsageError:
            self._session.disconnect()
            raise
        except Exception as error:
            self._recorder.note_error(error)

    def _seat(self) -> None:
        """On the virtual bench, put the unit in the nest. A retest seats it afresh."""
        if virtual := self._session.virtual:
            job, request = self._job, self._job.request
            earlier = RunFilter(serial=request.serial, simulated=True)
            retest = request.serial is not None and request.seed is None
            virtual.bench.violations.clear()
            virtual.seat(
                virtual_goods(self._runner.store, request.lot, job.part),
                seed=job.seed,
                faults=request.faults,
                wear=request.wear,
                reference=request.purpose == "reference",
                attempt=self._runner.store.count(earlier) if retest else 0,
            )

    def _begin(self) -> None:
        try:
            self._recorder.begin(self._station.instruments() if self._station else ())
        finally:
            self._runner.listener.run_started(self._recorder.run, self._job.checks)

    def _require_calibrated_instruments(self) -> None:
        """An overdue instrument stops the run. One with no date leaves it INCOMPLETE."""
        config, undated = self._session.hardware, []
        if INSTRUMENT_CALIBRATION in config.waivers:
            return
        today = self._session.links.clock.utcnow().astimezone().date()
        for role, settings in (("supply", config.supply), ("meter", config.meter)):
            if settings and (problem := calibration_problem(role, settings, today)):
                if not calibration_missing(settings):
                    fix = f"Have it calibrated, or waive {INSTRUMENT_CALIBRATION} with a reason."
                    raise BenchError(role, problem, fix)
                undated.append(problem)
        if undated:
            title, detail = "The instruments are in calibration", "; ".join(undated)
            name = INSTRUMENT_CALIBRATION
            result = CheckResult(name=name, title=title, outcome="not_tested", detail=detail)
            self._recorder.add(result)

    def _tracker(self, station: Station) -> CheckTracker:
        """The station as the checks get it: waits that a stop ends, and frames that a page sees."""
        runner = self._runner
        runner.stop.when_blocked = partial(self._make_sure_of_off, station)
        camera = WatchedCamera(station.camera, runner.listener) if station.camera else None
        station = replace(station, clock=StoppableClock(station.clock, runner.stop), camera=camera)
        operator = self._recording.operator(self._operator) if self._recording else self._operator
        job, recorder = self._job, self._recorder
        return CheckTracker(
            job.driven_part, station, job.checks, recorder, operator, runner.listener, runner.stop
        )

    @property
    def _operator(self) -> Operator:
        operator, virtual = self._runner.operator, self._session.virtual
        if virtual is None:
            return operator or NoOperator()
        stand_in = VirtualOperator(fault.partition(":")[0] for fault in self._job.faults)
        return AtVirtualBench(operator or stand_in, virtual.bench.camera.wipe_unit)

    def _verify(self, tracker: CheckTracker) -> None:
        """A defect, or a pass, stands only if the bench was still sound when the checks ended."""
        if tracker.load:
            tracker.load.verify()
        camera = tracker.station.camera
        used = isinstance(camera, WatchedCamera) and camera.used
        replace(tracker.station, camera=camera if used else None).verify()

    def _power_down(self, tracker: CheckTracker) -> None:
        station = tracker.station
        self._step("power down", partial(_all_off, station, tracker.load), always=True)
        self._recorder.note_stop()
        if (problem := self._recorder.problem) and not self._make_sure_of_off(station):
            fix = f"{MAY_BE_ON} {problem.fix}"
            self._recorder.problem = problem.model_copy(update={"fix": fix})

    def _make_sure_of_off(self, station: Station) -> bool:
        """Through the fixture and through the supply, since either may be what failed."""
        config, clock = station.config, self._session.links.clock
        with suppress(Exception):
            make_safe(station.port, config.fixture, clock)
        try:
            make_safe(None, config.fixture, clock, station.supply, config.supply)
            if station.supply:
                station.supply.switch_off_touched()
        except Exception:
            return False
        return True

    def _keep_files(self, log: Callable[[], bytes]) -> None:
        recorder, station = self._recorder, self._station
        if virtual := self._session.virtual:
            recorder.fact("violations", list(virtual.first_violations()))
        run = recorder.as_run()
        if run.verdict is not Verdict.PASS:
            recorder.attach("", "log", log, "text/plain", "data")
        if self._recording:
            calibration = station and (station.calibration or station.calibration_problem)
            write = partial(
                self._recording.save,
                run=run,
                part=self._job.part,
                station=self._session.hardware,
                calibration=calibration or "none",
                tests=sorted({c.item.path.name for c in self._job.checks if c.item and c.by_user}),
            )
            recorder.attach_file("", "evidence", write, "application/zip", "evidence")
        recorder.wait_for_files()

    def _decide(self) -> Run:
        took_s = round(time.perf_counter() - self._asked_at, 3)
        return self._recorder.as_run(finished_at=datetime.now(UTC), duration_s=took_s)

    def _save(self, run: Run) -> Run:
        """A verdict that is not on the disk is an ERROR."""
        try:
            run = save_run(self._runner.store, run)
        except BenchError as error:
            self._recorder.note_error(error)
            return self._decide().model_copy(update={"verdict": Verdict.ERROR})
        _log.info("run %s saved: %s", run.run_id, run.verdict)
        return run

    def _publish(self, run: Run) -> None:
        runner = self._runner
        runner.listener.run_finished(run)
        runner.writer.submit(_write_reports, runner, run)
        if runner.last_verdict is not Verdict.PASS:
            # pytest lets go of a traceback one run late, and its cycles hold whole frames.
            runner.writer.submit(gc.collect)
        runner.last_verdict = run.verdict


def _all_off(station: Station, load: Rig | Board | None) -> None:
    """The load's outputs in their safe order, then any that a user's test switched on."""
    steps = [load.power_down] if load else []
    attempt_all([*steps, station.supply.switch_off_touched] if station.supply else steps)


def _write_reports(runner: "Runner", run: Run) -> None:
    """What follows from a saved record, and can be made again from it."""
    from bench.reporting.allure import write_results

    try:
        write_results(run, runner.store.reports)
    except Exception as error:
        _log.warning("lcdbench: no Allure results for run %s: %s", run.run_id, error)
    try:
        if enforce(runner.store, runner.config.retention).over:
            _log.warning("lcdbench: the frames of failed units alone exceed retention.max_size")
    except Exception as error:
        _log.warning("lcdbench: old frames could not be removed: %s", error)
