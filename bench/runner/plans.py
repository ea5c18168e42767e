"""Plans, and the checks that they are made of."""

import inspect
import math
import numbers
import tomllib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import pytest

from bench.core.errors import FileError, UsageError
from bench.core.files import suggest
from bench.core.layout import TESTPLANS
from bench.runner.stash import is_built_in

# The plan of a user's tests run on their own. It never stands in for another.
CUSTOM = "custom"


@dataclass(frozen=True)
class Check:
    """Without an `item`, the check is planned but was deselected or not collected.

    `case` holds the parameters of a parametrised test.
    """

    name: str
    title: str = ""
    after: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    item: pytest.Item | None = None
    by_user: bool = False
    case: Mapping[str, float | str] = field(default_factory=dict, hash=False)

    @property
    def names(self) -> set[str]:
        """`after` may leave out a test's parameters, and what was put in front of its name."""
        bare = self.name.partition("[")[0]
        return {self.name, bare, bare.rpartition(".")[2]}


@cache
def built_in_plans() -> dict[str, list[str]]:
    return tomllib.loads((TESTPLANS / "plans.toml").read_text(encoding="utf-8"))


def arrange(
    plan: str, collected: Sequence[pytest.Item], selected: Sequence[pytest.Item]
) -> list[Check]:
    """The plan's own checks in its order, then the user's tests that join it."""
    plans = {**built_in_plans(), CUSTOM: []}
    if plan not in plans:
        raise UsageError(f"unknown plan {plan!r}: {suggest(plan, built_in_plans())}")
    own = {_short_name(item): item for item in collected if is_built_in(item)}
    checks = [_check(n, own[n], selected) if n in own else Check(n) for n in plans[plan]]
    known = {name for names in plans.values() for name in names}
    for item, name in _unique_names([i for i in collected if not is_built_in(i)], known).items():
        check = _check(name, item, selected)
        _require_known(item, "check", check.after, known)
        known |= check.names
        joins = [name for marker in item.iter_markers("plan") for name in marker.args]
        _require_known(item, "plan", joins, plans)
        if plan == CUSTOM or not joins or plan in joins:
            checks.append(check)
    if not checks:
        raise UsageError("the custom plan is your own tests alone: name them with --tests")
    return checks


def _short_name(item: pytest.Item) -> str:
    return item.name.removeprefix("test_")


def _unique_names(items: list[pytest.Item], taken: set[str]) -> dict[pytest.Item, str]:
    """A name that another check has too gets its class in front, then its file and its folders."""
    names = {item: _short_name(item) for item in items}
    prefixes = {
        item: [
            *item.path.parent.parts,
            item.path.stem.removeprefix("test_"),
            *(node.name for node in item.listchain() if isinstance(node, pytest.Class)),
        ]
        for item in items
    }
    while shared := {n for n, uses in Counter([*taken, *names.values()]).items() if uses > 1}:
        for item in [item for item in items if names[item] in shared]:
            if not prefixes[item]:
                raise FileError(item.path, "this test was collected twice", item.name)
            names[item] = f"{prefixes[item].pop().lower()}.{names[item]}"
    return names


def _check(name: str, item: pytest.Item, selected: Sequence[pytest.Item]) -> Check:
    marker = item.get_closest_marker("check")
    options = marker.kwargs if marker else {}
    _require_known(item, "option of mark.check", options, ("after", "measures"))
    title = (inspect.getdoc(getattr(item, "function", None)) or "").split("\n")[0]
    return Check(
        name=name,
        title=title.rstrip("."),
        after=_names(options.get("after", ())),
        measures=_names(options.get("measures", ())),
        item=item if item in selected else None,
        by_user=not is_built_in(item),
        case=_case(item),
    )


def _case(item: pytest.Item) -> dict[str, float | str]:
    if not (call := getattr(item, "callspec", None)):
        return {}
    case = {k: float(v) if isinstance(v, numbers.Real) else v for k, v in call.params.items()}
    plain = all(
        isinstance(v, str) or (isinstance(v, float) and math.isfinite(v)) for v in case.values()
    )
    return case if plain else {"case": call.id}


def _names(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _require_known(
    item: pytest.Item, what: str, names: Iterable[str], known: Iterable[str]
) -> None:
    for name in names:
        if name not in known:
            cause = f"unknown {what} {name!r}: {suggest(str(name), known)}"
            raise FileError(item.path, cause, item.name)
