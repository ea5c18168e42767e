"""Units in subgroups, such as five in a row or one lot, and the spread within them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import UsageError

Array = NDArray[np.float64]
# Beyond this many units, a range wastes most of them.
LARGEST_FOR_RANGES = 25


@dataclass(frozen=True)
class Subgroups:
    """In the order of their first units. The sizes may differ."""

    names: list[str]
    sizes: NDArray[np.int64]
    means: Array
    ranges: Array
    pooled_sd: float

    @classmethod
    def of(cls, values: Array, labels: Sequence[str]) -> "Subgroups":
        counts = Counter(labels)
        if len(counts) < 2 or len(counts) == len(labels):
            raise UsageError(
                f"{len(labels)} values fall into {len(counts)} subgroups: it takes at least two, "
                "with several units in them"
            )
        places = {name: index for index, name in enumerate(counts)}
        member = np.fromiter(map(places.__getitem__, labels), np.int64)
        sizes = np.bincount(member)
        ordered, starts = values[np.argsort(member, kind="stable")], np.cumsum(sizes) - sizes
        means = np.bincount(member, values) / sizes
        ranges = np.maximum.reduceat(ordered, starts) - np.minimum.reduceat(ordered, starts)
        squares = ((values - means[member]) ** 2).sum() if ranges.any() else 0.0
        pooled = math.sqrt(squares / (len(values) - len(sizes)))
        return cls(list(counts), sizes, means, ranges, pooled)

    @property
    def moments(self) -> tuple[Array, Array]:
        """Each subgroup's d2, to the three places of the printed tables, and its d3."""
        found = np.array([range_moments(int(n)) if n > 1 else (0, 0) for n in self.sizes])
        return found[:, 0].round(3), found[:, 1]

    @property
    def sd_within(self) -> float:
        """The mean of R / d2 or, with large subgroups, the pooled standard deviation."""
        if self.sizes.max() > LARGEST_FOR_RANGES:
            return self.pooled_sd
        several = self.sizes > 1
        return float(np.mean(self.ranges[several] / self.moments[0][several]))


@cache
def range_moments(n: int) -> tuple[float, float]:
    """d2 and d3: the mean and standard deviation of the range of `n` standard normal values."""
    from scipy.integrate import simpson
    from scipy.special import ndtr

    lowest, width = np.linspace(-8, 8, 321)[:, None], np.linspace(0, 12, 241)
    density = np.exp(-(lowest**2) / 2) / math.sqrt(2 * math.pi)
    inside = (ndtr(lowest + width) - ndtr(lowest)) ** (n - 1)
    wider = 1 - n * simpson(density * inside, x=lowest[:, 0], axis=0)
    mean, square = float(simpson(wider, x=width)), float(simpson(2 * width * wider, x=width))
    return mean, math.sqrt(square - mean**2)
