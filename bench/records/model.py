"""The record of a run. It knows nothing of the store or of the exporters."""

from datetime import datetime
from enum import StrEnum
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

Outcome = Literal["pass", "fail", "info", "not_tested"]
CheckOutcome = Literal["pass", "fail", "error", "not_tested", "waived"]
Purpose = Literal["production", "reference", "reliability", "engineering"]
AttachmentKind = Literal["frame", "defect", "plot", "data", "evidence"]
Json = dict[str, Any]
Place = dict[str, int | float | str]


class Verdict(StrEnum):
    PASS = "PASS"
    FAIL = "FAIL"
    ERROR = "ERROR"
    ABORTED = "ABORTED"
    INCOMPLETE = "INCOMPLETE"
    RUNNING = "RUNNING"

    @property
    def exit_code(self) -> int:
        return {"PASS": 0, "FAIL": 1, "INCOMPLETE": 4}.get(self.value, 3)

    @property
    def judges_the_unit(self) -> bool:
        return self in (Verdict.PASS, Verdict.FAIL)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True)


class Measurement(Record):
    """In SI base units. A point of a curve has its conditions in `at`, such as {"vdd": 4.5}.

    `name` and `at` together are unique within a run.
    """

    name: str
    value: float | None
    unit: str = ""
    min: float | None = None
    max: float | None = None
    uncertainty: float | None = None
    outcome: Outcome
    marginal: bool = False
    source: str = ""
    check: str = ""
    at: dict[str, float | str] = {}
    detail: str = ""


class Defect(Record):
    """`where` uses the keys of the fault of the same name. `candidates` look alike from outside."""

    kind: str
    defect_class: str = Field(alias="class")
    where: Place = {}
    detail: str = ""
    candidates: tuple[str, ...] = ()
    check: str = ""


class CheckResult(Record):
    """One test of the plan. Times are seconds of the station's clock from the run's start."""

    name: str
    title: str = ""
    outcome: CheckOutcome
    started_s: float = 0.0
    duration_s: float = 0.0
    detail: str = ""


class Attachment(Record):
    """A file in the run's folder. `path` is relative to the reports folder, with forward slashes.

    A "defect" is a frame with the defects drawn on it. Retention may have removed the file.
    """

    name: str
    kind: AttachmentKind
    path: str
    media_type: str
    check: str = ""


class Instrument(Record):
    role: str
    model: str
    serial: str = ""
    firmware: str = ""
    address: str = ""
    calibrated_on: str | None = None
    calibration_due: str | None = None


class Problem(Record):
    """Why a run ended in ERROR or ABORTED, and what to check."""

    link: str
    message: str
    fix: str = ""


class Waiver(Record):
    name: str
    reason: str


class Correction(Record):
    """`kind` is void, serial, lot, rev, another (module), or undo with the undone kind in `was`."""

    event_id: str
    kind: str
    value: str | None = None
    was: str | None = None
    operator: str
    reason: str
    at: datetime
    station: str
    withdrawn: bool = False


class RunSummary(Record):
    """What a list of runs shows. `context` ties a run to a route's gate or to a campaign.

    Read from a store, `serial`, `lot` and `rev` are as corrected, and the last four fields are
    set. `disputed`: two stations' corrections contradict each other. `same_module_as` is the
    serial of the unit whose module was still in the nest.
    """

    format: int = 1
    run_id: str
    serial: str
    part: str
    plan: str
    simulated: bool
    verdict: Verdict = Verdict.RUNNING
    duration_s: float | None = None
    started_at: datetime
    finished_at: datetime | None = None
    station: str
    nest: int = 1
    lot: str | None = None
    rev: str | None = None
    operator: str | None = None
    purpose: Purpose = "production"
    retest_reason: str | None = None
    context: dict[str, str] = {}
    part_hash: str = ""
    software: str = ""
    corrections: tuple[Correction, ...] = ()
    voided: bool = False
    disputed: bool = False
    same_module_as: str | None = None

    @property
    def counts(self) -> bool:
        """Whether the run says anything about the unit that it names."""
        return not self.voided and self.same_module_as is None


class Run(RunSummary):
    """`facts` are findings that are not numbers, such as "rom", and the virtual bench's seed."""

    measurements: tuple[Measurement, ...] = ()
    defects: tuple[Defect, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    attachments: tuple[Attachment, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    waivers: tuple[Waiver, ...] = ()
    facts: dict[str, JsonValue] = {}
    error: Problem | None = None

    def value(self, name: str) -> float | None:
        """The measurement of this name that is not a point of a curve, if it was taken."""
        return next((m.value for m in self.measurements if m.name == name and not m.at), None)


class Event(Record):
    """One step in the life of a lot, a routed unit or a campaign. Events are only ever added.

    `stream` is the kind of thing, `key` its name, and `kind` what happened to it.
    """

    event_id: str
    stream: str
    key: str
    kind: str
    at: datetime
    station: str
    simulated: bool
    data: dict[str, JsonValue] = {}
