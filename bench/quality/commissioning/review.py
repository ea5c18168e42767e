"""Each measurement's spread and margin, the proposed limits, and their effect on known units."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from bench.core.errors import UsageError
from bench.core.serials import serial_key
from bench.parts.model import Part
from bench.quality.commissioning import wording
from bench.quality.commissioning.limits import (
    SIGNS,
    Proposal,
    furthest,
    is_assumed,
    limit_key,
    part_limits,
    propose,
    tightest,
)
from bench.quality.commissioning.spread import Spread, outliers
from bench.quality.commissioning.units import MIN_UNITS, KnownUnits
from bench.quality.comparison.inference import rate_bounds
from bench.quality.statistics.measurements import BENCH_SETTINGS, label_of
from bench.records.model import Json, Measurement, Run

FALSE_REJECTS = 0.001
# What the reference unit reads, by definition, where a measurement is relative to it.
OF_THE_REFERENCE = {"brightness": 1.0, "colour_shift": 0.0}
# These are differences from the reference unit's own picture, so on it they say nothing.
_NIL_ON_THE_REFERENCE = ("rainbow", "colour_gradient", "blotch_depth")

Bounds = dict[str, float | None]


@dataclass
class Series:
    """One measurement on the good units, by serial. `key` is its limit's, in the part file."""

    latest: Measurement
    key: str | None
    source: str
    present: Bounds
    values: dict[str, float] = field(default_factory=dict)
    proposed: Bounds = field(default_factory=dict)
    uncertainty: float = 0.0

    @property
    def is_count(self) -> bool:
        """A count of errors must be zero, and has no distribution to speak of."""
        return self.present == {"min": None, "max": 0} and not self.latest.unit

    def signed(self, side: str) -> list[float]:
        return [SIGNS[side] * value for value in self.values.values()]

    def false_rejects(self, bounds: Bounds) -> float | None:
        shares = [
            Spread.of(self.signed(side)).share_above(SIGNS[side] * bound)
            for side, bound in bounds.items()
            if bound is not None
        ]
        return min(1.0, sum(shares)) if shares and len(self.values) >= MIN_UNITS else None


def review(part: Part, units: KnownUnits, share: float = FALSE_REJECTS) -> Json:
    """`share` is the false rejects to allow for at each assumed bound."""
    if not 1e-6 <= share <= 0.05:
        raise UsageError(f"false rejects of {share:.4%} are outside 0.0001% to 5%")
    series = _series(part, units.good)
    reference = _reference(series, units.reference)
    unsound = {found["name"] for found in reference["unlike"]} & set(OF_THE_REFERENCE)
    proposals = [
        _proposal(part, key, [s for s in series.values() if s.key == key], units, share, unsound)
        for key, limit in part_limits(part)
        if is_assumed(limit) and limit.judged and any(s.key == key for s in series.values())
    ]
    measurements = [_describe(label, s) for label, s in series.items() if not s.is_count]
    good = len({serial_key(run.serial) for run in units.good})
    failing = _good_units_failing(units.good, series)
    result: Json = {
        "part": part.id,
        "simulated": units.good[0].simulated,
        "date": datetime.now(UTC).astimezone().date().isoformat(),
        "good_units": good,
        "false_rejects_allowed": share,
        "measurements": measurements,
        "proposals": proposals,
        "false_rejects": {
            when: 1 - math.prod(1 - (m[when]["false_rejects"] or 0) for m in measurements)
            for when in ("present", "proposed")
        },
        "good_units_failing": failing,
        "most_failing": rate_bounds(len(failing), good)[1],
        "bad_units": _bad_units(units.bad, series),
        "reference": reference,
    }
    return result | {"warnings": wording.warnings(result), "notes": wording.notes(part, units)}


def _series(part: Part, runs: Iterable[Run]) -> dict[str, Series]:
    """By the part as it is now, which need not be the file that the runs were made with."""
    limits = dict(part_limits(part))
    taken: dict[str, dict[str, tuple[str, Measurement]]] = {}
    for run in runs:
        for m in run.measurements:
            if m.value is not None and m.name not in BENCH_SETTINGS and (m.source or not m.at):
                taken.setdefault(label_of(m), {})[serial_key(run.serial)] = run.serial, m
    found = {}
    for label, by_unit in taken.items():
        *_, (_, latest) = by_unit.values()
        key = limit_key(latest, limits)
        limit = limits[key] if key else latest
        bounds = {"min": limit.min, "max": limit.max}
        values = {serial: m.value or 0.0 for serial, m in by_unit.values()}
        doubt = max(m.uncertainty or 0.0 for _, m in by_unit.values())
        found[label] = Series(latest, key, limit.source, bounds, values, dict(bounds), doubt)
    return found


