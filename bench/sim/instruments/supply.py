"""What the virtual supplies share: regulators with their errors, and protection."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from random import Random
from typing import Any

from bench.sim.instruments.scpi import ScpiTwin
from bench.sim.ports import SupplyOutput, World

# A real unit seldom uses the whole of its specification.
_SHARE_OF_SPECIFICATION = 0.7


@dataclass(frozen=True)
class Accuracy:
    """± (percent + offset), in steps of `step`."""

    percent: float
    offset: float
    step: float


@dataclass(frozen=True)
class Rating:
    volts: float
    amps: float
    over_volts: float
    default_amps: float
    set_volts: Accuracy
    set_amps: Accuracy
    read_volts: Accuracy
    read_amps: Accuracy
    trip_volts: Accuracy = Accuracy(0.0, 0.0, 0.001)


class Converter:
    """One DAC or ADC, with the errors that this unit happens to have."""

    def __init__(self, accuracy: Accuracy) -> None:
        self._accuracy = accuracy
        self._gain = self._offset = 0.0

    def draw(self, random: Random) -> None:
        share = _SHARE_OF_SPECIFICATION
        self._gain = random.uniform(-share, share) * self._accuracy.percent / 100
        self._offset = random.uniform(-share, share) * self._accuracy.offset

    def stepped(self, value: float) -> float:
        return round(value / self._accuracy.step) * self._accuracy.step

    def skewed(self, value: float) -> float:
        return max(0.0, value * (1 + self._gain) + self._offset)


class OpenTerminals:
    """A channel with nothing wired to it."""

    def __init__(self) -> None:
        self._volts = 0.0

    def program(self, on: bool, volts: float, amps: float) -> None:
        self._volts = volts if on else 0.0

    def actual(self) -> tuple[float, float, bool]:
        return self._volts, 0.0, False


class Channel:
    def __init__(self, rating: Rating, output: SupplyOutput) -> None:
        self.rating, self.output = rating, output
        self.volts_dac, self.amps_dac = Converter(rating.set_volts), Converter(rating.set_amps)
        self.volts_adc, self.amps_adc = Converter(rating.read_volts), Converter(rating.read_amps)
        self.trip_dac = Converter(rating.trip_volts)
        self._programmed: tuple[bool, float, float] | None = None
        self.reset()

    def reset(self) -> None:
        self.enabled = False
        self.volts, self.amps = 0.0, self.rating.default_amps
        self.over_volts, self.over_amps = self.rating.over_volts, self.rating.amps
        self.ovp_armed = self.ocp_armed = self.ovp_tripped = self.ocp_tripped = False
        self.ocp_delay_s, self.sensing = 0.05, "INT"
        self.limiting_since: float | None = None

    @property
    def on(self) -> bool:
        return self.enabled and not (self.ovp_tripped or self.ocp_tripped)

    @property
    def limiting(self) -> bool:
        return self.on and self.output.actual()[2]

    @property
    def aim(self) -> float:
        return self.volts_dac.skewed(self.volts_dac.stepped(self.volts))

    def apply(self) -> None:
        amps = self.amps_dac.skewed(self.amps_dac.stepped(self.amps))
        wanted = (True, self.aim, amps) if self.on else (False, 0.0, amps)
        was_off = self._programmed is None or not self._programmed[0]
        if wanted != self._programmed and (self.on or not was_off):
            self._programmed = wanted
            self.output.program(*wanted)

    def read_volts(self) -> float:
        return self.volts_adc.stepped(self.volts_adc.skewed(self.output.actual()[0]))

    def read_amps(self) -> float:
        return self.amps_adc.stepped(self.amps_adc.skewed(self.output.actual()[1]))


class SupplyTwin(ScpiTwin):
    def __init__(
        self, world: World, ratings: Sequence[Rating], outputs: Mapping[int, SupplyOutput]
    ) -> None:
        super().__init__(world)
        self.channels = {
            number: Channel(rating, outputs.get(number) or OpenTerminals())
            for number, rating in enumerate(ratings, 1)
        }
        self.selected = 1
        self.reseed(0)

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        for channel in self.channels.values():
            for part in (channel.volts_dac, channel.amps_dac, channel.volts_adc, channel.amps_adc):
                part.draw(self.random)
        for channel in self.channels.values():
            channel.trip_dac.draw(self.random)

    def reset(self) -> None:
        super().reset()
        self.selected = 1
        for channel in self.channels.values():
            channel.reset()

    def power_cycle(self) -> None:
        """As after a mains failure: outputs off, and the default settings."""
        with self.world.lock:
            self.reset()
            self.errors.clear()
            self.regulate()

    def unplugged(self) -> bool:
        """Only the cable is out, so the outputs stay as they were."""
        return self.world.struck("supply_disconnect")

    def guard(self) -> AbstractContextManager[Any]:
        return self.world.lock

    def execute(self, header: str, parameters: list[str]) -> str | None:
        try:
            return super().execute(header, parameters)
        finally:
            with self.world.lock:
                self.regulate()

    def regulate(self) -> None:
        """Bring the terminals in line with the settings. A limit below the output trips."""
        for channel in self.channels.values():
            if channel.on and channel.ovp_armed:
                highest = max(channel.aim, channel.output.actual()[0])
                channel.ovp_tripped = highest > channel.trip_dac.skewed(channel.over_volts)
                if channel.ovp_tripped:
                    self.after_trip(channel)
            channel.apply()
        self.watch()

    def watch(self) -> None:
        for channel in self.channels.values():
            if channel.ocp_armed and channel.on and self.over_current(channel):
                channel.ocp_tripped = True
                self.after_trip(channel)
                channel.apply()

    def over_current(self, channel: Channel) -> bool:
        return channel.output.actual()[1] > channel.over_amps

    def after_trip(self, channel: Channel) -> None:
        """What a trip does to the output switch."""
        channel.enabled = False
