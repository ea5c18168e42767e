"""Each measurement's values over the units, for capability and control charts."""

from array import array
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from bench.core.errors import UsageError
from bench.core.serials import serial_key
from bench.quality.statistics.capability import Values, capability
from bench.quality.statistics.control import individuals_chart, subgroup_chart
from bench.quality.statistics.subgroups import Subgroups
from bench.quality.statistics.yields import production
from bench.records.filter import RunFilter
from bench.records.model import Json, Measurement
from bench.records.queries import RunRow
from bench.records.store import Store

HISTOGRAM_BINS = 30
GROUPINGS = ("lot", "rev", "station", "operator", "day")
# What the bench applied to the module. They are on the record, but say nothing about the unit.
BENCH_SETTINGS = frozenset(
    {"vdd", "vdd_low_corner", "vdd_high_corner", "dots_vdd", "e_pulse_proven"}
)


def label_of(measurement: Measurement) -> str:
    """Its name, with the conditions of a point of a curve: "pull_up (pin=RS)"."""
    at = [f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in measurement.at.items()]
    return f"{measurement.name} ({', '.join(sorted(at))})" if at else measurement.name


@dataclass
class Column:
    """One value a unit, in the order tested, with the latest limits.

    `groups` names each value's subgroup, or is empty.
    """

    name: str
    unit: str
    part: str | None = None
    low: float | None = None
    high: float | None = None
    limits_changed: bool = False
    values: "array[float]" = field(default_factory=lambda: array("d"))
    labels: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def columns(
    store: Store, which: RunFilter, names: Collection[str] | None = None, by: str | None = None
) -> list[Column]:
    """A unit gives its first value, failed or not: a retest would flatter the process.

    `by` makes subgroups of the units of each lot, revision, station, operator or day.
    """
    if by not in (None, *GROUPINGS):
        raise UsageError(f"a subgroup is a number of units, or one of {', '.join(GROUPINGS)}")
    judged = replace(production(which), verdict=("PASS", "FAIL"))
    numbers: dict[tuple[str, str], int] = {}
    units = {
        run.run_id: (
            numbers.setdefault((run.part, serial_key(run.serial)), len(numbers)),
            run.part,
            run.serial,
            by and _subgroup(run, by),
        )
        for run in store.run_rows(judged)
        if run.plan != "custom"
    }
    found: dict[tuple[str, str], tuple[Column, bytearray]] = {}
    for run_id, name, value, unit, low, high, _ in store.value_rows(judged, names):
        if run_id not in units:
            continue
        number, part, serial, group = units[run_id]
        if (part, name) not in found:
            found[part, name] = Column(name, unit, part, low, high), bytearray(len(numbers))
        column, seen = found[part, name]
        if seen[number]:
            continue
        seen[number] = True
        column.values.append(value)
        column.labels.append(serial)
        if group:
            column.groups.append(group)
        if low != column.low or high != column.high:
            column.low, column.high, column.limits_changed = low, high, True
    return sorted((column for column, _ in found.values()), key=lambda column: column.part or "")


def _subgroup(run: RunRow, by: str) -> str:
    return f"{run.started_at.astimezone():%Y-%m-%d}" if by == "day" else getattr(run, by) or "none"


def in_subgroups(column: Column, size: int) -> Column:
    """Every `size` units in a row make one."""
    if size < 2:
        raise UsageError("a subgroup has at least 2 units")
    return replace(column, groups=[str(n // size + 1) for n in range(len(column.values))])


def describe(column: Column) -> Json:
    """Capability, a histogram and a control chart, of a size that does not grow with the data."""
    values = np.asarray(column.values)
    groups = Subgroups.of(values, column.groups) if column.groups else None
    figures = capability(values, column.low, column.high, groups.sd_within if groups else None)
    if column.limits_changed:
        figures["cautions"].append("the limits changed; these are the latest")
    return {
        "name": column.name,
        "part": column.part,
        "unit": column.unit,
        **figures,
        "histogram": _histogram(values),
        "chart": individuals_chart(values, column.labels),
        "subgroups": subgroup_chart(groups) if groups else None,
        "notes": column.notes,
    }


def _histogram(values: Values) -> Json:
    bins = min(HISTOGRAM_BINS, 2 * round(len(values) ** 0.5))
    low, high = float(np.min(values)), float(np.max(values))
    pad = max(abs(low), abs(high)) * 1e-9  # bins cannot be narrower than a float's last digits
    counts, edges = np.histogram(values, bins, (low - pad, high + pad))
    return {"counts": counts.tolist(), "edges": edges.tolist()}
