"""The [line] table of a station file."""

import re
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bench.core.files import Section
from bench.core.serials import serial_key
from bench.core.units import Seconds
from bench.station.hook_settings import HookSettings

Role = Literal["operator", "inspector", "engineer"]  # each may do what those before it may
Action = Literal["test", "job", "alarm", "retest", "another_module", "correction"]
Needed = Literal["anyone", "operator", "inspector", "engineer"]
# As a browser names them. The page has other uses for the rest of the F keys and for the arrows.
_START_KEYS = (
    "Space",
    "Enter",
    "PageUp",
    "PageDown",
    "Insert",
    "End",
    *"abcdefghijklmnopqrstuvwxyz",
)


class RoleSettings(Section):
    """The least role that each action needs. A FAIL may have `free_retests` without one."""

    test: Needed = "operator"
    job: Needed = "engineer"
    alarm: Needed = "inspector"
    retest: Needed = "inspector"
    another_module: Needed = "operator"
    correction: Needed = "inspector"
    free_retests: int = Field(1, ge=0, le=100)


class KnownUnit(Section):
    """A unit that must get `verdict` at the start of each shift. With no `part`, for any part."""

    serial: str = Field(pattern=r"^[^\x00-\x1f]{1,100}$")
    verdict: Literal["PASS", "FAIL"]
    defect: str | None = None
    part: str | None = None

    @model_validator(mode="after")
    def _bad_if_defective(self) -> Self:
        if self.defect and self.verdict == "PASS":
            raise ValueError('defect goes with verdict = "FAIL"')
        return self


class LineSettings(Section):
    """An alarm count of 0 turns that alarm off. Without `language`, the browser's own decides."""

    shifts: tuple[time, ...] = Field((time(0),), min_length=1)
    alarm_failures: int = Field(3, ge=0, le=1000)
    alarm_errors: int = Field(3, ge=0, le=1000)
    pass_shown_for: Seconds = Field(20.0, ge=1.0, le=3600.0)
    language: Literal["en", "zh"] | None = None
    unlabelled: bool = False
    start_key: str = "Space"
    sounds: bool = True
    users: Path | None = None
    roles: RoleSettings = Field(default_factory=RoleSettings)
    known_units: tuple[KnownUnit, ...] = Field((), max_length=100)
    hooks: tuple[HookSettings, ...] = Field((), max_length=20)

    @field_validator("start_key")
    @classmethod
    def _usable_key(cls, written: str) -> str:
        spelt = re.sub(r"[\s_-]", "", written).lower() or "space"
        for key in _START_KEYS:
            if key.lower() == spelt:
                return key
        raise ValueError(f"choose a letter, or one of {', '.join(_START_KEYS[:6])}")

    @field_validator("users")
    @classmethod
    def _beside_the_file(cls, users: Path, info: ValidationInfo) -> Path:
        folder: Path = (info.context or {}).get("folder", Path())
        return folder / users

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "roles" in self.model_fields_set and self.users is None:
            raise ValueError('roles need users: add users = "users.toml" under [line]')
        if len({hook.name for hook in self.hooks}) < len(self.hooks):
            raise ValueError("two hooks have the same name")
        if len({serial_key(unit.serial) for unit in self.known_units}) < len(self.known_units):
            raise ValueError("two known units have the same serial")
        return self

    @field_validator("shifts", mode="before")
    @classmethod
    def _times_of_day(cls, shifts: object) -> object:
        return [_time_of_day(start) for start in (shifts if isinstance(shifts, list) else [shifts])]

    @field_validator("language", mode="before")
    @classmethod
    def _without_region(cls, language: object) -> object:
        return language.strip().lower()[:2] if isinstance(language, str) else language

    def shift_start(self, now: datetime) -> datetime:
        """When the shift that `now` falls in began, by this machine's time zone."""
        today = now.astimezone().date()
        days = (today - timedelta(days=1), today)
        starts = (datetime.combine(day, at).astimezone() for day in days for at in self.shifts)
        return max(start for start in starts if start <= now)


def _time_of_day(written: object) -> time:
    if isinstance(written, time):
        return written
    match = re.fullmatch(r"\s*([01]?\d|2[0-3])[:：.]([0-5]\d)\s*", str(written))
    if not match or not isinstance(written, str):
        raise ValueError(f'{written!r} is not a time of day: write it like "06:00"')
    return time(int(match[1]), int(match[2]))
