"""The run that plain `pytest` makes of the checks that it has collected."""

from collections.abc import Sequence

import pytest

from bench.core.errors import LcdBenchError
from bench.records.model import CheckResult, Run
from bench.records.request import RunRequest
from bench.runner.prompts import terminal_operator
from bench.runner.pytest_outcomes import reason_in
from bench.runner.runner import Runner
from bench.runner.suite import Suite


def run_from_pytest(
    session: pytest.Session,
    collected: Sequence[pytest.Item],
    selected: Sequence[pytest.Item],
    not_passed: Sequence[pytest.TestReport | pytest.CollectReport],
) -> Run:
    """A test that is no check says nothing about the module, but no PASS stands beside it."""
    others = [
        CheckResult(
            name=report.nodeid,
            outcome="not_tested" if report.skipped or report.passed else "error",
            detail=reason_in(report),
        )
        for report in not_passed
    ]
    suite, option = Suite(session, collected, selected, others), session.config.option
    try:
        request = RunRequest(
            serial=option.lcdbench_serial,
            plan=option.lcdbench_plan or suite.default_plan,
            part=option.lcdbench_part,
            lot=option.lcdbench_lot,
            rev=option.lcdbench_rev,
            operator=option.lcdbench_operator,
            retest_reason=option.lcdbench_retest_reason,
            record_evidence=option.lcdbench_record,
            faults=tuple(option.lcdbench_fault or ()),
            seed=option.lcdbench_seed,
        )
        station, reports = option.lcdbench_station, option.lcdbench_reports
        with Runner(station, reports, realtime=option.lcdbench_realtime, suite=suite) as runner:
            if not runner.simulated:
                runner.operator = terminal_operator()
            return runner.run(request)
    except LcdBenchError as error:
        pytest.exit(f"lcdbench: {error}", returncode=error.exit_code)
