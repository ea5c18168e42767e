"""Each measurement's values over the units, for capability and control charts."""

from array import array
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from bench.quality.statistics.capability import Values, capability
from bench.quality.statistics.control import individuals_chart
from bench.quality.statistics.yields import production
from bench.records.filter import RunFilter
from bench.records.model import Json, Measurement
from bench.records.store import Store

HISTOGRAM_BINS = 30
# What the bench applied to the module. They are on the record, but say nothing about the unit.
BENCH_SETTINGS = frozenset({"vdd", "vdd_low_corner", "vdd_high_corner", "e_pulse_proven"})


def label_of(measurement: Measurement) -> str:
    """Its name, with the conditions of a point of a curve: "pull_up (pin=RS)"."""
    at = [f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in measurement.at.items()]
    return f"{measurement.name} ({', '.join(sorted(at))})" if at else measurement.name


@dataclass
class Column:
    """One value a unit, in the order tested, with the latest limits."""

    name: str
    unit: str
    part: str | None = None
    low: float | None = None
    high: float | None = None
    limits_changed: bool = False
    values: "array[float]" = field(default_factory=lambda: array("d"))
    labels: list[str] = field(default_factory=list)


def columns(store: Store, which: RunFilter, names: Collection[str] | None = None) -> list[Column]:
    """A unit gives its first value, failed or not: a retest would flatter the process."""
    judged = replace(production(which), verdict=("PASS", "FAIL"))
    numbers: dict[tuple[str, str], int] = {}
    units = {
        run.run_id: (numbers.setdefault((run.part, run.serial), len(numbers)), run.part, run.serial)
        for run in store.run_rows(judged)
        if run.plan != "custom"
    }
    found: dict[tuple[str, str], tuple[Column, bytearray]] = {}
    for run_id, name, value, unit, low, high, _ in store.value_rows(judged, names):
        if run_id not in units:
            continue
        number, part, serial = units[run_id]
        if (part, name) not in found:
            found[part, name] = Column(name, unit, part, low, high), bytearray(len(numbers))
        column, seen = found[part, name]
        if seen[number]:
            continue
        seen[number] = True
        column.values.append(value)
        column.labels.append(serial)
        if low != column.low or high != column.high:
            column.low, column.high, column.limits_changed = low, high, True
    return sorted((column for column, _ in found.values()), key=lambda column: column.part or "")


def describe(column: Column) -> Json:
    """Capability, a histogram and a control chart, of a size that does not grow with the data."""
    values = np.asarray(column.values)
    figures = capability(values, column.low, column.high)
    if column.limits_changed:
        figures["cautions"].append("the limits changed; these are the latest")
    return {
        "name": column.name,
        "part": column.part,
        "unit": column.unit,
        **figures,
        "histogram": _histogram(values),
        "chart": individuals_chart(values, column.labels),
    }


def _histogram(values: Values) -> Json:
    bins = min(HISTOGRAM_BINS, 2 * round(len(values) ** 0.5))
    low, high = float(np.min(values)), float(np.max(values))
    pad = max(abs(low), abs(high)) * 1e-9  # bins cannot be narrower than a float's last digits
    counts, edges = np.histogram(values, bins, (low - pad, high + pad))
    return {"counts": counts.tolist(), "edges": edges.tolist()}
