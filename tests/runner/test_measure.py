import pytest

from bench.checks.measure import Measure
from bench.core.errors import BenchError
from bench.core.reading import CoarseReading, Reading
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


def test_the_record_has_the_value_and_what_it_was_judged_by():
    saved, place = RecordSink(), {"pin": "RS"}
    measure = Measure(saved, "check")
    assert measure("i", Reading(0.00195, 1e-4), LIMIT)
    assert measure("volts", 3.0, unit="V")
    assert not measure("i", 0.003, LIMIT, at=place, where=place, candidates=["pin_short"])
    near, plain, high, defect = saved
    assert (near.value, near.uncertainty, near.min, near.max) == (0.00195, 1e-4, 0.001, 0.002)
    assert (near.source, near.check, high.at) == ("sheet §1", "check", place)
    assert (plain.outcome, plain.marginal, plain.unit) == ("info", False, "V")
    assert (plain.uncertainty, plain.min, plain.max) == (None, None, None)
    assert (defect.kind, defect.where, defect.candidates) == ("i", place, ("pin_short",))
    assert defect.detail == "i is 3 mA, above the maximum of 2 mA"


@pytest.mark.parametrize(
    ("milliamps", "waived", "outcome"),
    [
        (1.5, {}, "pass"),
        (1.95, {}, "not_tested"),
        (2.05, {}, "not_tested"),
        (2.5, {"another": "agreed"}, "fail"),
        (2.5, {"i": "agreed"}, "info"),
    ],
)
def test_a_coarse_reading_near_its_limit_and_a_waived_one_are_not_judged(
    milliamps, waived, outcome
):
    saved = RecordSink()
    Measure(saved, "check", waived=waived)("i", CoarseReading(milliamps / 1000, 1e-4), LIMIT)
    assert (saved[0].outcome, len(saved)) == (outcome, 2 if outcome == "fail" else 1)


def test_one_error_fails_a_count_and_a_gap_stays_on_the_record():
    saved = RecordSink()
    measure = Measure(saved, "check")
    assert [measure.count("errors", n, "sheet §2") for n in (0, 1)] == [True, False]
    measure.not_tested("i", "no meter")
    assert [(m.name, m.outcome, m.check) for m in saved] == [
        ("errors", "pass", "check"),
        ("errors", "fail", "check"),
        ("i", "not_tested", "check"),
    ]


@pytest.mark.parametrize(("kind", "its_class"), [("spot", "spot"), ("unheard_of", "electrical")])
def test_a_defect_counts_in_its_own_class_or_else_in_the_strictest(kind, its_class):
    saved = RecordSink()
    Measure(saved, "check").defect(kind, "seen")
    assert saved[0].defect_class == its_class
