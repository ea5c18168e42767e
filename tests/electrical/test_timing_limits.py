"""Timing is judged by what the datasheets promise, with one defect for one cause."""

import pytest

from tests.electrical.plan import electrical_runner, only_defect, run

BOTH = pytest.mark.parametrize("plan", ["acceptance", "incoming"])


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    with electrical_runner(tmp_path_factory.mktemp("reports")) as runner:
        yield runner


@BOTH
@pytest.mark.parametrize(("part", "khz"), [("jhd659", 191), ("jda1602", 192), ("jhb1602i", 345)])
def test_a_legal_oscillator_passes(runner, plan, part, khz):
    done = run(runner, f"oscillator:khz={khz}", part=part, plan=plan)
    assert done.verdict == "PASS", done.defects
    assert plan == "acceptance" or done.value("fosc") == pytest.approx(khz * 1e3, rel=0.003)


@pytest.mark.parametrize(
    ("khz", "plan"),
    [(90, "acceptance"), (90, "incoming"), (170, "incoming"), (188, "incoming"), (360, "incoming")],
)
def test_an_illegal_one_is_one_defect(runner, khz, plan):
    defect = only_defect(run(runner, f"oscillator:khz={khz}", plan=plan))
    assert (defect.kind, defect.where["khz"]) == ("oscillator", pytest.approx(khz, rel=0.01))


@pytest.mark.parametrize("ms", [0.1, 0.8, 1.15, 2.1])
def test_a_clear_that_is_within_its_maximum_rejects_nothing(runner, ms):
    done = run(runner, "oscillator:khz=270", f"execution_time:clear_ms={ms}", plan="incoming")
    assert done.verdict == "PASS", done.defects
    [fosc] = [m for m in done.measurements if m.name == "fosc"]
    assert (fosc.outcome, fosc.value) == ("info", pytest.approx(270e3, abs=fosc.uncertainty))


@pytest.mark.parametrize(
    ("ms", "plan"), [(2.2, "incoming"), (5, "acceptance"), (5, "incoming"), (40, "incoming")]
)
def test_a_slow_clear_is_one_defect(runner, ms, plan):
    defect = only_defect(run(runner, f"execution_time:clear_ms={ms}", plan=plan))
    assert (defect.kind, defect.where) == ("execution_time", {"instruction": "clear"})


def test_a_quick_clear_does_not_excuse_a_slow_oscillator(runner):
    done = run(runner, "oscillator:khz=170", "execution_time:clear_ms=1.5", plan="incoming")
    assert only_defect(done).kind == "execution_time"
