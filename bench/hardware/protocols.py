"""What the bench needs from each kind of hardware. Checks never learn the vendor.

Every method raises `BenchError` when its hardware fails. All are called from one thread.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from bench.core.climate import Climate as Climate
from bench.core.reading import Reading


@dataclass(frozen=True)
class Identity:
    model: str
    serial: str = ""
    firmware: str = ""
    address: str = ""


class Device(Protocol):
    @property
    def identity(self) -> Identity: ...

    def verify(self) -> None:
        """Prove that the device still answers and has no error waiting."""

    def close(self) -> None:
        """Let go of the device. This never raises."""


class MpssePort(Device, Protocol):
    def exchange(self, commands: bytes, replies: int) -> bytes:
        """Run MPSSE commands to their end in one USB round trip, and return the reply bytes."""


class ScpiLink(Protocol):
    def write(self, command: str) -> None: ...

    def read(self) -> str: ...

    def reopen(self) -> None:
        """Drop the connection with whatever is in flight, and make a new one."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class ChannelSpec:
    """Errors are the most by which the output can differ from its setting."""

    max_volts: float
    volts_step: float
    volts_error: float
    min_amps: float
    amps_error: float
    rise_s: float
    fall_s: float


@dataclass(frozen=True)
class ChannelState:
    mode: Literal["off", "cv", "cc", "tripped"]
    volts: float
    amps: float


class SupplyChannel(Protocol):
    """A change has been read back when the call returns, but the output has yet to settle."""

    @property
    def spec(self) -> ChannelSpec: ...

    def switch_on(self, volts: float, amps: float, over_volts: float) -> None:
        """Current limit, over-voltage limit, voltage, output. Later voltages stay below it."""

    def set_volts(self, volts: float) -> None: ...

    def switch_off(self) -> None:
        """Turn the output off and read that back, reconnecting if need be."""

    def mode(self) -> Literal["off", "cv", "cc", "tripped"]: ...

    def state(self) -> ChannelState:
        """The supply's own readback, which is too coarse to judge a module by."""


class Instrument(Device, Protocol):
    def ping(self) -> None:
        """Prove as quickly as can be that the connection is still alive."""


class Supply(Instrument, Protocol):
    """`warn` is called, from any thread, as soon as it stops answering with an output on."""

    warn: Callable[[str], None]

    def channel(self, number: int) -> SupplyChannel: ...

    def switch_off_touched(self) -> None:
        """Switch off each output that anyone switched on through this driver, and no other."""


class Voltmeter(Instrument, Protocol):
    def prepare(self, up_to: float, nplc: float = 1.0) -> None:
        """Set and read back the range and speed for such a reading, while its input settles."""

    def read_volts(self, up_to: float, nplc: float = 1.0) -> Reading:
        """DC volts, on the lowest range that holds `up_to`, or a higher one after an overload.

        `nplc` is rounded up to one that the meter has.
        """


class Chamber(Device, Protocol):
    def set_climate(self, target: Climate) -> None:
        """Run towards the target. Without a humidity, its control is turned off."""

    def climate(self) -> Climate:
        """What the chamber measures now. An alarm raises."""

    def standby(self) -> None: ...


@dataclass(frozen=True)
class Frame:
    """A BGR image whose exposure began no earlier than `not_before`, by the station's clock.

    `taken_at` is the best estimate of the middle of its exposure.
    """

    image: NDArray[np.uint8]
    not_before: float
    taken_at: float
    exposure_s: float


class Camera(Device, Protocol):
    def frame_after(self, moment: float) -> Frame:
        """The first frame proven to be exposed wholly after `moment`, waiting if need be."""

    def next_frame(self) -> Frame:
        """The frame after the one returned last, or a later one if that was dropped."""

    def set_exposure(self, seconds: float) -> float:
        """Lock the exposure, and return the nearest time that the camera offers."""

    def look(self) -> dict[str, float]:
        """The controls that another program could change, such as gamma, as they stand."""

    def hold_look(self, look: Mapping[str, float]) -> None:
        """Set them so, and have `verify` find any later change."""
