"""The [backup] table of a station file."""

from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

from bench.core.files import Section
from bench.core.units import Seconds


class BackupSettings(Section):
    """`lcdbench serve` backs up into `folder`, and keeps the newest `keep` copies there."""

    folder: Path
    every: Seconds = Field(86400.0, ge=60.0, le=31 * 86400.0)
    keep: int = Field(7, ge=1, le=10_000)

    @field_validator("folder")
    @classmethod
    def _beside_the_file(cls, folder: Path, info: ValidationInfo) -> Path:
        beside: Path = (info.context or {}).get("folder", Path())
        return beside / folder
