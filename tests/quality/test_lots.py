from collections import Counter
from itertools import product
from typing import get_args

import pytest

from bench.cli.views.lot import fetch_by_scanning
from bench.core.errors import UsageError
from bench.parts.catalog import load_part
from bench.parts.defects import classes_looked_for
from bench.parts.optical import DefectClass
from bench.quality.lots.approval import sign_off
from bench.quality.lots.findings import classes_left_out
from bench.quality.lots.history import resume_supplier, supplier_history
from bench.quality.lots.inspecting import cancel_lot, identify, part_for, run_sample
from bench.quality.lots.model import find_lot
from bench.quality.lots.progress import list_lots, lot_status, sample_unit
from bench.quality.lots.report_data import lot_report_data
from bench.quality.sampling.draw import draw
from bench.quality.selection import PLANS, stands_in_for
from bench.records.model import Waiver
from bench.records.store import Store
from bench.runner.plans import built_in_plans
from tests.quality.support import drawn, inspect, lot_run, new_lot, part


def with_aqls(**aqls):
    usual = part("jhd659")
    inspection = usual.inspection.model_copy(update={"aql": {**usual.inspection.aql, **aqls}})
    return usual.model_copy(update={"inspection": inspection})


def bench_for(store, lot, **first):
    """Stands in for a runner. `first` are the fields of its first run."""

    def run_unit(request):
        run = lot_run(lot, request.serial, **first)
        first.clear()
        store.save(run)
        return run

    return run_unit


def test_each_class_has_its_own_plan(store):
    plans = {name: (p.n, p.ac) for name, p in new_lot(store, size=1000).terms.classes.items()}
    assert plans == {
        **dict.fromkeys(("glass", "pixel", "contrast", "rainbow"), (80, 5)),
        **{"electrical": (80, 1), "dimension": (80, 2), "spot": (80, 3), "bubble": (80, 3)},
    }


def test_a_common_sample_looks_each_class_up_again(store):
    lot = new_lot(store, size=1000, part=with_aqls(electrical=0.4), common_sample=True)
    plans = lot.terms.classes
    assert [(plans[c].n, plans[c].ac) for c in ("electrical", "glass")] == [(125, 1), (125, 7)]


def test_the_draw_is_recorded_repeatable_and_even(store):
    first, second = new_lot(store, "L1", 5000), new_lot(store, "L2", 5000)
    positions = [unit.position for unit in first.terms.draw]
    assert positions == draw(first.terms.seed, 5000, len(set(positions)))
    assert positions != [unit.position for unit in second.terms.draw]
    counts = Counter(position for seed in range(2000) for position in draw(seed, 10, 3))
    assert sorted(counts) == list(range(1, 11))
    assert all(530 < count < 670 for count in counts.values())


@pytest.mark.parametrize(
    ("defects", "units", "decision"),
    [
        ({}, 19, "undecided"),
        ({}, 20, "accepted"),
        ({0: "dot_missing"}, 1, "rejected"),
        ({3: "rainbow"}, 20, "accepted"),
        ({3: "rainbow", 19: "rainbow"}, 20, "rejected"),
        ({3: "rainbow", 4: "low_contrast"}, 20, "accepted"),
        ({7: "spot"}, 20, "rejected"),
        ({8: "spot"}, 20, "accepted"),
        ({20: "dot_missing"}, 21, "accepted"),
    ],
)
def test_decision(store, defects, units, decision):
    lot = new_lot(store)
    inspect(store, lot, defects, units)
    status = lot_status(store, "L1")
    assert status["decision"] == decision
    assert status["failed_units"] == sorted(drawn(lot)[place] for place in defects)


def test_a_unit_counts_once_and_a_retest_washes_nothing_out(store):
    lot = new_lot(store)
    store.save_all(lot_run(lot, drawn(lot)[0], "rainbow") for _ in range(3))
    inspect(store, lot)
    status = lot_status(store, "L1")
    rainbow = status["classes"]["rainbow"]
    assert (rainbow["good"], rainbow["defective"], status["decision"]) == (19, 1, "accepted")
    store.save(lot_run(lot, drawn(lot)[1], "rainbow", plan="acceptance"))
    assert lot_status(store, "L1")["decision"] == "rejected"


