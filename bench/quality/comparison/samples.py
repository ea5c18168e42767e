"""The units of one revision, each with one value of each measurement."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from bench.quality.statistics.measurements import label_of
from bench.records.model import Run, Verdict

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
    """`failures` gives the serials with each kind of defect. `setup` is what tested them."""

    rev: str
    runs: int = 0
    units: set[str] = field(default_factory=set)
    judged: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    series: dict[str, Series] = field(default_factory=dict)
    failures: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    roms: set[str] = field(default_factory=set)
    setup: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    @property
    def measured(self) -> set[str]:
        return {series.name for series in self.series.values()}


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
    sample.units.add(run.serial)
    if run.verdict == Verdict.FAIL:
        sample.failed.add(run.serial)
        for kind in {defect.kind for defect in run.defects} or {"unnamed failure"}:
            sample.failures[kind].add(run.serial)
    if run.verdict == Verdict.FAIL or (run.verdict == Verdict.PASS and run.plan != "custom"):
        sample.judged.add(run.serial)
    wrong = [defect.where.get("rom") for defect in run.defects if defect.kind == "wrong_rom"]
    sample.roms |= {rom for rom in (run.facts.get("rom"), *wrong) if isinstance(rom, str)}
    for measurement in run.measurements:
        if measurement.value is not None:
            series = sample.series.setdefault(
                label_of(measurement), Series(measurement.name, measurement.unit)
            )
            series.values.setdefault(run.serial, measurement.value)
            limits = measurement.min, measurement.max
            series.limits.pop(limits, None)
            series.limits[limits] = None
    setup = sample.setup
    setup["stations"].add(run.station)
    setup["plans"].add(run.plan)
    setup["part files"].add(run.part_hash[:8])
    setup["software"].add(run.software)
    setup["instruments"] |= {f"{i.model} {i.serial}".strip() for i in run.instruments}
    setup["waivers"] |= {waiver.name for waiver in run.waivers}
