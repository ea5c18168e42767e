"""Stations that are out of touch may each open the same thing. A person settles which one holds."""

from collections.abc import Sequence

from bench.records.model import Event, Json


def settlement(kept: Event, rivals: Sequence[Event], earlier: Sequence[Event]) -> Json:
    """The data of a "settled" event, which takes the place of the `earlier` ones."""
    return {
        "keeps": kept.event_id,
        "among": [event.event_id for event in rivals],
        "withdraws": [event.event_id for event in earlier],
    }


def settled_on(rivals: Sequence[Event], settlements: Sequence[Event]) -> Event | None:
    """The only rival, or the one that every settlement keeps, if they knew of all. Else None."""
    if len(rivals) == 1:
        return rivals[0]
    said: list[Json] = [event.data for event in settlements]
    known = {event_id for each in said for event_id in each["among"]}
    kept = [event for event in rivals if {each["keeps"] for each in said} == {event.event_id}]
    return kept[0] if kept and known >= {event.event_id for event in rivals} else None
