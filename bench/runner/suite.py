"""Runs collected pytest tests as the checks of a unit, as many times as there are units."""

from collections.abc import Sequence
from contextlib import ExitStack

import pytest

from bench.records.model import CheckResult
from bench.runner.check_tracker import CheckTracker
from bench.runner.plans import CUSTOM, Check, arrange
from bench.runner.pytest_outcomes import Outcomes
from bench.runner.stash import UNIT, is_built_in


class Suite:
    """A check that is `collected` and not `selected` stays in its plan, as not tested.

    `others` are the tests and files of the same pytest session that are no checks and did not pass.
    A `warm` session is the runner's own, and serves many units.
    """

    def __init__(
        self,
        session: pytest.Session,
        collected: Sequence[pytest.Item],
        selected: Sequence[pytest.Item],
        others: Sequence[CheckResult] = (),
        *,
        warm: bool = False,
    ) -> None:
        self._session, self._collected, self._selected = session, collected, selected
        self._others, self._warm = others, warm
        self._plans: dict[str, list[Check]] = {}
        # Once only: pluggy remembers every plugin that was ever registered.
        self._outcomes = Outcomes(session.config)
        session.config.pluginmanager.register(self._outcomes, "lcdbench-outcomes")

    @property
    def default_plan(self) -> str:
        return "acceptance" if any(map(is_built_in, self._collected)) else CUSTOM

    def checks(self, plan: str) -> list[Check]:
        if plan not in self._plans:
            self._plans[plan] = arrange(plan, self._collected, self._selected)
        return self._plans[plan]

    def execute(self, unit: CheckTracker) -> None:
        """The last test's teardown ends every fixture, so no state reaches the next unit."""
        session, config = self._session, self._session.config
        checks = [(check, check.item) for check in unit.checks if check.item]
        session.testscollected += len(checks) - len(self._selected)
        with ExitStack() as stack:
            config.stash[UNIT] = unit
            stack.callback(config.stash.__delitem__, UNIT)
            stack.callback(self._forget_unit)
            threads = stack.enter_context(self._outcomes.watching_threads())
            for position, (check, item) in enumerate(checks, start=1):
                if session.shouldfail or session.shouldstop:
                    break
                following = checks[position][1] if position < len(checks) else None
                unit.begin_check(check)
                with ExitStack() as during:
                    if check.by_user:
                        from bench.runner.allure_notes import keeping_notes

                        during.enter_context(keeping_notes(item, unit.measure()))
                        during.enter_context(threads.of_a_users_test(last=following is None))
                    config.hook.pytest_runtest_protocol(item=item, nextitem=following)
                self._outcomes.note_leftovers(item)
                unit.end_check()
        unit.add_others(self._others)

    def _forget_unit(self) -> None:
        """pytest expects to run a test once, and keeps things that the next unit must not see."""
        session = self._session
        try:
            with session.config.stash[UNIT].stop.interruptible(teardown=True):
                session._setupstate.teardown_exact(None)
        finally:
            session._setupstate.stack.clear()
            for item in self._selected:
                _reset(item)
            if self._warm and (
                terminal := session.config.pluginmanager.get_plugin("terminalreporter")
            ):
                terminal.stats.clear()


def _reset(item: pytest.Item) -> None:
    item._report_sections.clear()
    item.user_properties.clear()
    if isinstance(item, pytest.Function):
        if vars(item).pop("_instance", None):
            item._obj = None
        # A teardown that was cut short leaves the other fixtures' values cached.
        for definitions in item._fixtureinfo.name2fixturedefs.values():
            for definition in definitions:
                definition.cached_result = None
                definition._finalizers.clear()
