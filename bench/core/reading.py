"""A measured value with its uncertainty."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Reading:
    """In SI base units. The true value lies within `value ± uncertainty`."""

    value: float
    uncertainty: float = 0.0


class CoarseReading(Reading):
    """One that is judged only where it clears the limit by its uncertainty."""
