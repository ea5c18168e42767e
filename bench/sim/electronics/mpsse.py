"""The FT232H's command processor, after FTDI's AN_108."""

import math
from typing import Protocol

FIFO_BYTES = 1024

_LENGTHS = {0x80: 3, 0x82: 3, 0x86: 3, 0x8E: 2, 0x8F: 3, 0x9C: 3, 0x9D: 3, 0x9E: 3}
_TCK, _TDI, _TDO, _TMS, _GPIOL1 = 0x01, 0x02, 0x04, 0x08, 0x20
_GPIO_FAST_S, _GPIO_SLOW_S = 0.15e-6, 0.55e-6


class Board(Protocol):
    """`sure` is the time with all GPIO commands counted as taking none."""

    def set_pins(self, value: int, direction: int, t: float, sure: float) -> None: ...

    def get_pins(self, t: float, sure: float, wanted: int) -> int: ...

    def clocked(self, t: float) -> None: ...


class Mpsse:
    """Takes bytes from `commands` and adds to `replies`. `time` is when it is next free.

    `flushed` is how many of the replies are to be sent at once.
    """

    def __init__(self, board: Board) -> None:
        self.board = board
        self.commands, self.replies = bytearray(), bytearray()
        self.time = self._unsure = 0.0
        self.flushed = 0
        self.reset()

    def reset(self) -> None:
        self._value = self._direction = self._divisor = 0
        self._slow_base, self._three_phase = True, False
        self._loopback = self._adaptive = self._waiting = False
        self._shifting: tuple[int, int] | None = None
        self._set_clock()

    def drive(self, value: int, direction: int, t: float) -> None:
        """Set the pins from outside the command stream, as a change of mode does."""
        self.time = max(self.time, t)
        self._value, self._direction = value, direction
        self.board.set_pins(value, direction, self.time, self.time - self._unsure)

    def run(self, until: float = math.inf, leave: int = 0, enough: int = FIFO_BYTES + 1) -> None:
        """Run up to a time, until `leave` bytes are left, or until `enough` replies are ready.

        With `enough`, a "send immediate" ends the run too. So does anything that stalls the chip.
        """
        data, replies, set_pins = self.commands, self.replies, self.board.set_pins
        size, t, unsure, at = len(data), self.time, self._unsure, 0
        while at < size - leave and t <= until and not self._waiting:
            code = data[at]
            if self._shifting or code not in (0x80, 0x82, 0x8E, 0x8F) or at + 3 > size:
                self.time, self._unsure = t, unsure
                used = self._other(at)
                t, unsure, at = self.time, self._unsure, at + used
                if not used or len(replies) >= enough or (self.flushed and enough <= FIFO_BYTES):
                    break
            elif code & 0x08:
                if self._direction & _TCK or self._adaptive:
                    self._clocking(t)
                if code == 0x8E:
                    t, at = t + ((data[at + 1] & 7) + 1) * self._period, at + 2
                else:
                    t, at = t + (data[at + 1] + (data[at + 2] << 8) + 1) * 8 * self._period, at + 3
            else:
                keep, shift = (0xFF00, 0) if code == 0x80 else (0x00FF, 8)
                self._value = value = self._value & keep | data[at + 1] << shift
                self._direction = direction = self._direction & keep | data[at + 2] << shift
                set_pins(value, direction, t, t - unsure)
                t, unsure, at = t + self._gpio_s, unsure + self._gpio_s, at + 3
        self.time, self._unsure = t, unsure
        del data[:at]

    def _other(self, at: int) -> int:
        """Run one of the rarer commands. Returns the bytes used, or 0 if it cannot run yet."""
        data, code = self.commands, self.commands[at]
        if self._shifting or code < 0x80:
            return self._shift(at)
        length = _LENGTHS.get(code, 1)
        if at + length > len(data):
            return 0
        if code in (0x81, 0x83):
            return self._sample(8 if code == 0x83 else 0)
        argument = int.from_bytes(data[at + 1 : at + length], "little")
        if code == 0x87:
            self.flushed = len(self.replies)
        elif code == 0x8E:
            self._clock((argument & 7) + 1)
        elif code in (0x88, 0x89, 0x94, 0x95, 0x9C, 0x9D):
            self._wait(code, argument)
        elif not self._configure(code, argument):
            if len(self.replies) + 2 > FIFO_BYTES:
                return 0
            self.replies += bytes((0xFA, code))
        return length

    def _sample(self, shift: int) -> int:
        if len(self.replies) >= FIFO_BYTES:
            return 0
        self.replies.append(self._pins(0xFF << shift) >> shift)
        self.time += self._gpio_s
        self._unsure += self._gpio_s
        return 1

    def _configure(self, code: int, argument: int) -> bool:
        if code == 0x86:
            self._divisor = argument
        elif code in (0x84, 0x85):
            self._loopback = code == 0x84
        elif code in (0x8A, 0x8B):
            self._slow_base = code == 0x8B
        elif code in (0x8C, 0x8D):
            self._three_phase = code == 0x8C
        elif code in (0x96, 0x97):
            self._adaptive = code == 0x96
        elif code != 0x9E:  # open-drain outputs, whose highs the pull-ups give here anyway
            return False
        self._set_clock()
        return True

    def _set_clock(self) -> None:
        base = 12e6 if self._slow_base else 60e6
        self._period = (self._divisor + 1) * (3 if self._three_phase else 2) / base
        self._gpio_s = _GPIO_SLOW_S if self._slow_base else _GPIO_FAST_S

    def _wait(self, code: int, count: int) -> None:
        """Nothing on this board moves GPIOL1 by itself, so a wait ends at once or never."""
        if bool(self._pins(_GPIOL1)) != bool(code & 1):
            return
        if code in (0x9C, 0x9D):
            self._clock(8 * (count + 1))
        else:
            self._waiting = True

    def _shift(self, at: int) -> int:
        """Serial transfers, a byte at a time. They move TDI or TMS, whatever is wired there."""
        data, left = self.commands, len(self.commands) - at
        if self._shifting is None:
            code = data[at]
            header = 2 if code & 0x42 else 3
            if left < header:
                return 0
            self._shifting = code, int.from_bytes(data[at + 1 : at + header], "little") + 1
            used = header
        else:
            used = 0
        while self._shifting and len(self.replies) < FIFO_BYTES:
            code, count = self._shifting
            writes = bool(code & 0x50)
            if writes and used >= left:
                break
            bits = (count - 1) % 8 + 1 if code & 0x42 else 8
            self._shift_byte(code, data[at + used] if writes else 0, bits)
            used += writes
            self._shifting = (code, count - 1) if count > 1 and not code & 0x42 else None
        return used

    def _shift_byte(self, code: int, byte: int, bits: int) -> None:
        pin, low_first, received = _TMS if code & 0x40 else _TDI, bool(code & 0x08), 0
        for index in range(bits):
            if code & 0x50:
                high = byte >> (index if low_first else 7 - index) & 1
                self.drive(self._value & ~pin | pin * high, self._direction, self.time)
            bit = bool(self._value & _TDI if self._loopback else self._pins(_TDO))
            received = received >> 1 | bit << 7 if low_first else received << 1 | bit
            self._clock(1)
        if code & 0x20:
            self.replies.append(received)

    def _clock(self, cycles: int) -> None:
        self._clocking(self.time)
        self.time += cycles * self._period

    def _clocking(self, t: float) -> None:
        if self._direction & _TCK:
            self.board.clocked(t)
        self._waiting = self._adaptive  # no clock is returned on RTCK

    def _pins(self, wanted: int) -> int:
        return self.board.get_pins(self.time, self.time - self._unsure, wanted)
