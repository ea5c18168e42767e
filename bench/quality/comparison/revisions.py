"""The verdict on a new revision, from its measurements, its failures and its ROM."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.core.errors import UsageError
from bench.core.files import suggest
from bench.quality.comparison import wording
from bench.quality.comparison.failure_rate import failure_rate
from bench.quality.comparison.inference import detectable_shift, holm, p_more_often
from bench.quality.comparison.measurements import WIDER, Pair
from bench.quality.comparison.samples import Sample, alike, collect
from bench.quality.selection import one_world
from bench.records.filter import RunFilter
from bench.records.model import Json, RunSummary
from bench.records.request import clean_label
from bench.records.store import Store

EXIT_CODES = {"equivalent": 0, "no_regression": 0, "regression": 1, "too_few_units": 4}
PRIMARY = ("idd", "led_current", "contrast_ratio")
# How the chance of a false alarm is shared out. The other tests have the rest.
PRIMARY_SHARE = 0.7
FAILURE_RATE_SHARE = 0.15
# A kind of failure that A never had is a regression from this share of B's units, without a test.
NEW_FAILURE_SHARE = 0.05
_ANY_FAILURE = ""
_ORDER = ("regression", "too_few_units", "changed", "improved", "equivalent")


@dataclass(frozen=True)
class Criteria:
    """`alpha` bounds the chance of any false alarm. The `primary` measurements get most of it.

    `margin` is the shift, in standard deviations, that must not go unnoticed, and
    `failure_margin` the rise in the share of units that fail.
    """

    alpha: float = 0.02
    primary: tuple[str, ...] = PRIMARY
    margin: float = 2.0
    failure_margin: float = 0.1

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 0.5:
            raise UsageError(f"alpha is a probability between 0 and 0.5, not {self.alpha:g}")
        if not 0 < self.margin < math.inf:
            raise UsageError(f"the margin must be above zero, not {self.margin:g}")
        if not 0 < self.failure_margin < 1:
            raise UsageError("the failure margin is a share between 0 and 100%, such as 10%")


def compare_revisions(
    store: Store,
    rev_a: str,
    rev_b: str,
    *,
    part: str | None = None,
    simulated: bool | None = None,
    criteria: Criteria | None = None,
) -> Json:
    """B against A, from production and engineering runs. Stressed and reference units stay out."""
    rev_a, rev_b = (clean_label("revision", rev) for rev in (rev_a, rev_b))
    if rev_a == rev_b:
        raise UsageError(f"give two different revisions, not {rev_a!r} twice")
    purposes = ("production", "engineering")
    wanted = RunFilter(
        rev=(rev_a, rev_b), part=part, purpose=purposes, simulated=simulated, repeated=False
    )
    # Where neither has a run, the hint below lists the revisions that do.
    anchor = wanted if store.count(wanted) else replace(wanted, rev=None)
    wanted = replace(wanted, simulated=one_world(store, anchor).simulated)
    parts = list(store.counts("part", wanted))
    if len(parts) > 1:
        raise UsageError(f"these revisions were run as {', '.join(parts)}: choose one with --part")
    measured = replace(wanted, verdict=("PASS", "FAIL", "INCOMPLETE"))
    old, new = (store.summaries(replace(measured, rev=rev)) for rev in (rev_a, rev_b))
    used = replace(measured, run_id={run.run_id for run in alike(old, new)})
    a, b = (collect(rev, store.runs(replace(used, rev=rev))) for rev in (rev_a, rev_b))
    for sample in (a, b):
        if not sample.units:
            known = [rev for rev in store.counts("rev", replace(wanted, rev=None)) if rev]
            world = "simulated" if wanted.simulated else "real"
            hint = f"there are runs of {', '.join(known[:20])}" if known else "run units with --rev"
            raise UsageError(f"no {world} run has tested a unit of revision {sample.rev!r}: {hint}")
    left_out = [run for run in (*old, *new) if run.run_id not in (used.run_id or ())]
    result = compare(a, b, criteria, left_out)
    return {"part": parts[0], "simulated": wanted.simulated, **result}


def compare(
    a: Sample, b: Sample, criteria: Criteria | None = None, left_out: Sequence[RunSummary] = ()
) -> Json:
    """Failures count where a check that both revisions had found them."""
    criteria = criteria or Criteria()
    unlike = wording.unlike(a, b, left_out)
    a, b = (side.within(a.checks.keys() & b.checks.keys()) for side in (a, b))
    pairs = _pairs(a, b)
    for name in set(criteria.primary) - set(PRIMARY) - set(pairs):
        raise UsageError(f"{name!r} was not measured on both revisions: {suggest(name, pairs)}")
    primary = [name for name in criteria.primary if name in pairs and pairs[name].worse]
    harmful = holm(_weighted(_tests_of_harm(a, b, pairs), primary))
    moved = holm({label: (pair.p_either, 1.0) for label, pair in pairs.items() if pair.varies})
    measurements = [
        {"name": label, "primary": label in primary}
        | _measurement(pair, criteria, harmful, label, moved.get(label, 1.0))
        for label, pair in pairs.items()
    ]
    measurements.sort(key=lambda m: (_ORDER.index(m["status"]), not m["primary"]))
    failures = _failures(a, b, harmful, criteria.alpha)
    rom = _rom(a, b)
    regressions = wording.regressions(measurements, failures, rom)
    share = PRIMARY_SHARE / len(primary) if primary else 1 / max(1, len(harmful))
    compared = [(len(pair.a.values), len(pair.b.values)) for pair in pairs.values()]
    sizes = [(len(pairs[name].a.values), len(pairs[name].b.values)) for name in primary]
    n_a, n_b = min(sizes, key=min, default=max(compared, key=min, default=(0, 0)))
    detectable = detectable_shift(n_a, n_b, criteria.alpha * share)
    missing = a.measured - b.measured
    rate = _failure_rate(a, b, criteria)
    if regressions:
        verdict = "regression"
    elif (
        detectable is None
        or detectable > criteria.margin
        or not rate
        or rate["rise"] > criteria.failure_margin
    ):
        verdict = "too_few_units"
    else:
        settled = all(m["status"] in ("equivalent", "improved") for m in measurements if m["worse"])
        clean = settled and not missing and not any(failure["new"] for failure in failures)
        verdict = "equivalent" if clean and rate["equivalent"] and not unlike else "no_regression"
    return {
        "verdict": verdict,
        "regression": bool(regressions),
        "regressions": regressions,
        "a": _describe(a),
        "b": _describe(b),
        "alpha": criteria.alpha,
        "margin_sd": criteria.margin,
        "primary": primary,
        "detectable_shift_sd": detectable,
        "units_needed": _units_needed(criteria.margin, criteria.alpha * share),
        "measurements": measurements,
        "failures": failures,
        "failure_rate": rate,
        "new_failures": [failure["kind"] for failure in failures if failure["new"]],
        "rom": rom,
        "cautions": wording.cautions(a, b, pairs, left_out) + unlike,
    }


def _pairs(a: Sample, b: Sample) -> dict[str, Pair]:
    """A point of a curve is compared only where units share its conditions."""
    return {
        label: Pair(old, new)
        for label, new in b.series.items()
        if (old := a.series.get(label))
        and old.unit == new.unit
        and (label == new.name or min(len(old.values), len(new.values)) >= 2)
    }


def _tests_of_harm(a: Sample, b: Sample, pairs: dict[str, Pair]) -> dict[tuple[str, str], float]:
    tests = {}
    for label, pair in pairs.items():
        if pair.worse and pair.varies:
            tests["shift", label] = pair.p_worse
            tests["spread", label] = pair.p_wider
    for kind, (in_a, in_b) in _failure_counts(a, b).items():
        tests["failure", kind] = p_more_often(in_a, len(a.judged), in_b, len(b.judged))
    return tests


def _weighted(
    tests: dict[tuple[str, str], float], primary: list[str]
) -> dict[tuple[str, str], tuple[float, float]]:
    first = {("shift", name) for name in primary} & set(tests)
    shares = dict.fromkeys(first, PRIMARY_SHARE / max(1, len(first)))
    failures = [key for key in tests if key[0] == "failure"]
    shares |= dict.fromkeys(failures[-1:], FAILURE_RATE_SHARE)  # the last is of any failure
    rest = 1 - PRIMARY_SHARE - FAILURE_RATE_SHARE * bool(failures)
    of_others = rest / max(1, len(tests) - len(shares))
    return {key: (p, shares.get(key, of_others)) for key, p in tests.items()}


def _failure_rate(a: Sample, b: Sample, criteria: Criteria) -> Json | None:
    if not (a.judged and b.judged):
        return None
    old, new = ((len(side.failed), len(side.judged)) for side in (a, b))
    return failure_rate(old, new, criteria.failure_margin, criteria.alpha * FAILURE_RATE_SHARE)


def _measurement(
    pair: Pair,
    criteria: Criteria,
    harmful: dict[tuple[str, str], float],
    label: str,
    p_moved: float,
) -> Json:
    p_worse, p_wider = (harmful.get((test, label), 1.0) for test in ("shift", "spread"))
    shifted = p_worse <= criteria.alpha and pair.matters
    widened = p_wider <= criteria.alpha and pair.sd_b > WIDER * pair.sd_a
    difference = pair.shift.difference if pair.shift else None
    if shifted or widened:
        status = "regression"
    elif p_moved <= criteria.alpha and pair.matters:
        # Towards the middle of two limits is no harm, but it is still a change to know of.
        better = not pair.window and (difference or 0) * pair.worse < 0
        status = "improved" if better else "changed"
    else:
        status = "equivalent" if pair.is_equivalent(criteria.margin) else "too_few_units"
    return {
        "unit": pair.unit,
        "status": status,
        "worse": "either" if pair.window else {1: "higher", -1: "lower", 0: None}[pair.worse],
        "shifted": shifted,
        "widened": widened,
        "a": pair.a.to_json(),
        "b": pair.b.to_json(),
        "shift": difference,
        "interval": list(pair.shift.interval(0.95)) if pair.shift else None,
        "shift_sd": difference / pair.sd if difference is not None and pair.sd else None,
        "tolerated": pair.tolerated(criteria.margin),
        "p_adjusted": min(p_worse, p_wider) if pair.worse else None,
        "limits_changed": pair.limits_changed,
    }


def _failure_counts(a: Sample, b: Sample) -> dict[str, tuple[int, int]]:
    kinds = sorted({*a.failures, *b.failures})
    counts = {k: (len(a.failures.get(k, ())), len(b.failures.get(k, ()))) for k in kinds}
    return counts | ({_ANY_FAILURE: (len(a.failed), len(b.failed))} if len(kinds) > 1 else {})


def _failures(
    a: Sample, b: Sample, harmful: dict[tuple[str, str], float], alpha: float
) -> list[Json]:
    return [
        {
            "kind": kind or "any failure",
            "a": in_a,
            "b": in_b,
            "new": (new := bool(kind) and not in_a),
            "p_adjusted": harmful["failure", kind],
            "regression": harmful["failure", kind] <= alpha
            or (new and in_b >= NEW_FAILURE_SHARE * len(b.judged)),
            "serials": sorted(b.failures.get(kind, ()))[:10],
        }
        for kind, (in_a, in_b) in _failure_counts(a, b).items()
    ]


def _rom(a: Sample, b: Sample) -> Json:
    """`changed` is None unless both revisions had their ROM identified."""
    changed = bool(b.roms - a.roms) if a.roms and b.roms else None
    return {"a": sorted(a.roms), "b": sorted(b.roms), "changed": changed}


def _units_needed(margin: float, level: float) -> int | None:
    enough = (n for n in range(2, 10_000) if (detectable_shift(n, n, level) or 0) <= margin)
    return next(enough, None)


def _describe(sample: Sample) -> Json:
    return {
        "rev": sample.rev,
        "units": len(sample.units),
        "judged": len(sample.judged),
        "failed": len(sample.failed),
        "runs": sample.runs,
    }
