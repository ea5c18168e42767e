"""Whose fault an exception in a check is: the module's, or the bench's."""

import traceback
from pathlib import Path

import pytest

from bench.core.errors import Aborted, BenchError, UsageError
from bench.core.layout import FIXTURES, PACKAGE, TESTPLANS
from bench.records.model import Problem
from bench.runner.verdict import STOPPED


def is_users_assertion(error: BaseException) -> bool:
    """A failed `assert` or `pytest.fail` in a user's test judges the module. Ours do not."""
    if not isinstance(error, AssertionError | pytest.fail.Exception):
        return False
    files = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
    own = [file for file in files if "site-packages" not in file.parts or _is_ours(file)]
    return bool(own) and not _is_ours(own[-1])


def _is_ours(file: Path) -> bool:
    return any(file.resolve().is_relative_to(folder) for folder in (PACKAGE, FIXTURES, TESTPLANS))


def problem_from(error: BaseException, stop_reason: str | None = None) -> Problem:
    if isinstance(error, Aborted | KeyboardInterrupt | pytest.exit.Exception):
        return stopped_by(stop_reason or str(error) or "Ctrl-C")
    if isinstance(error, BenchError):
        return Problem(link=error.link, message=error.message, fix=error.fix)
    if isinstance(error, UsageError):
        return Problem(link="station", message=str(error))
    if isinstance(error, pytest.FixtureLookupError):
        message = f"the test asks for {error.argname!r}, and there is no such fixture"
        return Problem(link="software", message=message, fix="Check the test's arguments.")
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return Problem(
        link="software",
        message=f"{type(error).__name__}: {error}{place}",
        fix="This is a fault in the test software. The run's folder has the traceback.",
    )


def stopped_by(reason: str) -> Problem:
    return Problem(link=STOPPED, message=f"the run was stopped: {reason}")
