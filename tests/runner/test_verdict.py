"""The verdict follows from the record, in the order ABORTED, ERROR, FAIL, INCOMPLETE, PASS."""

import pytest

from bench.records.model import CheckResult, Measurement, Problem, Waiver
from bench.runner.verdict import STOPPED, decide
from tests.records.factory import make_defect, make_run


def checks(*outcomes):
    return {"checks": [CheckResult(name=f"c{n}", outcome=each) for n, each in enumerate(outcomes)]}


def measured(outcome, *waived):
    taken = Measurement(name="idd", value=None, unit="A", outcome=outcome, check="logic_current")
    waivers = [Waiver(name=name, reason="agreed") for name in waived]
    return {"measurements": [taken], "waivers": waivers}


def stopped_by(link):
    return {"error": Problem(link=link, message="it stopped", fix="")}


DEFECT = {"defects": [make_defect()]}


@pytest.mark.parametrize(
    ("record", "verdict"),
    [
        ({}, "PASS"),
        (checks("pass", "waived"), "PASS"),
        (measured("info"), "PASS"),
        (measured("not_tested", "idd"), "PASS"),
        (measured("not_tested", "logic_current"), "PASS"),
        (measured("not_tested", "backlight"), "INCOMPLETE"),
        (checks("pass", "not_tested"), "INCOMPLETE"),
        (checks("waived"), "INCOMPLETE"),
        (checks(), "INCOMPLETE"),
        (DEFECT, "FAIL"),
        (checks("pass", "fail", "not_tested"), "FAIL"),
        (measured("fail", "idd"), "FAIL"),
        (checks("pass", "error"), "ERROR"),
        (DEFECT | checks("fail", "error"), "ERROR"),
        (DEFECT | stopped_by("meter"), "ERROR"),
        (DEFECT | stopped_by(STOPPED), "ABORTED"),
    ],
)
def test_each_thing_on_the_record_decides_by_itself(record, verdict):
    clean = {"measurements": [], **checks("pass")}
    assert decide(make_run().model_copy(update=clean | record)) == verdict
