"""Runs collected pytest tests as the checks of a unit, as many times as there are units."""

from collections.abc import Generator, Sequence

import pytest

from bench.runner.check_tracker import CheckTracker
from bench.runner.plans import CUSTOM, Check, arrange
from bench.runner.stash import UNIT, is_built_in


class Suite:
    """A check that is `collected` and not `selected` stays in its plan, as not tested."""

    def __init__(
        self,
        session: pytest.Session,
        collected: Sequence[pytest.Item],
        selected: Sequence[pytest.Item],
    ) -> None:
        self._session, self._collected, self._selected = session, collected, selected
        self._plans: dict[str, list[Check]] = {}
        # Once only: pluggy remembers every plugin that was ever registered.
        session.config.pluginmanager.register(_Supervisor(session.config), "lcdbench-supervisor")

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
        config.stash[UNIT] = unit
        try:
            for position, (check, item) in enumerate(checks, start=1):
                if session.shouldfail or session.shouldstop:
                    break
                following = checks[position][1] if position < len(checks) else None
                unit.begin_check(check)
                config.hook.pytest_runtest_protocol(item=item, nextitem=following)
                unit.end_check()
        finally:
            del config.stash[UNIT]
            session._setupstate.teardown_exact(None)


class _Supervisor:
    """Tells the unit what each test raised, and tells pytest what the record says."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config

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
        return (yield from self._supervise(judging=False))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, object, object]:
        return (yield from self._supervise(judging=True))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self) -> Generator[None, object, object]:
        try:
            return (yield)
        except (Exception, pytest.fail.Exception) as error:
            if self._unit:
                self._unit.note_exception(error, judging=False)
            raise

    def _supervise(self, *, judging: bool) -> Generator[None, object, object]:
        unit, result = self._unit, None
        if unit is None:
            return (yield)
        try:
            with unit.stop.interruptible():
                result = yield
        except pytest.skip.Exception as skipped:
            unit.note_skipped(skipped.msg or "the test skipped itself")
            raise
        except BaseException as error:
            unit.note_exception(error, judging=judging)
            if isinstance(error, AssertionError):
                raise  # pytest explains these better
        else:
            if not judging:
                return result
            unit.note_completed()
        outcome, detail = unit.outcome_so_far()
        if outcome in ("fail", "error"):
            pytest.fail(detail, pytrace=False)
        if outcome != "pass":
            pytest.skip(detail)
        return result
