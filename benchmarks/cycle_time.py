"""Scan-to-verdict time of the acceptance plan in real time, over its physical floor."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.bench import VirtualBench
from bench.sim.electronics.usb_backend import _Backend
from bench.sim.instruments.server import TwinServer
from bench.sim.optics.capture import VirtualCamera
from benchmarks.usual_way import UsualLinks
from benchmarks.virtual_line import virtual_runner

ELECTRICAL_FLOOR_S, SCREENS, FRAME_S = 0.43, 5, 0.04
HANDLING_S = 0.5  # between units, which no operator beats; it is not counted
WARM_TARGET, COLD_TARGET, HELP_TARGET = 1.4, 3.5, 10.0
VIRTUAL_WORK = (
    (VirtualBench, "insert"),
    (VirtualCamera, "draw"),
    (VirtualCamera, "use_wait"),
    (TwinServer, "_carry_out"),
    (_Backend, "bulk_write"),
    (_Backend, "bulk_read"),
)


def response_s(part: Part) -> float:
    return max(part.optics.rise_time.typ, part.optics.fall_time.typ)


def floor_s(part: Part) -> float:
    return ELECTRICAL_FLOOR_S + SCREENS * (response_s(part) + 2 * FRAME_S)


def timed_run(runner: Runner, part: Part, seed: int) -> tuple[float, Run]:
    time.sleep(HANDLING_S)
    start = time.perf_counter()
    run = runner.run(RunRequest(part=part.id, seed=seed))
    took = time.perf_counter() - start
    if run.verdict != "PASS":
        raise SystemExit(f"a good {part.id} gave {run.verdict}: {run.error or run.defects}")
    return took, run


@contextmanager
def virtual_cpu() -> Iterator[list[float]]:
    """CPU seconds spent inside the virtual bench, on any thread."""
    spent: list[float] = []
    inside = threading.local()

    def metered(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            if getattr(inside, "now", False):
                return method(*arguments, **options)
            inside.now, start = True, time.thread_time()
            try:
                return method(*arguments, **options)
            finally:
                inside.now = False
                spent.append(time.thread_time() - start)

        return call

    with ExitStack() as patches:
        for owner, name in VIRTUAL_WORK:
            patches.enter_context(mock.patch.object(owner, name, metered(getattr(owner, name))))
        yield spent


def cpu_split(part: Part) -> tuple[float, float, float]:
    """In virtual time: the modelled delays alone, the virtual bench's CPU, and all other CPU."""
    with virtual_runner() as runner, virtual_cpu() as spent:
        assert runner.virtual
        runner.run(RunRequest(part=part.id))
        runner.virtual.clock.sleep(HANDLING_S)
        spent.clear()
        cpu, clock = time.process_time(), runner.virtual.clock.now()
        runner.run(RunRequest(part=part.id, seed=1))
        return (
            runner.virtual.clock.now() - clock,
            sum(spent),
            time.process_time() - cpu - sum(spent),
        )


def usual_way(part: Part) -> float:
    with virtual_runner(realtime=True) as runner:
        runner.session.links = runner.listener = UsualLinks(runner.session.links, response_s(part))
        runner.warm_up(RunRequest(part=part.id))
        return timed_run(runner, part, 1)[0]


def command_s(command: list[str], repeats: int, **environment: str) -> float:
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as empty:
            env = {k: v for k, v in os.environ.items() if k != "LCDBENCH_STATION"}
            env |= {key: value.format(empty=empty) for key, value in environment.items()}
            start = time.perf_counter()
            subprocess.run(command, cwd=empty, env=env, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def print_timeline(timelines: dict[str, list[tuple[float, Run]]]) -> None:
    rows: dict[str, list[float]] = defaultdict(list)
    for runs in timelines.values():
        spans = defaultdict(list)
        for took, run in runs:
            for check in run.checks:
                spans[check.name].append(check.duration_s)
            spans["open, verify, off, save"].append(took - sum(c.duration_s for c in run.checks))
        for name, seconds in spans.items():
            rows[name].append(statistics.median(seconds))
    print(f"\n{'median ms':<24}" + "".join(f"{name:>10}" for name in timelines))
    for name, seconds in rows.items():
        print(f"{name:<24}" + "".join(f"{1e3 * each:>10.0f}" for each in seconds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PART_IDS))
    parser.add_argument("--units", type=int, default=9)
    parser.add_argument("--warm-only", action="store_true")
    options = parser.parse_args()
    lcdbench = str(Path(sys.executable).with_name("lcdbench"))
    timelines, met = {}, True
    print("Over the floor: warm station, cold command, its first use of the virtual camera, and")
    print("the usual way. Then seconds: modelled delays, the virtual bench's CPU, our CPU.")
    print("part        floor s  warm s   warm   cold  first  usual  delays  virtual    ours")
    for part in map(load_part, options.parts):
        with virtual_runner(realtime=True) as runner:
            runs = [timed_run(runner, part, seed) for seed in range(options.units + 1)][1:]
        timelines[part.id], floor = runs, floor_s(part)
        warm = statistics.median(took for took, _ in runs)
        cold = first = usual = float("nan")
        if not options.warm_only:
            command = [lcdbench, "run", "--realtime", "--part", part.id]
            cold, first = command_s(command, 3), command_s(command, 1, LCDBENCH_CACHE="{empty}")
            usual = usual_way(part)
        ratios = "".join(f"{each / floor:>7.2f}" for each in (warm, cold, first, usual))
        split = "".join(f"{each:>8.2f}" for each in cpu_split(part))
        print(f"{part.id:<10}{floor:>9.2f}{warm:>8.2f}{ratios}{split}", flush=True)
        met &= warm <= WARM_TARGET * floor and not cold > COLD_TARGET * floor
    print_timeline(timelines)
    start = command_s([lcdbench, "--help"], 15) / command_s([sys.executable, "-c", "pass"], 15)
    print(f"\nlcdbench --help over a bare Python start: {start:.1f}")
    return 0 if met and start <= HELP_TARGET else 1


if __name__ == "__main__":
    raise SystemExit(main())
