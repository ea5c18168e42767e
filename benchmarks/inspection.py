"""The optical checks against the virtual bench's truth and two real photos, and their speed."""

import argparse
import math
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from bench.checks.optical.inspection import Inspection
from bench.checks.optical.screens import Screens
from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.calibrations import with_calibration
from bench.runner.runner import Runner
from bench.vision.blemishes import find_blemishes
from bench.vision.dot_faults import name_faults
from benchmarks.camera import cpu_seconds
from tests.inspection import real_photos, weak_photos
from tests.inspection.rule_cases import rule_cases
from tests.support import virtual_station

Random = np.random.Generator
SECTIONS = ("good", "dots", "truth", "sizes", "rules", "photos", "speed")
_SCREENS = ("dots", "text", "contrast", "backlight_uniformity", "colour", "appearance")
_SLOWEST_BLEMISHES = (
    "spot:mm=0.4,x_mm=20,y_mm=5,tone=white",
    "pinhole:mm=0.3,row=0,col=3,x=2,y=2",
)
_FRAME_S = 0.04


def units(count: int, rng: Random) -> Iterator[tuple[Part, int]]:
    """An equal share of each part, with a seed for each unit."""
    for part in map(load_part, PART_IDS):
        for _ in range(math.ceil(count / len(PART_IDS))):
            yield part, int(rng.integers(2**31))


def run(runner: Runner, part: Part, seed: int, *faults: str, plan: str = "acceptance") -> Run:
    return runner.run(RunRequest(plan=plan, part=part.id, seed=seed, faults=faults))


def tally(title: str, outcomes: Sequence[tuple[bool, Run]]) -> None:
    print(f"{title}: {sum(right for right, _ in outcomes)} of {len(outcomes)}")
    for right, wrong in outcomes:
        if not right:
            said = [defect.detail for defect in wrong.defects[:3]] or wrong.error or ""
            facts = wrong.facts
            print(f"  {wrong.part} {facts['seed']} {facts['faults']}: {wrong.verdict} {said}")


def good_units(runner: Runner, count: int, rng: Random) -> None:
    runs, errors, waits = [], [], {}
    for part, seed in units(count, rng):
        runs.append(done := run(runner, part, seed))
        if contrast := done.value("contrast_ratio"):
            errors.append(abs(contrast / runner.virtual.truth.optics.contrast - 1))
        response = max(part.optics.rise_time.typ, part.optics.fall_time.typ)
        taken = sum(check.duration_s for check in done.checks if check.name in _SCREENS)
        waits.setdefault(part.id, []).append(taken / (5 * (response + 2 * _FRAME_S)))
    tally("Good units that pass", [(done.verdict == "PASS", done) for done in runs])
    print(f"  their worst contrast error: {max(errors):.1%}")
    ratios = ", ".join(f"{name} {statistics.median(each):.2f}" for name, each in waits.items())
    print(f"  clock time of the five screens over their floor: {ratios}")


def dot_faults(runner: Runner, count: int, rng: Random) -> None:
    outcomes = []
    for part, seed in units(count, rng):
        kind = str(rng.choice(["dot_missing", "dot_stuck"]))
        sizes = {"row": part.geometry.rows, "col": part.geometry.cols, "x": 5, "y": 8}
        where = {key: int(rng.integers(size)) for key, size in sizes.items()}
        done = run(runner, part, seed, f"{kind}:{','.join(f'{k}={v}' for k, v in where.items())}")
        outcomes.append(([(d.kind, d.where) for d in done.defects] == [(kind, where)], done))
    tally("Single-dot faults named and located, with no other defect", outcomes)


