"""The share of units that fail on each revision, and whether it is shown not to have risen."""

import math

from bench.quality.comparison.inference import p_more_often, rate_bounds, rise_bounds
from bench.records.model import Json

MOST_UNITS = 10_000


def failure_rate(a: tuple[int, int], b: tuple[int, int], margin: float, level: float) -> Json:
    """Each side is (failed, judged). `margin` is the rise that matters, and `level` the p-value
    at which a rise would count as a regression.
    """
    rise = b[0] / b[1] - a[0] / a[1]
    low, high = rise_bounds(*a, *b)
    needed = None if high <= margin else _units_to_settle(a, b, margin, level)
    return {
        "a": _side(*a),
        "b": _side(*b),
        "rise": rise,
        "rise_interval": [low, high],
        "margin": margin,
        "equivalent": high <= margin,
        "more_units": needed and {"a": needed[0] - a[1], "b": needed[1] - b[1]},
    }


def _side(failed: int, judged: int) -> Json:
    return {"rate": failed / judged, "interval": list(rate_bounds(failed, judged, 0.975))}


def _units_to_settle(
    a: tuple[int, int], b: tuple[int, int], margin: float, level: float
) -> tuple[int, int] | None:
    """The fewest units at which the rates seen so far would prove a rise, or rule one out."""
    units = min(a[1], b[1])
    while (units := math.ceil(units * 1.02)) <= MOST_UNITS:
        # More units of the old revision are asked for only if the new ones alone will not do.
        for of_a in (a[1], max(a[1], units)):
            of_b = max(b[1], units)
            counts = round(a[0] / a[1] * of_a), of_a, round(b[0] / b[1] * of_b), of_b
            if rise_bounds(*counts)[1] <= margin or p_more_often(*counts) <= level:
                return of_a, of_b
    return None
