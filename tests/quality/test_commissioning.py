"""`lcdbench commission`: its statistics, its proposals and the part file that it writes."""

import random
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.parts.catalog import load_part
from bench.quality.commissioning.limits import part_limits, propose
from bench.quality.commissioning.spread import Spread, outliers
from bench.records.model import CheckResult, Measurement
from benchmarks.commissioning import POPULATIONS, true_false_rejects
from tests.quality.support import command
from tests.records.factory import make_defect, make_run
from tests.support import lcdbench

LIMITS = """extends = "jhd162a"
[optics]
rainbow = { max = 0.03, source = "assumed: no figure" }
colour_shift = { max = 0.03, source = "assumed: no figure" }
contrast_evenness = { min = 0.6, typ = 0.7, source = "assumed: none either" }
"""
# The measurement's check and limit, and the mean and standard deviation of good units.
GOOD = {
    "idd": ("logic_current", "idd", 2e-4, 1e-5),
    "led_current": ("backlight", "led.current", 0.02, 5e-4),
    "contrast_evenness": ("contrast", "optics.contrast_evenness", 0.9, 0.01),
    "rainbow": ("colour", "optics.rainbow", 0.01, 0.001),
    "colour_shift": ("colour", "optics.colour_shift", 0.004, 0.002),
    "brightness": ("colour", None, 1.0, 0.04),
}
_numbers = count()


@pytest.fixture
def add(store):
    """Saves units of a lot. A keyword gives a measurement's mean, or a field of the run."""
    Path("mine.toml").write_text(LIMITS, encoding="utf-8")
    part = load_part("mine.toml")
    limits = dict(part_limits(part))

    def measured(name, value):
        limit = limits.get(GOOD[name][1])
        if limit is None:
            return Measurement(name=name, value=value, outcome="info", check=GOOD[name][0])
        inside = (limit.min or -1) <= value <= (limit.max or 9)
        judged = limit.model_dump(include={"min", "max", "source"}) | {"unit": limit.unit}
        outcome = "pass" if inside else "fail"
        return Measurement(name=name, value=value, outcome=outcome, check=GOOD[name][0], **judged)

    def add(lot, units=1, defects=(), **given):
        rng = random.Random(lot)
        means = {name: given.pop(name, row[2]) for name, row in GOOD.items()}
        for unit in range(units):
            noise = {name: rng.gauss(0, row[3]) * (units > 1) for name, row in GOOD.items()}
            taken = [measured(name, abs(means[name] + noise[name])) for name in GOOD]
            found = [make_defect(m.name, check=m.check) for m in taken if m.outcome == "fail"]
            found += defects
            fields = {
                "serial": f"{lot}{unit}",
                "lot": lot,
                "part": part.id,
                "part_hash": part.digest,
                "simulated": False,
                "measurements": taken,
                "checks": [CheckResult(name=c, outcome="fail") for c in {d.check for d in found}],
            }
            store.save(make_run(next(_numbers), defects=found, **fields | given))

    return add


def commission(*more):
    code, result = command("commission", "--part", "mine.toml", "--lot", "G", *more)
    return code, result, load_part(result["part_file"]) if "part_file" in result else None


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch, request):
    if "demo" not in request.node.name:
        monkeypatch.setattr("bench.reporting.commissioning.MAX_PLOTS", 0)


@pytest.mark.parametrize(("n", "share", "factor"), [(10, 0.001, 5.203), (30, 0.01, 3.064)])
def test_tolerance_factors_are_the_tabled_ones(n, share, factor):
    assert Spread(n, 0, 1).tolerance_bound(share) == pytest.approx(factor, abs=0.001)


def test_proposals_keep_their_promise_on_normal_units():
    tightened = true_false_rejects(POPULATIONS["normal"], 10, 1000, 300)
    loosened = true_false_rejects(POPULATIONS["normal"], 10, 10, 300)
    assert np.mean(tightened <= 0.001) >= 0.95
    assert 0.0002 < loosened.mean() < 0.003


def test_tightening_allows_for_a_skewed_measurement():
    skewed = POPULATIONS["Rayleigh, as a colour distance"]
    assert np.mean(true_false_rejects(skewed, 10, 1000, 200) <= 0.001) >= 0.95


def test_two_outliers_do_not_hide_each_other():
    values = np.random.default_rng(1).normal(size=12)
    assert outliers(values) == []
    values[[3, 7]] = 20, 21
    assert sorted(outliers(values)) == [3, 7]


@given(st.integers(0, 999), st.floats(5, 20), st.lists(st.floats(0, 30), max_size=4))
def test_no_proposal_lets_in_a_bad_unit_or_shuts_out_a_good_one(seed, present, bad):
    good = np.random.default_rng(seed).normal(10, 1, 10)
    limit = propose(present, [good], bad, share=0.001).value
    assert all(value > limit for value in bad if value > present)
    assert all(value <= limit for value in good if value <= present)


def test_only_assumed_limits_change(add):
    add("G", 12, rainbow=0.035)
    code, result, new = commission()
    old = load_part("mine.toml")
    before = dict(part_limits(old))
    changed = {key for key, limit in part_limits(new) if limit != before[key]}
    assert changed == {row[1] for row in GOOD.values()} - {"idd", None}
    assert (code, new.id, new.led.ratings) == (0, old.id, old.led.ratings)
    assert 0.037 < new.optics.rainbow.max < 0.042
    assert 0.82 < new.optics.contrast_evenness.min < 0.88
    assert 0.021 < new.led.current.max < 0.024
    assert new.optics.rainbow.source.startswith("assumed: commissioned on 12 known-good units")
    assert result["false_rejects"]["present"] > 0.99 > 0.005 > result["false_rejects"]["proposed"]
    assert (result["good_units_failing"], result["warnings"]) == ([], [])


