"""Quantities as people write them: "0.6 mA", "0,6 mA", "125 uA", "0.8 VDD"."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

_EXPONENTS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6}
_PREFIXED = {
    "V": ("v", "volt", "volts"),
    "A": ("a", "amp", "amps"),
    "W": ("w",),
    "s": ("s", "sec"),
    "m": ("m",),
    "Hz": ("hz",),
    "Ω": ("ω", "ohm", "ohms"),
}
_PLAIN: dict[str, dict[str, str]] = {
    "s": {"min": "60", "h": "3600", "hr": "3600", "hrs": "3600", "d": "86400", "days": "86400"},
    "m": {"cm": "0.01"},
    "°C": {"°c": "1", "c": "1", "degc": "1", "oc": "1"},
    "%RH": {"%rh": "1", "%": "1"},
    "": {"": "1", "%": "0.01"},
}
_EXAMPLES = {
    "V": "4.7 V", "A": "0.6 mA", "W": "125 mW", "s": "450 ns", "m": "0.55 mm", "Hz": "270 kHz",
    "Ω": "10 ohm", "°C": "50 °C", "%RH": "90 %RH", "": "60 %",
}  # fmt: skip
_NUMBER = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]?\d{1,2})?"
_QUANTITY = re.compile(rf"([-+]?)\s*({_NUMBER})\s*(.*)")
_RELATIVE = re.compile(rf"(?:({_NUMBER})\s*[*x×]?\s*)?VDD\s*([-+].+)?", re.IGNORECASE)


def parse_quantity(written: object, unit: str) -> float:
    """The value in `unit`, an SI base unit, "°C", "%RH", or "" for a ratio. Raises ValueError."""
    example = f'write it like "{_EXAMPLES[unit]}"'
    if isinstance(written, Real) and not isinstance(written, bool):
        if unit or not math.isfinite(written):
            raise ValueError(f"{written} needs a unit: {example}")
        return float(written)
    match = _QUANTITY.fullmatch(_normalise(written)) if isinstance(written, str) else None
    if not match:
        raise ValueError(f"{written!r} is not a quantity: {example}")
    sign, digits, symbol = match.groups()
    scale = _scale(symbol.replace(" ", ""), unit)
    if scale is None:
        raise ValueError(f"{written!r} is not in {unit or 'percent or a plain ratio'}: {example}")
    return float(_decimal(sign + digits) * scale)


def _normalise(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip()


def _decimal(digits: str) -> Decimal:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        plain, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise ValueError(f"{digits} is ambiguous: write {plain} or {decimal}")
    return Decimal(digits.replace(",", "."))


def _scale(symbol: str, unit: str) -> Decimal | None:
    if factor := _PLAIN.get(unit, {}).get(symbol.lower()):
        return Decimal(factor)
    for spelling in _PREFIXED.get(unit, ()):
        if symbol.lower().endswith(spelling):
            prefix = symbol[: -len(spelling)]
            # Nothing here is in mega-amps or millihertz, so letter case need not tell them apart.
            if prefix.lower() == "m":
                prefix = "M" if unit == "Hz" or (unit == "Ω" and prefix == "M") else "m"
            exponent = _EXPONENTS.get(prefix, _EXPONENTS.get(prefix.lower()))
            if exponent is not None:
                return Decimal(10) ** exponent
    return None


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """The value with an engineering prefix: 0.00035 A is "350 µA"."""
    if unit == "s" and abs(value) >= 120:
        value, unit = (value / 3600, "h") if abs(value) >= 7200 else (value / 60, "min")
    elif unit == "m" and abs(value) >= 1e-6:
        value, unit = value * 1e3, "mm"
    elif unit in _PREFIXED and value and math.isfinite(value):
        rounded = abs(float(f"{value:.{digits}g}"))
        step = max(-3, min(2, math.floor(math.log10(rounded) / 3)))
        value, unit = value / 1000.0**step, ("n", "µ", "m", "", "k", "M")[step + 3] + unit
    number = f"{value:.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"
    return f"{number} {unit}".rstrip()


@dataclass(frozen=True)
class Level:
    """A voltage that may follow the supply: "2.2 V", "0.8 VDD" or "VDD + 0.3 V"."""

    of_vdd: float
    volts: float

    def at(self, vdd: float) -> float:
        return self.of_vdd * vdd + self.volts

    def __str__(self) -> str:
        if not self.of_vdd:
            return f"{self.volts:g} V"
        share = "VDD" if self.of_vdd == 1 else f"{self.of_vdd:g} VDD"
        return f"{share} {self.volts:+g} V" if self.volts else share


def parse_level(written: Any) -> Level:
    match = _RELATIVE.fullmatch(_normalise(written)) if isinstance(written, str) else None
    if not match:
        return Level(0.0, parse_quantity(written, "V"))
    share, offset = match.groups()
    return Level(float(_decimal(share or "1")), parse_quantity(offset, "V") if offset else 0.0)


# Field types for models of users' files. Each holds a float in the SI base unit.
Volts = Annotated[float, BeforeValidator(partial(parse_quantity, unit="V"))]
Amps = Annotated[float, BeforeValidator(partial(parse_quantity, unit="A"))]
Watts = Annotated[float, BeforeValidator(partial(parse_quantity, unit="W"))]
Ohms = Annotated[float, BeforeValidator(partial(parse_quantity, unit="Ω"))]
Seconds = Annotated[float, BeforeValidator(partial(parse_quantity, unit="s"))]
Metres = Annotated[float, BeforeValidator(partial(parse_quantity, unit="m"))]
Hertz = Annotated[float, BeforeValidator(partial(parse_quantity, unit="Hz"))]
Celsius = Annotated[float, BeforeValidator(partial(parse_quantity, unit="°C"))]
Humidity = Annotated[float, BeforeValidator(partial(parse_quantity, unit="%RH"))]
Ratio = Annotated[float, BeforeValidator(partial(parse_quantity, unit=""))]
VoltageLevel = Annotated[Level, PlainValidator(parse_level), PlainSerializer(str, return_type=str)]
