"""What outlasts a unit: the open station, the store and the collected tests."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bench.hardware.fixture.rig import Rig
from bench.line.line import Line
from bench.records.model import Run, Verdict
from bench.records.request import Operator, RunRequest
from bench.records.store import Store
from bench.runner.collecting import collect
from bench.runner.listener import Listener
from bench.runner.stopping import Stop
from bench.runner.suite import Suite
from bench.runner.unit_run import UnitRun
from bench.runner.validation import ValidatedRequest, validate
from bench.station.config import StationConfig, load_station
from bench.station.line_settings import LineSettings
from bench.station.open import Station
from bench.station.session import StationSession

if TYPE_CHECKING:
    from bench.station.virtual import VirtualBench


class Runner:
    """Owns the station from `with` to its end. Use it from one thread, but for `abort`.

    `station` is a station file, or None for the usual search. Without an `operator`, checks that
    need one are not tested, except on the virtual bench, which has its own.
    """

    session: StationSession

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
        reports = Path(reports)
        if not isinstance(station, StationConfig | StationSession):
            station = load_station(None if station is None else Path(station))
        if isinstance(station, StationConfig):
            station = StationSession(station, reports, realtime=realtime)
        self.session, self.config = station, station.config
        self.operator, self.listener = operator, listener or Listener()
        self.store, self.stop = Store(reports), Stop()
        self.tests = (*self.config.tests, *map(Path, tests))
        self.writer = ThreadPoolExecutor(1, thread_name_prefix="lcdbench-files")
        self.last_verdict = Verdict.PASS
        # A replay must not call the hooks of the station that made the recording.
        rules = {"line": LineSettings()} if station.recorded else {}
        self.line = Line(self.store, self.config.model_copy(update=rules), None, self.check)
        self._suite = suite
        self._held = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as held:
            held.enter_context(self.store)
            held.enter_context(self.writer)
            self._suite = self._suite or held.enter_context(collect(self.tests, self.config))
            held.enter_context(self.session)
            held.enter_context(self.line)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    @property
    def suite(self) -> Suite:
        assert self._suite is not None, "use the runner in a with block"
        return self._suite

    @property
    def simulated(self) -> bool:
        return self.config.simulated

    @property
    def station(self) -> Station | None:
        """The devices, if they are open. A bench error closes them until the next run."""
        return self.session.station

    @property
    def virtual(self) -> "VirtualBench | None":
        return self.session.virtual.bench if self.session.virtual else None

    @property
    def interrupted(self) -> bool:
        """Whether a signal came during a run. The program should then end."""
        return self.stop.signalled

    def abort(self, reason: str = "the operator aborted it") -> None:
        """End the current run as ABORTED, with the outputs off. Any thread may call this."""
        self.stop.request(reason)

    def check(self, request: RunRequest) -> ValidatedRequest:
        """Raise UsageError for a request that cannot be run. Nothing is touched."""
        return validate(request, self.config, self.suite)

    def run(self, request: RunRequest) -> Run:
        """Test one unit. Trouble with the bench or the store is an ERROR run, not an exception."""
        if self.interrupted:
            raise KeyboardInterrupt
        request = self.line.admit_request(request)
        with self.stop.listening():
            run = UnitRun(self, request).execute()
            self.line.note(run)
        return run

    def warm_up(self, request: RunRequest) -> None:
        """Open the devices, safe, and load what the first run would. Raises BenchError."""
        unit = UnitRun(self, request)
        unit.recover()
        unit.open()

    def hold(self, request: RunRequest) -> AbstractContextManager[Rig]:
        """The rig around a unit, outside any plan or record. The outputs end off."""
        return UnitRun(self, request).hold()
