"""Runs many virtual units, on one warm station for each core."""

import multiprocessing
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import cv2

from bench.runner.runner import Runner
from bench.station.config import STATION_FILE, station_from_table


@contextmanager
def virtual_runner(virtual: dict[str, Any] | None = None, **options: Any) -> Iterator[Runner]:
    """On the virtual bench, whatever station file is about, and with a store of its own."""
    config = station_from_table({"virtual": virtual or {}}, STATION_FILE)
    with tempfile.TemporaryDirectory() as folder, Runner(config, Path(folder), **options) as runner:
        yield runner


def _work(job: Callable[[Runner, Any], Any], cases: Sequence[Any]) -> list[Any]:
    cv2.setNumThreads(1)
    with virtual_runner() as runner:
        return [job(runner, case) for case in cases]


def each_case(job: Callable[[Runner, Any], Any], cases: Sequence[Any], jobs: int = 0) -> list[Any]:
    """`job(runner, case)` for each case, in order."""
    jobs = min(jobs or os.cpu_count() or 1, len(cases))
    results: list[Any] = [None] * len(cases)
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        shares = [pool.submit(_work, job, cases[n::jobs]) for n in range(jobs)]
        for n, share in enumerate(shares):
            results[n::jobs] = share.result()
    return results


def _under_camera(job: Callable[[Runner, int], list[Any]], camera: int) -> list[Any]:
    cv2.setNumThreads(1)
    with virtual_runner({"camera_seed": camera, "ideal": False}) as runner:
        return job(runner, camera)


def each_camera(
    job: Callable[[Runner, int], list[Any]], cameras: Sequence[int], jobs: int = 0
) -> Iterator[Any]:
    """What `job(runner, camera)` lists, for a station with each camera seed in turn."""
    jobs = min(jobs or os.cpu_count() or 1, len(cameras))
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        for done, results in enumerate(pool.map(partial(_under_camera, job), cameras), 1):
            yield from results
            print(f"{done} of {len(cameras)} cameras done", file=sys.stderr)
