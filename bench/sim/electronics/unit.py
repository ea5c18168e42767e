"""One module's true electrical figures: the part's typical ones, a spread, wear and faults."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bench.sim.electronics.pins import PINS
from bench.sim.ports import Fault
from bench.sim.spec import ModuleSpec

ROOM_CELSIUS = 25.0

_SHORTED_LED_OHMS = 0.2
_FULL_SPEED_VOLTS = 4.4


@dataclass(frozen=True)
class Led:
    """A junction and a resistor in series, which pass `amps` at `volts`."""

    amps: float
    volts: float
    resistor_volts: float
    slope_volts: float = 0.08  # what the junction needs for e times the current
    is_open: bool = False
    is_shorted: bool = False

    def volts_at(self, amps: float, celsius: float = ROOM_CELSIUS) -> float:
        if self.is_shorted:
            return amps * _SHORTED_LED_OHMS
        if amps <= 0:
            return 0.0
        share = amps / self.amps
        return (
            self._junction(celsius)
            + self.slope_volts * math.log(share)
            + (self.resistor_volts * share)
        )

    def amps_at(self, volts: float, ohms: float = 0.0, celsius: float = ROOM_CELSIUS) -> float:
        """The current from a source of `volts` with `ohms` in series."""
        if self.is_open or volts <= 0:
            return 0.0
        if self.is_shorted:
            return volts / (ohms + _SHORTED_LED_OHMS)
        drop, excess = self.resistor_volts + ohms * self.amps, volts - self._junction(celsius)
        # Newton's method on the logarithm, from above, where the curve's convexity makes it safe.
        log = min(excess / self.slope_volts, math.log(max(excess / drop, 1.0)))
        for _ in range(50):
            resistive = drop * math.exp(log)
            step = (self.slope_volts * log + resistive - excess) / (self.slope_volts + resistive)
            log -= step
            if abs(step) < 1e-9:
                break
        return self.amps * math.exp(log)

    def _junction(self, celsius: float) -> float:
        return self.volts - self.resistor_volts - 0.002 * (celsius - ROOM_CELSIUS)


@dataclass(frozen=True)
class Unit:
    """Figures hold at 25 °C and at the spec's own conditions; `fosc_hz` and `pulse_s` at 5 V.

    `leak_amps` is the part of `idd_amps` that flows through a fault. `threshold` is where the
    inputs switch, as a share of VDD. `stuck_bits` are (ram, address, bit, value). `upsets` are
    the faults of its contacts in the nest.
    """

    spec: ModuleSpec
    seed: int
    rom: str
    idd_amps: float
    pull_up_amps: float
    pull_up_shares: tuple[float, ...]
    ladder_ohms: float
    fosc_hz: float
    min_volts: float
    pulse_s: float
    threshold: float
    led: Led
    leak_amps: float = 0.0
    short_ohms: float = math.inf
    open_pins: frozenset[str] = frozenset()
    shorts: tuple[tuple[str, str], ...] = ()
    stuck_bits: tuple[tuple[str, int, int, int], ...] = ()
    inverted_dots: tuple[tuple[int, int, int], ...] = ()
    upsets: tuple[Fault, ...] = ()

    def logic_amps(self, vdd: float, celsius: float = ROOM_CELSIUS) -> float:
        """With the ladder unfed and the bus released."""
        ratio = vdd / self.spec.idd_vdd
        cmos: float = (self.idd_amps - self.leak_amps) * ratio**1.6
        return (cmos + self.leak_amps * ratio) * (1 + 0.0015 * (celsius - ROOM_CELSIUS))

    def pull_up_at(self, vdd: float) -> float:
        """The current out of one pin that is held at 0 V."""
        amps: float = self.pull_up_amps * (vdd / self.spec.pull_up_vdd) ** 1.8
        return amps

    def fosc_at(self, vdd: float, celsius: float = ROOM_CELSIUS) -> float:
        return self.fosc_hz * (1 + 0.02 * (vdd - 5)) * (1 - 0.001 * (celsius - ROOM_CELSIUS))

    def pulse_at(self, vdd: float, celsius: float = ROOM_CELSIUS) -> float:
        """The shortest E pulse that the controller notices."""
        slowing: float = max(1.0, _FULL_SPEED_VOLTS / max(vdd, 1.0)) ** 1.8
        return self.pulse_s * slowing * (1 + 0.002 * (celsius - ROOM_CELSIUS))


def good_unit(spec: ModuleSpec, seed: int, wear: float = 0.0, reference: bool = False) -> Unit:
    """The spread is bounded, so that every seed is within the datasheet. A reference has none."""
    rng = random.Random(f"electronics {seed}")

    def spread(bound: float) -> float:
        while abs(deviation := rng.gauss(0, bound / 2.5)) > bound:
            pass
        return 1.0 if reference else 1 + deviation

    junction = 2.8 if spec.glass.led_colour in ("white", "blue", "green") else 2.0
    resistor = max(spec.led_volts - junction, 0.08 * spec.led_volts)
    led_bound = min(0.08, 0.02 * spec.led_volts / resistor)  # which keeps Vf within about 2%
    vih, vil = (share + volts / 5 for share, volts in (spec.bus.vih, spec.bus.vil))
    rom = rng.choice(spec.roms)
    return Unit(
        spec=spec,
        seed=seed,
        rom=spec.roms[0] if reference else rom,
        idd_amps=spec.idd_amps * spread(0.2) * (1 + 0.05 * wear * spread(0.5)),
        pull_up_amps=spec.pull_up_amps * spread(0.3),
        pull_up_shares=tuple(0.0 if pin == "E" else spread(0.02) for pin in PINS),
        ladder_ohms=spec.ladder_ohms * spread(0.03),
        fosc_hz=spec.fosc_hz * spread(0.12),
        min_volts=2.4 * spread(0.08),
        pulse_s=0.35 * spec.bus.pulse_s * spread(0.15),
        threshold=(vih + vil) / 2 * spread(0.1),
        led=Led(spec.led_amps * spread(led_bound) / (1 + 0.01 * wear), spec.led_volts, resistor),
    )


def with_faults(unit: Unit, faults: Sequence[Fault]) -> Unit:
    """Faults of the glass and of the instruments leave the unit as it is."""
    for fault in faults:
        unit = replace(unit, **_changes(unit, fault))
    return unit


def _changes(unit: Unit, fault: Fault) -> dict[str, Any]:
    def values(*keys: str) -> tuple[Any, ...]:
        return tuple(fault.values[key] for key in keys)

    given = fault.values
    changes: dict[str, Callable[[], dict[str, Any]]] = {
        "pin_open": lambda: {"open_pins": unit.open_pins | {given["pin"]}},
        "pin_short": lambda: {"shorts": (*unit.shorts, values("a", "b"))},
        "supply_short": lambda: {"short_ohms": given["ohms"]},
        "idd_high": lambda: {
            "idd_amps": given["amps"],
            "leak_amps": max(0.0, given["amps"] - unit.idd_amps + unit.leak_amps),
        },
        "vdd_margin": lambda: {"min_volts": given["min_volts"]},
        "ram_stuck": lambda: {
            "stuck_bits": (*unit.stuck_bits, values("ram", "address", "bit", "value"))
        },
        "oscillator": lambda: {"fosc_hz": given["khz"] * 1e3},
        "execution_time": lambda: {
            "spec": replace(unit.spec, long_cycles=given["clear_ms"] / 1e3 * unit.fosc_hz)
        },
        "contact_bounce": lambda: {"upsets": (*unit.upsets, fault)},
        "stray_pulse": lambda: {"upsets": (*unit.upsets, fault)},
        "slow_bus": lambda: {"pulse_s": given["pulse_ns"] * 1e-9},
        "wrong_rom": lambda: {"rom": given["rom"]},
        "rom_glyph": lambda: {"inverted_dots": (*unit.inverted_dots, values("code", "x", "y"))},
        "led_open": lambda: {"led": replace(unit.led, is_open=True)},
        "led_short": lambda: {"led": replace(unit.led, is_shorted=True)},
        "led_current": lambda: {"led": replace(unit.led, amps=given["amps"])},
    }
    return changes.get(fault.name, dict)()