def test_good_units_that_break_the_datasheet_are_reported_and_the_limit_stays(add):
    add("G", 10, idd=7e-4)
    _, result, new = commission()
    assert new.idd == load_part("jhd162a").idd
    assert "10 of 10 good units break the limit on idd of ≤ 400 µA" in result["warnings"][0]
    assert len(result["good_units_failing"]) == 10


def test_loosening_stops_short_of_a_bad_unit(add):
    add("G", 10, rainbow=0.035)
    add("B", rainbow=0.038)
    code, result, new = commission("--bad-lot", "B")
    assert new.optics.rainbow.max < 0.038
    assert (code, result["bad_units"][0]["rejected_for"]) == (0, ["rainbow"])


def test_a_limit_stays_where_good_and_bad_overlap(add):
    add("G", 10, rainbow=0.035)
    add("B", rainbow=0.035)
    _, result, new = commission("--bad", "B0")
    assert new.optics.rainbow.max == 0.03
    assert "Good units that would still fail" in result["warnings"][-1]


def test_a_bad_unit_that_passes_today_draws_the_limit_in(add):
    add("G", 10)
    add("B", rainbow=0.02)
    code, result, _ = commission("--bad-lot", "B")
    [unit] = result["bad_units"]
    assert (code, unit["verdict"], unit["rejected_for"]) == (0, "PASS", ["rainbow"])


def test_a_bad_unit_that_nothing_catches_is_named_everywhere(add):
    add("G", 10)
    add("B", defects=[make_defect()])
    add("B", idd=3.5e-4)  # its dot came back
    code, result, _ = commission("--bad-lot", "B")
    assert code == 1
    for text in (result["warnings"][0], *map(read, (result["part_file"], result["report"]))):
        assert "B0 WOULD NOT FAIL" in text
        assert "idd is 350 µA" in text


def read(name):
    return Path(name).read_text(encoding="utf-8")


def test_a_bad_unit_among_the_good_loosens_nothing(add):
    add("G", 11)
    add("G", serial="ODD", rainbow=0.08)
    _, result, new = commission()
    assert new.optics.rainbow.max == 0.03
    assert any("in rainbow: ODD" in warning for warning in result["warnings"])
    assert commission("--bad", "ODD")[2].optics.rainbow.max < 0.02


def test_the_led_is_never_allowed_beyond_its_rating(add):
    add("G", 10, led_current=0.0595)
    assert commission()[2].led.current.max == 0.06


def test_a_typical_figure_outside_the_proposal_is_dropped(add):
    add("G", 10)
    assert commission()[2].optics.contrast_evenness.typ is None


def test_the_leds_maximum_stays_at_or_above_the_current_that_is_applied(add):
    add("G", 10, led_current=0.01)
    led = commission()[2].led
    assert led.current.max == led.rated_current == 0.02


def test_a_reference_unlike_the_rest_is_named_and_its_measurements_keep_their_limits(add):
    add("G", 10, colour_shift=0.035, brightness=0.6)
    add("R", purpose="reference", contrast_evenness=0.7)
    _, result, new = commission()
    unlike = {found["name"] for found in result["reference"]["unlike"]}
    assert unlike == {"colour_shift", "brightness", "contrast_evenness"}
    assert result["warnings"][0].startswith("The reference unit R0 is unlike the rest")
    assert new.optics.colour_shift.max == 0.03


def test_a_typical_reference_draws_no_warning(add):
    add("G", 12, rainbow=0.012)
    add("R", purpose="reference", rainbow=0, colour_shift=0)
    assert commission()[1]["reference"] == {"serial": "R0", "unlike": []}


def test_virtual_runs_never_count_with_real_ones(add):
    add("G", 6)
    add("G", 12, simulated=True)
    add("B", simulated=True)
    assert "these runs are of 6" in commission()[1]["error"]["message"]
    assert "no real run has measured lot 'B'" in commission("--bad-lot", "B")[1]["error"]["message"]
    _, result, new = commission("--simulated")
    assert (result["good_units"], "SIMULATED" in new.optics.rainbow.source) == (12, True)


def test_retests_and_other_spellings_of_a_serial_are_one_unit(add):
    add("G", 9)
    add("G", serial="g3")
    assert "these runs are of 9" in commission()[1]["error"]["message"]


def test_no_file_is_overwritten_and_one_in_another_folder_finds_its_base(add):
    add("G", 10)
    assert commission()[1]["part_file"] != commission()[1]["part_file"]
    assert commission("--write", "mine.toml")[0] == 2
    Path("parts").mkdir()
    assert commission("--write", "parts/new.toml")[2].optics.rainbow.max < 0.03


def test_the_demo_writes_a_part_file_that_run_judges_by():
    code, result = command("commission", "--demo")
    assert code == 0
    assert [bool(unit["rejected_for"]) for unit in result["bad_units"]] == [True] * 3
    run = lcdbench("run", "--part", result["part_file"], "--seed", "1", "--json").json
    taken = {m["name"]: m for m in run["measurements"]}
    changed = [proposal for proposal in result["proposals"] if proposal["changed"]]
    assert (run["verdict"], bool(changed)) == ("PASS", True)
    for proposal in changed:
        used = taken[proposal["measurements"][0]]
        assert [used[side] for side in ("min", "max")] == [
            proposal["proposed"][side] for side in ("min", "max")
        ]
