"""What the operator's page shows of the latest scan. It holds nothing of any earlier one."""

import re
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import cv2

from bench.hardware.protocols import Frame
from bench.line.hooks.station_hooks import UNANSWERED
from bench.line.job import Refused, cause_of
from bench.records import wording
from bench.records.model import CheckResult, Defect, Measurement, Run, Verdict
from bench.records.request import MAX_LABEL
from bench.runner.listener import Listener
from bench.runner.plans import Check
from bench.runner.unit_run import MAY_BE_ON
from bench.web.changes import Changes
from bench.web.documents import Reading, Refusal, Step, UnitState

PICTURE_WIDTH = 800
MOST_FINDINGS = 20
_STEP_PAUSE_S, _FRAME_PAUSE_S, _FRAMES_PAUSED = 0.1, 0.3, 8


@dataclass
class _Picture:
    frame: Frame
    jpeg: bytes | None = None


class Display(Listener):
    """The station's thread writes it, and any thread reads it."""

    def __init__(
        self, changes: Changes, pass_shown_for: float, started: Callable[[Run], None]
    ) -> None:
        self._changes, self._pass_shown_for, self._started = changes, pass_shown_for, started
        self._lock = threading.RLock()
        self._unit: UnitState | None = None
        self._scans = 0
        self._picture: _Picture | None = None
        self._stale_at = 0.0
        self._slow_motion = False
        self.run: Run | None = None

    @property
    def unit(self) -> UnitState | None:
        unit = self._unit
        passed = unit and unit.verdict is Verdict.PASS and not unit.same_module_as
        if unit and passed and time.monotonic() >= self._stale_at:
            return unit.model_copy(update={"stale": True})
        return unit

    def update(self, **changes: Any) -> None:
        with self._lock:
            if self._unit:
                self._unit = self._unit.model_copy(update=changes)
        self._changes.announce()

    def begin(self, serial: str, *, slow_motion: bool = False) -> None:
        """From here on, nothing of the last unit shows."""
        with self._lock:
            self._scans += 1
            self._unit = UnitState(number=self._scans, serial=printable(serial))
            self._picture, self.run, self._slow_motion = None, None, slow_motion
        self._changes.announce()

    def clear(self) -> None:
        with self._lock:
            self._unit = self._picture = None
        self._changes.announce()

    def refuse(self, error: Exception) -> None:
        facts = error.facts if isinstance(error, Refused) else {}
        refusal = Refusal(code=cause_of(error), message=printable(str(error), 600), facts=facts)
        self.update(phase="refused", refusal=refusal)

    def conclude(self, run: Run) -> None:
        """The findings of a run that judged nothing are not the module's, and are not shown."""
        self.run, self._stale_at = run, time.monotonic() + self._pass_shown_for
        charged = run.verdict is Verdict.FAIL
        failed = [_reading(m) for m in run.measurements if charged and _out_of_limits(m)]
        pictures = [n for n, file in enumerate(run.attachments) if file.kind == "defect"]
        self.update(
            phase="done",
            verdict=run.verdict,
            wiped="wipe" in run.facts,
            same_module_as=run.same_module_as,
            duration_s=run.duration_s,
            steps=self._final_steps(run),
            defects=run.defects[:MOST_FINDINGS] if charged else (),
            failed=tuple(failed[:MOST_FINDINGS]),
            defect_pictures=tuple(pictures) if charged else (),
            waivers=tuple(waiver.name for waiver in run.waivers),
            error=run.error,
            outputs_may_be_on=bool(run.error and MAY_BE_ON in run.error.fix),
        )

    def picture(self) -> bytes | None:
        """The latest frame, small. It is encoded only when asked for, and once."""
        picture = self._picture
        if picture and picture.jpeg is None:
            image = picture.frame.image
            scale = min(1.0, PICTURE_WIDTH / image.shape[1])
            small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            picture.jpeg = cv2.imencode(".jpg", small, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes()
        return picture.jpeg if picture else None

    def run_started(self, run: Run, checks: Sequence[Check]) -> None:
        self.run = run
        faults = run.facts.get("faults")
        self.update(
            phase="running",
            serial=run.serial,
            run_id=run.run_id,
            part=run.part,
            plan=run.plan,
            lot=run.lot,
            gate=run.context.get("gate"),
            reference=run.purpose == "reference",
            hooks_down=run.context.get(UNANSWERED),
            steps=tuple(Step(name=check.name, title=check.title) for check in checks),
            faults=tuple(map(str, faults)) if isinstance(faults, list) else (),
        )
        self._started(run)

    def check_started(self, check: Check) -> None:
        self._mark(check.name, "running")
        self._pause(_STEP_PAUSE_S)

    def saved(self, item: Measurement | Defect | CheckResult) -> None:
        if isinstance(item, CheckResult):
            self._mark(item.name, item.outcome)

    def warned(self, message: str) -> None:
        self.update(warning=message, outputs_may_be_on=True)

    def frame_taken(self, frame: Frame) -> None:
        self._picture = _Picture(frame)
        count = self._unit.frames + 1 if self._unit else 0
        self.update(frames=count)
        if count <= _FRAMES_PAUSED:
            self._pause(_FRAME_PAUSE_S)

    def _mark(self, name: str, outcome: str) -> None:
        steps = self._unit.steps if self._unit else ()
        marked = (s.model_copy(update={"outcome": outcome}) if s.name == name else s for s in steps)
        self.update(steps=tuple(marked))

    def _final_steps(self, run: Run) -> tuple[Step, ...]:
        planned = self._unit.steps if self._unit else ()
        steps = {s.name: Step(name=s.name, title=s.title, outcome="not_tested") for s in planned}
        for check in run.checks:
            doubtful = check.outcome == "fail" and wording.says_nothing(run)
            outcome = "error" if doubtful else check.outcome
            steps[check.name] = Step(
                name=check.name, title=check.title, outcome=outcome, detail=check.detail
            )
        return tuple(steps.values())

    def _pause(self, seconds: float) -> None:
        """The virtual clock stands still meanwhile, so no measurement is affected."""
        if self._slow_motion:
            time.sleep(seconds)


def _out_of_limits(measurement: Measurement) -> bool:
    """A count of faults says nothing that the defects do not."""
    is_count = (measurement.unit, measurement.max) == ("", 0)
    return measurement.outcome == "fail" and not is_count


def _reading(measurement: Measurement) -> Reading:
    return Reading(
        name=wording.label(measurement),
        value=wording.value(measurement),
        limits=wording.limits(measurement),
    )


def printable(text: str, most: int = MAX_LABEL) -> str:
    """A serial that can be tested comes through unchanged, since a retest sends it back."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text.strip()[:most])
