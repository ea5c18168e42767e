"""Hands saved runs to one hook, at least once each, on a thread that no run waits for."""

import logging
import threading
import time
from collections import Counter

from bench.core.errors import LcdBenchError
from bench.core.serials import serial_key
from bench.line.hooks.calls import HookDown, HookRefusal, call
from bench.line.hooks.outbox import Outbox
from bench.records.model import Record
from bench.records.store import Store
from bench.station.config import StationConfig
from bench.station.hook_settings import HookSettings

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 60.0
_FAILURES_A_PASS = 3
_log = logging.getLogger(__name__)


class Backlog(Record):
    """`message` says why the last attempt failed, and is empty if it did not."""

    hook: str
    waiting: int = 0
    message: str = ""


class Delivery:
    def __init__(self, store: Store, config: StationConfig, hook: HookSettings) -> None:
        self._store, self._folder, self._hook = store, config.folder, hook
        self.outbox, self.backlog = Outbox(store, config, hook), Backlog(hook=hook.name)
        self._failures: Counter[str] = Counter()
        self._woken, self._stopping, self._stopped = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._keep_sending, name="hook", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self, deadline: float) -> None:
        """What is not sent by then, on the monotonic clock, waits for the next start."""
        self._stopping.set()
        self._woken.set()
        self._thread.join(max(0.0, deadline - time.monotonic()))
        self._stopped.set()
        if self._thread.is_alive() or self.backlog.waiting:
            why = self.backlog.message or "it is slow"
            _log.warning("lcdbench: results still wait for the hook %s: %s", self._hook.name, why)

    def count(self) -> Backlog:
        self.outbox.collect()
        self._report(len(self.outbox.owed()), self.backlog.message)
        return self.backlog

    def send(self) -> Backlog:
        """One pass over the backlog, oldest first.

        A run that the hook chokes on must not hold up other units, so a unit with a failure goes
        behind the rest. Its own runs stay in order, or a receiver could end on a stale verdict.
        """
        self.count()
        units: dict[str, list[str]] = {}
        for run_id, serial in self.outbox.owed():
            units.setdefault(serial_key(serial), []).append(run_id)
        message, failed = "", 0
        for unit in sorted(units, key=lambda unit: self._failures[unit]):
            if failed >= _FAILURES_A_PASS or self._stopped.is_set():
                break
            try:
                self._send_all(units[unit])
                del self._failures[unit]
            except (HookDown, HookRefusal) as error:
                self._failures[unit] += 1
                message, failed = str(error), failed + 1
                self._report(self.backlog.waiting, message)
        self._report(self.backlog.waiting, message)
        return self.backlog

    def _send_all(self, run_ids: list[str]) -> None:
        for run_id in run_ids:
            call(self._hook, self._store.get(run_id).to_json(), self._folder)
            _log.info("the hook %s has run %s", self._hook.name, run_id)
            self.outbox.remove(run_id)
            self._report(self.backlog.waiting - 1, self.backlog.message)

    def _report(self, waiting: int, message: str) -> None:
        self.backlog = Backlog(hook=self._hook.name, waiting=waiting, message=message)

    def _keep_sending(self) -> None:
        pause, last = FIRST_RETRY_S, False
        while not (last or self._stopped.is_set()):
            self._woken.clear()
            last = self._stopping.is_set()
            try:
                self.send()
            except Exception as error:  # a dead thread would never send again
                if not isinstance(error, LcdBenchError):
                    _log.exception("the hook %s failed", self._hook.name)
                self._report(self.backlog.waiting, str(error))
            if not last:
                self._woken.wait(pause if self.backlog.message else LONGEST_RETRY_S)
            pause = min(2 * pause, LONGEST_RETRY_S) if self.backlog.message else FIRST_RETRY_S
