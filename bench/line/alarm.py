"""Stops the line when units fail, or the bench does, several times in a row."""

import logging
from dataclasses import dataclass
from typing import Literal

from pydantic import JsonValue

from bench.core.errors import BenchError
from bench.records.events import new_event
from bench.records.model import Record, Run, Verdict
from bench.records.store import Store
from bench.station.config import StationConfig

STREAM = "alarm"
_log = logging.getLogger(__name__)


class Alarm(Record):
    kind: Literal["failures", "errors"]
    count: int

    def __str__(self) -> str:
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
        self._store, self._config = store, config
        self._key = f"{config.name}/{config.nest}"
        self._streaks = _Streaks(set())
        last = store.events(STREAM, self._key, config.simulated)[-1:]
        raised = last and last[0].kind == "raised"
        self.alarm: Alarm | None = Alarm.model_validate(last[0].data) if raised else None

    def note(self, run: Run) -> None:
        """One bad unit that is tested again counts once. An abort changes nothing."""
        streaks, settings = self._streaks, self._config.line
        if run.verdict is Verdict.ABORTED:
            return
        streaks.errors = streaks.errors + 1 if run.verdict is Verdict.ERROR else 0
        if run.verdict is Verdict.FAIL and settings.alarm_failures:
            streaks.failed.add(run.serial)
        elif run.verdict is Verdict.PASS and run.purpose == "production":
            streaks.failed.clear()
        if 0 < settings.alarm_failures <= len(streaks.failed):
            self._raise(Alarm(kind="failures", count=len(streaks.failed)))
        elif 0 < settings.alarm_errors <= streaks.errors:
            self._raise(Alarm(kind="errors", count=streaks.errors))

    def acknowledge(self, operator: str | None) -> None:
        if self.alarm:
            self._record("acknowledged", {"operator": operator})
            self.alarm, self._streaks = None, _Streaks(set())

    def _raise(self, alarm: Alarm) -> None:
        if not self.alarm:
            self.alarm = alarm
            self._record("raised", alarm.to_json())

    def _record(self, kind: str, data: dict[str, JsonValue]) -> None:
        """A full disk is one cause of an alarm, and must not keep it from sounding."""
        station, simulated = self._config.name, self._config.simulated
        event = new_event(STREAM, self._key, kind, data, station=station, simulated=simulated)
        try:
            self._store.append(event)
        except BenchError as error:
            _log.warning("lcdbench: the alarm could not be recorded: %s", error)
