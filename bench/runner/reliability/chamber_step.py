"""One step in a chamber that the bench drives and reads.

Time is credited only between two consecutive readings that are both within tolerance and came on
schedule. A unit is powered only from such a reading to the next.
"""

from contextlib import suppress
from dataclasses import dataclass

from bench.core.errors import BenchError
from bench.core.units import format_quantity
from bench.hardware.protocols import Climate
from bench.quality.reliability.bands import Band, survivable
from bench.runner.reliability.campaign_log import ENTRY_S, CampaignLog, Entry, Monitor
from bench.runner.reliability.equipment import ChamberLink

PATIENCE_S = 12 * 3600.0  # with nothing credited, before the campaign stops
_LATE_S = 60.0  # beyond its schedule, a reading says nothing of the time before it
_NEAR_THE_EDGE = 0.25  # of the range that allows power
_QUICK_POLL_S = 5.0
_RAMP_ENTRY_S = 300.0
_RUNAWAY_READINGS = 2


@dataclass
class _Excursion:
    cause: str
    since: float
    detail: str
    off_by: float = 0.0


class ChamberStep:
    """Step `place`, a turn and a step, is over when `seconds` are credited to it in all."""

    def __init__(
        self,
        log: CampaignLog,
        chamber: ChamberLink,
        monitor: Monitor,
        band: Band,
        place: tuple[int, int],
        seconds: float,
    ) -> None:
        self._log, self._chamber, self._monitor = log, chamber, monitor
        self._band, self._place, self._seconds = band, place, seconds
        terms = log.campaign.terms
        self._needs_power = terms.power == "each" and band.powered is not None
        self._survivable = survivable(terms, log.campaign.part)
        self._began = self._counted_at = log.now()
        self._entry = Entry(self._began)
        self._good_at: float | None = None
        self._arrived = False
        self._excursion: _Excursion | None = None
        self._runaway = 0

    def run(self) -> None:
        try:
            while (wait := self._poll()) is not None:
                self._log.equipment.clock.sleep(wait)
            if self._monitor.on:
                self._entry.amps = self._monitor.probe()
            self._monitor.switch_off()
        except BaseException:
            self._break_off()
            raise
        self._end_excursion()
        self._write_entry()

    def _break_off(self) -> None:
        """Nothing proves that the unit was powered since it was last probed."""
        with suppress(BenchError):
            self._monitor.switch_off()
        self._entry.powered_s = 0.0
        if self._needs_power:
            self._entry.credited_s = 0.0
        with suppress(BenchError):
            self._end_excursion()
            self._write_entry()

    @property
    def _left(self) -> float:
        return self._seconds - self._log.campaign.credited[self._place] - self._entry.credited_s

    def _poll(self) -> float | None:
        """Take a reading and act on it. Returns the wait for the next, or None at the end."""
        reading = self._chamber.read(self._band.aim)
        now, wait = self._log.now(), self._log.equipment.poll_s
        if isinstance(reading, BenchError):
            self._lapse(_Excursion("no_reading", now, reading.message))
        else:
            self._entry.readings.append(reading)
            wait = min(wait, self._take(reading, now))
        if self._needs_power and self._monitor.failed:
            return None
        if self._good_at is not None and self._left <= 0:
            return None
        if now - self._counted_at > PATIENCE_S:
            raise self._impatience(reading)
        if now - self._entry.since >= (ENTRY_S if self._good_at else _RAMP_ENTRY_S):
            self._entry.amps = self._monitor.probe()
            self._write_entry()
        return wait if self._good_at is None else min(wait, self._left)

    def _take(self, reading: Climate, now: float) -> float:
        """Returns the longest that the next reading can wait."""
        band, was_on = self._band, self._monitor.on
        margin = band.powered.room(reading.celsius) if band.powered else -1.0
        edge = _NEAR_THE_EDGE * (band.powered.high - band.powered.low) if band.powered else 0.0
        if band.holds(reading) and margin >= (0.0 if was_on else edge):
            self._monitor.switch_on(band.aim.celsius)
        else:
            self._monitor.switch_off()
        self._guard(reading)
        if band.holds(reading) and (self._monitor.on or not self._needs_power):
            self._credit(now, powered=was_on and self._monitor.on)
        else:
            self._lapse(self._stray(reading, now))
        return _QUICK_POLL_S if self._monitor.on and margin < edge else float("inf")

    def _credit(self, now: float, *, powered: bool) -> None:
        self._end_excursion()
        if not self._arrived:
            self._arrived = True
            self._log.write("arrived", turn=self._place[0], step=self._place[1], since=self._began)
        if self._good_at is not None:
            passed = now - self._good_at
            if passed > self._log.equipment.poll_s + _LATE_S:
                gap = f"no reading was taken for {format_quantity(passed, 's', 3)}"
                self._log.excursion("unwatched", self._good_at, gap)
            else:
                self._entry.credited_s += passed
                self._entry.powered_s += passed * powered
                self._counted_at = now
        self._good_at = now

    def _stray(self, reading: Climate, now: float) -> _Excursion | None:
        """The way to the first reading within tolerance is a ramp, and no excursion."""
        if not self._arrived:
            return None
        band, wet = self._band, reading.humidity_percent
        seen = _told(reading if band.humidity else Climate(reading.celsius))
        off_by = abs(reading.celsius - band.aim.celsius)
        if band.humidity and wet is not None:
            off_by += max(0.0, -band.humidity.room(wet))
        wanted = f"{band.powered} °C, which power needs" if band.holds(reading) else band
        detail = f"the chamber reached {seen}, outside {wanted}"
        return _Excursion("out_of_tolerance", now, detail, off_by)

    def _lapse(self, seen: _Excursion | None) -> None:
        self._monitor.switch_off()
        last_good, self._good_at = self._good_at, None
        if self._excursion and (seen is None or seen.cause != self._excursion.cause):
            self._end_excursion()
        if seen and not self._excursion:
            seen.since = seen.since if last_good is None else last_good
            self._excursion = seen
            self._log.equipment.say(f"The clock has stopped: {seen.detail}")
        elif seen and self._excursion and seen.off_by > self._excursion.off_by:
            self._excursion.detail, self._excursion.off_by = seen.detail, seen.off_by

    def _end_excursion(self) -> None:
        excursion, self._excursion = self._excursion, None
        if excursion:
            self._log.excursion(excursion.cause, excursion.since, excursion.detail)

    def _guard(self, reading: Climate) -> None:
        """Stop a chamber that is running away with the units in it."""
        loaded = self._log.campaign.said("loaded", turn=self._place[0])
        beyond = loaded and self._survivable.room(reading.celsius) < 0
        self._runaway = self._runaway + 1 if beyond else 0
        if self._runaway >= _RUNAWAY_READINGS:
            self._log.write("overstressed", turn=self._place[0], celsius=reading.celsius)
            raise BenchError(
                "chamber",
                f"the chamber is at {reading.celsius:.0f} °C, beyond what the units can bear",
                "Check its controller and its sensor. A failure of these units now proves nothing.",
            )

    def _write_entry(self) -> None:
        entry, self._entry = self._entry, Entry(self._log.now())
        turn, step = self._place
        self._log.write(
            "logged", turn=turn, step=step, serial=self._monitor.serial, **entry.to_json()
        )

    def _impatience(self, reading: Climate | BenchError) -> BenchError:
        waited = format_quantity(PATIENCE_S, "s")
        if isinstance(reading, BenchError):
            return BenchError("chamber", f"for {waited}, {reading.message}", reading.fix)
        return BenchError(
            "chamber",
            f"for {waited} the chamber has not held {_told(self._band.aim)}: "
            f"it reads {_told(reading)}",
            "Check its door, its water and its limits, then resume the campaign.",
        )


def _told(climate: Climate) -> str:
    wet = climate.humidity_percent
    return f"{climate.celsius:.1f} °C" + ("" if wet is None else f" and {wet:.1f} %RH")
