"""Whose fault an exception in a check is: the module's, or the bench's."""

import sys
import traceback
from pathlib import Path

import pytest

from bench.core.errors import Aborted, BenchError, UsageError
from bench.core.layout import FIXTURES, PACKAGE, TESTPLANS
from bench.records.model import Problem
from bench.runner.verdict import STOPPED


def is_users_assertion(error: BaseException) -> bool:
    """A failed `assert` or `pytest.fail` in a user's test judges the module. Ours do not."""
    if isinstance(error, KeyboardInterrupt):
        return False
    if not isinstance(error, AssertionError | pytest.fail.Exception):
        return False
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = Path(frame.f_code.co_filename).resolve()
        if any(map(file.is_relative_to, (PACKAGE, FIXTURES, TESTPLANS))):
            return False
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if not {"site-packages", "dist-packages"} & {*file.parts} and (
            package not in sys.stdlib_module_names
        ):
            return True
    return False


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
