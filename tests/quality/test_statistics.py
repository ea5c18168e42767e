import json
from datetime import timedelta

import numpy as np
import pytest

from bench.quality.statistics.capability import capability
from bench.quality.statistics.control import individuals_chart, proportion_chart
from bench.quality.statistics.measurements import Column, describe
from bench.quality.statistics.overview import statistics
from bench.quality.statistics.yields import shift_yield
from bench.records.filter import RunFilter
from tests.quality.support import command
from tests.records.factory import START, make_defect, make_run


def save(store, *histories):
    """Each history is one unit's runs, as verdicts or as fields."""
    runs = [
        {"serial": f"U{unit}", **({"verdict": run} if isinstance(run, str) else run)}
        for unit, history in enumerate(histories)
        for run in history
    ]
    store.save_all(make_run(number, **fields) for number, fields in enumerate(runs))


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        (["PASS", "PASS"], (1, 1, 1)),
        (["FAIL", "FAIL", "PASS"], (1, 0, 1)),
        (["PASS", "FAIL"], (1, 1, 0)),
        (["ERROR", "INCOMPLETE", "PASS"], (1, 1, 1)),
        (["FAIL", "ERROR"], (1, 0, 0)),
        (["PASS", {"verdict": "FAIL", "context": {"gate": "hot"}}, "PASS"], (1, 0, 1)),
        (["ABORTED"], (0, 0, 0)),
        (["PASS", {"verdict": "FAIL", "plan": "incoming"}, "PASS"], (1, 0, 0)),
        (["FAIL", {"plan": "incoming"}], (1, 0, 1)),
        (["FAIL", {"plan": "custom"}], (1, 0, 0)),
        ([{"purpose": "reference"}, {"purpose": "reliability"}], (0, 0, 0)),
        (["FAIL", {"simulated": False}], (1, 1, 1)),
    ],
)
def test_yield_counts_units(store, history, expected):
    save(store, history)
    found = statistics(store, sections=["yield"])["yield"]
    assert (found["units"], found["first_pass"], found["final_pass"]) == expected


def test_a_retest_in_the_next_shift_is_no_first_pass(store):
    save(store, ["FAIL", "PASS"], ["PASS"], ["FAIL"])
    found = shift_yield(store, START + timedelta(minutes=1), simulated=True, station="line-1")
    assert (found["units"], found["first_pass_yield"]) == (2, 0.5)


def test_pareto_and_heat_map_count_a_unit_once(store):
    dot = {"defects": [make_defect(row=1, col=3, x=2, y=5)]}
    segment = {"defects": [make_defect("segment_open", row=1, col=3, x=2)]}
    common = {"defects": [make_defect("common_open", row=0, y=7)]}
    save(store, [dot, dot], [dot], [segment], [common], [dot | {"verdict": "ERROR"}])
    result = statistics(store)
    bars = [(bar["kind"], bar["units"], bar["cumulative"]) for bar in result["pareto"]]
    assert bars == [("dot_missing", 2, 0.5), ("common_open", 1, 0.75), ("segment_open", 1, 1)]
    expected = np.zeros((16, 80), int)
    expected[7, :], expected[8:, 17], expected[13, 17] = 1, 1, 3
    assert result["heat_maps"][0]["counts"] == expected.tolist()


def test_capability_takes_each_units_first_value_and_keeps_parts_apart(store):
    def idd(value, **fields):
        return {"values": {"idd": value}, **fields}

    other = [[idd(value, part="jhd629")] for value in (1e-4, 2e-4)]
    save(store, [idd(7e-4), idd(3e-4)], [idd(3e-4)], [idd(2e-4)], *other)
    status, result = command("stats", "capability", "idd")
    assert status == 0
    assert [(m["part"], m["n"]) for m in result["measurements"]] == [("jhd629", 2), ("jhd659", 3)]
    found = result["measurements"][1]
    assert found["ppk"] == pytest.approx(2e-4 / (3 * np.std([7e-4, 3e-4, 2e-4], ddof=1)))
    assert found["cpk"] == pytest.approx(2e-4 / (3 * 2.5e-4 / 1.128))
    assert (found["cp"], found["outside_limits"]) == (None, 1)
    status, result = command("stats", "chart", "iddd")
    assert (status, "did you mean 'idd'" in result["error"]["message"]) == (2, True)


def test_drift_lowers_ppk_but_not_cpk_and_skew_is_mentioned():
    rng = np.random.default_rng(0)
    drifting = capability(rng.normal(0, 1, 5000) + np.linspace(-3, 3, 5000), -6, 6)
    assert (drifting["cpk"], drifting["ppk"]) == pytest.approx((2, 1), rel=0.05)
    assert capability(rng.normal(0, 1, 5000), -6, 6)["cautions"] == []
    assert capability(rng.exponential(1, 5000), None, 6)["cautions"] == ["not normally distributed"]
    assert capability([0.1] * 3, 0, 1)["cpk"] is None


