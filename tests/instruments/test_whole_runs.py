"""Unruly instruments, as a whole run meets them."""

import numpy as np
import pytest

from bench.records.request import RunRequest
from bench.runner.listener import Listener
from bench.runner.runner import Runner
from benchmarks import unruly_instruments as sweep
from benchmarks.no_camera import no_camera_runner
from tests.support import outputs_on, virtual_station


@pytest.mark.parametrize("model", sweep.MODELS)
def test_a_seeded_sample_of_lost_repeated_and_late_commands(model):
    rng = np.random.default_rng(sweep.MODELS.index(model))
    with sweep.station_with(model) as runner:
        count = sweep.commands_in_a_run(runner, model)
        for kind in ("drop", "repeat", str(rng.choice(sweep.KINDS[2:]))):
            unit = str(rng.choice(sweep.units_for(model)))
            case = sweep.Case(model, kind, int(rng.integers(count)), unit)
            assert sweep.judge(runner, case)[1] == ""


def test_the_operator_is_warned_of_a_hung_supply_before_the_retries():
    class Watcher(Listener):
        def warned(self, message):
            warnings.append((message, -runner.virtual.supply.upset.after))

    warnings = []
    with sweep.station_with("DP832") as runner:
        runner.listener = Watcher()
        run, upset = sweep.take(runner, sweep.Case("DP832", "hang", 45))
    [(message, commands_lost)] = warnings
    assert "by hand" in message
    assert commands_lost <= 2 < -upset.after
    assert (run.verdict, "switch it off" in run.error.fix) == ("ERROR", True)


@pytest.mark.parametrize("device", ["ft232h", "supply", "meter"])
def test_a_device_that_was_replugged_between_units_costs_no_run(device):
    with no_camera_runner() as runner:
        assert runner.run(RunRequest()).verdict == "PASS"
        if device == "ft232h":
            runner.virtual.circuit.chip.replug()
        else:
            getattr(runner.virtual, device).drop_connections()
        assert runner.run(RunRequest()).verdict == "PASS"


@pytest.mark.parametrize(("ending", "verdict"), [("pass", "PASS"), ("1 / 0", "ERROR")])
def test_an_output_that_a_users_test_switched_on_ends_off(tmp_path, ending, verdict):
    test = tmp_path / "test_spare.py"
    test.write_text(
        f"def test_spare(supply):\n    supply.channel(3).switch_on(3.3, 0.01, 4)\n    {ending}\n",
        "utf-8",
    )
    with Runner(virtual_station(camera=False, fixture="trimmer"), tmp_path, tests=[test]) as runner:
        run = runner.run(RunRequest(plan="custom"))
        assert any("OUTP 1,(@3)" in line for line in runner.virtual.supply.twin.received)
        assert (run.verdict, outputs_on(runner.virtual)) == (verdict, [])
