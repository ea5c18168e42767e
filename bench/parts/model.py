"""A part: everything that its datasheet says, in SI base units."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from bench.core.files import Section, suggest
from bench.core.serials import SerialRule
from bench.core.units import Ohms
from bench.parts.backpack import Backpack
from bench.parts.electrical import Execution, Led, Levels, Ratings, Timing
from bench.parts.limits import FrequencyRange, SupplyCurrentLimit, VoltageRange
from bench.parts.optical import Geometry, Inspection, Optics
from bench.parts.stresses import Reliability
from bench.parts.vlcd_curve import VlcdCurve
from bench.roms import ROM_NAMES

# The part of a camera-only station that names none: a display of any size.
ANY_DISPLAY = "display"

_NEED_V0 = ("vlcd_sweep", "best_vlcd")
_NEED_LED = ("backlight", "led_curve", "backlight_uniformity", "colour")
_NEED_PINS = (  # a backpack joins the supplies, sets V0, and is too slow to time the controller
    *("logic_current", "idd_curve", "pull_ups", "backlight", "led_curve", *_NEED_V0),
    *("supply_margins", "lowest_vdd", "power_on_reset", "shmoo"),
    *("busy_times", "oscillator", "execution_times", "bus_timing"),
)


class DatasheetRow(Section):
    """One line of the datasheet, with the check that covers it or the reason that none can."""

    item: str
    section: str
    how: Literal["measured", "derived", "operator", "not testable"]
    check: str | None = None
    note: str = ""

    @model_validator(mode="after")
    def _accounted_for(self) -> Self:
        if self.how == "not testable" and not self.note:
            raise ValueError("give the reason in note")
        if self.how != "not testable" and not self.check:
            raise ValueError("name the check that covers this row")
        return self


class Part(Section):
    """`idd` is with the bias ladder unfed and `idd_total` with it. `pull_up` is a magnitude.

    Any of `roms` passes. `approved_glyphs` adds forms from a reference unit, by code in hex.
    With `v0 = false` pin 3 is not connected, and `bias_ladder` is the least resistance through
    which the module feeds its own ladder.
    `led = false` is a reflective module, and reads here as None.
    `notes` are the rulings to confirm with the supplier.
    """

    format: Literal[1] = 1
    id: str
    name: str
    maker: str = ""
    controller: str = ""
    roms: tuple[str, ...] = Field(min_length=1)
    approved_glyphs: dict[int, tuple[int, ...]] = {}
    interface: Literal["parallel", "i2c"] = "parallel"
    backpack: Backpack = Backpack()
    geometry: Geometry
    ratings: Ratings
    vdd: VoltageRange
    vlcd: VoltageRange
    v0: bool = True
    bias_ladder: Annotated[Ohms, Field(ge=1e3, le=1e6)] = 10e3
    vlcd_by_temperature: VlcdCurve | None = Field(None, exclude=True)  # no limit either
    idd: SupplyCurrentLimit
    idd_total: SupplyCurrentLimit
    pull_up: SupplyCurrentLimit
    fosc: FrequencyRange
    levels: Levels
    timing: Timing
    execution: Execution
    led: Led | None
    optics: Optics
    inspection: Inspection
    reliability: Reliability
    serial: SerialRule | None = Field(None, exclude=True)  # no limit, so not in the digest
    notes: dict[str, str] = {}
    datasheet: tuple[DatasheetRow, ...] = ()

    _table: dict[str, object] = PrivateAttr(default_factory=dict)
    _digest: str = PrivateAttr("")
    _inherited: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def inherited(self) -> dict[str, str]:
        """Each key that the file left to one that it extends, with that file's name."""
        return self._inherited

    @property
    def table(self) -> dict[str, object]:
        """The file's contents with every `extends` merged in."""
        return self._table

    @property
    def digest(self) -> str:
        """SHA-256 of the values, so that comments, encodings and spellings do not change it."""
        return self._digest

    @property
    def inapplicable(self) -> frozenset[str]:
        """The checks that are left out of this part's plans."""
        i2c = self.interface == "i2c"
        lacks = ((not self.v0, _NEED_V0), (not self.led, _NEED_LED), (i2c, _NEED_PINS))
        return frozenset(name for lacking, names in lacks if lacking for name in names)

    def at(self, celsius: float) -> "Part":
        """The part with its sheet's VLCD for this temperature, where the sheet gives one."""
        if self.vlcd_by_temperature is None:
            return self
        vlcd = self.vlcd_by_temperature.shifted(self.vlcd, celsius, self.ratings.vlcd)
        return self.model_copy(update={"vlcd": vlcd})

    @field_validator("id")
    @classmethod
    def _plain_id(cls, written: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,39}", written.lower()):
            raise ValueError(f"{written!r:.60} is not an ID: use up to 40 of A-Z, 0-9, ., _ and -")
        return written.lower()

    @field_validator("led", mode="before")
    @classmethod
    def _false_for_none(cls, led: object) -> object:
        if led is True:
            raise ValueError("describe the backlight, or write false for a module without one")
        return None if str(led).lower() == "false" else led

    @field_validator("roms")
    @classmethod
    def _known_roms(cls, roms: tuple[str, ...]) -> tuple[str, ...]:
        for rom in roms:
            if rom.lower() not in ROM_NAMES:
                raise ValueError(f"unknown ROM {rom!r}: {suggest(rom, ROM_NAMES)}")
        return tuple(rom.lower() for rom in roms)

    @field_validator("approved_glyphs", mode="before")
    @classmethod
    def _hex_glyphs(cls, table: object) -> dict[int, tuple[int, ...]]:
        wanted = 'write a code and eight rows in hex: 37 = "1F 01 02 04 08 08 08 00"'
        try:
            pairs = table.items()  # type: ignore[attr-defined]
            glyphs = {int(code, 16): tuple(bytes.fromhex(rows)) for code, rows in pairs}
        except (AttributeError, TypeError, ValueError):
            raise ValueError(wanted) from None
        for code, rows in glyphs.items():
            if not 0x10 <= code <= 0xFF or len(rows) != 8 or max(rows) > 0x1F:
                raise ValueError(f"{code:02X}: {wanted}")
        return glyphs

    @model_validator(mode="after")
    def _within_ratings(self) -> Self:
        supplies = {
            "vdd.min": self.vdd.min,
            "vdd.max": self.vdd.max,
            "idd.vdd": self.idd.vdd,
            "idd_total.vdd": self.idd_total.vdd,
            "pull_up.vdd": self.pull_up.vdd,
        }
        for key, volts in supplies.items():
            if not 0 < volts <= self.ratings.vdd:
                raise ValueError(f"{key} is {volts:g} V, outside 0 V to ratings.vdd")
            if volts > self.vdd.max:  # as when a 3.3 V part extends a 5 V one
                raise ValueError(f"{key} is {volts:g} V, above vdd.max, and would be applied")
        if self.vlcd.min <= 0 or self.vlcd.max > self.ratings.vlcd:
            raise ValueError("vlcd is outside 0 V to ratings.vlcd")
        if self.fosc.min <= 0:
            raise ValueError("fosc.min must be above zero")
        return self
