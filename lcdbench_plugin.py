"""The pytest plugin that installing lcdbench enables. It is idle unless a test uses its fixtures.

Until then it imports nothing of `bench`, since a project may have its own package of that name.
The files of `fixtures/` are its submodules. PYTEST_DONT_REWRITE
"""

from pathlib import Path

import pytest

_HOME = Path(__file__).parent
_IN_WHEEL = _HOME / "bench" / "fixtures"
__path__ = [str(_IN_WHEEL if (_IN_WHEEL / "hooks.py").exists() else _HOME / "fixtures")]


def pytest_addhooks(pluginmanager: pytest.PytestPluginManager) -> None:
    if not pluginmanager.is_blocked("bench.plugin"):
        for name in ("options", "hooks"):
            pluginmanager.import_plugin(f"{__name__}.{name}")
