"""The VLCD that a sheet recommends away from room temperature."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, field_validator

from bench.core.files import Section
from bench.core.units import Celsius, Volts
from bench.parts.limits import Source, VoltageRange

ROOM_CELSIUS = 25.0


class VlcdPoint(Section):
    temperature: Celsius
    typ: Annotated[Volts, Field(gt=0)]


class VlcdCurve(Section):
    """Linear between its points, and level beyond them."""

    points: tuple[VlcdPoint, ...] = Field(min_length=2, max_length=50)
    source: Source

    @field_validator("points")
    @classmethod
    def _by_temperature(cls, points: tuple[VlcdPoint, ...]) -> tuple[VlcdPoint, ...]:
        degrees = [point.temperature for point in points]
        if len(set(degrees)) < len(degrees):
            raise ValueError("a temperature is given twice")
        if not min(degrees) <= ROOM_CELSIUS <= max(degrees):
            raise ValueError(f"give the sheet's figure for {ROOM_CELSIUS:g} °C too")
        return tuple(sorted(points, key=lambda point: point.temperature))

    def shifted(self, room: VoltageRange, celsius: float, rating: float) -> VoltageRange:
        """In proportion, so that a part that extends another with a lower VLCD keeps it low."""
        ratio = self._volts(celsius) / self._volts(ROOM_CELSIUS)
        volts = {
            key: min(round(getattr(room, key) * ratio, 3), rating) for key in ("min", "typ", "max")
        }
        return room.model_copy(update={**volts, "source": f"{self.source}, at {celsius:g} °C"})

    def _volts(self, celsius: float) -> float:
        for low, high in pairwise(self.points):
            if celsius <= high.temperature:
                share = max(celsius - low.temperature, 0) / (high.temperature - low.temperature)
                return low.typ + share * (high.typ - low.typ)
        return self.points[-1].typ
