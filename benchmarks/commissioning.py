"""How many good units the limits that `lcdbench commission` proposes would really reject.

Each trial draws a few units from a known distribution, starts from a limit that is far too loose
or far too tight, and takes the distribution's true share beyond the proposed limit.
"""

import argparse

import numpy as np
from scipy import stats

from bench.quality.commissioning.limits import propose
from bench.quality.commissioning.review import FALSE_REJECTS

POPULATIONS = {
    "normal": stats.norm(10),
    "Rayleigh, as a colour distance": stats.rayleigh(),
    "log-normal, sigma 0.4": stats.lognorm(0.4),
}


def true_false_rejects(population, units: int, present: float, trials: int, seed: int = 1):
    samples = population.rvs((trials, units), random_state=np.random.default_rng(seed))
    limits = [propose(present, [good], [], share=FALSE_REJECTS).value for good in samples]
    return population.sf(limits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    trials = parser.parse_args().trials
    for name, population in POPULATIONS.items():
        for units in (10, 30):
            starts = population.ppf(0.5) * 100, population.ppf(0.5)
            tight, loose = (true_false_rejects(population, units, s, trials) for s in starts)
            print(
                f"{name}, {units} units: tightened, {tight.mean():.2%} on average and within "
                f"{FALSE_REJECTS:.1%} in {np.mean(tight <= FALSE_REJECTS):.0%} of trials; "
                f"loosened, {loose.mean():.2%} on average"
            )


if __name__ == "__main__":
    main()
