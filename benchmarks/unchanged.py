"""How often an unswapped module is noticed, and how often two modules are taken for one.

    python -m benchmarks.unchanged --units 100 --seatings 5 --cameras 4

Each unit is seated several times, so a pair of one module has also been moved in the nest. Its
temperature changes by up to 3 K between runs. Pairs are made under one camera, and judged as the
nest's last two runs, with the modules before them as the station would have them.
"""

import argparse
import json
import random
from functools import partial
from itertools import combinations

from bench.quality.unchanged import RECENT, Fingerprint, same_module
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from benchmarks.virtual_line import virtual_runner

PARTS = ("jhd659", "jhb1602i", "jhd162a", "jda1602", "jhd629")


def seat_units(runner: Runner, part: str, serials: list[str], seatings: int) -> list[list[Run]]:
    assert runner.virtual is not None
    rng, found = random.Random(part), []
    for serial in serials:
        found.append([])
        for _ in range(seatings):
            runner.virtual.set_temperature(25 + rng.uniform(-1.5, 1.5))
            found[-1].append(runner.run(RunRequest(serial, part=part)))
    return [[run for run in runs if run.verdict.judges_the_unit] for runs in found]


def judge_pairs(stations: list[list[list[Run]]], *, pictures: bool = True) -> dict[str, str]:
    """`stations` holds each station's units, and each unit's runs."""
    rng, noticed, confused = random.Random(0), [], []

    def fingerprint(run: Run) -> Fingerprint:
        return Fingerprint.of(run if pictures else run.model_copy(update={"facts": {}}))

    for units in stations:
        prints = [list(map(fingerprint, runs)) for runs in units if runs]
        judge = partial(_judge, rng, prints)
        for n, unit in enumerate(prints):
            noticed += [judge(*pair, {n}) for pair in combinations(unit, 2)]
        for (n, one), (m, other) in combinations(enumerate(prints), 2):
            confused.append(judge(rng.choice(one), rng.choice(other), {n, m}))
    return {
        "one module, noticed": f"{sum(noticed)} of {len(noticed)}",
        "two modules, taken for one": f"{sum(confused)} of {len(confused)}",
    }


def _judge(
    rng: random.Random,
    prints: list[list[Fingerprint]],
    one: Fingerprint,
    other: Fingerprint,
    own: set[int],
) -> bool:
    others = [unit[0] for n, unit in enumerate(prints) if n not in own]
    before = rng.sample(others, rng.randrange(min(RECENT, len(others) + 1)))
    return same_module(one, other, before, by_currents=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=100)
    parser.add_argument("--seatings", type=int, default=5)
    parser.add_argument("--cameras", type=int, default=4)
    parser.add_argument("--ideal", action="store_true", help="nearly flawless glass and camera")
    options, stations = parser.parse_args(), []
    for camera in range(options.cameras):
        serials = [f"C{camera}-{n}" for n in range(options.units // options.cameras)]
        with virtual_runner({"camera_seed": camera, "ideal": options.ideal}) as runner:
            part = PARTS[camera % len(PARTS)]
            stations.append(seat_units(runner, part, serials, options.seatings))
    figures = {"with pictures": True, "by currents alone": False}
    print(json.dumps({k: judge_pairs(stations, pictures=v) for k, v in figures.items()}, indent=2))


if __name__ == "__main__":
    main()
