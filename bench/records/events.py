"""Making the events of a lot, a batch, a campaign or an alarm."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from bench.records.model import Event, Json
from bench.records.request import MAX_NOTE, clean_label

CORRECTIONS = "correction"  # by run id
UNITS = "flow_unit"  # by serial, which is matched as a run's is


def new_event(
    stream: str,
    key: str,
    kind: str,
    data: Json,
    *,
    station: str,
    simulated: bool,
    after: datetime | None = None,
) -> Event:
    """It is dated now, but later than `after`, whatever another station's clock said."""
    now = datetime.now(UTC)
    return Event(
        event_id=uuid.uuid4().hex,
        stream=stream,
        key=key,
        kind=kind,
        at=max(now, after + timedelta(milliseconds=1)) if after else now,
        station=station,
        simulated=simulated,
        data=data,
    )


@dataclass(frozen=True)
class Signature:
    """Who answers for a correction, why it was made, and where."""

    operator: str
    reason: str
    station: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "operator", clean_label("operator's name", self.operator))
        object.__setattr__(self, "reason", clean_label("reason", self.reason, MAX_NOTE))

    def event(self, stream: str, key: str, kind: str, data: Json, *, simulated: bool) -> Event:
        signed = data | {"operator": self.operator, "reason": self.reason}
        return new_event(stream, key, kind, signed, station=self.station, simulated=simulated)


def withdrawn_ids(events: Iterable[Event]) -> set[str]:
    """Any event may take back others of its stream and key, by their ids in "withdraws"."""
    listed = (event.data.get("withdraws") for event in events)
    return {str(each) for ids in listed if isinstance(ids, list) for each in ids}
