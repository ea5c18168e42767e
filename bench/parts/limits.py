"""A datasheet row: minimum, typical and maximum, with their origin."""

import re
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, model_validator

from bench.core.files import Section
from bench.core.units import (
    Amps,
    Celsius,
    Hertz,
    Ratio,
    Seconds,
    Volts,
    format_quantity,
)


def _check_source(source: str) -> str:
    if not source:
        raise ValueError("name the datasheet section, or derived, borrowed or assumed")
    if re.fullmatch(r"(derived|borrowed|assumed)\W*", source, re.IGNORECASE):
        raise ValueError(f'give the reason too: "{source.rstrip(": ")}: because ..."')
    return source


Source = Annotated[str, AfterValidator(_check_source)]


class Limit(Section):
    """A range in SI base units. With neither `min` nor `max`, a value is recorded, not judged."""

    unit: ClassVar[str] = ""

    min: float | None = None
    typ: float | None = None
    max: float | None = None
    source: Source

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        given = [value for value in (self.min, self.typ, self.max) if value is not None]
        if given != sorted(given):
            raise ValueError(f"min, typ and max are out of order: {self}")
        return self

    @property
    def judged(self) -> bool:
        return self.min is not None or self.max is not None

    def holds(self, value: float) -> bool:
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)

    def __str__(self) -> str:
        figures = (("min", self.min), ("typ", self.typ), ("max", self.max))
        shown = [f"{key} {format_quantity(v, self.unit)}" for key, v in figures if v is not None]
        return ", ".join(shown) or "no figure"


class VoltageLimit(Limit):
    unit = "V"
    min: Volts | None = None
    typ: Volts | None = None
    max: Volts | None = None


class VoltageRange(VoltageLimit):
    """A voltage that the bench sets, so all three figures are needed."""

    min: Volts
    typ: Volts
    max: Volts


class CurrentLimit(Limit):
    unit = "A"
    min: Amps | None = None
    typ: Amps | None = None
    max: Amps | None = None


class SupplyCurrentLimit(CurrentLimit):
    """A current that is stated at one supply voltage."""

    vdd: Volts


class TimeLimit(Limit):
    unit = "s"
    min: Seconds | None = None
    typ: Seconds | None = None
    max: Seconds | None = None


class ResponseLimit(TimeLimit):
    """10-90% of the liquid crystal. The typical figure sets how long a screen takes to settle."""

    typ: Seconds


class FrequencyRange(Limit):
    unit = "Hz"
    min: Hertz
    typ: Hertz
    max: Hertz


class RatioLimit(Limit):
    min: Ratio | None = None
    typ: Ratio | None = None
    max: Ratio | None = None


class TemperatureRange(Limit):
    unit = "°C"
    min: Celsius
    typ: Celsius | None = None
    max: Celsius
