"""Takes units through plans, on a station that stays warm between them."""

import gc
import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench.core.errors import BenchError
from bench.hardware.fixture.rig import Rig
from bench.records.model import Run, Verdict
from bench.records.request import Operator, RunRequest
from bench.records.retention import enforce
from bench.records.store import Store
from bench.runner.collecting import collect
from bench.runner.listener import Listener
from bench.runner.prompts import NoOperator, VirtualOperator
from bench.runner.stopping import Stop
from bench.runner.suite import Suite
from bench.runner.unit_run import Services, UnitRun
from bench.runner.validation import ValidatedRequest, validate
from bench.station.config import StationConfig, load_station
from bench.station.open import Station
from bench.station.session import StationSession

if TYPE_CHECKING:
    from bench.station.virtual import VirtualBench

_log = logging.getLogger(__name__)


class Runner:
    """Owns the station from `with` to its end. Use it from one thread, but for `abort`.

    `station` is a station file, or None for the usual search. Without an `operator`, checks that
    need one are not tested, except on the virtual bench, which has its own.
    """

    def __init__(
        self,
        station: Path | StationConfig | StationSession | None = None,
        reports: Path = Path("reports"),
        *,
        realtime: bool = False,
        operator: Operator | None = None,
        listener: Listener | None = None,
        tests: Sequence[Path] = (),
        suite: Suite | None = None,
    ) -> None:
        if not isinstance(station, StationSession):
            config = station if isinstance(station, StationConfig) else load_station(station)
            station = StationSession(config, reports, realtime=realtime)
        self.site, self.config = station, station.config
        self.operator, self.listener = operator, listener or Listener()
        self.store = Store(reports)
        self.tests = (*self.config.tests, *tests)
        self._suite = suite
        self._stop = Stop()
        self._last_verdict = Verdict.PASS
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="lcdbench-files")
        self._held = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as held:
            held.enter_context(self.store)
            held.enter_context(self._writer)
            self._suite = self._suite or held.enter_context(collect(self.tests))
            held.enter_context(self.site)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    @property
    def simulated(self) -> bool:
        return self.config.simulated

    @property
    def station(self) -> Station | None:
        """The devices, if they are open. A bench error closes them until the next run."""
        return self.site.station

    @property
    def virtual(self) -> "VirtualBench | None":
        return self.site.virtual.bench if self.site.virtual else None

    @property
    def interrupted(self) -> bool:
        """Whether a signal came during a run. The program should then end."""
        return self._stop.signalled

    def abort(self, reason: str = "the operator aborted it") -> None:
        """End the current run as ABORTED, with the outputs off. Any thread may call this."""
        self._stop.request(reason)

    def check(self, request: RunRequest) -> ValidatedRequest:
        """Raise UsageError for a request that cannot be run. Nothing is touched."""
        assert self._suite is not None, "use the runner in a with block"
        return validate(request, self.config, self._suite)

    def run(self, request: RunRequest) -> Run:
        """Test one unit. Trouble with the bench or the store is an ERROR run, not an exception."""
        asked_at = time.perf_counter()
        if self.interrupted:
            raise KeyboardInterrupt
        with self._stop.listening():
            run = self._sitting(self.check(request)).take(asked_at)
            self.listener.run_finished(run)
        self._writer.submit(self._tidy_up, run)
        if self._last_verdict is not Verdict.PASS:
            # pytest lets go of a traceback one run late, and its cycles hold whole frames.
            self._writer.submit(gc.collect)
        self._last_verdict = run.verdict
        return run

    def warm_up(self, request: RunRequest) -> None:
        """Open the devices, safe, and load what the first run would. Raises BenchError."""
        sitting = self._sitting(self.check(request))
        sitting.recover()
        sitting.connect()

    @contextmanager
    def hold(self, request: RunRequest) -> Iterator[Rig]:
        """The rig around a unit, outside any plan or record. The outputs end off."""
        sitting = self._sitting(self.check(request))
        station = sitting.connect()
        sitting.seat()
        rig = station.rig(sitting.order.part)
        try:
            try:
                yield rig
            finally:
                rig.power_down()
        except BenchError:
            self.site.disconnect()
            raise

    def _sitting(self, order: ValidatedRequest) -> UnitRun:
        assert self._suite is not None
        faults = [fault.partition(":")[0] for fault in order.faults]
        operator = self.operator or (VirtualOperator(faults) if self.simulated else NoOperator())
        services = Services(self.store, operator, self.listener, self._stop, self._writer)
        return UnitRun(order, self.site, self._suite, services)

    def _tidy_up(self, run: Run) -> None:
        """What follows from a saved record, and can be made again from it."""
        from bench.reporting.allure import write_results

        try:
            write_results(run, self.store.reports)
        except Exception as error:
            _log.warning("lcdbench: no Allure results for run %s: %s", run.run_id, error)
        try:
            if enforce(self.store, self.config.retention).over:
                _log.warning("lcdbench: the frames of failed units alone exceed retention.max_size")
        except Exception as error:
            _log.warning("lcdbench: old frames could not be removed: %s", error)
