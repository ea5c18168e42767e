"""Finding a faulty pin from what the controller answers, for stations with no meter.

A faulty bus can turn any instruction into another, so none is relied on. Data goes once round
the memory, which brings the address counter back to where it began, and is then read back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from operator import and_

from bench.checks.electrical.function import LINE_PATTERNS
from bench.checks.electrical.pin_faults import DATA_PINS, PinFault, named
from bench.hardware.fixture.rig import Rig
from bench.lcd import instructions as op

_PATTERN = LINE_PATTERNS * 5  # repeats in DDRAM's 80 places and in CGRAM's 64 alike
_IN_PLACE_OF_RESET = (*[op.function_set(two_lines=False)] * 3, op.ddram_address(0))
_FLOAT_UP = 50e-6  # a line that nothing drives keeps its last level for a while
_SILENT = ("E", "E-VSS", "E-VDD", "RW-VSS", "RW-E", "RS-E", "RS-RW")


@dataclass(frozen=True)
class PinReadback:
    """`idle` is DB with E low, for RS low and high. `counts` is the status after each write."""

    idle: tuple[int, int]
    counts: bytes
    echo: bytes

    @property
    def silent(self) -> bool:
        return set(self.counts + self.echo) == {0xFF}

    @property
    def garbled(self) -> bool:
        """Whether the controller answers, in a way that no single data line accounts for."""
        return not self.silent and self.idle == (0xFF, 0xFF) and not _data_suspects(self.echo)


def listen(rig: Rig) -> PinReadback:
    bus, wait = rig.bus, rig.lcd.link.long_wait
    if rig.buffered:
        rig.power_cycle()
        rig.lcd.await_reset()
    else:
        bus.run([(False, instruction, 2 * wait) for instruction in _IN_PLACE_OF_RESET])
    idle = (bus.hold(False, None), bus.hold(True, None))
    with rig.lcd.timing(replace(bus.waveform, setup=_FLOAT_UP)):
        counts = bus.run([s for v in _PATTERN for s in ((True, v, wait), (False, None, wait))])
        echo = bus.run([(True, None, wait)] * len(_PATTERN))
    bus.release()
    rig.lcd.initialised = False
    return PinReadback(idle, counts, echo)


def suspects_by_answers(answers: PinReadback) -> list[PinFault]:
    """The faults that would give these answers, the likeliest first. Empty if none would."""
    rs_low, rs_high = (_pins(0xFF ^ levels) for levels in answers.idle)
    if len(rs_high) == 1:
        return named(f"{rs_high[0]}-VSS", f"E-{rs_high[0]}")
    if len(rs_low) == 1:
        return named(f"RS-{rs_low[0]}")
    if answers.silent:
        return named(*_SILENT)
    if rs_high:
        return named("E-VDD", "RW-E", "RS-E")
    return _data_suspects(answers.echo) or _control_suspects(answers)


def _data_suspects(echo: bytes) -> list[PinFault]:
    wrote, read = columns(_PATTERN), columns(echo)
    # The first read is stale, and a stuck bit of RAM may spoil another.
    bad = [bit for bit in range(8) if (wrote[bit] ^ read[bit]).bit_count() > 3]
    if len(bad) == 1:
        pin = DATA_PINS[bad[0]]
        if read[bad[0]].bit_count() >= len(echo) - 1:
            return named(pin, f"{pin}-VDD", f"RW-{pin}")
        return named(f"RW-{pin}", pin)
    for a, b in combinations(bad, 2) if len(bad) == 2 else ():
        if (read[a] ^ read[b]).bit_count() <= 1:
            return named(f"{DATA_PINS[a]}-{DATA_PINS[b]}")
    return []


def _control_suspects(answers: PinReadback) -> list[PinFault]:
    varied = len(set(answers.echo))
    if len(set(answers.counts)) <= 2 * len(LINE_PATTERNS):
        # The status does not count, so RS is not choosing between it and the data.
        stuck_high = named("RS", "RS-VDD")
        return stuck_high if varied > 2 else [*named("RS-VSS", "RS-RW", "RS-E"), *stuck_high]
    # The counter moves on a data read just as on a write, so some writes were taken as reads.
    if varied == 1:
        return named("RW", "RW-VDD")
    if sum(a != b for a, b in zip(answers.echo, _PATTERN, strict=True)) <= 3:
        return []
    always_high = _pins(reduce(and_, answers.counts))
    return named(*(f"RW-{pin}" for pin in always_high or DATA_PINS))


def _pins(mask: int) -> list[str]:
    return [pin for bit, pin in enumerate(DATA_PINS) if mask >> bit & 1]


def columns(values: Sequence[int]) -> list[int]:
    """What each line carried over time, as one number a line."""
    return [sum((value >> bit & 1) << n for n, value in enumerate(values)) for bit in range(8)]
