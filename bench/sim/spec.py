"""What a virtual module is made from: typical figures and physical ratings, and no test limits."""

from dataclasses import dataclass
from typing import Literal

Size = tuple[float, float]


@dataclass(frozen=True)
class GlassSpec:
    """Sizes are (width, height) in millimetres. Response times are 10-90%.

    A good unit's best VLCD lies within `vlcd_tolerance` of `best_vlcd`, as a share of it.
    """

    cols: int
    rows: int
    dot_size_mm: Size
    dot_pitch_mm: Size
    cell_pitch_mm: Size
    viewing_area_mm: Size
    module_size_mm: Size
    polarity: Literal["positive", "negative"]
    led_colour: str
    led_amps: float
    best_vlcd: float
    contrast: float
    uniformity: float
    rise_s: float
    fall_s: float
    vlcd_tolerance: float = 0.04
    split: bool = False  # one row, whose right half is on commons 9-16
    backlit: bool = True  # otherwise a steady lamp lights it from the front


@dataclass(frozen=True)
class BusSpec:
    """The AC table in seconds. A logic level is (share of VDD, volts added to it)."""

    cycle_s: float
    pulse_s: float
    address_setup_s: float
    address_hold_s: float
    data_setup_s: float
    data_hold_s: float
    read_delay_s: float
    read_hold_s: float
    vih: tuple[float, float]
    vil: tuple[float, float]


@dataclass(frozen=True)
class RatingSpec:
    """Absolute maximum ratings."""

    vdd: float
    vlcd: float
    led_amps: float
    led_volts: float
    led_watts: float | None


@dataclass(frozen=True)
class BackpackSpec:
    """`port` is the module's line on each of P0-P7, and "" for the backlight's transistor."""

    address: int
    port: tuple[str, ...]
    lit_when_high: bool


@dataclass(frozen=True)
class ModuleSpec:
    """Each current comes with the voltage at which it flows. Busy times are oscillator cycles.

    Some controllers raise the busy flag `flag_lag_cycles` after the strobe. In those that
    `follow_scan`, Clear and Home end with a line of the scan, so `long_cycles` is only their most.
    """

    glass: GlassSpec
    bus: BusSpec
    ratings: RatingSpec
    roms: tuple[str, ...]
    idd_amps: float
    idd_vdd: float
    pull_up_amps: float
    pull_up_vdd: float
    fosc_hz: float
    short_cycles: float
    long_cycles: float
    led_amps: float
    led_volts: float
    ladder_ohms: float = 5 * 2200.0
    flag_lag_cycles: float = 0.0
    follow_scan: bool = False
    backpack: BackpackSpec | None = None
    v0_connected: bool = True  # otherwise a resistor on the module sets VLCD
