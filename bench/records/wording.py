"""A record in words, the same in every report and export."""

from collections.abc import Mapping
from typing import Literal

from bench.core.units import format_quantity
from bench.records.model import (
    CheckResult,
    Correction,
    Defect,
    Measurement,
    Run,
    RunSummary,
    Verdict,
)

UnitStatus = Literal["passed", "failed", "broken", "skipped"]

_STANDINGS: dict[str, UnitStatus] = {
    "pass": "passed",
    "fail": "failed",
    "error": "broken",
    "not_tested": "skipped",
    "waived": "skipped",
    "info": "passed",
}
# The kinds whose names do not read as words.
_DEFECT_TITLES = {
    "dot_missing": "Missing dot",
    "dot_stuck": "Dot always on",
    "segment_open": "Missing column of dots",
    "segment_short": "Columns of dots shorted together",
    "common_open": "Missing row of dots",
    "common_short": "Rows of dots shorted together",
    "non_display": "No display",
    "idd_high": "Supply current too high",
    "vdd_margin": "Does not work over the whole supply range",
    "ram_stuck": "Stuck memory bit",
    "wrong_rom": "Wrong character set",
    "rom_glyph": "Wrong character shape",
    "led_open": "Backlight open",
    "led_short": "Backlight shorted",
    "led_current": "Backlight current out of limits",
}
_NO_JUDGEMENT = "This says nothing about the module."
_MOST_NAMED = 6


def origin(run: RunSummary) -> str:
    return "SIMULATED" if run.simulated else "real"


def outcome(run: RunSummary) -> str:
    """The verdict, unless a correction has made the run VOID."""
    return "VOID" if run.voided else run.verdict.value


def correction(made: Correction, run: RunSummary) -> str:
    """Such as "Serial corrected from U8 to U7 by op1: mistyped"."""
    name = {"rev": "revision"}.get(made.kind, made.kind).capitalize()
    what = {
        "void": f"{run.verdict} voided",
        "another": f"Signed as another module than {made.was}",
        "undo": f"Correction ({made.was}) undone",
    }.get(made.kind, f"{name} corrected from {made.was or 'none'} to {made.value or 'none'}")
    return f"{what} by {made.operator}: {made.reason}" + " (withdrawn)" * made.withdrawn


def not_swapped(run: RunSummary) -> str:
    return (
        f"This is the module that was tested as {run.same_module_as}, so the run does not count "
        f"for {run.serial}. Swap the module and test again, or sign that it is another with "
        f"`lcdbench correct {run.run_id} --another`. If {run.same_module_as} was mistyped, give "
        "that run its right --serial."
    )


def dispute(run: RunSummary) -> str:
    return (
        f"Two stations corrected run {run.run_id} of {run.serial} differently, so it stands as it "
        "was recorded. Correct it again, or --undo one, with `lcdbench correct`."
    )


def remarks(run: RunSummary) -> list[str]:
    """Each correction of the run, and why it does not count if it does not."""
    said = [correction(made, run) for made in run.corrections]
    said += [dispute(run)] * run.disputed
    return said + [not_swapped(run)] * bool(run.same_module_as and not run.voided)


def pairs(table: Mapping[str, object]) -> str:
    """A place or a set of conditions: "row=0, col=3"."""
    return ", ".join(f"{key}={_plain(value)}" for key, value in table.items())


def _plain(value: object) -> str:
    if isinstance(value, list):
        return "; ".join(map(_plain, value)) or "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def label(measurement: Measurement) -> str:
    return f"{measurement.name} ({pairs(measurement.at)})" if measurement.at else measurement.name


def digits(measurement: Measurement) -> int:
    """Enough significant digits that a value beside its limit does not print as the limit."""
    value, limits = measurement.value, (measurement.min, measurement.max)
    others = [limit for limit in limits if limit is not None and limit != value]
    if value is None:
        return 4
    distinct = (n for n in range(4, 17) if all(f"{value:.{n}g}" != f"{x:.{n}g}" for x in others))
    return next(distinct, 17)


