"""The tests of significance that a comparison uses."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bench.quality.statistics.capability import spread

Array = NDArray[np.float64]
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Shift:
    """The mean of B less that of A, by Welch's method, which needs no equal spreads."""

    difference: float
    error: float
    df: float
    p_higher: float
    p_lower: float

    def interval(self, confidence: float) -> tuple[float, float]:
        half = float(special.stdtrit(self.df, (1 + confidence) / 2)) * self.error
        return self.difference - half, self.difference + half


def shift(a: Array, b: Array) -> Shift:
    """Each side needs two values."""
    of_a, of_b = spread(a) ** 2 / len(a), spread(b) ** 2 / len(b)
    if not of_a + of_b:
        # Neither side varies. If they differ, only one way of dealing out the units does as much.
        difference, chance = float(b[0] - a[0]), 1 / math.comb(len(a) + len(b), len(a))
        higher, lower = (chance if difference * sign > 0 else 1.0 for sign in (1, -1))
        return Shift(difference, 0.0, len(a) + len(b) - 2, higher, lower)
    difference, error = float(b.mean() - a.mean()), math.sqrt(of_a + of_b)
    df = (of_a + of_b) ** 2 / (of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1))
    t = difference / error
    return Shift(difference, error, df, float(special.stdtr(df, -t)), float(special.stdtr(df, t)))


def p_wider(a: Array, b: Array) -> float:
    """That B's spread is no larger: Brown and Forsythe's test, of distances from the median."""
    if min(len(a), len(b)) < 4:  # with fewer, the distances are tied by construction
        return 1.0
    return shift(np.abs(a - np.median(a)), np.abs(b - np.median(b))).p_higher


def p_more_often(in_a: int, of_a: int, in_b: int, of_b: int) -> float:
    """That B's rate is no higher: Fisher's exact test."""
    if not in_b or not of_a:
        return 1.0
    from scipy.stats import hypergeom

    return float(hypergeom.sf(in_b - 1, of_a + of_b, in_a + in_b, of_b))


def rate_bounds(failed: int, units: int, confidence: float = 0.95) -> tuple[float, float]:
    """A lower and an upper bound on a rate, each with this confidence: Clopper and Pearson's."""
    low = special.betaincinv(failed, units - failed + 1, 1 - confidence) if failed else 0.0
    high = special.betaincinv(failed + 1, units - failed, confidence) if failed < units else 1.0
    return float(low), float(high)


def rise_bounds(in_a: int, of_a: int, in_b: int, of_b: int) -> tuple[float, float]:
    """Bounds on B's rate less A's, each with 95% confidence, by Newcombe's way to combine them."""
    a, b = in_a / of_a, in_b / of_b
    (a_low, a_high), (b_low, b_high) = rate_bounds(in_a, of_a), rate_bounds(in_b, of_b)
    return b - a - math.hypot(b - b_low, a_high - a), b - a + math.hypot(b_high - b, a - a_low)


def holm(tests: Mapping[Key, tuple[float, float]]) -> dict[Key, float]:
    """Adjusted p-values from (p, weight), by Holm's weighted step-down procedure.

    Calling those at or below a level significant errs at all no more often than that level,
    however the tests depend on each other.
    """
    remaining = sum(weight for _, weight in tests.values())
    adjusted, highest = {}, 0.0
    for key, (p, weight) in sorted(tests.items(), key=lambda test: test[1][0] / test[1][1]):
        highest = max(highest, min(1.0, p * remaining / weight))
        adjusted[key] = highest
        remaining -= weight
    return adjusted


def detectable_shift(n_a: int, n_b: int, level: float, power: float = 0.8) -> float | None:
    """Roughly the smallest shift, in standard deviations, that a one-sided test finds."""
    if min(n_a, n_b) < 2:
        return None
    scale = 1 / n_a + 1 / n_b
    df = scale**2 / (1 / (n_a**2 * (n_a - 1)) + 1 / (n_b**2 * (n_b - 1)))
    return float(special.stdtrit(df, 1 - level) + special.stdtrit(df, power)) * math.sqrt(scale)
