"""The electrical checks of a plan, through the runner, with the optical ones waived."""

from contextlib import contextmanager

from bench.records.request import RunRequest
from bench.runner.runner import Runner
from benchmarks.no_camera import OPTICAL
from tests.support import virtual_station


@contextmanager
def electrical_runner(reports, **virtual):
    waivers = dict.fromkeys(OPTICAL, "no camera")
    with Runner(virtual_station({"waivers": waivers}, camera=False, **virtual), reports) as runner:
        yield runner


def run(runner, *faults, part="jhd659", plan="acceptance", seed=1):
    """One unit, on a station that has rested. The bench must cause no violation outside a shmoo."""
    runner.virtual.clock.sleep(1.0)
    done = runner.run(RunRequest(part=part, plan=plan, faults=faults, seed=seed))
    excused = {"pulse_width"} if plan == "characterization" else set()
    assert [v for v in runner.virtual.violations if v.kind not in excused] == []
    return done


def only_defect(done):
    assert done.verdict == "FAIL", done.error
    (defect,) = done.defects
    return defect
