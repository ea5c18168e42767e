"""The whole product on the virtual bench: good units, each fault, and the two ways to run."""

import subprocess
import sys
from pathlib import Path

import pytest

from bench.parts.catalog import PART_IDS
from bench.records.request import RunRequest
from bench.runner.plans import built_in_plans
from bench.runner.runner import Runner
from bench.sim.fault_kinds.links import TRANSIENT_FAULTS
from bench.sim.faults import BENCH_FAULTS, MODULE_FAULTS
from bench.station.virtual import checked_faults
from benchmarks.fault_matrix import LEFT_TO_INCOMING, OPERATOR_ONLY, Case, judge
from tests.support import ROOT, lcdbench, outputs_on, virtual_station


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    with Runner(virtual_station(), tmp_path_factory.mktemp("reports")) as warm:
        yield warm


@pytest.mark.parametrize("part", PART_IDS)
def test_a_good_unit_passes_with_no_violation(part):
    result = lcdbench("run", "--part", part, "--serial", "A1", "--json")
    run = result.json
    assert (result.code, run["verdict"], run["defects"]) == (0, "PASS", [])
    assert (run["format"], run["part"], run["serial"], run["simulated"]) == (1, part, "A1", True)
    assert run["facts"]["violations"] == []
    assert [check["name"] for check in run["checks"]] == built_in_plans()["acceptance"]
    named = {"idd", "idd_total", "led_current", "led_forward_voltage", "contrast_ratio"}
    assert named | {"backlight_uniformity"} <= {m["name"] for m in run["measurements"]}
    assert all(m["source"] for m in run["measurements"] if m["outcome"] == "pass")
    assert lcdbench("runs", run["run_id"], "--json").json == run
    assert list(Path("reports/runs", run["run_id"], "allure-results").glob("*-result.json"))


def test_characterization_has_the_remaining_fixed_names(runner):
    run = runner.run(RunRequest(plan="characterization"))
    assert run.verdict == "PASS"
    assert all(run.value(name) for name in ("rise_time", "fall_time", "fosc", "vdd_min_working"))


@pytest.mark.parametrize("name", MODULE_FAULTS)
def test_each_module_fault_is_named_at_its_place(runner, name):
    part = runner.config.load_part(
        "jda1602" if name in ("slow_response", "vlcd_window") else "jhd659"
    )
    plan = "incoming" if name in LEFT_TO_INCOMING | OPERATOR_ONLY else "acceptance"
    [fault] = checked_faults(part, (name,))
    assert judge(runner, Case(part.id, plan, fault, seed=5)) in ("named", "candidate")
    assert outputs_on(runner.virtual) == []


@pytest.mark.parametrize(("part", "amps"), [("jhd162a", 0.035), ("jhb1602i", 0.057)])
def test_a_bright_backlight_within_its_limit_does_not_dazzle_the_camera(runner, part, amps):
    run = runner.run(RunRequest(part=part, faults=(f"led_current:amps={amps}",)))
    assert (run.verdict, run.value("led_current")) == ("PASS", pytest.approx(amps, rel=0.02))


def test_a_part_of_one_row_passes(runner):
    Path("one.toml").write_text('extends = "jhd659"\ngeometry.rows = 1', encoding="utf-8")
    assert runner.run(RunRequest(part="one.toml")).verdict == "PASS"


@pytest.mark.parametrize("name", [n for n in BENCH_FAULTS if n not in TRANSIENT_FAULTS])
def test_each_bench_fault_is_an_error_and_the_next_unit_passes(runner, name):
    run = runner.run(RunRequest(faults=(f"{name}:at=0.3",)))
    assert (run.verdict, run.defects) == ("ERROR", ())
    assert run.error.link == name.partition("_")[0].replace("usb", "ft232h")
    assert run.error.fix
    assert outputs_on(runner.virtual) == [] or "could not be proven off" in run.error.fix
    assert runner.run(RunRequest()).verdict == "PASS"


def test_the_terminal_shows_the_defect_and_says_simulated():
    result = lcdbench("run", "--fault", "idd_high:amps=0.0009", "--serial", "[red]A[/red]")
    assert result.code == 1
    assert "idd_high" in result.out
    assert " FAIL  SIMULATED  jhd659  [red]A[/red] " in result.out


@pytest.mark.parametrize(
    ("arguments", "code", "verdict"),
    [
        ([], 0, "PASS"),
        (["--fault", "led_open"], 1, "FAIL"),
        (["--fault", "usb_unplug"], 3, "ERROR"),
        (["-k", "logic_current"], 4, "INCOMPLETE"),
    ],
)
def test_pytest_testplans_does_the_same_job(arguments, code, verdict):
    command = [sys.executable, "-m", "pytest", ROOT / "testplans", "-pno:cacheprovider", "--seed=3"]
    done = subprocess.run([*command, *arguments], capture_output=True, text=True, check=False)
    [summary] = lcdbench("runs", "--json").json
    assert (done.returncode, summary["verdict"]) == (code, verdict)
    assert f"{verdict}  SIMULATED" in done.stdout
    if verdict == "PASS":
        by_pytest = lcdbench("runs", summary["run_id"], "--json").json["measurements"]
        assert by_pytest == lcdbench("run", "--seed", "3", "--json").json["measurements"]
