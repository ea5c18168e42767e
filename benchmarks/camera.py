"""The cost of a virtual frame, and how long the camera driver waits for a fresh one."""

import argparse
import statistics
import time
from collections.abc import Callable
from itertools import count

import cv2
import numpy as np

from bench.parts.catalog import PART_IDS
from bench.sim.optics.uvc import FRAME_S
from tests.optics.stage import Stage


def cpu_seconds(job: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        job()
    return (time.process_time() - start) / repeats


def measure(part: str, repeats: int) -> str:
    stage, seeds = Stage(part, ideal=False), count(1)
    dots = np.random.default_rng(0).random(stage.shape) < 0.5
    jpeg = cv2.imencode(".jpg", stage.photograph(dots))[1]

    def new_unit() -> None:
        stage.insert(seed=next(seeds))
        stage.photograph(dots)

    decode = cpu_seconds(lambda: cv2.imdecode(jpeg, cv2.IMREAD_COLOR), repeats)
    frame = cpu_seconds(stage.camera.next_frame, repeats)
    unit = cpu_seconds(new_unit, repeats) - frame
    waits = []
    for pause in np.linspace(1, 1 + FRAME_S, repeats, endpoint=False):
        stage.world.sleep(pause)
        moment = stage.world.now()
        stage.camera.frame_after(moment)
        waits.append((stage.world.now() - moment) / FRAME_S)
    return (
        f"{part:10}{frame / decode:7.1f}{unit / decode:7.1f}{decode * 1000:11.1f}"
        f"{statistics.mean(waits):11.2f}{max(waits):9.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=40)
    repeats = parser.parse_args().repeats
    cv2.setNumThreads(1)
    print("CPU time in decodes of the same frame as a JPEG; waits in frame periods")
    print(f"{'part':10}{'frame':>7}{'unit':>7}{'decode ms':>11}{'mean wait':>11}{'longest':>9}")
    for part in PART_IDS:
        print(measure(part, repeats))


if __name__ == "__main__":
    main()
