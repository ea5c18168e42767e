"""Data lines that are wired in the wrong order. That is the bench's fault, not the module's."""

from collections.abc import Sequence
from itertools import combinations

from bench.checks.electrical.pin_faults import DATA_PINS
from bench.checks.electrical.pin_readback import PinReadback, columns
from bench.core.errors import BenchError
from bench.hardware.fixture.rig import Rig
from bench.lcd import instructions as op
from bench.lcd.layout import ONE_LINE, TWO_LINES

# Each order is its own inverse: back to front, the nibbles exchanged, or two lines exchanged.
_USUAL_MISTAKES = (
    (7, 6, 5, 4, 3, 2, 1, 0),
    (4, 5, 6, 7, 0, 1, 2, 3),
    *(tuple({a: b, b: a}.get(n, n) for n in range(8)) for a, b in combinations(range(8), 2)),
)


def check_by_counting(answers: PinReadback) -> None:
    """Crossed lines read back what was written, but the address counter gives them away."""
    seen = columns(answers.counts)
    sound_counts = [
        columns(addresses[start:] + addresses[:start])
        for addresses in (ONE_LINE, TWO_LINES)
        for start in (1, 0, *range(2, len(addresses)))  # a counter that was reset reads 1 first
    ]
    if seen not in sound_counts:
        for sound in sound_counts:
            if sorted(seen) == sorted(sound):
                raise _crossed([bit for bit in range(8) if seen[bit] != sound[bit]])


def check_by_trying(rig: Rig) -> None:
    """With no reset to start from, the counter may be past reading. So try the usual mistakes."""
    for order in _USUAL_MISTAKES:
        if _counts_when_wired(rig, order):
            raise _crossed([bit for bit in range(8) if order[bit] != bit])


def _counts_when_wired(rig: Rig, order: Sequence[int]) -> bool:
    """A wrong guess may turn any byte into Clear, so each one is given as long as that takes."""

    def moved(value: int) -> int:
        return sum((value >> bit & 1) << order[bit] for bit in range(8))

    wait = rig.lcd.link.long_wait
    opening = (*[op.function_set(two_lines=False)] * 3, op.entry_mode())
    rig.bus.run([(False, moved(instruction), 2 * wait) for instruction in opening])
    for bit in range(7):
        start = moved(op.ddram_address((1 << bit) - 1))
        status = rig.bus.run([(False, start, wait), (True, 0x20, wait), (False, None, 0.0)])[0]
        if moved(status) != 1 << bit:
            return False
    return True


def _crossed(bits: Sequence[int]) -> BenchError:
    *others, last = (DATA_PINS[bit] for bit in bits)
    return BenchError(
        "fixture",
        f"the data lines {', '.join(others)} and {last} are crossed",
        "Mend the wiring, or give its true order as fixture.pins.data.",
    )
