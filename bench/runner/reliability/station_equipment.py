"""A station's runner and chamber, as the equipment of a reliability campaign."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial

from bench.checks.electrical.diagnosis import diagnosed
from bench.checks.electrical.function import prove_lines
from bench.core.errors import BenchError, ModuleFault, Unavailable, UsageError
from bench.hardware.fixture.rig import Rig
from bench.hardware.instruments.connect import open_chamber
from bench.quality.corrections import vouch_for_swap
from bench.quality.reliability.bands import ROOM
from bench.quality.reliability.model import Campaign, Terms
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.prompts import TerminalOperator, VirtualOperator
from bench.runner.reliability.equipment import POLL_S, Equipment
from bench.runner.runner import Runner
from bench.station.config import StationConfig
from bench.station.lock import own_device

_PATTERNS = (b"Hn#8", b"=T0m")  # they take turns, so that no dot is on throughout


def has_chamber(config: StationConfig) -> bool:
    return bool(config.virtual.chamber if config.virtual else config.chamber)


def require_fit(runner: Runner, terms: Terms) -> None:
    if runner.config.nest != terms.nest:
        raise UsageError(f"this campaign runs on nest {terms.nest}")
    if terms.power != "off" and not runner.session.hardware.supply:
        raise UsageError("this stress powers a unit, and the station has no supply to switch")


@contextmanager
def equipment_for(
    runner: Runner,
    campaign: Campaign,
    say: Callable[[str], None] = lambda _: None,
    poll_s: float = POLL_S,
) -> Iterator[Equipment]:
    session, config = runner.session, runner.config
    require_fit(runner, campaign.terms)
    settings, clock = config.chamber, session.links.clock
    if session.virtual:
        settings = session.virtual.chamber_settings()
    with ExitStack() as held:
        if settings and campaign.terms.chamber and not session.virtual:
            held.enter_context(own_device(settings.resource.upper()))
        yield Equipment(
            station=config.name,
            clock=clock,
            nest=(VirtualNest if session.virtual else RunnerNest)(runner, campaign),
            operator=runner.operator
            or (VirtualOperator(()) if session.virtual else TerminalOperator()),
            open_chamber=partial(open_chamber, settings, clock) if settings else None,
            say=say,
            poll_s=poll_s,
        )


class RunnerNest:
    def __init__(self, runner: Runner, campaign: Campaign) -> None:
        self._runner, self._campaign = runner, campaign
        self._held = ExitStack()
        self._rig: Rig | None = None
        self._probes = 0

    def test(self, request: RunRequest) -> Run:
        return self._runner.run(request)

    def switch_on(self, request: RunRequest) -> None:
        self._rig = rig = self._held.enter_context(self._runner.hold(request))
        with self._blaming():
            self._exercise(rig)
            rig.light()

    def probe(self) -> float | None:
        rig, amps = self._rig, None
        assert rig is not None
        with self._blaming():
            self._wake_instruments()
            self._exercise(rig)
            with suppress(Unavailable):
                amps = rig.total_current().value
            rig.verify()
        return amps

    def switch_off(self) -> None:
        """With no unit held, this undoes whatever a killed process or a failed attempt left on."""
        if self._rig:
            self._rig = None
            self._held.close()
        else:
            self._runner.session.open(self._campaign.part).make_safe()

    def _wake_instruments(self) -> None:
        """They may have dropped a quiet connection. The call after one that fails reconnects."""
        station = self._runner.station
        assert station is not None
        for instrument in filter(None, (station.supply, station.meter)):
            with suppress(BenchError):
                instrument.verify()

    def _exercise(self, rig: Rig) -> None:
        self._probes += 1
        geometry, pattern = rig.part.geometry, _PATTERNS[self._probes % 2]
        with diagnosed(rig):
            lcd = rig.ready_lcd()
            prove_lines(lcd)
            lcd.show([(pattern * geometry.cols)[: geometry.cols]] * geometry.rows)

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        """A module's fault stands only if the bench is still sound."""
        try:
            yield
        except ModuleFault:
            station = self._runner.station
            self.switch_off()
            if station:
                replace(station, camera=None).verify()
            raise


class VirtualNest(RunnerNest):
    """The virtual bench's units, which take the chamber's temperature and wear under stress."""

    def test(self, request: RunRequest) -> Run:
        self._set_temperature(ROOM.celsius)
        stressed = request.context["phase"] == "retest"
        run = super().test(self._aged(request) if stressed else request)
        if run.same_module_as is None:
            return run
        vouch_for_swap(self._runner.store, run)
        return self._runner.store.get(run.run_id)

    def switch_on(self, request: RunRequest) -> None:
        self._follow_the_chamber()
        super().switch_on(replace(request, wear=self._wear(request.serial)))

    def probe(self) -> float | None:
        self._follow_the_chamber()
        return super().probe()

    def _wear(self, serial: str | None) -> float:
        terms = self._campaign.terms
        turn = next(number for number, serials in enumerate(terms.turns) if serial in serials)
        return min(1.0, self._campaign.exposed_s(turn) / terms.required_s)

    def _aged(self, request: RunRequest) -> RunRequest:
        request = replace(request, wear=self._wear(request.serial))
        if request.serial is None or request.serial != self._campaign.terms.doubles:
            return request
        before = self._campaign.runs(self._runner.store, "baseline")[request.serial].value("idd")
        return replace(request, faults=(f"idd_high:amps={2 * before:.9f}",) if before else ())

    def _follow_the_chamber(self) -> None:
        virtual = self._runner.session.virtual
        if self._campaign.terms.chamber and virtual and (twin := virtual.chamber()):
            self._set_temperature(twin.celsius())

    def _set_temperature(self, celsius: float) -> None:
        assert self._runner.virtual is not None
        self._runner.virtual.set_temperature(celsius)
