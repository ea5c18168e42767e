"""The user's own board on one supply channel, held inside the ratings that they state."""

import logging
from typing import Annotated, Self

from pydantic import Field, model_validator

from bench.core.clock import Clock
from bench.core.errors import BenchError, ModuleFault, Unavailable, UsageError
from bench.core.files import Section
from bench.core.reading import CoarseReading, Reading
from bench.core.units import Amps, Ohms, Ratio, Volts
from bench.hardware.fixture.rail import Rail
from bench.hardware.protocols import SupplyChannel, Voltmeter

_log = logging.getLogger(__name__)
_READBACK_GAIN_ERROR = 0.005  # the worst that a supported supply states
_DISCHARGE_S = 0.5


class BoardSettings(Section):
    """The `[board]` table. `shunt` is a resistor in the supply lead, with the meter across it."""

    volts: Annotated[Volts, Field(gt=0)]
    max_volts: Volts
    max_amps: Annotated[Amps, Field(gt=0)]
    shunt: Annotated[Ohms, Field(gt=0)] | None = None
    shunt_tolerance: Annotated[Ratio, Field(ge=0, lt=1)] = 0.01

    @model_validator(mode="after")
    def _within_its_rating(self) -> Self:
        if self.volts > self.max_volts:
            raise ValueError("volts is above max_volts")
        return self


def require_fit(settings: BoardSettings, channel: SupplyChannel) -> None:
    """Raise UsageError if this channel cannot both feed and protect the board."""
    spec = channel.spec
    if settings.volts > spec.max_volts:
        raise UsageError(f"board.volts: the supply's channel gives at most {spec.max_volts:g} V")
    if settings.max_amps < (least := spec.min_amps + spec.amps_error):
        raise UsageError(f"board.max_amps: the supply cannot limit its current below {least:g} A")


class Board:
    """`on_at` is when it was last switched on, by the station's clock."""

    def __init__(
        self, settings: BoardSettings, channel: SupplyChannel, meter: Voltmeter | None, clock: Clock
    ) -> None:
        self.settings, self._meter, self._clock = settings, meter, clock
        self._rail = Rail("board", channel, settings.max_volts, clock)
        self.on_at = float("nan")

    def power_up(self, volts: float | None = None) -> None:
        """Returns at once, so that a test can watch the board start. Also changes the voltage."""
        volts, rail = self.settings.volts if volts is None else volts, self._rail
        if not 0 < volts <= self.settings.max_volts:
            raise ValueError(f"{volts} V is outside 0-{self.settings.max_volts:g} V")
        if volts > rail.spec.max_volts:
            raise Unavailable(f"the supply's channel gives at most {rail.spec.max_volts:g} V")
        _log.info("board to %.2f V", volts)
        if rail.on:
            rail.set(volts)
        else:
            rail.switch_on(volts, self.settings.max_amps - rail.spec.amps_error)
            self.on_at = self._clock.now()

    def power_down(self) -> None:
        self._rail.switch_off()

    def power_cycle(self) -> None:
        """Start the board from cold, whether or not it was on."""
        if self._rail.on:
            self.power_down()
        if self._rail.steady_at:
            self._clock.sleep(self._rail.steady_at + _DISCHARGE_S - self._clock.now())
        self.power_up()

    def current(self) -> Reading:
        """From the meter across the shunt, or else from the supply's own readback."""
        settings, rail = self.settings, self._rail
        if not rail.on:
            self.power_up()
        rail.wait()
        if rail.verify():
            self.power_down()
            detail = f"the board draws more than its {settings.max_amps:g} A"
            raise ModuleFault("board_overcurrent", detail, unsafe=True)
        if self._meter and settings.shunt:
            volts = self._meter.read_volts(settings.max_amps * settings.shunt)
            amps = abs(volts.value) / settings.shunt
            doubt = volts.uncertainty / settings.shunt + amps * settings.shunt_tolerance
            if amps > 2 * doubt:
                return Reading(amps, doubt)
            fix = "Check the meter's leads on the shunt, and the board's on the supply."
            raise BenchError("meter", "the meter reads no current in the board's shunt", fix)
        amps = rail.channel.state().amps
        return CoarseReading(amps, rail.spec.amps_error + _READBACK_GAIN_ERROR * amps)

    def verify(self) -> None:
        self._rail.verify()
