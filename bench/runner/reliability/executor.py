"""Takes a campaign from wherever it was left to its end."""

from collections.abc import Sequence
from contextlib import suppress

from bench.core.errors import Aborted, BenchError, UsageError
from bench.core.units import format_quantity
from bench.quality.reliability.bands import ROOM_BAND, Band, band_of
from bench.quality.reliability.model import Campaign, Phase
from bench.quality.reliability.results import unit_results
from bench.records import wording
from bench.records.model import Verdict
from bench.records.request import Question
from bench.records.store import Store
from bench.runner.reliability import manual_step
from bench.runner.reliability.campaign_log import CampaignLog, Monitor
from bench.runner.reliability.chamber_step import ChamberStep
from bench.runner.reliability.equipment import ChamberLink, Equipment

_BEFORE_LOADING = -1  # the step in which the chamber comes to room temperature
_BY_HAND = {
    "supply": "The supply's outputs could not be proven off. Switch it off by hand.",
    "chamber": "The chamber could not be set to room temperature. Do that on its panel.",
}


def execute_campaign(store: Store, campaign: Campaign, equipment: Equipment) -> None:
    """However this ends, the outputs are off and the chamber is at or bound for the room's climate.

    If it raises, a later call resumes. On a finished campaign, that repeats a voided retest.
    """
    if campaign.said("cancelled") or (campaign.ended and not _lacks_a_retest(store, campaign)):
        return
    executor = _Executor(store, campaign, equipment)
    try:
        executor.run()
    except BaseException as error:
        executor.stop(str(error) or "it was interrupted")
        raise
    finally:
        executor.close()


def _lacks_a_retest(store: Store, campaign: Campaign) -> bool:
    return any(r.retest is None and r.verdict != "EXCLUDED" for r in unit_results(store, campaign))


def stand_down(store: Store, campaign: Campaign, equipment: Equipment) -> None:
    """Do what a stop does, for a campaign whose program was killed. Raises if it cannot."""
    executor = _Executor(store, campaign, equipment)
    try:
        executor.own_up_to_a_kill()
        unsafe = executor.stop("it was stood down")
    finally:
        executor.close()
    if unsafe:
        raise BenchError(unsafe[0], f"the {unsafe[0]} could not be made safe", _BY_HAND[unsafe[0]])


