"""What acee544 could import can still be imported."""

from importlib import import_module
from pathlib import Path

import pytest

from bench.aliases import MOVED

LINES = Path(__file__).with_name("released_names.txt").read_text(encoding="utf-8").splitlines()
RELEASED = {module: names for module, *names in map(str.split, LINES[1:])}


def test_each_released_module_class_and_function_imports_by_its_old_name():
    missing = []
    for module, names in RELEASED.items():
        try:
            found = import_module(f"bench.{module}")
        except ImportError:
            missing.append(module)
        else:
            missing += [f"{module}:{name}" for name in names if not hasattr(found, name)]
    assert missing == []


def test_an_old_name_is_the_new_thing_itself():
    from bench.runner.order import Order

    from bench.runner import validation

    assert import_module("bench.runner.order") is validation
    assert Order is validation.ValidatedRequest
    assert validation.__name__ == validation.__spec__.name == "bench.runner.validation"
    with pytest.raises(AttributeError, match="Disorder"):
        _ = validation.Disorder


def test_an_old_member_reads_the_new_one():
    for old, new in MOVED.items():
        module, _, name = old.partition(":")
        owner, _, member = name.partition(".")
        if member:
            kind = getattr(import_module(f"bench.{module}"), owner)
            assert hasattr(kind, new) or new in kind.__annotations__, old
            stand_in = type("StandIn", (), {new: 7})()
            assert getattr(kind, member).fget(stand_in) == 7
