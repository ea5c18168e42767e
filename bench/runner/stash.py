"""What the fixtures and the runner both know."""

from typing import TYPE_CHECKING

import pytest

from bench.core.layout import TESTPLANS

if TYPE_CHECKING:
    from bench.runner.check_tracker import CheckTracker

UNIT: "pytest.StashKey[CheckTracker]" = pytest.StashKey()


def is_built_in(item: pytest.Item) -> bool:
    return item.path.resolve().parent == TESTPLANS


def is_check(item: pytest.Item) -> bool:
    """Whether the test judges a module, rather than software."""
    return "lcdbench_unit" in getattr(item, "fixturenames", ())
