"""The air in a chamber, as a driver reads it and as a stress asks for it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Climate:
    celsius: float
    humidity_percent: float | None = None