@pytest.mark.parametrize(
    "fields",
    [
        {"verdict": "ERROR", "defect": "dot_missing"},
        {"verdict": "ABORTED"},
        {"verdict": "INCOMPLETE"},
        {"plan": "acceptance"},
        {"plan": "characterization"},
        {"plan": "custom"},
        {"part": "jhd629"},
        {"part_hash": "looser limits"},
        {"simulated": False},
        {"purpose": "reference"},
        {"purpose": "reliability", "defect": "dot_missing"},
    ],
)
def test_what_is_neither_good_nor_bad(store, fields):
    lot = new_lot(store)
    inspect(store, lot, units=19)
    store.save(lot_run(lot, drawn(lot)[19], **fields))
    status = lot_status(store, "L1")
    assert (status["decision"], status["waiting"]) == ("undecided", [drawn(lot)[19]])
    store.save(lot_run(lot, drawn(lot)[19]))
    assert lot_status(store, "L1")["decision"] == "accepted"


def test_a_spare_stands_in_for_a_unit_that_died_before_its_other_tests(store):
    lot = new_lot(store, size=1000)
    inspect(store, lot, {5: "supply_short"})
    status = lot_status(store, "L1")
    assert status["classes"]["electrical"]["decision"] == "accepted"
    assert (status["classes"]["spot"]["good"], status["classes"]["spot"]["untested"]) == (79, 1)
    assert (status["decision"], status["waiting"]) == ("undecided", [drawn(lot)[80]])
    store.save(lot_run(lot, drawn(lot)[80]))
    assert lot_status(store, "L1")["decision"] == "accepted"


def test_a_wholly_tested_lot_is_decided_without_spares(store):
    lot = new_lot(store, size=20, part=with_aqls(electrical=6.5, spot=0.1))
    inspect(store, lot, {0: "supply_short"})
    assert lot_status(store, "L1")["decision"] == "accepted"


@pytest.mark.parametrize("plan", ["acceptance", "characterization"])
def test_a_plan_with_no_checklist_claims_nothing_about_glass_or_dimensions(store, plan):
    status = lot_status(store, new_lot(store, plan=plan).name)
    assert status["not_inspected"] == ["dimension", "glass"]
    assert not {"dimension", "glass"} & set(status["classes"])


def test_running_stops_at_an_error_and_resumes(store):
    lot = new_lot(store, size=6)
    run_unit = bench_for(store, lot, verdict="ERROR")
    assert [run.verdict for run in run_sample(store, lot, run_unit)] == ["ERROR"]
    assert [status["lot"] for status in list_lots(store, True, only_open=True)] == ["L1"]
    assert [run.serial for run in run_sample(store, lot, run_unit)] == drawn(lot)
    assert list(run_sample(store, lot, run_unit)) == list_lots(store, True, only_open=True) == []


def test_a_rejected_lot_is_finished_unless_curtailed(store):
    lot = new_lot(store, size=6)
    run_unit = bench_for(store, lot, defect="dot_missing")
    assert len(list(run_sample(store, lot, run_unit, curtail=True))) == 1
    assert len(list(run_sample(store, lot, run_unit))) == 5


def test_a_run_that_cannot_count_does_not_repeat_for_ever(store):
    lot = new_lot(store)
    with pytest.raises(UsageError, match="does not count"):
        list(run_sample(store, lot, bench_for(store, lot, simulated=False)))


def test_the_operator_must_scan_the_drawn_serial(store, capsys):
    lot = new_lot(store, size=None, serials=["001", "002", "003"], packing_list="list.csv")
    first, second, _ = drawn(lot)
    answers = iter([second, "", first, "q"])
    fetch = fetch_by_scanning(store, lot, "dock", lambda prompt: next(answers))
    runs = run_sample(store, lot, bench_for(store, lot), fetch=fetch)
    assert [run.serial for run in runs] == [first]
    assert f"is {first!r}, not {second!r}" in capsys.readouterr().err


def test_a_position_takes_one_serial_and_keeps_its_failures(store):
    lot = new_lot(store)
    first, second = lot.terms.draw[:2]
    store.save_all([lot_run(lot, first.serial, "dot_missing"), lot_run(lot, "KNOWN-GOOD")])
    identify(store, lot, first.position, "A1", station="dock")
    store.save(lot_run(lot, "A1"))
    assert sample_unit(lot_status(store, "L1"), "A1")["verdict"] == "FAIL"
    for unit, serial in ((first, "A2"), (second, "A1"), (second, "KNOWN-GOOD")):
        with pytest.raises(UsageError):
            identify(store, lot, unit.position, serial, station="dock")
    assert sample_unit(lot_status(store, "L1"), "KNOWN-GOOD") is None


def test_a_lot_cannot_be_drawn_again_or_cancelled_to_lose_a_failure(store):
    lot = new_lot(store)
    with pytest.raises(UsageError, match="already opened"):
        new_lot(store)
    inspect(store, lot, {0: "rainbow"}, 1)
    with pytest.raises(UsageError, match="must be finished"):
        cancel_lot(store, lot, "wrong size", station="dock")
    cancel_lot(store, new_lot(store, "L2"), "wrong size", station="dock")
    assert lot_status(store, "L2")["decision"] == "cancelled"


