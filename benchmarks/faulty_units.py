"""The units of `good_units`, each with a fault: none may pass the plan that covers it."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from bench.parts.catalog import PART_IDS, load_part
from bench.runner.runner import Runner
from bench.sim.faults import MODULE_FAULTS, random_fault
from bench.station.virtual import module_spec
from benchmarks.fault_matrix import Case, breaks_limits, covering_plan
from benchmarks.fault_sizes import column, print_counts
from benchmarks.good_units import requests
from benchmarks.virtual_line import each_camera


def run_units(
    parts: Sequence[str], count: int, names: Sequence[str], runner: Runner, camera: int
) -> list[tuple[int, Case, str, str]]:
    """The faults take turns, from one camera to the next too."""
    results = []
    for number, request in enumerate(requests(camera, parts, count), camera * count * len(parts)):
        part, seed = load_part(str(request.part)), request.seed or 0
        possible = [name for name in names if breaks_limits(name, part)]
        if possible:
            name = possible[number % len(possible)]
            fault = random_fault(name, module_spec(part), np.random.default_rng(seed))
            case = Case(part.id, covering_plan(name), fault, seed)
            results.append((camera, case, *column(runner, case)))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", default=list(MODULE_FAULTS))
    parser.add_argument("--cameras", type=int, default=20)
    parser.add_argument("--first-camera", type=int, default=1000)
    parser.add_argument("--units", type=int, default=10, help="for each camera and part")
    parser.add_argument("--parts", nargs="+", default=PART_IDS)
    parser.add_argument("--jobs", type=int, default=0, help="processes; one a core if left out")
    options = parser.parse_args()
    cameras = range(options.first_camera, options.first_camera + options.cameras)
    job = partial(run_units, options.parts, options.units, options.faults)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for camera, case, heading, result in each_camera(job, cameras, options.jobs):
        counts[case.name][heading] += 1
        if heading != "named":
            print(f"camera_seed {camera}: {case.command}\n      {result}", flush=True)
    return print_counts(counts)


if __name__ == "__main__":
    raise SystemExit(main())
