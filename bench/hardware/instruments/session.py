"""A conversation with one instrument, which is never trusted again after it has gone wrong."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from bench.core.clock import Clock
from bench.core.errors import BenchError
from bench.hardware.instruments.settings import InstrumentSettings
from bench.hardware.protocols import ScpiLink

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")
_BLOCK = re.compile(r"#(\d)(.*)")
_WAIT_SLICE_S = 0.02
SILENCE_S = 3.0


class Session:
    """Paces the commands, and starts afresh after any exchange that did not finish.

    Starting afresh means a new connection and then `greet`, which the driver sets to prove who
    is there and to configure it. `connections` counts them, so that drivers can drop their caches.

    `on_silence` is called when the link fails, or has kept a call waiting for `SILENCE_S`. In the
    second case the call is still going on, and it comes from another thread.
    """

    def __init__(
        self, role: str, settings: InstrumentSettings, clock: Clock, link: ScpiLink
    ) -> None:
        self.role, self.settings, self.clock = role, settings, clock
        self.greet: Callable[[], None] = lambda: None
        self.on_silence: Callable[[], None] | None = None
        self.line_end = ""
        self.pause_after_write = self.pause_after_reply = self.pause_before_read = 0.0
        self.connections = 0
        self._link = link
        self._in_step = False
        self._free_at: float | None = None

    def connect(self) -> None:
        """Do nothing if the conversation is in step."""
        if self._in_step:
            return
        with self._watched():
            self._link.reopen()
        self.connections += 1
        self._in_step = True
        try:
            self.greet()
        except BaseException:
            self._in_step = False
            raise

    def distrust(self) -> None:
        """Make the next command start afresh."""
        self._in_step = False

    def close(self) -> None:
        self._in_step = False
        self._link.close()

    def write(self, command: str) -> None:
        self._send(command)
        self._rest(self.pause_after_write)
        self._in_step = True

    def ask(self, query: str, takes_s: float = 0.0) -> str:
        """`takes_s` is how long the instrument needs, which does not count against the time-out."""
        slow = takes_s > self.settings.timeout / 4
        due = self._send(query) + max(self.pause_before_read, takes_s if slow else 0.0)
        if slow or self.pause_before_read:
            self.clock.sleep(_WAIT_SLICE_S)
            self.clock.sleep(due - self.clock.now())
        return self.read()

    def read(self) -> str:
        self._in_step = False
        try:
            with self._watched():
                reply = self._link.read()
        finally:
            self._rest(self.pause_after_reply)
        self._in_step = True
        return without_block_header(reply)

    def ask_number(self, query: str, takes_s: float = 0.0) -> float:
        reply = self.ask(query, takes_s)
        number = as_number(reply)
        if number is None:
            self.garbled(query, reply)
        return number

    def garbled(self, query: str, reply: str) -> NoReturn:
        self.fail(
            f"answered {query} with {reply!r:.60}",
            f"Check that no other program is using the {self.role}, then switch it off and on.",
        )

    def fail(self, what: str, fix: str) -> NoReturn:
        self.distrust()
        raise self.error(what, fix)

    def error(self, what: str, fix: str) -> BenchError:
        return BenchError(self.role, f"the {self.role} at {self.settings.resource} {what}", fix)

    def _send(self, command: str) -> float:
        """Leaves the session out of step, in case Ctrl-C comes before the reply is read."""
        self.connect()
        if self._free_at is not None:
            self.clock.sleep(self._free_at - self.clock.now())
        self._in_step = False
        sent_at = self.clock.now()
        self._free_at = sent_at + self.pause_after_write if self.pause_after_write else None
        with self._watched():
            self._link.write(command + self.line_end)
        return sent_at

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """Only a raw socket can be relied on to give up when its time-out says."""
        timer = None
        if self.on_silence and not (self.settings.port and self.settings.timeout <= SILENCE_S):
            timer = threading.Timer(SILENCE_S, self.on_silence)
            timer.start()
        try:
            yield
        except BenchError:
            if self.on_silence:
                self.on_silence()
            raise
        finally:
            if timer:
                timer.cancel()
                timer.join()

    def _rest(self, seconds: float) -> None:
        self._free_at = self.clock.now() + seconds if seconds else None


def as_number(text: str) -> float | None:
    """Stricter than `float`, which takes "nan", "inf" and "1_0"."""
    return float(text) if _NUMBER.fullmatch(text.strip()) else None


def without_block_header(reply: str) -> str:
    """The text of an IEEE 488.2 block, such as `#9000000015-4.59713983e-04`, if it is all there."""
    found = _BLOCK.fullmatch(reply)
    if not found:
        return reply
    digits = int(found[1])
    length, text = found[2][:digits], found[2][digits:]
    # The length may count a line's end, which the link has taken off.
    whole = not digits or (length.isdecimal() and int(length) - len(text) in (0, 1))
    return text.strip() if whole else reply
