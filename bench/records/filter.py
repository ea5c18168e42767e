"""Which runs a query is about."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta

from bench.core.errors import UsageError

Choice = str | Collection[str] | None


@dataclass(frozen=True)
class RunFilter:
    """Every field that is given must match. A collection matches any one of its members.

    A run matches if it started at or after `since` and before `until`. `serial` is matched by its
    key, and `search` is any part of one. `context` entries must all be in the run's. `defect` is a
    kind. Void runs are left out unless `voided` is None or True. `repeated` runs are those of a
    module that was still in the nest from another serial.
    """

    serial: Choice = None
    lot: Choice = None
    rev: Choice = None
    part: Choice = None
    plan: Choice = None
    verdict: Choice = None
    purpose: Choice = None
    station: Choice = None
    simulated: bool | None = None
    since: datetime | None = None
    until: datetime | None = None
    run_id: Choice = None
    operator: Choice = None
    nest: int | None = None
    search: str | None = None
    defect: Choice = None
    context: Mapping[str, str] = field(default_factory=dict)
    voided: bool | None = False
    repeated: bool | None = None
    disputed: bool | None = None


EVERY_RUN = RunFilter()


def parse_moment(written: str | None, *, end_of_day: bool = False) -> datetime | None:
    """An ISO date or time, local unless it has an offset. With `end_of_day`, a date is its end."""
    if written is None:
        return None
    text = written.strip()
    try:
        if re.fullmatch(r"\d{4}-?\d\d-?\d\d", text):
            day = date.fromisoformat(text) + timedelta(days=end_of_day)
            return datetime.combine(day, time()).astimezone(UTC)
        return datetime.fromisoformat(text).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise UsageError(
            f"{written!r} is not a date: write it like 2026-03-02 or 2026-03-02T14:30"
        ) from None
