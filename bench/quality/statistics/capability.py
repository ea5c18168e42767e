"""Process capability: how far inside its limits a measurement stays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import UsageError

Values = Sequence[float] | NDArray[np.float64]

D2 = 1.128  # the mean range of two normal values, in standard deviations
ENOUGH_UNITS = 30
_NORMALITY_SAMPLE = 300


def spread(values: Values) -> float:
    """The sample standard deviation. Equal values give exactly 0, despite rounding."""
    return float(np.std(values, ddof=1)) if np.ptp(values) else 0.0


def indices(
    mean: float, sd: float, low: float | None, high: float | None
) -> dict[str, float | None]:
    """Cp, Cpk, Cpl, Cpu and the off-centre ratio k. Each is None where it is undefined."""
    if low is not None and high is not None and low > high:
        raise UsageError(f"the lower limit, {low:g}, is above the upper one, {high:g}")
    result: dict[str, float | None] = dict.fromkeys(("cp", "cpk", "cpl", "cpu", "k"))
    if sd <= 0:
        return result
    if low is not None:
        result["cpl"] = (mean - low) / (3 * sd)
    if high is not None:
        result["cpu"] = (high - mean) / (3 * sd)
    if low is not None and high is not None and low < high:
        result["cp"] = (high - low) / (6 * sd)
        result["k"] = abs((high + low) / 2 - mean) / ((high - low) / 2)
    result["cpk"] = min((c for c in (result["cpl"], result["cpu"]) if c is not None), default=None)
    return result


def capability(
    values: Values, low: float | None, high: float | None, within: float | None = None
) -> dict[str, Any]:
    """Of values in the order that they were made.

    Cp and Cpk use the spread `within` subgroups, else that from moving ranges. Pp and Ppk use the
    overall one.
    """
    data = np.asarray(values, dtype=float)
    if len(data) < 2:
        raise UsageError(f"capability needs at least 2 values, not {len(data)}")
    mean, overall = float(data.mean()), spread(data)
    if within is None:
        within = float(np.abs(np.diff(data)).mean()) / D2
    performance = indices(mean, overall, low, high)
    below = 0 if low is None else int((data < low).sum())
    above = 0 if high is None else int((data > high).sum())
    return {
        "n": len(data),
        "mean": mean,
        "sd_within": within,
        "sd_overall": overall,
        "min": low,
        "max": high,
        **indices(mean, within, low, high),
        "pp": performance["cp"],
        "ppk": performance["cpk"],
        "ppk_interval": _interval(performance["cpk"], len(data)),
        "outside_limits": below + above,
        "cautions": _cautions(data, overall),
    }


def _interval(index: float | None, n: int) -> list[float] | None:
    """Bissell's approximate 95% interval."""
    if index is None:
        return None
    half = 1.96 * math.sqrt(1 / (9 * n) + index**2 / (2 * (n - 1)))
    return [index - half, index + half]


def _cautions(data: NDArray[np.float64], sd: float) -> list[str]:
    if not sd:
        return ["no spread"]
    if len(data) < ENOUGH_UNITS:
        return [f"fewer than {ENOUGH_UNITS} units"]
    from scipy.stats import shapiro

    # On thousands of values the test objects to departures that do not matter, so thin them out.
    thinned = (data[:: math.ceil(len(data) / _NORMALITY_SAMPLE)] - data.mean()) / sd
    normal = np.ptp(thinned) > 0 and shapiro(thinned).pvalue >= 0.005
    return [] if normal else ["not normally distributed"]
