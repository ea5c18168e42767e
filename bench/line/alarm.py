"""Stops the line after several FAILs or ERRORs in a row, or a known unit's wrong verdict."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from bench.core.serials import serial_key
from bench.line.station_log import ALARM, StationLog
from bench.records.model import Record, Run, Verdict
from bench.records.store import Store
from bench.station.config import StationConfig


class Alarm(Record):
    kind: Literal["failures", "errors", "shift_check"]
    count: int = 1
    serial: str | None = None

    def __str__(self) -> str:
        if self.kind == "shift_check":
            return f"the known unit {self.serial} got the wrong result"
        if self.kind == "failures":
            return f"{self.count} units in a row have failed"
        return f"{self.count} runs in a row have ended in ERROR"


@dataclass
class _Streaks:
    failed: set[str]
    errors: int = 0


class AlarmMonitor:
    """An alarm and its acknowledgement go on the record, so a restart does not silence one."""

    def __init__(self, store: Store, config: StationConfig) -> None:
        self._log, self._config = StationLog(store, config), config
        self._streaks = _Streaks(set())

    @cached_property
    def alarm(self) -> Alarm | None:
        last = self._log.events(ALARM)[-1:]
        return Alarm.model_validate(last[0].data) if last and last[0].kind == "raised" else None

    def note(self, run: Run) -> None:
        """One bad unit that is tested again counts once. An abort changes nothing."""
        streaks, settings = self._streaks, self._config.line
        if run.verdict is Verdict.ABORTED:
            return
        streaks.errors = streaks.errors + 1 if run.verdict is Verdict.ERROR else 0
        if run.verdict is Verdict.FAIL and settings.alarm_failures:
            streaks.failed.add(serial_key(run.serial))
        elif run.verdict is Verdict.PASS and run.purpose == "production":
            streaks.failed.clear()
        if 0 < settings.alarm_failures <= len(streaks.failed):
            self.sound(Alarm(kind="failures", count=len(streaks.failed)))
        elif 0 < settings.alarm_errors <= streaks.errors:
            self.sound(Alarm(kind="errors", count=streaks.errors))

    def acknowledge(self, operator: str | None) -> None:
        if self.alarm:
            self._log.add(ALARM, "acknowledged", {"operator": operator})
            self.alarm, self._streaks = None, _Streaks(set())

    def sound(self, alarm: Alarm) -> None:
        if not self.alarm:
            self.alarm = alarm
            self._log.add(ALARM, "raised", alarm.to_json())
