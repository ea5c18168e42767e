"""March X over DDRAM and CGRAM: w0; up (r0, w1); down (r1, w0); r0.

It finds stuck bits, failed transitions, address decoder faults and inverting couplings. "0" and
"1" are 55 and AA, so that neighbouring bits of a byte are opposed as well.

The status is read after each read of the two middle passes. It is not judged, but it shows which
line was at fault when bytes went to the wrong address.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from bench.checks.electrical.pin_faults import DATA_PINS
from bench.lcd.driver import Lcd, Ram, set_address
from bench.lcd.instructions import CGRAM_SIZE
from bench.lcd.link import READ_DATA, READ_STATUS, NotResponding, Transfer, data

_ZERO, _ONE = 0x55, 0xAA
_DISPLAYED_CGRAM_BITS = 5
_MOST_STUCK_BITS = 8


@dataclass(frozen=True)
class BadBit:
    """`stuck_at` is None for a bit that was seen at both levels."""

    ram: Ram
    address: int
    bit: int
    stuck_at: int | None

    @property
    def judged(self) -> bool:
        """The top of a CGRAM byte is not displayed, and not every controller may keep it."""
        return self.ram == "ddram" or self.bit < _DISPLAYED_CGRAM_BITS


@dataclass(frozen=True)
class MarchResult:
    """`wanted` and `read` are the bytes of every read, and `miscounts` each wrong status."""

    bad: list[BadBit]
    wanted: bytes
    read: bytes
    miscounts: list[tuple[int, int]]

    @property
    def judged(self) -> list[BadBit]:
        return [bit for bit in self.bad if bit.judged]

    def symptom(self) -> NotResponding | None:
        if not (bad := self.judged):
            return None
        detail = f"{len(bad)} bits of RAM misread, from {bad[0].ram} {bad[0].address:02X} on"
        return NotResponding(detail, self.wanted, self.read, _suspects(self.miscounts))


def march_both(lcd: Lcd, between: Callable[[], None]) -> MarchResult:
    """Raises `NotResponding` if it is not a few cells that fail, but the memory as a whole."""
    dd, cg = _march(lcd, "ddram", between), _march(lcd, "cgram", between)
    result = MarchResult(
        dd.bad + cg.bad, dd.wanted + cg.wanted, dd.read + cg.read, dd.miscounts + cg.miscounts
    )
    lcd.move_to(0, 0)
    if (symptom := result.symptom()) and not are_stuck_bits(result.judged):
        raise symptom
    return result


def march(lcd: Lcd, ram: Ram, between: Callable[[], None] = lambda: None) -> list[BadBit]:
    """`between` is called after each batch, for work that should not wait for the whole test."""
    return _march(lcd, ram, between).bad


def _march(lcd: Lcd, ram: Ram, between: Callable[[], None]) -> MarchResult:
    addresses = lcd.layout.addresses if ram == "ddram" else tuple(range(CGRAM_SIZE))
    passes = []
    for batch in _batches(ram, addresses):
        passes.append(lcd.run(batch))
        between()
    following = addresses[1:] + addresses[:1]
    statuses = zip(following + following[::-1], passes[0][1::2] + passes[1][1::2], strict=True)
    miscounts = [(wanted, read) for wanted, read in statuses if wanted != read]
    passes[:2] = passes[0][::2], passes[1][::2]
    bad = []
    for address, *reads in zip(addresses, passes[0], passes[1][::-1], passes[2], strict=True):
        wrong = (reads[0] ^ _ZERO) | (reads[1] ^ _ONE) | (reads[2] ^ _ZERO)
        for bit in range(wrong.bit_length()):
            if wrong >> bit & 1:
                levels = {read >> bit & 1 for read in reads}
                bad.append(BadBit(ram, address, bit, levels.pop() if len(levels) == 1 else None))
    wanted = bytes(value for value in (_ZERO, _ONE, _ZERO) for _ in addresses)
    return MarchResult(bad, wanted, b"".join(passes), miscounts)


def _suspects(miscounts: Sequence[tuple[int, int]]) -> tuple[str, ...]:
    """The line that most of the wrong statuses point to, if there were any."""

    def line(wanted: int, read: int) -> str:
        if read == 0xFF:
            return "E"
        if read in (_ZERO, _ONE):
            return "RS"  # data came in place of the status
        if read & 0x80:
            return "DB7"
        added = read ^ wanted
        return (
            DATA_PINS[added.bit_length() - 1] if read > wanted and added.bit_count() == 1 else "RW"
        )

    votes = Counter(line(*pair) for pair in miscounts)
    slips = votes.pop("RW", 0)
    named = [pin for pin, count in votes.most_common(1) if 2 * count >= slips]
    # A strobe too many or too few moves the counter by one or two, as DB0 and DB1 seem to.
    slipped = bool(miscounts) and set(named) <= {"DB0", "DB1"}
    return (*named, *("RW", "E") * slipped)


def are_stuck_bits(bad: Sequence[BadBit]) -> bool:
    """Whether these are a few cells' own faults, and not one of the memory as a whole."""
    return len(bad) <= _MOST_STUCK_BITS and all(bit.stuck_at is not None for bit in bad)


@lru_cache(maxsize=4)
def _batches(ram: Ram, addresses: tuple[int, ...]) -> tuple[list[Transfer], ...]:
    def read_then_write(order: Sequence[int], value: int) -> list[Transfer]:
        # A read moves the address counter on, so the address is set again for the write.
        places = [set_address(ram, address) for address in order]
        write = (True, value)
        return [step for place in places for step in (place, READ_DATA, READ_STATUS, place, write)]

    start = set_address(ram, 0)
    return (
        [start, *data([_ZERO] * len(addresses)), *read_then_write(addresses, _ONE)],
        read_then_write(addresses[::-1], _ZERO),
        [start, *[READ_DATA] * len(addresses)],
    )
