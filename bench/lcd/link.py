"""Bytes to and from the controller, at either bus width, and never while it is busy.

A USB round trip takes longer than an instruction, so a batch cannot poll between its bytes. It
waits a fixed time instead, and that time is measured on the module in the nest.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from bench.core.clock import Clock
from bench.core.errors import ModuleFault
from bench.core.units import format_quantity
from bench.lcd import instructions
from bench.lcd.bus import Bus, Strobe
from bench.lcd.instructions import Status
from bench.parts.model import Part

# RS, and the byte to write or None to read one.
Transfer = tuple[bool, int | None]
READ_DATA: Transfer = (True, None)
READ_STATUS: Transfer = (False, None)

SILENCE = Status.from_byte(0xFF)  # the pull-ups alone: 7F is not an address
_COUNTER_LAG = 0.16  # the address counter moves 1.5 cycles after an instruction of 10 has ended
_DRIFT = 1.15  # of the oscillator with VDD and temperature, after the pace was measured
_FIRST_LOOK = 100e-6  # some clones want 80 µs before the busy flag is read
_RUNGS = 12
_FLAG_LAGS = (0.0, 4e-6, 8e-6, 16e-6)  # a clone may raise the flag on its own next cycles


class NotResponding(ModuleFault):
    """The controller did not answer as one should. The cause has yet to be diagnosed.

    `wanted` and `read` are the bytes that differed, and `pins` the suspects if they are known.
    """

    def __init__(
        self,
        detail: str,
        wanted: Iterable[int] = (),
        read: Iterable[int] = (),
        pins: Iterable[str] = (),
    ) -> None:
        super().__init__("controller", detail)
        self.wanted, self.read, self.pins = bytes(wanted), bytes(read), tuple(pins)


def command(instruction: int) -> Transfer:
    return (False, instruction)


def data(values: bytes | Sequence[int]) -> list[Transfer]:
    return [(True, value) for value in bytes(values)]


def is_long(transfer: Transfer) -> bool:
    rs, value = transfer
    return not rs and instructions.is_long(value or 0)


class Link:
    """`bits` is the width that the controller is known to be in. `batches` counts those sent."""

    def __init__(self, bus: Bus, part: Part, clock: Clock) -> None:
        self.bus, self.bits, self._clock = bus, 8, clock
        slowest = part.execution.at / part.fosc.min
        self._slowest_short = part.execution.short * slowest
        self._long_ratio = part.execution.long / part.execution.short
        self._short = self._slowest_short
        self.paced = False
        self.batches = 0
        self.busy_timeout = 0.5

    @property
    def short_wait(self) -> float:
        """Long enough for any short instruction, and for the address counter to follow."""
        return self._short * (1 + _COUNTER_LAG)

    @property
    def long_wait(self) -> float:
        return self._short * (self._long_ratio + _COUNTER_LAG)

    def run(self, transfers: Sequence[Transfer]) -> bytes:
        """Make the transfers in one batch, each followed by its wait, and return what was read.

        Clear and Home are seen to finish, since a clone's need not scale with its other times.
        """
        seen = b""
        strobes: list[Strobe] = []
        short = self.short_wait
        for transfer in transfers:
            if transfer[0] or not is_long(transfer):
                strobes += self.strobes(transfer, 0.0 if transfer == READ_STATUS else short)
                continue
            strobes += self.strobes(transfer, self.long_wait) + self.strobes(READ_STATUS, 0.0)
            *values, status = self.timed(strobes)
            seen, strobes = seen + bytes(values), []
            if Status.from_byte(status).busy:
                self.wait_ready()
        return seen + self.timed(strobes) if strobes else seen

    def strobes(self, transfer: Transfer, wait: float) -> list[Strobe]:
        rs, value = transfer
        if self.bits == 8:
            return [(rs, value, wait)]
        if value is None:
            return [(rs, None, 0.0), (rs, None, wait)]
        # The high nibble goes first. DB0-3 stay high, as their pull-ups would leave them.
        return [(rs, value | 0x0F, 0.0), (rs, (value << 4) & 0xFF | 0x0F, wait)]

    def timed(self, strobes: Sequence[Strobe]) -> bytes:
        """Make strobes whose waits the caller answers for, and return the bytes that were read."""
        self.batches += 1
        seen = self.bus.run(strobes)
        if self.bits == 8:
            return seen
        return bytes(
            high & 0xF0 | low >> 4 for high, low in zip(seen[::2], seen[1::2], strict=True)
        )

    def status(self) -> Status:
        return Status.from_byte(self.timed(self.strobes(READ_STATUS, 0.0))[0])

    def poll(self) -> Status:
        """The first status that is not busy, or the last one before the time-out."""
        deadline, pause = self._clock.now() + self.busy_timeout, 100e-6
        while True:
            late = self._clock.now() > deadline
            status = self.status()
            if late or not status.busy or status == SILENCE:
                return status
            self._clock.sleep(pause)
            pause = min(2 * pause, 0.02)

    def wait_ready(self) -> Status:
        """Poll the busy flag, then give the address counter time to follow it."""
        status = self.poll()
        if status == SILENCE:
            raise NotResponding("nothing answers a status read", pins=["E", "VDD", "VSS"])
        if status.busy:
            waited = format_quantity(self.busy_timeout, "s")
            raise NotResponding(f"the busy flag stayed high for {waited}", pins=["DB7"])
        self._clock.sleep(max(self.short_wait, _FIRST_LOOK))
        return self.status()

    def step(self, transfer: Transfer) -> tuple[bool, Status]:
        """Write one byte and see it finish, whatever a faulty bus turned it into.

        Returns whether the busy flag rose, and the status afterwards.
        """
        wait = max(self.short_wait, _FIRST_LOOK)
        looks = [self.strobes(READ_STATUS, pause) for pause in (wait, wait / 4, 0.0)]
        seen = self.timed([*self.strobes(transfer, 0.0), *looks[0], *looks[1], *looks[2]])
        at_once, later, last = map(Status.from_byte, seen)
        if is_long(transfer):
            self._clock.sleep(self.long_wait)  # a faulty bus may hide the flag
        return at_once.busy or later.busy, self.wait_ready() if later.busy else last

    def busy_after(self, transfer: Transfer, wait: float, lead: float = 0.0) -> bool:
        """One look at the busy flag, this long after a transfer that is put off by `lead`."""
        strobes = [*self.strobes(transfer, wait), *self.strobes(READ_STATUS, 0.0)]
        seen = self.timed([*self.strobes(READ_STATUS, lead), *strobes] if lead else strobes)
        self.wait_ready()
        return seen[-1] >= 0x80

    def first_busy(self, transfer: Transfer) -> float | None:
        """The shortest wait after which the busy flag is seen high, or None if it never is."""
        return next((wait for wait in _FLAG_LAGS if self.busy_after(transfer, wait)), None)

    def find_pace(self, harmless: int) -> None:
        """Time a short instruction, and slow down for a module slower than its datasheet."""
        first = self._slowest_short / _DRIFT
        rungs = [first * 1.3**rung for rung in range(_RUNGS)]
        earliest, latest = self.bus.sample_time(0.0)
        looks_take = (latest - earliest + self.bus.waveform.read_pulse) * (8 // self.bits)
        # Most modules have finished at the first rung, so the others are a batch of their own.
        for times in (rungs[:1], rungs):
            pauses = [later - sooner for sooner, later in pairwise(times)]
            strobes = self.strobes(command(harmless), max(0.0, first - latest))
            for pause in [*pauses, 0.0]:
                strobes += self.strobes(READ_STATUS, pause)
            seen = self.timed(strobes)
            if seen[-1] >= 0x80:
                self.wait_ready()
                continue
            rung = next(rung for rung, status in enumerate(seen) if status < 0x80)
            self._short = (times[rung] + rung * (looks_take + latest)) * _DRIFT
            self.paced = True
            self._clock.sleep(self._short * _COUNTER_LAG)
            return
        longest = format_quantity(rungs[-1], "s")
        raise NotResponding(f"an instruction takes over {longest}", pins=["DB7", "E"])