def against_truth(runner: Runner, count: int, rng: Random) -> None:
    """Over good units, and units with other contrasts, speeds and backlights."""
    names = ("contrast_ratio", "backlight_uniformity", "rise_time", "fall_time")
    errors: dict[str, list[float]] = {name: [] for name in names}
    for number, (part, seed) in enumerate(units(count // 10, rng)):
        faults = (
            f"low_contrast:ratio={rng.uniform(1.1, part.optics.contrast.typ):.2f}",
            f"slow_response:ms={math.exp(rng.uniform(math.log(60), math.log(1000))):.0f}",
            f"backlight_uneven:percent={rng.uniform(40, 90):.0f}",
        )
        done = run(runner, part, seed, *faults[number % 4 :][:1], plan="incoming")
        truth = runner.virtual.truth.optics
        trues = (truth.contrast, truth.uniformity, truth.rise_s, truth.fall_s)
        for name, true in zip(names, trues, strict=True):
            if (value := done.value(name)) is not None:
                errors[name].append(abs(value / true - 1))
        if done.error:
            tally("Measured", [(False, done)])
    for name, each in errors.items():
        print(f"Worst error of {name}: {max(each):.1%} over {len(each)} units")


def random_blemish(part: Part, rng: Random) -> tuple[str, dict[str, float], str]:
    """One that is a reject: its kind, its true sizes and place, and its other keys."""
    kind = str(rng.choice(["spot", "line", "pinhole", "bubble"]))
    tone = f"tone={rng.choice(['black', 'white'])}"
    if kind == "pinhole":
        dot = rng.integers((part.geometry.rows, part.geometry.cols, 5, 8))
        keys = ("mm", "row", "col", "x", "y")
        return kind, dict(zip(keys, (rng.uniform(0.21, 0.4), *dot.tolist()), strict=True)), ""
    sizes, more = {
        "spot": ({"mm": rng.uniform(0.29, 0.9)}, tone),
        "bubble": ({"mm": rng.uniform(1.15, 2.5)}, ""),
        "line": (
            {"length_mm": rng.uniform(3.45, 6), "width_mm": rng.uniform(0.03, 0.1)},
            f"{tone},angle={rng.uniform(0, 180):.0f}",
        ),
    }[kind]
    clear = max(sizes.values()) / 2 + 0.25
    x_mm, y_mm = rng.uniform(clear, np.array(part.geometry.viewing_area) * 1e3 - clear)
    return kind, {**sizes, "x_mm": x_mm, "y_mm": y_mm}, more


def blemish_sizes(runner: Runner, count: int, rng: Random) -> None:
    outcomes, errors = [], {}
    for part, seed in units(count // 2, rng):
        kind, true, more = random_blemish(part, rng)
        keys = ",".join(filter(None, [*(f"{k}={round(v, 3)}" for k, v in true.items()), more]))
        done = run(runner, part, seed, f"{kind}:{keys}")
        right = [defect.kind for defect in done.defects] == [kind]
        for key, value in true.items() if right else ():
            error = abs(float(done.defects[0].where[key]) - value)
            placed = key in ("x_mm", "y_mm", "row", "col", "x", "y")
            errors.setdefault("place" if placed else f"{kind} {key}", []).append(error)
            right &= error <= (0.3 if placed else 0.04)
        outcomes.append((right, done))
    tally("Blemishes named, placed, and sized within 0.04 mm", outcomes)
    print("  worst error in mm:", ", ".join(f"{k} {max(v):.3f}" for k, v in sorted(errors.items())))


def rules(runner: Runner, count: int, rng: Random) -> None:
    outcomes = []
    for part, seed in units(count // 100 or 1, rng):
        for case in rule_cases(part):
            good, bad = (run(runner, part, seed, *faults) for faults in (case.good, case.bad))
            named = len(bad.defects) == 1 and bad.defects[0].kind in case.kinds
            outcomes += [(good.verdict == "PASS", good), (named, bad)]
    tally("Cases on either side of an appearance rule that are judged rightly", outcomes)


def photos(_: Runner, count: int, rng: Random) -> None:
    if not real_photos.PHOTOS[0].exists():
        print("The real photos are not here.")
        return
    images = real_photos.load()
    found = list(map(real_photos.find, images, real_photos.PATTERNS))
    lights = list(map(real_photos.dot_light, images, real_photos.PATTERNS))
    print("Dots right in each real photo, of 1280:", *real_photos.dots_right(lights))
    every = [(which, dot) for which in (0, 1) for dot in np.ndindex(real_photos.LAYOUT.shape)]
    tried = [every[n] for n in rng.permutation(len(every))[: min(6 * count, 60)]]
    right = sum(real_photos.painted_dot_is_found(images, found, lights, *each) for each in tried)
    print(f"Dots painted over that are found at their place: {right} of {len(tried)}")
    backlit = list(map(weak_photos.Photo.of, weak_photos.PHOTOS))
    clean = sum(not photo.faults(photo.image) for photo in backlit)
    print(f"Backlit photos with no weak dot, column, line or cell: {clean} of {len(backlit)}")
    painted = [photo.finds_painted(rng) for photo in backlit for _ in range(min(count, 50))]
    print(f"Dots painted to 55-60% that are named at their place: {sum(painted)} of {len(painted)}")


def cpu_ratio(job: Callable[[], object], yardstick: Callable[[], object]) -> float:
    """Turn about, so that both see the machine at the same speed."""
    return statistics.median(cpu_seconds(job) / cpu_seconds(yardstick) for _ in range(31))


def speed(runner: Runner, count: int, rng: Random) -> None:
    print("CPU time over that of cv2.imdecode on a 1080p JPEG photo:")
    print(f"  {'':9} dots  appearance: clean, with a white spot, with a pinhole")
    for part, seed in units(1, rng):
        ratios = []
        for faults in ((), *((fault,) for fault in _SLOWEST_BLEMISHES)):
            with runner.hold(RunRequest(part=part.id, seed=seed, faults=faults)) as rig:
                station = with_calibration(runner.station, runner.session, part)
                screens = Screens(rig, station.camera, part, station.clock)
                inspection = Inspection(screens, station.calibration.model, "")
                captures, frame = inspection.captures, station.camera.next_frame()
                dots, appearance = _jobs(inspection, frame)
            photo = real_photos.load()[0] if real_photos.PHOTOS[0].exists() else captures.full.image
            jpeg = cv2.imencode(".jpg", cv2.resize(photo, (1920, 1080)))[1]
            decode = partial(cv2.imdecode, jpeg, cv2.IMREAD_COLOR)
            jobs = (appearance,) if faults else (dots, appearance)
            ratios += [cpu_ratio(job, decode) for job in jobs]
        print(f"  {part.id:9}", "  ".join(f"{ratio:.2f}" for ratio in ratios))


def _jobs(inspection: Inspection, frame) -> tuple[Callable[[], object], Callable[[], object]]:
    """Each starts from the frames: nothing that the first analysis worked out is used again."""
    captures, glass = inspection.captures, inspection.glass
    nowhere = np.zeros_like(captures.pattern)

    def dots() -> object:
        states = replace(captures, blank=captures.registered.look(frame)).states
        return name_faults(states.dead, states.lit, states.tied)

    def appearance() -> object:
        return find_blemishes(replace(glass, view=replace(glass.view)), nowhere, nowhere)

    return dots, appearance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=500, help="good units; the rest scale with it")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--camera-seed", type=int, default=0, help="another lens, dust and sensor")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    jobs = (good_units, dot_faults, against_truth, blemish_sizes, rules, photos, speed)
    config = virtual_station(camera_seed=options.camera_seed)
    with tempfile.TemporaryDirectory() as folder, Runner(config, Path(folder)) as runner:
        for number, (name, job) in enumerate(zip(SECTIONS, jobs, strict=True)):
            if name in options.only:
                job(runner, options.units, np.random.default_rng((options.seed, number)))


if __name__ == "__main__":
    main()
