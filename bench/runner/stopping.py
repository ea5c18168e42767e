"""Stopping a run: an abort button, Ctrl-C, SIGTERM or a test's time-out.

A stop is a request, which the run takes up at its next wait or measurement, so that no exchange
with an instrument is cut in half. A test that reaches neither within `GRACE_S` is interrupted, and
so is a teardown that outlasts `TEARDOWN_GRACE_S`. Powering down and saving are never interrupted.
"""

import ctypes
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from types import FrameType

import pytest

from bench.core.clock import Clock
from bench.core.errors import Aborted

GRACE_S = 1.0
TEARDOWN_GRACE_S = 3.0
_SLICE_S = 0.1
STOP_SIGNALS = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
)


class Interrupted(pytest.fail.Exception, KeyboardInterrupt):  # type: ignore[name-defined, misc]
    """`except Exception` lets it through, and pytest still ends the other fixtures after it."""


class Stop:
    """Python cannot wake a thread, other than the main one, from a call such as `time.sleep`.

    If the run is blocked like that outside the drivers, `when_blocked` is called on another thread.
    """

    def __init__(self) -> None:
        self.reason: str | None = None
        self.timed_out = self.signalled = False
        self.when_blocked: Callable[[], object] | None = None
        self._grace_s: float | None = None
        self._teardown = self._own_signal = False
        self._since = 0.0
        self._thread: threading.Thread | None = None
        self._watchdog: threading.Thread | None = None
        self._lock = threading.Lock()

    def request(self, reason: str, *, timed_out: bool = False) -> None:
        """Any thread may call this."""
        if self.reason is None:
            self._since, self.timed_out, self.reason = time.monotonic(), timed_out, reason
            watchdog = threading.Thread(target=self._watch, name="lcdbench-stop", daemon=True)
            watchdog.start()
            self._watchdog = watchdog

    def take_up(self) -> None:
        """A teardown may go on waiting and measuring, since it puts the user's equipment away."""
        if self.reason and self._grace_s is not None and not self._teardown:
            raise Aborted(self.reason)

    @contextmanager
    def interruptible(self, *, teardown: bool = False) -> Iterator[None]:
        self._since, self._teardown = time.monotonic(), teardown
        self._grace_s = TEARDOWN_GRACE_S if teardown else GRACE_S
        try:
            yield
        finally:
            with self._lock:
                self._grace_s = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """For the length of a run, turn signals into a request. Only the main thread gets them."""
        self.reason, self._thread = None, threading.current_thread()
        heeded = [n for n in STOP_SIGNALS if n == signal.SIGINT or _is_heeded(n)]
        wanted = heeded if self._thread is threading.main_thread() else []
        previous = {number: signal.signal(number, self._on_signal) for number in wanted}
        try:
            yield
        finally:
            self._thread = self.when_blocked = None
            if self._watchdog:
                self._watchdog.join()
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        insists, own = self.signalled or self._own_signal, self._own_signal
        self._own_signal = False
        if not own:
            self.signalled = True
            self.request("Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name)
        if insists and self._grace_s is not None:
            raise Interrupted

    def _watch(self) -> None:
        interrupted_at = None
        while self.reason and (thread := self._thread):
            with self._lock:
                if self._grace_s is not None and time.monotonic() > self._since + self._grace_s:
                    if interrupted_at == self._since and _is_blocked(thread) and self.when_blocked:
                        switch_off, self.when_blocked = self.when_blocked, None
                        switch_off()
                    self._since = interrupted_at = time.monotonic()
                    self._interrupt(thread)
            time.sleep(_SLICE_S / 2)

    def _interrupt(self, thread: threading.Thread) -> None:
        """With a real signal where possible, since nothing else ends a sleep."""
        ident = thread.ident or 0
        if thread is not threading.main_thread():
            raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in(ctypes.c_ulong(ident), ctypes.py_object(Interrupted))
            return
        self._own_signal = True
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(ident, signal.SIGINT)
        else:
            signal.raise_signal(signal.SIGINT)


def _is_heeded(number: int) -> bool:
    """nohup ignores SIGHUP on purpose."""
    return signal.getsignal(number) is not signal.SIG_IGN


def _is_blocked(thread: threading.Thread) -> bool:
    """Whether the thread is one that no signal wakes, and is not using a device."""
    stack = traceback.walk_stack(sys._current_frames()[thread.ident or 0])
    modules = (frame.f_globals.get("__name__", "") for frame, _ in stack)
    in_driver = any(name.startswith("bench.hardware") for name in modules)
    return thread is not threading.main_thread() and not in_driver


class StoppableClock:
    """A clock whose waits take up a stop."""

    def __init__(self, clock: Clock, stop: Stop) -> None:
        self._clock, self._stop = clock, stop

    def now(self) -> float:
        return self._clock.now()

    def utcnow(self) -> datetime:
        return self._clock.utcnow()

    def sleep(self, seconds: float) -> None:
        self._stop.take_up()
        while seconds > 2 * _SLICE_S:
            self._clock.sleep(_SLICE_S)
            self._stop.take_up()
            seconds -= _SLICE_S
        self._clock.sleep(seconds)
