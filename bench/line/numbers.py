"""Serials for units that have none, such as U261224-K7Q2MX-0042: the day, a tag and a count.

The tag is drawn at each start. So two stations never share a number, even with copies of one
station file, and nor does a station whose store was restored from an older backup.
"""

import re
import secrets
from dataclasses import replace
from datetime import datetime

from bench.core.errors import UsageError
from bench.records.filter import RunFilter
from bench.records.model import Verdict
from bench.records.request import RunRequest
from bench.records.store import Store
from bench.station.config import StationConfig

_TAG_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # without I, L, O and U, which get misread
_NUMBER = re.compile(r"U\d{6}-[0-9A-Z]{6}-\d{4,}", re.IGNORECASE)
_FIRST_RUN = {"numbered": "yes"}


def is_number(serial: str | None) -> bool:
    return bool(serial and _NUMBER.fullmatch(serial))


class UnitNumbers:
    def __init__(self, store: Store, config: StationConfig) -> None:
        self._store = store
        self._here = RunFilter(station=config.name, nest=config.nest, simulated=config.simulated)
        self._tag = "".join(secrets.choice(_TAG_LETTERS) for _ in range(6))

    def assign(self, request: RunRequest, part: str) -> RunRequest:
        """A unit that has had no verdict yet, as after an ERROR, keeps its number."""
        production = replace(self._here, purpose="production")
        last = next(iter(self._store.summaries(production, 1)), None)
        if last and not (is_number(last.serial) and last.part == part):
            last = None
        if request.retest_reason:
            if last is None:
                raise UsageError("the last unit had no number, so give the serial to test again")
            return replace(request, serial=last.serial)
        if last and (last.lot, request.purpose) == (request.lot, "production"):
            judged = replace(production, serial=last.serial, verdict=(Verdict.PASS, Verdict.FAIL))
            if not self._store.count(replace(judged, repeated=False)):
                return replace(request, serial=last.serial)
        midnight = datetime.now().replace(hour=0, minute=0, second=0, microsecond=0).astimezone()
        today = replace(self._here, since=midnight, context=_FIRST_RUN, voided=None)
        serial = f"U{midnight:%y%m%d}-{self._tag}-{self._store.count(today) + 1:04}"
        return replace(request, serial=serial, context=request.context | _FIRST_RUN)
