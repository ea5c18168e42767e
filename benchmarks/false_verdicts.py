"""Good units must pass, and a fault of the bench must never decide a verdict."""

import argparse
from collections import Counter

import numpy as np

from bench.hardware.protocols import Frame
from bench.parts.catalog import PART_IDS
from bench.records.model import CheckResult, Defect, Measurement
from bench.records.request import RunRequest
from bench.runner.listener import Listener
from bench.runner.runner import Runner
from bench.sim.fault_kinds.links import TRANSIENT_FAULTS
from bench.sim.faults import BENCH_FAULTS
from benchmarks.virtual_line import each_case

LASTING_FAULTS = [name for name in BENCH_FAULTS if name not in TRANSIENT_FAULTS]
INCOMING_SHARE = 10  # one unit in this many gets the longer plan


class LastData(Listener):
    """When, by the bench's clock, the last frame was exposed and the last check ended."""

    def __init__(self, runner: Runner) -> None:
        assert runner.virtual
        self._clock = runner.virtual.clock
        self.frame = self.check = 0.0

    def frame_taken(self, frame: Frame) -> None:
        self.frame = frame.taken_at

    def saved(self, item: Measurement | Defect | CheckResult) -> None:
        self.check = self._clock.now()


def unit(number: int, seed: int, faults: tuple[str, ...] = ()) -> RunRequest:
    plan = "incoming" if number // len(PART_IDS) % INCOMING_SHARE == 1 else "acceptance"
    return RunRequest(part=PART_IDS[number % len(PART_IDS)], plan=plan, seed=seed, faults=faults)


def command(request: RunRequest) -> str:
    faults = "".join(f" --fault {fault}" for fault in request.faults)
    return f"run {request.plan} --part {request.part} --seed {request.seed}{faults}"


def judge_good(runner: Runner, request: RunRequest) -> tuple[str, str, float]:
    run = runner.run(request)
    trouble = run.error or run.defects or run.facts["violations"] or run.verdict != "PASS"
    length = max(check.started_s + check.duration_s for check in run.checks) if run.checks else 0.0
    return run.verdict, f"{command(request)}: {run.verdict} {trouble}" if trouble else "", length


def judge_struck(runner: Runner, request: RunRequest) -> tuple[str, str]:
    assert runner.virtual
    runner.listener = last = LastData(runner)
    run = runner.run(request)
    name = request.faults[0].partition(":")[0]
    struck = runner.virtual.world.strikes_at(name) or 0.0
    data_until = last.frame if name.startswith("camera") else last.check
    if run.verdict == "PASS" and struck < data_until:
        return "PASS on later data", command(request)
    if run.verdict not in ("PASS", "ERROR") or run.facts["violations"]:
        return run.verdict, f"{command(request)}: {run.defects} {run.facts['violations']}"
    return run.verdict, ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000, help="good units, at least 10")
    parser.add_argument("--moments", type=int, default=20, help="for each fault of the bench")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)

    good = [unit(n, int(rng.integers(2**31))) for n in range(max(10, options.units))]
    results = each_case(judge_good, good, options.jobs)
    plans = dict(Counter(request.plan for request in good))
    print(f"{len(good)} good units {plans}: {dict(Counter(str(r[0]) for r in results))}")
    wrong = [result[1] for result in results if result[1]]

    lengths = {(r.part, r.plan): result[2] for r, result in zip(good, results, strict=True)}
    struck = []
    for name in LASTING_FAULTS:
        for n in range(options.moments):
            like = unit(n, 0)
            moment = rng.uniform(0, lengths[like.part, like.plan])
            struck.append(unit(n, int(rng.integers(2**31)), (f"{name}:at={moment:.4f}",)))
    verdicts = each_case(judge_struck, struck, options.jobs) if struck else []
    for name in LASTING_FAULTS:
        own = [v for r, v in zip(struck, verdicts, strict=True) if r.faults[0].startswith(name)]
        print(f"{name:<20}{dict(Counter(str(verdict) for verdict, _ in own))}")
    print("A PASS is a run whose last frame or check came before the fault.")
    wrong += [said for _, said in verdicts if said]
    for said in wrong:
        print("WRONG", said)
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
