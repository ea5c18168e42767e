"""How the virtual bench is wired, rightly or wrongly."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

REFERENCE_PINS: Mapping[str, str] = {
    "SEL0": "AD1", "RS": "AD2", "SEL1": "AD3", "RW": "AD4", "E": "AD5", "BUS_EN#": "AD6",
    "PWR_EN": "AD7", **{f"DB{bit}": f"AC{bit}" for bit in range(8)},
}  # fmt: skip
_FT232H_PINS = [f"{port}{bit}" for port in ("AD", "AC") for bit in range(8)]


@dataclass(frozen=True)
class Wiring:
    """The default is the reference fixture. `dataclasses.replace` makes any other.

    `pins` gives the FT232H pin of each signal that differs from the reference; None leaves it
    unconnected. A channel of None means no supply channel: VDD and the LED are then always on,
    and V0 comes from a trimmer. The shunts' ohms are their true values.

    `supply_farads` is the capacitor across each supply output, which charges no faster than the
    current limit allows and empties into a short. `supply_fall_s` is how long an output falls.
    """

    kind: Literal["reference", "direct", "bare", "i2c"] = "reference"
    pins: Mapping[str, str | None] = field(default_factory=dict)
    vdd_channel: int | None = 1
    led_channel: int | None = 2
    v0_channel: int | None = 3
    vdd_shunt: float = 10.0
    led_shunt: float = 1.0
    supply_farads: float = 0.0
    supply_fall_s: float = 0.4
    e_pull_down: bool = True
    empty_nest: bool = False

    def __post_init__(self) -> None:
        for signal, pin in self.pins.items():
            if signal not in REFERENCE_PINS or (pin is not None and pin not in _FT232H_PINS):
                raise ValueError(f"cannot wire {signal!r} to {pin!r}")
        for what, used in (("pin", list(self.bits.values())), ("channel", self.channels)):
            if len(set(used)) < len(used):
                raise ValueError(f"a {what} is used twice")

    @classmethod
    def bare(cls, **changes: Any) -> Self:
        """An FT232H wired straight to a module that USB powers."""
        usual = cls("bare", {}, None, None, None, vdd_shunt=0.0, led_shunt=0.0)
        return replace(usual, **changes)

    @classmethod
    def direct(cls, **changes: Any) -> Self:
        """The breadboard fixture, whose shunts are 1% parts."""
        usual = cls("direct", v0_channel=None, vdd_shunt=9.93, led_shunt=1.007)
        return replace(usual, **changes)

    @classmethod
    def backpack(cls) -> Self:
        """SCL, SDA and USB's power. The pins are a bare FT232H's, worked by the expander."""
        return cls.bare(kind="i2c", pins={f"DB{bit}": None for bit in range(4)}, e_pull_down=False)

    @classmethod
    def two_channels(cls) -> Self:
        """The reference fixture with a trimmer in place of the V0 channel."""
        return cls(v0_channel=None)

    def swap_lines(self, a: str, b: str) -> Self:
        """The same, with two signals crossed, such as "DB2" and "DB3"."""
        pins = {**REFERENCE_PINS, **self.pins}
        return replace(self, pins={**self.pins, a: pins[b], b: pins[a]})

    def swap_channels(self, a: int, b: int) -> Self:
        """The same, with the leads of two supply channels exchanged."""
        other: dict[int | None, int] = {a: b, b: a}
        vdd, led, v0 = (
            other.get(channel, channel)
            for channel in (self.vdd_channel, self.led_channel, self.v0_channel)
        )
        return replace(self, vdd_channel=vdd, led_channel=led, v0_channel=v0)

    @property
    def channels(self) -> list[int]:
        used = (self.vdd_channel, self.led_channel, self.v0_channel)
        return [channel for channel in used if channel is not None]

    @property
    def bits(self) -> dict[str, int]:
        """Each connected signal's bit in a word with AD0-7 low and AC0-7 high."""
        lacking = ("SEL0", "SEL1", "BUS_EN#", "PWR_EN") if self.kind in ("bare", "i2c") else ()
        return {
            signal: 1 << _FT232H_PINS.index(pin)
            for signal, pin in {**REFERENCE_PINS, **self.pins}.items()
            if pin is not None and signal not in lacking
        }