@pytest.mark.parametrize(
    ("rule", "ending"),
    [
        ("beyond_limits", [0.9, 4]),
        ("range", [1.9, -1.9]),
        ("two_of_three", [-2.4, 0.1, -2.4]),
        ("four_of_five", [1.5, 1.5, -0.2, 1.5, 1.5]),
        ("shift", [0.3] * 9),
        ("trend", [0.5, 0.4, 0.2, -0.2, -0.4, -0.5]),
    ],
)
def test_each_rule_signals_at_the_point_that_completes_it(rule, ending):
    chart = individuals_chart([0.564, -0.564] * 500 + ending)  # sigma is 1
    assert {name: n for name, n in chart["signals"].items() if n} == {rule: 1}
    assert chart["points"][-1]["rules"] == [rule]


# Montgomery's piston rings, as the R package qcc carries them: the first 25 samples of five, in
# micrometres from 74 mm. The figures expected are those of qcc and of its Python port, mistat.
PISTON_RINGS = """
30 2 19 -8 8    -5 -8 1 11 4    -12 24 21 5 2   2 -4 -7 15 9    -8 7 15 -11 14
9 -6 -3 -15 -7  -5 6 -6 0 5     -15 3 -7 15 -12 8 -5 9 5 4      -2 0 -10 7 -5
-6 -2 -6 -5 -10 4 0 7 0 -4      -17 2 -2 -3 12  6 -33 -6 0 -16  12 14 -2 -1 7
0 -16 5 -2 -4   -6 12 -14 5 7   6 10 18 3 0     -16 2 3 5 -3    0 10 13 20 3
-12 1 9 5 -4    4 -1 -10 6 9    10 -11 -10 9 14 15 8 -7 0 10    -18 -16 -5 17 13
"""
RINGS = [f"{74 + int(offset) / 1000:.3f}" for offset in PISTON_RINGS.split()]
LONG = "diameter,sample\n" + "".join(f"{v},{n // 5 + 1}\n" for n, v in enumerate(RINGS))
WIDE = "Subgroup,X1,X2,X3,X4,X5,Mean\n" + "".join(
    f"{n + 1},{','.join(RINGS[5 * n : 5 * n + 5])},74\n" for n in range(25)
)


@pytest.mark.parametrize(
    ("text", "options"), [(LONG, ["--subgroup", "5"]), (LONG, ["--subgroup", "Sample"]), (WIDE, [])]
)
def test_the_piston_rings_agree_with_qcc(tmp_path, text, options):
    (tmp_path / "rings.csv").write_text(text, encoding="utf-8")
    limits = ["--column", "diameter", "--min", "73.95", "--max", "74.05"]
    [found] = command("stats", "chart", "rings.csv", *limits, *options)[1]["measurements"]
    assert (found["mean"], found["sd_within"]) == pytest.approx((74.00118, 0.009785039), 1e-7)
    assert (found["cp"], found["cpk"]) == pytest.approx((1.703, 1.663), abs=5e-4)
    point = found["subgroups"]["points"][0]
    assert (point["lcl"], point["ucl"]) == pytest.approx((73.98805, 74.0143), abs=1e-5)
    limits = point["r_lcl"], point["r_centre"], point["r_ucl"]
    assert limits == pytest.approx((0, 0.02276, 0.04812533), abs=1e-6)
    assert not any(found["subgroups"]["signals"].values())


@pytest.mark.parametrize("sizes", [(4, 5, 1, 3), (40, 400)])
def test_subgroups_of_any_size_tell_a_shifted_mean_from_a_wider_spread(sizes):
    rng = np.random.default_rng(0)
    groups = [rng.normal(0, 1, sizes[n % len(sizes)]) for n in range(200)]
    groups[100] += 4
    groups[121] = np.linspace(-7, 7, len(groups[121]))
    labels = [str(n) for n, group in enumerate(groups) for _ in group]
    found = describe(Column("x", "", values=np.concatenate(groups), groups=labels))
    rules = [point["rules"] for point in found["subgroups"]["points"]]
    assert ("beyond_limits" in rules[100], "range" in rules[121]) == (True, True)
    assert sum("range" in each for each in rules) <= 5
    assert found["sd_within"] == pytest.approx(1, abs=0.1)


def test_stored_units_form_subgroups_by_lot(store):
    for number, idd in enumerate([3.0, 4.0, 3.2, 4.2]):
        store.save(make_run(number, lot=f"L{number % 2}", values={"idd": idd * 1e-4}))
    [found] = statistics(store, names=["idd"], subgroup="lot")["measurements"]
    assert [point["label"] for point in found["subgroups"]["points"]] == ["L0", "L1"]
    assert found["sd_within"] == pytest.approx(2e-5 / 1.128)
    assert command("stats", "chart", "idd", "--subgroup", "station")[0] == 2


def test_the_failure_chart_finds_a_bad_stretch():
    failed = [unit % 50 == 0 or 1000 <= unit < 1010 for unit in range(2000)]
    assert [p["last_unit"] for p in proportion_chart(failed)["points"] if p["signal"]] == [1040]


def test_the_result_does_not_grow_with_the_data():
    def size(n):
        values = np.random.default_rng(0).normal(0, 1, n)
        return len(json.dumps(describe(Column("idd", "A", values=values))))

    assert size(100_000) < 1.1 * size(1000)


def test_an_empty_store_has_no_yield_rather_than_a_perfect_one(store):
    result = statistics(store, RunFilter(lot="none"))
    assert (result["yield"]["first_pass_yield"], result["measurements"]) == (None, [])
