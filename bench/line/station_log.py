"""What people did at this station, as events in its store."""

import logging

from bench.core.errors import BenchError
from bench.records.events import new_event
from bench.records.model import Event, Json
from bench.records.store import Store
from bench.station.config import StationConfig

ALARM, JOB, SIGN_IN = "alarm", "job", "sign_in"
_log = logging.getLogger(__name__)


class StationLog:
    def __init__(self, store: Store, config: StationConfig) -> None:
        self._store, self._config = store, config
        self._key = f"{config.name}/{config.nest}"

    def add(self, stream: str, kind: str, data: Json) -> None:
        """A full disk is one cause of an alarm, and must not keep it from sounding."""
        station, simulated = self._config.name, self._config.simulated
        event = new_event(stream, self._key, kind, data, station=station, simulated=simulated)
        try:
            self._store.append(event)
        except BenchError as error:
            _log.warning("lcdbench: the %s could not be recorded: %s", stream, error)

    def events(self, stream: str) -> list[Event]:
        return self._store.events(stream, self._key, self._config.simulated)

    def history(self) -> list[Event]:
        found = (event for stream in (SIGN_IN, JOB, ALARM) for event in self.events(stream))
        return sorted(found, key=lambda event: event.at)


def describe(event: Event) -> str:
    data: Json = event.data
    who = data.get("by") or data.get("operator") or "-"
    details = {} if event.kind == "acknowledged" else data.get("job", data)
    said = ", ".join(f"{key} {value}" for key, value in details.items() if value and key != "by")
    what = (
        event.kind.replace("_", " ") if event.stream == SIGN_IN else f"{event.stream} {event.kind}"
    )
    return f"{event.at.astimezone():%Y-%m-%d %H:%M:%S}  {who}  {what}  {said}".rstrip()
