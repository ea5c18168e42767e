from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from bench.core.errors import UsageError
from bench.quality.comparison.inference import holm, rate_bounds, shift
from bench.quality.comparison.revisions import Criteria, compare, compare_revisions
from bench.quality.comparison.samples import collect
from bench.records.model import CheckResult, Measurement, Verdict
from benchmarks.comparison import alarm_rates, called_equivalent, gaussian_units
from tests.quality.support import command
from tests.records.factory import ROWS, START, make_defect, make_run
from tests.support import lcdbench

USUAL = {name: (mean, sd) for _, name, mean, sd, *_ in ROWS}


def runs(rev, units=10, moved=None, widened=1.0, **fields):
    """Units at even quantiles, with measurements `moved` by so many standard deviations."""
    scores = stats.norm.ppf((np.arange(units) + 0.5) / units) * widened
    made = []
    for unit, score in enumerate(scores):
        values = {
            n: mean + sd * (score + (moved or {}).get(n, 0)) for n, (mean, sd) in USUAL.items()
        }
        made.append(make_run(unit, serial=f"{rev}{unit}", rev=rev, values=values, **fields))
    return made


def compared(a, b):
    """With a failure margin that ten clean units meet."""
    result = compare(collect("A", a), collect("B", b), Criteria(failure_margin=0.3))
    return result, {m["name"]: m for m in result["measurements"]}


def test_the_shift_agrees_with_scipy():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 1, 7), rng.normal(1, 3, 12)
    theirs = stats.ttest_ind(b, a, equal_var=False)
    assert 2 * shift(a, b).p_lower == pytest.approx(theirs.pvalue)
    assert shift(a, b).interval(0.95) == pytest.approx(tuple(theirs.confidence_interval()))


def test_holm():
    equal = holm({"a": (0.01, 1), "b": (0.04, 1), "c": (0.03, 1)})
    assert equal == pytest.approx({"a": 0.03, "b": 0.06, "c": 0.06})
    assert holm({"a": (0.02, 0.8), "b": (0.01, 0.2)}) == pytest.approx({"a": 0.025, "b": 0.025})


def test_false_alarms_and_power_over_200_comparisons():
    rates = alarm_rates(gaussian_units(20), 200, np.random.default_rng(0))
    assert rates.false_alarms <= 0.05
    assert rates.flagged >= 0.80


@pytest.mark.parametrize(
    ("name", "moved", "status", "verdict"),
    [
        ("idd", 0, "equivalent", "equivalent"),
        ("idd", 2, "regression", "regression"),
        ("idd", -3, "improved", "equivalent"),
        ("idd_total", 1.3, "too_few_units", "no_regression"),
        ("idd_total", 3, "regression", "regression"),
        ("contrast_ratio", -3, "regression", "regression"),
        ("contrast_ratio", 3, "improved", "equivalent"),
        ("led_forward_voltage", 3, "regression", "regression"),
        ("led_forward_voltage", -3, "regression", "regression"),
    ],
)
def test_direction_matters(name, moved, status, verdict):
    result, measurements = compared(runs("A"), runs("B", moved={name: moved}))
    assert (measurements[name]["status"], result["verdict"]) == (status, verdict)
    assert measurements[name]["shift"] == pytest.approx(moved * USUAL[name][1], abs=1e-12)


def test_a_move_towards_the_middle_of_two_limits_is_only_a_change():
    result, measurements = compared(runs("A", moved={"led_current": 4}), runs("B"))
    assert (measurements["led_current"]["status"], result["verdict"]) == (
        "changed",
        "no_regression",
    )


def test_margin_and_cpk():
    side = compared(runs("A"), runs("B"))[1]["idd"]["b"]
    assert side["margin"] == pytest.approx(2.5e-4)
    assert side["worst_margin"] == pytest.approx(6e-4 - max(side["values"]))
    assert side["cpk"] == pytest.approx(2.5e-4 / (3 * np.std(side["values"], ddof=1)))


@pytest.mark.parametrize("units", [1, 2, 4])
def test_few_units_are_not_equivalent(units):
    result, _ = compared(runs("A", units), runs("B", units))
    assert (result["verdict"], result["units_needed"]) == ("too_few_units", 8)


def test_a_gross_shift_shows_in_three_units():
    assert compared(runs("A", 3), runs("B", 3, {"idd": 10}))[0]["verdict"] == "regression"


