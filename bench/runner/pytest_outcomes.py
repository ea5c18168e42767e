"""Carries every way in which pytest lets a test end to the record, and the record's word back."""

import sys
import threading
import unittest
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import pytest

from bench.runner.check_tracker import CheckTracker
from bench.runner.stash import UNIT

THREAD_WAIT_S = 5.0
_SKIPS = (pytest.skip.Exception, pytest.xfail.Exception, unittest.SkipTest)


class Outcomes:
    """A pytest plugin. Subtests and `unittest` failures raise nothing, so it reads the reports."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._in_call = False
        self._threads = _Threads()
        self._timer: threading.Timer | None = None

    @property
    def _unit(self) -> CheckTracker | None:
        """None while pytest runs a test that is not a check."""
        return self._config.stash.get(UNIT, None)

    @pytest.hookimpl(tryfirst=True, specname="pytest_runtest_setup")
    def pytest_runtest_skip_when_held_back(self) -> None:
        if self._unit and self._unit.held_back:
            pytest.skip(self._unit.held_back)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self) -> Generator[None, object, object]:
        with self._phase():
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, object, object]:
        self._in_call = True
        try:
            with self._phase():
                return (yield)
        finally:
            self._in_call = False

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self) -> Generator[None, object, object]:
        with self._phase(teardown=True):
            return (yield)

    @contextmanager
    def _phase(self, *, teardown: bool = False) -> Iterator[None]:
        """Ctrl-C and `pytest.exit` become failures, since pytest would skip the teardown."""
        if (unit := self._unit) is None:
            yield
            return
        try:
            with unit.stop.interruptible(teardown=teardown):
                yield
        except (KeyboardInterrupt, pytest.exit.Exception) as error:
            unit.note_exception(error, judging=False)
            pytest.fail(unit.outcome_so_far()[1], pytrace=False)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if (unit := self._unit) is None:
            return report
        error = call.excinfo.value if call.excinfo else None
        if error is not None:
            _note(unit, error, judging=call.when == "call")
        elif report.passed and hasattr(report, "wasxfail"):
            unit.note_skipped(reason_in(report))
        self._threads.note_errors(unit)
        if call.when == "call" and not self._in_call and error is None and report.passed:
            unit.note_completed()
        if (call.when == "call" and not self._in_call) or error is not None:
            _restate(report, error, *unit.outcome_so_far())
        return report

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """Catches what a plugin made of the test, such as a failure with no exception."""
        if (unit := self._unit) is None or report.passed:
            return
        if report.skipped:
            unit.note_skipped(reason_in(report))
        elif unit.outcome_so_far()[0] not in ("fail", "error"):
            unit.note_unexplained(f"pytest reported it as {report.outcome}: {reason_in(report)}")

    def note_leftovers(self, item: pytest.Item) -> None:
        """pytest reports two errors of a `unittest` test, and keeps any more for its next run."""
        assert self._unit is not None
        for leftover in vars(item).pop("_excinfo", None) or ():
            _note(self._unit, leftover.value, judging=False)
        self._threads.note_errors(self._unit)

    @contextmanager
    def watching_threads(self) -> Iterator["_Threads"]:
        with self._threads.watching():
            yield self._threads

    @pytest.hookimpl(tryfirst=True, optionalhook=True)
    def pytest_timeout_set_timer(self, item: pytest.Item, settings: Any) -> bool | None:
        """pytest-timeout's own timer would fail the module, or exit with the outputs on."""
        if (unit := self._unit) is None:
            return None
        reason = f"{item.name} timed out after {settings.timeout:g} s"
        self._timer = threading.Timer(
            settings.timeout, unit.stop.request, [reason], {"timed_out": True}
        )
        self._timer.daemon = True
        self._timer.start()
        return True

    @pytest.hookimpl(tryfirst=True, optionalhook=True)
    def pytest_timeout_cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()


def reason_in(report: pytest.TestReport | pytest.CollectReport) -> str:
    if hasattr(report, "wasxfail"):
        return "it is marked as expected to fail"
    if isinstance(report.longrepr, tuple):
        return report.longrepr[2].removeprefix("Skipped: ")
    crash = getattr(report.longrepr, "reprcrash", None)
    said: str = crash.message if crash else report.longreprtext.strip().rpartition("\n")[2]
    return said or "it gave no reason"


def _note(unit: CheckTracker, error: BaseException, *, judging: bool) -> None:
    if isinstance(error, BaseExceptionGroup):
        for each in error.exceptions:
            _note(unit, each, judging=judging)
    elif isinstance(error, _SKIPS):
        unit.note_skipped(str(error) or "the test skipped itself")
    else:
        unit.note_exception(error, judging=judging)


def _restate(
    report: pytest.TestReport, error: BaseException | None, outcome: str, detail: str
) -> None:
    """Make pytest's report say what the record does. pytest explains an `assert` better."""
    if outcome in ("fail", "error") and not (isinstance(error, _SKIPS) and report.skipped):
        report.outcome = "failed"
        vars(report).pop("wasxfail", None)
        if not isinstance(error, AssertionError):
            report.longrepr = detail
    elif outcome != "pass" and not report.skipped and (error is not None or report.passed):
        path, line, _ = report.location
        report.outcome, report.longrepr = "skipped", (path, (line or 0) + 1, f"Skipped: {detail}")
        vars(report).pop("wasxfail", None)


class _Threads:
    """Exceptions that have no caller: those of threads, and of finalisers in a user's test."""

    def __init__(self) -> None:
        self._errors: deque[tuple[BaseException, bool]] = deque()
        self._older: set[threading.Thread] = set()
        self._started: set[threading.Thread] = set()

    def note_errors(self, unit: CheckTracker) -> None:
        while self._errors:
            error, judging = self._errors.popleft()
            _note(unit, error, judging=judging)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """A thread that is older than the run cannot speak of this module."""

        def on_error(event: threading.ExceptHookArgs) -> None:
            if event.exc_value is not None and event.exc_type is not SystemExit:
                self._errors.append((event.exc_value, event.thread not in self._older))

        self._errors.clear()
        self._older, self._started = set(threading.enumerate()), set()
        previous, threading.excepthook = threading.excepthook, on_error
        try:
            yield
        finally:
            threading.excepthook = previous

    @contextmanager
    def of_a_users_test(self, *, last: bool) -> Iterator[None]:
        """The last test waits for the threads that the tests started, since they may yet fail."""

        def on_error(event: "sys.UnraisableHookArgs") -> None:
            self._errors.append((event.exc_value or event.exc_type(), False))

        before = set(threading.enumerate())
        previous, sys.unraisablehook = sys.unraisablehook, on_error
        try:
            yield
        finally:
            sys.unraisablehook = previous
        self._started |= set(filter(_ends_by_itself, threading.enumerate())) - before
        for thread in self._started if last else ():
            thread.join(THREAD_WAIT_S)
            if thread.is_alive():
                message = f"a test left the thread {thread.name} running: join it"
                self._errors.append((RuntimeError(message), False))


def _ends_by_itself(thread: threading.Thread) -> bool:
    """A pool's worker and a daemon wait for more work."""
    home = getattr(getattr(thread, "_target", None), "__module__", None) or ""
    return not thread.daemon and not home.startswith(("concurrent.", "bench."))
