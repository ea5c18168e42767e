"""A pytest session that is collected once and kept, so that a unit does not pay for start-up.

pytest has no public way to hold a session open, so this module follows `pytest.main` step by step.
"""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from _pytest.config import ConftestImportFailure, _prepareconfig

from bench.core.errors import FileError, UsageError
from bench.core.files import fold_key, suggest
from bench.core.layout import TESTPLANS
from bench.runner.suite import Suite
from bench.station.config import StationConfig

# These take over hooks of the whole process. `pytest_outcomes` does their work during a run.
_NEVER = "faulthandler threadexception unraisableexception"
# The built-in checks start sooner without these.
_ONLY_FOR_USERS = (
    "cacheprovider capture debugging doctest junitxml legacypath logging pastebin stepwise "
    "terminal unittest warnings"
)


class _Collection:
    """A pytest plugin that remembers what was found, and what could not be read."""

    def __init__(self) -> None:
        self.items: list[pytest.Item] = []
        self._refused: list[pytest.CollectReport] = []

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self.items.append(item)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            self._refused.append(report)

    def require_whole(self) -> None:
        for report in self._refused:
            said = report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longreprtext
            raise UsageError(f"the tests cannot be collected:\n{said}")


@contextmanager
def collect(user_tests: Sequence[Path], station: StationConfig | None = None) -> Iterator[Suite]:
    """The built-in checks, and every test in the user's files and folders."""
    paths = [path.resolve() for path in user_tests]
    for path in paths:
        if not path.exists():
            raise FileError(path, "there is no such file or folder of tests")
    found = _Collection()
    with ExitStack() as stack:
        stack.callback(_forget_modules, paths)
        try:
            config = _configure(_arguments(paths, station, stack), found)
            stack.callback(config._ensure_unconfigure)
            # Other plugins count on pytest's terminal reporter, but the record is the report here.
            with redirect_stdout(stack.enter_context(Path(os.devnull).open("w", encoding="utf-8"))):
                config._do_configure()
            session = pytest.Session.from_config(config)
            config.hook.pytest_sessionstart(session=session)
            stack.callback(config.hook.pytest_sessionfinish, session=session, exitstatus=0)
            config.hook.pytest_collection(session=session)
        except (pytest.UsageError, ConftestImportFailure) as error:
            found.require_whole()
            raise UsageError(f"the tests cannot be collected: {error}") from None
        found.require_whole()
        for path in paths:
            if not any(item.path.is_relative_to(path) for item in found.items):
                raise FileError(path, "there is no test here; name each one test_...")
        config.option.tbstyle = "native"  # pytest's own style parses each file of a traceback
        yield Suite(
            session, [*dict.fromkeys(session.items + found.items)], session.items, warm=True
        )


def _arguments(paths: Sequence[Path], station: StationConfig | None, stack: ExitStack) -> list[str]:
    folders = [path if path.is_dir() else path.parent for path in paths]
    arguments = [
        *map(str, (TESTPLANS, *paths)),
        f"--config-file={Path(__file__).with_name('pytest.ini')}",
        f"--rootdir={TESTPLANS}",
        f"--confcutdir={min(folders, key=lambda folder: len(folder.parts), default=TESTPLANS)}",
        f"--override-ini=pythonpath={shlex.join(map(str, folders))}",
        "--disable-plugin-autoload",
        "-pbench.plugin",
        *(f"-pno:{name}" for name in _NEVER.split()),
    ]
    own = [*_plugins(station), *station.pytest_options] if station else []
    if not paths and not own:
        return arguments + [f"-pno:{name}" for name in _ONLY_FOR_USERS.split()]
    cache = stack.enter_context(TemporaryDirectory(prefix="lcdbench-"))
    return [*arguments, "-pallure_pytest", "--capture=no", f"-ocache_dir={cache}", *own]


def _plugins(station: StationConfig) -> Iterator[str]:
    """Each is named by its package, its entry point or its module."""
    for name in station.plugins:
        from importlib.metadata import entry_points
        from importlib.util import find_spec

        points = entry_points(group="pytest11")
        known = {point: (point.dist.name if point.dist else point.name) for point in points}
        named = [p for p in points if fold_key(name) in map(fold_key, (known[p], p.name, p.module))]
        if not named and not (name.partition(".")[0] and find_spec(name.partition(".")[0])):
            cause = f"no pytest plugin {name!r} is installed: {suggest(name, set(known.values()))}"
            raise FileError(station.path, cause, "plugins")
        yield from [f"-p{point.name}" for point in named] or [f"-p{name}"]


def _configure(arguments: list[str], found: _Collection) -> pytest.Config:
    with pytest.MonkeyPatch.context() as patch:
        for variable in {"PYTEST_ADDOPTS", "PYTEST_PLUGINS"} & os.environ.keys():
            patch.delenv(variable)
        return _prepareconfig(arguments, [found])


def _forget_modules(paths: Sequence[Path]) -> None:
    """pytest would take a later file of the same name for one that it has imported already."""
    for name, module in list(sys.modules.items()) if paths else ():
        file = str(getattr(module, "__dict__", {}).get("__file__") or "")
        is_test = file.endswith("_test.py") or name.rpartition(".")[2].startswith("test_")
        if (is_test or Path(file) in paths) and any(map(Path(file).is_relative_to, paths)):
            del sys.modules[name]
