"""A failure that did not repeat, and the contact that probably caused it."""

import logging
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from bench.checks.electrical.pin_faults import DATA_PINS
from bench.core.errors import BenchError
from bench.hardware.fixture.rig import Rig
from bench.lcd.link import NotResponding

_log = logging.getLogger(__name__)

CONTROL_PINS = ("RS", "RW", "E")
_BOUNCE_S = 0.2  # longer than a sprung contact rings, or a knock on the bench lasts
_IDLE_READS = 250
_MOST = 0.8
_LEAST_RUN = 3


class Unconfirmed(BenchError):
    """The module misbehaved once and then worked, so it has neither passed nor failed.

    `pins` are the suspects, the likeliest first. There may be none.
    """

    def __init__(self, symptom: str, pins: Sequence[str] = ()) -> None:
        self.symptom, self.pins = symptom, tuple(pins)
        contact = f"the contact at {either(pins)}" if pins else "a contact"
        super().__init__(
            "fixture",
            f"{contact} seems to have lifted: {symptom}, but that did not repeat",
            "Reseat the module and test it again.",
        )

    @classmethod
    def after(cls, symptom: Exception) -> "Unconfirmed":
        if not isinstance(symptom, NotResponding):
            return cls(str(symptom))
        by_bytes = suspect_pins(symptom.wanted, symptom.read)
        return cls(symptom.detail, by_bytes if len(by_bytes) == 1 else symptom.pins or by_bytes)


def either(pins: Sequence[str]) -> str:
    return " or ".join(filter(None, (", ".join(pins[:-1]), pins[-1])))


def start_again(rig: Rig, symptom: str) -> None:
    """Put time and traffic between two attempts, so that one disturbance cannot spoil both.

    The controller is initialised again before its next use.
    """
    _log.info("%s: initialising again to see whether that repeats", symptom)
    rig.clock.sleep(rig.lcd.link.long_wait)
    rig.bus.run([(False, None, 0.0)] * _IDLE_READS)
    rig.bus.release()
    rig.clock.sleep(_BOUNCE_S)
    rig.lcd.initialised = False


def suspect_pins(wanted: bytes, read: bytes) -> tuple[str, ...]:
    """Which lifted contact would make the first of these be read as the second.

    A data line spoils its own bit, and may also send a byte to the wrong address. A control line
    loses, adds or misplaces whole bytes.
    """
    errors = [(good, bad) for good, bad in zip(wanted, read, strict=False) if good != bad]
    if not errors:
        return ()
    misplaced = {*wanted, *b" " * (len(wanted) > 1)}  # a cell that a write missed may hold a space
    # An open line reads as 1. What follows such a run of bytes is only its aftermath.
    for mask, run in groupby(errors, lambda pair: pair[1] - pair[0]):
        raised = [bad for _, bad in run if mask > 0 and bad & mask and bad not in misplaced]
        if _one_bit(mask) and len(raised) >= _LEAST_RUN:
            return (DATA_PINS[mask.bit_length() - 1],)
    strange = [(good, bad) for good, bad in errors if bad not in wanted or _one_bit(good ^ bad)]
    bits = Counter(
        mask
        for good, bad in strange
        for mask in ([good ^ bad] if _one_bit(good ^ bad) else {bad ^ each for each in wanted})
        if _one_bit(mask)
    )
    for mask, count in bits.most_common(1):
        if count >= _MOST * len(strange):
            pin = DATA_PINS[mask.bit_length() - 1]
            # One strobe too many or too few moves the address counter by one.
            counted = len(wanted) == 1 and abs(wanted[0] - read[0]) == 1
            if counted:
                return (pin, "RW", "E")
            doubtful = sum(bad in misplaced for _, bad in strange) >= _MOST * len(strange)
            return (pin, *CONTROL_PINS) if doubtful else (pin,)
    if strange and sum(bad == 0xFF for _, bad in strange) >= _MOST * len(strange):
        return ("E", "VDD", "VSS")
    if strange and sum(bad & 0x0F == 0x0F for _, bad in strange) >= _MOST * len(strange):
        return ("DB5", "E", "VDD", "VSS")  # each can leave it at 4 bits, with DB0-3 high
    # A controller that loses its supply for a moment forgets everything.
    return (*CONTROL_PINS, "VDD", "VSS") if 2 * len(errors) > len(wanted) else CONTROL_PINS


def _one_bit(mask: int) -> bool:
    return mask.bit_count() == 1