def test_many_units_show_a_wider_spread_but_forgive_a_trivial_shift():
    assert compared(runs("A", 40), runs("B", 40, widened=2.4))[1]["idd"]["widened"]
    assert compared(runs("A", 300), runs("B", 300, {"idd": 0.4}))[0]["verdict"] == "equivalent"


def test_retests_are_not_more_units_and_spoilt_runs_are_none():
    retests = [run for _ in range(10) for run in runs("B", 2, {"idd": 2})]
    result, measurements = compared(runs("A"), runs("B", verdict="ERROR") + retests)
    assert (measurements["idd"]["b"]["n"], result["verdict"]) == (2, "too_few_units")


def test_one_wild_unit_hides_no_shift():
    wild = make_run(50, values={"idd": 5e-3}, defects=[make_defect("idd_high")])
    result, measurements = compared([*runs("A"), wild], runs("B", moved={"idd": 2}))
    assert (result["verdict"], measurements["idd"]["a"]["outliers"]) == ("regression", [5e-3])


def test_a_new_failure_is_a_regression_even_after_a_retest_and_an_old_one_is_not():
    b = [make_run(50, serial="B0", verdict="FAIL"), *runs("B")]
    result, _ = compared(runs("A"), b)
    assert (result["verdict"], result["new_failures"]) == ("regression", ["dot_missing"])
    old = [make_run(51, verdict="FAIL"), *runs("A")]
    assert not compared(old, b)[0]["regression"]
    assert compared(old, runs("B", defects=[make_defect()]))[0]["regression"]


def test_a_changed_rom_is_a_regression():
    result, _ = compared(runs("A"), runs("B", facts={"rom": "a02"}))
    assert result["regressions"] == ["the ROM changed from a00 to a02"]
    assert compared(runs("A"), runs("B", facts={}))[0]["rom"]["changed"] is None
    failed = runs("B", facts={}, defects=[make_defect("wrong_rom", rom="a02")])
    assert compared(runs("A"), failed)[0]["rom"] == {"a": ["a00"], "b": ["a02"], "changed": True}


def test_curves_are_compared_at_the_points_that_units_share():
    def with_curve(run):
        points = [
            Measurement(name="curve", value=1.0, outcome="info", at={"volts": volts})
            for volts in (3.0, run.value("vdd") + (run.rev == "B"))
        ]
        return run.model_copy(update={"measurements": [*run.measurements, *points]})

    result, measurements = compared(map(with_curve, runs("A")), map(with_curve, runs("B")))
    assert [name for name in measurements if "curve" in name] == ["curve (volts=3)"]
    assert (result["verdict"], result["cautions"]) == ("equivalent", [])


def test_changed_limits_stations_and_lost_measurements_are_mentioned():
    def altered(run):
        kept = [m for m in run.measurements if m.name != "clear_time"]
        kept = [m.model_copy(update={"max": 9e-4}) if m.name == "idd" else m for m in kept]
        return run.model_copy(update={"measurements": kept, "station": "lab"})

    result, _ = compared(runs("A"), map(altered, runs("B")))
    assert result["verdict"] == "no_regression"
    assert result["cautions"] == [
        "The stations differ: line-1 on A; lab on B.",
        "The limits changed for: idd.",
        "Measured only on A: clear_time.",
        "The revisions share no station, so a difference may be the bench's.",
    ]


def test_exit_codes_and_which_runs_count(store):
    store.save_all(runs("A") + runs("B") + runs("C", moved={"idd": 3}) + runs("D", 3))
    store.save_all(runs("B", verdict="FAIL", purpose="reliability") + runs("R", simulated=False))
    codes = {rev: command("compare", "A", rev, "--part", "JHD659")[0] for rev in "ABCDRZ"}
    assert codes == {"A": 2, "B": 0, "C": 1, "D": 4, "R": 2, "Z": 2}


def with_failures(rev, failed, units):
    made = runs(rev, units)
    bad = {"verdict": Verdict.FAIL, "defects": (make_defect(),)}
    return [run.model_copy(update=bad) for run in made[:failed]] + made[failed:]


