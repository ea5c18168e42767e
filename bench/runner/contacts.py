"""What a failure that did not repeat means, in the light of the unit's and the nest's last runs."""

import logging
from collections import Counter
from collections.abc import Sequence

from bench.checks.electrical.contacts import Unconfirmed, either
from bench.checks.electrical.diagnosis import explain
from bench.core.errors import BenchError, LcdBenchError, ModuleFault
from bench.core.serials import serial_key
from bench.hardware.fixture.rig import Rig
from bench.lcd.link import NotResponding
from bench.records.filter import RunFilter
from bench.records.model import Run, Verdict
from bench.records.store import Store
from bench.runner.recorder import Recorder

_log = logging.getLogger(__name__)

FACT = "unconfirmed_pins"
SEATINGS, OF_THE_UNITS_LAST = 3, 5
UNITS, OF_THE_NESTS_LAST = 3, 50
_UNKNOWN = "a contact"


def review(error: BaseException, rig: Rig, recorder: Recorder) -> BaseException:
    """What to record in place of an exception that ended a check."""
    try:
        if isinstance(error, NotResponding):
            error = explain(rig, error)
    except LcdBenchError as other:
        error = other
    if not isinstance(error, Unconfirmed):
        return error
    recorder.fact(FACT, list(error.pins))
    try:
        return _weigh(error, recorder.run, recorder.store)
    except BenchError as unreadable:
        return unreadable


def _weigh(error: Unconfirmed, run: Run, store: Store) -> LcdBenchError:
    """A nest that does the same to other units is to blame, however often this one is seated."""
    nest = RunFilter(station=run.station, nest=run.nest, simulated=run.simulated)
    units = {
        (pin, serial_key(earlier.serial))
        for earlier, pins in [(run, error.pins), *_unconfirmed(store, nest, OF_THE_NESTS_LAST)]
        for pin in pins or [_UNKNOWN]
    }
    counts = Counter(pin for pin, _ in units)
    if worn := [pin for pin in error.pins or [_UNKNOWN] if counts[pin] >= UNITS]:
        warning = (
            f"In this nest, {either(worn)} has lifted on {counts[worn[0]]} of the last units: "
            "clean or replace that contact, and check its wire."
        )
        _log.warning("%s", warning)
        return BenchError(error.link, error.message, f"{warning} {error.fix}")
    unit = RunFilter(serial=run.serial, part=run.part, simulated=run.simulated)
    seatings = [error.pins, *(pins for _, pins in _unconfirmed(store, unit, OF_THE_UNITS_LAST))]
    if len(seatings) < SEATINGS:
        return error
    detail = f"on {len(seatings)} seatings it misbehaved and then worked; this time {error.symptom}"
    always = [pin for pin in error.pins if all(pin in pins for pins in seatings)]
    where: dict[str, int | float | str] = {"pin": always[0]} if len(always) == 1 else {}
    return ModuleFault("intermittent", detail, where, unsafe=True)


def _unconfirmed(store: Store, which: RunFilter, last: int) -> list[tuple[Run, Sequence[str]]]:
    """Those among the last runs, counting the open one, with the pins that each suspected."""
    found: list[tuple[Run, Sequence[str]]] = []
    for summary in store.summaries(which, limit=last):
        if summary.verdict in (Verdict.ERROR, Verdict.FAIL):
            run = store.get(summary.run_id)
            if isinstance(pins := run.facts.get(FACT), list):
                found.append((run, [str(pin) for pin in pins]))
    return found