def test_events_may_arrive_in_any_order(store, tmp_path):
    lot = new_lot(store)
    identify(store, lot, lot.terms.draw[0].position, "A1", station="dock")
    with Store(tmp_path / "other") as other:
        other.append(*reversed(store.events("lot")))
        assert lot_status(other, "L1") == lot_status(store, "L1")
        assert lot_status(other, "L1")["waiting"][0] == "A1"


def test_a_supplier_is_tightened_stopped_and_resumed(store):
    def deliver(name, supplier="Acme Co.", **terms):
        lot = new_lot(store, name, 2, supplier, **terms)
        inspect(store, lot, {0: "dot_missing"})
        return {name: plan.inspection for name, plan in lot.terms.classes.items()}

    deliver("L1")
    deliver("L1-again", resubmits="L1")
    deliver("Real", simulated=False)
    deliver("Other", "Bolt")
    assert deliver("L2", "ACME CO")["electrical"] == "normal"
    for number in range(3, 8):
        inspection = deliver(f"L{number}")
        assert (inspection["electrical"], inspection["spot"]) == ("tightened", "normal")
    with pytest.raises(UsageError, match="stopped for electrical"):
        deliver("L8")
    history = supplier_history(store, "acme co", "jhd659", True)
    resume_supplier(store, history, action="New bonding tool", operator="op1", station="dock")
    assert deliver("L8")["electrical"] == "tightened"
    assert not supplier_history(store, "acme co", "jhd659", True).stopped


def test_only_a_rejected_lot_can_be_resubmitted(store):
    inspect(store, new_lot(store, size=2))
    with pytest.raises(UsageError, match="not rejected"):
        new_lot(store, "L2", resubmits="L1")


def test_the_dossier_has_the_approval_points_and_the_waivers(store):
    lot = new_lot(store, size=4)
    inspect(store, lot, {1: "dot_missing"}, 3)
    store.save(lot_run(lot, drawn(lot)[3], waivers=[Waiver(name="rom", reason="agreed")]))
    sign_off(store, lot, operator="op1", station="dock", good=["Viewing angle"])
    report_data = lot_report_data(store, find_lot(store, "L1"))
    points = {point["point"]: point for point in report_data["approval"]["points"]}
    assert (points["displayed_pattern"]["passed"], points["displayed_pattern"]["failed"]) == (3, 1)
    assert points["viewing_angle"]["signed"]["answer"] == "OK"
    assert any("rom was waived" in note for note in report_data["notes"])


def test_a_plan_stands_in_for_another_only_if_it_has_every_check_of_it():
    plans = {name: set(checks) for name, checks in built_in_plans().items()}
    assert set(plans) == set(PLANS)
    for checks in plans.values():  # busy_times is a quick form of these two
        checks |= {"busy_times"} if {"oscillator", "execution_times"} <= checks else set()
    for plan, required in product(plans, repeat=2):
        assert stands_in_for(plan, required) == (plans[plan] >= plans[required])
    for plan, checks in plans.items():
        looked_for = set().union(*map(classes_looked_for, checks))
        assert classes_left_out(plan) == set(get_args(DefectClass)) - looked_for


def test_the_dossier_names_runs_that_were_probably_meant_for_the_lot(store):
    lot = new_lot(store, size=4)
    first, second = drawn(lot)[:2]
    inspect(store, lot)
    assert lot_report_data(store, lot)["notes"] == []
    forgot_the_lot = lot_run(lot, first, "dot_missing").model_copy(update={"lot": None})
    store.save_all([forgot_the_lot, lot_run(lot, second, "dot_missing", part="jhd629")])
    report_data = lot_report_data(store, lot)
    assert report_data["decision"] == "accepted"
    assert report_data["notes"] == [
        "Runs that do not count, having been made as a jhd629: 1.",
        f"Drawn units with a FAIL outside this lot, which does not count: {first}.",
    ]


def test_a_lot_keeps_the_part_file_that_it_was_opened_with(store, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('extends = "jhd659"\nid = "mine"\n', encoding="utf-8")
    opened_with = load_part(str(file))
    lot = new_lot(store, part=opened_with)
    file.write_text('extends = "jhd659"\nid = "mine"\nidd.max = "9 mA"\n', encoding="utf-8")
    for station_part in (None, part("jhd629"), load_part(str(file))):
        assert part_for(lot, station_part).digest == opened_with.digest
