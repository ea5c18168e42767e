"""A comparison's findings in words."""

from collections.abc import Sequence
from statistics import median

from bench.quality.comparison.measurements import Pair
from bench.quality.comparison.samples import Sample, temperature
from bench.records.model import Json, RunSummary
from bench.records.request import UNLABELLED

_SAME_SETTING = 0.02


def regressions(measurements: list[Json], failures: list[Json], rom: Json) -> list[str]:
    found = []
    for m in measurements:
        if m["shifted"]:
            size = f" by {abs(m['shift_sd']):.1f} standard deviations" if m["shift_sd"] else ""
            found.append(f"{m['name']} {'rose' if m['shift'] > 0 else 'fell'}{size}")
        if m["widened"]:
            found.append(f"{m['name']} varies more from unit to unit")
    for f in failures:
        if f["regression"]:
            what = "new failure" if f["new"] else "more frequent"
            found.append(f"{what}: {f['kind']}, on {f['b']} of the units against {f['a']}")
    if rom["changed"]:
        found.append(f"the ROM changed from {', '.join(rom['a'])} to {', '.join(rom['b'])}")
    return found


def listed(names: set[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(sorted(names)[:8]) + more or "none"


def unlike(a: Sample, b: Sample, left_out: Sequence[RunSummary]) -> list[str]:
    """Why the two sides cannot be called equivalent, whatever their figures."""
    found = [
        f"The revisions share no {what[:-1]}, so a difference may be the bench's."
        for what in ("stations", "temperatures")
        if not a.setup[what] & b.setup[what] and a.setup[what]
    ]
    for name in sorted(a.settings.keys() & b.settings.keys()):
        old, new = median(a.settings[name]), median(b.settings[name])
        if abs(new - old) > _SAME_SETTING * abs(old):
            found.append(f"The bench set {name} to {old:.3g} on {a.rev} and {new:.3g} on {b.rev}.")
    less_often = {
        check
        for check, units in a.checks.items()
        if len(b.checks.get(check, ())) * len(a.judged) < len(units) * len(b.judged)
    }
    if less_often:
        found.append(f"Checked on fewer units of {b.rev} than of {a.rev}: {listed(less_often)}.")
    uncounted = b.failed - b.within(set(a.checks)).failed
    uncounted |= {run.serial for run in left_out if (run.rev, run.verdict) == (b.rev, "FAIL")}
    if uncounted:
        found.append(
            f"Units of {b.rev} failed a test that {a.rev} did not have, and count in neither rate: "
            f"{listed(uncounted)}."
        )
    return found


def cautions(
    a: Sample, b: Sample, pairs: dict[str, Pair], left_out: Sequence[RunSummary]
) -> list[str]:
    """What else differs between the two sides, and so could explain or hide a shift."""
    setups = [
        f"The {what} differ: {listed(a.setup[what])} on {a.rev}; "
        f"{listed(b.setup[what])} on {b.rev}."
        for what in a.setup
        if a.setup[what] != b.setup[what]
    ]
    groups = {
        f"{len(left_out)} runs were left out, to compare like with like": {
            f"{run.rev} on {run.station} at {temperature(run)}" for run in left_out
        },
        "The limits changed for": {label for label, pair in pairs.items() if pair.limits_changed},
        f"Measured only on {a.rev}": a.measured - b.measured,
        f"Measured only on {b.rev}": b.measured - a.measured,
        "Runs with no serial each count as a unit, even if they were of the same one, on": {
            s.rev for s in (a, b) if any(serial.startswith(UNLABELLED) for serial in s.units)
        },
        "Serials in both revisions": a.units & b.units,
        "No unit has a PASS or FAIL of a whole plan on": {s.rev for s in (a, b) if not s.judged},
    }
    return setups + [f"{text}: {listed(names)}." for text, names in groups.items() if names]
