"""Good units of every part under many webcams, each calibrated as a real station is."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from bench.parts.catalog import PART_IDS
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from benchmarks.virtual_line import each_camera

INCOMING_EVERY = 5
TARGET = 0.995


def requests(camera: int, parts: Sequence[str], count: int) -> Iterator[RunRequest]:
    """`count` units of each part. A smaller count gives the first of the same units."""
    for part in parts:
        rng = np.random.default_rng([camera, *part.encode()])
        for number in range(count):
            plan = "acceptance" if (number + camera) % INCOMING_EVERY else "incoming"
            yield RunRequest(part=part, plan=plan, seed=int(rng.integers(2**31)))


def _why(run: Run) -> str:
    reasons = [f"{defect.kind}: {defect.detail}" for defect in run.defects[:3]]
    reasons += [run.error.message] if run.error else []
    return "; ".join(reasons or {check.detail for check in run.checks if check.detail})


def run_units(
    parts: Sequence[str], count: int, runner: Runner, camera: int
) -> list[tuple[str, str, str]]:
    """Each unit's part, its verdict, and how to run it again."""
    results = []
    for request in requests(camera, parts, count):
        run = runner.run(request)
        said = f"camera_seed {camera}: run {request.plan} --part {run.part} --seed {request.seed}"
        results.append((run.part, str(run.verdict), f"{said}\n      {run.verdict} {_why(run)}"))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cameras", type=int, default=20)
    parser.add_argument("--first-camera", type=int, default=1000)
    parser.add_argument("--units", type=int, default=10, help="for each camera and part")
    parser.add_argument("--parts", nargs="+", default=PART_IDS)
    parser.add_argument("--jobs", type=int, default=0, help="processes; one a core if left out")
    options = parser.parse_args()
    cameras = range(options.first_camera, options.first_camera + options.cameras)
    job = partial(run_units, options.parts, options.units)
    verdicts: dict[str, Counter[str]] = {part: Counter() for part in options.parts}
    for part, verdict, said in each_camera(job, cameras, options.jobs):
        verdicts[part][verdict] += 1
        if verdict != "PASS":
            print(said, flush=True)
    for part, counts in verdicts.items():
        print(f"{part:10}", ", ".join(f"{n} {verdict}" for verdict, n in counts.most_common()))
    total = sum(verdicts.values(), Counter())
    print(f"Good units that pass: {total['PASS']} of {total.total()}")
    return 0 if total["PASS"] >= TARGET * total.total() else 1


if __name__ == "__main__":
    raise SystemExit(main())
