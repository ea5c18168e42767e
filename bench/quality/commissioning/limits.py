"""Which limit of the part judges a measurement, and where an assumed one should lie."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal

import numpy as np
from pydantic import BaseModel

from bench.parts.limits import Limit, TemperatureRange, VoltageRange
from bench.parts.model import Part
from bench.quality.commissioning.spread import Spread, outliers
from bench.records.model import Measurement

# Multiplying by its sign turns either bound into an upper one.
SIGNS = {"min": -1, "max": 1}


def part_limits(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Limit]]:
    """Each limit with its key in the part file, such as "optics.rainbow"."""
    for name, value in section:
        if isinstance(value, Limit):
            yield prefix + name, value
        elif isinstance(value, BaseModel):
            yield from part_limits(value, f"{prefix}{name}.")


def limit_key(measurement: Measurement, limits: dict[str, Limit]) -> str | None:
    """By name where that tells, and otherwise by the source and the bounds on the record."""
    if not measurement.source:
        return None
    recorded = measurement.source, measurement.min, measurement.max
    named = [k for k in limits if measurement.name in (k.split(".")[-1], k.replace(".", "_"))]
    same = [k for k, limit in limits.items() if (limit.source, limit.min, limit.max) == recorded]
    keys = [key for key in named if key in same] or same or named
    return keys[0] if len(keys) == 1 else None


def is_assumed(limit: Limit) -> bool:
    """A range that the bench applies, such as VLCD, is a setting, and stays as it is."""
    applied = isinstance(limit, VoltageRange | TemperatureRange)
    return limit.source.lower().startswith("assumed") and not applied


def furthest(part: Part, key: str, side: str) -> float:
    """How far a bound may be loosened: a minimum to zero, and the LED's to its ratings."""
    rated = {}
    if led := part.led:
        rated = {"led.current": led.ratings.current, "led.forward_voltage": led.ratings.voltage}
    return rated.get(key, math.inf) if side == "max" else 0.0


def tightest(part: Part, key: str, side: str) -> float:
    """The LED's maxima go no lower than the current and the voltage that the bench applies."""
    applied = {}
    if (led := part.led) and side == "max":
        applied = {"led.current": led.rated_current, "led.forward_voltage": led.rated_voltage}
    return applied.get(key, -SIGNS[side] * math.inf)


@dataclass(frozen=True)
class Proposal:
    value: float
    reason: str


def propose(
    present: float,
    good: Sequence[Sequence[float]],
    bad: Sequence[float],
    *,
    share: float,
    stop: float = math.inf,
    uncertainty: float = 0.0,
) -> Proposal:
    """An upper limit that at most `share` of good units exceed, moved no further than need be.

    `good` has the values of each measurement that the limit judges, and `bad` those of the
    known-bad units. Tightening needs 95% confidence. Loosening stops at the prediction bound,
    takes no notice of outliers, and never lets in a bad unit that the limit rejects today.
    """
    if any(2 * len(set(values)) <= len(values) for values in good):
        return Proposal(present, "kept: too few distinct values to tell the spread")
    typical = [np.delete(values, outliers(values)) for values in good]
    needed = max(max(Spread.of(v).prediction_bound(share), *(v + uncertainty)) for v in typical)
    worst = max(map(max, good)) + uncertainty
    ample = max(needed, worst, *(_ample_bound(values, share) for values in good))
    step = min(Spread.of(values).sd for values in typical) or abs(present)
    if needed > present:
        return _loosened(present, _rounded_up(needed, step), max(map(max, typical)), bad, stop)
    # A bad unit that is clearly apart from the good ones draws the limit in, to halfway.
    least = max(needed, worst)
    nearest = min((value for value in bad if value > least), default=math.inf)
    tight = _rounded_up(min(ample, (least + nearest) / 2), min(step, nearest - least))
    if tight >= present:
        return Proposal(present, "kept: it suits these units")
    if nearest <= present and (least + nearest) / 2 < ample:
        return Proposal(tight, "tightened, to halfway to a known-bad unit")
    return Proposal(tight, "tightened")


def _ample_bound(values: Sequence[float], share: float) -> float:
    """A distance or a current trails off upwards. Its cube root is nearly normal all the same."""
    if min(values) < 0:
        return Spread.of(values).tolerance_bound(share)
    return Spread.of(np.cbrt(values)).tolerance_bound(share) ** 3


def _loosened(
    present: float, needed: float, worst: float, bad: Sequence[float], stop: float
) -> Proposal:
    nearest = min((value for value in bad if value > present), default=math.inf)
    if nearest <= worst:
        return Proposal(present, "kept: a known-bad unit lies among the good ones")
    halfway = _rounded_up((worst + nearest) / 2, nearest - worst) if nearest < math.inf else needed
    if min(needed, halfway) >= stop:
        return Proposal(present, "kept: the good units would need a limit out of all range")
    if halfway <= present:
        return Proposal(present, "kept: a known-bad unit lies just beyond it")
    if halfway < needed:
        return Proposal(halfway, "loosened, only to halfway to a known-bad unit")
    return Proposal(needed, "loosened")


def _rounded_up(value: float, scale: float) -> float:
    """To two significant digits of `scale`, so by less than a tenth of it."""
    place = Decimal(10) ** (math.floor(math.log10(scale)) - 1)
    return float((Decimal(float(value)) / place).to_integral_value(ROUND_CEILING) * place)
