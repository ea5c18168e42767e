"""The units of one revision, each with one value of each measurement."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from bench.core.serials import serial_key
from bench.quality.statistics.measurements import BENCH_SETTINGS, label_of
from bench.records.model import Run, RunSummary, Verdict

Limits = tuple[float | None, float | None]


@dataclass
class Series:
    """`values` is by serial. `limits` holds each pair that was used, the latest last."""

    name: str
    unit: str
    values: dict[str, float] = field(default_factory=dict)
    limits: dict[Limits, None] = field(default_factory=dict)

    @property
    def latest_limits(self) -> Limits:
        return next(reversed(self.limits))


@dataclass
class Sample:
    """`failures` gives the serials with each kind of defect. `setup` is what tested them.

    `settings` are the values that the bench applied, `checks` the units that each judged, and
    `found_by` the checks that found each unit's defects, by serial and kind.
    """

    rev: str
    runs: int = 0
    units: set[str] = field(default_factory=set)
    judged: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    series: dict[str, Series] = field(default_factory=dict)
    failures: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    roms: set[str] = field(default_factory=set)
    setup: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    settings: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    checks: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    found_by: dict[tuple[str, str], set[str]] = field(default_factory=lambda: defaultdict(set))
    spellings: dict[str, str] = field(default_factory=dict)

    @property
    def measured(self) -> set[str]:
        return {series.name for series in self.series.values()}

    def within(self, checks: set[str]) -> "Sample":
        """With only the failures that these checks found, or that no check is named for."""
        failures = defaultdict(set)
        for (serial, kind), found_by in self.found_by.items():
            if found_by & {*checks, ""}:
                failures[kind].add(serial)
        return replace(self, failures=failures, failed=set().union(*failures.values()))


def temperature(run: RunSummary) -> str:
    return f"{run.context['celsius']} °C" if "celsius" in run.context else "room temperature"


def alike(a: list[RunSummary], b: list[RunSummary]) -> list[RunSummary]:
    """The runs of both revisions at one temperature, on the stations that tested both.

    Where the revisions share no temperature, or no station, that is left to a caution.
    """
    counts = [Counter(map(temperature, side)) for side in (a, b)]
    for shared, _ in (counts[0] & counts[1]).most_common(1):
        a, b = ([run for run in side if temperature(run) == shared] for side in (a, b))
    stations = {run.station for run in a} & {run.station for run in b}
    return [run for run in (*a, *b) if run.station in stations or not stations]


def collect(rev: str, runs: Iterable[Run]) -> Sample:
    """From runs, oldest first. A unit gives its first value, so that a retest changes nothing.

    A run that the bench spoilt gives none. An INCOMPLETE one gives the values that it did take.
    """
    sample = Sample(rev)
    for run in runs:
        if run.verdict.judges_the_unit or run.verdict == Verdict.INCOMPLETE:
            _add_run(sample, run)
    return sample


def _add_run(sample: Sample, run: Run) -> None:
    sample.runs += 1
    serial = sample.spellings.setdefault(serial_key(run.serial), run.serial)
    sample.units.add(serial)
    if run.verdict == Verdict.FAIL:
        sample.failed.add(serial)
        for kind, check in {(d.kind, d.check) for d in run.defects} or {("unnamed failure", "")}:
            sample.failures[kind].add(serial)
            sample.found_by[serial, kind].add(check)
    if run.verdict == Verdict.FAIL or (run.verdict == Verdict.PASS and run.plan != "custom"):
        sample.judged.add(serial)
        for planned in run.checks:
            if planned.outcome != "waived":
                sample.checks[planned.name].add(serial)
    wrong = [defect.where.get("rom") for defect in run.defects if defect.kind == "wrong_rom"]
    sample.roms |= {rom for rom in (run.facts.get("rom"), *wrong) if isinstance(rom, str)}
    for measurement in run.measurements:
        if measurement.value is not None and measurement.name in BENCH_SETTINGS:
            sample.settings[measurement.name].append(measurement.value)
        elif measurement.value is not None:
            series = sample.series.setdefault(
                label_of(measurement), Series(measurement.name, measurement.unit)
            )
            series.values.setdefault(serial, measurement.value)
            limits = measurement.min, measurement.max
            series.limits.pop(limits, None)
            series.limits[limits] = None
    setup = sample.setup
    setup["stations"].add(run.station)
    setup["temperatures"].add(temperature(run))
    setup["plans"].add(run.plan)
    setup["part files"].add(run.part_hash[:8])
    setup["software"].add(run.software)
    setup["instruments"] |= {f"{i.model} {i.serial}".strip() for i in run.instruments}
    setup["waivers"] |= {waiver.name for waiver in run.waivers}