class _Executor:
    def __init__(self, store: Store, campaign: Campaign, equipment: Equipment) -> None:
        self._store, self._campaign, self._equipment = store, campaign, equipment
        self._terms, self._say = campaign.terms, equipment.say
        if equipment.station != campaign.opened.station:
            raise UsageError(f"{campaign.name} runs on the station {campaign.opened.station!r}")
        self._chamber = None
        if self._terms.chamber:
            if equipment.open_chamber is None:
                raise UsageError(f"{campaign.name} needs a chamber, and the station file has none")
            self._chamber = ChamberLink(equipment.open_chamber)
        self._log = CampaignLog(store, campaign, equipment)

    def run(self) -> None:
        self._equipment.nest.switch_off()
        self.own_up_to_a_kill()
        identity = self._chamber.connect().identity if self._chamber else None
        self._log.write("began", chamber=identity and f"{identity.model} {identity.serial}".strip())
        campaign = self._campaign
        if self._terms.baseline:  # never of a unit that has been under stress
            turns = (each for n, each in enumerate(self._terms.turns) if campaign.loaded(n) is None)
            self._test([serial for serials in turns for serial in serials], "baseline")
        baselines = campaign.runs(self._store, "baseline")
        for turn, serials in enumerate(self._terms.turns):
            if fit := [s for s in serials if not campaign.excludes(turn, s, baselines.get(s))]:
                self._take_turn(turn, fit)
        self._log.write("finished")

    def own_up_to_a_kill(self) -> None:
        events = self._campaign.events
        if events and events[-1].kind not in ("stopped", "finished", "cancelled"):
            detail = "the program ended without stopping the campaign"
            self._log.excursion("unwatched", self._log.left_off, detail)

    def stop(self, reason: str) -> list[str]:
        """Returns what could not be made safe."""
        unsafe = [] if self._outputs_off() else ["supply"]
        if self._chamber and not self._chamber.head_for_room():
            unsafe.append("chamber")
        for link in unsafe:
            self._say(_BY_HAND[link])
        if not self._terms.chamber:
            self._say("If a stress is running, stop it and bring the units to room temperature.")
        elif "chamber" not in unsafe:
            self._say("The chamber is on its way to room temperature.")
        with suppress(BenchError):
            self._log.write("stopped", reason=reason, unsafe=unsafe)
        return unsafe

    def close(self) -> None:
        if self._chamber:
            self._chamber.close()

    def _outputs_off(self) -> bool:
        for _ in range(2):
            with suppress(Exception, KeyboardInterrupt):
                self._equipment.nest.switch_off()
                return True
        return False

    def _take_turn(self, turn: int, serials: list[str]) -> None:
        campaign, terms = self._campaign, self._terms
        if not campaign.said("recovered", turn=turn):
            monitor = Monitor(self._log, None if terms.power == "off" else serials[0])
            if terms.chamber or not campaign.credited[turn, terms.recovery_step]:
                self._load(turn, serials, monitor.serial)
            for step in range(terms.recovery_step):
                if not (terms.power == "each" and monitor.failed):
                    self._expose(monitor, (turn, step))
            self._recover((turn, terms.recovery_step))
            self._log.write("recovered", turn=turn)
        self._test(serials, "retest")

    def _load(self, turn: int, serials: list[str], powered: str | None) -> None:
        place = "the chamber" if self._chamber else "place for the stress"
        units = ", ".join(serials) if len(serials) <= 10 else f"the {len(serials)} units"
        wired = f", with {powered} on the nest's cable" if powered else ""
        operator = self._equipment.operator
        if self._campaign.said("loaded", turn=turn):
            still = Question("stress_still_loaded", f"Still in {place}: {units}{wired}?")
            if all(operator.checklist("Resuming", [still])):
                return
        if self._chamber:
            self._hold(Monitor(self._log, None), ROOM_BAND, (turn, _BEFORE_LOADING), 0.0)
        operator.instruct(Question("stress_load", f"Put {units} in {place}{wired}."))
        self._log.write("loaded", turn=turn, serials=serials, powered=powered)

    def _expose(self, monitor: Monitor, place: tuple[int, int]) -> None:
        terms = self._terms
        exposure = terms.exposures[place[1] % len(terms.exposures)]
        left = exposure.seconds - self._campaign.credited[place]
        if left <= 0:
            return
        step = f"Step {place[1] + 1} of {terms.recovery_step}"
        self._say(f"{step}, {format_quantity(left, 's')} to go: {exposure}")
        if self._chamber:
            band = band_of(exposure, terms, self._campaign.part)
            self._hold(monitor, band, place, exposure.seconds)
        else:
            manual_step.guide(self._log, monitor, exposure, place)

    def _recover(self, place: tuple[int, int]) -> None:
        self._say(f"Recovery: {format_quantity(self._terms.recovery_s, 's')} at room temperature")
        if self._chamber:
            self._hold(Monitor(self._log, None), ROOM_BAND, place, self._terms.recovery_s)
            self._chamber.standby()
        else:
            manual_step.rest(self._log, place)

    def _hold(self, monitor: Monitor, band: Band, place: tuple[int, int], seconds: float) -> None:
        assert self._chamber is not None
        ChamberStep(self._log, self._chamber, monitor, band, place, seconds).run()

    def _test(self, serials: Sequence[str], phase: Phase) -> None:
        done = self._campaign.runs(self._store, phase)
        for serial in serials:
            if serial in done:
                continue
            text = f"Seat {serial} in the nest, on the bench and under the camera."
            self._equipment.operator.instruct(Question("stress_seat", text))
            run = self._equipment.nest.test(self._log.request(serial, phase))
            self._say(f"{phase.capitalize()} of {serial}: {run.verdict}")
            if run.same_module_as:
                raise UsageError(wording.not_swapped(run))
            if run.verdict is Verdict.ABORTED:
                raise Aborted(run.error.message if run.error else "the run was stopped")
            if run.verdict is Verdict.ERROR:
                problem = run.error
                assert problem is not None
                raise BenchError(problem.link, problem.message, problem.fix)
