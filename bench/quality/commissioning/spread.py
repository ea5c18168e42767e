"""What a few units say about the next ones, if their values are about normally distributed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from bench.quality.statistics.capability import Values, spread

CONFIDENCE = 0.95
# How seldom a unit of the same population is called unlike the rest, on one measurement.
UNLIKE = 0.001
_MOST_OUTLIERS = 20


@dataclass(frozen=True)
class Spread:
    """Every method is about an upper limit. For a lower one, negate the values and the limit."""

    n: int
    mean: float
    sd: float

    @classmethod
    def of(cls, values: Values) -> "Spread":
        return cls(len(values), float(np.mean(values)), spread(values))

    @property
    def _next_sd(self) -> float:
        """Of the next unit about this sample's mean, which is itself uncertain."""
        return self.sd * math.sqrt(1 + 1 / self.n)

    def share_above(self, limit: float) -> float:
        """The chance that the next unit is above `limit`, by Student's t."""
        if not self.sd:
            return float(self.mean > limit)
        return float(special.stdtr(self.n - 1, (self.mean - limit) / self._next_sd))

    def prediction_bound(self, share: float) -> float:
        """The limit that the next unit exceeds with a chance of `share`."""
        return self.mean + float(special.stdtrit(self.n - 1, 1 - share)) * self._next_sd

    def tolerance_bound(self, share: float) -> float:
        """The limit that, with 95% confidence, at most `share` of all units exceed."""
        root = math.sqrt(self.n)
        factor = stats.nct.ppf(CONFIDENCE, self.n - 1, special.ndtri(1 - share) * root) / root
        return self.mean + float(factor) * self.sd

    def is_unlike(self, value: float) -> bool:
        """Whether a unit from outside the sample is too far from it, on either side."""
        return bool(self.sd) and self.share_above(self.mean + abs(value - self.mean)) < UNLIKE / 2


def outliers(values: Values) -> list[int]:
    """The places of the values that do not belong, up to a fifth of them: Rosner's test.

    It looks past the first suspect, since two wrong units would hide each other.
    """
    data = np.asarray(values, dtype=float)
    order, found = list(range(len(data))), 0
    suspects: list[int] = []
    for step in range(1, min(len(data) // 5, _MOST_OUTLIERS) + 1):
        suspects.append(order.pop(int(np.argmax(np.abs(data[order] - data[order].mean())))))
        rest, value = Spread.of(data[order]), data[suspects[-1]]
        chance = 2 * (rest.n + 1) * rest.share_above(rest.mean + abs(value - rest.mean))
        if rest.sd and chance < UNLIKE:
            found = step
    return suspects[:found]
