"""Judges a recorded run again with today's code, and no hardware."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from bench.core.errors import UsageError
from bench.evidence.archive import Evidence
from bench.evidence.playback import Playback
from bench.parts.model import Part
from bench.records.model import Measurement, Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.station.links import Links
from bench.station.open import Station
from bench.station.session import StationSession


class _RecordedSession(StationSession):
    """It locks nothing, since it touches no device."""

    recorded = True

    def __init__(self, evidence: Evidence, playback: Playback, scratch: Path) -> None:
        super().__init__(evidence.station, scratch)
        self.links, self._calibration = playback, evidence.calibration

    def __enter__(self) -> Self:
        return self

    def open(self, part: Part, links: Links | None = None) -> Station:
        station = super().open(part, links)
        if isinstance(self._calibration, str):
            return replace(station, calibration_problem=self._calibration)
        return replace(station, calibration=self._calibration)


def replay(
    evidence: Evidence, scratch: Path, part: str | None = None, tests: Sequence[Path] = ()
) -> Run:
    """The new judgement. It is kept in `scratch` alone, so that no unit is counted twice."""
    recorded, playback = evidence.run, Playback(evidence)
    if evidence.tests and not tests:
        names = ", ".join(evidence.tests)
        raise UsageError(f"this run had tests of its own ({names}): name them with --tests")
    kept = ("serial", "plan", "lot", "rev", "operator", "purpose", "retest_reason", "context")
    request = RunRequest(
        part=part or evidence.part,
        scanned=recorded.serial,
        **{key: getattr(recorded, key) for key in kept},
    )
    session = _RecordedSession(evidence, playback, scratch)
    with Runner(session, scratch, operator=playback.operator(), tests=tests) as runner:
        run = runner.run(request)
    facts = {**run.facts, "replay_of": recorded.run_id}
    return run.model_copy(
        update={"simulated": recorded.simulated, "facts": facts, "attachments": ()}
    )


def differences(recorded: Run, replayed: Run) -> Iterator[str]:
    if recorded.verdict != replayed.verdict:
        yield f"verdict: {recorded.verdict}, now {replayed.verdict}"
    before, after = (_by_name(run) for run in (recorded, replayed))
    for name in {**before, **after}:
        old, new = before.get(name), after.get(name)
        if not (old and new and _same(old, new)):
            yield f"{name}: {_said(old)}, now {_said(new)}"
    old_defects, new_defects = (
        [f"{defect.kind} {defect.where or ''}".strip() for defect in run.defects]
        for run in (recorded, replayed)
    )
    yield from (f"{found}: no longer found" for found in old_defects if found not in new_defects)
    yield from (f"{found}: newly found" for found in new_defects if found not in old_defects)


def _by_name(run: Run) -> dict[str, Measurement]:
    return {f"{m.name} {m.at or ''}".strip(): m for m in run.measurements}


def _same(old: Measurement, new: Measurement) -> bool:
    close = math.isclose(old.value or 0.0, new.value or 0.0, rel_tol=1e-4, abs_tol=1e-12)
    return old.outcome == new.outcome and close


def _said(m: Measurement | None) -> str:
    if m is None or m.value is None:
        return "not taken"
    return f"{m.value:.5g} {m.unit}".strip() + f" ({m.outcome})"