def value(measurement: Measurement) -> str:
    if measurement.value is None:
        return "not tested"
    return format_quantity(measurement.value, measurement.unit, digits(measurement))


def limits(measurement: Measurement) -> str:
    """Empty for a value that has none."""
    low, high = (
        None if limit is None else format_quantity(limit, measurement.unit, digits(measurement))
        for limit in (measurement.min, measurement.max)
    )
    if low and high:
        return f"{low} to {high}"
    return f"≥ {low}" if low else f"≤ {high}" if high else ""


def reading(measurement: Measurement) -> str:
    """Such as "idd: 350 µA (≤ 600 µA)"."""
    notes = ", ".join(filter(None, (limits(measurement), "marginal" * measurement.marginal)))
    return f"{label(measurement)}: {value(measurement)}" + (f" ({notes})" if notes else "")


def defect(found: Defect) -> str:
    place = f" at {pairs(found.where)}" if found.where else ""
    others = f" (candidates: {', '.join(found.candidates)})" if found.candidates else ""
    return f"{found.kind}{place}{others}" + (f": {found.detail}" if found.detail else "")


def defect_title(kind: str) -> str:
    """For a reader outside the factory: "Missing dot"."""
    return _DEFECT_TITLES.get(kind, kind.replace("_", " ").capitalize())


def says_nothing(run: RunSummary) -> bool:
    """Whether no finding may be charged to the module: the bench failed, or the run is void."""
    return run.voided or run.verdict in (Verdict.ERROR, Verdict.ABORTED, Verdict.RUNNING)


def standing(run: RunSummary, outcome: str) -> UnitStatus:
    """A check's or a measurement's outcome, as test report formats have it."""
    return "broken" if outcome == "fail" and says_nothing(run) else _STANDINGS[outcome]


def verdict_standing(run: RunSummary) -> UnitStatus:
    """INCOMPLETE is broken, since a report of passed and skipped tests would look like a PASS."""
    if not (run.verdict.judges_the_unit and run.counts):
        return "broken"
    return "passed" if run.verdict is Verdict.PASS else "failed"


def findings(run: Run, check: CheckResult) -> list[str]:
    """Why a check did not pass."""
    found = [defect(d) for d in run.defects if d.check == check.name] or [
        reading(m) for m in run.measurements if m.check == check.name and m.outcome == "fail"
    ]
    if check.detail and not any(check.detail in line for line in found):
        found.append(check.detail)
    return found


def explanation(run: Run) -> str:
    """What the verdict means for this run, in a sentence or two."""
    if run.voided:
        return f"This {run.verdict} was voided. {_NO_JUDGEMENT}"
    if run.same_module_as:
        return f"The module of {run.same_module_as} was still in the nest: this does not count."
    if run.verdict is Verdict.PASS:
        waived = _some([waiver.name for waiver in run.waivers])
        return f"Passed, with waivers: {waived}." if waived else "Every planned check passed."
    if run.verdict is Verdict.FAIL:
        kinds = [d.kind for d in run.defects] or [c.name for c in run.checks if c.outcome == "fail"]
        return f"The module is defective: {_some(kinds)}." if kinds else "The module is defective."
    if run.verdict is Verdict.INCOMPLETE:
        missing = [c.name for c in run.checks if c.outcome == "not_tested"]
        missing = missing or [m.name for m in run.measurements if m.outcome == "not_tested"]
        return f"Nothing failed, but not everything was tested: {_some(missing) or 'see the plan'}."
    if run.verdict is Verdict.RUNNING:
        return f"The run has not ended. {_NO_JUDGEMENT}"
    opening = "The bench failed" if run.verdict is Verdict.ERROR else "The run was stopped"
    cause = f" ({run.error.link}): {run.error.message.rstrip('.')}" if run.error else ""
    return f"{opening}{cause}. {_NO_JUDGEMENT}"


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
