"""Units near several limits at once, under other cameras: do they pass, and hide no fault?"""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.faults import MODULE_FAULTS, random_fault
from bench.station.virtual import module_spec
from benchmarks.fault_matrix import LEFT_TO_INCOMING, OPERATOR_ONLY, Case, is_right, limits, outcome
from benchmarks.good_units import INCOMING_EVERY
from benchmarks.virtual_line import each_camera


def weaknesses(part: Part, rng: np.random.Generator) -> dict[str, str]:
    """About half of the part's values, each 5% (electrical) or 15% (optical) inside its limit."""
    return {
        key.partition(":")[0]: f"{key}={limit * (1 - step):.5g}"
        for key, limit, step, _ in limits(part)
        if rng.random() < 0.5
    }


def units(part: Part, pairs: int, rng: np.random.Generator) -> Iterator[tuple[Case, list[str]]]:
    """Each weak unit as it is, and then with a fault."""
    for _ in range(pairs):
        plan = "acceptance" if rng.integers(INCOMING_EVERY) else "incoming"
        left = OPERATOR_ONLY | (LEFT_TO_INCOMING if plan == "acceptance" else {"slow_response"})
        name = str(rng.choice([name for name in MODULE_FAULTS if name not in left]))
        weak, seed = weaknesses(part, rng), int(rng.integers(2**31))
        fault = random_fault(name, module_spec(part), rng)
        yield Case(part.id, plan, fault, seed, breaks_limits=False), list(weak.values())
        yield Case(part.id, plan, fault, seed), [*(weak[n] for n in weak if n != name), fault]


def run_units(pairs: int, runner: Runner, camera: int) -> list[tuple[Case, str, str]]:
    rng, results = np.random.default_rng(camera), []
    for part in map(load_part, PART_IDS):
        for case, faults in units(part, pairs, rng):
            request = RunRequest(part=part.id, plan=case.plan, faults=faults, seed=case.seed)
            said = f"camera_seed {camera}: run {case.plan} --part {part.id} --seed {case.seed}"
            said += "".join(f" --fault {fault}" for fault in faults)
            results.append((case, outcome(runner.run(request), case), said))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cameras", type=int, default=20)
    parser.add_argument("--first-camera", type=int, default=1)
    parser.add_argument("--pairs", type=int, default=5, help="for each camera and part")
    options = parser.parse_args()
    cameras = range(options.first_camera, options.first_camera + options.cameras)
    results = list(each_camera(partial(run_units, options.pairs), cameras))
    for case, result, said in results:
        if not is_right(case, result):
            print(f"{said}\n      {result}")
    weak = [result for case, result, _ in results if not case.breaks_limits]
    faulty = [(case, result) for case, result, _ in results if case.breaks_limits]
    named, missed = sum(is_right(*each) for each in faulty), [r for _, r in faulty].count("passed")
    print(f"Weak units that pass: {weak.count('passed')} of {len(weak)}")
    print(f"With a fault: {named} of {len(faulty)} named, and {missed} passed")
    return 0 if set(weak) == {"passed"} and not missed else 1


if __name__ == "__main__":
    raise SystemExit(main())
