"""What acee544 could import can still be imported."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import bench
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


def test_the_public_names_load_lazily_and_are_those_that_the_stub_declares():
    stub = Path(bench.__file__).with_suffix(".pyi").read_text(encoding="utf-8")
    declared = re.findall(r"from (\S+) import (\w+) as", stub)
    assert sorted(name for _, name in declared) == sorted(bench.__all__)
    assert all(
        getattr(bench, name) is getattr(import_module(home), name) for home, name in declared
    )
    loaded = "import sys, bench; print(*sorted(m for m in sys.modules if m.startswith('bench')))"
    assert subprocess.check_output([sys.executable, "-c", loaded]).split() == [
        b"bench",
        b"bench.aliases",
    ]


def test_the_fixtures_import_by_their_released_path():
    assert import_module("bench.fixtures.station").lcd.name == "lcd"