@pytest.mark.parametrize(
    ("old", "new", "verdict", "more"),
    [
        ((1, 20), (6, 20), "too_few_units", True),
        ((0, 10), (0, 10), "no_regression", {"a": 0, "b": 19}),
        ((0, 10), (0, 29), "equivalent", None),
        ((2, 20), (2, 20), "no_regression", True),
        ((3, 60), (18, 60), "regression", True),
    ],
)
def test_no_evidence_of_more_failures_is_not_equivalence(old, new, verdict, more):
    result = compare(collect("A", with_failures("A", *old)), collect("B", with_failures("B", *new)))
    found = result["failure_rate"]["more_units"]
    assert (result["verdict"], bool(found) if more is True else found) == (verdict, more)
    if found and verdict != "regression":
        sides = {
            rev: (failed / n, n + found[rev]) for rev, (failed, n) in {"a": old, "b": new}.items()
        }
        again = (collect(s, with_failures(s, round(r * n), n)) for s, (r, n) in sides.items())
        assert compare(*again)["verdict"] in ("regression", "equivalent")


def test_strict_is_not_met_when_failures_go_from_one_in_20_to_six(store):
    store.save_all(with_failures("A", 1, 20) + with_failures("B", 6, 20))
    printed = lcdbench("compare", "A", "B", "--strict")
    assert printed.code == 4
    assert "6 of 20 on B (12% to 54%), against 1 of 20 on A (0% to 25%)" in printed.out
    assert "more of A would settle it" in printed.out


def test_the_intervals_of_a_rate():
    theirs = stats.binomtest(6, 20).proportion_ci()
    assert rate_bounds(6, 20, 0.975) == pytest.approx(tuple(theirs))
    assert max(called_equivalent(old, old + 0.1, 30) for old in (0, 0.05)) <= 0.05


def test_the_benchs_own_settings_are_no_finding():
    result, measurements = compared(runs("A"), runs("B", moved={"vdd": 10}))
    assert (result["verdict"], "vdd" in measurements) == ("equivalent", False)
    lower = [m.model_copy(update={"value": 3.3}) for m in make_run().measurements[:1]]
    b = [r.model_copy(update={"measurements": [*lower, *r.measurements[1:]]}) for r in runs("B")]
    result, _ = compared(runs("A"), b)
    assert (result["verdict"], result["cautions"]) == (
        "no_regression",
        ["The bench set vdd to 5 on A and 3.3 on B."],
    )


def test_a_check_that_only_one_revision_had_decides_nothing():
    def thorough(rev, failed):
        checks = (*make_run().checks, CheckResult(name="rom", outcome="pass"))
        wrong = [make_defect("glyph", check="rom")]
        made = runs(rev, checks=checks, plan="incoming")
        return runs(rev, checks=checks, plan="incoming", defects=wrong)[:failed] + made[failed:]

    result, _ = compared(runs("A"), thorough("B", 5))
    assert (result["verdict"], result["b"]["failed"]) == ("no_regression", 0)
    assert "count in neither rate: B0, B1" in result["cautions"][-1]
    result, _ = compared(thorough("A", 5), runs("B"))
    assert (result["verdict"], result["a"]["failed"]) == ("no_regression", 0)


def test_runs_at_a_hot_gate_or_on_another_station_are_left_out(store):
    hot = runs("B", moved={"idd": 5}, context={"celsius": "50"}, started_at=START - timedelta(1))
    elsewhere = runs("B", 30, moved={"idd": 5}, station="lab")[10:]
    store.save_all(runs("A") + hot + elsewhere + runs("B"))
    result = compare_revisions(store, "A", "B")
    assert (result["regression"], result["b"]["runs"]) == (False, 10)
    assert result["cautions"][0].startswith("30 runs were left out")


def test_runs_with_no_serial_are_pointed_out():
    a = collect("A", [make_run(n, serial=f"A{n}") for n in range(2)])
    b = collect("B", [make_run(n, serial=f"unlabelled-{n}") for n in range(2)])
    [caution] = compare(a, b)["cautions"]
    assert caution.startswith("Runs with no serial")
    assert caution.endswith("on: B.")


def test_revisions_that_nobody_ran_are_answered_with_those_that_were(store):
    store.save(make_run(1, rev="rev-a", simulated=True))
    with pytest.raises(UsageError, match=r"no simulated run .* there are runs of rev-a"):
        compare_revisions(store, "A", "B")
