"""What the API takes and gives, apart from the records themselves."""

from dataclasses import fields
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, SecretStr, StrictBool

from bench.line.alarm import Alarm
from bench.line.hooks.delivery import Backlog
from bench.line.job import Job, User
from bench.line.nest import NestState
from bench.records.model import CheckOutcome, Defect, Problem, Record, RunSummary, Verdict

API = "/api/v1"


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Credentials(Body):
    """A user's name and PIN, or with no name their badge."""

    name: str | None = Field(None, max_length=100)
    secret: SecretStr = Field(max_length=500)


class Signed(Body):
    by: Credentials | None = Field(None, description="Who does or approves it, where roles apply.")


class JobChange(Signed):
    """A field that is left out keeps the station's value, and null clears it."""

    part: str | None = Field(None, description="A part's ID, never a path.")
    plan: str = "acceptance"
    lot: str | None = None
    rev: str | None = None
    operator: str | None = None
    gate: str | None = None
    unlabelled: StrictBool = Field(False, description="The station numbers the units.")

    def applied_to(self, job: Job) -> Job:
        given = self.model_dump(include={field.name for field in fields(Job)}, exclude_unset=True)
        return Job(**vars(job) | given)


class RunOrder(JobChange):
    """One unit to test. The job's fields hold for this run alone."""

    serial: str | None = Field(None, description="Left out for an unlabelled unit.")
    retest_reason: str | None = None
    celsius: FiniteFloat | None = Field(None, description="The unit's temperature, at a hot gate.")
    reference: bool = Field(False, description="A reference unit, which stays out of yield.")
    attended: bool = Field(True, description="Whether somebody is there to answer prompts.")
    scanned: bool = Field(False, description="From a scanner, so an immediate repeat is dropped.")
    faults: list[str] = Field([], max_length=20, description="Virtual bench: as for --fault.")
    seed: int | None = Field(None, description="Virtual bench: which unit to draw.")
    slow_motion: bool = Field(False, description="Virtual bench: slow enough to be watched.")


class Abort(Body):
    """With neither field, whatever is running is stopped."""

    run_id: str | None = None
    number: int | None = Field(None, description="The `unit.number` of the station's state.")


class Answers(Signed):
    """One answer a question: true for "yes, this is as it should be", or for "done"."""

    prompt_id: str
    answers: list[StrictBool]


class Reason(Record):
    code: str
    message: str


class Refusal(Reason):
    facts: dict[str, str] = {}


class Failure(Record):
    error: Refusal


class Step(Record):
    name: str
    title: str
    outcome: CheckOutcome | Literal["waiting", "running"] = "waiting"
    detail: str = ""


class Asked(Record):
    """`figures` are the part's numbers that the text quotes, for a translation to use."""

    key: str
    text: str
    figures: dict[str, str] = {}
    picture: str | None = Field(None, description="The path of a PNG that shows the place.")


class Prompt(Record):
    prompt_id: str
    kind: Literal["instruction", "checklist"]
    title: str
    questions: tuple[Asked, ...]


class Reading(Record):
    """A measurement that failed, in words."""

    name: str
    value: str
    limits: str


class UnitState(Record):
    """The latest scan. `number` counts scans, and `ignored` is one that came during its run.

    Once `stale`, a PASS is too old to be taken for that of the unit in the nest. A verdict
    does not count while `same_module_as` names the unit whose module this one seems to be.
    """

    number: int
    serial: str
    phase: Literal["starting", "running", "done", "refused"] = "starting"
    run_id: str | None = None
    part: str | None = None
    plan: str | None = None
    lot: str | None = None
    gate: str | None = None
    verdict: Verdict | None = None
    stale: bool = False
    wiped: bool = False
    reference: bool = False
    same_module_as: str | None = None
    hooks_down: str | None = None
    duration_s: float | None = None
    steps: tuple[Step, ...] = ()
    defects: tuple[Defect, ...] = ()
    failed: tuple[Reading, ...] = ()
    waivers: tuple[str, ...] = ()
    error: Problem | None = None
    outputs_may_be_on: bool = False
    warning: str | None = None
    refusal: Refusal | None = None
    ignored: str | None = None
    aborting: bool = False
    faults: tuple[str, ...] = ()
    frames: int = 0
    defect_pictures: tuple[int, ...] = Field((), description="Indexes of the run's attachments.")


class SyncState(Record):
    state: Literal["off", "starting", "ok", "failing"]
    server: str
    last_success: datetime | None
    waiting: int
    message: str
    fix: str
    conflicts: tuple[str, ...]


class DueUnit(Record):
    serial: str
    verdict: Verdict


class StationState(Record):
    """`version` changes whenever something does. `problem` is why the bench is not ready.

    `user` is the caller, if signed in. `nest` is null where no switch senses the module.
    """

    version: str
    station: str
    simulated: bool
    busy: bool
    opening: bool
    job: Job
    unit: UnitState | None
    prompt: Prompt | None
    alarm: Alarm | None
    problem: Problem | None
    sync: SyncState
    has_users: bool = False
    must_sign_in: bool = False
    user: User | None = None
    nest: NestState | None = None
    known_unit_due: DueUnit | None = None
    hooks: list[Backlog] = []


class Shift(Record):
    since: datetime
    units: int
    first_pass: int
    final_pass: int
    first_pass_yield: float | None
    final_yield: float | None
    runs: dict[str, int]


class LotStanding(Record):
    lot: str
    decision: str
    sample_size: int
    tested: int
    next_position: int | None
    next_serial: str | None
    holds: list[str] = []


class Progress(Record):
    """`lot` is null unless the job's lot was opened for inspection."""

    shift: Shift
    lot: LotStanding | None
    recent: list[RunSummary]


class Choices(Record):
    """What a job may name. `gates` maps each that the bench serves to its title.

    `users` are those who sign in by name and PIN.
    """

    parts: list[str]
    plans: list[str]
    lots: list[str]
    gates: dict[str, str]
    users: list[str] = []


class RunList(Record):
    total: int
    limit: int
    offset: int
    runs: list[RunSummary]
