"""A multimeter on DC volts, driven from its profile."""

import math

from bench.core.reading import Reading
from bench.hardware.instruments.instrument import ScpiInstrument, Setting
from bench.hardware.instruments.profile import MeterProfile, MeterRange, MeterSpeed
from bench.hardware.instruments.session import Session, as_number
from bench.hardware.instruments.settings import MeterSettings

# Overload is 9.9E37 on most meters and 9E15 on the DM3058, but no range reads twice its name.
_OVERLOAD_OF_RANGE = 2.0
_NOISE_SIGMAS = 3.0


class ScpiMeter(ScpiInstrument[MeterProfile]):
    """A reading costs one query, and a change of range or speed one write and one query."""

    kind = "meter"

    def __init__(self, session: Session, settings: MeterSettings) -> None:
        self._selected: dict[str, str] = {}
        self._mains_hz = settings.mains
        super().__init__(session, MeterProfile)
        self._ranges = sorted(self.profile.ranges, key=lambda span: span.volts)
        self._speeds = sorted(self.profile.speeds, key=lambda speed: speed.nplc)

    def prepare(self, up_to: float, nplc: float = 1.0) -> None:
        self.session.connect()
        speed = self._speed_for(nplc)
        self._select("speed", speed, speed.nplc, self.profile.speed_query)
        self._select_range(self._ranges_from(up_to)[0])

    def read_volts(self, up_to: float, nplc: float = 1.0) -> Reading:
        self.prepare(up_to, nplc)
        speed, spans = self._speed_for(nplc), self._ranges_from(up_to)
        for span in spans:
            self._select_range(span)
            volts = self._convert(speed)
            if abs(volts) < span.volts * _OVERLOAD_OF_RANGE:
                return Reading(volts, uncertainty(volts, span, speed))
        raise self.session.error(
            f"is overloaded even on its {spans[-1].volts:g} V range",
            "Check that its leads go to the fixture's meter terminals.",
        )

    def verify(self) -> None:
        """Someone may have used the front panel, so range and speed are sent again afterwards."""
        self.verify_settings()
        self.require(self.profile.requires)
        self.confirm("during the run")
        self._selected.clear()

    def _set_up(self) -> None:
        self._selected.clear()
        super()._set_up()
        if not all(each.judge(self.session.ask(each.query)) for each in self.profile.requires):
            super()._set_up()
            self.require(self.profile.requires)

    def _speed_for(self, nplc: float) -> MeterSpeed:
        return next((speed for speed in self._speeds if speed.nplc >= nplc), self._speeds[-1])

    def _ranges_from(self, volts: float) -> list[MeterRange]:
        return [span for span in self._ranges if span.volts >= abs(volts)] or self._ranges[-1:]

    def _select_range(self, span: MeterRange) -> None:
        self._select("range", span, span.volts, self.profile.range_query)

    def _select(
        self, name: str, choice: MeterRange | MeterSpeed, value: float, query: str | None
    ) -> None:
        def took(reply: str) -> bool:
            return any(_same(reply, wanted) for wanted in choice.reads or [str(value)])

        if self._selected.get(name) != choice.select:
            self._selected.pop(name, None)
            self.apply(name, Setting(choice.select, query, took))
            self._selected[name] = choice.select

    def _convert(self, speed: MeterSpeed) -> float:
        takes_s = speed.takes or 2 * speed.nplc / self._mains_hz
        if self.profile.free_running:
            self.session.ask_number(self.profile.read, takes_s)
        return self.session.ask_number(self.profile.read, takes_s)


def _same(reply: str, wanted: str) -> bool:
    """The same number in any form, or the same word."""
    number, wanted_number = as_number(reply), as_number(wanted)
    if number is None or wanted_number is None:
        return reply.strip("\"' ").upper() == wanted.upper()
    return math.isclose(number, wanted_number, rel_tol=0.01)


def uncertainty(volts: float, span: MeterRange, speed: MeterSpeed) -> float:
    """The one-year specification, plus three standard deviations of the noise at this speed."""
    noise = speed.noise_of_range * span.volts + speed.noise
    return abs(volts) * span.of_reading + span.volts * span.of_range + _NOISE_SIGMAS * noise