def _proposal(
    part: Part, key: str, judged: list[Series], units: KnownUnits, share: float, unsound: set[str]
) -> Json:
    """Also sets the proposed bounds of the series that this limit judges."""
    limit = dict(part_limits(part))[key]
    labels = {label_of(series.latest) for series in judged}
    bad = [m.value for run in units.bad for m in run.measurements if label_of(m) in labels]
    present = {"min": limit.min, "typ": limit.typ, "max": limit.max}
    proposed, reasons = dict(present), {}
    for side, sign in SIGNS.items():
        if (bound := present[side]) is None:
            continue
        if labels & unsound:
            found = Proposal(sign * bound, "kept: the reference unit is unlike the rest")
        elif min(len(series.values) for series in judged) < MIN_UNITS:
            found = Proposal(sign * bound, f"kept: measured on fewer than {MIN_UNITS} units")
        else:
            found = propose(
                sign * bound,
                [series.signed(side) for series in judged],
                [sign * value for value in bad if value is not None],
                share=share,
                stop=sign * furthest(part, key, side),
                uncertainty=max(series.uncertainty for series in judged),
            )
            if found.value < (least := sign * tightest(part, key, side)) <= sign * bound:
                found = Proposal(least, "held at the rated value that the bench applies")
        proposed[side], reasons[side] = sign * found.value, found.reason
        for series in judged:
            series.proposed[side] = proposed[side]
    if limit.typ is not None and _margin(limit.typ, judged[0].proposed) < 0:
        proposed["typ"] = None
    return {
        "key": key,
        "unit": limit.unit,
        "measurements": sorted(labels),
        "present": present,
        "proposed": proposed,
        "reasons": reasons,
        "changed": proposed != present,
    }


def _margin(value: float, bounds: Bounds) -> float:
    """The distance to the nearer bound: negative outside, infinite with none."""
    margins = (SIGNS[side] * (at - value) for side, at in bounds.items() if at is not None)
    return min(margins, default=math.inf)


def _describe(label: str, series: Series) -> Json:
    serials, values = list(series.values), list(series.values.values())
    spread = Spread.of(values)

    def against(bounds: Bounds) -> Json:
        margin = min(_margin(value, bounds) for value in values)
        return {
            **bounds,
            "margin": margin if math.isfinite(margin) else None,
            "false_rejects": series.false_rejects(bounds),
            "outside": [unit for unit in serials if _margin(series.values[unit], bounds) < 0],
        }

    return {
        "name": label,
        "unit": series.latest.unit,
        "source": series.source,
        "n": spread.n,
        "mean": spread.mean,
        "sd": spread.sd,
        "values": series.values,
        "outliers": [serials[place] for place in outliers(values)],
        "present": against(series.present),
        "proposed": against(series.proposed),
    }


def _rejected_for(run: Run, series: dict[str, Series]) -> list[str]:
    """What would fail this run under the proposed limits.

    A check that failed on a limit which has moved since is judged again by its values alone, as
    its defects may all stem from that limit.
    """
    reasons, moved = [], set()
    for m in run.measurements:
        known = series.get(label_of(m))
        if m.value is None or known is None or known.proposed == {"min": m.min, "max": m.max}:
            continue
        if m.outcome == "fail":
            moved.add(m.check)
        if m.outcome != "info" and _margin(m.value, known.proposed) < 0:
            reasons.append(m.name)
    for check in moved:
        reasons += [m.name for m in run.measurements if _still_fails(m, check, series)]
    standing = {c.name for c in run.checks if c.outcome == "fail"} - moved
    for check in sorted(standing):
        reasons += [defect.kind for defect in run.defects if defect.check == check] or [check]
    return list(dict.fromkeys(reasons))


def _still_fails(m: Measurement, check: str, series: dict[str, Series]) -> bool:
    known = series.get(label_of(m))
    if (m.check, m.outcome) != (check, "fail") or m.value is None or known is None:
        return False
    return not known.is_count and _margin(m.value, known.proposed) < 0


def _good_units_failing(runs: Iterable[Run], series: dict[str, Series]) -> list[Json]:
    failing = {
        serial_key(run.serial): {"serial": run.serial, "rejected_for": reasons}
        for run in runs
        if (reasons := _rejected_for(run, series))
    }
    return list(failing.values())


def _bad_units(runs: Iterable[Run], series: dict[str, Series]) -> list[Json]:
    """Each by its most lenient run: a fault that comes and goes is not caught."""
    units: dict[str, Json] = {}
    for run in runs:
        if units.get(serial_key(run.serial), {}).get("rejected_for") != []:
            units[serial_key(run.serial)] = {
                "serial": run.serial,
                "plan": run.plan,
                "verdict": run.verdict.value,
                "rejected_for": _rejected_for(run, series),
                "unlike": _unlike(_values(run), series, run.serial),
                "values": _values(run),
            }
    return list(units.values())


def _reference(series: dict[str, Series], run: Run | None) -> Json:
    """Even with no run of its own, the others' brightness and colour tell of the reference unit."""
    serial = run.serial if run else None
    values = (_values(run) if run else {}) | OF_THE_REFERENCE
    for name in _NIL_ON_THE_REFERENCE:
        values.pop(name, None)
    if shift := series.get("colour_shift"):  # noise alone keeps every unit a little way off
        usual = Spread.of(list(shift.values.values())).mean
        if usual < (shift.present["max"] or 0) / 4:
            del values["colour_shift"]
    return {"serial": serial, "unlike": _unlike(values, series, serial or "")}


def _values(run: Run) -> dict[str, float]:
    return {label_of(m): m.value for m in run.measurements if m.value is not None}


def _unlike(values: dict[str, float], series: dict[str, Series], serial: str) -> list[Json]:
    """The measurements on which one unit stands apart from the other good ones."""
    found = []
    for label, known in series.items():
        others = [v for unit, v in known.values.items() if serial_key(unit) != serial_key(serial)]
        if label in values and not known.is_count and len(others) >= MIN_UNITS - 1:
            spread, value = Spread.of(others), values[label]
            if spread.is_unlike(value) and abs(value - spread.mean) > known.uncertainty:
                unit = known.latest.unit
                found.append({"name": label, "unit": unit, "value": value, "others": spread.mean})
    return found
