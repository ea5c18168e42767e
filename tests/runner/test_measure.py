import pytest

from bench.checks.measure import Measure
from bench.core.errors import BenchError
from bench.core.reading import Reading
from bench.parts.limits import CurrentLimit

LIMIT = CurrentLimit(min="1 mA", max="2 mA", source="sheet §1")


class RecordSink(list):
    add = list.append


@pytest.mark.parametrize(
    ("milliamps", "guard_band", "outcome", "marginal"),
    [
        (1.5, False, "pass", False),
        (2.0, False, "pass", True),
        (1.95, False, "pass", True),
        (1.95, True, "fail", True),
        (1.05, True, "fail", True),
        (1.85, True, "pass", False),
        (2.05, False, "fail", True),
        (0.5, False, "fail", False),
    ],
)
def test_limits_uncertainty_and_guard_band(milliamps, guard_band, outcome, marginal):
    saved = RecordSink()
    measure = Measure(saved, "check", guard_band=guard_band)
    passed = measure("i", Reading(milliamps / 1000, 1e-4), LIMIT, defect="idd_high")
    assert (saved[0].outcome, saved[0].marginal, passed) == (outcome, marginal, outcome == "pass")
    assert [defect.kind for defect in saved[1:]] == ([] if passed else ["idd_high"])


def test_a_typical_figure_is_not_judged():
    saved = RecordSink()
    assert Measure(saved, "check")("i", 1.0, CurrentLimit(typ="1 mA", source="sheet §1"))
    assert (saved[0].outcome, saved[0].unit) == ("info", "A")


@pytest.mark.parametrize("value", [float("nan"), float("inf"), Reading(0.0015, float("nan"))])
def test_what_is_not_a_number_blames_the_bench(value):
    with pytest.raises(BenchError):
        Measure(RecordSink(), "check")("i", value, LIMIT)
