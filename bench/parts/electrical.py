"""A part's ratings, logic levels, bus timing and backlight."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench.core.files import Section
from bench.core.units import Amps, Hertz, Seconds, VoltageLevel, Volts, Watts
from bench.parts.limits import CurrentLimit, Source, TemperatureRange, VoltageLimit

Interval = Annotated[Seconds, Field(gt=0, le=0.1)]
Margin = Annotated[Seconds, Field(ge=0, le=0.1)]


class Ratings(Section):
    """Absolute maximum ratings. `vlcd` is VDD - V0."""

    vdd: Annotated[Volts, Field(gt=0)]
    vlcd: Annotated[Volts, Field(gt=0)]
    input: VoltageLevel
    source: Source
    operating_temperature: TemperatureRange
    storage_temperature: TemperatureRange


class Levels(Section):
    """The module needs `vih` and `vil`, and guarantees `voh` and `vol`."""

    vih: VoltageLevel
    vil: VoltageLevel
    voh: VoltageLevel
    vol: VoltageLevel
    source: Source


class Timing(Section):
    """The AC table, for reads and writes alike. All are minima but `read_delay` and `edge`."""

    cycle: Interval
    pulse: Interval
    edge: Interval
    address_setup: Margin
    address_hold: Margin
    data_setup: Margin
    data_hold: Margin
    read_delay: Interval
    read_hold: Margin
    source: Source


class Execution(Section):
    """Busy times with the oscillator `at` one frequency. They scale with its period."""

    short: Interval
    long: Interval
    at: Annotated[Hertz, Field(gt=0)]
    source: Source


class LedRatings(Section):
    """What the backlight must never get."""

    current: Annotated[Amps, Field(gt=0)]
    voltage: Annotated[Volts, Field(gt=0)]
    power: Annotated[Watts, Field(gt=0)] | None = None
    source: Source


class Led(Section):
    """The backlight.

    `current` is judged at `rated_voltage`, and `forward_voltage` at `rated_current`. `drive` names
    the one of the two that is held while the camera looks.
    """

    colour: Literal["yellow-green", "white", "blue", "green", "amber", "red"]
    drive: Literal["voltage", "current"]
    rated_voltage: Annotated[Volts, Field(gt=0)]
    rated_current: Annotated[Amps, Field(gt=0)]
    current: CurrentLimit
    forward_voltage: VoltageLimit
    ratings: LedRatings

    @model_validator(mode="after")
    def _within_ratings(self) -> Self:
        if self.rated_voltage > self.ratings.voltage:
            raise ValueError("rated_voltage is above ratings.voltage")
        if self.rated_current > self.ratings.current:
            raise ValueError("rated_current is above ratings.current")
        return self
