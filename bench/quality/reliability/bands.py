"""For one step: where to aim the chamber, which readings count, and which allow power."""

from dataclasses import dataclass
from typing import NamedTuple

from bench.core.climate import Climate
from bench.parts.model import Part
from bench.quality.reliability.model import Exposure, Terms

ROOM = Climate(25.0)
_ROOM_TOLERANCE = 5.0
_OVERSTRESS = 5.0  # °C beyond both the storage rating and the stress


class Span(NamedTuple):
    low: float
    high: float

    def room(self, value: float) -> float:
        """How far inside the value is. Negative outside."""
        return min(value - self.low, self.high - value)

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Band:
    """`powered` is the part of `celsius` in which a unit may be on."""

    aim: Climate
    celsius: Span
    humidity: Span | None = None
    powered: Span | None = None

    def holds(self, climate: Climate) -> bool:
        humidity = climate.humidity_percent
        if self.humidity and (humidity is None or self.humidity.room(humidity) < 0):
            return False
        return self.celsius.room(climate.celsius) >= 0

    def __str__(self) -> str:
        return f"{self.celsius} °C" + (f" and {self.humidity} %RH" if self.humidity else "")


ROOM_BAND = Band(ROOM, Span(ROOM.celsius - _ROOM_TOLERANCE, ROOM.celsius + _ROOM_TOLERANCE))


def band_of(exposure: Exposure, terms: Terms, part: Part) -> Band:
    """A powered stress at the edge of the operating range aims at the middle of what both allow.

    At 50 ± 2 °C on a part rated to 50 °C, that is 49 °C.
    """
    assert exposure.celsius is not None
    sheet, rating = part.reliability, part.ratings.operating_temperature
    celsius = _around(exposure.celsius, sheet.temperature_tolerance)
    wet = exposure.humidity
    humidity = None if wet is None else _around(wet, sheet.humidity_tolerance)
    if terms.power == "off":
        return Band(Climate(exposure.celsius, wet), celsius, humidity)
    powered = Span(max(celsius.low, rating.min), min(celsius.high, rating.max))
    if terms.confirmed and not rating.min <= exposure.celsius <= rating.max:
        powered = celsius
    return Band(Climate((powered.low + powered.high) / 2, wet), celsius, humidity, powered)


def survivable(terms: Terms, part: Part) -> Span:
    """Beyond this, the chamber has run away, and damage is not the unit's fault."""
    rating, tolerance = part.ratings.storage_temperature, part.reliability.temperature_tolerance
    asked = [each.celsius for each in terms.exposures if each.celsius is not None]
    low = min([rating.min, *(celsius - tolerance for celsius in asked)])
    high = max([rating.max, *(celsius + tolerance for celsius in asked)])
    return Span(low - _OVERSTRESS, high + _OVERSTRESS)


def _around(centre: float, tolerance: float) -> Span:
    return Span(centre - tolerance, centre + tolerance)
