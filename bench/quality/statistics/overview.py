"""The statistics of production, as the command and the engineer's page show them."""

from collections.abc import Collection

from bench.core.errors import UsageError
from bench.core.files import suggest
from bench.quality.selection import one_world
from bench.quality.statistics.control import proportion_chart
from bench.quality.statistics.defects import found_defects, heat_maps, pareto
from bench.quality.statistics.measurements import BENCH_SETTINGS, columns, describe, in_subgroups
from bench.quality.statistics.yields import judged_units, yield_summary
from bench.records.filter import EVERY_RUN, RunFilter
from bench.records.model import Json
from bench.records.store import Store

SECTIONS = ("yield", "pareto", "heat_maps", "measurements")
_SHOWN_FILTERS = ("part", "lot", "rev", "plan", "station", "operator", "since", "until")


def statistics(
    store: Store,
    which: RunFilter = EVERY_RUN,
    sections: Collection[str] = SECTIONS,
    names: Collection[str] | None = None,
    subgroup: int | str | None = None,
) -> Json:
    """Of production runs. `names` picks measurements; by default, all that vary.

    `subgroup` is a number of units in a row, or what the units of one share, such as "lot".
    """
    which = one_world(store, which)
    chosen = {name: getattr(which, name) for name in _SHOWN_FILTERS}
    result: Json = {
        "simulated": which.simulated,
        "selection": {name: str(value) for name, value in chosen.items() if value is not None},
    }
    if "yield" in sections:
        units, verdicts = judged_units(store, which)
        result["yield"] = yield_summary(units, verdicts)
        result["failure_chart"] = proportion_chart([not unit.first_pass for unit in units])
    if {"pareto", "heat_maps"} & set(sections):
        defects = found_defects(store, which)
        if "pareto" in sections:
            result["pareto"] = pareto(defects)
        if "heat_maps" in sections:
            result["heat_maps"] = heat_maps(defects)
    if "measurements" in sections:
        result["measurements"] = _measurements(store, which, names, subgroup)
    return result


def _measurements(
    store: Store, which: RunFilter, names: Collection[str] | None, subgroup: int | str | None
) -> list[Json]:
    by = subgroup if isinstance(subgroup, str) else None
    found = [c for c in columns(store, which, names or None, by) if len(c.values) >= 2]
    if isinstance(subgroup, int):
        found = [in_subgroups(column, subgroup) for column in found]
    if not names:
        # A count of errors must be zero, and has no distribution to speak of.
        found = [c for c in found if (c.low, c.high, c.unit) != (None, 0, "")]
        found = [c for c in found if c.name not in BENCH_SETTINGS]
        return [describe(c) for c in found if min(c.values) < max(c.values)]
    for name in set(names) - {column.name for column in found}:
        latest = store.latest(which)
        known = {m.name for m in latest.measurements if not m.at} if latest else set()
        hint = f": {suggest(name, known)}" if known and name not in known else ""
        raise UsageError(f"fewer than 2 production units have a value of {name!r}{hint}")
    return [describe(column) for column in found]
