"""Control charts: individuals with moving ranges, X-bar and R, and the share of units that fail."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.core.errors import UsageError
from bench.quality.statistics.capability import D2, Values
from bench.quality.statistics.subgroups import Subgroups

MAX_POINTS = 200
RULES = {
    "beyond_limits": "one point beyond 3 sigma",
    "two_of_three": "two of three points beyond 2 sigma on one side",
    "four_of_five": "four of five points beyond 1 sigma on one side",
    "shift": "nine points in a row on one side of the mean",
    "trend": "six points in a row rising or falling",
    "range": "a range beyond its limit",
}
_D4 = 3.267
_TAIL = 0.00135  # beyond 3 sigma on one side
_MIN_GROUP = 10
_MAX_GROUPS = 50

Flags = NDArray[np.bool_]


def individuals_chart(values: Values, labels: Sequence[str] | None = None) -> dict[str, Any]:
    """Limits and signal counts from all the values, with the latest `MAX_POINTS` of them."""
    data = np.asarray(values, dtype=float)
    if len(data) < 2:
        raise UsageError(f"a control chart needs at least 2 values, not {len(data)}")
    ranges = np.abs(np.diff(data))
    mean, mr_bar = float(data.mean()), float(ranges.mean())
    sigma = mr_bar / D2
    signals = _signals((data - mean) / sigma if sigma else np.zeros_like(data))
    signals["range"] = np.concatenate([[False], ranges > _D4 * mr_bar])
    points = [
        {
            "number": index + 1,
            "label": labels[index] if labels else str(index + 1),
            "value": float(data[index]),
            "moving_range": float(ranges[index - 1]) if index else None,
            "rules": [rule for rule, flags in signals.items() if flags[index]],
        }
        for index in range(max(0, len(data) - MAX_POINTS), len(data))
    ]
    return {
        "n": len(data),
        "mean": mean,
        "mr_bar": mr_bar,
        "ucl": mean + 3 * sigma,
        "lcl": mean - 3 * sigma,
        "mr_ucl": _D4 * mr_bar,
        "signals": {rule: int(flags.sum()) for rule, flags in signals.items()},
        "points": points,
    }


def subgroup_chart(groups: Subgroups) -> dict[str, Any]:
    """X-bar and R. Each point has its own limits, as they depend on the subgroup's size."""
    mean, sigma = float(np.average(groups.means, weights=groups.sizes)), groups.sd_within
    errors = sigma / np.sqrt(groups.sizes)
    d2, d3 = groups.moments
    lowest, highest = np.maximum(0, d2 - 3 * d3) * sigma, (d2 + 3 * d3) * sigma
    signals = _signals((groups.means - mean) / errors if sigma else np.zeros_like(errors))
    signals["range"] = (groups.ranges > highest) | (groups.ranges < lowest)
    points = [
        {
            "number": index + 1,
            "label": groups.names[index],
            "n": int(groups.sizes[index]),
            "value": float(groups.means[index]),
            "lcl": mean - 3 * float(errors[index]),
            "ucl": mean + 3 * float(errors[index]),
            "range": float(groups.ranges[index]),
            "r_centre": float(d2[index]) * sigma,
            "r_lcl": float(lowest[index]),
            "r_ucl": float(highest[index]),
            "rules": [rule for rule, flags in signals.items() if flags[index]],
        }
        for index in range(max(0, len(errors) - MAX_POINTS), len(errors))
    ]
    return {
        "n": len(errors),
        "mean": mean,
        "signals": {rule: int(flags.sum()) for rule, flags in signals.items()},
        "points": points,
    }


def _signals(z: NDArray[np.float64]) -> dict[str, Flags]:
    """For each rule, the points that complete its pattern."""
    steps = np.diff(z, prepend=z[0])
    return {
        "beyond_limits": np.abs(z) > 3,
        "two_of_three": _completes(z > 2, 2, 3) | _completes(z < -2, 2, 3),
        "four_of_five": _completes(z > 1, 4, 5) | _completes(z < -1, 4, 5),
        "shift": _completes(z > 0, 9, 9) | _completes(z < 0, 9, 9),
        "trend": _completes(steps > 0, 5, 5) | _completes(steps < 0, 5, 5),
    }


def _completes(flags: Flags, needed: int, window: int) -> Flags:
    padded = np.concatenate([np.zeros(window - 1, dtype=bool), flags])
    completed: Flags = flags & (sliding_window_view(padded, window).sum(axis=1) >= needed)
    return completed


def proportion_chart(failed: Sequence[bool]) -> dict[str, Any] | None:
    """A p chart of consecutive groups of units, or None with too few for two groups.

    The upper limit is the exact binomial one: at a few failures a group, 3 sigma cries wolf.
    """
    size = max(_MIN_GROUP, math.ceil(len(failed) / _MAX_GROUPS))
    if len(failed) <= size:
        return None
    from scipy.stats import binom

    mean = sum(failed) / len(failed)
    points = []
    for start in range(0, len(failed), size):
        group = failed[start : start + size]
        most = float(binom.ppf(1 - _TAIL, len(group), mean))
        points.append(
            {
                "last_unit": start + len(group),
                "units": len(group),
                "share": sum(group) / len(group),
                "ucl": most / len(group),
                "signal": sum(group) > most,
            }
        )
    return {"mean": mean, "group_size": size, "points": points}
