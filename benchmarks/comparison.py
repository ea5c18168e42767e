"""How often `lcdbench compare` cries wolf, and how often it sees a rise in IDD.

Each comparison has 10 units a side. They come from a normal population with 20 measurements, and
from a pool of units run on the virtual bench, with every measurement of the plan.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

from bench.cli.quality import virtual_runner
from bench.quality.comparison.inference import rise_bounds
from bench.quality.comparison.revisions import Criteria, compare
from bench.quality.comparison.samples import Sample, Series, collect
from bench.records.request import RunRequest

UNITS = 10
RISE = 2.0


@dataclass(frozen=True)
class Population:
    """`draw` gives two revisions that do not differ."""

    draw: Callable[[np.random.Generator], tuple[Sample, Sample]]
    idd_sd: float
    measurements: int


@dataclass(frozen=True)
class Rates:
    false_alarms: float
    not_cleared: float
    flagged: float


def gaussian_units(measurements: int) -> Population:
    names = ["idd", "led_current", "contrast_ratio", *map(str, range(measurements - 3))]

    def sample(rev: str, rng: np.random.Generator) -> Sample:
        serials = [f"{rev}{unit}" for unit in range(UNITS)]
        made = Sample(rev, UNITS, set(serials), set(serials))
        for index, name in enumerate(names):
            limits = ((None, 10.0), (-10.0, 10.0), (-10.0, None))[index % 3]
            values = dict(zip(serials, rng.normal(size=UNITS), strict=True))
            made.series[name] = Series(name, "", values, {limits: None})
        return made

    return Population(lambda rng: (sample("A", rng), sample("B", rng)), 1.0, measurements)


def virtual_units(part: str, plan: str, pool: int) -> Population:
    with tempfile.TemporaryDirectory() as folder, virtual_runner(Path(folder)) as runner:
        runs = [runner.run(RunRequest(f"U{seed}", plan, part, seed=seed)) for seed in range(pool)]
    if not_passed := [f"{run.serial} {run.verdict}" for run in runs if run.verdict != "PASS"]:
        raise SystemExit(f"good units did not pass: {', '.join(not_passed)}")

    def draw(rng: np.random.Generator) -> tuple[Sample, Sample]:
        chosen = [runs[index] for index in rng.choice(pool, 2 * UNITS, replace=False)]
        return collect("A", chosen[:UNITS]), collect("B", chosen[UNITS:])

    idd_sd = float(np.std([run.value("idd") for run in runs], ddof=1))
    return Population(draw, idd_sd, len(runs[0].measurements))


def alarm_rates(population: Population, comparisons: int, rng: np.random.Generator) -> Rates:
    """A rise counts as flagged only if IDD itself is named."""
    outcomes = []
    for _ in range(comparisons):
        a, b = population.draw(rng)
        same = compare(a, b)["verdict"]
        for serial in b.series["idd"].values:
            b.series["idd"].values[serial] += RISE * population.idd_sd
        risen = next(m for m in compare(a, b)["measurements"] if m["name"] == "idd")
        outcomes.append((same == "regression", same == "too_few_units", risen["shifted"]))
    return Rates(*map(float, np.mean(outcomes, axis=0)))


def called_equivalent(old: float, new: float, units: int) -> float:
    """The exact chance that the failure rate is called equivalent, at these true rates."""
    chances = [stats.binom.pmf(range(units + 1), units, rate) for rate in (old, new)]
    return sum(
        chances[0][in_a] * chances[1][in_b]
        for in_a, in_b in product(range(units + 1), repeat=2)
        if rise_bounds(in_a, units, in_b, units)[1] <= Criteria.failure_margin
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comparisons", type=int, default=200)
    parser.add_argument("--pool", type=int, default=60, help="virtual units: 0, or at least 20")
    parser.add_argument("--part", default="jhd659")
    parser.add_argument("--plan", default="acceptance")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    populations = {"normal": gaussian_units(20)}
    if options.pool:
        name = f"virtual {options.part}, {options.plan}"
        populations[name] = virtual_units(options.part, options.plan, options.pool)
    met = True
    for name, population in populations.items():
        rates = alarm_rates(population, options.comparisons, np.random.default_rng(options.seed))
        met &= rates.false_alarms <= 0.05 and rates.flagged >= 0.80
        print(
            f"{name}, {population.measurements} measurements, {options.comparisons} comparisons: "
            f"false alarms {rates.false_alarms:.1%} (at most 5%), too few units "
            f"{rates.not_cleared:.1%}, a rise of {RISE:g} SD in IDD flagged {rates.flagged:.1%} "
            "(at least 80%)"
        )
    cases = product((0, 0.02, 0.05, 0.2), (10, 20, 30, 50, 100))
    worst = max(called_equivalent(old, old + Criteria.failure_margin, n) for old, n in cases)
    met &= worst <= 0.05
    print(f"a failure rate 10 points higher is called equivalent at worst {worst:.1%} (at most 5%)")
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
