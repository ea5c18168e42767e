"""What the line is set up to test, one scan of a unit, and why a scan may be turned away."""

from dataclasses import dataclass
from typing import Literal

from bench.core.errors import UsageError
from bench.records.request import clean_label
from bench.station.line_settings import Role

Cause = Literal[
    "invalid",
    "no_part",
    "busy",
    "double_scan",
    "alarm",
    "needs_reason",
    "needs_temperature",
    "not_in_sample",
    "lot",
    "gate",
    "key_reused",
    "no_such_prompt",
    "sign_in",
    "needs_role",
    "wrong_secret",
    "locked",
    "badge",
    "no_operator",
    "remove_first",
    "shift_check",
    "hook",
    "hook_down",
    "bench",
]


class Refused(UsageError):
    """Nothing was tested. `cause` and the keys of `facts` are stable, for translations."""

    def __init__(self, cause: Cause, message: str, **facts: str) -> None:
        super().__init__(message)
        self.cause: Cause = cause
        self.facts = facts


def cause_of(error: Exception) -> Cause:
    if isinstance(error, Refused):
        return error.cause
    return "invalid" if isinstance(error, UsageError) else "bench"


@dataclass(frozen=True)
class Job:
    """It holds for every scan until it is changed. `part` is an ID, never a path.

    A `lot` that was opened for inspection brings its own plan; any other is a label on the record.
    With a `gate`, only units that are due at that gate of their route are tested. Units that are
    `unlabelled` have no serials, so the station numbers them.
    """

    part: str | None = None
    plan: str = "acceptance"
    lot: str | None = None
    rev: str | None = None
    operator: str | None = None
    gate: str | None = None
    unlabelled: bool = False

    def __post_init__(self) -> None:
        for name in ("part", "plan", "lot", "rev", "operator", "gate"):
            if (text := getattr(self, name)) is not None:
                object.__setattr__(self, name, clean_label(name, text))


@dataclass(frozen=True)
class User:
    """Someone who has shown a badge or given a PIN."""

    name: str
    role: Role


@dataclass(frozen=True)
class Scan:
    """A start. `wedged` says that a scanner or a foot switch sent it, and so may send it twice.

    With no `serial` it is the next unlabelled unit, or with a `retest_reason` the last one again.
    `users` are whoever starts it, and then anyone who approves.

    A `reference` unit stays out of yield, lots and routes. `request_id` is another system's name
    for this run. `celsius` is the unit's temperature, which a hot gate asks for. `faults` and
    `seed` are for the virtual bench.
    """

    serial: str | None
    retest_reason: str | None = None
    wedged: bool = False
    reference: bool = False
    request_id: str | None = None
    celsius: float | None = None
    faults: tuple[str, ...] = ()
    seed: int | None = None
    users: tuple[User, ...] = ()
