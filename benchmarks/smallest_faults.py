"""For each optical fault that has a size: the smallest that fails every unit tried.

Under each camera, units of every part get the fault at a random place. The first size is the
faintest. Whenever a unit does not fail, it and all later units get the next size.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from bench.parts.catalog import PART_IDS, load_part
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.faults import format_fault, parse_faults, random_fault
from bench.sim.ports import Fault
from bench.station.virtual import module_spec
from benchmarks.virtual_line import each_camera

SWING, KEPT = (70, 65, 60, 55), (25, 30, 35, 40, 45)
# A fault with its fixed keys, the key that is its size, and sizes from faint to gross.
LADDERS = (
    ("dot_weak", {}, "percent", SWING[1:]),
    ("segment_weak", {}, "percent", SWING),
    ("common_weak", {}, "percent", SWING),
    ("cell_weak", {}, "percent", SWING),
    ("dot_ghost", {}, "percent", KEPT[1:]),
    ("cell_ghost", {}, "percent", KEPT),
    ("segment_flicker", {}, "percent", (30, 40, 50, 60)),
    ("common_flicker", {}, "percent", (30, 40, 50, 60)),
    ("segment_low_vdd", {}, "min_volts", (0.01, 0.03, 0.1)),  # above the part's least VDD
    ("uneven_contrast", {}, "strength", (0.6, 0.8, 1.0)),
    ("rainbow", {}, "strength", (0.6, 0.8, 1.0, 1.2)),
    ("backlight_colour", {}, "strength", (0.7, 0.85, 1.0, 1.2)),
    ("backlight_uneven", {}, "percent", (55, 50, 45)),
    ("backlight_dim", {}, "percent", (50, 45, 40, 35)),
    ("blotch", {"mm": 12}, "percent", (25, 30, 35, 40)),
    ("dark_patch", {"mm": 6}, "percent", (35, 45, 55)),
    ("spot", {}, "mm", (0.27, 0.3, 0.35, 0.4)),
    ("line", {"length_mm": 4}, "width_mm", (0.04, 0.06, 0.08, 0.1)),
    ("pinhole", {}, "mm", (0.23, 0.26, 0.29, 0.35)),
    ("bubble", {}, "mm", (1.1, 1.2, 1.4)),
)


def fails(runner: Runner, part_id: str, seed: int, name: str, keys: dict[str, float]) -> bool:
    part = load_part(part_id)
    spec = module_spec(part)
    [drawn] = parse_faults([random_fault(name, spec, np.random.default_rng(seed))], spec)
    if "min_volts" in keys:
        keys = {"min_volts": part.vdd.min + keys["min_volts"]}
    fault = format_fault(Fault(name, {**drawn.values, **keys}))
    return runner.run(RunRequest(part=part_id, seed=seed, faults=(fault,))).verdict == "FAIL"


def climb(names: Sequence[str], units: int, runner: Runner, camera: int) -> list[tuple[str, int]]:
    """For each fault, how many of its sizes let a unit through."""
    rng, found = np.random.default_rng(camera), []
    for name, fixed, key, sizes in LADDERS:
        step = 0
        for part in PART_IDS * units if not names or name in names else ():
            seed = int(rng.integers(2**31))
            while step < len(sizes) and not fails(
                runner, part, seed, name, {**fixed, key: sizes[step]}
            ):
                step += 1
            found.append((name, step))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*")
    parser.add_argument("--cameras", type=int, default=4)
    parser.add_argument("--first-camera", type=int, default=1000)
    parser.add_argument("--units", type=int, default=1, help="for each camera and part")
    parser.add_argument("--jobs", type=int, default=0, help="processes; one a core if left out")
    options = parser.parse_args()
    cameras = range(options.first_camera, options.first_camera + options.cameras)
    steps = defaultdict(list)
    for name, step in each_camera(
        partial(climb, options.faults, options.units), cameras, options.jobs
    ):
        steps[name].append(step)
    missed = 0
    for name, fixed, key, sizes in LADDERS:
        if name in steps:
            step, held = max(steps[name]), "".join(f" {k}={v}" for k, v in fixed.items())
            missed += step == len(sizes)
            size = f"{key}={sizes[step]}" if step < len(sizes) else f"not even {key}={sizes[-1]}"
            note = "the faintest tried" if step == 0 else f"{sizes[step - 1]} let one through"
            print(f"{name + held:<20}{size:<22}{len(steps[name])} units; {note}")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
