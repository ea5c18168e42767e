"""Modules whose pin 3 is not connected."""

from pathlib import Path

import pytest

from bench.parts.catalog import load_part
from bench.sim.wiring import Wiring
from tests.electrical.plan import electrical_runner, only_defect, run
from tests.fixture.virtual import open_table


def without_v0(base="jda1602", more=""):
    Path("nc.toml").write_text(f'extends = "{base}"\nid = "nc"\nv0 = false\n{more}', "utf-8")
    return "nc.toml"


@pytest.mark.parametrize(
    ("fixture", "base", "leaky"),
    [("reference", "jda1602", 5e-4), ("direct", "jda1602", 5e-4), ("trimmer", "jhd629", 7e-4)],
)
def test_the_current_is_judged_with_the_ladders_in_it(tmp_path, fixture, base, leaky):
    part = without_v0(base)
    with electrical_runner(tmp_path, fixture=fixture) as runner:
        good = run(runner, part=part)
        (idd,) = [each for each in good.measurements if each.name == "idd"]
        assert (good.verdict, idd.outcome) == ("PASS", "pass")
        assert idd.value > load_part(base).idd.max
        assert only_defect(run(runner, f"idd_high:amps={leaky}", part=part)).kind == "idd_high"


def test_the_ladders_share_of_the_limit_follows_the_part_file(tmp_path):
    with electrical_runner(tmp_path) as runner:
        defect = only_defect(run(runner, part=without_v0(more='bias_ladder = "100 kohm"')))
    assert "above the maximum of 430 µA" in defect.detail


def test_the_v0_channel_is_never_switched_on():
    with open_table(Wiring()) as table, table.unit(without_v0()) as rig:
        rig.light()
        rig.total_current()
        assert table.outputs_on() == [1, 2]
        assert table.bench.circuit.point().vlcd == pytest.approx(4.7, abs=0.05)


def test_the_sweep_is_left_out_and_the_current_curve_is_not(tmp_path):
    with electrical_runner(tmp_path) as runner:
        done = run(runner, part=without_v0(), plan="characterization")
    names = [check.name for check in done.checks]
    assert (done.verdict, "idd_curve" in names, "vlcd_sweep" in names) == ("PASS", True, False)


@pytest.mark.parametrize("fixture", ["reference", "direct"])
def test_without_the_key_the_one_defect_names_it(tmp_path, fixture):
    with electrical_runner(tmp_path, fixture=fixture, in_nest=without_v0()) as runner:
        defect = only_defect(run(runner, part="jda1602"))
    assert (defect.kind, defect.where) == ("pin_open", {"pin": "V0"})
    assert "v0 = false" in defect.detail
